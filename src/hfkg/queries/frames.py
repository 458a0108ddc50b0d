"""The answers of the package's own queries, as data frames."""

import re
from bisect import bisect_left
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hfkg.ontology.names import NameLookup
from hfkg.queries.catalogue import read_query
from hfkg.queries.text import with_prefixes
from hfkg.store.base import View
from hfkg.tables import Table, labels_at, positions

Typed = TypeVar("Typed", bound=Table)
_TEXT = pa.large_string()

# Fewer names than this are quicker in a dictionary than in a sorted column.
_MANY_NAMES = 100_000


def select(
    view: View,
    path: str,
    numbers: str = "",
    flags: str = "",
    labels: str = "",
    *,
    raw: bool = False,
) -> pd.DataFrame:
    """Run a query file. Rows are distinct and sorted, so that no store's order shows in a result.

    Columns named in `numbers` are floats, NaN where unbound. Those in `flags` are booleans. The
    rest are text, empty where unbound, and those in `labels` are categorical. `raw` rows are in any
    order and may repeat, for a caller that numbers them first.
    """
    return select_text(view, read_query(path).text, numbers, flags, labels, raw=raw)


def select_text(
    view: View,
    query: str,
    numbers: str = "",
    flags: str = "",
    labels: str = "",
    *,
    raw: bool = False,
) -> pd.DataFrame:
    """As `select`, for the text of a query."""
    table, columns, known = view.table(query), {}, {}
    for name in table.column_names:
        texts, table = table[name], table.drop_columns(name)
        if name in numbers.split():
            columns[name] = _converted(texts, _numbers)
        elif name in flags.split():
            columns[name] = _converted(texts, lambda own: pc.is_in(own, pa.array(["true", "1"])))
        elif name in labels.split():
            columns[name], known[name] = _coded(texts)
        else:
            columns[name] = _converted(texts, lambda own: own)
    if not raw and len(columns[name]) > 1:
        _sort_distinct(columns)
    found = {}
    for name, column in columns.items():
        if name in known:
            found[name] = labels_at(column.to_numpy(), known[name]).array
        else:
            found[name] = pd.array(column, "str") if column.type == _TEXT else np.array(column)
    return pd.DataFrame(found, copy=False)


def _converted(texts: pa.ChunkedArray, convert: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Each distinct text of a chunk is converted once."""
    chunks = [convert(chunk.dictionary).take(chunk.indices) for chunk in texts.chunks]
    return pa.concat_arrays(chunks or [convert(pa.array([], _TEXT))])


def _coded(texts: pa.ChunkedArray) -> tuple[pa.Array, pd.Index]:
    """The position of each text among the distinct ones in their order, and those."""
    known = pc.unique(pa.chunked_array([chunk.dictionary for chunk in texts.chunks], _TEXT)).sort()
    return _converted(texts, lambda own: pc.index_in(own, known)), pd.Index(pd.array(known, "str"))


def _sort_distinct(columns: dict[str, pa.Array]) -> None:
    """In place, so that only one column is ever held twice."""
    first, *others = columns
    order = pc.sort_indices(columns[first])
    leading = columns[first].take(order)
    repeats = _same_as_before(leading)
    if repeats.any():
        # The first column mostly decides, so only the rows that tie in it are compared further.
        order, tied = np.array(order), repeats | np.r_[repeats[1:], False]
        groups = {first: pa.array(np.cumsum(~repeats)[tied])}
        rest = pa.record_batch(groups | {n: _ranked(columns[n].take(order[tied])) for n in others})
        finer = np.array(pc.sort_indices(rest, [(name, "ascending") for name in columns]))
        order[tied] = order[tied][finer]
        repeats[tied] = np.all([_same_as_before(own.take(finer)) for own in rest.columns], axis=0)
        order, leading = pa.array(order[~repeats]), leading.filter(~repeats)
    columns[first] = leading
    for name in others:
        columns[name] = columns[name].take(order)


def _ranked(values: pa.Array) -> pa.Array:
    """Whole numbers in the order of the values, which are quicker to sort."""
    coded = values.dictionary_encode()
    return pc.rank(coded.dictionary, tiebreaker="dense").take(coded.indices)


def _same_as_before(values: pa.Array) -> np.ndarray:
    return np.asarray(np.r_[False, np.array(pc.equal(values[1:], values[:-1]), dtype=bool)])


def _numbers(texts: pa.Array) -> pa.Array:
    try:
        return pc.if_else(pc.equal(texts, ""), "nan", texts).cast(pa.float64())
    except pa.ArrowInvalid:
        # XSD allows a few spellings that Arrow does not, such as spaces around a number.
        return pa.array([float(text or "nan") for text in texts.to_pylist()], pa.float64())


def select_table(view: View, path: str, table: type[Typed]) -> Typed:
    """Run a query file for a typed table. `?spreadOrder` fills `spread_order`; others are blank."""
    variables = re.findall(r"\?(\w+)", read_query(path).text.partition("WHERE")[0])
    columns = {name: re.sub("([A-Z])", r"_\1", name).lower() for name in variables}
    dtypes = {name: table.columns().get(own, ("str",))[0] for name, own in columns.items()}
    numbers, flags = (" ".join(n for n in dtypes if dtypes[n] == t) for t in ("float64", "bool"))
    found = select(view, path, numbers, flags).rename(columns=columns)
    return table.from_frame(found, complete=False)


class Names(NameLookup):
    """The names of all that a view holds."""

    def __init__(self, view: View) -> None:
        found = select(view, "facts/names", "rank")
        found = found[found.thing != found.thing.shift()]
        self._things, self._texts = pd.Index(found.thing), pd.Index(found.name)
        self._is_long = len(found) > _MANY_NAMES
        pairs = () if self._is_long else zip(found.thing.tolist(), found.name.tolist(), strict=True)
        super().__init__(dict(pairs))

    def __call__(self, iri: str) -> str:
        if self._is_long and iri not in self._names:
            at = bisect_left(self._things, iri)
            self._names[iri] = self._texts[at] if iri in self._things[at : at + 1].tolist() else ""
        return super().__call__(iri)

    def of(self, iris: "pd.Series | pd.Index") -> "pd.Series | pd.Index":
        """The names of a column of IRIs."""
        if self._is_long:
            at = positions(self._things, iris.unique())
            at = at[at >= 0]
            self._names |= zip(self._things[at].tolist(), self._texts[at].tolist(), strict=True)
        return super().of(iris)


def is_calibrated(view: View) -> bool:
    """Whether the run in the view has factors, and so intervals."""
    return bool(view.ask(with_prefixes('ASK { ?run est:method/est:weighting "factors" }')))
