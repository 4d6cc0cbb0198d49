"""Learn fuzzy rules: make, one at a time, those small changes that clearly foretell the recorded steps better."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from agents.fuzzy_logic.bases import RuleBase
from crowd_abm.experiments.learning.changes import CONCLUDE, Change, changes_to, differences
from crowd_abm.experiments.learning.decisions import Decisions
from crowd_abm.experiments.learning.errors import Example
from crowd_abm.experiments.learning.study import Lore, Study
from crowd_abm.model import CrowdModel
from crowd_abm.saving import save_text
from spaces.errors import CrowdError, RuleError
from spaces.kernels.jit import Array

ROUNDS = 3
SHORT_LIST = 24  # of the changes, in each round
PROBE = 0.3  # the size at which a change is first tried, each way
LEAST_GAIN, SURENESS = 0.01, 4.0  # a change must save this share of the misses, and so many standard errors
HIDDEN = (
    "With this preset, people remember how keen they are and why they have turned, which no recording shows. "
    "Some changes, mostly to the rules for turning, may only make up for that. The preset paper has no such memory."
)
Bases = Mapping[str, RuleBase]
Misses = Callable[[Bases], Array]


def learn_rules(study: Study, lore: Lore) -> Lore:
    """In each round a sweep tries every change by itself. The most promising are then made in turn, if they hold."""
    examples = study.examples
    decisions = [Decisions(own, study.scenario(name, lore.settings), len(examples)) for name, own in examples.items()]
    rulebook = decisions[0].rulebook
    first = bases = {name: base for name, base in rulebook.bases.items() if name not in rulebook.idle}
    without_say: set[str] = set()

    def misses(tried: Bases) -> Array:
        return np.concatenate([own.misses(tried) for own in decisions])

    for number in range(1, ROUNDS + 1):
        label, names = f"round-{number}", [name for name in bases if name not in without_say]
        variants = {name: lore.settings | {"description": name} for name in names}
        runs = study.sweep(label, variants, partial(_try_changes, dict(examples), tuple(lore.bases)))
        for error in runs["error"].dropna():
            raise CrowdError(f"The rules could not be tried: {error}")
        gains = {name: np.sum(own["gains"].tolist(), axis=0) for name, own in runs.groupby("variant", sort=False)}
        without_say |= {name for name in names if not np.nan_to_num(gains[name]).any()}
        if not (kept := study.out / label / "chosen.json").exists():
            tried = [change for name in names for change in _probes(name, bases[name], name in lore.bases)]
            short_list = _short_list(tried, np.concatenate([gains[name] for name in names]))
            save_text(kept, json.dumps(_choose(short_list, bases, misses, partial(study.tell, f"{label}, choosing"))))
        if not (chosen := [Change(*change) for change in json.loads(kept.read_text(encoding="utf-8"))]):
            break
        for change in chosen:
            bases = _with(bases, change)
        lore = replace(lore, bases={name: base for name, base in bases.items() if base != first[name]})

    unclear = [name for name in bases if name not in (*lore.bases, *without_say)]
    reasons = {
        "no change to these rules alters a step in the recordings": [name for name in bases if name in without_say],
        "no change to these rules foretells the steps clearly better": unclear,
        "the preset switches these rules off": list(rulebook.idle),
    }
    lore = lore.having_learned({}, [f"{', '.join(names)}: {reason}." for reason, names in reasons.items() if names])
    changes = [words for name, base in lore.bases.items() for words in differences(name, first[name], base)]
    doubts = [HIDDEN] * bool(changes and (lore.parameters["time_gap"] or lore.parameters["reaction_time"]))
    return replace(lore, bases_before=first, changes=[*lore.changes, *changes], doubts=doubts)


def _try_changes(examples: Mapping[str, Example], changed: Sequence[str], model: CrowdModel) -> dict[str, Any]:
    """Measure the gain of each change to the base that the scenario's description names."""
    model.step()  # so that the sweep does not run the whole scenario
    name, decisions = model.setup.description, Decisions(examples[model.setup.name], model.setup, len(examples))
    bases, gains = decisions.rulebook.bases, []
    usual = decisions.misses(bases).sum()
    for change in _probes(name, bases[name], name in changed):
        gains.append(usual - _total(decisions.misses, bases, change))
    return {"gains": np.round(gains, 4).tolist()}


def _probes(name: str, base: RuleBase, with_corners: bool) -> list[Change]:
    return [
        change._replace(size=size)
        for change in changes_to(name, base, with_corners)
        for size in ((0.0,) if change.kind == CONCLUDE else (-PROBE, PROBE))
    ]


def _short_list(changes: Sequence[Change], gains: Array) -> list[Change]:
    return [changes[place] for place in np.argsort(-gains, kind="stable")[:SHORT_LIST] if gains[place] > 0]


def _choose(waiting: list[Change], bases: Bases, misses: Misses, tell: Callable[[int, int], object]) -> list[Change]:
    """Make the best change, then the best of the rest, and so on. Gains seldom grow, so old ones serve as bounds."""
    chosen, now, total = list[Change](), misses(bases), len(waiting)
    bounds = dict.fromkeys(waiting, np.inf)
    fresh: dict[Change, tuple[Change, Array]] = {}
    while bounds:
        tell(total - len(bounds), total)
        change = max(bounds, key=bounds.__getitem__)
        if change not in fresh:
            sized = _best_size(change, bases, misses)
            fresh[change] = sized, misses(_with(bases, sized)) if _total(misses, bases, sized) < np.inf else now
            bounds[change] = (now - fresh[change][1]).sum()
            continue
        (sized, then), gain = fresh[change], bounds.pop(change)
        if gain < LEAST_GAIN * now.sum():
            break
        if gain > SURENESS * np.std(now - then) * np.sqrt(len(now)):
            chosen, bases, now, fresh = [*chosen, sized], _with(bases, sized), then, {}
    return chosen


def _best_size(change: Change, bases: Bases, misses: Misses) -> Change:
    if change.kind == CONCLUDE:
        return change

    def cost(size: float) -> float:
        return min(_total(misses, bases, change._replace(size=size)), 1e12)

    found = minimize_scalar(cost, bounds=sorted((0, np.sign(change.size))), options={"xatol": 0.03, "maxiter": 7})
    return change._replace(size=round(float(found.x), 3))


def _total(misses: Misses, bases: Bases, change: Change) -> float:
    try:
        return float(misses(_with(bases, change)).sum())
    except RuleError:  # such as a gap in the cover, or a weight below 0
        return np.inf


def _with(bases: Bases, change: Change) -> dict[str, RuleBase]:
    return {**bases, change.base: change.applied_to(bases[change.base])}
