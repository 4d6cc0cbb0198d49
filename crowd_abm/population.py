"""Who is in a scenario, and when and where each of them enters."""

from dataclasses import dataclass

import numpy as np
import shapely

from agents.journeys import Plan
from agents.parameters import WalkingParameters
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.shapes import read_shape
from crowd_abm.scenario.tables import CrowdTable
from spaces.errors import ScenarioError
from spaces.jit import Array
from spaces.people import new_people
from spaces.placement import Spots
from spaces.space import Space

NEGLIGIBLE_AREA = 0.05  # m2; slivers in corners that are not worth a warning


def draw_people(setup: Scenario, parameters: list[WalkingParameters], rng: np.random.Generator) -> tuple[Array, Array]:
    """A row for each person, crowd after crowd, and the times at which they are due."""
    counts = [crowd.count for crowd in setup.crowds]
    people = new_people(sum(counts))
    people["crowd"] = np.repeat(np.arange(len(counts)), counts)
    people["radius"] = np.concatenate([p.draw_radii(count, rng) for p, count in zip(parameters, counts, strict=True)])
    people["core"] = people["radius"] * np.repeat([1 - p.compression for p in parameters], counts)
    people["give_way_speed"] = np.repeat([p.give_way_speed for p in parameters], counts)
    people["corner_berth"] = np.repeat([getattr(p, "corner_berth", 0.0) for p in parameters], counts)
    people["desired_speed"] = np.concatenate([crowd.speed.draw(crowd.count, rng) for crowd in setup.crowds])
    due = [crowd.arrivals.draw(crowd.count, rng) if crowd.arrivals else np.zeros(crowd.count) for crowd in setup.crowds]
    return people, np.concatenate(due)


@dataclass
class Source:
    """Lets one crowd onto the floor, in order of arrival."""

    key: str
    crowd: CrowdTable
    region: Spots
    waiting: Array  # rows
    due: Array
    company: float = 0.0  # other crowds' people who start in the same area

    def admit(self, space: Space, time: float, rng: np.random.Generator) -> Array:
        """Put on the floor those whose time has come, as far as there is room. Returns their rows."""
        count = int(self.due.searchsorted(time + 1e-9))
        if not count:
            return self.waiting[:0]
        if self.crowd.arrivals:
            spots = self.region.admit(count, space.taken(), rng)
        elif len(spots := self.region.fill(count, space.taken(), rng, self.company)) < count:
            raise ScenarioError(
                f"{self.key}.count: {count} people do not fit in the area of {self.crowd.name!r}; {len(spots)} do. "
                "Lower the count, enlarge the area, or let them in over time with `arrivals`."
            )
        rows, self.waiting, self.due = self.waiting[: len(spots)], self.waiting[len(spots) :], self.due[len(spots) :]
        space.enter(rows, spots, time)
        return rows


def open_sources(setup: Scenario, space: Space, plans: list[Plan], due: Array, warnings: list[str]) -> list[Source]:
    """The crowds' sources, in the order in which they get to place people."""
    sources = []
    for index, crowd in enumerate(setup.crowds):
        if not crowd.count:
            continue
        key, rows = f"crowds.{index}", np.flatnonzero(space.people["crowd"] == index)
        targets = plans[index].targets(0, space).tolist()
        area = _standing_room(key, crowd, space, targets, warnings)
        region = space.region(area, float(space.people["radius"][rows].max()), targets)
        sources.append(Source(key, crowd, region, rows, due[rows]))
    starting = [source for source in sources if not source.crowd.arrivals]
    areas = shapely.STRtree([source.region.area for source in starting])
    for one, other in areas.query(areas.geometries, "intersects").T:
        if one != other:
            shared = areas.geometries[one] & areas.geometries[other]
            starting[one].company += starting[other].crowd.count * shared.area / areas.geometries[other].area
    # The densest crowd goes first, or a sparse one over the same ground could take its room.
    return sorted(sources, key=lambda s: 0 if s.crowd.arrivals else -s.crowd.count / s.region.area.area)


def _standing_room(
    key: str, crowd: CrowdTable, space: Space, targets: list[int], warnings: list[str]
) -> shapely.Geometry:
    usable, cut_off = space.standing_room(read_shape(crowd.area)[0], space.rooms_of(targets))
    body, goal = f"a body {2 * space.radius:.2f} m wide", repr(crowd.via[0]) if crowd.via else crowd.way_out
    if usable.is_empty and cut_off.area:
        raise ScenarioError(
            f"{key}.area: {body} has no way from the area of {crowd.name!r} to {goal}. "
            + ("List every gate line on the way in `via`." if space.banks else "Widen the gaps, or add an exit.")
        )
    if usable.is_empty:
        raise ScenarioError(f"{key}.area: {body} fits nowhere in the area of {crowd.name!r}. Draw it on the floor.")
    if cut_off.area > NEGLIGIBLE_AREA:
        spot = cut_off.representative_point()
        warnings.append(
            f"{key}.area: nobody starts in {cut_off.area:.1f} m² of it, such as at ({spot.x:.1f}, {spot.y:.1f}), "
            f"from where {body} has no way to {goal}."
        )
    return usable
