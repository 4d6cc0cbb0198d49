import math

import numpy as np
import pytest
import shapely

from crowd_abm import CrowdModel
from helpers import random_scenario, scenario, walker
from spaces.building.walls import NO_DOOR, sweep, walls_near


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_stops_where_shapely_finds_the_first_contact(seed):
    model = CrowdModel(random_scenario(seed))
    outline, rng, stopped = model.space.floor.area.boundary, np.random.default_rng(seed), 0
    for agent in model.agents:
        angle = rng.uniform(0, math.tau)
        direction = np.array([math.cos(angle), math.sin(angle)])
        run, wall = sweep(model.space.walls, *agent.pos, *direction, 9.0, 0.15, NO_DOOR)
        end = agent.pos + run * direction
        assert outline.distance(shapely.LineString([agent.pos, end])) > 0.15 - 1e-6
        if wall >= 0:
            stopped += 1
            assert outline.distance(shapely.Point(end)) == pytest.approx(0.15, abs=1e-6)
        else:
            assert run == 9.0
    assert stopped > 10


def test_a_cell_lists_no_more_walls_in_a_larger_plan():
    def listed(columns):
        pillars = [shapely.box(4 * i + 1, 1, 4 * i + 2, 2) for i in range(columns)]
        floor = shapely.box(0, 0, 4 * columns, 4) - shapely.union_all(pillars)
        model = CrowdModel(scenario(floor, {"west": [(0, 0), (0, 4)]}, [walker(3, 3)]))
        first, last, _ = walls_near(model.space.walls, 7.0, 3.0)
        return last - first

    assert 0 < listed(4) == listed(60)
