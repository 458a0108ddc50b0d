"""Find the files of a call, recognise each by its content, and read it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from hfkg.errors import InputError
from hfkg.loaders import gis, sparrow
from hfkg.loaders.facts import Facts
from hfkg.loaders.hfgt_xml import is_hfgt_xml, load_hfgt_xml
from hfkg.loaders.rdf import load_rdf, rdf_format
from hfkg.loaders.reader import SIDE_FILES, Workbook, is_table
from hfkg.loaders.spellings import unify_ids
from hfkg.loaders.tables import is_plain, load_tables, read_tables
from hfkg.progress import progress


@dataclass
class Reading:
    """What was made of the files of one call. `skipped` says what was left out, and why."""

    facts: list[Facts] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read_files(
    paths: Iterable[Path], stored: Callable[[set[str]], list[bytes]] = lambda _: []
) -> Reading:
    """Read files and folders. A file that is named outright must be recognised.

    `stored` gives the network that the store has from files of other names than these.
    """
    reading = Reading()
    files = dict(find_files(paths, reading.skipped))
    # The spreadsheet parser releases the interpreter's lock, so two files are read at once. The
    # largest go first, so that both threads finish together.
    with ThreadPoolExecutor(2) as pool:
        by_size = sorted(files, key=lambda path: -path.stat().st_size)
        jobs = {path: pool.submit(_read, path, files[path]) for path in by_size}
        contents = {path: jobs[path].result() for path in files}
    books = {path: book for path, book in contents.items() if isinstance(book, Workbook)}
    unknown = {path: book for path, book in books.items() if not book.tables}
    if model := [book for book in books.values() if sparrow.is_model(book)]:
        facts = sparrow.load_sparrow(model, list(filter(is_table, unknown)))
        contents[facts.path] = facts
        unknown.pop(facts.path, None)

    def network() -> list[bytes]:
        read = [facts for facts in contents.values() if isinstance(facts, Facts)]
        ours = [facts.parts["network"].ntriples() for facts in read if "network" in facts.parts]
        return [*ours, *stored({path.name for path in files})]

    plain = {path: book for path, book in books.items() if is_plain(book)}
    unify_ids(list(plain.values()), network)
    contents |= {path: load_tables(book) for path, book in plain.items()}
    reading.facts = [facts for facts in contents.values() if isinstance(facts, Facts)]

    reading.skipped += [_why_unknown(path, book, files[path]) for path, book in unknown.items()]
    if not reading.facts:
        raise InputError(" ".join(["There is nothing to load.", *reading.skipped]))
    return reading


def _why_unknown(path: Path, book: Workbook, named: bool) -> str:
    """Say why a file is left out. It is an error if the user meant the file to be read."""
    misses = " ".join(map(str, book.near_misses))
    if misses and (named or any(miss.likely for miss in book.near_misses)):
        raise InputError(misses)
    if named and is_table(path) and not book.skipped:
        raise InputError(f"{path} is empty.")
    if named:
        raise InputError(
            f"{path} is none of the inputs that hfkg reads: CAST reports, plain tables, station "
            "loads, RSPARROW files, polygons, RDF or the HFGT toolbox's XML. Tables must be .xlsx, "
            ".xls, .ods or text. To attach another table, use 'hfkg link'."
        )
    return misses or f"{path.name} is not an input that hfkg recognises."


def _read(path: Path, named: bool) -> Facts | Workbook | None:
    """A file's facts, or its tables if they need other files. None for a shapefile's companion."""
    progress(f"reading {path.name}")
    try:
        if is_hfgt_xml(path):
            return load_hfgt_xml(path)
        if rdf_format(path):
            return load_rdf(path)
        if gis.is_gis(path):
            return gis.load_gis(path)
        if gis.is_companion(path):
            return None
        book = read_tables(path) if is_table(path, named=named) else Workbook()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    if not book.tables or is_plain(book) or sparrow.is_model(book):
        return book
    return load_tables(book)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_files(paths: Iterable[Path], skipped: list[str]) -> Iterator[tuple[Path, bool]]:
    """Each file once, and whether the user named it outright."""
    seen: set[Path] = set()
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if file.name.startswith(SIDE_FILES) or (file != path and file.name[0] == "."):
                continue
            if not file.is_file():
                skipped.append(
                    f"{file.name} is not a file. Folders inside a folder are not opened."
                )
            elif file.resolve() not in seen:
                seen.add(file.resolve())
                yield file, file == path
