"""The SPARQL Protocol and the Graph Store Protocol, at the paths that Oxigraph serves them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlencode
from urllib.request import Request

import pyoxigraph as ox
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from hfkg.errors import StoreError
from hfkg.store.server.connection import Connection, Reply

NO_GRAPH = "urn:hfkg:none"
_JSON_RESULTS = "application/sparql-results+json"
# Virtuoso takes at most 10 MB in one request.
_UPLOAD_BYTES = 8_000_000
# It also guesses the format from the first few lines, whatever the header says.
_TURTLE = b"@prefix hfkg: <urn:hfkg:store#> .\n"


class Endpoint:
    """A server that keeps to the standards. Every operation here is safe to repeat."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.base = re.sub(r"/(query|update|store|sparql|sparql-auth)$", "", connection.url)
        self.query_url = f"{self.base}/query"
        self.update_url = f"{self.base}/update"
        self.graph_url = f"{self.base}/store"

    def select(self, query: str, graph: str, format: ox.QueryResultsFormat) -> bytes:
        """The whole result of a SELECT query over one graph."""
        if (result := _converted(self.request(query, graph).body, format)) is None:
            raise self.cut_off()
        return result

    def rows(self, query: str, graph: str) -> list[tuple[str, ...]]:
        """The values of a SELECT query in which every variable is bound."""
        format = ox.QueryResultsFormat.TSV
        solutions = ox.parse_query_results(self.select(query, graph, format), format)
        assert isinstance(solutions, ox.QuerySolutions)
        return [tuple(term.value for term in solution) for solution in solutions]

    def check_arithmetic(self) -> None:
        """Oxigraph 0.5.0 takes a / b * c for a / (b * c), which makes named queries wrong."""
        if self.rows("SELECT (8e0 / 4e0 * 2e0 = 4e0 AS ?right) {}", NO_GRAPH) != [("true",)]:
            raise StoreError(
                f"{self.connection.url} computes 8 / 4 * 2 wrongly. Upgrade it to Oxigraph 0.5.13."
            )

    def count(self, graph: str) -> int:
        """How many triples a graph has."""
        return int(self.rows("SELECT (COUNT(*) AS ?n) WHERE { ?s ?p ?o }", graph)[0][0])

    def update(self, update: str) -> None:
        """Run a small update."""
        self.request(update)

    def put(self, graph: str, ntriples: bytes) -> None:
        """Fill a graph. Only the first request may hold blank nodes: a repeat doubles others."""
        url = f"{self.graph_url}?{urlencode({'graph': graph})}"
        for i, piece in enumerate(_pieces(ntriples)):
            # N-Triples is Turtle, and more servers know that type.
            headers = {"Content-Type": "text/turtle"}
            self.connection.send(
                Request(url, _TURTLE + piece, headers, method="POST" if i else "PUT")
            )

    def add(self, source: str, target: str) -> None:
        """Copy the triples of one graph into another."""
        self.update(f"ADD SILENT <{source}> TO <{target}>")

    def drop(self, graph: str) -> None:
        """Delete a graph, if it exists."""
        self.update(f"DROP SILENT GRAPH <{graph}>")

    def request(self, text: str, graph: str | None = None, accept: str = _JSON_RESULTS) -> Reply:
        """Send a query over a graph, or with no graph an update."""
        wrapper = _Wrapper(self.query_url, self.update_url, JSON, graph, agent="hfkg")
        return self.connection.send(wrapper.request(text, accept, is_update=graph is None))

    def cut_off(self) -> StoreError:
        """The error for an answer that is not whole."""
        return StoreError(
            f"The answer of {self.connection.url} is cut off, or is no SPARQL result. "
            "If the server has a time limit on queries, raise it."
        )


class _Wrapper(SPARQLWrapper):
    """Builds requests only. Its own sending would carry credentials along a redirect."""

    def request(self, text: str, accept: str, *, is_update: bool) -> Request:
        # `setQuery` guesses the kind of request, and a prefix such as add: misleads it.
        self.queryString, self.queryType = text, "INSERT" if is_update else "SELECT"
        self.setMethod(POST)
        self.setOnlyConneg(True)
        self.addCustomHttpHeader("Accept", accept)
        return self._createRequest()


def _converted(answer: bytes, format: ox.QueryResultsFormat) -> bytes | None:
    """JSON results in another format, if they are whole. CSV that stops early would parse.

    This raises nothing: a traceback would keep the solutions, which no other thread may free.
    """
    with suppress(SyntaxError):
        solutions = ox.parse_query_results(answer, ox.QueryResultsFormat.JSON)
        if isinstance(solutions, ox.QuerySolutions) and answer.rstrip().endswith(b"}"):
            return solutions.serialize(format=format) or b""
    return None


def _pieces(ntriples: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(ntriples):
        end = ntriples.find(b"\n", start + _UPLOAD_BYTES) + 1 or len(ntriples)
        yield ntriples[start:end]
        start = end
