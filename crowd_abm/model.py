"""The Mesa model that runs any scenario."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from agents.brain import head_for_goal
from agents.pedestrian import Pedestrian
from crowd_abm.assembly.crowd_agents import CrowdAgents
from crowd_abm.assembly.interventions import Interventions
from crowd_abm.assembly.journeys import check_journeys, plan_journeys
from crowd_abm.assembly.mesa_model import MesaModel, picklable, seed_from
from crowd_abm.assembly.site import Site
from crowd_abm.assembly.sources import open_sources
from crowd_abm.assembly.survey import Survey
from crowd_abm.features.feature import Feature
from crowd_abm.features.registry import FEATURES, KINDS, SECTIONS
from crowd_abm.findings import Finding, refuse_errors
from crowd_abm.measures.breakdown import breakdown
from crowd_abm.measures.crush import crush_warning
from crowd_abm.measures.measures import Measures
from crowd_abm.measures.outcome import people_table
from crowd_abm.measures.progress import Progress
from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.measures.waiting import waiting_to_enter, waiting_warning
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.settings import run_settings
from spaces.crowd.activities import ACTIVITY_NAMES
from spaces.crowd.people import FREE
from spaces.errors import CrowdError
from spaces.kernels.jit import Array
from spaces.kernels.threads import DEFAULT_THREADS


class CrowdModel(MesaModel):
    """A crowd in a building.

    Args:
        scenario: a `Scenario`, the path of a scenario file, or a built-in name.
        model, preset, seed: replace those in the scenario's [run] table.
        rng: Mesa's name for `seed`. It may also be a NumPy generator, from which the seed is then drawn.
        settings: other changes to the scenario, by dotted key.
        agent_classes: pedestrian classes of your own, by crowd name.
        agent_reporters: what the DataCollector collects of each agent, as in Mesa.
        threads: how many cores to use. The result does not depend on it.
        keep_trajectories: keep every frame in memory, for `trajectories()`.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "room",
        *,
        model: str | None = None,
        preset: str | None = None,
        seed: int | None = None,
        rng: Any = None,
        settings: Mapping[str, Any] | None = None,
        agent_classes: Mapping[str, type[Pedestrian]] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        threads: int | None = None,
        keep_trajectories: bool = False,
    ) -> None:
        settings = {**(settings or {}), **run_settings(model, preset, seed_from(seed, rng))}
        setup = (
            scenario.with_settings(settings) if isinstance(scenario, Scenario) else load_scenario(scenario, settings)
        )
        super().__init__(setup.run.seed)
        self.setup = setup
        """The scenario being run. (Mesa keeps the names `scenario` and `time` for itself.)"""
        self.evacuation_time: float | None = None
        site = Site(setup)
        with site.explaining():
            self.crowd_agents = CrowdAgents(self, site.setup, agent_classes or {})
            survey = Survey(site, self.crowd_agents, self.rng)
            findings = self._build(survey, threads or DEFAULT_THREADS)
            self.findings = site.explained(self._start(findings))

        self.datacollector = mesa.DataCollector(self.reporters(), picklable(agent_reporters or {}))
        # Kept apart because `mesa.batch_run` in Mesa 3.3 drops the last step of a collector that has step 0.
        self._first_report = {name: report(self) for name, report in self.reporters().items()}
        self._log = TrajectoryLog(self.space, self.steps_a_frame) if keep_trajectories else None

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Give one of the features' `model_attributes`."""

    def step(self) -> None:
        """Advance by `time_step` seconds."""
        self.crowd_agents.decide()
        self.journeys.overrule_wishes()
        self.conditions.carry()
        self.measures.before_move()
        left = self.space.move()
        self._see_off(left)
        self._prepare_next_step(self._admit(), left)
        remaining, in_time = self.remaining, self.elapsed < self.setup.run.duration - 1e-9
        if not (remaining or len(self.journeys.incapacitated)):
            self.evacuation_time = float(self._end_times().max())
        able = remaining - self.journeys.count_incapacitated()
        self.progress.observe(self.elapsed, able)
        self.running = able > 0 and in_time and not self.progress.stuck
        self._collect()
        if self._log:
            self._log.record()

    def reporters(self) -> dict[str, Callable[["CrowdModel"], Any]]:
        """The DataCollector's series. Extend this in a subclass to collect more."""
        attributes = {"time": "elapsed"} | {n: n for n in ("remaining", "inside", "mean_speed", "evacuation_time")}
        series: dict[str, Callable[[CrowdModel], Any]] = {
            column: partial(_attribute, name) for column, name in attributes.items()
        }
        for prefix, tally in {
            "exit": "exit_counts",
            "door": "measures.bottlenecks.door_counts",
            "state": "state_shares",
        }.items():
            series |= {f"{prefix}:{name}": partial(_item, attrgetter(tally), name) for name in attrgetter(tally)(self)}
        waiting = {name: partial(_attribute, name) for name in ("outside", "waiting_for")}
        series |= self.measures.reporters() | waiting
        series |= {
            f"activity:{name}": partial(_item, attrgetter("_activity_shares"), n)
            for n, name in enumerate(ACTIVITY_NAMES)
        }
        for feature in self.features.values():
            series |= {name: partial(_call, report) for name, report in feature.series().items()}
        return series

    @property
    def warnings(self) -> list[str]:
        """What the checks before the run repaired, assumed or found odd."""
        return [finding.text for finding in self.findings]

    @property
    def elapsed(self) -> float:
        """Simulated seconds."""
        return round(self.steps * self.time_step, 9)

    @property
    def inside(self) -> int:
        return len(self.space.present)

    @property
    def remaining(self) -> int:
        """People who are inside or have not entered yet, apart from those who are sheltering."""
        return self.inside - len(self.journeys.sheltering()) + sum(len(source.waiting) for source in self._sources)

    @property
    def outside(self) -> int:
        """People who are due, but have found no room to enter."""
        now = self.elapsed
        return sum(source.overdue(now) for source in self._sources)

    @property
    def waiting_for(self) -> float:
        """The seconds for which the first of those outside has been due."""
        first_due = min((source.due.item(0) for source in self._sources if len(source.due)), default=math.inf)
        return max(0.0, self.elapsed - first_due)

    @property
    def mean_speed(self) -> float:
        """Of those inside, in the last step."""
        return self.space.mean_speed()

    @property
    def door_counts(self) -> dict[str, int]:
        """How many people have passed each named door."""
        return dict(self.measures.bottlenecks.door_counts)

    @property
    def stair_counts(self) -> dict[str, int]:
        """How many people have gone from one end of each stair, ramp or escalator to the other."""
        return dict(self.measures.stairs.counts)

    @property
    def floor_counts(self) -> dict[str, int]:
        """How many people are on each floor now, without those on stairs and in lifts."""
        return dict(self.measures.floors.counts)

    def pedestrian(self, unique_id: int) -> Pedestrian:
        """The agent with this id, which is also its id in the results."""
        if unique_id - 1 not in self.crowd_agents.agents:
            raise CrowdError(f"Pedestrian {unique_id} is not on the floor.")
        return self.crowd_agents.agents[unique_id - 1]

    def add_pedestrian(
        self,
        pos: ArrayLike,
        *,
        floor: str | None = None,
        crowd: str | None = None,
        exit: str | None = None,
        desired_speed: float | None = None,
    ) -> Pedestrian:
        """Put a new member of a crowd, by default the first, on the nearest free spot within a metre of `pos`."""
        return self.pedestrian(self.interventions.add(pos, floor, crowd, exit, desired_speed) + 1)

    def open(self, name: str) -> None:
        """Open an exit or door. This replaces its opening hours."""
        self.interventions.set_open(name, True)

    def shut(self, name: str) -> None:
        """Shut an exit or door. This replaces its opening hours."""
        self.interventions.set_open(name, False)

    def set_route_cost(self, name: str, metres: float) -> None:
        """Make a way by an exit, door, stair or lift seem so many metres longer to everyone. 0 undoes it."""
        self.interventions.set_route_cost(name, metres)

    def is_open(self, name: str) -> bool:
        return self.interventions.is_open(name)

    def summary(self) -> dict[str, Any]:
        """The run's headline figures so far."""
        setup, people, features = self._unfolded, self.space.people, self.features.values()
        crowds = np.array(self.crowd_agents.names, dtype=object)[people["crowd"]]
        times = self.due_times, people["entry_time"], self._end_times()
        fates = people["entry_time"], people["exit_time"], self._shelter_times()
        versions = [kind.version for key, kind in KINDS.items() if getattr(setup, key)]
        versions += [section.version for key, section in SECTIONS.items() if getattr(setup, key)]
        versions += [feature.results_version for feature in features]
        waiting = waiting_to_enter(crowds, *times, self.elapsed, self.time_step)
        caution = waiting_warning(waiting, self.person_seconds / max(1, np.isfinite(people["entry_time"]).sum()))
        crush = crush_warning(self.measures.service.peak(), self.stair_load(), self.space.atlas.has_floors)
        return {
            "format_version": max([1 + self.space.atlas.has_floors, *versions]),
            "crowd_abm_version": version("crowd-abm"),
            "name": setup.name,
            "status": self._status(),
            "partial": self.running,
            "people": len(self.space.people),
            "remaining": self.remaining,
            "stuck": self.progress.groups() if self.progress.stuck and self.inside else [],
            "evacuation_time": self.evacuation_time,
            "simulated_time": self.elapsed,
            "person_seconds": self.person_seconds,
            "waiting_to_enter": waiting,
            "exits": dict(self.exit_counts),
            "crowds": breakdown(crowds, *fates),
            "profiles": breakdown(self.occupants.profile_of(np.arange(len(people))), *fates),
            "doors": self.door_counts,
            "stairs": self.stair_counts,
            "floors": self.measures.floors.summary(),
            **{key: value for feature in features for key, value in feature.summary().items()},
            **self.measures.summary(),
            **setup.run.model_dump(include={"model", "preset", "exit_choice", "seed"}),
            "routes": "quickest" if any(map(setup.takes_quickest_routes, setup.crowds)) else "shortest",
            "time_step": self.time_step,
            "agent_classes": {crowd: own.__qualname__ for crowd, own in self.crowd_agents.own_classes.items()},
            "interventions": list(self.interventions.log),
            "warnings": [*self.warnings, *filter(None, [caution, crush]), *(c for f in features for c in f.cautions())],
        }

    def people(self) -> pd.DataFrame:
        """A row for each person, including those who have left or not yet entered."""
        crowds, profiles = self.crowd_agents, self.occupants.profile_of(np.arange(len(self.space.people)))
        additions = (feature.people_columns() for feature in self.features.values())
        return people_table(self.space, crowds.names, crowds.models, profiles, additions)

    def latest_report(self) -> dict[str, Any]:
        """The last row of `timeseries()`."""
        series = self.datacollector.model_vars
        return {name: values[-1] for name, values in series.items()} if self.steps else dict(self._first_report)

    def timeseries(self) -> pd.DataFrame:
        """The DataCollector's series, with a first row for time 0."""
        series = self.datacollector.model_vars
        return pd.DataFrame({name: [self._first_report.get(name), *values] for name, values in series.items()})

    def level_of_service(self) -> pd.DataFrame:
        """For each square of the floor that anyone was in, the seconds at each level from A to F."""
        return self.measures.service.table()

    def stair_load(self) -> pd.DataFrame:
        """Every two seconds, a row for each flight and landing that anyone is on."""
        return self.measures.stairs.table()

    def heat_map(self) -> pd.DataFrame | None:
        """For a run on a grid: each cell's x and y, and as `heat` the people a second who stepped into it."""
        columns = self.space.heat_map()
        return None if columns is None else pd.DataFrame(columns)

    def trajectories(self) -> pd.DataFrame:
        """The columns frame, time, id, x, y and heading; with several floors also height, floor and connector.

        Needs `keep_trajectories=True`.
        """
        if self._log is None:
            raise CrowdError("No trajectories were kept. Build the model with keep_trajectories=True.")
        return self._log.as_table()

    def _build(self, survey: Survey, threads: int) -> list[Finding]:
        """Make the parts, and return the warnings so far."""
        setup = self._unfolded = survey.setup
        self.time_step = self.crowd_agents.time_step
        self.steps_a_frame = max(1, round(1 / (setup.run.fps * self.time_step)))
        self.space = space = self.crowd_agents.make_space(survey.building, survey.people, setup.run.seed, threads)
        self.occupants, self.due_times = (
            survey.occupants,
            space.columns.declare(self, survey.due_times, name="due_time"),
        )
        self.occupants.declare(space.columns)
        self.crowd_agents.make_brains(space)
        self.journeys, self.conditions, self.features = plan_journeys(survey, space, self.crowd_agents)
        findings = check_journeys(survey, self.journeys, self.features)
        self.measures = Measures(setup, space, self.journeys)
        self.progress = Progress(setup, space, self.journeys, self.due_times)
        self.interventions = Interventions(self, setup, self.conditions)
        spots = {crowd: own for feature in self.features.values() for crowd, own in feature.starting_spots().items()}
        self._sources = open_sources(survey, space, self.journeys.itineraries, self.due_times, spots)
        self.exit_counts = {exit_.name: 0 for exit_ in setup.exits}
        self.person_seconds = 0.0
        return findings

    def _start(self, findings: list[Finding]) -> list[Finding]:
        """Let in those who are there at the start, and add to the warnings what that shows."""
        entered = self._admit()
        findings = findings + [finding for source in self._sources for finding in source.findings(self.space)]
        refuse_errors(findings)
        self._prepare_next_step(entered, left=entered[:0])
        return findings + [finding for feature in self.features.values() for finding in feature.check_start()]

    def _status(self) -> str:
        if self.running:
            return "unfinished"
        if self.progress.stuck:
            return "stuck"
        if len(self.journeys.incapacitated) and self.remaining == self.journeys.count_incapacitated():
            return "incapacitated"
        return "time_limit" if self.remaining and not self.setup.periodic else "done"

    def _admit(self) -> Array:
        now = self.elapsed
        return np.concatenate([source.admit(self.space, now, self.rng) for source in self._sources])

    def _prepare_next_step(self, entered: Array, left: Array) -> None:
        """Settle where everyone is heading, and freeze the snapshot that they will decide from."""
        space, people = self.space, self.space.people
        self.journeys.update(self.steps, entered, left, self.conditions.update_ways(self.elapsed))
        self.conditions.slow()
        if len(entered):
            head_for_goal(space, entered)
            if self.steps:  # latecomers walk in; those there at the start stand
                walking = entered[people["hold"][entered] == FREE]
                people["vx"][walking], people["vy"][walking] = people["wish_x"][walking], people["wish_y"][walking]
        space.freeze(self.steps)
        self.journeys.observe()
        self.conditions.bar(left, self.elapsed)
        self.measures.after_step()
        self.crowd_agents.add_agents(entered)
        self.state_shares = self.crowd_agents.state_shares()
        self._activity_shares = space.activities.shares(space.present)

    def _see_off(self, rows: Array) -> None:
        self.person_seconds += self.inside * self.time_step
        if not len(rows):
            return
        people = self.space.people
        self.person_seconds += float((people["exit_time"][rows] - (self.elapsed - self.time_step)).sum())
        for target in people["target"][rows].tolist():
            self.exit_counts[self.space.exits[target].name] += 1
        self.crowd_agents.remove_agents(rows)

    def _end_times(self) -> Array:
        """Give by row the time at which someone left or came to a shelter, or NaN."""
        return np.fmin.reduce([self.space.people["exit_time"], *self._shelter_times().values()])

    def _shelter_times(self) -> dict[str, Array]:
        return {f.shelter.headcount: f.shelter_times() for f in self.features.values() if f.shelter}


def _offer(feature: type[Feature], name: str) -> None:
    """Give the model a property or method of one of its features."""
    original = getattr(feature, name)
    is_property = isinstance(original, property)

    def offered(self: CrowdModel) -> Any:
        value = getattr(self.features[feature.name], name)
        return value if is_property else value()

    offered.__name__, offered.__doc__ = name, original.__doc__
    setattr(CrowdModel, name, property(offered) if is_property else offered)


for _feature in FEATURES:
    for _name in _feature.model_attributes:
        _offer(_feature, _name)


def _call(report: Callable[[], Any], _model: CrowdModel) -> Any:
    return report()


def _attribute(name: str, model: CrowdModel) -> Any:
    return getattr(model, name)


def _item(tally: Callable[[CrowdModel], Any], name: str | int, model: CrowdModel) -> float:
    return tally(model)[name]
