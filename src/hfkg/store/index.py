"""Indexes on disk, for graphs that do not fit in memory. Any of them can be deleted and rebuilt.

Each holds exactly one set of parts, and never changes. It is built under another name and then
renamed, so a killed command leaves no index that looks whole.
"""

import json
import os
import re
import shutil
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp

import pyoxigraph as ox

from hfkg.errors import StoreError, UsageError
from hfkg.ontology import ontology_digest, ontology_ntriples
from hfkg.packed import Packed, frame
from hfkg.progress import note, progress
from hfkg.store.manifest import Piece, digest

# A part, or None for the ontology, with the name of its graph, or "" for the default graph.
Placed = tuple[str, Piece | None]
Fetch = Callable[[Sequence[Piece]], list[Packed]]

_BYTES_A_TRIPLE = 500
_ALWAYS_FITS = 500_000
_LIST, _DATABASE = "parts.json", "oxigraph"


def fits_in_memory(triples: int) -> bool:
    """Whether they take less than `HFKG_MEMORY_GB`, or else a third of the machine's memory."""
    if stated := os.environ.get("HFKG_MEMORY_GB"):
        try:
            return triples * _BYTES_A_TRIPLE <= float(stated) * 1e9
        except ValueError:
            raise UsageError(f"HFKG_MEMORY_GB must be a number, not {stated!r}.") from None
    if triples <= _ALWAYS_FITS:
        return True
    import psutil

    return bool(triples * _BYTES_A_TRIPLE <= psutil.virtual_memory().total / 3)


class Indexes:
    """The indexes in one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def find_or_build(self, wanted: Sequence[Placed], fetch: Fetch) -> Path | None:
        """The database of these parts, or None if they fit in memory or nothing can be written."""
        pieces = [piece for _, piece in wanted if piece]
        if fits_in_memory(sum({piece.graph.iri: piece.graph.triples for piece in pieces}.values())):
            return None
        entries = {_entry(*placed): placed for placed in wanted}
        home = self._folder / digest(json.dumps(sorted(entries)).encode())[:20]
        if _opens(home / _DATABASE):
            return home / _DATABASE
        texts = dict(zip((piece.digest for piece in pieces), fetch(pieces), strict=True))
        if fits_in_memory(sum(text.lines for text in texts.values())):
            return None
        try:
            self._folder.mkdir(exist_ok=True)
            draft = Path(mkdtemp(".tmp", dir=self._folder))
        except OSError:
            return None
        note(f"This graph is too large for memory, so it is indexed once, in {self._folder}.")
        try:
            self._build(draft, entries, texts)
            if not _opens(home / _DATABASE):
                shutil.rmtree(home, ignore_errors=True)
                with suppress(FileExistsError):
                    draft.rename(home)
        except (OSError, RuntimeError) as error:
            if not _opens(home / _DATABASE):
                raise StoreError(
                    f"The index in {self._folder} cannot be written: {error}"
                ) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return home / _DATABASE

    def _build(self, draft: Path, entries: dict[str, Placed], texts: dict[str, Packed]) -> None:
        """It starts from the fullest index that has nothing else, whose files it only links."""
        usable = {
            home: own for home, own in self._listed().items() if own and own <= entries.keys()
        }
        done: set[str] = set()
        if usable and _opens((seed := max(usable, key=lambda home: len(usable[home]))) / _DATABASE):
            done = usable[seed]
            _link(seed / _DATABASE, draft / _DATABASE)
        store, left = ox.Store(draft / _DATABASE), sorted(entries.keys() - done)
        try:
            for number, (graph, piece) in enumerate(map(entries.__getitem__, left), 1):
                progress(f"indexing on disk, part {number:,} of {len(left):,}")
                text = texts[piece.digest] if piece else Packed(frame(ontology_ntriples()))
                target = ox.NamedNode(graph) if graph else None
                store.bulk_load(
                    text.reader(), ox.RdfFormat.N_TRIPLES, to_graph=target, lenient=True
                )
            store.flush()
        finally:
            del store  # This closes its files.
        (draft / _LIST).write_text(json.dumps(sorted(entries)), encoding="utf-8")
        # A temporary folder is private, and others may share the store.
        shutil.copymode(self._folder, draft)

    def _listed(self) -> dict[Path, set[str]]:
        """What each index holds. A draft holds nothing."""
        found: dict[Path, set[str]] = {}
        for home in self._folder.glob("*"):
            if re.fullmatch(r"[0-9a-f]{20}|tmp\w+\.tmp", home.name):
                found[home] = set()
                with suppress(OSError, ValueError, TypeError):
                    listed = json.loads((home / _LIST).read_bytes())
                    found[home] = set() if home.suffix else set(listed)
        return found

    def clean_up(self, stored: Collection[str]) -> None:
        """Delete those with a part whose digest is not stored. No reader may be at work."""
        for home, entries in self._listed().items():
            known = {*stored, _entry("", None).split()[0]}
            if not entries or any(entry.split()[0] not in known for entry in entries):
                with suppress(OSError):
                    # Windows refuses this while a service has the index open.
                    shutil.rmtree(
                        home if home.suffix else home.rename(home.with_name(f"tmp{home.name}.tmp"))
                    )


def _entry(graph: str, piece: Piece | None) -> str:
    return f"{piece.digest if piece else ontology_digest() + ox.__version__} {graph}"


def _link(database: Path, copy: Path) -> None:
    """RocksDB never changes a table's file, so two databases can share it."""

    def link_or_copy(source: str, target: str) -> None:
        if source.endswith(".sst"):
            with suppress(OSError):
                os.link(source, target)
                return
        shutil.copy(source, target)

    shutil.copytree(database, copy, copy_function=link_or_copy)


def _opens(database: Path) -> bool:
    with suppress(OSError, RuntimeError):
        return database.is_dir() and ox.Store.read_only(str(database)) is not None
    return False
