"""What users have stored, and the names that their programs use, keep working.

Never change a file in stored/: a new format version gets a new folder. Running this file adds new public names.
"""

import inspect
import shutil
import tomllib
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import typer

import crowd_abm
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm import CrowdModel, Results, load_scenario
from crowd_abm.app.sources import Replay
from crowd_abm.cli import app
from crowd_abm.scenario.builtin import BUILT_IN
from helpers import finished

STORED = Path(__file__).parent / "stored"
NAMES = STORED / "public_names.txt"


def each_version_with(name):
    """Presets and sweeps have only version 1."""
    folders = [path.parent for path in sorted(STORED.glob(f"[0-9]*/{name}"))]
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.name)


each_version = each_version_with("result")


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    if isinstance(part, str):
        return whole == part or (Path(whole).is_absolute() and Path(whole).name == part)  # a fire's path is made whole
    return whole == part or whole["mean"] == part  # a plain number is a distribution


@each_version
@pytest.mark.parametrize("name", ["scenario.toml", "result/scenario.toml"])
def test_a_stored_scenario_opens_whole_and_runs(folder, name):
    setup = load_scenario(folder / name)
    assert holds(setup.to_dict(), tomllib.loads((folder / name).read_text(encoding="utf-8")))
    assert finished(setup).exit_counts == {"east": 3} | {train.name: 0 for train in setup.trains}


@each_version_with("preset.toml")
def test_a_stored_preset_is_used(folder):
    assert CrowdModel("room", preset=str(folder / "preset.toml")).pedestrian(1).radius == 0.18


@each_version
def test_a_stored_result_opens_whole(folder):
    results = Results(folder / "result")
    assert results.summary()["evacuation_time"] == pytest.approx(results.people()["exit_time"].max())
    assert set(results.trajectories()["id"]) == set(results.people()["id"]) == {1, 2, 3}
    for table in (path.stem for path in (folder / "result").glob("*.csv")):
        stored = pd.read_csv(folder / "result" / f"{table}.csv")
        pd.testing.assert_frame_equal(getattr(results, table)()[list(stored)], stored, check_dtype=False)
    replay = Replay(results)
    assert replay.frame()["time"] == 0
    replay.close()


@each_version_with("sweep")
def test_a_stored_sweep_opens_whole_and_takes_no_run_of_another_version(folder, tmp_path):
    shutil.copytree(folder / "sweep", tmp_path, dirs_exist_ok=True)
    again = partial(crowd_abm.sweep, "room", {"crowds.0.count": [3, 5]}, out=tmp_path, jobs=1, report=False)
    with pytest.warns(UserWarning, match="were made by crowd-abm 0.1.0"):
        runs = again(seeds=2).runs
    stored = pd.read_csv(folder / "sweep" / "runs.csv")
    pd.testing.assert_frame_equal(runs[list(stored)], stored, check_dtype=False)
    with pytest.raises(crowd_abm.ResultsError, match="never mixed"):
        again(seeds=3)
    with pytest.raises(crowd_abm.ResultsError, match="other scenario"):
        again(seeds=2, settings={"run.duration": 99})
    assert (tmp_path / "journal.jsonl").read_bytes() == (folder / "sweep" / "journal.jsonl").read_bytes()


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = f" at {place}" * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
        yield f"{name}({parameter.name}{by_place})"


def public_names():
    for name in crowd_abm.__all__:
        thing = getattr(crowd_abm, name)
        yield name
        if inspect.isfunction(thing):
            yield from arguments(name, thing)
            continue
        yield from (f"{name}.{field}" for field in getattr(thing, "model_fields", ()))
        for member, value in vars(thing).items():
            if member == "__init__" or not member.startswith(("_", "model_", "observables")):  # Pydantic's, Mesa's
                yield f"{name}.{member}"
                if inspect.isfunction(value) or isinstance(value, classmethod):
                    yield from arguments(f"{name}.{member}", getattr(thing, member))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"crowd-abm {name}"
        yield from (f"crowd-abm {name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts)
    for kind, entries in {"models": WALKING_MODELS, "choices": EXIT_CHOICES}.items():
        for name, entry in entries.items():
            yield from (f"[{kind}.{name}] {field}" for field in entry.parameters_class.model_fields)
    for table, schema in crowd_abm.Scenario.model_json_schema()["$defs"].items():
        yield from (f"[{table}] {key}" for key in schema.get("properties", ()))
    yield from (f"scenario {name}" for name in BUILT_IN)


def test_no_public_name_flag_or_key_has_gone_and_every_new_one_is_pinned():
    pinned, present = set(NAMES.read_text().splitlines()), set(public_names())
    assert sorted(pinned - present) == []
    assert sorted(name for name in present - pinned if not name.startswith("[")) == [], "run this file"


if __name__ == "__main__":
    NAMES.write_text("\n".join(sorted({*NAMES.read_text().splitlines(), *public_names()})) + "\n")
