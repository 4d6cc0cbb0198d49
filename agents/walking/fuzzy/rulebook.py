"""Which compiled rules the kernels call, and with which inputs."""

from agents.fuzzy_logic.rulebook import Signature, Signatures
from agents.walking.manners.rulebook import SIGNATURES as MANNERS

SIGNATURES: Signatures = {
    "avoid_side": Signature("avoid_side", ("outer", "inner"), "size"),
    "avoid_turn": Signature("avoid_turn", ("front", "left", "right", "habit"), "direction"),
    "avoid_speed": Signature("avoid_speed", ("front",), "speed"),
    "collision_risk": Signature("collision_risk", ("angle", "speed", "distance"), "risk"),
    "obstacle_influence": Signature("obstacle_influence", ("share", "distance"), "influence"),
    "negative_energy": Signature("negative_energy", ("risk", "influence"), "energy"),
    "path_side": Signature("path_side", ("outer", "inner"), "size"),
    "path_turn": Signature("path_turn", ("front", "left", "right", "habit"), "direction"),
    "path_speed": Signature("path_speed", ("front",), "speed"),
    "goal_turn": Signature("goal_turn", ("goal_angle",), "turn"),
    "goal_speed": Signature("goal_speed", ("goal_distance", "goal_angle"), "speed"),
    "avoid_weight": Signature("weights", ("front", "energy", "goal_distance"), "avoid", least=0),
    "path_weight": Signature("weights", ("front", "energy", "goal_distance"), "path", least=0),
    "goal_weight": Signature("weights", ("front", "energy", "goal_distance"), "goal", least=0),
    "together_turn": Signature("together", ("lead", "aside", "spot"), "turn"),
    "together_speed": Signature("together", ("lead", "aside", "spot"), "speed"),
    "together_weight": Signature("together", ("lead", "aside", "spot"), "weight", least=0),
    **MANNERS,
}
