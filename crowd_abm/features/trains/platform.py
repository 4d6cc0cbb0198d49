"""Where people wait for a train: beside its doors, and never in front of them."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from crowd_abm.features.trains.table import TrainTable
from spaces.crowd.placement import are_apart
from spaces.kernels.jit import Array

BEFORE_A_DOOR = 1.0  # m from it, routes end
PITCH = 0.65  # m between spots, which makes 2.4 people/m2
FROM_THE_EDGE = 0.7  # m
ALONG, ACROSS = 14, 7  # spots on each side of a door
UNWILLINGNESS = 2.5  # m that people walk on, so as not to stand right beside someone


def inwards(train: TrainTable, floor: shapely.Geometry) -> Array:
    """Give for each door the direction onto the platform. It is zero if there is floor on both sides, or on none."""
    left = np.diff(train.ends, axis=1)[:, 0, ::-1] * (-1, 1) / train.widths[:, None]
    sides = [shapely.contains_xy(floor, train.ends.mean(axis=1) + step * left) for step in (0.25, -0.25)]
    return left * (sides[0].astype(int) - sides[1])[:, None]


def fronts(train: TrainTable, floor: shapely.Geometry) -> Array:
    return train.ends.mean(axis=1) + BEFORE_A_DOOR * inwards(train, floor)


def waiting_spots(trains: list[TrainTable], floor: shapely.Geometry, room: shapely.Geometry) -> list[list[Array]]:
    """List by train and door the spots in some `room`, the best first. Each belongs to the door that is nearest."""
    along, across = (own.ravel() for own in np.mgrid[-ALONG:ALONG, :ACROSS])
    sides, along = np.where(along < 0, -1, 1), np.where(along < 0, -1 - along, along)
    order = (PITCH * np.hypot(along, 1.5 * across) + UNWILLINGNESS * ((along | across) % 2)).argsort(kind="stable")
    middles, spots = KDTree(np.concatenate([train.ends.mean(axis=1) for train in trains])), list[Array]()
    for train in trains:
        for middle, width, way in zip(train.ends.mean(axis=1), train.widths, inwards(train, floor), strict=True):
            own = middle + np.outer(sides * (width / 2 + 0.4 + PITCH * along), way[::-1] * (-1, 1))
            own = (own + np.outer(FROM_THE_EDGE + PITCH * across, way))[order]
            own = own[shapely.contains_xy(room, own) & (middles.query(own)[1] == len(spots))]
            walks = np.stack([own, np.broadcast_to(middle + BEFORE_A_DOOR * way, own.shape)], axis=1)
            spots.append(own[shapely.covers(floor, shapely.linestrings(walks))])
    kept = np.split(are_apart(np.concatenate(spots), 0.8 * PITCH, 0.0), np.cumsum(list(map(len, spots))))
    by_door = (own[is_kept] for own, is_kept in zip(spots, kept, strict=False))
    return [[next(by_door) for _ in train.widths] for train in trains]
