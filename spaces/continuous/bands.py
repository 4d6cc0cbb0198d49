"""Cut a crowd into bands from south to north, so that threads can move it without meeting.

Every second band moves at once. A band may also ask those in a margin beyond its edges to step aside, and bands are
so high that nobody whom one moves can touch anybody whom another does. The cuts depend on the crowd alone, so the
number of threads changes no result.
"""

import math

import numpy as np

from spaces.crowd.neighbours import CELL, Neighbours
from spaces.kernels.jit import Array, Record, allocating_helper, inline

BAND = np.dtype(
    [(name, "i8") for name in ("start", "end", "margin_start", "margin_end", "leavers")] + [("drift", "f8")]
)
"""Ranges of bodies; how many of them have left; and the farthest that anyone has moved."""

SMALLEST_BAND = 1000  # people
TOGETHER = 4  # bands come in multiples of this, so that two threads get equal work in both turns
FEWEST_FOR_BANDS = TOGETHER * SMALLEST_BAND
MARGIN = 2  # rows of cells
DIGIT = 11  # bits sorted at a time
MEANING_TO = 0.05  # m/s
PRECEDENCE = 1e-3  # the share of a wide body's walk that counts for its turn


def cut_into_bands(neighbours: Neighbours, longest_move: float) -> Array:
    """Bands of about equal head counts. A crowd that is too small or too flat for that is one band."""
    people, before_row = len(neighbours.bodies), neighbours.first[:: neighbours.columns][: neighbours.rows + 1]
    height = math.ceil(min(2 * (longest_move + neighbours.largest_radius) / CELL, neighbours.rows)) + 2 * MARGIN
    count = min(people // SMALLEST_BAND, neighbours.rows // height) // TOGETHER * TOGETHER
    if not count:
        return np.array([(0, people, 0, people, 0, 0.0)], BAND)
    # Taking out the least height of each band leaves cuts that only have to stay in order.
    least = height * np.arange(count + 1)
    spare = (before_row.searchsorted(np.linspace(0, people, count + 1)) - least).clip(0, neighbours.rows - least[-1])
    cuts = np.maximum.accumulate(spare) + least
    cuts[-1] = neighbours.rows
    bands = np.zeros(count, BAND)
    bands["start"], bands["end"] = before_row[cuts[:-1]], before_row[cuts[1:]]
    for field, rows in [("margin_start", cuts[:-1] - MARGIN), ("margin_end", cuts[1:] + MARGIN)]:
        laps, rows = np.divmod(rows, neighbours.rows)  # the grid wraps round
        bands[field] = before_row[rows] + laps * people
    return bands


@inline
def may_ask(neighbours: Neighbours, band: Record, other: int) -> bool:
    return (other - band.margin_start) % len(neighbours.bodies) < band.margin_end - band.margin_start


@allocating_helper
def nearest_first(neighbours: Neighbours, band: Record, people: Array, ordinary_radius: float) -> Array:
    """A band's bodies by their remaining walk, to a four-millionth of the longest. It is a radix sort.

    Wide bodies that mean to move come first, or the others could wedge one in a gap that it does not fit through.
    """
    count, longest, top = band.end - band.start, 1e-9, 2 ** (2 * DIGIT) - 1
    keys, order, spare = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    for slot in range(count):
        remaining = neighbours.bodies[band.start + slot].remaining
        longest = max(longest, remaining if remaining < math.inf else 0.0)
    for slot in range(count):
        body = neighbours.bodies[band.start + slot]
        remaining, person = body.remaining, people[body.row]
        if body.radius > ordinary_radius and math.hypot(person.wish_x, person.wish_y) > MEANING_TO:
            remaining *= PRECEDENCE
        keys[slot], order[slot] = min(remaining / longest * (top - 1), top), slot
    for shift in (0, DIGIT):
        places = np.zeros(2**DIGIT + 1, np.int32)
        for key in keys:
            places[(key >> shift) % 2**DIGIT + 1] += 1
        for digit in range(2**DIGIT):
            places[digit + 1] += places[digit]
        for slot in order:
            digit = (keys[slot] >> shift) % 2**DIGIT
            spare[places[digit]] = slot
            places[digit] += 1
        order, spare = spare, order
    for slot in range(count):
        order[slot] += band.start
    return order
