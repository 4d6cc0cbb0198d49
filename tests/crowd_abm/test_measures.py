import numpy as np
import pedpy
import pytest
from shapely import LineString, box

from crowd_abm import CorridorModel, CrowdModel, ScenarioError, run
from crowd_abm.measures.service import LEVELS, levels_of
from helpers import finished, scenario

HALL = box(0, 0, 20, 4)
EAST = {"east": [(20, 0), (20, 4)]}


def test_lines_and_areas_agree_with_pedpy(tmp_path):
    line, area = LineString([(10, 0), (10, 4)]), box(8, 0.01, 12, 3.99)
    probes = [
        {"name": "l", "shape": line},
        {"name": "a", "shape": area},
        {"name": "end", "shape": LineString(EAST["east"])},
    ]
    crowd = {"count": 100, "area": box(0, 0, 2, 4), "arrivals": {"rate": 2.5}}
    results = run(scenario(HALL, EAST, [crowd], measurements=probes, run={"fps": 100}), tmp_path)
    data = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=tmp_path / "trajectories.sqlite")
    density = pedpy.compute_classic_density(traj_data=data, measurement_area=pedpy.MeasurementArea(area))["density"]
    counts, _ = pedpy.compute_n_t(traj_data=data, measurement_line=pedpy.MeasurementLine(line))
    series, summary = results.timeseries()[: len(density)], results.summary()
    assert series["density:a"].tolist() == pytest.approx(density.tolist())
    assert series["line:l"].tolist() == counts["cumulative_pedestrians"].tolist()
    assert summary["lines"]["end"]["count"] == 100
    assert summary["lines"]["l"]["flow"] == pytest.approx(2.5, rel=0.1)
    assert summary["areas"]["a"]["peak_density"] == pytest.approx(density.max())


def test_flow_is_density_times_speed_in_a_periodic_corridor():
    probes = [{"name": "l", "shape": "LINESTRING (7 0, 7 3)"}, {"name": "a", "shape": box(0, 0, 15, 3)}]
    model = CorridorModel(seed=1, settings={"measurements": probes})
    model.run_model()
    line, area = model.summary()["lines"]["l"], model.summary()["areas"]["a"]
    assert area["mean_density"] == pytest.approx(60 / 45)
    assert line["specific_flow"] == pytest.approx(area["mean_density"] * area["mean_speed"], rel=0.1)


def test_the_levels_are_those_of_table_5():
    densities = np.array([0, 0.3, 0.31, 0.4, 0.7, 0.71, 1.1, 2.0, 2.01])
    assert "".join(LEVELS[level] for level in levels_of(densities)) == "AABBCDDEF"


def test_time_at_each_level_is_added_up_by_square():
    crowds = [{"count": count, "area": box(x + 0.1, 0, x + 2.4, 2.4), "delay": 99} for x, count in [(0, 13), (5, 2)]]
    model = finished(scenario(HALL, EAST, crowds, run={"duration": 19.5}))
    squares = model.level_of_service()[["x", "y", "area", "B", "F"]].to_numpy().tolist()
    assert squares == [[1.25, 1.25, 6.25, 0, 20], [6.25, 1.25, 6.25, 20, 0]]
    assert model.summary()["level_of_service"]["person_seconds"] == dict.fromkeys(LEVELS, 0) | {"B": 40, "F": 260}


@pytest.mark.parametrize(
    "tables", [{"measurements": [{"shape": box(30, 0, 31, 1)}]}, {"zones": [{"area": box(30, 0, 31, 1), "speed": 1}]}]
)
def test_a_shape_off_the_floor_is_named(tables):
    with pytest.raises(ScenarioError, match="is not on the floor"):
        CrowdModel(scenario(HALL, EAST, [{"count": 1, "area": HALL}], **tables))
