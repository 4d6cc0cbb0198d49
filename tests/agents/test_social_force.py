import math

import numpy as np
import pytest
import shapely
from shapely import box

from crowd_abm import CrowdModel, RoomModel
from helpers import assert_sound, finished, scenario, walker

FIELD = box(-20, -20, 20, 20)
EAST = {"east": [(20, -20), (20, 20)]}


def paper(*crowds, floor=FIELD, exits=EAST, **parameters):
    setup = scenario(floor, exits, list(crowds), models={"social-force": {"radius_spread": 0} | parameters})
    return CrowdModel(setup, model="social-force", preset="paper")


def test_speed_relaxes_to_the_desired_one():
    model = paper(walker(0, 0), fluctuation=0)
    while model.elapsed < 1:
        model.step()
    assert model.mean_speed == pytest.approx(1.34 * (1 - math.exp(-0.975 / 0.5)), abs=0.01)


def test_the_forces_are_helbings():
    forces = paper(walker(0, 0), walker(0, 0.7), floor=FIELD - box(-5, -2, 5, -0.5)).pedestrian(1).explain()["forces"]
    assert forces["driving"] == pytest.approx((80 * 1.34 / 0.5, 0), abs=0.1)
    assert forces["people"] == pytest.approx((0, -2000 * math.exp(-0.1 / 0.08)), abs=0.5)
    assert forces["walls"] == pytest.approx((0, 2000 * math.exp(-0.2 / 0.08)), abs=0.5)
    assert forces["friction"] == (0, 0)


def test_a_corner_or_a_finely_drawn_wall_pushes_only_once():
    for obstacle in (box(-2, -2, -0.3, -0.4), shapely.Point(-0.9, -1.2).buffer(1, quad_segs=64)):
        push = paper(walker(0, 0), floor=FIELD - obstacle).pedestrian(1).explain()["forces"]["walls"]
        assert math.hypot(*push) == pytest.approx(2000 * math.exp(-0.2 / 0.08), rel=0.01)


def test_a_slow_broad_person_gets_between_the_door_posts():
    model = paper(walker(17, 0, speed=0.3), exits={"door": [(20, -0.5), (20, 0.5)]}, radius=0.35)
    model.run_model()
    assert model.evacuation_time < 15


def test_a_panic_at_five_metres_a_second_stays_stable_and_inside_the_walls():
    changes = {"crowds.0.speed": 5, "run.duration": 20, "run.fps": 100}
    model = finished("room", model="social-force", preset="paper", settings=changes)
    assert_sound(model)
    assert model.timeseries().query("time > 10")["mean_speed"].max() < 0.5
    assert max(math.hypot(*agent.explain()["forces"]["friction"]) for agent in model.agents) > 100


def test_faster_is_slower_because_of_friction():
    def seconds(speed, **parameters):
        settings = {"models.social-force": parameters}
        model = RoomModel(model="social-force", preset="paper", speed=speed, speed_sd=0, seed=1, settings=settings)
        model.run_model()
        return model.evacuation_time

    slow, brisk, panic, slippery = seconds(0.8), seconds(1.5), seconds(5), seconds(5, friction=0)
    assert np.array([slow, panic]).min() > 1.15 * brisk
    assert slippery < brisk
