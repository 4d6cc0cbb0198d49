import pytest
from shapely import box

from crowd_abm import CrowdModel, load_scenario
from crowd_abm.assembly.reuse import reusing
from helpers import everything, line, two_floors


def stopping_escalator():
    escalator = {"kind": "escalator", "direction": "down", "stops": 12}
    flights = [{"foot": line((0, 0), (1, 0)), "head": line((0, 5.2), (1, 5.2))}]
    return two_floors([escalator | {"flights": flights}], [{"count": 30, "area": box(3, 0, 12, 14)}])


def told(model):
    model.run_for(400)
    return model.people().to_csv(), model.timeseries().to_csv(), repr(model.summary())


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (everything, {}),
        (stopping_escalator, {}),
        (lambda: load_scenario("ward"), {}),
        (lambda: load_scenario("three-exits"), {"model": "cellular"}),
        (lambda: load_scenario("station"), {}),
    ],
)
def test_a_reused_building_gives_the_run_that_a_new_one_does(make, options):
    setup, atlases = make(), []
    for seed in (1, 2, 3):
        with reusing(setup):
            model = CrowdModel(setup, seed=seed, **options)
        atlases.append(model.space.atlas)
        last = told(model)
    fresh = CrowdModel(setup, seed=3, **options)
    assert atlases[1] is atlases[2] is not fresh.space.atlas
    assert last == told(fresh)


def test_routes_are_kept_for_the_same_scenario_and_bodies_only():
    def built(setup, **options):
        with reusing(setup):
            return CrowdModel(setup, **options).space

    setup = stopping_escalator()
    built(setup)
    graph = built(setup, seed=2).visibility
    assert built(setup, seed=3).visibility is graph
    assert built(setup, preset="paper").visibility is not graph
    assert built(setup.with_settings({"floors.1.elevation": 2.5})).atlas.surfaces["height"][1] == 2.5
