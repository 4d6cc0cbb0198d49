"""The values of each person that a rule can ask about."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from agents.fuzzy_logic.syntax import plain_name
from crowd_abm.features.rules.editing import KnownColumns
from crowd_abm.schema.scenario import CoreTables
from spaces.building.walls import RAY, in_the_open, sweep
from spaces.crowd.activities import ACTIVITY_NAMES
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.jit import Array, kernel
from spaces.kernels.threads import in_parallel
from spaces.space import Space

AROUND = 1.5  # m within which `density` is taken
RAYS = 16  # that measure how much of that circle is floor

NUMBERS: dict[str, Callable[[Space, Array], Any]] = {
    "density": lambda space, rows: _densities(space, rows),
    "speed": lambda space, rows: np.hypot(space.people["vx"][rows], space.people["vy"][rows]),
    "desired_speed": lambda space, rows: space.people["desired_speed"][rows],
    "keenness": lambda space, rows: space.people["keenness"][rows],
    "x": lambda space, rows: space.plan_positions(rows)[:, 0],
    "y": lambda space, rows: space.people["y"][rows],
    "height": lambda space, rows: space.people["height"][rows],
    "distance": lambda space, rows: space.people["walked"][rows],
    "distance_left": lambda space, rows: space.people["remaining"][rows],
    "time": lambda space, rows: np.full(len(rows), space.step * space.time_step),
    "travel_time": lambda space, rows: space.step * space.time_step - space.people["entry_time"][rows],
    "entry_time": lambda space, rows: space.people["entry_time"][rows],
    "due_time": lambda space, rows: space.columns["due_time"][rows],
    "delay": lambda space, rows: space.columns["delay"][rows],
    "radius": lambda space, rows: space.people["radius"][rows],
    "shoulder_width": lambda space, rows: 2 * space.people["half_width"][rows],
    "id": lambda _, rows: rows + 1,
}


def built_in_labels(setup: CoreTables) -> dict[str, list[str]]:
    """List the labels of the built-in columns that hold names."""
    labels = {
        "activity": ACTIVITY_NAMES,
        "crowd": [crowd.name for crowd in setup.crowds],
        "profile": [*(name for crowd in setup.crowds for name in setup.profile_names(crowd)), "none"],
        "exit": [*(exit_.name for exit_ in setup.exits), "none"],
    }
    return {column: _plain(names) for column, names in labels.items()}


class ColumnReader:
    """Reads columns as numbers, and a label as its place in its column's list. `stores` has the users' own."""

    def __init__(self, setup: CoreTables, space: Space, stores: Mapping[str, Any], profiles: Sequence[str]) -> None:
        self._space, self._stores = space, {plain_name(name): store for name, store in stores.items()}
        labels = built_in_labels(setup) | {n: _plain(own.states) for n, own in self._stores.items() if own.states}
        self.known = KnownColumns([*NUMBERS, *(name for name in self._stores if name not in labels)], labels)
        names = {"crowd": [crowd.name for crowd in setup.crowds], "profile": [*profiles, "none"]}
        names |= {"exit": [*(exit_.name for exit_ in setup.exits), "none"], "activity": list(ACTIVITY_NAMES)}
        names |= {name: store.states for name, store in self._stores.items() if store.states}
        self._places = {n: np.array([labels[n].index(plain_name(label)) for label in names[n]]) for n in labels}

    def __call__(self, columns: Sequence[str], rows: Array) -> Array:
        """Make a table of some people's values. One that is no number counts as 0."""
        table = np.zeros((len(rows), len(columns)))
        for place, name in enumerate(columns):
            values = self._values(name, rows)
            table[:, place] = self._places[name][values] if name in self._places else values
        return np.nan_to_num(table, copy=False, posinf=1e30, neginf=-1e30)

    def _values(self, name: str, rows: Array) -> Array:
        people = self._space.people
        if name in self._stores:
            return self._stores[name].values[rows]
        if name == "exit":
            return np.minimum(people["target"][rows], len(self._places["exit"]) - 1).clip(min=-1)
        if name == "profile":
            return self._space.columns["profile"][rows]
        return people[name][rows] if name in self._places else NUMBERS[name](self._space, rows)


def _plain(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(plain_name, names)))


def _densities(space: Space, rows: Array) -> Array:
    densities, snapshot = np.empty(len(rows)), space.snapshot
    in_parallel(
        space.threads, _measure_densities, np.arange(len(rows)), space.people["body"][rows], snapshot, densities
    )
    return densities


@kernel
def _measure_densities(slots: Array, bodies: Array, snapshot: Snapshot, densities: Array) -> None:
    """Count each person and those whom they can see around them, for each square metre of the floor that they see."""
    found = blank_finds(snapshot.neighbours, AROUND)
    for slot in slots:
        body, heads, area = snapshot.neighbours.bodies[bodies[slot]], 1, math.pi * AROUND**2
        for other in found[: find_neighbours(snapshot.neighbours, bodies[slot], AROUND, 0.0, found)]:
            dx, dy = offset(snapshot.neighbours, body, snapshot.neighbours.bodies[other])
            heads += in_sight(snapshot.walls, body, dx, dy, AROUND)
        if not in_the_open(snapshot.walls, body.x, body.y, AROUND):
            area = 0.0
            for ray in range(RAYS):
                ux, uy = math.cos(2 * math.pi * ray / RAYS), math.sin(2 * math.pi * ray / RAYS)
                area += math.pi * sweep(snapshot.walls, body.x, body.y, ux, uy, AROUND, RAY, body.door)[0] ** 2 / RAYS
        densities[slot] = heads / max(area, 0.1)
