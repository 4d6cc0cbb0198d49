"""The geometry of a row of gates: lanes side by side, between cabinets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spaces.kernels.jit import Array

READER = 0.25  # m ahead of a gate at which a passenger's centre stops to feed the card (Gao's Fig. 9)


@dataclass(frozen=True, eq=False)
class GateLineShape:
    """To routes a gate line is one solid block. Only someone who has been served passes through it."""

    name: str
    gate_names: list[str]
    line: Array  # the two ends of the line that the gates' mouths are on
    direction: Array  # a unit vector, square to the line
    width: float  # of a lane
    length: float

    @cached_property
    def mouths(self) -> Array:
        """The middle of each gate's entrance."""
        count = len(self.gate_names)
        return self.line[0] + (np.arange(count)[:, None] + 0.5) / count * (self.line[1] - self.line[0])

    @cached_property
    def left(self) -> Array:
        return np.array([-self.direction[1], self.direction[0]])

    @property
    def block(self) -> shapely.Polygon:
        return self._swept(self.line)

    @property
    def cabinets(self) -> shapely.Geometry:
        """What stands between the lanes."""
        along = (self.line[1] - self.line[0]) / np.linalg.norm(self.line[1] - self.line[0])
        posts = (self.mouths[:, None] + np.outer([-0.5, 0.5], along * self.width)).reshape(-1, 2)
        fronts = np.concatenate([self.line[:1], posts, self.line[1:]]).reshape(-1, 2, 2)
        return shapely.MultiPolygon([self._swept(front) for front in fronts])

    def openings(self) -> Array:
        """Each mouth from post to post, as (n, 2, 2) end points."""
        return self.mouths[:, None] + np.outer([-0.5, 0.5], self.left * self.width)

    def lane_walls(self) -> Array:
        """Both sides of each lane, with the lane on their left."""
        right, left = self.openings().transpose(1, 0, 2)
        run = self.direction * self.length
        return np.concatenate([np.stack([right, right + run], axis=1), np.stack([left + run, left], axis=1)])

    def fronts(self, distance: float) -> Array:
        return self.mouths - distance * self.direction

    def backs(self, distance: float) -> Array:
        return self.mouths + (self.length + distance) * self.direction

    def _swept(self, front: Array) -> shapely.Polygon:
        return shapely.Polygon([*front, *(front[::-1] + self.length * self.direction)])
