"""All that one server offers: the built-in scenarios and lessons, and the file or the course that it was started on."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from crowd_abm.app.controls import controls
from crowd_abm.app.files.work import Work, with_settings
from crowd_abm.features.registry import files_read
from crowd_abm.inputs.messages import about, choices
from crowd_abm.results.folder import FILES
from crowd_abm.scenario.builtin import BUILT_IN
from crowd_abm.scenario.loading import load_scenario
from crowd_abm.scenario.scenario import Scenario
from crowd_abm.schema.drafting import Data
from spaces.errors import ScenarioError

LESSONS = sorted((Path(__file__).parent / "lessons").glob("*.toml"))


class Catalogue:
    """A key is "scenario=NAME" or "lesson=NAME", as in a link. It is only ever looked up, and never made a path."""

    def __init__(self, start: str) -> None:
        path = Path(start)
        is_folder = start not in BUILT_IN and path.is_dir()
        self.is_a_result = is_folder and any((path / name).exists() for name in FILES if name != "scenario.toml")
        course = sorted(own for own in path.iterdir() if own.suffix.lower() == ".toml") if is_folder else []
        if is_folder and not (course or self.is_a_result):
            raise ScenarioError(f"{start} holds neither results nor scenarios (.toml).")
        served = [] if start in BUILT_IN or self.is_a_result else course or [path]
        self._sources: dict[str, str | Path] = {f"scenario={name}": name for name in BUILT_IN}
        self._sources |= {f"lesson={own.stem.partition('-')[2]}": own for own in LESSONS}
        self._served = {f"file={own.name}": own for own in served}
        self._sources |= self._served
        self.first = next(iter(self._served), f"scenario={start}")
        self.lessons = [key for key in (*self._served, *self._sources) if not key.startswith("scenario=")]
        self.lessons = list(dict.fromkeys(key for key in self.lessons if course or key not in self._served))

    def __contains__(self, key: str) -> bool:
        return key in self._sources

    def work(self, key: str) -> Work:
        if key not in self:
            kind, _, name = key.partition("=")
            known = [own.partition("=")[2] for own in self._sources if own.startswith(f"{kind}=")]
            raise ScenarioError(f"This server has no {kind} {name[:100]!r}. {choices(name, known)}")
        source = self._sources[key]
        changed_at = source.stat().st_mtime if isinstance(source, Path) and source.exists() else 0
        return Work.opening(_read(source, changed_at), key)

    def files(self) -> set[Path]:
        """Give the files that the served scenarios read as they run."""
        paths = set[Path]()
        for key in self._served:
            with suppress(ScenarioError):
                paths.update(files_read(Scenario.from_dict(self.work(key).data)))
        return paths

    def listing(self) -> dict[str, Any]:
        scenarios = {name: (make.__doc__ or "").splitlines()[0] for name, make in BUILT_IN.items()}
        lessons = [{"key": key, "title": self._title(key), "served": key in self._served} for key in self.lessons]
        served = [{"key": key, "title": self._title(key)} for key in self._served if key not in self.lessons]
        return {"scenarios": scenarios, "lessons": lessons, "files": served}

    def check(self) -> None:
        """Refuse a served file that cannot be read, or whose lesson would fail in front of the class."""
        for key, path in self._served.items():
            data = self.work(key).data
            with about(path):
                for problem in lesson_problems(data):
                    raise ScenarioError(problem)

    def _title(self, key: str) -> str:
        try:
            data = self.work(key).data
        except ScenarioError:  # it is being edited; opening it will say what is wrong
            return key.partition("=")[2]
        return data.get("lesson", {}).get("title", data["name"])


def lesson_problems(data: Data) -> Iterator[str]:
    """Go through a lesson's steps, and name each setting that fails and each control that never appears."""
    lesson, offered = data.get("lesson", {}), set[str]()
    other = lesson.get("compare")
    for key, step in [("lesson", {}), *((f"lesson.steps.{n}", own) for n, own in enumerate(lesson.get("steps", [])))]:
        try:
            with about(key):
                data, other = with_settings(data, step.get("set", {})), step.get("compare", other)
                setups = map(Scenario.from_dict, Work(data, other).variants) if lesson else ()
                offered |= {own["key"] for setup in setups for group in controls(setup) for own in group["controls"]}
        except ScenarioError as error:
            yield str(error)
            return
    for name in (name for name in lesson.get("controls", ()) if name not in offered):
        yield f"lesson.controls: the app has no control {name!r} here. {choices(name, sorted(offered))}"


@lru_cache(maxsize=256)
def _read(source: str | Path, _changed_at: float) -> Data:
    return load_scenario(source).to_dict()
