"""The command that writes a scenario to start from."""

import os
import re
import shlex
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowd_abm.cli.common import Fps, app, plain_errors
from spaces.errors import ResultsError, ScenarioError

if TYPE_CHECKING:
    from crowd_abm.inputs.buildings.reading import Reading


@app.command("new")
def new_command(
    path: Annotated[Path | None, typer.Argument(help="The file to write; named after the plan by default.")] = None,
    plans: Annotated[
        list[Path] | None,
        typer.Option(
            "--from",
            metavar="PLAN",
            help="An IFC, DXF, GeoJSON or WKT file; repeat it for each floor. Or a recording of trajectories.",
        ),
    ] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME", help="The layer of the floor, walls, obstacles, exits or crowds. Repeatable."
        ),
    ] = None,
    unit: Annotated[str | None, typer.Option(help="m, cm, mm, in or ft, in place of the plan's own.")] = None,
    elevation: Annotated[
        list[float] | None, typer.Option(metavar="METRES", help="The height of a floor. Give one for each --from.")
    ] = None,
    level: Annotated[str | None, typer.Option(metavar="NAME", help="Take only this floor of a building.")] = None,
    density: Annotated[
        float | None, typer.Option(help="People/m2; by default 0.2 in rooms, and 0.5 in a drawing's crowd areas.")
    ] = None,
    furniture: Annotated[bool, typer.Option("--furniture", help="Make a building's furniture obstacles.")] = False,
    fps: Fps = None,
    floor: Annotated[
        str | None, typer.Option(metavar="WKT", help="The walkable area of a recording, or the name of its floor.")
    ] = None,
) -> None:
    """Write a commented scenario to start from, with a building, floor plan or recording of yours if you give one."""
    from crowd_abm.inputs.recordings import is_a_recording
    from crowd_abm.saving import save_text

    path = path or Path(f"{plans[0].stem if plans else 'my-scenario'}.toml")
    with plain_errors():
        if path.exists():
            raise ResultsError(f"{path} exists already. Give another name.")
        if not plans and (layer or unit or elevation or level or density is not None or furniture):
            raise ScenarioError("--layer, --unit and the other options describe a plan. Give it with --from.")
        if recordings := list(filter(is_a_recording, plans or ())):
            beside = [plan for plan in plans or () if plan != recordings[0]] + [floor] * bool(floor)
            if len(recordings) > 1 or len(beside) > 1 or layer or elevation or density is not None or furniture:
                raise ScenarioError("Give one recording, with no more than its --unit, --fps and --floor.")
            _new_from_recording(path, recordings[0], str(beside[0]) if beside else level, unit, fps)
        elif fps is not None or floor:
            raise ScenarioError("--fps and --floor describe a recording of trajectories. Give one with --from.")
        elif plans:
            from crowd_abm.inputs.buildings.reading import Reading

            _new_from_plans(
                path, plans, Reading(_layers(layer or []), unit, elevation or (), furniture), level, density
            )
        else:
            save_text(path, files("crowd_abm.scenario").joinpath("template.toml").read_text(encoding="utf-8"))
    name, out = _quoted(path.as_posix()), _quoted(f"results/{path.stem}")
    typer.echo(f"Wrote {path}. Edit it, then:\n  crowd-abm check {name}\n  crowd-abm run {name} --out {out}")


def _quoted(word: str) -> str:
    """For any shell. cmd.exe knows only double quotes, within which the others still expand a few characters."""
    if os.name != "nt" and re.search(r'["$`\\!]', word):
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w./:-]+", word) else f'"{word}"'


def _layers(pairs: list[str]) -> dict[str, list[str]]:
    layers: dict[str, list[str]] = {}
    for role, equals, name in (pair.partition("=") for pair in pairs):
        if not equals:
            raise ScenarioError(f"--layer {role!r}: write ROLE=NAME, such as walls=A-WALL.")
        layers.setdefault(role.strip().lower(), []).append(name)
    return layers


def _new_from_plans(
    path: Path, plans: list[Path], reading: "Reading", level: str | None, density: float | None
) -> None:
    from crowd_abm.cli import console
    from crowd_abm.importing.starter import draft_of_files
    from crowd_abm.importing.writing import save_draft
    from crowd_abm.report.check import write_check

    with console.bar() as show:
        draft = draft_of_files(plans, reading, level, density, show)
    setup = draft.scenario()
    for note in setup.notes:
        typer.echo(f"Warning: {''.join(filter(str.isprintable, note))}", err=True)
    save_draft(draft, path)
    page = path.parent / "results" / path.stem / "check.html"
    write_check(page, ", ".join(plan.name for plan in plans), setup, draft.findings, draft.account)
    typer.echo(f"Found {draft.tally}.")
    for line in draft.account:
        typer.echo(f"  {line}")
    typer.echo(f"What was understood is drawn in {page}")


def _new_from_recording(path: Path, recording: Path, floor: str | None, unit: str | None, fps: float | None) -> None:
    from crowd_abm.experiments.replicas.replica import scenario_from_recording
    from crowd_abm.inputs.notes import counted
    from crowd_abm.saving import save_text
    from crowd_abm.scenario.scenario import as_toml

    setup = scenario_from_recording(recording, floor=floor, unit=unit, fps=fps)
    for note in setup.notes:
        typer.echo(f"Warning: {''.join(filter(str.isprintable, note))}", err=True)
    text = as_toml({"version": setup.version} | setup.model_dump(exclude_none=True, exclude_unset=True))
    save_text(path, f"# A crowd-abm scenario that repeats a recording, in metres and seconds.\n{text}")
    typer.echo(
        f"Found {counted(sum(crowd.count for crowd in setup.crowds), 'track')} and {counted(len(setup.exits), 'exit')}."
    )
