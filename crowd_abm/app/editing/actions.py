"""The editor's requests, by name."""

from collections.abc import Callable
from typing import Any

from crowd_abm.app.editing import adding, names, properties, shaping
from crowd_abm.app.editing.draft import Draft, is_blank
from crowd_abm.schema.drafting import Data

ACTIONS: dict[str, Callable[..., None]] = {
    "add": adding.add,
    "add_floor": adding.add_floor,
    "move": shaping.move,
    "reshape": shaping.reshape,
    "turn": shaping.turn_round,
    "set": properties.set_value,
    "delete": names.delete,
}


def edited(data: Data, action: str, floor: int, **details: Any) -> Data:
    ACTIONS[action](draft := Draft(data, floor), **details)
    return draft.data


def pictures_after(pictures: dict[str, Data], before: Data, after: Data) -> dict[str, Data]:
    """Let the traced pictures follow their floors, when one is renamed or deleted."""
    if not pictures or is_blank(before):
        return pictures
    old, new = ([storey.name for storey in Draft(data, 0).storeys()] for data in (before, after))
    renamed = dict(zip(old, new, strict=True)) if len(old) == len(new) else {name: name for name in new}
    return {renamed[name]: picture for name, picture in pictures.items() if name in renamed}
