"""Who is in a scenario, and when each of them is due."""

import numpy as np

from agents.parameters import WalkingParameters
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import CrowdTable
from spaces.crowd.people import new_people
from spaces.kernels.jit import Array


def draw_people(setup: Scenario, parameters: list[WalkingParameters], rng: np.random.Generator) -> tuple[Array, Array]:
    """A row for each person, crowd after crowd, and the times at which they are due."""
    counts = [crowd.count for crowd in setup.crowds]
    people = new_people(sum(counts))
    people["crowd"] = np.repeat(np.arange(len(counts)), counts)
    people["radius"] = np.concatenate([p.draw_radii(count, rng) for p, count in zip(parameters, counts, strict=True)])
    people["core"] = people["radius"] * np.repeat([1 - p.compression for p in parameters], counts)
    widths = np.repeat([getattr(p, "shoulder_width", 0.0) for p in parameters], counts)
    people["half_width"] = np.maximum(people["radius"], widths / 2)
    for name in ("give_way_speed", "corner_berth"):
        people[name] = np.repeat([getattr(p, name, 0.0) for p in parameters], counts)
    people["walks_through"] = np.repeat([not getattr(p, "solid_bodies", True) for p in parameters], counts)
    people["desired_speed"] = np.concatenate([crowd.speed.draw(crowd.count, rng) for crowd in setup.crowds])
    return people, np.concatenate([_due_times(crowd, rng) for crowd in setup.crowds])


def _due_times(crowd: CrowdTable, rng: np.random.Generator) -> Array:
    if crowd.people:
        return np.nan_to_num(crowd.people.times)
    return crowd.arrivals.draw(crowd.count, rng) if crowd.arrivals else np.zeros(crowd.count)
