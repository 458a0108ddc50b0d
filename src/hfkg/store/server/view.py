"""Queries on a server, over one graph into which the chosen parts are merged.

Both servers repeat a triple that stands in two graphs of a dataset, which would double sums.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import pyoxigraph as ox

from hfkg.errors import StoreError
from hfkg.ontology import ontology_digest, ontology_ntriples
from hfkg.progress import note
from hfkg.store import manifest
from hfkg.store.base import Answer, View
from hfkg.store.manifest import Piece
from hfkg.store.server.catalogue import Catalogue, Entry
from hfkg.store.server.connection import ForbiddenError
from hfkg.store.server.query_text import plain_select

if TYPE_CHECKING:
    import pyarrow as pa

MERGES_KEPT = 8


class ServerView:
    """Some parts, and the ontology.

    `in_memory` opens the same triples from their exact copies. It answers what the server cannot:
    queries that are no plain SELECT, those of a user who may not make the merged graph, and those
    of which the server gives too few rows.
    """

    def __init__(
        self, catalogue: Catalogue, parts: list[Piece], in_memory: Callable[[], View]
    ) -> None:
        self._catalogue = catalogue
        self._parts = {part.digest: part for part in parts}
        self._in_memory = cache(in_memory)
        self._merged: Entry | None = None
        self._is_given_up = False

    def ask(self, query: str) -> Answer:
        """Run any query."""
        result = self._on_server(query, ox.QueryResultsFormat.TSV)
        if result is None:
            return self._in_memory().ask(query)
        return ox.parse_query_results(result, ox.QueryResultsFormat.TSV)

    def table(self, query: str) -> "pa.Table":
        """Run a SELECT query."""
        from hfkg.store.answers import table_of_csv

        result = self._on_server(query, ox.QueryResultsFormat.CSV)
        return self._in_memory().table(query) if result is None else table_of_csv(result)

    def _on_server(self, query: str, format: ox.QueryResultsFormat) -> bytes | None:
        # Virtuoso holds geometries under another datatype.
        if self._is_given_up or "wktLiteral" in query or not (select := plain_select(query)):
            return None
        endpoint = self._catalogue.endpoint
        for _ in range(3):
            try:
                self._merged = self._merged or self._merge()
            except ForbiddenError:
                self._is_given_up = True
                return None
            result = endpoint.select(query, self._merged.iri, format)
            rows = _count_rows(result, format)
            is_whole = endpoint.is_whole(select, self._merged.iri, rows)
            # Another client's clean-up may have been emptying the graph meanwhile.
            if self._merged.iri not in dict(self._catalogue.facts("whole")):
                self._merged = None
            elif is_whole:
                return result
            else:
                note(
                    f"{endpoint.connection.url} gave {rows:,} rows, which is not what it counts. "
                    "It may limit its answers, so the query is run in memory instead."
                )
                self._is_given_up = True
                return None
        raise StoreError(f"{endpoint.connection.url} keeps changing. Try again.")

    def _merge(self) -> Entry:
        key = "merge:" + manifest.digest(
            " ".join([ontology_digest(), *sorted(self._parts)]).encode()
        )
        whole = self._catalogue.whole()
        if self._catalogue.is_intact(whole.get(key)):
            return whole[key]
        merged = self._catalogue.make(key, lambda graph: self._fill(graph, whole))
        older = [entry for name, entry in whole.items() if name.startswith("merge:")]
        with suppress(StoreError):
            for entry in older[: max(len(older) + 1 - MERGES_KEPT, 0)]:
                self._catalogue.discard(entry)
        return merged

    def _fill(self, graph: str, whole: dict[str, Entry]) -> None:
        self._catalogue.endpoint.put(graph, ontology_ntriples())
        for digest, piece in self._parts.items():
            if part := whole.get(f"part:{digest}"):
                self._catalogue.endpoint.add(part.iri, graph)
            if not self._catalogue.is_intact(part):
                raise self._catalogue.lost(piece)


def _count_rows(result: bytes, format: ox.QueryResultsFormat) -> int:
    # A line's end counts unless it is within quotes, which only CSV allows.
    unquoted = result.split(b'"')[::2] if format == ox.QueryResultsFormat.CSV else [result]
    return sum(text.count(b"\n") for text in unquoted) - 1
