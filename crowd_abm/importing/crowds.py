"""The crowds of an imported plan. Their counts are guesses, from a density."""

from collections.abc import Iterator
from typing import NamedTuple

import shapely

from crowd_abm.findings import Kind
from crowd_abm.importing.pruning import Reach
from crowd_abm.importing.tables import Data, digits, is_one_floor, on
from crowd_abm.inputs.buildings.areas import pieces
from crowd_abm.inputs.buildings.plan import BuildingPlan, Level, distinct, listed
from crowd_abm.inputs.notes import Doubt, Guess, counted, note
from crowd_abm.inputs.wkt import to_wkt

DENSITIES = {"drawing": 0.5, "map": 0.2, "model": 0.2}  # people/m2: in an area drawn for a crowd, and in any room
MOST_GUESSED = 500  # people on a floor that has no crowd areas
SMALLEST_ROOM = 2.0  # m2
STANDING_ROOM = 0.1  # m2 in which a body's centre can be
LEFT_EMPTY = "with no way out in the plan left empty"
NO_ROOM = "no room for people has a way out, so the people were put in the corridors and the like that have one."


class Crowd(NamedTuple):
    name: str
    level: Level
    area: shapely.Geometry
    people: int


def drawn_crowds(plan: BuildingPlan, density: float | None, guess: bool) -> Iterator[Crowd]:
    usual = DENSITIES[plan.source]
    for level in plan.levels:
        for room in level.rooms:
            yield Crowd(room.name, level, room.area, max(1, round((density or usual) * (room.area & level.floor).area)))
        if guess and not level.rooms:
            area = level.floor.area
            people = max(1, round(density * area) if density else min(MOST_GUESSED, round(usual * area / 2)))
            whose, name = ("the plan", "everyone") if is_one_floor(plan) else (level.name, level.name)
            note(f"{whose} has no crowd area, so {people} people were spread over the whole floor.")
            yield Crowd(name, level, level.floor.envelope, people)


def room_crowds(plan: BuildingPlan, density: float, reach: Reach) -> list[Crowd]:
    """One for each room that is meant for people. Those with no way out have a count of 0."""
    crowds, shut_in, passed, spare = [], list[Crowd](), [], []
    for level in plan.levels:
        for room in level.rooms:
            if room.area.area < SMALLEST_ROOM:
                continue
            crowd = Crowd(room.name, level, room.area, max(1, round(density * room.area.area), room.people))
            if room.people > round(density * room.area.area):
                note("where the model states more people for a room than the density gives, its count was taken.")
            has_a_way = (room.area & reach[level]).area >= STANDING_ROOM
            if not room.for_people:
                passed.append(room.name)
                spare += [crowd] * has_a_way
            elif has_a_way:
                crowds.append(crowd)
            elif (room.area & level.floor).area >= SMALLEST_ROOM:
                shut_in.append(crowd)
    note(Guess(f"the numbers of people are guesses, from {density:g} people/m². Set your own, and delete this note."))
    if not crowds:
        note(Doubt(NO_ROOM))
        crowds = spare or [
            Crowd("everyone", level, area.envelope, max(1, round(density * area.area)))
            for level, area in reach.items()
            if pieces(area)
        ]
    elif passed:
        note(
            f"nobody starts in {counted(len(passed), 'room')} named like a corridor, store or shaft: {listed(passed)}."
        )
    if shut_in:
        names = listed(
            [
                crowd.name
                if len(plan.levels) == 1 or crowd.level.name in crowd.name
                else f"{crowd.name} ({crowd.level.name})"
                for crowd in shut_in
            ]
        )
        plan.mark(
            f"{counted(len(shut_in), 'room')} {LEFT_EMPTY}, so about "
            f"{sum(crowd.people for crowd in shut_in):,} people are missing: {names}.",
            [(crowd.level, crowd.area) for crowd in shut_in],
            Kind.NO_WAY,
        )
    return crowds + [crowd._replace(people=0) for crowd in shut_in]


def crowd_tables(plan: BuildingPlan, crowds: list[Crowd]) -> list[Data]:
    return [
        {"name": name, **on(plan, crowd.level), "count": crowd.people, "area": to_wkt(crowd.area, digits(plan))}
        for name, crowd in zip(distinct((crowd.name for crowd in crowds), "crowd"), crowds, strict=True)
    ]


def notes_that_hold(data: Data) -> list[str]:
    """Bring an imported scenario's notes on empty rooms up to date with the people who have been added since."""
    notes = data.get("notes", [])
    if not (stale := next((text for text in notes if LEFT_EMPTY in text), None)):
        return notes
    drawn = [crowd | {"area": shapely.from_wkt(crowd["area"], "ignore")} for crowd in data["crowds"] if "area" in crowd]

    def is_empty(room: Data) -> bool:
        others = [own["area"] for own in drawn if own["count"] and own.get("floor") == room.get("floor")]
        return not shapely.contains(room["area"], shapely.point_on_surface(others)).any() if others else True

    empty = [room["name"] for room in drawn if not room["count"] and is_empty(room)]
    if stale.startswith(f"{counted(len(empty), 'room')} "):
        return notes
    fresh = [f"{counted(len(empty), 'room')} {LEFT_EMPTY}, so people are missing: {listed(empty)}."] * bool(empty)
    return fresh + [text for text in notes if text not in (stale, NO_ROOM)]
