"""The report of `learn`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import shapely.plotting
from matplotlib.figure import Figure

from crowd_abm.experiments.learning.errors import FIGURES, HORIZON, paths_from
from crowd_abm.experiments.learning.study import Lore, Study
from crowd_abm.experiments.replicas.stage import Stage
from crowd_abm.report.plan_drawing import colour
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.rule_bases import rule_figure
from crowd_abm.report.templates import write_page
from crowd_abm.results.folder import REPORT
from spaces.errors import ScenarioError

WORSE = 1.05  # times the start's error
VARIANTS = {"start": "the starting preset", "learned": "the learned model"}


def headlines(errors: pd.DataFrame) -> dict[str, str]:
    """Sum up the errors before and after, of what was held out as far as anything was."""
    lines = {}
    for name, unit, rows in _judged_on(errors):
        before, after = (_in_words(rows[f"{own}_error"].mean(skipna=False), unit) for own in VARIANTS)
        lines[f"{name}, {'held out' if rows['held_out'].all() else 'not held out'}"] = f"{before} → {after}"
    return lines


def alerts_about(runs: pd.DataFrame, errors: pd.DataFrame) -> list[str]:
    alerts = [
        f"{VARIANTS[run.variant].capitalize()} cannot run {run.recording}: {run.error}"
        if run.status == "failed"
        else f"With {VARIANTS[run.variant]}, not everyone leaves in {run.recording}."
        for run in runs[runs["status"] != "done"].itertuples()
    ]
    alerts += [
        f"The learned model is worse than the start: {name.lower()}."
        for name, _, rows in _judged_on(errors)
        if rows["learned_error"].mean() > WORSE * rows["start_error"].mean() + 0.01
    ]
    if not errors["held_out"].any():
        alerts.append("There are too few people to hold any out, so nothing shows how the model carries over.")
    return list(dict.fromkeys(alerts))


def write_learning_report(
    study: Study, lore: Lore, start: Mapping[str, Any], errors: pd.DataFrame, alerts: Sequence[str]
) -> None:
    charts = {
        f"Paths over {HORIZON:g} s, from the dots on": paths_figure(study, {"start": start, "learned": lore.settings})
    }
    charts |= {name: rule_figure(name, base, lore.bases_before[name]) for name, base in lore.bases.items()}
    notes = [(name, note) for name, own in study.examples.items() for note in own.replica.scenario.notes]
    tables = {
        "Errors": _shown(errors),
        "What was learned": pd.DataFrame({"change": lore.changes or ["Nothing was changed."]}),
        **(_matrices(lore.matrices) if lore.matrices is not None else {}),
        "Left as it was": pd.DataFrame({"what, and why": [*lore.undetermined, "All other parameters: not fitted."]}),
        "What was assumed": pd.DataFrame(notes, columns=["recording", "note"]),
    }
    write_page(
        study.out / REPORT,
        "tables",
        title=f"Learning: {lore.model}",
        note=f"The model is in preset.toml. A path's error is how far from their real place someone is {HORIZON:g} s "
        "after everyone was put where they really were. The other figures are from whole re-runs, on seeds that the "
        "fit never used. A gap is the distance to the nearest other person.",
        cards=headlines(errors),
        alerts=alerts,
        charts={name: as_data_url(figure) for name, figure in charts.items()},
        tables=tables,
    )


def paths_figure(study: Study, variants: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Draw the walks from the middle of the recording that is most held out: as they were, and by each model."""
    name, example = max(study.examples.items(), key=lambda item: item[1].is_held_out.mean())
    tracks, walks = example.tracks, dict[str, np.ndarray]()
    times = tracks.moments(1 / tracks.fps, 0)
    time = times[len(times) // 2]
    for variant, settings in variants.items():
        with suppress(ScenarioError, StopIteration):  # the alerts say so
            stage = Stage(example.replica, study.scenario(name, settings), np.array([time]))
            simulated, recorded = paths_from(stage, scene := next(stage.scenes()))
            origins = tracks.on_the_floor(tracks.positions(scene.people, time))
            walks |= {"recorded": origins + recorded, variant: origins + simulated}
    west, south, east, north = tracks.floor.bounds
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(5.8, 5.3), layout="constrained")
        grid = (3, 1) if east - west > north - south else (1, 3)
        for index, title in enumerate(("recorded", *variants)):
            axes = figure.add_subplot(*grid, index + 1, aspect="equal", title=title)
            shapely.plotting.plot_polygon(tracks.floor, axes, add_points=False, facecolor="#f3f5f7", edgecolor="grey")
            if title in walks:
                axes.plot(*np.moveaxis(walks[title], 2, 0), color=colour(index), linewidth=0.8)
                axes.plot(*walks[title][0].T, "o", color=colour(index), markersize=2.5)
            axes.grid(False)
    return figure


def _judged_on(errors: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    kinds = [
        ("Error of paths", "m", errors["figure"] == "path"),
        ("Error of a re-run", "%", errors["recorded"].notna()),
    ]
    parts = [(name, unit, errors[rows]) for name, unit, rows in kinds if rows.any()]
    return [(name, unit, rows[rows["held_out"] == rows["held_out"].any()]) for name, unit, rows in parts]


def _in_words(value: float, unit: str) -> str:
    return "none" if np.isnan(value) else f"{value:.0%}" if unit == "%" else f"{value:.2f} {unit}"


def _shown(errors: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in errors.to_dict("records"):
        unit = FIGURES.get(row["figure"], "m")
        shown = {"recording": row["recording"], "figure": row["figure"], "held out": "yes" * row["held_out"]}
        shown["recorded"] = _in_words(row["recorded"], unit) if row["figure"] in FIGURES else ""
        for own in VARIANTS:
            error = f" ({_in_words(row[f'{own}_error'], '%')} off)" if row[own] >= 0 and row["recorded"] >= 0 else ""
            shown[own] = _in_words(row[own], unit) + error
        rows.append(shown)
    return pd.DataFrame(rows)


def _matrices(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    cells = [
        f"{row.learned:.2f} ({row.low:.2f} to {row.high:.2f})" if row.determined else f"{row.learned:.2f}, as it was"
        for row in table.itertuples()
    ]
    return {
        f"{name}, with 95% intervals": own.assign(strides=own["strides"].astype(int))
        .pivot_table("cell", ["from", "strides"], "to", "first", sort=False)
        .reset_index()
        for name, own in table.assign(cell=cells).groupby("matrix", sort=False)
    }
