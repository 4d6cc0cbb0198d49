"""What the command line prints."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

import mesa  # noqa: F401 (Mesa searches all loaded modules as it loads, so it is quickest first)
import pandas as pd
from numba.core import event
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.cli.parameter_tables import parameter_rows
from crowd_abm.features.registry import SHELTERS, verdicts
from crowd_abm.inputs.messages import choices
from crowd_abm.inputs.notes import at
from crowd_abm.measures.waiting import NOTABLE_SHARE
from crowd_abm.model import CrowdModel
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.schema.profiles import offered_profiles
from spaces.errors import ScenarioError

if TYPE_CHECKING:
    from crowd_abm.experiments.sweeps.running import SweepResults


class _FirstCompilation(event.Listener):
    def __init__(self, then: Callable[[], object]) -> None:
        self.told, self._then = False, then

    def on_start(self, _event: event.Event) -> None:
        if not self.told:
            self.told = True
            Console(stderr=True).print("Compiling what is new. This takes up to a minute, and the result is kept.")
            self._then()

    def on_end(self, _event: event.Event) -> None:
        """Required of every listener."""


def compilation_notice(then: Callable[[], object] = lambda: None) -> AbstractContextManager:
    return event.install_listener("numba:run_pass", _FirstCompilation(then))


@contextmanager
def bar() -> Iterator[Callable[[str, float, float], None]]:
    """Takes a text, the work done and the work in all. It shows only in a terminal."""
    console = Console(stderr=True)
    columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("starting", total=None)
        # Rich stops the clock of a task that is ever complete, and a sweep can plan more runs.
        yield lambda text, done, total: progress.update(task, description=text, completed=done, total=total + 1e-9)


@contextmanager
def progress_bar(model: CrowdModel) -> Iterator[tuple[Callable[[CrowdModel], None], Callable[[int, int], None]]]:
    """A bar that is full when everyone has left or the time is up, whichever comes first; and again for more seeds."""
    people = len(model.space.people)
    with bar() as show:

        def advance(model: CrowdModel) -> None:
            done = max(1 - model.remaining / people, model.elapsed / model.setup.run.duration)
            text = f"{model.elapsed:.0f} s simulated, {model.remaining:,} of {people:,} remain"
            show(text if model.running else "writing the results", min(done, 1), 1)

        yield advance, lambda done, seeds: show(f"{done:,} of {seeds:,} seeds", done, seeds)


def outcome(summary: dict[str, Any]) -> str:
    return "\n".join([_ending(summary), *verdicts(summary)])


def _ending(summary: dict[str, Any]) -> str:
    people, time = f"{summary['people']:,}", f"{summary['simulated_time']:g} s"
    if summary["evacuation_time"] is not None:
        exits = ", ".join(f"{name}: {count:,}" for name, count in summary["exits"].items())
        if sheltered := [
            f"{shelter.where} ({', '.join(f'{name}: {count:,}' for name, count in summary[kind.key].items() if count)})"
            for kind, shelter in SHELTERS.items()
            if summary.get(shelter.headcount)
        ]:
            return (
                f"After {summary['evacuation_time']:.1f} s, {sum(summary['exits'].values()):,} of {people} people had "
                f"left ({exits}). The others have no way out, and wait {' and '.join(sheltered)}."
            )
        return f"All {people} people left in {summary['evacuation_time']:.1f} s ({exits})."
    if summary["status"] == "done":
        return f"{people} people walked for {time}."
    if summary["status"] == "incapacitated":
        return f"After {time}, {summary['remaining']:,} of {people} people are incapacitated, and never left."
    if summary["status"] == "stuck":
        places = "".join(
            f"\n  {group['people']:,} at {at(group['x'], group['y'])}"
            + (f" on {group['floor']!r}" if "floor" in group else "")
            for group in summary["stuck"][:10]
        )
        who = f"{sum(group['people'] for group in summary['stuck']) or summary['remaining']:,} of {people} people"
        return f"Stopped at {time}, as nobody made progress (run.stuck_after). {who} are stuck:{places}"
    return f"{summary['remaining']:,} of {people} people had not left at the time limit of {time} (run.duration)."


def spread(runs: pd.DataFrame) -> str:
    if unfinished := int((runs["status"] != "done").sum()):
        return f"On {unfinished} of {len(runs)} seeds, people remained or the run failed; see seeds.csv."
    times = runs["evacuation_time"]
    if times.isna().any():  # an endless floor
        return f"seeds.csv has the figures of {len(runs)} seeds."
    return f"On {len(runs)} seeds it took {times.min():.1f} to {times.max():.1f} s; the mean is {times.mean():.1f} s."


def show_catalogue() -> None:
    catalogue: dict[str, dict[str, Any]] = {
        "Scenario": BUILT_IN,
        "Walking model": WALKING_MODELS,
        "Exit choice": EXIT_CHOICES,
    }
    for title, entries in catalogue.items():
        _show([title, ""], [[name, (entry.__doc__ or "").splitlines()[0]] for name, entry in entries.items()])
    print("Profiles:", ", ".join(offered_profiles()))


def show_parameters(model: str) -> None:
    if model not in WALKING_MODELS:
        raise ScenarioError(f"There is no walking model {model!r}. {choices(model, WALKING_MODELS)}")
    header, *rows = parameter_rows(WALKING_MODELS[model].parameters_class, WALKING_MODELS[model].presets)
    _show(header, [[cell.replace("*", "") for cell in row] for row in rows])


def show_sweep(results: "SweepResults", figure: str) -> None:
    rows = results.means[results.means["figure"] == figure].drop(columns=["figure", "sd"])
    print(f"{figure}, with the 95% confidence interval of its mean:")
    show_table(rows.astype(dict.fromkeys(results.keys, str)))
    if len(changes := results.differences[results.differences["figure"] == figure]):
        print(f"The difference from {changes['baseline'].iloc[0]}, on the same seeds:")
        show_table(changes.drop(columns=["figure", "baseline"]).astype(dict.fromkeys(results.keys, str)))
    for error, count in results.runs["error"].value_counts().items():
        print(f"{count} runs failed: {error}")
    if "mean_wait" in results.runs:  # an earlier release's sweep has none
        waits, inside = (results.runs[key].astype(float) for key in ("mean_wait", "mean_travel_time"))
        if count := int((waits > NOTABLE_SHARE * inside).sum()):
            print(f"In {count} runs people waited long to enter. mean_time_from_due counts that; travel times do not.")
    if results.imprecise:
        print(f"In {results.imprecise} cases the interval did not get as narrow as asked.")


def show_table(table: pd.DataFrame) -> None:
    def written(value: Any) -> str:
        return "" if pd.isna(value) else f"{value:.2f}" if isinstance(value, float) else str(value)

    _show(list(table), [list(map(written, row)) for row in table.itertuples(index=False)])


def _show(header: list[str], rows: list[list[str]]) -> None:
    table = Table(*(Column(Text(name), overflow="fold") for name in header), box=box.SIMPLE_HEAD)
    table.columns[0].no_wrap = all(len(row[0]) < 30 for row in rows)
    for row in rows:
        table.add_row(*map(Text, row))
    Console(markup=False).print(table)
