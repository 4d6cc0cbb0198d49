"""Test the best layout against the design as drawn, on seeds and with a walking model that the search has not seen."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_abm.document.storeys import in_full
from crowd_abm.experiments.optimisation.goals import Aim
from crowd_abm.experiments.optimisation.trials import Layout, Trials
from crowd_abm.experiments.sweeps.tables import half_width
from crowd_abm.scenario.scenario import Scenario

SECOND_MODELS = ("social-force", "fuzzy", "markov")
Test = dict[str, Any]


def with_model(setup: Scenario, model: str) -> dict[str, str]:
    """Give the settings that make everyone walk by one model."""
    return {"run.model": model} | {f"crowds.{n}.model": model for n, crowd in enumerate(setup.crowds) if crowd.model}


def tests_of(
    trials: Trials, setup: Scenario, best: Layout, aim: Aim, seeds: Sequence[int], second_model: str | None
) -> list[Test]:
    """Give the test with the scenario's own model, and then that with the first other one that can run both."""
    own = list(dict.fromkeys(map(setup.model_of, in_full(setup).crowds)))
    pairs = {" and ".join(own): (trials.drawn, best)}
    for model in [second_model] if second_model else [name for name in SECOND_MODELS if [name] != own]:
        before, after = (trials.layout(values | with_model(setup, model)) for values in ({}, best.values))
        if before.scenario and after.scenario:
            pairs[model] = before, after
            break
    trials.run([layout for pair in pairs.values() for layout in pair], seeds)
    return [{"model": model} | _compared(*pair, aim, seeds, best.values) for model, pair in pairs.items()]


def _compared(before: Layout, after: Layout, aim: Aim, seeds: Sequence[int], values: dict[str, Any]) -> Test:
    """Take the gain seed by seed. It is unknown if people remained in any run."""
    was, now = (np.array([aim.sum.of(values | layout.rows[seed]) for seed in seeds]) for layout in (before, after))
    left = [sum(not layout.is_emptied([seed]) for seed in seeds) for layout in (before, after)]
    gains = np.full(len(seeds), math.nan) if any(left) else aim.sign * (was - now)
    gain, half = float(gains.mean()), half_width(gains.tolist())
    finding = "unknown" if math.isnan(gain) else "gain" if gain > half else "loss" if gain < -half else "chance"
    figures = {"before": float(was.mean()), "after": float(now.mean()), "gain": gain}
    return figures | {"interval": [gain - half, gain + half], "not_emptied": left, "finding": finding}


def verdict_of(tests: Sequence[Test], unit: str) -> tuple[str, str]:
    """Give the verdict as a word and in sentences. Only a gain with both models is a `gain`."""
    first, *others = tests
    low, high = first["interval"]
    measured = f"{first['gain']:.3g} {unit}".strip() + f" (95% interval {low:.3g} to {high:.3g})"
    if first["finding"] == "unknown":
        was, now = first["not_emptied"]
        return (
            "unknown",
            f"The gain is unknown. People remained in {was} fresh runs as drawn, and in {now} of the best.",
        )
    if first["finding"] == "chance":
        return "chance", f"No gain is shown. On fresh seeds the best layout gains {measured}, which is within chance."
    if first["finding"] == "loss":
        return "loss", f"The design as drawn is better. On fresh seeds the best layout in the ranges gains {measured}."
    gain = f"On fresh seeds the best layout gains {measured}"
    if not others:
        return "unconfirmed", f"{gain}. No second walking model could run it, so that may be this model's alone."
    if others[0]["finding"] == "gain":
        return "gain", f"{gain}, and it gains with a second walking model too."
    doubt = {"chance": "is within chance", "loss": "is a loss", "unknown": "is unknown, as people remained"}
    return "unconfirmed", f"{gain}. But with {others[0]['model']} the change {doubt[others[0]['finding']]}."
