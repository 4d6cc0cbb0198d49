"""The evacuation figures of docs/figures.md: the room for every model, and faster-is-slower."""

from typing import Any

import pandas as pd

from agents.registry import WALKING_MODELS
from crowd_abm import CrowdModel, RoomModel


def report(label: str, model_class: type[CrowdModel], seeds: int = 20, **keywords: Any) -> None:
    rows = []
    for seed in range(seeds):
        model = model_class(seed=seed, **keywords)
        model.run_model()
        rows.append({"time": model.evacuation_time} | model.exit_counts)
    runs = pd.DataFrame(rows, dtype=float)
    times, exits = runs.pop("time"), "/".join(f"{count:.1f}" for count in runs.mean())
    print(f"{label}: {times.count()} of {seeds} emptied, {times.mean():.1f} ± {times.std():.1f} s, by exit {exits}")


if __name__ == "__main__":
    for name in WALKING_MODELS:
        for preset in ("measured", "paper"):
            report(f"room, {name}, {preset}", RoomModel, model=name, preset=preset)
    for speed in (0.8, 1.34, 2, 3):
        report(f"room, fuzzy, {speed} m/s", RoomModel, seeds=5, speed=speed, speed_sd=0.1)
    for speed in (0.6, 1, 1.5, 2, 3, 5):
        report(f"{speed} m/s", RoomModel, seeds=5, model="social-force", preset="paper", speed=speed, speed_sd=0)
