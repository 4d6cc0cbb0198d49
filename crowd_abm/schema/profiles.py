"""Kinds of people: how fast and how large they are, and what they can use."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from agents.distributions import Speed
from crowd_abm.schema.tables import Delay, Number, Table, Whole
from spaces.crowd.people import LARGEST_RADIUS, SMALLEST_RADIUS


class ProfileTable(Table):
    """What it leaves out is as for the rest of the crowd. Speeds on stairs and ramps are along the slope."""

    speed: Speed | None = None
    stair_up: Speed | None = None
    stair_down: Speed | None = None
    ramp: Speed | None = None
    delay: Delay | None = None
    size: Number | None = Field(default=None, ge=0.5, le=1)
    width: Number | None = Field(default=None, ge=2 * SMALLEST_RADIUS, le=2 * LARGEST_RADIUS)
    stairs: bool | None = None
    escalators: bool | None = None
    lifts: bool | None = None
    lift_places: Whole | None = Field(default=None, ge=1, le=200)

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if self.size is not None and self.width is not None:
            raise ValueError("give `size`, a share of the walking model's body, or `width` in metres, but not both")
        return self

    def changed_by(self, other: "ProfileTable") -> "ProfileTable":
        given = {key: value for key, value in other if value is not None}
        return self.model_copy(update=({"size": None, "width": None} if {"size", "width"} & set(given) else {}) | given)


def _uniform(**ranges: tuple[float, float]) -> dict[str, Any]:
    return {key: {"min": low, "max": high} for key, (low, high) in ranges.items()}


# The passengers of IMO MSC.1/Circ.1533: percent, and m/s on the level, down a stair and up it.
_IMO = {
    "imo women under 30": (7, (0.93, 1.55), (0.56, 0.94), (0.47, 0.79)),
    "imo women 30 to 50": (7, (0.71, 1.19), (0.49, 0.81), (0.44, 0.74)),
    "imo women over 50": (16, (0.56, 0.94), (0.45, 0.75), (0.37, 0.61)),
    "imo women impaired 1": (10, (0.43, 0.71), (0.34, 0.56), (0.28, 0.46)),
    "imo women impaired 2": (10, (0.37, 0.61), (0.29, 0.49), (0.23, 0.39)),
    "imo men under 30": (7, (1.11, 1.85), (0.76, 1.26), (0.50, 0.84)),
    "imo men 30 to 50": (7, (0.97, 1.62), (0.64, 1.07), (0.47, 0.79)),
    "imo men over 50": (16, (0.84, 1.40), (0.50, 0.84), (0.38, 0.64)),
    "imo men impaired 1": (10, (0.64, 1.06), (0.38, 0.64), (0.29, 0.49)),
    "imo men impaired 2": (10, (0.55, 0.91), (0.33, 0.55), (0.25, 0.41)),
}
_BUILT_IN = {
    # FDS+Evac's defaults. Its child's radius is 0.21 m, and its adult's 0.255.
    "adult": _uniform(speed=(0.95, 1.55)),
    "child": _uniform(speed=(0.6, 1.2)) | {"size": 0.82},
    "elderly": _uniform(speed=(0.5, 1.1)),
    # The occupant of NIST TN 1822's test 2.10. The places in a lift are our estimate.
    "wheelchair": {"speed": 0.8, "ramp": 0.4, "width": 0.76, "stairs": False, "escalators": False, "lift_places": 4},
} | {name: _uniform(speed=level, stair_down=down, stair_up=up) for name, (_, level, down, up) in _IMO.items()}

PROFILES = {name: ProfileTable.model_validate(table) for name, table in _BUILT_IN.items()}
MIXES = {"imo": {name: percent / 100 for name, (percent, *_) in _IMO.items()}}


def unmixed(shares: Mapping[str, float]) -> dict[str, float]:
    """With each mix replaced by its profiles, and without those that have no share."""
    plain: dict[str, float] = {}
    for name, share in shares.items():
        for profile, part in MIXES.get(name, {name: 1.0}).items():
            plain[profile] = plain.get(profile, 0.0) + share * part
    return {name: share for name, share in plain.items() if share}


def offered_profiles() -> list[str]:
    """The built-in names to choose from. A mix stands for its members."""
    members = unmixed(dict.fromkeys(MIXES, 1))
    return [*(name for name in PROFILES if name not in members), *MIXES]
