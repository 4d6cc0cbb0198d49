"""What each person knows of the exits and of what is shut, and how they learn more: by sight, by ear and by trying."""

from collections.abc import Callable

import numpy as np

from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.knowledge.senses import UNFAMILIAR, listen, see_exits, watch_others
from spaces.kernels.jit import Array
from spaces.kernels.threads import in_parallel
from spaces.routing.network import SHUT
from spaces.space import Space

LOOKS = 1.0  # s between them
TRYING = 1.5  # m from a door or exit, people find that it is shut
NOTICED = 1.0  # s by which an aversion must change to make someone think again


class Learning:
    """Keeps the space's `aversions` in line with what people know.

    It is given columns: the `strangeness` of each exit, which is 0 if it is familiar and infinity if it is unknown; who
    `learns`, not knowing what is shut; who `follows` others; and who `searches`, and so is told no way. `shuttable`
    are the queues of the exits and doors that are shut at some time.
    """

    def __init__(
        self,
        space: Space,
        strangeness: Array,
        learns: Array,
        follows: Array,
        searches: Array,
        shuttable: Array,
        groups: Groups,
    ) -> None:
        self._space, self._groups, self._shuttable, columns = space, groups, shuttable, space.columns
        self._strangeness, self._learns, self._follows, self._searches = strangeness, learns, follows, searches
        self._pulls = columns.full(self, 0.0, np.float32, len(space.exits))
        space.aversions = columns.declare(space, strangeness.copy(), self._strangeness_of)
        self._found_shut = columns.full(self, False, bool, len(shuttable))
        self.shown_the_way = columns.full(self, False, bool)
        """By row: who ran out of exits that they knew."""
        self._every = max(1, round(LOOKS / space.time_step))
        self._aim_surfaces = space.atlas.surface_at(space.targets.aims["x"])
        if len(shuttable):
            self._take_all_as_open(np.arange(columns.count))

    def may_shut(self, queue: int) -> None:
        """Add to the exits and doors that are shut at some time."""
        columns = self._space.columns
        if not len(self._shuttable):
            self._take_all_as_open(np.arange(columns.count))
        if queue not in self._shuttable:
            self._shuttable = np.append(self._shuttable, queue)
            columns.drop(self._found_shut)
            self._found_shut = columns.declare(self, np.pad(self._found_shut, [(0, 0), (0, 1)]))

    def tell(self, rows: Array, exit_: int) -> None:
        """Make an exit familiar to these people."""
        self._strangeness[rows, exit_] = 0
        self._renew_aversions(rows)

    def update(
        self, step: int, starting: Array, are_leaving: Callable[[Array], Array], doors_changed: bool
    ) -> tuple[Array, Array]:
        """Let people look and listen. Return who thinks otherwise of an exit, and who has news of something shut."""
        space = self._space
        rows = space.present if step % self._every == 0 else starting
        learners, followers = rows[self._learns[rows]], rows[self._follows[rows]]
        looking = self._look_around(learners)
        if len(followers):
            space.freeze(step)
            shared = space.snapshot, space.columns["group"], self._strangeness, self._pulls
            in_parallel(space.threads, watch_others, followers, *shared)
        alarmed = self._learn_what_is_shut(learners, step)
        in_doubt = space.present if doors_changed else np.union1d(starting, self._inside(alarmed))
        rows = self._groups.pool(self._strangeness, np.union1d(looking, followers), np.minimum)
        at_a_loss = self._reveal_exits_to_lost_people(in_doubt[self._learns[in_doubt] & are_leaving(in_doubt)])
        informed = self._renew_aversions(np.union1d(rows, at_a_loss))
        return self._inside(informed), self._inside(np.union1d(alarmed, at_a_loss))

    def orient(self, rows: Array, are_leaving: Callable[[Array], Array]) -> None:
        """Do what `update` does for those who start, for people who have just been added."""
        learners = rows[self._learns[rows]]
        if len(self._shuttable):
            self._take_all_as_open(learners)
        self._look_around(learners)
        self._reveal_exits_to_lost_people(learners[are_leaving(learners)])
        self._renew_aversions(rows)

    def catch_up(self, rows: Array) -> None:
        """Tell those who have been away, and know no open way, what has opened meanwhile."""
        self._renew_aversions(self._reveal_exits_to_lost_people(rows[self._learns[rows]]))

    def are_learners(self, rows: Array) -> Array:
        return self._learns[rows]

    def are_untold(self, rows: Array) -> Array:
        return self._searches[rows]

    def count_known(self, rows: Array) -> Array:
        return np.isfinite(self._strangeness[rows]).sum(axis=1)

    def are_lost(self, rows: Array) -> Array:
        """Tell who knows no way that they take to be open, though there is one, or one that may open."""
        known, best = self._best_ways(rows)
        return _is_better(best, known)

    def discover(self, rows: Array, are_seen: Array) -> None:
        """Let people learn of exits as if they saw them. `are_seen` is by person and exit."""
        self._strangeness[rows] = np.minimum(self._strangeness[rows], np.where(are_seen, UNFAMILIAR, np.inf))
        self._renew_aversions(self._groups.pool(self._strangeness, rows, np.minimum))

    def show_the_way(self, rows: Array) -> None:
        """Tell people where the exits are, who were left to find one themselves."""
        self._strangeness[rows] = np.minimum(self._strangeness[rows], UNFAMILIAR)
        self._renew_aversions(self._groups.pool(self._strangeness, rows, np.minimum))

    def known_exits(self, row: int) -> Array:
        return np.flatnonzero(np.isfinite(self._strangeness[row]))

    def found_shut(self, row: int) -> Array:
        """Give the queues that someone has learnt are shut."""
        return self._shuttable[self._found_shut[row]]

    def _strangeness_of(self, rows: Array, _rng: np.random.Generator) -> Array:
        return self._strangeness[rows]

    def _take_all_as_open(self, rows: Array) -> None:
        self._space.ways.change_access(rows[self._learns[rows]], shut=frozenset())

    def _look_around(self, learners: Array) -> Array:
        """Let people look for exits, and return those who had one left to discover."""
        space, looking = self._space, learners[np.isinf(self._strangeness[learners]).any(axis=1)]
        shared = space.people, space.walls, space.smoke, space.targets, self._aim_surfaces, self._strangeness
        in_parallel(space.threads, see_exits, looking, *shared)
        return looking

    def _learn_what_is_shut(self, rows: Array, step: int) -> Array:
        """Let people try doors and hear from others, and return those who have found something shut."""
        space, people, is_shut = self._space, self._space.people, self._space.ways.network.shut[self._shuttable]
        if not (len(rows) and is_shut.any()):
            return rows[:0]
        queues = np.append(space.ways.network.stretches["queue"], [-1, -1])[people["stretch"][rows]]
        is_there = people["remaining"][rows] - people["beyond"][rows] < TRYING
        news = (queues[:, None] == self._shuttable) & is_there[:, None]
        if self._found_shut[rows].any():
            space.freeze(step)
            in_parallel(space.threads, listen, np.arange(len(rows)), rows, space.snapshot, self._found_shut, news)
        news &= is_shut & ~self._found_shut[rows]
        self._found_shut[rows] |= news
        return self._reroute_around_known_closures(rows[news.any(axis=1)])

    def _reroute_around_known_closures(self, rows: Array) -> Array:
        """Give these people, and their groups, the ways that go with what they have found shut. Return them all."""
        rows = self._groups.pool(self._found_shut, rows, np.logical_or)
        if len(rows) and len(self._shuttable):
            beliefs, which = np.unique(self._found_shut[rows], axis=0, return_inverse=True)
            for number, belief in enumerate(beliefs):
                shut = frozenset(self._shuttable[belief].tolist())
                self._space.ways.change_access(rows[which.ravel() == number], shut=shut)
        return rows

    def _reveal_exits_to_lost_people(self, rows: Array) -> Array:
        """Tell whoever knows no open way what has opened again and, if that helps, where the other exits are."""
        if not len(rows):
            return rows
        rows = rows[self._best_ways(rows)[0] >= SHUT]
        self._found_shut[rows] &= self._space.ways.network.shut[self._shuttable]
        rows = self._inside(
            self._reroute_around_known_closures(self._groups.pool(self._found_shut, rows, np.logical_and))
        )
        known, best = self._best_ways(rows)
        shown = rows[_is_better(best, known) & ~self._searches[rows]]
        self.shown_the_way[shown], self._strangeness[shown] = True, np.minimum(self._strangeness[shown], UNFAMILIAR)
        return rows

    def _best_ways(self, rows: Array) -> tuple[Array, Array]:
        """Measure the metres, with tolls, to the nearest exit that each knows, and to the nearest of all."""
        metres = self._space.lengths_to_exits(rows)
        return np.where(np.isfinite(self._strangeness[rows]), metres, np.inf).min(axis=1), metres.min(axis=1)

    def _renew_aversions(self, rows: Array) -> Array:
        """Bring these people's aversions up to date, and return the rows of those for whom one changed by over 1 s."""
        aversions, before = self._strangeness[rows] + self._pulls[rows], self._space.aversions[rows]
        changed = ~np.isclose(aversions, before, atol=NOTICED).all(axis=1)
        self._space.aversions[rows[changed]] = aversions[changed]
        return rows[changed]

    def _inside(self, rows: Array) -> Array:
        people = self._space.people
        return rows[~np.isnan(people["entry_time"][rows]) & np.isnan(people["exit_time"][rows])]


def _is_better(best: Array, known: Array) -> Array:
    """Tell where the best of all ways is open and the best known one is not, or only it is any way at all."""
    return (best < SHUT) & (known >= SHUT) | np.isfinite(best) & np.isinf(known)
