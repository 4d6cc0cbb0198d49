"""One trip of a team: to someone who waits, and with them to safety."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from agents.journeys.stairs import slope_under
from crowd_abm.features.teams.table import TeamTable
from spaces.kernels.jit import Array
from spaces.space import Space

AROUND, EACH_MORE = 2.0, 0.3  # m from their charge within which a team is with them, and what each member adds
IN_FILE = 1.2  # m from each to the next, as they walk
LEFT_BEHIND = 2.0  # m farther off, at which a member holds the others up all but wholly
SLOWEST = 0.05
USUAL_SLOPE = 0.6  # of the flight that someone is about to step onto


class Stage(Enum):
    """Each has its words for the staff, and for their charge."""

    COMING = "Is on the way to fetch someone.", "Waits for the team that is on its way."
    PREPARING = "Prepares someone to be moved.", "Is being prepared to be moved."
    MOVING = "Takes someone to safety.", "Is being taken to safety."
    HANDING_OVER = "Hands someone over.", "Is being handed over."


@dataclass(eq=False)
class Trip:
    team: TeamTable
    staff: Array
    charge: int
    stage: Stage = Stage.COMING
    until: float = math.inf  # the end of a stage that takes a set time

    @property
    def reach(self) -> float:
        return AROUND + EACH_MORE * self.team.size

    def pace(self, space: Space) -> float:
        """Give the share of their speed that the charge keeps. They go no faster than the last of the team."""
        rows = np.append(self.staff, self.charge)
        points = np.c_[space.plan_positions(rows), space.people["height"][rows]]
        behind = np.linalg.norm(points[:-1] - points[-1], axis=1).max() - IN_FILE * (self.team.size + 1)
        return float(np.clip(1 - behind / LEFT_BEHIND, SLOWEST, 1.0))

    def set_speeds(self, space: Space) -> None:
        """Give the charge the device's speeds. A team's are in plan, and a person's along the slope."""
        gait = space.columns["gait"][self.charge]
        along = math.hypot(1.0, slope_under(space.people[self.charge], space.atlas.surfaces) or USUAL_SLOPE)
        space.people["desired_speed"][self.charge] = self.team.speed
        gait["stair_down"], gait["stair_up"] = along * self.team.stair_down, along * self.team.stair_up
        gait["ramp"] = np.nan
