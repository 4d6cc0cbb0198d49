"""The reports of `validate` and `calibrate`."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crowd_abm.experiments.realism.laboratory import Trial
from crowd_abm.report.pictures import legend, weidmann
from crowd_abm.report.plan_drawing import colour
from crowd_abm.report.rendering import STYLE, as_data_url
from crowd_abm.report.templates import write_page
from crowd_abm.results.folder import REPORT
from crowd_abm.scenario.scenario import Scenario


def write_validation_report(out: Path, table: pd.DataFrame, trials: Sequence[Trial], example: Scenario) -> None:
    widths = [trial.scenario.measurements[0].shape.geometry.length for trial in trials if trial.kind == "door"]
    doors = table.query("kind == 'door'").assign(width=widths, measured_width=widths)
    flowing, spacing = table.dropna(subset="measured_flow"), table[table["measured_flow"].isna()]
    with matplotlib.rc_context(STYLE):
        diagram = _pairs(table.dropna(subset="measured_speed"), "density", "speed", "people/m²", "m/s")
        densities = np.linspace(0.2, 4, 50)
        diagram.plot(densities, weidmann(densities), color=colour(2))
        legend(diagram, ["simulated", "measured", "Weidmann"])
        flows = _pairs(doors, "width", "flow", "width (m)", "people/s")
        legend(flows, ["simulated", "measured"])
    kinds = table.groupby("kind", sort=False)["error"].mean()
    write_page(
        out / REPORT,
        "tables",
        title=f"Validation: {example.run.model}, {example.run.preset}",
        note="Each error is the mean relative difference of a run's figures from the measured ones. "
        "A figure within a range (±) has none.",
        cards={"Mean error of the laboratory runs": f"{flowing['error'].mean():.1%}"}
        | {kind: f"{error:.0%}" for kind, error in kinds.items()},
        alerts=_faults(table),
        charts={"Speed against density": _url(diagram), "Flow against door width": _url(flows)},
        tables={
            "Laboratory runs": _shown(flowing, "error"),
            "Spacing": _shown(spacing, "error"),
            "Sources": pd.DataFrame({"source": list(dict.fromkeys(trial.source for trial in trials))}),
        },
    )


def write_calibration_report(out: Path, model: str, changes: list, errors: pd.DataFrame, history: pd.DataFrame) -> None:
    with matplotlib.rc_context(STYLE):
        axes = _axes("generation", "mean error of the fitted cases")
        for index, column in enumerate(("best", "median")):
            axes.plot(history["generation"], history[column], "o-", color=colour(index))
        legend(axes, ["best", "median"])
    means = errors.groupby("held_out")[["before", "after"]].mean()
    write_page(
        out / REPORT,
        "tables",
        title=f"Calibration: {model}",
        note="Errors before and after are from seeds that the fit never used. The result is in preset.toml.",
        cards={
            "Held-out cases" if held_out else "Fitted cases": f"{row['before']:.1%} → {row['after']:.1%}"
            for held_out, row in means.iterrows()
        },
        alerts=_faults(errors)
        + ["No case was held out, so nothing shows how the fit carries over."] * (len(means) < 2),
        charts={"Progress": _url(axes)},
        tables={
            "Parameters": pd.DataFrame(changes, columns=["parameter", "before", "after", "range"]).astype(str),
            "Cases": _shown(errors, "before", "after"),
        },
    )


def _faults(table: pd.DataFrame) -> list[str]:
    faulty = table["trial"][table["faults"] > 0]
    return [f"A run failed, or people remained, in: {', '.join(faulty)}."] * bool(len(faulty))


def figures_in_words(row: pd.Series) -> str:
    """Write each figure of a row of a validation or a calibration beside its target."""
    row, words = row.dropna(), []
    for name in (str(column).removeprefix("measured_") for column in row.index if str(column).startswith("measured_")):
        leeway = f" ± {row[f'leeway_{name}']:.2f}" if f"leeway_{name}" in row else ""
        words.append(f"{name.replace('_', ' ')} {row.get(name, np.nan):.2f} ({row[f'measured_{name}']:.2f}{leeway})")
    return ", ".join(words)


def _shown(table: pd.DataFrame, *errors: str) -> pd.DataFrame:
    shown = table[["trial", "kind"]].assign(**{"held out": table["held_out"].map({True: "yes", False: ""})})
    shown["simulated (measured)"] = [figures_in_words(row) for _, row in table.iterrows()]
    return shown.assign(**{column: table[column].map("{:.1%}".format) for column in errors})


def _axes(across: str, up: str) -> Axes:
    return Figure(figsize=(4.8, 3.4), layout="constrained").add_subplot(xlabel=across, ylabel=up)


def _pairs(table: pd.DataFrame, x: str, y: str, across: str, up: str) -> Axes:
    """Each simulated point, joined to its measured one."""
    axes = _axes(across, up)
    axes.plot(table[[x, f"measured_{x}"]].T, table[[y, f"measured_{y}"]].T, color="#c5ccd5", linewidth=1)
    for index, prefix in enumerate(("", "measured_")):
        axes.plot(table[prefix + x], table[prefix + y], "o", color=colour(index), markersize=5)
    axes.set(xlim=(0, None), ylim=(0, None))
    return axes


def _url(axes: Axes) -> str:
    assert isinstance(axes.figure, Figure)
    return as_data_url(axes.figure)
