"""Evacuation time against door width, with Mesa's own batch runner."""

import mesa
import pandas as pd

from crowd_abm import RoomModel

if __name__ == "__main__":
    rows = mesa.batch_run(
        RoomModel,
        # Mesa 3.5 overwrites a parameter named `seed`, so the seeds go in as settings.
        {"people": 80, "door_width": [0.8, 1.2, 2.0], "settings": [{"run.seed": seed} for seed in range(3)]},
        max_steps=100_000,
        display_progress=False,
    )
    print(pd.DataFrame(rows).groupby("door_width")["evacuation_time"].agg(["mean", "std"]).round(1))
