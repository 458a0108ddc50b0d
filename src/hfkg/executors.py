"""Where separate tasks run: on threads of this process, or on a Dask cluster.

The work on triples is spread from deep within loaders and stores, so it does not take an executor
as an argument. It goes to the one that `open_executor` has opened, or else to local threads.
"""

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, TypeVar

from hfkg.errors import EstimateError, HfkgError, UsageError
from hfkg.progress import progress

Result = TypeVar("Result")
_MOST_THREADS = 4
_CONNECT_SECONDS = 20
_WAITING = 3
"""Tasks that are handed out for each worker. The others wait, and take no memory."""


class Executor(ABC):
    """Runs a function on each of some tasks. A task may be run twice, so it changes nothing."""

    is_serial = False
    """Whether nothing may run beside it."""

    @abstractmethod
    def each(self, function: Callable[[Any], Result], tasks: Sequence[Any]) -> Iterator[Result]:
        """The results as they come, in the order of the tasks."""

    def map(self, function: Callable[[Any], Result], tasks: Sequence[Any]) -> list[Result]:
        """All the results."""
        return list(self.each(function, tasks))


def _in_order(submit: Callable[[Any], Any], tasks: Iterable[Any], workers: int) -> Iterator[Any]:
    """After a fault or an interrupt, no further task starts."""
    waiting: deque[Any] = deque()
    try:
        for task in tasks:
            waiting.append(submit(task))
            if len(waiting) > _WAITING * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for job in waiting:
            job.cancel()


class Threads(Executor):
    """Local workers. The RDF engines and the factorisations release the interpreter's lock."""

    def __init__(self, jobs: int = 1) -> None:
        self._jobs, self.is_serial = jobs, jobs <= 1

    def each(self, function: Callable[[Any], Result], tasks: Sequence[Any]) -> Iterator[Result]:
        """The results as they come, in the order of the tasks."""
        if min(self._jobs, len(tasks)) <= 1:
            yield from map(function, tasks)
            return
        with ThreadPoolExecutor(self._jobs) as pool:
            yield from _in_order(lambda task: pool.submit(function, task), tasks, self._jobs)


class Cluster(Executor):
    """The workers of a Dask scheduler, which runs a lost worker's tasks again elsewhere."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def each(self, function: Callable[[Any], Result], tasks: Sequence[Any]) -> Iterator[Result]:
        """The results as they come, in the order of the tasks."""
        from distributed import KilledWorker

        def submit(*parts: Any) -> Any:
            return self._client.submit(*parts, pure=False)

        # What the function holds, such as an index of the network, goes to each worker once.
        held, workers = submit(_Sealed(function).open), sum(self._client.nthreads().values())
        try:
            yield from _in_order(lambda task: submit(_Sealed(task).run, held), tasks, workers or 1)
        except KilledWorker as error:
            raise EstimateError(
                "One task ended several workers in turn, most likely for lack of memory."
            ) from error


class _Sealed:
    """Keeps Dask from searching a large value for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def open(self) -> Any:
        return self._value

    def run(self, function: Callable[[Any], Result]) -> Result:
        return function(self._value)


_OPEN: ContextVar[Executor] = ContextVar("executor")
_GIVEN_UP: ContextVar[Event] = ContextVar("given up")


def present_executor() -> Executor:
    """The one that is open, or else a thread for each core, up to 4."""
    return _OPEN.get(Threads(min(os.cpu_count() or 1, _MOST_THREADS)))


def spread(
    function: Callable[[Any], Result], tasks: Sequence[Any], step: str = ""
) -> Iterator[Result]:
    """The results of the present executor, which one task is not worth. `step` tells progress."""
    executor = present_executor()
    executor = Threads() if len(tasks) <= 1 and isinstance(executor, Cluster) else executor
    for done, result in enumerate(executor.each(function, tasks), 1):
        if _GIVEN_UP.get(Event()).is_set():
            raise CancelledError
        if step:
            progress(f"{step}, {done:,} of {len(tasks):,}")
        yield result


def start_beside(work: Callable[[], Result]) -> Future[Result]:
    """Start some work on another thread of this process."""
    pool = ThreadPoolExecutor(1)
    job = pool.submit(copy_context().run, work)
    pool.shutdown(wait=present_executor().is_serial)
    return job


@contextmanager
def beside(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """The same for long work, which spreads no more tasks once the block is left."""
    token = _GIVEN_UP.set(given_up := Event())
    try:
        yield start_beside(work)
    finally:
        given_up.set()
        _GIVEN_UP.reset(token)


@contextmanager
def using(executor: Executor) -> Iterator[Executor]:
    """Make an executor the present one."""
    token = _OPEN.set(executor)
    try:
        yield executor
    finally:
        _OPEN.reset(token)


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    """Use the cluster at an address, or else local workers."""
    if jobs is not None and (jobs < 1 or scheduler is not None):
        raise UsageError("Give either a number of jobs of at least 1, or a scheduler.")
    with ExitStack() as stack:
        executor = Threads(jobs) if jobs else present_executor()
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            if not client.nthreads():
                raise HfkgError(f"The scheduler at {scheduler} has no workers.")
            executor = Cluster(client)
        yield stack.enter_context(using(executor))


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise HfkgError("A scheduler needs Dask. Install hfkg with its extra 'cluster'.") from None
    try:
        connect: Any = Client
        return connect(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HfkgError(f"The scheduler at {scheduler} cannot be reached: {error}") from error
