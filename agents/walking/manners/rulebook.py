"""Which compiled rules the manners call, and with which inputs."""

from agents.fuzzy_logic.rulebook import Signature, Signatures

SIGNATURES: Signatures = {
    "comfort_distance": Signature("comfort", ("keenness", "cross_traffic", "ground"), "distance", least=0),
    "gap_share": Signature("comfort", ("keenness", "cross_traffic", "ground"), "gap_share", least=0.001),
    "following_speed": Signature("following", ("room",), "speed"),
    "sidestep": Signature("passing", ("time", "lack", "pace"), "sidestep"),
    "detour": Signature("detour", ("knot", "freer", "habit"), "turn"),
    "bearing": Signature("keeping_right", ("progress", "oncoming"), "turn"),
}
SWITCHES = {
    "comfort": "time_gap",
    "following": "time_gap",
    "passing": "passing_room",
    "detour": "detour",
    "keeping_right": "bear_right",
}
"""For each base, the parameter that switches it off at 0."""
