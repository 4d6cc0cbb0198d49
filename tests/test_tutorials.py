"""The tutorial and the notebook, as a reader would follow them. `make test-long` runs these."""

import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from helpers import cli

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.long


def test_the_first_study_comes_to_its_conclusion(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "first-study.md").read_text(encoding="utf-8")
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "study", tmp_path / "study", ignore=lambda *_: ["results"]))
    assert Path("hall.toml").read_text(encoding="utf-8") in page
    outcomes = [cli(*shlex.split(words)) for words in re.findall(r"^    crowd-abm (.*)", page, re.MULTILINE)]
    assert [outcome.exit_code for outcome in outcomes] == [0] * 8
    assert "19.7 m²" in outcomes[0].output
    assert all(map(Path.exists, map(Path, re.findall(r"results/[\w/.]+", page))))
    means = pd.read_csv("results/designs/means.csv").query("figure == 'evacuation_time'")
    stated = dict(re.findall(r"^\| ([\w-]+) \| (\d+) s", page, re.MULTILINE))
    assert means["mean"].tolist() == pytest.approx([int(stated[name]) for name in means["design"]], rel=0.05)
    assert "The design passes." in outcomes[-1].output
    assert pd.read_csv("results/assessed/runs.csv")["evacuation_time"].max() == pytest.approx(275, rel=0.05)
    guesses = pd.read_csv("results/guesses/indices.csv")
    assert guesses["beyond_noise"].tolist() == [True, True, True, False]
    assert guesses["effect"][:3].tolist() == pytest.approx([42, 24, 10], abs=4)


def test_the_notebook_runs_and_its_classes_reach_the_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")  # and so two workers, also on one core
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    NotebookClient(nbformat.read(ROOT / "examples" / "class.ipynb", 4), timeout=600).execute(cwd=tmp_path)
    runs = pd.read_csv(next(tmp_path.glob("*/runs.csv")))
    assert runs["status"].tolist() == ["done"] * 24
    assert runs.groupby("run.model")["half_out"].mean().nunique() == 3
