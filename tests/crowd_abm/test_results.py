import csv
import json
import os
import sqlite3
from contextlib import closing
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pedpy
import pytest
from shapely import box

from crowd_abm import CrowdModel, Results, ResultsError, RoomModel, run
from crowd_abm.report.pictures import density_grid
from crowd_abm.report.plan_drawing import PlanDrawing
from crowd_abm.results.trajectories import TrajectoryFile
from helpers import random_scenario, scenario, walker

HALL = box(0, 0, 12, 6)
NAMES = ["=1+1", "</script><img src=x onerror=alert(1)>", "'quoted', \"too\"", "$\\frac{$ 出口", "NA", "007", "_x"]


@pytest.mark.parametrize("seed", range(3))
def test_pedpy_loads_the_trajectories_and_finds_them_on_the_floor(tmp_path, seed):
    run(random_scenario(seed), tmp_path, report=False)
    data = pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=tmp_path / "trajectories.sqlite")
    floor = pedpy.load_walkable_area_from_jupedsim_sqlite(trajectory_file=tmp_path / "trajectories.sqlite")
    assert data.data["id"].nunique() == 40
    assert pedpy.is_trajectory_valid(traj_data=data, walkable_area=floor)


@pytest.mark.parametrize(("asked", "written"), [(4, 2.0), (0.7, 2 / 3), (1, 1.0)])
def test_the_file_has_the_true_frame_rate(tmp_path, asked, written):
    setup = scenario(box(0, 0, 40, 30), {"east": [(40, 0), (40, 30)]}, [walker(10, 15)], run={"fps": asked})
    results = run(CrowdModel(setup, preset="paper"), tmp_path, report=False)
    rows = results.trajectories()
    assert results.fps == pytest.approx(written)
    assert np.polyfit(rows["time"], rows["x"], 1)[0] == pytest.approx(1.34, abs=1e-3)
    with closing(sqlite3.connect(tmp_path / "trajectories.sqlite")) as db:
        metadata = dict(db.execute("SELECT key, value FROM metadata"))
    assert [float(metadata[key]) for key in ("version", "xmin", "xmax", "ymin", "ymax")] == [2, 0, 40, 0, 30]


def test_the_folder_holds_what_the_model_held_and_its_scenario_repeats_the_run(tmp_path):
    model = CrowdModel(random_scenario(4), seed=9, keep_trajectories=True)
    results = run(model, tmp_path / "a", report=False)
    assert results.summary() == model.summary()
    for table in ("people", "timeseries", "trajectories", "level_of_service"):
        pd.testing.assert_frame_equal(getattr(results, table)(), getattr(model, table)(), check_dtype=False)
    again = run(tmp_path / "a" / "scenario.toml", tmp_path / "b", report=False)
    assert again.summary() == results.summary()
    assert again.trajectories().equals(results.trajectories())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text.append(data)


def test_names_stay_text_and_the_report_needs_no_network(tmp_path):
    exits = {name: [(n + 1, 6), (n + 1.9, 6)] for n, name in enumerate(NAMES)}
    crowds = [walker(n + 1.5, 3, name=name, exit=name) for n, name in enumerate(NAMES)]
    results = run(scenario(HALL, exits, crowds, name=NAMES[1], description=NAMES[1]), tmp_path)
    assert results.people()["crowd"].tolist() == results.people()["exit"].tolist() == NAMES
    for file in ("people.csv", "timeseries.csv"):
        with (tmp_path / file).open(encoding="utf-8", newline="") as lines:
            assert not [cell for row in csv.reader(lines) for cell in row if cell.startswith("=")]
    page = Page(tmp_path / "report.html")
    assert set(NAMES) <= set(page.text)
    links = [attributes[key] for _, attributes in page.tags for key in ("src", "href") if key in attributes]
    assert len(links) == 8
    assert all(link.startswith("data:") for link in links)
    assert [tag for tag, _ in page.tags].count("script") == 2


def test_the_density_map_shows_people_a_square_metre_also_at_walls():
    x, y = np.meshgrid(np.arange(0.25, 12, 0.5), np.arange(0.25, 6, 0.5))
    grid, _ = density_grid(PlanDrawing(HALL, {}, 0), pd.DataFrame({"x": x.ravel(), "y": y.ravel()}), frames=2)
    assert grid[:60, :120] == pytest.approx(2.0, rel=0.08)


@pytest.mark.parametrize("failing", [3, 25])
def test_a_frame_that_cannot_be_written_stops_the_run_even_if_it_is_the_last(tmp_path, monkeypatch, failing):
    write = TrajectoryFile._write

    def until_the_disk_is_full(self, frame, *columns):
        if frame == failing:
            raise sqlite3.OperationalError("database or disk is full")
        write(self, frame, *columns)

    monkeypatch.setattr(TrajectoryFile, "_write", until_the_disk_is_full)
    with pytest.raises(ResultsError, match="disk is full"):
        run(RoomModel(people=60, duration=10), tmp_path, report=False)


def test_an_earlier_result_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path):
    run(RoomModel(people=3), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def disk_full(_):
        raise OSError(28, "No space left on device")

    with pytest.raises(ResultsError, match="already holds"):
        run(RoomModel(people=4), tmp_path)
    with pytest.raises(ResultsError, match="No space left"):
        run(RoomModel(people=4), tmp_path, overwrite=True, on_step=disk_full)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before

    assert run(RoomModel(people=4), tmp_path, overwrite=True, report=False).summary()["people"] == 4
    assert {path.name for path in tmp_path.iterdir()} == before.keys() - {"report.html"}


def test_a_newer_or_broken_result_is_refused(tmp_path):
    with pytest.raises(ResultsError, match=r"has no summary\.json"):
        Results(tmp_path)
    for content, message in [(json.dumps({"format_version": 4}), "up to version 3"), ("[", "cannot be read")]:
        (tmp_path / "summary.json").write_text(content)
        with pytest.raises(ResultsError, match=message):
            Results(tmp_path)


@pytest.mark.parametrize("locked", ["scenario.toml", "timeseries.csv", "summary.json"])
def test_if_one_file_cannot_be_replaced_both_results_stay_whole(tmp_path, monkeypatch, locked):
    def room(people):
        return CrowdModel("room", settings={"crowds.0.count": people})

    def files():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def guarded(action):  # as Windows does while Excel has the file open
        def act(*paths, **options):
            if tmp_path / locked in map(Path, paths):
                raise PermissionError(13, "Permission denied")
            return action(*paths, **options)

        return act

    run(room(3), tmp_path, report=False, trajectories=False)
    before = files()
    for action in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, action, guarded(getattr(os, action)))
    with pytest.raises(ResultsError, match=f"Cannot replace .*{locked}.*the new one is whole"):
        run(room(5), tmp_path, report=False, overwrite=True)
    [kept] = (path for path in tmp_path.iterdir() if path.is_dir())
    assert files() == before
    assert Results(kept).summary()["people"] == len(Results(kept).people()) == 5
