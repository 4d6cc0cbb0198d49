"""A scenario's rule bases as text and as pictures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import evaluate_all
from agents.fuzzy_logic.rulebook import Signature, compiled
from agents.fuzzy_logic.syntax import plain_name
from agents.fuzzy_logic.terms import Variable
from agents.own_columns import Column, declared_by
from agents.registry import EXIT_CHOICES, WALKING_MODELS
from crowd_abm.document.storeys import Unfolded, in_full
from crowd_abm.features.registry import FEATURES
from crowd_abm.features.rules.columns import NUMBERS, built_in_labels
from crowd_abm.features.rules.editing import KnownColumns
from crowd_abm.features.rules.feature import built_in_rule_bases, changed_bases, own_bases, own_columns
from crowd_abm.inputs.messages import about, choices
from crowd_abm.report.plan_drawing import colour
from crowd_abm.report.rendering import STYLE, save_picture
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.rules import as_text
from crowd_abm.schema.scenario import rule_edits
from spaces.errors import CrowdError

ABREAST = 3  # variables
GRID = 81  # points along each axis of a response surface


@dataclass(frozen=True)
class ShownBase:
    name: str
    base: RuleBase
    remark: str = ""
    scales_speed: bool = False

    def __str__(self) -> str:
        return f"# {self.remark}\n" * bool(self.remark) + as_text(self.name, self.base, self.scales_speed)


def rules_as_text(
    source: Scenario | str | Path = "fuzzy", settings: Mapping[str, Any] | None = None, *, only: Sequence[str] = ()
) -> str:
    """Write the fuzzy rule bases of a walking model or a scenario as tables that can be pasted into a scenario."""
    return "\n".join(map(str, bases_of(source, settings, only)))


def bases_of(source: Scenario | str | Path, settings: Mapping[str, Any] | None, only: Sequence[str]) -> list[ShownBase]:
    """Collect the bases as a run would use them. A model alone comes with the rules of the fuzzy exit choice."""
    if isinstance(source, str) and source in WALKING_MODELS:
        source, settings = "room", {"run.model": source, "run.exit_choice": "fuzzy", **(settings or {})}
    setup = source.with_settings(settings or {}) if isinstance(source, Scenario) else load_scenario(source, settings)
    edits, shown, crowds = rule_edits(setup), dict[str, ShownBase](), in_full(setup).crowds
    outputs = own_columns(edits)
    classes = {model: WALKING_MODELS[model] for model in map(setup.model_of, crowds)}
    declared: dict[str, Any] = {n: own for kind in classes.values() for n, own in declared_by(kind).items()}
    declared |= setup.states | {name: own for feature in FEATURES for name, own in feature.chains(setup).items()}
    chains = {
        plain_name(n): list(map(plain_name, own.states)) for n, own in declared.items() if not isinstance(own, Column)
    }
    numbers = [name for name in map(plain_name, declared) if name not in chains]
    columns = KnownColumns([*NUMBERS, *outputs, *numbers], built_in_labels(Unfolded(setup).tables) | chains)
    rulebooks = [own.brain_class.rulebook_of(own, setup.parameters(model)) for model, own in classes.items()]
    rulebooks += [EXIT_CHOICES[rule].rulebook_of() for rule in map(setup.exit_choice_of, crowds)]
    rulebooks += [feature.rulebook_in(setup) for feature in FEATURES]
    with about(setup.name if isinstance(source, Scenario) else source):
        for rulebook in filter(None, rulebooks):
            for name, base in (rulebook.bases | changed_bases(rulebook, edits, columns)).items():
                idle = f"It has no effect while `{rulebook.idle[name]}` is 0." if name in rulebook.idle else ""
                shown.setdefault(name, ShownBase(name, base, idle))
        for name, base in own_bases(edits, columns).items():
            shown[name] = ShownBase(name, base, scales_speed=any(outputs[output][1] for output in base.outputs))
    for name in (name for name in only if name not in shown):
        raise CrowdError(f"There is no rule base {name!r}. {choices(name, shown)}")
    return [shown[name] for name in only or shown]


def save_rule_pictures(bases: Iterable[ShownBase], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for shown in bases:
        save_picture(rule_figure(shown.name, shown.base), folder / f"{shown.name}.png", "png", dpi=110)


def rule_figure(name: str, base: RuleBase, before: RuleBase | None = None) -> Figure:
    """Draw each variable's terms, and below them each output's response. What it was `before` is dashed."""
    with matplotlib.rc_context(STYLE):
        across = min(len(base.variables), ABREAST)
        lines = math.ceil(len(base.variables) / across)
        figure = Figure(figsize=(2.9 * across, 2.1 * lines + 3.2), layout="constrained")
        above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(2.1 * lines, 3.2)).flat
        for place, variable in enumerate(base.variables, 1):
            _draw_terms(above.add_subplot(lines, across, place), variable)
        for axes, output in zip(below.subplots(1, len(base.outputs), squeeze=False)[0], base.outputs, strict=True):
            _draw_response(axes, name, base, output, before)
    return figure


def _draw_terms(axes: Axes, variable: Variable) -> None:
    for index, (term, curve) in enumerate(variable.curves.items()):
        axes.plot(variable.universe, curve, color=colour(index), label=term)
        axes.fill_between(variable.universe, curve, color=colour(index), alpha=0.12)
    axes.set(xlabel=f"{'output' if variable.is_output else 'input'}: {variable.name}", ylim=(0, 1.05), yticks=(0, 1))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, columnspacing=0.8, handlelength=1)


def _draw_response(axes: Axes, name: str, base: RuleBase, output: str, before: RuleBase | None) -> None:
    """Draw an output over its first two inputs, with any others in the middle of their ranges."""
    inputs = base.asked_about(output)
    universes = (base.inputs[own].universe for own in inputs)
    spans = [np.linspace(own[0], own[-1], GRID) for own in universes] or [np.array([0.0, 1.0])]
    grid = np.meshgrid(*spans[:2], *([span[GRID // 2]] for span in spans[2:]))
    table, is_summed = np.column_stack([axis.ravel() for axis in grid]), built_in_rule_bases().get(name, False)

    def response(own: RuleBase) -> np.ndarray:
        return evaluate_all(compiled(own, Signature(name, tuple(inputs), output, summed=is_summed), True), table)

    if len(inputs) < 2:
        axes.plot(spans[0], response(base), color=colour(0))
        if before:
            axes.plot(spans[0], response(before), "--", color="grey", label="before")
            axes.legend()
        axes.set(xlabel=inputs[0] if inputs else "any input", ylabel=output)
        return
    image = axes.pcolormesh(*spans[:2], response(base).reshape(GRID, GRID), rasterized=True)
    axes.figure.colorbar(image, label=output)
    held = ", ".join(f"{own} = {span[GRID // 2]:.3g}" for own, span in zip(inputs[2:], spans[2:], strict=True))
    axes.set(xlabel=inputs[0], ylabel=inputs[1])
    axes.set_title(held and f"at {held}", fontsize=9)
