"""Learn a walking model from recordings, and judge it on people or recordings that it has not seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from agents.registry import WALKING_MODELS
from crowd_abm.experiments.learning.bodies import learn_radius
from crowd_abm.experiments.learning.door import doubts_at_a_door
from crowd_abm.experiments.learning.errors import FIGURES, Example, relative_errors
from crowd_abm.experiments.learning.pace import learn_pace
from crowd_abm.experiments.learning.parameters import learn_parameters
from crowd_abm.experiments.learning.report import alerts_about, write_learning_report
from crowd_abm.experiments.learning.rules import learn_rules
from crowd_abm.experiments.learning.study import CHECK_SEED, PRESET, Lore, Study
from crowd_abm.experiments.replicas.replica import replica_of
from crowd_abm.experiments.replicas.tracks import Tracks, read_tracks
from crowd_abm.experiments.sweeps.workers import workers
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.saving import save_text
from crowd_abm.scenario.settings import run_settings
from crowd_abm.schema.scenario import rule_edits
from spaces.errors import ResultsError

Source = str | Path
LEARNERS = {"fuzzy": learn_rules, "markov": learn_pace}
PLAINEST = {"markov": "paper"}  # only in this preset are the states plain speeds
HELD_OUT = 4  # one person in so many, unless a whole recording is
CHECK_SEEDS = 3


@dataclass(frozen=True)
class Learning:
    """`errors` is the table of errors.csv, and `matrices` that of matrices.csv, for the Markov model."""

    preset_file: Path
    changes: Sequence[str]
    undetermined: Sequence[str]
    errors: pd.DataFrame
    matrices: pd.DataFrame | None
    warnings: Sequence[str]


def learn(
    recordings: Source | Sequence[Source],
    model: str = "fuzzy",
    *,
    out: str | Path,
    preset: str | None = None,
    hold_out: Source | Sequence[Source] = (),
    floor: Any = None,
    area: Any = None,
    line: Any = None,
    unit: str | None = None,
    fps: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> Learning:
    """Learn from trajectory files or results folders, which are read as by `analyse`. The same call resumes.

    Unless `hold_out` names recordings to judge on, the last of three or more is held out, or else some of the people.
    """
    out, options = Path(out), {"floor": floor, "area": area, "line": line, "unit": unit, "fps": fps}
    examples = _examples(_as_paths(recordings), _as_paths(hold_out), options)
    preset = preset or _usual_preset(model, next(iter(examples.values())).tracks)
    start = run_settings(model, str(preset), None)
    with workers(jobs, scheduler) as perform:
        study = Study(examples, out, perform, on_progress or (lambda *_: None))
        setup = study.scenario(next(iter(examples)), start)
        rules = {name: tables[0][1].model_dump(exclude_none=True) for name, tables in rule_edits(setup).items()}
        lore = Lore(model, setup.parameters(model).model_dump(mode="json"), rules)
        before = study.sweep("start", {"start": start | {"run.seed": CHECK_SEED}}, seeds=CHECK_SEEDS)
        lore = LEARNERS.get(model, learn_parameters)(study.fitted, learn_radius(study.fitted, lore))
        after = study.sweep("check", {"learned": lore.settings | {"run.seed": CHECK_SEED}}, seeds=CHECK_SEEDS)

    runs = pd.concat([before, after], ignore_index=True)
    errors = _errors(runs, examples)
    warnings = [*alerts_about(runs, errors), *lore.doubts, *doubts_at_a_door(lore)]
    save_text(out / "preset.toml", _preset_text(lore))
    write_csv(errors, out / "errors.csv")
    if lore.matrices is not None:
        write_csv(lore.matrices, out / "matrices.csv")
    write_learning_report(study, lore, start, errors, warnings)
    return Learning(out / "preset.toml", lore.changes, lore.undetermined, errors, lore.matrices, warnings)


def _as_paths(sources: Source | Sequence[Source]) -> list[Path]:
    return [Path(sources)] if isinstance(sources, str | Path) else list(map(Path, sources))


def _examples(fitted: list[Path], held_out: list[Path], options: Mapping[str, Any]) -> dict[str, Example]:
    """Read the recordings. One that is given both ways is held out."""
    fitted = list(
        {path.resolve(): path for path in fitted if path.resolve() not in map(Path.resolve, held_out)}.values()
    )
    if not held_out and len(fitted) >= 3:
        held_out = [fitted.pop()]
    if not fitted:
        raise ResultsError("Give a recording to learn from, besides those that are held out.")
    paths, examples = [*fitted, *held_out], {}
    for path in paths:
        tracks = read_tracks(path, **options, as_fallbacks=len(paths) > 1)
        by_lot = np.random.default_rng(0).permutation(len(tracks.ids)) % HELD_OUT == HELD_OUT - 1
        is_held_out = np.full(len(tracks.ids), path in held_out) if held_out else by_lot
        is_ambiguous = [own.resolve().name for own in paths].count(tracks.name) > 1
        examples[path.as_posix() if is_ambiguous else tracks.name] = Example(replica_of(tracks), is_held_out)
    return examples


def _usual_preset(model: str, tracks: Tracks) -> str:
    """Start as a run of ours did."""
    if (results := tracks.recording.results) and model in WALKING_MODELS:
        run = results.scenario().run
        if run.model == model and run.preset in WALKING_MODELS[model].presets:
            return run.preset
    return PLAINEST.get(model, "measured")


def _errors(runs: pd.DataFrame, examples: Mapping[str, Example]) -> pd.DataFrame:
    """Make a row for each recording and figure, with the means over the seeds."""
    runs = runs.reindex(columns=["variant", "recording", "path", "held_out_path", *FIGURES])
    wrong = relative_errors(runs, examples).groupby([runs["recording"], runs["variant"]]).mean().abs()
    means, rows = runs.groupby(["recording", "variant"]).mean().astype(float), []
    for name, example in examples.items():
        some, everyone = example.is_held_out.any(), example.is_held_out.all()
        paths = [("path", False)] * (not everyone) + [("held_out_path", True)] * int(some)
        for figure, is_held_out in paths + [(figure, everyone) for figure in FIGURES]:
            row = {"recording": name, "figure": figure.removeprefix("held_out_"), "held_out": bool(is_held_out)}
            row |= {"recorded": example.figures.get(figure, np.nan), **means.loc[name, figure]}
            own = wrong if figure in FIGURES else means
            rows.append(row | own.loc[name, figure].add_suffix("_error").to_dict())
    columns = ["recording", "figure", "held_out", "recorded", "start", "learned", "start_error", "learned_error"]
    return pd.DataFrame(rows, columns=columns)


def _preset_text(lore: Lore) -> str:
    kept = {name: table for name, table in lore.starting_rules.items() if name not in lore.bases}
    tables = {"version": 1, "presets": {PRESET: {lore.model: lore.parameters}}} | ({"rules": kept} if kept else {})
    remarks = [f"Use it with --model {lore.model} --preset preset.toml", *(" ".join(c.split()) for c in lore.changes)]
    return "".join(f"# {remark}\n" for remark in remarks) + f"\n{tomli_w.dumps(tables)}\n{lore.rules_as_text}"
