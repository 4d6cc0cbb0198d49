"""The settings panel, made from the scenario and from the parameters' own definitions."""

import re
from typing import Any

from agents.distributions import Speed
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.document.storeys import Unfolded
from crowd_abm.features.registry import FEATURES
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.settings import parse_setting
from crowd_abm.schema.connectors import ESCALATOR_SPEED
from crowd_abm.schema.forms import Control, control, parameter_controls
from spaces.errors import ScenarioError

MOST_WIDTHS = 6  # of exits and doors; more are set in the editor
DECIMAL_COMMA = r"-?\d+,\d+"


def controls(setup: Scenario) -> list[dict[str, Any]]:
    """Groups of controls, each with the dotted key that it sets."""
    run, presets = setup.run, [*WALKING_MODELS[setup.run.model].presets, *setup.presets]
    unfolded = Unfolded(setup)
    choosing, crowds = len(unfolded.tables.exits) > 1, unfolded.in_full().crowds
    main = [
        control("run.model", "walking model", run.model, options=list(WALKING_MODELS)),
        control("run.preset", "preset", run.preset, options=list(dict.fromkeys(presets))),
        *[control("run.exit_choice", "exit choice", run.exit_choice, options=list(EXIT_CHOICES))] * choosing,
        control("run.routes", "routes", setup.routes, options=["quickest", "shortest"]),
        control("run.seed", "seed", str(run.seed), help="The same seed gives the same run."),
        control("run.duration", "time limit", run.duration, unit="s"),
    ]
    groups: list[dict[str, Any]] = [{"title": "Run", "controls": main, "open": True}]
    for index, crowd in enumerate(setup.crowds):
        key = f"crowds.{index}"
        own = [] if crowd.people else [control(f"{key}.count", "people", crowds[index].count)]
        if crowd.area_per_person:
            own = [control(f"{key}.area_per_person", "area for each", crowd.area_per_person, unit="m²")]
        if setup.parameters(setup.model_of(crowd)).heeds_desired_speed and not setup.profiles_replace(crowd, "speed"):
            own += _speed_controls(f"{key}.speed", crowd.speed)
        own += [
            control(f"{key}.profiles.{n}", f"share of {n}", s)
            for n, s in (crowd.profiles or {}).items()
            if "." not in n
        ]
        if crowd.arrivals and crowd.arrivals.rate:
            own.append(control(f"{key}.arrivals.rate", "arrival rate", round(crowd.arrivals.rate, 3), unit="1/s"))
        groups.append({"title": f"Crowd: {crowd.name}", "controls": own, "open": len(setup.crowds) <= 2})
    if building := _building_controls(setup):
        groups.append({"title": "Building", "controls": building, "open": True})
    for title, own in (group for feature in FEATURES for group in feature.settings(setup) if group[1]):
        if (group := next((known for known in groups if known["title"] == title), None)) is None:
            groups.append(group := {"title": title, "controls": [], "open": title.startswith(("Building", "Rates"))})
        group["controls"] += own
    for model in dict.fromkeys(map(setup.model_of, crowds)):
        own = parameter_controls(f"models.{model}", setup.parameters(model))
        groups.append({"title": f"Parameters of {model}", "controls": own, "reset": f"models.{model}"})
    own = parameter_controls(f"choices.{run.exit_choice}", setup.choice_parameters(run.exit_choice))
    weighs_stairs = setup.stairs and setup.routes == "quickest"
    if choosing and (own := [each for each in own if weighs_stairs or ".stair_" not in each["key"]]):
        groups.append(
            {"title": f"Exit choice: {run.exit_choice}", "controls": own, "reset": f"choices.{run.exit_choice}"}
        )
    return groups


def typed_value(value: Any) -> Any:
    """What a user typed. A comma may stand for the decimal point."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text := value.strip()):
        raise ScenarioError(f"Is {text} meant as {text.replace(',', '')} or as {text.replace(',', '.')}? Type it so.")
    return parse_setting(f"value={text.replace(',', '.') if re.fullmatch(DECIMAL_COMMA, text) else text}")[1]


def _building_controls(setup: Scenario) -> list[Control]:
    own = [
        control(f"floors.{index}.storeys", f"storeys of {floor.name}", floor.storeys)
        for index, floor in enumerate(setup.floors)
        if floor.storeys
    ]
    openings = [(f"{kind}.{n}", table) for kind in ("exits", "doors") for n, table in enumerate(getattr(setup, kind))]
    own += [
        control(f"{key}.width", f"width of {table.name}", round(table.shape.geometry.length, 3), unit="m")
        for key, table in openings
        if len(openings) <= MOST_WIDTHS and len(setup.floors) < 2 and not table.shape.geometry.area
    ]
    for index, stair in enumerate(setup.stairs):
        if stair.kind == "escalator":
            speed = ESCALATOR_SPEED if stair.speed is None else stair.speed
            own.append(control(f"stairs.{index}.speed", stair.name, speed, unit="m/s", ge=0, le=1, help="0 stops it."))
    return own


def _speed_controls(key: str, speed: Speed) -> list[Control]:
    labels = (
        {"min": "slowest", "max": "fastest"} if speed.mean is None else {"mean": "desired speed", "sd": "its spread"}
    )
    labels = labels if speed.p1 is None else {"p1": "1st percentile", "p99": "99th percentile"}
    return [
        control(
            f"{key}.{name}",
            label,
            getattr(speed, name),
            unit="m/s",
            ge=0 if name == "sd" else 0.2,
            le=1 if name == "sd" else 5,
        )
        for name, label in labels.items()
    ]
