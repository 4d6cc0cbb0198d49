"""Whether the ways that a crowd needs are open to it: past one-way doors, and wider than shoulders."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from agents.journeys.tasks import Itinerary, Task
from crowd_abm.checks.starts import Starts
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.tables import CrowdTable
from crowd_abm.schema.wording import way_out, where
from spaces.building.bottlenecks import SHOULDERS
from spaces.building.needs import Needs
from spaces.kernels.geometry import parts
from spaces.kernels.jit import Array
from spaces.routing.network import LAST_RESORT
from spaces.space import Space

SMALLEST_PART = 0.05  # m2 of a starting area that is worth a finding


def check_ways(
    index: int, crowd: CrowdTable, itinerary: Itinerary, space: Space, starts: Starts, needs: Needs
) -> Iterator[Finding]:
    """For those of a crowd with some needs. It must be called while all doors count as open."""
    gaps, exits = space.building.bottlenecks, space.exits
    slits = [shapely.LineString(gap.line) for gap in gaps if gap.is_slit and len(gap.openings)]
    slits += [exit_.shape for exit_ in exits if 0 < exit_.doorway_width < SHOULDERS]
    one_way = any(gap.door and len(gap.approaches) < 2 for gap in gaps)
    if not (slits or one_way) or not crowd.count:
        return
    # Taking a lift for want of another way is no cause for a finding.
    takes_lifts = bool(space.atlas.structure.shafts) and needs.lifts is None
    access, demands = space.ways.access_for(needs._replace(lifts=True) if takes_lifts else needs), starts.demands[index]
    own = demands.by_person == demands.needs.index(needs)
    place = partial(where, space.building)
    origins = {leg: _behind(stop, space, needs) for leg, stop in enumerate(itinerary.via, 1)}
    if not crowd.seated:
        origins[0] = starts.points[index][own] if crowd.people else _spread_over(starts.areas[index][needs], space)
    for leg, points in sorted(origins.items()):
        metres = space.lengths_from(points, itinerary.targets(leg, space), access)
        goal, least = repr(crowd.via[leg]) if leg < len(crowd.via) else way_out(crowd.exit), metres.min(axis=1)
        if crowd.people and leg == len(crowd.via):
            least = _to_listed_exits(crowd.people.exits[own], points, least, space, access, from_their_spots=leg == 0)
        if leg == len(crowd.via) and len(shelters := np.array([space.target_of[n] for n in starts.shelters], int)):
            has_shelter = np.isfinite(space.lengths_from(points, shelters, access)).any(axis=1)
            least = np.where(np.isinf(least) & has_shelter, 0.0, least)
        least = least if leg == 0 else least.min(keepdims=True)
        key = f"crowds.{index}.{'via' if leg else 'people' if crowd.people else 'area'}"
        if len(trapped := points[: len(least)][np.isinf(least)]) and one_way:
            problem = f"one-way doors leave no way from {place(*trapped[0])} to {goal}. Check their `direction`."
            yield Finding(Kind.NO_WAY, key, problem, shapely.multipoints(trapped[:10_000]))
        if slits and len(squeezed := points[: len(least)][np.isfinite(least) & (least >= LAST_RESORT)]):
            slit = min(slits, key=shapely.Point(squeezed[0]).distance)
            problem = (
                f"the only way from {place(*squeezed[0])} to {goal} is a gap narrower than shoulders (0.4 m), such as "
                f"at {place(*slit.centroid.coords[0])}. People squeeze through here, but many real ones cannot."
            )
            yield warning(Kind.NARROW_GAP, key, problem, slit)


def _spread_over(area: shapely.Geometry, space: Space) -> Array:
    """A point in each part of an area that the bottlenecks cut it into."""
    pieces = parts(area - space.building.compartments.cuts, shapely.Polygon)
    largest = max(piece.area for piece in pieces)
    pieces = [piece for piece in pieces if piece.area >= min(SMALLEST_PART, largest)]
    return shapely.get_coordinates(shapely.point_on_surface(pieces))


def _behind(place: Task, space: Space, needs: Needs) -> Array:
    """Points from which people go on. A waypoint across a doorway is left on either side."""
    building = space.building.for_body(needs.radius)
    gaps = [gap for gap in building.bottlenecks if space.places[place.targets[0]].name in gap.waypoints]
    if not gaps:
        return place.far_side(building)
    gap, middle = gaps[0], gaps[0].openings[0].mean(axis=0)
    return np.array([middle + gap.on_side(1 - side) + 0.1 * (1 - 2 * side) * gap.forward for side in gap.approaches])


def _to_listed_exits(
    names: Array, points: Array, least: Array, space: Space, access: int, from_their_spots: bool
) -> Array:
    """`least`, with the way to their own exit for those who are listed with one."""
    for name in set(names) - {""}:
        who = np.flatnonzero(names == name) if from_their_spots else np.arange(len(points))
        own = space.lengths_from(points[who], np.array([space.target_of[name]]), access)[:, 0]
        least[who] = own if from_their_spots else np.maximum(least, own)
    return least
