"""Time each named query on a store that is already open.

Run `python -m benchmarks.queries STORE` on a store with a run and linked tables.
"""

import sys
import time
from pathlib import Path

from hfkg.api import selection
from hfkg.api.answers import table_of
from hfkg.queries.catalogue import Query, named_queries
from hfkg.store import open_store
from hfkg.store.base import View

REPEATS = 3


def _seconds(view: View, query: Query, required: dict[str, str]) -> float:
    text = query.bound({p.name: required[p.name] for p in query.parameters if p.default is None})
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        table_of(view.ask(text))
        times.append(time.perf_counter() - start)
    return min(times)


def measure(store: Path) -> dict[str, float]:
    """The seconds that each query takes to give all its rows, at best of three.

    A query that needs a segment gets the one with the largest load, which has the most upstream.
    """
    queries = named_queries()
    with open_store(store).reading() as snapshot:
        parts = {part for query in queries.values() for part in query.opens}
        view = snapshot.view(selection.visible_graphs(snapshot), parts)
        _, largest = table_of(view.ask(queries["largest-loads"].bound({"limit": "1"})))
        required = {"segment": str(largest[0][0]), "indicator": "GDP"}
        return {name: _seconds(view, query, required) for name, query in queries.items()}


if __name__ == "__main__":
    for name, seconds in measure(Path(sys.argv[1])).items():
        print(f"{name:24} {seconds:6.2f} s")
