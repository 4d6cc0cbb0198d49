import numpy as np
import pytest

from spaces.crowd.neighbours import find_neighbours, index_neighbours
from spaces.crowd.people import new_people


def crowd_at(points, period=0.0):
    people = new_people(len(points))
    people["x"], people["y"] = points.T
    return index_neighbours(people, np.arange(len(points)), period)


def scattered(kind, rng):
    if kind == "clusters far apart":
        return rng.uniform(0, 8, (300, 2)) + rng.uniform(0, 9000, (5, 2))[rng.integers(5, size=300)]
    return rng.uniform(0, (15.5, 6), (300, 2)) + ((395_000, 5_268_000) if kind == "utm" else 0)


@pytest.mark.parametrize("reach", [0.7, 3.0, 9.0])
@pytest.mark.parametrize("kind", ["plain", "utm", "clusters far apart", "periodic"])
def test_neighbours_are_those_that_brute_force_finds(kind, reach):
    points = scattered(kind, np.random.default_rng(1))
    period = 15.5 if kind == "periodic" else 0.0
    crowd, found = crowd_at(points, period), np.empty(len(points) + 32, np.uint32)
    for me, row in enumerate(crowd.bodies["row"]):
        offsets = abs(points - points[row])
        if period:
            offsets[:, 0] = np.minimum(offsets[:, 0], period - offsets[:, 0])
        expected = [other for other in np.flatnonzero(np.hypot(*offsets.T) <= reach) if other != row]
        count = find_neighbours(crowd, me, reach, 0.0, found)
        assert sorted(crowd.bodies["row"][found[:count]]) == expected


def test_the_grid_follows_the_crowd_not_the_plan():
    assert len(crowd_at(np.array([[0.0, 0.0], [50_000.0, 50_000.0]])).first) < 5000
