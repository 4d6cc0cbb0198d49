"""Tables of parameters, made from their definitions, for `crowd-abm list` and the docs."""

from typing import Any

from pydantic.fields import FieldInfo

from agents.pedestrian import Pedestrian


def parameter_rows(agent_class: type[Pedestrian]) -> list[list[str]]:
    """A header, then a row for each parameter, with its value in each preset."""
    presets = {name: agent_class.parameters_class(**values) for name, values in agent_class.presets.items()}
    rows = [["parameter", *presets, "range", "meaning"]]
    for name, field in agent_class.parameters_class.model_fields.items():
        values = [_written(getattr(preset, name)) for preset in presets.values()]
        rows.append([name, *values, _range(field), field.description or ""])
    return rows


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, int | float) else str(value)


def _range(field: FieldInfo) -> str:
    bounds = [f"{getattr(rule, side):g}" for side in ("ge", "le") for rule in field.metadata if hasattr(rule, side)]
    unit = field.json_schema_extra["unit"] if isinstance(field.json_schema_extra, dict) else ""
    return f"{' to '.join(bounds)} {unit}".strip()
