"""The numbers of the fuzzy model that are not in its rule bases."""

from agents.parameters import WALK_ON, FollowingParameters, parameter


class FuzzyParameters(FollowingParameters):
    view_distance: float = parameter(8.0, 1.0, 15.0, "m", "How far a person sees (*d_max*).")
    avoidance_distance: float = parameter(3.0, 0.5, 8.0, "m", "Reach of local obstacle avoidance (*d_ao*).")
    left_probability: float = parameter(0.5, 0.0, 1.0, "", "Chance of turning left when both sides look alike (*K_s*).")
    widest_deviation: float = parameter(55.0, 5.0, 85.0, "degrees", "How far the heading may stray from the goal.")
    personal_space: float = parameter(1.0, 0.2, 3.0, "", "Scales the gaps that count as very near, near and far.")
    wall_ease: float = parameter(0.0, 0.0, 1.0, "m", "A wall counts as this much farther off than a person.")
    slowest_pace: float = parameter(0.0, 0.0, 0.6, "", "The share of the desired speed that *stationary* stands for.")
    standing_speed: float = parameter(0.2, 0.0, 1.0, "m/s", "Anyone slower is an obstacle, not a collision risk.")
    risk_saturation: float = parameter(5.0, 0.5, 50.0, "", "The summed collision risk that counts as the highest.")


PRESETS: dict[str, dict[str, float]] = {
    "paper": {},
    "measured": {
        "radius": 0.147,
        "time_step": 0.4,
        "give_way_speed": 0.5,
        "walk_on": WALK_ON,
        "time_gap": 0.385,
        "elbow_room": 0.02,
        "standing_gap": 0.21,
        "stair_gap": 0.1,
        "foresight": 0.6,
        "passing_room": 0.18,
        "most_heeded": 36,
        "corner_berth": 1.0,
        "view_distance": 3.0,
        "left_probability": 0.3,
        "widest_deviation": 33.0,
        "personal_space": 0.6,
        "wall_ease": 0.5,
        "slowest_pace": 0.05,
    },
}
