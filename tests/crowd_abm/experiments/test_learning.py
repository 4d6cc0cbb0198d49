import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

import crowd_abm
from crowd_abm import CrowdModel, ResultsError
from crowd_abm.cli import app
from crowd_abm.experiments.learning.door import doubts_at_a_door
from crowd_abm.experiments.learning.study import Lore
from crowd_abm.inputs.recordings import is_a_recording

MATRIX = [[0.5, 0.3, 0.15, 0.05], [0.2, 0.4, 0.3, 0.1], [0.1, 0.2, 0.5, 0.2], [0.25, 0.05, 0.1, 0.6]]
STOPPING = [f"if front is {gap} then speed is stationary" for gap in ("very_near", "near")]


def corridor(folder, people, seconds, **settings):
    settings |= {"crowds.0.count": people, "run.duration": seconds}
    crowd_abm.run(crowd_abm.load_scenario("corridor", settings), out=folder, report=False)
    return folder


def write_tracks(path, people=16, speed=1.1, fps=8, header=""):
    """Everyone walks 8 m east and then 4 m north or south, 3 s after the last, in centimetres."""
    rows = []
    for person in range(people):
        for frame, metres in enumerate(np.arange(0, 12, speed / fps)):
            x, y = min(metres, 8) - 0.2 * (person % 3), max(metres - 8, 0) * (-1) ** person + 0.3 * (person % 3)
            rows.append(f"{person + 1} {500 + 3 * fps * person + frame} {100 * x:.1f} {100 * y:.1f}")
    path.write_text(header + "\n".join(rows))
    return path


def test_a_recording_becomes_a_scenario_that_repeats_it(tmp_path):
    tracks, out = write_tracks(tmp_path / "walk.txt"), tmp_path / "walk.toml"
    result = CliRunner().invoke(app, ["new", str(out), "--from", str(tracks), "--unit", "cm", "--fps", "8"])
    assert "Found 16 tracks and 2 exits." in result.stdout
    assert "the floor is inferred" in result.stderr
    model = CrowdModel(out)
    assert "the floor is inferred" in model.warnings[0]
    model.run_model()
    people = model.people()
    assert people["due_time"].tolist() == [3 * person for person in range(16)]
    assert people["desired_speed"].tolist() == pytest.approx([1.1] * 16, abs=0.02)
    assert (np.sign(people["y"]) == (-1) ** np.arange(16)).all()
    assert people["travel_time"].mean() == pytest.approx(12 / 1.1, rel=0.15)  # they do not cut across unseen floor


def test_a_given_floor_is_used_and_one_that_does_not_fit_is_refused(tmp_path):
    tracks, floor = write_tracks(tmp_path / "walk.txt"), shapely.box(-1, -5, 9, 5)
    setup = crowd_abm.scenario_from_recording(tracks, unit="cm", fps=8, floor=floor.wkt)
    assert setup.floor.walkable.geometry.equals(floor)
    with pytest.raises(ResultsError, match=r"lie off the floor\. Check --floor and --unit"):
        crowd_abm.scenario_from_recording(tracks, unit="m", fps=8, floor=floor.wkt)
    with pytest.raises(ResultsError, match="does not say its unit"):
        crowd_abm.scenario_from_recording(tracks, fps=8)


def test_a_loop_is_named_since_it_cannot_be_repeated(tmp_path):
    turns = np.linspace(0, 5.5 * np.pi, 300)
    table = pd.DataFrame({"id": 1, "time (s)": turns * 2, "x (m)": 2 * np.cos(turns), "y (m)": 2 * np.sin(turns)})
    table.to_csv(tmp_path / "loop.csv", index=False)
    assert "repeated wrongly" in " ".join(crowd_abm.scenario_from_recording(tmp_path / "loop.csv").notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("POLYGON ((0 0, 4 0, 4 4, 0 0))", False),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [4, 0], [4, 4], [0, 0]]]}', False),
        ("# area: POLYGON ((0 0, 4 0, 4 4, 0 0))\n1 0 0.5 0.5\n", True),
        ('{"1": {"0.0": {"position": {"x": 1, "y": 2}}}}', True),
    ],
)
def test_a_plan_and_a_recording_are_told_apart_by_their_content(tmp_path, text, expected):
    (tmp_path / "file.txt").write_text(text)
    assert is_a_recording(tmp_path / "file.txt") is expected


@pytest.mark.parametrize(
    ("preset", "seconds"),
    [("paper", 150), pytest.param("measured", 600, marks=pytest.mark.long)],
)
def test_a_known_pace_matrix_is_recovered_and_unseen_ones_are_left(tmp_path, preset, seconds):
    known = {"run.model": "markov", "run.preset": preset, "models.markov.sparse_matrix": MATRIX}
    source = corridor(tmp_path / "run", 12, seconds, **known)
    learned = crowd_abm.learn(source, "markov", out=tmp_path / "out", jobs=1)
    parameters = CrowdModel("corridor", model="markov", preset=str(learned.preset_file)).pedestrian(1).parameters
    assert abs(np.subtract(parameters.sparse_matrix, MATRIX)).max() < 0.1
    assert parameters.packed_matrix == type(parameters)().packed_matrix
    assert any(line.startswith("packed_matrix") for line in learned.undetermined)
    sparse = learned.matrices.query("matrix == 'sparse_matrix'")
    assert ((sparse["low"] < sparse["estimate"]) & (sparse["high"] - sparse["low"] < 0.12)).all()
    (paths,) = learned.errors.query("figure == 'path' and held_out").itertuples()
    assert paths.learned_error < paths.start_error
    assert "95% intervals" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_frames_too_far_apart_to_show_the_states_leave_the_matrices_alone(tmp_path):
    tracks = write_tracks(tmp_path / "walk.txt", fps=1)
    learned = crowd_abm.learn(tracks, "markov", unit="cm", fps=1, out=tmp_path / "out", jobs=1)
    assert not learned.changes
    assert "farther apart than a stride" in " ".join(learned.undetermined)


@pytest.mark.long
def test_a_planted_rule_is_recovered_and_nothing_else_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("crowd_abm.experiments.learning.decisions.DECISIONS", 1500)
    monkeypatch.setattr("crowd_abm.experiments.learning.rules.ROUNDS", 1)
    planted = {"run.preset": "paper", "rules.avoid_speed.rules": [*STOPPING, "if front is far then speed is fast"]}
    source = corridor(tmp_path / "run", 25, 120, **planted)
    learned = crowd_abm.learn(source, "fuzzy", out=tmp_path / "out", jobs=1)
    rules = tomllib.loads(learned.preset_file.read_text(encoding="utf-8"))["rules"]
    assert list(rules) == ["avoid_speed"]
    assert sorted(rules["avoid_speed"]["rules"]) == sorted(planted["rules.avoid_speed.rules"])

    told = []
    again = crowd_abm.learn(
        source, "fuzzy", out=tmp_path / "out", jobs=1, on_progress=lambda *state: told.append(state)
    )
    assert again.changes == learned.changes
    assert all(done == total for _, done, total in told)


@pytest.mark.long
def test_a_parameter_of_another_model_moves_towards_the_known_one(tmp_path):
    known = {"run.model": "cellular", "models.cellular.time_gap": 1.2, "crowds.0.count": 60}
    crowd_abm.run(crowd_abm.load_scenario("room", known), out=tmp_path / "run", report=False)
    learned = crowd_abm.learn(tmp_path / "run", "cellular", out=tmp_path / "out")
    (flow,) = learned.errors.query("figure == 'flow'").itertuples()
    assert flow.learned_error < 0.15 < 0.3 < flow.start_error
    assert "swap_probability" in " ".join(learned.undetermined)


def test_recordings_can_be_held_out_whole_and_may_differ_in_their_units(tmp_path):
    plain = write_tracks(tmp_path / "plain.txt")
    other = write_tracks(tmp_path / "other.txt", speed=1.0, fps=4, header="# framerate: 4\n# id frame x/cm y/cm\n")
    arguments = ["learn", str(plain), "--hold-out", str(other), "--model", "markov", "--unit", "cm", "--fps", "8"]
    result = CliRunner().invoke(app, [*arguments, "--jobs", "1", "--out", str(tmp_path / "out")])
    assert "Error of a re-run, held out" in result.stdout
    errors = pd.read_csv(tmp_path / "out" / "errors.csv").set_index(["recording", "figure"])
    assert errors["held_out"].groupby("recording").mean().to_dict() == {"other.txt": 1, "plain.txt": 0}
    assert errors.loc[("other.txt", "flow"), "recorded"] == pytest.approx(1 / 3, rel=0.05)
    with pytest.raises(ResultsError, match="Give a recording to learn from"):
        crowd_abm.learn(plain, hold_out=plain, out=tmp_path / "none")


def test_a_learned_model_that_pours_through_doors_is_named():
    def doubts(preset, **changes):
        parameters = crowd_abm.load_scenario("room", {"run.preset": preset}).parameters("fuzzy").model_dump(mode="json")
        return doubts_at_a_door(Lore("fuzzy", parameters | changes, {}))

    assert doubts("measured") == []
    assert "Do not take evacuation times" in doubts("paper", radius=0.12)[0]
