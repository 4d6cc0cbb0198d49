"""Files that were packed with gzip, bzip2, xz or zip."""

import bz2
import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from crowd_abm.inputs.limits import LARGEST_FILE
from spaces.errors import ScenarioError

ZIP = b"PK\x03\x04"
DAMAGED = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def _only_member(path: Path) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        if len(names) != 1:
            raise ScenarioError(f"it is a spreadsheet, or an archive of {len(names)} files. Save one table as CSV.")
        with archive.open(names[0]) as member:
            yield member


OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    ZIP: _only_member,
}


def starts_with(path: Path, mark: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(mark)) == mark


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary one with its content. Its first bytes tell which, not its name."""
    opener = next((opener for mark, opener in OPENERS.items() if starts_with(path, mark)), None)
    if opener is None:
        yield path
        return
    try:
        with opener(path) as file:
            content = file.read(LARGEST_FILE + 1)
    except DAMAGED as error:
        raise ScenarioError(f"it cannot be unpacked: {error}. Copy it again.") from None
    if len(content) > LARGEST_FILE:
        raise ScenarioError(f"unpacked, it is larger than the limit of {LARGEST_FILE // 10**6} MB. Shorten it.")
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder, path.name)).write_bytes(content)
        yield plain


def members(content: bytes, endings: tuple[str, ...]) -> list[tuple[str, bytes]]:
    """The files of a ZIP archive that have one of some endings. No more is unpacked than its index admits to."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            wanted = [
                m for m in archive.infolist() if m.filename.lower().endswith(endings) and "__MACOSX/" not in m.filename
            ]
            if (size := sum(member.file_size for member in wanted)) > LARGEST_FILE:
                raise ScenarioError(
                    f"unpacked, it has {size // 10**6:,} MB; the limit is {LARGEST_FILE // 10**6} MB. Export less."
                )
            return [
                (PurePosixPath(member.filename).name, archive.open(member).read(member.file_size)) for member in wanted
            ]
    except (*DAMAGED, ValueError) as error:
        raise ScenarioError(f"it cannot be unpacked: {error}. It may be cut off; copy it again.") from None
