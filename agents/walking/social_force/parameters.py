"""The numbers of the social force model."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from agents.parameters import FollowingParameters, parameter, unless, with_default
from agents.walking.manners.presets import DESIGN_MANNERS, MEASURED_MANNERS
from spaces.crowd.people import LARGEST_RADIUS, SMALLEST_RADIUS
from spaces.kernels.jit import Array

RIGID = 50_000.0  # kg/s²; forces alone keep such stiff bodies apart


class SocialForceParameters(FollowingParameters):
    radius: float = with_default("radius", FollowingParameters, 0.3)
    compression: float = with_default("compression", FollowingParameters, 0.4)
    time_step: float = with_default("time_step", FollowingParameters, 0.05)
    radius_spread: float = parameter(0.05, 0.0, 0.2, "m", "Radii are spread evenly by this much either way.")
    integration_step: float = parameter(0.01, 0.001, 0.2, "s", "The longest step by which forces are integrated.")
    mass: float = parameter(80.0, 20.0, 200.0, "kg", "*m*")
    relaxation_time: float = parameter(0.5, 0.1, 5.0, "s", "Time to take up the desired velocity (*tau*).")
    repulsion: float = parameter(2000.0, 0.0, 10_000.0, "N", "Social force between people who just touch (*A*).")
    wall_repulsion: float = parameter(2000.0, 0.0, 10_000.0, "N", "The same from a wall.")
    repulsion_range: float = parameter(0.08, 0.02, 1.0, "m", "The gap over which it falls by a factor e (*B*).")
    rear_weight: float = parameter(1.0, 0.0, 1.0, "", "How much of the social force is felt from behind (*lambda*).")
    stiffness: float = parameter(1.2e5, 0.0, 1e6, "kg/s²", "Body force for each metre of overlap (*k*).")
    friction: float = parameter(2.4e5, 0.0, 1e6, "kg/(m s)", "Sliding friction (*kappa*).")
    fluctuation: float = parameter(0.1, 0.0, 2.0, "m/s^1.5", "Random acceleration of those who are held up.")
    keep_right: float = parameter(0.0, -1000.0, 1000.0, "N", "Sideways force from someone who is about to collide.")

    @model_validator(mode="after")
    def _radii_are_in_range(self) -> Self:
        smallest = (self.radius - self.radius_spread) * (1 - self.compression)
        if smallest < SMALLEST_RADIUS or self.radius + self.radius_spread > LARGEST_RADIUS:
            raise ValueError(f"radii must stay within {SMALLEST_RADIUS} and {LARGEST_RADIUS} m. Lower `radius_spread`")
        return self

    def without_effect(self) -> set[str]:
        of_manners = unless(self.has_manners, "reaction_time", "most_heeded")
        of_contact = unless(not (self.time_gap and self.comfort_distance), "stiffness", "friction")  # nobody presses
        of_walls = unless(self.wall_gap or self.overtaking, "stride_time")
        of_overlaps = unless(self.stiffness < RIGID, "solid_bodies", "give_way_speed")
        return super().without_effect() | of_manners | of_contact | of_walls | of_overlaps

    def draw_radii(self, count: int, rng: np.random.Generator) -> Array:
        if not self.radius_spread:  # no draw, so that the seed gives the same people as with the other models
            return super().draw_radii(count, rng)
        return self.radius + rng.uniform(-self.radius_spread, self.radius_spread, count)


MEASURED: dict[str, Any] = {
    **MEASURED_MANNERS,
    "time_step": 0.25,
    "time_gap": 0.35,
    "edging_speed": 0.5,
    "reaction_time": 0.3425,
    "radius_spread": 0.0,
    "integration_step": 0.09,
    "relaxation_time": 0.3,
    "repulsion": 18.0,
    "wall_repulsion": 30.0,
    "repulsion_range": 0.15,
    "rear_weight": 0.3,
    "stiffness": 1000.0,
    "friction": 0.0,
    "fluctuation": 0.03,
    "keep_right": 100.0,
}
DESIGN: dict[str, Any] = {
    **DESIGN_MANNERS,
    "time_gap": 0.86,
    "comfort_distance": 0.23,
    "elbow_room": 0.02,
    "wall_gap": 0.18,
}
"""What the preset `design` changes, to meet the SFPE relations."""

PRESETS: dict[str, dict[str, Any]] = {"paper": {}, "measured": MEASURED, "design": MEASURED | DESIGN}
