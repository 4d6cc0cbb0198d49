"""What the commands share."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from spaces.errors import CrowdError

RUN_FAILED, BAD_INPUT, PEOPLE_REMAIN, INTERRUPTED = 1, 2, 3, 130
DESIGN_FAILS = 3
SELDOM = 500_000  # new objects between two collections of garbage

ScenarioName = Annotated[str, typer.Argument(help="A scenario file or a built-in name.", show_default=False)]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Model = Annotated[str | None, typer.Option(help="The walking model; see `crowd-abm list`.")]
Preset = Annotated[str | None, typer.Option(help="measured, design, paper, or a file from `calibrate` or `learn`.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the scenario, as in crowds.0.count=50. Repeatable."),
]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
Unit = Annotated[str | None, typer.Option(help="m, cm or mm, if the file does not say.")]
Fps = Annotated[float | None, typer.Option(help="The frame rate of a recording, if the file does not say.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Runs at a time; one a core by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
FirstSeed = Annotated[int | None, typer.Option(help="The first seed; the scenario's by default.")]
Ranges = Annotated[
    list[str],
    typer.Option("--range", metavar="KEY=LOW,HIGH", help="A key and its range, or its alternatives. Repeatable."),
]

app = typer.Typer(
    help="Simulate pedestrians on a floor plan. Try: crowd-abm run room --out results/room",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich would take longer to load than all the rest of `--help`
    pretty_exceptions_enable=False,
)


@app.callback()
def _before_any_command() -> None:
    # Our matrices are tiny, and the threads that NumPy and SciPy start for them keep the other cores busy at first.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Names from a scenario must not crash a terminal whose encoding lacks them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (CrowdError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """For a command that ends after one model, whose libraries and agents are millions of lasting objects."""
    usual = gc.get_threshold()
    gc.set_threshold(SELDOM)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.freeze()  # and back: they then count as old, or the very next collection would go through them all
        gc.unfreeze()
        gc.set_threshold(*usual)


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished runs are kept, and the same command goes on from here.", err=True)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def sweeping() -> Iterator[Callable[[str, int, int], None]]:
    """For a command made of sweeps. Yields the callback for its progress bar."""
    from crowd_abm.cli import console

    with plain_errors(), resumable(), console.bar() as show:
        yield lambda name, done, total: show(f"{name}: {done:,} of {total:,} runs", done, total)


def settings_from(changes: list[str] | None, model: str | None, preset: str | None, seed: int | None) -> dict[str, Any]:
    from crowd_abm.scenario.settings import parse_setting, run_settings

    return dict(map(parse_setting, changes or [])) | run_settings(model, preset, seed)


def values_by_key(texts: list[str], option: str) -> dict[str, list[Any]]:
    from crowd_abm.experiments.sweeps.cases import parse_variation

    values = dict(parse_variation(text, option) for text in texts)
    if len(values) < len(texts):
        raise CrowdError(f"{option}: a key is given twice. List all its values in one {option}.")
    return values
