"""The readers of FDS's and CFAST's output, on files that are written here from a known fire."""

import hashlib
import itertools
import pickle
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import box

import crowd_abm
from crowd_abm import CrowdModel, Results, ScenarioError, check, load_scenario
from crowd_abm.app.session import Session
from crowd_abm.app.sources import Replay
from crowd_abm.assembly.site import Site
from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import EXTINCTION, QUANTITIES
from fire_files import CFAST_STYLES, FdsSlice, mesh_over, write_cfast, write_fds
from helpers import cli, finished, line, pictures_in, scenario, two_floors, walker

ROOM, TIMES = box(0, 0, 6, 4), [0.0, 10.0, 20.0]
PROPERTY = settings(max_examples=40, deadline=None, derandomize=True)
# A label and a unit; the quantity; and how a value in our units is written in those.
UNITS = [
    ("SOOT EXTINCTION COEFFICIENT", "1/m", "extinction", lambda k: k),
    ("extinction coefficient", "1/m", "extinction", lambda k: k),
    ("SOOT OPTICAL DENSITY", "1/m", "extinction", lambda k: k / 2.3026),
    ("SOOT DENSITY", "kg/m3", "extinction", lambda k: k / 8700),
    ("SOOT DENSITY", "mg/m3", "extinction", lambda k: k / 0.0087),
    ("SOOT VISIBILITY", "m", "extinction", lambda k: 3 / k),
    ("TEMPERATURE", "C", "temperature", lambda celsius: celsius),
    ("CARBON MONOXIDE VOLUME FRACTION", "mol/mol", "co", lambda ppm: ppm / 1e6),
    ("CARBON MONOXIDE VOLUME FRACTION", "ppm", "co", lambda ppm: ppm),
    ("CARBON MONOXIDE MASS FRACTION", "kg/kg", "co", lambda ppm: ppm / 1e6 * 28 / 29),
    ("HYDROGEN CYANIDE VOLUME FRACTION", "mol/mol", "hcn", lambda ppm: ppm / 1e6),
    ("CARBON DIOXIDE VOLUME FRACTION", "mol/mol", "co2", lambda per_cent: per_cent / 100),
    ("CARBON DIOXIDE MASS FRACTION", "kg/kg", "co2", lambda per_cent: per_cent / 100 * 44 / 29),
    ("OXYGEN VOLUME FRACTION", "mol/mol", "o2", lambda per_cent: per_cent / 100),
    ("OXYGEN VOLUME FRACTION", "%", "o2", lambda per_cent: per_cent),
]


def room(**tables):
    return scenario(ROOM, {"out": [(6, 1), (6, 3)]}, [walker(1, 2)], **{"run": {"duration": 20}} | tables)


@cache
def building(floors):
    stair = {"flights": [{"foot": line((0.2, 0.5), (0.2, 1.5)), "head": line((4.2, 0.5), (4.2, 1.5))}]}
    exits = [{"floor": "lower", "shape": line((6, 2), (6, 4))}]
    setup = room() if floors == 1 else two_floors([stair], [walker(5, 3)], floor=box(-2, 0, 6, 4), exits=exits)
    return setup, Site(setup).atlas


def field_of(floors=1, **fire):
    setup, atlas = building(floors)
    return HazardField(
        setup.with_settings({"fire": {key: str(own) if isinstance(own, Path) else own for key, own in fire.items()}}),
        atlas,
    )


def smoke(values, layer=7, unit="1/m", **more):
    return FdsSlice(0, "SOOT EXTINCTION COEFFICIENT", unit, values, (layer, layer), **more)


def growing(x, y, z, time):
    return time / 10 + 0 * x


def simple_fds(folder, values=growing, times=TIMES, bounds=(0, 6, 0, 4), **more):
    return write_fds(folder, [mesh_over(*bounds, 0, 3)], [smoke(values, **more)], times)


def two_layers(room, is_upper, time):
    """Each value tells which room, layer and time it is of."""
    own = (1 + room + 10 * is_upper) * time / 20
    return own, 20 + own, 100 * own, 2 * own, own / 4, 20.5 - own / 4


def simple_cfast(folder, style="8"):
    rooms = [((0, 0, 0), (3, 4, 3), lambda time: 3 - time / 10), ((3, 0, 0), (3, 4, 3), None)]
    return write_cfast(folder, rooms, TIMES, two_layers, style)


@pytest.mark.parametrize("form", UNITS, ids=lambda form: f"{form[0]} {form[1]}")
@settings(PROPERTY, max_examples=8)
@given(
    cuts=st.lists(st.integers(-1, 5), unique=True, max_size=3),
    sizes=st.lists(st.sampled_from([0.125, 0.25, 0.5]), min_size=8, max_size=8),
    floors=st.integers(1, 2),
    of_cells=st.booleans(),
    is_solid=st.booleans(),
    with_bounds=st.booleans(),
    time=st.floats(0, 20),
)
def test_fds_gives_the_fire_that_was_written(form, cuts, sizes, floors, of_cells, is_solid, with_bounds, time):
    """The fire is in steps of a metre, whose edges no square's middle is near enough to for a coarse mesh to blur."""
    label, unit, name, written = form
    shift = 0.0 if of_cells else 0.01

    def truth(x, y, z, when):
        return 1 + (np.floor(x + shift).clip(-2, 5) + 2) + np.floor(y + shift).clip(0, 3) / 4 + 10 * (z > 3) + when / 5

    meshes, slices, edges = [], [], [-2, *sorted(cuts), 6]
    for number, (floor, (west, east)) in enumerate(itertools.product(range(floors), itertools.pairwise(edges))):
        size = sizes[number] if of_cells else min(0.25, sizes[number])
        meshes.append(mesh_over(west, east, 0, 4, 3 * floor, 3 * floor + 3, size))
        head, top = round(2 / size), round(3 / size)
        values = lambda *place: written(truth(*place).clip(0.5))  # noqa: E731
        slices.append(FdsSlice(number, label, unit, values, (0, top) if is_solid else (head, head), of_cells))
        slices.append(FdsSlice(number, label, unit, lambda *_: 0.123, (top, top), of_cells))  # under the ceiling
    with tempfile.TemporaryDirectory() as folder:
        field = field_of(floors, fds=write_fds(Path(folder), meshes, slices, TIMES, with_bounds))
        air, squares = field.at(time), field.squares
    own = squares.is_on_a_floor & squares.is_whole
    expected = truth(*squares.spots[own].T, squares.heights[own] + 1.8, time)
    assert own.sum() > 80 * floors
    np.testing.assert_allclose(air[list(QUANTITIES).index(name)][own], expected, rtol=0.003)
    assert field.missing == [other for other in QUANTITIES if other != name]
    assert np.isnan(np.delete(air, list(QUANTITIES).index(name), axis=0)).all()


@PROPERTY
@given(
    style=st.sampled_from(list(CFAST_STYLES)),
    cuts=st.lists(st.integers(-1, 5), unique=True, max_size=3),
    floors=st.integers(1, 2),
    borders=st.lists(st.sampled_from([None, 0.5, 1.7, 1.9, 2.9]), min_size=8, max_size=8),
    suffix=st.sampled_from([".in", ".smv"]),
    time=st.floats(0, 20),
)
def test_cfast_gives_the_layer_at_head_height(style, cuts, floors, borders, suffix, time):
    edges = [-2, *sorted(cuts), 6]
    spans = itertools.product(range(floors), itertools.pairwise(edges))
    rooms = [
        ((west, 0, 3 * floor), (east - west, 4, 3), border and (lambda _, own=border: own))
        for (floor, (west, east)), border in zip(spans, borders, strict=False)
    ]
    with tempfile.TemporaryDirectory() as folder:
        field = field_of(floors, cfast=write_cfast(Path(folder), rooms, TIMES, two_layers, style).with_suffix(suffix))
        air, squares = field.at(time), field.squares
    for square in np.flatnonzero(squares.is_on_a_floor & squares.is_whole)[::7]:
        number = squares.floors[square] * (len(edges) - 1) + np.searchsorted(edges, squares.spots[square, 0]) - 1
        expected = two_layers(number, (borders[number] or 0) < 1.8, time)
        np.testing.assert_allclose(air[:, square], expected, rtol=0.002, atol=1e-4)


@cache
def whole_files(program):
    with tempfile.TemporaryDirectory() as folder:
        path = (simple_fds if program == "fds" else simple_cfast)(Path(folder))
        field = field_of(**{program: path})
        files = {
            own.name: own.read_bytes() for own in Path(folder).iterdir() if program == "fds" or own.suffix != ".smv"
        }
        return path.name, files, [field.at(time) for time in TIMES]


@pytest.mark.parametrize(("program", "suffix"), [("fds", ".smv"), ("fds", ".sf"), ("cfast", ".in"), ("cfast", ".csv")])
@settings(PROPERTY, max_examples=120)
@given(data=st.data())
def test_a_file_cut_at_any_byte_is_refused_or_gives_only_what_is_true(program, suffix, data):
    name, files, whole = whole_files(program)
    (cut,) = (own for own in files if own.endswith(suffix))
    size = len(files[cut])
    length = data.draw(st.integers(0, size - 1) | st.integers(max(0, size - 150), size - 1))
    with tempfile.TemporaryDirectory() as folder:
        for own, content in files.items():
            (Path(folder) / own).write_bytes(content[:length] if own == cut else content)
        try:
            field = field_of(**{program: Path(folder) / name})
        except ScenarioError as error:
            assert cut in str(error) and str(error).startswith(f"fire.{program}: ")
            return
        for time, expected in zip(TIMES, whole, strict=True):
            is_known = time <= field.known_until
            air = field.at(time, held=False)
            np.testing.assert_array_equal(air[:, is_known], expected[:, is_known])
            assert np.isnan(air[:, ~is_known]).all()


def test_a_slice_cut_between_frames_ends_the_fire_there(tmp_path):
    path, (own,) = simple_fds(tmp_path), tmp_path.glob("*.sf")
    own.write_bytes(own.read_bytes()[: 146 + 2 * (20 + 4 * 25 * 17)])
    assert set(field_of(fds=path).known_until) == {10.0}
    assert any("the fire ends at 10 s" in text for text in check(room(fire={"fds": str(path)})).warnings)


@pytest.mark.parametrize(
    ("start", "content", "words"),
    [(0, b"\0\0\0\x1e", "does not begin"), (146, b"\x05", "frame 1 is not laid out"), (122, b"\x07", "the size")],
)
def test_a_damaged_slice_is_named(tmp_path, start, content, words):
    path, (own,) = simple_fds(tmp_path), tmp_path.glob("*.sf")
    own.write_bytes((whole := own.read_bytes())[:start] + content + whole[start + len(content) :])
    with pytest.raises(ScenarioError, match=f"case_1_1.sf is cut off or damaged: .*{words}"):
        field_of(fds=path)


def test_other_mistakes_in_the_files_are_named(tmp_path):
    def error(**fire):
        (text,) = check(room(fire={key: str(own) for key, own in fire.items()})).errors
        return text

    assert "there is no file" in error(fds=tmp_path / "none.smv")
    assert "name the .smv file" in error(fds=tmp_path / "case.fds")
    with pytest.raises(ScenarioError, match="not both"):
        room(fire={"fds": "a.smv", "cfast": "a.in"})
    assert "in 'furlongs'. It must be in 1/m" in error(fds=simple_fds(tmp_path, unit="furlongs"))
    assert "time goes back after 10 s" in error(fds=simple_fds(tmp_path, times=[0, 10, 5]))
    assert "does not hold numbers" in error(fds=simple_fds(tmp_path, lambda *_: np.nan))
    assert "'ground' has no slice within 0.75 m of head height" in error(fds=simple_fds(tmp_path, layer=12))
    assert "offset = [-100, 0, 0]" in error(fds=simple_fds(tmp_path, bounds=(100, 106, 0, 4)))
    simple_cfast(tmp_path).with_name("case_compartments.csv").unlink()
    assert "case_compartments.csv" in error(cfast=tmp_path / "case.in")


def test_check_names_what_does_not_fit_and_draws_the_extent(tmp_path):
    def warnings(path, **fire):
        return " ".join(check(room(fire={"fds": str(path)} | fire)).warnings)

    assert (
        "missing at head height, and so are left out of the doses and the margin: temperature, CO, HCN, CO2, O2"
        in warnings(simple_fds(tmp_path))
    )
    assert "ends" not in warnings(simple_fds(tmp_path))
    assert "a slice 1.25 m above the floor stands for 1.8 m" in warnings(simple_fds(tmp_path, layer=5))
    assert "the fire seems to be in feet" in warnings(simple_fds(tmp_path, bounds=(0, 19.7, 0, 13.1)))
    assert "the plan seems to be in feet" in warnings(simple_fds(tmp_path, bounds=(0, 1.83, 0, 1.22)))
    shifted = simple_fds(tmp_path, bounds=(2, 8, 0, 4))
    assert "m² of the plan lie outside the fire" in warnings(shifted) and "offset = [-2, 0, 0]" in warnings(shifted)
    assert "outside" not in warnings(shifted, offset=[-2, 0, 0])

    (tmp_path / "room.toml").write_text(room(fire={"fds": "case.smv"}).to_toml())
    assert cli("check", tmp_path / "room.toml", "--out", tmp_path / "out").exit_code == 0
    assert "the fire's extent" in pictures_in(tmp_path / "out" / "check.html")


def test_an_upper_floor_without_a_slice_is_unknown_and_not_clear(tmp_path):
    path = write_fds(tmp_path, [mesh_over(-2, 6, 0, 4, 0, 6)], [smoke(lambda *_: 0.0)], [0, 700])
    model = finished(building(2)[0].with_settings({"fire.fds": str(path)}))
    squares, fire, (person,) = model.tenability(), model.summary()["fire"], model.people().itertuples()
    on_floors = squares[squares["connector"].isna()].groupby("floor")["limit"].unique().map(list).to_dict()
    assert on_floors == {"lower": ["not reached"], "upper": ["unknown"]}
    assert any(
        "'upper' has no slice within 0.75 m of head height, which is at z = 4.8 m" in own for own in model.warnings
    )
    assert np.isnan(person.dose) and 0 < person.unknown_time < person.travel_time
    assert fire["unknown_area"] > 0 and fire["highest_dose"] is None
    assert (fire["limit"], fire["margin"]) == ("not reached", pytest.approx(700 - person.exit_time, abs=0.01))


def test_the_cap_of_visibility_is_clear_air_and_a_wall_is_not(tmp_path):
    mesh = mesh_over(0, 6, 0, 4, 0, 3)
    mesh.solids = [(0, 2, 0, 16, 0, 12), (12, 24, 0, 16, 0, 12)]  # a wall that is too thick, and a block

    def visibility(x, y, z, time):
        return np.where((x < 0.5) | (x > 3) | (time == 0), 30.0, 2.0)

    field = field_of(fds=write_fds(tmp_path, [mesh], [FdsSlice(0, "SOOT VISIBILITY", "m", visibility, (7, 7))], TIMES))
    x, (before, after) = field.squares.spots[:, 0], (field.at(time)[EXTINCTION] for time in (0, 10))
    assert set(before[x < 3]) == {0.0} and set(after[x < 3]) == {1.5} and np.isnan(after[x > 4]).all()


def test_what_comes_after_the_fires_end_is_unknown(tmp_path):
    setup = room(fire={"fds": str(simple_fds(tmp_path, lambda *_: 0.1))}, run={"duration": 100})
    model = finished(setup.with_settings({"crowds.0.delay": 30}))
    summary = model.summary()
    assert summary["fire"]["margin"] is None and summary["fire"]["unknown_area"] > 0
    assert model.people()["unknown_time"][0] == pytest.approx(model.evacuation_time - 20, abs=0.4)
    assert any("was unknown for a time" in text for text in summary["warnings"])


def digest_of(folder):
    return {own.name: (own.stat().st_mtime_ns, hashlib.sha256(own.read_bytes()).digest()) for own in folder.iterdir()}


@pytest.mark.parametrize("program", ["fds", "cfast"])
def test_a_result_replays_exactly_without_the_fires_files_which_stay_as_they_were(tmp_path, program):
    (folder := tmp_path / "fire").mkdir()
    path = (
        simple_cfast(folder)
        if program == "cfast"
        else simple_fds(folder, lambda x, y, z, time: np.sin(x * y) ** 2 * time / 3)
    )
    (folder / "case.pickle").write_bytes(b"not ours")
    crowd = {"crowds": [{"count": 8, "area": ROOM, "delay": 6}]}
    (tmp_path / "room.toml").write_text(room(fire={program: f"fire/{path.name}"}).with_settings(crowd).to_toml())
    before, results = digest_of(folder), crowd_abm.run(tmp_path / "room.toml", tmp_path / "out", report=False)
    assert digest_of(folder) == before
    shutil.rmtree(folder)
    results = Results(results.folder.rename(tmp_path / "moved"))
    replay = Replay(results)
    again = pickle.loads(pickle.dumps(replay.model_at(3.2)))
    again.run_model()
    columns = ["exit_time", "dose", "least_visibility"]
    pd.testing.assert_frame_equal(again.people()[columns], results.people()[columns])
    while replay.time < 7:
        replay.step(False)
    assert 50 < replay.frame()["smoke"]["cells"].max() < 255
    replay.close()
    assert finished(results.folder / "scenario.toml").evacuation_time == again.evacuation_time
    with pytest.raises(ScenarioError, match="stored for another plan"):
        CrowdModel(results.scenario(), settings={"floor.walkable": box(0, 0, 6, 5)})


def test_the_app_reads_only_the_fires_that_are_served(tmp_path):
    (other := tmp_path / "other").mkdir()
    secret, path = simple_fds(other), tmp_path / "room.toml"
    path.write_text(room(fire={"fds": simple_fds(tmp_path).name}).to_toml())
    session = Session(str(path))
    assert "smoke" in session.open_first()["panes"][0]["frame"]
    with pytest.raises(crowd_abm.CrowdError, match="is not served"):
        session.handle("change", {"pane": 0, "key": "fire.fds", "value": str(secret)}, [])
    upload = room(fire={"fds": str(secret)}).to_toml().encode()
    assert "is not served" in session.handle("upload", {"names": ["a.toml"]}, [upload])["problem"]
    results = crowd_abm.run(load_scenario(path), tmp_path / "out", report=False)
    archive = Path(shutil.make_archive(tmp_path / "results", "zip", results.folder)).read_bytes()
    elsewhere = Session("room")
    assert "smoke" in elsewhere.handle("upload", {"names": ["results.zip"]}, [archive])["panes"][0]["frame"]
    elsewhere.close()


def test_a_sweep_is_not_resumed_with_a_new_fire(tmp_path):
    setup = room(fire={"fds": str(simple_fds(tmp_path))})
    options = {"out": tmp_path / "sweep", "jobs": 1, "report": False}
    assert crowd_abm.sweep(setup, seeds=1, **options).runs["margin"][0] == pytest.approx(3 - 4, abs=1)
    simple_fds(tmp_path, lambda *_: 5.0)
    with pytest.raises(crowd_abm.ResultsError, match="different sweep"):
        crowd_abm.sweep(setup, seeds=2, **options)


def test_a_hazard_after_the_fires_end_does_not_stretch_the_margin(tmp_path):
    hazards = [{"area": ROOM, "times": [100, 101], "extinction": [0, 5]}]
    setup = room(fire={"fds": str(simple_fds(tmp_path, lambda *_: 0.0))}, hazards=hazards)
    results = crowd_abm.run(setup, tmp_path / "out", seeds=2, jobs=1)
    fire = results.summary()["fire"]
    assert (fire["limit"], fire["margin"]) == ("not reached", pytest.approx(20 - fire["rset"]))
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert "The margin is <b>at least" in page and "Least margin of time" in page
