"""What the snapshots of a folder and of a server share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from functools import partial

from hfkg.errors import StoreError
from hfkg.packed import Packed, frame
from hfkg.store.base import StoredGraph, View
from hfkg.store.manifest import Piece, chosen_parts, pieces
from hfkg.store.memory import AskedAhead, MemoryView


class PartSnapshot(ABC):
    """A snapshot that can fetch the exact N-Triples of each part."""

    graphs: Sequence[StoredGraph]

    def read(self, graph: StoredGraph, parts: Collection[str] | None = None) -> bytes:
        """The N-Triples of some parts of a graph."""
        texts = map(self._fetch, chosen_parts(graph, parts))
        return b"".join(text if text.endswith(b"\n") else text + b"\n" for text in texts if text)

    def packed(
        self, graphs: Iterable[StoredGraph], parts: Collection[str] | None = None
    ) -> list[Packed]:
        """The same of several graphs, compressed and part by part."""
        return self._fetch_packed([p for graph in graphs for p in chosen_parts(graph, parts)])

    def faults(self) -> list[str]:
        """A sentence for each part or note that is missing or damaged."""
        found = []
        for piece in pieces(self.graphs):
            try:
                self._fetch_packed([piece])
            except StoreError as error:
                found.append(str(error))
        return found

    def view(self, graphs: Iterable[StoredGraph], parts: Collection[str] | None = None) -> View:
        """Open some parts of some graphs in memory."""
        view = MemoryView()
        for graph in graphs:
            for part in chosen_parts(graph, parts):
                view.add(self._fetch(part))
        return view

    def ask_ahead(
        self, graphs: Sequence[StoredGraph], parts: Collection[str], queries: Sequence[str]
    ) -> View:
        """The same on another thread, which goes on to answer some queries."""
        return AskedAhead(partial(self.view, graphs, parts), queries)

    def _fetch_packed(self, wanted: Sequence[Piece]) -> list[Packed]:
        return [Packed(frame(self._fetch(piece))) for piece in wanted]

    @abstractmethod
    def _fetch(self, piece: Piece) -> bytes:
        """A part or a note, checked against its digest."""
