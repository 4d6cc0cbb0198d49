import os
import subprocess
import sys

import pytest

from spaces.kernels.mode import MODE

SCRIPT = """
from spaces.kernels.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def answer_and_hits(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def start(**variables):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.check_output([sys.executable, tmp_path / "script.py"], env=variables, text=True).split()

    return start


@pytest.mark.skipif(MODE != "fast", reason="only the private layer reads the cache itself")
@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 100)])
def test_a_damaged_cache_is_rebuilt(answer_and_hits, tmp_path, suffix, kept):
    answer_and_hits()
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [answer_and_hits(), answer_and_hits()] == [["42", "0"], ["42", "1"]]


def test_with_nowhere_to_write_a_kernel_runs_uncached(answer_and_hits, tmp_path):
    (blocked := tmp_path / "__pycache__").touch()  # a file in the way stops even a superuser
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    assert answer_and_hits(**places) == ["42", "0"]
