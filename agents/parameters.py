"""Parameters that carry their unit, range and meaning, for validation and documentation alike."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from spaces.crowd.people import LARGEST_RADIUS, SMALLEST_RADIUS
from spaces.kernels.jit import Array, Record

WALK_ON = 3.0  # m; in the `measured` presets
OF_FOLLOWING = {
    *("comfort_distance", "closing_up", "elbow_room", "squeezing", "wariness", "edging_speed", "overtaking"),
    *("stair_distance", "stair_time_gap", "escalator_time_gap"),
}


def parameter(default: float, low: float, high: float, unit: str, description: str) -> Any:
    """Declare a number in a `Parameters` class. The default holds in every preset that leaves it out."""
    return Field(default, ge=low, le=high, description=description, json_schema_extra={"unit": unit})


def switch(default: bool, description: str) -> Any:
    return Field(default, description=description)


def retired(low: float, high: float, instead: str) -> Any:
    """Declare a number that earlier releases had. It is still accepted, and `instead` names what took its place."""
    return Field(0.0, ge=low, le=high, exclude=True, json_schema_extra={"instead": instead})


def with_default(name: str, base: type[BaseModel], default: float) -> Any:
    """Declare an inherited parameter again, with another default."""
    field = base.model_fields[name]
    return Field(default, description=field.description, json_schema_extra=field.json_schema_extra, **bounds(field))


def unless(condition: object, *names: str) -> set[str]:
    """Give the names of parameters that need a condition, if it does not hold."""
    return set() if condition else set(names)


def bounds(field: FieldInfo) -> dict[str, Any]:
    """A parameter's `ge` and `le`, if it has them."""
    return {side: getattr(rule, side) for side in ("ge", "le") for rule in field.metadata if hasattr(rule, side)}


class Parameters(BaseModel):
    """A frozen, validated set of parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def current_fields(cls) -> dict[str, FieldInfo]:
        """List the parameters that are not retired."""
        return {name: field for name, field in cls.model_fields.items() if not field.exclude}

    @classmethod
    def successors(cls) -> dict[str, str]:
        """Say for each retired parameter what has taken its place."""
        extras = {name: field.json_schema_extra for name, field in cls.model_fields.items() if field.exclude}
        return {name: str(extra["instead"]) for name, extra in extras.items() if isinstance(extra, dict)}

    @classmethod
    def carried_over(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Add to a table of values those that its retired parameters stand for."""
        return dict(values)

    def without_effect(self) -> set[str]:
        """Name the parameters that do next to nothing while the others are as they are. The app leaves them out."""
        return set()

    @model_validator(mode="before")
    @classmethod
    def _carry_over(cls, values: Any) -> Any:
        return cls.carried_over(values) if isinstance(values, Mapping) else values

    def as_record(self) -> Record:
        """The numbers and switches in a form that kernels read by name."""
        current = self.current_fields()
        numbers = {name: value for name, value in self if isinstance(value, int | float) and name in current}
        dtype = [(name, "i8" if type(self).model_fields[name].annotation is int else "f8") for name in numbers]
        return np.array([tuple(numbers.values())], dtype)[0]


class WalkingParameters(Parameters):
    """What every walking model has."""

    radius: float = parameter(0.25, SMALLEST_RADIUS, LARGEST_RADIUS, "m", "Radius of the body, or half its depth.")
    compression: float = parameter(0.0, 0.0, 0.5, "", "The share of the body that can be squeezed away.")
    time_step: float = parameter(0.5, 0.01, 1.0, "s", "Time from one decision to the next.")
    give_way_speed: float = parameter(0.75, 0.05, 2.0, "m/s", "Speed of a step aside for someone who is held up.")
    walk_on: float = parameter(0.0, 0.0, 10.0, "m", "How far those who have left by a door walk on outside.")
    doorway_flow: float = parameter(0.0, 0.0, 10.0, "1/(m s)", "The most that an exit in a wall passes; 0 is no limit.")

    @model_validator(mode="after")
    def _core_is_large_enough(self) -> Self:
        if self.radius * (1 - self.compression) < SMALLEST_RADIUS:
            raise ValueError(f"a squeezed body must keep a radius of {SMALLEST_RADIUS} m. Lower `compression`")
        return self

    @property
    def heeds_desired_speed(self) -> bool:
        return True

    def draw_radii(self, count: int, rng: np.random.Generator) -> Array:
        return np.full(count, self.radius)


class FollowingParameters(WalkingParameters):
    """What the continuous models can add to their papers, to walk as real crowds do."""

    solid_bodies: bool = switch(True, "Bodies stop each other and give way. Otherwise only steering keeps them apart.")
    shoulder_width: float = parameter(0.0, 0.0, 0.7, "m", "Width of the body, if that is more than its depth.")
    time_gap: float = parameter(0.0, 0.0, 3.0, "s", "Time kept to the person ahead at a stroll; 0 switches it off.")
    comfort_distance: float = parameter(0.0, 0.0, 0.6, "m", "The gap to the person ahead at which calm people stand.")
    closing_up: float = parameter(0.0, 0.0, 1.0, "", "The share of that distance which keen people give up.")
    elbow_room: float = parameter(0.0, 0.0, 0.6, "m", "Someone this close to one's path counts as being ahead.")
    squeezing: float = parameter(0.0, 0.0, 0.15, "m", "So much narrower a path keen people make do with.")
    wariness: float = parameter(0.0, 0.0, 10.0, "", "How much more room people keep when others cut across their way.")
    stair_distance: float = parameter(0.0, 0.0, 0.6, "m", "The comfort distance on steps and escalators.")
    stair_time_gap: float = parameter(0.0, 0.0, 3.0, "s", "The time gap on steps; 0 is `time_gap`.")
    escalator_time_gap: float = parameter(0.0, 0.0, 3.0, "s", "The same in stepping onto an escalator.")
    edging_speed: float = parameter(0.5, 0.05, 2.0, "m/s", "Speed at which people edge past those they do not follow.")
    wall_gap: float = parameter(0.0, 0.0, 0.5, "m", "The gap kept between a shoulder and a wall where there is room.")
    overtaking: float = parameter(0.0, 0.0, 1.0, "", "The share of the turn towards more room that people make.")
    look_ahead: float = parameter(3.0, 0.5, 10.0, "s", "How far ahead people foresee whom they will meet.")
    passing_room: float = parameter(0.0, 0.0, 1.0, "m", "Gap to make in passing another stream; 0 switches it off.")
    detour: float = parameter(0.0, 0.0, 60.0, "degrees", "The turn round a thick knot of people; 0 switches it off.")
    bear_right: float = parameter(0.0, 0.0, 90.0, "degrees", "The turn of someone whom an oncoming crowd has stopped.")
    reaction_time: float = parameter(0.0, 0.0, 2.0, "s", "The lag with which people change pace and course for others.")
    stride_time: float = parameter(0.0, 0.0, 2.0, "s", "The time that a paper's step stands for; 0 is `time_step`.")
    most_heeded: int = parameter(0, 0, 1000, "", "In a crush only about so many of the nearest count; 0 is all.")
    corner_berth: float = parameter(
        0.0, 0.0, 1.0, "", "The share of their distance from a wall that people keep at its corner."
    )
    hardest_bump: float = retired(0.0, 5.0, 'the `friction` of "social-force", which makes real clogs')
    standing_gap: float = retired(0.0, 0.5, "`comfort_distance`, which gets its value")
    stair_gap: float = retired(-0.6, 0.6, "`stair_distance`, which cannot be negative")
    foresight: float = retired(0.0, 2.0, 'the rule base "following", which `time_gap` scales')
    oncoming_gap: float = retired(0.0, 3.0, '`edging_speed` and the rule base "passing"')

    @classmethod
    def carried_over(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Let `standing_gap` stand for both distances, unless the table gives them itself."""
        gap, more = values.get("standing_gap"), values.get("stair_gap", 0.0)
        if not (isinstance(gap, int | float) and isinstance(more, int | float) and 0.0 <= gap <= 0.5):
            return dict(values)
        on_steps = min(max(gap + more, 0.0), 0.6)
        return {"comfort_distance": gap, "stair_distance": on_steps, **values}

    def without_effect(self) -> set[str]:
        return unless(self.time_gap, *OF_FOLLOWING) | (
            unless(self.comfort_distance, "closing_up")
            | unless(self.passing_room or self.detour, "look_ahead")
            | unless(self.solid_bodies, "give_way_speed")
        )

    @property
    def has_manners(self) -> bool:
        return any((self.time_gap, self.passing_room, self.detour, self.bear_right, self.shoulder_width))
