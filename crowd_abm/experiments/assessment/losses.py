"""The cases of an assessment: the design as drawn, and with each exit or stair lost in turn."""

import itertools
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import networkx as nx
import shapely

from crowd_abm.experiments.assessment.ground import is_never_open
from crowd_abm.inputs.messages import choices
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.connectors import StairTable
from crowd_abm.schema.places import ExitTable
from spaces.errors import ScenarioError

TOUCHING = 0.3  # m; exits so close together are the leaves of one door
STACKED = 0.3  # of the smaller stair's plan


class Loss(NamedTuple):
    """What is lost at once: the leaves of one door, or the stairs of one stairwell from the bottom up."""

    names: list[str]
    settings: dict[str, bool]


def losses_of(setup: Scenario, kept: Collection[str]) -> list[Loss]:
    """List the losses, but for those of which any part is `kept`."""
    known = [own.name for own in setup.exits] + [own.name for own in setup.stairs]
    for name in (name for name in kept if name not in known):
        raise ScenarioError(f"keep: there is no exit or stair {name!r}. {choices(name, known)}")
    heights = {floor.name: floor.elevation for floor in setup.floors}
    stairs = sorted((stair for stair in setup.stairs if not stair.lost), key=lambda own: heights.get(own.lower, 0.0))
    groups: dict[str, list[list[Any]]] = {
        "exits": touching_exits([own for own in setup.exits if not (own.lost or is_never_open(own))]),
        "stairs": _grouped(stairs, _are_stacked),
    }
    return [
        Loss([own.name for own in group], {f"{key}.{getattr(setup, key).index(own)}.lost": True for own in group})
        for key in groups
        for group in groups[key]
        if not any(own.name in kept for own in group)
    ]


def touching_exits(exits: Sequence[ExitTable]) -> list[list[ExitTable]]:
    return _grouped(exits, lambda a, b: a.floor == b.floor and a.shape.geometry.dwithin(b.shape.geometry, TOUCHING))


def _are_stacked(one: StairTable, other: StairTable) -> bool:
    if one.upper != other.lower and other.upper != one.lower:
        return False
    plans = [shapely.GeometryCollection([f.layout().outline for f in own.flights]).convex_hull for own in (one, other)]
    return shapely.intersection(*plans).area > STACKED * min(plan.area for plan in plans)


def _grouped(tables: Sequence[Any], belong_together: Callable[[Any, Any], bool]) -> list[list[Any]]:
    graph = nx.empty_graph(len(tables))
    graph.add_edges_from((a, b) for a, b in itertools.combinations(graph, 2) if belong_together(tables[a], tables[b]))
    return [[tables[n] for n in group] for group in sorted(map(sorted, nx.connected_components(graph)))]
