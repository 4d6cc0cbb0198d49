"""The three behaviours and their weighted mean (section 3.2), and a fourth for those in a group."""

import math

import numpy as np

from agents.fuzzy_logic.inference import Rules, infer, reading_of
from agents.walking.fuzzy.perception import FRONT, FRONT_LEFT, FRONT_RIGHT, LEFT, RIGHT, SECTORS, VIEW, perceive
from agents.walking.manners.anticipation import FARTHEST, look_ahead
from agents.walking.manners.comfort import size_up_crowd
from agents.walking.manners.conduct import CONDUCT, Outlook, adopt, mind_manners, stride_time
from agents.walking.manners.together import group_speed, has_company, note_waiting
from spaces.crowd.people import STANDING, STEPS
from spaces.crowd.snapshot import Snapshot
from spaces.crowd.surroundings import Notes, blank_notes, expect
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import clamp, norm, wrap_angle
from spaces.kernels.jit import Array, Record, helper, inline, kernel

BEHAVIOUR_NAMES = ("avoid", "path", "goal")
SLOWEST_FELT = 0.1  # of someone's speed
RESTING = 2.0  # s between the thoughts of someone who must stand, since only the way that they face can change
HABIT_DRAW = purpose("fuzzy habit")

ADVICE = np.dtype([(name, "f8") for name in ("turn", "speed", "weight", "left", "right")])
"""Degrees to the left, a share of the desired speed, how much they count, and how good each side looked."""

MIND = np.dtype(
    [("sight", VIEW)]
    + [(name, ADVICE) for name in (*BEHAVIOUR_NAMES, "together")]
    + [(name, "f8") for name in ("facing", "goal_angle", "goal_distance", "habit", "advised_turn", "on_route")]
    + [("conduct", CONDUCT)]
)
"""All that goes into one decision, and its outcome."""


@kernel
def steer(
    members: Array, snapshot: Snapshot, outlook: Outlook, books: Array, readings: Array, settings: Record, act: bool
) -> Array:
    """Decide for each member, and if `act`, set their heading and wish. Returns the last one's mind.

    The book of rules comes in an array, as so large a record takes Python longer to pass than a small crowd to think.
    """
    notes = blank_notes(snapshot.neighbours, outlook.near, max(settings.view_distance, FARTHEST))
    minds = np.empty(1, MIND)
    mind, turns = minds[0], max(1, int(RESTING / snapshot.time_step))
    for me in members:
        expect(snapshot, me)
        row = snapshot.neighbours.bodies[me].row
        person = snapshot.people[row]
        waits_for_group = len(snapshot.company) > 0 and snapshot.company[row].waits  # only a thought can end that
        if act and person.hold == STANDING and not waits_for_group and (row + snapshot.step) % turns:
            continue
        _think(snapshot, outlook, me, Rules(books[0], readings[reading_of(readings, row)]), settings, notes, mind)
        if act:
            note_waiting(snapshot, row, mind.together.speed)
            adopt(person, mind.conduct)
            person.heading, speed = mind.conduct.heading, mind.conduct.speed
            person.wish_x, person.wish_y = speed * mind.conduct.ux, speed * mind.conduct.uy
    return minds


@helper
def _think(
    snapshot: Snapshot, outlook: Outlook, me: int, rules: Rules, settings: Record, notes: Notes, mind: Record
) -> None:
    """Eq. 5: the turn and the speed are the weighted means of what the behaviours advise."""
    row = snapshot.neighbours.bodies[me].row
    person, view, avoid, path, goal = snapshot.people[row], mind.sight, mind.avoid, mind.path, mind.goal
    to_goal = math.atan2(person.goal_y - person.y, person.goal_x - person.x)
    widest = settings.widest_deviation
    mind.goal_angle = clamp(math.degrees(wrap_angle(to_goal - person.heading + person.swerve)), -widest, widest)
    mind.goal_distance = norm(person.goal_x - person.x, person.goal_y - person.y)
    mind.facing = to_goal - math.radians(mind.goal_angle)
    strides = settings.time_step / stride_time(settings)  # in one step
    mind.habit = (
        uniform(snapshot.seed, row, int(snapshot.step * strides), HABIT_DRAW) < settings.left_probability
    )  # eq. 1
    look_ahead(snapshot, outlook.far, me, rules, settings, notes, mind.conduct)
    around = notes.batches[: perceive(snapshot, outlook.near, me, mind.facing, rules, settings, notes, view)]
    # The route is clear of walls. Dodging one that is within a stride overshoots a narrow door, time after time.
    mind.on_route = len(around) == 0 and view.gap[FRONT] - settings.wall_ease < person.desired_speed * stride_time(
        settings
    )
    size_up_crowd(snapshot, me, rules, settings, around, mind.conduct)
    # The rules get each gap as it feels in this crowd. On steps it takes longer to close, and so feels wider.
    felt = mind.conduct.gap_share * (max(person.slowdown, SLOWEST_FELT) if mind.conduct.ground == STEPS else 1.0)
    for sector in range(SECTORS):
        view.gap[sector] /= felt

    _turn(avoid, rules.book.avoid_side, rules.book.avoid_turn, rules.own, view.gap, 1.0, mind.habit)
    avoid.speed = infer(rules.book.avoid_speed, (view.gap[FRONT],), rules.own)
    _turn(path, rules.book.path_side, rules.book.path_turn, rules.own, view.negative_energy, -1.0, mind.habit)
    path.speed = infer(rules.book.path_speed, (view.negative_energy[FRONT],), rules.own)
    goal.turn = infer(rules.book.goal_turn, (mind.goal_angle,), rules.own)
    goal.speed = infer(rules.book.goal_speed, (mind.goal_distance, mind.goal_angle), rules.own)

    situation = (view.gap[FRONT], view.negative_energy[FRONT], mind.goal_distance)
    avoid.weight = infer(rules.book.avoid_weight, situation, rules.own)
    path.weight = infer(rules.book.path_weight, situation, rules.own)
    goal.weight = infer(rules.book.goal_weight, situation, rules.own)

    total = max(avoid.weight + path.weight + goal.weight, 1e-9)  # with no say for any, they stand
    mind.advised_turn = (avoid.weight * avoid.turn + path.weight * path.turn + goal.weight * goal.turn) / total
    pace = (avoid.weight * avoid.speed + path.weight * path.speed + goal.weight * goal.speed) / total
    speed, mind.together.speed = pace * person.desired_speed * person.slowdown, 1.0
    if has_company(snapshot, row):
        _keep_together(snapshot.company[row], rules, total, mind)
        speed = min(speed, group_speed(snapshot, row, mind.together.speed))
    heading = to_goal + (
        0.0 if mind.on_route else math.radians(clamp(strides * mind.advised_turn - mind.goal_angle, -widest, widest))
    )
    mind_manners(snapshot, me, heading, 0.0, speed, rules, settings, around, mind.conduct)


@helper
def _keep_together(company: Record, rules: Rules, other_weights: float, mind: Record) -> None:
    """Its turn joins the weighted mean. Its speed is a limit, as a mean could never make anyone wait."""
    advice, place = mind.together, (np.float64(company.lead), np.float64(company.aside), np.float64(company.in_the_way))
    advice.turn = mind.goal_angle + infer(rules.book.together_turn, place, rules.own)
    advice.speed, advice.weight = (
        max(0.0, infer(rules.book.together_speed, place, rules.own)),
        infer(rules.book.together_weight, place, rules.own),
    )
    mind.advised_turn += (advice.turn - mind.advised_turn) * advice.weight / (other_weights + advice.weight)


@inline
def _turn(
    advice: Record, side_rules: Record, turn_rules: Record, own: Record, sectors: Array, better: float, habit: float
) -> None:
    """The two layers of Tables 2 and 3. `better` is 1 if a higher value makes a sector better, else -1."""
    advice.left = better * max(better * sectors[LEFT], better * sectors[FRONT_LEFT])
    advice.right = better * max(better * sectors[RIGHT], better * sectors[FRONT_RIGHT])
    direction = infer(turn_rules, (sectors[FRONT], advice.left, advice.right, habit), own)
    outer, inner = (LEFT, FRONT_LEFT) if direction > 0.0 else (RIGHT, FRONT_RIGHT)
    advice.turn = direction * infer(side_rules, (sectors[outer], sectors[inner]), own) if direction else 0.0
