"""Run the papers' experiments as sweeps, and judge their claims."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.experiments.papers import gao, liu, yao, zhou
from crowd_abm.experiments.papers.verdicts import Reproduction, as_printed
from crowd_abm.experiments.sweeps.journal import MANIFEST
from crowd_abm.experiments.sweeps.running import run_cases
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
FIRST_SEED = 50_001  # the presets were chosen on lower ones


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
    """Judge each claim of one paper, or of all, as printed and with the preset `paper`. Returns a row for each.

    Like any sweep, it resumes. Each case takes its seeds from `seed` on.
    `quick` makes one run a case, some of them smaller, and does not find what a claim needs. Its verdicts are rough.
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
                sections.append(
                    _section(name, Reproduction(experiment, PAPERS[name].ADDITIONS, quick, seed, out / label, run))
                )
    claims = pd.DataFrame([claim for section in sections for claim in section["claims"]])
    write_csv(claims, out / CLAIMS)
    papers = [
        {
            "title": PAPERS[name].__doc__,
            "additions": PAPERS[name].ADDITIONS,
            "sections": [section for section in sections if section["paper"] == name],
        }
        for name in names
    ]
    tally = claims[["as_printed", "verdict"]].apply(pd.Series.value_counts).fillna(0).astype(int).to_dict("index")
    write_page(
        out / REPORT, "papers", title="The papers, reproduced", papers=papers, tally=tally, quick=quick, seed=seed
    )
    return claims


def _section(paper: str, reproduction: Reproduction) -> dict[str, Any]:
    printed = reproduction.outcome(as_printed(reproduction.additions), "-as-printed")
    preset = reproduction.outcome({})
    readings = {"as printed": printed, "with the preset": preset}
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(10.8, 3.4), layout="constrained")
        for half, (title, outcome) in zip(figure.subfigures(1, 2, squeeze=False).flat, readings.items(), strict=True):
            if not outcome.error:
                reproduction.experiment.plot(half.add_subplot(), outcome.runs)
            left = outcome.runs["status"].isin(NOT_EMPTIED).sum()
            half.suptitle(f"{title}: {len(outcome.runs)} runs" + f", people remained in {left}" * bool(left))
    return {
        "paper": paper,
        "experiment": reproduction.experiment,
        "picture": as_data_url(figure),
        "claims": [{"paper": paper} | row for row in reproduction.claims(preset, printed)],
    }
