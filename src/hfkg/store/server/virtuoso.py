"""Where Virtuoso departs from the standards.

It stops at 10,000 rows and at its time limit with status 200, prints six digits of a double, prints
booleans as numbers, and rewrites or refuses geometries.
"""

import json
from typing import Any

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
        bindings = [_mended(row, select.variables) for row in rows]
        result = {"head": {"vars": select.variables}, "results": {"bindings": bindings}}
        return json.dumps(result).encode()

    def _page(
        self, select: Select, graph: str, start: int, *, in_order: bool
    ) -> tuple[list[Row], bool]:
        """Some rows, and whether more may follow."""
        wanted = _PAGE if select.limit is None else min(_PAGE, select.limit - start)
        if not wanted:
            return [], False
        reply = self.request(_paged(select, in_order, select.offset + start, wanted), graph)
        if "X-SQL-State" in reply.headers:
            raise self.cut_off()
        try:
            rows: Any = json.loads(reply.body, strict=False)["results"]["bindings"]
        except (ValueError, KeyError):
            raise self.cut_off() from None
        allowed = int(reply.headers.get("X-SPARQL-MaxRows", wanted))
        if allowed < 1:
            raise StoreError(f"{self.connection.url} allows no rows in a result.")
        return rows, len(rows) >= min(wanted, allowed) and start + len(rows) != select.limit


def _paged(select: Select, in_order: bool, offset: int, limit: int) -> str:
    """Wrap a query, since Virtuoso refuses OFFSET past 10,000 beside an ORDER BY."""
    variables = " ".join(f"?{name}" for name in select.variables)
    digits = " ".join(
        f'(IF(isNumeric(?{name}), <bif:sprintf>("%.17g", ?{name}), ?hfkg_none) AS ?hfkg_{i})'
        for i, name in enumerate(select.variables)
    )
    order = f"{'' if select.is_ordered else 'ORDER BY'} {variables}" if in_order else ""
    return (
        f"{select.prologue} SELECT {variables} {digits} WHERE {{ {{ {select.body}\n{order} }} }} "
        f"OFFSET {offset} LIMIT {limit}"
    )


def _mended(row: Row, variables: list[str]) -> Row:
    mended = {}
    for i, name in enumerate(variables):
        if (term := row.get(name)) is None:
            continue
        datatype = term.get("datatype")
        if datatype == _XSD + "double" and (digits := row.get(f"hfkg_{i}")):
            term["value"] = repr(float(digits["value"])).removesuffix(".0").replace("inf", "INF")
        elif datatype == _XSD + "boolean":
            term["value"] = "true" if term["value"] in ("1", "true") else "false"
        elif datatype == _UNTOUCHED_WKT:
            term["datatype"] = _WKT
        elif term["type"] == "bnode":
            term["value"] = term["value"].rpartition("/")[2]
        mended[name] = term
    return mended
