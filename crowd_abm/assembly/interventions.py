"""What Python code changes during a run: who is in it, where they go, and what is open."""

from collections.abc import Sequence
from typing import Any

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.brain import head_for_goal
from agents.distributions import FASTEST
from agents.journeys.conditions import Conditions
from crowd_abm.assembly.journeys import familiar_exits
from crowd_abm.assembly.newcomer import Newcomer
from crowd_abm.checks.journeys import far_side
from crowd_abm.inputs.messages import choices
from crowd_abm.scenario.scenario import Scenario
from spaces.crowd.people import NO_TARGET
from spaces.crowd.rows import with_row
from spaces.errors import CrowdError
from spaces.kernels.jit import Array


class Interventions:
    """Each is checked before anything changes. `setup` has the repeated floors written out."""

    def __init__(self, model: mesa.Model, setup: Scenario, conditions: Conditions) -> None:
        self._model, self._setup, self._conditions = model, setup, conditions
        self._space, self._journeys = model.space, model.journeys
        self._queue_names = [table.name for table in (*setup.exits, *setup.doors)]
        self.log: list[dict[str, Any]] = []
        """The `time`, `action` and `subject` of each, for the results."""

    def note(self, action: str, subject: int | str) -> None:
        self.log.append({"time": self._now, "action": action, "subject": subject})

    def add(self, pos: ArrayLike, floor: str | None, crowd: str | None, exit_: str | None, speed: float | None) -> int:
        """Returns their row."""
        space, agents = self._space, self._model.crowd_agents
        index, floor_number = self._crowd_and_floor(crowd, floor)
        if speed is not None and not 0 < speed <= FASTEST:
            raise CrowdError(f"desired_speed: must be above 0 and at most {FASTEST:g} m/s, not {speed!r}.")
        newcomer = Newcomer(self._setup, index, agents.parameters[index], space)
        itinerary = self._journeys.itineraries[index]
        usual = NO_TARGET if itinerary.exit is None else itinerary.exit
        target, spot = usual if exit_ is None else self._exit_number(exit_), newcomer.spot_near(pos, floor_number)
        first = itinerary.targets(0, space) if itinerary.via or target == NO_TARGET else [target]
        refuges = [] if exit_ else [space.target_of[refuge.name] for refuge in self._setup.refuges]
        if np.isinf(space.lengths_from(spot, np.array([*first, *refuges]), int(newcomer.person["access"][0]))).all():
            goal = repr(space.places[first[0]].name) if len(first) == 1 or itinerary.via else "any exit"
            raise CrowdError(f"pos: there is no way from there to {goal}.")
        if exit_ is not None and itinerary.via:
            self._check_last_leg(index, int(newcomer.person["access"][0]), target)
        if speed is not None:
            newcomer.person["desired_speed"] = speed

        rows = self._add_row(newcomer, target, floor_number)
        space.enter(rows, spot, self._now)
        self._journeys.set_off(int(rows[0]))
        head_for_goal(space, rows)
        space.freeze(space.step)
        agents.add_agents(rows)
        self._go_on("added", int(rows[0]) + 1)
        return int(rows[0])

    def redirect(self, row: int, name: str | None) -> None:
        space, journeys = self._space, self._journeys
        target = NO_TARGET if name is None else self._exit_number(name)
        if journeys.refuges and journeys.refuges.is_bound_for_one(row):
            raise CrowdError(f"Pedestrian {row + 1} is at a refuge, or on the way to one.")
        is_due = name is not None and journeys.is_making_for_an_exit(row)
        if is_due and np.isinf(space.walking_distances(np.array([row]), np.array([target]))).all():
            raise CrowdError(f"Pedestrian {row + 1} has no way to the exit {name!r}.")
        if name is not None and not is_due:
            self._check_last_leg(space.people["crowd"][row], space.people["access"][row], target)
        journeys.redirect(row, target)
        self._go_on("redirected", row + 1)

    def is_open(self, name: str) -> bool:
        return self._conditions.is_open(self._queue(name), self._now)

    def shut_at(self, time: float) -> list[str]:
        """The exits and doors that are shut at a time, by their present opening hours."""
        return [
            self._queue_names[queue]
            for queue in self._conditions.shuttable.tolist()
            if not self._conditions.is_open(queue, time)
        ]

    def set_open(self, name: str, is_open: bool) -> None:
        queue, journeys = self._queue(name), self._journeys
        self._conditions.set_open(queue, is_open, self._now)
        if journeys.knowledge:
            journeys.knowledge.may_shut(queue)
        if journeys.refuges:
            journeys.refuges.last_opening = self._conditions.last_opening
        self._go_on("opened" if is_open else "shut", name)

    @property
    def _now(self) -> float:
        return round(self._space.step * self._space.time_step, 9)

    def _check_last_leg(self, crowd: int, access: int, exit_: int) -> None:
        space, last = self._space, self._journeys.itineraries[crowd].via[-1]
        starts = far_side(last, space.building.for_body(space.ways.accesses.kinds[access].needs.radius))
        if np.isinf(space.lengths_from(starts, np.array([exit_]), access)).all():
            place = self._setup.crowds[crowd].via[-1]
            raise CrowdError(f"There is no way from {place!r} to the exit {space.exits[exit_].name!r}.")

    def _go_on(self, action: str, subject: int | str) -> None:
        """A run that had emptied, or was stuck, can go on."""
        model = self._model
        self.note(action, subject)
        if model.remaining and (model.evacuation_time is not None or model.progress.stuck):
            model.evacuation_time, model.running = None, self._now < self._setup.run.duration - 1e-9
            model.progress.start_afresh(self._now)

    def _add_row(self, newcomer: Newcomer, exit_: int, floor: int) -> Array:
        model, space, journeys, crowd = self._model, self._space, self._journeys, newcomer.crowd
        space.add_row(newcomer.person)
        if journeys.knowledge:
            familiar = familiar_exits(crowd, space) | (np.arange(len(space.exits)) == exit_)
            journeys.knowledge.add_row(familiar, crowd.knows is not None, newcomer.follows)
        journeys.add_row(exit_, newcomer.temperament, self._setup.takes_quickest_routes(crowd))
        self._conditions.add_row(newcomer.occupant.gaits, int(newcomer.occupant.lift_places[0]))
        for brain in dict.fromkeys(model.crowd_agents.brains):
            brain.add_row()
        model.occupants.add_row(newcomer.occupant)
        model.measures.add_row(floor)
        model.progress.add_row()
        model.due_times = with_row(model.due_times, self._now)
        return np.array([len(space.people) - 1])

    def _crowd_and_floor(self, crowd: str | None, floor: str | None) -> tuple[int, int]:
        """A crowd on a repeated floor has a table for each."""
        crowds, floors = self._setup.crowds, self._space.atlas.floor_names
        if floor is None and len(floors) > 1:
            raise CrowdError(f"floor: say which floor they are on. {choices('', floors)}")
        number = 0 if floor is None else _number_of("floor", floor, floors)
        name = crowds[0 if crowd is None else _number_of("crowd", crowd, [table.name for table in crowds])].name
        named = [index for index, table in enumerate(crowds) if table.name == name]
        return next((index for index in named if crowds[index].floor == floors[number]), named[0]), number

    def _exit_number(self, name: str) -> int:
        return _number_of("exit", name, [exit_.name for exit_ in self._space.exits])

    def _queue(self, name: str) -> int:
        return _number_of("exit or door", name, self._queue_names)


def _number_of(noun: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise CrowdError(f"There is no {noun} {name!r}. {choices(str(name), names)}")
    return names.index(name)
