"""What can be wrong between a fire and a plan."""

from collections.abc import Iterator

import numpy as np
import shapely

from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import QUANTITIES
from crowd_abm.features.fire.sources.fds import NEAR, REACH
from crowd_abm.features.fire.sources.series import Reading
from crowd_abm.features.fire.sources.typed import covered_by
from crowd_abm.findings import Finding, Kind, warning
from crowd_abm.schema.scenario import CoreTables
from spaces.kernels.jit import Array

OTHER_UNITS = {"millimetres": 1000.0, "centimetres": 100.0, "inches": 39.37, "feet": 3.281}  # to a metre
ALIKE = 0.12  # the share by which two sizes may differ
SLIVER = 1.0  # m2 of unknown air that is not worth a finding
LOW = 0.25  # m under head height, from which a slice is named
LEAST_O2 = 1.0  # %; less looks like a fraction


def check_fire(setup: CoreTables, field: HazardField) -> Iterator[Finding]:
    for index, hazard in enumerate(setup.hazards):
        if not len(covered_by(hazard, field.squares)):
            problem = (
                f"{hazard.name!r} covers none of the floor's squares of {field.squares.size:g} m. Move or widen it."
            )
            yield Finding(Kind.MISPLACED, f"hazards.{index}.area", problem)
        if hazard.o2 and 0 < max(hazard.o2) < LEAST_O2:
            yield warning(Kind.ASSUMED, f"hazards.{index}.o2", "this is in per cent, of which clear air has 20.9.")
    if field.files and field.fire.source:
        key = f"fire.{field.fire.source[0]}"
        yield from _check_place(key, field, field.files)
        if field.read:
            yield from _check_contents(key, field, field.files, setup.run.duration)


def extent_of(boxes: Array) -> shapely.Geometry:
    return shapely.union_all(shapely.box(*boxes[:, 0, :2].T, *boxes[:, 1, :2].T))


def _check_place(key: str, field: HazardField, files: Reading) -> Iterator[Finding]:
    squares, extent = field.squares, extent_of(files.boxes)
    is_inside = shapely.contains_xy(extent.buffer(REACH, join_style="mitre"), squares.spots)
    is_unknown, cause = field.known_until < 0, _likely_cause(field, extent, squares.area_of(~is_inside) > SLIVER)
    if not is_inside.any():
        yield Finding(Kind.MISPLACED, key, f"the fire lies wholly off the plan. {cause or 'Check its `offset`.'}")
        return
    if (outside := squares.area_of(~is_inside)) > SLIVER:
        problem = f"{outside:,.0f} m² of the plan lie outside the fire, so the air there is unknown. {cause}"
        yield warning(Kind.MISPLACED, key, problem.strip(), squares.shape_of(~is_inside))
    elif cause:
        yield warning(Kind.MISPLACED, key, cause)
    is_unknown &= is_inside
    has_air = np.isin(np.arange(len(squares)), np.concatenate([[], *(series.squares for series in field.read)]))
    for number, storey in enumerate(squares.atlas.structure.storeys):
        if (own := is_unknown & (squares.surfaces == number)).any() and not has_air[squares.surfaces == number].any():
            z = storey.elevation + field.fire.height - field.fire.offset[2]
            lacking = "compartment at" if field.fire.cfast else f"slice within {NEAR:g} m of"
            problem = f"{storey.name!r} has no {lacking} head height, which is at z = {z:g} m. Its air is unknown."
            yield Finding(Kind.MISPLACED, key, problem, squares.shape_of(own), is_error=not field.read)
            is_unknown &= ~own
    if (area := squares.area_of(is_unknown)) > SLIVER:
        problem = (
            f"within the fire, some or all of the air is unknown on {area:,.0f} m². That is so on a stair with no "
            "slice near head height, and where the fire has a wall and the plan has none."
        )
        yield warning(Kind.MISPLACED, key, problem, squares.shape_of(is_unknown))


def _likely_cause(field: HazardField, extent: shapely.Geometry, is_astray: bool) -> str:
    """Compare the sizes of the fire and the plan, to tell other units or an offset."""
    plan, fire = np.reshape(field.squares.atlas.bounds, (2, 2)), np.reshape(extent.bounds, (2, 2))
    ratios = np.diff(plan, axis=0)[0] / np.diff(fire, axis=0)[0]
    spans = "The fire spans x {:g} to {:g} and y {:g} to {:g}".format(*fire.T.ravel().round(2))
    for unit, factor in OTHER_UNITS.items():
        for whose, ratio in {"plan": ratios / factor, "fire": ratios * factor}.items():
            if (abs(ratio - 1) < ALIKE).all():
                return f"{spans}, so the {whose} seems to be in {unit}. Both must be in metres."
    if not is_astray:
        return ""
    if (abs(ratios - 1) < ALIKE).all():
        offset = ", ".join(f"{own:zg}" for own in np.add(field.fire.offset, [*(plan - fire).mean(axis=0), 0]).round(2))
        return f"{spans}. That is the plan's size, so it seems to be offset: try `offset = [{offset}]`."
    return f"{spans}. If it is offset from the plan, give an `offset`."


def _check_contents(key: str, field: HazardField, files: Reading, duration: float) -> Iterator[Finding]:
    if field.missing:
        words = ", ".join(QUANTITIES[name].words for name in field.missing)
        problem = f"these are missing at head height, and so are left out of the doses and the margin: {words}."
        yield warning(Kind.ASSUMED, key, problem)
    if (
        files.levels is not None
        and (lowest := np.nanmin(files.levels[field.squares.is_on_a_floor], initial=np.inf)) < field.fire.height - LOW
    ):
        problem = f"a slice {lowest:.3g} m above the floor stands for {field.fire.height:g} m. Smoke comes later there."
        yield warning(Kind.ASSUMED, key, problem)
    ends = sorted(series.times[-1] for series in field.read)
    if ends[0] < duration:
        others = f", though some of its files go on until {ends[-1]:.4g} s" * bool(ends[-1] > ends[0] + 1)
        problem = (
            f"the fire ends at {ends[0]:.4g} s{others}. The run may last {duration:g} s, and later air is unknown."
        )
        yield warning(Kind.ASSUMED, key, problem)
