"""CAD drawings."""

import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import ezdxf
import shapely
from ezdxf.document import Drawing
from ezdxf.filemanagement import dxf_stream_info
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.path import from_hatch, make_path

from crowd_abm.inputs.limits import DEEPEST_NESTING, FARTHEST, MOST_ENTITIES, MOST_VERTICES, within
from crowd_abm.inputs.notes import counted, note
from crowd_abm.inputs.outlines import even_odd
from crowd_abm.inputs.sketch import METRES_PER_UNIT, Layers, Stroke
from crowd_abm.inputs.text import decode, unicode_form
from spaces.errors import ScenarioError

FLATNESS = 0.005  # m by which a chord may miss its curve
CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE"}
FILLS = {"HATCH", "MPOLYGON"}
REMARKS = {"TEXT", "MTEXT", "ATTDEF", "ATTRIB", "DIMENSION", "LEADER", "MULTILEADER", "IMAGE", "POINT", "VIEWPORT"}

logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(content: bytes, layers: Layers, unit: str | None) -> list[Stroke]:
    try:
        document = _load(content)
        within(MOST_ENTITIES, _size(document, document.modelspace(), {}, 0), "entities", "Export fewer layers.")
        return _strokes(list(_laid_out(document.modelspace(), "0", layers)), layers, _scale(document, unit))
    except ScenarioError:
        raise
    except Exception as error:  # on a damaged file ezdxf raises nearly anything
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise ScenarioError(f"this is not a whole DXF drawing: {cause}. Export it again.") from None


def _load(content: bytes) -> Drawing:
    if content.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(content))
    if re.match(rb"AC\d{4}", content):
        raise ScenarioError("this is a DWG drawing. Export it as DXF.")
    # Loading is slow, so the group codes that start an entity and a point are counted first.
    for code, limit, what in [(b"0", MOST_ENTITIES, "entities"), (b"10", 4 * MOST_ENTITIES, "points")]:
        count = sum(content.count(b"\n%3s%s" % (code, end)) for end in (b"\n", b"\r"))
        within(limit, count, what, "Export fewer layers.")
    if not unicode_form(content):  # unlike other files, a DXF names its code page
        page = dxf_stream_info(io.StringIO(content.decode("latin-1"), newline=None)).encoding
        content = content.decode(page, "replace").encode()
    lines = decode(content, "it").strip().split("\n")
    return ezdxf.read(io.StringIO("".join(line.rstrip() + "\n" for line in lines)))


def _scale(document: Drawing, unit: str | None) -> float:
    if unit:
        return METRES_PER_UNIT[unit]
    if not document.units:
        note("the drawing does not say its unit, so it was taken as metres. If that is wrong, give --unit.")
        return 1.0
    if not (factor := ezdxf.units.METER_FACTOR[document.units]):
        raise ScenarioError(f"its unit, number {document.units}, is unknown. Give --unit.")
    # ezdxf's own factors for inches and feet are rounded.
    return min([*METRES_PER_UNIT.values(), 1 / factor * (1 + 1e-6)], key=lambda exact: abs(exact * factor - 1))


def _size(document: Drawing, entities: Iterable, sizes: dict[str, int], depth: int) -> int:
    """How many entities there would be with all blocks laid out, found without laying them out."""
    within(DEEPEST_NESTING, depth, "or more levels of blocks", "A block may contain itself; explode it.")
    total = 0
    for entity in entities:
        total += 1
        if entity.dxftype() == "INSERT":
            if (name := entity.dxf.name) not in sizes:
                if (block := document.blocks.get(name)) is None or block.block_record.is_xref:
                    raise ScenarioError(f"the block {name!r} is missing, or in another file. Bind it into the drawing.")
                sizes[name] = _size(document, block, sizes, depth + 1)
            total += (sizes[name] + 1) * max(1, entity.dxf.row_count) * max(1, entity.dxf.column_count)
    return total


def _laid_out(entities: Iterable, outer: str, layers: Layers) -> Iterator[tuple[str, Any]]:
    """Each entity with its layer. In a block, one on layer 0 or without a role of its own takes the insert's."""
    for entity in entities:
        layer = ezdxf.decode_dxf_unicode(entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0")
        if layer == "0" or (layers.role_of(outer) and not layers.role_of(layer)):
            layer = outer
        if entity.dxftype() == "INSERT":
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _laid_out(insert.virtual_entities(skipped_entity_callback=_note_skipped), layer, layers)
        elif entity.dxftype() == "MLINE":
            yield from _laid_out(entity.virtual_entities(), layer, layers)
        elif entity.dxftype() not in REMARKS:
            yield layer, entity


def _note_skipped(entity: Any, reason: str) -> None:
    if entity.dxftype() not in REMARKS:
        note(f"a {entity.dxftype()} in a block was left out: {reason}.")


def _strokes(entities: list[tuple[str, Any]], layers: Layers, scale: float) -> list[Stroke]:
    drawn = sorted({layer for layer, _ in entities})
    layers.check_against(drawn)
    roles = {layer: layers.role_of(layer) for layer in drawn}
    if (fallback := layers.floor_layer(drawn)) is not None:
        roles[fallback] = "floor"
    if unused := [layer for layer in drawn if not roles[layer]]:
        note(f"layers not used: {', '.join(unused[:40])}. `--layer ROLE=NAME` gives one a role.")
    strokes, vertices, unread = [], 0, Counter[str]()
    for layer, entity in entities:
        if not (role := roles[layer]):
            continue
        kind = entity.dxftype()
        if kind not in CURVES | FILLS or (kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)):
            unread[kind] += 1
            continue
        lines = [_flattened(path, scale) for path in (from_hatch(entity) if kind in FILLS else [make_path(entity)])]
        vertices += sum(map(len, lines))
        within(MOST_VERTICES, vertices, "or more vertices", "Simplify the drawing.")
        lines = [line for line in lines if len(line) > 1]
        if kind in FILLS:
            strokes.append(Stroke(role, even_odd([shapely.Polygon(line) for line in lines if len(line) > 3])))
        else:
            strokes += [Stroke(role, shapely.LineString(line)) for line in lines]
    for kind, count in unread.items():
        note(f"{counted(count, kind)} cannot be read, and left out. Explode such objects into lines.")
    return strokes


def _flattened(path: Any, scale: float) -> list[tuple[float, float]]:
    if not all(point.magnitude * scale < FARTHEST for point in path.control_vertices()):
        raise ScenarioError(f"every coordinate must be a number within {FARTHEST:.0e} m of the origin. Check --unit.")
    points = islice(path.flattening(FLATNESS / scale, segments=2), MOST_VERTICES + 1)
    return [(round(point.x * scale, 6), round(point.y * scale, 6)) for point in points]
