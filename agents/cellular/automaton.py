"""The automaton's rules: the choice of a cell (eq. 1), conflicts (eq. 8) and the dynamic field."""

import math
from typing import NamedTuple

import numpy as np

from agents.cellular.detour import BY_FIELD
from spaces.draws import purpose, uniform
from spaces.geometry import norm
from spaces.grid import NOBODY, Grid, downhill, gain, is_open_to, step_to, way_out
from spaces.jit import Array, Record, inline, kernel
from spaces.raster import FLOOR

MOST_LINKS = 63
CELL_DRAW, SWAP_DRAW = purpose("cell"), purpose("swap")

WALKER = np.dtype([("power", "f8"), ("credit", "f8"), ("choice", "i8"), ("since", "i8")])
"""Eq. 8's c; the metres, or steps, that a person may walk before they are ahead of their speed; the chosen cell;
and the step in which they last chose."""


class Automaton(NamedTuple):
    people: Array
    seed: int
    time_step: float
    grid: Grid
    traces: Array  # by cell: the dynamic field
    claims: Array  # by cell: the row that has won it in this step, or NOBODY
    walkers: Array  # by row
    detours: Array  # by row


@kernel
def choose_cells(rows: Array, automaton: Automaton, step: int, settings: Record, attempt: int) -> None:
    """Draw each person's next cell from eq. 1. In later attempts, cells that have been won are closed."""
    grid, weights = automaton.grid, np.empty(MOST_LINKS + 1)
    for row in rows:
        walker, cell = automaton.walkers[row], grid.cell_of[row]
        walker.choice = cell
        if attempt == 0:
            # Time spent waiting cannot be made up for, beyond what rounding to whole steps loses.
            earned = stride(automaton.people[row], automaton.time_step, settings)
            walker.credit = min(walker.credit + earned, earned)
        if walker.credit <= 0.0:
            continue
        walker.since = step
        draw = uniform(automaton.seed, row, step, CELL_DRAW + attempt) * weigh(automaton, step, settings, row, weights)
        for option in range(grid.raster.first[cell + 1] - grid.raster.first[cell]):
            draw -= weights[option + 1]
            if draw < 0.0:
                walker.choice = grid.raster.links[grid.raster.first[cell] + option]
                break


@kernel
def stride(person: Record, time_step: float, settings: Record) -> float:
    """The credit that a step's time earns."""
    return person.slowdown * (person.desired_speed * time_step if settings.keep_desired_speed else 1.0)


@kernel
def probabilities(automaton: Automaton, step: int, settings: Record, row: int) -> Array:
    """Eq. 1 for staying, then for each of the cell's links."""
    weights, cell = np.empty(MOST_LINKS + 1), automaton.grid.cell_of[row]
    total = weigh(automaton, step, settings, row, weights)
    first = automaton.grid.raster.first
    return weights[: first[cell + 1] - first[cell] + 1] / total


@inline
def weigh(automaton: Automaton, step: int, settings: Record, row: int, weights: Array) -> float:
    """Eq. 1 before it is normalised: weights[0] for staying, then one a link. Returns their sum."""
    grid, raster = automaton.grid, automaton.grid.raster
    cell, target = grid.cell_of[row], automaton.people[row].target
    closed_after = step - 1 - round(settings.time_gap / automaton.time_step)
    total = weights[0] = math.exp(settings.static_weight * settings.patience)
    for link in range(raster.first[cell], raster.first[cell + 1]):
        other, weight = raster.links[link], 0.0
        empty = grid.occupant[other] == NOBODY and automaton.claims[other] == NOBODY
        if (
            empty
            and grid.vacated[other] <= closed_after
            and is_open_to(raster, other, way_out(grid, automaton.people[row]))
        ):
            metres = _progress(grid, automaton.detours[row], target, cell, other)
            cells = metres / (raster.lengths[link] if settings.keep_desired_speed else raster.size)
            if raster.cells[other].exit == target:
                cells = max(cells, 1.0)  # an exit cell can be less than a cell away
            exponent = settings.static_weight * cells
            if settings.dynamic_weight:
                exponent += settings.dynamic_weight * (automaton.traces[other] - automaton.traces[cell])
            weight = math.exp(min(exponent, 600.0))
        weights[link - raster.first[cell] + 1] = weight
        total += weight
    return total


@inline
def _progress(grid: Grid, detour: Record, target: int, cell: int, other: int) -> float:
    if detour.stage == BY_FIELD:
        return gain(grid, target, cell, other)
    here, there = grid.raster.cells[cell], grid.raster.cells[other]
    return norm(detour.x - here.x, detour.y - here.y) - norm(detour.x - there.x, detour.y - there.y)


@kernel
def settle_conflicts(rows: Array, automaton: Automaton) -> Array:
    """Give each chosen cell to the strongest who chose it. Returns the rows of the others."""
    walkers, claims = automaton.walkers, automaton.claims
    losers, count = np.empty(len(rows), np.int64), 0
    for row in rows:
        cell = walkers[row].choice
        rival = claims[cell]
        if rival == NOBODY or walkers[row].power > walkers[rival].power:
            claims[cell] = row
        if rival != NOBODY:
            losers[count] = row + rival - claims[cell]
            count += 1
    return losers[:count]


@kernel
def offer_swaps(rows: Array, automaton: Automaton, step: int, settings: Record) -> None:
    for row in rows:
        _offer_swap(automaton, step, settings, row)


@kernel
def commit(rows: Array, automaton: Automaton, settings: Record) -> None:
    """Turn the choices into wishes, and leave a trace in each cell that is left."""
    grid = automaton.grid
    for row in rows:
        person, walker, cell = automaton.people[row], automaton.walkers[row], grid.cell_of[row]
        automaton.claims[walker.choice], grid.wanted[row] = NOBODY, walker.choice
        dx, dy = step_to(grid.raster, cell, walker.choice)
        if walker.choice != cell:
            walker.credit -= norm(dx, dy) if settings.keep_desired_speed else 1.0
            if settings.dynamic_weight:
                automaton.traces[cell] += 1.0
        person.wish_x, person.wish_y = dx / automaton.time_step, dy / automaton.time_step


@inline
def _offer_swap(automaton: Automaton, step: int, settings: Record, row: int) -> None:
    """Two who stand still, each in the other's way, may change places. Else no passage could carry two streams."""
    grid, walkers, target = automaton.grid, automaton.walkers, automaton.people[row].target
    here = grid.cell_of[row]
    if walkers[row].choice != here or walkers[row].since != step:
        return
    there = downhill(grid, target, here)
    other = grid.occupant[there]
    if other == NOBODY or automaton.people[other].target == target or walkers[other].choice != there:
        return
    willing = walkers[other].since == step and gain(grid, automaton.people[other].target, there, here) > 0.0
    if willing and uniform(automaton.seed, min(row, other), step, SWAP_DRAW) < settings.swap_probability:
        walkers[row].choice, walkers[other].choice = there, here


@kernel
def spread_traces(grid: Grid, traces: Array, settings: Record) -> None:
    """The dynamic field's step: it diffuses to the four nearest cells, and decays."""
    raster, before = grid.raster, traces.copy()
    for cell in range(len(traces)):
        laplacian = 0.0
        for link in range(raster.first[cell], raster.first[cell + 1]):
            other = raster.links[link]
            if raster.lengths[link] < 1.2 * raster.size and raster.cells[other].exit == FLOOR:
                laplacian += before[other] - before[cell]
        trace = (1 - settings.decay) * before[cell] + settings.diffusion * laplacian
        traces[cell] = trace if trace > 1e-12 else 0.0
