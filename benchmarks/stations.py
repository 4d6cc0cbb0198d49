"""The gate and station figures of docs/figures.md."""

import resource
import time
from collections.abc import Iterator
from typing import Any

import pandas as pd

from crowd_abm import AsymmetricGatesModel, CrowdModel, StationModel, SymmetricGatesModel


def runs(model_class: type[CrowdModel], seeds: int, **keywords: Any) -> Iterator[CrowdModel]:
    for seed in range(seeds):
        model = model_class(seed=seed, **keywords)
        model.run_model()
        yield model


def an_hour() -> None:
    """First, so that the process's peak memory is this run's own."""
    model = StationModel(minutes=60, seed=1)
    for minute in range(10, 61, 10):
        start, steps = time.process_time(), model.steps
        while model.elapsed < 60 * minute:
            model.step()
        cost = 1000 * (time.process_time() - start) / (model.steps - steps)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"minute {minute}: {cost:.2f} ms a step, {model.inside} inside, peak memory {memory:.0f} MB")


def shares() -> None:
    for model_class in (AsymmetricGatesModel, SymmetricGatesModel):
        table = pd.concat((model.passages() for model in runs(model_class, 20)), ignore_index=True)
        print((100 * pd.crosstab(table["temperament"], table["gate"], normalize="index", margins=True)).round(1))


def loads() -> None:
    for name in ("fuzzy", "markov", "social-force"):
        one_gate = {"people": 100, "rate": 1.0, "settings": {"gates.0.count": 1}}
        headways = [
            m.passages()["entry_time"].diff().mean() for m in runs(SymmetricGatesModel, 3, model=name, **one_gate)
        ]
        emptied = sum(not model.remaining for model in runs(AsymmetricGatesModel, 20, model=name, rate=2.0))
        print(f"{name}: headway {pd.Series(headways).mean():.2f} s; at triple load {emptied} of 20 emptied")


def station() -> None:
    for local_choice in (True, False):
        rows = [
            {"journey": model.people()["travel_time"].mean(), "remaining": model.remaining}
            | {"from_due": model.summary()["waiting_to_enter"]["mean_time_from_due"]}
            | model.summary()["level_of_service"]["person_seconds"]
            for model in runs(StationModel, 5, local_choice=local_choice)
        ]
        print(f"local choice {local_choice}:", pd.DataFrame(rows).mean().round(1).to_dict())


if __name__ == "__main__":
    an_hour()
    shares()
    loads()
    station()
