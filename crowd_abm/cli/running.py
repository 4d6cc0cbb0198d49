"""The commands for one scenario."""

import os
import re
import shlex
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowd_abm.cli.common import (
    BAD_INPUT,
    INTERRUPTED,
    PEOPLE_REMAIN,
    Changes,
    Model,
    Out,
    Preset,
    ScenarioName,
    app,
    plain_errors,
    seldom_collecting,
)
from spaces.errors import ResultsError, ScenarioError

if TYPE_CHECKING:
    from crowd_abm.dry_run import Check

Seed = Annotated[int | None, typer.Option(help="Replaces the scenario's seed.")]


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
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    trajectories: Annotated[bool, typer.Option(help="Write trajectories.sqlite.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in the folder.")] = False,
) -> None:
    """Run a scenario and write its results. Exit status: 0 done, 2 bad input, 3 people remained."""
    from crowd_abm.cli import console
    from crowd_abm.results.writing import check_free
    from crowd_abm.runner import run

    with plain_errors(), console.compilation_notice():
        check_free(out, overwrite)
        simulation = _checked(scenario, model, preset, seed, changes, threads).model
        if simulation is None:
            raise typer.Exit(BAD_INPUT)
        try:
            with console.progress_bar(simulation) as advance:
                run(simulation, out, report=report, trajectories=trajectories, overwrite=overwrite, on_step=advance)
        except KeyboardInterrupt:
            if simulation.running:
                typer.echo(f"Interrupted at {simulation.elapsed:g} s. The result in {out} is partial.", err=True)
            raise typer.Exit(INTERRUPTED) from None
    summary = simulation.summary()
    for text in summary["warnings"][len(simulation.findings) :]:  # the others were printed before the run
        typer.echo(f"Warning: {scenario}: {text}", err=True)
    typer.echo(console.outcome(summary))
    typer.echo(f"Report: {out / 'report.html'}" if report else f"Results: {out}")
    if summary["status"] != "done":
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
        found = _checked(scenario, model, preset, seed, changes, None)
        tally = f"{counted(len(found.errors), 'error')}, {counted(len(found.warnings), 'warning')}"
        typer.echo(f"{tally}. It {'can' if found.model else 'cannot'} run.")
        write_check(page, Path(scenario).name, found.scenario, found.findings)
    typer.echo(f"Plan: {page}")
    raise typer.Exit(0 if found.model else BAD_INPUT)


def _checked(
    scenario: str,
    model: str | None,
    preset: str | None,
    seed: int | None,
    changes: list[str] | None,
    threads: int | None,
) -> "Check":
    from crowd_abm.dry_run import check
    from crowd_abm.scenario.settings import parse_setting, run_settings

    found = check(
        scenario, dict(map(parse_setting, changes or [])) | run_settings(model, preset, seed), threads=threads
    )
    for finding in found.findings:
        typer.echo(f"{'Error' if finding.is_error else 'Warning'}: {scenario}: {finding.text}", err=True)
    return found


@app.command("serve")
def serve_command(
    scenario: Annotated[str, typer.Argument(help="A scenario file, a built-in name or a results folder.")] = "room",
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


@app.command("new")
def new_command(
    path: Annotated[Path | None, typer.Argument(help="The file to write; named after the plan by default.")] = None,
    plan: Annotated[Path | None, typer.Option("--from", metavar="PLAN", help="A DXF, GeoJSON or WKT file.")] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME", help="The layer of the floor, walls, obstacles, exits or crowds. Repeatable."
        ),
    ] = None,
    unit: Annotated[str | None, typer.Option(help="m, cm, mm, in or ft, in place of the plan's own.")] = None,
) -> None:
    """Write a commented scenario to start from, with a floor plan of yours if you give one."""
    from crowd_abm.saving import save_text

    path = path or Path(f"{plan.stem if plan else 'my-scenario'}.toml")
    with plain_errors():
        if path.exists():
            raise ResultsError(f"{path} exists already. Give another name.")
        if not plan and (layer or unit):
            raise ScenarioError("--layer and --unit describe a plan. Give it with --from.")
        if plan:
            _new_from_plan(path, plan, layer or [], unit)
        else:
            save_text(path, files("crowd_abm.scenario").joinpath("template.toml").read_text(encoding="utf-8"))
    name, out = _quoted(path.as_posix()), _quoted(f"results/{path.stem}")
    typer.echo(f"Wrote {path}. Edit it, then:\n  crowd-abm check {name}\n  crowd-abm run {name} --out {out}")


def _quoted(word: str) -> str:
    """For any shell. cmd.exe knows only double quotes, within which the others still expand a few characters."""
    if os.name != "nt" and re.search(r'["$`\\!]', word):
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w./:-]+", word) else f'"{word}"'


def _new_from_plan(path: Path, plan: Path, pairs: list[str], unit: str | None) -> None:
    from crowd_abm.report.check import write_check
    from crowd_abm.saving import save_text
    from crowd_abm.scenario.starter import starter_text, understood

    layers: dict[str, list[str]] = {}
    for role, equals, name in (pair.partition("=") for pair in pairs):
        if not equals:
            raise ScenarioError(f"--layer {role!r}: write ROLE=NAME, such as walls=A-WALL.")
        layers.setdefault(role.strip().lower(), []).append(name)
    setup, findings = understood(plan, layers, unit)
    for note in setup.notes:
        typer.echo(f"Warning: {note}", err=True)
    save_text(path, starter_text(setup))
    page = path.parent / "results" / path.stem / "check.html"
    write_check(page, plan.name, setup, findings)
    typer.echo(f"What was understood is drawn in {page}")
