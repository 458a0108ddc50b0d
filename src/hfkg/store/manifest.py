"""The list of a store's graphs, as JSON with a format number and a checksum."""

import hashlib
import json
import re
from collections.abc import Collection, Sequence
from dataclasses import asdict

from hfkg.errors import StoreError
from hfkg.store.base import ANY, NewGraph, StoredGraph

FORMAT = 1


def digest(content: bytes) -> str:
    """The SHA-256 of some bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def describe(graph: NewGraph) -> StoredGraph:
    """The entry of a new graph, with its notes as they will read back."""
    digests = {part: digest(ntriples) for part, ntriples in graph.parts.items()}
    triples = sum(
        ntriples.count(b"\n") + (not ntriples.endswith(b"\n"))
        for ntriples in graph.parts.values()
        if ntriples
    )
    meta = json.loads(json.dumps(graph.meta))
    return StoredGraph(graph.iri, graph.role, graph.name, digests, triples, meta)


def changed(
    graphs: Sequence[StoredGraph], add: Sequence[StoredGraph], remove: Collection[str]
) -> list[StoredGraph]:
    """The graphs after a commit. One that is replaced moves to the end."""
    added = {graph.iri: graph for graph in add}
    kept = [graph for graph in graphs if graph.iri not in remove and graph.iri not in added]
    return [*kept, *added.values()]


def chosen_parts(graph: StoredGraph, parts: Collection[str] | None) -> list[str]:
    """The parts of a graph that a request for some parts opens."""
    return [part for part in graph.digests if parts is None or part in parts or part == ANY]


def encode(graphs: Sequence[StoredGraph]) -> bytes:
    """Write a manifest."""
    entries = [asdict(graph) for graph in graphs]
    manifest = {"store": "hfkg", "format": FORMAT, "sha256": _checksum(entries), "graphs": entries}
    return json.dumps(manifest, indent=1).encode() + b"\n"


def decode(content: bytes, place: str) -> list[StoredGraph]:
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
        if not all(re.fullmatch("[0-9a-f]{64}", d) for g in graphs for d in g.digests.values()):
            raise damaged
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise damaged from error
    return graphs


def _checksum(entries: object) -> str:
    return digest(json.dumps(entries, sort_keys=True).encode())
