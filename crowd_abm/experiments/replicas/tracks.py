"""A recording as each person's track, with its floor and the places at which it is measured."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from crowd_abm.experiments.analysis.places import measuring_places, open_recording
from crowd_abm.experiments.analysis.recordings import Recording
from crowd_abm.inputs.notes import counted
from crowd_abm.inputs.text import in_any_case
from spaces.errors import ResultsError
from spaces.kernels.jit import Array

BESIDE = 0.3  # m of floor that are taken to lie beside a track
NARROWEST_OBSTACLE = 0.6  # m; a narrower strip that nobody walked on is taken as floor
MARGIN = 0.02  # m; a head that leans over a wall is put so far inside it
FAR_OFF, MOST_FAR_OFF = 0.5, 0.05  # with a greater share of the positions so many metres off it, a floor is wrong
MOST_SAMPLES = 200_000


@dataclass(frozen=True)
class Tracks:
    """People are numbered from 0, and time runs from the first frame. On a periodic floor, x runs on past its end."""

    name: str
    recording: Recording
    floor: shapely.Geometry
    area: shapely.Geometry
    line: shapely.Geometry
    notes: list[str]
    ids: Array  # in the recording
    first_frames: Array
    counts: Array  # of frames
    points: Array  # of one person after the other

    @property
    def fps(self) -> float:
        return self.recording.trajectories.frame_rate

    @property
    def everyone(self) -> Array:
        return np.arange(len(self.ids))

    @cached_property
    def starts(self) -> Array:
        return self.first_frames / self.fps

    @cached_property
    def ends(self) -> Array:
        return (self.first_frames + self.counts - 1) / self.fps

    @cached_property
    def _offsets(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    def in_view(self, time: float) -> Array:
        return np.flatnonzero((self.starts <= time + 1e-9) & (time - 1e-9 <= self.ends))

    def positions(self, people: Array, time: Array | float) -> Array:
        """Give where people are, or NaN for those who are out of view."""
        frames, last = time * self.fps - self.first_frames[people], self.counts[people] - 1
        before = np.clip(frames, 0, last).astype(int)
        here, there = (self.points[self._offsets[people] + frame] for frame in (before, np.minimum(before + 1, last)))
        is_seen = (frames > -1e-6) & (frames < last + 1e-6)
        return np.where(is_seen[:, None], here + (there - here) * (frames - before)[:, None], np.nan)

    def velocities(self, people: Array, time: float, seconds: float) -> Array:
        """Give them over the last seconds, or for a newcomer over the next."""
        before, now, after = (self.positions(people, time + lapse) for lapse in (-seconds, 0, seconds))
        return np.nan_to_num(np.where(np.isnan(before), after - now, now - before)) / seconds

    def metres_walked(self) -> Array:
        """Measure each track, in steps of a second so that swaying does not count."""
        times = (np.r_[np.arange(start, end), end] for start, end in zip(self.starts, self.ends, strict=True))
        tracks = (self.positions(np.full(len(own), person), own) for person, own in enumerate(times))
        return np.array([np.linalg.norm(np.diff(track, axis=0), axis=1).sum() for track in tracks])

    def on_the_floor(self, points: Array) -> Array:
        """Wrap points round a periodic floor, and move those that lie in a wall out of it."""
        points, west = points.copy(), self.floor.bounds[0]
        if period := self.recording.period:
            points[:, 0] = west + (points[:, 0] - west) % period
        off = ~shapely.contains_xy(self._inner, points)
        points[off] = shapely.get_coordinates(shapely.shortest_line(shapely.points(points[off]), self._inner))[1::2]
        return points

    def moments(self, interval: float, most_people: int, most: int = MOST_SAMPLES) -> Array:
        """Pick times, evenly and on multiples of an interval, that show about so many people in all."""
        times = np.arange(0, self.ends.max() + 1e-9, interval)
        heads = np.sort(self.starts).searchsorted(times + 1e-9) - np.sort(self.ends).searchsorted(times - 1e-9)
        times = times[heads > 0]
        count = np.clip(len(times) * most_people // heads.sum(), min(3, len(times)), min(most, len(times)))
        return times[((np.arange(count) + 0.5) * len(times) / count).astype(int)]

    @cached_property
    def _inner(self) -> shapely.Geometry:
        return self.floor.buffer(-MARGIN)


def read_tracks(source: str | Path, *, as_fallbacks: bool = False, **options: Any) -> Tracks:
    """Read what `analyse` reads, with its options. With `as_fallbacks`, a file's own unit and rate come before them."""
    source, notes = in_any_case(Path(source)), list[str]()
    if as_fallbacks and (options.get("unit") or options.get("fps")):
        with suppress(ResultsError):
            return read_tracks(source, **options | {"unit": None, "fps": None})
    recording, given = open_recording(source, notes, **options)
    rows = recording.trajectories.data.sort_values(["id", "frame"])
    points = rows[["x", "y"]].to_numpy(float, copy=True)
    sample = points[:: 1 + len(points) // MOST_SAMPLES]
    if (floor := recording.floor) is None:
        floor = _floor_around(rows)
        notes.append(
            f"With no --floor, the floor is inferred: it reaches {BESIDE} m beyond where anyone walked. "
            "Unused floor is missing from it, and so is any wall that is thinner than 1 m and has tracks on both sides."
        )
    elif (share := 1 - shapely.intersects_xy(floor.buffer(FAR_OFF), sample).mean()) > MOST_FAR_OFF:
        raise ResultsError(f"{source}: {share:.0%} of its positions lie off the floor. Check --floor and --unit.")
    ids, firsts, counts = np.unique(rows["id"], return_index=True, return_counts=True)
    if recording.period:
        points[:, 0] = np.concatenate(
            [np.unwrap(x, period=recording.period) for x in np.split(points[:, 0], firsts[1:])]
        )
    if (again := len(ids) - recording.people) > 0:
        notes.append(f"Whoever comes back into view is taken for a new person, {counted(again, 'time')} in all.")
    area, line = measuring_places(given, recording, floor, guessed := list[str]())
    if guessed:
        area, line = (shapely.transform(shape, lambda xy: xy.round(2)) for shape in (area, line))
        area = area.convex_hull
        notes.append(f"Figures are taken where the crowd was: in {area.wkt}, and at {line.wkt}.")
    first_frames = rows["frame"].to_numpy()[firsts]
    name = source.resolve().name
    return Tracks(name, recording, floor, area, line, notes, ids, first_frames - first_frames.min(), counts, points)


def nearest_distances(positions: pd.DataFrame) -> Array:
    """Measure for each row how far away the nearest other person is in its frame; infinity if there is none."""
    points = positions[["x", "y"]].to_numpy()
    apart = np.ptp(points, axis=0).sum() + 1  # frames are stacked so far apart that nobody meets another's people
    stacked = np.c_[points, positions["frame"].to_numpy() * 2 * apart]
    return KDTree(stacked).query(stacked, [2], distance_upper_bound=apart)[0][:, 0]


def _floor_around(rows: pd.DataFrame) -> shapely.Geometry:
    tracks = (own[["x", "y"]].to_numpy() for _, own in rows.groupby("id"))
    lines = shapely.simplify([shapely.LineString(np.r_[own, own[-1:]]) for own in tracks], 0.05)
    closing = NARROWEST_OBSTACLE / 2
    wide = shapely.union_all(shapely.buffer(lines, BESIDE + closing, quad_segs=4))
    return shapely.set_precision(wide.buffer(-closing).simplify(0.05), 0.01)
