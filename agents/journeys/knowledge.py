"""What people know of the exits and of what is shut, and how they learn more: by sight, from others, and by trying."""

import math

import numpy as np

from agents.journeys.groups import Groups
from spaces.building.places import Targets
from spaces.building.walls import RAY, Walls, is_clear
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.people import NO_GROUP
from spaces.crowd.rows import with_row
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import nearest_point, norm
from spaces.kernels.jit import Array, Record, inline, kernel, lean_kernel
from spaces.kernels.threads import in_parallel
from spaces.routing.network import SHUT
from spaces.space import Space

LOOKS = 1.0  # s between them
SIGHT = 30.0  # m within which people make out an exit
UNFAMILIAR = 5.0  # s that an exit which they have only just learnt of must save
WATCHING = 5.0  # m within which followers see where others go
PULL = 15.0  # s that a follower gives to go where all those others do
UNDER_WAY = 0.2  # m/s
TRYING = 1.5  # m from a door or exit, people find that it is shut
EARSHOT = 2.0  # m
NOTICED = 1.0  # s by which an aversion must change to make someone think again


class Knowledge:
    """`familiar` is by row and exit. By row: who `learns`, not knowing what is shut, and who `follows` others.

    `shuttable` are the queues of the exits and doors that are shut at some time.
    """

    def __init__(
        self, space: Space, familiar: Array, learns: Array, follows: Array, shuttable: Array, groups: Groups | None
    ) -> None:
        self._space, self._learns, self._follows, self._groups = space, learns, follows, groups
        self._strangeness = np.where(familiar, np.float32(0), np.float32(np.inf))
        self._pulls, space.aversions = np.zeros(familiar.shape, np.float32), self._strangeness.copy()
        self._shuttable, self._found_shut = shuttable, np.zeros((len(learns), len(shuttable)), bool)
        self._every = max(1, round(LOOKS / space.time_step))
        self._aim_surfaces = space.atlas.surface_at(space.targets.aims["x"])
        self.shown_the_way = np.zeros(len(learns), bool)
        """By row: who ran out of exits that they knew."""
        if len(shuttable):
            space.ways.change_access(np.flatnonzero(learns), shut=frozenset())

    def add_row(self, familiar: Array, learns: bool, follows: bool) -> None:
        space, strangeness = self._space, np.where(familiar, 0, np.inf)
        self._strangeness, space.aversions = (
            with_row(own, strangeness) for own in (self._strangeness, space.aversions)
        )
        self._learns, self._follows = with_row(self._learns, learns), with_row(self._follows, follows)
        self._pulls, self._found_shut = with_row(self._pulls), with_row(self._found_shut)
        self.shown_the_way = with_row(self.shown_the_way)
        if learns and len(self._shuttable):
            space.ways.change_access(np.array([len(self._learns) - 1]), shut=frozenset())

    def may_shut(self, queue: int) -> None:
        """Add to the exits and doors that are shut at some time."""
        if not len(self._shuttable):
            self._space.ways.change_access(np.flatnonzero(self._learns), shut=frozenset())
        if queue not in self._shuttable:
            self._shuttable = np.append(self._shuttable, queue)
            self._found_shut = np.pad(self._found_shut, [(0, 0), (0, 1)])

    def tell(self, rows: Array, exit_: int) -> None:
        """Make an exit familiar to these people."""
        self._strangeness[rows, exit_] = 0
        self._renew_aversions(rows)

    def update(self, step: int, starting: Array, to_exits: Array, doors_changed: bool) -> tuple[Array, Array]:
        """Returns who thinks otherwise of an exit, and who has news of something shut. `to_exits` is by row."""
        space = self._space
        rows = space.present if step % self._every == 0 else starting
        learners, followers = rows[self._learns[rows]], rows[self._follows[rows]]
        looking = self._look_around(learners)
        if len(followers):
            space.freeze(step)
            numbers = self._groups.numbers if self._groups else np.full(len(space.people), NO_GROUP, np.int32)
            in_parallel(space.threads, _watch, followers, space.snapshot, numbers, self._strangeness, self._pulls)
        alarmed = self._learn_what_is_shut(learners, step)
        in_doubt = space.present if doors_changed else np.union1d(starting, self._inside(alarmed))
        rows = self._pooled(self._strangeness, np.union1d(looking, followers), np.minimum)
        at_a_loss = self._rescue(in_doubt[self._learns[in_doubt] & to_exits[in_doubt]])
        informed = self._renew_aversions(np.union1d(rows, at_a_loss))
        return self._inside(informed), self._inside(np.union1d(alarmed, at_a_loss))

    def orient(self, rows: Array, to_exits: Array) -> None:
        """What `update` does for those who start, for people who do so between two steps."""
        learners = rows[self._learns[rows]]
        self._look_around(learners)
        self._rescue(learners[to_exits[learners]])
        self._renew_aversions(rows)

    def known_exits(self, row: int) -> Array:
        return np.flatnonzero(np.isfinite(self._strangeness[row]))

    def found_shut(self, row: int) -> Array:
        """The queues that someone has learnt are shut."""
        return self._shuttable[self._found_shut[row]]

    def _look_around(self, learners: Array) -> Array:
        """Returns those who had an exit left to discover."""
        space, looking = self._space, learners[np.isinf(self._strangeness[learners]).any(axis=1)]
        shared = space.people, space.walls, space.targets, self._aim_surfaces, self._strangeness
        in_parallel(space.threads, _see_exits, looking, *shared)
        return looking

    def _learn_what_is_shut(self, rows: Array, step: int) -> Array:
        """Returns those who have."""
        space, people, is_shut = self._space, self._space.people, self._space.ways.network.shut[self._shuttable]
        if not (len(rows) and is_shut.any()):
            return rows[:0]
        queues = np.append(space.ways.network.stretches["queue"], [-1, -1])[people["stretch"][rows]]
        is_there = people["remaining"][rows] - people["beyond"][rows] < TRYING
        news = (queues[:, None] == self._shuttable) & is_there[:, None]
        if self._found_shut[rows].any():
            space.freeze(step)
            in_parallel(space.threads, _listen, np.arange(len(rows)), rows, space.snapshot, self._found_shut, news)
        news &= is_shut & ~self._found_shut[rows]
        self._found_shut[rows] |= news
        return self._take_to_heart(rows[news.any(axis=1)])

    def _take_to_heart(self, rows: Array) -> Array:
        """Give these people, and their groups, the ways that go with what they have found shut. Returns them all."""
        rows = self._pooled(self._found_shut, rows, np.logical_or)
        if len(rows) and len(self._shuttable):
            beliefs, which = np.unique(self._found_shut[rows], axis=0, return_inverse=True)
            for number, belief in enumerate(beliefs):
                shut = frozenset(self._shuttable[belief].tolist())
                self._space.ways.change_access(rows[which.ravel() == number], shut=shut)
        return rows

    def _rescue(self, rows: Array) -> Array:
        """Whoever knows no open way learns what has opened again and, if that helps, is shown the other exits."""
        if not len(rows):
            return rows
        rows = rows[self._best_ways(rows)[0] >= SHUT]
        self._found_shut[rows] &= self._space.ways.network.shut[self._shuttable]
        rows = self._inside(self._take_to_heart(self._pooled(self._found_shut, rows, np.logical_and)))
        known, best = self._best_ways(rows)
        shown = rows[(best < SHUT) & (known >= SHUT) | np.isfinite(best) & np.isinf(known)]
        self.shown_the_way[shown], self._strangeness[shown] = True, np.minimum(self._strangeness[shown], UNFAMILIAR)
        return rows

    def _best_ways(self, rows: Array) -> tuple[Array, Array]:
        """The metres, with tolls, to the nearest exit that each knows, and to the nearest of all."""
        metres = self._space.lengths_to_exits(rows)
        return np.where(np.isfinite(self._strangeness[rows]), metres, np.inf).min(axis=1), metres.min(axis=1)

    def _renew_aversions(self, rows: Array) -> Array:
        """Returns those whose have changed much."""
        aversions, before = self._strangeness[rows] + self._pulls[rows], self._space.aversions[rows]
        changed = ~np.isclose(aversions, before, atol=NOTICED).all(axis=1)
        self._space.aversions[rows[changed]] = aversions[changed]
        return rows[changed]

    def _pooled(self, values: Array, rows: Array, combine: np.ufunc) -> Array:
        """What one member of a group knows, all do. Returns the rows with those of the other members."""
        return self._groups.pool(values, rows, combine) if self._groups else rows

    def _inside(self, rows: Array) -> Array:
        people = self._space.people
        return rows[~np.isnan(people["entry_time"][rows]) & np.isnan(people["exit_time"][rows])]


@lean_kernel
def _see_exits(rows: Array, people: Array, walls: Walls, targets: Targets, surfaces: Array, strangeness: Array) -> None:
    """`surfaces` has that of each aim line."""
    for row in rows:
        for exit_ in range(targets.exit_count):
            for aim in range(targets.first_aim[exit_], targets.first_aim[exit_ + 1]):
                is_news = strangeness[row, exit_] == math.inf and surfaces[aim] == people[row].surface
                if is_news and _sees(walls, people[row], targets.aims[aim]):
                    strangeness[row, exit_] = UNFAMILIAR


@inline
def _sees(walls: Walls, person: Record, aim: Record) -> bool:
    """Its nearest point, or its middle."""
    middle = aim.x + aim.ux * aim.length / 2, aim.y + aim.uy * aim.length / 2
    for x, y in (nearest_point(aim, person.x, person.y), middle):
        if norm(x - person.x, y - person.y) < SIGHT and is_clear(walls, person.x, person.y, x, y, RAY, person.door):
            return True
    return False


@kernel
def _watch(rows: Array, snapshot: Snapshot, groups: Array, strangeness: Array, pulls: Array) -> None:
    """Followers take to the exits that the strangers in sight walk to. With none in sight they keep their leaning."""
    neighbours, exits = snapshot.neighbours, strangeness.shape[1]
    found, heads = blank_finds(neighbours, WATCHING), np.empty(exits)
    for row in rows:
        me, heads[:] = snapshot.people[row].body, 0.0
        for slot in range(find_neighbours(neighbours, me, WATCHING, 0.0, found)):
            other = neighbours.bodies[found[slot]]
            dx, dy = offset(neighbours, neighbours.bodies[me], other)
            is_stranger = groups[row] == NO_GROUP or groups[other.row] != groups[row]
            if is_stranger and 0 <= other.target < exits and norm(other.vx, other.vy) > UNDER_WAY:
                heads[other.target] += in_sight(snapshot.walls, neighbours.bodies[me], dx, dy, norm(dx, dy))
        total = heads.sum()
        for exit_ in range(exits if total else 0):
            pulls[row, exit_] = PULL * (1.0 - heads[exit_] / total)
            if heads[exit_]:
                strangeness[row, exit_] = min(strangeness[row, exit_], UNFAMILIAR)


@kernel
def _listen(indices: Array, rows: Array, snapshot: Snapshot, found_shut: Array, news: Array) -> None:
    """Add to these people's `news` what those next to them have found shut."""
    neighbours = snapshot.neighbours
    found = blank_finds(neighbours, EARSHOT)
    for index in indices:
        me = snapshot.people[rows[index]].body
        for slot in range(find_neighbours(neighbours, me, EARSHOT, 0.0, found)):
            other = neighbours.bodies[found[slot]]
            dx, dy = offset(neighbours, neighbours.bodies[me], other)
            for what in range(found_shut.shape[1]):
                if found_shut[other.row, what] and not (found_shut[rows[index], what] or news[index, what]):
                    news[index, what] = in_sight(snapshot.walls, neighbours.bodies[me], dx, dy, norm(dx, dy))
