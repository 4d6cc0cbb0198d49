"""What sets people apart: their profiles and their groups."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from agents.journeys.stairs import GAIT
from crowd_abm.checks.starts import Demands
from crowd_abm.features.registry import FEATURES
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.profiles import ProfileTable, unmixed
from crowd_abm.schema.tables import CrowdTable
from spaces.building.needs import Needs, joint_needs
from spaces.crowd.columns import Columns
from spaces.crowd.people import NO_GROUP, SMALLEST_RADIUS
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array

NO_PROFILE = -1
PLAY = 0.03  # m by which a body with a `width` may brush past things; without any, it has to hit its route exactly


class Occupants:
    """It gives `people` their profiles' speeds and bodies, and a group's members one time to be `due`.

    Arrays are by row. `own_needs` and `shared_needs`, those of a person's whole group, are indices into `needs`.
    """

    def __init__(self, setup: Scenario, people: Array, due: Array, takes_sizes: bool) -> None:
        # A stream of its own, so that a scenario's other draws stay as they are.
        self._setup, self._rng = setup, np.random.default_rng([setup.run.seed, purpose("occupants")])
        self.names = list(dict.fromkeys(name for crowd in setup.crowds for name in setup.profile_names(crowd)))
        self.profiles = np.concatenate([self._draw_profiles(crowd) for crowd in setup.crowds])
        self.groups = _numbered([_draw_groups(crowd, self._rng) for crowd in setup.crowds])
        self.ordinary_radius = float(people["radius"].max())
        self.gaits, self.lift_places = np.full(len(people), np.nan, GAIT), np.ones(len(people), np.int32)
        self._delays = np.full(len(people), np.nan)
        listed = np.concatenate([c.people.speeds if c.people else np.full(c.count, np.nan) for c in setup.crowds])
        for number, name in enumerate(self.names):
            self._give(setup.profile(name), np.flatnonzero(self.profiles == number), people, takes_sizes)
        people["desired_speed"] = np.where(np.isnan(listed), people["desired_speed"], listed)
        self.needs: list[Needs] = []
        self._crowds, self.own_needs = people["crowd"].copy(), self._own_needs(people["crowd"])
        self.in_order = self._in_order(people)
        """The members of the groups, group after group, each with the one who can use least, or is slowest, first."""
        self.seniority = np.zeros(len(people), np.int32)
        self.seniority[self.in_order] = np.arange(len(self.in_order))
        self.shared_needs = self._shared_needs()
        arriving = np.array([crowd.arrivals is not None for crowd in setup.crowds])[people["crowd"]]
        due[:] = np.where(arriving, self._latest_in_group(due), due)

    def declare(self, columns: Columns) -> None:
        """Make columns of its arrays."""
        for name, values in self._by_column().items():
            columns.declare(self, values, name=name)

    def values_of(self, newcomer: "Occupants") -> dict[str, Any]:
        """Give the one person of another the values that they have in these columns."""
        name, needs = newcomer.profile_of(0), self._number_of(newcomer.needs[0])
        numbered = {
            "profile": self.names.index(name) if name else NO_PROFILE,
            "own_needs": needs,
            "shared_needs": needs,
        }
        return newcomer._by_column() | numbered

    def profile_of(self, rows: Array | int) -> Any:
        """The name, or None."""
        return np.array([*self.names, None], object)[self.profiles[rows]]

    def delays(self, usual: Array) -> Array:
        """A profile's replaces the `usual` one. A group sets off when its last member is ready."""
        return self._latest_in_group(np.where(np.isnan(self._delays), usual, self._delays))

    def demands(self, index: int) -> Demands:
        """All that a crowd's people may need, whatever the seed, and what its groups have turned out to."""
        crowd, rows = self._setup.crowds[index], slice(*self._crowds.searchsorted([index, index + 1]))
        names, who = self._setup.profile_names(crowd), dict[Needs, list[str]]()
        for name in [*names, *[""] * bool(not names or (self.profiles[rows] == NO_PROFILE).any())]:
            who.setdefault(self._needs_of(crowd, name), []).append(name)
        for number in np.unique(self.shared_needs[rows]).tolist():
            who.setdefault(self.needs[number], [])
        if not crowd.people:
            return Demands(who, self.needs, self.shared_needs[rows])
        # A listed companion may stand where the widest of the group could not.
        leads = np.isin(np.arange(rows.start, rows.stop), self.in_order[self._firsts()])
        return Demands(who, self.needs, np.where(leads, self.shared_needs[rows], self.own_needs[rows]))

    def _by_column(self) -> dict[str, Array]:
        return {
            "profile": self.profiles,
            "group": self.groups,
            "seniority": self.seniority,
            "own_needs": self.own_needs,
            "shared_needs": self.shared_needs,
            "gait": self.gaits,
            "lift_places": self.lift_places,
        }

    def _draw_profiles(self, crowd: CrowdTable) -> Array:
        profiles = np.full(crowd.count, NO_PROFILE, np.int32)
        given = crowd.people.profiles if crowd.people else np.full(crowd.count * bool(crowd.profiles), "")
        for name in dict.fromkeys(given.tolist()):
            if shares := unmixed({name: 1.0} if name else crowd.profiles or {}):
                numbers, rows = list(map(self.names.index, shares)), np.flatnonzero(given == name)
                profiles[rows] = self._rng.permutation(np.repeat(numbers, _apportioned(shares, len(rows), self._rng)))
        return profiles

    def _give(self, profile: ProfileTable, rows: Array, people: Array, takes_sizes: bool) -> None:
        briskness = self._rng.random(len(rows))  # whoever is quick on the level is so on stairs too
        if profile.speed:
            people["desired_speed"][rows] = profile.speed.quantiles(briskness)
        for key in GAIT.names or ():
            if speed := getattr(profile, key):
                self.gaits[key][rows] = speed.quantiles(briskness)
        if profile.delay:
            self._delays[rows] = profile.delay.draw(len(rows), self._rng)
        self.lift_places[rows] = profile.lift_places or 1
        for field, play in {"radius": 0.0, "half_width": 0.0, "core": PLAY}.items() if takes_sizes else ():
            own = profile.width / 2 - play if profile.width else people[field][rows] * (profile.size or 1.0)
            people[field][rows] = np.maximum(SMALLEST_RADIUS, own)

    def _needs_of(self, crowd: CrowdTable, name: str) -> Needs:
        """What the building does not have makes no difference, and so gets no ways of its own."""
        profile = self._setup.profile(name)
        if any(feature.carries(self._setup, crowd, name) for feature in FEATURES):
            profile = profile.model_copy(update={"stairs": True, "escalators": False})
        kinds, radius = {stair.kind for stair in self._setup.stairs}, (profile.width or 0.0) / 2
        stairs = profile.stairs is not False
        escalators = stairs if profile.escalators is None else profile.escalators
        return Needs(
            radius if radius > self.ordinary_radius else 0.0,
            stairs or kinds <= {"ramp"},
            escalators or "escalator" not in kinds,
            (crowd.lifts if profile.lifts is None else profile.lifts) if self._setup.lifts else None,
        )

    def _number_of(self, needs: Needs) -> int:
        if needs not in self.needs:
            self.needs.append(needs)
        return self.needs.index(needs)

    def _own_needs(self, crowds: Array) -> Array:
        names, numbers = [*self.names, ""], np.zeros(len(crowds), np.int32)
        for index, crowd in enumerate(self._setup.crowds):
            rows = slice(*crowds.searchsorted([index, index + 1]))
            profiles, which = np.unique(self.profiles[rows], return_inverse=True)
            numbers[rows] = np.array([self._number_of(self._needs_of(crowd, names[p])) for p in profiles])[which]
        return numbers

    def _in_order(self, people: Array) -> Array:
        rows = np.flatnonzero(self.groups != NO_GROUP)
        radii, takes_stairs = np.array([needs[:2] for needs in self.needs])[self.own_needs[rows]].T
        return rows[np.lexsort((people["desired_speed"][rows], takes_stairs, -radii, self.groups[rows]))]

    def _firsts(self) -> Array:
        """Where each group begins in `in_order`."""
        return np.flatnonzero(np.diff(self.groups[self.in_order], prepend=NO_GROUP))

    def _shared_needs(self) -> Array:
        shared = self.own_needs.copy()
        if len(self.needs) > 1 and len(self.in_order):
            joint = cache(lambda numbers: self._number_of(joint_needs([self.needs[number] for number in numbers])))
            for rows in np.split(self.in_order, self._firsts()[1:]):
                shared[rows] = joint(frozenset(self.own_needs[rows].tolist()))
        return shared

    def _latest_in_group(self, times: Array) -> Array:
        times, rows = times.copy(), self.in_order
        if len(rows):
            times[rows] = np.maximum.reduceat(times[rows], self._firsts())[self.groups[rows]]
        return times


def _apportioned(shares: Mapping[str, float], count: int, rng: np.random.Generator) -> Array:
    """Each gets its share of the count, rounded up or down at random so that it is right on average."""
    bounds = np.cumsum([0.0, *shares.values()])
    return np.diff(np.floor(bounds / bounds[-1] * count + rng.random())).astype(int)


def _draw_groups(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    """A label from 0 for each person, which is theirs alone if they are in no group."""
    if crowd.people:
        labels = pd.factorize(crowd.people.groups)[0]
        return np.where(crowd.people.groups == "", crowd.count + np.arange(crowd.count), labels)
    if not crowd.groups:
        return np.arange(crowd.count)
    shares = {size: crowd.groups[size] for size in sorted(crowd.groups, key=int, reverse=True) if crowd.groups[size]}
    sizes, left = list[int](), 0
    for size, people in zip(map(int, shares), _apportioned(shares, crowd.count, rng).tolist(), strict=True):
        whole, left = divmod(left + people, size)  # those who fill no group join the next smaller ones
        sizes += [size] * whole
    sizes += [left] * bool(left)
    return np.repeat(np.arange(len(sizes)), rng.permutation(sizes).astype(int))


def _numbered(labels: list[Array]) -> Array:
    """From each crowd's labels: the groups of two or more, numbered from 0 throughout."""
    numbers, count = [], 0
    for own in labels:
        is_group = np.bincount(own) > 1
        numbers.append(np.where(is_group, count + is_group.cumsum() - 1, NO_GROUP)[own])
        count += int(is_group.sum())
    return np.concatenate(numbers).astype(np.int32)
