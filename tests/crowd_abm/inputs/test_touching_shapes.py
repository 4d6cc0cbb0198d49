"""On a coarse lattice, outlines run along walls, touch at a point and coincide all the time."""

import numpy as np
import pytest
import shapely

from crowd_abm import CrowdError, CrowdModel, Scenario, analyse, run

SIDE = 5
MODELS = ("fuzzy", "cellular")


def lattice_case(seed):
    rng = np.random.default_rng(seed)
    pitch = rng.choice([0.5, 1.0, 1.5])

    def cells(share):
        chosen = np.argwhere(rng.random((SIDE, SIDE)) < share) * pitch
        return shapely.union_all([shapely.box(x, y, x + pitch, y + pitch) for x, y in chosen] or [box()])

    def box():
        (west, east), (south, north) = (np.sort(rng.choice(SIDE + 1, 2, replace=False)) * pitch for _ in "xy")
        return shapely.box(west, south, east, north)

    def line():
        return shapely.LineString(np.array(divmod(rng.choice((SIDE + 1) ** 2, 2, replace=False), SIDE + 1)).T * pitch)

    floor = cells(0.85)
    rim = shapely.get_coordinates(max(shapely.get_parts(floor), key=shapely.area).exterior)
    start = rng.integers(len(rim) - 1)
    exits = [shapely.LineString(rim[start : start + 2]), *[[box(), line(), cells(0.1)][rng.integers(3)]] * (seed % 2)]
    return {
        "floor": {"walkable": floor.wkt, "obstacles": [cells(0.04).wkt] * (seed % 3 == 0)},
        "exits": [{"shape": shape.wkt} for shape in exits],
        "crowds": [{"count": 2, "area": area.wkt} for area in (box(), cells(0.6))],
        "zones": [{"area": box().wkt, "factor": 0.5}] * (seed % 5 == 0),
        "measurements": [{"name": "area", "shape": box().wkt}, {"name": "line", "shape": line().wkt}],
        "run": {"model": MODELS[seed // 2 % 2], "duration": 20, "seed": seed},
    }


def how_far_it_gets(seed, out, report=False):
    """A refusal in the product's own words is fine. Any other exception fails the test."""
    stage = "refused"
    try:
        model = CrowdModel(Scenario.from_dict(lattice_case(seed)))
        stage = "ran"
        run(model, out, report=report)
        figures = analyse(out).figures
    except CrowdError:
        return stage
    assert 0 <= figures["density"] < np.inf
    return "analysed"


@pytest.mark.long
def test_no_valid_geometry_ends_in_a_traceback(tmp_path):
    stages = [how_far_it_gets(seed, tmp_path / str(seed)) for seed in range(60)]
    assert stages.count("analysed") >= 15


@pytest.mark.parametrize("model", MODELS)
def test_an_area_whose_outline_runs_along_the_walls_of_seat_rows(model):
    rows = shapely.box(0, 0, 6, 0.5) | shapely.box(0, 1, 6, 1.5) | shapely.box(6, -2, 7.5, 2)
    crowd = {"count": 10, "area": shapely.box(0, 0, 6, 2).wkt}
    data = {"floor": {"walkable": rows.wkt}, "exits": [{"shape": "LINESTRING (6 -2, 7.5 -2)"}], "crowds": [crowd]}
    simulation = CrowdModel(Scenario.from_dict(data), model=model)
    simulation.run_model()
    assert sum(simulation.exit_counts.values()) == 10
