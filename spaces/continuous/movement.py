"""The movement layer: it alone moves bodies.

People move one at a time, nearest to their exit first. A move stops at the first contact and slides
along it. Whoever is held up only by people who come later in the order asks them to step aside, and
they pass the request on. So nobody crosses a wall, bodies do not merge, and arches at doors break.
A large crowd does this band by band, on several threads.
"""

import math
from typing import NamedTuple

import numpy as np

from spaces.building.building import ROUTE_MARGIN
from spaces.building.places import Targets
from spaces.building.walls import NO_DOOR, RAY, is_clear, prefetch_walls, sweep
from spaces.continuous.bands import (
    FEWEST_FOR_BANDS,
    Bands,
    cut_into_bands,
    may_ask,
    means_to_stand,
    nearest_first,
    one_band,
)
from spaces.continuous.outside import step_outside
from spaces.crowd.activities import INCAPACITATED
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset, put
from spaces.crowd.people import FREE, GUIDED, NO_WAYPOINT
from spaces.crowd.shape import run_to_body
from spaces.crowd.snapshot import Snapshot, is_wide
from spaces.kernels.bundles import bundle
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import crossing, nearest_point, norm, unit
from spaces.kernels.jit import HEAD_START, Array, Record, coming, helper, inline, kernel, lean_kernel, prefetch
from spaces.kernels.threads import COPYING_SHARE, in_parallel
from spaces.routing.network import MOST_PASSINGS, NONE, Network
from spaces.routing.routes import ARRIVED

LEGS = 3  # the move itself and two slides
LEAN = 1e-5  # a slide leans away from the contact by more than rounding can undo, even at UTM offsets
HELD_UP = 0.25  # of the wished step
DEFLECTED = 0.75  # the same for a wide body, which loses its line past a corner if it slides round someone
WEDGED = 0.01  # of the wished step
WILLING = 0.5  # m/s; those who wait, or are in the way of someone who is called, step aside at least so fast
SCATTER = math.radians(30)  # steps aside vary by this much, so that no symmetric jam can last
PATIENCE = 5.0  # s on average, after which someone who is pinned asks out of turn
PATIENCE_DRAW = purpose("patience")
SCATTER_DRAW = purpose("give way")
SHORT_OF_EXIT = 0.05  # m; where someone waits who may not leave yet
TOP_SPEED = 12.0  # m/s; faster than any sprinter
FARTHEST = 20.0  # m; no step, with the bodies at its ends, is as long

MOVE = np.dtype(
    [(name, "f8") for name in ("ux", "uy", "length", "made")]
    + [(name, "?") for name in ("begun", "has_asked", "gives_way")],
    align=True,
)
"""A person's move in this step: its direction and length, and how much of it they have made."""


@bundle
class Barriers(NamedTuple):
    """The lines at which a move can end, besides walls."""

    targets: Targets
    network: Network
    has_guards: bool  # whether any approach is guarded, or of no use to some
    has_shut_leaves: bool  # whether any exit is shut, which may be half of a double door
    west: float  # where a periodic floor begins


class Work(NamedTuple):
    """Scratch space for one band."""

    moves: Array  # by body; shared by all bands
    bands: Bands
    band: Record
    waiting: Array  # a stack of bodies, each waiting for the next to make room
    found: Array
    blockers: Array  # by leg


def move_everyone(snapshot: Snapshot, barriers: Barriers, threads: int) -> bool:
    """Carry out all wishes, and give an exit time to those who reach their exit. Returns whether anyone did.

    The snapshot's bodies are used up.
    """
    moves = np.zeros(len(snapshot.neighbours.bodies), MOVE)
    if len(moves) < FEWEST_FOR_BANDS:
        _move_bands(np.arange(1), bands := one_band(snapshot.neighbours), snapshot, barriers, moves)
        return bool(bands.table["leavers"][0])
    moving = in_parallel(threads, _longest_move, snapshot.neighbours.bodies, snapshot, smallest_share=COPYING_SHARE)
    bands = cut_into_bands(snapshot.neighbours, max(moving))
    table = bands.table
    for turn in range(min(2, len(table))):
        # The two sets take turns to go first, so that neither side of a border always has the right of way.
        together = np.arange((turn + snapshot.step) % min(2, len(table)), len(table), 2)
        table["drift"] = max(table["drift"].tolist())
        in_parallel(threads, _move_bands, together, bands, snapshot, barriers, moves, smallest_share=1)
    return any(table["leavers"].tolist())


@lean_kernel
def _longest_move(bodies: Array, snapshot: Snapshot) -> float:
    """Someone may step aside, and then take their own step."""
    longest = 0.0
    for slot, body in enumerate(bodies):
        prefetch(snapshot.people, bodies[min(slot + HEAD_START, len(bodies) - 1)].row)
        person = snapshot.people[body.row]
        longest = max(longest, min(norm(person.wish_x, person.wish_y), TOP_SPEED) + max(person.give_way_speed, WILLING))
    return longest * snapshot.time_step


@kernel
def _move_bands(which: Array, bands: Bands, snapshot: Snapshot, barriers: Barriers, moves: Array) -> None:
    waiting, found = np.empty(len(moves), np.int64), blank_finds(snapshot.neighbours, FARTHEST)
    blockers = np.empty(LEGS, np.int64)
    for index in which:
        band = bands.table[index]
        members = bands.members[band.start : band.end]
        order = nearest_first(snapshot.neighbours, members, snapshot.people, snapshot.ordinary_radius)
        _move_in_order(snapshot, barriers, order, Work(moves, bands, band, waiting, found, blockers))


@helper
def _move_in_order(snapshot: Snapshot, barriers: Barriers, order: Array, work: Work) -> None:
    for turn, me in enumerate(order):
        _prefetch(snapshot, order, turn, work)
        body, move = snapshot.neighbours.bodies[me], work.moves[me]
        person = snapshot.people[body.row]
        # Someone who was asked to step aside and could not may still get further their own way.
        if not move.begun or move.made < HELD_UP * move.length:
            move.ux, move.uy, speed = unit(person.wish_x, person.wish_y)
            move.length = min(min(speed, TOP_SPEED) * snapshot.time_step, person.stride_limit) - move.made
            move.made, move.begun, move.has_asked, move.gives_way = 0.0, True, False, False
            _make_way(snapshot, barriers, me, work)
            if move.made < WEDGED * move.length and person.hold == FREE:
                _get_free(snapshot, barriers, me, _pinning_blocker(snapshot, me, work), work)
        _settle(snapshot, barriers, me, person)
        work.band.leavers += not math.isnan(person.exit_time)


@inline
def _prefetch(snapshot: Snapshot, order: Array, turn: int, work: Work) -> None:
    """The order jumps about in memory. A body is fetched first, since it says where its person is."""
    later, sooner = coming(order, turn), coming(order, turn - HEAD_START // 2)
    prefetch(snapshot.neighbours.bodies, later)
    prefetch(work.moves, later)
    body = snapshot.neighbours.bodies[sooner]
    prefetch(snapshot.people, body.row)
    prefetch_walls(snapshot.walls, body.x, body.y)


@inline
def _make_way(snapshot: Snapshot, barriers: Barriers, first: int, work: Work) -> None:
    """Move someone. If they are held up, their blockers step aside, in the same manner, and they try again."""
    work.waiting[0], depth = first, 1
    while depth:
        me = work.waiting[depth - 1]
        move, before = work.moves[me], depth
        _walk(snapshot, barriers, me, work)
        least = DEFLECTED if is_wide(snapshot, snapshot.neighbours.bodies[me]) else HELD_UP
        if move.made < least * move.length and not move.has_asked:
            move.has_asked = True
            if me == first and _is_queueing(snapshot, me, work):
                return
            for other in work.blockers:
                if other >= 0 and not work.moves[other].begun and may_ask(work.bands, work.band, other):
                    _ask_to_step_aside(snapshot, me, other, work.moves[other])
                    work.waiting[depth] = other
                    depth += 1
        depth -= depth == before


@inline
def _pinning_blocker(snapshot: Snapshot, me: int, work: Work) -> int:
    """Find among those whom the last walk ran into one who may be waiting for this very person, or -1.

    That is a wide body, or now and then someone who is behind at this door, but moves first as their way is shorter.
    """
    body, found = snapshot.neighbours.bodies[me], -1
    person = snapshot.people[body.row]
    is_impatient = uniform(snapshot.seed, body.row, snapshot.step, PATIENCE_DRAW) < snapshot.time_step / PATIENCE
    for slot in work.blockers:
        if slot >= 0:
            blocker = snapshot.neighbours.bodies[slot]
            may_jump = is_impatient and blocker.stream == body.stream
            if is_wide(snapshot, blocker) or (may_jump and _jumps_queue(snapshot.people[blocker.row], person)):
                found = slot
    return found


@inline
def _jumps_queue(other: Record, person: Record) -> bool:
    """Tell whether someone is behind a person at their next door, and yet moves before them."""
    return other.remaining - other.beyond > person.remaining - person.beyond and other.remaining < person.remaining


@helper
def _get_free(snapshot: Snapshot, barriers: Barriers, me: int, blocker: int, work: Work) -> None:
    """Have a `blocker` make room out of turn, if they stand or cannot get by, and try a step in any direction."""
    if blocker < 0:
        return
    theirs, bodies = work.moves[blocker], snapshot.neighbours.bodies
    is_stalled = bodies[blocker].stream != bodies[me].stream and theirs.made < WEDGED * theirs.length
    if may_ask(work.bands, work.band, blocker) and (not theirs.begun or theirs.length == 0.0 or is_stalled):
        has_had_turn, other = theirs.begun, snapshot.people[bodies[blocker].row]
        _ask_to_step_aside(snapshot, me, blocker, theirs)
        _walk(snapshot, barriers, blocker, work)
        if has_had_turn:
            _settle(snapshot, barriers, blocker, other)
            work.band.leavers += not math.isnan(other.exit_time)
    move, row = work.moves[me], bodies[me].row
    angle = 2 * math.pi * uniform(snapshot.seed, row, snapshot.step, SCATTER_DRAW)
    move.ux, move.uy, move.made = math.cos(angle), math.sin(angle), 0.0
    move.length = min(move.length, snapshot.people[row].give_way_speed * snapshot.time_step)
    _walk(snapshot, barriers, me, work)


@inline
def _is_queueing(snapshot: Snapshot, me: int, work: Work) -> bool:
    """Tell whether the last walk ran into someone who has moved already, or who waits farther on in the same queue.

    Room from others would then not help.
    """
    body, queueing = snapshot.neighbours.bodies[me], False
    for other in work.blockers:
        if other >= 0:
            blocker = snapshot.neighbours.bodies[other]
            is_ahead = blocker.stream == body.stream and blocker.remaining < body.remaining
            waits = is_ahead and not is_wide(snapshot, body) and means_to_stand(snapshot.people[blocker.row])
            queueing |= work.moves[other].begun or (waits and snapshot.people[body.row].hold == FREE)
    return queueing


@inline
def _ask_to_step_aside(snapshot: Snapshot, me: int, other: int, move: Record) -> None:
    body, row = snapshot.neighbours.bodies[me], snapshot.neighbours.bodies[other].row
    dx, dy = offset(snapshot.neighbours, body, snapshot.neighbours.bodies[other])
    angle = math.atan2(dy, dx) + SCATTER * (2 * uniform(snapshot.seed, row, snapshot.step, SCATTER_DRAW) - 1)
    move.ux, move.uy = math.cos(angle), math.sin(angle)
    is_queue = snapshot.people[row].hold != FREE or snapshot.people[body.row].hold != FREE
    move.length = max(snapshot.people[row].give_way_speed, WILLING * is_queue) * snapshot.time_step
    move.length *= snapshot.people[row].activity != INCAPACITATED
    move.begun = move.gives_way = True


@inline
def _walk(snapshot: Snapshot, barriers: Barriers, me: int, work: Work) -> None:
    """Sweep a body along the rest of its move, sliding at contacts. Notes whom each leg ran into."""
    neighbours, body, move = snapshot.neighbours, snapshot.neighbours.bodies[me], work.moves[me]
    person, targets = snapshot.people[body.row], barriers.targets
    ux, uy, length = move.ux, move.uy, max(0.0, move.length - move.made)
    widths = person.half_width + neighbours.largest_radius
    count = 0 if person.walks_through else find_neighbours(neighbours, me, length + widths, work.band.drift, work.found)
    # A wide body that was pushed through a gap too narrow for its routes would have no way back.
    off_walls = body.radius + ROUTE_MARGIN if move.gives_way and is_wide(snapshot, body) else body.core
    for leg in range(LEGS):
        work.blockers[leg] = -1
    for leg in range(LEGS):
        run, wall = sweep(snapshot.walls, body.x, body.y, ux, uy, length, off_walls, person.door)
        normal_x, normal_y, leaf = 0.0, 0.0, -1
        for slot in range(count):
            other = neighbours.bodies[work.found[slot]]
            dx, dy = offset(neighbours, body, other)
            if abs(dx * uy - dy * ux) < widths and dx * ux + dy * uy > -widths / 2:
                contact, across_x, across_y = run_to_body(body, other, dx, dy, ux, uy, person.hold == GUIDED)
                if contact < run:
                    run, work.blockers[leg], normal_x, normal_y = contact, work.found[slot], across_x, across_y
        if person.barred or barriers.has_shut_leaves:
            share, finish = _first_finish(targets, person.target, body.x, body.y, run * ux, run * uy)
            if share <= 1.0 and (person.barred or _is_shut_leaf(barriers, person, finish)):
                run, wall, work.blockers[leg] = max(0.0, run * share - SHORT_OF_EXIT), -1, -1
                leaf = -1 if person.barred else finish
        until_door, guard = math.inf, NONE
        if barriers.has_guards:
            until_door, guard = _run_to_guard(barriers.network, person, body, ux, uy, run, move.gives_way)
        if until_door <= run:
            run, wall, work.blockers[leg] = max(0.0, until_door - SHORT_OF_EXIT), -1, -1
        x, y = body.x + run * ux, body.y + run * uy
        # Results hold only the ends of a step, and the line between them must not cut a corner.
        bent = body.x != person.x or body.y != person.y
        if bent and not is_clear(snapshot.walls, person.x, person.y, x, y, RAY, person.door):
            break
        if bent and barriers.has_shut_leaves:
            share, finish = _share_until_exit(targets, person, x - person.x, y - person.y)
            if share <= 1.0 and finish >= 0 and _is_shut_leaf(barriers, person, finish):
                break
        put(neighbours, me, x, y)
        move.made += run * (ux * move.ux + uy * move.uy)
        if _share_until_exit(targets, person, x - person.x, y - person.y)[0] <= 1.0:
            move.made = move.length  # they have left; moving on beyond a doorway could lead back in through the wall
            break
        if work.blockers[leg] >= 0:
            dx, dy = normal_x, normal_y
        elif wall >= 0:
            touch_x, touch_y = nearest_point(snapshot.walls.segments[wall], x, y)
            dx, dy = touch_x - x, touch_y - y
        elif leaf >= 0:
            touch_x, touch_y = nearest_point(targets.finishes[leaf], x, y)
            dx, dy = touch_x - x, touch_y - y
        elif guard != NONE:
            line = barriers.network.lines.segments[guard]
            side = math.copysign(1.0, uy * line.ux - ux * line.uy)
            dx, dy = -side * line.uy, side * line.ux
        else:
            break
        normal_x, normal_y, _ = unit(dx, dy)
        sideways = move.uy * normal_x - move.ux * normal_y
        ux, uy = (-normal_y, normal_x) if sideways > 0.0 else (normal_y, -normal_x)
        ux, uy = ux - LEAN * normal_x, uy - LEAN * normal_y
        length = (length - run) * abs(sideways)
    work.band.drift = max(work.band.drift, norm(body.x - person.x, body.y - person.y))


@inline
def _is_shut_leaf(barriers: Barriers, person: Record, finish: int) -> bool:
    """Tell whether a finish line is the other half of a person's double door, and has been shut."""
    leaf = barriers.targets.finish_of[finish]
    return leaf != person.target and barriers.network.shut[leaf] and math.isnan(person.exit_time)


@helper
def _run_to_guard(
    network: Network, person: Record, body: Record, ux: float, uy: float, run: float, gives_way: bool
) -> tuple[float, int]:
    """Find how far within `run` a body meets a door or stair that is not open to it, and that approach; or infinity."""
    passed, x, y, covered = person.permit if person.permit != NONE else NO_DOOR, body.x, body.y, 0.0
    for _ in range(MOST_PASSINGS):
        until, approach = sweep(network.lines, x, y, ux, uy, run - covered + 1e-6, 0.0, passed)
        if approach == NONE:
            break
        stretch = network.stretch_of[approach]
        is_unusable = stretch != NONE and network.tolls[person.access, stretch] == math.inf
        may_pass = approach == person.permit or (gives_way and _is_way_back(network, person, approach))
        if is_unusable or (network.guarded[approach] and not may_pass):
            return min(covered + until, run), approach
        x, y = x + until * ux + network.leaps[approach].shift, y + until * uy
        passed, covered = approach, covered + until
    return math.inf, NONE


@inline
def _is_way_back(network: Network, person: Record, approach: int) -> bool:
    """Tell whether an approach leads back through an open two-way door that a person has just passed."""
    came_by = network.stretch_of[approach ^ 1]
    if came_by == NONE or network.stretch_of[approach] == NONE or network.leaps[approach].surface != NONE:
        return False
    stretch = network.stretches[came_by]
    return stretch.stream == person.last_stream and stretch.queue != NONE and not network.shut[stretch.queue]


@inline
def _settle(snapshot: Snapshot, barriers: Barriers, me: int, person: Record) -> None:
    """Make the body's move the person's own, and note where and when they reach their exit."""
    body = snapshot.neighbours.bodies[me]
    dx, dy, period = body.x - person.x, body.y - person.y, snapshot.neighbours.period
    person.vx, person.vy = dx / snapshot.time_step, dy / snapshot.time_step
    targets, west = barriers.targets, barriers.west
    share, finish = _share_until_exit(targets, person, dx, dy)
    person.walked += min(share, 1.0) * norm(dx, dy) * math.isnan(person.exit_time)
    if share <= 1.0:
        person.exit_time = (snapshot.step + share) * snapshot.time_step
        person.exit_x, person.exit_y = person.x + share * dx, person.y + share * dy
    person.x, person.y = body.x, body.y
    if share <= 1.0 and finish >= 0 and targets.walk_on[person.target]:
        step_outside(person, targets.finishes[finish], dx, dy, targets.walk_on[person.target])
    elif share <= 1.0:
        person.goal_x, person.goal_y = person.x, person.y
        put(snapshot.neighbours, me, body.x, math.inf)  # out of everyone's way
    if period and not west <= person.x < west + period:
        person.x = west + (person.x - west) % period
        person.waypoint = NO_WAYPOINT


@inline
def _share_until_exit(targets: Targets, person: Record, dx: float, dy: float) -> tuple[float, int]:
    """The share of a move after which the person leaves, or infinity; and the finish line that they cross, or -1."""
    if person.barred or person.target >= targets.exit_count or not math.isnan(person.exit_time):
        return math.inf, -1
    if person.waypoint == ARRIVED:
        return 0.0, -1
    return _first_finish(targets, person.target, person.x, person.y, dx, dy)


@inline
def _first_finish(targets: Targets, target: int, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    least, first = math.inf, -1
    for index in range(targets.first_finish[target], targets.first_finish[target + 1]):
        share = crossing(targets.finishes[index], x, y, dx, dy)
        if share < least:
            least, first = share, index
    return least, first
