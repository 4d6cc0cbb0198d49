"""The numbers of the Markov model."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from agents.parameters import FollowingParameters, parameter, switch, unless, with_default
from agents.walking.manners.presets import DESIGN_MANNERS, MEASURED_MANNERS
from agents.walking.markov.chain import CROWDED, PACKED, SPARSE, STATES, Matrix, PaceChain

MOST_DIRECTIONS = 45


def _is_stochastic(matrix: Matrix) -> Matrix:
    if [len(row) for row in matrix] != [len(STATES)] * len(STATES):
        raise ValueError(f"needs four rows of four probabilities, for {', '.join(STATES)}")
    for state, row in zip(STATES, matrix, strict=True):
        if min(row) < 0:
            raise ValueError(f"the row for {state} has the negative probability {min(row):g}")
        if abs(sum(row) - 1) > 1e-6:
            raise ValueError(f"the row for {state} adds up to {sum(row):g}. Make it 1")
    return matrix


Transitions = Annotated[Matrix, AfterValidator(_is_stochastic)]


class MarkovParameters(FollowingParameters):
    radius: float = with_default("radius", FollowingParameters, 0.2)
    sparse_matrix: Transitions = Field(SPARSE, description="Transitions below `crowded_density` (eq. 6).")
    crowded_matrix: Transitions = Field(CROWDED, description="Transitions between the two densities (eq. 7).")
    packed_matrix: Transitions = Field(PACKED, description="Transitions from `packed_density` on (eq. 8).")
    crowded_density: float = parameter(1.0, 0.0, 20.0, "1/m²", "Density in view from which the second matrix holds.")
    packed_density: float = parameter(3.5, 0.0, 20.0, "1/m²", "Density in view from which the third matrix holds.")
    speed_spread: float = parameter(0.25, 0.01, 2.0, "", "*sigma* of eq. 4, as a share of a state's interval.")
    scale_to_desired_speed: bool = switch(False, "Scale the states so that eq. 6 averages the desired speed.")
    pace_contrast: float = parameter(1.0, 0.0, 1.0, "", "Shrinks each speed's difference from the free mean.")
    view_distance: float = parameter(5.0, 1.0, 15.0, "m", "How far a person sees (*l*).")
    view_angle: float = parameter(180.0, 20.0, 180.0, "degrees", "The width of the view (2 *phi*).")
    directions: int = parameter(17, 3, MOST_DIRECTIONS, "", "The parts into which the view is divided (*N*).")
    view_faces_goal: bool = switch(True, "Centre the view on the goal, not on the heading.")
    walls_thin_the_crowd: bool = switch(False, "Density is taken over the whole view, also where walls cut it off.")
    whole_sectors: bool = switch(False, "Anyone in a part of the view blocks it, not only someone on its middle line.")
    contact_rule: bool = switch(True, "On touching someone, walk along the bisector of eq. 2.")
    anticipation: float = parameter(0.0, 0.0, 1.0, "", "How much of others' velocity is allowed for in the view.")
    reckoned_speed: float = parameter(0.0, 0.0, 3.0, "m/s", "Own speed in choosing a direction; 0 is the pace.")
    keep_right: float = parameter(0.0, -30.0, 30.0, "degrees", "How far to bear right of oncoming people.")

    @model_validator(mode="after")
    def _densities_rise(self) -> Self:
        if self.crowded_density > self.packed_density:
            raise ValueError("`crowded_density` must not be above `packed_density`")
        return self

    def without_effect(self) -> set[str]:
        return super().without_effect() | unless(self.anticipation, "reckoned_speed")

    @property
    def heeds_desired_speed(self) -> bool:
        return self.scale_to_desired_speed

    def chain(self) -> PaceChain:
        matrices = self.sparse_matrix, self.crowded_matrix, self.packed_matrix
        return PaceChain(matrices, (self.crowded_density, self.packed_density), self.speed_spread)


PAPER: dict[str, Any] = {
    "radius": 0.18,
    "give_way_speed": 0.25,
    "speed_spread": 0.1,
    "walls_thin_the_crowd": True,
    "whole_sectors": True,
    "anticipation": 1.0,
    "reckoned_speed": 1.2,
}
"""What the paper leaves open. The values that it prints are defaults."""

MEASURED: dict[str, Any] = {
    **MEASURED_MANNERS,
    "time_step": 0.2,
    "give_way_speed": 0.5,
    "time_gap": 0.39,
    "edging_speed": 0.8,
    "reaction_time": 0.35,
    "stride_time": 0.4,
    "crowded_density": 1.29,
    "scale_to_desired_speed": True,
    "pace_contrast": 0.35,
    "view_distance": 3.0,
    "contact_rule": False,
    "anticipation": 1.0,
}
DESIGN: dict[str, Any] = {
    **DESIGN_MANNERS,
    "time_gap": 0.85,
    "comfort_distance": 0.235,
    "elbow_room": 0.05,
    "wall_gap": 0.185,
}
"""What the preset `design` changes, to meet the SFPE relations."""

PRESETS: dict[str, dict[str, Any]] = {"paper": PAPER, "measured": MEASURED, "design": MEASURED | DESIGN}
