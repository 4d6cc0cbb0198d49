"""From a scenario's drawings to a space."""

from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.shapes import read_shape
from spaces.floor import Floor
from spaces.jit import Array
from spaces.space import Space


def build_space(setup: Scenario, people: Array, time_step: float, threads: int) -> Space:
    floor = Floor(read_shape(setup.floor.walkable)[0], setup.floor.periodic)
    exits = floor.far_ends() if floor.periodic else {e.name: read_shape(e.shape)[0] for e in setup.exits}
    return Space(floor, exits, people, time_step=time_step, seed=setup.run.seed, threads=threads)


def repairs(setup: Scenario) -> list[str]:
    """A warning for each fault in the drawings that was mended."""
    drawings = {"floor.walkable": setup.floor.walkable}
    drawings |= {f"exits.{index}.shape": exit_.shape for index, exit_ in enumerate(setup.exits)}
    drawings |= {f"crowds.{index}.area": crowd.area for index, crowd in enumerate(setup.crowds)}
    return [f"{key}: repaired: {fault}." for key, wkt in drawings.items() for fault in read_shape(wkt)[1]]
