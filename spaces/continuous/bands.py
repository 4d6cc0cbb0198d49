"""Cut a crowd into bands, so that threads can move it without meeting.

Every second band moves at once. A band may also ask those in a margin beyond its edges to step aside, and bands are
so wide that nobody whom one moves can touch anybody whom another does. The cuts depend on the crowd alone, so the
number of threads changes no result.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spaces.crowd.neighbours import Neighbours
from spaces.crowd.people import FREE
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import norm
from spaces.kernels.intrinsics import CACHE_LINE
from spaces.kernels.jit import Array, Record, allocating_helper, inline, kernel

BAND = np.dtype(
    [(name, "i8") for name in ("start", "end", "margin_start", "margin_end", "leavers")]
    + [("drift", "f8"), ("padding", "u1", CACHE_LINE)]  # two threads must not write to one line of the cache
)
"""A range of members; one of slices, with the margins; how many have left; and the farthest that anyone has moved."""

SMALLEST_BAND = 1000  # people
TOGETHER = 4  # bands come in multiples of this, so that two threads get equal work in both turns
FEWEST_FOR_BANDS = TOGETHER * SMALLEST_BAND
EVEN_ENOUGH = 1.6  # the largest band over the mean
SLICE = 1.0  # m
MARGIN = 2  # slices
DIGIT = 11  # bits sorted at a time
MEANING_TO = 0.05  # m/s
PRECEDENCE = 1e-3  # the share of a wide body's walk that counts for its turn


@bundle
class Bands(NamedTuple):
    """A band is a run of slices of the building."""

    table: Array
    members: Array  # the bodies, slice by slice
    slices: Array  # by body


def one_band(neighbours: Neighbours) -> Bands:
    people, table = len(neighbours.bodies), np.zeros(1, BAND)
    table["end"], table["margin_end"] = people, 1
    return Bands(table, np.arange(people), np.zeros(people, np.int32))


def cut_into_bands(neighbours: Neighbours, longest_move: float) -> Bands:
    """Across the first direction that gives bands of about equal head counts; or else the one that comes nearest."""
    best = one_band(neighbours)
    for direction in _directions(neighbours, longest_move):
        best = min(best, _cut(*direction) or best, key=_largest)
        if len(best.table) > 1 and _largest(best) <= EVEN_ENOUGH * len(best.members) / len(best.table):
            break
    return best


def _largest(bands: Bands) -> int:
    return (bands.table["end"] - bands.table["start"]).max()


def _cut(places: Array, thickness: float, reach: int, margin: int) -> Bands | None:
    lowest, least = places.min(), reach + 2 * margin
    total = int((places.max() - lowest) / thickness) + 1
    if not (count := min(len(places) // SMALLEST_BAND, total // least) // TOGETHER * TOGETHER):
        return None
    slices, members, before = _sort_into_slices(places, lowest, thickness, total)
    # Taking out the least width of each band leaves cuts that only have to stay in order.
    numbers = np.arange(count + 1)
    spare = (before.searchsorted(numbers * len(places) / count) - least * numbers).clip(0, total - least * count)
    cuts = np.maximum.accumulate(spare) + least * numbers
    cuts[-1], table = total, np.zeros(count, BAND)
    table["start"], table["end"] = before[cuts[:-1]], before[cuts[1:]]
    table["margin_start"], table["margin_end"] = cuts[:-1] - margin, cuts[1:] + margin
    return Bands(table, members, slices)


def _directions(neighbours: Neighbours, longest_move: float) -> Iterator[tuple[Array, float, int, int]]:
    """North, east and up: the bodies' places, a slice's thickness, and in slices a move's reach and the margin."""
    people, surfaces, windows = len(neighbours.bodies), neighbours.surfaces, neighbours.windows
    reach = math.ceil(2 * (longest_move + neighbours.largest_radius) / SLICE)
    yield neighbours.ys[:people], SLICE, reach, MARGIN
    on = neighbours.on_surface[:people].astype(np.int64)
    if not neighbours.period:
        yield neighbours.xs[:people] - surfaces["shift"][on], SLICE, reach, MARGIN
    if len(windows):  # only those on one surface, or on two with a window between them, are neighbours
        heights = np.repeat(surfaces["height"], surfaces["last_window"] - surfaces["first_window"])
        yield surfaces["height"][on], float(abs(surfaces["height"][windows["surface"]] - heights).max()) + 0.01, 1, 1


@kernel
def _sort_into_slices(places: Array, lowest: float, thickness: float, total: int) -> tuple[Array, Array, Array]:
    """Returns each body's slice, the bodies in that order, and by slice how many come before it."""
    slices, members = np.empty(len(places), np.int32), np.empty(len(places), np.int64)
    before = np.zeros(total + 2, np.int64)
    for body, place in enumerate(places):
        slices[body] = int((place - lowest) / thickness)
        before[slices[body] + 2] += 1
    for number in range(2, len(before)):
        before[number] += before[number - 1]
    for body, own in enumerate(slices):
        members[before[own + 1]] = body
        before[own + 1] += 1
    return slices, members, before[:-1]


@inline
def may_ask(bands: Bands, band: Record, other: int) -> bool:
    return band.margin_start <= bands.slices[other] < band.margin_end


@inline
def means_to_stand(person: Record) -> bool:
    """Tell whether someone stands of their own accord."""
    return person.hold == FREE and person.wish_x == 0.0 and person.wish_y == 0.0


@allocating_helper
def nearest_first(neighbours: Neighbours, members: Array, people: Array, ordinary_radius: float) -> Array:
    """A band's bodies by their remaining walk, to a four-millionth of the longest. It is a radix sort.

    Wide bodies that mean to move come first, or the others could wedge one in a gap that it does not fit through.
    Those who mean to stand come last, so that anyone can ask them to make way.
    """
    count, longest, top = len(members), 1e-9, 2 ** (2 * DIGIT) - 1
    keys, order, spare = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    for slot in range(count):
        remaining = neighbours.bodies[members[slot]].remaining
        longest = max(longest, remaining if remaining < math.inf else 0.0)
    for slot in range(count):
        body = neighbours.bodies[members[slot]]
        remaining, person = body.remaining, people[body.row]
        if body.radius > ordinary_radius and norm(person.wish_x, person.wish_y) > MEANING_TO:
            remaining *= PRECEDENCE
        elif means_to_stand(person):
            remaining = math.inf
        keys[slot], order[slot] = min(remaining / longest * (top - 1), top), slot
    for shift in (0, DIGIT):
        places = np.zeros(2**DIGIT + 1, np.int32)
        for key in keys:
            places[(key >> shift) % 2**DIGIT + 1] += 1
        for digit in range(2**DIGIT):
            places[digit + 1] += places[digit]
        for member in order:
            digit = (keys[member] >> shift) % 2**DIGIT
            spare[places[digit]] = member
            places[digit] += 1
        order, spare = spare, order
    for slot in range(count):
        order[slot] = members[order[slot]]
    return order
