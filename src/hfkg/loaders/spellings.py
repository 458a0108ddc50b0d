"""One spelling for each id of the plain tables, whichever file lost its zeros or its case."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from urllib.parse import unquote

from hfkg.errors import some
from hfkg.loaders import plain_loads, plain_network, usgs
from hfkg.loaders.reader import Table, Workbook, county_key, keyword
from hfkg.ontology.names import DATA, term

_KINDS = ("river", "land", "station", "county", "state", "region")
# In these columns, ids that differ at all are different things.
_DEFINING = {(plain_network.RIVERS, "river"), (plain_network.LAND, "land")}
_RIVER = re.compile(rf"<{DATA}(river)/([^>/]*)>".encode())
_OTHER = re.compile(
    rf'<{DATA}(\w+)/([^>/]*)> <{term("dcterms:identifier")}> "[^\n]*(?<! catchment)" '.encode()
)
_Spellings = defaultdict[tuple[str, str], list[str]]


def unify_ids(books: list[Workbook], stated: Callable[[], list[bytes]]) -> None:
    """Respell the books' ids as the `stated` triples have them, or as their own tables do."""
    columns = [
        (book, index, name, kinds, table.ids(name, blank=True).tolist())
        for book in books
        for index, table in enumerate(book.tables)
        for name, kinds in _id_columns(table)
    ]
    if not columns:
        return
    columns.sort(key=lambda c: ((c[0].tables[c[1]].layout, c[2]) not in _DEFINING, len(c[3])))
    known: _Spellings = defaultdict(list)
    for ntriples in stated():
        for kind, escaped in {*_RIVER.findall(ntriples), *_OTHER.findall(ntriples)}:
            text = unquote(escaped.decode())
            known[kind.decode(), _key(kind.decode(), text)].append(text)
    settled = set(known)
    for book, index, name, kinds, ids in columns:
        defines = (book.tables[index].layout, name) in _DEFINING
        if len(kinds) == 1:
            settled |= _learn(known, settled, kinds[0], ids, defines)
    for book, index, name, kinds, ids in columns:
        respelt = {}
        for text in filter(None, dict.fromkeys(ids)):
            found = {form for kind in kinds for form in known.get((kind, _key(kind, text)), ())}
            if len(found) == 1 and text not in found:
                respelt[text] = found.pop()
        if respelt:
            table = book.tables[index]
            book.tables[index] = table.with_column(name, [respelt.get(text, text) for text in ids])
            pairs = some([f"{old} as {new}" for old, new in respelt.items()], 3)
            book.notes.append(f"{table.where()}: read the {name} {pairs}, as it stands elsewhere.")


def _id_columns(table: Table) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each column of ids, with the kinds of thing that it may name."""
    if table.layout is plain_loads.TOTALS:
        yield "region", ("county", "state", "region")
    elif (
        table.layout is usgs.USGS_LOADS
        or "river" in table.layout.columns
        or (table.layout is plain_network.REGIONS)
    ):
        yield from ((kind, (kind,)) for kind in _KINDS if _has(table, kind))
        if _has(table, "downstream"):
            yield "downstream", ("river",)


def _has(table: Table, name: str) -> bool:
    return name in table.layout.columns and table.has(name)


def _key(kind: str, text: str) -> str:
    if text.isdigit():
        return text.lstrip("0") or "0"
    if kind == "county" and not any(map(str.isdigit, text)):
        return county_key(text)
    return keyword(text)


def _learn(
    known: _Spellings, settled: set[tuple[str, str]], kind: str, ids: list[str], defines: bool
) -> set[tuple[str, str]]:
    """Add a column's spellings. Returns the keys under which it defines several things."""
    own: _Spellings = defaultdict(list)
    for text in filter(None, dict.fromkeys(ids)):
        own[kind, _key(kind, text)].append(text)
    several = {key for key, texts in own.items() if defines and len(texts) > 1}
    for key, texts in own.items():
        if key in several:
            known[key] += texts
        elif key not in settled:
            # Zeros get lost and never gained. Otherwise the first spelling stays.
            forms = [*known[key], *texts]
            known[key] = [max(forms, key=len) if key[1].isdigit() else forms[0]]
    return several
