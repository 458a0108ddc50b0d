"""Queries over triples held in memory."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pyoxigraph as ox

from hfkg.errors import InputError
from hfkg.ontology import ontology_ntriples
from hfkg.packed import Packed
from hfkg.store.base import Answer, Dataset, View

if TYPE_CHECKING:
    import pyarrow as pa

LARGE = 1_000_000
"""A graph with fewer triples is quicker to open whole than by sub-basins."""


class OxigraphView:
    """The queries of a store of Oxigraph's, in memory or on disk."""

    def __init__(self, store: ox.Store) -> None:
        self._store = store

    def ask(self, query: str) -> Answer:
        """Run any query."""
        try:
            return self._store.query(query)
        except SyntaxError as error:
            raise InputError(f"The query is not valid SPARQL: {error}") from error
        except (RuntimeError, OSError) as error:
            raise InputError(f"The query failed: {error}") from error

    def csv(self, query: str) -> bytes:
        """Run a SELECT query, for its result as SPARQL CSV."""
        answer = self.ask(query)
        assert isinstance(answer, ox.QuerySolutions)
        return answer.serialize(format=ox.QueryResultsFormat.CSV) or b""

    def table(self, query: str) -> "pa.Table":
        """Run a SELECT query."""
        from hfkg.store.answers import table_of_csv

        return table_of_csv(self.csv(query))


class MemoryView(OxigraphView):
    """The ontology and whatever is added, each triple once in the default graph."""

    def __init__(self, *, ontology: bool = True) -> None:
        super().__init__(ox.Store())
        if ontology:
            self.add(ontology_ntriples())

    @classmethod
    def of(cls, texts: Iterable[Packed]) -> "MemoryView":
        """The view of some N-Triples."""
        view = cls()
        for text in texts:
            for block in text.blocks():
                view.add(block)
        return view

    def add(self, ntriples: bytes, graph: str | None = None) -> None:
        """Add trusted N-Triples to the default graph, or to a named one."""
        target = ox.NamedNode(graph) if graph else None
        self._store.load(ntriples, ox.RdfFormat.N_TRIPLES, to_graph=target, lenient=True)

    def remove(self, triples: Iterable[ox.Triple]) -> None:
        """Take triples out of the default graph."""
        for triple in triples:
            self._store.remove(ox.Quad(*triple))

    def __contains__(self, triple: ox.Triple) -> bool:
        """Whether the default graph holds a triple, however a number in it is spelled."""
        return ox.Quad(*triple) in self._store


def open_dataset(dataset: Dataset) -> OxigraphView:
    """Open an index, or load the triples."""
    if isinstance(dataset, Path):
        return OxigraphView(ox.Store.read_only(str(dataset)))
    view = MemoryView(ontology=False)
    for graph, ntriples in dataset:
        view.add(ntriples, graph)
    return view


class AskedAhead:
    """A view that another thread opens and queries, while this one goes on with other work.

    Oxigraph lets go of the interpreter's lock, so even imports can run beside it.
    """

    def __init__(self, open_view: Callable[[], View], queries: Iterable[str] = ()) -> None:
        beside = ThreadPoolExecutor(1)
        self._view = opened = beside.submit(open_view)
        # Two threads that import one library at once can each find half of it.
        import_module("hfkg.store.answers")
        self._answers = {
            query: beside.submit(lambda own: opened.result().table(own), query) for query in queries
        }
        beside.shutdown(wait=False)

    @property
    def view(self) -> View:
        """The view itself, once it is open."""
        return self._view.result()

    def ask(self, query: str) -> Answer:
        """Run any query."""
        return self.view.ask(query)

    def table(self, query: str) -> "pa.Table":
        """Run a SELECT query, unless the other thread has started on it."""
        view, job = self.view, self._answers.get(query)
        return view.table(query) if job is None or job.cancel() else job.result()
