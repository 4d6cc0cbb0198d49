"""Apply a scenario's [rules.NAME] tables to rule bases, and name every word that is wrong."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import MOST_CLAUSES, MOST_INPUTS
from agents.fuzzy_logic.syntax import Rule, alternatives_in, parse_rule
from agents.fuzzy_logic.terms import Variable, labelled_input
from crowd_abm.findings import Finding, Kind, Refusal, refusal
from crowd_abm.inputs.messages import choices, unknown_name
from crowd_abm.schema.rules import RuleTable, shape_of
from spaces.errors import RuleError

NO_BASE = RuleBase((), ())
Edits = Sequence[tuple[str, RuleTable]]
"""The tables for one base, each with its dotted key, in the order in which they apply."""


class RuleRefusal(Refusal, RuleError):
    """A scenario's rules that cannot be used."""


@dataclass(frozen=True)
class KnownColumns:
    """What a rule may ask about besides a base's own inputs. Each label of a column is a term of it."""

    numbers: Collection[str]
    labels: Mapping[str, Sequence[str]]


def refuse(findings: Sequence[Finding]) -> None:
    if findings:
        raise refusal(findings, RuleRefusal)


def edited(base: RuleBase, edits: Edits, columns: KnownColumns, given: Collection[str] = ()) -> RuleBase:
    """Give a base as the tables change it. `given` are the inputs that the kernel supplies."""
    for key, table in edits:
        refuse(list(_unknown_variables(base, key, table, columns, given)))
        base = base.with_variables(_variables(base, table))
        own = {
            f"{key}.{field}.{number}": parse_rule(text)
            for field, texts in (("rules", table.rules), ("add", table.add))
            for number, text in enumerate(texts or ())
        }
        asked = {question.variable for rule in own.values() for question in rule.questions} - base.inputs.keys()
        base = base.with_variables(labelled_input(n, columns.labels[n]) for n in sorted(asked & columns.labels.keys()))
        refuse([finding for place, rule in own.items() for finding in _wrong_words(base, place, rule, columns)])
        base = replace(base, rules=(*(base.rules if table.rules is None else ()), *own.values()))
    refuse(list(_beyond_the_tables(base, edits[-1][0], given)))
    return base


def _variables(base: RuleBase, table: RuleTable) -> Iterator[Variable]:
    for is_output, known, changes in [(False, base.inputs, table.inputs), (True, base.outputs, table.outputs)]:
        for name, terms in (changes or {}).items():
            shapes = {term: shape_of(value) for term, value in terms.items()}
            yield known.get(name, Variable(name, (), is_output)).with_terms(shapes)


def _unknown_variables(
    base: RuleBase, key: str, table: RuleTable, columns: KnownColumns, given: Collection[str]
) -> Iterator[Finding]:
    for name in (name for name in table.inputs or () if name not in (*given, *columns.numbers)):
        if name in columns.labels:
            problem = f"its terms are its own: {', '.join(columns.labels[name])}. Leave this key out."
            yield Finding(Kind.INVALID, f"{key}.inputs.{name}", problem)
        else:
            known = [*given, *columns.numbers]
            yield unknown_name(f"{key}.inputs.{name}", "there is no input or column", name, known)
    for name in (name for name in table.outputs or () if given and name not in base.outputs):
        yield unknown_name(f"{key}.outputs.{name}", "this base has no output", name, base.outputs)


def _wrong_words(base: RuleBase, key: str, rule: Rule, columns: KnownColumns) -> Iterator[Finding]:
    def wrong(problem: str) -> Finding:
        return Finding(Kind.UNKNOWN_NAME, key, f"in {rule.text!r}, {problem}")

    uses = [(name, term, "input", base.inputs) for name, term in rule.questions]
    for name, term, noun, known in uses + [(name, term, "output", base.outputs) for name, term, _ in rule.conclusions]:
        if name in known and term not in known[name].shapes:
            yield wrong(f"{name!r} has no term {term!r}. {choices(term, known[name].shapes)}")
        elif name not in known and noun == "input" and name in columns.numbers:
            yield wrong(f"the column {name!r} has no terms yet. Give some, as in inputs.{name}.{term} = [0, 0, 1, 2].")
        elif name not in known:
            names = [*known, *columns.numbers, *columns.labels] if noun == "input" else list(known)
            yield wrong(f"there is no {noun} {name!r}. {choices(name, names)}")
    if (count := alternatives_in(rule.condition)) > MOST_CLAUSES:
        problem = f"{rule.text!r} spells out to {count:,} alternatives; the limit is {MOST_CLAUSES}. Use fewer 'or'."
        yield Finding(Kind.TOO_LARGE, key, problem)


def _beyond_the_tables(base: RuleBase, key: str, given: Collection[str]) -> Iterator[Finding]:
    """Refuse what the compiled tables cannot hold, before any time is spent on them."""
    for variable in base.variables:
        place = f"{key}.{'outputs' if variable.is_output else 'inputs'}.{variable.name}"
        if len(variable.corners) < 2:
            yield Finding(Kind.INVALID, place, "its range runs between its terms' centres. Give it another term.")
            continue
        for term in (term for term, curve in variable.curves.items() if curve.max() < 0.5):
            low, high = variable.corners[[0, -1]]
            yield Finding(Kind.INVALID, place, f"{term!r} is too narrow for a range of {low:g} to {high:g}. Widen it.")
    for output in base.outputs:
        rules = [rule for rule in base.rules if any(own.variable == output for own in rule.conclusions)]
        if not rules:
            yield Finding(Kind.INVALID, key, f"no rule concludes on {output!r}. Add at least one.")
        if (count := sum(alternatives_in(rule.condition) for rule in rules)) > MOST_CLAUSES:
            problem = f"{output!r} has {count:,} rules, with each 'or' counted as two; the limit is {MOST_CLAUSES}."
            yield Finding(Kind.TOO_LARGE, key, problem)
        if len(inputs := dict.fromkeys([*given, *base.asked_about(output)])) > MOST_INPUTS:
            problem = f"{output!r} has {len(inputs)} inputs ({', '.join(inputs)}); the limit is {MOST_INPUTS}."
            yield Finding(Kind.TOO_LARGE, key, problem)
