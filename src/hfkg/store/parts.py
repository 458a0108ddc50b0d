"""What the snapshots of a folder and of a server share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence

from hfkg.store.base import StoredGraph, View
from hfkg.store.manifest import chosen_parts
from hfkg.store.memory import MemoryView


class PartSnapshot(ABC):
    """A snapshot that can fetch the exact N-Triples of each part."""

    graphs: Sequence[StoredGraph]

    def read(self, graph: StoredGraph, parts: Collection[str] | None = None) -> bytes:
        """The N-Triples of some parts of a graph."""
        texts = (self._part(graph, part) for part in chosen_parts(graph, parts))
        return b"".join(text if text.endswith(b"\n") else text + b"\n" for text in texts if text)

    def view(
        self,
        graphs: Iterable[StoredGraph],
        parts: Collection[str] | None = None,
        *,
        named: bool = False,
    ) -> View:
        """Open some parts of some graphs in memory."""
        view = MemoryView()
        for graph in graphs:
            for part in chosen_parts(graph, parts):
                ntriples = self._part(graph, part)
                view.add(ntriples)
                if named:
                    view.add(ntriples, graph.iri)
        return view

    @abstractmethod
    def _part(self, graph: StoredGraph, part: str) -> bytes:
        """One part, checked against its digest."""
