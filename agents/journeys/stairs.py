"""What stairs, ramps and escalators do to those on them."""

import math

import numpy as np

from spaces.building.connectors import BOTH_WAYS, UP
from spaces.building.slopes import footing
from spaces.crowd.people import CARRIED, FREE
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import unit
from spaces.kernels.jit import Array, Record, inline, lean_kernel
from spaces.routing.network import NONE, SHUT
from spaces.space import Space

STEEPEST = 2.0  # the inside of a winding flight counts as no steeper
WALKER_DRAW = purpose("walks on escalators")


class Stairs:
    def __init__(self, space: Space) -> None:
        self._space, stairs = space, space.atlas.structure.stairs
        self._due_to_stop = {n: s for n, s in enumerate(stairs) if s.direction != BOTH_WAYS and s.stops < math.inf}
        self._started = False

    def start_and_stop(self, now: float) -> bool:
        """Returns whether any escalator has. One that is going to stop is shut against its direction until then."""
        stopping = [number for number, stair in self._due_to_stop.items() if now >= stair.stops]
        changed = stopping if self._started else list(self._due_to_stop)
        for number in changed:
            self._set_running(number, number not in stopping)
        self._due_to_stop = {number: s for number, s in self._due_to_stop.items() if number not in stopping}
        self._started = True
        return bool(changed)

    def slow(self) -> None:
        space = self._space
        _set_paces(space.present, space.people, space.atlas.surfaces, space.seed)

    def carry(self) -> None:
        """Call this once people have decided."""
        space = self._space
        if space.atlas.surfaces["belt"].any():
            _carry(space.present, space.people, space.atlas.surfaces)

    def _set_running(self, number: int, running: bool) -> None:
        space, network, side = self._space, self._space.ways.network, int(self._due_to_stop[number].direction == UP)
        gaps = space.building.bottlenecks
        against = np.array([2 * n + side for n, gap in enumerate(gaps) if gap.joint and gap.joint.connector == number])
        network.guarded[against], stretches = running, network.stretch_of[against]
        stretches = stretches[stretches != NONE]
        network.tolls[:, stretches] = network.tolls[:, stretches] % SHUT + SHUT * running
        space.atlas.surfaces["belt"][space.atlas.surfaces["connector"] == number] *= running


@inline
def _uphill(surface: Record, person: Record) -> tuple[float, float, float]:
    """The direction in which the flight under someone rises, and its slope there."""
    _, along_x, along_y = footing(surface, person.x, person.y)
    ux, uy, gradient = unit(along_x, along_y)
    return ux, uy, min(surface.rise * gradient, STEEPEST)


@inline
def _belt_in_plan(surface: Record, slope: float) -> float:
    return surface.belt / math.sqrt(1.0 + slope * slope)


@lean_kernel
def _set_paces(rows: Array, people: Array, surfaces: Array, seed: int) -> None:
    """Each metre of height takes as long as `climb` or `descent` metres on the level. An escalator adds its speed."""
    for row in rows:
        person = people[row]
        surface = surfaces[person.surface]
        person.control = FREE if person.control == CARRIED else person.control
        if not surface.is_flight:
            continue
        ux, uy, slope = _uphill(surface, person)
        climbs = (person.goal_x - person.x) * ux + (person.goal_y - person.y) * uy > 0.0
        person.slowdown = 1.0 / (1.0 + slope * (surface.climb if climbs else surface.descent))
        if surface.belt:
            stands = uniform(seed, row, 0, WALKER_DRAW) >= surface.walkers
            carried = abs(_belt_in_plan(surface, slope)) / max(person.desired_speed, 0.01)
            person.slowdown = carried if stands else carried + person.slowdown
            person.control = CARRIED if stands and person.control == FREE else person.control


@lean_kernel
def _carry(rows: Array, people: Array, surfaces: Array) -> None:
    """Those who stand go with the steps, and those who walk go no slower."""
    for row in rows:
        person = people[row]
        surface = surfaces[person.surface]
        if surface.belt:
            ux, uy, slope = _uphill(surface, person)
            belt = _belt_in_plan(surface, slope)
            if person.control != FREE:
                person.wish_x, person.wish_y, person.heading = 0.0, 0.0, math.atan2(belt * uy, belt * ux)
            lacking = max(0.0, 1.0 - (person.wish_x * ux + person.wish_y * uy) / belt) * belt
            person.wish_x, person.wish_y = person.wish_x + lacking * ux, person.wish_y + lacking * uy
            person.stride_limit = math.inf
