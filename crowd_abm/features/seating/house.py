"""All the blocks of a run, and everyone in them."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from agents.journeys.journeys import Journeys
from crowd_abm.features.groups.feature import Groups
from crowd_abm.features.seating import rows as stages
from crowd_abm.features.seating.aisles import AISLE, LOWEST_STEP, WIDEST_GAP, Aisles, find_aisles, gap_for
from crowd_abm.features.seating.block import Block
from crowd_abm.features.seating.layout import layout_of
from crowd_abm.features.seating.rows import (
    ROOMY,
    SEATWAY,
    SITTER,
    SPACING,
    THRESHOLD,
    Seatways,
    face_the_front,
    move_along_rows,
)
from crowd_abm.features.stops.leading import are_held_up, lead
from crowd_abm.schema.scenario import CoreTables
from spaces.building.walls import NO_DOOR, REACH, SOLID, index_walls
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import GUIDED, LEVEL, STANDING, STEPS
from spaces.kernels.jit import Array
from spaces.routing.network import NONE

MEMORY = 10.0  # s over which people judge how often it is
AT_THE_ROW = 0.5  # m from where people step in, or twice that for someone who can get no nearer
IN_THEIR_SEAT = Reason(Activity.WAITING, GUIDED, "seat", "Sits in their seat.")
IN_THEIR_PLACE = Reason(Activity.WAITING, STANDING, "seat", "Stays in their place before the front row.")
IN_THE_ROW = Reason(Activity.WALKING, GUIDED, "seat", "Edges along their row of seats.")
HELD_IN_THE_ROW = Reason(
    Activity.QUEUEING, GUIDED, "seat", "Waits in their row for a gap in the aisle, or for those ahead."
)


class House:
    def __init__(self, setup: CoreTables, journeys: Journeys, groups: Groups) -> None:
        self._space, self._journeys, self._groups = journeys.space, journeys, groups
        space, self.blocks, first = journeys.space, list[Block](), 0
        self.sitters = space.columns.full(self, np.zeros(1, SITTER), SITTER, name="sitter")
        self._aisle_of = space.columns.full(self, NONE, np.int32)
        self._paces, self._heights = space.columns.full(self, 1.0, float), space.columns.full(self, 0.0, float)
        self._were_solid = space.columns.declare(self, ~space.people["walks_through"], True)
        self._is_leaving = space.columns.full(self, False, bool)  # out of their row, and perhaps still in its aisle
        for number, table in enumerate(setup.seating):
            self.blocks.append(Block(number, table, layout_of(setup, table), first, journeys, groups))
            first += len(self.blocks[-1].layout.seatways)
        self._aisles, self._seatways = self._tabulate()
        self._on_steps, self.wheelchairs_on_steps = np.empty(0, np.int64), set[int]()

    def serve(self, now: float) -> Array:
        """Move people along their rows, and return those who are out of them."""
        space, sitters = self._space, self.sitters
        self._find_aisles()
        rows = space.present[sitters["stage"][space.present] > stages.COMING]
        is_over = np.array([block.may_leave(now) for block in self.blocks])[sitters["block"][rows]]
        sitters["may_leave"][rows] = is_over & ~self._journeys.are_delayed(rows, now + 1e-9)
        stage = sitters["stage"][rows]
        done = rows[(stage == stages.OUT) | ((stage == stages.IN_A_PLACE) & sitters["may_leave"][rows])]
        sitters["stage"][done], space.is_among_seats[done], self._is_leaving[done] = stages.AWAY, False, True
        space.people["walks_through"][done] = ~self._were_solid[done]
        space.ways.locate(done)
        self._groups.reunite(done[~self._journeys.is_away[done]])
        self._note_clearing(now)
        return done

    def direct(self, now: float) -> None:
        space, sitters = self._space, self.sitters
        self._usher(space.present[sitters["stage"][space.present] == stages.COMING], now)
        space.activities.begin(space.present[sitters["stage"][space.present] == stages.IN_A_PLACE], IN_THEIR_PLACE)
        if not len(rows := self._in_rows()):
            return
        rows = rows[np.lexsort((sitters["along"][rows], sitters["seatway"][rows]))]
        self._look_for_gaps(rows)
        before, velocities = sitters["stage"][rows], np.empty((len(rows), 2))
        space.people["walks_through"][rows[(before > stages.STEPPING_IN) & (before < stages.STEPPING_OUT)]] = True
        move_along_rows(rows, sitters, space.people, self._seatways, space.step, velocities)
        after = sitters["stage"][rows]
        space.people["walks_through"][rows[(before == stages.EDGING_OUT) & (after == stages.STEPPING_OUT)]] = False
        sat = rows[(before == stages.SITTING_DOWN) & (after == stages.SEATED)]
        for number in np.unique(sitters["block"][sat]).tolist():
            self.blocks[number].note_seated(sat[sitters["block"][sat] == number], now)
        moves, sits = np.abs(velocities).max(axis=1) > 0.02, after == stages.SEATED
        is_ready = ~self._journeys.are_delayed(rows, now + 1e-9)
        reasons = {IN_THEIR_SEAT: sits & is_ready, IN_THE_ROW: ~sits & moves, HELD_IN_THE_ROW: ~sits & ~moves}
        for reason, who in reasons.items():
            space.activities.begin(rows[who], reason, velocities[who])

    def paces(self, rows: Array) -> Array:
        return self._paces[rows]

    def lay_ground(self) -> None:
        space, people = self._space, self._space.people
        rows = space.present[self._aisle_of[space.present] != NONE]
        off = np.setdiff1d(self._on_steps, rows)
        off = off[people["surface"][off] < len(space.atlas.floor_names)]
        people["ground"][off], people["height"][off] = LEVEL, space.atlas.surfaces["height"][people["surface"][off]]
        has_steps = self._aisles.table["has_steps"][self._aisle_of[rows]]
        people["ground"][rows], people["height"][rows] = np.where(has_steps, STEPS, LEVEL), self._heights[rows]
        self._on_steps = rows
        self.wheelchairs_on_steps.update(rows[has_steps & (people["radius"][rows] > space.radius)].tolist())

    def face_the_front(self) -> None:
        face_the_front(self._in_rows(), self.sitters, self._space.people, self._seatways)

    def reckon_again(self) -> None:
        """Let those in the rows know that a way has opened or shut."""
        space, journeys, rows = self._space, self._journeys, self._in_rows()
        keys = np.c_[self.sitters["block"][rows], space.people["crowd"][rows], journeys.legs[rows]]
        for block, crowd, leg in np.unique(keys, axis=0).tolist():
            own = rows[(keys == (block, crowd, leg)).all(axis=1)]
            self.blocks[block].reckon_onward(own, journeys.itineraries[crowd].targets(leg + 1, space))

    def forget(self, row: int) -> None:
        """Take no more account of someone who is removed, or will never move again."""
        for block in self.blocks:
            block.stop_awaiting(row)
        if self.sitters["stage"][row] == stages.STEPPING_IN:
            self._space.people["door"][row] = NO_DOOR
        self.sitters["stage"][row], self._is_leaving[row] = stages.AWAY, False

    def _in_rows(self) -> Array:
        stage = self.sitters["stage"][self._space.present]
        return self._space.present[(stage > stages.COMING) & (stage < stages.OUT)]

    def _find_aisles(self) -> None:
        space = self._space
        rows = space.present[~space.is_among_seats[space.present]]
        found, (heights, paces) = np.empty(len(rows), np.int32), np.zeros((2, len(rows)))
        find_aisles(rows, space.people, space.columns["gait"], self._aisles, found, heights, paces)
        self._aisle_of[space.present], self._paces[space.present] = NONE, 1.0
        self._aisle_of[rows], self._heights[rows], self._paces[rows] = found, heights, paces

    def _note_clearing(self, now: float) -> None:
        present = self._space.present
        leaving = present[self._is_leaving[present]]
        self._is_leaving[leaving] = self._aisle_of[leaving] != NONE
        in_rows = np.bincount(
            self.sitters["block"][present[self.sitters["stage"][present] != stages.AWAY]], minlength=len(self.blocks)
        )
        in_aisles = np.bincount(self.sitters["block"][leaving], minlength=len(self.blocks))
        for block, sitting, walking in zip(self.blocks, in_rows.tolist(), in_aisles.tolist(), strict=True):
            is_empty = len(block.rows) and block.to_come <= 0 and not sitting
            block.rows_clear_at = np.fmin(block.rows_clear_at, now) if is_empty else np.nan
            block.clear_at = np.fmin(block.clear_at, now) if is_empty and not walking else np.nan

    def _look_for_gaps(self, rows: Array) -> None:
        space, table, sitters = self._space, self._seatways.table, self.sitters
        used = np.unique(sitters["seatway"][rows[sitters["may_leave"][rows]]])
        if not len(used):
            return
        stepping = rows[sitters["stage"][rows] == stages.STEPPING_OUT]
        passing = space.present[~space.is_among_seats[space.present]]
        bodies = space.positions(passing[~np.isin(passing, self._journeys.incapacitated)])  # those will leave no gap
        bodies = np.concatenate([bodies, table["landings"][sitters["seatway"][stepping], sitters["end"][stepping]]])
        nearest = KDTree(bodies, balanced_tree=False).query(table["landings"][used], distance_upper_bound=WIDEST_GAP)[0]
        table["is_free"][used] = is_free = nearest >= table["gap"][used, None]
        table["free_share"][used] += space.time_step / MEMORY * (is_free - table["free_share"][used])

    def _usher(self, rows: Array, now: float) -> None:
        """Lead those who are coming along their aisle, and let them into their row one at a time."""
        if not len(rows := rows[~self._journeys.are_delayed(rows, now + 1e-9)]):
            return
        space, table, sitters = self._space, self._seatways.table, self.sitters
        seatways, ends = sitters["seatway"][rows], sitters["end"][rows]
        spots = table["landings"][seatways, ends]
        for slot in np.flatnonzero(seatways == NONE).tolist():
            spots[slot] = self.blocks[sitters["block"][rows[slot]]].places[int(sitters["seat"][rows[slot]])]
        metres = lead(space, rows, spots[:, None])[1]
        is_there = metres < AT_THE_ROW * (1 + are_held_up(space, rows))
        is_there &= (seatways == NONE) | (self._aisle_of[rows] != NONE)
        inside = self._in_rows()
        for row in rows[is_there][metres[is_there].argsort(kind="stable")].tolist():
            sitter, block = sitters[row], self.blocks[sitters["block"][row]]
            if sitter["seatway"] == NONE:
                sitter["stage"] = stages.IN_A_PLACE
                block.note_seated(np.array([row]), now)
            else:
                threshold = abs(sitter["end"] * table["length"][sitter["seatway"]] - THRESHOLD)
                others = sitters[inside[sitters["seatway"][inside] == sitter["seatway"]]]
                if ((others["stage"] != stages.SEATED) & (abs(others["along"] - threshold) < SPACING)).any():
                    continue
                sitter["stage"], sitter["along"], sitter["up"], inside = (
                    stages.STEPPING_IN,
                    threshold,
                    1.0,
                    np.append(inside, row),
                )
            block.take_in(np.array([row]))
            space.people["door"][row] = SOLID if sitter["stage"] == stages.STEPPING_IN else NO_DOOR

    def _tabulate(self) -> tuple[Aisles, Seatways]:
        space, aisles, seatways, points = self._space, list[tuple](), list[tuple](), list[Array]()
        for block in self.blocks:
            table, base = (
                block.table,
                space.atlas.surfaces["height"][space.atlas.floor_names.index(block.table.floor or "")],
            )
            rake = table.rise / table.row_depth, base, base + table.rise * (table.rows - 1), table.rise >= LOWEST_STEP
            aisles += [(block.number, own.width / 2, *rake) for own in table.aisles]
            for own in block.layout.seatways:
                corners, first = shapely.get_coordinates(own.line), seatways[-1][1] if seatways else 0
                points.append(
                    np.c_[
                        corners + block.shift, np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
                    ]
                )
                sizes = (
                    own.line.length,
                    min(1.0, table.seatway / ROOMY),
                    table.row_depth / 2,
                    base + own.row * table.rise,
                    gap_for(table),
                )
                seatways.append(
                    (first, first + len(corners), *sizes, own.landings + block.shift, own.aisles, True, 1.0)
                )
        ends, widest = (
            np.concatenate([block.layout.aisles + block.shift for block in self.blocks]),
            max(own[1] for own in aisles),
        )
        lines = index_walls(ends, np.zeros(len(ends), int), reach=max(REACH, widest))
        run = space.clearance, space.seed, space.time_step
        return Aisles(lines, np.array(aisles, AISLE)), Seatways(
            np.array(seatways, SEATWAY), np.concatenate(points), *run
        )
