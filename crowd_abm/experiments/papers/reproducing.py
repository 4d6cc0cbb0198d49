"""Run the papers' experiments as sweeps, and judge their claims."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.experiments.papers import gao, liu, yao, zhou
from crowd_abm.experiments.papers.experiment import AS_PRESET, Experiment
from crowd_abm.experiments.sweeps.journal import MANIFEST
from crowd_abm.experiments.sweeps.running import Replication, run_cases
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.inputs.messages import choices
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.plan_drawing import STYLE, as_data_url
from crowd_abm.report.templates import write_page
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.results.folder import REPORT, SUMMARY
from spaces.errors import CrowdError, ResultsError

PAPERS = {"yao": yao, "zhou": zhou, "liu": liu, "gao": gao}
CLAIMS = "claims.csv"


def reproduce(
    paper: str | None = None,
    *,
    out: str | Path,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> pd.DataFrame:
    """Returns a row for each claim of one paper, or of all. Like any sweep, it resumes.

    `quick` makes one run a case, some of them smaller, and tries no other values. Its verdicts are rough.
    """
    if paper is not None and paper.lower() not in PAPERS:
        raise CrowdError(f"There is no paper {paper!r}. {choices(paper, PAPERS)}")
    out, names, sections = Path(out), [paper.lower()] if paper else list(PAPERS), []
    if any((out / name).exists() for name in (SUMMARY, MANIFEST)):
        raise ResultsError(f"{out} holds other results. Choose another folder.")
    with workers(jobs, scheduler) as perform:
        for name in names:
            for experiment in PAPERS[name].EXPERIMENTS:
                label = f"{name}-{experiment.name}{'-quick' * quick}"
                tell = partial(on_progress, label) if on_progress else None
                replication = Replication(1 if quick else experiment.seeds)
                runs = run_cases(
                    experiment.cases(quick), replication, out / label, perform, experiment.measure, tell
                ).runs
                sections.append(_judged(name, experiment, runs))
    claims = pd.DataFrame([claim for section in sections for claim in section["claims"]])
    write_csv(claims, out / CLAIMS)
    papers = {(PAPERS[name].__doc__ or ""): [s for s in sections if s["paper"] == name] for name in names}
    tally = claims["verdict"].value_counts().to_dict()
    write_page(out / REPORT, "papers", title="The papers, reproduced", papers=papers, tally=tally, quick=quick)
    return claims


def _judged(paper: str, experiment: Experiment, runs: pd.DataFrame) -> dict[str, Any]:
    section = {"paper": paper, "experiment": experiment, "picture": None}
    section |= {"runs": len(runs), "not_emptied": int(runs["status"].isin(NOT_EMPTIED).sum())}
    row = {"paper": paper, "figure": experiment.figure}
    if len(errors := runs["error"].dropna()):
        failure = {"claim": experiment.title, "criterion": "", "found": errors.iloc[0], "verdict": "failed"}
        return section | {"claims": [row | failure | {"holds_with": "", "fails_with": ""}]}
    attempts = {str(label): experiment.judge(group) for label, group in runs.groupby("attempt", sort=False)}
    claims = []
    for index, claim in enumerate(attempts.pop(AS_PRESET)):
        others = {label: judged[index] for label, judged in attempts.items() if claim.verdict == "not reproduced"}
        outcomes = {
            key: "; ".join(label for label, other in others.items() if bool(other.holds) == holds)
            for key, holds in [("holds_with", True), ("fails_with", False)]
        }
        text = {"claim": claim.claim, "criterion": claim.criterion, "found": claim.found, "verdict": claim.verdict}
        claims.append(row | text | outcomes)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(5.4, 3.2), layout="constrained")
        experiment.plot(figure.add_subplot(), runs[runs["attempt"] == AS_PRESET])
    return section | {"claims": claims, "picture": as_data_url(figure)}
