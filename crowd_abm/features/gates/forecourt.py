"""What happens before a line of gates, as kernels: who is near it, who chooses which gate, and who stands where."""

import math
from typing import NamedTuple

import numpy as np

from crowd_abm.features.gates.choice import estimated_lengths, estimated_queues, logit, perceived_times
from spaces.continuous.navigator import sees_its_target
from spaces.crowd.people import FREE
from spaces.kernels.bundles import bundle
from spaces.kernels.geometry import clamp, norm
from spaces.kernels.jit import Array, Record, allocating_helper, kernel

ON_THE_WAY, DREW, RECONSIDERED, SETTLED = range(4)  # the choices that a person has made
CALLED_FROM = 0.9  # m from the reader
QUEUE_GAP = 0.15  # m between bodies in a queue

GATE = np.dtype(
    [(name, "f8") for name in ("x", "y", "forecourt", "tail", "feed_began", "free_at")] + [("has_called", "?")],
    align=True,
)
"""Its reader's place, the free metres before it, those to the end of its queue, and how far its service has got."""


@bundle
class Forecourt(NamedTuple):
    people: Array
    stages: Array  # by row
    temperaments: Array
    sizes: Array  # as in the space
    gates: Array
    first_target: int
    line: Array
    direction: Array
    radius: float
    headway: float


@kernel
def survey(court: Forecourt, approaching: Array, choice: Record, now: float) -> tuple[Array, Array, Array]:
    """Find those in the influence zone, which grows with a long queue, and their distances from the line.

    The last array has the places among them of those who are due to choose, from the nearest on.
    """
    rows, distances, count = np.empty_like(approaching), np.empty(len(approaching)), 0
    due, choosing = np.empty_like(approaching), 0
    span_x, span_y = court.line[1, 0] - court.line[0, 0], court.line[1, 1] - court.line[0, 1]
    for row in approaching:
        person, stage = court.people[row], court.stages[row]
        if not math.isnan(person.exit_time) or person.hold != FREE:
            continue
        x, y, gate = (
            person.x - court.line[0, 0],
            person.y - court.line[0, 1],
            court.gates[person.target - court.first_target],
        )
        along = clamp((x * span_x + y * span_y) / (span_x * span_x + span_y * span_y), 0.0, 1.0)
        distance = norm(x - along * span_x, y - along * span_y)
        # Someone who is near, but has a wall or the line itself in the way, is not there yet.
        is_near = distance <= max(choice.first_distance, gate.tail + 1.0) and sees_its_target(person, court.sizes)
        if not is_near and stage == ON_THE_WAY:
            continue
        is_stalled = gate.has_called and now - gate.feed_began > choice.long_feed
        limit = choice.second_distance if stage == DREW else choice.third_distance
        if stage == ON_THE_WAY or (distance <= limit and (stage == DREW or (stage == RECONSIDERED and is_stalled))):
            place = choosing
            while place and distances[due[place - 1]] > distance:
                due[place], place = due[place - 1], place - 1
            due[place], choosing = count, choosing + 1
        rows[count], distances[count], count = row, distance, count + 1
    return rows[:count], distances[:count], due[:choosing]


@kernel
def choose(
    court: Forecourt,
    rows: Array,
    distances: Array,
    due: Array,
    walks: Array,
    onward: Array,
    choice: Record,
    now: float,
    rng: np.random.Generator,
) -> Array:
    """Give the gate that each of those who are `due` picks in turn, or -1. `walks` and `onward` have a row for each."""
    held, picked = _gates_held(court, rows), np.full(len(due), -1)
    for turn, place in enumerate(due):
        row, own, lengths = rows[place], held[place], walks[turn]
        queues, speed = _queues(court, held, distances, distances[place], choice, now), court.people[row].desired_speed
        if court.stages[row] == ON_THE_WAY:  # eqs. 8 and 9, from rough estimates
            lengths = estimated_lengths(lengths, choice.length_error, rng)
            lengths += estimated_lengths(onward[turn], choice.length_error, rng)
            times = perceived_times(
                lengths, estimated_queues(queues, rng), speed, court.headway, court.temperaments[row]
            )
            chances = logit(times).cumsum()
            picked[turn] = (chances / chances[-1] <= rng.random()).sum()
        elif court.stages[row] == DREW:  # eqs. 12 and 13
            times = perceived_times(lengths, queues, speed, court.headway, court.temperaments[row])
            picked[turn] = times.argmin() if times[own] - times.min() > choice.least_gain else own
        else:
            shortest = math.inf
            for gate in (own - 1, own + 1):
                if 0 <= gate < len(queues) and queues[gate] == 0 and lengths[gate] < shortest:
                    picked[turn], shortest = gate, lengths[gate]
        if picked[turn] >= 0:
            held[place] = picked[turn]
    return picked


@kernel
def times_for(
    court: Forecourt, row: int, lengths: Array, rows: Array, distances: Array, choice: Record, now: float
) -> Array:
    """Reckon eq. 2 for one person, without errors of estimation."""
    own = math.inf
    for place in range(len(rows)):
        own = distances[place] if rows[place] == row else own
    queues = _queues(court, _gates_held(court, rows), distances, own, choice, now)
    return perceived_times(lengths, queues, court.people[row].desired_speed, court.headway, court.temperaments[row])


@allocating_helper
def _gates_held(court: Forecourt, rows: Array) -> Array:
    held = np.empty_like(rows)
    for place, row in enumerate(rows):
        held[place] = court.people[row].target - court.first_target
    return held


@allocating_helper
def _queues(court: Forecourt, held: Array, distances: Array, own: float, choice: Record, now: float) -> Array:
    """Count by gate the one being served, and those in its concentration zone who are ahead of a person."""
    depth = own if choice.sees_whole_queue and own > choice.first_distance else min(own, choice.queue_depth)
    queues = np.empty(len(court.gates), np.int64)
    for number, gate in enumerate(court.gates):
        queues[number] = gate.has_called or now < gate.free_at
    for place, number in enumerate(held):
        queues[number] += distances[place] < depth
    return queues


@kernel
def line_up(court: Forecourt, rows: Array) -> tuple[Array, Array, Array]:
    """Give people places in line. Returns by gate whom it calls, or -1; those in line; and those at their place."""
    held, away, order = _gates_held(court, rows), np.empty(len(rows)), np.empty_like(rows)
    for place, row in enumerate(rows):
        person, gate, slot = court.people[row], court.gates[held[place]], place
        away[place], court.stages[row] = norm(person.x - gate.x, person.y - gate.y), max(court.stages[row], DREW)
        while slot and (held[order[slot - 1]], away[order[slot - 1]]) > (held[place], away[place]):
            order[slot], slot = order[slot - 1], slot - 1
        order[slot] = place
    for gate in court.gates:
        gate.tail = 0.0
    called, in_line, standing = np.full(len(court.gates), -1), np.empty_like(rows), np.empty_like(rows)
    rank = lined_up = stood = 0
    for slot, place in enumerate(order):
        rank = rank + 1 if slot and held[order[slot - 1]] == held[place] else 0
        person, gate = court.people[rows[place]], court.gates[held[place]]
        back = (rank + gate.has_called) * (2 * court.radius + QUEUE_GAP)
        if back == 0.0 and away[place] <= CALLED_FROM:
            called[held[place]] = rows[place]
        elif back > 0.0 and sees_its_target(person, court.sizes):
            back = min(back, gate.forecourt)
            gate.tail = max(gate.tail, back)
            person.goal_x, person.goal_y = gate.x - back * court.direction[0], gate.y - back * court.direction[1]
            person.stride_limit = norm(person.goal_x - person.x, person.goal_y - person.y)
            in_line[lined_up], standing[stood] = rows[place], rows[place]
            lined_up, stood = lined_up + 1, stood + (away[place] <= back + QUEUE_GAP)
    return called, in_line[:lined_up], standing[:stood]
