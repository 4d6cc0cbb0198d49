"""The commands for one scenario."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from crowd_abm.cli.common import (
    INTERRUPTED,
    PEOPLE_REMAIN,
    Changes,
    Model,
    Out,
    Preset,
    ScenarioName,
    app,
    plain_errors,
)
from spaces.errors import ResultsError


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

    with plain_errors(), console.compilation_notice():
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

    with plain_errors(), console.compilation_notice():
        serve(scenario, host, port, open_browser)


@app.command("list")
def list_command(
    model: Annotated[str | None, typer.Argument(help="Show this model's parameters instead.")] = None,
) -> None:
    """Show the built-in scenarios and the walking models."""
    from crowd_abm import console

    with plain_errors():
        console.show_parameters(model) if model else console.show_catalogue()


@app.command("new")
def new_command(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("my-scenario.toml")) -> None:
    """Write a commented scenario to start from."""
    template = files("crowd_abm.scenario").joinpath("template.toml").read_text(encoding="utf-8")
    with plain_errors():
        if path.exists():
            raise ResultsError(f"{path} exists already. Give another name.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(template, encoding="utf-8")
        except OSError as error:
            raise ResultsError(f"Cannot write {path}: {error.strerror}.") from None
    typer.echo(f"Wrote {path}. Edit it, then: crowd-abm run {path} --out results/{path.stem}")
