"""Renaming and deleting, with all that refers to a name."""

from collections.abc import Iterator

from crowd_abm.app.editing import walls
from crowd_abm.app.editing.draft import Draft
from crowd_abm.document.tables import PLACED_KEYS
from crowd_abm.features.registry import EXIT_KINDS, EXIT_LISTS, FEATURES, KINDS, START_KEYS
from crowd_abm.schema.drafting import Data, geometry
from spaces.errors import ScenarioError

REFERENCES: dict[str, dict[str, tuple[str, ...]]] = {
    **{key: {"crowds": ("exit", *EXIT_LISTS)} for key in EXIT_KINDS},
    **{key: {"crowds": ("via",)} for key, kind in KINDS.items() if kind.is_task},
    "floors": dict.fromkeys(PLACED_KEYS, ("floor",))
    | {"stairs": ("lower", "upper")}
    | {key: kind.floor_keys for key, kind in KINDS.items()},
}
for _key, _start_key in START_KEYS.items():
    REFERENCES[_key]["crowds"] += (_start_key,)
for _key, _kind in KINDS.items():
    for _named, _keys in _kind.refers_to.items():
        REFERENCES.setdefault(_named, {})[_key] = _keys


def rename(draft: Draft, kind: str, index: int, name: str) -> None:
    table = draft.items(kind)[index]
    if not name:
        raise ScenarioError(f"“{table['name']}” cannot be left without a name. Type one.")
    if any(other.get("name") == name for other in draft.items(kind) if other is not table):
        raise ScenarioError(f"The name {name!r} is taken. Give each its own.")
    new = dict(zip(_names_of(table), _names_of(table | {"name": name}), strict=True))
    table["name"] = name
    for _, holder, key in _references(draft.data, kind):
        old = holder[key]
        holder[key] = [new.get(one, one) for one in old] if isinstance(old, list) else new.get(old, old)
    for feature in FEATURES:
        feature.note_renaming(draft.data, kind, new)


def delete(draft: Draft, kind: str, index: int) -> None:
    """Those who were bound for a deleted exit choose another. A floor or a crowd takes along all that needs it."""
    if kind == "floors" and len(draft.items(kind)) == 1:
        raise ScenarioError("This is the only floor. Press New for a blank page.")
    if kind == "doors":
        walls.brick_up(draft, geometry(draft.items(kind)[index]["shape"]))
    _forget(draft, kind, index)


def _forget(draft: Draft, kind: str, index: int) -> None:
    removed = draft.items(kind).pop(index)
    names, orphans = _names_of(removed) if kind in REFERENCES else [], []
    for own_kind, holder, key in _references(draft.data, kind):
        if isinstance(holder[key], list):
            holder[key] = [name for name in holder[key] if name not in names]
            if key == "floors" and _storeys_in(draft, holder[key]) < 2:  # a lift with nowhere to go
                orphans.append((own_kind, holder))
        elif holder[key] in names and (kind in ("floors", "crowds") or key in START_KEYS.values()):
            orphans.append((own_kind, holder))
        elif holder[key] in names:
            del holder[key]
    for own_kind, holder in orphans:
        if holder in draft.data[own_kind]:
            _forget(draft, own_kind, draft.data[own_kind].index(holder))


def _storeys_in(draft: Draft, names: list[str]) -> int:
    return sum(
        next((own.get("storeys", 1) for own in draft.items("floors") if own["name"] == name), 1) for name in names
    )


def _names_of(table: Data) -> list[str]:
    return [table["name"], *(f"{table['name']} {number + 1}" for number in range(table.get("storeys", 0)))]


def _references(data: Data, kind: str) -> Iterator[tuple[str, Data, str]]:
    for own_kind, keys in REFERENCES.get(kind, {}).items():
        yield from ((own_kind, table, key) for table in data.get(own_kind, []) for key in keys if key in table)
