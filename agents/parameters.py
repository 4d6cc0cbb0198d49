"""Parameters that carry their unit, range and meaning, for validation and documentation alike."""

from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from spaces.crowd.people import LARGEST_RADIUS, SMALLEST_RADIUS
from spaces.kernels.jit import Array, Record

WALK_ON = 3.0  # m; in the `measured` presets


def parameter(default: float, low: float, high: float, unit: str, description: str) -> Any:
    """Declare a number in a `Parameters` class. The default holds in every preset that leaves it out."""
    return Field(default, ge=low, le=high, description=description, json_schema_extra={"unit": unit})


def switch(default: bool, description: str) -> Any:
    return Field(default, description=description)


def with_default(name: str, base: type[BaseModel], default: float) -> Any:
    """Declare an inherited parameter again, with another default."""
    field = base.model_fields[name]
    return Field(default, description=field.description, json_schema_extra=field.json_schema_extra, **bounds(field))


def bounds(field: FieldInfo) -> dict[str, Any]:
    """A parameter's `ge` and `le`, if it has them."""
    return {side: getattr(rule, side) for side in ("ge", "le") for rule in field.metadata if hasattr(rule, side)}


class Parameters(BaseModel):
    """A frozen, validated set of parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def as_record(self) -> Record:
        """The numbers and switches in a form that kernels read by name."""
        numbers = {name: value for name, value in self if isinstance(value, int | float)}
        dtype = [(name, "i8" if type(self).model_fields[name].annotation is int else "f8") for name in numbers]
        return np.array([tuple(numbers.values())], dtype)[0]


class WalkingParameters(Parameters):
    """What every walking model has."""

    radius: float = parameter(0.25, SMALLEST_RADIUS, LARGEST_RADIUS, "m", "Radius of the body.")
    compression: float = parameter(0.0, 0.0, 0.5, "", "The share of the radius that can be squeezed away.")
    time_step: float = parameter(0.5, 0.01, 1.0, "s", "Time from one decision to the next.")
    give_way_speed: float = parameter(0.75, 0.05, 2.0, "m/s", "Speed of a step aside for someone who is held up.")
    walk_on: float = parameter(0.0, 0.0, 10.0, "m", "How far those who have left by a door walk on outside.")
    doorway_flow: float = parameter(0.0, 0.0, 10.0, "1/(m s)", "The most that an exit in a wall passes; 0 is no limit.")

    @model_validator(mode="after")
    def _core_is_large_enough(self) -> Self:
        if self.radius * (1 - self.compression) < SMALLEST_RADIUS:
            raise ValueError(f"a squeezed body must keep a radius of {SMALLEST_RADIUS} m. Lower `compression`")
        return self

    def draw_radii(self, count: int, rng: np.random.Generator) -> Array:
        return np.full(count, self.radius)


class FollowingParameters(WalkingParameters):
    """What the continuous models can add to their papers, to walk as real crowds do."""

    hardest_bump: float = parameter(0.0, 0.0, 5.0, "m/s", "No step is taken that hits someone harder; 0 is no limit.")
    time_gap: float = parameter(0.0, 0.0, 3.0, "s", "Time kept to the person ahead; 0 switches it off.")
    elbow_room: float = parameter(0.0, 0.0, 0.6, "m", "Someone this close to one's path counts as being ahead.")
    standing_gap: float = parameter(0.0, 0.0, 0.5, "m", "The gap to the person ahead at which one stands still.")
    stair_gap: float = parameter(0.0, -0.6, 0.6, "m", "So much more room is left to someone ahead who is on steps.")
    foresight: float = parameter(0.0, 0.0, 2.0, "s", "How long one counts on the person ahead to keep going.")
    closing_up: float = parameter(0.0, 0.0, 0.8, "", "The share of both gaps given up with a throng at one's back.")
    wariness: float = parameter(0.0, 0.0, 10.0, "", "The share by which they grow if all around cut across one's way.")
    wall_gap: float = parameter(0.0, 0.0, 0.5, "m", "The gap kept to a wall where there is room.")
    passing_room: float = parameter(0.0, 0.0, 1.0, "m", "Gap to make in passing another stream; 0 switches it off.")
    overtaking: float = parameter(
        0.0, 0.0, 1.0, "", "People pass someone who holds them below this share of the progress beside them."
    )
    bear_right: float = parameter(0.0, 0.0, 90.0, "degrees", "The turn of someone whom an oncoming crowd has stopped.")
    oncoming_gap: float = parameter(0.0, 0.0, 3.0, "s", "The time kept to someone who comes the other way.")
    most_heeded: int = parameter(0, 0, 1000, "", "In a crush only about so many of the nearest count; 0 is all.")
    corner_berth: float = parameter(
        0.0, 0.0, 1.0, "", "The share of their distance from a wall that people keep at its corner."
    )
