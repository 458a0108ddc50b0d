"""What the snapshots of a folder and of a server share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from functools import partial

from hfkg.errors import StoreError
from hfkg.ontology import ONTOLOGY_GRAPH, ontology_ntriples
from hfkg.packed import Packed, frame
from hfkg.store.base import Dataset, StoredGraph, View
from hfkg.store.index import Indexes, Placed
from hfkg.store.manifest import Piece, chosen_parts, pieces
from hfkg.store.memory import AskedAhead, open_dataset


class PartSnapshot(ABC):
    """A snapshot that can fetch the exact N-Triples of each part."""

    graphs: Sequence[StoredGraph]
    _indexes: Indexes | None = None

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
        """Open some parts of some graphs, in memory if they fit."""
        chosen = [("", part) for graph in graphs for part in chosen_parts(graph, parts)]
        return open_dataset(self._dataset([("", None), *chosen]))

    def dataset(self, default: Collection[str], named: Collection[str]) -> Dataset:
        """Whole graphs by their IRIs: those of the default graph, and those of GRAPH patterns."""
        held: dict[str, Sequence[Piece | None]] = {ONTOLOGY_GRAPH: [None]}
        held |= {graph.iri: chosen_parts(graph, None) for graph in self.graphs}
        targets = {iri: [""] * (iri in default) + [iri] * (iri in named) for iri in held}
        return self._dataset(
            [(to, part) for iri in held for part in held[iri] for to in targets[iri]]
        )

    def _dataset(self, wanted: Sequence[Placed]) -> Dataset:
        index = self._indexes and self._indexes.find_or_build(wanted, self._fetch_packed)
        return index or (
            (to, self._fetch(own) if own else ontology_ntriples()) for to, own in wanted
        )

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
