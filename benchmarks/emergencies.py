"""Alarms, searching, signs and teams: python benchmarks/emergencies.py [audit | plans | signs | cost] [--count N]

`audit` adds them all to the buildings of audit.py. `plans` lets strangers search those of floors.py and storeys.py.
`signs` counts who notices and follows a sign. `cost` times 5,000 searchers against people who know the way.
"""

import argparse
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import audit
import numpy as np
import pandas as pd
import shapely
from scipy.stats import binomtest
from shapely import LineString, box

import floors
import storeys
from crowd_abm import CrowdModel, Scenario, ScenarioError
from crowd_abm.scenario.emergencies import hotel

PUBLISHED = {"static": [(31, 82), (30, 31)], "flashing": [(41, 53), (41, 41)]}  # noticed, and of those followed


class Emergency(audit.RandomBuilding):
    """Everyone hears an alarm in the end. The signs point anywhere, so some mislead."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        rng, data, floor_names = np.random.default_rng([seed, 1]), self._data, self._names
        rooms = [node for node in self.areas if "gates" not in node[1]]
        data["alarms"] = [{"time": rng.uniform(20, 60)}, {"time": rng.uniform(0, 20), "floor": floor_names[-1]}]
        data["alarms"].append({"time": rng.uniform(0, 20), "area": self.areas[rooms[rng.integers(len(rooms))]]})
        data["signs"] = []
        for node in (rooms[number] for number in rng.integers(len(rooms), size=rng.integers(6))):
            spot, angle = np.array(self.areas[node].point_on_surface().coords[0]), rng.integers(4) * np.pi / 2
            arrow = LineString([spot, np.add(spot, (np.cos(angle), np.sin(angle)))])
            data["signs"].append({"floor": node[0], "shape": arrow, "kind": str(rng.choice(list(PUBLISHED)))})
        options = {"searches": (True, 0.8), "influence": (1.0, 0.5), "apart": (True, 0.3), "gathers": (True, 0.4)}
        for crowd in data["crowds"]:
            crowd |= {key: value for key, (value, chance) in options.items() if rng.random() < chance}
        self.staff_room = (str(rng.choice(floor_names)), "east")
        if rng.random() < 0.7:
            size, area = int(rng.integers(1, 4)), self.areas[self.staff_room]
            staff = {"name": "staff", "floor": self.staff_room[0], "count": size + int(rng.integers(4)), "area": area}
            data["crowds"].append(staff | {"delay": {"min": 0, "max": 10}})
            team = {"crowd": "staff", "helps": "wheelchair", "size": size, "prepare": {"min": 2, "max": 10}}
            data["teams"] = [team | [{}, {}, {"waits": True}, {"waits": False}][rng.integers(4)]]

    def scenario(self) -> Scenario:
        return super().scenario().with_settings({"run.duration": 3000})

    def beyond_help(self, model: CrowdModel, removed: list[int]) -> list[int]:
        """List those who wait for a team that may not have been able to come: one that was cut off, or too few.

        A team stays with someone whom it cannot get out.
        """
        people = model.people().set_index("id")
        waiting = people[(people["profile"] == "wheelchair") & people["exit_time"].isna()]
        if not model.setup.teams or (people["crowd"][removed] == "staff").any():
            return waiting.index.tolist() * bool(model.setup.teams)
        ends = {self.staff_room, *((self._names[0], room) for room in ("east", "west")), *self.shelters}
        sure = set.intersection(*(audit.reachable(self.ways, end, False) for end in ends))

        def is_in_reach(person: pd.Series) -> bool:
            point = shapely.Point(person["x"], person["y"])
            near = [n for n, area in self.areas.items() if self.placed(area).dwithin(point, audit.IN_A_DOORWAY)]
            near = [node for node in near if node[0] == person["last_floor"]]
            return all(node in sure and audit.OUT in audit.reachable(self.ways, node, False) for node in near)

        excused = [number for number, person in waiting.iterrows() if not is_in_reach(person)]
        stays_with_one = (people["activity"][excused] == "helping").any()
        return excused + people.index[people["activity"] == "helping"].tolist() * bool(stays_with_one)


def audited(model_name: str, seed: int) -> tuple[list[str], dict[str, int]]:
    building = Emergency(seed)
    try:
        model, removed = audit.run(building, model_name)
        faults = list(audit.audit(building, model, removed, building.beyond_help(model, removed)))
    except Exception as error:  # one fault among the others
        return [f"{type(error).__name__}: {error}"], {}
    return faults, tally(model)


def searched(model_name: str, seed: int) -> tuple[list[str], dict[str, int]]:
    setup = (floors if seed % 2 else storeys).random_building(seed)
    settings = {f"crowds.{number}.searches": True for number in range(len(setup.crowds))} | {"run.duration": 3000}
    try:
        CrowdModel(setup)
    except ScenarioError:  # nobody can get out of this one, however well they know it
        return [], {"refused": 1}
    (model := CrowdModel(setup, model=model_name, settings=settings, threads=1)).run_model()
    return [f"{model.remaining} remain, {model.summary()['status']}"] * bool(model.remaining), tally(model)


def tally(model: CrowdModel) -> dict[str, int]:
    summary = model.summary()
    searchers = int((model.people().get("searching_time", pd.Series()) > 0).sum())
    keys = "people", "gave_up_searching", "fetched", "never_fetched", "never_alerted"
    return {key: summary.get(key, 0) for key in keys} | {"searchers": searchers}


def at_a_junction(kind: str, seed: int) -> pd.DataFrame:
    """Lone strangers come to a T whose arms both turn out of sight. The sign points to the left one."""
    floor = shapely.union_all([box(-1, -12, 1, 0), box(-12, 0, 12, 2), box(-12, 0, -10, 8), box(10, 0, 12, 8)])
    data = {
        "floor": {"walkable": floor},
        "exits": [
            {"name": name, "shape": LineString([(x, 8), (x + 2, 8)])} for name, x in (("left", -12), ("right", 10))
        ],
        "signs": [{"name": "sign", "shape": LineString([(0, 2), (-1, 2)]), "kind": kind}],
        "crowds": [{"count": 10, "area": box(-1, -12, 1, -10), "searches": True, "arrivals": {"rate": 0.04}}],
    }
    model, fates = CrowdModel(Scenario.from_dict(data), seed=seed, threads=1), {}
    while model.running:
        model.run_for(10)
        fates |= {own.unique_id: own.explain().get("signs", {}).get("sign") for own in model.agents}
    people = model.people().set_index("id")
    return people.assign(noticed=pd.Series(fates).isin(["ignored", "obeyed"]), obeyed=pd.Series(fates) == "obeyed")


def count_signs(pool: ProcessPoolExecutor, seeds: int) -> bool:
    """Who follows is judged by where they go. Half of those who ignore a sign go its way too, and are taken off."""
    verdicts = []
    for kind, counts in PUBLISHED.items():
        people = pd.concat(pool.map(partial(at_a_junction, kind), range(seeds)))
        noticed, left = people["noticed"], people["exit"] == "left"
        for what, share, count in zip(
            ("notice", "follow"), (noticed.mean(), 2 * left[noticed].mean() - 1), counts, strict=True
        ):
            low, high = binomtest(*count).proportion_ci(method="wilson")
            verdicts.append(low <= share <= high + 1e-9)
            print(f"{kind}: {share:.1%} {what} it; {count[0]} of {count[1]} gives {low:.1%} to {high:.1%}")
        print(f"{kind}: {left[~noticed].mean():.1%} of those who overlook it go left; {len(people):,} people")
    return all(verdicts)


def streets(people: int) -> Scenario:
    """Ten by ten blocks, with 4 m between them, and an exit in two corners."""
    blocks = [box(4 + 20 * i, 4 + 20 * j, 20 + 20 * i, 20 + 20 * j) for i in range(10) for j in range(10)]
    floor = box(0, 0, 204, 204) - shapely.union_all(blocks)
    exits = [{"shape": LineString([(x, y), (x + 4, y)])} for x, y in ((0, 0), (200, 204))]
    return Scenario.from_dict(
        {"floor": {"walkable": floor}, "exits": exits, "crowds": [{"count": people, "area": floor}]}
    )


def time_searchers(model_name: str) -> bool:
    ratios = []
    inn = hotel(50, 100, "none").with_settings({"crowds.0.delay": 0, "crowds.0.influence": 0, "alarms": []})
    for name, setup in {"streets": streets(5000), "a hotel of 50 storeys": inn}.items():
        models = [
            CrowdModel(setup, model=model_name, settings={"crowds.0.searches": own}, threads=1) for own in (True, False)
        ]
        turns: list[list[float]] = []
        for _ in range(25):
            turns.append([seconds_a_person_step(model) for model in models])
        ratios.append(ratio := statistics.median(searching / knowing for searching, knowing in turns[1:]))
        share = models[0].latest_report()["activity:searching"]
        print(
            f"{name}: a step costs {ratio:.2f} times as much; after {models[0].elapsed:.0f} s, {share:.0%} still search"
        )
    return max(ratios) <= 2


def seconds_a_person_step(model: CrowdModel, clock: Any = time.process_time) -> float:
    start, before = clock(), model.person_seconds
    model.run_for(10)
    return (clock() - start) / (model.person_seconds - before)


def run_many(pool: ProcessPoolExecutor, trial: Any, seeds: range) -> bool:
    outcomes = []
    for seed, (faults, counts) in zip(seeds, pool.map(trial, seeds, chunksize=2), strict=True):
        outcomes.append(counts | {"buildings that pass": not faults})
        if faults:
            print(f"seed {seed}: {'; '.join(faults)[:300]}", flush=True)
    print(f"Of {len(seeds)} buildings:", pd.DataFrame(outcomes).sum().astype(int).to_dict())
    return all(own["buildings that pass"] for own in outcomes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["audit", "plans", "signs", "cost"])
    parser.add_argument("--model", default="fuzzy")
    parser.add_argument("--count", type=int)
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    if given.part == "cost":
        sys.exit(not time_searchers(given.model))
    with ProcessPoolExecutor() as workers:
        if given.part == "signs":
            sys.exit(not count_signs(workers, given.count or 200))
        own_trial = partial(audited if given.part == "audit" else searched, given.model)
        sys.exit(not run_many(workers, own_trial, range(given.first, given.first + (given.count or 500))))
