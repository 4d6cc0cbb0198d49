"""A building plan from an indoor map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import shapely

from crowd_abm.inputs.buildings.areas import opened, united
from crowd_abm.inputs.buildings.indoor.levels import DOOR, ON_THE_WALL, SLIVER, Door, floor_and_doors
from crowd_abm.inputs.buildings.indoor.steps import add_stairs
from crowd_abm.inputs.buildings.indoor.tags import things_in
from crowd_abm.inputs.buildings.indoor.things import Thing
from crowd_abm.inputs.buildings.indoor.ways_out import Grounds, sort_doors
from crowd_abm.inputs.buildings.plan import BuildingPlan, Level, Progress, Room, distinct, elevations_of, listed
from crowd_abm.inputs.limits import MOST_FLOORS, within
from crowd_abm.inputs.notes import Doubt, Guess, at, counted, note
from crowd_abm.inputs.plans.geojson import Feature
from crowd_abm.inputs.plans.outlines import enclosures, valid
from spaces.errors import ScenarioError
from spaces.kernels.geometry import parts

AREAS = ("room", "open", "outdoors", "crowd", "building")


def read_indoor(
    features: list[Feature], elevations: Sequence[float], furniture: bool, progress: Progress
) -> BuildingPlan:
    found, names = things_in(features)
    things = list(_with_areas(found))
    if not furniture and (count := sum(thing.role == "furniture" for thing in things)):
        note(Guess(f"{counted(count, 'piece')} of furniture left out. --furniture makes them obstacles."))
        things = [thing for thing in things if thing.role != "furniture"]
    numbers = sorted({level for thing in things if thing.role in ("room", "open") for level in thing.levels})
    if not numbers:
        raise ScenarioError("it has no room or corridor that is a closed outline with a level.")
    if min(map(abs, numbers)) and any(thing.role == "steps" and 0 in thing.levels for thing in things):
        numbers = sorted([*numbers, 0.0])  # the street, which a map of an underground station does not draw
    within(MOST_FLOORS, len(numbers), "levels", "Export one building.")
    titles = distinct((names.get(number) or f"level {number:g}" for number in numbers), "level")
    plan, levels, doors = BuildingPlan("map", []), dict[float, Level](), dict[Level, list[Door]]()
    strays, sealed = [], 0
    for number, title, elevation in zip(numbers, titles, elevations_of(numbers, elevations), strict=True):
        progress(f"drawing {title}", len(levels), len(numbers))
        own = [thing for thing in things if number in thing.levels]
        floor, own_doors, lost = floor_and_doors(own)
        level = levels[number] = Level(title, elevation, floor, rooms=_rooms(own, title), aliases=[f"{number:g}"])
        level.exits, doors[level] = [(thing.name, thing.shape) for thing in own if thing.role == "exit"], own_doors
        lines = shapely.GeometryCollection([door.line for door in own_doors])
        sealed += sum(thing.role == "room" and not thing.shape.dwithin(lines, ON_THE_WALL) for thing in own)
        strays += [(level, thing.shape.buffer(0.3, 2)) for thing in lost]
        plan.obstacles.update(_obstacles(own))
    plan.levels = list(levels.values())
    if sealed:
        rooms = sum(len(thing.levels) for thing in things if thing.role == "room")
        note(f"the map has no door for {sealed:,} of its {counted(rooms, 'room')}. None was made up.")
    _note_doors(plan, things, strays)
    grounds, ground = (
        {level: Grounds(things, number) for number, level in levels.items()},
        levels[min(numbers, key=abs)],
    )
    add_stairs(plan, things, levels, ground, grounds[ground])
    sort_doors(plan, doors, grounds, ground)
    if lifts := sum(thing.role == "lift" or thing.use == "elevator" for thing in things):
        note(f"{counted(lifts, 'lift')} not used. To have one, add [[lifts]].")
    return plan


def _with_areas(things: list[Thing]) -> Iterator[Thing]:
    """Some exporters write a closed outline as a line."""
    unclosed = []
    for thing in things:
        lines = parts(thing.shape, shapely.LineString)
        if thing.shape.area or (thing.role in AREAS and lines):
            area = valid([thing.shape, *enclosures(lines)[0]])
            if area.area:
                yield replace(thing, shape=area)
            elif thing.role != "building":
                unclosed.append(thing.name or f"one at {at(*lines[0].coords[0])}")
        elif thing.role not in AREAS and not thing.shape.is_empty:
            yield thing
    if unclosed:
        note(Doubt(f"{counted(len(unclosed), 'room')} whose outline is not closed left out: {listed(unclosed)}."))


def _rooms(things: Sequence[Thing], level: str) -> list[Room]:
    """Less the smaller rooms inside them. Where crowd areas are drawn, only those have people."""
    drawn = [thing for thing in things if thing.role == "crowd"]
    own = drawn or [thing for thing in things if thing.role in ("room", "open")]
    tree, rooms = shapely.STRtree([thing.shape for thing in own]), []
    for number, thing in enumerate(own):
        inner = [own[n].shape for n in tree.query(thing.shape) if (own[n].shape.area, n) < (thing.shape.area, number)]
        noun = thing.use if thing.use not in ("", "yes") else "corridor" if thing.role == "open" else "room"
        if (area := opened(thing.shape - united(inner), SLIVER).simplify(0.01)).area:
            rooms.append(Room(thing.name or f"{level} {noun} {number + 1}", area, thing.for_people))
    return rooms


def _note_doors(plan: BuildingPlan, things: Sequence[Thing], strays: list) -> None:
    if count := sum(thing.role == "door" and not (thing.width or thing.shape.length) for thing in things):
        note(f"the map gives no width for {counted(count, 'door')}, so {DOOR:g} m was taken.")
    if strays:
        plan.mark(f"{counted(len(strays), 'door')} in the wall of no mapped room or corridor left out.", strays)


def _obstacles(things: Sequence[Thing]) -> Iterator[str]:
    for thing in things:
        if thing.role in ("room", "solid", "furniture"):
            yield (
                "outlines of rooms" if thing.role == "room" else "solid areas" if thing.shape.area else "lines of wall"
            )
