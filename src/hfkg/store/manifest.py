"""The list of a store's graphs, as JSON with a format number and a checksum."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hfkg.errors import StoreError
from hfkg.packed import Packed, measure, packed_parts
from hfkg.store.base import ANY, NewGraph, Notes, StoredGraph

FORMAT = 1
# Every command reads the manifest, so what grows with the data or the runs stays out of it.
_SHORT_NOTE = 500


@dataclass(frozen=True)
class Piece:
    """A part or a long note of a graph, which is stored under its digest."""

    graph: StoredGraph
    name: str
    is_part: bool = True

    @property
    def digest(self) -> str:
        """The SHA-256 of its content."""
        return (self.graph.digests if self.is_part else self.graph.notes)[self.name]

    def __str__(self) -> str:
        return f"the {self.name} {'part' if self.is_part else 'note'} of {self.graph.name}"

    @property
    def remedy(self) -> str:
        """What to do if it is lost."""
        if self.graph.role == "architecture":
            return "remove any source and load it again, which makes this architecture anew"
        return f"take {self.graph.name} out with 'hfkg remove' and make it again"


class _Notes(Mapping[str, Any]):
    def __init__(self, graph: StoredGraph, fetch: Callable[[Piece], bytes]) -> None:
        self._graph, self._fetch, self._known = graph, fetch, dict(graph.meta)

    def __getitem__(self, name: str) -> Any:
        if name in self._graph.notes and name not in self._known:
            self._known[name] = json.loads(self._fetch(Piece(self._graph, name, is_part=False)))
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self._graph.meta, *self._graph.notes])

    def __len__(self) -> int:
        return len(self._graph.meta) + len(self._graph.notes)


def digest(content: bytes) -> str:
    """The SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def describe(graphs: Sequence[NewGraph]) -> tuple[list[StoredGraph], list[tuple[Piece, Packed]]]:
    """The entries of new graphs, with their notes as they will read back, and what to store."""
    entries: list[StoredGraph] = []
    contents: list[tuple[Piece, Packed]] = []
    packed = [packed_parts(graph.parts) for graph in graphs]
    measure(text for parts in packed for text in parts.values())
    for graph, parts in zip(graphs, packed, strict=True):
        texts = {name: json.dumps(note).encode() for name, note in graph.meta.items()}
        long = {name: text for name, text in texts.items() if len(text) > _SHORT_NOTE}
        entry = StoredGraph(
            graph.iri,
            graph.role,
            graph.name,
            {part: text.digest for part, text in parts.items()},
            sum(text.lines for text in parts.values()),
            {name: json.loads(text) for name, text in texts.items()},
            {name: digest(text) for name, text in long.items()},
        )
        entries.append(entry)
        contents += zip(
            pieces([entry]), [*parts.values(), *packed_parts(long).values()], strict=True
        )
    return entries, contents


def pieces(graphs: Sequence[StoredGraph]) -> Iterator[Piece]:
    """All that some graphs have in the store, beside their entries."""
    for graph in graphs:
        yield from (Piece(graph, part) for part in graph.digests)
        yield from (Piece(graph, name, is_part=False) for name in graph.notes)


def changed(
    graphs: Sequence[StoredGraph], add: Sequence[StoredGraph], remove: Collection[str], notes: Notes
) -> list[StoredGraph]:
    """The graphs after a commit. One that is replaced moves to the end."""
    added = {graph.iri: graph for graph in add}
    kept = [graph for graph in graphs if graph.iri not in remove and graph.iri not in added]
    amended = (replace(g, meta={**g.meta, **notes[g.iri]}) if g.iri in notes else g for g in kept)
    return [*amended, *added.values()]


def chosen_parts(graph: StoredGraph, parts: Collection[str] | None) -> list[Piece]:
    """The parts of a graph that a request for some parts opens."""
    return [Piece(graph, p) for p in graph.digests if parts is None or p in parts or p == ANY]


def encode(graphs: Sequence[StoredGraph]) -> bytes:
    """Write a manifest."""
    entries = [
        vars(graph) | {"meta": {k: graph.meta[k] for k in graph.meta if k not in graph.notes}}
        for graph in graphs
    ]
    manifest = {"store": "hfkg", "format": FORMAT, "sha256": _checksum(entries), "graphs": entries}
    return json.dumps(manifest, indent=1).encode() + b"\n"


def decode(content: bytes, place: str, fetch: Callable[[Piece], bytes]) -> list[StoredGraph]:
    """Read a manifest, refusing one that is damaged or of a newer format."""
    damaged = StoreError(f"{place} is damaged. Restore it from a backup, or load a new store.")
    try:
        manifest = json.loads(content)
        if manifest["format"] > FORMAT:
            raise StoreError(
                f"{place} has format {manifest['format']}, and this release of hfkg reads format "
                f"{FORMAT}. Upgrade hfkg."
            )
        if manifest["sha256"] != _checksum(manifest["graphs"]):
            raise damaged
        graphs = [StoredGraph(**entry) for entry in manifest["graphs"]]
        # Digests become file names.
        if not all(re.fullmatch("[0-9a-f]{64}", piece.digest) for piece in pieces(graphs)):
            raise damaged
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged from error
    return [replace(graph, meta=_Notes(graph, fetch)) for graph in graphs]


def _checksum(entries: object) -> str:
    return digest(json.dumps(entries, sort_keys=True).encode())
