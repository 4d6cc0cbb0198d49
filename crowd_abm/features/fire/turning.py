"""Who turns back from the smoke that they see, and how they remember it."""

import math
from typing import Any

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import Rules, infer, reading_of
from agents.fuzzy_logic.rulebook import Rulebook, Signature
from agents.fuzzy_logic.terms import graded, valued
from crowd_abm.features.feature import Run
from crowd_abm.features.groups.feature import Groups
from spaces.building.smoke import Smoke, smoke_in_view
from spaces.building.walls import Walls
from spaces.crowd.people import FREE, NO_TARGET
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import unit
from spaces.kernels.jit import Array, lean_kernel
from spaces.kernels.threads import in_parallel
from spaces.routing.access import AVOIDANCE, Access
from spaces.routing.network import NONE, Network

LOOKING, GLANCE = 15.0, 2.0  # m along their way that people look, at the most and at the least
THROUGH_A_DOOR, LOOKING_BACK = 3.0, 5.0  # m
IN_THE_EXIT = 1.5  # m from it, people cannot turn any more
WISP = 0.05  # 1/m; less is not worth a thought
HARDENING = 0.1  # that each turn adds to someone's nerve, so that nobody goes to and fro for ever
HARDLY_BETTER, MOST_TRIES = 0.7, 4  # the share of the smoke from which they turned; and the ways that they look along
MOST_ACCESSES = 96, 192  # up to which people remember all the smoke that they met, and then the last
NERVE_DRAW = purpose("nerve")
INPUTS = ("ahead", "behind", "left")

# The values are our estimate. Smoke is thick from a visibility of 2.5 m.
SMOKE_TERMS = ("clear", "hazy", "thick"), (0.15, 0.4, 0.5, 1.2), 2.0
TURNING_BACK = RuleBase.of(
    [
        graded("ahead", *SMOKE_TERMS),
        graded("behind", *SMOKE_TERMS),
        graded("left", ("short", "long"), (3.0, 6.0), 10.0),
        valued("dread", {"none": 0.0, "slight": 0.25, "some": 0.6, "strong": 0.9}, 0.1),
    ],
    [
        "if ahead is clear or behind is thick or left is short then dread is none",
        "if ahead is hazy and behind is hazy then dread is none",
        "if ahead is hazy and behind is clear and left is long then dread is slight",
        "if ahead is thick and behind is hazy and left is long then dread is some",
        "if ahead is thick and behind is clear and left is long then dread is strong",
    ],
)
SIGNATURES = {"dread": Signature("turning_back", INPUTS, "dread")}
VIEW = np.dtype([(name, "f4") for name in (*INPUTS, "farthest", "dread", "nerve")] + [("queue", "i4"), ("turns", "i4")])
"""`queue` is the exit or bottleneck before which someone sees smoke, or NONE."""


class Turning:
    """People remember smoke by the exit or bottleneck that it lay before. Their ways then avoid that."""

    def __init__(self, run: Run, rulebook: Rulebook) -> None:
        self._space, self._journeys, self._rulebook = run.space, run.journeys, rulebook
        self._groups = run.features[Groups.name]
        self.views = run.space.columns.full(self, 0, VIEW)
        self._shunned = run.space.columns.full(self, NONE, np.int32)
        self._turners = run.space.present[:0]
        self.has_run_out = False
        """Whether anyone could not remember more."""

    def look(self) -> None:
        """Let those who walk their own way look along it. Searchers weigh smoke by their own rules."""
        space, journeys, rows = self._space, self._journeys, self._space.present
        self.views["ahead"][rows] = 0.0
        if space.smoke.extinction.max() < WISP:
            return
        rows = rows[~journeys.is_away[rows] & ~journeys.route_choice.is_led[rows]]
        rows = rows[self._groups.leaders_of(rows) == rows]
        self._look_along_ways(rows, self.views)
        rows = rows[(self.views["dread"] > self.views["nerve"])[rows] & (self.views["queue"][rows] != NONE)]
        avoided = np.zeros((len(space.ways.accesses.kinds), len(space.ways.network.shut)), bool)
        for own, access in zip(avoided, space.ways.accesses.kinds, strict=True):
            own[list(access.avoided)] = True
        self._turners = rows[~avoided[space.people["access"][rows], self.views["queue"][rows]]]

    def turn(self) -> Array:
        """Give new ways to those who have decided to turn, with their groups, and return them.

        They look along the new way first. If that is hardly better, they remember its smoke too, and choose again.
        """
        rows, self._turners = self._turners, self._turners[:0]
        if not len(rows := rows[np.isnan(self._space.people["exit_time"][rows]) & ~self._journeys.is_away[rows]]):
            return rows
        turned = np.empty(0, np.int64)
        trying, views = rows, self.views.copy()
        for _ in range(MOST_TRIES):
            turned = np.union1d(turned, rerouted := self._avoid(trying, views["queue"][trying]))
            self._look_along_ways(trying := np.intersect1d(trying, rerouted), views)
            is_as_bad = views["farthest"][trying] >= HARDLY_BETTER * self.views["ahead"][trying]
            if not len(trying := trying[is_as_bad & (views["queue"][trying] != NONE)]):
                break
        stretches = self._space.people["stretch"][rows]
        has_changed = self._space.ways.network.stretches["queue"][stretches] != self.views["queue"][rows]
        self.views["turns"][rows] += has_changed & (stretches >= 0) & np.isin(rows, turned)
        return turned

    def explain(self, row: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give what someone remembers and last felt, and the rules that fired then."""
        space, view = self._space, self.views[row]
        names = [own.name for own in space.exits] + [gap.label(n) for n, gap in enumerate(space.building.bottlenecks)]
        avoided = sorted(space.ways.accesses.kinds[space.people["access"][row]].avoided)
        thought = {"avoids": list(dict.fromkeys(names[queue] for queue in avoided)), "turns": int(view["turns"])}
        if view["ahead"] < WISP:
            return thought, {}
        rules = self._rulebook.explain({"turning_back": {name: float(view[name]) for name in INPUTS}}, row)
        return thought | {name: float(view[name]) for name in ("ahead", "dread", "nerve")}, rules

    def _look_along_ways(self, rows: Array, views: Array) -> None:
        space, rules = self._space, (self._rulebook.book, self._rulebook.readings(rows))
        space.goals(rows)  # a grid works them out only when asked
        shared = space.people, space.walls, space.ways.network, space.smoke, space.seed
        in_parallel(space.threads, _look_ahead, rows, *shared, *rules, views)

    def _avoid(self, rows: Array, queues: Array) -> Array:
        """Have people and their groups keep away from an exit or bottleneck each. Return who has been given a way."""
        space, journeys = self._space, self._journeys
        self._shunned[:] = NONE
        self._shunned[rows] = queues
        rows = self._groups.pool(self._shunned, rows, np.maximum)
        rows = self._remember(rows[np.isnan(space.people["exit_time"][rows]) & (space.people["entry_time"][rows] >= 0)])
        rows = rows[(space.people["target"][rows] >= 0) & (space.people["hold"][rows] == FREE)]
        rows = journeys.not_in_an_exit(rows)
        self._pick_exits(rows[journeys.is_making_for_an_exit(rows)])
        space.ways.redirect(rows)
        space.ways.lay()
        space.find_goals(rows)
        return rows

    def _remember(self, rows: Array) -> Array:
        """Add to what people avoid, and return those for whom it is news."""
        ways, accesses = self._space.ways, self._space.people["access"]
        before, queues = accesses[rows], len(ways.network.shut)
        pairs, which = np.unique(before.astype(int) * queues + self._shunned[rows], return_inverse=True)
        accesses[rows] = np.array([self._also_avoiding(*divmod(pair, queues)) for pair in pairs.tolist()], int)[which]
        ways.access_for(*ways.accesses.kinds[0])  # one planning serves all the new ones
        return rows[accesses[rows] != before]

    def _also_avoiding(self, number: int, queue: int) -> int:
        accesses = self._space.ways.accesses
        known: Access = accesses.kinds[number]
        for avoided, most in zip((known.avoided | {queue}, frozenset([queue])), MOST_ACCESSES, strict=True):
            if (wanted := known._replace(avoided=avoided)) in accesses.kinds or len(accesses.kinds) < most:
                return accesses.number_of(wanted)
            self.has_run_out = True
        return number

    def _pick_exits(self, rows: Array) -> None:
        """Send people to the nearest exit that they know, if the way to theirs has more smoke. Even to their own."""
        space = self._space
        if len(rows) and len(space.exits) > 1:
            metres = space.distances_to_exits(rows)
            present = metres[np.arange(len(rows)), space.people["target"][rows]]
            changes = np.isfinite(least := metres.min(axis=1)) & (
                least < present - _margins(self._journeys.exits[rows])
            )
            self._journeys.exits[rows[changes]] = NO_TARGET
            space.send(rows[changes], metres.argmin(axis=1)[changes])


def _margins(own_exits: Array) -> Array:
    """Someone who has an exit of their own gives it up for smoke, and not for a shorter walk."""
    return np.where(own_exits == NO_TARGET, 0.0, AVOIDANCE / 2)


@lean_kernel
def _look_ahead(
    rows: Array,
    people: Array,
    walls: Walls,
    network: Network,
    smoke: Smoke,
    seed: int,
    books: Array,
    readings: Array,
    views: Array,
) -> None:
    for row in rows:
        person, view = people[row], views[row]
        view.queue, view.ahead, to_its_end = NONE, 0.0, person.remaining - person.beyond
        if person.hold != FREE or person.stretch < 0 or not to_its_end < math.inf:
            continue
        stretch = network.stretches[person.stretch]
        ux, uy, to_goal = unit(person.goal_x - person.x, person.goal_y - person.y)
        is_at_a_door = stretch.approach != NONE and to_its_end < to_goal + 0.5
        reach = min(LOOKING, max(to_goal, min(to_its_end, GLANCE)) + THROUGH_A_DOOR * is_at_a_door)
        ahead, view.farthest = smoke_in_view(smoke, walls, person.x, person.y, ux, uy, reach)
        if ahead < WISP or (stretch.approach == NONE and to_its_end < IN_THE_EXIT):
            continue
        behind = smoke_in_view(smoke, walls, person.x, person.y, -ux, -uy, LOOKING_BACK)[1]
        rules = Rules(books[0], readings[reading_of(readings, row)])
        view.ahead, view.behind, view.left = ahead, behind, person.remaining
        view.dread = round(infer(rules.book.dread, (ahead, behind, person.remaining), rules.own), 3)
        view.nerve = uniform(seed, row, 0, NERVE_DRAW) + HARDENING * view.turns
        view.queue = stretch.queue
