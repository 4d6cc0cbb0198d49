"""Run the papers' experiments as sweeps, and judge their claims."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.experiments.papers import gao, liu, yao, zhou
from crowd_abm.experiments.papers.claims import NOT_REPRODUCED, REPRODUCED, UNDECIDED, Judgement, judged
from crowd_abm.experiments.papers.experiment import MOST_SEEDS, Experiment
from crowd_abm.experiments.sweeps.journal import MANIFEST
from crowd_abm.experiments.sweeps.running import Replication, SweepResults, run_cases
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.inputs.messages import choices
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.templates import write_page
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.results.folder import REPORT, SUMMARY
from spaces.errors import CrowdError, ResultsError

PAPERS = {"yao": yao, "zhou": zhou, "liu": liu, "gao": gao}
CLAIMS = "claims.csv"
FIRST_SEED = 30_001  # the searches for the presets saw only lower ones


def reproduce(
    paper: str | None = None,
    *,
    out: str | Path,
    quick: bool = False,
    seed: int = FIRST_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> pd.DataFrame:
    """Returns a row for each claim of one paper, or of all. Like any sweep, it resumes.

    Each case takes its seeds from `seed` on.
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
                label = f"{name}-{experiment.name}{'-quick' * quick}{f'-seed-{seed}' * (seed != FIRST_SEED)}"
                tell = partial(on_progress, label) if on_progress else None
                run = partial(run_cases, perform=perform, measure=experiment.measure, on_progress=tell)
                sections.append(_section(name, experiment, quick, seed, out / label, run))
    claims = pd.DataFrame([claim for section in sections for claim in section["claims"]])
    write_csv(claims, out / CLAIMS)
    papers = {(PAPERS[name].__doc__ or ""): [s for s in sections if s["paper"] == name] for name in names}
    tally = claims["verdict"].value_counts().to_dict()
    write_page(
        out / REPORT, "papers", title="The papers, reproduced", papers=papers, tally=tally, quick=quick, seed=seed
    )
    return claims


def _section(
    paper: str, experiment: Experiment, quick: bool, seed: int, folder: Path, run: Callable[..., SweepResults]
) -> dict[str, Any]:
    rounds: dict[int, list[Judgement]] = {}  # by the number of runs, since resampling takes seconds

    def judgements(runs: pd.DataFrame) -> list[Judgement]:
        if len(runs) not in rounds:
            rounds[len(runs)] = judged(experiment.judge, runs)
        return rounds[len(runs)]

    def suffice(runs: pd.DataFrame) -> bool:
        return runs["error"].notna().any() or all(own.verdict != UNDECIDED for own in judgements(runs))

    replication = (
        Replication(1) if quick else Replication(experiment.seeds, most=MOST_SEEDS * experiment.seeds, suffice=suffice)
    )
    runs = run(experiment.cases(quick, [{"run.seed": seed}]), replication, folder).runs
    section = {"paper": paper, "experiment": experiment, "picture": None}
    section |= {"runs": len(runs), "not_emptied": int(runs["status"].isin(NOT_EMPTIED).sum())}
    row = {"paper": paper, "figure": experiment.figure}
    others = {"holds_with": "", "fails_with": "", "seeds": runs["seed"].nunique()}
    if len(errors := runs["error"].dropna()):
        failure = {"claim": experiment.title, "criterion": "", "found": errors.iloc[0], "verdict": "failed"}
        return section | {"claims": [row | failure | others]}
    claims = [
        row
        | {"claim": own.claim.claim, "criterion": own.claim.criterion, "found": own.found, "verdict": own.verdict}
        | others
        for own in judgements(runs)
    ]
    if experiment.attempts and not quick and any(claim["verdict"] == NOT_REPRODUCED for claim in claims):
        cases = experiment.cases(quick, [{"run.seed": seed, **attempt} for attempt in experiment.attempts])
        _add_attempts(claims, experiment, run(cases, Replication(experiment.seeds), Path(f"{folder}-attempts")).runs)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(5.4, 3.2), layout="constrained")
        experiment.plot(figure.add_subplot(), runs)
    return section | {"claims": claims, "picture": as_data_url(figure)}


def _add_attempts(claims: list[dict[str, Any]], experiment: Experiment, runs: pd.DataFrame) -> None:
    """An attempt that is undecided, or in which a run failed, is named under neither heading."""
    verdicts = {}
    for attempt, (_, group) in zip(experiment.attempts, runs.groupby("variant"), strict=True):
        label = ", ".join(f"{key.split('.')[-1]} {str(value).lower()}" for key, value in attempt.items())
        if group["error"].isna().all():
            verdicts[label] = [own.verdict for own in judged(experiment.judge, group)]
    for number, claim in enumerate(claims):
        if claim["verdict"] == NOT_REPRODUCED:
            for key, verdict in [("holds_with", REPRODUCED), ("fails_with", NOT_REPRODUCED)]:
                claim[key] = "; ".join(label for label, own in verdicts.items() if own[number] == verdict)
