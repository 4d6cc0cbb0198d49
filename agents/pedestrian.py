"""The Mesa agent: a view of one row of the arrays that the kernels work on."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import mesa
import numpy as np
from numpy.typing import ArrayLike

from agents.brain import Brain
from agents.own_columns import NUMBER
from agents.parameters import WalkingParameters
from spaces.crowd.activities import ACTIVITY_NAMES
from spaces.crowd.people import CARRIED, FREE, GUIDED, NO_TARGET, STANDING
from spaces.crowd.snapshot import visible_rows
from spaces.errors import CrowdError
from spaces.kernels.jit import Array, Record
from spaces.surfaces.structure import NO_CONNECTOR


class _Overridable:
    """A property in whose place a program may keep a value of its own, as it could before the name was ours."""

    def __init__(self, getter: Callable[[Any], Any]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        return self if agent is None else self._getter(agent)


class Pedestrian(mesa.Agent):
    """One person. The model creates them as they enter and removes them as they leave.

    Each step, the class's compiled `brain_class` decides for all members together. To decide in plain
    Python, subclass any pedestrian class and override `decide`. Lengths are in metres, times in
    seconds and headings in radians, anticlockwise from the x axis.
    """

    parameters_class: ClassVar[type[WalkingParameters]] = WalkingParameters
    brain_class: ClassVar[type[Brain]] = Brain
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"paper": {}, "measured": {}}
    """For each preset, the parameters that differ from their defaults."""

    _is_due = True  # whether their walking model decides in this step
    _wish_from: str | None = None  # "step", if an override of it has set the last wish
    _has_wished = False

    def __init__(self, model: mesa.Model, row: int) -> None:
        self._row = row
        super().__init__(model)
        self.unique_id = row + 1

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Give the value in a column that one of the scenario's rule bases sets."""
            behaviours = getattr(vars(self).get("model"), "features", {}).get("behaviours")
            if behaviours and name in behaviours.added:
                return behaviours.read(name, self._row)
            return object.__getattribute__(self, name)

    def step(self) -> None:
        """Do what this person does in each step. Unless an override sets `wish`, they walk on as `decide` says."""
        if self._is_due:
            self.wish = self.decide()
            self._wish_from = None

    def decide(self) -> ArrayLike:
        """Give the velocity (vx, vy) that this person wishes for. The movement layer grants what it can.

        In an override, `super().decide()` gives what the compiled model would do.
        """
        return self.wish

    def rates(self) -> Mapping[tuple[str, ...], float]:
        """Give how often a second this person goes from one state of their `States` to another, by the pair."""
        return {}

    def go_to(self, goal: "str | ArrayLike | Pedestrian", floor: str | None = None) -> None:
        """Order this person to a named place, a point or a person. A point is on their own floor by default."""
        self._order_book.go_to(self, goal, floor)
        self.model.interventions.note_from_outside("ordered", self.unique_id)

    def follow(self, person: "Pedestrian") -> None:
        """Order this person to keep behind another, and to leave by the same exit."""
        self._order_book.follow(self, person)
        self.model.interventions.note_from_outside("ordered", self.unique_id)

    def wait(self, seconds: float | None = None) -> None:
        """Order this person to stand for some time, or until the order is cancelled."""
        self._order_book.wait(self, seconds)
        self.model.interventions.note_from_outside("ordered", self.unique_id)

    def cancel(self) -> None:
        """Drop all this person's orders, so that they go on with their journey."""
        if self._order_book.tasks_of(self._row):
            self._order_book.cancel(self._row)
            self.model.interventions.note_from_outside("ordered", self.unique_id)

    @_Overridable
    def orders(self) -> list[str]:
        """List in words the orders that this person has yet to carry out, the present one first."""
        return self.model.features["orders"].tasks_of(self._row) if math.isnan(self._state["exit_time"]) else []

    @_Overridable
    def activity(self) -> str:
        """Name what this person is doing: walking, waiting, queueing, riding, searching, helping or sheltering."""
        return ACTIVITY_NAMES[self._state["activity"]]

    def explain(self) -> dict[str, Any]:
        """Tell what this person is doing and why, what sets their next velocity, and what their model perceives.

        The `activity` comes first, with its `reason`, and `velocity_from` names what has the last word. If that is not
        the walking model, the rest is what the model would do. `ways` are those that this person weighs.
        """
        row, journeys = self._row_on_floor(), self.model.journeys
        reason = self.model.space.activities.reason_of(row)
        own_code = self._wish_from or ("model" if type(self).decide is Pedestrian.decide else "decide")
        thought = {
            "activity": ACTIVITY_NAMES[reason.activity],
            "reason": reason.words,
            "velocity_from": own_code if reason.hold == FREE else reason.source,
            "speed_factors": self.model.conditions.speed_factors_of(row),
            "tasks": journeys.tasks_of(row),
        }
        thought |= self._brain.explain(row) | {"ways": journeys.route_choice.ways_of(row)}
        if reason.hold != FREE:
            carried = self.model.conditions.belt_speed_of(row)
            thought |= {
                "speed": carried or math.hypot(*self._vector("guide_x", "guide_y")),
                "speed_from": reason.source,
            }
        rules = thought.get("rules", {}) | journeys.exit_choice_of(row).explain(row)
        for own in (feature.explain(row) for feature in self.model.features.values()):
            thought, rules = thought | own, rules | own.get("rules", {})
        return thought | ({"rules": rules} if rules else {})

    def exit_scores(self) -> dict[str, float]:
        """How this person's exit choice rates each exit now; the highest wins. Empty if they have no choice."""
        scores = self.model.journeys.exit_scores(self._row_on_floor())
        return {exit_.name: score for exit_, score in zip(self.model.space.exits, scores, strict=False)}

    def gate_scores(self) -> dict[str, float]:
        """The seconds that this person would expect each gate ahead to take, as they weigh them. Empty if none."""
        return self.model.features["gates"].scores(self._row_on_floor())

    def neighbours(self, distance: float) -> list["Pedestrian"]:
        """The people whose centres are within `distance`, on any side, unless a wall hides them."""
        (body,) = self.model.space.bodies_of(np.array([self._row_on_floor()]))
        rows = visible_rows(self.model.space.snapshot, body, float(distance))
        return [
            self.model.pedestrian(row + 1)
            for row in rows[np.isnan(self.model.space.people["exit_time"][rows])].tolist()
        ]

    def remove(self) -> None:
        """Take this person off the floor. They count as having left now, by no exit."""
        if math.isnan(self._state["exit_time"]):
            self.model.journeys.withdraw(self._row)
            self.model.interventions.note("removed", self.unique_id)
        self.model.crowd_agents.agents.pop(self._row, None)
        super().remove()

    @property
    def pos(self) -> Array:
        """In the plan's coordinates, on whichever floor."""
        return self._vector("x", "y") - self._shift

    @pos.setter
    def pos(self, value: None) -> None:
        if value is not None:  # Mesa's constructor assigns None
            raise AttributeError("Only the movement layer moves people. Return a velocity from decide().")

    @property
    def floor(self) -> str:
        """The name of the floor that this person is on; on a stair or in a lift, of the nearest that it serves."""
        return self.model.space.atlas.floor_names[int(self.model.space.floors_of(self._row))]

    @property
    def height(self) -> float:
        """Of the ground under their feet, measured like a floor's `elevation`."""
        return float(self._state["height"])

    @property
    def connector(self) -> str | None:
        """The name of the stair, ramp, escalator or lift that this person is on."""
        number = self.model.space.connectors_of(self._row)
        return None if number == NO_CONNECTOR else self.model.space.atlas.structure.connectors[number].name

    @property
    def velocity(self) -> Array:
        """The displacement in the last step, over the step's duration."""
        return self._vector("vx", "vy")

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def heading(self) -> float:
        return float(self._state["heading"])

    @property
    def wish(self) -> Array:
        """The velocity last decided on."""
        return self._vector("wish_x", "wish_y")

    @wish.setter
    def wish(self, velocity: ArrayLike) -> None:
        try:
            vx, vy = np.asarray_chkfinite(velocity, dtype=float).reshape(2)
        except (TypeError, ValueError):
            name = type(self).__name__
            raise CrowdError(f"{name}.decide() must give two finite numbers (vx, vy), not {velocity!r}.") from None
        if not self._is_due:
            return
        self._has_wished, self._wish_from = True, "step"
        is_new = (vx, vy) != (self._state["wish_x"], self._state["wish_y"])  # else rounding would turn the heading
        self._state["wish_x"], self._state["wish_y"] = vx, vy
        if is_new and (vx or vy):
            self._state["heading"] = math.atan2(vy, vx)

    @property
    def desired_speed(self) -> float:
        return float(self._state["desired_speed"])

    @desired_speed.setter
    def desired_speed(self, speed: float) -> None:
        if not (isinstance(speed, NUMBER) and 0 <= speed < math.inf):
            raise CrowdError(f"desired_speed must be 0 or more, not {speed!r}.")
        self._state["desired_speed"] = speed

    @property
    def radius(self) -> float:
        """Half the depth of the body, from chest to back."""
        return float(self._state["radius"])

    @property
    def shoulder_width(self) -> float:
        """That of a round body is twice its radius."""
        return 2 * float(self._state["half_width"])

    @property
    def goal(self) -> Array:
        """The point to walk straight at: the next corner of the route, or the exit."""
        return self.model.space.goals(np.array([self._row]))[0] - self._shift

    @property
    def goal_direction(self) -> Array:
        """A unit vector towards `goal`."""
        towards = self.goal - self.pos
        return towards / (math.hypot(*towards) or 1.0)

    @property
    def distance_left(self) -> float:
        """The walking distance that is left to `destination`."""
        if self._state["target"] == NO_TARGET and math.isnan(self._state["exit_time"]):
            return float(np.linalg.norm(np.diff(self.route, axis=0), axis=1).sum())
        return self.model.space.distance_left(self._row)

    @property
    def route(self) -> list[tuple[float, float]]:
        """The points from here to `destination`."""
        space = self.model.space
        return [(x, y) for x, y in space.atlas.in_plan(self.model.journeys.route_of(self._row)).tolist()]

    @property
    def exit(self) -> str | None:
        """The name of the exit that this person is heading for; None while they are bound for another place.

        Set it to send them, and their group, to another; or to None, to let them choose.
        """
        target, exits = self._state["target"], self.model.space.exits
        return exits[target].name if 0 <= target < len(exits) else None

    @exit.setter
    def exit(self, name: str | None) -> None:
        self.model.interventions.redirect(self._row_on_floor(), name)

    @property
    def destination(self) -> str | None:
        """The name of the exit or other place that this person is heading for now."""
        target = self._state["target"]
        return self.model.space.places[target].name if target >= 0 else None

    @property
    def held(self) -> str | None:
        """Is "standing", "guided" or "carried" while a wait, gate, lift or escalator overrides their own decision."""
        return {FREE: None, GUIDED: "guided", STANDING: "standing", CARRIED: "carried"}[self._state["hold"]]

    @property
    def temperament(self) -> str:
        """How this person weighs waiting against walking at gates."""
        return self.model.features["gates"].temperament_of(self._row)

    @property
    def crowd(self) -> str:
        """The name of this person's crowd."""
        return self.model.crowd_agents.names[self._state["crowd"]]

    @property
    def profile(self) -> str | None:
        return self.model.occupants.profile_of(self._row)

    @property
    def group(self) -> int | None:
        """The number that the members of this person's group share."""
        return self.model.features["groups"].number_of(self._row)

    @property
    def companions(self) -> list["Pedestrian"]:
        """The others of the group who are on the floor and still keep with this person."""
        rows, agents = self.model.features["groups"].members_with(self._row).tolist(), self.model.crowd_agents.agents
        return [agents[row] for row in rows if row != self._row and row in agents]

    @property
    def known_exits(self) -> list[str]:
        return self.model.features["knowledge"].known_exits(self._row)

    @property
    def found_shut(self) -> list[str]:
        """The exits and doors that this person has learnt are shut. Empty for those who know everything anyway."""
        return self.model.features["knowledge"].found_shut(self._row)

    @property
    def parameters(self) -> WalkingParameters:
        return self._brain.parameters

    @property
    def _state(self) -> Record:
        return self.model.space.people[self._row]

    @property
    def _order_book(self) -> Any:
        self._row_on_floor()
        return self.model.features["orders"]

    @property
    def _shift(self) -> tuple[float, float]:
        return self.model.space.atlas.shifts[self._state["surface"]], 0.0

    @property
    def _brain(self) -> Any:
        return self.model.crowd_agents.brains[self._state["crowd"]]

    def _vector(self, x: str, y: str) -> Array:
        state = self._state
        return np.array([state[x], state[y]])

    def _row_on_floor(self) -> int:
        if not math.isnan(self._state["exit_time"]):
            raise CrowdError(f"Pedestrian {self.unique_id} has left the floor.")
        return self._row


def decides_in_python(agent_class: type[Pedestrian]) -> bool:
    return agent_class.decide is not Pedestrian.decide or agent_class.step is not Pedestrian.step


def take_step(agent: Pedestrian, is_due: bool) -> None:
    """Call an agent's `step`, and then its `decide` if that has set no wish. Between decisions, the wish stays."""
    agent._is_due, agent._has_wished, agent._wish_from = is_due, False, None if is_due else agent._wish_from
    try:
        agent.step()
        if not agent._has_wished and type(agent).decide is not Pedestrian.decide and agent in agent.model.agents:
            Pedestrian.step(agent)
    finally:
        agent._is_due = True
