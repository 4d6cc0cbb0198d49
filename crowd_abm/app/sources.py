"""Where a pane's frames come from: a running model, or a results folder."""

import sqlite3
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from crowd_abm.measures.service import LEAST_SHARE, UPPER_DENSITIES
from crowd_abm.model import CrowdModel
from crowd_abm.results.folder import TRAJECTORIES, Results
from crowd_abm.results.trajectories import FLAT_COLUMNS
from spaces.crowd.activities import ACTIVITY_NAMES
from spaces.crowd.shape import orientations
from spaces.errors import CrowdError, ResultsError
from spaces.kernels.jit import Array

FRAME_INTERVAL = 0.25  # s; the browser interpolates in between
NONE = 255  # in place of a state or an exit
NOBODY = np.empty((0, 9))
MOST_SAMPLES = 12  # points a frame for the chart of speed against density


class Live:
    """A model that is stepped on demand. Positions are sent relative to the plan's corner, to fit float32."""

    def __init__(self, model: CrowdModel) -> None:
        self._model: CrowdModel | None = model
        self._setup, self._released_at = model.setup, 0.0
        self.corner = np.array(model.space.atlas.bounds[:2])
        self._past: CrowdModel | None = None
        self._people_told = len(model.space.people)

    @property
    def model(self) -> CrowdModel:
        if self._model is None:
            self._model = CrowdModel(self._setup)
            while self._model.elapsed < self._released_at:
                self._model.step()
        return self._model

    def release(self) -> None:
        """Give up the model. When it is needed again, the seed brings it back as it was."""
        if self._model:
            self._released_at = self._model.elapsed
            self._model = self._past = None

    @property
    def time(self) -> float:
        return self.model.elapsed

    @property
    def ended(self) -> bool:
        return not self.model.running

    def info(self) -> dict[str, Any]:
        """What stays the same throughout the run, unless people are added."""
        model, service = self.model, self.model.measures.service
        crowds = list(dict.fromkeys(model.crowd_agents.names))  # a crowd on a repeated floor is one
        numbers = np.array([crowds.index(name) for name in model.crowd_agents.names], np.int32)
        brains = dict(zip(model.crowd_agents.names, model.crowd_agents.brains, strict=True))
        info = {
            "label": f"{' + '.join(dict.fromkeys(model.crowd_agents.models))}, {model.setup.run.preset}",
            "seed": str(model.setup.run.seed),
            "corner": self.corner.tolist(),
            "period": model.space.floor.period,
            "radius": model.space.people["radius"].astype(np.float32),
            "half_width": model.space.people["half_width"].astype(np.float32),
            "crowd": numbers[model.space.people["crowd"]],
            "profile": (model.occupants.profiles % (NONE + 1)).astype(np.uint8),
            "names": {
                "profile": model.occupants.names,
                "crowd": crowds,
                "exit": [exit_.name for exit_ in model.space.exits],
                "state": model.crowd_agents.states,
                "activity": ACTIVITY_NAMES,
            },
            "colourings": {},
            "legends": [brain.legend() for brain in brains.values()],
            "service": {
                "cell": service.cell,
                "columns": service.columns,
                "rows": service.rows,
                "areas": np.maximum(service.floor_areas, LEAST_SHARE * service.cell**2).astype(np.float32),
                "limits": UPPER_DENSITIES,
            },
        }
        for feature in model.features.values():
            own = feature.for_stage()
            info |= own | {key: info[key] | own.get(key, {}) for key in ("names", "colourings")}
        return info

    def step(self, single: bool) -> None:
        for _ in range(1 if single else max(1, round(FRAME_INTERVAL / self.model.time_step))):
            if self.model.running:
                self.model.step()

    def frame(self) -> dict[str, Any]:
        model, people = self.model, self.model.space.people
        rows = np.sort(model.space.present)
        targets = people["target"][rows]
        speeds = np.hypot(people["vx"][rows], people["vy"][rows])
        series = model.latest_report()
        exits = np.where((targets >= 0) & (targets < len(model.space.exits)), targets, NONE)
        places = np.c_[
            model.space.plan_positions(rows), model.space.floors_of(rows), model.space.connectors_of(rows) >= 0
        ]
        frame = self._frame(rows + 1, places, speeds, orientations(people, rows), exits, series)
        frame["height"] = people["height"][rows].astype(np.float32)
        frame["activity"] = people["activity"][rows].astype(np.uint8)
        for feature in model.features.values():
            frame |= feature.for_frame(rows)
        if len(people) > self._people_told:
            frame["info"], self._people_told = self.info(), len(people)
        return frame | {"state": model.crowd_agents.states_of(rows, NONE).astype(np.uint8)}

    def model_at(self, time: float) -> CrowdModel:
        """The model as it was. An earlier moment is simulated again, which the seed makes exact."""
        if abs(self.model.elapsed - time) < 1e-6:
            return self.model
        if any(change["time"] <= time for change in self._interventions()):
            raise CrowdError("These decisions cannot be shown again: code has changed the run.")
        if self._past is None or self._past.elapsed > time + 1e-6:
            self._past = CrowdModel(self.model.setup, agent_classes=self.model.crowd_agents.own_classes)
        while self._past.running and self._past.elapsed < time - 1e-6:
            self._past.step()
        return self._past

    def close(self) -> None:
        self._past = None

    def _interventions(self) -> list[dict[str, Any]]:
        return self.model.interventions.log

    def _frame(
        self, ids: Array, places: Array, speeds: Array, headings: Array, exits: Array, series: dict[str, Any]
    ) -> dict[str, Any]:
        """`places` has the x, y and floor of each person, and whether they are on a stair or in a lift."""
        on_a_floor = places[:, 3] == 0
        moments = (feature.for_moment(self.time) for feature in self.model.features.values())
        return {
            **{key: value for own in moments for key, value in own.items()},
            "time": self.time,
            "ended": self.ended,
            "stuck": self.model.progress.stuck,
            "shut": self.model.interventions.shut_at(self.time),
            "ids": ids.astype(np.int32),
            "xy": (places[:, :2] - self.corner).astype(np.float32),
            "floor": places[:, 2].astype(np.uint8),
            "speed": (speeds * 50).clip(0, 255).astype(np.uint8),
            "heading": (np.round(headings / (2 * np.pi) * 256) % 256).astype(np.uint8),
            "exit": exits.clip(0, NONE).astype(np.uint8),
            "series": series,
            "samples": self._samples(places[on_a_floor], speeds[on_a_floor], series) if self.time else [],
        }

    def _samples(self, places: Array, speeds: Array, series: dict[str, Any]) -> list[tuple[float, float]]:
        """Density and speed in the measurement areas or, without any, in some squares of open floor."""
        if areas := self.model.measures.areas:
            return [(series[f"density:{n}"], series[f"speed:{n}"]) for n in areas if series[f"density:{n}"]]
        service = self.model.measures.service
        cells, which, heads = np.unique(
            service.cells_of(places[:, 0], places[:, 1], places[:, 2].astype(int)),
            return_inverse=True,
            return_counts=True,
        )
        table = np.c_[heads / np.maximum(service.floor_areas[cells], 1e-9), np.bincount(which, speeds) / heads]
        table = table[service.floor_areas[cells] > 0.8 * service.cell**2]
        return table[:: len(table) // MOST_SAMPLES + 1].round(3).tolist()


class Replay(Live):
    """Plays stored trajectories. Its model stays at the start, and serves for the plan and its overlays."""

    def __init__(self, results: Results) -> None:
        if results.fps is None:
            raise ResultsError(f"{results.folder.name} has no trajectories to replay. Run without --no-trajectories.")
        super().__init__(CrowdModel(results.scenario()))
        self.results, self._fps = results, results.fps
        self._series = results.timeseries()
        names = [exit_.name for exit_ in self.model.space.exits]
        self._exits = pd.Index(names).get_indexer(results.people()["exit"]) % (NONE + 1)
        self._last_frame = int(np.ceil(self._series["time"].iloc[-1] * self._fps - 1e-6))
        self._db = sqlite3.connect(results.folder / TRAJECTORIES, check_same_thread=False)
        levels = "0, 0, 0"
        if self.model.space.atlas.has_floors:
            levels = "(SELECT floors.rowid - 1 FROM floors WHERE name = floor), connector IS NOT NULL, pos_z"
        rows = self._db.execute(f"SELECT {FLAT_COLUMNS}, {levels} FROM trajectory_data")
        self._frames = groupby(rows, lambda row: row[0])
        self._number, self._rows, self._before = -1, NOBODY, NOBODY
        self._read_ahead()
        self.step(True)

    @property
    def time(self) -> float:
        return self._number / self._fps

    @property
    def ended(self) -> bool:
        return self._number >= self._last_frame

    def info(self) -> dict[str, Any]:
        info = super().info()
        people = self.results.people()
        if len(people) > len(info["radius"]):  # code has added some
            info["crowd"] = pd.Index(info["names"]["crowd"]).get_indexer(people["crowd"]).astype(np.int32)
        info["radius"], info["half_width"] = (
            people["radius"].to_numpy(np.float32),
            people["shoulder_width"].to_numpy(np.float32) / 2,
        )
        names = info["names"] | {"state": [], "activity": []}  # trajectories have neither
        names |= {name: [] for name in info["colourings"] if name.startswith("own:")}
        return info | {"replay": True, "label": f"Replay: {info['label']}", "names": names}

    def step(self, single: bool) -> None:
        self._number, self._before, self._rows = self._number + 1, self._rows, NOBODY
        if len(self._next) and self._next[0, 0] == self._number:
            self._rows = self._next
            self._read_ahead()

    def frame(self) -> dict[str, Any]:
        ids, points = self._rows[:, 1].astype(int), self._rows[:, 2:4]
        _, now, before = np.intersect1d(ids, self._before[:, 1], return_indices=True)
        moved, speeds = abs(points[now] - self._before[before, 2:4]), np.zeros(len(ids))
        if period := self.model.space.floor.period:
            moved[:, 0] = np.minimum(moved[:, 0], period - moved[:, 0])
        speeds[now] = np.hypot(*moved.T) * self._fps
        row = min(self._series["time"].searchsorted(self.time - 1e-6), len(self._series) - 1)
        headings = np.arctan2(self._rows[:, 5], self._rows[:, 4])
        places, series = self._rows[:, [2, 3, 6, 7]], self._series.iloc[row].to_dict()
        frame = self._frame(ids, places, speeds, headings, self._exits[ids - 1], series)
        is_stuck = self.ended and self.results.summary()["status"] == "stuck"
        return frame | {"height": self._rows[:, 8].astype(np.float32), "stuck": is_stuck}

    def model_at(self, time: float) -> CrowdModel:
        summary = self.results.summary()
        if summary["agent_classes"] or summary["crowd_abm_version"] != self.model.summary()["crowd_abm_version"]:
            raise CrowdError("These decisions cannot be shown: the run used other agent classes or another version.")
        return super().model_at(time)

    def close(self) -> None:
        super().close()
        self._db.close()

    def _interventions(self) -> list[dict[str, Any]]:
        return self.results.summary().get("interventions", [])

    def _read_ahead(self) -> None:
        self._next = np.array(list(next(self._frames, (0, ()))[1]), float)
