"""Readers note what they repair or assume, and whoever called them, however far up, collects it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NOTES: ContextVar[list[str]] = ContextVar("notes")


class Doubt(str):
    """A note on something that may make a building look safer than it is. Such notes are shown first."""

    __slots__ = ()


class Guess(Doubt):
    """A doubt that nearly every import has, and that so comes after the others."""

    __slots__ = ()


def note(text: str) -> None:
    if text not in (notes := _NOTES.get([])):
        notes.append(text)


@contextmanager
def noting() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


@contextmanager
def notes_about(source: str) -> Iterator[None]:
    """Put a file's name before the notes made in the block."""
    with noting() as notes:
        yield
    for text in notes:
        note(type(text)(f"{source}: {text}"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def at(x: float, y: float) -> str:
    return f"({x:z.2f}, {y:z.2f})"
