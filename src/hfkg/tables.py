"""Typed tables: frozen dataclasses whose fields are columns of one length.

A column is an attribute, so mypy rejects a misspelt one. Its type says what it holds. Text is a
pandas Index, which cannot be changed and never aligns by label. The rest are NumPy arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any, Self, get_type_hints

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Each kind of column, with its dtype and the value that stands for "none".
Iris = Annotated[pd.Index, "str", ""]
Texts = Annotated[pd.Index, "str", ""]
Labels = Annotated[pd.Index, "category", ""]
"""IRIs or texts of which a column has few. It takes a byte for each row."""
Tuples = Annotated[pd.Index, "object", None]
Amounts = Annotated[NDArray[np.float64], "float64", np.nan]
"""In the unit of the row's operand, for one step."""
Numbers = Annotated[NDArray[np.float64], "float64", np.nan]
"""Without a unit, unless the table says otherwise."""
Positions = Annotated[NDArray[np.intp], "intp", -1]
"""Counted from 0, in another table or along a matrix."""
Flags = Annotated[NDArray[np.bool_], "bool", False]

_TEXT = pd.Index([], dtype="str").dtype
_LONG = 10_000


@dataclass(frozen=True, eq=False)
class Table:
    """The base of every table. One value in the place of a column is repeated in every row."""

    def __post_init__(self) -> None:
        lengths = {len(values) for values in vars(self).values() if not _is_single(values)}
        if len(lengths) != 1:
            raise ValueError(f"The columns of {type(self).__name__} have lengths {lengths}.")
        (count,) = lengths
        for name, (dtype, _) in self.columns().items():
            values = getattr(self, name)
            if dtype == "str" and _is_text_column(values):
                continue
            if dtype == "category" and isinstance(values, pd.CategoricalIndex) and not values.name:
                continue
            single = _is_single(values)
            values = [values] if single else values
            if dtype == "category":
                column = as_labels(values)
            elif dtype in ("str", "object"):
                column = pd.Index(values, dtype=dtype, tupleize_cols=False).rename(None)
            else:
                column = np.asarray(values, dtype=dtype)
            object.__setattr__(self, name, column[np.zeros(count, np.intp)] if single else column)

    @classmethod
    @cache
    def columns(cls) -> dict[str, tuple[str, object]]:
        """The dtype and the blank of each column."""
        hints = get_type_hints(cls, include_extras=True)
        return {name: hint.__metadata__[:2] for name, hint in hints.items()}

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: NDArray[Any] | slice) -> Self:
        """Some rows, by a mask, by positions or by a slice. They need no checking again."""
        if not isinstance(rows, slice):
            rows = np.asarray(rows)
            rows = _as_run(np.arange(len(self))[rows] if rows.dtype == bool else rows, len(self))
        some = object.__new__(type(self))
        vars(some).update({name: column[rows] for name, column in vars(self).items()})
        return some

    @classmethod
    def blank(cls, count: int = 0) -> Self:
        """Rows with nothing in them, to be filled by `dataclasses.replace`."""
        return cls._blank_row()[np.zeros(count, np.intp)]

    @classmethod
    @cache
    def _blank_row(cls) -> Self:
        return cls(**{name: [blank] for name, (_, blank) in cls.columns().items()})

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, complete: bool = True) -> Self:
        """The table's columns of a data frame. Unless `complete`, those it lacks are blank."""
        own = {name: frame[name] for name in cls.columns() if complete or name in frame}
        return replace(cls.blank(len(frame)), **own)

    @classmethod
    def concat(cls, tables: Sequence[Self]) -> Self:
        """The rows of several tables, in order."""
        parts = [vars(table) for table in tables or [cls.blank()]]
        return cls(**{name: joined([part[name] for part in parts]) for name in parts[0]})

    def take(self, positions: Positions) -> Self:
        """The rows at some positions, with a blank row for each -1."""
        taken, rows = object.__new__(type(self)), np.asarray(positions, dtype=np.intp)
        if (rows >= 0).all():
            return self[rows]
        for name, (_, blank) in self.columns().items():
            vars(taken)[name] = _taken(getattr(self, name), rows, blank)
        return taken

    def frame(self) -> pd.DataFrame:
        """The same columns as a data frame, for a join or a grouping within one function."""
        return pd.DataFrame(vars(self), copy=False)


def as_labels(texts: Any) -> pd.Index:
    """A column of labels. They sort as texts do."""
    if getattr(texts, "dtype", None) == "category":
        coded = getattr(texts, "array", texts)
        if coded.categories.dtype == _TEXT and coded.categories.is_monotonic_increasing:
            return pd.CategoricalIndex(coded, copy=False)
    codes, known = pd.factorize(pd.Index(texts, dtype="str"), sort=True)
    return labels_at(codes, known)


def labels_at(codes: Any, known: pd.Index) -> pd.Index:
    """The labels at some positions among sorted ones."""
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, known, validate=False), copy=False)


def positions(known: Any, wanted: Any) -> Positions:
    """Where each wanted text first stands among the known ones, or -1.

    `Index.get_indexer` would keep a Python object for each known text.
    """
    if getattr(wanted, "dtype", None) == "category":
        return np.asarray(positions(known, wanted.array.categories)[wanted.array.codes])
    if not (len(known) and len(wanted)):
        return np.full(len(wanted), -1, np.intp)
    known, wanted = (_arrow(each) for each in (known, wanted))
    if len(known) > 10 * len(wanted):
        few = np.flatnonzero(pc.is_in(known, wanted))
        return np.asarray(np.r_[few, -1][_index_in(known.take(few), wanted)])
    return _index_in(known, wanted)


def _index_in(known: pa.Array, wanted: pa.Array) -> Positions:
    return np.array(pc.index_in(wanted, known).fill_null(-1), dtype=np.intp)


def _arrow(texts: Any) -> pa.Array:
    return pa.array(pd.Index(texts, dtype="str"), pa.large_string())


def among(texts: Any, wanted: Any) -> Flags:
    """As `isin`, which takes the wanted texts one by one and is ten times slower for many."""
    return positions(wanted, texts) >= 0


def texts_at(texts: pd.Index, rows: Positions) -> pd.Index:
    """The texts or labels at some positions, and empty text for each -1."""
    return _taken(texts, rows, "")


def with_texts(texts: pd.Index, chosen: Flags, others: Any) -> pd.Index:
    """Some texts, with others in the chosen rows."""
    if not chosen.any():
        return texts
    rows = np.where(chosen, len(texts) + np.cumsum(chosen) - 1, np.arange(len(texts)))
    return texts.append(pd.Index(others, dtype="str"))[rows]


def filled(labels: pd.Index, otherwise: pd.Index) -> pd.Index:
    """Some labels, with others in the place of the empty ones."""
    return joined([labels, otherwise])[np.arange(len(labels)) + len(labels) * (labels == "")]


def _as_run(rows: Positions, count: int) -> Positions | slice:
    """A long run of neighbouring rows is taken as a slice, which copies nothing."""
    is_run = len(rows) > _LONG and 0 <= rows[0] <= rows[-1] < count and (np.diff(rows) == 1).all()
    return slice(rows[0], rows[-1] + 1) if is_run else rows


def _taken(column: Any, rows: Positions, blank: object) -> Any:
    if isinstance(column, pd.CategoricalIndex):
        if blank not in column.categories:
            column = column.set_categories(column.categories.insert(0, blank))
        return labels_at(np.append(column.codes, np.int8(0))[rows], column.categories)
    if isinstance(column, pd.Index) and column.dtype != object:
        return pd.Index(column.array.take(rows, allow_fill=True, fill_value=blank), copy=False)
    taken = np.append(np.asarray(column), np.array([blank], dtype=column.dtype))[rows]
    return pd.Index(taken, dtype=object, tupleize_cols=False) if column.dtype == object else taken


def _is_text_column(values: object) -> bool:
    return isinstance(values, pd.Index) and values.name is None and values.dtype == _TEXT


def _is_single(values: object) -> bool:
    return isinstance(values, str) or not hasattr(values, "__len__")


def joined(columns: Sequence[Any]) -> Any:
    """Columns of one kind, end to end."""
    first, *rest = columns
    if isinstance(first, pd.CategoricalIndex):
        return pd.CategoricalIndex(pd.api.types.union_categoricals(columns, sort_categories=True))
    return first.append(rest) if isinstance(first, pd.Index) else np.concatenate(columns)
