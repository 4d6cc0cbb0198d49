"""Let people know only some of the exits, and follow others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.knowledge.learning import Learning
from crowd_abm.findings import Finding, Kind
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.tables import Name, Number, Table
from crowd_abm.schema.wording import people, whoever
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array


class KnowledgeKeys(Table):
    knows: list[Name] | None = None
    follows: Number | None = Field(default=None, ge=0, le=1)
    searches: bool | None = None

    @property
    def known(self) -> list[str] | None:
        """Name the exits that its people know; None stands for all. Those who search know none unless it is said."""
        return [] if self.knows is None and self.searches else self.knows


class Knowledge(Feature):
    name = "knowledge"
    crowd_keys = KnowledgeKeys
    exit_lists = ("knows",)
    words = {"crowds.follows": ("Share who follow others", ""), "crowds.knows": ("Known exits", "")}

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        space, crowds = run.space, _crowds(run.setup)
        self.is_in_use = any(crowd.known is not None or crowd.follows for crowd in crowds)
        if not self.is_in_use:
            return
        # These four are by crowd.
        self._familiar = np.array([[c.known is None or e.name in c.known for e in space.exits] for c in crowds])
        self._learns = np.array([crowd.known is not None for crowd in crowds])
        self._followers = np.array([crowd.follows or 0.0 for crowd in crowds])
        self._searches = np.array([bool(crowd.searches) for crowd in crowds])
        rows, rng = np.arange(space.columns.count), np.random.default_rng([space.seed, purpose("followers")])
        strangeness, learns, follows, searches = (
            space.columns.declare(self, values(rows, rng), values)
            for values in (self._strangeness, self._who_learns, self._who_follows, self._who_searches)
        )
        self.learning = Learning(
            space, strangeness, learns, follows, searches, run.conditions.shuttable, run.features[Groups.name]
        )

    def known_exits(self, row: int) -> list[str]:
        exits = self.space.exits
        return [exits[n].name for n in (self.learning.known_exits(row) if self.is_in_use else range(len(exits)))]

    def found_shut(self, row: int) -> list[str]:
        """Name the exits and doors that someone has learnt are shut."""
        names = [exit_.name for exit_ in self.space.exits]
        names += [gap.label(number) for number, gap in enumerate(self.space.building.bottlenecks)]
        return [names[queue] for queue in self.learning.found_shut(row)] if self.is_in_use else []

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        return self.learning.update(step, starting, self.journeys.are_on_their_last_leg, ways_changed)

    def orient(self, rows: Array) -> None:
        self.learning.orient(rows, self.journeys.are_on_their_last_leg)

    def resume(self, rows: Array) -> None:
        self.learning.catch_up(rows[self.journeys.are_on_their_last_leg(rows)])

    def tell_of_exit(self, rows: Array, exit_: int) -> None:
        self.learning.tell(rows, exit_)

    def note_shutting(self, queue: int) -> None:
        self.learning.may_shut(queue)

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        if any(crowd.searches is not None for crowd in _crowds(setup)):
            return 3
        return 1 + any(crowd.knows is not None or crowd.follows is not None for crowd in _crowds(setup))

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterator[Finding]:
        exits = [exit_.name for exit_ in setup.exits]
        for index, crowd in enumerate(_crowds(setup)):
            for name in (name for name in crowd.knows or () if name not in exits):
                yield unknown_name(f"crowds.{index}.knows", "there is no exit", name, exits)
            if setup.periodic and (crowd.known is not None or crowd.follows):
                problem = "a periodic floor has no exits to know or follow others to. Leave this key out."
                key = "follows" if crowd.follows else "searches" if crowd.searches else "knows"
                yield Finding(Kind.INVALID, f"crowds.{index}.{key}", problem)

    def cautions(self) -> Iterator[str]:
        if self.is_in_use and (count := int(self.learning.shown_the_way.sum())):
            yield (
                f"{people(count)} knew no open exit, and then found the way to another at once, as if by signs. "
                "Real people would lose time in searching, as those of a crowd that `searches` do."
            )

    @classmethod
    def traits(cls, crowd: Any) -> Iterator[str]:
        if crowd.known is not None:
            yield f"they know {'only ' + ', '.join(crowd.known) if crowd.known else 'no exit'}"
        if crowd.follows:
            yield f"{crowd.follows:.0%} follow others"

    def for_inspector(self, row: int) -> dict[str, Any]:
        return {"known_exits": self.known_exits(row), "found_shut": self.found_shut(row)}

    @classmethod
    def doubts(cls, setup: CoreTables) -> Iterator[str]:
        crowds = _crowds(setup)
        if len(setup.exits) > 1 and (sure := [crowd for crowd in crowds if crowd.known is None and not crowd.exit]):
            yield f"{whoever(sure, crowds)} knows every exit. Visitors often leave by the way that they came."
        if any(crowd.known is not None or crowd.follows for crowd in crowds):
            yield "How people learn of exits, search for them and follow others is mostly estimated."

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for index, crowd in enumerate(_crowds(setup)):
            if crowd.knows is not None or crowd.follows is not None:
                share = control(f"crowds.{index}.follows", "share who follow others", crowd.follows or 0.0, ge=0, le=1)
                yield f"Crowd: {crowd.name}", [share]

    def _strangeness(self, rows: Array, _rng: np.random.Generator) -> Array:
        """Make familiar the exits that someone's crowd knows, and their own."""
        own = self.journeys.exits[rows, None] == np.arange(len(self.space.exits))
        return np.where(self._familiar[self.space.people["crowd"][rows]] | own, np.float32(0), np.float32(np.inf))

    def _who_learns(self, rows: Array, _rng: np.random.Generator) -> Array:
        return self._learns[self.space.people["crowd"][rows]]

    def _who_searches(self, rows: Array, _rng: np.random.Generator) -> Array:
        return self._searches[self.space.people["crowd"][rows]]

    def _who_follows(self, rows: Array, rng: np.random.Generator) -> Array:
        return rng.random(len(rows)) < self._followers[self.space.people["crowd"][rows]]


def _crowds(setup: CoreTables) -> list[Any]:
    """Give the crowds, which have the `KnowledgeKeys` too."""
    return setup.crowds
