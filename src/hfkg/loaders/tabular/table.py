"""A table's rows, read column by column as text, ids or numbers."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hfkg.errors import InputError
from hfkg.loaders.tabular.cells import (
    ERROR_VALUES,
    CellError,
    Cells,
    Mask,
    Merged,
    Unreadable,
    distinct,
    shown,
)
from hfkg.loaders.tabular.layouts import Layout, Told
from hfkg.loaders.tabular.numbers import (
    are_plain_numbers,
    decimal_marks,
    is_number,
    is_percentage,
    read_numbers,
    split_unit,
)
from hfkg.loaders.tabular.units import split_header
from hfkg.shapes.findings import citation
from hfkg.spelling import fold

if TYPE_CHECKING:
    from hfkg.gis.layer import Geometries, Layer

# Digits, perhaps guarded against Excel as '007 or ="007", perhaps with a needless ".0".
_DIGITS = re.compile(r"""(?:'|=")?(-?\d+)(?:[.,]00?)?"?""", re.ASCII)
_ROUNDED = re.compile(r"(\d(?:[.,]\d+)?)E\+\d{1,3}", re.IGNORECASE)
# A format for numbers that was put on the whole sheet reaches its ids and years too.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([,. ])\d{3})+", re.ASCII)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The data rows of one sheet. A column is named as in the layout, or by its header.

    `doubts` gathers a warning for each column of numbers that could be read in another way.
    `set_unit` is the unit of masses that name none.
    """

    layout: Layout
    path: Path
    sheet: str | None
    headers: list[str]
    rows: NDArray[np.int64]
    _columns: list[Cells]
    _kept: NDArray[np.intp]
    _separator: str | None
    doubts: dict[int, str] = field(default_factory=dict)
    layer: "Layer | None" = None
    set_unit: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<{self.layout.name} table of {len(self):,} rows in {self.where()}>"

    @property
    def unused_headers(self) -> list[str]:
        """The headers that match no column of the layout."""
        used = {i for positions in self._located.values() for i in positions}
        taken = {getattr(header, "less", "") for header in self.headers}
        return [h for i, h in enumerate(self.headers) if i not in used and h not in {"", *taken}]

    def headers_of(self, name: str) -> list[str]:
        """The headers that match a column's pattern."""
        return [self.headers[position] for position in self._positions(name)]

    def unit_in_header(self, name: str) -> str:
        """The unit that a column's header states after its name."""
        column, header = self.layout.columns.get(name), self.header_of(name)
        if column is None:
            return next((unit for _, unit in split_header(header) if header[-1] in ")]"), "")
        return column.unit_in(header) if column.measured else ""

    def usual_unit(self, name: str) -> str:
        """The unit that goes with a column's header, though it does not show it."""
        column, header = self.layout.columns[name], self.header_of(name)
        stems = [fold(header), *(stem for stem, _ in split_header(header))]
        return next((column.units[stem] for stem in stems if stem in column.units), "")

    def geometries(self) -> "Geometries":
        """The geometry of each row of a layer, in longitude and latitude."""
        assert self.layer is not None
        return self.layer.lonlat()[self._kept]

    def header_of(self, name: str) -> str:
        """A column's header as the file has it, or "" if there is no such column."""
        position = self._position(name)
        return "" if position is None else self.headers[position]

    def has(self, name: str) -> bool:
        """Whether the table has a column."""
        return bool(self._positions(name))

    def matching(self, name: str) -> list[tuple[str, re.Match[str]]]:
        """The headers that match a column's pattern, each with its match."""
        pattern = self.layout.columns[name].pattern
        assert pattern, f"{name} has no pattern"
        return [(header, match) for header in self.headers if (match := pattern(header))]

    def text(self, name: str, *, blank: bool = False, then: Callable[[str], str] = str) -> Cells:
        """A column as tidy text, with `then` applied once to each distinct text.

        A blank cell is an error, or with `blank` the empty string.
        """
        return self._strings(name, lambda cell: (text := _text(cell)) and then(text), blank)

    def ids(self, name: str, *, width: int = 0, blank: bool = False) -> Cells:
        """A column as ids: 24013.0 is "24013", and digits are padded with zeros to `width`."""
        position = self._position(name)
        if position is not None and not width and _are_plain_ids(self._columns[position]):
            ids = self._columns[position][self._kept]
            self._refuse_blanks(position, (ids == "") & (not blank))
        else:
            ids = self._strings(name, partial(_id, width=width), blank)
        column = self.layout.columns.get(name)
        if column and (digits := column.digits.get(fold(self.header_of(name)))):
            ids[:] = [f"0{i}" if len(i) == digits - 1 and i.isdigit() else i for i in ids]
        return ids

    def numbers(
        self, name: str, *, blank: bool = False, percent: bool = False
    ) -> NDArray[np.float64]:
        """A column as finite numbers. A blank or NA is an error, or with `blank` NaN.

        So is a percentage, or with `percent` a share of 1. `quantities` reads figures with units.
        """
        position = self._position(name)
        if position is None:
            return np.full(len(self), np.nan)
        column = self._columns[position]
        if column.dtype != object and np.isfinite(column).all():
            return column[self._kept]

        def doubt(text: str) -> None:
            self.doubts[position] = (
                f"{self.where()}: in {self.headers[position]}, {text} is read as "
                f"{text.replace(',', '')}. If the comma is a decimal mark, write a point instead "
                "and load the file again."
            )

        def read(cells: Cells) -> Sequence[float]:
            if not percent and (cell := next(filter(is_percentage, cells), None)):
                raise CellError(cell, f"is {shown(cell)}, where a percentage has no meaning")
            return read_numbers(cells, self._separator, self._decimal_marks, doubt)

        numbers = self._convert(position, read, float)
        if not blank:
            self._refuse_blanks(position, np.isnan(numbers))
        return numbers

    def take(self, mask: ArrayLike) -> "Table":
        """The table of some rows, chosen by a mask or by their positions."""
        chosen = np.asarray(mask) if np.size(mask) else np.zeros(0, dtype=int)
        return replace(self, rows=self.rows[chosen], _kept=self._kept[chosen])

    def with_column(self, name: str, texts: Sequence[str]) -> "Table":
        """The table with other texts in one of its columns."""
        (position,), columns = self._positions(name), list(self._columns)
        columns[position] = columns[position].astype(object)
        columns[position][self._kept] = texts
        return replace(self, _columns=columns)

    def with_told(self, name: str, cells: ArrayLike, header: str) -> "Table":
        """The table with these cells as one of its columns, in place of any that it had."""
        column = np.full(len(self._columns[0]), "", dtype=object)
        column[self._kept] = cells
        replaced = self._positions(name)
        kept = [i for i, own in enumerate(self.headers) if i not in replaced and own != header]
        headers = [*(self.headers[i] for i in kept), Told(header, name)]
        return replace(self, headers=headers, _columns=[*(self._columns[i] for i in kept), column])

    def without_units(self, name: str) -> tuple["Table", Cells]:
        """The table with the bare numbers in a column, and the unit that each cell had."""
        position, none = self._position(name), np.full(len(self), "", dtype=object)
        if position is None or self._columns[position].dtype != object:
            return self, none
        codes, cells = distinct(self._columns[position])
        if are_plain_numbers(cells):
            return self, none
        pairs = np.array([split_unit(cell) for cell in cells], dtype=object).reshape(-1, 2)
        if not pairs[:, 1].any():
            return self, none
        columns = list(self._columns)
        columns[position] = pairs[codes, 0]
        return replace(self, _columns=columns), pairs[codes[self._kept], 1]

    def where(self, i: int | np.integer[Any] | None = None) -> str:
        """The place of the table, or of its i-th row, for a message."""
        return citation(self.path.name, self.sheet, None if i is None else self.rows[i])

    def error(self, i: int | np.integer[Any] | None, message: str) -> InputError:
        """An error about the i-th row."""
        return InputError(f"{self.where(i)}: {message}")

    @cached_property
    def _located(self) -> dict[str, list[int]]:
        return self.layout.locate(self.headers)

    def _positions(self, name: str) -> list[int]:
        if name in self.layout.columns:
            return self._located[name]
        return [i for i, header in enumerate(self.headers) if header == name]

    def _position(self, name: str) -> int | None:
        positions = self._positions(name)
        if len(positions) > 1:
            raise self.error(None, f"{len(positions)} columns are named {name}. Rename them.")
        if not positions and name not in self.layout.columns:
            raise self.error(None, f"no column is named {name}. It has {', '.join(self.headers)}.")
        return positions[0] if positions else None

    def _strings(self, name: str, read: Callable[[object], str], blank: bool) -> Cells:
        position = self._position(name)
        if position is None:
            return np.full(len(self), "", dtype=object)
        strings = self._convert(position, lambda cells: [read(cell) for cell in cells], object)
        if not blank:
            self._refuse_blanks(position, strings == "")
        return strings

    def _convert(
        self, position: int, read: Callable[[Cells], Sequence[object]], dtype: type
    ) -> NDArray[Any]:
        """Read each distinct cell once."""
        codes, cells = distinct(self._columns[position][self._kept])
        cells = cells.astype(object)
        try:
            return np.array(read(cells), dtype=dtype)[codes]
        except CellError as error:
            code = next(i for i, cell in enumerate(cells) if cell is error.cell)
            row = np.argmax(codes == code)
            raise self.error(row, f"{self.headers[position]} {error}.") from None

    def _refuse_blanks(self, position: int, blanks: Mask) -> None:
        if count := int(blanks.sum()):
            others = f", here and in {count - 1:,} more" if count > 1 else ""
            raise self.error(blanks.argmax(), f"{self.headers[position]} has no value{others}.")

    def _decimal_marks(self) -> dict[str, str]:
        """The marks proved by the columns that are mostly numbers, in all rows of the sheet."""
        marks: dict[str, str] = {}
        for column in self._columns:
            if column.dtype == object:
                cells = [cell for cell in distinct(column)[1] if cell != ""]
                if 2 * sum(map(is_number, cells[:1000])) >= len(cells[:1000]):
                    marks |= decimal_marks(cells)
        return marks


def _text(cell: object) -> str:
    value = cell.value if isinstance(cell, Merged) else cell
    if isinstance(value, Unreadable):
        raise CellError(cell, value.reason)
    if value in ERROR_VALUES:
        raise CellError(cell, f"holds the error {value}")
    return shown(value)


def _are_plain_ids(column: Cells) -> bool:
    """Whether all are blank or of letters and digits. Most are, and a nation has millions."""
    try:
        return "".join(column.tolist()).isalnum()
    except TypeError:
        return False


def _id(cell: object, width: int) -> str:
    if type(cell) is str and cell.isalnum():
        return cell.zfill(width) if cell.isdigit() else cell
    text = _text(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise CellError(
            cell, f"is the date or time {text}; format the column as text and retype it"
        )
    if (rounded := _ROUNDED.fullmatch(text)) or (isinstance(cell, float) and abs(cell) >= 1e15):
        whole = f"{Decimal(text.replace(',', '.')):f}" if len(text) < 24 and rounded else ""
        # R writes an exponent, with a small e, only where that is shorter and loses nothing.
        by_r = "e" in text and len(text) < len(whole)
        has_all_digits = rounded and len(rounded[1]) - 1 == len(whole)
        if not (isinstance(cell, str) and whole.isdigit() and (by_r or has_all_digits)):
            raise CellError(
                cell,
                f"is {text}, an id that may have lost digits; format the column as text and "
                "retype it",
            )
        text = whole
    # 1.234 may well be an id, unless the column holds codes of digits alone.
    if (grouped := _GROUPED.fullmatch(text)) and (width or grouped[1] == ","):
        text = text.replace(grouped[1], "")
    digits = _DIGITS.fullmatch(text)
    return digits[1].zfill(width) if digits else text
