"""A floor plan from a file of any format, with the exits and crowd areas that are drawn in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import shapely
from shapely import affinity

from crowd_abm.inputs.limits import WIDEST_FLOOR
from crowd_abm.inputs.messages import about
from crowd_abm.inputs.notes import at, counted, note, notes_about
from crowd_abm.inputs.outlines import SLIP, THIN_WALL, as_walls, enclosures, even_odd, filled, indoors, joined, valid
from crowd_abm.inputs.sketch import LAYER_NAMES, METRES_PER_UNIT, Layers, Stroke
from crowd_abm.inputs.text import decode
from crowd_abm.inputs.wkt import parse_wkt, wkt_in
from spaces.errors import ScenarioError
from spaces.kernels.geometry import parts

DRAWINGS = (".dxf", ".dwg", ".geojson", ".json")
PLAUSIBLE = (3.0, 1000.0)  # m along a plan's longer side
SMALLEST_ROOM = 4.0  # m2; anything smaller that walls close off is a column or a shaft
NARROWEST_DOOR = 0.5  # m
Named = list[tuple[str, shapely.Geometry]]


@dataclass(frozen=True)
class FloorPlan:
    floor: shapely.Geometry
    exits: Named
    crowds: Named


def read_plan(
    content: bytes, name: str, layers: Mapping[str, str | Sequence[str]] | None = None, unit: str | None = None
) -> FloorPlan:
    if unit is not None and unit not in METRES_PER_UNIT:
        raise ScenarioError(f"--unit: must be one of {', '.join(METRES_PER_UNIT)}, not {unit!r}.")
    with about(name), notes_about(name):
        strokes = [stroke for stroke in _strokes(content, name, Layers(layers or {}), unit) if stroke.shape.length]
        if not strokes:
            raise ScenarioError("it has no lines or polygons.")
        doubt = _doubt_size(strokes, unit)
        try:
            return _assemble(strokes)
        except (ScenarioError, shapely.errors.GEOSException) as error:
            cause = error if isinstance(error, ScenarioError) else f"its lines cannot be combined ({error})."
            raise ScenarioError(f"{doubt} As it is, {cause}" if doubt else str(cause)) from None


def _strokes(content: bytes, name: str, layers: Layers, unit: str | None) -> list[Stroke]:
    """The readers are imported late, as their libraries are slow to load."""
    suffix = PurePath(name).suffix.lower()
    if suffix in (".dxf", ".dwg"):
        from crowd_abm.inputs.dxf import read_dxf

        return read_dxf(content, layers, unit)
    text = decode(content, "it")
    if suffix in DRAWINGS or text.lstrip().startswith("{"):
        from crowd_abm.inputs.geojson import read_geojson

        return read_geojson(text, layers, unit)
    layers.check_against([])
    shape, faults = parse_wkt(wkt_in(text))
    for fault in faults:
        note(f"repaired: {fault}.")
    shape = affinity.scale(shape, *[METRES_PER_UNIT[unit or "m"]] * 2, origin=(0, 0))
    kinds = {"floor": shapely.Polygon, "walls": shapely.LineString}
    return [Stroke(role, part) for role, kind in kinds.items() for part in parts(shape, kind)]


def _doubt_size(strokes: list[Stroke], unit: str | None) -> str:
    west, south, east, north = shapely.total_bounds([stroke.shape for stroke in strokes])
    side, (least, most) = max(east - west, north - south), PLAUSIBLE
    if least <= side <= most:
        return ""
    cure = "Check that it is not in degrees" if side < 0.1 and not unit else "Check the unit"
    doubt = (
        f"the plan is {east - west:,.6g} by {north - south:,.6g} m, an implausible size for a building. "
        f"{cure}; --unit takes {', '.join(METRES_PER_UNIT)}."
    )
    if side > WIDEST_FLOOR:
        raise ScenarioError(doubt)
    note(doubt)
    return doubt


def _assemble(strokes: list[Stroke]) -> FloorPlan:
    drawn = {role: [stroke.shape for stroke in strokes if stroke.role == role] for role in LAYER_NAMES}
    polygons = {role: parts(shapely.GeometryCollection(drawn[role]), shapely.Polygon) for role in drawn}
    lines = {role: [shape for shape in drawn[role] if isinstance(shape, shapely.LineString)] for role in drawn}
    exits, crowds = (_places(role, strokes) for role in ("exits", "crowds"))
    outlines, loose = enclosures(lines["floor"])
    blocks, thin = enclosures(lines["obstacles"])
    floor = valid([*polygons["floor"], even_odd(outlines)])
    _note_swallowed(polygons["floor"])
    if loose and floor.area < 0.5 * shapely.GeometryCollection(loose).convex_hull.area:
        floor, loose = shapely.Polygon(), lines["floor"]  # the outline is open, and what is closed stands inside it
    walls = valid([*polygons["walls"], as_walls([joined(lines["walls"]), *loose, *thin])])
    if floor.is_empty:
        floor = indoors(walls | as_walls([shape for _, shape in exits if not shape.area]))
        exits = exits or _openings(floor, walls)
    elif strays := [line for line in (*loose, *thin) if line.intersects(floor)]:
        note(f"{counted(len(strays), 'loose line')} taken as thin wall, one at {at(*strays[0].coords[0])}.")
    floor = _without_cavities(floor - valid([*polygons["obstacles"], *blocks]), walls, exits + crowds)
    if floor.is_empty:
        raise ScenarioError("it encloses no floor. Close the outline of the floor or the outer walls.")
    return FloorPlan(floor, exits, crowds)


def _places(role: str, strokes: list[Stroke]) -> Named:
    """Exits or crowd areas: named ones as they are, and loose lines put together."""
    own = [stroke for stroke in strokes if stroke.role == role]
    whole = [
        s for s in own if isinstance(s.shape, shapely.Polygon | shapely.MultiPolygon) or (s.name and role == "exits")
    ]
    outlines, loose = enclosures([stroke.shape for stroke in own if stroke not in whole])
    places = [(s.name, s.shape if isinstance(s.shape, shapely.LineString) else valid([s.shape])) for s in whole]
    places += [("", valid([outline])) for outline in outlines]
    if role == "exits":
        places += [("", line) for line in loose]
    elif loose:
        note(f"{counted(len(loose), 'line')} for crowds enclosing nothing left out, one at {at(*loose[0].coords[0])}.")
    return [(name, shape) for name, shape in places if shape.length]


def _note_swallowed(polygons: list[shapely.Polygon]) -> None:
    shapes = shapely.make_valid(polygons)
    if len(polygons) > 1 and len(inner := shapely.STRtree(shapes).query(shapes, "contains_properly")[1]):
        note(
            f"{counted(len(inner), 'polygon')} inside another counted as floor, one at "
            f"{at(*polygons[inner[0]].exterior.coords[0])}. Make an obstacle a hole, or give it the role obstacles."
        )


def _openings(floor: shapely.Geometry, walls: shapely.Geometry) -> Named:
    gaps = parts(shapely.line_merge(filled(floor).boundary - walls.buffer(THIN_WALL / 10)), shapely.LineString)
    if doors := [("", gap.simplify(SLIP)) for gap in gaps if gap.length > NARROWEST_DOOR]:
        note(f"no exit is drawn, so {counted(len(doors), 'opening')} in the outer walls became exits.")
    return doors


def _without_cavities(floor: shapely.Geometry, walls: shapely.Geometry, places: Named) -> shapely.Geometry:
    """Take the walls out, and what they close off: the inside of a wall drawn by its two faces, or of a column."""
    pieces = sorted(parts(floor - walls, shapely.Polygon), key=shapely.area, reverse=True)
    used = shapely.GeometryCollection([shape for _, shape in places])

    def is_room(piece: shapely.Polygon) -> bool:
        roomy = not piece.buffer(-NARROWEST_DOOR / 2).is_empty
        return roomy and (piece.area >= SMALLEST_ROOM or any(piece.intersects(shape) for shape in used.geoms))

    return shapely.union_all(pieces[:1] + [piece for piece in pieces[1:] if is_room(piece)])
