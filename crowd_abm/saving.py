"""Write a file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spaces.errors import ResultsError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which then takes the file's place. A full disk leaves the earlier file as it was."""
    draft = path.with_name(f"{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise ResultsError(f"Cannot write {path}: {cause}. Check the disk's space and permissions.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def save_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
