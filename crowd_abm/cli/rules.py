"""The commands that show a model's rules, and learn them from recordings."""

from pathlib import Path
from typing import Annotated, Any

import typer

from crowd_abm.cli.common import Changes, Fps, Jobs, Model, Out, Preset, Scheduler, Unit, app, plain_errors, sweeping


@app.command("rules")
def rules_command(
    source: Annotated[str, typer.Argument(help="A walking model, a scenario file or a built-in name.")] = "fuzzy",
    only: Annotated[list[str] | None, typer.Option(metavar="BASE", help="Show only this base. Repeatable.")] = None,
    draw: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw each base's terms and response into this folder.")
    ] = None,
    model: Model = None,
    preset: Preset = None,
    changes: Changes = None,
) -> None:
    """Print the fuzzy rule bases, ready to paste into a scenario and edit."""
    from crowd_abm.report.rule_bases import bases_of, save_rule_pictures
    from crowd_abm.scenario.settings import parse_setting, run_settings

    with plain_errors():
        bases = bases_of(
            source, dict(map(parse_setting, changes or [])) | run_settings(model, preset, None), only or ()
        )
        typer.echo("\n".join(map(str, bases)) or "# This scenario uses no fuzzy rules.\n", nl=False)
        if draw:
            save_rule_pictures(bases, draw)
            typer.echo(f"The pictures are in {draw}", err=True)


@app.command("learn")
def learn_command(
    recordings: Annotated[list[Path], typer.Argument(help="Trajectory files, as for `analyse`, or results folders.")],
    out: Out,
    model: Annotated[str, typer.Option(help="The walking model to learn.")] = "fuzzy",
    preset: Annotated[str | None, typer.Option(help="The preset to start from, or its file.")] = None,
    hold_out: Annotated[
        list[Path] | None, typer.Option(metavar="RECORDING", help="Judge the model on this one. Repeatable.")
    ] = None,
    floor: Annotated[str | None, typer.Option(metavar="WKT", help="The walkable area, or a floor's name.")] = None,
    area: Annotated[str | None, typer.Option(metavar="WKT", help="Where density, speed and gaps are compared.")] = None,
    line: Annotated[str | None, typer.Option(metavar="WKT", help="Where flow is compared.")] = None,
    unit: Unit = None,
    fps: Fps = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Learn rules, pace matrices or parameters from recorded walks, and write a preset file."""
    from crowd_abm.experiments.learning.learning import learn
    from crowd_abm.experiments.learning.report import headlines

    reading: dict[str, Any] = {"floor": floor, "area": area, "line": line, "unit": unit, "fps": fps}
    with sweeping() as tell:
        running: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "on_progress": tell}
        learned = learn(recordings, model, out=out, preset=preset, hold_out=hold_out or (), **reading, **running)
    for heading, lines in {"Learned": learned.changes, "Left as it was": learned.undetermined}.items():
        typer.echo("\n  ".join([f"{heading}:", *(lines or ["nothing"])]))
    for name, words in headlines(learned.errors).items():
        typer.echo(f"{name}: {words}")
    for warning in learned.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f"Use it with --model {model} --preset {learned.preset_file}. Report: {out / 'report.html'}")
