"""Zhou's rule bases and ours for groups, as scikit-fuzzy control systems. These are the only copies of the rules.

Angles are degrees and positive to the left. Distances are gaps between surfaces, in metres.
docs/fuzzy.md lists where the tables differ from the printed ones.
"""

from collections.abc import Mapping, Sequence

from skfuzzy import control

from agents.fuzzy_logic.sets import graded, peaked, valued
from agents.fuzzy_logic.tables import rule, table
from agents.walking.fuzzy.parameters import FuzzyParameters
from agents.walking.manners.rules import rule_bases as manners

NEARNESS = ("very_near", "near", "far")
SIZES = ("small", "middle", "large")
PACES = {"stationary": 0.0, "slow": 0.8, "fast": 1.0}  # of the desired speed
TURNS = {"small": 35.0, "large": 60.0}


def rule_bases(parameters: FuzzyParameters) -> dict[str, control.ControlSystem]:
    """Fresh control systems, by name."""
    scale, paces = (
        parameters.personal_space,
        PACES | {"stationary": parameters.slowest_pace},
    )

    def gap(label: str) -> control.Antecedent:
        return graded(label, NEARNESS, [scale * knot for knot in (0.25, 0.6, 0.7, 1.7)], 2 * scale, 41)

    def energy(label: str) -> control.Antecedent:
        return _level(label, SIZES)

    # Tables 2 and 3 and the speed rules serve two behaviours. Their terms run from best to worst.
    free_to_blocked, calm_to_risky = NEARNESS[::-1], SIZES
    return {
        "avoid_side": _side(gap("outer"), gap("inner"), free_to_blocked),
        "avoid_turn": _turn(gap("front"), gap("left"), gap("right"), free_to_blocked),
        "avoid_speed": _speed(gap("front"), free_to_blocked, paces | {"slow": parameters.slow_pace}),
        "collision_risk": _collision_risk(),
        "obstacle_influence": _obstacle_influence(scale),
        "negative_energy": _negative_energy(),
        "path_side": _side(energy("outer"), energy("inner"), calm_to_risky),
        "path_turn": _turn(energy("front"), energy("left"), energy("right"), calm_to_risky),
        "path_speed": _speed(energy("front"), calm_to_risky, paces),
        "goal_turn": _goal_turn(),
        "goal_speed": _goal_speed(),
        "weights": _weights(gap("front"), energy("energy"), parameters.caution),
        "together": _together(),
        **manners(parameters),
    }


def _level(label: str, terms: Sequence[str]) -> control.Antecedent:
    return graded(label, terms, (0.1, 0.4, 0.6, 0.9), 1, 11)


def _level_output(label: str, terms: Sequence[str]) -> control.Consequent:
    return valued(label, dict(zip(terms, (0.0, 0.5, 1.0), strict=True)), 0.25)


def _regional_gap(scale: float = 1.0) -> control.Antecedent:
    return graded("distance", NEARNESS, [scale * knot for knot in (0.8, 1.4, 1.9, 2.9)], 3 * scale, 31)


def _goal_distance() -> control.Antecedent:
    return graded("goal_distance", NEARNESS, (0.5, 1, 1.5, 2.5), 3, 7)


def _goal_angle() -> control.Antecedent:
    peaks = {"large_right": -75, "small_right": -50, "zero": 0, "small_left": 50, "large_left": 75}
    return peaked("goal_angle", peaks, 7)


def _side(outer: control.Antecedent, inner: control.Antecedent, terms: Sequence[str]) -> control.ControlSystem:
    """Table 2: a turn to one side is large only if its outer sector is the better one."""
    cells = """
        small  large  large
        small  small  large
        small  small  small
    """
    return control.ControlSystem(table({outer: terms, inner: terms}, valued("size", TURNS, 10), cells))


def _turn(
    front: control.Antecedent, left: control.Antecedent, right: control.Antecedent, terms: Sequence[str]
) -> control.ControlSystem:
    """Table 3: which way to turn. Where the table is undecided, the habit drawn by eq. 1 settles it."""
    good, fair, bad = terms
    direction = valued("direction", {"right": -1, "ahead": 0, "left": 1}, 0.5)
    habit = peaked("habit", {"right": 0, "left": 1}, 2)
    cells = """
        .      left   left
        right  ahead  ahead
        right  ahead  ahead

        .      left   left
        right  .      left
        right  right  ahead
    """
    rules = [rule({front: good}, direction["ahead"])]
    rules += table({front: (fair, bad), left: terms, right: terms}, direction, cells)
    for ahead, sides in [(fair, good), (bad, good), (bad, fair)]:
        rules += table(
            {front: [ahead], left: [sides], right: [sides], habit: ("left", "right")}, direction, "left right"
        )
    return control.ControlSystem(rules)


def _speed(front: control.Antecedent, terms: Sequence[str], paces: Mapping[str, float]) -> control.ControlSystem:
    """Section 3.2.2, rules 1 to 3."""
    return control.ControlSystem(table({front: terms}, valued("speed", paces, 0.1), "fast slow stationary"))


def _collision_risk() -> control.ControlSystem:
    """Table 4. `angle` is 0 for someone who walks the opposite way; `speed` is in m/s."""
    angle = graded("angle", ("approach", "deviation"), (35, 60), 180, 37)
    speed = graded("speed", list(PACES), [1.34 * knot for knot in (0.1, 0.3, 0.6, 0.9)], 1.34, 11)
    risk = _level_output("risk", ("low", "middle", "high"))
    cells = """
        high  high    high
        high  middle  middle
    """
    rules = table({angle: ["approach"], speed: ("fast", "slow"), _regional_gap(): NEARNESS}, risk, cells)
    rules += [rule({angle: "deviation"}, risk["low"]), rule({speed: "stationary"}, risk["low"])]
    return control.ControlSystem(rules)


def _obstacle_influence(scale: float) -> control.ControlSystem:
    """Table 5. `share` is the part of a sector's angle that the obstacle fills."""
    share = graded("share", SIZES, (0.2, 0.4, 0.6, 0.8), 1, 6)
    cells = """
        small   small   middle
        small   middle  large
        middle  large   large
    """
    axes = {_regional_gap(scale): NEARNESS[::-1], share: SIZES}
    return control.ControlSystem(table(axes, _level_output("influence", SIZES), cells))


def _negative_energy() -> control.ControlSystem:
    """Table 6."""
    risks = ("low", "middle", "high")
    cells = """
        large   large   middle
        large   middle  middle
        middle  middle  small
    """
    axes = {_level("risk", risks): risks[::-1], _level("influence", SIZES): SIZES[::-1]}
    return control.ControlSystem(table(axes, _level_output("energy", SIZES), cells))


def _goal_turn() -> control.ControlSystem:
    """Table 7: turn towards the goal."""
    angle, small, large = _goal_angle(), TURNS["small"], TURNS["large"]
    turn = valued("turn", dict(zip(angle.terms, (-large, -small, 0, small, large), strict=True)), 10)
    return control.ControlSystem([rule({angle: term}, turn[term]) for term in angle.terms])


def _goal_speed() -> control.ControlSystem:
    """Section 3.2.4, rules 1 to 5."""
    distance, angle, speed = _goal_distance(), _goal_angle(), valued("speed", PACES, 0.1)
    rules = [rule({distance: "far"}, speed["fast"])]
    for term, askew in [("near", "slow"), ("very_near", "stationary")]:
        rules.append(rule({distance: term, angle: "zero"}, speed["fast"]))
        rules.append(control.Rule(distance[term] & ~angle["zero"], speed[askew], f"goal_distance={term}, askew"))
    return control.ControlSystem(rules)


def _weights(front: control.Antecedent, energy: control.Antecedent, caution: float) -> control.ControlSystem:
    """Section 3.2.5: how much each behaviour counts."""
    values = {"small": 0.25, "middle": 0.5, "large": 0.9}
    avoid = valued("avoid", values | {term: caution * values[term] for term in ("middle", "large")}, 0.1 * caution)
    goal = valued("goal", values, 0.1)
    path = valued("path", {term: 2 * value for term, value in values.items()}, 0.2)
    arriving = _goal_distance()["very_near"]
    on_the_way = {
        "very near ahead": (front["very_near"], [avoid["large"], goal["small"]]),
        "near ahead": (front["near"], [avoid["middle"], goal["middle"]]),
        "far ahead": (front["far"], avoid["small"]),
        "far and calm ahead": (front["far"] & energy["small"], goal["large"]),
        "far but risky ahead": (front["far"] & ~energy["small"], goal["middle"]),
    } | {f"{size} energy ahead": (energy[size], path[size]) for size in SIZES}
    rules = [control.Rule(~arriving & condition, then, label) for label, (condition, then) in on_the_way.items()]
    rules.append(control.Rule(arriving, [avoid["small"], path["small"], goal["large"]], "arriving"))
    return control.ControlSystem(rules)


def _together() -> control.ControlSystem:
    """Keeping with one's group. The speed is a share of the slowest member's, and the turn is from the goal."""
    lead = peaked("lead", {"behind": -1.25, "level": 0, "ahead": 1.25, "far_ahead": 2.5}, 4)
    aside = peaked("aside", {"right": -0.6, "here": 0, "left": 0.6}, 3)
    spot = peaked("spot", {"roomy": 0, "in_the_way": 1}, 2)
    speed = valued("speed", {"wait": 0.0, "dawdle": 0.5, "keep_pace": 1.0, "hurry": 1.5}, 0.25)
    turn = valued("turn", {"right": -30, "none": 0, "left": 30}, 15)
    weight = valued("weight", {"small": 0.25, "large": 0.9}, 0.1)
    rules = table({lead: ("behind", "level")}, speed, "hurry keep_pace")
    cells = """
        dawdle  keep_pace
        wait    keep_pace
    """
    rules += table({lead: ("ahead", "far_ahead"), spot: ("roomy", "in_the_way")}, speed, cells)
    for place, way, size in [("right", "right", "large"), ("here", "none", "small"), ("left", "left", "large")]:
        rules.append(control.Rule(aside[place], [turn[way], weight[size]], f"aside={place}"))
    return control.ControlSystem(rules)
