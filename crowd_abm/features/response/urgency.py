"""How much haste people feel, from what they see."""

import math

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import Rules, infer, reading_of
from agents.fuzzy_logic.rulebook import Signature
from agents.fuzzy_logic.terms import peaked, valued
from spaces.building.smoke import Smoke, smoke_in_view
from spaces.crowd.neighbours import blank_finds, find_neighbours, offset
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, kernel

WATCHING = 6.0  # m within which people heed what others do
UNDER_WAY = 0.2  # m/s
GLANCES, GLANCE = 12, 15.0  # the directions in which people look round for smoke, and how many metres
VIEW = np.dtype([("leaving", "f4"), ("smoke", "f4"), ("haste", "f4")])

# The values are our estimate. A share, and no head count, since those who stay hold each other back.
URGENCY = RuleBase.of(
    [
        peaked("leaving", {"nobody": 0.0, "some": 0.25, "most": 0.75}),
        peaked("smoke", {"none": 0.0, "thin": 0.1, "thick": 0.5}),
        valued("haste", {"none": 0.0, "mild": 1.5, "strong": 4.0}, 0.5),
    ],
    [
        "if leaving is nobody and smoke is none then haste is none",
        "if leaving is some then haste is mild",
        "if leaving is most then haste is strong",
        "if smoke is thin then haste is mild",
        "if smoke is thick then haste is strong",
    ],
)
SIGNATURES = {"haste": Signature("urgency", ("leaving", "smoke"), "haste", least=0.0, most=1000.0)}


@kernel
def watch(
    rows: Array, snapshot: Snapshot, smoke: Smoke, have_set_off: Array, books: Array, readings: Array, views: Array
) -> None:
    """Note in their `views` the share of those in sight who leave, the thickest smoke, and the haste from both."""
    neighbours = snapshot.neighbours
    found = blank_finds(neighbours, WATCHING)
    for row in rows:
        me, heads, leavers = neighbours.bodies[snapshot.people[row].body], 0, 0
        for index in found[: find_neighbours(neighbours, snapshot.people[row].body, WATCHING, 0.0, found)]:
            other = neighbours.bodies[index]
            dx, dy = offset(neighbours, me, other)
            if in_sight(snapshot.walls, me, dx, dy, WATCHING):
                heads += 1
                leavers += have_set_off[other.row] and norm(other.vx, other.vy) > UNDER_WAY
        share, rules = leavers / max(heads, 1), Rules(books[0], readings[reading_of(readings, row)])
        thickest = 0.0
        for glance in range(GLANCES if len(smoke.extinction) > 1 else 0):
            ux, uy = math.cos(glance * 2 * math.pi / GLANCES), math.sin(glance * 2 * math.pi / GLANCES)
            thickest = max(thickest, smoke_in_view(smoke, snapshot.walls, me.x, me.y, ux, uy, GLANCE)[0])
        views[row].leaving, views[row].smoke = share, thickest
        views[row].haste = round(infer(rules.book.haste, (share, thickest), rules.own), 3)
