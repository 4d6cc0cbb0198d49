"""The fields of the app's forms, as plain data."""

from typing import Any

from agents.parameters import Parameters, bounds
from crowd_abm.schema.places import COMPASS

Control = dict[str, Any]
NONE, AS_WRITTEN = "none", "as in the file"


def control(key: str, label: str, value: Any, **details: Any) -> Control:
    return {"key": key, "label": label, "value": value} | details


def choice(key: str, label: str, value: Any, options: list[str]) -> Control:
    """Make a list to pick from. A value that it cannot express stays as it is until another is picked."""
    if value in options:
        return control(key, label, value, options=options)
    return control(key, label, AS_WRITTEN, options=[AS_WRITTEN, *options])


def direction_choice(table: dict[str, Any], *others: str) -> Control:
    """Make the list of the ways in which people may go through a line."""
    way, names = table.get("direction", NONE), {degrees: name for name, degrees in COMPASS.items()}
    return choice("direction", "people go", names.get(way, way), [*others, *COMPASS])


def parameter_controls(key: str, parameters: Parameters) -> list[Control]:
    """Make a control for each parameter that has an effect as things stand."""
    idle = parameters.without_effect()
    return [
        control(
            f"{key}.{name}",
            name.replace("_", " "),
            value,
            unit=field.json_schema_extra["unit"] if isinstance(field.json_schema_extra, dict) else "",
            help=(field.description or "").replace("*", ""),
            whole=field.annotation is int,
            **bounds(field),
        )
        for name, field in parameters.current_fields().items()
        if isinstance(value := getattr(parameters, name), int | float | tuple) and name not in idle
    ]
