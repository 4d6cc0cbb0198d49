"""Gao's set-ups, as scenarios."""

from collections.abc import Mapping
from typing import Any

import shapely
from shapely import LineString, box

from crowd_abm.scenario.scenario import Scenario
from spaces.errors import ScenarioError

SPEED = {"min": 0.8, "max": 1.5}  # m/s, from the paper's survey
PASSENGERS, PASSENGER_RATE = 200, 40 / 60  # at the five gates: in all, and a second
TRAIN_INTERVAL = 120.0  # s


def gates_symmetric(
    people: int = PASSENGERS,
    rate: float = PASSENGER_RATE,
    local_choice: bool = True,
    temperaments: Mapping[str, float] | None = None,
) -> Scenario:
    """Passengers walk straight through a row of five ticket gates (Gao's Fig. 4a)."""
    exit_ = LineString([(8.4, -1.5), (8.4, 1.5)])
    return _five_gates("symmetric", 0.0, exit_, people, rate, local_choice, temperaments)


def gates_asymmetric(
    people: int = PASSENGERS,
    rate: float = PASSENGER_RATE,
    local_choice: bool = True,
    temperaments: Mapping[str, float] | None = None,
) -> Scenario:
    """Passengers come at five ticket gates from one side, and turn back to it (Gao's Fig. 4b)."""
    exit_ = LineString([(1.5, -6), (4.5, -6)])
    return _five_gates("asymmetric", -4.0, exit_, people, rate, local_choice, temperaments)


def _five_gates(
    layout: str,
    origin: float,
    exit_: LineString,
    people: int,
    rate: float,
    local_choice: bool,
    temperaments: Mapping[str, float] | None,
) -> Scenario:
    crowd = {"name": "passengers", "count": people, "area": box(-7.25, origin - 0.5, -6.75, origin + 0.5)}
    crowd |= {"via": ["gate"], "speed": SPEED, "arrivals": {"rate": rate, "process": "poisson"}}
    line = {"name": "gate", "line": LineString([(0, 2), (0, -2)]), "direction": "east", "count": 5}
    return Scenario.from_dict(
        {
            "name": f"Ticket gates, {layout} layout",
            "floor": {"walkable": box(-8, -7, 9.4, 7) - box(0, 2, 1.4, 7) - box(0, -7, 1.4, -2)},
            "gates": [line | {"local_choice": local_choice}],
            "exits": [{"name": "destination", "shape": exit_}],
            "crowds": [crowd | ({"temperaments": temperaments} if temperaments else {})],
            "run": {"duration": 1800},
        }
    )


def station(minutes: float = 6.0, entering: float = 50.0, alighting: int = 60, local_choice: bool = True) -> Scenario:
    """A subway concourse with ticket gates, escalators and a train every two minutes (after Gao's section 4.2)."""
    if not (minutes > 0 and entering > 0):
        raise ScenarioError(f"minutes and entering must be more than 0, not {minutes!r} and {entering!r}.")
    passages = [box(2, 20, 6, 26), box(2, -6, 6, 0), box(42, 20, 46, 26), box(42, -6, 46, 0)]
    escalators, platform = [box(18, 20, 22.2, 26), box(25.8, 20, 30, 26)], box(12, 26, 36, 32)
    barriers = [box(x, y, x + 1.4, y + 4) for x in (12.6, 34) for y in (0, 8, 16)]
    pillars = [box(x, 5.6, x + 0.8, 6.4) for x in (19.6, 27.6)]
    floor = shapely.union_all([box(0, 0, 48, 20), *passages, *escalators, platform]) - shapely.union_all(
        barriers + pillars
    )

    def line(name: str, ends: list, direction: str, **keys: Any) -> dict[str, Any]:
        return {
            "name": name,
            "line": LineString(ends),
            "direction": direction,
            "count": 5,
            "local_choice": local_choice,
        } | keys

    escalator = {"count": 3, "width": 1.0, "length": 6.0, "feed_time": 0, "clear_time": 1.0, "speed": 0.65}
    trains = max(1, int(minutes * 60 / TRAIN_INTERVAL))

    def entrance(name: str, area: shapely.Geometry, via: list[str], share: float) -> dict[str, Any]:
        arrivals = {"rate": share * entering / 60, "process": "poisson"}
        count = round(share * entering * minutes)
        return {"name": name, "count": count, "area": area, "via": via, "exit": "train", "arrivals": arrivals}

    def from_train(side: str, exit_: str) -> dict[str, Any]:
        arrivals = {"every": TRAIN_INTERVAL, "size": max(1, alighting), "spread": 60, "start": 10}
        crowd = {"name": f"alighting {side}", "count": trains * alighting, "area": box(26, 30, 36, 32)}
        return crowd | {"via": ["up", f"{side} out"], "exit": exit_, "arrivals": arrivals}

    crowds = [
        entrance("entering west", box(2, 24.5, 6, 26), ["west in", "down"], 0.9),
        entrance("buying a ticket", box(2, 24.5, 6, 26), ["ticket machines", "west in", "down"], 0.1),
        entrance("entering east", box(42, -6, 46, -4.5), ["east in", "down"], 1.0),
        from_train("west", "south-west"),
        from_train("east", "north-east"),
    ]
    return Scenario.from_dict(
        {
            "name": "Subway station",
            "floor": {"walkable": floor},
            "exits": [
                {"name": "south-west", "shape": LineString([(2, -6), (6, -6)])},
                {"name": "north-east", "shape": LineString([(42, 26), (46, 26)])},
                {"name": "train", "shape": LineString([(13, 32), (23, 32)])},
            ],
            "waypoints": [{"name": "ticket machines", "shape": box(0, 11, 1.5, 17), "wait": {"mean": 20, "sd": 5}}],
            "gates": [
                line("west in", [(12.6, 16), (12.6, 12)], "east"),
                line("west out", [(14, 8), (14, 4)], "west"),
                line("east in", [(35.4, 8), (35.4, 4)], "west"),
                line("east out", [(34, 16), (34, 12)], "east"),
                line("down", [(18, 20), (22.2, 20)], "north", **escalator),
                line("up", [(25.8, 26), (30, 26)], "south", **escalator),
            ],
            "measurements": [
                {"name": "before the escalators", "shape": box(18, 16, 22.2, 20)},
                {"name": "south-west passage", "shape": LineString([(2, -2), (6, -2)])},
            ],
            "crowds": [crowd | {"speed": SPEED} for crowd in crowds],
            "run": {"duration": 600 + 120 * minutes},
        }
    )
