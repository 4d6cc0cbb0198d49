"""How far a model is from a recording: in people's paths over a few seconds, and in the figures of a whole re-run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from crowd_abm.experiments.analysis.measuring import measure
from crowd_abm.experiments.analysis.recordings import Recording
from crowd_abm.experiments.replicas.replica import Replica
from crowd_abm.experiments.replicas.stage import Scene, Stage
from crowd_abm.experiments.replicas.tracks import Tracks, nearest_distances
from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ResultsError
from spaces.kernels.jit import Array

HORIZON = 3.0  # s
PATHS, MOST_SCENES = 600, 40
FIGURES = {"flow": "people/s", "density": "people/m²", "speed": "m/s", "gap": "m"}


@dataclass(frozen=True)
class Example:
    """A recording, and which of its people a fit may not see."""

    replica: Replica
    is_held_out: Array

    @property
    def tracks(self) -> Tracks:
        return self.replica.tracks

    @cached_property
    def figures(self) -> dict[str, float]:
        return figures_of(self.tracks.recording, self.tracks)


def figures_of(recording: Recording, at: Tracks) -> dict[str, float]:
    """Measure as `analyse` does. The gap is the median distance to the nearest other, from centre to centre."""
    try:
        analysis = measure(recording, at.floor, at.area, at.line, [], voronoi=False)
    except ResultsError:  # nobody has come to the area
        return dict.fromkeys(FIGURES, np.nan)
    rows, figures = analysis.positions, analysis.figures
    rows = rows[(rows["frame"] / recording.trajectories.frame_rate).between(figures["start"], figures["end"])]
    gaps = nearest_distances(rows)[shapely.contains_xy(at.area, rows["x"], rows["y"])]
    found = figures | {"gap": np.median(gaps) if len(gaps) else None}
    return {name: float(found[name]) if found[name] and found[name] < np.inf else np.nan for name in FIGURES}


def judged(examples: Mapping[str, Example], model: CrowdModel) -> dict[str, Any]:
    """Take all errors, as the measure of a sweep whose scenarios are named like the examples."""
    example = examples[model.setup.name]
    misses = pd.DataFrame(_misses(example, model.setup), columns=["is_held_out", "metres"]).groupby("is_held_out")
    paths = misses["metres"].mean().reindex([False, True])
    return dict(zip(("path", "held_out_path"), paths.tolist(), strict=True)) | _rerun(example.tracks, model)


def relative_errors(runs: pd.DataFrame, examples: Mapping[str, Example]) -> pd.DataFrame:
    """Give each run's signed error in each figure: 100% if the run lacks it, and NaN if the recording does."""
    real = pd.DataFrame([examples[name].figures for name in runs["recording"]], runs.index)
    return (runs.reindex(columns=list(FIGURES)).astype(float) / real - 1).clip(-1, 1).fillna(1.0).mask(real.isna())


def paths_from(stage: Stage, scene: Scene) -> tuple[Array, Array]:
    """Give the model's and the recording's walks from a scene's start, by step and person, and NaN after leaving."""
    space, tracks, steps = stage.space, stage.tracks, round(HORIZON / stage.time_step)
    simulated, rows = np.zeros((steps + 1, len(scene.rows), 2)), scene.rows
    for step in range(steps):
        before, are_in = space.positions(rows), np.isnan(space.people["exit_time"][rows])
        stage.model.step()
        simulated[step + 1] = simulated[step] + stage.displacements(rows, before) * are_in[:, None]
    recorded = np.array([tracks.positions(scene.people, scene.time + n * stage.time_step) for n in range(steps + 1)])
    return simulated, recorded - recorded[0]


def _misses(example: Example, setup: Scenario) -> Iterator[tuple[bool, float]]:
    """Measure how far from their real place people end up. Whoever leaves too soon stays at the exit."""
    stage = Stage(example.replica, setup, example.tracks.moments(1 / example.tracks.fps, PATHS, MOST_SCENES))
    for scene in stage.scenes():
        simulated, recorded = paths_from(stage, scene)
        metres = np.linalg.norm(simulated[-1] - recorded[-1], axis=1)
        yield from zip(example.is_held_out[scene.people][metres >= 0], metres[metres >= 0], strict=True)


def _rerun(tracks: Tracks, model: CrowdModel) -> dict[str, float]:
    log = TrajectoryLog(model.space, model.steps_a_frame)
    while model.running:
        model.step()
        log.record()
    left = model.people().dropna(subset="exit_time").set_index("id")[["x", "y"]]
    return figures_of(tracks.recording.with_other_people(log.as_table(), log.fps, left), tracks)
