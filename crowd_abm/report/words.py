"""Words and units for a scenario's keys and a run's figures."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from agents.parameters import Parameters
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.document.storeys import in_full
from crowd_abm.document.tables import ScenarioTables
from crowd_abm.features.registry import FEATURES, KINDS, SECTIONS
from crowd_abm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Words:
    name: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def lower(self) -> str:
        return uncapitalised(str(self))

    @property
    def wrapped(self) -> str:
        """For an axis."""
        return textwrap.fill(self.lower, 40, max_lines=3, placeholder="…")


OF_FEATURES = {key: words for feature in FEATURES for key, words in feature.words.items()}
FIGURES = {key: words for key, words in OF_FEATURES.items() if "{}" not in words[0]} | {
    "people": ("People", ""),
    "remaining": ("People who had not left", ""),
    "mean_travel_time": ("Mean time inside", "s"),
    "simulated_time": ("Simulated time", "s"),
    "person_seconds": ("Time inside, summed over people", "s"),
    "peak_density": ("Peak density", "people/m²"),
    "longest_jam": ("Longest jam", "s"),
    "waited_outside": ("People who waited to enter", ""),
    "mean_wait": ("Mean wait to enter", "s"),
    "mean_time_from_due": ("Mean time from being due to leaving", "s"),
}
NAMED_FIGURES = OF_FEATURES | {
    "exit": ("People who left by {}", ""),
    "door": ("People through {}", ""),
    "stair": ("People who took {}", ""),
    "clear_time": ("Time until {} is clear", "s"),
    "level": ("Time at level of service {}, summed over people", "s"),
    "flow": ("Flow over {}", "people/s"),
    "mean_density": ("Mean density in {}", "people/m²"),
    "mean_speed": ("Mean speed in {}", "m/s"),
}
KEYS = OF_FEATURES | {
    "design": ("Design", ""),
    "run.model": ("Walking model", ""),
    "run.duration": ("Time limit", "s"),
    "run.stuck_after": ("Time without progress that ends a run", "s"),
    "run.fps": ("Frames", "1/s"),
    "crowds.area": ("Starting area", ""),
    "crowds.via": ("Way", ""),
    "crowds.count": ("Number of people", ""),
    "crowds.area_per_person": ("Area for each person", "m²"),
    "crowds.speed": ("Desired speed", "m/s"),
    "crowds.delay": ("Delay before moving", "s"),
    "crowds.arrivals.rate": ("Arrival rate", "people/s"),
    "crowds.arrivals.every": ("Time between arrivals", "s"),
    "crowds.arrivals.size": ("People in each arrival", ""),
    "crowds.arrivals.start": ("First arrival", "s"),
    "crowds.arrivals.spread": ("Duration of each arrival", "s"),
    "crowds.profiles": ("Share with the profile", ""),
}
UNITS = {
    **dict.fromkeys(("width", "slide", "x", "y", "length", "elevation", "storey_height"), "m"),
    **dict.fromkeys(("speed", "up_speed", "down_speed", "stair_up", "stair_down", "ramp"), "m/s"),
    **dict.fromkeys(("opens", "closes", "stops", "delay", "wait", "feed_time", "clear_time", "door_time"), "s"),
    "capacity": "people/s",
}
FIELDS = {"opens": "opening time", "closes": "closing time", "stops": "stopping time", "walkable": "outline"}
STATISTICS = {
    "mean": "mean",
    "sd": "standard deviation of",
    "min": "least",
    "max": "greatest",
    "p1": "1st percentile of",
    "p99": "99th percentile of",
}


def uncapitalised(text: str) -> str:
    return text[:1].lower() + text[1:]


def is_evacuation(setup: Scenario) -> bool:
    """Everyone is inside at the start, and nobody comes later. A station's day is none."""
    setup = in_full(setup)
    comes_later = any(
        crowd.arrivals or crowd.alights or (crowd.people and (crowd.people.times > 0).any()) for crowd in setup.crowds
    )
    return bool(setup.exits) and not comes_later


def figure_words(column: str, setups: Sequence[Scenario]) -> Words:
    """A figure of the user's own keeps its name."""
    kind, _, name = column.partition(":")
    if kind in ("evacuation_time", "mean_travel_time"):
        until = "Evacuation time" if all(map(is_evacuation, setups)) else "Time until the last person left"
        whose = f" of {name.partition(':')[2]}" if name else ""
        return Words((until if kind == "evacuation_time" else "Mean time inside") + whose, "s")
    if name and kind in NAMED_FIGURES:
        return Words(NAMED_FIGURES[kind][0].format(name), NAMED_FIGURES[kind][1])
    return Words(*FIGURES.get(column, (_capitalised(column), "")))


def key_words(key: str, setup: ScenarioTables) -> Words:
    table, *path = key.split(".")
    owner = ""
    if table == "presets":
        table, path = "models", path[1:]
    if len(path) > 1 and table not in ("run", "floor", *SECTIONS):
        owner, *path = path
        if isinstance(items := getattr(setup, table, None), list) and owner.isdecimal() and int(owner) < len(items):
            owner = items[int(owner)].name
    statistic = STATISTICS[path.pop()] if len(path) > 1 and path[-1] in STATISTICS else ""
    name, unit = _field_words(table, owner, path)
    name = f"{statistic} {uncapitalised(name)}".strip()
    link = "in" if table == "crowds" else "of"
    return Words(_capitalised(name) + (f" {link} “{owner}”" if owner else ""), unit)


def _field_words(table: str, owner: str, path: list[str]) -> tuple[str, str]:
    if path and (schema := _parameters(table, owner, path)) and (field := schema.model_fields.get(path[-1])):
        extra: Any = field.json_schema_extra or {}
        return path[-1], extra.get("unit", "")
    for length in range(len(path), -1, -1):
        if known := KEYS.get(".".join([table, *path[:length]])):
            return " ".join([known[0], *path[length:]]), known[1]
    return " ".join(FIELDS.get(part, part) for part in path) or table, UNITS.get(path[-1] if path else "", "")


def _parameters(table: str, owner: str, path: list[str]) -> type[Parameters] | None:
    if table in KINDS and (field := KINDS[table].schema.model_fields.get(path[0])):
        return type(field.default) if isinstance(field.default, Parameters) else None
    registered: Any = {"models": WALKING_MODELS, "choices": EXIT_CHOICES}.get(table, {})
    return registered[owner].parameters_class if owner in registered else None


def _capitalised(text: str) -> str:
    return (text[:1].upper() + text[1:]).replace("_", " ")
