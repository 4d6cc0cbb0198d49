"""Find a scenario by its path or built-in name."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.inputs.limits import DEEPEST_NESTING, within
from crowd_abm.inputs.messages import about, choices
from crowd_abm.inputs.notes import noting
from crowd_abm.inputs.plans.reading import DRAWINGS, MODELS
from crowd_abm.inputs.text import decode, in_any_case, parse_toml, read_bytes
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError


def load_scenario(source: str | Path, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or make a built-in scenario, and apply `settings` by dotted keys.

    A built-in name wins over a file of the same name; write ./room for the file.
    """
    with about(source):
        data, folder = read_source(source)
        return Scenario.from_dict(data, folder=folder, settings=settings)


def read_source(source: str | Path) -> tuple[dict[str, Any], Path]:
    """A scenario's unchecked data, and the folder that its paths start from."""
    if isinstance(source, str) and source in BUILT_IN:
        return BUILT_IN[source]().to_dict(), Path()
    path = in_any_case(Path(source))
    if not path.suffix and not path.exists():
        raise ScenarioError(f"there is no such file or built-in scenario. {choices(path.name, BUILT_IN)}")
    if path.suffix.lower() in (*DRAWINGS, *MODELS, ".wkt"):
        raise ScenarioError("this is a plan, not a scenario. `crowd-abm new --from PLAN` makes one from it.")
    return scenario_data(read_bytes(path), path.name), path.parent


def scenario_data(content: bytes, name: str) -> dict[str, Any]:
    with noting() as notes:
        data = _with_plain_keys(parse_toml(decode(content, name)), ())
    if notes and isinstance(data.setdefault("notes", []), list):
        data["notes"] += notes
    return {"name": PurePath(name).stem} | data


def _with_plain_keys(value: Any, above: tuple[str, ...]) -> Any:
    """Keys in lower case, with underscores for spaces. The names of presets, models and rules are the user's own."""
    within(DEEPEST_NESTING, len(above), "or more levels of tables", "`crowd-abm new` writes an example.")
    if isinstance(value, list):
        return [_with_plain_keys(item, (*above, str(index))) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    plain: dict[str, Any] = {}
    for key, item in value.items():
        word = key.strip().lower()
        if above[:1] == ("lesson",) and word in ("set", "compare"):  # these hold a scenario's keys
            plain[word] = _with_plain_keys(item, ())
            continue
        if not above and "." in key:
            word = key
        elif above in (("models",), ("choices",)) or (above[:1] == ("presets",) and len(above) == 2):
            word = word if word in {*WALKING_MODELS, *EXIT_CHOICES} else key
        else:
            word = key if above == ("presets",) else re.sub(r"[\s-]+", "_", word)
        item = _with_plain_keys(item, (*above, word))
        if word in plain:
            raise ScenarioError(f"{'.'.join((*above, word))}: it is spelt in two ways. Keep one.")
        plain[word] = item
    return plain
