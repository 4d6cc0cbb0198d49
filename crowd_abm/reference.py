"""Tables of parameters, made from their definitions, for `crowd-abm list` and the docs."""

import re
import sys
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from agents.pedestrian import Pedestrian
from agents.registry import WALKING_MODELS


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


def with_current_tables(page: str) -> str:
    """A page of the docs with the table after each `<!-- parameters: MODEL -->` written afresh."""

    def table(match: re.Match) -> str:
        header, *rows = parameter_rows(WALKING_MODELS[match[2]])
        rows = [header, ["---"] * len(header), *([f"`{name}`", *rest] for name, *rest in rows)]
        return match[1] + "".join(f"| {' | '.join(row)} |\n" for row in rows)

    return re.sub(r"(<!-- parameters: (\S+) -->\n)(?:\|.*\n)*", table, page)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
