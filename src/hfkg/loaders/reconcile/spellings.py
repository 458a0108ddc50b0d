"""One spelling for each id of the plain tables, whichever file lost its zeros or its case."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote

from hfkg.errors import some
from hfkg.loaders.tabular import Table, Workbook
from hfkg.ontology.names import DATA, term
from hfkg.packed import Packed
from hfkg.spelling import county_key, keyword, state_code

_RIVER = re.compile(rf"<{DATA}(river)/([^>/]*)>".encode())
_OTHER = re.compile(
    rf'<{DATA}(\w+)/([^>/]*)> <{term("dcterms:identifier")}> "[^\n]*(?<! catchment)" '.encode()
)
_Spellings = defaultdict[tuple[str, str], list[str]]


class _Ids(NamedTuple):
    """The distinct ids in a column of a table."""

    table: Table
    name: str
    kinds: tuple[str, ...]
    texts: list[str]
    defines: bool


def unify_ids(books: list[Workbook], stated: Callable[[], list[Packed]]) -> list[Workbook]:
    """The books, with ids spelt as the `stated` triples have them, or as their own tables do."""
    columns = [column for book in books for table in book.tables for column in _id_columns(table)]
    if not columns:
        return books
    known: _Spellings = defaultdict(list)
    for lines in stated():
        patterns = (
            pattern.findall(block) for block in lines.blocks() for pattern in (_RIVER, _OTHER)
        )
        for kind, escaped in set(chain.from_iterable(patterns)):
            text = unquote(escaped.decode())
            known[kind.decode(), _key(kind.decode(), text)].append(text)
    settled = set(known)
    seen: defaultdict[str, set[str]] = defaultdict(set)
    for column in sorted(columns, key=lambda column: not column.defines):
        if len(column.kinds) == 1:
            # A spelling that is only used again changes nothing.
            new = [
                text for text in column.texts if column.defines or text not in seen[column.kinds[0]]
            ]
            seen[column.kinds[0]].update(new)
            learnt, several = _spellings_after(column._replace(texts=new), known, settled)
            known.update(learnt)
            settled |= several
    forms: defaultdict[str, set[str]] = defaultdict(set)
    for (kind, _), texts in known.items():
        forms[kind].update(texts)
    tables: dict[Table, Table] = {}
    notes = defaultdict(list)
    for table, name, kinds, texts, _ in columns:
        respelt = {}
        for text in (text for text in texts if text not in forms[kinds[0]]):
            found = {form for kind in kinds for form in known.get((kind, _key(kind, text)), ())}
            if len(found) == 1 and text not in found:
                respelt[text] = found.pop()
        if respelt:
            ids = [respelt.get(text, text) for text in table.ids(name, blank=True).tolist()]
            tables[table] = tables.get(table, table).with_column(name, ids)
            pairs = some([f"{old} as {new}" for old, new in respelt.items()], 3)
            notes[table].append(
                f"{table.where()}: read the {name} {pairs}, as it stands elsewhere."
            )
    return [
        replace(
            book,
            tables=[tables.get(table, table) for table in book.tables],
            notes=[*book.notes, *(note for table in book.tables for note in notes[table])],
        )
        for book in books
    ]


def _id_columns(table: Table) -> Iterator[_Ids]:
    for name, column in table.layout.columns.items():
        if column.ids_of and table.has(name):
            texts = list(filter(None, dict.fromkeys(table.ids(name, blank=True).tolist())))
            yield _Ids(table, name, column.ids_of, texts, column.defines)


def _key(kind: str, text: str) -> str:
    if kind == "station":
        text = re.sub(r"(?i)^usgs[-_ ]?(?=\d+$)", "", text)
    if text.isdigit():
        return text.lstrip("0") or "0"
    if kind == "county" and not any(map(str.isdigit, text)):
        return county_key(text)
    return keyword(state_code(text) if kind == "state" else text)


def _spellings_after(
    column: _Ids, known: _Spellings, settled: set[tuple[str, str]]
) -> tuple[_Spellings, set[tuple[str, str]]]:
    """The spellings that a column changes, and the keys under which it defines several things."""
    own: _Spellings = defaultdict(list)
    (kind,) = column.kinds
    for text in column.texts:
        own[kind, _key(kind, text)].append(text)
    several = {key for key, texts in own.items() if column.defines and len(texts) > 1}
    for key in list(own):
        forms = [*known.get(key, ()), *own.pop(key)]
        if key in several:
            own[key] = forms
        elif key not in settled:
            # Zeros get lost and never gained. Otherwise the first spelling stays.
            own[key] = [max(forms, key=len) if key[1].isdigit() else forms[0]]
    return own, several
