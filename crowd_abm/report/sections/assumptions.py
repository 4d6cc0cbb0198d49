"""What a result rests on, in words: who the people are, what the building offers them, and how they were simulated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from agents.parameters import Parameters
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.document.storeys import floors_as_written, in_full, storey_names
from crowd_abm.features.registry import FEATURES
from crowd_abm.report.words import key_words
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.connectors import ESCALATOR_SPEED, StairTable
from crowd_abm.schema.places import ExitTable
from crowd_abm.schema.profiles import unmixed
from crowd_abm.schema.scenario import rule_edits
from crowd_abm.schema.tables import Arrivals, CrowdTable, Periods
from crowd_abm.schema.wording import described, shares

MOST_ROWS = 40  # of one table; scenario.toml has them all
MOST_INPUTS, LONGEST_INPUT = 300, 120  # tables of one kind, and characters of one value
EXIT_RULES = {"nearest": "the nearest", "quickest": "the one that seems quickest", "fuzzy": "chosen by fuzzy rules"}
Row = dict[str, str]


@dataclass(frozen=True)
class Table:
    """Columns that no row fills are left out."""

    rows: list[Row]

    @property
    def columns(self) -> list[str]:
        return [column for column in self.rows[0] if any(row[column] for row in self.rows)]

    @property
    def shown(self) -> list[Row]:
        return self.rows[:MOST_ROWS]


def assumptions(
    setup: Scenario, made_by: str | None = None, classes: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """For assumptions.html.jinja. `made_by` is the version of crowd-abm, and `classes` are the user's, by crowd."""
    floors = storey_names(setup)
    ways, setup = list(_ways(setup, floors)), in_full(setup)
    copies = {name: len(own) for name, own in floors.items()}
    tables = [
        [_crowd(setup, crowd, copies.get(crowd.floor or "", 1)) for crowd in setup.crowds],
        [_profile(setup, name) for name in dict.fromkeys(n for c in setup.crowds for n in setup.profile_names(c))],
        ways,
    ]
    models = [(classes or {}).get(crowd.name) or setup.model_of(crowd) for crowd in setup.crowds]
    return {
        "version": made_by or version("crowd-abm"),
        "models": list(dict.fromkeys(models)),
        "run": setup.run,
        "routes": setup.routes,
        "changes": list(changed_parameters(setup)),
        "has_delays": any(row["Delay before moving"] not in ("", "none") for row in tables[0] + tables[1]),
        "has_a_fire": bool(setup.hazards or setup.fire),
        "tables": [Table(rows) for rows in tables if rows],
    }


def all_inputs(setup: Scenario) -> list[tuple[str, str]]:
    """List every table of a scenario on a line, with the preset spelt out. Only long shapes and lists are cut short."""
    lines = []
    for key, value in setup.resolved().to_dict().items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [(f"{key}.{number}", _in_short(table)) for number, table in enumerate(value[:MOST_INPUTS])]
            lines += [(key, f"{len(value) - MOST_INPUTS:,} more")] * (len(value) > MOST_INPUTS)
        elif value not in ([], {}, "") and key not in ("notes", "description"):
            lines.append((key, _in_short(value)))
    return lines


def _in_short(value: Any, is_nested: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} = {_in_short(own, True)}" for key, own in value.items() if own not in ([], {}))
        return f"{{{text}}}" if is_nested else text
    if isinstance(value, list | tuple):
        return f"[{', '.join([_in_short(own, True) for own in value[:MOST_ROWS]] + ['…'] * (len(value) > MOST_ROWS))}]"
    text = str(value)
    return text if len(text) <= LONGEST_INPUT else f"{text[:LONGEST_INPUT]}… ({len(text):,} characters)"


def _crowd(setup: Scenario, crowd: CrowdTable, floors: int) -> Row:
    speed = "by profile" if setup.profiles_replace(crowd, "speed") else described(crowd.speed, "m/s")
    delay = "by profile" if setup.profiles_replace(crowd, "delay") else described(crowd.delay, "s") or "none"
    place = f" on each of {floors} floors" if floors > 1 else f" on {crowd.floor}" if crowd.floor else ""
    listed = crowd.people
    return {
        "Crowd": crowd.name,
        "People": f"{crowd.count:,}{place}",
        "Come": "as listed" if listed and (listed.times > 0).any() else _arrivals(crowd.arrivals),
        "Desired speed": f"as listed, or {speed}" if listed and np.isfinite(listed.speeds).any() else speed,
        "Delay before moving": delay,
        "Exit": _destination(setup, crowd),
        "Also": "; ".join(_traits(crowd)),
    }


def _arrivals(arrivals: Arrivals | None) -> str:
    if arrivals is None:
        return ""
    if isinstance(arrivals, Periods):
        starts, ends, _ = zip(*arrivals.periods, strict=True)
        return f"from {min(starts):g} to {max(ends):g} s"
    start = f", from {arrivals.start:g} s" if arrivals.start else ""
    if arrivals.rate:
        return f"{60 * arrivals.rate:.4g} a minute{', at random' * (arrivals.process == 'poisson')}{start}"
    return f"{arrivals.size:,} every {arrivals.every:g} s{start}" if arrivals.size else "at listed times"


def _destination(setup: Scenario, crowd: CrowdTable) -> str:
    if not setup.exits:
        return ""
    rule = setup.exit_choice_of(crowd)
    goal = crowd.exit or EXIT_RULES.get(rule, f"chosen by {rule}")
    only = len(setup.exits) == 1 and len(storey_names(setup).get(setup.exits[0].floor or "", [""])) == 1
    goal = setup.exits[0].name if only else f"as listed, or {goal}" if crowd.listed_exits else goal
    return f"{goal}, by way of {', '.join(crowd.via)}" if crowd.via else goal


def _traits(crowd: CrowdTable) -> Iterator[str]:
    if crowd.area_per_person:
        yield f"{crowd.area_per_person:g} m² for each"
    if crowd.profiles:
        yield shares(crowd.profiles if len(unmixed(crowd.profiles)) > 5 else unmixed(crowd.profiles))
    for feature in FEATURES:
        yield from feature.traits(crowd)


def _profile(setup: Scenario, name: str) -> Row:
    profile = setup.profile(name)
    return {
        "Profile": name,
        "Desired speed": described(profile.speed, "m/s"),
        "Down stairs": "cannot" if profile.stairs is False else described(profile.stair_down, "m/s"),
        "Up stairs": "cannot" if profile.stairs is False else described(profile.stair_up, "m/s"),
        "Delay before moving": described(profile.delay, "s"),
        "Body": f"{profile.width:g} m wide"
        if profile.width
        else f"{profile.size:.0%} of usual"
        if profile.size
        else "",
    }


def _ways(setup: Scenario, floors: Mapping[str, list[str]]) -> Iterator[Row]:
    def row(name: str, kind: str, floor: str | None, width: float | None, *notes: str | None) -> Row:
        wide = "" if width is None else f"{width:.2f} m"
        also = "; ".join(filter(None, notes))
        return {"Part of the building": name, "Kind": kind, "Where": floor or "", "Width": wide, "Also": also}

    def on(floor: str | None) -> str | None:
        own = floors.get(floor or "", [])
        return f"{own[0]} to {own[-1]}" if len(own) > 1 else floor

    for floor in floors_as_written(setup):
        repeats = f"{floor.storeys} storeys, {floor.storey_height:g} m apart" if floor.storeys else None
        level = f"{floor.elevation:g} m up" if floor.elevation > 0 else f"{-floor.elevation:g} m down"
        yield row(
            floor.name, "floor", level if floor.elevation else None, None, f"{floor.ground.area:,.0f} m²", repeats
        )
    of_each_kind: dict[str, Sequence[ExitTable]] = {"exit": setup.exits, "door": setup.doors}
    for kind, openings in of_each_kind.items():
        for table in openings:
            shape = table.shape.geometry
            yield row(
                table.name,
                f"{kind} area" if shape.area else kind,
                on(table.floor),
                None if shape.area else shape.length,
                *_limits(table),
            )
    for stair in setup.stairs:
        width = min(edge.geometry.length for flight in stair.flights for edge in (flight.foot, flight.head))
        span = f"{floors[stair.lower][0]} to {floors[stair.upper][-1]}"
        yield row(stair.name, stair.kind, span, width, *_stair_notes(stair))
    for part in (part for feature in FEATURES for part in feature.parts(setup)):
        yield row(part.name, part.kind, on(part.floor), part.width, *part.notes)
    for zone in setup.zones:
        pace = f"{zone.factor:.0%} of their speed" if zone.factor else None
        yield row(
            zone.name, "slow ground", on(zone.floor), None, pace, f"at most {zone.speed:g} m/s" if zone.speed else None
        )


def _limits(table: ExitTable) -> Iterator[str]:
    if table.lost:
        yield "lost"
    if table.capacity:
        yield f"at most {table.capacity:g} people/s"
    for verb, time in {"opens": table.opens, "closes": table.closes}.items():
        if time is not None:
            yield f"{verb} at {time:g} s"


def _stair_notes(stair: StairTable) -> Iterator[str]:
    if stair.lost:
        yield "lost"
    if stair.kind == "escalator":
        speed = ESCALATOR_SPEED if stair.speed is None else stair.speed
        yield f"runs {stair.direction} at {speed:g} m/s" if speed and stair.stops != 0 else "stands still"
        if stair.stops:
            yield f"stops at {stair.stops:g} s"
    for way, pace in {"up": stair.up_speed, "down": stair.down_speed}.items():
        if pace:
            yield f"people go {way} at {pace:g} m/s"


def changed_parameters(setup: Scenario) -> Iterator[str]:
    """Against the built-in preset of that name, as it is in this version."""
    plain = setup.model_copy(update={"models": {}, "presets": {}, "choices": {}})
    pairs: dict[str, tuple[Parameters, Parameters]] = {
        f"models.{model}": (setup.parameters(model), plain.parameters(model))
        for model in map(setup.model_of, setup.crowds)
        if setup.run.preset in WALKING_MODELS[model].presets
    }
    pairs |= {f"choices.{r}": (setup.choice_parameters(r), plain.choice_parameters(r)) for r in EXIT_CHOICES}
    for table, (used, usual) in pairs.items():
        for name, value in used:
            if value != getattr(usual, name):
                words = key_words(f"{table}.{name}", setup)
                yield f"{words.name}: {'its own' if isinstance(value, tuple) else value} {words.unit}".strip()
    for name in rule_edits(setup):
        yield f"the rule base {name}: its own"
