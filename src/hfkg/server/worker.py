"""What a process that runs queries does. pyoxigraph cannot cancel a query, so it runs in one.

`forked` and `spawned` start such processes. A worker sets its own time limit, which holds even if
the service itself has died.
"""

import csv
import io
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import pyoxigraph as ox

from hfkg.errors import HfkgError
from hfkg.exports.cells import defuse
from hfkg.exports.xml_text import NOT_XML, exact_xml
from hfkg.ontology.names import PREFIXES
from hfkg.queries.reach import Reach, reach_of
from hfkg.queries.text import keywords, syntax_error, with_prefixes
from hfkg.server.negotiation import GRAPHS, RESULTS, negotiate
from hfkg.server.refusal import READ_ONLY, RefusalError
from hfkg.store.base import Dataset

_UPDATES = {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"}


@dataclass(frozen=True)
class Limits:
    """What one query may take beyond the dataset, and how many may run at a time."""

    seconds: float = 30.0
    megabytes: int = 1024
    workers: int = 8


@dataclass(frozen=True)
class Job:
    """A query. Until its dataset is `settled`, one that names graphs gets its `Reach` back."""

    query: str
    accept: str
    base: str = "urn:hfkg:query"
    settled: bool = False


@dataclass(frozen=True)
class Reply:
    """A whole answer."""

    media_type: str
    content: bytes
    headers: dict[str, str] = field(default_factory=dict)


# N-Triples, with the name of their graph, or "" for the default graph.
Part = tuple[str, bytes]


class ClosedError(Exception):
    """The engine has been closed, or can start no more workers. The query has not begun."""


class Channel(Protocol):
    """One end of the line between the service and a worker."""

    def send(self, message: Any, /) -> None:
        """Send an object."""

    def recv(self) -> Any:
        """Wait for an object. EOFError or OSError means that the other end has gone."""


class Worker(Channel, Protocol):
    """The service's end."""

    def poll(self) -> bool:
        """Between two queries, whether the worker has died."""

    def close(self) -> None:
        """Let the worker end."""


def command(module: str) -> list[str]:
    """The call of a module's `main` in a new Python, which ignores the working folder's files."""
    return [sys.executable, "-P", "-c", f"from {module} import main; main()"]


def send_dataset(channel: Channel, parts: Dataset, limits: Limits) -> None:
    """Hand a new process its limits and graphs, and wait until it has loaded them."""
    try:
        channel.send(limits)
        for part in [parts] if isinstance(parts, Path) else parts:
            channel.send(part)
        channel.send(None)
        channel.recv()
    except (EOFError, OSError) as error:
        raise RefusalError(503, "The graphs could not be loaded into memory.") from error


def receive_dataset(channel: Channel) -> tuple[ox.Store, Limits, bool]:
    """The other end of `send_dataset`. The last says whether the store is an index on disk."""
    store, limits, is_on_disk = ox.Store(), channel.recv(), False
    while part := channel.recv():
        if is_on_disk := isinstance(part, Path):
            store = ox.Store.read_only(str(part))
        else:
            graph = ox.NamedNode(part[0]) if part[0] else None
            store.load(part[1], ox.RdfFormat.N_TRIPLES, to_graph=graph, lenient=True)
    channel.send("loaded")
    return store, limits, is_on_disk


def confine(*, reads_files: bool = False) -> None:
    """Let this process dump no core and open no file or socket, as far as the system allows.

    An index opens its files as it needs them. Then only the refusal of SERVICE guards the network.
    """
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_NOGPFAULTERRORBOX)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if not reads_files:
            resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))


def work(
    channel: Channel, store: ox.Store, seconds: float, alarm: Callable[[float], object]
) -> None:
    """Answer queries. `alarm` ends the process after some seconds, and 0 calls that off."""
    while True:
        job = channel.recv()
        alarm(seconds)
        outcome: Reply | Reach | RefusalError
        try:
            outcome = _answer(store, job)
        except RefusalError as refusal:
            outcome = refusal
        except (HfkgError, SyntaxError, ValueError, RuntimeError, OSError) as error:
            outcome = RefusalError(400, str(error))
        alarm(0)
        channel.send(outcome)


def _answer(store: ox.Store, job: Job) -> Reply | Reach:
    query = f"BASE {ox.NamedNode(job.base)} {with_prefixes(job.query)}"
    if keywords(query) & _UPDATES and syntax_error(query):
        raise RefusalError(403, READ_ONLY)
    reach = reach_of(query)
    if reach != Reach() and not job.settled:
        return reach
    # The store holds just the dataset that was asked for, which overrides the query's own.
    answer = store.query(
        query, default_graph=ox.DefaultGraph(), named_graphs=list(store.named_graphs())
    )
    if isinstance(answer, ox.QueryTriples):
        media_type = negotiate(job.accept, list(GRAPHS))
        content = ox.serialize(answer, format=GRAPHS[media_type], prefixes=PREFIXES) or b""
    else:
        media_type = negotiate(job.accept, list(RESULTS))
        content = answer.serialize(format=RESULTS[media_type]) or b""
    if not media_type.endswith("xml"):
        return Reply(media_type, _defused(content) if media_type == "text/csv" else content)
    if exact := exact_xml(content):
        return Reply(media_type, exact)
    raise RefusalError(406, f"{NOT_XML} This answer has one, so ask for JSON or Turtle.")


def _defused(content: bytes) -> bytes:
    """CSV ends up in spreadsheets. The other formats keep text exactly."""
    csv.field_size_limit(len(content) + 1)
    rows, result = csv.reader(io.StringIO(content.decode(), newline="")), io.StringIO()
    csv.writer(result).writerows(map(defuse, row) for row in rows)
    return result.getvalue().encode()
