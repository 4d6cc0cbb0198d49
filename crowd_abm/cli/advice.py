"""The commands that give advice on a design."""

from functools import partial
from typing import Annotated

import typer

from crowd_abm.cli.common import (
    DESIGN_FAILS,
    Changes,
    FirstSeed,
    Jobs,
    Model,
    Out,
    Preset,
    Ranges,
    Report,
    ScenarioName,
    Scheduler,
    app,
    settings_from,
    sweeping,
    values_by_key,
)


@app.command("assess")
def assess_command(
    scenario: ScenarioName,
    out: Out,
    limit: Annotated[float | None, typer.Option(help="The most seconds for the 95th percentile of the time.")] = None,
    travel: Annotated[float | None, typer.Option(help="The most metres from any point to an exit.")] = None,
    one_way: Annotated[float | None, typer.Option(help="The most metres with only one way out.")] = None,
    margin: Annotated[float, typer.Option(help="The seconds that a fire must leave to spare.")] = 0.0,
    seeds: Annotated[int | None, typer.Option(min=1, help="Runs of each case; by default, until it converges.")] = None,
    max_seeds: Annotated[int, typer.Option(min=1, help="The most runs that converging may take.")] = 500,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An exit or stair that is never lost. Repeatable.")
    ] = None,
    model: Model = None,
    preset: Preset = None,
    seed: FirstSeed = None,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: Report = True,
) -> None:
    """Judge a design by your limits; repeat the command to resume. Exit status: 0 passes, 3 fails, 2 an error."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.assessment.assessing import assess
    from crowd_abm.experiments.assessment.verdict import in_lines

    with sweeping() as tell, console.compilation_notice():
        found = assess(
            scenario,
            out=out,
            limit=limit,
            travel=travel,
            one_way=one_way,
            margin=margin,
            seeds=seeds,
            max_seeds=max_seeds,
            keep=keep or (),
            settings=settings_from(changes, model, preset, seed),
            jobs=jobs,
            scheduler=scheduler,
            report=report,
            on_progress=partial(tell, "assess"),
        )
    for text in found.figures["warnings"]:
        typer.echo(f"Warning: {scenario}: {text}", err=True)
    typer.echo("\n".join(in_lines(found.figures)))
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    raise typer.Exit(0 if found.passes else DESIGN_FAILS)


@app.command("optimise")
def optimise_command(
    scenario: ScenarioName,
    out: Out,
    ranges: Ranges,
    runs: Annotated[int, typer.Option(help="The most runs, with those that test the best layout.")] = 400,
    aim: Annotated[
        list[str] | None,
        typer.Option(help="A figure or a sum to make small, or large after max:. evacuation_time by default; up to 2."),
    ] = None,
    limit: Annotated[
        list[str] | None, typer.Option(help='Such as "exits.a.width+exits.b.width<=3". Repeatable.')
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(min=1, help="Runs of each layout; by default, what --runs allows.")
    ] = None,
    second_model: Annotated[str | None, typer.Option(help="The walking model that tests the best layout.")] = None,
    model: Model = None,
    preset: Preset = None,
    seed: FirstSeed = None,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: Report = True,
) -> None:
    """Search for a better layout, and write it as best.toml; repeat the command to resume."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.optimisation.optimising import BEST, optimise

    with sweeping() as tell, console.compilation_notice():
        found = optimise(
            scenario,
            values_by_key(ranges, "--range"),
            out=out,
            runs=runs,
            aims=aim or "evacuation_time",
            limits=limit or (),
            seeds=seeds,
            second_model=second_model,
            settings=settings_from(changes, model, preset, seed),
            jobs=jobs,
            scheduler=scheduler,
            report=report,
            on_progress=partial(tell, "optimise"),
        )
    figures = found.figures
    typer.echo(
        f"The best of {len(found.layouts):,} layouts, in {figures['runs']:,} runs with the preset {figures['preset']}:"
    )
    for key, value in figures["best"].items():
        typer.echo(f"  {key} = {value}")
    typer.echo(figures["conclusion"])
    for text in figures["limits_passed_on_fresh_seeds"]:
        typer.echo(f"On fresh seeds, it does not meet the limit {text}.")
    typer.echo(f"Scenario: {out / BEST}")
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
