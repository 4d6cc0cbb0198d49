"""What can be said of a scenario, in short phrases. Two runs are told apart by those that they do not share."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import shapely

from agents.registry import EXIT_CHOICES
from crowd_abm.app.editing.draft import PLAN_TABLES, tables_of
from crowd_abm.app.teaching.rules import edits_in_words
from crowd_abm.document.storeys import in_full
from crowd_abm.document.tables import NAMELESS, ScenarioTables
from crowd_abm.features.registry import SECTIONS
from crowd_abm.inputs.notes import counted
from crowd_abm.inputs.wkt import Shape
from crowd_abm.report.words import key_words, uncapitalised
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.drafting import Data
from spaces.errors import CrowdError


def facts_of(data: Data) -> list[str]:
    """Leave out the model, the preset and the seed, which are named anyway."""
    facts: list[str] = []
    with suppress(CrowdError):  # of unfinished work, no more can be said
        tables = tables_of(data)
        facts += [counted(len(own), noun) for kind, noun in NAMELESS.items() if (own := getattr(tables, kind))]
        facts += ["in groups"] * any(crowd.has_groups for crowd in tables.crowds)
        for kind in PLAN_TABLES:
            facts += _of_the_plan(tables, kind)
        facts += _of_values(tables, "run", tables.run.model_dump(exclude={"model", "preset", "seed", "routes"}))
        for key in (key for key in SECTIONS if getattr(tables, key)):
            facts += _of_values(tables, key, dict(tables)[key].model_dump(exclude_defaults=True))
        facts.append(f"{tables.routes} routes")
        for name, chain in tables.states.items():
            facts += [f"{name}: waits while {state}" for state in chain.waits]
            for own in chain.rates:
                by_sight = f" for each {own.for_each} within {own.within:g} m" * bool(own.for_each)
                facts.append(f"{name}: {own.was} to {own.becomes} at {own.rate:g}/s{by_sight}")
        setup = Scenario.from_dict(data)
        facts += [*_of_parameters(setup), *edits_in_words(setup), *_of_values(setup, "profiles", data.get("profiles"))]
    return list(dict.fromkeys(facts))


def _of_the_plan(setup: ScenarioTables, kind: str) -> Iterator[str]:
    tables = getattr(setup, kind) or []
    for index, table in enumerate([tables] if kind == "floor" and tables else tables):
        name = f"“{table.name}”" if kind != "floor" else "the floor"
        for obstacle in getattr(table, "obstacles", ()):
            yield f"an obstacle {_size_and_place(obstacle.geometry)}" + f" on {name}" * (kind != "floor")
        shapes = list(_shapes_in([own for key, own in table if key != "obstacles"]))
        if kind in ("exits", "doors") and not shapes[0].area:
            yield from (f"{name} {shapes[0].length:.3g} m wide", f"{name} at {_place(shapes[0])}")
        elif shapes:
            yield f"{name} {_size_and_place(shapely.GeometryCollection(shapes))}"
        if listed := getattr(table, "people", None):
            yield f"{name} as in list {hashlib.sha256(listed.encode()).hexdigest()[:4]}"
        values = table.model_dump(exclude_none=True, exclude_defaults=kind != "crowds", exclude={"name", "people"})
        values = {key: own for key, own in values.items() if not list(_shapes_in(getattr(table, key)))}
        for fact in _of_values(setup, kind if kind == "floor" else f"{kind}.{index}", values):
            yield re.sub(r" (in|of) “.*”", "", fact) if kind == "crowds" and len(tables) == 1 else fact


def _of_parameters(setup: Scenario) -> Iterator[str]:
    """Name those that are not the built-in preset's."""
    usual = setup.model_copy(update={"models": {}, "choices": {}})
    for model in dict.fromkeys(map(setup.model_of, in_full(setup).crowds)):
        changed = dict(set(setup.parameters(model)) - set(usual.parameters(model)))
        yield from _of_values(setup, f"models.{model}", dict(sorted(changed.items())), with_owner=False)
    for rule in (rule for rule in setup.choices if rule in EXIT_CHOICES):
        changed = dict(set(setup.choice_parameters(rule)) - set(usual.choice_parameters(rule)))
        yield from _of_values(setup, f"choices.{rule}", dict(sorted(changed.items())), with_owner=False)


def _of_values(setup: ScenarioTables, key: str, value: Any, with_owner: bool = True) -> Iterator[str]:
    if isinstance(value, dict):
        yield from (fact for name, own in value.items() for fact in _of_values(setup, f"{key}.{name}", own, with_owner))
    elif value not in (None, []):
        words = key_words(key, setup)
        name = uncapitalised(words.name if with_owner else re.sub(" of “.*", "", words.name))
        yield f"{name} {_in_words(value)} {words.unit}".strip()


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return (" / " if isinstance(value[0], list | tuple) else " ").join(map(_in_words, value))
    return (
        ("on" if value else "off")
        if isinstance(value, bool)
        else f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
    )


def _shapes_in(value: Any) -> Iterator[shapely.Geometry]:
    if isinstance(value, Shape):
        yield value.geometry
    elif isinstance(value, list):
        yield from (shape for own in value for shape in _shapes_in(own))
    elif hasattr(value, "model_dump"):
        yield from _shapes_in([own for _, own in value])


def _size_and_place(shape: shapely.Geometry) -> str:
    west, south, east, north = shape.bounds
    is_a_box = not shape.area or shape.area > 0.999 * shape.envelope.area
    size = f"{east - west:.4g} by {north - south:.4g} m" if is_a_box else f"{shape.area:.5g} m²"
    return f"of {size} at {_place(shape)}"


def _place(shape: shapely.Geometry) -> str:
    return "({:.10g}, {:.10g})".format(*shapely.get_coordinates(shape.centroid)[0].round(2) + 0.0)
