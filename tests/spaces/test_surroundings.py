import numba
import numpy as np
import pytest
import shapely

from crowd_abm import CrowdModel
from helpers import random_scenario
from spaces.building.sight import list_screens
from spaces.building.walls import reindexed
from spaces.crowd.neighbours import find_neighbours
from spaces.crowd.surroundings import blank_notes, survey


@numba.njit(error_model="numpy")
def surveyed(neighbours, in_view, me, reach):
    notes, rows = blank_notes(neighbours, in_view, reach), []
    screens = notes.screens[: list_screens(in_view, neighbours.bodies[me], reach, notes.screens)]
    count = find_neighbours(neighbours, me, reach, 0.0, notes.found)
    for others in notes.batches[: survey(neighbours, me, count, screens, notes)]:
        for lane in others.are_there:
            is_seen = sum([lane == seen for seen in others.are_seen])
            rows.append((others.body[lane], others.dx[lane], others.dy[lane], others.gap[lane], float(is_seen)))
    return rows


@pytest.mark.parametrize("seed", range(6))
def test_a_survey_finds_who_is_where_and_whom_walls_hide(seed):
    """Shapely judges. Half of the floors lie at a UTM offset."""
    space = CrowdModel(random_scenario(seed, people=150)).space
    neighbours, in_view, hidden = space.snapshot.neighbours, reindexed(space.walls, 4.0), 0
    points, radii = np.c_[neighbours.bodies["x"], neighbours.bodies["y"]], neighbours.bodies["radius"]
    shoulders = np.c_[neighbours.bodies["shoulder_x"], neighbours.bodies["shoulder_y"]]
    for me, point in enumerate(points):
        others, dx, dy, gaps, are_seen = np.transpose(surveyed(neighbours, in_view, me, 4.0))
        others, distances = others.astype(int), np.hypot(*(points - point).T)
        assert sorted([me, *others]) == np.flatnonzero(distances <= 4.0).tolist()
        assert abs(np.c_[dx, dy] - (points[others] - point)).max() < 1e-6
        towards = (points[others] - point) / distances[others, None]
        extents = [np.hypot(radii[one], (shoulders[one] * towards).sum(axis=1)) for one in (me, others)]
        assert abs(gaps - (distances[others] - sum(extents))).max() < 1e-6
        lines = shapely.linestrings([[point, points[other]] for other in others])
        assert (are_seen == shapely.covers(space.floor.area, lines)).all()
        hidden += (are_seen == 0).sum()
    assert hidden > 50
