"""Walk no faster than the room to the person ahead allows."""

import math

from agents.fuzzy_logic.inference import Rules, ceiling, infer
from agents.walking.manners.comfort import mean_heading
from spaces.crowd.shape import extent
from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import least_of
from spaces.kernels.geometry import norm, short_way, wrap_angle
from spaces.kernels.jit import Array, Record, inline
from spaces.kernels.lanes import Flags, Lanes, where

QUICKENING = 0.3  # m/s by which someone who is held up expects to speed up
SLOWEST_RECKONED = 0.8  # m/s at which anyone expects to go on
MOVING = 0.1  # m/s; nobody follows someone slower of another stream, or a ring of them could wait for ever


@inline
def note_hindrances(
    snapshot: Snapshot, me: int, ux: float, uy: float, settings: Record, around: Array, out: Record
) -> None:
    """Note how each of those `around` hinders a person who walks about along (ux, uy).

    `lane` is how far to the side of one's path someone is still in the way. `allowance` is what is added to their gap:
    people edge past those whom they do not follow. `drift` is how far someone of another stream moves for each metre
    of one's own.
    """
    own = snapshot.neighbours.appearances[me]
    own_width = extent(own, -uy, ux) - settings.squeezing * out.keenness
    edging = out.comfort_distance + settings.edging_speed * settings.time_gap * out.gap_share
    for others in around:
        lead = _lead(others, own, snapshot.neighbours.period) & (others.to_go < math.inf)
        others.allowance = where(lead, 0.0, edging + max(-others.gap, 0.0))
        spare = where(others.in_stream, settings.elbow_room, settings.passing_room)
        others.lane = own_width + extent(others, -uy, ux) + spare
        if snapshot.neighbours.has_streams:
            lag = where(others.in_stream, 0.0, 1 / max(own.speed + QUICKENING, SLOWEST_RECKONED))
            others.drift_x, others.drift_y = lag * others.vx, lag * others.vy


@inline
def room_behind(dx: Lanes, dy: Lanes, ux: Lanes, uy: Lanes, gap: Lanes, lane: Lanes, comfort: float) -> Lanes:
    """Measure the room along a direction, beyond the comfort distance, that someone at (dx, dy) leaves.

    Towards the edge of the `lane` the comfort distance is given up, and the room counts for more and more.
    """
    off = abs(dy * ux - dx * uy) / lane
    spare = gap - comfort * (1.0 - (off * off) * (off * off))
    return where((dx * ux + dy * uy > 0.0) & (off < 1.0), max(spare, 0.0) / ((1.0 - off) * (1.0 - off)), math.inf)


@inline
def approach(ux: Lanes, uy: Lanes, drift_x: Lanes, drift_y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Give the direction in which one nears someone who drifts, and the metres that one walks for each of the gap."""
    stretch = 1.0 / max(norm(ux - drift_x, uy - drift_y), 1e-3)
    return (ux - drift_x) * stretch, (uy - drift_y) * stretch, stretch


@inline
def follow(ux: float, uy: float, has_streams: bool, rules: Rules, around: Array, out: Record) -> None:
    """Note in a CONDUCT the room along a direction, who limits it, and the speed that the rules allow for it."""
    room, leader = math.inf, -1
    for others in around:
        to_x, to_y, stretch = ux, uy, 1.0
        if has_streams:
            to_x, to_y, stretch = approach(ux, uy, others.drift_x, others.drift_y)
        gap = others.gap * stretch + others.allowance
        rooms = room_behind(others.dx, others.dy, to_x, to_y, gap, others.lane, out.comfort_distance)
        room, leader = least_of(where(others.are_seen, rooms, math.inf), others, room, leader)
    out.room, out.leader = room / out.gap_share, leader
    if out.room < ceiling(rules.book.following_speed, 0):
        out.following_speed = infer(rules.book.following_speed, (out.room,), rules.own)


@inline
def _lead(others: Record, own: Record, period: float) -> Flags:
    """Tell whom a person follows. Of two bound for one place the nearer leads, so the front of a queue never waits.

    Of two whose ways cross, it is the one in front along their mean heading, so that they never wait for each other.
    """
    are_nearer = (others.stream == own.stream) & (short_way(own.to_go - others.to_go, period) > 0.0)
    lead = are_nearer | ((others.stream != own.stream) & (others.last_stream == own.stream))
    crossing = ~others.in_stream & (others.speed > MOVING)
    if crossing:
        angle = wrap_angle(others.heading - own.heading)
        cos, sin = mean_heading(own, angle)
        lead |= crossing & (abs(angle) < math.pi / 2) & (others.dx * cos + others.dy * sin > 0.0)
    return lead
