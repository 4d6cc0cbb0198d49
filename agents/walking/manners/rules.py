"""The rule bases for following and looking ahead. These are their only copies.

Angles are degrees and positive to the left. Distances are gaps between bodies, in metres.
"""

from agents.fuzzy_logic.bases import RuleBase, table
from agents.fuzzy_logic.terms import graded, peaked, valued
from agents.parameters import FollowingParameters

PACES = {"stand": 0.0, "shuffle": 0.4, "stroll": 0.8, "walk": 1.2, "hurry": 1.8, "run": 3.0}  # m/s
ROOMS = {"none": 0.0, "a_foot": 0.4, "a_step": 0.8, "a_stride": 2.4, "ample": 6.2, "open": 10.0}
"""Metres, for each second of `time_gap`. Beyond a stroll, people need far more room to walk a little faster."""
HABIT = peaked("habit", {"right": 0, "left": 1})


def rule_bases(parameters: FollowingParameters) -> dict[str, RuleBase]:
    return {
        "comfort": _comfort(parameters),
        "following": _following(parameters.time_gap or 1.0),
        "passing": _passing(),
        "detour": _detour(parameters.detour),
        "keeping_right": _keeping_right(parameters.bear_right),
    }


def _comfort(parameters: FollowingParameters) -> RuleBase:
    """Say how near someone stands to others, and what share of their usual time gap they keep in walking."""
    usual, time_gap = parameters.comfort_distance, parameters.time_gap or 1.0
    distances = {"close": usual * (1 - parameters.closing_up), "usual": usual, "a_tread": parameters.stair_distance}
    shares = {
        "usual": 1.0,
        "long": 1 + parameters.wariness / 2,
        "for_steps": round((parameters.stair_time_gap or time_gap) / time_gap, 4),
        "for_boarding": round((parameters.escalator_time_gap or time_gap) / time_gap, 4),
    }
    variables = [
        graded("keenness", ("calm", "keen"), (0.05, 0.95), 1),
        graded("cross_traffic", ("none", "heavy"), (0.02, 0.5), 0.5),
        graded("ground", ("level", "steps", "escalator"), (0.25, 0.75, 1.25, 1.75), 2),
        valued("distance", distances | {"wide": usual * (1 + parameters.wariness / 5)}, 0.02),
        valued("gap_share", shares, 0.1),
    ]
    rules = [
        "if ground is level and cross_traffic is none and keenness is calm then distance is usual, gap_share is usual",
        "if ground is level and cross_traffic is none and keenness is keen then distance is close, gap_share is usual",
        "if ground is level and cross_traffic is heavy then distance is wide, gap_share is long",
        "if ground is steps and cross_traffic is none then distance is a_tread, gap_share is for_steps",
        "if ground is steps and cross_traffic is heavy then distance is wide, gap_share is long",
        "if ground is escalator then distance is a_tread, gap_share is for_boarding",
    ]
    return RuleBase.of(variables, rules)


def _following(time_gap: float) -> RuleBase:
    """Say how fast someone walks for the room that they have, beyond their comfort distance, to the person ahead."""
    room = peaked("room", {name: time_gap * metres for name, metres in ROOMS.items()})
    return RuleBase.of([room, valued("speed", PACES, 0.2)], table({"room": list(ROOMS)}, "speed", " ".join(PACES)))


def _passing() -> RuleBase:
    """Say how fast someone steps aside, by the seconds until they meet another and the metres that they lack to pass.

    Someone who is held up does not, but turns their shoulders and edges past.
    """
    time = peaked("time", {"now": 0.4, "soon": 1.0, "later": 2.0, "far_off": 4.0})
    lack = peaked("lack", {"none": 0.0, "a_shoulder": 0.4, "a_body": 0.8})
    pace = graded("pace", ("held_up", "walking"), (0.6, 1.1), 1.2)
    sidestep = valued("sidestep", {"none": 0.0, "drift": 0.25, "ease": 0.5, "step": 1.0, "dodge": 1.7}, 0.1)
    cells = """
        none  step   dodge
        none  ease   step
        none  drift  ease
        none  none   none
    """
    rules = table({"pace": ["walking"], "time": list(time.shapes), "lack": list(lack.shapes)}, "sidestep", cells)
    return RuleBase.of([time, lack, pace, sidestep], [*rules, "if pace is held_up then sidestep is none"])


def _detour(wide: float) -> RuleBase:
    """Say how someone goes round a knot: the people whom they would meet within the next seconds."""
    knot = peaked("knot", {"none": 0, "loose": 1.5, "thick": 8})
    freer = graded("freer", ("right", "neither", "left"), (-1, -0.5, 0.5, 1), 1, start=-1)
    slight = round(wide / 3, 3)
    turn = valued("turn", {"wide_right": -wide, "right": -slight, "none": 0, "left": slight, "wide_left": wide}, 4)
    cells = """
        right       right       right       left       left       left
        wide_right  wide_right  wide_right  wide_left  wide_left  wide_left
    """
    rules = table({"knot": ("loose", "thick"), "freer": list(freer.shapes), "habit": ("right", "left")}, "turn", cells)
    return RuleBase.of([knot, freer, HABIT, turn], ["if knot is none then turn is none", *rules])


def _keeping_right(widest: float) -> RuleBase:
    """Say how far someone bears right, by the share of their speed that they make and how many come the other way."""
    progress = peaked("progress", {"stopped": 0, "free": 0.8})
    oncoming = peaked("oncoming", {"nobody": 0, "one": 1, "many": 6})
    turn = valued("turn", {"hard_right": -widest, "right": -0.55 * widest, "none": 0}, 10)
    cells = """
        none  right  hard_right
        none  none   none
    """
    rules = table({"progress": list(progress.shapes), "oncoming": list(oncoming.shapes)}, "turn", cells)
    return RuleBase.of([progress, oncoming, turn], rules)
