"""A whole and exact result from Virtuoso, whose answers are short and whose CSV is inexact."""

import csv
import io
import re
from array import array
from collections.abc import Callable

import pyoxigraph as ox

from hfkg.ontology.names import PREFIXES, term
from hfkg.store.server.query_text import Select

PAGE = 10_000
WKT = term("geo:wktLiteral")
UNTOUCHED_WKT = "urn:hfkg:store:wktLiteral"

Row = tuple[str, ...]
# From a query and its columns to its rows, and the most that the server allows.
Fetch = Callable[[str, list[str]], tuple[list[list[str]], int]]

_XSD = PREFIXES["xsd"]
# What may be a rounded number, a boolean or a blank node.
_DOUBTFUL = re.compile(r"[-+]?(?:[\d.][\d.e+-]*|inf\w*|nan)|nodeID:.*", re.IGNORECASE)


class Pages:
    """The rows of one query, a page at a time.

    A variable that is `typed` comes as three columns: its text, its kind of term, and a number's
    digits. Those cost the server more than the query, so CSV asks for them only where in doubt.
    """

    def __init__(self, select: Select, fetch: Fetch, format: ox.QueryResultsFormat) -> None:
        self._select, self._fetch = select, fetch
        self._is_csv = format == ox.QueryResultsFormat.CSV
        self._typed = set() if self._is_csv else set(select.variables)

    def result(self) -> bytes:
        """Every row, as SPARQL's CSV or TSV."""
        names = self._select.variables
        rows = self._rows(in_order=self._select.is_ordered)
        if not self._is_csv:
            header = tuple(f"?{name}" for name in names)
            return "".join("\t".join(row) + "\n" for row in (header, *rows)).encode()
        text = io.StringIO()
        csv.writer(text).writerows([names, *rows])
        return text.getvalue().encode()

    def _rows(self, *, in_order: bool) -> list[Row]:
        rows: list[Row] = []
        distinct: set[Row] = set()
        limit = self._select.limit
        while wanted := PAGE if limit is None else min(PAGE, limit - len(rows)):
            page, allowed = self._page(in_order, self._select.offset + len(rows), wanted)
            is_last = len(page) < min(wanted, allowed)
            if not in_order and (rows or not is_last):
                # Unsorted pages may overlap, and miss as many rows. If none repeats, they did not.
                distinct.update(page)
                if len(distinct) < len(rows) + len(page):
                    return self._rows(in_order=True)
            rows += page
            if is_last:
                break
        return rows

    def _page(self, in_order: bool, offset: int, limit: int) -> tuple[list[Row], int]:
        select = self._select
        variables = " ".join(f"?{name}" for name in select.variables)
        order = f"{'' if select.is_ordered else 'ORDER BY'} {variables}" if in_order else ""
        while True:
            extra = {k: v for name in sorted(self._typed) for k, v in _type_columns(name).items()}
            computed = " ".join(f"({value} AS ?{name})" for name, value in extra.items())
            names = [*select.variables, *extra]
            # Wrapped, since Virtuoso refuses an OFFSET past 10,000 beside an ORDER BY.
            lines, allowed = self._fetch(
                f"{select.prologue} SELECT {variables} {computed} "
                f"WHERE {{ {{ {select.body}\n{order} }} }} OFFSET {offset} LIMIT {limit}",
                names,
            )
            columns = {name: [line[i] for line in lines] for i, name in enumerate(names)}
            plain = set(select.variables) - self._typed
            doubtful = {name for name in plain if any(map(_DOUBTFUL.fullmatch, set(columns[name])))}
            if not doubtful:
                break
            self._typed |= doubtful
        for name in self._typed:
            kinds, digits = (columns[column] for column in _type_columns(name))
            columns[name] = list(map(self._cell, columns[name], kinds, digits))
        return list(zip(*(columns[name] for name in select.variables), strict=True)), allowed

    def _cell(self, text: str, kind: str, digits: str) -> str:
        if not (kind or text):
            return ""
        if kind == "bnode":
            return "_:" + text.rpartition("/")[2]
        text = _exact(text, kind.removeprefix(_XSD), digits)
        if self._is_csv:
            return text
        if kind == "uri":
            return f"<{text}>"
        if kind.startswith("@"):
            return f"{ox.Literal(text)}{kind}"
        datatype = WKT if kind == UNTOUCHED_WKT else kind or _XSD + "string"
        return f"{ox.Literal(text)}^^<{datatype}>"


def _type_columns(name: str) -> dict[str, str]:
    return {
        f"hfkg_kind_{name}": (
            f'IF(!BOUND(?{name}), "", IF(isBlank(?{name}), "bnode", IF(isIRI(?{name}), "uri", '
            f'IF(STRLEN(LANG(?{name})) > 0, CONCAT("@", LANG(?{name})), STR(DATATYPE(?{name}))))))'
        ),
        f"hfkg_digits_{name}": f'IF(isNumeric(?{name}), <bif:sprintf>("%.17g", ?{name}), "")',
    }


def _exact(text: str, datatype: str, digits: str) -> str:
    if datatype == "boolean":
        return "true" if text in ("1", "true") else "false"
    if datatype not in ("double", "float") or not digits:
        return text
    number = float(digits)
    if datatype == "float":
        # The shortest decimal that is this single-precision number, which the user wrote.
        roundings = (float(f"{number:.{places}g}") for places in range(1, 10))
        number = next((short for short in roundings if array("f", [short])[0] == number), number)
    return repr(number).removesuffix(".0").replace("inf", "INF").replace("nan", "NaN")
