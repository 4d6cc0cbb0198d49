"""The commands for many runs, and for trajectories."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from crowd_abm.cli.common import (
    PEOPLE_REMAIN,
    RUN_FAILED,
    Changes,
    FirstSeed,
    Fps,
    Jobs,
    Model,
    Out,
    Preset,
    Ranges,
    Report,
    ScenarioName,
    Scheduler,
    Unit,
    app,
    plain_errors,
    settings_from,
    sweeping,
    values_by_key,
)


@app.command("sweep")
def sweep_command(
    scenario: Annotated[
        list[str],
        typer.Argument(help="A scenario file or a built-in name; or several, to compare.", show_default=False),
    ],
    out: Out,
    seeds: Annotated[int, typer.Option(min=1, help="Runs for each combination.")],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeatable.")
    ] = None,
    model: Model = None,
    preset: Preset = None,
    seed: FirstSeed = None,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    precision: Annotated[float | None, typer.Option(help="Add seeds until the mean is known to this share.")] = None,
    figure: Annotated[str, typer.Option(help="The figure to show, and to make precise.")] = "evacuation_time",
    max_seeds: Annotated[int, typer.Option(min=1, help="The most seeds that --precision may use.")] = 200,
    report: Report = True,
) -> None:
    """Run a scenario over values and seeds; repeat the command to resume. Exit status 1 if a run failed."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.sweeping import sweep

    with sweeping() as tell:
        results = sweep(
            scenario if len(scenario) > 1 else scenario[0],
            values_by_key(vary or [], "--vary"),
            seeds=seeds,
            out=out,
            settings=settings_from(changes, model, preset, seed),
            jobs=jobs,
            scheduler=scheduler,
            precision=precision,
            figure=figure,
            max_seeds=max_seeds,
            report=report,
            on_progress=partial(tell, "sweep"),
        )
    console.show_sweep(results, figure)
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    statuses = set(results.runs["status"])
    raise typer.Exit(RUN_FAILED if "failed" in statuses else PEOPLE_REMAIN if statuses - {"done"} else 0)


@app.command("sensitivity")
def sensitivity_command(
    scenario: ScenarioName,
    out: Out,
    ranges: Ranges,
    method: Annotated[str, typer.Option(help="morris ranks the keys; sobol shares out the variance.")] = "morris",
    samples: Annotated[int | None, typer.Option(help="20 for morris and 128 for sobol by default.")] = None,
    figure: Annotated[str, typer.Option(help="The column of runs.csv to explain.")] = "evacuation_time",
    model: Model = None,
    preset: Preset = None,
    seed: FirstSeed = None,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    report: Report = True,
) -> None:
    """Find which values a result depends on; repeat the command to resume."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.sensitivity.analysing import sensitivity

    with sweeping() as tell:
        found = sensitivity(
            scenario,
            values_by_key(ranges, "--range"),
            out=out,
            method=method,
            samples=samples,
            figure=figure,
            settings=settings_from(changes, model, preset, seed),
            jobs=jobs,
            scheduler=scheduler,
            report=report,
            on_progress=partial(tell, "sensitivity"),
        )
    typer.echo(f"What {figure} depends on. A column that ends in _ci is half of a 95% interval.")
    console.show_table(found.indices)
    typer.echo(f"The seed alone accounts for {100 * found.noise:.0f} ± {found.noise_ci:.0%} of the variance.")
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")


@app.command("reproduce")
def reproduce_command(
    paper: Annotated[str | None, typer.Argument(help="yao, zhou, liu or gao; all by default.")] = None,
    out: Out = Path("results/papers"),
    quick: Annotated[bool, typer.Option("--quick", help="One run a case: a rough look in a few minutes.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="The first seed of each case.")] = 50_001,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the papers' experiments, and judge each claim as printed and with our additions."""
    from crowd_abm.cli import console
    from crowd_abm.experiments.papers.reproducing import reproduce

    with sweeping() as tell:
        claims = reproduce(paper, out=out, quick=quick, seed=seed, jobs=jobs, scheduler=scheduler, on_progress=tell)
    console.show_table(claims[["paper", "claim", "as_printed", "verdict", "needs"]])
    typer.echo(f"Report: {out / 'report.html'}")
    raise typer.Exit(RUN_FAILED if claims[["as_printed", "verdict"]].eq("failed").any(axis=None) else 0)


@app.command("analyse")
def analyse_command(
    source: Annotated[Path, typer.Argument(help="A results folder, a JuPedSim file, or columns of id, frame, x, y.")],
    area: Annotated[str | None, typer.Option(metavar="WKT", help="A convex polygon, for density and speed.")] = None,
    line: Annotated[str | None, typer.Option(metavar="WKT", help="A line, for flow.")] = None,
    floor: Annotated[
        str | None,
        typer.Option(
            metavar="WKT", help="The walkable area, for Voronoi cells; or the name or height of one of several floors."
        ),
    ] = None,
    unit: Unit = None,
    fps: Fps = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the series and a report.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier analysis there.")] = False,
) -> None:
    """Flow, density, speed and the fundamental diagram of trajectories. Shapes are WKT or WKT files, in metres."""
    from crowd_abm.experiments.analysis.measuring import analyse
    from crowd_abm.experiments.analysis.report import UNITS, write_analysis

    with plain_errors():
        analysis = analyse(source, area=area, line=line, floor=floor, unit=unit, fps=fps)
        for note in analysis.notes:
            typer.echo(note, err=True)
        for name, value in analysis.figures.items():
            text = "none" if value is None else f"{value:.3f} {UNITS[name]}" if name in UNITS else value
            typer.echo(f"{name}: {text}")
        if out:
            write_analysis(analysis, source.name, out, overwrite)
    typer.echo(f"Report: {out / 'analysis.html'}" if out else "Add --out DIR for the fundamental diagram.", err=not out)
