"""Let those who know no way out look for one, by what they see."""

from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np
import shapely

from agents.fuzzy_logic.rulebook import Rulebook
from agents.journeys.parts import NOBODY
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.knowledge.feature import Knowledge
from crowd_abm.features.searching.chart import chart_of, exits_in_view
from crowd_abm.features.searching.choosing import BASES, NOWHERE, SIGNATURES, UNSEEN, VISITED
from crowd_abm.features.searching.exploring import Explorers
from crowd_abm.features.searching.groping import Groping
from crowd_abm.features.searching.lookouts import as_places, lookouts_of
from crowd_abm.features.signs.feature import Signs
from crowd_abm.findings import Finding, Kind, refuse_errors
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from crowd_abm.schema.wording import people
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import FREE, STANDING
from spaces.kernels.jit import Array
from spaces.surfaces.atlas import Atlas

EXPLORING = Reason(Activity.SEARCHING, FREE, "model", "Knows no way out, and looks for one.")
THINKING = Reason(Activity.SEARCHING, STANDING, "junction", "Stops at a junction, to choose a way.")
GROPING = Reason(Activity.SEARCHING, STANDING, "smoke", "Feels along the walls for a way out, which smoke may hide.")
REVIEW = 2.0  # s between looks for those who are cut off
MOST_MEMORY = 500_000_000  # people times lookouts
HELP = "They know no exit but those that the file lists, and look for one."


class Searching(Feature):
    """The one who leads a group searches for all of it, until a door parts them."""

    name = "searching"
    rule_signatures = SIGNATURES
    model_attributes = ("search_graph",)
    result_names = ("gave_up_searching",)
    words = {"crowds.searches": ("Searching", ""), "gave_up_searching": ("Searchers who had to be told the way", "")}

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._rulebook, space = self.rulebook_in(run.setup), run.space
        self._graph = lookouts_of(run.setup, space.atlas, space.radius) if self._rulebook else nx.Graph()
        self.is_in_use = len(self._graph) > 0
        if not (self._rulebook and self.is_in_use):
            return
        if len(self._graph) * space.columns.count > MOST_MEMORY:
            problem = f"so many people cannot each remember {len(self._graph):,} rooms and junctions. Take fewer."
            refuse_errors([Finding(Kind.TOO_LARGE, "crowds", problem)])
        self._rulebook.compile()
        run.rulebooks.append(self._rulebook)
        self._groups, self._signs = run.features[Groups.name], run.features[Signs.name]
        self._learning = run.features[Knowledge.name].learning
        self._exits_in_view = exits_in_view(self._graph, len(space.exits))
        chart = chart_of(self._graph, space, self._signs.hung, [sign.direction for sign in self._signs.tables])
        targets = np.array([space.target_of[name] for name in as_places(self._graph)])
        self._explorers = Explorers(space, chart, targets, self._rulebook)
        self._groping = Groping(space, chart, self._exits_in_view)
        self._turning, self._gave_up, self._arrivals = NOBODY, 0, 0

    @property
    def search_graph(self) -> nx.Graph:
        """The lookouts that searchers explore, with their `pos` in the plan and their `floor`, and the ways between.

        `explain()["search"]["known"]` lists those that one person has seen. It is empty if nobody searches.
        """
        graph, atlas = nx.Graph(), self.space.atlas
        for node, own in self._graph.nodes.items():
            graph.add_node(node, pos=tuple(atlas.in_plan(own["pos"]).tolist()), floor=atlas.floor_names[own["floor"]])
        edges = self._graph.edges.data()
        graph.add_edges_from((*ends, {key: float(own[key]) for key in ("metres", "width")}) for *ends, own in edges)
        return graph

    def inform(self, step: int, starting: Array, ways_changed: bool) -> tuple[Array, Array]:
        """Act on the last choices, and have those who have learnt of an exit think of it."""
        searches, rows = self._explorers.minds.searches, self._searchers()
        self._explorers.send(np.intersect1d(self._turning, rows, assume_unique=True))
        self._turning = NOBODY
        if ways_changed:
            self._explorers.forget_what_is_barred()
        return NOBODY, rows[self._learning.count_known(rows) != searches["exits_known"][rows]]

    def divert(self, rows: Array, now: float) -> Array:
        searches = self._explorers.minds.searches
        if not len(untold := rows[self._learning.are_untold(rows)]):
            self.interrupt(rows)
            return rows
        lost = untold[self._learning.are_lost(untold)]
        self.interrupt(rows := np.setdiff1d(rows, lost))
        self._explorers.begin(lost[~searches["is_on"][lost]], now)
        self._explorers.send(lost)
        searches["exits_known"][lost], self.journeys.route_choice.is_led[lost] = self._learning.count_known(lost), True
        return rows

    def direct(self, now: float) -> None:
        rows = self._searchers()
        rows = rows[self.space.people["reason"][rows] == 0]
        thinks = now < self._explorers.minds.searches["thinks_until"][rows]
        self.space.activities.begin(rows[~thinks], EXPLORING)
        self.space.activities.begin(rows[thinks], THINKING)
        self.space.activities.begin(self._groping.who_gropes(rows, now), GROPING)

    def observe(self) -> None:
        explorers, searches, now = self._explorers, self._explorers.minds.searches, self.journeys.now
        if not len(everyone := self._searchers()):
            return
        is_due = self.space.step % max(1, round(REVIEW / self.space.time_step)) == 0
        restarted = explorers.restart_the_cut_off(everyone, now) if is_due else NOBODY
        self._give_up(everyone[searches["lookout"][everyone] == NOWHERE])
        everyone = everyone[searches["lookout"][everyone] != NOWHERE]
        leaders = self._groups.leaders_of(everyone)
        is_led = (leaders != everyone) & searches["is_on"][leaders] & (searches["restarts"][everyone] == 0)
        is_led &= searches["restarts"][leaders] == 0
        rows = everyone[~is_led]
        arrivals = explorers.arrivals(everyone, np.where(is_led, leaders, everyone), now)
        arrivals = self._groping.who_have_found(arrivals, searches["lookout"][arrivals], now)
        self._arrivals += len(arrivals)
        seen = self._exits_in_view[searches["lookout"][arrivals]]
        if (has_found := seen.any(axis=1)).any():
            self._learning.discover(arrivals[has_found], seen[has_found])
        chosen = explorers.go_on(arrivals, rows, self._signs.heeded, now)
        self._give_up(chosen[searches["link"][chosen] == NOWHERE])
        is_told = is_led & (searches["lookout"][everyone] != searches["lookout"][leaders])
        for column in explorers.minds[:3]:
            column[everyone[is_told]] = column[leaders[is_told]]
        self._turning = np.unique(np.concatenate([chosen, restarted, everyone[is_told]]))

    def interrupt(self, rows: Array) -> None:
        self._explorers.minds.searches["is_on"][rows] = self.journeys.route_choice.is_led[rows] = False

    @property
    def served(self) -> int:
        """Count the arrivals at lookouts. Each is progress, since a search cannot go on for ever."""
        return self._arrivals

    @property
    def is_on_a_clock(self) -> bool:
        return len(self._groping.who_gropes(self.space.present, self.journeys.now)) > 0

    def tasks_of(self, row: int) -> list[str]:
        return ["find an exit"] * bool(self._explorers.minds.searches["is_on"][row])

    @classmethod
    def rulebook_in(cls, setup: CoreTables) -> Rulebook | None:
        if setup.periodic or not any(dict(crowd)["searches"] for crowd in setup.crowds):
            return None
        return Rulebook(SIGNATURES, BASES, trusted=BASES.values(), lasting=BASES.values())

    @classmethod
    def landmarks(cls, setup: CoreTables, atlas: Atlas, radius: float) -> dict[str, shapely.Geometry]:
        return as_places(lookouts_of(setup, atlas, radius)) if cls.rulebook_in(setup) else {}

    def summary(self) -> dict[str, Any]:
        return {"gave_up_searching": self._gave_up} if self.is_in_use else {}

    def cautions(self) -> Iterator[str]:
        if self.is_in_use and self._gave_up:
            yield (
                f"{people(self._gave_up)} had searched wherever they could go, or were shut in, and were then told "
                "where the exits are. Real people might never have found them."
            )

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        return {key: summary[key] for key in ("gave_up_searching",) if key in summary}

    @classmethod
    def traits(cls, crowd: Any) -> Iterator[str]:
        if crowd.searches:
            yield "without a known way they search, and may open any door"

    def explain(self, row: int) -> dict[str, Any]:
        """Give what someone has seen of the graph, and the ways that they last weighed, the chosen one first."""
        if not (self._rulebook and self.is_in_use and (minds := self._explorers.minds).searches["is_on"][row]):
            return {}
        options = minds.options[row][
            (minds.options[row]["lookout"] != NOWHERE) & (minds.searches["aim"][row] != NOWHERE)
        ]
        ways = [dict(zip(options.dtype.names, own, strict=True)) for own in options.tolist()]
        search = {
            "known": np.flatnonzero(minds.memories[row] != UNSEEN).tolist(),
            "visited": np.flatnonzero(minds.memories[row] == VISITED).tolist(),
            "options": [{key: value for key, value in way.items() if key != "link"} for way in ways],
        }
        inputs = {own.base: {name: way[name] for name in own.inputs} for own in SIGNATURES.values() for way in ways[:1]}
        return {"search": search, "rules": self._rulebook.explain(inputs, row)}

    def for_inspector(self, row: int) -> dict[str, Any]:
        """Give the part of the graph that someone knows on their floor, with the ways that lead on from it."""
        if not (search := self.explain(row).get("search")):
            return {}
        floor, nodes = self.space.floors_of(np.array([row]))[0], self._graph.nodes
        known = [node for node in search["known"] if nodes[node]["floor"] == floor]
        links = [pair for pair in self._graph.edges(known) if nodes[pair[1]]["floor"] == floor]
        shown = {*known, *(end for _, end in links)}
        points = {str(node): self.space.atlas.in_plan(nodes[node]["pos"]).tolist() for node in shown}
        return {"known_ground": {"points": points, "links": links}}

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for index, crowd in enumerate(map(dict, setup.crowds)):
            if crowd["searches"] is not None or crowd["knows"] is not None:
                own = control(f"crowds.{index}.searches", "search for a way", bool(crowd["searches"]), help=HELP)
                yield f"Crowd: {crowd['name']}", [own]

    @classmethod
    def form(cls, data: Data, kind: str, table: Data) -> Iterator[Control]:
        if kind == "crowds":
            yield control("searches", "search for a way", bool(table.get("searches")), help=HELP)

    def _searchers(self) -> Array:
        """Those whom another feature has sent to a place of its own search no longer."""
        space, searches = self.space, self._explorers.minds.searches
        rows = space.present[searches["is_on"][space.present]]
        self.interrupt(rows[(is_elsewhere := ~self._explorers.are_bound_for_a_lookout(rows))])
        return rows[~is_elsewhere]

    def _give_up(self, rows: Array) -> None:
        """Tell the way to those who have nothing left to try, unless they have just found an exit."""
        if len(rows):
            self._gave_up += len(lost := rows[self._learning.are_lost(rows)])
            self._learning.show_the_way(lost)
            self.journeys.think_again(rows)
