"""The service's side of the workers: one dataset in memory, and queries put to it."""

import socket
import subprocess
import threading
import time
from collections.abc import Iterable
from multiprocessing.connection import Connection

from hfkg.queries.reach import Reach
from hfkg.server.refusal import RefusalError
from hfkg.server.worker import COMMAND, Job, Limits, Reply


class ClosedError(Exception):
    """The engine has been closed, or its template has died. The query has not begun."""


class Engine:
    """A dataset in a template process. Any number of threads may ask at once."""

    def __init__(self, parts: Iterable[tuple[str, bytes]], limits: Limits) -> None:
        """Load N-Triples, each into the graph of that name, or for "" into the default graph."""
        self._limits = limits
        self._lock = threading.Lock()
        self._idle: list[Connection] = []
        self._control, theirs = socket.socketpair()
        with theirs:
            self._template = subprocess.Popen(COMMAND, stdin=theirs.fileno())
        try:
            with Connection(self._control.dup().detach()) as channel:
                channel.send(limits)
                for part in parts:
                    channel.send(part)
                channel.send(None)
                channel.recv()
        except BaseException as error:
            self.close()
            if isinstance(error, EOFError | ConnectionError):
                raise RefusalError(503, "The graphs could not be loaded into memory.") from error
            raise

    @property
    def is_open(self) -> bool:
        """Whether it can still start a worker."""
        return self._template.poll() is None

    def ask(self, job: Job) -> Reply | Reach:
        """The whole answer, or a refusal. Part of an answer never leaves a worker."""
        worker, started = self._worker(), time.monotonic()
        try:
            worker.send(job)
            outcome: Reply | Reach | RefusalError = worker.recv()
        except (EOFError, OSError) as error:
            worker.close()
            if time.monotonic() - started >= self._limits.seconds:
                cause = f"passed the time limit of {self._limits.seconds:g} s"
            else:
                cause = f"needed over {self._limits.megabytes:,} MB of memory, or nests too deeply"
            raise RefusalError(503, f"The query was ended: it {cause}.") from error
        with self._lock:
            if self.is_open:
                self._idle.append(worker)
            else:
                worker.close()
        if isinstance(outcome, RefusalError):
            raise outcome
        return outcome

    def _worker(self) -> Connection:
        with self._lock:
            while self._idle:
                worker = self._idle.pop()
                if not worker.poll():  # An idle worker has nothing to say, unless it has died.
                    return worker
                worker.close()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                try:
                    socket.send_fds(self._control, [b"w"], [theirs.fileno()])
                except OSError as error:
                    raise ClosedError from error
                return Connection(ours.detach())

    def close(self) -> None:
        """End the template and the idle workers. Queries under way go on to their end."""
        with self._lock:
            while self._idle:
                self._idle.pop().close()
            # On seeing the socket close, the template forks what it was asked for and exits.
            self._control.close()
            try:
                self._template.wait(timeout=5)
            except subprocess.TimeoutExpired:
                self._template.kill()
                self._template.wait()
