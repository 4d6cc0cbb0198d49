"""The search itself. Optuna proposes layouts, and the best few then play off on more seeds."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from crowd_abm.experiments.optimisation.goals import Aim, Limit
from crowd_abm.experiments.optimisation.trials import Layout, Trials
from crowd_abm.experiments.sensitivity.factors import Factor
from spaces.errors import CrowdError, ScenarioError

FEWEST_RUNS = 24
AT_ONCE = 4  # layouts; it is fixed so that the number of workers never changes the answer
FINALISTS = 4
LAYOUTS_A_KEY = 25  # further runs go into more seeds, since a search fits itself to the luck of a few
MOST_IDLE = 300  # proposals in a row that need no run, as when every layout has been tried
STEPS = 100  # at least, in a range of real numbers
FRESH = 100_000  # so much later are the seeds on which the best is tested


@dataclass(frozen=True)
class Budget:
    """How the runs are shared out: `seeds` for each layout, more for the finalists, and `fresh` ones for the test."""

    search: int
    seeds: range
    final_seeds: range
    fresh: range

    @classmethod
    def of(cls, runs: int, seeds: int | None, first: int, keys: int) -> "Budget":
        if runs < FEWEST_RUNS:
            raise ScenarioError(f"runs: a search and its test need {FEWEST_RUNS} or more, not {runs}.")
        fresh, more = int(np.clip(runs // 16, 3, 30)), runs // (6 * FINALISTS)
        search = runs - 4 * fresh - FINALISTS * more  # two layouts are tested, each with two models
        seeds = int(np.clip(search // (LAYOUTS_A_KEY * keys), 1, 10)) if seeds is None else seeds
        if not 1 <= seeds <= search // FINALISTS:
            raise ScenarioError(f"seeds: with {runs} runs, give from 1 to {search // FINALISTS}, not {seeds}.")
        later = first + FRESH
        return cls(search, range(first, first + seeds), range(first, first + seeds + more), range(later, later + fresh))


def load_optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise CrowdError('`optimise` needs Optuna. In the checkout, run: pip install ".[optimise]"') from None
    return optuna


class Search:
    """Each round depends on finished rounds alone, so a resumed search proposes the same layouts again."""

    def __init__(
        self, trials: Trials, factors: Sequence[Factor], aims: Sequence[Aim], limits: Sequence[Limit], budget: Budget
    ) -> None:
        self._trials, self._factors, self._aims, self._limits, self._budget = trials, factors, aims, limits, budget
        keys = {factor.key for factor in factors}
        self._limits_of_keys = [limit for limit in limits if limit.sum.names <= keys]
        self.tried: list[Layout] = []
        """In the order in which they were first proposed."""

    def best(self) -> Layout:
        with _quiet(optuna := load_optuna()):
            self._explore(optuna)
        seeds, final_seeds = self._budget.seeds, self._budget.final_seeds
        finalists = self.ranked(self.tried, seeds)[:FINALISTS]
        self._trials.run(finalists, final_seeds)
        if not (ranked := self.ranked(finalists, final_seeds)):
            reason = "Those that ran pass a limit, or leave people behind. Widen the ranges, or raise run.duration."
            if not any(own.rows for own in self.tried):
                reason = f"The first: {self.tried[0].refusal}"
            raise ScenarioError(f"None of the {len(self.tried):,} layouts that were tried can be used. {reason}")
        return ranked[0]

    def costs(self, layout: Layout, seeds: Sequence[int]) -> list[float]:
        is_known = bool(layout.rows) and layout.is_emptied(seeds)
        return [aim.cost(layout.means(seeds)) if is_known else math.inf for aim in self._aims]

    def is_feasible(self, layout: Layout, seeds: Sequence[int]) -> bool:
        return max(self.costs(layout, seeds)) < math.inf and all(own <= 0 for own in self._excesses(layout, seeds))

    def front(self) -> list[Layout]:
        """List the layouts that no other beats in every aim, from the best in the first aim on."""
        seeds = self._budget.seeds
        costs = {own: np.array(self.costs(own, seeds)) for own in self.tried if self.is_feasible(own, seeds)}
        unbeaten = [a for a in costs if not any((b <= costs[a]).all() and (b < costs[a]).any() for b in costs.values())]
        return sorted(unbeaten, key=lambda layout: costs[layout].tolist())

    def ranked(self, layouts: Sequence[Layout], seeds: Sequence[int]) -> list[Layout]:
        """Order those that meet the limits. Of two aims, the best is nearest to what each alone could reach."""
        if not (front := self.front()):
            return []
        reached = np.array([self.costs(own, self._budget.seeds) for own in front])
        ideal, span = reached.min(axis=0), np.where(np.ptp(reached, axis=0) > 0, np.ptp(reached, axis=0), 1.0)

        def distance(layout: Layout) -> float:
            shares = (self.costs(layout, seeds) - ideal) / span
            return float(shares[0] if len(shares) == 1 else np.linalg.norm(shares.clip(0)))

        return sorted((own for own in layouts if self.is_feasible(own, seeds)), key=distance)

    def _explore(self, optuna: Any) -> None:
        trials, seeds, start, idle = self._trials, self._budget.seeds, self._trials.used, 0
        at_random = int(np.clip(self._budget.search // len(seeds) // 4, AT_ONCE, 10 * len(self._factors)))
        sampler = optuna.samplers.TPESampler(seed=seeds[0] % 2**32, n_startup_trials=at_random, multivariate=True)
        study = optuna.create_study(sampler=sampler, directions=["minimize"] * len(self._aims))
        while idle < MOST_IDLE and (room := min(AT_ONCE, (self._budget.search + start - trials.used) // len(seeds))):
            running: list[tuple[Any, Layout]] = []
            while len(running) < room and idle < MOST_IDLE:
                layout = self._proposed(trial := study.ask())
                is_new = layout.scenario is not None and layout not in self.tried
                self.tried += [layout] * (layout not in self.tried)
                idle = 0 if is_new else idle + 1
                if is_new:
                    running.append((trial, layout))
                elif layout.scenario and not layout.rows:  # it is running already
                    study.tell(trial, state=optuna.trial.TrialState.FAIL)
                else:
                    self._tell(study, trial, layout)
            trials.run([layout for _, layout in running], seeds)
            for trial, layout in running:
                self._tell(study, trial, layout)

    def _proposed(self, trial: Any) -> Layout:
        values = {factor.key: _suggested(trial, factor) for factor in self._factors}
        if passed := [limit.text for limit in self._limits_of_keys if limit.excess(values) > 0]:
            return Layout(values, refusal=f"It passes the limit {passed[0]}.")
        return self._trials.layout(values)

    def _tell(self, study: Any, trial: Any, layout: Layout) -> None:
        costs = self.costs(layout, self._budget.seeds)
        excess = sum(max(0.0, own) for own in self._excesses(layout, self._budget.seeds))
        trial.set_constraint("limits", excess or float(max(costs) == math.inf))
        study.tell(trial, costs)

    def _excesses(self, layout: Layout, seeds: Sequence[int]) -> list[float]:
        values = layout.means(seeds) if layout.rows else layout.values
        return [limit.excess(values) for limit in (self._limits if layout.rows else self._limits_of_keys)]


def _suggested(trial: Any, factor: Factor) -> Any:
    """Real numbers are rounded as a builder would, to about a hundredth of their range."""
    if not factor.is_range:
        return factor.values[trial.suggest_categorical(factor.key, list(range(len(factor.values))))]
    low, high = factor.values
    if factor.is_whole:
        return trial.suggest_int(factor.key, int(low), int(high))
    digits = -math.floor(math.log10((high - low) / STEPS) + 1e-9)
    return float(min(max(round(trial.suggest_float(factor.key, low, high), digits), low), high)) + 0.0


@contextmanager
def _quiet(optuna: Any) -> Iterator[None]:
    usual = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(usual)
