"""Venues: python benchmarks/venues.py [queues | lifts | built-in | stadium | audit] [--count N] [--first SEED]

`queues` holds counters to queueing theory, and `lifts` a bank to the hand calculation of its up-peak. `built-in` runs
the theatre and the interchange on many seeds. `stadium` empties 50,000 seats. `audit` adds seats, counters, trains,
trips and ordinary lifts to the buildings of audit.py.
"""

import argparse
import itertools
import math
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import audit
import numpy as np
import shapely
from shapely import LineString, affinity, box

from crowd_abm import CrowdModel, Scenario

TOLERANCE = 0.15
GREEN_GUIDE = {"level": 82, "stepped": 66}  # people a minute and metre
TRANSFER = 1.2  # s for each person into a lift, and again out of it, as such calculations usually take
ACCELERATION = 1.0  # m/s2
TIERS, SECTORS, ROWS = (78.0, 95.9, 113.8), 48, 17  # of the stadium; its tiers begin so many metres from the middle
ROW_DEPTH, AISLE = 0.8, 1.4  # m


def across(x: float, y: float, width: float) -> LineString:
    return LineString([(x, y), (x + width, y)])


def ticket_hall(desks: int, rate: float, count: int, service: dict, seed: int) -> Scenario:
    crowd = {
        "count": count,
        "area": box(0, 0, 2, 3),
        "via": ["tickets"],
        "arrivals": {"rate": rate, "process": "poisson"},
    }
    return Scenario.from_dict(
        {
            "floor": {"walkable": box(0, 0, 20, 14)},
            "exits": [{"shape": LineString([(20, 9), (20, 11)])}],
            "counters": [
                {"name": "tickets", "line": across(10 - desks, 14, 2 * desks), "count": desks, "service": service}
            ],
            "crowds": [crowd],
            "run": {"seed": seed, "duration": 2 * count / rate},
        }
    )


def mean_wait(desks: int, rate: float, services: np.ndarray) -> float:
    """Give Erlang's wait, corrected for the spread of service by Allen and Cunneen. For one desk it is exact."""
    load = rate * services.mean()
    last = load**desks / math.factorial(desks) / (1 - load / desks)
    waiting = last / (last + sum(load**n / math.factorial(n) for n in range(desks)))
    return waiting * services.mean() / (desks - load) * (1 + services.var() / services.mean() ** 2) / 2


def visits(desks: int, rate: float, spread: float, seed: int) -> np.ndarray:
    model = CrowdModel(ticket_hall(desks, rate, 1000, {"mean": 10, "sd": spread, "shape": "weibull"}, seed), threads=1)
    model.run_model()
    table = model.visits()
    return np.c_[table["called"] - table["joined"], table["ended"] - table["called"]]


def queues(count: int) -> bool:
    ratios = []
    for desks, rate, spread in [(1, 0.05, 5), (3, 0.17, 10)]:
        with ProcessPoolExecutor() as pool:
            waits, services = np.concatenate(list(pool.map(partial(visits, desks, rate, spread), range(count)))).T
        ratios.append(waits.mean() / (theory := mean_wait(desks, rate, services)))
        print(f"{desks} desks, {rate * services.mean() / desks:.0%} busy: {waits.mean():.1f} s, against {theory:.1f}.")
    return max(abs(ratio - 1) for ratio in ratios) <= TOLERANCE


def office(storeys: int, cars: int, capacity: int, speed: float, each: int, seed: int) -> Scenario:
    """Make a building whose people all come in at the ground floor, faster than its lifts can take them."""
    names, plate = [f"floor {number}" for number in range(storeys + 1)], box(0, 0, 4 + 2.6 * cars, 14)
    lifts = [
        {"car": box(2 + 2.6 * n, -1.9, 4.2 + 2.6 * n, 0), "door": across(2.55 + 2.6 * n, 0, 1.1), "floors": names}
        for n in range(cars)
    ]
    arrivals = {"rate": 0.15 * cars / storeys, "process": "poisson"}
    return Scenario.from_dict(
        {
            "floors": [{"name": name, "elevation": 3.5 * n, "walkable": plate} for n, name in enumerate(names)],
            "lifts": [lift | {"capacity": capacity, "speed": speed, "door_time": 2.5} for lift in lifts],
            "exits": [{"name": name, "floor": name, "shape": across(1, 14, 3)} for name in names[1:]],
            "crowds": [
                {"floor": names[0], "count": each, "area": box(0, 12, 6, 14), "exit": name, "arrivals": arrivals}
                for name in names[1:]
            ],
            "run": {"seed": seed, "duration": 7200},
        }
    )


def round_trips(storeys: int, cars: int, capacity: int, speed: float, seed: int) -> list[tuple[float, int]]:
    """Time the trips from one opening at the ground floor to the next while people wait, and count their loads."""
    model = CrowdModel(office(storeys, cars, capacity, speed, 30 * cars // 3, seed), threads=1)
    model.run_model()
    rides, trips = model.rides(), []
    for lift in model.features["lifts"].lifts:
        for start, end in itertools.pairwise(when for when, floor in lift.openings if floor == 0):
            load = int((rides["boarded"].between(start, end) & (rides["lift"] == lift.shaft.name)).sum())
            if load and ((rides["came"] < (start + end) / 2) & (rides["boarded"] > end)).any():
                trips.append((end - start, load))
    return trips


def by_hand(storeys: int, load: float, speed: float) -> float:
    """Give the round trip 2 H tv + (S + 1) ts + 2 P tp, for the highest floor H and the stops S that are likely."""
    highest = storeys - sum((floor / storeys) ** load for floor in range(1, storeys))
    stops = storeys * (1 - (1 - 1 / storeys) ** load)
    return 2 * highest * 3.5 / speed + (stops + 1) * (2 * 2.5 + speed / ACCELERATION) + 2 * load * TRANSFER


def lifts(count: int) -> bool:
    ratios = []
    for storeys, cars, capacity, speed in [(6, 2, 8, 1.0), (10, 3, 13, 1.6)]:
        with ProcessPoolExecutor() as pool:
            seconds, loads = np.concatenate(
                list(pool.map(partial(round_trips, storeys, cars, capacity, speed), range(count)))
            ).T
        ratios.append(seconds.mean() / (theory := by_hand(storeys, loads.mean(), speed)))
        print(f"{cars} cars, {loads.mean():.1f} people each: {seconds.mean():.0f} s, against {theory:.0f} s.")
    return max(abs(ratio - 1) for ratio in ratios) <= TOLERANCE


def ending(name: str, seed: int) -> tuple[str, float | None]:
    model = CrowdModel(name, seed=seed, threads=1)
    model.run_model()
    return model.summary()["status"], model.evacuation_time


def built_in(count: int) -> bool:
    emptied = 0
    for name in ("theatre", "interchange"):
        with ProcessPoolExecutor() as pool:
            times = [own for status, own in pool.map(partial(ending, name), range(count)) if status == "done"]
        print(
            f"{name} empties on {len(times)} of {count} seeds, in {np.mean(times):.0f} ± {np.std(times):.0f} s.",
            flush=True,
        )
        emptied += len(times)
    return emptied == 2 * count


def bowl() -> Scenario:
    """Make a round stadium whose lowest tier is level. Behind each tier is a gangway, with a way out at every aisle."""
    blocks, exits, voids = [], [], []
    for (tier, front), sector in itertools.product(enumerate(TIERS), range(SECTORS)):
        turned = partial(affinity.rotate, angle=360 * sector / SECTORS, origin=(0, 0))
        half, back, name = front * math.tan(math.pi / SECTORS), front + ROWS * ROW_DEPTH, f"{tier + 1}-{sector + 1}"
        block = {"name": name, "front": turned(across(-half, front, 2 * half)), "rows": ROWS, "rise": 0.3 * bool(tier)}
        aisles = [{"at": half - AISLE / 2, "width": AISLE}]
        blocks.append(block | {"row_depth": ROW_DEPTH, "seat_depth": 0.4, "aisles": aisles})
        voids.append(turned(box(-1.5, back + 3, 1.5, back + 4)))
        exits.append({"name": f"way out {name}", "shape": turned(across(-1.2, back + 3, 2.4))})
    inner, outer = (shapely.Point(0, 0).buffer(own, SECTORS // 4) for own in (TIERS[0] - 0.1, back + 4.8))
    tables = {"floor": {"walkable": outer - inner, "obstacles": voids}, "seating": blocks, "exits": exits}
    crowds = [{"name": block["name"], "seated": block["name"]} for block in blocks]
    return Scenario.from_dict(tables | {"crowds": crowds, "run": {"preset": "design", "duration": 3600}})


def stadium(_count: int) -> bool:
    """Time each person as they pass the last row of their block. They can leave it by one aisle only."""
    start = time.perf_counter()
    model = CrowdModel(bowl())
    people, passed = model.space.people, np.full(model.remaining, np.inf)
    (tiers, sectors), ready = np.divmod(people["crowd"], SECTORS), time.perf_counter() - start
    outwards = 1j * np.exp(2j * np.pi * sectors / SECTORS)
    while model.running:
        model.step()
        depths = ((people["x"] + 1j * people["y"]) / outwards).real - np.take(TIERS, tiers)
        passed[np.isinf(passed) & (depths > ROWS * ROW_DEPTH)] = model.elapsed
    seconds, memory = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{len(people):,} seats are ready in {ready:.0f} s, and {model.remaining} people remain.")
    print(f"Its {model.elapsed:.0f} s take {seconds:.0f} s and {memory:.1f} GB.")
    by_aisle = [np.sort(passed[people["crowd"] == crowd]) for crowd in range(len(TIERS) * SECTORS)]
    peaks = np.array([(own.searchsorted(own + 60 - 1e-6) - np.arange(len(own))).max() for own in by_aisle]) / AISLE
    flows = {"level": peaks[:SECTORS], "stepped": peaks[SECTORS:]}
    for kind, own in flows.items():
        print(
            f"In their busiest minute, {kind} aisles pass {own.mean():.1f} people a metre, and at most {own.max():.1f}."
        )
    is_within = all(own.max() <= GREEN_GUIDE[kind] for kind, own in flows.items())
    return is_within and not model.remaining and seconds < model.elapsed and memory < 4


class Venue(audit.RandomBuilding):
    """An annex on the ground floor has seats, desks and a platform. Most lifts are in ordinary service."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._rng, ground, west = np.random.default_rng([seed, 3]), self._names[0], self._length / 2 - 8
        annex = box(west, -24, west + 18, -6) | box(west + 9, -6, west + 11, 0)
        self._data["floors"][0]["walkable"] |= annex
        self.areas[ground, "annex"] = annex
        self._join((ground, "annex"), (ground, "east"))
        self._join((ground, "annex"), audit.OUT, both_ways=False)
        self._data["exits"].append(
            {"name": "annex", "floor": ground, "shape": LineString([(west + 18, -12), (west + 18, -10)])}
        )
        for lift in (own for own in self._data["lifts"] if self._rng.random() < 0.8):
            del lift["discharge"]
            for pair in itertools.combinations(self._names, 2):
                self._join(*((floor, "west" if lift["car"].bounds[0] < 5 else "east") for floor in pair))
        self._add_seats(ground, west)
        self._add_desks_and_train(ground, west)

    def _people(self, count: int, **keys: object) -> dict:
        options = {"groups": {"1": 1, "2": 2, "4": 1}, "delay": {"min": 0, "max": 10}, "knows": ["east"]}
        crowd = {"floor": self._names[0], "count": int(self._rng.integers(3, count)), "profiles": dict(audit.PROFILES)}
        return crowd | {key: own for key, own in options.items() if self._rng.random() < 0.35} | keys

    def _add_seats(self, ground: str, west: float) -> None:
        rng, bend = self._rng, self._rng.choice([0.0, 0.5])
        front = LineString([(west + 1.5, -15), (west + 5, -15 + bend), (west + 8.5, -15)])
        aisles = [{"at": 0, "width": rng.uniform(0.9, 1.4)}, {"at": rng.uniform(3, 5.9), "width": 1.1}]
        block = {
            "name": "seats",
            "floor": ground,
            "front": front,
            "rows": int(rng.integers(5, 8)),
            "wheelchair_places": 2,
        }
        block |= {
            "aisles": aisles[rng.integers(2) :],
            "seat_depth": rng.uniform(0.4, 0.6),
            "rise": rng.choice([0, 0.25]),
        }
        self._data["seating"] = [block | ({"until": 50} if rng.random() < 0.3 else {})]
        self._data["crowds"].append(self._people(24, seated="seats"))
        if rng.random() < 0.6:
            self._data["crowds"].append(self._people(16, area=box(west + 11, -19, west + 17, -13), via=["seats"]))
        if rng.random() < 0.4:
            start = (
                {"seated": "seats"}
                if rng.random() < 0.5
                else {"area": box(west + 11, -19, west + 17, -13), "via": ["seats"]}
            )
            self._data["crowds"].append({"floor": ground, "count": 2, "profiles": "wheelchair"} | start)

    def _add_desks_and_train(self, ground: str, west: float) -> None:
        rng, hall = self._rng, box(west + 10, -21, west + 17, -13)
        counter = {
            "name": "desks",
            "floor": ground,
            "line": across(west + 12.5, -6, 4.5),
            "count": int(rng.integers(1, 4)),
        }
        self._data["counters"] = [
            counter | {"service": {"min": 1, "max": 8}, "queue": str(rng.choice(["shared", "each"]))}
        ]
        doors = shapely.MultiLineString([across(west + x, -24, rng.uniform(1.1, 1.8)) for x in (3, 12)])
        train = {"name": "train", "floor": ground, "doors": doors, "times": np.arange(10, 1400, 35).tolist()}
        self._data["trains"] = [train | {"dwell": rng.uniform(12, 20), "capacity": int(rng.integers(4, 30))}]
        wheels = {"profiles": audit.PROFILES | {"wheelchair": 2}}
        self._data["crowds"].append(self._people(20, area=hall, via=["desks"] * rng.integers(2), exit="train") | wheels)
        self._data["crowds"].append(self._people(12, area=hall, via=["desks"]))
        trips = [("train", "annex", ""), ("annex", "train", "desks"), ("train", "east", ""), ("annex", "east", "")]
        rows = (f"{origin},{goal},0,60,{rng.integers(1, 8)},{via}\n" for origin, goal, via in trips)
        self._trips = "from,to,start,end,count,via\n" + "".join(rows)

    def scenario(self) -> Scenario:
        return super().scenario().with_settings({"demand.trips": self._trips})


def faults_of_venues(model: CrowdModel) -> Iterator[str]:
    people, train = model.people(), model.setup.trains[0]
    boarded = people.loc[people["exit"] == "train", "exit_time"].to_numpy()
    stops = np.searchsorted(train.times, boarded) - 1
    if (boarded - np.take(train.times, stops) > train.dwell + 1e-6).any() or (stops < 0).any():
        yield "someone boards through shut doors"
    if np.bincount(stops.clip(0)).max(initial=0) > train.capacity:
        yield "a train is overfilled"
    for _, own in model.visits().dropna().sort_values("called").groupby("desk"):
        if (own["called"].to_numpy()[1:] < own["ended"].to_numpy()[:-1] - 1e-6).any():
            yield "a desk serves two at once"


def audited(model_name: str, seed: int) -> list[str]:
    building = Venue(seed)
    try:
        model, removed = audit.run(building, model_name)
        return [*audit.audit(building, model, removed), *faults_of_venues(model)]
    except Exception as error:  # one fault among the others
        return [f"{type(error).__name__}: {error}"]


def audits(model_name: str, seeds: range) -> bool:
    failures = 0
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, pool.map(partial(audited, model_name), seeds), strict=True):
            if found:
                failures += 1
                print(f"seed {seed}: {'; '.join(found)[:300]}", flush=True)
    print(f"{len(seeds) - failures:,} of {len(seeds):,} buildings pass with {model_name}.")
    return not failures


if __name__ == "__main__":
    trials = {"queues": (queues, 12), "lifts": (lifts, 4), "built-in": (built_in, 20), "stadium": (stadium, 1)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=[*trials, "audit"])
    parser.add_argument("--model", default="fuzzy", help="for the audit")
    parser.add_argument("--count", type=int)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    if options.what == "audit":
        sys.exit(not audits(options.model, range(options.first, options.first + (options.count or 500))))
    trial, usual = trials[options.what]
    sys.exit(not trial(options.count or usual))
