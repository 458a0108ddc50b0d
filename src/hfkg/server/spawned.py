"""Workers on Windows and macOS. Each is a new Python that loads its own copy of the dataset."""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from hfkg.packed import Packed, frame
from hfkg.server import worker
from hfkg.server.worker import ClosedError, Limits, Worker
from hfkg.store.base import Dataset

_WATCH_SECONDS = 0.05


class Spawned:
    """A dataset that is kept compressed, to be handed to each new worker."""

    # Every one of them holds the whole dataset.
    most_idle = 2

    def __init__(self, parts: Dataset, limits: Limits) -> None:
        self._index = parts if isinstance(parts, Path) else None
        self._parts = [] if isinstance(parts, Path) else [(name, frame(own)) for name, own in parts]
        self._limits = limits
        self.is_open, self.seconds_to_start = True, 0.0

    def start(self) -> Worker:
        """A new worker."""
        if not self.is_open:
            raise ClosedError
        started = time.monotonic()
        parts = ((name, Packed(packed).text()) for name, packed in self._parts)
        process = _Process(self._index or parts, self._limits)
        self.seconds_to_start = time.monotonic() - started
        return process

    def close(self) -> None:
        """Start no more workers."""
        self.is_open = False


class _Pipes:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def send(self, message: Any, /) -> None:
        pickle.dump(message, self._outgoing)
        self._outgoing.flush()

    def recv(self) -> Any:
        try:
            return pickle.load(self._incoming)
        except pickle.UnpicklingError as error:
            raise EOFError from error


class _Process(_Pipes):
    """A worker, whose memory the service watches while it waits for an answer."""

    def __init__(self, parts: Dataset, limits: Limits) -> None:
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(worker.command(__name__), stdin=pipe, stdout=pipe)
        assert self._child.stdin and self._child.stdout
        super().__init__(self._child.stdout, self._child.stdin)
        try:
            worker.send_dataset(_Pipes(self._incoming, self._outgoing), parts, limits)
            # In a virtual environment on Windows, the child only launches the worker.
            self._worker = psutil.Process(super().recv())
            self._most_bytes = self._worker.memory_info().rss + limits.megabytes * 2**20
        except BaseException:
            self.close()
            raise

    def recv(self) -> Any:
        answered = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(answered,), daemon=True)
        watcher.start()
        try:
            return super().recv()
        finally:
            answered.set()
            watcher.join()

    def _watch(self, answered: threading.Event) -> None:
        with suppress(psutil.Error):
            while not answered.wait(_WATCH_SECONDS):
                if self._worker.memory_info().rss > self._most_bytes:
                    self._worker.kill()

    def poll(self) -> bool:
        return self._child.poll() is not None

    def close(self) -> None:
        for stream in (self._outgoing, self._incoming):
            with suppress(OSError):
                stream.close()
        self._child.kill()
        self._child.wait()


def main() -> None:
    """Be a worker, whose line to the service is standard input and output."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    channel, nowhere = _Pipes(sys.stdin.buffer, sys.stdout.buffer), os.open(os.devnull, os.O_WRONLY)

    def alarm(seconds: float) -> None:
        # Windows has no alarm signal. This watchdog needs none, nor the interpreter's lock.
        if seconds:
            faulthandler.dump_traceback_later(seconds, exit=True, file=nowhere)
        else:
            faulthandler.cancel_dump_traceback_later()

    with suppress(EOFError, OSError):
        store, limits, is_on_disk = worker.receive_dataset(channel)
        channel.send(os.getpid())
        worker.confine(reads_files=is_on_disk)
        worker.work(channel, store, limits.seconds, alarm)
    os._exit(0)  # Freeing each triple would only keep the memory longer.
