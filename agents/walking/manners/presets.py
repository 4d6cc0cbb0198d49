"""The bodies and manners that the presets of `markov` and `social-force` share. Those of `fuzzy` are fitted apart."""

from agents.parameters import WALK_ON

MEASURED_MANNERS: dict[str, float] = {
    "radius": 0.15,
    "compression": 0.05,
    "walk_on": WALK_ON,
    "shoulder_width": 0.46,
    "comfort_distance": 0.225,
    "closing_up": 0.82,
    "elbow_room": 0.057,
    "squeezing": 0.07,
    "wariness": 1.5,
    "stair_distance": 0.2,
    "stair_time_gap": 0.45,
    "wall_gap": 0.06,
    "overtaking": 0.84,
    "look_ahead": 3.3,
    "passing_room": 0.245,
    "detour": 36.0,
    "bear_right": 80.0,
    "most_heeded": 36,
    "corner_berth": 0.75,
}

DESIGN_MANNERS: dict[str, float] = {
    "closing_up": 0.0,
    "squeezing": 0.0,
    "wariness": 5.0,
    "stair_distance": 0.24,
    "stair_time_gap": 0.68,
    "escalator_time_gap": 0.55,
    "edging_speed": 0.25,
    "overtaking": 1.0,
}
