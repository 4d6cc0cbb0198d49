"""The command line. Commands import what they need themselves, so that `--help` is instant."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from spaces.errors import CrowdError, ResultsError

RUN_FAILED, BAD_INPUT, PEOPLE_REMAIN, INTERRUPTED = 1, 2, 3, 130

ScenarioName = Annotated[str, typer.Argument(help="A scenario file or a built-in name.", show_default=False)]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Model = Annotated[str | None, typer.Option(help="The walking model; see `crowd-abm list`.")]
Preset = Annotated[str | None, typer.Option(help="measured or paper.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the scenario, as in crowds.0.count=50. Repeatable."),
]
Jobs = Annotated[int | None, typer.Option(min=1, help="Runs at a time; one a core by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]

app = typer.Typer(
    help="Simulate pedestrians on a floor plan. Try: crowd-abm run room --out results/room",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _print_any_name() -> None:
    # Names from a scenario must not crash a terminal whose encoding lacks them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except CrowdError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished runs are kept, and the same command goes on from here.", err=True)
        raise typer.Exit(INTERRUPTED) from None


@app.command("run")
def run_command(
    scenario: ScenarioName,
    out: Out,
    model: Model = None,
    preset: Preset = None,
    seed: Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")] = None,
    changes: Changes = None,
    threads: Annotated[int | None, typer.Option(min=1, help="Cores to use; all by default.")] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    trajectories: Annotated[bool, typer.Option(help="Write trajectories.sqlite.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in the folder.")] = False,
) -> None:
    """Run a scenario and write its results. Exit status: 0 done, 2 bad input, 3 people remained."""
    from crowd_abm import console
    from crowd_abm.model import CrowdModel
    from crowd_abm.results.writing import check_free
    from crowd_abm.runner import run
    from crowd_abm.scenario.loading import load_scenario
    from crowd_abm.scenario.messages import about
    from crowd_abm.scenario.settings import parse_setting, run_settings

    with _plain_errors(), console.compilation_notice():
        setup = load_scenario(scenario, dict(map(parse_setting, changes or [])) | run_settings(model, preset, seed))
        check_free(out, overwrite)
        with about(scenario):
            simulation = CrowdModel(setup, threads=threads)
        for warning in simulation.warnings:
            typer.echo(f"Warning: {scenario}: {warning}", err=True)
        try:
            with console.progress_bar(simulation) as advance:
                run(simulation, out, report=report, trajectories=trajectories, overwrite=overwrite, on_step=advance)
        except KeyboardInterrupt:
            if simulation.running:
                typer.echo(f"Interrupted at {simulation.elapsed:g} s. The result in {out} is partial.", err=True)
            raise typer.Exit(INTERRUPTED) from None
    typer.echo(console.outcome(simulation.summary()))
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    if simulation.summary()["status"] != "done":
        raise typer.Exit(PEOPLE_REMAIN)


@app.command("serve")
def serve_command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, a built-in name or a results folder.")] = "room",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8765,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets others on the network in, with no password.")] = "127.0.0.1",
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
) -> None:
    """Watch, inspect and edit a crowd in the browser."""
    from crowd_abm import console
    from crowd_abm.app.serving import serve

    with _plain_errors(), console.compilation_notice():
        serve(scenario, host, port, open_browser)


@app.command("sweep")
def sweep_command(
    scenario: ScenarioName,
    out: Out,
    seeds: Annotated[int, typer.Option(min=1, help="Runs for each combination.")],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="A key and its values. Repeatable.")
    ] = None,
    model: Model = None,
    preset: Preset = None,
    seed: Annotated[int | None, typer.Option(help="The first seed; the scenario's by default.")] = None,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    precision: Annotated[float | None, typer.Option(help="Add seeds until the mean is known to this share.")] = None,
    figure: Annotated[str, typer.Option(help="The figure to show, and to make precise.")] = "evacuation_time",
    max_seeds: Annotated[int, typer.Option(min=1, help="The most seeds that --precision may use.")] = 200,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Run a scenario over values and seeds; repeat the command to resume. Exit status 1 if a run failed."""
    from crowd_abm import console
    from crowd_abm.scenario.settings import parse_setting, run_settings
    from crowd_abm.sweeps.cases import parse_variation
    from crowd_abm.sweeps.sweeping import sweep

    with _plain_errors(), _resumable(), console.bar() as show:
        varied = dict(map(parse_variation, vary or []))
        if len(varied) < len(vary or []):
            raise CrowdError("--vary: a key is given twice. List all its values in one --vary.")
        results = sweep(
            scenario,
            varied,
            seeds=seeds,
            out=out,
            settings=dict(map(parse_setting, changes or [])) | run_settings(model, preset, seed),
            jobs=jobs,
            scheduler=scheduler,
            precision=precision,
            figure=figure,
            max_seeds=max_seeds,
            report=report,
            on_progress=lambda done, total: show(f"{done:,} of {total:,} runs", done, total),
        )
    console.show_sweep(results, figure)
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    statuses = set(results.runs["status"])
    raise typer.Exit(RUN_FAILED if "failed" in statuses else PEOPLE_REMAIN if "time_limit" in statuses else 0)


@app.command("reproduce")
def reproduce_command(
    paper: Annotated[str | None, typer.Argument(help="yao, zhou, liu or gao; all by default.")] = None,
    out: Out = Path("results/papers"),
    quick: Annotated[bool, typer.Option("--quick", help="One run a case: a rough look in two minutes.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the papers' experiments, and judge each claim."""
    from crowd_abm import console
    from crowd_abm.papers.reproducing import reproduce

    with _plain_errors(), _resumable(), console.bar() as show:

        def tell(name: str, done: int, total: int) -> None:
            show(f"{name}: {done} of {total} runs", done, total)

        claims = reproduce(paper, out=out, quick=quick, jobs=jobs, scheduler=scheduler, on_progress=tell)
    console.show_table(claims[["paper", "claim", "found", "verdict"]])
    typer.echo(f"Report: {out / 'report.html'}")
    raise typer.Exit(RUN_FAILED if (claims["verdict"] == "failed").any() else 0)


@app.command("analyse")
def analyse_command(
    source: Annotated[Path, typer.Argument(help="A results folder, a JuPedSim file, or columns of id, frame, x, y.")],
    area: Annotated[str | None, typer.Option(metavar="WKT", help="A convex polygon, for density and speed.")] = None,
    line: Annotated[str | None, typer.Option(metavar="WKT", help="A line, for flow.")] = None,
    floor: Annotated[str | None, typer.Option(metavar="WKT", help="The walkable area, for Voronoi cells.")] = None,
    unit: Annotated[str | None, typer.Option(help="m, cm or mm, if the file does not say.")] = None,
    fps: Annotated[float | None, typer.Option(help="The frame rate, if the file does not say.")] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for the series and a report.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier analysis there.")] = False,
) -> None:
    """Flow, density, speed and the fundamental diagram of trajectories. Shapes are WKT or WKT files, in metres."""
    from crowd_abm.analysis.measuring import analyse
    from crowd_abm.report.analysis import UNITS, write_analysis

    with _plain_errors():
        analysis = analyse(source, area=area, line=line, floor=floor, unit=unit, fps=fps)
        for note in analysis.notes:
            typer.echo(note, err=True)
        for name, value in analysis.figures.items():
            text = "none" if value is None else f"{value:.3f} {UNITS[name]}" if name in UNITS else value
            typer.echo(f"{name}: {text}")
        if out:
            write_analysis(analysis, source.name, out, overwrite)
    typer.echo(f"Report: {out / 'analysis.html'}" if out else "Add --out DIR for the fundamental diagram.", err=not out)


@app.command("list")
def list_command(
    model: Annotated[str | None, typer.Argument(help="Show this model's parameters instead.")] = None,
) -> None:
    """Show the built-in scenarios and the walking models."""
    from crowd_abm import console

    with _plain_errors():
        console.show_parameters(model) if model else console.show_catalogue()


@app.command("new")
def new_command(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("my-scenario.toml")) -> None:
    """Write a commented scenario to start from."""
    template = files("crowd_abm.scenario").joinpath("template.toml").read_text(encoding="utf-8")
    with _plain_errors():
        if path.exists():
            raise ResultsError(f"{path} exists already. Give another name.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(template, encoding="utf-8")
        except OSError as error:
            raise ResultsError(f"Cannot write {path}: {error.strerror}.") from None
    typer.echo(f"Wrote {path}. Edit it, then: crowd-abm run {path} --out results/{path.stem}")
