"""Which outer doors, outdoor stairs and gaps are exits. One that may only lead to a balcony is not."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import shapely

from crowd_abm.inputs.buildings.areas import grown, pieces, united
from crowd_abm.inputs.buildings.doorway import SILL, Doorway
from crowd_abm.inputs.buildings.ifc.elements import Model, Nearby
from crowd_abm.inputs.buildings.ifc.flights import approach
from crowd_abm.inputs.buildings.ifc.ground import ONE_FLOOR, Climb
from crowd_abm.inputs.buildings.ifc.outdoors import HIGHEST_STEP, Outdoors
from crowd_abm.inputs.buildings.ifc.stairs import FEWEST_STEPS, End
from crowd_abm.inputs.buildings.ifc.storeys import CRACK, PORCH, Storey
from crowd_abm.inputs.buildings.plan import BuildingPlan, Level, listed
from crowd_abm.inputs.notes import Doubt, Guess, counted, note
from crowd_abm.inputs.plans.openings import outer_gaps
from crowd_abm.inputs.wkt import to_wkt
from spaces.surfaces.connectors import leftwards

PAD = 1.2  # m of ground at the end of an outdoor stair
NARROWEST_GAP = 0.7  # m


class WaysOut:
    """Adds the exits to a plan."""

    def __init__(
        self, model: Model, plan: BuildingPlan, levels: Mapping[Storey, Level], climbs: Sequence[Climb]
    ) -> None:
        self._plan, self._levels = plan, levels
        sides = {door: (storey, storey.outer_side(door)) for storey in levels for door in storey.doorways}
        self._outer = outer = {door: (storey, side) for door, (storey, side) in sides.items() if side}
        self.outdoors = Outdoors(model, list(levels), [storey.elevation for storey, _ in outer.values()])
        self._steps = Nearby(model.of("stair", "slab"))
        self._exits = self._leading_out(outer)
        if not self._exits and not any(self._is_at_steps(door, *on, climbs) for door, on in outer.items()):
            self.outdoors.is_lenient = True
            self._exits = self._leading_out(outer)
        self._pads: list[tuple[Storey, shapely.Geometry]] = []
        for door, (storey, side) in self._exits.items():
            levels[storey].exits.append((door.name, door.line(side * door.depth / 2)))
        self._report({door: storey for door, (storey, _) in outer.items() if door not in self._exits})

    def inner_doors(self, storey: Storey, floor: shapely.Geometry) -> Iterator[Doorway]:
        """Give the doors that are no exits, but for the outer ones that have nothing to stand on before them."""
        for door in (door for door in storey.doorways if door not in self._exits):
            if door not in self._outer or floor.dwithin(_before(door, self._outer[door][1]), CRACK):
                yield door

    def pads(self, storey: Storey) -> Iterator[shapely.Geometry]:
        return (pad - storey.solid for own, pad in self._pads if own is storey)

    def street(self, storey: Storey) -> shapely.Geometry:
        """Give what lies beyond the exits, and is no part of the floor."""
        own = [(door, side) for door, (on, side) in self._exits.items() if on is storey]
        beyond = united(d.box(side * d.depth / 2, side * (d.depth / 2 + PORCH), 0.02) for d, side in own)
        outdoors = pieces(storey.ground - storey.indoors - storey.solid)
        paved = [
            grown(piece, 0.005)
            for piece in outdoors
            if piece.intersects(beyond) or self.outdoors.is_open(storey, piece.representative_point(), has_steps=True)
        ]
        return united([beyond, united(paved) - united(door.passage for door in storey.doorways)])

    def at_stairs(self, outdoor_ends: Iterable[End]) -> None:
        """Put an exit at the end of an outdoor stair that leads to the street, from a gallery or a light well."""
        ends = list(outdoor_ends)
        at_street = [end for end in ends if self._leads_to_the_street(end)]
        for stair in dict.fromkeys(end.stair for end in at_street):
            end, *others = (end for end in at_street if end.stair is stair)
            if others:
                self._plan.stairs.remove(stair)
                note(f"the outdoor {stair.kind} {stair.name!r} lies beyond the exits, and is left out.")
                continue
            line = shapely.LineString(end.edge + end.sign * PAD * leftwards(end.edge))
            self._pads.append((end.storey, approach(end.edge, end.sign, PAD)))
            self._levels[end.storey].exits.append((f"end of {stair.name}", line))
            text = f"the outdoor {stair.kind} {stair.name!r} was given an exit where it reaches the ground."
            self._plan.mark(text, [(self._levels[end.storey], line)])

    def at_gaps(self) -> None:
        """Take gaps in the outer walls as exits, but only if there is no other: a gap may be glass that is missing."""
        found = [(storey, gap) for storey in self._levels for gap in self._gaps(storey)]
        self._pads += [(storey, gap.buffer(SILL, cap_style="flat") & storey.indoors) for storey, gap in found]
        gaps = [(self._levels[storey], gap) for storey, gap in found]
        count = counted(len(gaps), "gap")
        if gaps and not any(level.exits for level in self._levels.values()):
            self._plan.mark(Doubt(f"there is no outer door, so {count} in the outer walls became exits."), gaps)
            for level, gap in gaps:
                level.exits.append(("gap", gap))
        elif gaps:
            shapes = listed([f'"{to_wkt(gap, 2)}" on {level.name}' for level, gap in gaps])
            text = f"{count} in the outer walls, without a door, left shut. To open one, add an exit with its shape: "
            self._plan.mark(f"{text}{shapes}.", gaps)

    def _gaps(self, storey: Storey) -> Iterator[shapely.LineString]:
        if storey.enclosure.is_empty or not (
            storey.doorways or storey.spaces or storey.elevation == self.outdoors.grade
        ):
            return
        for gap in outer_gaps(storey.indoors, united([storey.enclosure, storey.solid]).buffer(CRACK / 10)):
            outside = gap.buffer(PORCH, cap_style="flat") - storey.indoors
            is_open = gap.length >= NARROWEST_GAP and outside.area and storey.ground.dwithin(gap.centroid, SILL)
            if is_open and self.outdoors.is_open(storey, outside.representative_point()):
                yield gap

    def _leading_out(self, outer: Mapping[Doorway, tuple[Storey, int]]) -> dict[Doorway, tuple[Storey, int]]:
        """Pick the doors with open ground before them. A shutter counts only where there is no door beside it."""
        exits = {}
        for door, (storey, side) in outer.items():
            before = _before(door, side)
            has_steps = bool(self._steps.at(before, storey.elevation - HIGHEST_STEP, storey.elevation + ONE_FLOOR))
            if self.outdoors.is_open(storey, before, has_steps):
                exits[door] = storey, side
        return {door: on for door, on in exits.items() if not door.is_shutter} or exits

    def _is_at_steps(self, door: Doorway, storey: Storey, side: int, climbs: Sequence[Climb]) -> bool:
        """Tell whether steps lead on from the deck before a door, so that the exit belongs at their other end."""
        decks = [deck for deck in storey.decks if deck.area.intersects(_before(door, side))]
        own = [c for c in climbs if len(c.steps) >= FEWEST_STEPS and (c.lower in decks or c.upper in decks)]
        return any(not storey.indoors.intersects(climb.area.centroid) for climb in own)

    def _leads_to_the_street(self, end: End) -> bool:
        return self.outdoors.is_open(end.storey, approach(end.edge, end.sign, PAD).centroid)

    def _report(self, aloft: Mapping[Doorway, Storey]) -> None:
        if self._exits:
            if self.outdoors.is_lenient:
                note(Doubt("no outer door has open ground before it, so those nearest to the ground became exits."))
            doors, exits = sum(door.leaves for door in self._exits), len(self._exits)
            note(
                Guess(
                    f"{counted(doors, 'outer door')} became {counted(exits, 'exit')}"
                    f"{', since leaves side by side are one' * (doors > exits)}. "
                    "Delete any that is locked or leads nowhere."
                )
            )
        if aloft:
            shapes = listed([f'"{to_wkt(door.line(), 2)}" on {self._levels[on].name}' for door, on in aloft.items()])
            self._plan.mark(
                f"{counted(len(aloft), 'outer door')} above the ground, below it, fenced in or with a shutter "
                "not taken as exits. "
                f"If one leads to safety, add an exit with its shape: {shapes}.",
                [(self._levels[storey], door.line()) for door, storey in aloft.items()],
            )


def _before(door: Doorway, side: int) -> shapely.Point:
    return shapely.Point(door.middle + side * (door.depth / 2 + PORCH / 2) * door.through)
