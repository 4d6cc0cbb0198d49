"""Change a scenario's values by dotted keys, as `--set` does."""

import copy
import re
import tomllib
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from crowd_abm.inputs.limits import FARTHEST
from crowd_abm.inputs.messages import about, choices
from crowd_abm.inputs.text import parse_toml, read_text
from crowd_abm.scenario.reshaping import moved_obstacle, reshape_opening
from spaces.errors import ScenarioError

RESHAPING = re.compile(
    r"(?P<opening>(exits|doors)\.[^.]+)\.(width|slide)|(?P<obstacle>(floor|floors\.[^.]+)\.obstacles\.\d+)\.[xy]"
)


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML if it reads as such and plain text otherwise."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ScenarioError(f"--set {text!r}: write KEY=VALUE, such as run.duration=120.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()


def run_settings(model: str | None, preset: str | None, seed: int | None) -> dict[str, Any]:
    """The settings for which the command line and the models have arguments of their own."""
    given = {"run.model": model, "run.preset": preset, "run.seed": seed}
    settings = {key: value for key, value in given.items() if value is not None}
    if not (preset and preset.lower().endswith(".toml")):
        return settings
    del settings["run.preset"]
    return settings | _preset_file(Path(preset))


def _preset_file(path: Path) -> dict[str, Any]:
    """Read a file with [presets.NAME.MODEL] tables of one name, or [rules.NAME] tables, or both."""
    with about(path):
        data = parse_toml(read_text(path))
        presets, rules = data.get("presets"), data.get("rules", {})
        if presets is None and rules and isinstance(rules, dict):  # they change whichever preset the run has
            return {f"rules.{name}": table for name, table in rules.items()}
        if data.get("version", 1) != 1 or not isinstance(presets, dict) or len(presets) != 1 or "." in min(presets):
            raise ScenarioError(
                "a preset file must have version 1, and [presets.NAME.MODEL] tables of one name, without dots."
            )
    ((name, tables),) = presets.items()
    return {f"presets.{name}": tables, **({f"presets.{name}.rules": rules} if rules else {}), "run.preset": name}


def apply_settings(data: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A changed copy of a scenario's data. A list's item is picked by its number, from 0, or its name."""
    changed, reshapings = copy.deepcopy(dict(data)), dict[str, dict[str, Any]]()
    for key, value in settings.items():
        if found := RESHAPING.fullmatch(key):
            reshapings.setdefault(found["opening"] or found["obstacle"], {})[key.rpartition(".")[2]] = value
            continue
        holder, slot = holder_of(changed, key)
        holder[slot] = copy.deepcopy(value) if isinstance(value, dict) else value  # a later key may lead into it
    for owner, changes in sorted(reshapings.items(), key=lambda own: own[0].startswith(("exits.", "doors."))):
        _reshape(changed, owner, changes)
    return changed


def _reshape(data: dict[str, Any], owner: str, changes: dict[str, Any]) -> None:
    """Obstacles must come first, since a door's new gap may change their list."""
    holder, slot = holder_of(data, owner)
    with about(" and ".join(f"{owner}.{name}" for name in changes)):
        for value in changes.values():
            if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < FARTHEST:
                raise ScenarioError(f"give a number of metres, not {value!r}.")
        try:
            if not owner.startswith(("exits.", "doors.")):
                holder[slot] = moved_obstacle(holder[slot], changes)
            else:
                reshape_opening(holder[slot], _floor_of(data, holder[slot]), changes, owner.startswith("exits."))
        except (LookupError, TypeError, AttributeError):
            raise ScenarioError("there is no such shape, or the scenario has another mistake. Run `check`.") from None


def _floor_of(data: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
    floors = [data["floor"]] if data.get("floor") else data["floors"]
    if own := [floor for floor in floors if len(floors) == 1 or floor["name"] == table.get("floor")]:
        return own[0]
    raise ScenarioError("it is on one storey of a floor that repeats, whose plan all storeys share. Redraw it.")


def holder_of(data: dict[str, Any], key: str) -> tuple[Any, Any]:
    """The table or list in which a dotted key ends, made if need be, and the key's place in it."""
    *parents, last = key.split(".")
    holder: Any = data
    for part in parents:
        slot = _slot(holder, part, key)
        holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
    return holder, _slot(holder, last, key)


def _slot(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise ScenarioError(f"{key}: the key before {part!r} holds a single value. Set that key itself.")
    names = [str(item.get("name")) if isinstance(item, dict) and "name" in item else None for item in holder]
    if part.isdecimal() and int(part) < len(holder):
        return int(part)
    if part in names:
        return names.index(part)
    known = [name or str(index) for index, name in enumerate(names)]
    raise ScenarioError(f"{key}: there is no item {part!r}; numbers count from 0. {choices(part, known)}")
