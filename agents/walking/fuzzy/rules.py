"""Zhou's rule bases and ours for groups. These are the only copies of the rules.

Angles are degrees and positive to the left. Distances are gaps between surfaces, in metres.
docs/fuzzy.md lists where the tables differ from the printed ones.
"""

from collections.abc import Mapping, Sequence

from agents.fuzzy_logic.bases import RuleBase, labelled, table
from agents.fuzzy_logic.terms import Variable, graded, peaked, valued
from agents.walking.fuzzy.parameters import FuzzyParameters
from agents.walking.manners.rules import HABIT
from agents.walking.manners.rules import rule_bases as manners

NEARNESS = ("very_near", "near", "far")
SIZES = ("small", "middle", "large")
RISKS = ("low", "middle", "high")
PACES = {"stationary": 0.0, "slow": 0.8, "fast": 1.0}  # of the desired speed
TURNS = {"small": 35.0, "large": 60.0}
GOAL_DISTANCE = graded("goal_distance", NEARNESS, (0.5, 1, 1.5, 2.5), 3)
GOAL_ANGLE = peaked(
    "goal_angle", {"large_right": -75, "small_right": -50, "zero": 0, "small_left": 50, "large_left": 75}
)


def rule_bases(parameters: FuzzyParameters) -> dict[str, RuleBase]:
    scale, paces = parameters.personal_space, PACES | {"stationary": parameters.slowest_pace}

    def gap(name: str) -> Variable:
        return graded(name, NEARNESS, [scale * knot for knot in (0.25, 0.6, 0.7, 1.7)], 2 * scale)

    def energy(name: str) -> Variable:
        return _level(name, SIZES)

    # Tables 2 and 3 and the speed rules serve two behaviours. Their terms run from best to worst.
    free_to_blocked, calm_to_risky = NEARNESS[::-1], SIZES
    return {
        "avoid_side": _side(gap("outer"), gap("inner"), free_to_blocked),
        "avoid_turn": _turn([gap("front"), gap("left"), gap("right")], free_to_blocked),
        "avoid_speed": _speed(gap("front"), free_to_blocked, paces | {"slow": parameters.slow_pace}),
        "collision_risk": _collision_risk(),
        "obstacle_influence": _obstacle_influence(scale),
        "negative_energy": _negative_energy(),
        "path_side": _side(energy("outer"), energy("inner"), calm_to_risky),
        "path_turn": _turn([energy("front"), energy("left"), energy("right")], calm_to_risky),
        "path_speed": _speed(energy("front"), calm_to_risky, paces),
        "goal_turn": _goal_turn(),
        "goal_speed": _goal_speed(),
        "weights": _weights(gap("front"), energy("energy"), parameters.caution),
        "together": _together(),
        **manners(parameters),
    }


def _level(name: str, terms: Sequence[str]) -> Variable:
    return graded(name, terms, (0.1, 0.4, 0.6, 0.9), 1)


def _level_output(name: str, terms: Sequence[str]) -> Variable:
    return valued(name, dict(zip(terms, (0.0, 0.5, 1.0), strict=True)), 0.25)


def _regional_gap(scale: float = 1.0) -> Variable:
    return graded("distance", NEARNESS, [scale * knot for knot in (0.8, 1.4, 1.9, 2.9)], 3 * scale)


def _side(outer: Variable, inner: Variable, terms: Sequence[str]) -> RuleBase:
    """Table 2: a turn to one side is large only if its outer sector is the better one."""
    cells = """
        small  large  large
        small  small  large
        small  small  small
    """
    return RuleBase.of(
        [outer, inner, valued("size", TURNS, 10)], table({"outer": terms, "inner": terms}, "size", cells)
    )


def _turn(sectors: Sequence[Variable], terms: Sequence[str]) -> RuleBase:
    """Table 3: which way to turn. Where the table is undecided, the habit drawn by eq. 1 settles it."""
    good, fair, bad = terms
    cells = """
        .      left   left
        right  ahead  ahead
        right  ahead  ahead

        .      left   left
        right  .      left
        right  right  ahead
    """
    rules = [f"if front is {good} then direction is ahead"]
    rules += table({"front": (fair, bad), "left": terms, "right": terms}, "direction", cells)
    for ahead, sides in [(fair, good), (bad, good), (bad, fair)]:
        axes = {"front": [ahead], "left": [sides], "right": [sides], "habit": ["left", "right"]}
        rules += table(axes, "direction", "left right")
    return RuleBase.of([*sectors, HABIT, valued("direction", {"right": -1, "ahead": 0, "left": 1}, 0.5)], rules)


def _speed(front: Variable, terms: Sequence[str], paces: Mapping[str, float]) -> RuleBase:
    """Section 3.2.2, rules 1 to 3."""
    return RuleBase.of([front, valued("speed", paces, 0.1)], table({"front": terms}, "speed", "fast slow stationary"))


def _collision_risk() -> RuleBase:
    """Table 4. `angle` is 0 for someone who walks the opposite way; `speed` is in m/s."""
    angle = graded("angle", ("approach", "deviation"), (35, 60), 180)
    speed = graded("speed", list(PACES), [1.34 * knot for knot in (0.1, 0.3, 0.6, 0.9)], 1.34)
    cells = """
        high  high    high
        high  middle  middle
    """
    rules = table({"angle": ["approach"], "speed": ("fast", "slow"), "distance": NEARNESS}, "risk", cells)
    rules += ["if angle is deviation then risk is low", "if speed is stationary then risk is low"]
    return RuleBase.of([angle, speed, _regional_gap(), _level_output("risk", RISKS)], rules)


def _obstacle_influence(scale: float) -> RuleBase:
    """Table 5. `share` is the part of a sector's angle that the obstacle fills."""
    share = graded("share", SIZES, (0.2, 0.4, 0.6, 0.8), 1)
    cells = """
        small   small   middle
        small   middle  large
        middle  large   large
    """
    rules = table({"distance": NEARNESS[::-1], "share": SIZES}, "influence", cells)
    return RuleBase.of([share, _regional_gap(scale), _level_output("influence", SIZES)], rules)


def _negative_energy() -> RuleBase:
    """Table 6."""
    cells = """
        large   large   middle
        large   middle  middle
        middle  middle  small
    """
    rules = table({"risk": RISKS[::-1], "influence": SIZES[::-1]}, "energy", cells)
    return RuleBase.of([_level("risk", RISKS), _level("influence", SIZES), _level_output("energy", SIZES)], rules)


def _goal_turn() -> RuleBase:
    """Table 7: turn towards the goal."""
    terms, small, large = list(GOAL_ANGLE.shapes), TURNS["small"], TURNS["large"]
    turn = valued("turn", dict(zip(terms, (-large, -small, 0, small, large), strict=True)), 10)
    return RuleBase.of([GOAL_ANGLE, turn], table({"goal_angle": terms}, "turn", " ".join(terms)))


def _goal_speed() -> RuleBase:
    """Section 3.2.4, rules 1 to 5."""
    rules = [labelled("if goal_distance is far then speed is fast")]
    for term, askew in [("near", "slow"), ("very_near", "stationary")]:
        start = f"if goal_distance is {term} and goal_angle is"
        rules.append(labelled(f"{start} zero then speed is fast"))
        rules.append(labelled(f"{start} not zero then speed is {askew}", f"goal_distance={term}, askew"))
    return RuleBase.of([GOAL_DISTANCE, GOAL_ANGLE, valued("speed", PACES, 0.1)], rules)


def _weights(front: Variable, energy: Variable, caution: float) -> RuleBase:
    """Section 3.2.5: how much each behaviour counts."""
    values = {"small": 0.25, "middle": 0.5, "large": 0.9}
    avoid = valued("avoid", values | {term: caution * values[term] for term in ("middle", "large")}, 0.1 * caution)
    path = valued("path", {term: 2 * value for term, value in values.items()}, 0.2)
    on_the_way = {
        "very near ahead": "front is very_near then avoid is large and goal is small",
        "near ahead": "front is near then avoid is middle and goal is middle",
        "far ahead": "front is far then avoid is small",
        "far and calm ahead": "front is far and energy is small then goal is large",
        "far but risky ahead": "front is far and energy is not small then goal is middle",
    } | {f"{size} energy ahead": f"energy is {size} then path is {size}" for size in SIZES}
    rules = [labelled(f"if goal_distance is not very_near and {rest}", label) for label, rest in on_the_way.items()]
    arriving = "if goal_distance is very_near then avoid is small and path is small and goal is large"
    variables = [front, energy, GOAL_DISTANCE, avoid, path, valued("goal", values, 0.1)]
    return RuleBase.of(variables, [*rules, labelled(arriving, "arriving")])


def _together() -> RuleBase:
    """Keeping with one's group. The speed is a share of the slowest member's, and the turn is from the goal."""
    variables = [
        peaked("lead", {"behind": -1.25, "level": 0, "ahead": 1.25, "far_ahead": 2.5}),
        peaked("aside", {"right": -0.6, "here": 0, "left": 0.6}),
        peaked("spot", {"roomy": 0, "in_the_way": 1}),
        valued("speed", {"wait": 0.0, "dawdle": 0.5, "keep_pace": 1.0, "hurry": 1.5}, 0.25),
        valued("turn", {"right": -30, "none": 0, "left": 30}, 15),
        valued("weight", {"small": 0.25, "large": 0.9}, 0.1),
    ]
    cells = """
        dawdle  keep_pace
        wait    keep_pace
    """
    rules = [
        *table({"lead": ("behind", "level")}, "speed", "hurry keep_pace"),
        *table({"lead": ("ahead", "far_ahead"), "spot": ("roomy", "in_the_way")}, "speed", cells),
        "if aside is right then turn is right and weight is large",
        "if aside is here then turn is none and weight is small",
        "if aside is left then turn is left and weight is large",
    ]
    return RuleBase.of(variables, rules)
