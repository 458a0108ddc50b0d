"""The interface that a folder and a SPARQL server both offer.

A store holds named graphs. A graph is kept in parts, so that a command opens only what it needs:

    network       segments, links, regions, stations, scenarios
    detail        delivery factors, acres and applications by load source
    measurements  reported and observed loads
    sediment      CAST's and the USGS's figures on sediment, which few estimates ask for
    geometry      polygons, points and lines
    practices     practices, costs, CAST's ids and loads by load source
    capabilities  a reference architecture
    linked, linked-detail
                  linked tables
    summary, flows, flow-detail, stocks, fits, tracing, plan, actions
                  a run
    any           a user's own RDF, which every command opens
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

import pyoxigraph as ox

from hfkg.packed import Packed

if TYPE_CHECKING:
    import pyarrow as pa

Role = Literal["source", "linked", "architecture", "run"]
ANY = "any"
# The name of a part, and of the operand that it is about.
SEDIMENT = "sediment"
# It ends the name of an architecture that has the sediment of CAST and the USGS too.
WITH_SEDIMENT = "+sediment"
# The parts of a source that cannot shape an estimate.
BESIDE_ESTIMATES = ("geometry", "practices")
# New values for short notes, by the IRI of their graph.
Notes = Mapping[str, Mapping[str, Any]]
Answer = ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples


@dataclass(frozen=True)
class NewGraph:
    """A graph to store: N-Triples by part, and notes that JSON can hold."""

    iri: str
    role: Role
    name: str
    parts: Mapping[str, bytes]
    meta: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredGraph:
    """A graph in a store.

    Attributes:
        digests: The SHA-256 of each part's N-Triples.
        meta: The graph's notes, as a mapping.
        notes: The SHA-256 of each long note. Those are kept apart, and read when first asked for.
    """

    iri: str
    role: Role
    name: str
    digests: dict[str, str]
    triples: int
    meta: Mapping[str, Any]
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def is_correction(self) -> bool:
        """Whether it is the source that holds what a user's update adds."""
        return "rank" in self.meta


# An index on disk, or else N-Triples with the name of their graph, which is "" for the default one.
Dataset = Path | Iterable[tuple[str, bytes]]


class View(Protocol):
    """Some graphs and the ontology, merged into the default graph of a query."""

    def ask(self, query: str) -> Answer:
        """Run any query."""

    def table(self, query: str) -> "pa.Table":
        """Run a SELECT query, for its whole result as text with every digit of a number."""


class Snapshot(Protocol):
    """One whole state of a store, which later writes do not change."""

    @property
    def graphs(self) -> Sequence[StoredGraph]:
        """The graphs, oldest first."""

    def read(self, graph: StoredGraph, parts: Collection[str] | None = None) -> bytes:
        """A graph's N-Triples. With `parts`, the store may leave the other parts out."""

    def packed(
        self, graphs: Iterable[StoredGraph], parts: Collection[str] | None = None
    ) -> list[Packed]:
        """The same of several graphs, compressed and part by part."""

    def faults(self) -> list[str]:
        """Check all that is stored against its checksums. A sentence for each thing that fails."""

    def view(self, graphs: Iterable[StoredGraph], parts: Collection[str] | None = None) -> View:
        """Open some parts of some graphs for queries."""

    def dataset(self, default: Collection[str], named: Collection[str]) -> Dataset:
        """Whole graphs by their IRIs: those of the default graph, and those of GRAPH patterns."""

    def ask_ahead(
        self, graphs: Sequence[StoredGraph], parts: Collection[str], queries: Sequence[str]
    ) -> View:
        """The same at once, for a caller that has other work before it asks these queries."""


class Writer(Snapshot, Protocol):
    """The state of a store while its writer's lock is held."""

    def commit(
        self, add: Sequence[NewGraph], remove: Collection[str] = (), notes: Notes | None = None
    ) -> None:
        """Remove graphs by IRI, add or replace others, and set some notes, all or nothing."""


class Store(Protocol):
    """Named graphs that change atomically."""

    def reading(self) -> AbstractContextManager[Snapshot]:
        """The present state. A store that does not exist yet is empty."""

    def writing(self) -> AbstractContextManager[Writer]:
        """Wait for the writer's lock."""
