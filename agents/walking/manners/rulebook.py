"""Which compiled rules the manners call, and with which inputs."""

from agents.fuzzy_logic.rulebook import Signatures

SIGNATURES: Signatures = {
    "comfort_distance": ("comfort", ("keenness", "cross_traffic", "ground"), "distance"),
    "gap_share": ("comfort", ("keenness", "cross_traffic", "ground"), "gap_share"),
    "following_speed": ("following", ("room",), "speed"),
    "sidestep": ("passing", ("time", "lack", "pace"), "sidestep"),
    "detour": ("detour", ("knot", "freer", "habit"), "turn"),
    "bearing": ("keeping_right", ("progress", "oncoming"), "turn"),
}
