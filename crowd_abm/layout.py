"""From a scenario's drawings and names to the parts that run it."""

import numpy as np

from agents.choice.base import ExitChoice
from agents.registry import EXIT_CHOICES
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.shapes import read_shape
from spaces.floor import Floor
from spaces.jit import Array
from spaces.space import Setting, Space


def lay_out(setup: Scenario, people: Array, time_step: float, threads: int) -> Setting:
    floor = Floor(read_shape(setup.floor.walkable)[0], setup.floor.periodic)
    exits = floor.far_ends() if floor.periodic else {e.name: read_shape(e.shape)[0] for e in setup.exits}
    return Setting(floor, exits, people, time_step, setup.run.seed, threads)


def exit_choices(setup: Scenario, space: Space) -> list[ExitChoice]:
    """A chooser for each rule in use, with the crowds that follow it."""
    rules = np.array([setup.exit_choice_of(crowd) or "" for crowd in setup.crowds])
    return [
        EXIT_CHOICES[rule](setup.choice_parameters(rule), space, rules == rule) for rule in dict.fromkeys(rules) if rule
    ]


def repairs(setup: Scenario) -> list[str]:
    """A warning for each fault in the drawings that was mended."""
    drawings = {"floor.walkable": setup.floor.walkable}
    drawings |= {f"exits.{index}.shape": exit_.shape for index, exit_ in enumerate(setup.exits)}
    drawings |= {f"crowds.{index}.area": crowd.area for index, crowd in enumerate(setup.crowds)}
    return [f"{key}: repaired: {fault}." for key, wkt in drawings.items() for fault in read_shape(wkt)[1]]
