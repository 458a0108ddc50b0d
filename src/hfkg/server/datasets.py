"""Which graphs a query sees, and the engines that hold them.

Each dataset is loaded as such, since a union of graphs in Oxigraph repeats the triples that they
share. An engine is known by its graphs' checksums, so a changed store simply gets a new one.
"""

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from urllib.parse import quote

from hfkg.api import selection
from hfkg.api.runs import kind_of, why_stale
from hfkg.ontology import ONTOLOGY_GRAPH
from hfkg.queries.reach import Reach
from hfkg.server.engine import Engine
from hfkg.server.refusal import RefusalError
from hfkg.server.worker import ClosedError, Job, Limits, Reply
from hfkg.store.base import Snapshot, Store, StoredGraph

# Beside the one that most queries use.
_OTHERS_KEPT = 2


@dataclass(frozen=True)
class Dataset:
    """The graphs that are merged into the default graph, and those that GRAPH patterns see."""

    default: Sequence[str]
    named: Sequence[str] = ()


def visible(snapshot: Snapshot, run: str | None) -> list[str]:
    """The IRIs of the graphs that a query sees by default."""
    return [ONTOLOGY_GRAPH, *(graph.iri for graph in selection.visible_graphs(snapshot, run))]


class Datasets:
    """Answers queries on a store as it stands at each call."""

    def __init__(self, store: Store, limits: Limits) -> None:
        self._store, self._limits = store, limits
        self._lock = threading.Lock()
        self._engines: dict[str, Future[Engine]] = {}  # The least recently used comes first.

    def ask(self, job: Job, run: str | None = None, given: Dataset | None = None) -> Reply:
        """Run a query on the dataset that the request gives, or else the query, or the default."""
        with self._store.reading() as snapshot:
            usual = visible(snapshot, run)
            reach = outcome = self._ask(snapshot, Dataset(usual), job) if given is None else None
            if isinstance(reach, Reach):
                given = _named_by(reach, snapshot) or Dataset(usual, usual)
            if given is not None:
                outcome = self._ask(snapshot, given, replace(job, settled=True))
            seen = [*given.default, *given.named] if given else usual
            headers = _about([g for g in selection.run_graphs(snapshot) if g.iri in seen], snapshot)
        assert isinstance(outcome, Reply)
        return replace(outcome, headers=headers)

    def _ask(self, snapshot: Snapshot, dataset: Dataset, job: Job) -> Reply | Reach:
        for _ in range(3):
            with suppress(ClosedError):
                return self._engine(snapshot, dataset).ask(job)
        raise RefusalError(503, "Too many different datasets are in use. Try again.")

    def _engine(self, snapshot: Snapshot, dataset: Dataset) -> Engine:
        """Load each dataset once, while queries on the others go on."""
        key = _key(snapshot, dataset)
        usual = _key(snapshot, Dataset(visible(snapshot, None)))
        with self._lock:
            known = self._engines.pop(key, None)
            if known and known.done() and (known.exception() or not known.result().is_open):
                _close(known)
                known = None
            future = self._engines[key] = known or Future()
            others = [name for name in self._engines if name != usual]
            dropped = [self._engines.pop(name) for name in others[:-_OTHERS_KEPT]]
        for engine in dropped:
            engine.add_done_callback(_close)
        if known is None:
            try:
                graphs = snapshot.dataset(dataset.default, dataset.named)
                future.set_result(Engine(graphs, self._limits))
            except Exception as error:
                future.set_exception(error)
        return future.result()

    def close(self) -> None:
        """End every process."""
        with self._lock:
            while self._engines:
                self._engines.popitem()[1].add_done_callback(_close)


def _about(runs: list[StoredGraph], snapshot: Snapshot) -> dict[str, str]:
    """The headers that name the runs of an answer's dataset."""
    columns = {
        "Hfkg-Run": [quote(run.name, safe="") for run in runs],
        "Hfkg-Run-Kind": [kind_of(run) for run in runs],
        "Hfkg-Run-State": ["stale" if why_stale(run, snapshot) else "current" for run in runs],
    }
    return {name: ", ".join(values) for name, values in columns.items() if values}


def _close(engine: Future[Engine]) -> None:
    if engine.exception() is None:
        engine.result().close()


def _named_by(reach: Reach, snapshot: Snapshot) -> Dataset | None:
    """The dataset of a query's FROM clauses, if it has any."""
    held = [ONTOLOGY_GRAPH, *(graph.iri for graph in snapshot.graphs)]
    reach.require_held(held, "The service description at /sparql")
    return Dataset(reach.default, reach.named) if reach.default or reach.named else None


def _key(snapshot: Snapshot, dataset: Dataset) -> str:
    held = {ONTOLOGY_GRAPH: ""} | {graph.iri: str(graph.digests) for graph in snapshot.graphs}
    sides = (dataset.default, dataset.named)
    return repr([[(iri, held[iri]) for iri in sorted(held.keys() & side)] for side in sides])
