"""How much of a door people can walk through: its opening, less the frame and whatever does not open."""

from dataclasses import replace

import numpy as np
import shapely

from crowd_abm.inputs.buildings.doorway import Doorway
from crowd_abm.inputs.buildings.ifc.elements import Element
from crowd_abm.inputs.buildings.ifc.meshes import section
from crowd_abm.inputs.notes import Doubt, note
from spaces.kernels.jit import Array

NARROWEST_DOOR = 0.45  # m
SMALLEST_DRUM = 1.5  # m across a revolving door
WIDEST_JAMB = 0.15  # m
BOTTOM_RAIL = 0.08  # m up a door, where even a glazed leaf is solid
SHOULDER = 1.45  # m up a door, above its handles
PROUD = 0.005  # m by which a jamb stands out from the leaf
MULLION = 0.02  # m by which a post between two panels stands out from both
SAMPLE = 0.005  # m between the places at which a door's thickness is measured
USUAL = 0.6  # of a door's width is no thicker than its leaf
Span = tuple[float, float]


def clear_opening(doorway: Doorway, door: Element) -> Doorway:
    """Narrow a doorway to its clear width. Where the shape and the properties differ, the narrower counts."""
    half, kind = doorway.width / 2, door.door_kind
    if kind.revolves or _is_a_drum(doorway, door):
        note(
            Doubt(
                f"{doorway.name!r} looks like a revolving door, and was taken as a gap of half its "
                f"{doorway.width:.1f} m. One that turns passes fewer people: give it a `capacity`."
            )
        )
        return _between(doorway, (-half / 2, half / 2), (-half, half))
    if door.has_a_body:
        outer, inner = _frame(doorway, door)
    else:
        outer = inner = _centred((-half, half), kind.overall_width)
    inner = min(inner, _centred(outer, outer[1] - outer[0] - 2 * kind.lining), key=np.ptp)
    shares = np.array(kind.opens) if kind.axis @ doorway.along >= 0 else 1 - np.array(kind.opens[::-1])
    stated, drawn = tuple(inner[0] + shares * np.ptp(inner)), _leaf_beside_posts(doorway, door, inner)
    leaf = drawn if np.ptp(drawn) <= np.ptp(stated) + SAMPLE else stated
    if np.ptp(leaf) < np.ptp(inner) - WIDEST_JAMB:
        note("doors with a fixed panel or a post count only with the leaf that opens.")
    if kind.clear_width >= NARROWEST_DOOR:  # a smaller one is in the wrong unit
        leaf = _centred(leaf, kind.clear_width)
    return _between(doorway, leaf, outer)


def _between(doorway: Doorway, clear: Span, outer: Span) -> Doorway:
    middle = doorway.middle + (clear[0] + clear[1]) / 2 * doorway.along
    frame = max(clear[0] - outer[0], outer[1] - clear[1])
    return replace(doorway, middle=middle, width=float(clear[1] - clear[0]), frame=float(frame))


def _centred(span: Span, most: float) -> Span:
    spare = max(0.0, span[1] - span[0] - most) / 2
    return span[0] + spare, span[1] - spare


def _is_a_drum(doorway: Doorway, door: Element) -> bool:
    """Tell whether a door's body reaches about as far to the front and to the back as to the sides."""
    deep = (shapely.get_coordinates(door.hull) - doorway.middle) @ doorway.through
    return door.has_a_body and doorway.width > SMALLEST_DRUM and min(-deep.min(), deep.max()) > doorway.width / 3


def _cut(doorway: Doorway, door: Element, height: float) -> tuple[Array, Array]:
    """Give the ends of the lines of a level section, along the doorway and through it."""
    cut = section(door.triangles, door.bottom + height) - doorway.middle
    return cut @ doorway.along, cut @ doorway.through


def _frame(doorway: Doorway, door: Element) -> tuple[Span, Span]:
    """Find a door's ends, and the faces of its jambs: the parts near the ends that stand out from the leaf."""
    half, (across, deep) = doorway.width / 2, _cut(doorway, door, BOTTOM_RAIL)
    if not len(across) or np.ptp(across) < NARROWEST_DOOR:
        return (-half, half), (-half, half)
    start, end = max(across.min(), -half), min(across.max(), half)
    places = np.linspace(start, end, 41)[1:-1]
    probe = places[_thickness(across, deep, places).argsort(kind="stable")[int(USUAL * len(places))]]
    leaf = deep[(across.min(axis=1) <= probe) & (probe <= across.max(axis=1))]
    proud = across[(deep < leaf.min(initial=np.inf) - PROUD) | (deep > leaf.max(initial=-np.inf) + PROUD)]
    left = proud[proud < start + WIDEST_JAMB].max(initial=start)
    right = proud[proud > end - WIDEST_JAMB].min(initial=end)
    return (start, end), (left, right)


def _leaf_beside_posts(doorway: Doorway, door: Element, inner: Span) -> Span:
    """Pick the bay with the thickest panel, if posts divide a door. A side light is thinner than a leaf."""
    places = np.arange(inner[0] + SAMPLE / 2, inner[1], SAMPLE)
    if not door.has_a_body or len(places) * SAMPLE < NARROWEST_DOOR:
        return inner
    low, high = (_thickness(*_cut(doorway, door, height), places) for height in (BOTTOM_RAIL, SHOULDER))
    # The stiles of a glazed leaf stand out from its glass, but not from its bottom rail.
    is_post = np.minimum(low, high) > np.quantile(low, USUAL) + MULLION
    ends = np.flatnonzero(np.diff(np.r_[True, is_post, True])).reshape(-1, 2)
    bays = [(first, last) for first, last in ends.tolist() if (last - first) * SAMPLE > WIDEST_JAMB]
    if len(bays) < 2:
        return inner
    wide = [bay for bay in bays if (bay[1] - bay[0]) * SAMPLE >= NARROWEST_DOOR] or bays
    first, last = max(wide, key=lambda bay: (round(float(np.median(low[slice(*bay)])), 3), bay[1] - bay[0]))
    return inner[0] + first * SAMPLE, min(inner[1], inner[0] + last * SAMPLE)


def _thickness(across: Array, deep: Array, places: Array) -> Array:
    """Measure how thick a section is at some places along it."""
    with np.errstate(all="ignore"):
        share = (places[:, None] - across[:, 0]) / (across[:, 1] - across[:, 0])
        depth, crosses = deep[:, 0] + share * (deep[:, 1] - deep[:, 0]), (share >= 0) & (share <= 1)
    return np.maximum(depth.max(1, initial=-np.inf, where=crosses) - depth.min(1, initial=np.inf, where=crosses), 0.0)
