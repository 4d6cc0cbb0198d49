"""The SFPE Handbook's flow through each door and stair on the main ways, beside the simulated one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.measures.probes import steady_flow
from crowd_abm.model import CrowdModel

SPEED_CONSTANTS = {"level": 1.40, "stair": 1.08}  # m/s; the stair has steps of 178 by 279 mm
CROWDING = 0.266  # m2 a person, in speed = k (1 - 0.266 density)
BOUNDARY_LAYER = 0.15  # m on each side
MAIN_WAY = 0.1  # of all people
FULL = 0.5  # of the time for which it is used, a jam stands before it
MUCH = 1.25  # times as many, or as few
MOST_ROWS = 15
Passage = dict[str, Any]


def hand_flow(kind: str, width: float) -> float:
    """Give the people a second that pass at most. Speed times density is greatest at a density of 1 / (2 × 0.266)."""
    specific_flow = SPEED_CONSTANTS["stair" if kind == "stair" else "level"] / (4 * CROWDING)
    return specific_flow * max(0.0, width - 2 * BOUNDARY_LAYER)


def passages_of(model: CrowdModel) -> list[Passage]:
    """List the exits of a finished run, and the doors, gaps and stairs that had a jam or a tenth of the people."""
    jams = {(jam["name"], jam["kind"]): jam["duration"] for jam in model.measures.jams.summary()}
    passages, atlas = [], model.space.atlas
    for name, kind, middle, width, times in _uses(model):
        jammed = jams.get((name, kind), 0.0)
        if times and (kind == "exit" or jammed or len(times) >= MAIN_WAY * len(model.space.people)):
            x, y = atlas.in_plan(middle).round(1).tolist()
            place = {"name": name, "kind": kind, "floor": atlas.floor_at(middle[0]), "x": x, "y": y}
            use = {"people": len(times), "flow": steady_flow(times), "span": times[-1] - times[0], "jammed": jammed}
            passages.append(place | {"width": round(width, 2)} | use)
    return passages


def _uses(model: CrowdModel) -> Iterator[tuple[str, str, Any, float, list[float]]]:
    space, times = model.space, model.measures.bottlenecks.times
    structure, ends = space.atlas.structure, dict[tuple[int, int], list[int]]()
    for queue, exit_ in enumerate(space.exits):
        if width := exit_.doorway_width or exit_.shape.length * (not exit_.shape.area):
            yield exit_.name, "exit", exit_.shape.centroid.coords[0], width, times(queue)
    for number, gap in enumerate(space.building.bottlenecks):
        if gap.door or not gap.joint:
            kind = "door" if gap.door else "gap"
            yield gap.label(number), kind, gap.middle, gap.width, times(len(space.exits) + number)
        if gap.joint and min(gap.joint.surfaces) < len(structure.storeys):
            ends.setdefault((gap.joint.connector, min(gap.joint.surfaces)), []).append(len(space.exits) + number)
    for number, stair in enumerate(structure.stairs):
        if stair.kind != "escalator":
            both = [
                sorted(t for queue in ends.get((number, floor), []) for t in times(queue)) for floor in stair.floors
            ]
            width = min(math.dist(*edge) for flight in stair.flights for edge in (flight.foot, flight.head))
            middle = np.add(stair.flights[-1].head.mean(axis=0), (space.atlas.shifts[stair.upper], 0.0))
            yield stair.name, stair.kind, middle, width, max(both, key=len)


def beside_the_simulation(runs: Sequence[list[Passage]]) -> list[Passage]:
    """Average the runs, and add the hand calculation for the same people. The slowest by hand comes first.

    A passage without a queue passes fewer than it could, so there only a higher flow is a difference.
    """
    table = pd.DataFrame([passage for run in runs for passage in run])
    if table.empty:
        return []
    rows = []
    for _, uses in table.astype({"flow": float}).groupby(["kind", "floor", "x", "y"], sort=False):
        row = uses.iloc[0][["name", "kind", "floor", "x", "y", "width"]].to_dict()
        people, flow, span, jammed = uses[["people", "flow", "span", "jammed"]].mean().tolist()
        by_hand, is_full = hand_flow(row["kind"], row["width"]), bool(jammed >= FULL * span > 0)
        ratio = flow / by_hand if by_hand else math.inf
        differs = "quicker" if ratio > MUCH and people >= 10 else "slower" if is_full and ratio < 1 / MUCH else None
        row |= {"people": people, "hand_flow": by_hand, "hand_time": people / by_hand if by_hand else math.inf}
        if 2 * len(uses) >= len(runs) and (is_full or differs or row["kind"] != "gap"):
            rows.append(row | {"simulated_flow": flow, "simulated_time": span, "is_full": is_full, "differs": differs})
    rows.sort(key=lambda row: -row["hand_time"])
    return [row for rank, row in enumerate(rows) if rank < MOST_ROWS or row["differs"]]
