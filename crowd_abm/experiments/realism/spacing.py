"""The trials of how much room people take: at rest, in passing, and in getting round each other."""

import tomllib
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
from shapely import LineString, Point, box

from crowd_abm.experiments.realism.laboratory import TIME_LIMIT, Trial, with_ranges
from crowd_abm.scenario.scenario import Scenario

Tables = dict[str, Any]
WAIT = 50  # s until a shut door opens; the queue has settled well before
GOAL_WIDTH = 0.4  # m
GOING, RISE = 5.6, 3.5  # m; twenty steps


def spacing_runs() -> list[Trial]:
    """Build the trials of spacing.toml. None is held out of fitting, so that no fit can trade them away."""
    text = (files("crowd_abm.experiments.realism") / "spacing.toml").read_text(encoding="utf-8")
    trials = []
    for run in tomllib.loads(text)["runs"]:
        tables = SET_UPS[run["name"].partition("-")[0]](run)
        scenario = Scenario.from_dict({"name": run["name"], "run": {"duration": TIME_LIMIT, "fps": 2.5}} | tables)
        trials.append(with_ranges(Trial(run["name"], scenario, {}, run["kind"], run["source"]), run["measured"]))
    return trials


def _circle(run: Tables) -> Tables:
    """Each person is a crowd, with an exit of their own at the opposite point."""
    radius, exits, crowds = run["radius"], [], []
    for number in range(run["count"]):
        outward = np.exp(2j * np.pi * (number + 0.3) / run["count"])
        start, ends = radius * outward, -radius * outward + np.array([-0.5j, 0.5j]) * GOAL_WIDTH * outward
        exits.append({"name": f"goal {number + 1}", "shape": LineString(np.c_[ends.real, ends.imag])})
        spot = Point(start.real, start.imag).buffer(0.02, cap_style="square")
        crowds.append({"count": 1, "area": spot, "exit": exits[-1]["name"], "speed": run["speed"]})
    side = radius + 5
    return {"floor": {"walkable": box(-side, -side, side, side)}, "exits": exits, "crowds": crowds}


def _shut_door(run: Tables) -> Tables:
    half = run["width"] / 2
    pen = box(-15, -half, 0, half)
    return {
        "floor": {"walkable": pen},
        "exits": [{"shape": LineString([(0, -0.75), (0, 0.75)]), "opens": WAIT}],
        "crowds": [{"count": run["count"], "area": pen}],
        "measurements": [{"shape": box(-2, -1, 0, 1)}],
    }


def _blocked_flight(run: Tables) -> Tables:
    width, upper = run["width"], box(GOING, -3, GOING + 6, 4)
    exit_, foot, head = (LineString([(x, 0), (x, width)]) for x in (-1, 0, GOING))
    return {
        "floors": [
            {"name": "lower", "elevation": 0, "walkable": box(-1, 0, 0, width)},
            {"name": "upper", "elevation": RISE, "walkable": upper},
        ],
        "stairs": [{"lower": "lower", "upper": "upper", "flights": [{"foot": foot, "head": head}]}],
        "exits": [{"floor": "lower", "shape": exit_, "opens": WAIT}],
        "crowds": [{"floor": "upper", "count": run["count"], "area": upper}],
    }


def _street(run: Tables) -> Tables:
    """A person comes from each end every two seconds, at random."""
    width, arrivals = run["width"], {"rate": 0.5, "process": "poisson"}
    return {
        "floor": {"walkable": box(0, 0, 30, width)},
        "exits": [{"name": f"at {x}", "shape": LineString([(x, 0), (x, width)])} for x in (30, 0)],
        "crowds": [
            {"count": run["count"], "area": box(start, 0, start + 2, width), "exit": f"at {x}", "arrivals": arrivals}
            for start, x in ((0, 30), (28, 0))
        ],
        "measurements": [{"shape": box(5, 0, 25, width)}],
    }


def _queue(run: Tables) -> Tables:
    room, half = box(-12, -6, 0, 6), run["width"] / 2
    return {
        "floor": {"walkable": room},
        "exits": [{"shape": LineString([(0, -half), (0, half)])}],
        "crowds": [{"count": run["count"], "area": room}],
    }


SET_UPS: dict[str, Callable[[Tables], Tables]] = {
    "circle": _circle,
    "shut": _shut_door,
    "blocked": _blocked_flight,
    "street": _street,
    "queue": _queue,
}
"""By the first word of a run's name."""
