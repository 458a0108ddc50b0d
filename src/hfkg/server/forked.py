"""Workers on Linux, which a template process forks once it has loaded the dataset.

They share its memory, so a lost one is replaced at once. The system enforces their limits.
"""

import os
import resource
import signal
import socket
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from hfkg.server import worker
from hfkg.server.worker import ClosedError, Limits, Part, Worker


class Forked:
    """The service's side of a template process."""

    seconds_to_start = 0.0

    def __init__(self, parts: Iterable[Part], limits: Limits) -> None:
        self.most_idle = limits.workers
        self._control, theirs = socket.socketpair()
        with theirs:
            self._template = subprocess.Popen(worker.command(__name__), stdin=theirs.fileno())
        try:
            with Connection(self._control.dup().detach()) as channel:
                worker.send_dataset(channel, parts, limits)
        except BaseException:
            self.close()
            raise

    @property
    def is_open(self) -> bool:
        """Whether it can still start a worker."""
        return self._template.poll() is None

    def start(self) -> Worker:
        """A new worker."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            try:
                socket.send_fds(self._control, [b"w"], [theirs.fileno()])
            except OSError as error:
                raise ClosedError from error
            return Connection(ours.detach())

    def close(self) -> None:
        """End the template. On seeing its socket close, it forks what was asked for and exits."""
        self._control.close()
        try:
            self._template.wait(timeout=5)
        except subprocess.TimeoutExpired:
            self._template.kill()
            self._template.wait()


def main() -> None:
    """Be a template: take limits and graphs from standard input, then fork a worker per socket."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system reaps ended workers.
    with suppress(EOFError, ConnectionError), socket.socket(fileno=0) as control:
        with Connection(os.dup(0)) as channel:
            store, limits, _ = worker.receive_dataset(channel)
        while handles := socket.recv_fds(control, 1, 1)[1]:
            if os.fork() == 0:
                try:
                    control.close()
                    _cap_memory(limits.megabytes)
                    worker.confine()
                    alarm = partial(signal.setitimer, signal.ITIMER_REAL)
                    worker.work(Connection(handles[0]), store, limits.seconds, alarm)
                finally:
                    os._exit(0)
            os.close(handles[0])
    os._exit(0)  # Freeing each triple would only keep the memory longer.


def _cap_memory(megabytes: int) -> None:
    with suppress(FileNotFoundError, ValueError):  # No /proc, or a lower limit is in force.
        pages = int(Path("/proc/self/statm").read_bytes().split()[0])
        most = pages * resource.getpagesize() + megabytes * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
