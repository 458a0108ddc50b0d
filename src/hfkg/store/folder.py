"""A store in a folder.

hfkg-store.json          the manifest; replacing it is the commit
parts/SHA256.nt.zst      one part of a graph, named after its content and never changed
parts/SHA256.json.zst    one long note of a graph, likewise
indexes/                 for queries on graphs that do not fit in memory; it may be deleted
writer.lock
"""

import re
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import zstandard

from hfkg.errors import StoreError, some
from hfkg.packed import Packed, frame, measure
from hfkg.replacing import patiently
from hfkg.store import disk, manifest
from hfkg.store.base import NewGraph, Notes, Snapshot, StoredGraph, Writer
from hfkg.store.index import Indexes
from hfkg.store.manifest import Piece
from hfkg.store.parts import PartSnapshot

MANIFEST = "hfkg-store.json"
PARTS = "parts"
INDEXES = "indexes"
LOCK = "writer.lock"

_PART_FILE = re.compile(r"[0-9a-f]{64}\.(nt|json)\.zst(\.tmp)?")
# What a killed first writer, a file manager or version control leaves in an empty folder.
_HARMLESS = {
    *(LOCK, MANIFEST + disk.TEMPORARY),
    *(".DS_Store", "Thumbs.db", "desktop.ini", "lost+found", ".gitkeep", ".gitignore"),
}


class FolderStore:
    """Named graphs in a folder, for any number of readers and one writer at a time."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).absolute()

    def __str__(self) -> str:
        return str(self.folder)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The present state. A store that does not exist yet is empty."""
        if not self.folder.exists():
            yield _FolderSnapshot(self.folder, [])
            return
        with disk.as_reader(self.folder):
            yield _FolderSnapshot(self.folder, _read_manifest(self.folder))

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Wait for the writer's lock. A new store that gets no commit is removed again."""
        from filelock import FileLock

        _read_manifest(self.folder)  # Put no lock file among someone else's files.
        made = [folder for folder in (self.folder, *self.folder.parents) if not folder.exists()]
        lock = FileLock(self.folder / LOCK)
        with _reported("written", self.folder):
            while not lock.is_locked:
                self.folder.mkdir(parents=True, exist_ok=True)
                # A first writer that fails takes the folder away from under those who wait.
                with suppress(FileNotFoundError):
                    lock.acquire()
        try:
            yield _FolderWriter(self.folder, _read_manifest(self.folder))
        finally:
            if not (self.folder / MANIFEST).exists():
                if sys.platform == "win32":
                    lock.release()  # There an open file cannot be deleted, and that guards it.
                with suppress(OSError):
                    (self.folder / LOCK).unlink(missing_ok=True)
                    for folder in made:
                        folder.rmdir()
            lock.release()


class _FolderSnapshot(PartSnapshot):
    def __init__(self, folder: Path, graphs: list[StoredGraph]) -> None:
        self._folder, self._indexes = folder, Indexes(folder / INDEXES)
        self.graphs = graphs

    def _fetch(self, piece: Piece) -> bytes:
        return _read_piece(self._folder, piece)

    def _fetch_packed(self, wanted: Sequence[Piece]) -> list[Packed]:
        texts = [_read_file(self._folder, piece) for piece in wanted]
        with suppress(zstandard.ZstdError):
            measure(texts)
        for piece, text in zip(wanted, texts, strict=True):
            with _unpacking(self._folder, piece):
                if text.digest != piece.digest:
                    raise _lost(self._folder, piece, "damaged")
        return texts


class _FolderWriter(_FolderSnapshot):
    def commit(
        self, add: Sequence[NewGraph], remove: Collection[str] = (), notes: Notes | None = None
    ) -> None:
        entries, contents = manifest.describe(add)
        graphs = manifest.changed(self.graphs, entries, remove, notes or {})
        path = self._folder / MANIFEST
        is_new = not path.exists()
        try:
            with _reported("written", self._folder):
                if is_new:
                    # With this first, parts without a manifest always mean that it was lost.
                    disk.write_atomically(path, manifest.encode([]))
                    disk.sync_folder(self._folder.parent)
                self._write_pieces(contents)
                disk.write_atomically(path, manifest.encode(graphs))
                is_new = False
                disk.sync_folder(self._folder)
        finally:
            # An interrupt can come between any two lines, so only the disk knows what happened.
            self.graphs = _read_manifest(self._folder)
            with suppress(OSError):
                self._clean_up(undo=is_new and not self.graphs)

    def _write_pieces(self, contents: Sequence[tuple[Piece, Packed]]) -> None:
        (self._folder / PARTS).mkdir(exist_ok=True)
        disk.sync_folder(self._folder)
        # A file that exists is written again, which mends it if it was damaged.
        for piece, content in contents:
            disk.write_atomically(_path(self._folder, piece), content.frames or frame(b""))
        disk.sync_folder(self._folder / PARTS)

    def _clean_up(self, *, undo: bool) -> None:
        """Delete the files that no graph uses. While there are readers, a later commit does."""
        used = {_path(self._folder, piece) for piece in manifest.pieces(self.graphs)}
        with disk.without_readers(self._folder) as alone:
            for path in (self._folder / PARTS).glob("*"):
                if (alone or undo) and path not in used and _PART_FILE.fullmatch(path.name):
                    path.unlink()
            if alone:
                Indexes(self._folder / INDEXES).clean_up(
                    {p.digest for p in manifest.pieces(self.graphs)}
                )
        if undo:
            with suppress(FileNotFoundError):
                (self._folder / PARTS).rmdir()
            patiently((self._folder / MANIFEST).unlink)


def _path(folder: Path, piece: Piece) -> Path:
    return folder / PARTS / f"{piece.digest}.{'nt' if piece.is_part else 'json'}.zst"


def _read_piece(folder: Path, piece: Piece) -> bytes:
    with _unpacking(folder, piece):
        text = _read_file(folder, piece).text()
    if manifest.digest(text) != piece.digest:
        raise _lost(folder, piece, "damaged")
    return text


def _read_file(folder: Path, piece: Piece) -> Packed:
    with _reported("read", folder):
        try:
            return Packed(patiently(_path(folder, piece).read_bytes))
        except FileNotFoundError:
            raise _lost(folder, piece, "missing") from None


@contextmanager
def _unpacking(folder: Path, piece: Piece) -> Iterator[None]:
    try:
        yield
    except zstandard.ZstdError:
        raise _lost(folder, piece, "damaged") from None


def _lost(folder: Path, piece: Piece, fault: str) -> StoreError:
    return StoreError(
        f"{_path(folder, piece)} is {fault}. It holds {piece}. Restore it from a backup, or "
        f"{piece.remedy}."
    )


def _read_manifest(folder: Path) -> list[StoredGraph]:
    names: set[str] = set()
    with _reported("read", folder), suppress(FileNotFoundError):
        if folder.is_file():
            raise StoreError(f"{folder} is a file, and a store is a folder.")
        # In this order, a first writer at work is never taken for a lost manifest.
        names = {path.name for path in folder.iterdir()} - _HARMLESS
        path = folder / MANIFEST
        return manifest.decode(patiently(path.read_bytes), str(path), partial(_read_piece, folder))
    if PARTS in names and any((folder / PARTS).glob("*.nt.zst")):
        raise StoreError(f"{folder / MANIFEST} is missing. Restore it from a backup.")
    if others := sorted(name for name in names if (folder / name).exists()):
        raise StoreError(
            f"{folder} is not a store, and holds other files ({some(others, 3)}). "
            "Name a new or empty folder."
        )
    return []


@contextmanager
def _reported(done: str, folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"The store {folder} cannot be {done}: {error.strerror or error}."
        ) from error
