"""The service under 16 clients, alone and beside a runaway query."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from itertools import cycle
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

from hfkg.queries.catalogue import named_queries

CLIENTS, TIME_LIMIT = 16, 5
RUNAWAY = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }"


@contextmanager
def _serving(store: Path) -> Iterator[int]:
    options = ["--store", str(store), "--port", "0", "--timeout", str(TIME_LIMIT)]
    command = [sys.executable, "-m", "hfkg", "serve", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield int(re.findall(r":(\d+)/sparql", process.stdout.readline())[0])
        finally:
            process.terminate()


def _get(port: int, path: str) -> tuple[int, bytes]:
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()
    except (OSError, HTTPException):
        return 0, b""


def _asking(query: str) -> str:
    return f"/sparql?{urlencode({'query': query})}"


def _load(port: int, expected: dict[str, bytes], seconds: float) -> tuple[list[float], int]:
    """The time of each request, and how many were not answered as on an idle service."""
    end = time.monotonic() + seconds

    def client(_: int) -> list[tuple[float, bool]]:
        outcomes, paths = [], cycle(expected)
        while (start := time.monotonic()) < end:
            path = next(paths)
            failed = _get(port, path) != (200, expected[path])
            outcomes.append((time.monotonic() - start, failed))
        return outcomes

    with ThreadPoolExecutor(CLIENTS) as pool:
        outcomes = [outcome for own in pool.map(client, range(CLIENTS)) for outcome in own]
    return [taken for taken, _ in outcomes], sum(failed for _, failed in outcomes)


def measure(store: Path) -> dict[str, float]:
    """Requests that fail, and how much a runaway query slows the others, on a store with a run."""
    names = ("loads-by-sector", "largest-loads", "loads-by-state")
    paths = [_asking(named_queries()[name].bound({})) for name in names]
    with _serving(store) as port, ThreadPoolExecutor(1) as beside:
        expected = {path: _get(port, path)[1] for path in [*paths, "/resource?iri=ws:flowsTo"]}
        calm, failed_calm = _load(port, expected, TIME_LIMIT)
        runaway = beside.submit(_get, port, _asking(RUNAWAY))
        # A second longer than the limit, to cover the moment when its worker is ended.
        busy, failed_busy = _load(port, expected, TIME_LIMIT + 1)
        status, message = runaway.result()
    return {
        "requests": len(calm) + len(busy),
        "failed requests": failed_calm + failed_busy,
        "runaway queries ended": float(status == 503 and b"time limit" in message),
        "median seconds a request": median(calm),
        "slowdown beside a runaway query": median(busy) / median(calm),
    }
