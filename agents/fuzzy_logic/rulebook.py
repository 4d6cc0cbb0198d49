"""A rulebook has all the rule bases that one kernel calls, compiled into one record."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.explanation import curves_of, explained
from agents.fuzzy_logic.inference import MOST_COLUMNS, READINGS, RULES
from spaces.errors import RuleError
from spaces.kernels.jit import Array, Record, stored

NO_READINGS = np.zeros(1, READINGS)
ColumnReader = Callable[[Sequence[str], Array], Array]
"""Gets the names of columns and some people's rows, and gives a table of their values."""


class Signature(NamedTuple):
    """How a kernel calls one output of a base."""

    base: str
    inputs: tuple[str, ...]  # in the order of the call
    output: str
    least: float = -np.inf  # that any of its terms may stand for
    most: float = np.inf
    summed: bool = False


Signatures = Mapping[str, Signature]
"""By the name under which the kernel finds the compiled rules."""


class Rulebook:
    """Rule bases by name, and their `book`. A base may ask about columns, besides what the kernel gives it.

    The tests hold the `trusted` bases to scikit-fuzzy's answers, and all others are held to them when compiled.
    Those of the presets are `lasting`: they are kept on disk, so that a run with them need not load scikit-fuzzy.
    """

    def __init__(
        self,
        signatures: Signatures,
        bases: Mapping[str, RuleBase],
        trusted: Collection[RuleBase] = (),
        lasting: Collection[RuleBase] = (),
        idle: Mapping[str, str] | None = None,
    ) -> None:
        self.signatures, self._trusted, self._lasting = signatures, frozenset(trusted), frozenset(lasting)
        self.bases = dict(bases)
        self.idle = idle or {}
        """For each base that is switched off, the parameter that does it."""
        self.columns: list[str] = []
        self.book = np.zeros(0, RULES)
        self._read: ColumnReader | None = None
        self._readings = NO_READINGS

    def compile(self, changed: Mapping[str, RuleBase] | None = None, read: ColumnReader | None = None) -> None:
        """Compile the bases, with some replaced. Without a way to `read` columns, none may be asked about."""
        self.bases, self._read = self.bases | dict(changed or {}), read
        entries, columns = [], list[str]()
        for name, signature in self.signatures.items():
            base = self.bases[signature.base]
            own = tuple(n for n in base.asked_about(signature.output) if n not in signature.inputs)
            if own and not read:
                raise RuleError(
                    f"Rule base {signature.base!r}: The rules for {signature.output!r} use {sorted(own)}; their inputs "
                    f"are {list(signature.inputs)}."
                )
            entries.append((name, signature, base, own, base in self._trusted, base in self._lasting))
            columns += own
        self.columns = list(dict.fromkeys(columns))
        if len(self.columns) > MOST_COLUMNS:
            raise RuleError(f"One model's rules ask about {len(self.columns)} columns; the limit is {MOST_COLUMNS}.")
        self.book = _book(tuple(entries), tuple(self.columns))

    def try_out(self, changed: Mapping[str, RuleBase]) -> None:
        """Replace some bases without holding them to scikit-fuzzy's answers, which would take a search too long."""
        trusted, self._trusted = self._trusted, frozenset([*self.bases.values(), *changed.values()])
        try:
            self.compile(changed, self._read)
        finally:
            self._trusted = trusted

    def readings(self, rows: Array) -> Array:
        """Give, by row, what the kernel needs of these people's columns."""
        if self._read and self.columns and len(rows):
            if len(self._readings) <= rows.max():
                self._readings = np.zeros(2 * rows.max() + 2, READINGS)
            self._readings["values"][rows, : len(self.columns)] = self._read(self.columns, rows)
        return self._readings

    def explain(self, inputs: Mapping[str, Mapping[str, float]], row: int) -> dict[str, Any]:
        """Tell which rules fire for someone, in the bases whose `inputs` are given."""
        own = dict(zip(self.columns, self._read(self.columns, np.array([row]))[0], strict=True)) if self._read else {}
        return {name: explained(self.bases[name], own | dict(values)) for name, values in inputs.items()}

    def is_edited(self, name: str) -> bool:
        return self.bases[name] not in self._trusted or any(rule.text for rule in self.bases[name].rules)

    def curves(self) -> dict[str, Any]:
        return {name: curves_of(base) for name, base in self.bases.items()}


def taken_over(systems: Mapping[str, Any], usual: Mapping[str, RuleBase], owner: str) -> dict[str, RuleBase]:
    """Read the scikit-fuzzy systems that a user's class gives in place of the `usual` bases."""
    from agents.fuzzy_logic.systems import as_base

    bases = {}
    for name, system in systems.items():
        if name not in usual:
            close = get_close_matches(str(name), usual, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(usual)}."
            raise RuleError(f"{owner} gives the rule base {name!r}, which its model does not have. {hint}")
        try:
            base = as_base(system)
        except RuleError as error:
            raise RuleError(f"Rule base {name!r}: {error}") from None
        bases[name] = usual[name] if base == _there_and_back(usual[name]) else base
    return bases


@lru_cache(maxsize=64)
def _there_and_back(base: RuleBase) -> RuleBase:
    from agents.fuzzy_logic.systems import as_base, as_system

    return as_base(as_system(base))


@lru_cache(maxsize=4)
def _book(entries: tuple[tuple, ...], columns: tuple[str, ...]) -> Array:
    book = np.zeros(1, np.dtype([(name, RULES) for name, *_ in entries], align=True))
    for name, signature, base, own, is_trusted, is_lasting in entries:
        book[name] = compiled(base, signature._replace(inputs=signature.inputs + own), is_trusted, is_lasting)
        book[name]["column"][0, len(signature.inputs) :][: len(own)] = [columns.index(column) for column in own]
    return book


@lru_cache(maxsize=96)
def compiled(base: RuleBase, signature: Signature, is_trusted: bool = False, is_lasting: bool = False) -> Record:
    """Compile one output by way of scikit-fuzzy. The result is kept by what the rules say, so it is never stale."""

    def make() -> Array:
        from agents.fuzzy_logic.compiling import compile_rules
        from agents.fuzzy_logic.systems import as_system

        name, inputs, output, least, most, summed = signature
        universes = {label: variable.universe for label, variable in base.inputs.items()}
        try:
            rules = compile_rules(as_system(base), inputs, output, summed, not is_trusted, universes)
        except RuleError as error:
            raise RuleError(f"Rule base {name!r}: {error}") from None
        for term in base.outputs[output].shapes:
            if not least - 1e-6 <= (value := base.outputs[output].centre_of(term)) <= most + 1e-6:
                limit = f"at least {least:g}" if value < least else f"at most {most:g}"
                raise RuleError(f"Rule base {name!r}: {output} is {term} stands for {value:.3g}. It must be {limit}.")
        return np.array([rules]).view(np.uint8)

    if not is_lasting:
        return make().view(RULES)[0]
    digest = hashlib.sha256(repr((base, signature)).encode()).hexdigest()[:16]
    return stored(f"rules-{digest}", __name__, make).view(RULES)[0]
