"""Put the report together from a results folder."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from crowd_abm.document.storeys import in_full
from crowd_abm.features.registry import FEATURES, SHELTERS, verdicts
from crowd_abm.measures.breakdown import end_times
from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report import pictures
from crowd_abm.report.animation import film, smoke_of, smoke_shots
from crowd_abm.report.plan_drawing import Keep, PlanDrawing, colour
from crowd_abm.report.rendering import STYLE, Renderer
from crowd_abm.report.sections.assumptions import all_inputs, assumptions
from crowd_abm.report.sections.first_page import first_page
from crowd_abm.report.sections.floors import building_part
from crowd_abm.report.sections.outcomes import MOST_JAMS, jam_chart, spread, time_tables
from crowd_abm.report.templates import write_page
from crowd_abm.report.words import is_evacuation
from crowd_abm.results.folder import REPORT, TRAJECTORIES, Results
from crowd_abm.results.trajectories import read_first_frame
from crowd_abm.scenario.scenario import Scenario

# What the report shows of a large run, so that the file stays a few megabytes.
MOST_TRACKS = 500
MOST_BOTTLENECKS = 20
FEW_FLOORS = 4
MOST_ANIMATED = 10_000
MOST_POSITIONS = 700_000
MOST_LINES = 6
SERIES = {
    "state:": ("Pace states", "share of people"),
    "line:": ("Crossings of measurement lines", "people"),
    "density:": ("Density in measurement areas", "people/m²"),
    "door:": ("Use of each door", "people who have passed"),
    "exit:": ("Use of each exit", "people who have left"),
}
STILL_INSIDE = "(had not left)"


def write_report(results: Results, executor: Executor | None = None) -> None:
    renderer = Renderer(executor)
    parts = report_parts(results, lambda _, figure: renderer.data_url(figure), with_sketches=True)
    write_page(results.folder / REPORT, "report", **parts)


def report_parts(results: Results, keep: Keep, with_sketches: bool = False) -> dict[str, Any]:
    """Gather all that the template needs, and hand each picture to `keep`.

    `with_sketches` draws the floors that a tall building's page folds away more plainly.
    """
    summary, scenario, seeds = results.summary(), results.scenario(), results.seeds()
    people, series, cells = results.people().set_index("id"), results.timeseries(), results.heat_map()
    plans, busiest = PlanDrawing.of_each_floor(scenario), summary.get("bottlenecks", [])[:MOST_BOTTLENECKS]
    sample, jams = _sample(results, scenario, plans, people), summary.get("jams", [])[:MOST_JAMS]
    shown = list(plans)
    if with_sketches and len(plans) > FEW_FLOORS:
        shown[1:-1] = [replace(plan, is_sketch=True) for plan in plans[1:-1]]
    with matplotlib.rc_context(STYLE):
        return {
            "title": summary["name"],
            "summary": summary,
            "scenario": scenario,
            "is_evacuation": is_evacuation(scenario) and not people["due_time"].any(),
            "assumed": assumptions(scenario, summary["crowd_abm_version"], summary["agent_classes"]),
            "first": first_page(
                scenario,
                plans,
                summary.get("costliest_places", []),
                summary["people"],
                1 if seeds is None else len(seeds),
                keep,
            ),
            "verdicts": verdicts(summary),
            "inputs": all_inputs(scenario),
            "shelters": [shelter for kind, shelter in SHELTERS.items() if summary.get(kind.key)],
            "sheltered": {kind: shelter for kind, shelter in SHELTERS.items() if summary.get(shelter.headcount)},
            "sections": {
                after: [f"{feature.name}/report.html.jinja" for feature in FEATURES if feature.report_after == after]
                for after in ("times", "crowding")
            },
            "drawn": {name: keep(name, figure) for own in FEATURES for name, figure in own.pictures(results, plans)},
            "times": time_tables(summary, people),
            "spread": None if seeds is None else spread(seeds, scenario),
            "jams": jams,
            "jam_chart": keep("jams", jam_chart(jams, summary["simulated_time"])) if len(jams) > 1 else None,
            "waiting": summary.get("waiting_to_enter", {}),
            "charts": {title: keep(title, figure) for title, figure in _charts(summary, series).items()},
            "bottlenecks": busiest,
            "sustained": pictures.SUSTAINED,
            "heat_map": None if cells is None else keep("heat map", pictures.heat(plans[0], cells)),
            "maps": sample,
            "plans": {
                floor: {name: keep(f"{name} {floor if len(plans) > 1 else ''}", drawn[name]) for name in drawn}
                for floor, drawn in _floor_pictures(shown, results, people, busiest, sample)
            },
            "building": building_part(results, keep) if len(plans) > 1 else None,
        }


def _charts(summary: dict[str, Any], series: pd.DataFrame) -> dict[str, Figure]:
    counts = {"remaining": "remaining"}
    if (series["inside"] != series["remaining"]).any():
        counts = {"remaining": "inside or yet to come", "inside": "inside"}
    if summary.get("waiting_to_enter", {}).get("people"):
        counts["outside"] = "waiting to enter"
    drawn = {
        "People remaining": pictures.over_time(series, counts, "people"),
        "Mean speed": pictures.over_time(series.iloc[1:], {"mean_speed": ""}, "m/s"),
    }
    done = {column: column.removeprefix("activity:") for column in series if column.startswith("activity:")}
    if len(done := {column: name for column, name in done.items() if series[column].max() > 0}) > 1:
        drawn["What people are doing"] = pictures.over_time(series, done, "share of those inside")
    of_features = {key: chart for feature in FEATURES for key, chart in feature.charts(summary).items()}
    for prefix, (title, label) in (SERIES | of_features).items():
        meant = (column for column in series if column == prefix or (prefix[-1] == ":" and column.startswith(prefix)))
        if columns := {column: column.removeprefix(prefix) for column in meant}:
            if len(columns) > MOST_LINES and prefix == "door:":
                columns = {column: columns[column] for column in series[list(columns)].max().nlargest(MOST_LINES).index}
                title = f"Use of the {MOST_LINES} busiest doors"
            drawn[title] = pictures.over_time(series, columns, label)
    return drawn


@dataclass(frozen=True)
class Sample:
    """As many of the frames and people as the report has room for."""

    coloured_by: str
    groups: list[str]
    group_of: pd.Series
    every_track: int
    every_person: int
    tracks: pd.DataFrame
    positions: pd.DataFrame
    frames: int
    film: dict[str, Any]

    @property
    def legend(self) -> list[tuple[str, str]]:
        return [(name, colour(index)) for index, name in enumerate(self.groups)]


def _sample(results: Results, scenario: Scenario, plans: list[PlanDrawing], people: pd.DataFrame) -> Sample | None:
    fps, summary = results.fps, results.summary()
    if fps is None:
        return None
    by, groups, group_of = colour_groups(scenario, list(summary["exits"]), people)
    rows = summary["person_seconds"] * fps
    every_track, every_person = math.ceil(len(people) / MOST_TRACKS), math.ceil(len(people) / MOST_ANIMATED)
    every_frame = max(1, math.ceil(rows / every_person / MOST_POSITIONS))
    positions = results.trajectories(every_frame=every_frame, every_person=every_person)
    if positions.empty:
        return None
    track_frames = max(1, math.ceil(rows / every_track / MOST_POSITIONS))
    is_the_same = (track_frames, every_track) == (every_frame, every_person)
    tracks = positions if is_the_same else results.trajectories(every_frame=track_frames, every_person=every_track)
    frames = (int(summary["simulated_time"] * fps) - read_first_frame(results.folder / TRAJECTORIES)) // every_frame + 1
    movie = film(plans, positions, every_frame, fps, people.assign(colour=group_of.map(groups.index)))
    movie["smoke"] = smoke_shots(smoke_of(scenario), plans, summary["simulated_time"])
    return Sample(by, groups, group_of, every_track, every_person, tracks, positions, frames, movie)


def _floor_pictures(
    plans: list[PlanDrawing],
    results: Results,
    people: pd.DataFrame,
    busiest: list[dict[str, Any]],
    sample: Sample | None,
) -> Iterator[tuple[str, dict[str, Figure]]]:
    """By floor, from the last to the first. A tall building's floors get only the pictures that matter most."""
    summary, cells = results.summary(), results.level_of_service()
    for plan in plans[::-1]:

        def on_it(table: pd.DataFrame, column: str = "floor", floor: str = plan.name) -> pd.DataFrame:
            return table[table[column] == floor] if len(plans) > 1 else table

        drawn = {"service": pictures.service(plan, on_it(cells), summary["level_of_service"]["cell_size"])}
        inside = on_it(people[np.isnan(end_times(people))], "last_floor")
        if summary["status"] in NOT_EMPTIED and len(inside):
            drawn["remaining"] = pictures.remaining(plan, inside)
        if (
            len(busiest) > 1
            and len(plans) <= FEW_FLOORS
            and any(r.get("floor", plan.name) == plan.name for r in busiest)
        ):
            drawn["bottlenecks"] = pictures.bottlenecks(plan, busiest)
        if sample:
            drawn["tracks"] = pictures.tracks(plan, on_it(sample.tracks), sample.group_of, sample.groups)
        if sample and len(plans) <= FEW_FLOORS:
            positions = on_it(sample.positions)
            positions = positions[positions["connector"].isna()] if len(plans) > 1 else positions
            drawn["density"] = pictures.density(plan, positions, sample.frames / sample.every_person)
        yield plan.name, drawn


def colour_groups(scenario: Scenario, exits: list[str], people: pd.DataFrame) -> tuple[str, list[str], pd.Series]:
    """Colour by exit where people had a choice of them or a table has many trips, and by crowd otherwise."""
    crowds = in_full(scenario).crowds
    if len(exits) < 2 or (all(crowd.exit for crowd in crowds) and len(crowds) <= max(len(exits), len(scenario.crowds))):
        return "crowd", [crowd.name for crowd in crowds], people["crowd"]
    names = exits + [STILL_INSIDE] * int(people["exit"].isna().any())
    return "exit", names, people["exit"].fillna(STILL_INSIDE)
