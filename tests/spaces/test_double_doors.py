"""Exits that touch are one opening."""

import numpy as np
import pytest
from shapely import affinity, box

from crowd_abm import CrowdModel
from helpers import assert_sound, finished, scenario

ROOM = box(0, 0, 10, 10)


def room(*cuts, angle=0, count=120):
    def turned(shape):
        return affinity.rotate(shape, angle, origin=(0, 0))

    leaves = {f"leaf {n}": turned(box(10, cuts[n], 11, cuts[n + 1]) & ROOM) for n in range(len(cuts) - 1)}
    return scenario(turned(ROOM), leaves, [{"count": count, "area": turned(ROOM)}], run={"fps": 100})


def mean_time(setup, **options):
    return np.mean([finished(setup, seed=seed, **options).evacuation_time for seed in (1, 2, 3)])


@pytest.mark.parametrize(("cuts", "angle"), [((4, 4.8, 5.6), 0), ((4, 5, 5.6), 33), ((4, 4.7, 5.4, 6.1), 200)])
def test_an_exit_in_parts_passes_what_the_whole_does(cuts, angle):
    assert mean_time(room(*cuts, angle=angle)) == pytest.approx(mean_time(room(cuts[0], cuts[-1])), rel=0.07)
    model = finished(room(*cuts, angle=angle))
    assert_sound(model)
    assert min(model.exit_counts.values()) > 10


def test_a_leaf_that_never_opens_is_a_wall():
    shut = mean_time(room(4, 4.9, 5.8, count=60), settings={"exits.1.opens": 9000})
    assert shut == pytest.approx(mean_time(room(4, 4.9, count=60)), rel=0.07)


def test_nobody_slips_through_a_leaf_that_code_has_shut():
    model = CrowdModel(room(4, 4.9, 5.8, count=60))
    model.shut("leaf 1")
    model.run_model()
    assert model.exit_counts == {"leaf 0": 60, "leaf 1": 0}
    assert model.people()["y"].max() < 4.9 + 1e-6
