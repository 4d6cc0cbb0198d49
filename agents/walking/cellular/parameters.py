"""The numbers of the cellular automaton."""

from typing import Any, Self

from pydantic import model_validator

from agents.parameters import WALK_ON, WalkingParameters, parameter, switch, unless, with_default


class CellularParameters(WalkingParameters):
    radius: float = with_default("radius", WalkingParameters, 0.2)
    time_step: float = with_default("time_step", WalkingParameters, 0.35)
    cell_size: float = parameter(0.5, 0.25, 2.0, "m", "The side of a cell.")
    static_weight: float = parameter(1.8, 0.1, 50.0, "", "The pull of the static field (*k_S*).")
    dynamic_weight: float = parameter(0.1, 0.0, 10.0, "", "The pull of others' traces (*k_D*).")
    decay: float = parameter(0.2, 0.0, 1.0, "", "The share of a trace that fades in a step (*alpha*).")
    diffusion: float = parameter(0.05, 0.0, 0.125, "", "The share that spreads to each side in a step (*beta*).")
    takes_likeliest: bool = switch(False, "Take the likeliest cell of eq. 1, and draw only among equals.")
    detour: bool = switch(True, "Walk straight until an obstacle is in view, then round its nearer end.")
    view_distance: float = parameter(4.0, 1.0, 50.0, "m", "The distance at which an obstacle is noticed (*R*).")
    safe_distance: float = parameter(0.5, 0.0, 3.0, "m", "The distance kept from obstacles where possible (*SD*).")
    swap_probability: float = parameter(0.5, 0.0, 1.0, "", "Chance a step that two who block each other change places.")
    keep_desired_speed: bool = switch(False, "A step takes its length over the desired speed, so diagonals cost time.")
    time_gap: float = parameter(0.0, 0.0, 3.0, "s", "A cell stays closed this long after someone has left it.")
    patience: float = parameter(0.0, 0.0, 0.9, "cells", "Standing still is worth as much as a gain of this.")
    moore_distance: bool = switch(False, "The static field counts a diagonal as one step, not as the square root of 2.")
    any_angle: bool = switch(False, "The static field measures straight walks, not steps between cells.")
    corner_berth: float = parameter(0.0, 0.0, 1.0, "", "The share of a passage over which people spread at its corner.")

    @model_validator(mode="after")
    def _a_body_fits_a_cell(self) -> Self:
        if 2 * self.radius > self.cell_size:
            raise ValueError(f"a radius of {self.radius} m does not fit a cell of {self.cell_size} m. Change either")
        return self

    def without_effect(self) -> set[str]:
        return {"compression", "give_way_speed"} | (
            unless(self.dynamic_weight, "decay", "diffusion")
            | unless(self.dynamic_weight or not self.takes_likeliest, "static_weight")
            | unless(self.detour, "view_distance")
            | unless(not self.moore_distance, "any_angle")
        )

    @property
    def heeds_desired_speed(self) -> bool:
        return self.keep_desired_speed


PAPER: dict[str, Any] = {"time_step": 0.417, "moore_distance": True, "takes_likeliest": True}
MEASURED: dict[str, Any] = {
    "radius": 0.18,
    "time_step": 0.2,
    "walk_on": WALK_ON,
    "cell_size": 0.4,
    "static_weight": 11.0,
    "dynamic_weight": 0.0,
    "detour": False,
    "safe_distance": 0.0,
    "swap_probability": 0.476,
    "keep_desired_speed": True,
    "time_gap": 0.6,
    "patience": 0.0849,
    "any_angle": True,
    "corner_berth": 0.441,
}
PRESETS: dict[str, dict[str, Any]] = {"paper": PAPER, "measured": MEASURED}
