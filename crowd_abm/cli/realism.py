"""The commands that hold the models against reality."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from crowd_abm.cli.common import (
    PEOPLE_REMAIN,
    RUN_FAILED,
    Jobs,
    Model,
    Out,
    Preset,
    Scheduler,
    app,
    sweeping,
)


@app.command("validate")
def validate_command(
    model: Model = None,
    preset: Preset = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs for each experiment.")] = 3,
    out: Annotated[Path | None, typer.Option(help="The folder; by default results/validation-MODEL.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Simulate 32 laboratory runs and 8 trials of spacing, and compare with what was measured."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.realism.report import figures_in_words
    from crowd_abm.experiments.realism.validating import validate

    out = out or Path("results") / "-".join(Path(word).stem for word in ("validation", model, preset) if word)
    with sweeping() as tell:
        table = validate(
            model,
            out=out,
            preset=preset,
            seeds=seeds,
            jobs=jobs,
            scheduler=scheduler,
            on_progress=partial(tell, "validate"),
        )
    shown = table.assign(error=table["error"].map("{:.1%}".format), figures=table.apply(figures_in_words, axis=1))
    has_flow = table["measured_flow"].notna()
    console.show_table(shown.loc[has_flow, ["trial", "kind", "density", "speed", "flow", "error"]])
    console.show_table(shown.loc[~has_flow, ["trial", "figures", "error"]])
    typer.echo(
        f"Mean error {table['error'][has_flow].mean():.1%} in the laboratory runs and "
        f"{table['error'][~has_flow].mean():.1%} in spacing; {table['faults'].sum()} runs failed or left people behind."
    )
    typer.echo(f"Report: {out / 'report.html'}")
    raise typer.Exit(PEOPLE_REMAIN if table["faults"].any() else 0)


@app.command("verify")
def verify_command(
    model: Annotated[str | None, typer.Option(help="One walking model; all by default.")] = None,
    preset: Preset = None,
    out: Out = Path("results/verification"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the standard tests of RiMEA and the IMO. Exit status 1 if any fails."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.realism.verifying import verify

    with sweeping() as tell:
        table = verify(model, out=out, preset=preset, jobs=jobs, scheduler=scheduler, on_progress=tell)
    console.show_table(table.drop(columns="set-up"))
    typer.echo(f"Report: {out / 'report.html'}")
    raise typer.Exit(RUN_FAILED if (table["verdict"] == "fail").any() else 0)


@app.command("calibrate")
def calibrate_command(
    plan: Annotated[Path, typer.Argument(help="A TOML file with a model, parameter ranges and measured cases.")],
    out: Out,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a model's parameters to measurements, and write a preset file."""
    from crowd_abm.experiments.realism.calibrating import calibrate

    with sweeping() as tell:
        result = calibrate(plan, out=out, jobs=jobs, scheduler=scheduler, on_progress=tell)
    typer.echo(", ".join(f"{name} = {value:g}" for name, value in result.values.items()))
    for held_out, cases in result.errors.groupby("held_out"):
        before, after = cases[["before", "after"]].mean()
        typer.echo(f"{'Held-out' if held_out else 'Fitted'} cases: {before:.1%} before, {after:.1%} after.")
    typer.echo(f"Use it with --preset {result.preset_file}. Report: {out / 'report.html'}")
