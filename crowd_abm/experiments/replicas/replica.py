"""A scenario that repeats a recording: its people enter when and where they did, and make for where they left."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.hierarchy import ClusterNode, linkage, to_tree

from crowd_abm.experiments.replicas.tracks import Tracks, read_tracks
from crowd_abm.inputs.notes import counted
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.tables import MEAN_SPEED
from spaces.continuous.movement import TOP_SPEED
from spaces.errors import ResultsError
from spaces.kernels.jit import Array

WIDEST_BREAK, THICKEST = 1.0, 0.6  # m; the ends of tracks make one exit if they lie in such a strip
MOST_EXITS, MOST_ENDS = 40, 2000
ROAMING = 3.0  # m that anyone may add to their way by shuffling in a queue
EXIT_MARGIN = 0.1  # m
STRIDE = 1.0  # s over which a speed is taken
FREE_AHEAD, FREE_ASIDE = 2.0, 0.5  # m; with nobody in such a lane before them, a person chooses their own speed
LEAST_FREE = 1.0  # s of that which tell someone's desired speed
SLOWEST = 0.3  # m/s; whoever is slower stands, for whatever reason


@dataclass(frozen=True)
class Replica:
    """`people` has a row for each track, with the columns of a list of people, and perhaps a direction."""

    tracks: Tracks
    people: pd.DataFrame
    scenario: Scenario


def scenario_from_recording(
    source: str | Path, *, floor: Any = None, unit: str | None = None, fps: float | None = None
) -> Scenario:
    """Make a scenario that repeats a trajectory file or a results folder. Its `notes` say what was guessed."""
    return replica_of(read_tracks(source, floor=floor, unit=unit, fps=fps)).scenario


def replica_of(tracks: Tracks) -> Replica:
    everyone, notes = tracks.everyone, list(tracks.notes)
    starts, ends = tracks.positions(everyone, tracks.starts), tracks.positions(everyone, tracks.ends)
    people = pd.DataFrame(tracks.on_the_floor(starts), columns=["x", "y"]).assign(time=tracks.starts)
    exits, own = dict[str, Any](), _own_people(tracks)
    people["speed"] = _desired_speeds(tracks, notes) if own is None else own["desired_speed"].to_numpy()
    if tracks.recording.period:
        people["direction"] = np.where(ends[:, 0] >= starts[:, 0], "east", "west")
    elif own is not None and tracks.recording.results:
        exits = {table.name: table.shape.geometry for table in tracks.recording.results.scenario().exits}
        people["exit"] = own["exit"].to_numpy()
        notes.append("Only the floor, the exits and the people are repeated: no gates, waypoints, groups or delays.")
    else:
        exits, people["exit"] = _exits_at(tracks, starts, ends, notes)
    duration = tracks.ends.max() if tracks.recording.period else np.ceil(2 * tracks.ends.max() + 60)
    data = {
        "name": tracks.name,
        "notes": notes,
        "run": {"duration": float(duration)},
        "floor": {"walkable": tracks.floor, "periodic": bool(tracks.recording.period)},
        "exits": [{"name": name, "shape": shape} for name, shape in exits.items()],
        "measurements": [{"name": "area", "shape": tracks.area}, {"name": "line", "shape": tracks.line}],
        "crowds": crowd_tables(people),
    }
    return Replica(tracks, people, Scenario.from_dict(data))


def crowd_tables(people: pd.DataFrame) -> list[dict[str, Any]]:
    """List people as one crowd, or on a periodic floor as one for each direction, east first."""
    if "direction" not in people:
        return [{"name": "recorded", "people": people.round(3).to_csv(index=False)}]
    return [
        crowd_tables(own.drop(columns="direction"))[0] | {"name": way, "direction": way}
        for way, own in people.groupby("direction")
    ]


def _own_people(tracks: Tracks) -> pd.DataFrame | None:
    """Give the rows of people.csv, for a whole run of ours on one floor."""
    results = tracks.recording.results
    if (
        not results
        or tracks.recording.departures is None
        or results.scenario().stairs
        or len(results.scenario().floors) > 1
    ):
        return None
    return results.people().set_index("id").loc[tracks.ids]


def _desired_speeds(tracks: Tracks, notes: list[str]) -> Array:
    """Take each person's usual speed while the way ahead is free. Nobody wants less than they often reach."""
    samples = []
    for time in np.arange(STRIDE / 2, tracks.ends.max(), STRIDE / 2):
        people = tracks.in_view(time)
        before, here, after = (
            tracks.positions(people, time + lapse) @ (1, 1j) for lapse in (-STRIDE / 2, 0, STRIDE / 2)
        )
        samples.append(np.c_[people, abs(after - before) / STRIDE, _are_free(here, after - before)])
    table = pd.DataFrame(np.concatenate([np.empty((0, 3)), *samples]), columns=["person", "speed", "is_free"]).dropna()
    free = table.query("is_free > 0 and speed > @SLOWEST").groupby("person")["speed"]
    seen = free.median()[free.size() * STRIDE / 2 >= LEAST_FREE].reindex(tracks.everyone)
    if seen.count() < len(seen) / 4:  # in such a crowd a clear lane is a passing gap, for which nobody speeds up
        seen[:] = np.nan
    usual = seen.median() if seen.count() else MEAN_SPEED
    if unseen := int(seen.isna().sum()):
        source = "the median of the others" if seen.count() else "a usual value"
        notes.append(
            f"{unseen:,} of {len(seen):,} people are not seen to walk freely, so their desired speed is a guess: "
            f"{usual:.2f} m/s, which is {source}, or more if they walked faster."
        )
    reached = table.groupby("person")["speed"].quantile(0.9).reindex(tracks.everyone)
    return np.fmax(seen.fillna(usual), reached).clip(upper=TOP_SPEED).to_numpy()


def _are_free(places: Array, steps: Array) -> Array:
    """Tell who has nobody in the lane before them. Places and steps are complex numbers."""
    one, other = shapely.STRtree(points := shapely.points(places.real, places.imag)).query(
        points, "dwithin", FREE_AHEAD
    )
    offsets = (places[other] - places[one]) * np.exp(-1j * np.angle(steps[one]))
    return ~np.isin(np.arange(len(places)), one[(offsets.real > 0) & (abs(offsets.imag) < FREE_ASIDE)])


def _exits_at(tracks: Tracks, starts: Array, ends: Array, notes: list[str]) -> tuple[dict[str, Any], list[str]]:
    """Draw exits where the tracks end, and give each person theirs."""
    have_left = tracks.ends < tracks.ends.max()
    if have_left.sum() < len(ends) / 4:  # too few to go by
        have_left[:] = True
    if not np.linalg.norm(ends - starts, axis=1).max() > WIDEST_BREAK:
        raise ResultsError(f"{tracks.name}: nobody in it walks as far as {WIDEST_BREAK:g} m. Check --unit.")
    if roaming := int((tracks.metres_walked() > 2 * np.linalg.norm(ends - starts, axis=1) + ROAMING).sum()):
        notes.append(
            f"{roaming:,} of {len(ends):,} people walk over twice as far as from their start to their end. "
            "Unless walls force that on them, as they do not in a loop, they are repeated wrongly."
        )
    ends = tracks.on_the_floor(ends)
    shapes = _shapes_around(ends[have_left][:: 1 + have_left.sum() // MOST_ENDS])
    distances = shapely.distance(shapely.points(ends)[:, None], shapes)
    # Whoever is still on their way at the end takes the nearest exit that they have come closer to.
    distances[~have_left] += 1e6 * (distances > shapely.distance(shapely.points(starts)[:, None], shapes))[~have_left]
    notes.append(
        f"The exits are drawn where the tracks end, in {counted(len(shapes), 'place')}. "
        "Whatever held people up beyond the view is missing, and so is any stop or detour of their own."
    )
    names = [f"exit {number + 1}" for number in range(len(shapes))]
    return dict(zip(names, shapes, strict=True)), [names[number] for number in distances.argmin(axis=1)]


def _shapes_around(ends: Array) -> list[shapely.Geometry]:
    """Split the ends at their widest breaks, until each part is a strip. Scattered ends get a coarser measure."""
    ends = np.r_[ends, ends[:1]]  # a lone point has no tree
    tree, scale = to_tree(linkage(ends, "single")), 1.0

    def strips(scale: float) -> Iterator[shapely.Geometry]:
        waiting: list[ClusterNode] = [tree]
        while waiting:
            node = waiting.pop()
            hull = shapely.MultiPoint(ends[node.pre_order()]).convex_hull
            if node.dist <= WIDEST_BREAK * scale and hull.buffer(-THICKEST * scale / 2).is_empty:
                yield shapely.set_precision(hull.buffer(EXIT_MARGIN, quad_segs=1), 0.01)
            else:
                waiting += [node.left, node.right]

    while len(shapes := list(strips(scale))) > MOST_EXITS:
        scale *= 1.3
    return shapes
