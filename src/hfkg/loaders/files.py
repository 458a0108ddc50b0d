"""Find the files of a call, recognise each by its content, and read it."""

import hashlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from hfkg.errors import InputError
from hfkg.loaders import gis, sparrow
from hfkg.loaders.facts import Facts
from hfkg.loaders.hfgt_xml import is_hfgt_xml, load_hfgt_xml
from hfkg.loaders.rdf import load_rdf, rdf_format
from hfkg.loaders.reader import Table, Workbook, is_table
from hfkg.loaders.tables import load_tables, read_tables


@dataclass
class Reading:
    """What was made of the files of one call. `skipped` says what was left out, and why."""

    facts: list[Facts] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read_files(paths: Iterable[Path]) -> Reading:
    """Read files and folders. A file that is named outright must be recognised."""
    reading = Reading()
    files = dict(_find(paths, reading.skipped))
    model_tables: list[Table] = []
    unknown: dict[Path, list[str]] = {}
    # The spreadsheet parser releases the interpreter's lock, so two files are read at once.
    with ThreadPoolExecutor(2) as pool:
        for path, content in zip(files, pool.map(_read, files), strict=True):
            if isinstance(content, Facts):
                reading.facts.append(content)
            elif content is not None and content.tables:
                model_tables += content.tables
            elif content is not None:
                unknown[path] = content.near_misses
    if model_tables:
        reading.facts.append(sparrow.load_sparrow(model_tables, list(filter(is_table, unknown))))
        del unknown[reading.facts[-1].path]

    for path, near_misses in unknown.items():
        if near_misses:
            raise InputError("".join(f"{miss}. " for miss in near_misses).strip())
        if files[path]:
            raise InputError(
                f"{path} is none of the inputs that hfkg reads: CAST reports, plain tables, station"
                " loads, RSPARROW files, polygons, RDF or the HFGT toolbox's XML. To attach another"
                " table, use 'hfkg link'."
            )
        reading.skipped.append(f"{path.name} is not an input that hfkg recognises.")
    if not reading.facts:
        raise InputError(" ".join(["There is nothing to load.", *reading.skipped]))
    return reading


def _read(path: Path) -> Facts | Workbook | None:
    """A file's facts, or else its tables if any. None for a companion of a shapefile."""
    try:
        if is_hfgt_xml(path):
            return load_hfgt_xml(path)
        if rdf_format(path):
            return load_rdf(path)
        if gis.is_gis(path):
            return gis.load_gis(path)
        if gis.is_companion(path):
            return None
        book = read_tables(path) if is_table(path) else Workbook()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    if not book.tables or book.tables[0].layout in sparrow.LAYOUTS:
        return book
    facts = Facts(path)
    load_tables(book, facts)
    return facts


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _find(paths: Iterable[Path], skipped: list[str]) -> Iterator[tuple[Path, bool]]:
    """Each file once, and whether the user named it outright."""
    seen: set[Path] = set()
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.name.startswith(("~$", ".~lock", "._")) or (
                file != path and file.name[0] == "."
            ):
                continue
            if not file.is_file():
                skipped.append(
                    f"{file.name} is not a file. Folders inside a folder are not opened."
                )
            elif file.resolve() not in seen:
                seen.add(file.resolve())
                yield file, file == path
