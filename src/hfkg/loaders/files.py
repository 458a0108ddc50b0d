"""The files of a call."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from hfkg.errors import InputError
from hfkg.gis.formats import is_companion, is_geodatabase
from hfkg.loaders.surroundings import Surroundings
from hfkg.loaders.tabular import SIDE_FILES, Workbook
from hfkg.packed import Packed


@dataclass(frozen=True)
class InputFile:
    """A file, whether the user named it outright, and its tables if it has any.

    For a format that needs other files, `stored` gives a part of those that are already loaded,
    and `around` also has what the formats before it have read in this call. `fault` is why it
    could not be read by itself, which a format that knows its columns may yet overcome.
    """

    path: Path
    named: bool
    book: Workbook = field(default_factory=Workbook)
    stored: Callable[[str], list[Packed]] = lambda _: []
    around: Surroundings = field(default_factory=Surroundings)
    fault: InputError | None = None


def find_files(paths: Iterable[Path]) -> tuple[list[InputFile], list[str]]:
    """Each file once, and a sentence on each thing that is no file."""
    found: dict[Path, InputFile] = {}
    skipped = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        for file in (
            sorted(path.iterdir()) if path.is_dir() and not is_geodatabase(path) else [path]
        ):
            if file.name.startswith(SIDE_FILES) or (file != path and file.name[0] == "."):
                continue
            if file.is_file() or is_geodatabase(file):
                found.setdefault(file.resolve(), InputFile(file, named=file == path))
            else:
                skipped.append(
                    f"{file.name} is not a file. Folders inside a folder are not opened."
                )
    paths = [file.path for file in found.values()]
    return [file for file in found.values() if not is_companion(file.path, paths)], skipped


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, or of those of a geodatabase's tables."""
    if path.is_dir():
        digests = map(file_digest, sorted(path.glob("*.gdbtable")))
        return hashlib.sha256("".join(digests).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
