import signal
import subprocess
import sys
import time

import pytest

from agents.registry import WALKING_MODELS
from agents.walking.fuzzy.steering import steer
from agents.walking.markov.walking import walk
from agents.walking.social_force.forces import advance, intend
from crowd_abm import CrowdModel, Results
from crowd_abm.assembly.compiling import compile_decisions, compile_movement
from crowd_abm.cli.assistant import assistant
from crowd_abm.scenario.builtin import BUILT_IN
from helpers import cli
from spaces.continuous.movement import _move_bands


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.long] * (n == "interchange")) for n in BUILT_IN])
def test_each_built_in_scenario_runs(tmp_path, name):
    assert cli("run", name, "--out", tmp_path).exit_code == 0
    expected = {"summary.json", "scenario.toml", "people.csv", "timeseries.csv", "trajectories.sqlite", "report.html"}
    assert {path.name for path in tmp_path.iterdir()} >= expected


def test_flags_reach_the_run_and_people_who_remain_give_status_3(tmp_path):
    flags = ["--preset", "paper", "--seed", 4, "--set", "run.duration=2", "--threads", 1, "--no-trajectories"]
    outcome = cli("run", "room", "--out", tmp_path, *flags)
    summary = Results(tmp_path).summary()
    assert outcome.exit_code == 3
    assert "had not left" in outcome.output
    assert [summary[key] for key in ("preset", "seed", "simulated_time", "partial")] == ["paper", 4, 2, False]
    assert "had not left" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not (tmp_path / "trajectories.sqlite").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rooom"], "Did you mean 'room'?"),
        (["missing.toml"], "there is no file"),
        (["room", "--set", "seed"], "write KEY=VALUE"),
        (["room", "--set", "crowds.0.count=9000"], "room: crowds.0.count: 9000 people do not fit"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(tmp_path, words, message):
    outcome = cli("run", *words, "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_new_writes_a_scenario_that_runs_and_overwrites_nothing(tmp_path):
    path = tmp_path / "first.toml"
    assert cli("new", path).exit_code == 0
    assert cli("run", path, "--out", tmp_path / "out", "--no-report").exit_code == 0
    assert cli("new", path).exit_code == 2
    assert cli("run", path, "--out", tmp_path / "out").exit_code == 2


def test_list_shows_scenarios_models_and_parameters():
    assert all(name in cli("list").output for name in [*BUILT_IN, *WALKING_MODELS])
    assert "view_distance" in cli("list", "fuzzy").output
    assert cli("list", "nothing").exit_code == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_leaves_a_readable_result_that_says_it_is_partial(tmp_path):
    command = [sys.executable, "-m", "crowd_abm", "run", "corridor", "--out", tmp_path, "--set", "run.duration=1e6"]
    # A shell's background job inherits an ignored SIGINT.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **heed) as process:
        file = tmp_path / "trajectories.sqlite"
        while process.poll() is None and not (file.exists() and file.stat().st_size > 100_000):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "partial" in process.communicate(timeout=200)[1]
    results = Results(tmp_path)
    assert process.returncode == 130
    assert results.summary()["partial"] is True
    assert results.timeseries()["time"].max() == results.summary()["simulated_time"] > 0
    assert results.trajectories()["time"].max() == pytest.approx(results.summary()["simulated_time"], abs=0.5)
    assert "Partial result" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "decides"), [("fuzzy", [steer]), ("markov", [walk]), ("social-force", [intend, advance])]
)
def test_what_is_compiled_out_of_turn_is_what_a_run_needs(name, decides):
    model, kernels = CrowdModel("room", model=name), [*decides, _move_bands]
    for kernel in kernels:
        kernel._reset_overloads()
    compile_decisions("room", {"run.model": name})
    compile_movement(model.space)
    ahead = [kernel.signatures for kernel in kernels]
    model.step()
    assert [kernel.signatures for kernel in kernels] == ahead


@pytest.mark.parametrize(("limit", "threads", "has_one"), [("1", None, False), ("2", None, True), ("2", 1, False)])
def test_a_run_held_to_one_core_has_no_second_process(monkeypatch, limit, threads, has_one):
    monkeypatch.setattr("os.environ", {"NUMBA_NUM_THREADS": limit})
    with assistant(threads) as second:
        assert (second.executor is not None) == has_one
