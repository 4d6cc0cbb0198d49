"""Validation errors in the user's terms: the key, what is wrong, and the cure."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from spaces.errors import ScenarioError

M = TypeVar("M", bound=BaseModel)
MOST_LINES = 50
MISSING = "this key is missing. Add it."


def choices(wrong: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest spelling, or lists what there is."""
    spelt = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(wrong.lower()[:200], spelt, 1):
        return f"Did you mean {spelt[close[0]]!r}?"
    return f"Choose from: {', '.join(spelt.values()) or 'nothing is defined'}."


@contextmanager
def about(source: object) -> Iterator[None]:
    """Put the name of a file or key before each line of a ScenarioError."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError("\n".join(f"{source}: {line}" for line in str(error).splitlines())) from None


def validated(schema: type[M], data: Any, *, key: str = "", context: dict[str, Any] | None = None) -> M:
    """Validate, or raise a ScenarioError with a line for each problem."""
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as error:
        lines = [_describe(schema, problem, key) for problem in error.errors()]
        # A key that is only misspelt is not missing as well.
        meant = {
            "".join(m.groups())
            for line in lines
            if (m := re.fullmatch(r"(.*\.|).*?: there is no such key.*mean '(.*)'\?", line))
        }
        lines = [line for line in lines if line.removesuffix(f": {MISSING}") not in meant]
        more = [f"and {len(lines) - MOST_LINES} more."] if len(lines) > MOST_LINES else []
        raise ScenarioError("\n".join(lines[:MOST_LINES] + more)) from None


def _describe(schema: type[BaseModel], problem: Any, key: str) -> str:
    place = problem["loc"]
    path = ".".join(str(part) for part in (key, *place) if part != "")
    match problem["type"]:
        case "extra_forbidden":
            text = f"there is no such key. {choices(place[-1], _keys_at(schema, place[:-1]))}"
        case "missing":
            text = MISSING
        case "value_error":
            text = str(problem["ctx"]["error"]).rstrip(".") + "."
        case "int_parsing" | "int_from_float" | "float_parsing":
            kind = "a number" if problem["type"] == "float_parsing" else "a whole number"
            text = f"must be {kind}, not {reprlib.repr(problem['input'])}."
        case "model_type" | "dict_type":
            text = f"must be a table of keys, not {reprlib.repr(problem['input'])}."
        case _:
            text = f"{problem['msg'].replace('Input should', 'must')}, not {reprlib.repr(problem['input'])}."
    return f"{path}: {text}" if path else text


def _keys_at(schema: type[BaseModel], place: tuple) -> list[str]:
    for part in place:
        if part in schema.model_fields:
            schema = next(_tables_in(schema.model_fields[part].annotation), schema)
    return list(schema.model_fields)


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
