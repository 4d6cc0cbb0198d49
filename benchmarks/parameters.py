"""Hold each parameter that the app offers to its description: python benchmarks/parameters.py [WORD...].

For each there is a small scenario, a figure, and two values of which the second must raise that figure,
by three standard errors. Some act in other scenes under other presets, and `ELSEWHERE` has more trials for those.
The words are patterns, and pick cases by model, preset or parameter.
"""

import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely import LineString, Point, box

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, Scenario, check, load_scenario
from crowd_abm.app.controls import controls
from crowd_abm.scenario.buildings import metro
from crowd_abm.scenario.builtin import corridor, counterflow, room, three_exits
from crowd_abm.scenario.stations import gates_asymmetric

SEEDS = (4, 12, 36)  # more are run while the figure has not clearly risen
CASES = Path(__file__).parent / "calibration" / "cases"


def plan(floor: Any, exits: list, crowds: list, duration: float = 60) -> Scenario:
    exits = [{"shape": LineString(ends)} for ends in exits]
    crowds = [{"count": count, "area": area} | keys for count, area, keys in crowds]
    return Scenario.from_dict(
        {"floor": {"walkable": floor}, "exits": exits, "crowds": crowds, "run": {"duration": duration}}
    )


def short(setup: Scenario, seconds: float, **settings: Any) -> Scenario:
    return setup.with_settings({"run.duration": seconds} | settings)


def at(x: float, y: float) -> Any:
    return Point(x, y).buffer(0.01)


PILLAR = box(7, 2, 7.5, 4)
EAST = [[(12, 0), (12, 6)]]
SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "door": lambda: short(room(30, 6), 90),
    "rush": lambda: short(room(40, 6, speed=3), 8),
    "shut": lambda: short(room(40, 6), 14, **{"exits.0.opens": 99}),
    "alone": lambda: plan(box(0, 0, 12, 6), EAST, [(1, at(1, 3), {"speed": 1.34})]),
    "stroll": lambda: short(corridor(4, 12, 6), 30),
    "stream": lambda: short(corridor(36, 8, 3), 15),
    "throng": lambda: short(corridor(48, 6, 3), 10),
    "street": lambda: short(counterflow(30, 1.5, 12, 4), 25),
    "pair": lambda: short(counterflow(2, 9, 14, 3), 25, **{"crowds.0.area": at(1, 1.5), "crowds.1.area": at(13, 1.5)}),
    "two ways": lambda: short(counterflow(24, 3, 8, 1.2), 30),
    "knot": lambda: short(
        counterflow(12, 50, 16, 14), 20, **{"crowds.0.area": box(0, 6, 2, 8), "crowds.1.area": box(14, 6, 16, 8)}
    ),
    "gauntlet": lambda: plan(box(0, 0, 12, 6), EAST, [(1, at(1, 3), {}), (50, box(4, 0, 8, 6), {"delay": 99})], 40),
    "crush": lambda: short(room(80, 8), 120),
    "hike": lambda: short(corridor(1, 12, 3), 120),
    "bystander": lambda: plan(box(0, 0, 12, 6), EAST, [(1, at(1, 3), {}), (1, at(6, 3), {"delay": 99})], 20),
    "squeeze": lambda: plan(
        box(0, 0, 12, 0.9), [[(12, 0), (12, 0.9)]], [(1, at(1, 0.45), {}), (6, box(3, 0, 10, 0.3), {"delay": 99})], 30
    ),
    "pillar": lambda: plan(box(0, 0, 12, 6) - PILLAR, [[(12, 2.5), (12, 3.5)]], [(4, box(0, 2, 2, 4), {})]),
    "corner": lambda: plan(box(0, 0, 9, 9) - box(0, 3, 6, 9), [[(6, 9), (9, 9)]], [(8, box(0, 0, 3, 3), {})]),
    "slant": lambda: plan(box(0, 0, 12, 12), [[(12, 5), (12, 6)]], [(1, at(1, 1), {})]),
    "stair": lambda: short(load_scenario(CASES / "stair-130.toml"), 120, **{"crowds.0.count": 25}),
    "escalator": lambda: short(load_scenario(CASES / "escalator.toml"), 120, **{"crowds.0.count": 25}),
    "exits": lambda: three_exits(120, 16, start="lower-left"),
    "two doors": lambda: plan(
        box(0, 0, 12, 12), [[(12, 1), (12, 2)], [(12, 8), (12, 9)]], [(60, box(4, 0, 11, 5), {})], 120
    ),
    "escalator or stair": lambda: short(metro(), 40),
    "gates": lambda: gates_asymmetric(30, 2.0),
    "full gates": lambda: short(gates_asymmetric(120, 8.0), 30),
    "stalled gates": lambda: short(gates_asymmetric(60, 1.5), 60, **{"gates.0.choice.long_feed": 0.0}),
}


class Run:
    """The figures of one run."""

    def __init__(self, setup: Scenario, seed: int) -> None:
        self.model = model = CrowdModel(setup, seed=seed, threads=1)
        frames, ids, times = [], [], []
        while model.running:
            model.step()
            frames.append(model.space.people[model.space.present])
            ids.append(model.space.present.copy())
            times.append(np.full(len(ids[-1]), model.elapsed))
        people = np.concatenate(frames)
        columns = {name: people[name] for name in ("x", "y", "vx", "vy", "crowd", "target")}
        columns |= {
            "speed": np.hypot(people["vx"], people["vy"]),
            "id": np.concatenate(ids),
            "time": np.concatenate(times),
        }
        self.rows = pd.DataFrame(columns)
        self.first = self.rows[self.rows["id"] == 0]

    def time(self) -> float:
        return self.model.elapsed

    def steps(self) -> float:
        return self.model.steps

    def speed(self) -> float:
        return self.rows["speed"].mean()

    def progress(self) -> float:
        return self.rows["vx"].mean()

    def first_speed(self) -> float:
        return self.first["speed"].mean()

    def early_speed(self) -> float:
        return self.rows.query("time <= 1")["speed"].mean()

    def speed_spread(self) -> float:
        return self.rows["speed"].std()

    def speed_differences(self) -> float:
        return self.rows.groupby("id")["speed"].mean().std()

    def jerkiness(self) -> float:
        return np.hypot(*self.rows.groupby("id")[["vx", "vy"]].diff().dropna().to_numpy().T).mean()

    def arrival(self) -> float:
        return self.first["time"].max()

    def walked(self) -> float:
        return self.model.space.people["walked"].mean()

    def sideways(self) -> float:
        return self.rows["vy"].abs().mean()

    def leftwards(self) -> float:
        """Give how far people keep to their left, in a hallway along x."""
        return ((self.rows["y"] - self.rows["y"].mean()) * (1 - 2 * self.rows["crowd"])).mean()

    def height(self) -> float:
        return self.first["y"].mean()

    def straight_until(self) -> float:
        """Give how far along x the first person gets before they have left their line."""
        return self.first[(self.first["y"] - self.first["y"].iloc[0]).abs().cummax() < 0.05]["x"].max()

    def nearest(self) -> pd.Series:
        """Give the distances to the nearest neighbour, by time."""
        points = self.rows[["x", "y"]].assign(apart=self.rows["time"] * 1e4)
        return pd.Series(KDTree(points).query(points, k=2)[0][:, 1], self.rows["time"]).loc[lambda far: far < 50]

    def spacing(self) -> float:
        return self.nearest().mean()

    def last_spacing(self) -> float:
        return self.nearest()[self.time()].mean()

    def closest(self) -> float:
        return self.nearest().groupby("time").min().quantile(0.02)

    def closeness(self) -> float:
        return -self.closest()

    def off_walls(self) -> float:
        return self._off(self.model.space.floor.area.boundary, self.rows.query("3 < x < 9 and y < 7"))

    def off_corner(self) -> float:
        return self._off(Point(6, 3), self.rows)

    def off_pillar(self) -> float:
        return self._off(PILLAR, self.rows)

    @staticmethod
    def _off(shape: shapely.Geometry, rows: pd.DataFrame) -> float:
        """Give the mean of each person's least distance from a shape."""
        gaps = shapely.distance(shape, shapely.points(rows[["x", "y"]]))
        return rows.assign(gap=gaps).groupby("id")["gap"].min().mean()

    def changes_of_mind(self) -> float:
        return (self.rows.groupby("id")["target"].diff().fillna(0) != 0).sum()

    def by_last_exit(self) -> float:
        return list(self.model.exit_counts.values())[-1]

    def path(self) -> float:
        """Give a number that any change in anybody's walk alters."""
        return float((self.rows["x"] + self.rows["y"] * 2**0.5 + self.rows["time"]).sum())


ANY = "path"  # for a parameter that promises no direction: it must change the run
STANDING = [[0.9, 0.1, 0, 0]] * 4
RUNNING = [[0, 0, 0.1, 0.9]] * 4
PROMISES: dict[str, tuple[str, str, Any, Any]] = {
    "speed.mean": ("stroll", "speed", 0.8, 1.5),
    "speed.sd": ("stroll", "speed_differences", 0.0, 0.5),
    "radius": ("shut", "last_spacing", 0.15, 0.3),
    "social-force.radius": ("shut", "last_spacing", 0.23, 0.33),
    "cellular.radius": ("corner", ANY, 0.1, 0.2),
    "compression": ("rush", "closest", 0.3, 0.0),
    "time_step": ("alone", "steps", 0.4, 0.1),
    "cellular.time_step": ("door", ANY, 0.4, 0.1),
    "give_way_speed": ("two ways", ANY, 0.1, 1.5),
    "walk_on": ("door", "time", 0.0, 6.0),
    "markov.walk_on": ("door", ANY, 0.0, 6.0),
    "doorway_flow": ("door", "time", 3.0, 0.6),
    "solid_bodies": ("rush", "closest", False, True),
    "shoulder_width": ("shut", "last_spacing", 0.3, 0.7),
    "time_gap": ("door", "time", 0.2, 1.2),
    "comfort_distance": ("shut", "last_spacing", 0.1, 0.6),
    "closing_up": ("shut", "spacing", 1.0, 0.0),
    "elbow_room": ("door", "time", 0.0, 0.4),
    "squeezing": ("crush", "time", 0.15, 0.0),
    "wariness": ("door", "time", 0.0, 10.0),
    "stair_distance": ("stair", "time", 0.0, 0.6),
    "stair_time_gap": ("stair", "time", 0.3, 2.0),
    "escalator_time_gap": ("escalator", "time", 0.3, 2.5),
    "edging_speed": ("two ways", "speed", 0.05, 2.0),
    "wall_gap": ("corner", "off_walls", 0.0, 0.5),
    "overtaking": ("shut", "sideways", 0.05, 1.0),
    "look_ahead": ("pair", "straight_until", 6.0, 0.5),
    "passing_room": ("pair", "closest", 0.05, 1.0),
    "detour": ("knot", "sideways", 1.0, 60.0),
    "bear_right": ("street", "leftwards", 90.0, 1.0),
    "reaction_time": ("street", "jerkiness", 2.0, 0.0),
    "stride_time": ("street", ANY, 0.0, 1.5),
    "most_heeded": ("street", ANY, 0, 2),
    "corner_berth": ("corner", "off_corner", 0.0, 1.0),
    "view_distance": ("street", ANY, 1.0, 10.0),
    "fuzzy.avoidance_distance": ("street", ANY, 0.5, 8.0),
    "fuzzy.left_probability": ("bystander", "height", 0.0, 1.0),
    "fuzzy.widest_deviation": ("gauntlet", "sideways", 5.0, 85.0),
    "fuzzy.personal_space": ("stream", "speed", 3.0, 0.2),
    "fuzzy.caution": ("throng", "speed", 20.0, 0.5),
    "fuzzy.wall_ease": ("pillar", "speed", 0.0, 2.0),
    "fuzzy.passer_ease": ("pair", "speed", 0.0, 2.0),
    "fuzzy.slowest_pace": ("throng", "speed", 0.0, 0.6),
    "fuzzy.slow_pace": ("stream", "speed", 0.0, 1.0),
    "fuzzy.anticipation": ("throng", "speed", 0.0, 2.0),
    "fuzzy.standing_speed": ("street", ANY, 0.0, 1.0),
    "fuzzy.risk_saturation": ("street", "speed", 0.5, 50.0),
    "sparse_matrix": ("stroll", "speed", STANDING, RUNNING),
    "crowded_matrix": ("crush", "speed", STANDING, RUNNING),
    "packed_matrix": ("shut", ANY, STANDING, RUNNING),
    "crowded_density": ("stream", "speed", 0.0, 3.4),
    "packed_density": ("shut", "walked", 1.3, 20.0),
    "speed_spread": ("hike", "speed_spread", 0.01, 2.0),
    "scale_to_desired_speed": ("stroll", "speed", False, True),
    "pace_contrast": ("stroll", "speed_spread", 0.0, 1.0),
    "view_angle": ("street", "sideways", 20.0, 180.0),
    "directions": ("bystander", ANY, 45, 3),
    "view_faces_goal": ("street", ANY, False, True),
    "walls_thin_the_crowd": ("stream", "speed", False, True),
    "whole_sectors": ("bystander", "closest", False, True),
    "contact_rule": ("rush", ANY, False, True),
    "markov.anticipation": ("street", "speed", 0.0, 1.0),
    "reckoned_speed": ("street", ANY, 0.4, 3.0),
    "markov.keep_right": ("street", "leftwards", 30.0, -30.0),
    "cell_size": ("shut", "last_spacing", 0.4, 0.8),
    "static_weight": ("door", "walked", 20.0, 0.2),
    "dynamic_weight": ("door", ANY, 0.0, 5.0),
    "decay": ("door", ANY, 0.0, 1.0),
    "diffusion": ("door", ANY, 0.0, 0.125),
    "takes_likeliest": ("slant", ANY, False, True),
    "cellular.detour": ("pillar", ANY, False, True),
    "cellular.view_distance": ("pillar", ANY, 1.0, 10.0),
    "safe_distance": ("pillar", "off_pillar", 0.0, 1.0),
    "swap_probability": ("two ways", "speed", 0.0, 1.0),
    "keep_desired_speed": ("alone", ANY, False, True),
    "patience": ("shut", "walked", 0.9, 0.0),
    "moore_distance": ("slant", ANY, False, True),
    "any_angle": ("slant", ANY, False, True),
    "radius_spread": ("alone", ANY, 0.0, 0.04),
    "integration_step": ("rush", ANY, 0.005, 0.02),
    "mass": ("rush", ANY, 40.0, 200.0),
    "relaxation_time": ("alone", "early_speed", 2.0, 0.2),
    "repulsion": ("shut", "last_spacing", 0.0, 3000.0),
    "wall_repulsion": ("corner", "off_walls", 0.0, 3000.0),
    "repulsion_range": ("pair", "closest", 0.04, 1.0),
    "rear_weight": ("throng", "speed", 0.0, 1.0),
    "stiffness": ("rush", "closest", 0.0, 1e5),
    "friction": ("rush", "speed", 1e6, 0.0),
    "fluctuation": ("shut", "speed", 0.0, 2.0),
    "social-force.keep_right": ("street", "leftwards", 500.0, -500.0),
    "choices.fuzzy.interval": ("exits", "changes_of_mind", 10_000, 2),
    "density_radius": ("exits", ANY, 1.0, 20.0),
    "choices.fuzzy.view_distance": ("exits", ANY, 0.5, 10.0),
    "choices.fuzzy.view_angle": ("exits", ANY, 10.0, 360.0),
    "herding": ("exits", ANY, 0.0, 2.0),
    "width_exponent": ("exits", "by_last_exit", 0.0, 3.0),
    "exponential_width": ("exits", "by_last_exit", False, True),
    "specific_flow": ("two doors", "by_last_exit", 5.0, 0.5),
    "choices.quickest.interval": ("two doors", ANY, 120.0, 0.5),
    "choices.quickest.least_gain": ("two doors", "by_last_exit", 120.0, 0.0),
    "least_gain_share": ("two doors", "by_last_exit", 1.0, 0.0),
    "stair_flow": ("escalator or stair", ANY, 0.1, 5.0),
    "stair_reluctance": ("escalator or stair", ANY, 0.0, 30.0),
    "first_distance": ("gates", ANY, 2.0, 6.0),
    "second_distance": ("gates", ANY, 0.0, 2.5),
    "third_distance": ("full gates", ANY, 0.0, 1.6),
    "queue_depth": ("gates", ANY, 0.5, 6.0),
    "choice.least_gain": ("gates", ANY, 0.0, 60.0),
    "long_feed": ("gates", ANY, 0.0, 60.0),
    "length_error": ("gates", ANY, 0.0, 0.1),
    "sees_whole_queue": ("full gates", ANY, False, True),
}
ELSEWHERE = {
    "edging_speed": [("squeeze", "first_speed")],
    "fuzzy.widest_deviation": [("street", "sideways")],
    "fuzzy.passer_ease": [("two ways", "speed"), ("pair", "closeness")],
    "fuzzy.slow_pace": [("door", "speed")],
    "packed_density": [("throng", "speed")],
    "markov.anticipation": [("stream", "speed")],
    "repulsion_range": [("shut", "last_spacing")],
    "rear_weight": [("throng", "progress")],
    "least_gain_share": [("two doors", "changes_of_mind")],
    "third_distance": [("stalled gates", ANY)],
}


def promises_of(key: str) -> list[tuple[str, str, Any, Any]]:
    """Find the trials under the name that is the longest end of a control's key."""
    parts = key.split(".")
    name = next(name for n in range(len(parts)) if (name := ".".join(parts[n:])) in PROMISES)
    return [PROMISES[name], *((*trial, *PROMISES[name][2:]) for trial in ELSEWHERE.get(name, []))]


def offered() -> Iterator[tuple[str, str, str]]:
    """List model, preset and key of the parameters in the app. Those of choices are tried with one model."""
    for model, agent_class in WALKING_MODELS.items():
        for preset in agent_class.presets:
            for name in ["door", *["exits", "two doors", "escalator or stair", "gates"] * (model == "fuzzy")]:
                setup = SCENARIOS[name]().with_settings({"run.model": model, "run.preset": preset})
                starts = ("models.", "crowds.0.speed") if name == "door" else ("choices.", "gates.0.choice")
                keys = [control["key"] for group in controls(setup) for control in group["controls"]]
                yield from ((model, preset, key) for key in keys if key.startswith(starts))


def trials(model: str, preset: str, key: str) -> tuple[bool, str]:
    misses = []
    for promise in promises_of(key):
        is_kept, text = trial(model, preset, key, *promise)
        if is_kept:
            return True, ""
        misses.append(text)
    return False, f"{model}, {preset}: {key}: {'; '.join(misses)}"


def trial(model: str, preset: str, key: str, name: str, figure: str, *values: Any) -> tuple[bool, str]:
    setup = SCENARIOS[name]().with_settings({"run.model": model, "run.preset": preset})
    for _ in range(3):
        if not check(setup).errors:
            break
        # Large bodies do not all fit.
        setup = setup.with_settings(
            {f"crowds.{n}.count": int(0.8 * own.count) + 1 for n, own in enumerate(setup.crowds)}
        )
    found: list[list[float]] = []
    for count in (1, 3) if figure == ANY else SEEDS:
        changed = [setup.with_settings({key: value}) for value in values]
        found += [[getattr(Run(own, seed), figure)() for own in changed] for seed in range(len(found), count)]
        rises = np.diff(found).ravel()
        if is_kept := rises.any() if figure == ANY else rises.mean() > 3 * rises.std(ddof=1) / count**0.5:
            break
    first, second = np.mean(found, axis=0)
    return bool(is_kept), f"{figure} in {name}, {first:.3g} and {second:.3g}"


if __name__ == "__main__":
    cases = [case for case in dict.fromkeys(offered()) if all(re.search(word, " ".join(case)) for word in sys.argv[1:])]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        broken = 0
        for text in (text for is_kept, text in pool.map(trials, *zip(*cases, strict=True)) if not is_kept):
            broken += 1
            print(text, flush=True)
    print(f"{len(cases) - broken} of {len(cases)} keep their promise.")
    sys.exit(bool(broken))
