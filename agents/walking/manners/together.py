"""Keep with one's group. The turn and the share of the pace are for the models that have no rules of their own."""

import math

from spaces.crowd.snapshot import Snapshot
from spaces.kernels.geometry import clamp
from spaces.kernels.jit import inline

FAR_AHEAD = 2.5  # m, at which someone stands and waits
HURRY = 1.5  # times the group's pace
WAITING = 0.2  # of the group's pace; anyone slower stands, and gives way to others
EDGING = 0.05  # m/s; in a crowd nobody stands, or the one whom they wait for could be stuck behind them
SQUEEZING = 0.3  # m/s at which people work their way to the door that their group is going through
WIDEST_TURN = math.radians(18)
WELL_ASIDE = 0.6  # m from their place, people turn that much


@inline
def has_company(snapshot: Snapshot, row: int) -> bool:
    return len(snapshot.company) > 0 and snapshot.company[row].pace < math.inf


@inline
def is_in_file(snapshot: Snapshot, row: int) -> bool:
    """Tell whether someone walks behind or before their companions, with few others around."""
    return has_company(snapshot, row) and snapshot.company[row].abreast == 1 and not snapshot.company[row].is_crowded


@inline
def turn_to_place(snapshot: Snapshot, row: int) -> float:
    """In radians to the left."""
    if not has_company(snapshot, row):
        return 0.0
    return WIDEST_TURN * clamp(snapshot.company[row].aside / WELL_ASIDE, -1.0, 1.0)


@inline
def share_of_pace(snapshot: Snapshot, row: int) -> float:
    """Of the group's: more to catch up, and less to let the others do so."""
    if not has_company(snapshot, row):
        return 1.0
    company = snapshot.company[row]
    return clamp(1.0 - company.lead / FAR_AHEAD, 1.0 if company.in_the_way else 0.0, HURRY)


@inline
def group_speed(snapshot: Snapshot, row: int, share: float) -> float:
    """The fastest that someone walks for their group's sake."""
    if not has_company(snapshot, row):
        return math.inf
    return max(share * snapshot.company[row].pace, EDGING * snapshot.company[row].is_crowded)


@inline
def least_speed(snapshot: Snapshot, row: int) -> float:
    """Whatever the gaps to others."""
    if not (len(snapshot.company) and snapshot.company[row].is_let_through):
        return 0.0
    return min(SQUEEZING, snapshot.people[row].desired_speed * snapshot.people[row].slowdown)


@inline
def note_waiting(snapshot: Snapshot, row: int, share: float) -> None:
    if len(snapshot.company):
        snapshot.company[row].waits = share < WAITING and not snapshot.company[row].is_crowded
