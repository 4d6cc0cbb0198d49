"""The values of the item that is selected, as controls; and setting them."""

from collections.abc import Iterator
from typing import Any

from crowd_abm.app.controls import typed_value
from crowd_abm.app.editing import names, shaping, walls
from crowd_abm.app.editing.draft import Draft, tables_of
from crowd_abm.features.registry import EXIT_KINDS, FEATURES, KINDS, START_KEYS
from crowd_abm.schema.drafting import Data
from crowd_abm.schema.forms import AS_WRITTEN, NONE, Control, choice, control, direction_choice
from crowd_abm.schema.profiles import offered_profiles
from spaces.errors import ScenarioError

GROUPS = {"pairs": {"2": 1}, "mixed": {"1": 1, "2": 1, "3": 1}, "fours": {"4": 1}}
HOURS = {"capacity": ("most people", "1/s"), "opens": ("opens at", "s"), "closes": ("closes at", "s")}
PLAIN = {
    "exits": HOURS,
    "doors": HOURS,
    "crowds": {
        "count": ("people", ""),
        "area_per_person": ("or area for each", "m²"),
        "arrivals.rate": ("arrival rate", "1/s"),
    },
    "zones": {"factor": ("share of speed kept", ""), "speed": ("speed limit", "m/s")},
    **{key: kind.form for key, kind in KINDS.items()},
    "escalator": {"speed": ("speed", "m/s"), "stops": ("stops at", "s")},
    "floors": {"elevation": ("elevation", "m")},
}
WORDS = (
    "name",
    "exit",
    "kind",
    "discharge",
    "via",
    "profiles",
    "groups",
    "direction",
    "start",
)  # never taken for numbers
IN_ITS_AREA = "its area"
WIDEST = 1000.0  # m


def describe(draft: Draft, kind: str, index: int) -> list[Control]:
    """An empty value is one that is not set."""
    if kind == "obstacles":
        is_wall = walls.as_wall(shaping.shape_of(draft, kind, index))
        return [control("breadth", "thickness", round(is_wall[1], 3), unit="m")] if is_wall else []
    setup = tables_of(draft.data)
    if kind == "floors" and setup.floor:
        return []
    table = getattr(setup, kind)[index].model_dump(exclude_none=True)
    own = [control("name", "name", table["name"], text=True)]
    if kind == "stairs" or (kind in ("exits", "doors") and not shaping.shape_of(draft, kind, index).area):
        own.append(control("breadth", "width", round(shaping.width_of(draft, kind, index), 3), unit="m"))
    for key, (label, unit) in PLAIN.get(table["kind"] if kind == "stairs" else kind, {}).items():
        is_timetabled = key == "arrivals.rate" and "rate" not in table.get("arrivals", ["rate"])
        needs_an_area = kind == "crowds" and key != "count" and "area" not in table
        if "people" not in table and not (is_timetabled or needs_an_area):
            own.append(control(key, label, _look_up(table, key), unit=unit))
    return own + list(_particulars(draft.data, kind, table))


def set_value(draft: Draft, kind: str, index: int, key: str, value: Any) -> None:
    value = value.strip() if key in WORDS else typed_value(value)
    if key == "name":
        return names.rename(draft, kind, index, value)
    if key == "breadth":
        if not isinstance(value, int | float) or not 0.01 <= value <= WIDEST:
            raise ScenarioError(f"Width: give a number of metres, such as 1.2, not {value!r}.")
        return shaping.set_width(draft, kind, index, value)
    if (value is False or key == "start") and _is_shown(draft, kind, index, key, value):
        return None
    if key == "start":
        return _start_at(draft, draft.items(kind)[index], value)
    table, (outer, _, inner) = draft.items(kind)[index], key.partition(".")
    if inner:
        before = table.get(outer) if isinstance(table.get(outer), dict) else {}
        value = _without(outer, inner, before) if value == "" else _completed(inner, value, before)
    elif value == AS_WRITTEN:
        return None
    table[outer] = _decoded(outer, value)
    if table[outer] in ("", NONE):
        del table[outer]
    if kind == "crowds" and key in table and key in ("count", "area_per_person"):
        table.pop("count" if key != "count" else "area_per_person", None)
    if key == "kind" and kind == "stairs":
        for own in ("direction", "speed", "stops", "walkers"):
            table.pop(own, None)
        table |= {"direction": "down"} if value == "escalator" else {}
    return None


def _is_shown(draft: Draft, kind: str, index: int, key: str, value: Any) -> bool:
    """Tell whether a control has some value already, which need not be written then."""
    return any((own["key"], own["value"]) == (key, value) for own in describe(draft, kind, index))


def _start_at(draft: Draft, crowd: Data, name: str) -> None:
    """Let a crowd start in some seats or come by a train, in place of its area."""
    for key, start_key in START_KEYS.items():
        for place in (table for table in draft.data.get(key, []) if table["name"] == name):
            for own in ("area", "area_per_person", "arrivals", "floor", *START_KEYS.values()):
                crowd.pop(own, None)
            crowd |= {start_key: name, "count": crowd.get("count", 1)} | {k: place[k] for k in place if k == "floor"}


def _without(outer: str, inner: str, before: Data) -> Data | str:
    """Empty one value of a table, and leave the others. An empty text stands for no table."""
    if inner == "sd" or (inner == "min" and outer == "delay" and "max" in before):
        return before | {inner: 0.0}
    others = [own for key, own in before.items() if key not in (inner, "shape", "start") and own]
    if outer == "speed" or (others and outer != "arrivals"):
        raise ScenarioError(f"This part of the {outer} cannot be left empty while the others are set. Type a number.")
    return ""


def _completed(inner: str, value: Any, before: Data) -> Data:
    """One of the two ends of an even spread drags the other along."""
    if inner in ("min", "max") and isinstance(value, int | float):
        low, high = before.get("min", 0.0), before.get("max", value)
        return {"min": value, "max": max(value, high)} if inner == "min" else {"min": min(low, value), "max": value}
    return before | {inner: value}


def _decoded(key: str, value: Any) -> Any:
    if key == "via":
        return [name.strip() for name in value.split(",") if name.strip()]
    if key == "profiles" and value != NONE:
        return {value: 1}
    return GROUPS.get(value, value) if key == "groups" else value


def _particulars(data: Data, kind: str, table: Data) -> Iterator[Control]:
    if kind == "crowds":
        yield from _of_a_crowd(data, table)
    elif kind == "stairs":
        yield control("kind", "kind", table["kind"], options=["stair", "ramp", "escalator"])
        if "direction" in table:
            yield control("direction", "runs", table["direction"], options=["up", "down"])
    elif kind == "doors":
        yield direction_choice(table, NONE)
    for feature in FEATURES:
        yield from feature.form(data, kind, table)


def _of_a_crowd(data: Data, table: Data) -> Iterator[Control]:
    for outer, noun, unit in [("speed", "desired speed", "m/s"), ("delay", "delay", "s")]:
        values = table.get(outer, {})
        labels = (
            {"mean": noun, "sd": "its spread"} if "mean" in values else {"min": f"{noun} from", "max": f"{noun} up to"}
        )
        labels = {"p1": f"{noun}: 1% below", "p99": f"{noun}: 99% below"} if "p1" in values else labels
        yield from (control(f"{outer}.{key}", label, values.get(key, ""), unit=unit) for key, label in labels.items())
    profiles = [*offered_profiles(), *data.get("profiles", {})]
    given = list(table.get("profiles", [NONE]))
    yield choice("profiles", "profile", given[0] if len(given) == 1 else None, [NONE, *dict.fromkeys(profiles)])
    if "people" not in table:
        groups = next((name for name, shares in GROUPS.items() if shares == table.get("groups")), None)
        yield choice("groups", "groups", groups if "groups" in table else NONE, [NONE, *GROUPS])
    if "people" not in table and (starts := [own["name"] for key in START_KEYS for own in data.get(key, [])]):
        start = next(filter(None, map(table.get, START_KEYS.values())), IN_ITS_AREA)
        yield control("start", "starts in", start, options=[*[IN_ITS_AREA] * ("area" in table), *starts])
    exits = [own["name"] for key in EXIT_KINDS for own in data.get(key, [])]
    yield choice("exit", "own exit", table.get("exit", NONE), [NONE, *exits])
    if any(data.get(key) for key, kind in KINDS.items() if kind.is_task):
        yield control(
            "via", "by way of", ", ".join(table["via"]), text=True, help="The places to go to, in order, with commas."
        )


def _look_up(table: Data, key: str) -> Any:
    outer, _, inner = key.partition(".")
    return table.get(outer, {}).get(inner, "") if inner else table.get(outer, "")
