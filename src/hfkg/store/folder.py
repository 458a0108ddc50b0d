"""A store in a folder.

hfkg-store.json          the manifest; replacing it is the commit
parts/SHA256.nt.zst      one part of a graph, named after its content and never changed
writer.lock
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import zstandard

from hfkg.errors import StoreError, some
from hfkg.store import disk, manifest
from hfkg.store.base import NewGraph, Snapshot, StoredGraph, Writer
from hfkg.store.parts import PartSnapshot

MANIFEST = "hfkg-store.json"
PARTS = "parts"
LOCK = "writer.lock"

_PART_FILE = re.compile(r"[0-9a-f]{64}\.nt\.zst(\.tmp)?")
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
                with suppress(OSError):
                    (self.folder / LOCK).unlink()
                    for folder in made:
                        folder.rmdir()
            lock.release()


class _FolderSnapshot(PartSnapshot):
    def __init__(self, folder: Path, graphs: list[StoredGraph]) -> None:
        self._folder = folder
        self.graphs = graphs

    def _path(self, digest: str) -> Path:
        return self._folder / PARTS / f"{digest}.nt.zst"

    def _part(self, graph: StoredGraph, part: str) -> bytes:
        path = self._path(graph.digests[part])
        with _reported("read", self._folder):
            try:
                # A stream, because a damaged header could claim any size.
                with zstandard.open(path, "rb") as stream:
                    ntriples: bytes = stream.read()
                fault = "" if manifest.digest(ntriples) == graph.digests[part] else "damaged"
            except FileNotFoundError:
                fault = "missing"
            except zstandard.ZstdError:
                fault = "damaged"
        if fault:
            raise StoreError(
                f"{path} is {fault}. It holds the {part} part of {graph.name}. Restore it from a "
                f"backup, or remove {graph.name} from the store and make it again."
            )
        return ntriples


class _FolderWriter(_FolderSnapshot):
    def commit(self, add: Sequence[NewGraph], remove: Collection[str] = ()) -> None:
        entries = [manifest.describe(graph) for graph in add]
        graphs = manifest.changed(self.graphs, entries, remove)
        path = self._folder / MANIFEST
        is_new = not path.exists()
        try:
            with _reported("written", self._folder):
                if is_new:
                    # With this first, parts without a manifest always mean that it was lost.
                    disk.write_atomically(path, manifest.encode([]))
                    disk.sync_folder(self._folder.parent)
                self._write_parts(add, entries)
                disk.write_atomically(path, manifest.encode(graphs))
                is_new = False
                disk.sync_folder(self._folder)
        finally:
            # An interrupt can come between any two lines, so only the disk knows what happened.
            self.graphs = _read_manifest(self._folder)
            with suppress(OSError):
                self._clean_up(undo=is_new and not self.graphs)

    def _write_parts(self, add: Sequence[NewGraph], entries: Sequence[StoredGraph]) -> None:
        (self._folder / PARTS).mkdir(exist_ok=True)
        disk.sync_folder(self._folder)
        compressor = zstandard.ZstdCompressor(level=1)
        for graph, entry in zip(add, entries, strict=True):
            # A file that exists is written again, which mends it if it was damaged.
            for part, ntriples in graph.parts.items():
                disk.write_atomically(
                    self._path(entry.digests[part]), compressor.compress(ntriples)
                )
        disk.sync_folder(self._folder / PARTS)

    def _clean_up(self, *, undo: bool) -> None:
        """Delete the files that no graph uses. While there are readers, a later commit does."""
        used = {self._path(digest) for graph in self.graphs for digest in graph.digests.values()}
        with disk.without_readers(self._folder) as alone:
            for path in (self._folder / PARTS).glob("*"):
                if (alone or undo) and path not in used and _PART_FILE.fullmatch(path.name):
                    path.unlink()
        if undo:
            with suppress(FileNotFoundError):
                (self._folder / PARTS).rmdir()
            (self._folder / MANIFEST).unlink()


def _read_manifest(folder: Path) -> list[StoredGraph]:
    names: set[str] = set()
    with _reported("read", folder), suppress(FileNotFoundError):
        if folder.is_file():
            raise StoreError(f"{folder} is a file, and a store is a folder.")
        # In this order, a first writer at work is never taken for a lost manifest.
        names = {path.name for path in folder.iterdir()} - _HARMLESS
        return manifest.decode((folder / MANIFEST).read_bytes(), str(folder / MANIFEST))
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
