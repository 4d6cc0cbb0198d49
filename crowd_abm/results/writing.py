"""Write a results folder without ever harming an earlier result."""

import json
import logging
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from crowd_abm.model import CrowdModel
from crowd_abm.results.csvfiles import write_csv
from crowd_abm.results.folder import (
    FILES,
    HEAT_MAP,
    PEOPLE,
    SCENARIO,
    SERVICE,
    STAIR_LOAD,
    SUMMARY,
    TIMESERIES,
)
from crowd_abm.saving import save_text
from crowd_abm.scenario.scenario import as_toml
from spaces.errors import ResultsError

STAGING = "unfinished-"  # begins the name of the folder in which a result waits to replace another
_log = logging.getLogger(__name__)


def check_free(out: Path, overwrite: bool) -> list[str]:
    """The names of result files in `out`, which is an error unless they may be overwritten."""
    if out.exists() and not out.is_dir():
        raise ResultsError(f"{out} is a file. Name a folder for the results.")
    earlier = [name for name in FILES if (out / name).exists()]
    if earlier and not overwrite:
        raise ResultsError(
            f"{out} already holds {', '.join(earlier)}. "
            "Choose another folder, or pass --overwrite (in Python, overwrite=True)."
        )
    return earlier


@contextmanager
def results_folder(out: Path, overwrite: bool, is_finished: Callable[[], bool] = lambda: True) -> Iterator[Path]:
    """Give the folder to write to. A finished result is replaced only once the new one is complete, and finished too.

    Otherwise the new one stays in that folder.
    """
    try:
        earlier = check_free(out, overwrite)
        out.mkdir(parents=True, exist_ok=True)
        for left in sorted(folder for folder in out.glob(f"{STAGING}*") if folder.is_dir()):
            _log.warning("%s holds an earlier run that did not finish. Delete it unless you need it.", left)
        if not earlier:
            yield out
            return
        staging = Path(tempfile.mkdtemp(prefix=STAGING, dir=out))
        try:
            yield staging
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
        if is_finished() or _is_partial(out):
            _swap(staging, out)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise ResultsError(f"Cannot write to {out}: {cause}. Check the disk's space and permissions.") from error


def _is_partial(out: Path) -> bool:
    try:
        return json.loads((out / SUMMARY).read_bytes())["status"] == "unfinished"
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _swap(new: Path, out: Path) -> None:
    """Replace all files or none. The summary goes first and comes last, so that a mix never opens as a result."""
    spare = Path(tempfile.mkdtemp(prefix="earlier-", dir=out))
    name, changed = SUMMARY, set[str]()
    try:
        for name in (name for name in FILES if (out / name).exists()):
            _duplicate(out / name, spare / name)
        (out / (name := SUMMARY)).unlink(missing_ok=True)
        changed.add(SUMMARY)
        for name in FILES:
            if (new / name).exists():
                _duplicate(new / name, draft := spare / "draft")
                draft.replace(out / name)
            else:
                (out / name).unlink(missing_ok=True)
            changed.add(name)
    except BaseException as error:
        for undone in sorted(changed, key=FILES.index):
            if (spare / undone).exists():
                (spare / undone).replace(out / undone)
            else:
                (out / undone).unlink(missing_ok=True)
        shutil.rmtree(spare, ignore_errors=True)
        if not isinstance(error, OSError):
            raise
        kept = new.rename(new.with_name(new.name.replace(STAGING, "new-")))
        raise ResultsError(
            f"Cannot replace {out / name}: {error.strerror or error}. Close any program that has it open. "
            f"The earlier result is unchanged, and the new one is whole in {kept}."
        ) from error
    for folder in (spare, new):
        shutil.rmtree(folder, ignore_errors=True)


def _duplicate(source: Path, target: Path) -> None:
    """A hard link takes no time or space, but not every disk has them."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy2(source, target)


def write_scenario(model: CrowdModel, folder: Path) -> None:
    data = model.setup.resolved().to_dict()
    for feature in model.features.values():
        data = feature.stored_in(data, Path())
    save_text(folder / SCENARIO, as_toml(data))


def write_summary(model: CrowdModel, folder: Path) -> None:
    save_text(folder / SUMMARY, json.dumps(model.summary(), indent=2, allow_nan=False) + "\n")


def write_tables(model: CrowdModel, folder: Path) -> None:
    write_csv(model.people(), folder / PEOPLE)
    write_csv(model.timeseries(), folder / TIMESERIES)
    write_csv(model.level_of_service(), folder / SERVICE)
    for feature in (feature for feature in model.features.values() if feature.is_in_use):
        for table in (own for own in feature.result_tables if feature.summary().get(own.counted_in)):
            write_csv(getattr(feature, table.name)(), folder / table.file)
        feature.write_files(folder)
    if model.stair_counts:
        write_csv(model.stair_load(), folder / STAIR_LOAD)
    if (heat_map := model.heat_map()) is not None:
        write_csv(heat_map, folder / HEAT_MAP)
