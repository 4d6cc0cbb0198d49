"""Keep the columns of users' classes, and run their chains and those that a scenario writes."""

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from agents.own_columns import Column, States, declared_by
from agents.pedestrian import Pedestrian
from crowd_abm.features.behaviours.chains import MOST_JUMPS, Transition, checked_rate, jump, transition_of
from crowd_abm.features.behaviours.store import Store
from crowd_abm.features.behaviours.tracing import rates_of
from crowd_abm.features.behaviours.written import sure_to_end, written_rates
from crowd_abm.features.feature import Feature, Run
from crowd_abm.findings import Finding, Kind, refuse_errors
from crowd_abm.schema.forms import Control, control
from crowd_abm.schema.scenario import CoreTables
from spaces.crowd.activities import Activity, Reason
from spaces.crowd.people import STANDING
from spaces.errors import CrowdError
from spaces.kernels.draws import purpose
from spaces.kernels.jit import Array

NO_STATE = 255  # for the app


class Behaviours(Feature):
    """While the agents take their steps, each sees the others' columns as they were when the step began.

    What an agent sets is then seen by that agent alone. All changes, and the jumps of the chains, are made together
    afterwards. So the order in which the agents are called makes no difference.
    """

    name = "behaviours"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._agents, self._classes = run.agents, run.classes
        self._written, by_crowd = run.setup.states, list(map(declared_by, run.classes))
        for name in (name for name in self._written if any(name in declared for declared in by_crowd)):
            refuse_errors([Finding(Kind.INVALID, f"states.{name}", "a class declares this name too. Rename one.")])
        names = dict.fromkeys(name for declared in by_crowd for name in declared)
        self.stores = {name: Store(run.space, name, [own.get(name) for own in by_crowd]) for name in names}
        for name, chain in self._written.items():
            self.stores[name] = Store(run.space, name, [States(*chain.states)] * len(by_crowd))
        self.is_in_use, self.added = bool(self.stores), set(self._written)
        self._chains = {
            agent_class: {name: own for name, own in declared.items() if isinstance(own, States)}
            for agent_class, declared in zip(run.classes, by_crowd, strict=True)
        }
        self._transitions: dict[tuple[type, Any], Transition] = {}
        self._jumps: list[tuple[Store, Array, Array]] = []
        self._changes: dict[tuple[str, int], tuple[int | None, Any]] = {}  # by name and row: who set it, and to what
        self._ranges = {name: (np.inf, -np.inf) for name, store in self.stores.items() if not store.states}

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if setup.states else 1

    @classmethod
    def declared_names(cls, setup: CoreTables) -> dict[str, str]:
        return {name: f"states.{name}" for name in setup.states}

    @classmethod
    def settings(cls, setup: CoreTables) -> Iterator[tuple[str, list[Control]]]:
        for name, chain in setup.states.items():
            labels = (
                f"{r.was} to {r.becomes}" + f", for each {r.for_each} in sight" * bool(r.for_each) for r in chain.rates
            )
            keys = enumerate(zip(labels, chain.rates, strict=True))
            yield (
                f"Rates of {name}",
                [control(f"states.{name}.rates.{n}.rate", label, own.rate, unit="1/s") for n, (label, own) in keys],
            )

    def column(self, name: str, column: Column | States) -> Store:
        """Give the store of a column or chain that another feature sets. It is added if no class declares it."""
        for store in (store for own, store in self.stores.items() if own.lower() == name):
            return store
        self.stores[name] = Store(self.space, name, [column] * len(self._classes))
        if isinstance(column, Column):
            self._ranges[name] = np.inf, -np.inf
        self.is_in_use = True
        self.added.add(name)
        return self.stores[name]

    def read(self, name: str, row: int) -> Any:
        setter, value = self._changes.get((name, row), (None, None))
        return value if setter is not None and setter == self.journeys.stepping else self.stores[name].value_of(row)

    def write(self, name: str, row: int, value: Any) -> None:
        if self.journeys.stepping is None:
            self.stores[name].values[row] = self.stores[name].encoded(value)
        else:
            self._changes[name, row] = self.journeys.stepping, value

    def before_own_steps(self) -> None:
        """Draw the jumps of all chains, from the states at the step's start."""
        space, crowds = self.space, self.space.people["crowd"][self.space.present]
        for agent_class, chains in self._chains.items():
            rows = np.sort(space.present[np.array([own is agent_class for own in self._classes])[crowds]])
            if not (chains and len(rows)) or agent_class.rates is Pedestrian.rates:
                continue
            for name, rates in self._matrices(agent_class, rows).items():
                self._draw_jumps(f"{agent_class.__name__}.rates()", name, rows, rates)
        for name, chain in self._written.items():
            rates = written_rates(chain, self.stores[name], space, space.present)
            self._draw_jumps("states", name, space.present, rates)

    def direct(self, now: float) -> None:
        for name, chain in self._written.items():
            for state in chain.waits:
                reason = Reason(Activity.WAITING, STANDING, "state", f"Waits while their {name} is {state}.")
                self.space.activities.begin(self._in_state(name, state), reason)

    @property
    def is_on_a_clock(self) -> bool:
        return any(
            len(self._in_state(name, state)) for name, own in self._written.items() for state in sure_to_end(own)
        )

    def after_own_steps(self) -> None:
        """Make the jumps, and then the changes, so that a state which is set wins over one that is drawn."""
        for store, rows, states in self._jumps:
            store.values[rows] = states
        for (name, row), (_, value) in self._changes.items():
            self.stores[name].values[row] = self.stores[name].encoded(value)
        self._jumps, self._changes = [], {}

    def speed_factors(self, rows: Array) -> dict[str, Array]:
        factors = (store for store in self.stores.values() if store.scales_speed)
        return {store.name: np.where(store.have_it(rows), store.values[rows], 1.0) for store in factors}

    def series(self) -> dict[str, Callable[[], Any]]:
        return {
            name if state is None else f"{name}:{state}": partial(self._mean_inside, store, state)
            for name, store in self.stores.items()
            for state in (*store.states,) or (None,)
        }

    def summary(self) -> dict[str, Any]:
        """Give each mean and share over all who have entered, as they are now or were when they left."""
        rows = np.flatnonzero(~np.isnan(self.space.people["entry_time"]))

        def mean(store: Store, state: str | None = None) -> float | None:
            return value if np.isfinite(value := store.mean(rows, state)) else None

        return {
            "states": {n: {state: mean(s, state) for state in s.states} for n, s in self.stores.items() if s.states},
            "columns": {name: mean(store) for name, store in self.stores.items() if not store.states},
        }

    def people_columns(self) -> dict[str, dict[str, Any]]:
        return {"": {name: store.as_column() for name, store in self.stores.items()}}

    @classmethod
    def text_columns(cls, summary: Mapping[str, Any]) -> list[str]:
        return list(summary.get("states", {}))

    @classmethod
    def figures(cls, summary: Mapping[str, Any]) -> dict[str, Any]:
        shares = {f"{name}:{state}": share for name, own in summary["states"].items() for state, share in own.items()}
        return shares | summary["columns"]

    @classmethod
    def charts(cls, summary: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
        shares = {f"{name}:": (f"States of {name}", "share of those inside") for name in summary.get("states", {})}
        return shares | {name: (f"Mean of {name}", "over those inside") for name in summary.get("columns", {})}

    def explain(self, row: int) -> dict[str, Any]:
        """Give someone's columns, and each of their chains with its rates as they are now."""
        agent, rows = self._agents[row], np.array([row])
        own = {name: store for name, store in self.stores.items() if store.have_it(rows)[0]}
        thought: dict[str, Any] = {"columns": {name: getattr(agent, name) for name in own if not own[name].states}}
        matrices = {name: written_rates(chain, own[name], self.space, rows) for name, chain in self._written.items()}
        if chains := self._chains[self._classes[self.space.people["crowd"][row]]]:
            # Looking must not change the run, even if `rates` draws from the model's generators.
            generators = agent.model.random.getstate(), copy.deepcopy(agent.model.rng.bit_generator.state)
            matrices |= self._matrices(self._classes[self.space.people["crowd"][row]], rows)
            agent.model.random.setstate(generators[0])
            agent.model.rng.bit_generator.state = generators[1]
        if chains := dict[str, Any](chains) | self._written:
            thought["states"] = {
                name: {"state": getattr(agent, name), "states": list(chain.states)}
                | {
                    "rates": [
                        [own[name].states[a], own[name].states[b], float(matrices[name][0, a, b])]
                        for a, b in np.argwhere(matrices[name][0])
                    ]
                }
                for name, chain in chains.items()
            }
        return {key: value for key, value in thought.items() if value}

    def for_stage(self) -> dict[str, Any]:
        names = {f"own:{name}": store.states or ["mean"] for name, store in self.stores.items()}
        charts = {name: [f"{name}:{state}" for state in store.states] or [name] for name, store in self.stores.items()}
        return {"names": names, "own_charts": charts, "colourings": {f"own:{name}": name for name in self.stores}}

    def for_frame(self, rows: Array) -> dict[str, Any]:
        """Give the states by number, and the columns with the least and most that they have been so far."""
        frame: dict[str, Any] = {}
        for name, store in self.stores.items():
            values = np.where(store.have_it(rows), store.values[rows], NO_STATE if store.states else np.nan)
            frame[f"own:{name}"] = values.astype(np.uint8 if store.states else np.float32)
            if not store.states:
                (least, most), finite = self._ranges[name], values[np.isfinite(values)]
                self._ranges[name] = finite.min(initial=least), finite.max(initial=most)
        return frame | {"ranges": {f"own:{name}": limits for name, limits in self._ranges.items()}}

    def _in_state(self, name: str, state: str) -> Array:
        return self.space.present[self.stores[name].values[self.space.present] == self.stores[name].encoded(state)]

    def _draw_jumps(self, owner: str, name: str, rows: Array, rates: Array) -> None:
        space, states = self.space, self.stores[name].values[rows]
        if not jump(rows, states, rates, space.seed, space.step, purpose(f"states {name}"), space.time_step):
            raise CrowdError(
                f"{owner}: {name!r} jumps back and forth over {MOST_JUMPS:,} times in one step. "
                "Lower the rates that lead in a circle."
            )
        self._jumps.append((self.stores[name], rows, states))

    def _matrices(self, agent_class: type, rows: Array) -> dict[str, Array]:
        """Collect by chain the rates of some sorted rows: by slot, state before and state after."""
        chains, owner = self._chains[agent_class], agent_class.__name__
        matrices = {name: np.zeros((len(rows), *[len(self.stores[name].states)] * 2)) for name in chains}
        for alike, rates in rates_of(self._agents, rows, self.stores):
            if not isinstance(rates, Mapping):
                raise CrowdError(
                    f'{owner}.rates() must return a dict, such as {{("calm", "alert"): 0.1}}, not {rates!r}.'
                )
            slots = rows.searchsorted(alike)
            for key, rate in rates.items():
                if (agent_class, key) not in self._transitions:
                    self._transitions[agent_class, key] = transition_of(key, chains, owner)
                name, *ends = self._transitions[agent_class, key]
                matrices[name][slots, *map(self.stores[name].encoded, ends)] = checked_rate(
                    rate, key, owner, alike[0] + 1
                )
        return matrices

    def _mean_inside(self, store: Store, state: str | None) -> float:
        return store.mean(self.space.present, state)
