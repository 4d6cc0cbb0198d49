"""Which compiled rules the kernels call, and with which inputs."""

from agents.fuzzy_logic.rulebook import Signatures
from agents.walking.manners.rulebook import SIGNATURES as MANNERS

SIGNATURES: Signatures = {
    "avoid_side": ("avoid_side", ("outer", "inner"), "size"),
    "avoid_turn": ("avoid_turn", ("front", "left", "right", "habit"), "direction"),
    "avoid_speed": ("avoid_speed", ("front",), "speed"),
    "collision_risk": ("collision_risk", ("angle", "speed", "distance"), "risk"),
    "obstacle_influence": ("obstacle_influence", ("share", "distance"), "influence"),
    "negative_energy": ("negative_energy", ("risk", "influence"), "energy"),
    "path_side": ("path_side", ("outer", "inner"), "size"),
    "path_turn": ("path_turn", ("front", "left", "right", "habit"), "direction"),
    "path_speed": ("path_speed", ("front",), "speed"),
    "goal_turn": ("goal_turn", ("goal_angle",), "turn"),
    "goal_speed": ("goal_speed", ("goal_distance", "goal_angle"), "speed"),
    "avoid_weight": ("weights", ("front", "energy", "goal_distance"), "avoid"),
    "path_weight": ("weights", ("front", "energy", "goal_distance"), "path"),
    "goal_weight": ("weights", ("front", "energy", "goal_distance"), "goal"),
    "together_turn": ("together", ("lead", "aside", "spot"), "turn"),
    "together_speed": ("together", ("lead", "aside", "spot"), "speed"),
    "together_weight": ("together", ("lead", "aside", "spot"), "weight"),
    **MANNERS,
}
