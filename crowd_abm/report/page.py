"""Put the report together from a results folder."""

import math
from typing import Any

import matplotlib
import pandas as pd

from crowd_abm.measures.outcome import NOT_EMPTIED
from crowd_abm.report import pictures
from crowd_abm.report.animation import film
from crowd_abm.report.plan_drawing import STYLE, PlanDrawing, as_data_url, colour
from crowd_abm.report.templates import write_page
from crowd_abm.results.folder import REPORT, Results
from crowd_abm.scenario.scenario import Scenario

# What the report shows of a large run, so that the file stays a few megabytes.
MOST_TRACKS = 500
MOST_BOTTLENECKS = 20
MOST_ANIMATED = 10_000
MOST_POSITIONS = 700_000
SERIES = {
    "state:": ("Pace states", "share of people"),
    "line:": ("Crossings of measurement lines", "people"),
    "density:": ("Density in measurement areas", "people/m²"),
    "door:": ("Use of each door", "people who have passed"),
    "exit:": ("Use of each exit", "people who have left"),
}
STILL_INSIDE = "(had not left)"


def write_report(results: Results) -> None:
    summary, scenario = results.summary(), results.scenario()
    people, series, cells = results.people().set_index("id"), results.timeseries(), results.heat_map()
    plan = PlanDrawing.of(scenario)
    busiest = summary.get("bottlenecks", [])[:MOST_BOTTLENECKS]
    with matplotlib.rc_context(STYLE):
        write_page(
            results.folder / REPORT,
            "report",
            title=summary["name"],
            summary=summary,
            scenario=scenario,
            travel_time=people["travel_time"].mean() if people["travel_time"].count() else None,
            waiting=summary.get("waiting_to_enter", {}),
            charts=_charts(summary, series),
            bottlenecks=busiest,
            bottleneck_map=as_data_url(pictures.bottlenecks(plan, busiest)) if len(busiest) > 1 else None,
            exits=_exit_rows(summary, people),
            service=as_data_url(
                pictures.service(plan, results.level_of_service(), summary["level_of_service"]["cell_size"])
            ),
            remaining=as_data_url(pictures.remaining(plan, people)) if summary["status"] in NOT_EMPTIED else None,
            sustained=pictures.SUSTAINED,
            heat_map=None if cells is None else as_data_url(pictures.heat(plan, cells)),
            maps=_maps(results, scenario, plan, people),
        )


def _charts(summary: dict[str, Any], series: pd.DataFrame) -> dict[str, str]:
    counts = {"remaining": "remaining"}
    if (series["inside"] != series["remaining"]).any():
        counts = {"remaining": "inside or yet to come", "inside": "inside"}
    if summary.get("waiting_to_enter", {}).get("people"):
        counts["outside"] = "waiting to enter"
    drawn = {
        "People remaining": pictures.over_time(series, counts, "people"),
        "Mean speed": pictures.over_time(series.iloc[1:], {"mean_speed": ""}, "m/s"),
    }
    for prefix, (title, label) in SERIES.items():
        if columns := {column: column.removeprefix(prefix) for column in series if column.startswith(prefix)}:
            drawn[title] = pictures.over_time(series, columns, label)
    return {title: as_data_url(figure) for title, figure in drawn.items()}


def _exit_rows(summary: dict[str, Any], people: pd.DataFrame) -> list[dict[str, Any]]:
    last = people.groupby("exit")["exit_time"].max()
    return [
        {"name": name, "count": count, "share": count / summary["people"], "last": last.get(name), "colour": colour(n)}
        for n, (name, count) in enumerate(summary["exits"].items())
    ]


def _maps(results: Results, scenario: Scenario, plan: PlanDrawing, people: pd.DataFrame) -> dict[str, Any] | None:
    """The pictures that need trajectories, from as many frames and people as the report has room for."""
    fps, summary = results.fps, results.summary()
    if fps is None:
        return None
    by, groups, group_of = _groups(scenario, people)
    rows = summary["person_seconds"] * fps
    every_track, every_person = math.ceil(len(people) / MOST_TRACKS), math.ceil(len(people) / MOST_ANIMATED)
    every_frame = max(1, math.ceil(rows / every_person / MOST_POSITIONS))
    sample = results.trajectories(every_frame=every_frame, every_person=every_person)
    if sample.empty:
        return None
    track_frames = max(1, math.ceil(rows / every_track / MOST_POSITIONS))
    tracks = results.trajectories(every_frame=track_frames, every_person=every_track)
    frames = int(summary["simulated_time"] * fps) // every_frame + 1
    looks = people[["radius"]].assign(colour=group_of.map(groups.index))
    return {
        "coloured_by": by,
        "legend": [(name, colour(index)) for index, name in enumerate(groups)],
        "every_track": every_track,
        "every_person": every_person,
        "tracks": as_data_url(pictures.tracks(plan, tracks, group_of, groups)),
        "density": as_data_url(pictures.density(plan, sample, frames / every_person)),
        "film": film(plan, sample, every_frame, fps, looks),
    }


def _groups(scenario: Scenario, people: pd.DataFrame) -> tuple[str, list[str], pd.Series]:
    """Colour by exit where people had a choice of them, and by crowd otherwise."""
    if len(scenario.exits) < 2 or all(crowd.exit for crowd in scenario.crowds):
        return "crowd", [crowd.name for crowd in scenario.crowds], people["crowd"]
    names = [exit_.name for exit_ in scenario.exits] + [STILL_INSIDE] * int(people["exit"].isna().any())
    return "exit", names, people["exit"].fillna(STILL_INSIDE)
