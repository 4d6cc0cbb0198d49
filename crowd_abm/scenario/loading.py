"""Find a scenario by its path or built-in name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.messages import about, choices
from crowd_abm.scenario.schema import Scenario
from crowd_abm.scenario.text import parse_toml, read_text
from spaces.errors import ScenarioError


def load_scenario(source: str | Path, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or make a built-in scenario, and apply `settings` by dotted keys.

    A built-in name wins over a file of the same name; write ./room for the file.
    """
    with about(source):
        if isinstance(source, str) and source in BUILT_IN:
            data, folder = BUILT_IN[source]().to_dict(), Path()
        else:
            data, folder = _read(Path(source)), Path(source).parent
        return Scenario.from_dict(data, folder=folder, settings=settings)


def _read(path: Path) -> dict[str, Any]:
    if not path.suffix and not path.exists():
        raise ScenarioError(f"there is no such file or built-in scenario. {choices(path.name, BUILT_IN)}")
    return {"name": path.stem} | parse_toml(read_text(path))
