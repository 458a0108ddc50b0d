"""The service's side of the workers: one dataset in memory, and queries put to it."""

import os
import sys
import threading
import time
from pathlib import Path
from typing import Protocol

from hfkg.queries.reach import Reach
from hfkg.server.refusal import RefusalError
from hfkg.server.worker import Job, Limits, Reply, Worker
from hfkg.store.base import Dataset

# A worker's own clock may tick a little ahead of the service's.
_CLOCK_TICK = 0.05


class _Source(Protocol):
    """Where the workers of one dataset come from."""

    most_idle: int
    seconds_to_start: float

    @property
    def is_open(self) -> bool: ...

    def start(self) -> Worker: ...

    def close(self) -> None: ...


def _source(parts: Dataset, limits: Limits) -> _Source:
    # macOS can fork, but would not enforce a forked worker's memory limit.
    # An index on disk has threads, which a fork would lose, and a new worker opens it at once.
    if sys.platform == "linux" and hasattr(os, "fork") and not isinstance(parts, Path):
        from hfkg.server.forked import Forked

        return Forked(parts, limits)
    from hfkg.server.spawned import Spawned

    return Spawned(parts, limits)


class Engine:
    """A dataset and its workers. Any number of threads may ask at once."""

    def __init__(self, parts: Dataset, limits: Limits) -> None:
        self._limits, self._source = limits, _source(parts, limits)
        self._changed = threading.Condition()
        self._idle: list[Worker] = []
        self._busy = 0

    @property
    def is_open(self) -> bool:
        """Whether it can still start a worker."""
        return self._source.is_open

    def ask(self, job: Job) -> Reply | Reach:
        """The whole answer, or a refusal. Part of an answer never leaves a worker."""
        worker, outcome = self._idle_worker(), None
        try:
            worker = worker or self._source.start()
            outcome = self._outcome(worker, job)
        finally:
            with self._changed:
                self._busy -= 1
                is_wanted = self.is_open and len(self._idle) < self._source.most_idle
                if worker and outcome is not None and is_wanted:
                    self._idle.append(worker)
                elif worker:
                    worker.close()
                self._changed.notify_all()
        if isinstance(outcome, RefusalError):
            raise outcome
        return outcome

    def _outcome(self, worker: Worker, job: Job) -> Reply | Reach | RefusalError:
        started = time.monotonic()
        try:
            worker.send(job)
            outcome: Reply | Reach | RefusalError = worker.recv()
        except (EOFError, OSError) as error:
            if time.monotonic() - started >= self._limits.seconds - _CLOCK_TICK:
                cause = f"passed the time limit of {self._limits.seconds:g} s"
            else:
                cause = f"needed over {self._limits.megabytes:,} MB of memory, or nests too deeply"
            raise RefusalError(503, f"The query was ended: it {cause}.") from error
        return outcome

    def _idle_worker(self) -> Worker | None:
        """Wait for a busy worker for as long as a new one would take to start."""
        with self._changed:
            patience = self._source.seconds_to_start
            self._changed.wait_for(lambda: self._idle or not self._busy, patience)
            self._busy += 1
            while self._idle:
                worker = self._idle.pop()
                if not worker.poll():
                    return worker
                worker.close()
            return None

    def close(self) -> None:
        """End the idle workers, and start no more. Queries under way go on to their end."""
        with self._changed:
            while self._idle:
                self._idle.pop().close()
            self._source.close()
