"""Phrases that the checks and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from agents.distributions import PUBLISHED_DELAYS, Distribution
from crowd_abm.inputs.notes import at
from spaces.building.building import Building


def a_body(building: Building) -> str:
    return f"a body {2 * building.radius:.2f} m wide"


def way_out(exit_: str | None) -> str:
    return f"the exit {exit_!r}" if exit_ else "any exit"


def where(building: Building, x: float, y: float) -> str:
    """Name a point of the atlas as the user knows it."""
    atlas = building.atlas
    return at(*atlas.in_plan(np.array([x, y]))) + f" on {atlas.floor_at(x)!r}" * atlas.has_floors


def somewhere_in(building: Building, area: shapely.Geometry) -> str:
    return where(building, *area.representative_point().coords[0])


def described(values: Distribution | None, unit: str) -> str:
    """Put a distribution into words."""
    if values is None:
        return ""
    low, high = values.limits
    for name in (name for name, own in PUBLISHED_DELAYS.items() if own == values):
        sureness = "confirmed by a second source" if name == "office" else "second-hand, and not confirmed"
        return f"{values.mean:.0f} ± {values.sd:.0f} {unit}, as in “{name}” of Lovreglio 2019 ({sureness})"
    if values.p1 is not None:
        return f"98% between {values.p1:g} and {values.p99:g} {unit}, {values.shape}"
    if values.mean is None:
        return f"{low:g} to {high:g} {unit}, evenly"
    if not values.sd:
        return f"{values.mean:g} {unit}"
    limits = f"from {low:.3g} to {high:.4g}" if high < values.highest else f"from {low:.3g} up"
    return f"{values.mean:g} ± {values.sd:g} {unit}, {values.shape}, {limits}"


def people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def shares(parts: Mapping[str, float]) -> str:
    return ", ".join(f"{100 * part / sum(parts.values()):.3g}% {name}" for name, part in parts.items() if part)


def whoever(some: Sequence[Any], crowds: Sequence[Any]) -> str:
    """Name the people of some of the crowds, as the subject of a sentence."""
    names = list(dict.fromkeys(crowd.name for crowd in some))
    if len(some) == len(crowds):
        return "Everyone"
    return f"Everyone in {' and '.join(map(repr, names)) if len(names) < 3 else f'{len(names)} of the crowds'}"
