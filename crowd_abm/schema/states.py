"""The table [states.NAME]: a Markov chain in continuous time that everyone in the scenario has."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from crowd_abm.inputs.messages import choices
from crowd_abm.schema.rules import ByName
from crowd_abm.schema.tables import Name, Number, Table

MOST_CHAINS, MOST_STATES, MOST_RATES = 8, 16, 64
FARTHEST_SIGHT = 15.0  # m


class RateTable(Table):
    """Jumps a second. With `for_each`, that many for each person in sight who is in that state."""

    was: Name
    becomes: Name
    rate: Number = Field(ge=0, le=100)
    for_each: Name | None = None
    within: Number = Field(2.0, gt=0, le=FARTHEST_SIGHT)


class ChainTable(Table):
    """Everyone starts in the first state. In those that `waits` lists, people stand."""

    states: list[Name] = Field(min_length=2, max_length=MOST_STATES)
    rates: list[RateTable] = Field([], max_length=MOST_RATES)
    waits: list[Name] = Field([])

    @model_validator(mode="after")
    def _names_its_own_states(self) -> Self:
        if len(set(self.states)) < len(self.states):
            raise ValueError("give its states names that differ")
        named = [*self.waits, *(name for own in self.rates for name in (own.was, own.becomes, own.for_each) if name)]
        for name in (name for name in named if name not in self.states):
            raise ValueError(f"there is no state {name!r}. {choices(name, self.states)}")
        for own in (own for own in self.rates if own.was == own.becomes):
            raise ValueError(f"a rate leads from {own.was!r} to itself. Leave it out")
        return self


ChainTables = Annotated[dict[str, ChainTable], Field(max_length=MOST_CHAINS), ByName]
