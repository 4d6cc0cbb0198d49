"""Run the standard tests."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from agents.registry import WALKING_MODELS
from crowd_abm.experiments.realism.standards.fire import WITH_A_FIRE
from crowd_abm.experiments.realism.standards.occupants import GROUP, WHEELCHAIR, WITH_OCCUPANTS
from crowd_abm.experiments.realism.standards.one_floor import ON_ONE_FLOOR
from crowd_abm.experiments.realism.standards.stairs import WITH_FLOORS
from crowd_abm.experiments.realism.standards.standard import Standard
from crowd_abm.experiments.sweeps.cases import Case
from crowd_abm.experiments.sweeps.running import Replication, run_cases
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report.templates import write_page
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.results.folder import REPORT
from crowd_abm.scenario.settings import run_settings

PASS, FAIL, REPORTED, NOT_RUN = "pass", "fail", "reported", "not run"
ENOUGH = 0.8  # of the seeds must pass. A sound model misses a criterion such as "p over 0.05" now and then
STANDARDS = [*ON_ONE_FLOOR, *WITH_FLOORS, *WITH_OCCUPANTS, *WITH_A_FIRE]


def verify(
    model: str | None = None,
    *,
    out: str | Path,
    preset: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> pd.DataFrame:
    """Returns a row for each test of one model, or of each. A test that can be passed is judged on many seeds."""
    out, rows = Path(out), []
    with workers(jobs, scheduler) as perform:
        for name in [model] if model else list(WALKING_MODELS):
            settings = run_settings(name, preset, None)
            for standard in STANDARDS:
                if hindrance := _hindrance(name, standard):
                    rows.append((name, standard.name, standard.title, hindrance, standard.criterion, NOT_RUN))
                    continue
                cases = [Case({"label": label}, s.with_settings(settings)) for label, s in standard.cases().items()]
                label = re.sub(r"\W+", "-", f"{name} {standard.name.split(',')[0]}").lower()
                tell = partial(on_progress, label) if on_progress else None
                runs = run_cases(cases, Replication(standard.seeds), out / label, perform, standard.measure, tell).runs
                found, verdict = judged(standard, runs)
                rows.append((name, standard.name, standard.title, found, standard.criterion, verdict))
    table = pd.DataFrame(rows, columns=["model", "test", "set-up", "measured", "criterion", "verdict"])
    write_csv(table, out / "verification.csv")
    by_model = dict(list(table.groupby("model", sort=False)))
    write_page(
        out / REPORT,
        "tables",
        title="The standard tests",
        note="After RiMEA 3, IMO MSC.1/Circ.1533, ISO 20414 and NIST TN 1822. "
        "Passing them does not certify a tool for life-safety approval.",
        alerts=[f"{row.model} fails {row.test}." for row in table.query("verdict == 'fail'").itertuples()],
        cards={name: _tally(tests["verdict"]) for name, tests in by_model.items()},
        charts={},
        tables={name: tests.drop(columns="model") for name, tests in by_model.items()},
    )
    return table


def _hindrance(model: str, standard: Standard) -> str | None:
    """Why a model cannot run a test."""
    if model not in WALKING_MODELS:
        return None
    space = WALKING_MODELS[model].brain_class.space_class
    if standard in (*WITH_FLOORS, WHEELCHAIR) and not space.takes_floors:
        return "it has one floor"
    return "it has no groups" if standard is GROUP and not space.takes_groups else None


def judged(standard: Standard, runs: pd.DataFrame) -> tuple[str, str]:
    """Give what was found, and the verdict. The figures are those of the first seed that agrees with it."""
    findings = [_judged_on_one_seed(standard, own.set_index("label")) for _, own in runs.groupby("seed")]
    if findings[0][1] is None:
        return findings[0][0], REPORTED
    passes = sum(bool(passed) for _, passed in findings)
    is_sound = runs["error"].isna().all() and not _any_remained(standard, runs)
    is_passed = bool(is_sound and passes >= ENOUGH * len(findings))
    found = next(found for found, passed in findings if passed == is_passed)
    return found + f"; met on {passes} of {len(findings)} seeds" * (len(findings) > 1), PASS if is_passed else FAIL


def _any_remained(standard: Standard, runs: pd.DataFrame) -> bool:
    return bool((runs["status"].isin(NOT_EMPTIED) & (runs["status"] != standard.status)).any())


def _tally(verdicts: pd.Series) -> str:
    return f"{(verdicts == PASS).sum()} of {verdicts.isin([PASS, FAIL]).sum()}"


def _judged_on_one_seed(standard: Standard, runs: pd.DataFrame) -> tuple[str, bool | None]:
    if len(errors := runs["error"].dropna()):
        return errors.iloc[0], False
    if _any_remained(standard, runs):
        return f"{runs['remaining'].max():.0f} people never left", False
    return standard.judge(runs)
