"""The table [lesson], which makes a scenario something to teach with in the app."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, JsonValue

from crowd_abm.schema.tables import Name, Table

MOST_ITEMS = 50


def _with_dotted_keys(settings: Any) -> Any:
    """TOML reads `run.seed = 3` without quotes as a table in a table. It sets that one key all the same."""

    def flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping) and value:
            yield from (pair for inner, own in value.items() for pair in flattened(f"{key}.{inner}", own))
        else:
            yield key, value

    if not isinstance(settings, Mapping):
        return settings
    return dict(pair for key, own in settings.items() for pair in ([(key, own)] if "." in key else flattened(key, own)))


Text = Annotated[str, Field(min_length=1, max_length=20_000)]
Settings = Annotated[dict[str, JsonValue], Field(max_length=1000), BeforeValidator(_with_dotted_keys)]


class StepTable(Table):
    text: Text
    set: Settings | None = None
    compare: Settings | None = None


class LessonTable(Table):
    title: Name | None = None
    text: Text
    question: Text | None = None
    answers: list[Name] | None = Field(None, max_length=MOST_ITEMS)
    notice: list[Text] | None = Field(None, max_length=MOST_ITEMS)
    controls: list[Name] | None = Field(None, max_length=MOST_ITEMS)
    charts: list[Name] | None = Field(None, max_length=8)
    colour: Name | None = None
    overlays: list[Literal["trails", "density", "service", "field", "graph", "routes"]] | None = None
    in_3d: bool | None = None
    compare: Settings | None = None
    steps: list[StepTable] | None = Field(None, max_length=MOST_ITEMS)
