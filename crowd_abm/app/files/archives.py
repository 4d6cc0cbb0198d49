"""Results folders as ZIP files, for downloading and opening again."""

import io
import zipfile
from pathlib import Path, PurePosixPath

from crowd_abm.results.folder import FILES, Results
from spaces.errors import ResultsError

LARGEST_UNPACKED = 500_000_000  # bytes


def save_zipped(results: Results, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in FILES:
            if (results.folder / name).is_file():
                archive.write(results.folder / name, name)


def unzip(content: bytes, folder: Path) -> Results:
    """Unpack an archive of results. Only files with a result's names are taken, and always straight into `folder`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {PurePosixPath(member.filename).name: member for member in archive.infolist()}
            members = {name: member for name, member in members.items() if name in FILES}
            if sum(member.file_size for member in members.values()) > LARGEST_UNPACKED:
                raise ResultsError("These results are too large to upload. Use `crowd-abm serve FOLDER`.")
            for name, member in members.items():
                (folder / name).write_bytes(archive.read(member))
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise ResultsError(f"This ZIP file cannot be opened: {error}.") from None
    return Results(folder)
