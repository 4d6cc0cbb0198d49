"""The agents of a run: their classes, their brains, and whose turn it is to decide."""

import math
from collections.abc import Mapping

import mesa
import numpy as np

from agents.brain import Brain
from agents.pedestrian import Pedestrian, decides_in_python, take_step
from agents.registry import WALKING_MODELS
from crowd_abm.checks.agent_classes import check_declared_names, check_own_classes, check_spaces
from crowd_abm.findings import refuse_errors
from crowd_abm.scenario.scenario import Scenario
from spaces.building.building import Building
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array
from spaces.space import Space


class CrowdAgents:
    """Lists here have an item for each crowd."""

    def __init__(self, model: mesa.Model, setup: Scenario, own_classes: Mapping[str, type[Pedestrian]]) -> None:
        self._model = model
        self.names = [crowd.name for crowd in setup.crowds]
        refuse_errors(check_own_classes(setup, own_classes))
        self.models, self.classes, self.parameters = [], [], []
        for crowd in setup.crowds:
            agent_class = own_classes.get(crowd.name) or WALKING_MODELS[setup.model_of(crowd)]
            self.models.append(_model_of(agent_class) if crowd.name in own_classes else setup.model_of(crowd))
            self.classes.append(agent_class)
            self.parameters.append(setup.parameters(self.models[-1], agent_class))
        self.own_classes = {
            crowd.name: agent_class
            for crowd, agent_class in zip(setup.crowds, self.classes, strict=True)
            if agent_class is not WALKING_MODELS[setup.model_of(crowd)]
        }
        refuse_errors(check_declared_names(setup, self.classes))
        refuse_errors(check_spaces(setup, self.models, self.classes))
        self.space_class = self.classes[0].brain_class.space_class
        self.time_step = min(parameters.time_step for parameters in self.parameters)
        self.brains: list[Brain] = []
        self.states: list[str] = []
        self.agents: dict[int, Pedestrian] = {}
        """Those on the floor, by row."""
        self.are_at_work = False
        """Whether the model is calling an agent's own code now."""

    def make_space(self, building: Building, people: Array, seed: int, threads: int) -> Space:
        """The kind of space that these crowds walk in."""
        options = self.classes[0].brain_class.space_options(self.parameters[0])
        return self.space_class(building, people, time_step=self.time_step, seed=seed, threads=threads, **options)

    def make_brains(self, space: Space) -> None:
        """Equal crowds share one."""
        roles = list(zip(self.classes, self.parameters, strict=True))
        brains = {role: role[0].brain_class(*role, space) for role in dict.fromkeys(roles)}
        self.brains = [brains[role] for role in roles]
        self.states = list(dict.fromkeys(state for brain in brains.values() for state in brain.states))

    def states_of(self, rows: Array, none: int) -> Array:
        """Indices into `states`, with `none` for people whose model has no states."""
        if self.states and len(set(self.brains)) == 1:
            return self.brains[0].state_of(rows)
        states = np.full(len(rows), none)
        for brain in (brain for brain in dict.fromkeys(self.brains) if brain.states):
            own = self._belong_to(brain, rows)
            states[own] = np.array([self.states.index(name) for name in brain.states])[brain.state_of(rows[own])]
        return states

    def state_shares(self) -> dict[str, float]:
        """The share in each state, of those inside whose model has states."""
        if not self.states:
            return {}
        none = len(self.states)
        counts = np.bincount(self.states_of(self._model.space.present, none), minlength=none)[:none].tolist()
        return {name: n / sum(counts) if sum(counts) else math.nan for name, n in zip(self.states, counts, strict=True)}

    def decide(self) -> None:
        """Make the compiled decisions, and then call users' classes. Between decisions, people keep their wish."""
        space = self._model.space
        brains, walking = list(dict.fromkeys(self.brains)), space.walking
        own: list[tuple[int, bool]] = []
        for brain in brains:
            is_due = space.step % round(brain.parameters.time_step / self.time_step) == 0
            if is_due or brain.agent_class.step is not Pedestrian.step:
                rows = walking if len(brains) == 1 else walking[self._belong_to(brain, walking)]
                if is_due:
                    brain.decide(rows)
                if decides_in_python(brain.agent_class):
                    own += [(row, is_due) for row in rows.tolist()]
        if own or self._model.journeys.parts:
            self._take_own_steps(own)

    def _take_own_steps(self, turns: list[tuple[int, bool]]) -> None:
        """Call the agents in a new random order each step, so that news in plain attributes favours no direction."""
        journeys, space = self._model.journeys, self._model.space
        order = (
            np.random.default_rng([space.seed, purpose("turns"), space.step]).permutation(len(turns)) if turns else ()
        )
        turns, self.are_at_work = sorted(turns), True
        try:
            for part in journeys.parts:
                part.before_own_steps()
            for row, is_due in (turns[turn] for turn in order):
                if agent := self.agents.get(row):  # they may have left, or another's step may have removed them
                    journeys.stepping = row
                    take_step(agent, is_due)
        finally:
            journeys.stepping, self.are_at_work = None, False
        for part in journeys.parts:
            part.after_own_steps()

    def add_agents(self, rows: Array) -> None:
        crowds, was_at_work, self.are_at_work = self._model.space.people["crowd"][rows], self.are_at_work, True
        try:
            for row, crowd in zip(rows.tolist(), crowds.tolist(), strict=True):
                self.agents[row] = self.classes[crowd](self._model, row)
        finally:
            self.are_at_work = was_at_work

    def remove_agents(self, rows: Array) -> None:
        for row in rows.tolist():
            self.agents[row].remove()

    def _belong_to(self, brain: Brain, rows: Array) -> Array:
        return np.array([other is brain for other in self.brains])[self._model.space.people["crowd"][rows]]


def _model_of(agent_class: type[Pedestrian]) -> str:
    """The registered model that a user's class builds on, whose parameters in the scenario apply to it."""
    names = {registered: name for name, registered in WALKING_MODELS.items()}
    return next((names[base] for base in agent_class.__mro__ if base in names), agent_class.__name__)
