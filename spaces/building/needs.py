"""What a person needs of a way."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from spaces.surfaces.connectors import Shaft, Stair


class Needs(NamedTuple):
    radius: float = 0.0  # of a body that is too wide for the ordinary routes; else 0
    stairs: bool = True
    escalators: bool = True
    lifts: bool | None = None  # None: one with a discharge floor only for want of another way

    def allow(self, connector: Stair | Shaft) -> bool:
        if isinstance(connector, Shaft):
            return self.lifts is not False
        if connector.kind == "escalator":  # one that stands still is a stair
            return self.escalators and (self.stairs or (connector.belt > 0 and connector.stops == math.inf))
        return self.stairs or connector.kind == "ramp"


ORDINARY = Needs()


def joint_needs(needs: Iterable[Needs]) -> Needs:
    """Those of a way that all of some people can take."""
    radii, stairs, escalators, lifts = zip(*needs, strict=True)
    return Needs(max(radii), all(stairs), all(escalators), False if False in lifts else any(lifts) or None)
