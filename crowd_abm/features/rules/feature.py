"""Hand a scenario's rules to the models that they change, and keep the columns of its own rule bases."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from agents.choice.fuzzy import FuzzyExitChoice
from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.explanation import explained
from agents.fuzzy_logic.inference import evaluate_all
from agents.fuzzy_logic.rulebook import Rulebook, Signature, compiled
from agents.own_columns import FASTEST_FACTOR, Column
from agents.registry import models_rule_bases
from crowd_abm.features.feature import Feature, Run
from crowd_abm.features.rules.columns import ColumnReader
from crowd_abm.features.rules.editing import NO_BASE, Edits, KnownColumns, edited, refuse
from crowd_abm.findings import Finding, Kind, findings_of, warning
from crowd_abm.inputs.messages import unknown_name
from crowd_abm.schema.scenario import CoreTables, rule_edits
from spaces.errors import RuleError, ScenarioError


class Rules(Feature):
    """A base of one's own is worked out for everyone before each step's decisions, in the order of the tables."""

    name = "rules"

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._bases: dict[str, RuleBase] = {}
        self._outputs: list[tuple[Any, Sequence[str], Any]] = []  # a column's store, inputs and compiled rules
        self._findings: list[Finding] = []
        if not (edits := rule_edits(run.setup)):
            return
        behaviours, stores = run.features["behaviours"], {}
        for output, (key, scales_speed) in own_columns(edits).items():
            store = stores[output] = behaviours.column(output, Column(float(scales_speed), scales_speed=scales_speed))
            if store.values.dtype != float or (scales_speed and not store.scales_speed):
                problem = f"a class declares {output!r} as another kind of column. Rename one, or make them alike."
                refuse([Finding(Kind.INVALID, key, problem)])
        self._read = ColumnReader(run.setup, run.space, behaviours.stores, run.profiles)
        self._bases = own_bases(edits, self._read.known)
        try:
            for rulebook in run.rulebooks:
                changed = changed_bases(rulebook, edits, self._read.known)
                self._findings += _switched_off(rulebook, changed, edits)
                rulebook.compile(changed, self._read)
            for name, base in self._bases.items():
                self._outputs += [self._compiled(name, base, stores[output]) for output in base.outputs]
        except ScenarioError:
            raise
        except RuleError as error:
            refuse([Finding(Kind.INVALID, "rules", str(error))])
        used = {*self._bases, *(name for rulebook in run.rulebooks for name in rulebook.bases)}
        self._findings += _unused({name: tables for name, tables in edits.items() if name not in used})
        self.is_in_use = bool(self._bases)

    @classmethod
    def least_version(cls, setup: CoreTables) -> int:
        return 3 if setup.rules or any("rules" in tables for tables in setup.presets.values()) else 1

    @classmethod
    def check_tables(cls, setup: CoreTables) -> Iterator[Finding]:
        try:
            edits, built_in, writers = rule_edits(setup), built_in_rule_bases(), dict[str, str]()
        except ScenarioError as error:
            yield from findings_of(error)
            return
        for name, tables in edits.items():
            key, outputs = tables[-1][0], [output for _, table in tables for output in table.outputs or ()]
            if name in built_in and any(table.scales_speed for _, table in tables):
                yield Finding(Kind.INVALID, f"{key}.scales_speed", "this is for a base of your own. Leave it out.")
            if name not in built_in and not outputs:
                yield unknown_name(key, "a base of your own needs `outputs`, and there is no built-in", name, built_in)
            for output in (o for o in outputs if name not in built_in and writers.setdefault(o, name) != name):
                yield Finding(Kind.INVALID, f"{key}.outputs.{output}", f"{writers[output]!r} sets it too. Rename one.")

    @classmethod
    def declared_names(cls, setup: CoreTables) -> dict[str, str]:
        return {output: key for output, (key, _) in own_columns(rule_edits(setup)).items()}

    def check_parts(self) -> list[Finding]:
        return list(dict.fromkeys(self._findings))

    def observe(self) -> None:
        rows = self.space.present
        for store, inputs, rules in self._outputs if len(rows) else ():
            store.values[rows] = evaluate_all(rules, self._read(inputs, rows))

    def explain(self, row: int) -> dict[str, Any]:
        thoughts = {}
        for name, base in self._bases.items():
            values = self._read(list(base.inputs), np.array([row]))[0]
            thoughts[name] = explained(base, dict(zip(base.inputs, values, strict=True)))
        return {"rules": thoughts} if thoughts else {}

    @staticmethod
    def _compiled(name: str, base: RuleBase, store: Any) -> tuple[Any, Sequence[str], Any]:
        output = store.name.lower()
        limits = (0.0, FASTEST_FACTOR) if store.scales_speed else (-np.inf, np.inf)
        signature = Signature(name, tuple(base.asked_about(output)), output, *limits)
        return store, signature.inputs, compiled(base, signature)


def built_in_rule_bases() -> dict[str, bool]:
    """Name all the rule bases of the models and the features, each with whether its rules are summed."""
    signatures = (own for feature in Feature.__subclasses__() for own in feature.rule_signatures.values())
    return models_rule_bases() | {own.base: own.summed for own in signatures}


def own_columns(edits: Mapping[str, Edits]) -> dict[str, tuple[str, bool]]:
    """Give, for each output of the scenario's own bases, its key and whether it is a factor on people's speed."""
    return {
        output: (f"{key}.outputs.{output}", any(table.scales_speed for _, table in tables))
        for name, tables in edits.items()
        if name not in built_in_rule_bases()
        for key, table in tables
        for output in table.outputs or ()
    }


def own_bases(edits: Mapping[str, Edits], columns: KnownColumns) -> dict[str, RuleBase]:
    return {name: edited(NO_BASE, edits[name], columns) for name in edits if name not in built_in_rule_bases()}


def changed_bases(rulebook: Rulebook, edits: Mapping[str, Edits], columns: KnownColumns) -> dict[str, RuleBase]:
    given = {signature.base: signature.inputs for signature in rulebook.signatures.values()}
    return {
        name: edited(base, edits[name], columns, given[name]) for name, base in rulebook.bases.items() if name in edits
    }


def _switched_off(rulebook: Rulebook, changed: Mapping[str, RuleBase], edits: Mapping[str, Edits]) -> Iterator[Finding]:
    for name in (name for name in changed if name in rulebook.idle and changed[name] != rulebook.bases[name]):
        yield warning(Kind.ASSUMED, edits[name][-1][0], f"it has no effect while `{rulebook.idle[name]}` is 0.")


def _unused(edits: Mapping[str, Edits]) -> Iterator[Finding]:
    """Warn of changes to bases that the run lacks. The exit choice's comes with every model's, so may be unchanged."""
    usual, problem = FuzzyExitChoice.rulebook_of(), "nobody in this scenario decides by this rule base."
    for name, tables in edits.items():
        with suppress(ScenarioError):
            if name in usual.bases and changed_bases(usual, edits, KnownColumns((), {})) == usual.bases:
                continue
        yield warning(Kind.ASSUMED, tables[-1][0], f"it has no effect, since {problem}")
