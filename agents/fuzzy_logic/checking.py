"""Hold a compiled rule base to scikit-fuzzy's own answers."""

from collections.abc import Sequence

import numpy as np
from skfuzzy import control

from agents.fuzzy_logic.clauses import clauses_of
from agents.fuzzy_logic.inference import evaluate_all
from spaces.errors import RuleError
from spaces.kernels.jit import Array, Record

TOLERANCE = 0.01  # of the output's universe
TRIALS = 4000
COMPUTED = 12  # of the worst trials, and as many others; `compute()` is too slow for all


def check_against_compute(
    rules: Record, system: control.ControlSystem, inputs: Sequence[str], consequent: control.Consequent
) -> None:
    universes = {variable.label: variable.universe for variable in system.antecedents}
    rng = np.random.default_rng(0)  # the verdict on a rule base must not depend on the run
    trials = {label: _spread_over(universes.get(label, np.array([0.0, 1.0])), rng) for label in (*inputs, *universes)}
    ours = evaluate_all(rules, np.column_stack([trials[label] for label in inputs] or [np.zeros(TRIALS)]))
    suspects = np.argsort(np.nan_to_num(abs(ours - _estimates(system, consequent, trials)), nan=np.inf))[::-1]
    simulation = control.ControlSystemSimulation(system, cache=False)
    for trial in [*suspects[:COMPUTED], *range(COMPUTED)]:
        simulation.inputs({label: trials[label][trial] for label in universes})
        simulation.output.clear()
        simulation.compute()
        theirs = simulation.output.get(consequent.label, np.nan)
        if not abs(theirs - ours[trial]) <= TOLERANCE * np.ptp(consequent.universe):
            where = ", ".join(f"{label} = {trials[label][trial]:.4g}" for label in universes)
            raise RuleError(
                f"Compiled, {consequent.label!r} would be {ours[trial]:.4g} at {where}, but scikit-fuzzy gives "
                f"{theirs:.4g}. Let neighbouring sets overlap more, and space the universes evenly and finely."
            )


def _spread_over(universe: Array, rng: np.random.Generator) -> Array:
    """Half of the trials lie evenly, and half where the universe has its points, which is where it has detail."""
    by_points = np.interp(rng.uniform(0, len(universe) - 1, TRIALS), np.arange(len(universe)), universe)
    return np.where(rng.random(TRIALS) < 0.5, by_points, rng.uniform(universe[0], universe[-1], TRIALS))


def _estimates(system: control.ControlSystem, consequent: control.Consequent, trials: dict[str, Array]) -> Array:
    """Inference without tables, for all trials at once, to find where the tables are worst."""
    heights = {label: np.zeros(TRIALS) for label in consequent.terms}
    for literals, conclusion in clauses_of(system, consequent):
        grades = [
            abs(negated - np.interp(trials[term.parent.label], term.parent.universe, term.mf))
            for term, negated in literals
        ]
        label = conclusion.term.label
        heights[label] = np.maximum(heights[label], np.min(grades, axis=0) * conclusion.weight)
    points = np.union1d(np.linspace(consequent.universe[0], consequent.universe[-1], 201), consequent.universe[::2])
    union = np.zeros((TRIALS, len(points)))
    for label, term in consequent.terms.items():
        union = np.maximum(union, np.minimum(heights[label][:, None], np.interp(points, consequent.universe, term.mf)))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.trapezoid(union * points, points) / np.trapezoid(union, points))
