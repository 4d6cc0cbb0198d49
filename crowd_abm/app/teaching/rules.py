"""What the rule editor shows, and the settings that its changes stand for."""

import re
from collections.abc import Iterator
from typing import Any

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.terms import Bell
from crowd_abm.app.controls import controls
from crowd_abm.report.rule_bases import bases_of
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.drafting import Data
from spaces.errors import CrowdError


def offered(data: Data, original: Data) -> dict[str, Any]:
    """Describe a scenario's rule bases, and the controls of its Markov matrices and rates."""
    setup = Scenario.from_dict(data)
    every = (own for group in controls(setup) for own in group["controls"])
    bases = [
        {
            "name": shown.name,
            "remark": shown.remark.replace("`", ""),
            "is_edited": data.get("rules", {}).get(shown.name) != original.get("rules", {}).get(shown.name),
            "rules": list(map(str, shown.base.rules)),
            "variables": list(_variables(shown.base)),
        }
        for shown in bases_of(setup, None, ())
    ]
    return {
        "bases": bases,
        "chains": [own for own in every if own["key"].startswith("states.") or isinstance(own["value"], tuple)],
    }


def changed_table(data: Data, base: str, rules: list[str] | None, term: Data | None) -> Data:
    """Give the table [rules.BASE] with all its rules replaced, or with one term's shape."""
    table = dict(data.get("rules", {}).get(base, {}))
    if rules is not None:
        table = {key: own for key, own in table.items() if key != "add"} | {"rules": rules}
    if term:
        variables = table.get(term["side"], {})
        table[term["side"]] = variables | {
            term["variable"]: variables.get(term["variable"], {}) | {term["name"]: term["shape"]}
        }
    return table


def faults_in(error: CrowdError) -> list[dict[str, Any]]:
    """Give each line of a refusal with the number of the rule that it is about, or None."""
    faults = []
    for line in str(error).splitlines():
        number = re.match(r"rules\.[^:]*\.rules\.(\d+): ", line)
        text = re.sub(r"""^rules[^:]*: (Rule base '[^']*': )?(in (['"]).*?\3, )?""", "", line)
        faults.append({"rule": number and int(number[1]), "text": text[:1].upper() + text[1:]})
    return faults


def edits_in_words(setup: Scenario) -> Iterator[str]:
    """Tell how a scenario's rules differ from the built-in ones."""
    if not setup.rules:
        return
    usual = {shown.name: shown.base for shown in bases_of(setup.model_copy(update={"rules": {}}), None, ())}
    for shown in bases_of(setup, None, ()):
        name, base, before = shown.name.replace("_", " "), shown.base, usual.get(shown.name, RuleBase((), ()))
        yield from (f"{name}: {rule}" for rule in base.rules if rule not in before.rules)
        if len(base.rules) < len(before.rules):
            yield f"{name}: {len(base.rules)} of its {len(before.rules)} rules"
        old = {(own.name, term): shape for own in before.variables for term, shape in own.terms}
        for own in (own for own in base.variables if not own.is_labelled):
            for term, shape in (pair for pair in own.terms if old.get((own.name, pair[0])) != pair[1]):
                numbers = (shape.centre, shape.spread) if isinstance(shape, Bell) else shape.corners
                yield f"{name}: {own.name} is {term} at {' '.join(f'{number:g}' for number in numbers)}"


def _variables(base: RuleBase) -> Iterator[dict[str, Any]]:
    for own in (own for own in base.variables if not own.is_labelled):
        shapes = {term: vars(shape) if isinstance(shape, Bell) else shape.corners for term, shape in own.terms}
        yield {"name": own.name, "side": "outputs" if own.is_output else "inputs", "terms": shapes}
