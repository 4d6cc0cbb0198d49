"""Those around one person, in batches of sixteen, so that a kernel can weigh a whole batch at once."""

import math
from typing import NamedTuple

import numpy as np

from spaces.building.sight import SCREEN, are_hidden
from spaces.building.walls import Walls
from spaces.crowd.neighbours import APPEARANCE, Neighbours, blank_finds, in_one_stream
from spaces.crowd.shape import extent
from spaces.crowd.snapshot import Snapshot
from spaces.kernels.batches import batch_type, gather
from spaces.kernels.geometry import norm, short_way
from spaces.kernels.jit import Array, Record, allocating_helper, inline, prefetch
from spaces.kernels.lanes import LANES, Lanes, lane_numbers, least, where

OTHERS = batch_type(
    [*(APPEARANCE.names or ()), "dx", "dy", "distance", "gap", "allowance", "lane", "drift_x", "drift_y"],
    ["are_there", "are_seen", "in_stream"],
)
"""Their appearances, and how they stand to the person. `gap` is between the bodies' surfaces. The four after it
are for the walking model to fill in. The last batch is filled up with lanes in which nobody is there."""


class Notes(NamedTuple):
    """Scratch space for one thread."""

    found: Array
    screens: Array
    batches: Array


@allocating_helper
def blank_notes(neighbours: Neighbours, in_view: Walls, reach: float) -> Notes:
    found = blank_finds(neighbours, reach)
    return Notes(found, np.empty(len(in_view.segments) + 1, SCREEN), np.empty(len(found) // LANES, OTHERS))


@inline
def expect(snapshot: Snapshot, me: int) -> None:
    """Start fetching the person whose body comes a little later."""
    bodies = snapshot.neighbours.bodies
    prefetch(snapshot.people, bodies[min(me + 2, len(bodies) - 1)].row)


@inline
def survey(neighbours: Neighbours, me: int, count: int, screens: Array, notes: Notes) -> int:
    """Put the `count` neighbours that have been found into the notes' batches. Returns how many they fill."""
    own, around = neighbours.appearances[me], notes.batches[: (count + LANES - 1) // LANES]
    for lane in range(LANES):
        notes.found[count + lane] = me
    for number, others in enumerate(around):
        gather(neighbours.appearances, notes.found, number * LANES, others)
        others.dx = short_way((others.x - own.x) + (others.x_rest - own.x_rest), neighbours.period)
        others.dy = (others.y - own.y) + (others.y_rest - own.y_rest)
        others.distance = norm(others.dx, others.dy)
        per_metre = 1.0 / others.distance
        ux, uy = others.dx * per_metre, others.dy * per_metre
        others.gap = others.distance - extent(own, ux, uy) - extent(others, ux, uy)
        others.are_there = lane_numbers() < count - number * LANES
        others.are_seen = others.are_there & ~are_hidden(screens, others.dx, others.dy)
        others.in_stream = in_one_stream(own, others)
    return len(around)


@inline
def least_of(values: Lanes, others: Record, so_far: float, body: int) -> tuple[float, int]:
    """The least of a batch's values and whose it is; unless `so_far`, which is that of `body`, is no greater."""
    value = least(values)
    own = least(where(values == value, others.body, math.inf))
    return min(so_far, value), int(own) if value < so_far else body
