"""The small graph of a building's bottlenecks and places, over which whole ways are planned.

A stretch is the part of a way within one compartment. It ends at an approach to a bottleneck, or at a place. Each kind
of space finds the walk along a stretch in its own manner. Nothing here depends on the compartments lying in one plane.

Bottleneck b has the approaches 2b and 2b + 1. Queues are numbered exits first, then bottlenecks. Destinations are the
places, and then the approaches: a waypoint across a doorway is reached by one of those.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from spaces.building.bottlenecks import Bottleneck
from spaces.building.building import Building
from spaces.building.compartments import Compartments
from spaces.building.places import LINE, Place
from spaces.building.walls import NO_DOOR, Walls, index_walls, sweep
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import as_segments, clamp, edges, norm, parts, unit
from spaces.kernels.jit import Array, Record, inline
from spaces.kernels.shortest import search

FRONT = 0.002  # m before a bottleneck's line that routes aim at
NONE = -1
LAST_RESORT = 1e6  # m that a slit adds to a way
MOST_PASSINGS = 6  # in one step; the inside of a winding stair has joints close together
SHUT = 1e9  # m that a shut door or exit adds
MOST_ACCESSES = 256

STRETCH = np.dtype(
    [(name, "f8") for name in ("x", "y", "ux", "uy", "half", "height")]
    + [(name, "i4") for name in ("compartment", "approach", "target", "queue", "stream", "first_aim", "last_aim")]
    + [("first_link", "i4"), ("door", "i4"), ("is_on_a_floor", "?"), ("is_joined", "?")],
    align=True,
)
"""One that ends at a bottleneck has its middle, the direction along it, and `half` the span that a body's centre has.
`approach` or `target` is NONE, and so is the `queue` of a place that is no exit. An exit's doorway that
is walked like a drawn door has its `door` number; the others have NO_DOOR."""

ONWARD = np.dtype([("metres", "f8"), ("x", "f8"), ("y", "f8"), ("waypoint", "i4"), ("steps", "f4")])
"""The walk from the middle of a bottleneck to the end of a stretch behind it, and the first point of that walk.
That point is given as those before the bottleneck find it in the atlas. `steps` is the height that it takes on foot,
in a building where people could ride instead."""
LEAP = np.dtype([("shift", "f8"), ("surface", "i8")])
"""How far east in the atlas those who pass an approach come out, and on which surface; NONE if on their own."""


@bundle
class Network(NamedTuple):
    stretches: Array
    first: Array  # compartment c has stretches[first[c]:first[c + 1]]
    aims: Array
    links: Array  # see `link`
    lines: Walls  # a segment for each approach, which is met only from its own side
    sides: Array  # by approach: the compartment that it comes from
    stretch_of: Array  # by approach; NONE if no way leads through it
    has_joints: bool
    leaps: Array  # by approach
    tolls: Array  # by access and stretch: what a slit, a lift or something shut adds; infinity if it cannot be used
    later: Array  # by access: the one that holds for the rest of a way, after a stair
    guarded: Array  # by approach: whether passing it takes a permit
    shut: Array  # by queue


@bundle
class Tables(NamedTuple):
    """By access, destination and stretch: the best way on from the stretch's end."""

    following: Array  # the next stretch; NONE at the destination
    metres: Array  # with tolls; infinity if there is no way


def lay_network(building: Building, walk_on: Array) -> Network:
    """The links are yet to be measured."""
    gaps, places, exits = building.bottlenecks, building.places, len(building.exit_names)
    compartments = building.compartments
    lines = np.reshape([[gap.line, gap.line[::-1] + gap.on_side(1)] for gap in gaps], (-1, 2, 2))
    fronts = [_front(gap, side) for gap in gaps for side in (0, 1)]
    sides = compartments.at(np.reshape([just_before(gaps[a // 2], a % 2) for a in range(len(lines))], (-1, 2)))
    _share_cars(gaps, sides, len(building.atlas.structure.stairs))
    ends: list[tuple[dict[str, Any], Array]] = []
    for target, place in enumerate(places):
        common = {"approach": NONE, "target": target, "stream": target, "queue": target if target < exits else NONE}
        common["door"] = place.door if walk_on[target] and place.doorway_width else NO_DOOR
        for compartment, aims in _aims_by_compartment(place, compartments):
            aims = aims if common["door"] == NO_DOOR else _in_the_doorway(aims)
            ends.append((common | {"compartment": compartment}, aims))
    onward_ways = np.bincount([*sides, *(values["compartment"] for values, _ in ends)], minlength=len(compartments))
    for approach, front in enumerate(fronts):
        gap = gaps[approach // 2]
        if len(front) and approach % 2 in gap.approaches and (onward_ways[sides[approach ^ 1]] > 1 or gap.waypoints):
            ends.append((_through(gap, approach, exits, len(places)) | {"compartment": sides[approach]}, front))
    ends.sort(key=lambda end: end[0]["compartment"])

    stretches = np.array([tuple(values.get(name, 0) for name in STRETCH.names or ()) for values, _ in ends], STRETCH)
    surfaces = building.atlas.surface_at(shapely.bounds(compartments.shapes)[:, 0])
    stretches["height"] = building.atlas.surfaces["height"][surfaces[stretches["compartment"]]]
    is_a_lifts_door = np.array(
        [len(g.approaches) > 1 and _is_of_a_lift(g, building) for g in gaps for _ in (0, 1)] + [False]
    )
    stretches["queue"][is_a_lifts_door[stretches["approach"]] & (stretches["approach"] % 2 == 1)] = (
        NONE  # nobody waits to get out
    )
    stretches["is_on_a_floor"] = surfaces[stretches["compartment"]] < len(building.atlas.floor_names)
    aims = _numbered(stretches, [aims for _, aims in ends])
    first = stretches["compartment"].searchsorted(np.arange(len(compartments) + 1))
    through = np.flatnonzero(stretches["approach"] != NONE)
    behind = sides[stretches["approach"][through] ^ 1]
    counts = np.diff(first)[behind]
    stretches["first_link"][through] = counts.cumsum() - counts - first[behind]
    stretch_of = np.full(len(lines), NONE, np.int32)
    stretch_of[stretches["approach"][through]] = through
    return Network(
        stretches,
        first,
        aims,
        np.zeros(counts.sum(), ONWARD),
        index_walls(lines, np.arange(len(lines)), np.reshape(building.floor.area.bounds, (2, 2))),
        sides,
        stretch_of,
        building.atlas.has_floors,
        np.array([_leap(gap, side) for gap in gaps for side in (0, 1)], LEAP),
        np.zeros((MOST_ACCESSES, len(stretches))),
        np.zeros(MOST_ACCESSES, np.int32),
        guarded=np.array(
            [side not in gap.approaches or not len(gap.openings) for gap in gaps for side in (0, 1)], bool
        ),
        shut=np.zeros(exits + len(gaps), bool),
    )


def with_stretch(network: Network, building: Building, compartment: int, end: Array | int) -> Network:
    """Copy a network for those who make for a point, or through an approach, that it has no stretch for.

    The new stretch is the last, and the only one that the copy offers in any compartment.
    """
    if isinstance(end, int):
        gap = building.bottlenecks[end // 2]
        values, aims = _through(gap, end, len(building.exit_names), len(building.places)), _front(gap, end % 2)
    else:
        values = dict.fromkeys(("approach", "target", "stream", "queue"), NONE) | {"door": NO_DOOR}
        aims = as_segments(np.array([[end, np.add(end, (1e-4, 0.0))]]), LINE)
    surface = building.atlas.surface_at(aims["x"][0])
    values |= {"compartment": compartment, "first_aim": len(network.aims), "last_aim": len(network.aims) + len(aims)}
    values["is_on_a_floor"] = surface < len(building.atlas.floor_names)
    stretch = np.array([tuple(values.get(name, 0) for name in STRETCH.names or ())], STRETCH)
    return network._replace(
        stretches=np.concatenate([network.stretches, stretch], dtype=STRETCH),
        first=np.full_like(network.first, len(network.stretches)),
        aims=np.concatenate([network.aims, aims]),
    )


def refit_network(network: Network, building: Building) -> Network:
    """The same stretches as a wider body finds them in its `building`. Those that it cannot end have no aims."""
    stretches, aims = network.stretches.copy(), []
    ends = np.bincount(stretches["target"][stretches["target"] != NONE])
    for stretch in stretches:
        if (approach := stretch["approach"]) != NONE:
            aims.append(_front(building.bottlenecks[approach // 2], approach % 2))
            stretch["half"] = min(stretch["half"], aims[-1]["length"].sum() / 2)
            continue
        own = (place := building.places[stretch["target"]]).aims
        if ends[stretch["target"]] > 1 and len(own):
            own = dict(_aims_by_compartment(place, building.compartments)).get(stretch["compartment"], own[:0])
        aims.append(own if stretch["door"] == NO_DOOR else _in_the_doorway(own))
    return network._replace(aims=_numbered(stretches, aims), stretches=stretches, links=np.zeros_like(network.links))


def link_ends(network: Network) -> tuple[Array, Array]:
    """For each link, the stretch that it follows and the stretch that it is."""
    through = np.flatnonzero(network.stretches["approach"] != NONE)
    before = np.repeat(through, np.diff(network.first)[network.sides[network.stretches["approach"][through] ^ 1]])
    return before, np.arange(len(before)) - network.stretches["first_link"][before]


def link_starts(network: Network, stretches: Array) -> Array:
    """A point just behind the end of each of these stretches, in its middle unless something stands there."""
    aims = network.aims[(network.stretches["first_aim"][stretches] + network.stretches["last_aim"][stretches]) // 2]
    x, y = (aims[axis] + aims[f"u{axis}"] * aims["length"] / 2 + 2 * aims[f"out_{axis}"] for axis in "xy")
    return np.c_[x + network.leaps["shift"][network.stretches["approach"][stretches]], y]


class Planner:
    """Searches the network backwards from the destinations. `wider_links` are the links' metres, by a body's radius."""

    def __init__(self, network: Network, places: int, wider_links: Mapping[float, Array], threads: int) -> None:
        self._threads = threads
        self._network, self._wider_links, stretches = network, wider_links, network.stretches
        before, after = link_ends(network)
        usable = np.isfinite(network.links["metres"]) & (
            stretches["approach"][before] != stretches["approach"][after] ^ 1
        )
        self._size, self.destinations = len(stretches), places + len(network.sides)
        # A stretch's stream is also the number of the destination that it ends at.
        starts = np.concatenate([after[usable], self._size + stretches["stream"]])
        ends = np.concatenate([before[usable], np.arange(self._size)])
        numbers = np.concatenate([np.flatnonzero(usable), np.full(self._size, len(usable))]) + 1.0
        self._graph = sparse.csr_array((numbers, (starts, ends)), (self._size + self.destinations,) * 2)
        self._link_of = self._graph.data.astype(int) - 1  # by edge; past the last link for those from a destination
        self.remeasure()

    def remeasure(self) -> None:
        """Call this when the links' metres have changed."""
        metres = self._network.links["metres"]
        by_size = {0.0: metres} | {radius: np.maximum(metres, own) for radius, own in self._wider_links.items()}
        self._metres = {radius: np.append(own, 0.0)[self._link_of] + 1e-9 for radius, own in by_size.items()}

    def blank_tables(self, accesses: int) -> Tables:
        """Rows that are never planned take no memory."""
        shape = accesses, self.destinations, self._size
        return Tables(np.zeros(shape, np.int32), np.zeros(shape))

    def plan(self, tables: Tables, radii: Sequence[float], destinations: Array, delays: Array | None) -> None:
        """Fill the tables' rows for some destinations. `radii` are by access, and `delays` metres to add, by queue."""
        by_stretch = 0.0 if delays is None else np.append(delays, 0.0)[self._network.stretches["queue"]]
        shape, graph = (len(destinations), self._size), self._graph
        metres, following = np.empty(shape), np.empty(shape, np.int32)
        for access, radius in enumerate(radii):
            edges = graph.indptr, graph.indices, self._metres[radius], self._network.tolls[access] + by_stretch
            search(self._threads, self._size + destinations, *edges, metres, following)
            tables.metres[access, destinations], tables.following[access, destinations] = metres, following


@inline
def link(network: Network, before: int, after: int) -> Record:
    return network.links[network.stretches[before].first_link + after]


@inline
def joint_just_passed(network: Network, person: Record) -> int:
    """The approach, for someone who has come over one joint and is making for the next; else NONE."""
    stretch = network.stretches[person.stretch]
    passed = person.last_stream - (stretch.stream - stretch.approach)
    if stretch.approach == NONE or passed < 0 or network.leaps[stretch.approach].surface == NONE:
        return NONE
    return passed if network.leaps[passed].surface != NONE else NONE


@inline
def crossed(network: Network, x: float, y: float, to_x: float, to_y: float, allowed: int) -> int:
    """The first approach, other than the `allowed` one, that a straight walk passes; NONE if there is none."""
    if not len(network.sides):
        return NONE
    ux, uy, length = unit(to_x - x, to_y - y)
    return sweep(network.lines, x, y, ux, uy, length, 0.0, allowed)[1]


@inline
def to_middle(stretch: Record, x: float, y: float) -> float:
    """How much farther the middle of a stretch's bottleneck is from a point than its nearest part."""
    if stretch.approach == NONE:
        return 0.0
    along, away = place_at(stretch, x, y)
    return norm(along, away) - norm(max(0.0, abs(along) - stretch.half), away)


@inline
def place_at(stretch: Record, x: float, y: float) -> tuple[float, float]:
    """How far a point is from the middle of a stretch's bottleneck: along its line, and away from it."""
    dx, dy = x - stretch.x, y - stretch.y
    return dx * stretch.ux + dy * stretch.uy, abs(dy * stretch.ux - dx * stretch.uy)


@inline
def straight_through(stretch: Record, x: float, y: float, to_x: float, to_y: float) -> float:
    """Where along its line the shortest walk between two points would touch a bottleneck that had no ends."""
    (start, before), (end, after) = place_at(stretch, x, y), place_at(stretch, to_x, to_y)
    return start + (end - start) * before / max(before + after, 1e-9)


@inline
def saving(stretch: Record, x: float, y: float, to_x: float, to_y: float) -> float:
    """The metres that a walk between two points saves by passing a bottleneck where it likes, not in the middle."""
    best = clamp(straight_through(stretch, x, y, to_x, to_y), -stretch.half, stretch.half)
    (start, before), (end, after) = place_at(stretch, x, y), place_at(stretch, to_x, to_y)
    return norm(start, before) + norm(end, after) - norm(start - best, before) - norm(end - best, after)


def _numbered(stretches: Array, aims: Sequence[Array]) -> Array:
    """Give each stretch the range of its aims, and return them as one array."""
    stretches["last_aim"] = np.cumsum(list(map(len, aims)))
    stretches["first_aim"][1:] = stretches["last_aim"][:-1]
    return np.concatenate(aims)


def _through(gap: Bottleneck, approach: int, exits: int, places: int) -> dict[str, Any]:
    """Give the fields of the stretch that ends at an approach."""
    span = gap.openings[-1, 1] - gap.openings[0, 0]
    values = dict(zip(("x", "y"), gap.openings[0, 0] + span / 2 + gap.on_side(approach % 2), strict=True))
    values |= {"ux": -gap.forward[1], "uy": gap.forward[0], "half": math.hypot(*span) / 2}
    values |= {"approach": approach, "target": NONE, "stream": places + approach}
    return values | {"queue": exits + approach // 2, "door": NO_DOOR}


def _front(gap: Bottleneck, side: int) -> Array:
    out = FRONT * gap.forward * (1 - 2 * side)
    front = as_segments(gap.openings + gap.on_side(side) - out, LINE)
    front["out_x"], front["out_y"] = out
    return front


def _in_the_doorway(aims: Array) -> Array:
    """An exit's aim lines moved up to its doorway, so that people come round its posts as at any bottleneck."""
    aims, depth = aims.copy(), np.hypot(aims["out_x"], aims["out_y"])
    for axis in "xy":
        left = aims[f"out_{axis}"] * FRONT / np.maximum(depth, FRONT)
        aims[axis], aims[f"out_{axis}"] = aims[axis] + aims[f"out_{axis}"] - left, left
    return aims


def just_before(gap: Bottleneck, side: int) -> Array:
    """Give a point of the floor just before a bottleneck."""
    middle = gap.openings[0].mean(axis=0) if len(gap.openings) else gap.middle
    return middle + gap.on_side(side) - FRONT * gap.forward * (1 - 2 * side)


def _leap(gap: Bottleneck, side: int) -> tuple[float, int]:
    return (gap.shift * (1 - 2 * side), gap.joint.surfaces[1 - side]) if gap.joint else (0.0, NONE)


def _is_of_a_lift(gap: Bottleneck, building: Building) -> bool:
    return gap.joint is not None and gap.joint.connector >= len(building.atlas.structure.stairs)


def _share_cars(gaps: list[Bottleneck], sides: Array, stairs: int) -> None:
    """To a way, a lift's car is one compartment at whichever floor: one of those at which it lets people out."""
    doors = {n: gap.joint for n, gap in enumerate(gaps) if gap.joint and gap.joint.connector >= stairs}
    cars = {joint.connector: sides[2 * number + 1] for number, joint in doors.items() if 1 in joint.approaches}
    for number, joint in doors.items():
        sides[2 * number + 1] = cars[joint.connector]


def _aims_by_compartment(place: Place, compartments: Compartments) -> Iterator[tuple[int, Array]]:
    lines = place.aim_lines()
    touched = compartments.touching(shapely.GeometryCollection([lines, *parts(place.shape, shapely.Polygon)]))
    if len(touched) == 1:
        yield touched[0], place.aims
        return
    for compartment in touched:
        pieces = [place.aims[:0]]
        for aim, line in zip(place.aims, lines.geoms, strict=True):
            pieces.append(as_segments(edges(line & compartments.shapes[compartment]), LINE))
            pieces[-1]["out_x"], pieces[-1]["out_y"] = aim["out_x"], aim["out_y"]
        yield compartment, np.concatenate(pieces)
