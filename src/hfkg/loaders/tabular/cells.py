"""A sheet's cells as a file gives them, before any of them has a meaning."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.shapes.findings import citation
from hfkg.spelling import tidy

if TYPE_CHECKING:
    from hfkg.gis.layer import Layer

Cells = NDArray[Any]
Mask = NDArray[np.bool_]

# A header is looked for in this many rows that are not blank.
TOP_ROWS = 100

ERROR_VALUES = frozenset(
    ["#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!", "#CALC!"]
)


@dataclass(frozen=True)
class Unreadable:
    """A cell that looks blank or zero to a parser, but is neither."""

    reason: str


@dataclass(frozen=True)
class Merged:
    """A cell that shares the value of the cell above it."""

    value: object


@dataclass(frozen=True)
class Percent:
    """A number that a spreadsheet shows as a percentage: 0.1 for 10%."""

    value: float


class CellError(Exception):
    """A cell cannot be read. `cell` lets the table find the row."""

    def __init__(self, cell: object, reason: str) -> None:
        super().__init__(reason)
        self.cell = cell


@dataclass(frozen=True)
class Grid:
    """All cells of a sheet, from its first row. A blank cell is the empty string.

    A text file also has each row's count of fields, and may stop in the middle of a line.
    """

    cells: Cells
    widths: NDArray[np.int64] | None = None
    ends_mid_line: bool = False


def no_grid() -> Grid:
    """The grid of a layer, whose cells are read column by column."""
    return Grid(np.empty((0, 0), dtype=object))


@dataclass(frozen=True)
class Sheet:
    """The top rows of a sheet, as text by position, and the means to read the whole."""

    path: Path
    name: str | None
    top: dict[int, list[str]]
    grid: Callable[[], Grid]
    separator: str | None = None
    notes: tuple[str, ...] = ()
    layer: "Layer | None" = None

    @property
    def place(self) -> str:
        """The file and the sheet, for a message."""
        return citation(self.path.name, self.name)


def shown(cell: object) -> str:
    """A cell as a person would type it."""
    match cell:
        case str():
            return tidy(cell)
        case bool():
            return str(cell).upper()
        case float():
            return repr(float(cell)).removesuffix(".0")
        case Merged():
            return shown(cell.value)
        case Percent():
            return f"{100 * cell.value:.15g}%"
        case Unreadable():
            return "#N/A"
        case datetime.date():
            return cell.isoformat()
    return str(cell)


def distinct(column: Cells) -> tuple[NDArray[np.intp], Cells]:
    """Each cell's position among the column's distinct cells, and those cells."""
    codes, cells = pd.factorize(column)
    # pandas gives NaN no position, and takes True for 1 and False for 0.
    hides_booleans = column.dtype == object and not {0, 1}.isdisjoint(cells)
    if (codes < 0).any() or (hides_booleans and bool in set(map(type, column))):
        return np.arange(len(column)), column
    return codes, cells


def compact(column: Cells) -> Cells:
    """A column in little memory: floats unboxed, and each text tidied and held once."""
    column = np.ascontiguousarray(column)
    if pd.api.types.infer_dtype(column, skipna=False) == "floating":
        return column.astype(float)
    codes, cells = distinct(column)
    tidied = [tidy(cell) if type(cell) is str else cell for cell in cells]
    return np.array(tidied, dtype=object)[codes]


def filled(column: Cells) -> Mask:
    """Which cells of a compacted column are not blank."""
    return np.asarray(column != "") if column.dtype == object else np.ones(len(column), dtype=bool)
