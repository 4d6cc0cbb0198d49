"""The commands for one scenario."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowd_abm.cli.common import (
    BAD_INPUT,
    INTERRUPTED,
    PEOPLE_REMAIN,
    RUN_FAILED,
    Changes,
    Model,
    Out,
    Preset,
    Report,
    ScenarioName,
    app,
    plain_errors,
    seldom_collecting,
    settings_from,
)

if TYPE_CHECKING:
    from crowd_abm.dry_run import Check

Seed = Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")]
ResultsFolder = Annotated[Path, typer.Argument(help="A folder that `run` wrote.", show_default=False)]


@app.command("run")
@seldom_collecting()
def run_command(
    scenario: ScenarioName,
    out: Out,
    model: Model = None,
    preset: Preset = None,
    seed: Seed = None,
    changes: Changes = None,
    threads: Annotated[int | None, typer.Option(min=1, help="Cores to use; all by default.")] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Run on so many seeds, and report the spread.")] = 1,
    report: Report = True,
    trajectories: Annotated[bool, typer.Option(help="Write trajectories.sqlite.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in the folder.")] = False,
) -> None:
    """Run a scenario and write its results. Exit status: 0 done, 2 bad input, 3 people remained."""
    from crowd_abm.cli.assistant import assistant

    with plain_errors(), assistant(threads) as second, ExitStack() as stack:
        if report:  # before our own imports, which take as long
            second.get_ready_to_render()
        from crowd_abm.cli import console  # noqa: I001 (it loads Mesa first)
        from crowd_abm.assembly.compiling import compile_movement
        from crowd_abm.results.writing import check_free
        from crowd_abm.runner import run

        check_free(out, overwrite)
        settings = settings_from(changes, model, preset, seed)
        stack.enter_context(console.compilation_notice(partial(second.compile_decisions, scenario, settings)))
        simulation = _checked(scenario, settings, threads).model
        if simulation is None:
            raise typer.Exit(BAD_INPUT)
        compile_movement(simulation.space)
        second.finish_compiling()
        try:
            with console.progress_bar(simulation) as (advance, repeat):
                files = {"report": report, "trajectories": trajectories, "overwrite": overwrite}
                results = run(
                    simulation,
                    out,
                    on_step=advance,
                    seeds=seeds,
                    jobs=threads,
                    on_progress=repeat,
                    executor=second.executor,
                    **files,
                )
        except KeyboardInterrupt as interruption:
            typer.echo(f"Interrupted at {simulation.elapsed:g} s. {interruption}".rstrip(), err=True)
            raise typer.Exit(INTERRUPTED) from None
    summary = simulation.summary()
    for text in summary["warnings"][len(simulation.findings) :]:  # the others were printed before the run
        typer.echo(f"Warning: {scenario}: {text}", err=True)
    typer.echo(console.outcome(summary))
    if (runs := results.seeds()) is not None:
        typer.echo(console.spread(runs))
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    statuses = {summary["status"]} if runs is None else set(runs["status"])
    if "failed" in statuses:
        raise typer.Exit(RUN_FAILED)
    if statuses != {"done"}:
        raise typer.Exit(PEOPLE_REMAIN)


@app.command("check")
@seldom_collecting()
def check_command(
    scenario: ScenarioName,
    out: Annotated[Path | None, typer.Option(help="The folder for check.html; results/NAME by default.")] = None,
    model: Model = None,
    preset: Preset = None,
    seed: Seed = None,
    changes: Changes = None,
) -> None:
    """List a scenario's problems, and draw them on its plan. Exit status: 0 it can run, 2 it cannot."""
    from crowd_abm.cli import console
    from crowd_abm.inputs.notes import counted
    from crowd_abm.report.check import write_check

    page = (out or Path("results") / Path(scenario).stem) / "check.html"
    with plain_errors(), console.compilation_notice():
        found = _checked(scenario, settings_from(changes, model, preset, seed), None)
        tally = f"{counted(len(found.errors), 'error')}, {counted(len(found.warnings), 'warning')}"
        typer.echo(f"{tally}. It {'can' if found.model else 'cannot'} run.")
        write_check(page, Path(scenario).name, found.scenario, found.findings)
    typer.echo(f"Plan: {page}")
    raise typer.Exit(0 if found.model else BAD_INPUT)


def _checked(scenario: str, settings: dict[str, Any], threads: int | None) -> "Check":
    from crowd_abm.dry_run import check

    found = check(scenario, settings, threads=threads)
    for finding in found.findings:
        typer.echo(f"{'Error' if finding.is_error else 'Warning'}: {scenario}: {finding.text}", err=True)
    return found


@app.command("film")
def film_command(
    results: ResultsFolder,
    out: Annotated[Path, typer.Option(help="The file to write: .gif, .mp4 or .webm.")],
    floor: Annotated[str | None, typer.Option(help="The floor to show; the fullest by default.")] = None,
    speed: Annotated[float | None, typer.Option(help="Times as fast as life; by default it fits in 30 s.")] = None,
    start: Annotated[float, typer.Option(help="The second of the run at which to begin.")] = 0.0,
    end: Annotated[float | None, typer.Option(help="The second at which to end.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier file.")] = False,
) -> None:
    """Save a run as a GIF or a video."""
    from crowd_abm.report.exports.films import save_film

    with plain_errors():
        save_film(results, out, floor=floor, speed=speed, start=start, end=end, overwrite=overwrite)
    typer.echo(f"Film: {out}")


@app.command("pictures")
def pictures_command(
    results: ResultsFolder,
    out: Annotated[Path, typer.Option(help="The folder for the pictures.")],
    kind: Annotated[str, typer.Option("--format", help="png, svg or pdf.")] = "png",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier pictures there.")] = False,
) -> None:
    """Save each picture of a run's report as a file."""
    from crowd_abm.report.exports.pictures import save_pictures

    with plain_errors():
        for path in save_pictures(results, out, format=kind, overwrite=overwrite):
            typer.echo(path)


@app.command("serve")
def serve_command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario or lesson, a built-in name, results, or a course.")
    ] = "room",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8765,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets others on the network in, with no password.")] = "127.0.0.1",
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser.")] = True,
) -> None:
    """Watch, inspect and edit a crowd in the browser."""
    from crowd_abm.app.serving import serve
    from crowd_abm.cli import console

    with plain_errors(), console.compilation_notice():
        serve(scenario, host, port, open_browser)


@app.command("list")
def list_command(
    model: Annotated[str | None, typer.Argument(help="Show this model's parameters instead.")] = None,
) -> None:
    """Show the built-in scenarios and the walking models."""
    from crowd_abm.cli import console

    with plain_errors():
        console.show_parameters(model) if model else console.show_catalogue()
