"""The automaton's rules: the choice of a cell (eq. 1), conflicts (eq. 8) and the dynamic field."""

import math
from typing import NamedTuple

import numpy as np

from agents.walking.cellular.detour import BY_FIELD
from spaces.grid.movement import NOBODY, Grid, chosen_cell, downhill, gain, is_open_to, options
from spaces.grid.stencils import STAY
from spaces.kernels.bundles import bundle
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, Record, coming, inline, kernel, lean_kernel, prefetch, stack_floats
from spaces.routing.network import NONE

MOST_LINKS = 63
ALIKE = 0.9999  # of the highest weight; the static field is rounded to 32 bits
CELL_DRAW, SWAP_DRAW = purpose("cell"), purpose("swap")

WALKER = np.dtype([("power", "f8"), ("credit", "f8"), ("since", "i8")])
"""Eq. 8's c; the metres, or steps, that a person may walk before they are ahead of their speed; and the step in which
they last chose."""


@bundle
class Automaton(NamedTuple):
    people: Array
    seed: int
    time_step: float
    grid: Grid
    traces: Array  # by cell: the dynamic field
    walkers: Array  # by row
    detours: Array  # by row


@lean_kernel
def choose_cells(rows: Array, automaton: Automaton, step: int, settings: Record, attempt: int) -> None:
    """Draw each person's next cell from eq. 1. In later attempts, cells that have been won are closed."""
    grid, weights = automaton.grid, stack_floats(MOST_LINKS)
    staying = _staying(settings)
    for slot, row in enumerate(rows):
        _fetch_surroundings(automaton, coming(rows, slot), row)
        walker, grid.wanted[row] = automaton.walkers[row], STAY
        if attempt == 0:
            # Time spent waiting cannot be made up for, beyond what rounding to whole steps loses.
            earned = stride(automaton.people[row], automaton.time_step, settings)
            walker.credit = min(walker.credit + earned, earned)
        if walker.credit <= 0.0:
            continue
        walker.since = step
        _, total = _weigh(automaton, step, settings, row, staying, weights)
        draw = total * uniform(automaton.seed, row, step, CELL_DRAW + attempt)
        first, last = options(grid, grid.cell_of[row])
        passed = 0
        for option in range(last - first):
            draw -= weights[option]
            passed += draw >= 0.0
        grid.wanted[row] = first + passed if first + passed < last else STAY


@inline
def _fetch_surroundings(automaton: Automaton, row: int, neighbour: int) -> None:
    """The cells south and north of a person most likely lie as far along the arrays as a neighbour's do."""
    grid = automaton.grid
    first, last = options(grid, grid.cell_of[neighbour])
    for ahead in (grid.steps[min(first + 1, last - 1)].ahead, 0, grid.steps[max(last - 2, 0)].ahead):
        prefetch(grid.sites, grid.cell_of[row] + ahead - 1)
        prefetch(grid.sites, grid.cell_of[row] + ahead + 1)
        prefetch(grid.fields[automaton.people[row].slot], grid.cell_of[row] + ahead)


@lean_kernel
def stride(person: Record, time_step: float, settings: Record) -> float:
    """The credit that a step's time earns."""
    return person.slowdown * (person.desired_speed * time_step if settings.keep_desired_speed else 1.0)


@kernel
def probabilities(automaton: Automaton, step: int, settings: Record, row: int) -> Array:
    """Eq. 1 for staying, then for each of the cell's steps."""
    first, last = options(automaton.grid, automaton.grid.cell_of[row])
    weights = np.empty(1 + last - first)
    weights[0], total = _weigh(automaton, step, settings, row, _staying(settings), weights[1:])
    return weights / total


@inline
def _staying(settings: Record) -> float:
    return math.exp(settings.static_weight * settings.patience)


@inline
def _weigh(
    automaton: Automaton, step: int, settings: Record, row: int, staying: float, weights: Array
) -> tuple[float, float]:
    """Eq. 1 before it is normalised, for each step from a person's cell. Returns that of staying, and the sum."""
    grid, person, total = automaton.grid, automaton.people[row], 0.0
    cell, closed_after = grid.cell_of[row], step - 1 - round(settings.time_gap / automaton.time_step)
    first, last = options(grid, cell)
    for option in range(first, last):
        other, weight = cell + grid.steps[option].ahead, 0.0
        if is_open_to(grid, person, cell, grid.steps[option]):
            metres = _progress(grid, automaton.detours[row], person, cell, grid.steps[option], settings)
            cells = metres / (grid.steps[option].length if settings.keep_desired_speed else grid.size)
            if other >= grid.floor_cells:
                cells = max(cells, 1.0)  # an exit cell can be less than a cell away
            exponent = settings.static_weight * cells
            if settings.dynamic_weight:
                exponent += settings.dynamic_weight * (automaton.traces[other] - automaton.traces[cell])
            site = grid.sites[other]
            empty = (site.occupant == NOBODY) & (site.claim == NOBODY) & (site.vacated <= closed_after)
            weight = math.exp(min(exponent, 600.0)) * empty  # a product, since a branch would often be mispredicted
        weights[option - first] = weight
        total += weight
    if settings.takes_likeliest:
        return _keep_likeliest(staying, weights, last - first)
    return staying, staying + total


@inline
def _keep_likeliest(staying: float, weights: Array, count: int) -> tuple[float, float]:
    best = staying
    for option in range(count):
        best = max(best, weights[option])
    total = staying = 1.0 if staying >= ALIKE * best else 0.0
    for option in range(count):
        weights[option] = weights[option] >= ALIKE * best
        total += weights[option]
    return staying, total


@inline
def _progress(grid: Grid, detour: Record, person: Record, cell: int, step: Record, settings: Record) -> float:
    if detour.stage == BY_FIELD or person.next_stretch != NONE or step.approach != NONE:
        return gain(grid, person, cell, step)
    here, there = grid.cells[cell], grid.cells[cell + step.ahead]
    return _walk_to(detour, here, settings) - _walk_to(detour, there, settings)


@inline
def _walk_to(detour: Record, cell: Record, settings: Record) -> float:
    dx, dy = abs(detour.x - cell.x), abs(detour.y - cell.y)
    return max(dx, dy) if settings.moore_distance else norm(dx, dy)


@kernel
def settle_conflicts(rows: Array, grid: Grid, walkers: Array) -> Array:
    """Give each chosen cell to the strongest who chose it. Returns the rows of the others."""
    losers, count = np.empty(len(rows), np.int64), 0
    for slot, row in enumerate(rows):
        prefetch(grid.sites, chosen_cell(grid, coming(rows, slot)))
        site = grid.sites[chosen_cell(grid, row)]
        rival, site.claim = site.claim, row
        if rival != NOBODY:
            site.claim, losers[count] = (row, rival) if walkers[row].power > walkers[rival].power else (rival, row)
            count += 1
    return losers[:count]


@lean_kernel
def offer_swaps(rows: Array, automaton: Automaton, step: int, settings: Record) -> None:
    """Two who stand still, each in the other's way, may change places. Else no passage could carry two streams."""
    grid, walkers, people = automaton.grid, automaton.walkers, automaton.people
    for row in rows:
        if grid.wanted[row] != STAY or walkers[row].since != step:
            continue
        here = grid.cell_of[row]
        forward = downhill(grid, people[row], here)
        there = here + grid.steps[forward].ahead
        other = grid.sites[there].occupant
        if other == NOBODY or people[other].stream == people[row].stream or grid.wanted[other] != STAY:
            continue
        willing = walkers[other].since == step and is_open_to(grid, people[row], here, grid.steps[forward])
        if willing and uniform(automaton.seed, min(row, other), step, SWAP_DRAW) < settings.swap_probability:
            for back in range(*options(grid, there)):
                way_back = grid.steps[back]
                suits = gain(grid, people[other], there, way_back) > 0.0
                if there + way_back.ahead == here and suits and is_open_to(grid, people[other], there, way_back):
                    grid.wanted[row], grid.wanted[other] = forward, back


@lean_kernel
def commit(rows: Array, automaton: Automaton, settings: Record) -> None:
    """Turn the choices into wishes, and leave a trace in each cell that is left."""
    grid = automaton.grid
    for row in rows:
        person, chosen = automaton.people[row], grid.steps[grid.wanted[row]]
        grid.sites[chosen_cell(grid, row)].claim = NOBODY
        automaton.walkers[row].credit -= chosen.length if settings.keep_desired_speed else chosen.ahead != 0
        if settings.dynamic_weight and chosen.ahead:
            automaton.traces[grid.cell_of[row]] += 1.0
        person.wish_x, person.wish_y = chosen.dx / automaton.time_step, chosen.dy / automaton.time_step


@kernel
def spread_traces(grid: Grid, traces: Array, settings: Record) -> None:
    """The dynamic field's step: it diffuses to the four nearest cells, and decays."""
    before = traces.copy()
    for cell in range(len(traces)):
        laplacian = 0.0
        for option in range(*options(grid, cell)):
            other = cell + grid.steps[option].ahead
            if grid.steps[option].length < 1.2 * grid.size and other < grid.floor_cells:
                laplacian += before[other] - before[cell]
        trace = (1 - settings.decay) * before[cell] + settings.diffusion * laplacian
        traces[cell] = trace if trace > 1e-12 else 0.0
