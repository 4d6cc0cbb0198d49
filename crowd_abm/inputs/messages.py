"""Validation errors in the user's terms: the key, what is wrong, and the cure."""

import difflib
import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from crowd_abm.findings import Finding, Kind, refusal
from spaces.errors import ScenarioError

M = TypeVar("M", bound=BaseModel)
MOST_LINES = 50


def nearest_spelling(wrong: str, known: Iterable[str]) -> str | None:
    spelt = {name.lower(): name for name in known}
    return next((spelt[close] for close in difflib.get_close_matches(wrong.lower()[:200], spelt, 1)), None)


def choices(wrong: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest spelling, or lists what there is."""
    known = list(dict.fromkeys(known))
    if (meant := nearest_spelling(wrong, known)) is not None:
        return f"Did you mean {meant!r}?"
    return f"Choose from: {', '.join(known) or 'nothing is defined'}."


def unknown_name(key: str, problem: str, name: str, known: Collection[str]) -> Finding:
    """`problem` is followed by the name, as in "there is no exit 'eats'"."""
    words = f"{problem} {name!r}. {choices(name, known)}"
    return Finding(Kind.UNKNOWN_NAME, key, words, suggestion=nearest_spelling(name, known))


@contextmanager
def about(source: object) -> Iterator[None]:
    """Put the name of a file or key before each line of a ScenarioError."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError("\n".join(f"{source}: {line}" for line in str(error).splitlines())) from None


def validated(schema: type[M], data: Any, *, key: str = "", context: dict[str, Any] | None = None) -> M:
    """Validate, or refuse with a finding for each problem."""
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as error:
        found = [_as_finding(schema, problem, key) for problem in error.errors()]
        # A key that is only misspelt is not missing as well.
        meant = {(*f.key.split(".")[:-1], f.suggestion) for f in found if f.kind is Kind.UNKNOWN_KEY}
        found = [f for f in found if f.kind is not Kind.MISSING_KEY or tuple(f.key.split(".")) not in meant]
        more = [Finding(Kind.INVALID, "", f"and {len(found) - MOST_LINES} more.")] * (len(found) > MOST_LINES)
        raise refusal(found[:MOST_LINES] + more) from None


def _as_finding(schema: type[BaseModel], problem: Any, key: str) -> Finding:
    place = problem["loc"]
    path = ".".join(str(part) for part in (key, *place) if part != "")
    match problem["type"]:
        case "extra_forbidden":
            known = _keys_at(schema, place[:-1])
            text = f"there is no such key. {choices(place[-1], known)}"
            return Finding(Kind.UNKNOWN_KEY, path, text, suggestion=nearest_spelling(place[-1], known))
        case "missing":
            return Finding(Kind.MISSING_KEY, path, "this key is missing. Add it.")
        case "value_error":
            text = str(problem["ctx"]["error"]).rstrip(".")
            text += "" if text.endswith("?") else "."
        case "int_parsing" | "int_from_float" | "float_parsing":
            kind = "a number" if problem["type"] == "float_parsing" else "a whole number"
            text = f"must be {kind}, not {reprlib.repr(problem['input'])}."
        case "too_long":
            text = f"there are {len(problem['input']):,}; the limit is {problem['ctx']['max_length']:,}."
            return Finding(Kind.TOO_LARGE, path, text)
        case "too_short":
            text = f"give at least {problem['ctx']['min_length']}."
        case "model_type" | "dict_type":
            text = f"must be a table of keys, not {reprlib.repr(problem['input'])}."
        case _:
            text = f"{problem['msg'].replace('Input should', 'must')}, not {reprlib.repr(problem['input'])}."
    return Finding(Kind.INVALID, path, text)


def _keys_at(schema: type[BaseModel], place: tuple) -> list[str]:
    for part in place:
        if part in schema.model_fields:
            schema = next(_tables_in(schema.model_fields[part].annotation), schema)
    return [name for name, field in schema.model_fields.items() if not field.exclude]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
