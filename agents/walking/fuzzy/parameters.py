"""The numbers of the fuzzy model that are not in its rule bases."""

from agents.parameters import WALK_ON, FollowingParameters, parameter, unless

TOO_LATE = 0.3  # with no more `personal_space`, people have slowed down by following before anything is near


class FuzzyParameters(FollowingParameters):
    view_distance: float = parameter(8.0, 1.0, 15.0, "m", "How far a person sees (*d_max*).")
    avoidance_distance: float = parameter(3.0, 0.5, 8.0, "m", "Reach of local obstacle avoidance (*d_ao*).")
    left_probability: float = parameter(0.5, 0.0, 1.0, "", "Chance of turning left when both sides look alike (*K_s*).")
    widest_deviation: float = parameter(55.0, 5.0, 85.0, "degrees", "How far the heading may stray from the goal.")
    personal_space: float = parameter(1.0, 0.2, 3.0, "", "Scales the gaps that count as very near, near and far.")
    caution: float = parameter(1.0, 0.5, 20.0, "", "Scales the weight of avoiding when something is near.")
    wall_ease: float = parameter(0.0, 0.0, 2.0, "m", "A wall counts as this much farther off than a person.")
    passer_ease: float = parameter(0.0, 0.0, 2.0, "m", "The same for someone of another stream, or on an escalator.")
    slowest_pace: float = parameter(0.0, 0.0, 0.6, "", "The share of the desired speed that *stationary* stands for.")
    slow_pace: float = parameter(0.8, 0.0, 1.0, "", "The same for *slow*, in avoiding.")
    anticipation: float = parameter(
        0.0, 0.0, 2.0, "s", "Someone who moves counts as farther off by their walk in this time."
    )
    standing_speed: float = parameter(0.2, 0.0, 1.0, "m/s", "Anyone slower is an obstacle, not a collision risk.")
    risk_saturation: float = parameter(5.0, 0.5, 50.0, "", "The summed collision risk that counts as the highest.")

    def without_effect(self) -> set[str]:
        of_avoiding = unless(
            not self.time_gap or self.personal_space > TOO_LATE, "caution", "wall_ease", "anticipation"
        )
        return super().without_effect() | unless(self.has_manners, "reaction_time") | of_avoiding


PAPER: dict[str, float] = {
    "give_way_speed": 0.295,
    "risk_saturation": 6.0,
    "personal_space": 1.52,
    "caution": 0.524,
    "slow_pace": 0.51,
    "slowest_pace": 0.062,
    "widest_deviation": 40.9,
    "standing_speed": 0.277,
}
"""What the paper leaves open. The values that it prints are defaults."""

MEASURED: dict[str, float] = {
    "radius": 0.15,
    "compression": 0.05,
    "time_step": 0.4,
    "give_way_speed": 0.5,
    "walk_on": WALK_ON,
    "shoulder_width": 0.46,
    "time_gap": 0.361,
    "comfort_distance": 0.24,
    "closing_up": 0.8,
    "elbow_room": 0.0594,
    "squeezing": 0.0592,
    "wariness": 1.39,
    "stair_distance": 0.2,
    "stair_time_gap": 0.7,
    "edging_speed": 0.7,
    "wall_gap": 0.0658,
    "overtaking": 0.839,
    "look_ahead": 3.3,
    "passing_room": 0.238,
    "detour": 37.4,
    "bear_right": 80.4,
    "reaction_time": 0.312,
    "stride_time": 0.4,
    "most_heeded": 45,
    "corner_berth": 0.59,
    "view_distance": 2.1,
    "left_probability": 0.3,
    "widest_deviation": 31.0,
    "personal_space": 0.531,
    "caution": 3.7,
    "wall_ease": 0.55,
    "passer_ease": 1.8,
    "slow_pace": 0.108,
    "anticipation": 0.633,
}
DESIGN: dict[str, float] = {
    "time_step": 0.2,
    "time_gap": 0.87,
    "comfort_distance": 0.225,
    "closing_up": 0.0,
    "elbow_room": 0.05,
    "squeezing": 0.0,
    "wariness": 7.5,
    "stair_distance": 0.24,
    "stair_time_gap": 0.72,
    "escalator_time_gap": 0.55,
    "edging_speed": 0.12,
    "wall_gap": 0.18,
    "overtaking": 1.0,
    "passing_room": 0.245,
    "detour": 34.8,
    "reaction_time": 0.262,
    "most_heeded": 36,
    "corner_berth": 0.75,
    "widest_deviation": 40.0,
    "personal_space": 0.25,
}
"""What the preset `design` changes, to meet the SFPE relations."""

PRESETS: dict[str, dict[str, float]] = {"paper": PAPER, "measured": MEASURED, "design": MEASURED | DESIGN}
