"""Fires: python benchmarks/fire.py [cost | audit | sets FOLDER] [--model M] [--count N] [--first SEED]

`cost` times 10,000 people in 2 GB of slices, and measures the memory. `audit` puts smoke, and in every other building
deadly gas, into the buildings of emergencies.py. `sets` reads the four public fires that docs/figures.md names.
"""

import argparse
import hashlib
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import audit
import emergencies
import numpy as np
from shapely import LineString, box

import crowd_abm
from crowd_abm import CrowdModel, Scenario
from crowd_abm.assembly.site import Site
from crowd_abm.features.fire.field import HazardField
from crowd_abm.features.fire.laws import EXTINCTION, TEMPERATURE, gas_dose_rate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fire_files import FdsSlice, mesh_over, write_fds

NOBODY_TURNS = {"rules.turning_back.rules": ["if left is short or left is long then dread is none"]}
SIDE, SECONDS = 100, 520  # m of the hall, and s of its fire
AIR = [
    ("SOOT EXTINCTION COEFFICIENT", "1/m", 0.0, 2.0),
    ("TEMPERATURE", "C", 20.0, 35.0),
    ("CARBON MONOXIDE VOLUME FRACTION", "mol/mol", 0.0, 3e-4),
    ("HYDROGEN CYANIDE VOLUME FRACTION", "mol/mol", 0.0, 1e-5),
    ("CARBON DIOXIDE VOLUME FRACTION", "mol/mol", 0.0, 0.01),
    ("OXYGEN VOLUME FRACTION", "mol/mol", 0.209, -0.02),
]
"""Each with its value in clear air, and what the thickest smoke adds."""


def spreading(usual: float, most: float, x: Any, y: Any, _z: Any, seconds: float) -> Any:
    """Smoke spreads from one place at 0.5 m/s. It reaches the first exit after a minute, and then fills the hall."""
    return usual + most * ((0.5 * seconds - np.hypot(x - 30, y - 30)) / 15).clip(0, 1)


def drifting(usual: float, most: float, x: Any, y: Any, _z: Any, seconds: float) -> Any:
    """Banks of smoke drift through the whole hall from the start, so that people turn back everywhere."""
    return usual + most * (np.sin((x[:, :1] + 0.3 * seconds) / 9) * np.sin((y[:1] - 0.2 * seconds) / 7)) ** 2


def hall(fire: Path | None) -> Scenario:
    exits = [{"shape": LineString([(x, y), (x, y + 4)])} for x in (0, SIDE) for y in (23, 73)]
    tables = {"floor": {"walkable": box(0, 0, SIDE, SIDE)}, "exits": exits, "run": {"duration": SECONDS}}
    tables |= {"crowds": [{"count": 10_000, "area": box(0, 0, SIDE, SIDE)}]}
    return Scenario.from_dict(tables | ({"fire": {"fds": str(fire)}} if fire else {}))


def whole_run(setup: Scenario, model_name: str, out: Path) -> tuple[float, float, float]:
    """Give the peak memory in GB, the seconds of a run with its files and report, and its stored fire in MB."""
    start = time.perf_counter()
    crowd_abm.run(CrowdModel(setup, model=model_name), out)
    stored = sum(own.stat().st_size for own in out.glob("fire.*")) / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, time.perf_counter() - start, stored


def step_ratio(setup: Scenario, model_name: str, threads: int) -> float:
    """Take turns with the same hall in clear air, for 300 steps."""
    models = [CrowdModel(own, model=model_name, threads=threads) for own in (setup, hall(None))]
    turns = [[emergencies.seconds_a_person_step(own, time.perf_counter) for own in models] for _ in range(31)]
    return float(np.divide(*np.sum(turns[1:], axis=0)))


def cost(model_name: str, smoke: Any) -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder, corners = Path(name), [(x, y) for x in range(0, SIDE, 25) for y in range(0, SIDE, 25)]
        meshes = [mesh_over(x, x + 25, y, y + 25, 0, 3) for x, y in corners]
        slices = [FdsSlice(n, *own[:2], partial(smoke, *own[2:]), (7, 7)) for n in range(16) for own in AIR]
        fire = write_fds(folder, meshes, slices, np.arange(SECONDS + 1.0))
        size = sum(own.stat().st_size for own in folder.iterdir())
        print(f"Of {smoke.__name__} smoke, the slices take {size / 1e9:.2f} GB.")
        ratios = [step_ratio(hall(fire), model_name, threads) for threads in (1, 2)]
        print(
            "A person's step costs {:.2f} times as much in the fire on one thread, and {:.2f} on two.".format(*ratios)
        )
        bold = hall(fire).with_settings(NOBODY_TURNS)
        print("If nobody turns back, {:.2f} and {:.2f}.".format(*(step_ratio(bold, model_name, n) for n in (1, 2))))
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            smoky, clear = (
                pool.submit(whole_run, hall(own), model_name, folder / str(bool(own))).result() for own in (fire, None)
            )
    print(f"A whole run takes {smoky[0]:.2f} GB against {clear[0]:.2f}, and {smoky[1]:.0f} s against {clear[1]:.0f}.")
    print(f"The result keeps {smoky[2]:.0f} MB of the fire.")
    return max(ratios) <= 1.3 and smoky[0] - clear[0] < 1


class Burning(emergencies.Emergency):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        rng, nodes = np.random.default_rng([seed, 2]), list(self.areas)
        self._data["fire"] = {"speed_law": str(rng.choice(["frantzich-nilsson", "fridolf"]))}
        self._data["hazards"] = []
        for node in (nodes[number] for number in rng.integers(len(nodes), size=rng.integers(1, 6))):
            start, area = rng.uniform(0, 60), self.areas[node].buffer(rng.uniform(0, 3))
            air = {"extinction": [0, rng.uniform(0.2, 6)]} | ({"hcn": [0, rng.uniform(150, 300)]} if seed % 2 else {})
            self._data["hazards"].append({"floor": node[0], "area": area, "times": [start, start + 20]} | air)

    def scenario(self) -> Scenario:
        return super().scenario().with_settings({"run.duration": 6000})


def audited(model_name: str, seed: int) -> tuple[list[str], dict[str, int]]:
    """Bodies may block a door, so where there are any, only the books must be right."""
    building = Burning(seed)
    try:
        model, removed = audit.run(building, model_name)
        summary, people = model.summary(), model.people()
        fallen = people[people["incapacitated_time"].notna() & ~people["id"].isin(removed)]
        if summary["fire"]["incapacitated"]:
            faults = ["someone incapacitated left"] * bool(fallen["exit_time"].notna().any())
            faults += ["someone incapacitated does something"] * bool((fallen["activity"] != "incapacitated").any())
            faults += ["an evacuation time is claimed"] * (summary["evacuation_time"] is not None)
            faults += ["the run goes on to its limit"] * (summary["status"] == "time_limit")
        else:
            faults = list(audit.audit(building, model, removed, building.beyond_help(model, removed)))
    except Exception as error:  # one fault among the others
        return [f"{type(error).__name__}: {error}"], {}
    counts = {key: summary["fire"][key] for key in ("incapacitated", "turned_back")}
    return faults, counts | {
        "people": len(people),
        "with bodies": len(fallen) > 0,
        "blocked": len(fallen) > 0 and summary["status"] == "stuck",
    }


def field_over(floors: list[dict[str, Any]], fire: dict[str, Any]) -> HazardField:
    edge = LineString(floors[0]["walkable"].exterior.coords[:2])
    place = {"floor": floors[0]["name"]}
    tables = {"floors": floors, "exits": [place | {"shape": edge}], "fire": fire}
    setup = Scenario.from_dict(tables | {"crowds": [place | {"count": 1, "area": floors[0]["walkable"]}]})
    site = Site(setup)
    return HazardField(site.setup, site.atlas)


def first_frame_over(field: HazardField, floor: int, x: float, y: float, quantity: int, limit: float) -> float:
    away = np.hypot(*(field.squares.spots - (x, y)).T) + 1e3 * (field.squares.surfaces != floor)
    return next(own for own in field.read[0].times if field.at(own)[quantity, away.argmin()] > limit)


def public_sets(folder: Path) -> bool:
    """Print the first frame that is past a limit, beside the value that other readers gave."""

    def digest() -> list[Any]:
        files = sorted(own for own in folder.rglob("*") if own.is_file())
        return [(own, own.stat().st_mtime_ns, hashlib.sha256(own.read_bytes()).digest()) for own in files]

    def shifted(**fire: Any) -> dict[str, Any]:
        """Move the fire so that its whole and half metres are the middles of squares."""
        return fire | {"offset": [0.25, 0.25, 0]}

    before, found = digest(), {}
    tee = [{"name": "tee", "walkable": box(17, 0, 23, 10) | box(0, 10, 30, 13)}]
    field = field_over(tee, shifted(fds=str(folder / "fds-t-junction/t_junction.smv")))
    for x, y, seconds in ((28, 11.5, 19.07), (20, 2, 42.03), (2, 11.5, 45.01)):
        found[f"T-junction at ({x}, {y})"] = first_frame_over(field, 0, x + 0.25, y + 0.25, EXTINCTION, 0.3), seconds
    for height, seconds in ((2.5, 9.0), (1.5, 14.02)):
        fire = shifted(fds=str(folder / "fds-visibility/no_vents.smv"), height=height)
        field = field_over([{"name": "room", "walkable": box(0, 0, 3, 4)}], fire)
        found[f"visibility at {height} m"] = first_frame_over(field, 0, 0.75, 1.25, EXTINCTION, 0.3), seconds
    floors = [{"name": name, "elevation": z, "walkable": box(0, 0, 10, 8)} for name, z in (("lower", 0), ("upper", 3))]
    field = field_over(floors, {"cfast": str(folder / "cfast8-two-floors/two_floors.in")})
    for floor, (smoke, heat, dose) in enumerate([(130, 215, 0.349), (250, 350, 0.225)]):
        found[f"CFAST 8, smoke on floor {floor}"] = first_frame_over(field, floor, 2, 2, EXTINCTION, 0.3), smoke
        found[f"CFAST 8, heat on floor {floor}"] = first_frame_over(field, floor, 2, 2, TEMPERATURE, 60), heat
        found[f"CFAST 8, dose on floor {floor}"] = dose_until(field, floor, 595), dose
    floors = [{"name": f"{n}", "elevation": 3.5 * n, "walkable": box(20.85, 4.7, 30.65, 14.15)} for n in range(3)]
    field = field_over(floors, {"cfast": str(folder / "cfast7-three-floors/cfast.in")})
    found["CFAST 7, smoke in r10"] = first_frame_over(field, 2, 25, 9, EXTINCTION, 0.3), 110
    for name, (own, expected) in found.items():
        print(f"{name}: {own:.4g}; expected {expected:g}")
    print("The files are unchanged." if (is_unchanged := digest() == before) else "The files have changed.")
    return is_unchanged and all(abs(own / expected - 1) < 0.02 for own, expected in found.values())


def dose_until(field: HazardField, floor: int, end: float) -> float:
    square, times = int((field.squares.surfaces == floor).argmax()), np.arange(0, end + 0.1, 1.0)
    return float(np.trapezoid([gas_dose_rate(field.at(own), square) for own in times], times))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cost", "audit", "sets"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--model", default="fuzzy")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first", type=int, default=0)
    given = parser.parse_args()
    if given.part == "cost":
        sys.exit(not min([cost(given.model, smoke) for smoke in (spreading, drifting)]))
    if given.part == "sets":
        sys.exit(not public_sets(given.folder))
    with ProcessPoolExecutor() as workers:
        seeds = range(given.first, given.first + given.count)
        sys.exit(not emergencies.run_many(workers, partial(audited, given.model), seeds))
