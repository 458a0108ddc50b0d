"""Durable writes and the locks of a folder. The system frees a lock when its process dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

TEMPORARY = ".tmp"


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file, so that a crash leaves it old or new. Needs the writer's lock."""
    temporary = path.with_name(path.name + TEMPORARY)
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Make a folder's new names durable, where the file system can."""
    with suppress(OSError), _opened(folder) as descriptor:
        os.fsync(descriptor)


@contextmanager
def as_reader(folder: Path) -> Iterator[None]:
    """Hold off clean-up. The lock is on the folder itself, so it needs no permission to write."""
    with _flocked(folder, shared=True):
        yield


@contextmanager
def without_readers(folder: Path) -> Iterator[bool]:
    """Hold off readers if there are none, and say whether that is certain."""
    with _flocked(folder, shared=False) as held:
        yield held


@contextmanager
def _flocked(folder: Path, *, shared: bool) -> Iterator[bool]:
    descriptor, held = None, False
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
    try:
        yield held
    finally:
        if descriptor is not None:
            os.close(descriptor)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
