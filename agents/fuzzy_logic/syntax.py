"""Rules in words, such as "if front is near then speed is slow". They are parsed, never evaluated."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from spaces.errors import RuleError

KEYWORDS = ("if", "then", "always", "is", "not", "and", "or", "with")
LONGEST_RULE = 1000  # characters
DEEPEST = 10  # brackets and "not" within each other
_TOKEN = re.compile(r"(?P<number>-?\d*\.?\d+(?:e[+-]?\d+)?(?![\w-]))|(?P<word>\w[\w-]*)|\S", re.IGNORECASE)


class Is(NamedTuple):
    variable: str
    term: str


class Joined(NamedTuple):
    word: str  # "and", "or", or with one part "not"
    parts: tuple["Is | Joined", ...]


Condition = Is | Joined


class Conclusion(NamedTuple):
    variable: str
    term: str
    weight: float = 1.0


@dataclass(frozen=True)
class Rule:
    """A rule without a condition always holds. Two rules are equal if they mean the same."""

    condition: Condition | None
    conclusions: tuple[Conclusion, ...]
    text: str = field(default="", compare=False, repr=False)
    """The user's own words, if it is theirs."""
    label: str = field(default="", compare=False, repr=False)
    """Its name in scikit-fuzzy and in explanations."""

    def __str__(self) -> str:
        if self.text:
            return self.text
        then = " and ".join(f"{variable} is {term}" for variable, term, _ in self.conclusions)
        then += f" with weight {weight!r}" if (weight := self.conclusions[0].weight) != 1 else ""
        return f"if {in_words(self.condition)} then {then}" if self.condition else f"always {then}"

    @property
    def questions(self) -> list[Is]:
        return list(_questions(self.condition)) if self.condition else []


def plain_name(name: str) -> str:
    """Spell a name as the keys of a scenario are spelt."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


@lru_cache(maxsize=1024)
def parse_rule(text: str) -> Rule:
    if len(text) > LONGEST_RULE:
        raise RuleError(f"a rule has {len(text):,} characters; the limit is {LONGEST_RULE:,}. Split it.")
    return _Parser(text).rule()


def in_words(condition: Condition, within: str = "or") -> str:
    """Write a condition with no more brackets than it needs."""
    if isinstance(condition, Is):
        return f"{condition.variable} is {condition.term}"
    word, parts = condition
    if word == "not":
        (part,) = parts
        return f"{part.variable} is not {part.term}" if isinstance(part, Is) else f"not ({in_words(part)})"
    text = f" {word} ".join(in_words(part, word) for part in parts)
    return f"({text})" if (word, within) == ("or", "and") else text


def alternatives_in(condition: Condition | None, negated: bool = False) -> int:
    """Count the clauses that a condition is compiled to, without making them."""
    if not isinstance(condition, Joined):
        return 1
    counts = [alternatives_in(part, negated != (condition.word == "not")) for part in condition.parts]
    return math.prod(counts) if (condition.word == "and") != negated else sum(counts)


def _questions(condition: Condition) -> Iterator[Is]:
    if isinstance(condition, Is):
        yield condition
    else:
        yield from (question for part in condition.parts for question in _questions(part))


class _Parser:
    """Reads a rule from left to right. "not" binds most tightly, then "and", then "or"."""

    def __init__(self, text: str) -> None:
        self._text, self._place = text, 0
        self._tokens = list(_TOKEN.finditer(text.rstrip().removesuffix(".")))

    def rule(self) -> Rule:
        condition, label = None, "always"
        if self._expect("if", "always") == "if":
            condition = self._either(0)
            label = self._text[self._tokens[1].start() : self._tokens[self._place - 1].end()]
            self._takes(",")
            self._expect("then", others=("and", "or"))
        conclusions = [self._conclusion()]
        while self._takes("and") or self._takes(","):
            conclusions.append(self._conclusion())
        weight = self._weight() if self._takes("with") else 1.0
        if self._next:
            raise self._error("'and', 'with weight' or the rule's end", ("and", "with"))
        return Rule(condition, tuple(Conclusion(*own, weight) for own in conclusions), self._text, label)

    def _either(self, depth: int) -> Condition:
        return self._joined("or", lambda: self._joined("and", lambda: self._single(depth)))

    def _joined(self, word: str, read_part: Callable[[], Condition]) -> Condition:
        parts = [read_part()]
        while self._takes(word):
            parts.append(read_part())
        return Joined(word, tuple(parts)) if len(parts) > 1 else parts[0]

    def _single(self, depth: int) -> Condition:
        if depth > DEEPEST:
            raise RuleError(f"{self._text!r} has over {DEEPEST} brackets and 'not' within each other. Split it.")
        if self._takes("not"):
            return Joined("not", (self._single(depth + 1),))
        if self._takes("("):
            inner = self._either(depth + 1)
            self._expect(")")
            return inner
        variable = self._name("the name of an input")
        self._expect("is")
        is_negated, question = self._takes("not"), Is(variable, self._name("a term"))
        return Joined("not", (question,)) if is_negated else question

    def _conclusion(self) -> tuple[str, str]:
        variable = self._name("the name of an output")
        self._expect("is")
        return variable, self._name("a term")

    def _weight(self) -> float:
        self._expect("weight")
        if not (self._next and self._tokens[self._place]["number"] and 0.001 <= float(self._next) <= 1):
            raise self._error("a weight from 0.001 to 1")
        self._place += 1
        return float(self._tokens[self._place - 1][0])

    def _name(self, what: str) -> str:
        """Read the words up to the next keyword, so that "very near" is very_near."""
        start = self._place
        while self._next not in ("", *KEYWORDS) and self._tokens[self._place].lastgroup:
            self._place += 1
        if self._place == start:
            raise self._error(what)
        return plain_name(" ".join(token[0] for token in self._tokens[start : self._place]))

    @property
    def _next(self) -> str:
        return self._tokens[self._place][0].lower() if self._place < len(self._tokens) else ""

    def _takes(self, word: str) -> bool:
        self._place += (is_next := self._next == word)
        return is_next

    def _expect(self, *words: str, others: tuple[str, ...] = ()) -> str:
        if (word := self._next) not in words:
            raise self._error(" or ".join(map(repr, words)), (*words, *others))
        self._place += 1
        return word

    def _error(self, wanted: str, keywords: tuple[str, ...] = ()) -> RuleError:
        """Name what was found. A misspelt keyword has been read as a part of the name before it."""
        found = f"{self._tokens[self._place][0]!r} stands" if self._next else "it ends"
        hint = "" if self._tokens else ' Write it like "if front is near then speed is slow".'
        for word in (token[0] for token in self._tokens[max(0, self._place - 3) : self._place + 1]):
            if word.lower() not in KEYWORDS and (close := get_close_matches(word.lower(), keywords, 1, 0.5)):
                hint = f" Did you mean {close[0]!r} for {word!r}?"
                break
        return RuleError(f"in {self._text!r}, {found} where {wanted} should be.{hint}")
