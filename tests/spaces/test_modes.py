"""The ways to run kernels, each in a process of its own."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from spaces.errors import CrowdError
from spaces.kernels.mode import VARIABLE, chosen_mode

SMALL_CASES = """
import json, sys
from crowd_abm import CrowdModel

few = {"crowds.0.count": 12}
cases = [("room", model, few) for model in ("fuzzy", "markov", "social-force", "cellular")]
cases += [("tower", "fuzzy", {"floors.1.storeys": 1, "crowds.0.count": 6}), ("gates-asymmetric", "fuzzy", {})]
places = []
for name, model, settings in cases:
    run = CrowdModel(name, model=model, settings=settings, threads=1)
    run.run_for(40)
    places += run.people()[["x", "y"]].dropna().to_numpy().ravel().tolist()
print(json.dumps([places, any(name.startswith("spaces.kernels.private") for name in sys.modules)]))
"""
OUT_OF_BOUNDS = """
import numpy as np
from spaces.kernels.jit import helper, kernel

@helper
def read(values, index):
    return values[index]

@kernel
def last(values):
    return read(values, len(values))

last(np.zeros(3))
"""


def in_mode(mode, script, folder):
    (folder / "script.py").write_text(script)
    command = [sys.executable, folder / "script.py"]
    return subprocess.run(command, env=os.environ | {VARIABLE: mode}, capture_output=True, text=True)


def test_an_untested_numba_gets_the_public_interface(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setattr(numba, "__version__", "0.99.0")
    assert chosen_mode() == "public"
    monkeypatch.setenv(VARIABLE, "quick")
    with pytest.raises(CrowdError, match="Choose from: fast, public"):
        chosen_mode()


def test_a_private_class_that_has_gone_gives_the_public_interface(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    monkeypatch.setitem(sys.modules, "spaces.kernels.private.linking", None)
    assert chosen_mode() == "public"


@pytest.mark.parametrize("mode", ["checked", "python"])
def test_an_index_out_of_bounds_is_caught_in_a_helper(mode, tmp_path):
    outcome = in_mode(mode, OUT_OF_BOUNDS, tmp_path)
    assert "IndexError" in outcome.stderr
    assert mode != "python" or "in read" in outcome.stderr


@pytest.mark.long
@pytest.mark.parametrize(("mode", "metres"), [("checked", 0.0), ("python", 1e-3)])
def test_small_cases_stay_in_bounds_and_come_to_the_same(mode, metres, tmp_path):
    usual, other = (in_mode(own, SMALL_CASES, tmp_path) for own in ("", mode))
    assert other.returncode == 0, other.stderr
    (expected, _), (places, is_private) = json.loads(usual.stdout), json.loads(other.stdout)
    assert len(places) > 100 and not is_private
    assert abs(np.subtract(places, expected)).max() <= metres
