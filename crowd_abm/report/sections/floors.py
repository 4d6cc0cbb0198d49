"""The part of a report that only a building with several floors has: how each floor and each stair emptied."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.assembly.site import structure_of
from crowd_abm.document.storeys import Unfolded
from crowd_abm.measures.stairs import INTERVAL
from crowd_abm.report.pictures import DENSITY_COLOURS
from crowd_abm.report.plan_drawing import Keep, shortened
from crowd_abm.results.folder import Results
from spaces.kernels.jit import Array
from spaces.surfaces.connectors import Stair

MOST_COLUMNS = 400
MOST_LABELS = 25
FULL = 4.0  # people/m2 at the top of a stair's colour scale


def building_part(results: Results, keep: Keep) -> dict[str, Any]:
    summary, load = results.summary(), results.stair_load()
    structure = structure_of(Unfolded(results.scenario()))
    floors = sorted(summary["floors"], key=lambda name: -summary["floors"][name]["elevation"])
    return {
        "floors": {name: summary["floors"][name] for name in floors},
        "fullest": max(floors, key=lambda name: summary["floors"][name]["people"]),
        "occupancy": keep("floors", _occupancy(results.timeseries(), floors[::-1])),
        "stairs": [_stack(stack, load, summary, keep) for stack in _stacks(list(structure.stairs))],
    }


def _stacks(stairs: list[Stair]) -> list[list[Stair]]:
    """Stairs that go on from each other in one shaft, from the bottom up."""
    stacks: list[list[Stair]] = []
    for stair in sorted(stairs, key=lambda stair: stair.flights[0].bottom):
        below = (s for s in stacks if s[-1].upper == stair.lower and (s[-1].outline & stair.outline).area > 0.5)
        if stack := next(below, None):
            stack.append(stair)
        else:
            stacks.append([stair])
    return stacks


def _stack(stack: list[Stair], load: pd.DataFrame, summary: dict[str, Any], keep: Keep) -> dict[str, Any]:
    names = [stair.name for stair in stack]
    load = load[load["stair"].isin(names)]
    return {
        "name": names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}",
        "kind": stack[0].kind,
        "people": max(summary["stairs"][name] for name in names),
        "most": int(load.groupby("time")["people"].sum().max()) if len(load) else 0,
        "densest": float(load.loc[load["part"] == "flight", "density"].max()),
        "picture": keep(f"load {names[0]}", _load(stack, load, summary["simulated_time"])) if len(load) else None,
    }


def _load(stack: list[Stair], load: pd.DataFrame, end: float) -> Figure:
    """Each flight as a band of its own height. A landing is a thin band at the head of its flight."""
    flights = [flight for stair in stack for flight in stair.flights]
    thin = max(0.05, min(0.2, min(flight.top - flight.bottom for flight in flights) / 8))
    landings = {f.top for stair in stack for f, area in zip(stair.flights, stair.landings, strict=False) if area}
    ends = {end for flight in flights for end in (flight.bottom, flight.top)} - landings
    heights = np.unique([*ends, *(landing + side for landing in landings for side in (-thin, thin))])
    if len(heights) == 1:  # it is level
        heights = heights + np.array([-thin, thin])
    step = max(INTERVAL, np.diff(np.unique(load["time"])).min(initial=2 * INTERVAL))
    step *= np.ceil(end / step / MOST_COLUMNS)
    grid = np.zeros((len(heights) - 1, int(end / step + 0.5) + 1))
    cells = (heights.searchsorted(load["height"]) - 1).clip(0, len(grid) - 1), (load["time"] / step + 0.5).astype(int)
    np.maximum.at(grid, cells, load["density"])
    return _over_time((np.arange(grid.shape[1] + 1) - 0.5) * step, heights, grid, "height (m)", "people/m²", FULL)


def _occupancy(series: pd.DataFrame, floors: list[str]) -> Figure:
    shown = series.iloc[np.unique(np.linspace(0, len(series) - 1, MOST_COLUMNS).astype(int))]
    times, grid = shown["time"].to_numpy(), shown[[f"floor:{name}" for name in floors]].to_numpy().T
    figure = _over_time(np.append(times, times[-1] + 1e-3), np.arange(len(floors) + 1) - 0.5, grid, "", "people", None)
    every = len(floors) // MOST_LABELS + 1
    figure.axes[0].set_yticks(range(0, len(floors), every), map(shortened, floors[::every]))
    return figure


def _over_time(times: Array, heights: Array, grid: Array, label: str, unit: str, top: float | None) -> Figure:
    figure = Figure(figsize=(9, float(np.clip(1.6 + 0.12 * len(grid), 2.2, 5))), layout="constrained")
    axes = figure.add_subplot(xlabel="time (s)", ylabel=label)
    mesh = axes.pcolormesh(times, heights, grid, cmap=DENSITY_COLOURS, vmin=0, vmax=top, rasterized=True)
    axes.set_xlim(left=0)
    figure.colorbar(mesh, label=unit, extend="max" if top else "neither")
    return figure
