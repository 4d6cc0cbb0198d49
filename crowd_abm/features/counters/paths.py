"""Where a queue stands: along a given path, and from its end wherever there is room."""

import math

import numpy as np
import shapely
from shapely import affinity

from crowd_abm.features.counters.table import CounterTable
from spaces.kernels.jit import Array

PITCH = 0.75  # m from one person to the next
FIRST_IN_LINE = 1.5  # m from the desks
FOLDS_APART = 1.3  # m between two parts of a queue, so that others can walk between them
QUEUES_APART = 0.7  # m
TURNS = np.radians([0, 30, -30, 60, -60, 90, -90])
LOOK_AHEAD = 8  # places
MOST_TRIES = 2000


def given_places(table: CounterTable, side: Array, shift: float) -> list[Array]:
    """Give each queue's places as far as they are drawn, from its head. `shift` is that of its floor in the atlas."""
    if table.queue == "each":
        return list((table.desks + FIRST_IN_LINE * side)[:, None])
    if not table.path:
        return [table.desks.mean(axis=0, keepdims=True) + FIRST_IN_LINE * side]
    path = affinity.translate(table.path.geometry.geoms[0], shift)
    to_ends = shapely.distance(shapely.points([path.coords[0], path.coords[-1]]), table.line.geometry)
    path = path.reverse() if to_ends[1] < to_ends[0] else path
    return [shapely.get_coordinates(shapely.line_interpolate_point(path, np.arange(0, path.length + 1e-6, PITCH)))]


def extended(places: Array, side: Array, count: int, room: shapely.Geometry, others: Array, may_turn: bool) -> Array:
    """Add places up to a count: straight on, or else where there is most room. It backs out of dead ends."""
    longest, line, choices = places, list(places), list[list[Array]]()
    for _ in range(MOST_TRIES):
        if len(line) >= count:
            break
        ahead = line[-1] - line[-2] if len(line) > 1 else side
        choices.append(_next_places(np.array(line), ahead, room, others, TURNS[: len(TURNS) if may_turn else 1]))
        while not choices[-1]:
            choices.pop()
            if not choices:
                return longest
            line.pop()
        line.append(choices[-1].pop(0))
        longest = np.array(line) if len(line) > len(longest) else longest
    return longest


def _next_places(line: Array, ahead: Array, room: shapely.Geometry, others: Array, turns: Array) -> list[Array]:
    angles = math.atan2(ahead[1], ahead[0]) + turns
    rays = line[-1] + PITCH * np.arange(1, LOOK_AHEAD + 1)[:, None] * np.c_[np.cos(angles), np.sin(angles)][:, None]
    is_free = shapely.contains_xy(room, rays[..., 0], rays[..., 1])
    for taken, apart in [(line[:-2], FOLDS_APART), (others, QUEUES_APART)]:
        is_free &= (np.linalg.norm(rays[:, :, None] - taken, axis=3) >= apart).all(axis=2)
    runs = is_free.cumprod(axis=1).sum(axis=1)
    preference = np.where(turns == 0, np.inf, runs).astype(float)
    return [rays[turn, 0] for turn in np.argsort(-preference, kind="stable") if runs[turn]]
