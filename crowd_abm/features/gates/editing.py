"""Drawing a line of gates, and its forms in the app."""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from crowd_abm.schema.drafting import Data, Drafting, Points, geometry, line_of, written
from crowd_abm.schema.forms import Control, control, direction_choice, parameter_controls
from crowd_abm.schema.places import COMPASS
from crowd_abm.schema.scenario import CoreTables
from spaces.surfaces.connectors import leftwards

GATE_PITCH = 0.8  # m


def welcome(draft: Drafting, kind: str, table: Data) -> None:
    """Send a new crowd through the gates that it is before."""
    for line in filter(draft.is_here, draft.data.get("gates", [])) if kind == "crowds" else ():
        _lead_through(draft, table, line)


def form(data: Data, kind: str, table: Data) -> Iterator[Control]:
    if kind == "gates":
        yield direction_choice(table)


def settings(setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
    for index, line in enumerate(setup.gates):
        own = (
            parameter_controls(f"gates.{index}.choice", line.choice_under(setup.run.preset))
            if line.local_choice
            else []
        )
        yield f"Gates: {line.name}", [control(f"gates.{index}.local_choice", "local choice", line.local_choice), *own]


def draw(draft: Drafting, points: Points) -> None:
    """Add gates that lead away from the first crowd, and send all crowds before them through them."""
    line, crowds = line_of(points), [c for c in draft.data.get("crowds", []) if draft.is_here(c) and "area" in c]
    (x, y), count = leftwards(np.array(points[:2])), max(1, int(line.length / GATE_PITCH + 1e-9))
    table = draft.place("gates", "gates", line=written(line), count=count, direction=_degrees(x, y))
    if crowds and not _is_before(crowds[0], table):
        table["direction"] = _degrees(-x, -y)
    for crowd in crowds:
        _lead_through(draft, crowd, table)


def _lead_through(draft: Drafting, crowd: Data, line: Data) -> None:
    """Have a crowd that is before these gates pass them, sooner than any on this floor that are farther off."""
    if _is_before(crowd, line):
        via, gates = crowd.setdefault("via", []), filter(draft.is_here, draft.data["gates"])
        farther = {other["name"] for other in gates if norm(_way(crowd, other)) > norm(_way(crowd, line))}
        via.insert(next((place for place, name in enumerate(via) if name in farther), len(via)), line["name"])


def _degrees(x: float, y: float) -> float:
    return round(float(np.degrees(np.arctan2(y, x))) % 360, 6)


def _is_before(crowd: Data, line: Data) -> bool:
    angle = np.radians(COMPASS[line["direction"]] if line["direction"] in COMPASS else line["direction"])
    return bool(_way(crowd, line) @ (np.cos(angle), np.sin(angle)) > 0)


def _way(crowd: Data, line: Data) -> np.ndarray:
    return np.subtract(geometry(line["line"]).centroid.coords[0], geometry(crowd["area"]).centroid.coords[0])
