"""Which of the ways that a searcher has seen, and not yet tried, they take next."""

import math
from typing import NamedTuple

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import Rules, infer, reading_of
from agents.fuzzy_logic.rulebook import Signature
from agents.fuzzy_logic.terms import graded, labelled_input, peaked, valued
from crowd_abm.features.searching.chart import Chart
from spaces.building.smoke import LIT, Smoke, shows_through, smoke_in_view
from spaces.crowd.neighbours import blank_finds, find_nearest, offset
from spaces.crowd.people import NO_GROUP
from spaces.crowd.snapshot import Snapshot, in_sight
from spaces.kernels.bundles import bundle
from spaces.kernels.draws import purpose, uniform
from spaces.kernels.geometry import norm
from spaces.kernels.jit import Array, Record, helper, inline, kernel

NOWHERE = -1
UNSEEN, GLIMPSED, SEEN, VISITED = range(4)  # what someone remembers of a lookout; SEEN is with all its corners
UNTRIED, OPEN, BARRED = range(3)  # what people of one access know of a link
WATCHING, MOST_WATCHED = 5.0, 12  # m, and people
UNDER_WAY = 0.3  # m/s
GLANCE = 10.0  # m along a way, within which they heed its smoke
WHIM, RESOLVE = 0.2, 0.05  # the most appeal that a way has by chance, and what it gains by having been chosen
IN_DOUBT = 0.08  # two ways whose prospects are so alike make someone stop and think
WHIM_DRAW = purpose("whims")

# The values are our estimate. That people prefer wide and straight ways is well known, but not by how much.
PROSPECT = RuleBase.of(
    [
        peaked("level", {"farther": -1, "same": 0, "nearer": 1}),
        graded("width", ("narrow", "wide"), (1.0, 1.8), 4.0),
        graded("walk", ("short", "long"), (0.0, 60.0), 60.0),
        graded("bend", ("slight", "sharp"), (20.0, 90.0), 180.0),
        valued("prospect", {"bad": 0.0, "poor": 0.3, "fair": 0.6, "good": 0.9, "best": 1.2}, 0.15),
    ],
    [
        "if level is nearer then prospect is best",
        "if level is farther then prospect is bad",
        "if level is same and width is wide and walk is short and bend is slight then prospect is good",
        "if level is same and width is wide and (walk is long or bend is sharp) then prospect is fair",
        "if level is same and width is narrow and walk is short then prospect is poor",
        "if level is same and width is narrow and walk is long then prospect is bad",
    ],
)
JUNCTION = RuleBase.of(
    [
        labelled_input("sign", ("none", "along")),
        peaked("prospect", {"bad": 0.0, "best": 1.2}),
        peaked("others", {"returning": -2, "nobody": 0, "going": 2}),
        graded("smoke", ("thin", "thick"), (0.3, 1.2), 2.0),
        valued("appeal", {"least": -0.6, "low": 0.0, "fair": 1.2, "good": 1.8, "high": 3.0, "highest": 4.2}, 0.3),
    ],
    [
        "if sign is along and prospect is best and smoke is thin then appeal is highest",
        "if sign is along and prospect is bad and smoke is thin then appeal is high",
        "if sign is none and prospect is best and smoke is thin then appeal is fair",
        "if sign is none and prospect is bad and smoke is thin then appeal is low",
        "if sign is none and others is going then appeal is good with weight 0.3",
        "if sign is none and others is returning then appeal is least with weight 0.3",
        "if smoke is thick then appeal is least",
    ],
)
BASES = {"prospect": PROSPECT, "junction": JUNCTION}
SIGNATURES = {
    "prospect": Signature("prospect", ("level", "width", "walk", "bend"), "prospect"),
    "appeal": Signature("junction", ("sign", "prospect", "others", "smoke"), "appeal"),
}

OPTION = np.dtype(
    [
        (name, "f4")
        for name in ("level", "width", "walk", "bend", "prospect", "sign", "others", "smoke", "appeal", "whim")
    ]
    + [("lookout", "i4"), ("link", "i4")]
)
"""A way that someone has weighed: where it leads, the first link towards that, and what the rules made of it."""
MOST_SHOWN = 4
SEARCH = np.dtype(
    [(name, "f8") for name in ("thinks_until", "due_at", "ux", "uy")]
    + [(name, "i4") for name in ("at", "link", "aim", "lookout", "sign", "exits_known", "restarts")]
    + [(name, "?") for name in ("is_on", "is_there", "may_rethink", "is_in_doubt")],
    align=True,
)
"""Someone who was last `at` one lookout walks along a `link` to the next `lookout`, on their way to an `aim`. They came
along (ux, uy), and should be there by `due_at`."""


@bundle
class Minds(NamedTuple):
    """All are by row, but for `usable`, which is by access and link."""

    searches: Array
    memories: Array
    options: Array
    groups: Array
    usable: Array


@kernel
def choose(
    rows: Array, snapshot: Snapshot, smoke: Smoke, chart: Chart, minds: Minds, books: Array, readings: Array
) -> None:
    """Give these people their next `link`, or NOWHERE if they know of nothing more to try."""
    count = len(chart.lookouts)
    metres, first, last = np.full(count, np.inf), np.empty(count, np.int64), np.empty(count, np.int64)
    reached, found = np.empty(count, np.int64), blank_finds(snapshot.neighbours, WATCHING)
    option, flows = np.zeros(1, OPTION)[0], np.empty((len(found), 4))
    for row in rows:
        search, memory, options = minds.searches[row], minds.memories[row], minds.options[row]
        _look_around(chart, smoke, search.at, memory)
        usable = minds.usable[snapshot.people[row].access]
        known = reached[: _spread(chart, search.at, memory, usable, metres, first, last, reached)]
        keeps_on = not search.may_rethink and search.aim != NOWHERE and metres[search.aim] < math.inf
        if not (keeps_on and _is_worth_a_look(chart, search.aim, memory)):
            rules, moving = (
                Rules(books[0], readings[reading_of(readings, row)]),
                _watch(snapshot, row, chart.lookouts[search.at], minds, found, flows),
            )
            for own in options:
                own.lookout, own.appeal, own.whim = NOWHERE, -math.inf, 0.0
            for lookout in known:
                if _is_worth_a_look(chart, lookout, memory):
                    option.lookout, option.link, option.walk = lookout, first[lookout], metres[lookout]
                    option.smoke = _smoke_along(chart, smoke, snapshot, chart.links[option.link])
                    _weigh(chart, search, chart.links[last[lookout]].width, flows[:moving], rules, option)
                    whim = WHIM * uniform(snapshot.seed, row, lookout, WHIM_DRAW)
                    option.whim = whim + RESOLVE * (lookout == search.aim)
                    _rank(option, options)
            search.aim, search.is_in_doubt = options[0].lookout, _is_in_doubt(search, options)
        search.link = NOWHERE if search.aim == NOWHERE else first[search.aim]
        for lookout in known:
            metres[lookout] = math.inf


@inline
def _look_around(chart: Chart, smoke: Smoke, at: int, memory: Array) -> None:
    here = chart.lookouts[at]
    for view in chart.views[chart.first_view[at] : chart.first_view[at + 1]]:
        if shows_through(smoke, here.x, here.y, chart.lookouts[view.lookout].x, chart.lookouts[view.lookout].y, LIT):
            memory[view.lookout] = max(memory[view.lookout], SEEN if view.is_whole else GLIMPSED)
    memory[at] = VISITED


@inline
def _smoke_along(chart: Chart, smoke: Smoke, snapshot: Snapshot, link: Record) -> float:
    start = chart.lookouts[link.start]
    return smoke_in_view(smoke, snapshot.walls, start.x, start.y, link.ux, link.uy, GLANCE)[0]


@inline
def _is_worth_a_look(chart: Chart, lookout: int, memory: Array) -> bool:
    """Tell whether a lookout may hide something, or shows more of one that does. If not, it is a known dead end."""
    least = memory[lookout]
    for link in chart.links[chart.first_link[lookout] : chart.first_link[lookout + 1]]:
        least = min(least, memory[link.end])
    return memory[lookout] != VISITED and least < SEEN


@helper
def _spread(
    chart: Chart, at: int, memory: Array, usable: Array, metres: Array, first: Array, last: Array, reached: Array
) -> int:
    """Find the shortest known way to each lookout by Dijkstra's method, with its `first` and its `last` link.

    From one that has only been glimpsed, it goes on only to others in sight. Returns how many are in `reached`.
    """
    metres[at], reached[0], count, done = 0.0, at, 1, 0
    while done < count:
        nearest = done
        for slot in range(done + 1, count):
            if memory[reached[nearest]] == UNSEEN or (
                memory[reached[slot]] != UNSEEN and metres[reached[slot]] < metres[reached[nearest]]
            ):
                nearest = slot
        start = reached[nearest]
        if memory[start] == UNSEEN:
            break
        reached[nearest], reached[done], done = reached[done], start, done + 1
        for number in range(chart.first_link[start], chart.first_link[start + 1]):
            end, length = chart.links[number].end, metres[start] + chart.links[number].metres
            is_known = memory[start] != GLIMPSED or memory[end] != UNSEEN
            if is_known and usable[number] != BARRED and length < metres[end]:
                if metres[end] == math.inf:
                    reached[count], count = end, count + 1
                metres[end], first[end], last[end] = length, number if start == at else first[start], number
    return count


@helper
def _watch(snapshot: Snapshot, row: int, at: Record, minds: Minds, found: Array, flows: Array) -> int:
    """List in `flows` where the strangers in sight are from a lookout, and which way they walk. Returns how many."""
    neighbours, count = snapshot.neighbours, 0
    me = neighbours.bodies[snapshot.people[row].body]
    for index in found[: find_nearest(neighbours, snapshot.people[row].body, WATCHING, MOST_WATCHED, found)]:
        other = neighbours.bodies[index]
        (dx, dy), speed = offset(neighbours, me, other), norm(other.vx, other.vy)
        is_stranger = minds.groups[row] == NO_GROUP or minds.groups[other.row] != minds.groups[row]
        if is_stranger and speed > UNDER_WAY and in_sight(snapshot.walls, me, dx, dy, WATCHING):
            flows[count, 0], flows[count, 1] = me.x + dx - at.x, me.y + dy - at.y
            flows[count, 2], flows[count, 3] = other.vx / speed, other.vy / speed
            count += 1
    return count


@helper
def _weigh(chart: Chart, search: Record, width: float, flows: Array, rules: Rules, option: Record) -> None:
    link, others = chart.links[option.link], 0.0
    for flow in flows:
        along = flow[2] * link.ux + flow[3] * link.uy
        if flow[0] * link.ux + flow[1] * link.uy > 0.0 and abs(along) > 0.7:
            others += math.copysign(1.0, along)
    drop = chart.lookouts[search.at].depth - chart.lookouts[option.lookout].depth
    level, sign = (drop > 0.0) - (drop < 0.0) + 0.0, 0.0
    bend = math.degrees(math.acos(max(-1.0, min(1.0, search.ux * link.ux + search.uy * link.uy))))
    if search.sign >= 0:
        there = chart.to_sign[search.sign, option.lookout]
        sign += there == 0.0 or there < chart.to_sign[search.sign, search.at]
    prospect = infer(rules.book.prospect, (level, width, np.float64(option.walk), bend), rules.own)
    option.level, option.width, option.bend, option.sign, option.others = level, width, bend, sign, others
    option.prospect = prospect
    option.appeal = infer(rules.book.appeal, (sign, prospect, others, np.float64(option.smoke)), rules.own)


@inline
def _rank(option: Record, options: Array) -> None:
    """Put an option among the best, of which no two begin with the same link."""
    slot = len(options) - 1
    for index, own in enumerate(options):
        if own.lookout != NOWHERE and own.link == option.link:
            slot = index
    if option.appeal + option.whim > options[slot].appeal + options[slot].whim:
        while slot and option.appeal + option.whim > options[slot - 1].appeal + options[slot - 1].whim:
            options[slot], slot = options[slot - 1], slot - 1
        options[slot] = option


@inline
def _is_in_doubt(search: Record, options: Array) -> bool:
    """Tell whether someone has just come to a fork with two ways on that look alike, and has nobody to follow."""
    best, is_alike = options[0], False
    for other in options[1:]:
        is_alike |= other.lookout != NOWHERE and other.bend < 135.0 and abs(other.prospect - best.prospect) < IN_DOUBT
    return is_alike and search.may_rethink and best.bend < 135.0 and best.others <= 0.0
