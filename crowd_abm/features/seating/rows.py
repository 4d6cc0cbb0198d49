"""How people move between two rows of seats: sideways, in single file, and out through a gap in the aisle."""

import math
from typing import NamedTuple

import numpy as np

from spaces.building.walls import NO_DOOR, SOLID
from spaces.kernels.bundles import bundle
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, norm
from spaces.kernels.jit import Array, Record, inline, lean_kernel

AWAY, COMING, STEPPING_IN, EDGING_IN, SITTING_DOWN, SEATED, RISING, EDGING_OUT, STEPPING_OUT, OUT, IN_A_PLACE = range(
    11
)
# These are our estimates.
ROOMY = 0.7  # m of seatway in which people keep their speed; it falls with the width
SPACING = 0.45  # m between two who stand shoulder to shoulder
TIME_GAP = 0.7  # s
SQUEEZING = 0.5  # of their speed, past someone's knees
STANDING_UP = 1.5  # s
THRESHOLD = 0.25  # m from the end of a row at which people wait for a gap
PATIENCE = 3.0  # s after which they step back from a gap that has closed
HEADWAY = 1.0  # s for each who leaves a row into an empty aisle
WORTHWHILE = 5.0  # s that turning to the other aisle must save
MOST_TURNS = 2
DARING = 0.7  # the chance of taking a gap in a step; two who block each other must not try again together
DARING_DRAW = purpose("takes a gap")

SITTER = np.dtype(
    [(name, "i4") for name in ("stage", "block", "seatway", "end", "turns")]
    + [(name, "f8") for name in ("seat", "along", "up", "stalled")]
    + [("onward", "f8", 2), ("may_leave", "?")],
    align=True,
)
"""`seat` and `along` are metres along the seatway, and `up` goes from 0 in the seat to 1 before it. They come or go by
its `end`, 0 or 1, and `onward` are the seconds from each to their goal."""
SEATWAY = np.dtype(
    [(name, "i4") for name in ("first", "last")]
    + [(name, "f8") for name in ("length", "pace", "behind", "height", "gap")]
    + [("landings", "f8", (2, 2)), ("aisles", "i4", 2), ("is_free", "i4", 2), ("free_share", "f8", 2)],
    align=True,
)
"""It has points[first:last]. By end, `is_free` says if the aisle has a gap, and `free_share` how often lately."""


@bundle
class Seatways(NamedTuple):
    table: Array
    points: Array  # x, y and the metres along
    clearance: float
    seed: int
    time_step: float


@lean_kernel
def move_along_rows(
    rows: Array, sitters: Array, people: Array, seatways: Seatways, step: int, velocities: Array
) -> None:
    """Take everyone among the seats a step on. `rows` are in order of their seatways, and along those."""
    first = 0
    while first < len(rows):
        last = first
        while last < len(rows) and sitters[rows[last]].seatway == sitters[rows[first]].seatway:
            last += 1
        for slot in range(first, last):
            sitter, person = sitters[rows[slot]], people[rows[slot]]
            dares = uniform(seatways.seed, rows[slot], step, DARING_DRAW) < DARING
            _go_on(rows[first:last], slot - first, sitters, person, seatways, dares)
            velocities[slot, 0], velocities[slot, 1] = _steer(sitter, person, seatways)
        first = last


@lean_kernel
def face_the_front(rows: Array, sitters: Array, people: Array, seatways: Seatways) -> None:
    for row in rows:
        _, _, ux, uy = _point_at(seatways, sitters[row].seatway, sitters[row].along)
        people[row].heading = math.atan2(-ux, uy)
        people[row].height = seatways.table[sitters[row].seatway].height


@inline
def _go_on(row: Array, place: int, sitters: Array, person: Record, seatways: Seatways, dares: bool) -> None:
    sitter, dt = sitters[row[place]], seatways.time_step
    own = seatways.table[sitter.seatway]
    speed, outwards = person.desired_speed * person.slowdown * own.pace, 2 * sitter.end - 1
    if sitter.stage == SEATED and sitter.may_leave and _has_room_to_stand(row, place, sitters):
        sitter.stage, sitter.end = (
            RISING,
            int(_time_by(row, place, sitter, own, 1, speed) < _time_by(row, place, sitter, own, 0, speed)),
        )
    elif sitter.stage in (RISING, SITTING_DOWN):
        sitter.up = clamp(sitter.up + dt / STANDING_UP * (1 if sitter.stage == RISING else -1), 0.0, 1.0)
        sitter.stage = EDGING_OUT if sitter.up == 1.0 else SEATED if sitter.up == 0.0 else sitter.stage
    elif sitter.stage == EDGING_IN:
        left = abs(sitter.seat - sitter.along)
        stride = min(left, _pace(row, place, sitters, -outwards, speed) * dt)
        sitter.along += math.copysign(stride, sitter.seat - sitter.along)
        sitter.stage = SITTING_DOWN if stride == left else EDGING_IN
    elif sitter.stage == EDGING_OUT:
        left = max(0.0, (own.length - sitter.along if sitter.end else sitter.along) - THRESHOLD)
        sitter.along += outwards * min(left, _pace(row, place, sitters, outwards, speed) * dt)
        if left < 1e-6 and own.is_free[sitter.end] and dares:
            sitter.stage, sitter.stalled, own.is_free[sitter.end] = STEPPING_OUT, 0.0, False
        elif sitter.turns < MOST_TURNS and _would_turn(row, place, sitters, own, speed):
            sitter.end, sitter.turns = 1 - sitter.end, sitter.turns + 1
    elif sitter.stage in (STEPPING_IN, STEPPING_OUT):
        _cross_the_threshold(sitter, person, seatways)


@inline
def _cross_the_threshold(sitter: Record, person: Record, seatways: Seatways) -> None:
    """Follow someone between the aisle and the row. Here other bodies stop them."""
    own = seatways.table[sitter.seatway]
    x, y, ux, uy = _point_at(seatways, sitter.seatway, own.length * sitter.end)
    beyond = ((person.x - x) * ux + (person.y - y) * uy) * (2 * sitter.end - 1)
    sitter.stalled += seatways.time_step
    if sitter.stage == STEPPING_IN and beyond < -THRESHOLD / 2:
        sitter.stage = EDGING_IN
    elif sitter.stage == STEPPING_OUT:
        landing = norm(own.landings[sitter.end, 0] - x, own.landings[sitter.end, 1] - y)
        is_out = beyond >= min(seatways.clearance + 0.02, landing - 0.01)
        sitter.stage = OUT if is_out else EDGING_OUT if sitter.stalled > PATIENCE else STEPPING_OUT
    # A body that is too large to pass the one in the first seat squeezes by.
    is_wedged = beyond < seatways.clearance / 2 and 2 * person.core > own.behind - 0.05
    person.walks_through = sitter.stage in (EDGING_IN, EDGING_OUT) or (is_wedged and sitter.stage != OUT)
    person.door = SOLID if sitter.stage == STEPPING_IN else NO_DOOR


@inline
def _steer(sitter: Record, person: Record, seatways: Seatways) -> tuple[float, float]:
    own = seatways.table[sitter.seatway]
    x, y, ux, uy = _point_at(seatways, sitter.seatway, sitter.along)
    x, y = x - uy * own.behind * (1.0 - sitter.up), y + ux * own.behind * (1.0 - sitter.up)
    if sitter.stage == STEPPING_OUT:
        x, y = own.landings[sitter.end, 0], own.landings[sitter.end, 1]
    person.remaining = 0.0
    dx, dy, most = (
        x - person.x,
        y - person.y,
        max(person.desired_speed * person.slowdown * own.pace, own.behind / STANDING_UP),
    )
    scale = min(1 / seatways.time_step, most / max(norm(dx, dy), 1e-9)) * (norm(dx, dy) > 1e-4)
    return dx * scale, dy * scale


@inline
def _point_at(seatways: Seatways, seatway: int, along: float) -> tuple[float, float, float, float]:
    """Give a point of a seatway, and its direction there."""
    points, at = seatways.points, seatways.table[seatway].first
    while at + 2 < seatways.table[seatway].last and points[at + 1, 2] < along:
        at += 1
    length = max(points[at + 1, 2] - points[at, 2], 1e-12)
    ux, uy = (points[at + 1, 0] - points[at, 0]) / length, (points[at + 1, 1] - points[at, 1]) / length
    return points[at, 0] + ux * (along - points[at, 2]), points[at, 1] + uy * (along - points[at, 2]), ux, uy


@inline
def _direction(sitter: Record) -> int:
    """Give 1 or -1 for the way along the seatway that someone goes, and 0 for someone in their seat."""
    return 0 if sitter.stage == SEATED else (2 * sitter.end - 1) * (1 if sitter.stage > SEATED else -1)


@inline
def _pace(row: Array, place: int, sitters: Array, way: int, speed: float) -> float:
    """Keep a time gap to the next who goes the same way, and squeeze past all others."""
    other, here, pace = place + way, sitters[row[place]].along, speed
    while 0 <= other < len(row):
        gap = abs(sitters[row[other]].along - here)
        if gap > SPACING + speed * TIME_GAP:
            break
        if _direction(sitters[row[other]]) == way:
            return min(pace, max(0.0, gap - SPACING) / TIME_GAP)
        pace, other = SQUEEZING * speed if gap < SPACING else pace, other + way
    return pace


@inline
def _has_room_to_stand(row: Array, place: int, sitters: Array) -> bool:
    has_room = True
    for other in range(max(0, place - 2), min(len(row), place + 3)):
        is_near = abs(sitters[row[other]].along - sitters[row[place]].along) < 0.85 * SPACING
        has_room &= other == place or not is_near or sitters[row[other]].stage == SEATED
    return has_room


@inline
def _time_by(row: Array, place: int, sitter: Record, own: Record, end: int, speed: float) -> float:
    """Reckon the seconds to someone's goal by one end of their row: for those in between, and for the walk."""
    ahead, metres = (len(row) - 1 - place, own.length - sitter.along) if end else (place, sitter.along)
    queueing = (ahead + 1) * HEADWAY / max(own.free_share[end], 0.1)
    return max(queueing, metres / max(speed, 0.01)) + sitter.onward[end]


@inline
def _would_turn(row: Array, place: int, sitters: Array, own: Record, speed: float) -> bool:
    """Tell whether the last of those who make for one aisle would do clearly better by the other."""
    sitter = sitters[row[place]]
    behind = place + 1 - 2 * sitter.end
    if 0 <= behind < len(row) and _direction(sitters[row[behind]]) == _direction(sitter):
        return False
    staying = _time_by(row, place, sitter, own, sitter.end, speed)
    return _time_by(row, place, sitter, own, 1 - sitter.end, speed) + WORTHWHILE < 0.7 * staying
