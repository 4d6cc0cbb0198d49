"""A run as a GIF or a video."""

import math
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba_array

from crowd_abm.inputs.messages import choices
from crowd_abm.report.animation import SMOKE_COLOURS, smoke_of
from crowd_abm.report.exports.encoding import FILM_RATES, write_film
from crowd_abm.report.page import colour_groups
from crowd_abm.report.pictures import legend
from crowd_abm.report.plan_drawing import COLOURS, PlanDrawing
from crowd_abm.report.rendering import STYLE
from crowd_abm.results.folder import Results
from crowd_abm.saving import replacing
from spaces.errors import CrowdError, ResultsError
from spaces.kernels.jit import Array

FILM_DPI = {".gif": 90, ".mp4": 160, ".webm": 160}
USUAL_LENGTH = 30.0  # s; a longer run is sped up to this, unless a speed is given
MOST_FRAMES = {".gif": 1500, ".mp4": 100_000, ".webm": 100_000}  # a GIF is put together in memory


def save_film(
    results: Results | str | Path,
    path: str | Path,
    *,
    floor: str | None = None,
    speed: float | None = None,
    start: float = 0.0,
    end: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run as a .gif, .mp4 or .webm. `speed` is simulated seconds a second; the usual `floor` is the fullest."""
    results, path = results if isinstance(results, Results) else Results(results), Path(path)
    if (kind := path.suffix.lower()) not in FILM_RATES:
        raise CrowdError(f"{path}: a film's name must end in {', '.join(FILM_RATES)}.")
    if path.exists() and not overwrite:
        raise ResultsError(f"{path} exists already. Give another name, or pass --overwrite.")
    if results.fps is None:
        raise ResultsError(f"{results.folder} has no trajectories to film. Run without --no-trajectories.")
    times, speed = _times(results.summary()["simulated_time"], start, end, speed, kind)
    with matplotlib.rc_context(STYLE), replacing(path) as draft:
        frames = _frames(results, results.fps, _plan(results, floor), times, speed, FILM_DPI[kind])
        write_film(frames, draft, kind)
    return path


def _times(last: float, start: float, end: float | None, speed: float | None, kind: str) -> tuple[Array, float]:
    end = last if end is None else min(end, last)
    if not 0 <= start < end:
        raise CrowdError(f"start and end: give two times, in order, within the run's 0 to {last:g} s.")
    speed = math.ceil((end - start) / USUAL_LENGTH) if speed is None else speed
    if not 0 < speed < math.inf:
        raise CrowdError(f"speed: must be above 0, not {speed:g}.")
    if (count := int((end - start) / speed * FILM_RATES[kind]) + 1) > MOST_FRAMES[kind]:
        raise CrowdError(f"That is {count:,} frames; a {kind} takes up to {MOST_FRAMES[kind]:,}. Raise the speed.")
    return start + np.arange(count) * speed / FILM_RATES[kind], speed


def _plan(results: Results, floor: str | None) -> PlanDrawing:
    plans = {plan.name: plan for plan in PlanDrawing.of_each_floor(results.scenario())}
    if floor is None:
        floor = results.people()["floor"].mode()[0] if len(plans) > 1 else next(iter(plans))
    if floor not in plans:
        raise CrowdError(f"floor: there is no {floor!r}. {choices(floor, plans)}")
    return plans[floor]


def _frames(results: Results, fps: float, plan: PlanDrawing, times: Array, speed: float, dpi: int) -> Iterator[Array]:
    """The plan is drawn once, and the people onto a copy of it for each frame."""
    people, every = results.people().set_index("id"), max(1, int(speed * fps / max(FILM_RATES.values())))
    rows = results.trajectories(every_frame=every)
    caption = f"{plan.name}, " if "floor" in rows else ""
    rows = rows[rows["floor"] == plan.name] if caption else rows
    _, groups, group_of = colour_groups(results.scenario(), list(results.summary()["exits"]), people)
    colours = to_rgba_array(COLOURS)[group_of.map(groups.index).to_numpy() % len(COLOURS)]
    figure, axes, ground = plan.draw()
    smoke, floor = smoke_of(results.scenario()), list(results.summary().get("floors", [plan.name])).index(plan.name)
    veil = smoke and plan.overlay(axes, ground, SMOKE_COLOURS[:1, None], smoke.extent, interpolation="bilinear")
    figure.set_dpi(dpi)
    legend(axes, groups)
    clock, canvas = figure.suptitle(" "), FigureCanvasAgg(figure)
    canvas.draw()
    empty, pixel = canvas.copy_from_bbox(figure.bbox), np.ptp(axes.get_xlim()) / axes.bbox.width
    depths = 2 * np.maximum(people["radius"].to_numpy(), pixel)
    widths = np.maximum(people["shoulder_width"].to_numpy(), depths)
    for time in times.tolist():
        ids, points, headings = _positions_at(rows, time * fps / every, every, plan.period)
        canvas.restore_region(empty)
        if smoke and veil:
            veil.set_data(SMOKE_COLOURS[smoke.at(time)[floor]])
            figure.draw_artist(veil)
        shapes = depths[ids - 1], widths[ids - 1], np.degrees(headings)
        discs = EllipseCollection(*shapes, units="xy", offsets=points, offset_transform=axes.transData)
        axes.add_collection(discs, autolim=False).set(facecolor=colours[ids - 1], linewidth=0)
        clock.set_text(f"{caption}{time:.0f} s" + (f", {speed:g} times as fast" if speed != 1 else ""))
        for artist in (discs, clock):
            figure.draw_artist(artist)
        discs.remove()
        yield np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _positions_at(rows: pd.DataFrame, shot: float, every: int, period: float) -> tuple[Array, Array, Array]:
    """Part of the way from one stored frame to the next."""
    number, share = divmod(shot + 1e-9, 1)
    first, second, third = rows["frame"].searchsorted(every * (number + np.arange(3)))
    now, later = (rows.iloc[part].set_index("id")[["x", "y"]] for part in (slice(first, second), slice(second, third)))
    way = (later.reindex(now.index) - now).fillna(0.0).to_numpy()
    points = now.to_numpy() + share * way * (abs(way[:, :1]) < (period or np.inf) / 2)
    return now.index.to_numpy(), points, rows["heading"].to_numpy()[first:second]
