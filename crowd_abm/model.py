"""The Mesa model that runs any scenario."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from agents.brain import head_for_goal
from agents.pedestrian import Pedestrian
from crowd_abm.assembly.building import building_of, conditions_of
from crowd_abm.assembly.crowd_agents import CrowdAgents
from crowd_abm.assembly.interventions import Interventions
from crowd_abm.assembly.journeys import plan_journeys
from crowd_abm.assembly.mesa_model import MesaModel, picklable, seed_from
from crowd_abm.assembly.occupants import Occupants
from crowd_abm.assembly.people import draw_people
from crowd_abm.assembly.site import Site
from crowd_abm.assembly.sources import open_sources
from crowd_abm.checks.before_placing import check_building
from crowd_abm.checks.journeys import check_lifts, check_refuges
from crowd_abm.checks.starts import Starts
from crowd_abm.checks.ways import check_ways
from crowd_abm.findings import Finding, refuse_errors
from crowd_abm.measures.breakdown import breakdown
from crowd_abm.measures.cautions import cautions, crush_warning
from crowd_abm.measures.gates import line_summary, passages
from crowd_abm.measures.measures import Measures
from crowd_abm.measures.outcome import people_table
from crowd_abm.measures.progress import Progress
from crowd_abm.measures.trajectories import TrajectoryLog
from crowd_abm.measures.waiting import waiting_to_enter, waiting_warning
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.scenario.settings import run_settings
from crowd_abm.versions import RESULTS_FORMAT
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
            self.findings = site.explained(self._assemble(site, agent_classes or {}, threads or DEFAULT_THREADS))
        self.progress = Progress(site.setup, self.space, self.journeys, self.due_times)
        self.interventions = Interventions(self, site.setup, self._conditions)

        self.datacollector = mesa.DataCollector(self.reporters(), picklable(agent_reporters or {}))
        # Kept apart because `mesa.batch_run` in Mesa 3.3 drops the last step of a collector that has step 0.
        self._first_report = {name: report(self) for name, report in self.reporters().items()}
        self._log = TrajectoryLog(self.space, self.steps_a_frame) if keep_trajectories else None

    def step(self) -> None:
        """Advance by `time_step` seconds."""
        self.crowd_agents.decide()
        self.journeys.direct()
        self._conditions.carry()
        self.measures.before_move()
        left = self.space.move()
        self._see_off(left)
        self._prepare_next_step(self._admit(), left)
        remaining, in_time = self.remaining, self.elapsed < self.setup.run.duration - 1e-9
        if not remaining:
            self.evacuation_time = float(self._end_times().max())
        self.progress.observe(self.elapsed, remaining)
        self.running = remaining > 0 and in_time and not self.progress.stuck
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
        waiting |= {"at_refuges": partial(_attribute, "at_refuges")} if self.setup.refuges else {}
        return series | self.measures.reporters() | waiting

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
        """People who are inside or have not entered yet, apart from those at refuges."""
        return self.inside - self.at_refuges + sum(len(source.waiting) for source in self._sources)

    @property
    def at_refuges(self) -> int:
        """People who had no way out, and are waiting at a refuge. They count as `inside`."""
        return len(self.journeys.refuges.rows) if self.journeys.refuges else 0

    @property
    def outside(self) -> int:
        """People who are due, but have found no room to enter."""
        return sum(source.overdue(self.elapsed) for source in self._sources)

    @property
    def waiting_for(self) -> float:
        """The seconds for which the first of those outside has been due."""
        return max([0.0, *(self.elapsed - float(source.due[0]) for source in self._sources if len(source.due))])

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
    def lift_counts(self) -> dict[str, int]:
        """How many people each lift has brought to its discharge floor."""
        return {lift.shaft.name: lift.count for lift in self.journeys.lifts}

    @property
    def floor_counts(self) -> dict[str, int]:
        """How many people are on each floor now, without those on stairs and in lifts."""
        return dict(self.measures.floors.counts)

    @property
    def gate_counts(self) -> dict[str, int]:
        return {gate.name: gate.count for line in self.journeys.lines for gate in line.gates}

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

    def is_open(self, name: str) -> bool:
        return self.interventions.is_open(name)

    def summary(self) -> dict[str, Any]:
        """The run's headline figures so far."""
        setup, passages, people = self._unfolded, self.passages(), self.space.people
        crowds = np.array(self.crowd_agents.names, dtype=object)[people["crowd"]]
        times = self.due_times, people["entry_time"], self._end_times()
        fates = people["entry_time"], people["exit_time"], self.journeys.refuge_times
        waiting = waiting_to_enter(crowds, *times, self.elapsed, self.time_step)
        caution = waiting_warning(waiting, self.person_seconds / max(1, np.isfinite(people["entry_time"]).sum()))
        crush = crush_warning(self.measures.service.peak(), self.stair_load(), self.space.atlas.has_floors)
        return {
            "format_version": RESULTS_FORMAT if self.space.atlas.has_floors or setup.refuges else 1,
            "crowd_abm_version": version("crowd-abm"),
            "name": setup.name,
            "status": self._status(),
            "partial": self.running,
            "people": len(self.space.people),
            "remaining": self.remaining,
            "at_refuges": self.at_refuges,
            "stuck": self.progress.groups() if self.progress.stuck and self.inside else [],
            "evacuation_time": self.evacuation_time,
            "simulated_time": self.elapsed,
            "person_seconds": self.person_seconds,
            "waiting_to_enter": waiting,
            "exits": dict(self.exit_counts),
            "refuges": self.journeys.refuges.counts() if self.journeys.refuges else {},
            "crowds": breakdown(crowds, *fates),
            "profiles": breakdown(self.occupants.profile_of(np.arange(len(people))), *fates),
            "doors": self.door_counts,
            "stairs": self.stair_counts,
            "lifts": self.lift_counts,
            "floors": self.measures.floors.summary(),
            "gates": self.gate_counts,
            "gate_lines": {line.name: line_summary(line, passages) for line in setup.gates},
            **self.measures.summary(),
            **setup.run.model_dump(include={"model", "preset", "exit_choice", "seed"}),
            "routes": "quickest" if any(map(setup.takes_quickest_routes, setup.crowds)) else "shortest",
            "time_step": self.time_step,
            "agent_classes": {crowd: own.__qualname__ for crowd, own in self.crowd_agents.own_classes.items()},
            "interventions": list(self.interventions.log),
            "warnings": [*self.warnings, *filter(None, [caution, crush]), *cautions(self.journeys)],
        }

    def people(self) -> pd.DataFrame:
        """A row for each person, including those who have left or not yet entered."""
        crowds, profiles = self.crowd_agents, self.occupants.profile_of(np.arange(len(self.space.people)))
        persons = self.due_times, self.measures.floors.starts, profiles, self.occupants.groups
        return people_table(self.space, self.journeys, crowds.names, crowds.models, *persons)

    def latest_report(self) -> dict[str, Any]:
        """The last row of `timeseries()`."""
        series = self.datacollector.model_vars
        return {name: values[-1] for name, values in series.items()} if self.steps else dict(self._first_report)

    def timeseries(self) -> pd.DataFrame:
        """The DataCollector's series, with a first row for time 0."""
        series = self.datacollector.model_vars
        return pd.DataFrame({name: [self._first_report.get(name), *values] for name, values in series.items()})

    def passages(self) -> pd.DataFrame:
        """A row for each time that someone has entered a gate."""
        return passages(self.journeys)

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

    def _assemble(self, site: Site, agent_classes: Mapping[str, type[Pedestrian]], threads: int) -> list[Finding]:
        """Make the parts, and let in those who are there at the start. Returns the warnings."""
        setup = self._unfolded = site.setup
        self.crowd_agents = CrowdAgents(self, setup, agent_classes)
        self.time_step = self.crowd_agents.time_step
        self.steps_a_frame = max(1, round(1 / (setup.run.fps * self.time_step)))
        people, self.due_times = draw_people(setup, self.crowd_agents.parameters, self.rng)
        occupants = self.occupants = Occupants(setup, people, self.due_times, self.crowd_agents.space_class.takes_sizes)
        building = building_of(setup, site.atlas, people, occupants.ordinary_radius, self.crowd_agents.parameters)
        starts = Starts(setup, building, list(map(occupants.demands, range(len(setup.crowds)))))
        findings = check_building(setup, building, starts, people)
        refuse_errors(findings)
        self.space = self.crowd_agents.make_space(building, people, setup.run.seed, threads)
        self.crowd_agents.make_brains(self.space)
        self._conditions = conditions_of(setup, self.space, self.crowd_agents.parameters, occupants)
        self.journeys = plan_journeys(setup, self.space, self._conditions, occupants, starts)
        findings += check_lifts(setup, self.journeys.lifts, self.space)
        for index, (crowd, itinerary) in enumerate(zip(setup.crowds, self.journeys.itineraries, strict=True)):
            for needs in starts.demands[index].drawn:
                findings += check_ways(index, crowd, itinerary, self.space, starts, needs)
        refuse_errors(findings)
        self.measures = Measures(setup, self.space, self.journeys)
        self._sources = open_sources(setup, self.space, self.journeys.itineraries, self.due_times, starts, occupants)
        self.exit_counts = {exit_.name: 0 for exit_ in setup.exits}
        self.person_seconds = 0.0
        entered = self._admit()
        findings += [finding for source in self._sources for finding in source.findings(self.space)]
        refuse_errors(findings)
        self._prepare_next_step(entered, left=entered[:0])
        return [*findings, *check_refuges(self.journeys.refuges)]

    def _status(self) -> str:
        if self.running:
            return "unfinished"
        if self.progress.stuck:
            return "stuck"
        return "time_limit" if self.remaining and not self.setup.periodic else "done"

    def _admit(self) -> Array:
        return np.concatenate([source.admit(self.space, self.elapsed, self.rng) for source in self._sources])

    def _prepare_next_step(self, entered: Array, left: Array) -> None:
        """Settle where everyone is heading, and freeze the snapshot that they will decide from."""
        space, people = self.space, self.space.people
        self.journeys.update(self.steps, entered, left, self._conditions.open_and_shut(self.elapsed))
        self._conditions.slow()
        if len(entered):
            head_for_goal(space, entered)
            if self.steps:  # latecomers walk in; those there at the start stand
                walking = entered[people["control"][entered] == FREE]
                people["vx"][walking], people["vy"][walking] = people["wish_x"][walking], people["wish_y"][walking]
        space.freeze(self.steps)
        self.journeys.observe()
        self._conditions.bar(left, self.elapsed)
        self.measures.after_step()
        self.crowd_agents.add_agents(entered)
        self.state_shares = self.crowd_agents.state_shares()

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
        """By row: when they left or came to a refuge, or NaN."""
        return np.fmin(self.space.people["exit_time"], self.journeys.refuge_times)


def _attribute(name: str, model: CrowdModel) -> Any:
    return getattr(model, name)


def _item(tally: Callable[[CrowdModel], Mapping[str, float]], name: str, model: CrowdModel) -> float:
    return tally(model)[name]
