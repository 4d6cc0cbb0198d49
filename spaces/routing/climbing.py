"""What stairs, escalators and lifts add to a way: the level metres that would take as long."""

import math

import numpy as np

from spaces.building.building import Building
from spaces.routing.network import Network, link_ends

EFFORT = 1.1  # a second of walking weighs so much, so that nobody takes a detour to the back of the same queue
ALIGHTING = 2.0  # m; the walk into a lift and out of it


class Climbs:
    """Turns the metres of the links that lie between two joints into such level metres. `pace` is people's speed."""

    def __init__(self, building: Building, network: Network, pace: float) -> None:
        self._network, self._atlas, self._pace = network, building.atlas, pace
        heights = np.repeat([gap.joint.height if gap.joint else math.nan for gap in building.bottlenecks], 2)
        before, after = (network.stretches["approach"][ends] for ends in link_ends(network))
        surfaces = network.leaps["surface"][before]
        walks = np.where(building.atlas.surfaces["is_car"][surfaces], ALIGHTING, network.links["metres"])
        self._links = np.flatnonzero((surfaces >= len(building.atlas.floor_names)) & (after >= 0) & np.isfinite(walks))
        self._surfaces, self._rises = surfaces[self._links], (heights[after] - heights[before])[self._links]
        self._walks = walks[self._links]

    def price(self) -> None:
        """For the escalators as they run now."""
        surfaces, rises, structure = self._atlas.surfaces[self._surfaces], self._rises, self._atlas.structure
        on_foot = self._walks + np.where(rises > 0, surfaces["climb"], -surfaces["descent"]) * rises
        carried = np.hypot(self._walks, rises) * self._pace / np.maximum(abs(surfaces["belt"]), 1e-9)
        walked_too = 1 / (1 / carried + 1 / on_foot)
        carried += surfaces["walkers"] * (walked_too - carried)
        metres = np.where(surfaces["belt"] != 0, carried / EFFORT, on_foot)
        for number, shaft in enumerate(structure.shafts, len(structure.stairs)):
            rides = surfaces["connector"] == number
            metres[rides] = self._walks[rides] + self._pace * (abs(rises[rides]) / shaft.speed + 2 * shaft.door_time)
        self._network.links["metres"][self._links] = metres
        has_escalators = ((surfaces["belt"] != 0) & (rises != 0)).any()
        self._network.links["steps"][self._links] = (
            abs(rises) * surfaces["has_steps"] * (surfaces["belt"] == 0) * has_escalators
        )
