"""Congestion by IMO MSC.1/Circ.1533: over 4 people/m², which is significant if it lasts over a tenth of the time."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from spaces.space import Space

DENSE, SIGNIFICANT = 4.0, 0.1  # people/m2; share of the run
SIDE = 2  # m; the squares overlap, with one starting every metre
LEAST_FLOOR = 1.5  # m2 by which a square's people are divided, since two in a corner are no crowd
INTERVAL = 1.0  # s between looks
APART = 4.0  # m; closer squares are one place
CORNERS = np.array([x + 1j * y for x in range(SIDE) for y in range(SIDE)])
Place = dict[str, Any]


class Congestion:
    """Adds up the seconds for which each square of a floor or a stair is too dense. Seats and lifts do not count."""

    def __init__(self, space: Space) -> None:
        self._space, self._every = space, max(1, round(INTERVAL / space.time_step))
        self._looks, self._areas = Counter[complex](), dict[complex, tuple[float, float, float]]()

    def observe(self) -> None:
        space = self._space
        if space.step % self._every:
            return
        rows = space.present[~space.is_among_seats[space.present]]
        x, y = np.floor(space.positions(rows[~space.atlas.surfaces["is_car"][space.people["surface"][rows]]])).T
        squares, heads = np.unique((x + 1j * y)[:, None] - CORNERS, return_counts=True)
        is_full = heads > DENSE * LEAST_FLOOR
        for square, count in zip(squares[is_full].tolist(), heads[is_full].tolist(), strict=True):
            self._looks[square] += count > DENSE * self._floor_in(square)[0] + 1e-9

    def places(self) -> list[Place]:
        """List the squares that were too dense for longest, each at least APART from those before it."""
        atlas, places = self._space.atlas, list[Place]()
        for square, looks in (+self._looks).most_common():
            _, *middle = self._floor_in(square)
            (x, y), surface = atlas.in_plan(middle).round(1).tolist(), atlas.surfaces[atlas.surface_at(middle[0])]
            stair = atlas.structure.connectors[surface["connector"]].name if surface["connector"] >= 0 else None
            place = {"floor": atlas.floor_at(middle[0]), "stair": stair, "x": x, "y": y}
            if not any(_are_one(place, other) for other in places):
                places.append(place | {"seconds": round(looks * self._every * self._space.time_step, 9)})
        return places

    def _floor_in(self, square: complex) -> tuple[float, float, float]:
        """Give the area of the ground in a square, and its middle."""
        if square not in self._areas:
            west, south = square.real, square.imag
            ground = shapely.clip_by_rect(self._space.floor.area, west, south, west + SIDE, south + SIDE)
            self._areas[square] = (
                ground.area,
                *(ground if ground.area else shapely.Point(west, south)).centroid.coords[0],
            )
        return self._areas[square]


def over_runs(runs: Sequence[tuple[list[Place], float]]) -> list[Place]:
    """Put together the places of several runs, each given with its duration. The worst comes first."""
    places, seconds = list[Place](), list[np.ndarray]()
    found = [(run, place) for run, (own, _) in enumerate(runs) for place in own]
    for run, place in sorted(found, key=lambda own: -own[1]["seconds"]):
        number = next((n for n, other in enumerate(places) if _are_one(place, other)), len(places))
        if number == len(places):
            places.append(place)
            seconds.append(np.zeros(len(runs)))
        seconds[number][run] = max(seconds[number][run], place["seconds"])
    durations = np.maximum([duration for _, duration in runs], 1e-9)
    return [
        place
        | {"seconds": round(float(own.mean()), 1), "most_seconds": float(own.max())}
        | {"share_of_time": round(float((own / durations).mean()), 3)}
        | {"significant_runs": int((own > SIGNIFICANT * durations).sum())}
        for place, own in zip(places, seconds, strict=True)
    ]


def _are_one(one: Place, other: Place) -> bool:
    is_near = np.hypot(one["x"] - other["x"], one["y"] - other["y"]) < APART
    return bool(is_near) and (one["floor"], one["stair"]) == (other["floor"], other["stair"])
