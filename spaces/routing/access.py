"""Who can use what, and what they take to be shut. Each such kind of access has its own tolls, and so its own ways."""

from typing import NamedTuple

import numpy as np

from spaces.building.bottlenecks import SHOULDERS
from spaces.building.building import Building
from spaces.building.needs import ORDINARY, Needs
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array
from spaces.routing.network import LAST_RESORT, MOST_ACCESSES, NONE, SHUT, Network
from spaces.surfaces.structure import NO_CONNECTOR

AVOIDANCE = 200.0  # m that an avoided exit or bottleneck adds to a way; our estimate


class Access(NamedTuple):
    needs: Needs = ORDINARY
    shut: frozenset[int] | None = None  # the queues that they have found shut; None for those who always know
    avoided: frozenset[int] = frozenset()  # those that they shy away from, and take only if all else is far longer


class Accesses:
    """Numbers the kinds of access as they come up, and keeps the network's tolls for them. The first is the usual."""

    def __init__(self, building: Building, network: Network) -> None:
        self._network, self._structure = network, building.atlas.structure
        exits, stretches = building.places[: len(building.exit_names)], network.stretches
        slits = [0 < exit_.doorway_width < SHOULDERS for exit_ in exits] + [gap.is_slit for gap in building.bottlenecks]
        self._slits = np.array([*slits, False])[stretches["queue"]]
        onto = np.append(network.leaps["surface"], NONE)[stretches["approach"]]
        self._onto = np.append(building.atlas.surfaces["connector"], NO_CONNECTOR)[onto]
        self.wrong_way = np.zeros(len(stretches), bool)
        """By stretch: whether it goes against an escalator that is still running."""
        self.costs: dict[str, Array] = {}
        """By their source: the metres that passing each exit and bottleneck adds to a way."""
        self.kinds: list[Access] = []
        self.bars_any = False
        """Whether some must be kept off a stair."""
        self.number_of(Access())

    def number_of(self, access: Access) -> int:
        """Ways must be planned again after a new one has been given out."""
        if access not in self.kinds:
            # Whoever has taken to the stairs does not leave them for a lift, unless there is no other way on.
            later = access._replace(needs=access.needs._replace(lifts=None)) if access.needs.lifts else access
            number = None if later == access else self.number_of(later)
            if len(self.kinds) == MOST_ACCESSES:
                raise ScenarioError(
                    f"crowds: people differ in over {MOST_ACCESSES} ways in what they can use and have found shut. "
                    "Use fewer profiles or fewer doors that shut, or leave out `knows`."
                )
            self._network.later[len(self.kinds)] = len(self.kinds) if number is None else number
            self.kinds.append(access)
            self.bars_any |= not all(map(access.needs.allow, self._structure.stairs))
        return self.kinds.index(access)

    def taken_as_shut(self) -> Array:
        """By access and queue."""
        shut = self._network.shut[None].repeat(len(self.kinds), axis=0)
        for own, access in zip(shut, self.kinds, strict=True):
            if access.shut is not None:
                own[:] = np.isin(np.arange(len(own)), list(access.shut))
        return shut

    def set_tolls(self) -> None:
        queues, shafts = self._network.stretches["queue"], self._structure.shafts
        evacuates = np.array(
            [*[False] * len(self._structure.stairs), *(own.discharge is not None for own in shafts), False]
        )
        costs = np.append(sum(self.costs.values(), np.zeros(len(self._network.shut))), 0.0)[queues]
        for tolls, (needs, _, avoided), shut in zip(
            self._network.tolls, self.kinds, self.taken_as_shut(), strict=False
        ):
            last_resorts = self._slits.astype(int) + evacuates[self._onto] * (needs.lifts is None)
            tolls[:] = LAST_RESORT * last_resorts + SHUT * self.wrong_way + SHUT * np.append(shut, False)[queues]
            tolls += costs + AVOIDANCE * np.isin(queues, list(avoided))
            tolls[~np.array([*map(needs.allow, self._structure.connectors), True])[self._onto]] = np.inf
