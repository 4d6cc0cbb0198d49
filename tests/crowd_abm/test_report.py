"""What a report tells its reader, and the pictures and films of a run."""

import os
import re
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

import numpy as np
import pytest
from imageio_ffmpeg import count_frames_and_secs
from PIL import Image
from shapely import box

from crowd_abm import CrowdError, CrowdModel, RoomModel, TowerModel, run, save_film, save_pictures
from crowd_abm.processes import end_process, new_process
from crowd_abm.report.page import write_report
from crowd_abm.report.words import figure_words, key_words
from crowd_abm.scenario.buildings import tower
from crowd_abm.scenario.stations import station
from helpers import cli, finished, foyer, scenario, walker


def text_of(results):
    page = re.sub(r"(?s)<(style|script).*?</\1>", "", (results.folder / "report.html").read_text(encoding="utf-8"))
    return " ".join(re.sub(r"<[^>]*>", " ", page).split())


@pytest.fixture(scope="module")
def two_storeys(tmp_path_factory):
    model = TowerModel(
        storeys=2,
        people=40,
        stairs=1,
        seed=1,
        settings={"crowds.0.delay": {"min": 1, "max": 3}, "models.fuzzy.radius": 0.2},
    )
    return run(model, tmp_path_factory.mktemp("tower"), seeds=3, jobs=1)


@pytest.mark.long
def test_a_second_process_changes_no_picture_even_if_it_dies(two_storeys):
    alone, pages, pool = (two_storeys.folder / "report.html").read_text(encoding="utf-8"), [], new_process()
    for _ in range(2):
        write_report(two_storeys, pool)
        pages.append((two_storeys.folder / "report.html").read_text(encoding="utf-8"))
        with suppress(BrokenProcessPool):
            pool.submit(os._exit, 1)
    end_process(pool)
    assert [page == alone for page in pages] == [True, True]


def test_the_report_states_its_assumptions(two_storeys):
    text = text_of(two_storeys)
    for fact in ("40 on each of 2 floors", "1.34 ± 0.26 m/s", "1 to 3 s, evenly", "stair ground to floor 2 1.20 m"):
        assert fact in text
    for fact in ("An evacuation", "not a certified tool", "radius of “fuzzy”: 0.2 m.", "preset measured"):
        assert fact in text
    assert "Nobody hesitates" not in text


def test_times_by_floor_and_the_spread_are_those_of_the_runs(two_storeys):
    text, times = text_of(two_storeys), two_storeys.people().query("floor == 'floor 2'")["exit_time"]
    assert f"floor 2 40 {times.mean():.1f} s {np.percentile(times, 95):.1f} s {times.max():.1f} s" in text
    ends = two_storeys.seeds()["evacuation_time"]
    assert ends[0] == pytest.approx(two_storeys.summary()["evacuation_time"])
    assert ends[2] == pytest.approx(finished(two_storeys.scenario(), seed=3).evacuation_time)
    assert f"Evacuation time (s) {ends[0]:.1f} {ends.mean():.1f} {ends.std():.1f} {ends.min():.1f}" in text


def test_other_seeds_are_refused_for_a_run_that_code_has_changed(tmp_path):
    model = RoomModel(people=3)
    model.add_pedestrian((1, 1))
    with pytest.raises(CrowdError, match="would not repeat"):
        run(model, tmp_path, seeds=2)


def test_a_stations_day_is_no_evacuation_and_its_gates_can_jam(tmp_path):
    settings = {"crowds.0.count": 50, "crowds.0.arrivals.rate": 2, "gates.0.local_choice": False}
    results = run(CrowdModel("gates-symmetric", settings=settings), tmp_path, trajectories=False)
    assert "evacuation" not in text_of(results).lower()
    assert "120 a minute, at random" in text_of(results)
    assert [(jam["name"], jam["kind"]) for jam in results.summary()["jams"]] == [("gate", "gates")]


def test_a_jam_lasts_while_ten_are_held_and_the_peak_is_that_of_the_trajectories():
    exits = {"out": [(10, 4), (10, 6)]}
    setup = scenario(box(0, 0, 10, 10), exits, [{"count": 40, "area": box(5, 2, 10, 8)}], run={"fps": 1})
    model = finished(setup.with_settings({"exits.0.opens": 20, "exits.0.capacity": 1}))
    (jam,), peak = model.summary()["jams"], model.summary()["peak_density"]
    assert (jam["name"], jam["people"]) == ("out", pytest.approx(40, abs=2))
    assert (jam["x"], jam["y"]) == pytest.approx((9, 5), abs=1)
    assert jam["start"] < 3 and jam["end"] == pytest.approx(20 + 30, abs=4)
    assert jam["duration"] == pytest.approx(jam["end"] - jam["start"], abs=3)
    rows = model.trajectories()
    assert peak["density"] == rows.groupby(["frame", rows["x"] // 2.5, rows["y"] // 2.5]).size().max() / 2.5**2
    assert finished(setup.with_settings({"crowds.0.count": 8})).summary()["jams"] == []


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("crowds.0.count", "Number of people in “occupants”"),
        ("crowds.occupants.speed.sd", "Standard deviation of desired speed in “occupants” (m/s)"),
        ("crowds.0.profiles.child", "Share with the profile child in “occupants”"),
        ("exits.1.closes", "Closing time of “south-east” (s)"),
        ("models.fuzzy.time_gap", "Time gap of “fuzzy” (s)"),
        ("run.exit_choice", "Exit choice"),
    ],
)
def test_keys_have_words(key, words):
    assert str(key_words(key, tower())) == words


def test_figures_have_words():
    assert str(figure_words("evacuation_time:crowd:a:b", [tower()])) == "Evacuation time of a:b (s)"
    assert str(figure_words("evacuation_time", [station()])) == "Time until the last person left (s)"


def test_pictures_are_saved_as_files_and_not_over_others(two_storeys, tmp_path):
    assert cli("pictures", two_storeys.folder, "--out", tmp_path).exit_code == 0
    assert {"floors", "tracks-floor-2", "people-remaining"} < {path.stem for path in tmp_path.iterdir()}
    assert Image.open(tmp_path / "floors.png").width > 1500
    with pytest.raises(CrowdError, match="already holds"):
        save_pictures(two_storeys, tmp_path)


def test_a_film_shows_people_where_they_were(tmp_path):
    results = run(scenario(box(0, 0, 12, 2), {"out": [(12, 0), (12, 2)]}, [walker(1, 1)]), tmp_path, report=False)
    assert cli("film", tmp_path, "--out", tmp_path / "a.gif", "--start", 2, "--end", 6, "--speed", 2).exit_code == 0
    film, places = Image.open(tmp_path / "a.gif"), []
    for number in range(film.n_frames):
        film.seek(number)
        places.append(np.nonzero(abs(np.asarray(film.convert("RGB"), int) - (0, 114, 178)).max(axis=2) < 30)[1].mean())
    assert len(places) == 26
    assert np.diff(places) == pytest.approx(np.diff(places).mean(), abs=1.5) and places[-1] > places[0] + 200
    assert count_frames_and_secs(save_film(results, tmp_path / "a.mp4", end=1))[0] == 26
    for name, options, message in [
        ("a.gif", {}, "exists already"),
        ("b.avi", {}, "must end in"),
        ("b.gif", {"start": 99}, "within the run"),
        ("b.gif", {"speed": 0.001}, "Raise the speed"),
        ("b.gif", {"floor": "attic"}, "no 'attic'"),
    ]:
        with pytest.raises(CrowdError, match=message):
            save_film(results, tmp_path / name, **options)
    assert [path.name for path in tmp_path.glob("b.*")] == []


def test_the_first_page_has_the_figure_the_costliest_places_and_what_could_flatter(tmp_path):
    results = run(foyer([(1, 1.8)], 60), tmp_path)
    first, _, rest = (tmp_path / "report.html").read_text().partition("</section>")
    worst, people = results.summary()["costliest_places"][0], results.people()
    assert worst["kind"] == "gap" and 9 < worst["x"] < 12
    free = (people["distance"] / people["desired_speed"]).sum()
    assert 0.5 < worst["person_seconds"] / (people["travel_time"].sum() - free) < 1.5
    for words in ("Evacuation time", "An unnamed doorway", "keen laboratory crowd", "one run", "no fire or smoke"):
        assert words in first
    assert rest.index("Details") < rest.index("Appendix") < rest.index("LINESTRING (22 0, 22 5)")
