"""Hold each of the app's lessons to what it tells students: python benchmarks/lessons.py [NUMBER...].

A statement must hold on 18 of 20 seeds. Where a lesson gives a reason, the effect must go when its cause is taken away.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm import CrowdModel, Scenario, load_scenario
from crowd_abm.app.files.work import Work
from crowd_abm.app.teaching.catalogue import LESSONS
from crowd_abm.experiments.papers import corridors, yao, zhou

SEEDS, ENOUGH = range(50_001, 50_021), 18
Pane = Callable[..., CrowdModel]
"""Makes the model of pane 0 or 1, with any further settings."""


def ended(model: CrowdModel) -> CrowdModel:
    model.run_model()
    return model


def time_of(model: CrowdModel) -> float:
    return ended(model).evacuation_time or np.inf


def flow_of(model: CrowdModel) -> float:
    first, last = ended(model).people()["exit_time"].quantile([0.2, 0.8])
    return 0.6 * len(model.people()) / (last - first)


def arching(pane: Pane) -> dict[str, Any]:
    shape, flow = zhou.arch(model := pane(0)), flow_of(model)
    times = np.sort(model.people()["exit_time"])
    return {
        "a heap of people who are held up": 2 < shape["density"] < zhou.TIGHTEST and shape["speed"] < 0.5,
        "deeper than a half-disc, but not twice as deep": 1 < shape["roundness"] < 2,
        "bursts, with pauses of thrice the mean gap": np.diff(times).max() > 3 / flow,
        "a nearly straight chart": np.corrcoef(times, np.arange(len(times)))[0, 1] > 0.99,
        "half the crowd leaves at the same pace": abs(flow_of(pane(0, {"crowds.0.count": 100})) / flow - 1) < 0.25,
    }


def faster_is_slower(pane: Pane) -> dict[str, Any]:
    walkers = time_of(pane(0))
    return {
        "the runners take longer": time_of(pane(1)) > walkers,
        "without friction they are quicker": time_of(pane(1, {"models.social-force.friction": 0})) < walkers,
        "with fuzzy too": time_of(pane(1, {"run.model": "fuzzy"})) < time_of(pane(0, {"run.model": "fuzzy"})),
    }


def lanes(pane: Pane) -> dict[str, Any]:
    seen, blind = (corridors.streams(pane(0, own)) for own in ({}, {"models.fuzzy.risk_saturation": 50}))
    return {
        "lanes, with 1.5 times the order of chance": seen["order"] > 1.5 * seen["chance"],
        "two to five of them": 2 <= round(seen["lanes"]) <= 5,
        "less order if the risk of a bump hardly counts": blind["order"] < seen["order"],
    }


def diagram(pane: Pane) -> dict[str, Any]:
    sparse, dense = (ended(pane(n)).timeseries()["mean_speed"].mean() for n in (0, 1))
    return {"the denser crowd is slower": dense < 0.8 * sparse}


def paces(pane: Pane) -> dict[str, Any]:
    model, states = pane(0), []
    while model.elapsed < 20:
        states.append(model.crowd_agents.states_of(np.arange(len(model.space.people)), -1))
        model.step()
    unloaded = yao.stages(pane(0, {"models.markov.crowded_density": 20, "models.markov.packed_density": 20}))
    return {
        "three stages": yao.judge_stages(pd.DataFrame([yao.stages(pane(0))]))[0].holds,
        "nobody skips a pace in speeding up": np.diff(states, axis=0).max() == 1,
        "with one matrix, most jog or run in the jam": unloaded["middle:jogging"] + unloaded["middle:running"] > 0.5,
    }


def herding(pane: Pane) -> dict[str, Any]:
    herds, loners, nearest = ended(pane(0)), ended(pane(1)), ended(pane(0, {"run.exit_choice": "nearest"}))
    (narrow, _, wide), last = herds.exit_counts, herds.people().sort_values("exit_time")["exit"].iloc[-1]
    return {
        "the wide exit draws people": herds.exit_counts[wide] > 25 + nearest.exit_counts[wide],
        "more take the narrow one in A": herds.exit_counts[narrow] > loners.exit_counts[narrow],
        "its queue is the last to clear": last == narrow,
    }


def gates(pane: Pane) -> dict[str, Any]:
    choosing, fixed = (ended(pane(n)).summary() for n in (0, 1))
    uses = choosing["gate_lines"]["gate"]["temperaments"]
    far = {name: sum(use["counts"][:3]) / sum(use["counts"]) for name, use in uses.items()}
    journeys = [summary["waiting_to_enter"]["mean_time_from_due"] for summary in (choosing, fixed)]
    return {
        "without choice, journeys take twice as long": journeys[1] > 2 * journeys[0],
        "the adventurous take the far gates more often": far["adventurous"] > far["conservative"],
    }


def doors(pane: Pane) -> dict[str, Any]:
    weighing, fixed = ended(pane(0)), ended(pane(1))
    return {
        "the far door stands empty in B": fixed.door_counts["far"] == 0,
        "a fifth or more take it in A": weighing.door_counts["far"] >= 30,
        "A empties sooner": time_of(weighing) < time_of(fixed),
    }


def tower(pane: Pane) -> dict[str, Any]:
    one, two = pane(0), pane(1)
    while one.elapsed < 30:
        one.step()
    upstairs = [agent for agent in one.agents if agent.connector is None and agent.height > 0]
    to_stair = [np.hypot(*(agent.goal - agent.pos)) for agent in upstairs]
    return {
        "after half a minute, nine in ten upstairs are at the stair": np.quantile(to_stair, 0.9) < 6,
        "most of the time is still to come": time_of(one) > 60,
        "two stairs carry about twice as much": 1.6 < flow_of(two) / flow_of(one) < 2.4,
    }


def groups(pane: Pane) -> dict[str, Any]:
    def speed(number: int, spread: float | None = None) -> float:
        settings = {f"crowds.{n}.speed.sd": spread for n in (0, 1) if spread is not None}
        people = ended(pane(number, settings)).people()
        return (people["distance"] / people["travel_time"]).mean()

    loss = speed(0) - speed(1)
    return {"groups are slower": loss > 0, "less so if all like the same pace": speed(0, 0.0) - speed(1, 0.0) < loss}


def as_printed(pane: Pane) -> dict[str, Any]:
    printed = ended(pane(0))
    thoughts = [agent.explain() for agent in printed.agents]
    return {
        "A locks up": printed.summary()["status"] == "stuck",
        "nine in ten there touch someone and cannot step": np.mean(
            [t["in_contact"] and t["speed"] < 0.01 for t in thoughts]
        )
        >= 0.9,
        "B empties": time_of(pane(1)) < np.inf,
    }


def mean_speed(model: CrowdModel) -> float:
    return ended(model).timeseries()["mean_speed"][20:].mean()


def broken_rule(pane: Pane) -> dict[str, Any]:
    rules = ["if front is far then speed is fast", "if front is not far then speed is stationary"]
    usual, broken = mean_speed(model := pane(0)), mean_speed(pane(0, {"rules.avoid_speed.rules": rules}))
    return {
        "the crowd goes on, but slower": 0.5 * usual < broken < usual,
        "with all three advising it, everyone stands": mean_speed(pane(0, model.setup.lesson.steps[-1].set)) < 0.05,
    }


def pace_matrix(pane: Pane) -> dict[str, Any]:
    usual, steps = ended(pane(0)), pane(0).setup.lesson.steps
    sticky = [[0.95, 0.05, 0, 0], *usual.pedestrian(1).parameters.sparse_matrix[1:]]
    slow = ended(pane(0, {"models.markov.sparse_matrix": sticky, "run.duration": 180}))
    return {
        "few are static": usual.timeseries()["state:static"].mean() < 0.05,
        "with long stops the crowd is a tenth slower or more": mean_speed(slow) < 0.9 * mean_speed(usual),
        "everyone ends up running": ended(pane(0, steps[-1].set)).state_shares["running"] == 1,
    }


def alarm(pane: Pane) -> dict[str, Any]:
    spreading, alone = (ended(pane(number)).people()["exit_time"] for number in (0, 1))
    return {
        "three quarters are out of A in under half the time": spreading.quantile(0.75) < alone.quantile(0.75) / 2,
        "the last in B takes thrice the average": alone.max() > 300,
    }


def hotel(pane: Pane) -> dict[str, Any]:
    signed, bare = (ended(pane(number)).people() for number in (0, 1))
    return {
        "signs shorten the mean search": signed["searching_time"].mean() < bare["searching_time"].mean(),
        "and the mean walk": signed["distance"].mean() < bare["distance"].mean(),
        "responding takes longer than searching": bare["responding_time"].mean() > bare["searching_time"].mean(),
        "the last one out is of the latest tenth to set off": signed["start_time"][signed["exit_time"].idxmax()]
        >= signed["start_time"].quantile(0.9),
    }


def ward(pane: Pane) -> dict[str, Any]:
    def last_patient(model: CrowdModel) -> float:
        return ended(model).summary()["crowds"]["patients"]["evacuation_time"]

    down, across, more = last_patient(pane(0)), last_patient(pane(1)), last_patient(pane(0, {"crowds.0.count": 8}))
    return {"B is quicker, but not twice as quick": down / 2 < across < down, "more nurses save more": more < across}


def smoke(pane: Pane) -> dict[str, Any]:
    early, late = ended(pane(0)), ended(pane(1))
    (one, other), walks = (model.summary()["fire"] for model in (early, late)), [m.people() for m in (early, late)]
    paces = [own["distance"].sum() / (own["exit_time"] - own["start_time"]).sum() for own in walks]
    return {
        "A is out before the smoke, and B too late": one["least_visibility"] > 29
        and other["margin"] < 0 < one["margin"],
        "some turn back to the far exit": other["turned_back"] > 0
        and late.exit_counts["east"] > early.exit_counts["east"],
        "B's people walk farther": walks[1]["distance"].mean() > walks[0]["distance"].mean(),
        "and more slowly": paces[1] < paces[0],
        "the late alarm costs more than its lateness": time_of(late) - time_of(early) > 105,
    }


CHECKS = [arching, faster_is_slower, lanes, diagram, paces, herding, gates, doors, tower, groups, as_printed]
CHECKS += [broken_rule, pace_matrix, alarm, hotel, ward, smoke]


@cache
def scenarios(index: int) -> list[Scenario]:
    return list(map(Scenario.from_dict, Work.opening(load_scenario(LESSONS[index]).to_dict()).variants))


def trial(index: int, seed: int) -> dict[str, Any]:
    def pane(number: int, settings: dict[str, Any] | None = None) -> CrowdModel:
        return CrowdModel(scenarios(index)[number], seed=seed, settings=settings, threads=1)

    return CHECKS[index](pane)


if __name__ == "__main__":
    assert len(CHECKS) == len(LESSONS)
    fewest = len(SEEDS)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for index in [int(number) - 1 for number in sys.argv[1:]] or range(len(LESSONS)):
            for statement, count in pd.DataFrame(pool.map(partial(trial, index), SEEDS)).sum().items():
                print(f"{index + 1}. {scenarios(index)[0].name}: {statement}: {count} of {len(SEEDS)}", flush=True)
                fewest = min(fewest, count)
    sys.exit(bool(fewest < ENOUGH))
