"""The record of which graphs on a server are hfkg's, and which of them are whole.

Neither server makes several requests atomic. So a graph is filled under a new name and never
changed, and a single triple in the catalogue then declares it whole.
"""

import base64
import secrets
from collections.abc import Callable
from dataclasses import dataclass

import zstandard

from hfkg.errors import StoreError
from hfkg.store import manifest
from hfkg.store.server.endpoint import Endpoint

_TERMS = "urn:hfkg:store#"
_CHUNK = 400_000


@dataclass(frozen=True)
class Entry:
    """A graph of hfkg's. `key` names its content, and `triples` is None until it is whole."""

    iri: str
    key: str
    made: int
    triples: int | None


class Catalogue:
    """The graphs whose names start with `prefix`. No other graph is ever touched."""

    def __init__(self, endpoint: Endpoint, prefix: str) -> None:
        self.endpoint = endpoint
        self.prefix = prefix
        self._graph = f"{prefix}catalogue"

    def facts(self, kind: str) -> list[tuple[str, str]]:
        """The subjects and texts of one kind of record."""
        query = f"SELECT ?subject ?text WHERE {{ ?subject <{_TERMS}{kind}> ?text }}"
        rows = self.endpoint.rows(query, self._graph)
        return [(subject, text) for subject, text in rows if subject.startswith(self.prefix)]

    def record(
        self, subject: str, kind: str, text: str, *, given: str = "", unless: str = ""
    ) -> None:
        """Add a record, if the subject `given` has records and the subject `unless` has none."""
        triple = f'GRAPH <{self._graph}> {{ <{subject}> <{_TERMS}{kind}> "{text}" }}'
        if not given:
            self.endpoint.update(f"INSERT DATA {{ {triple} }}")
            return
        absent = f"FILTER NOT EXISTS {{ <{unless}> ?q ?r }}" if unless else ""
        condition = f"GRAPH <{self._graph}> {{ <{given}> ?p ?o {absent} }}"
        self.endpoint.update(f"INSERT {{ {triple} }} WHERE {{ {condition} }}")

    def forget(self, subject: str, kind: str) -> None:
        """Delete a subject's records of one kind."""
        self.endpoint.update(
            f"DELETE WHERE {{ GRAPH <{self._graph}> {{ <{subject}> <{_TERMS}{kind}> ?text }} }}"
        )

    def entries(self) -> list[Entry]:
        """Every graph, oldest first."""
        whole = dict(self.facts("whole"))
        entries = [
            Entry(iri, key, int(made), int(whole[iri]) if iri in whole else None)
            for iri, text in self.facts("begun")
            for made, key in [text.split()]
        ]
        return sorted(entries, key=lambda entry: entry.made)

    def whole(self) -> dict[str, Entry]:
        """The newest whole graph of each key."""
        return {entry.key: entry for entry in self.entries() if entry.triples is not None}

    def is_intact(self, entry: Entry | None) -> bool:
        """Whether a graph still has as many triples as when it was made."""
        return entry is not None and self.endpoint.count(entry.iri) == entry.triples

    def make(self, key: str, fill: Callable[[str], None]) -> Entry:
        """Make a graph. It is recorded first, so that clean-up finds what a killed client left."""
        iri = f"{self.prefix}{key.partition(':')[0]}/{secrets.token_hex(12)}"
        made = self.endpoint.connection.now()
        self.record(iri, "begun", f"{made} {key}")
        fill(iri)
        triples = self.endpoint.count(iri)
        self.record(iri, "whole", str(triples), given=iri)
        return Entry(iri, key, made, triples)

    def discard(self, entry: Entry) -> None:
        """Delete a graph. It stops being whole before it loses a triple."""
        self.forget(entry.iri, "whole")
        self.endpoint.drop(entry.iri)
        self.forget(entry.iri, "begun")

    def save_copy(self, content: bytes) -> Entry:
        """Keep some bytes exactly. Servers respell the literals of a graph."""
        text = base64.b64encode(zstandard.compress(content)).decode()
        chunks = "".join(
            f'<{_TERMS}copy> <{_TERMS}chunk> "{start}:{text[start : start + _CHUNK]}" .\n'
            for start in range(0, len(text), _CHUNK)
        )
        key = f"copy:{manifest.digest(content)}"
        return self.make(key, lambda iri: self.endpoint.put(iri, chunks.encode()))

    def read_copy(self, entry: Entry | None, piece: manifest.Piece | None) -> bytes:
        """The bytes of a piece, or else of a manifest, checked against their digest."""
        if entry:
            rows = self.endpoint.rows("SELECT ?chunk WHERE { ?s ?p ?chunk }", entry.iri)
            try:
                chunks = sorted((int(at), text) for (row,) in rows for at, text in [row.split(":")])
                packed = base64.b64decode("".join(text for _, text in chunks))
                content = zstandard.ZstdDecompressor().decompressobj().decompress(packed)
                if entry.key == f"copy:{manifest.digest(content)}":
                    return content
            except (ValueError, zstandard.ZstdError):
                pass
        raise self.lost(piece)

    def lost(self, piece: manifest.Piece | None) -> StoreError:
        """The error for a piece, or else a manifest, that is gone or was changed."""
        return StoreError(
            f"On {self.endpoint.connection.url}, {piece or 'the manifest'} is missing or damaged. "
            "If it was replaced while this command ran, run the command again. Otherwise "
            f"{piece.remedy if piece else 'restore the database from a backup'}."
        )
