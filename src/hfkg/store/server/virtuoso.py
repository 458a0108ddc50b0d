"""Where Virtuoso departs from the standards.

It stops at 10,000 rows and at its time limit with status 200, prints six digits of a double, prints
booleans as numbers, and rewrites or refuses geometries.
"""

import csv
import io
import json

from hfkg.errors import StoreError
from hfkg.store.server.connection import Connection, RequestError
from hfkg.store.server.endpoint import Endpoint
from hfkg.store.server.query_text import Select, plain_select

Row = dict[str, dict[str, str]]

_PAGE = 10_000
_XSD = "http://www.w3.org/2001/XMLSchema#"
_WKT = "http://www.opengis.net/ont/geosparql#wktLiteral"
_UNTOUCHED_WKT = "urn:hfkg:store:wktLiteral"
# Commit row by row, since one transaction over a large graph overflows the log.
_ROW_BY_ROW = "DEFINE sql:log-enable 3 "


def connect(connection: Connection) -> Endpoint:
    """Find out which server this is, by a function that only Virtuoso has."""
    virtuoso = Virtuoso(connection)
    try:
        reply = virtuoso.request('SELECT (<bif:upper>("found") AS ?it) WHERE {}', "urn:hfkg:none")
    except RequestError:
        return Endpoint(connection)
    return virtuoso if b'"FOUND"' in reply.body else Endpoint(connection)


class Virtuoso(Endpoint):
    """A Virtuoso server with its default limits."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.update_url = f"{self.base}/sparql-auth"
        self.query_url = self.update_url if connection.has_credentials else f"{self.base}/sparql"
        self.graph_url = f"{self.base}/sparql-graph-crud-auth"
        # A polygon or a piece of a copy is longer than the default of 131,072.
        csv.field_size_limit(2**31 - 1)

    def put(self, graph: str, ntriples: bytes) -> None:
        """Fill a graph, with geometries under a datatype that Virtuoso leaves alone."""
        typed, untouched = (f'"^^<{datatype}>'.encode() for datatype in (_WKT, _UNTOUCHED_WKT))
        super().put(graph, ntriples.replace(typed, untouched))

    def add(self, source: str, target: str) -> None:
        """Copy the triples of one graph into another."""
        self.update(f"{_ROW_BY_ROW}ADD <{source}> TO <{target}>")

    def drop(self, graph: str) -> None:
        """Delete a graph, if it exists."""
        self.update(f"{_ROW_BY_ROW}CLEAR GRAPH <{graph}>")

    def _solutions(self, query: str, graph: str) -> bytes:
        select = plain_select(query)
        assert select
        # Only a total order makes pages safe, and most results need neither.
        rows, more = self._page(select, graph, 0, in_order=select.is_ordered)
        if more and not select.is_ordered:
            rows = []
        while more:
            page, more = self._page(select, graph, len(rows), in_order=True)
            rows += page
        result = {"head": {"vars": select.variables}, "results": {"bindings": rows}}
        return json.dumps(result).encode()

    def _page(
        self, select: Select, graph: str, start: int, *, in_order: bool
    ) -> tuple[list[Row], bool]:
        """Some rows, and whether more may follow."""
        wanted = _PAGE if select.limit is None else min(_PAGE, select.limit - start)
        if not wanted:
            return [], False
        query = _paged(select, in_order, select.offset + start, wanted)
        # Virtuoso writes JSON several times slower than it answers the query.
        reply = self.request(query, graph, "text/csv")
        # It sends each answer with its length, so a broken transfer has been noticed already.
        if "X-SQL-State" in reply.headers or not reply.body.startswith(b'"hfkg_'):
            raise self.cut_off()
        try:
            text = io.StringIO(reply.body.decode(), newline="")
            _, *lines = csv.reader(text, strict=True)
            rows = [_row(line, select.variables) for line in lines]
        except (ValueError, csv.Error):
            raise self.cut_off() from None
        allowed = int(reply.headers.get("X-SPARQL-MaxRows", wanted))
        if allowed < 1:
            raise StoreError(f"{self.connection.url} allows no rows in a result.")
        return rows, len(rows) >= min(wanted, allowed) and start + len(rows) != select.limit


def _paged(select: Select, in_order: bool, offset: int, limit: int) -> str:
    """Wrap a query, since Virtuoso refuses OFFSET past 10,000 beside an ORDER BY.

    Each variable becomes three columns: its kind of term, its text, and a number's digits.
    """
    columns = " ".join(
        f'(IF(!BOUND(?{name}), "", IF(isBlank(?{name}), "bnode", IF(isIRI(?{name}), "uri", '
        f'IF(STRLEN(LANG(?{name})) > 0, CONCAT("@", LANG(?{name})), STR(DATATYPE(?{name})))))) '
        f"AS ?hfkg_kind{i}) ?{name} "
        f'(IF(isNumeric(?{name}), <bif:sprintf>("%.17g", ?{name}), "") AS ?hfkg_digits{i})'
        for i, name in enumerate(select.variables)
    )
    variables = " ".join(f"?{name}" for name in select.variables)
    order = f"{'' if select.is_ordered else 'ORDER BY'} {variables}" if in_order else ""
    return (
        f"{select.prologue} SELECT {columns} WHERE {{ {{ {select.body}\n{order} }} }} "
        f"OFFSET {offset} LIMIT {limit}"
    )


def _row(cells: list[str], variables: list[str]) -> Row:
    terms = zip(variables, cells[::3], cells[1::3], cells[2::3], strict=True)
    return {name: _term(kind, text, digits) for name, kind, text, digits in terms if kind or text}


def _term(kind: str, text: str, digits: str) -> dict[str, str]:
    """A term as SPARQL's JSON results write it."""
    if kind in ("uri", "bnode"):
        return {"type": kind, "value": text if kind == "uri" else text.rpartition("/")[2]}
    if kind.startswith("@"):
        return {"type": "literal", "value": text, "xml:lang": kind[1:]}
    if kind == _XSD + "double" and digits:
        text = repr(float(digits)).removesuffix(".0").replace("inf", "INF")
    elif kind == _XSD + "boolean":
        text = "true" if text in ("1", "true") else "false"
    datatype = _WKT if kind == _UNTOUCHED_WKT else kind or _XSD + "string"
    return {"type": "literal", "value": text, "datatype": datatype}
