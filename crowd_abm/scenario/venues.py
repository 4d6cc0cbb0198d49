"""The built-in venues. They are scenario files, to show how short those can be."""

import tomllib
from importlib.resources import files

from crowd_abm.scenario.scenario import Scenario


def theatre() -> Scenario:
    """A full house of about 800 leaves curved stalls and a raked balcony."""
    return _read("theatre")


def interchange(scale: float = 1.0) -> Scenario:
    """An hour at a station with two lines, gates, ticket desks, escalators and lifts."""
    return _read("interchange").with_settings({"demand.scale": scale})


def _read(name: str) -> Scenario:
    return Scenario.from_dict(tomllib.loads((files("crowd_abm.scenario") / f"{name}.toml").read_text(encoding="utf-8")))
