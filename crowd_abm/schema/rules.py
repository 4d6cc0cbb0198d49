"""The table [rules.NAME], and a rule base written as one."""

import json
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, ValidationError, model_validator

from agents.fuzzy_logic.bases import RuleBase
from agents.fuzzy_logic.inference import MOST_CLAUSES, MOST_CURVES, MOST_INPUTS, MOST_TERMS
from agents.fuzzy_logic.syntax import KEYWORDS, parse_rule, plain_name
from agents.fuzzy_logic.terms import Bell, Polygon, Shape
from crowd_abm.schema.tables import Number, Table
from spaces.errors import RuleError

MOST_BASES, MOST_OUTPUTS = 50, 8
LARGEST, NARROWEST = 1e9, 1e-6


class _BellTable(Table):
    centre: Number = Field(ge=-LARGEST, le=LARGEST)
    spread: Number = Field(ge=NARROWEST, le=LARGEST)


def _is_a_shape(value: Any) -> Any:
    if isinstance(value, dict):
        try:
            return _BellTable.model_validate(value).model_dump()
        except ValidationError:
            raise ValueError("a bell has a `centre` and a `spread` above 0, and no other key") from None
    is_listed = isinstance(value, list | tuple) and len(value) in (3, 4)
    if not is_listed or not all(isinstance(n, int | float) and not isinstance(n, bool) for n in value):
        raise ValueError("give the 3 corners of a triangle or the 4 of a trapezoid, as in [0, 0, 1, 2]")
    if not all(abs(corner) <= LARGEST for corner in value):
        raise ValueError(f"its corners must lie between {-LARGEST:g} and {LARGEST:g}")
    if list(value) != sorted(value) or value[-1] - value[0] < NARROWEST:
        raise ValueError(f"its corners must go from left to right, and end beyond their start, unlike {list(value)}")
    return list(value)


def by_plain_names(table: Any) -> Any:
    """Spell a table's keys as a rule's words are read."""
    if not isinstance(table, dict):
        return table
    plain = {plain_name(str(name)): value for name, value in table.items()}
    if len(plain) < len(table):
        raise ValueError("one name is spelt in two ways. Keep one")
    for name in (name for name in plain if name in KEYWORDS or not f"_{name}".isidentifier() or not name):
        raise ValueError(
            f"{name!r} cannot stand in a rule. Use letters, digits and _, and none of {', '.join(KEYWORDS)}"
        )
    return plain


def _or_lines(value: Any) -> Any:
    return [line.strip() for line in value.splitlines() if line.strip()] if isinstance(value, str) else value


def _can_be_parsed(text: str) -> str:
    try:
        parse_rule(text)
    except RuleError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return text


ByName = BeforeValidator(by_plain_names)
ShapeValue = Annotated[Any, AfterValidator(_is_a_shape)]
InputTerms = Annotated[dict[str, ShapeValue], Field(min_length=1, max_length=MOST_CURVES), ByName]
OutputTerms = Annotated[dict[str, ShapeValue], Field(min_length=1, max_length=MOST_TERMS), ByName]
Texts = Annotated[
    list[Annotated[str, AfterValidator(_can_be_parsed)]], Field(max_length=MOST_CLAUSES), BeforeValidator(_or_lines)
]


class RuleTable(Table):
    """Changes to a built-in rule base, or a base of one's own."""

    inputs: Annotated[dict[str, InputTerms], Field(max_length=MOST_INPUTS), ByName] | None = None
    outputs: Annotated[dict[str, OutputTerms], Field(max_length=MOST_OUTPUTS), ByName] | None = None
    rules: Texts | None = None
    add: Texts | None = None
    scales_speed: StrictBool | None = None

    @model_validator(mode="before")
    @classmethod
    def _or_add_as_a_switch(cls, data: Any) -> Any:
        """Read `add = true` as adding the `rules`."""
        if isinstance(data, dict) and isinstance(data.get("add"), bool):
            rest = {key: value for key, value in data.items() if key != "add"}
            return rest | {"rules": None, "add": rest.get("rules")} if data["add"] else rest
        return data

    @model_validator(mode="after")
    def _keeps_a_rule(self) -> Self:
        if self.rules == [] and not self.add:
            raise ValueError('`rules` is empty. To silence a base, write a rule such as "always speed is fast"')
        return self


RuleTables = Annotated[dict[str, RuleTable], Field(max_length=MOST_BASES), ByName]


class PresetRules(Table):
    rules: RuleTables = Field({})


def shape_of(value: Any) -> Shape:
    return Bell(**value) if isinstance(value, dict) else Polygon(tuple(map(float, value)))


def as_text(name: str, base: RuleBase, scales_speed: bool = False) -> str:
    """Write a base as a table that gives exactly the same base when it is read."""
    lines = [f"[rules.{_key(name)}]", *["scales_speed = true"] * scales_speed]
    for variable in (variable for variable in base.variables if not variable.is_labelled):
        start = f"{'outputs' if variable.is_output else 'inputs'}.{_key(variable.name)}"
        terms = [(_key(term), _shape_as_text(shape)) for term, shape in variable.terms]
        line = f"{start} = {{ {', '.join(map(' = '.join, terms))} }}"
        lines += [line] if len(line) <= 120 else [f"{start}.{term} = {shape}" for term, shape in terms]
    rules = [f"    {json.dumps(' '.join(str(rule).split()), ensure_ascii=False)}," for rule in base.rules]
    return "\n".join([*lines, "rules = [", *rules, "]\n"])


def _key(name: str) -> str:
    return name if name.isascii() else f'"{name}"'


def _shape_as_text(shape: Shape) -> str:
    if isinstance(shape, Bell):
        return f"{{ centre = {_number(shape.centre)}, spread = {_number(shape.spread)} }}"
    assert isinstance(shape, Polygon)
    return f"[{', '.join(map(_number, shape.corners))}]"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
