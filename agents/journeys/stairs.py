"""What stairs, ramps and escalators do to those on them."""

import math

import numpy as np

from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import CARRIED, ESCALATOR, FREE, LEVEL, STEPS
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, unit
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.routing.network import NONE, Network
from spaces.space import Space
from spaces.surfaces.connectors import BOTH_WAYS, CLIMB, DESCENT, UP
from spaces.surfaces.slopes import footing

STEEPEST = 2.0  # the inside of a winding flight counts as no steeper
BOARDING = 1.0  # m before an escalator, from which people line up with its steps
WALKER_DRAW = purpose("walks on escalators")
GAIT = np.dtype([(name, "f4") for name in ("stair_up", "stair_down", "ramp")])
"""A person's own speeds along the slope. Where one is NaN, it follows from their speed on the level."""
ON_FOOT, STANDS, WALKS = range(3)
STANDING_ON_AN_ESCALATOR = Reason(Activity.RIDING, CARRIED, "escalator", "Stands on an escalator, which carries them.")
WALKING_ON_AN_ESCALATOR = Reason(Activity.RIDING, FREE, "escalator", "Walks on an escalator, which adds its speed.")


class Stairs:
    """Sets people's paces on flights by the column "gait", and carries those on escalators."""

    def __init__(self, space: Space) -> None:
        self._space, stairs = space, space.atlas.structure.stairs
        self._has_belts = bool(space.atlas.surfaces["belt"].any())
        self._due_to_stop = {n: s for n, s in enumerate(stairs) if s.direction != BOTH_WAYS and s.stops < math.inf}
        self._started = False

    def start_and_stop(self, now: float) -> bool:
        """Stop the escalators that are due, and tell whether any has. Until then each is shut the other way."""
        stopping = [number for number, stair in self._due_to_stop.items() if now >= stair.stops]
        changed = stopping if self._started else list(self._due_to_stop)
        for number in changed:
            self._set_running(number, number not in stopping)
        self._due_to_stop = {number: s for number, s in self._due_to_stop.items() if number not in stopping}
        self._started = True
        return bool(changed)

    def slow(self) -> None:
        space, ground = self._space, (self._space.atlas.surfaces, self._space.ways.network)
        rows, riding = space.present, np.empty(len(space.present), np.int8)
        _set_paces(rows, space.people, space.columns["gait"], *ground, space.seed, space.time_step, riding)
        if self._has_belts:
            space.activities.begin(rows[riding == STANDS], STANDING_ON_AN_ESCALATOR)
            space.activities.begin(rows[riding == WALKS], WALKING_ON_AN_ESCALATOR)

    def carry(self) -> None:
        """Add the belts' speeds to the wishes, once people have decided."""
        space = self._space
        if space.atlas.surfaces["belt"].any():
            _carry(space.present, space.people, space.atlas.surfaces)

    def _set_running(self, number: int, running: bool) -> None:
        space, network, side = self._space, self._space.ways.network, int(self._due_to_stop[number].direction == UP)
        gaps = space.building.bottlenecks
        against = np.array([2 * n + side for n, gap in enumerate(gaps) if gap.joint and gap.joint.connector == number])
        network.guarded[against], stretches = running, network.stretch_of[against]
        space.ways.accesses.wrong_way[stretches[stretches != NONE]] = running
        space.atlas.surfaces["belt"][space.atlas.surfaces["connector"] == number] *= running


@inline
def _uphill(surface: Record, x: float, y: float) -> tuple[float, float, float]:
    """The direction in which a flight rises at a point, and its slope there."""
    _, along_x, along_y = footing(surface, x, y)
    ux, uy, gradient = unit(along_x, along_y)
    return ux, uy, min(surface.rise * gradient, STEEPEST)


@inline
def _belt_in_plan(surface: Record, slope: float) -> float:
    return surface.belt / math.sqrt(1.0 + slope * slope)


@inline
def _pace(surface: Record, person: Record, gait: Record, shift: float, stands: bool) -> float:
    """A metre of height takes as long as `climb` or `descent` metres on the level. An escalator adds its speed."""
    ux, uy, slope = _uphill(surface, person.x + shift, person.y)
    climbs = (person.goal_x - person.x) * ux + (person.goal_y - person.y) * uy > 0.0
    on_foot = 1.0 / (1.0 + slope * (surface.climb if climbs else surface.descent))
    own = (gait.stair_up if climbs else gait.stair_down) if surface.has_steps else gait.ramp
    if not math.isnan(own):  # a stair with speeds of its own slows everyone alike
        on_foot *= own / math.sqrt(1.0 + slope * slope) * (1.0 + slope * (CLIMB if climbs else DESCENT))
        on_foot = min(1.0, on_foot / max(person.desired_speed, 0.01))
    carried = abs(_belt_in_plan(surface, slope)) / max(person.desired_speed, 0.01)
    return carried if surface.belt and stands else carried + on_foot


@lean_kernel
def _set_paces(
    rows: Array,
    people: Array,
    gaits: Array,
    surfaces: Array,
    network: Network,
    seed: int,
    time_step: float,
    riding: Array,
) -> None:
    """Set the paces, and note by slot who is `riding`. A step onto a flight is slower for the part that is on it."""
    for slot, row in enumerate(rows):
        person, draw = people[row], uniform(seed, row, 0, WALKER_DRAW)
        surface = surfaces[person.surface]
        riding[slot] = ON_FOOT
        person.ground = ESCALATOR if surface.belt else STEPS if surface.has_steps else LEVEL
        if surface.is_flight:
            person.slowdown = _pace(surface, person, gaits[row], 0.0, draw >= surface.walkers)
            if surface.belt and person.hold == FREE:
                riding[slot] = STANDS if draw >= surface.walkers else WALKS
            continue
        before = (person.remaining - person.beyond) / max(person.desired_speed * person.slowdown * time_step, 1e-9)
        is_boarding = person.remaining - person.beyond < BOARDING
        if (before < 1.0 or is_boarding) and person.stretch >= 0 and network.stretches[person.stretch].approach != NONE:
            leap = network.leaps[network.stretches[person.stretch].approach]
            if leap.surface != NONE and surfaces[leap.surface].is_flight:
                flight = surfaces[leap.surface]
                pace = _pace(flight, person, gaits[row], leap.shift, draw >= flight.walkers)
                person.slowdown += (1.0 - clamp(before, 0.0, 1.0)) * (pace - person.slowdown)
                person.ground = ESCALATOR if flight.belt and is_boarding else person.ground


@lean_kernel
def belt_speed(person: Record, surfaces: Array) -> float:
    surface = surfaces[person.surface]
    return abs(_belt_in_plan(surface, _uphill(surface, person.x, person.y)[2])) if surface.belt else 0.0


@lean_kernel
def _carry(rows: Array, people: Array, surfaces: Array) -> None:
    """Those who stand go with the steps, and those who walk go no slower."""
    for row in rows:
        person = people[row]
        surface = surfaces[person.surface]
        if surface.belt:
            ux, uy, slope = _uphill(surface, person.x, person.y)
            belt = _belt_in_plan(surface, slope)
            if person.hold != FREE:
                person.wish_x, person.wish_y, person.heading = 0.0, 0.0, math.atan2(belt * uy, belt * ux)
            lacking = max(0.0, 1.0 - (person.wish_x * ux + person.wish_y * uy) / belt) * belt
            person.wish_x, person.wish_y = person.wish_x + lacking * ux, person.wish_y + lacking * uy
            person.stride_limit = math.inf


@lean_kernel
def slope_under(person: Record, surfaces: Array) -> float:
    """Give the slope of the flight that someone is on, or 0."""
    surface = surfaces[person.surface]
    return _uphill(surface, person.x, person.y)[2] if surface.is_flight else 0.0
