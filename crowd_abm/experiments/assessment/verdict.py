"""An assessment's figures, held to the user's limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from crowd_abm.inputs.notes import at, counted
from crowd_abm.schema.wording import people
from spaces.errors import ScenarioError

Figures = dict[str, Any]
ENDINGS = {"stuck": "were stuck", "incapacitated": "were incapacitated", "time_limit": "had not left at run.duration"}


@dataclass(frozen=True)
class Limits:
    """The most seconds of an evacuation, the most metres to an exit and with one way out, and a fire's least margin."""

    limit: float | None = None
    travel: float | None = None
    one_way: float | None = None
    margin: float = 0.0

    def __post_init__(self) -> None:
        for name in (own.name for own in fields(self)):
            if (value := getattr(self, name)) is not None and not (
                isinstance(value, Real) and 0 <= float(value) < math.inf
            ):
                raise ScenarioError(f"{name}: give a number of 0 or more, not {value!r}.")


def title_of(case: Figures) -> str:
    if case["discounted"] is None:
        return "As drawn"
    return f"With {case['discounted']!r}{f' and {len(more)} more' if (more := case['lost_with_it']) else ''} lost"


def failures_of(case: Figures, limits: Limits) -> Iterator[str]:
    title, fire = title_of(case), case["fire"]
    if endings := case["not_emptied"]:
        runs = f"{sum(endings.values())} of {counted(case['runs'], 'run')}"
        what = " or ".join(ENDINGS[status] for status in endings)
        yield f"{title}, people {what} in {runs}: up to {case['most_left_behind']:,} did not get out."
    elif limits.limit is not None and case["p95"] > limits.limit:
        yield f"{title}, it takes {case['p95']:.1f} s, which is over the limit of {limits.limit:g} s."
    if fire and fire["margin"] is not None and (fire["margin"] < limits.margin or fire["margin"] <= 0):
        least = f"{fire['margin']:z.0f} s at {at(fire['x'], fire['y'])} on {fire['floor']!r}"
        yield f"{title}, the fire's least margin is {least}, and must be over {limits.margin:g} s."


def travel_failures(floors: dict[str, Figures], limits: Limits) -> Iterator[str]:
    for key, limit, walk in [
        ("travel_distance", limits.travel, "walk to an exit"),
        ("one_way_distance", limits.one_way, "walk with only one way out"),
    ]:
        metres, floor = max((figures[key] or 0.0, name) for name, figures in floors.items())
        if limit is not None and metres > limit:
            where = f" on {floor!r}" * (len(floors) > 1)
            yield f"The longest {walk} is {metres:.1f} m{where}, which is over the limit of {limit:g} m."


def cautions(cases: list[Figures], floors: dict[str, Figures], limits: Limits) -> Iterator[str]:
    """Say what does not fail a design, but should trouble whoever relies on the verdict."""

    def among(own: list[Figures]) -> str:
        if len(own) == len(cases) > 1:
            return "In every case"
        return title_of(own[0]) + f" and in {counted(len(own) - 1, 'other case')}" * (len(own) > 1)

    emptied = [case for case in cases if not case["not_emptied"]]
    if limits.limit is None:
        yield "No limit was set for the time, so any time passes."
    elif close := [case for case in emptied if case["p95"] <= limits.limit < case["p95_interval"][1]]:
        yield f"{among(close)}, the limit lies within the interval of the time. More runs could make it a fail."
    if loose := [case for case in emptied if not case["converged"]]:
        yield f"{among(loose)}, the 95th percentile has not converged."
    if sheltering := sorted((c for c in cases if c["most_sheltering"]), key=lambda c: -c["most_sheltering"]):
        count = people(sheltering[0]["most_sheltering"])
        yield f"{among(sheltering)}, up to {count} end at a place of shelter inside. Their rescue is not counted."
    if jammed := [case for case in emptied if any(place["significant_runs"] for place in case["congestion"])]:
        yield f"{among(jammed)}, there is significant congestion: over 4 people/m² for over a tenth of the time."
    if quick := [row["name"] for row in cases[0]["hand_calculation"] if row["differs"] == "quicker"]:
        yield f"People pass {', '.join(map(repr, quick))} much more quickly than by the hand calculation."
    if unknown := [case for case in cases if case["fire"] and case["fire"]["unknown_area"]]:
        yield f"{among(unknown)}, people pass places whose air is unknown. The margin leaves those out."
    if (area := sum(figures["cut_off_area"] for figures in floors.values())) >= 1:
        yield f"The travel distances leave out {area:,.0f} m² of floor, from which no exit can be reached on foot."


def in_lines(figures: Figures) -> Iterator[str]:
    """Tell what assessment.json holds, for the command line."""
    yield f"The walking model is {figures['model']}, with the preset {figures['preset']}."
    for case in figures["cases"]:
        low, high = case["p95_interval"]
        time = "people were left behind" if case["p95"] is None else f"95th percentile {case['p95']:.1f} s"
        within = f" (95% interval {low:.1f} to {high:.1f})" if high is not None else ""
        yield f"{title_of(case)}: {time}{within}, in {counted(case['runs'], 'run')}."
    yield (
        f"The longest walk to an exit is {figures['travel_distance']:.1f} m, "
        f"and the longest with only one way out is {figures['one_way_distance']:.1f} m."
    )
    yield from (f"Note: {text}" for text in figures["cautions"])
    yield "The design passes." if figures["passes"] else "The design fails:"
    yield from (f"  {text}" for text in figures["failures"])
    if figures["cases"][0]["passes"] and not all(case["passes"] for case in figures["cases"]):
        yield "If an exit or stair is so well protected that it cannot be lost, say so with --keep NAME."
