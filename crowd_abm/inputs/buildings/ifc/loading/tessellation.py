"""From an IFC file to its elements. Only this module and `classes` use IfcOpenShell."""

import os
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import ifcopenshell
import ifcopenshell.geom
import numpy as np
from ifcopenshell.util.placement import get_local_placement
from ifcopenshell.util.unit import calculate_unit_scale

from crowd_abm.inputs.buildings.ifc.elements import Element, Model, Role
from crowd_abm.inputs.buildings.ifc.loading.classes import (
    Entity,
    is_roof,
    kind_of_door,
    name_of,
    role_of,
    use_of,
    whole_of,
)
from crowd_abm.inputs.buildings.plan import Progress, listed
from crowd_abm.inputs.limits import FARTHEST, MOST_ELEMENTS, MOST_TRIANGLES, within
from crowd_abm.inputs.notes import Doubt, Guess, counted, note
from crowd_abm.inputs.plans.sketch import METRES_PER_UNIT
from spaces.errors import ScenarioError
from spaces.kernels.jit import Array

KERNEL = "hybrid-cgal-simple-opencascade"  # ten times as quick as Open CASCADE alone on faceted shapes
ROOTED_CLASS = re.compile(rb"=\s*(\w+)\s*\(\s*'[\w$]{22}'")
SMALLEST_SOLID = 0.25  # m; a socket or a bracket stops nobody


def load_model(path: Path, furniture: bool, unit: str | None, progress: Progress) -> Model:
    file = _open(path)
    _note_foreign_classes(path, file)
    roles = _roles(file, furniture)
    metres = calculate_unit_scale(file)
    stretch = METRES_PER_UNIT[unit] / metres if unit else 1.0
    meshes = _meshes(file, roles, progress)
    for door in (product for product, role in roles.items() if role == "door" and product not in meshes):
        if _opening_of(door) not in meshes and door.ObjectPlacement and door.OverallWidth and door.OverallHeight:
            meshes[door] = _plain_leaf(door) * metres
    elements = {
        product: _element(product, role, meshes[product] * stretch, metres * stretch)
        for product, role in roles.items()
        if product in meshes and not (role == "solid" and np.ptp(meshes[product], axis=(0, 1)).max() < SMALLEST_SOLID)
    }
    shapeless = _link(roles, elements, metres * stretch)
    storeys = [
        (storey, float(get_local_placement(storey.ObjectPlacement)[2, 3]) * metres * stretch)
        for storey in file.by_type("IfcBuildingStorey")
    ]
    zeros = [height - (storey.Elevation or 0.0) * metres * stretch for storey, height in storeys]
    named = [(storey.Name or "", height) for storey, height in storeys]
    return Model([*elements.values(), *shapeless], named, statistics.median(zeros or [0.0]))


def _open(path: Path) -> Any:
    try:
        return ifcopenshell.open(path)
    except ifcopenshell.SchemaError as error:
        raise ScenarioError(f"its version cannot be read ({error}). Export it as IFC 2x3 or IFC 4.") from None
    except (ifcopenshell.Error, OSError, RuntimeError) as error:
        raise ScenarioError(f"this is not a whole IFC model: {str(error)[:200]}. Export it again.") from None


def _note_foreign_classes(path: Path, file: Any) -> None:
    """IfcOpenShell skips an entity whose class is not in the file's schema."""
    schema = ifcopenshell.schema_by_name(file.schema_identifier)
    known = {declaration.name().upper() for declaration in schema.declarations()}
    written = Counter(name.decode().upper() for name in ROOTED_CLASS.findall(path.read_bytes()))
    if foreign := [f"{count:,} {name}" for name, count in written.items() if name not in known]:
        note(Doubt(f"{file.schema} has no such classes, so these are missing from the plan: {listed(foreign)}."))


def _roles(file: Any, furniture: bool) -> dict[Entity, Role]:
    roles = {product: role for product in file.by_type("IfcProduct") if (role := role_of(product))}
    if not furniture and (count := sum(role == "furniture" for role in roles.values())):
        note(Guess(f"{counted(count, 'piece')} of furniture left out. --furniture makes them obstacles."))
        roles = {product: role for product, role in roles.items() if role != "furniture"}
    services = {
        product for product, role in roles.items() if role == "solid" and product.is_a("IfcDistributionElement")
    }
    if len(roles) > MOST_ELEMENTS and services:
        note(Doubt(f"{len(services):,} ducts, pipes and machines are too many to read, and block nobody."))
        roles = {product: role for product, role in roles.items() if product not in services}
    within(MOST_ELEMENTS, len(roles), "building elements", "Export fewer storeys, or only the architecture.")
    return roles


def _element(product: Entity, role: Role, triangles: Array, metres: float) -> Element:
    element = Element(role, name_of(product), triangles, whole_of(product).id(), is_roof(product), product.is_a())
    if role == "door":
        element.door_kind = kind_of_door(product, metres)
    elif role == "space":
        element.use = use_of(product)
    return element


def _opening_of(product: Entity) -> Entity | None:
    return next((link.RelatingOpeningElement for link in product.FillsVoids), None)


def _meshes(file: Any, roles: dict[Entity, Role], progress: Progress) -> dict[Entity, Array]:
    """Cutting openings out of walls would take most of the time, so that is done later, in plan."""
    meshes: dict[Entity, Array] = {}
    wanted = [product for product in roles if product.Representation]
    triangles = 0

    def add(products: list[Entity], with_voids: bool) -> None:
        nonlocal triangles
        for product, mesh in _tessellated(file, products, with_voids):
            if len(mesh) and (abs(mesh) < FARTHEST).all():
                meshes[product], triangles = mesh, triangles + len(mesh)
            within(MOST_TRIANGLES, triangles, "or more triangles", "Export it with less detail.")
            progress(f"reading shapes: {len(meshes):,} of {len(wanted):,}", len(meshes), len(wanted))

    add([product for product in wanted if roles[product] in ("slab", "finish", "stair")], with_voids=True)
    add([product for product in wanted if roles[product] == "opening"], with_voids=False)
    # The wall stays whole where a window is, so that needs no shape.
    wanted = [product for product in wanted if roles[product] != "window" or _opening_of(product) not in meshes]
    add(
        [product for product in wanted if roles[product] not in ("slab", "finish", "stair", "opening")],
        with_voids=False,
    )
    if lost := Counter(product.is_a() for product in wanted if product not in meshes and roles[product] != "terrain"):
        kinds = listed([f"{count:,} {name}" for name, count in lost.most_common()])
        note(
            Doubt(f"{lost.total():,} of {len(wanted):,} shapes cannot be read, and are missing from the plan: {kinds}.")
        )
    return meshes


def _tessellated(file: Any, products: Sequence[Entity], with_voids: bool) -> Iterator[tuple[Entity, Array]]:
    """Turn products into triangles.

    The iterator is quick, but skips shapes without a word. Those are tried again one by one.
    """
    settings = ifcopenshell.geom.settings()
    settings.set("disable-opening-subtractions", not with_voids)
    settings.set("mesher-linear-deflection", 0.01)
    settings.set("no-normals", True)
    waiting = {product.id(): product for product in products}
    with suppress(RuntimeError):
        threads = min(os.cpu_count() or 1, 8)
        shapes = ifcopenshell.geom.iterate(settings, file, threads, include=products, geometry_library=KERNEL)
        for shape in shapes if products else ():
            if shape.id in waiting and len(mesh := _placed(shape)):
                yield waiting.pop(shape.id), mesh
    for product in waiting.values():
        for drawn in product.Representation.Representations:
            with suppress(RuntimeError):
                if drawn.RepresentationIdentifier not in ("Axis", "FootPrint", "Annotation", "Clearance", "Box"):
                    yield product, _placed(ifcopenshell.geom.create_shape(settings, product, drawn))
                    break


def _placed(shape: Any) -> Array:
    matrix = np.reshape(shape.transformation.matrix, (4, 4))
    points = np.frombuffer(shape.geometry.verts_buffer, float).reshape(-1, 3) @ matrix[:3, :3] + matrix[3, :3]
    return points[np.frombuffer(shape.geometry.faces_buffer, np.int32).reshape(-1, 3)]


def _plain_leaf(door: Entity) -> Array:
    """Make a leaf for a door that has only a place and a size. Its width runs along its own x axis."""
    corners = np.array([[(0, 0, 0), (1, 0, 0), (1, 0, 1)], [(0, 0, 0), (1, 0, 1), (0, 0, 1)]])
    matrix = get_local_placement(door.ObjectPlacement)
    return corners * (door.OverallWidth, 0, door.OverallHeight) @ matrix[:3, :3].T + matrix[:3, 3]


def _link(roles: dict[Entity, Role], elements: dict[Entity, Element], metres: float) -> list[Element]:
    """Tell walls of their openings, and those of what fills them. Returns the doors that have only an opening."""
    shapeless, lost = [], []
    for product, element in elements.items():
        if element.role in ("wall", "finish", "solid", "proxy"):
            hosts = (product, whole_of(product), *(link.RelatingObject for link in product.Decomposes))
            voids = {link.RelatedOpeningElement: 0 for host in hosts for link in getattr(host, "HasOpenings", ())}
            element.openings = [elements[void] for void in voids if void in elements]
        elif element.role == "opening":
            element.fillings = [roles.get(link.RelatedBuildingElement, "solid") for link in product.HasFillings]
    for door in (product for product, role in roles.items() if role == "door"):
        opening = elements.get(_opening_of(door))
        if door in elements:
            elements[door].opening = opening
        elif opening:
            shapeless.append(replace(_element(door, "door", opening.triangles, metres), opening=opening))
        else:
            lost.append(name_of(door) or f"#{door.id()}")
    if lost:
        note(f"{counted(len(lost), 'door')} with neither a shape nor an opening left out: {listed(lost)}.")
    return shapeless
