import pickle
import re
import tomllib

import pytest

from crowd_abm import CrowdModel, Scenario, ScenarioError, load_scenario
from crowd_abm.scenario.settings import parse_setting

FLOOR = "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))"
TEXT = f"""version = 1
name = "Café"
[floor]
walkable = "{FLOOR}"
[[exits]]
name = "east"
shape = "LINESTRING (8 1, 8 3)"
[[crowds]]
count = 5
area = "{FLOOR}"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plan.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "plan.toml"


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("run.duraton=5", "run.duraton: there is no such key. Did you mean 'duration'?"),
        ("crowds.0.arrivals.rat=5", "crowds.0.arrivals.rat: there is no such key. Did you mean 'rate'?"),
        ("run.duration=-1", "run.duration: must be greater than"),
        ("run.duration=nan", "run.duration: must be a finite number"),
        ("run.seed=soon", "run.seed: must be a whole number"),
        ("run.model=fuzy", "run.model: there is no walking model 'fuzy'. Did you mean 'fuzzy'?"),
        ("run.preset=papr", "no preset 'papr'. Did you mean 'paper'?"),
        ("models.fuzzy.radius=9", "models.fuzzy.radius: must be less than or equal to 0.5, not 9"),
        ("models.fuzzy.view=9", "models.fuzzy.view: there is no such key"),
        ("crowds.0.exit=eats", "crowds.0.exit: there is no exit 'eats'. Did you mean 'east'?"),
        ("crowds.0.count=true", "crowds.0.count: must be a number, not true"),
        ("crowds.0.count=0", "the counts add up to 0"),
        ("crowds.3.count=1", "crowds.3.count: there is no item '3'"),
        ("crowds.0.count.x=1", "holds a single value"),
        ("crowds.0.arrivals.times=[1, 2]", "count is 5 but arrivals.times has 2"),
        ("crowds.0.arrivals={}", "give one of `times`, `rate` and `every`"),
        ("crowds.0.speed.min=2", "must lie between min and max"),
        ("crowds.0.direction=east", "this is for periodic floors"),
        ("crowds.0.area=POLYGON ((0 0, 1", "crowds.0.area: this is not valid WKT"),
        ("crowds.0.area=LINESTRING (0 0, 1 1)", "must be a POLYGON"),
        ("exits.east.shape=POINT (1 1)", "must be a LINESTRING or a POLYGON"),
        ("floor.walkable=POLYGON ((0 0, 1e300 0, 1 1, 0 0))", "every coordinate must be"),
        ("floor.walkable=missing.wkt", "floor.walkable: this is not WKT, and there is no file"),
        ("exits=[]", "exits: there is none"),
        ("version=4", "up to version 3, not 4"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cure(path, setting, message):
    with pytest.raises(ScenarioError, match=f"plan.toml: .*{re.escape(message)}"):
        load_scenario(path, dict([parse_setting(setting)]))


def test_all_mistakes_are_listed_at_once(path):
    with pytest.raises(ScenarioError) as caught:
        load_scenario(path, {"run.fps": 0, "crowds.0.count": -1, "colour": "red"})
    assert len(str(caught.value).splitlines()) == 3


def test_a_setting_changes_one_value_only(path):
    crowd = load_scenario(path, {"crowds.crowd 1.speed.mean": 1.0}).crowds[0]
    assert (crowd.speed.mean, crowd.speed.sd) == (1.0, 0.26)


def test_geometry_files_are_found_beside_the_scenario(path):
    (path.parent / "polygon.wkt").write_text(f"GEOMETRYCOLLECTION (GEOMETRYCOLLECTION ({FLOOR}))")
    assert CrowdModel(path, settings={"floor.walkable": "polygon.wkt"}).space.floor.area.area == 32


def test_data_that_came_from_no_folder_reads_no_file(tmp_path):
    (tmp_path / "floor.wkt").write_text(FLOOR)
    with pytest.raises(ScenarioError, match="not valid WKT"):
        Scenario.from_dict(tomllib.loads(TEXT) | {"floor": {"walkable": str(tmp_path / "floor.wkt")}})


def test_a_repair_is_reported(path):
    crossed = "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0), (2 -1, 3 -1, 3 1, 2 1, 2 -1))"
    model = CrowdModel(path, settings={"floor.walkable": crossed})
    assert model.space.floor.area.area == 31
    assert model.warnings[0].startswith("floor.walkable: repaired: Self-intersection")


def test_a_resolved_scenario_pins_its_preset_and_can_still_switch_it(path):
    resolved = load_scenario(path, {"models.fuzzy.view_distance": 5}).resolved()
    assert Scenario.from_dict(tomllib.loads(resolved.to_toml())) == resolved
    assert resolved.presets["measured"]["fuzzy"]["radius"] == resolved.parameters("fuzzy").radius
    paper = resolved.with_settings({"run.preset": "paper"}).parameters("fuzzy")
    assert (paper.radius, paper.view_distance) == (0.25, 5)


def test_shapes_and_lists_are_parsed_when_read_and_stored_as_plain_text(path):
    setup = load_scenario(path, {"crowds": [{"people": "x;y;time\n1,5;2;\n3;1;4"}]})
    for copy in (setup, pickle.loads(pickle.dumps(setup))):
        assert (copy.floor.walkable, copy.floor.walkable.geometry.area) == (FLOOR, 32)
        assert copy.crowds[0].people.points.tolist() == [[1.5, 2], [3, 1]]
    data = setup.to_dict()
    assert {type(text) for text in (data["floor"]["walkable"], data["crowds"][0]["people"])} == {str}
