"""The formats that hfkg reads, and the reading of a call's files by them."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from hfkg.errors import InputError, some
from hfkg.executors import present_executor
from hfkg.gis.formats import is_gis
from hfkg.loaders.facts import Facts
from hfkg.loaders.files import InputFile, find_files
from hfkg.loaders.formats import cast, gis, hfgt_xml, rdf, sparrow, usgs
from hfkg.loaders.formats.columns import RIVER
from hfkg.loaders.formats.networks import loader as networks
from hfkg.loaders.formats.plain import loader as plain
from hfkg.loaders.formats.practices import id_tables, source_data
from hfkg.loaders.formats.practices import plain as plain_practices
from hfkg.loaders.reconcile.spellings import unify_ids
from hfkg.loaders.surroundings import Surroundings
from hfkg.loaders.tabular import Hints, Layout, Workbook, is_table, read_workbook
from hfkg.packed import Packed
from hfkg.progress import progress
from hfkg.store.base import ANY

if TYPE_CHECKING:
    from hfkg.gis.layer import Layer


class Loader(Protocol):
    """One format. `FileFormat` and `TableFormat`, in `formats.base`, cover the usual kinds."""

    @property
    def layouts(self) -> Sequence[Layout]:
        """The tables to look for."""

    @property
    def needs_other_files(self) -> bool:
        """Whether `read` must wait for the whole call, with its ids in one spelling."""

    def recognise(self, file: InputFile) -> bool:
        """Whether the file, or one of its sheets, is of this format."""

    def read(self, files: Sequence[InputFile]) -> Iterable[Facts]:
        """The facts of those of the files that are of this format."""


# These are asked before a file is read as tables.
WHOLE_FILES: tuple[Loader, ...] = (hfgt_xml.LOADER, rdf.LOADER)
# The tables that a GIS layer can be, too.
_PLAIN: tuple[Loader, ...] = (
    plain.LOADS_LOADER,
    networks.LOADER,
    plain.STATION_LIST_LOADER,
    plain.LAND_LOADER,
)
# A table goes to the first layout that it fills, so formats with few columns come last.
LOADERS: tuple[Loader, ...] = (
    cast.LOADER,
    source_data.LOADER,
    id_tables.LOADER,
    usgs.LOADER,
    *_PLAIN,
    plain_practices.LOADER,
    sparrow.LOADER,
    gis.LOADER,
)
# These are read before the others, and in this order, since each builds on those before it.
_FIRST: tuple[Loader, ...] = (
    sparrow.LOADER,
    networks.LOADER,
    plain.LAND_LOADER,
    gis.LOADER,
    plain.STATION_LIST_LOADER,
)


@dataclass(frozen=True)
class Reading:
    """What was made of the files of one call. `skipped` says what was left out, and why."""

    facts: list[Facts]
    skipped: list[str]


def read_files(
    paths: Iterable[Path],
    stored: Callable[[set[str], str], list[Packed]] = lambda *_: [],
    hints: Hints | None = None,
) -> Reading:
    """Read files and folders. A file that is named outright must be recognised.

    `stored` gives a part of what the store has from files of other names than these.
    """
    (files, skipped), hints = find_files(paths), hints or Hints()
    # The spreadsheet parser releases the interpreter's lock, so several files are read at once.
    # The largest go first, so that the threads finish together.
    with ThreadPoolExecutor(1 if present_executor().is_serial else 3) as pool:
        by_size = sorted(files, key=lambda file: -file.path.stat().st_size)
        jobs = {
            file.path: pool.submit(copy_context().run, _read_alone, file, hints) for file in by_size
        }
        contents = [jobs[file.path].result() for file in files]
    read = [facts for content in contents if isinstance(content, list) for facts in content]
    waiting = [content for content in contents if isinstance(content, InputFile)]

    if not any(map(sparrow.LOADER.recognise, waiting)):
        _raise_faults(waiting)
    earlier = cache(partial(stored, {file.path.name for file in files}))

    def so_far(part: str, *predicates: str) -> list[Packed]:
        ours = [f.parts[name] for f in read for name in (part, ANY) if name in f.parts]
        return [
            *(own.of(*predicates) if predicates else own.packed() for own in ours),
            *earlier(part),
        ]

    progress("making triples")
    tables = [table for file in waiting for table in file.book.tables]
    books = unify_ids([file.book for file in waiting], partial(so_far, "network"))
    waiting = [
        replace(file, book=book, stored=earlier) for file, book in zip(waiting, books, strict=True)
    ]
    for loader in (*_FIRST, *(loader for loader in LOADERS if loader not in _FIRST)):
        around = Surroundings(so_far)
        read += (found := list(loader.read([replace(file, around=around) for file in waiting])))
        if loader is sparrow.LOADER:
            # A model's table of reaches may pass for a network or for stations.
            waiting = [file for file in waiting if all(file.path != f.path for f in found)]
            _raise_faults(waiting)
    by_path: dict[Path, Facts] = {}
    for facts in read:
        by_path[facts.path] = by_path[facts.path] + facts if facts.path in by_path else facts
    unread = [file for file in waiting if file.path not in by_path]
    skipped += [_why_unknown(file) for file in unread if not _loaders_of(file)]
    hints.check_used(tables, [layer for book in books for layer in book.layers])
    if not by_path:
        raise InputError(" ".join(["There is nothing to load.", *skipped]))
    return Reading([by_path[file.path] for file in files if file.path in by_path], skipped)


def _read_alone(file: InputFile, hints: Hints) -> list[Facts] | InputFile:
    """A file's facts, or else the file with its tables, if it needs other files or is unknown."""
    progress(f"reading {file.path.name}")
    try:
        for loader in WHOLE_FILES if file.path.is_file() else ():
            if loader.recognise(file):
                return list(loader.read([file]))
        if is_gis(file.path) or is_table(file.path, named=file.named):
            file = replace(file, book=_read_tables(file.path, hints))
    except OSError as error:
        raise InputError(f"{file.path} cannot be read: {error.strerror or error}.") from error
    except InputError as error:
        return replace(file, fault=error)
    loaders = _loaders_of(file)
    is_cast_layer = not file.book.tables and any(map(_is_of_cast, file.book.layers))
    if not loaders or (any(loader.needs_other_files for loader in loaders) and not is_cast_layer):
        return file
    return [facts for loader in loaders for facts in loader.read([file])]


def _raise_faults(files: Iterable[InputFile]) -> None:
    for file in files:
        if file.fault:
            raise file.fault


def _loaders_of(file: InputFile) -> list[Loader]:
    return [loader for loader in LOADERS if loader.recognise(file)]


def _layouts(loaders: Iterable[Loader]) -> list[Layout]:
    return [layout for loader in loaders for layout in loader.layouts]


def _is_of_cast(layer: "Layer") -> bool:
    """CAST's polygons need no other file, and its reports say what they are."""
    from hfkg.gis.segments import holds_cast_land

    return layer.holds_polygons and any(holds_cast_land(layer, name) for name in layer.columns)


def _read_tables(path: Path, hints: Hints) -> Workbook:
    """Beside recognised sheets, one that was meant to fit is an error."""
    book = read_workbook(
        path,
        _layouts(LOADERS),
        hints,
        with_geometry=lambda layer: [] if _is_of_cast(layer) else _layouts(_PLAIN),
        drawn_by=RIVER.is_spelt,
    )
    found = {table.layout for table in book.tables}
    users_own = set(_layouts([*_PLAIN, plain_practices.LOADER]))
    if not found <= users_own:
        # CAST's workbooks have many other sheets with like columns, so it takes more.
        book = replace(book, near_misses=[m for m in book.near_misses if m.telling or m.named_so])
    if is_gis(path) and (found or book.layers):
        # So have the agencies' databases.
        return replace(book, near_misses=[miss for miss in book.near_misses if miss.likely])
    for miss in book.near_misses if found else ():
        if miss.named_so or (miss.likely and miss.layout not in found - users_own):
            raise InputError(str(miss))
    return book


def _why_unknown(file: InputFile) -> str:
    """Say why a file is left out. It is an error if the user meant the file to be read."""
    path, book = file.path, file.book
    misses = " ".join(map(str, book.near_misses))
    if misses and (file.named or any(miss.likely for miss in book.near_misses)):
        raise InputError(misses)
    if file.named and is_table(path) and not book.skipped:
        raise InputError(f"{path} is empty.")
    if file.named and book.headers:
        raise InputError(
            f"{path} is none of the inputs that hfkg reads. It has the columns "
            f"{some(book.headers, 20)}. A network needs river and downstream; sources need river, "
            "operand, sector, load and unit; gauges need station, river, operand, load and unit. "
            "Name a column as in --column river=HEADER, or give all rows a value as in --set "
            "operand=nitrogen. To attach another table, use 'hfkg link'."
        )
    if file.named:
        raise InputError(
            f"{path} is none of the inputs that hfkg reads: tables (text, a spreadsheet, Parquet "
            "or dBase), GIS layers, RSPARROW's files, RDF or the HFGT toolbox's XML."
            + " Name the .shp of a shapefile."
            * (path.suffix.lower() in (".shx", ".prj", ".cpg"))
        )
    return misses or f"{path.name} is not an input that hfkg recognises."
