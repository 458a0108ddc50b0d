"""Rows that add up other rows, and would count their loads twice."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from hfkg.loaders.reader.cells import CellError, Cells, Mask, distinct, shown
from hfkg.loaders.reader.numbers import is_number, read_numbers
from hfkg.loaders.reader.spelling import fold

_LABEL = re.compile(
    r"(grand |sub-? ?|overall )?(totals?|sum)( (of|for|all) .*| \(.*\))?:?|.+ (sub)?total:?",
    re.IGNORECASE,
)
# Totals are often sums of figures that were rounded afterwards.
_TOLERANCE = 1e-3


def find_totals(columns: list[Cells], headers: list[str], kept: Mask, *, by_sum: bool) -> set[int]:
    """The rows that are labelled as a total and have no other text.

    With `by_sum`, also those that have other text and hold the sum of the rows that share it.
    """
    labels = _labels(columns, kept)
    totals = set()
    doubtful = defaultdict(list)
    for row, label in labels.items():
        cells = {i: column.item(row) for i, column in enumerate(columns) if i != label}
        keys = [
            i for i, cell in cells.items() if isinstance(cell, str) and cell and not is_number(cell)
        ]
        first = all(cells[i] == "" for i in range(label))
        if first and not keys:
            totals.add(row)
        elif by_sum:
            years = [i for i, cell in cells.items() if "year" in fold(headers[i]) and cell != ""]
            doubtful[tuple(sorted({*keys, *years}))].append(row)
    parts = kept.copy()
    parts[list(labels)] = False
    for shared, rows in doubtful.items():
        totals |= _sums(columns, parts, shared, rows)
    return totals


def _labels(columns: list[Cells], kept: Mask) -> dict[int, int]:
    """The rows with a label such as "Total", each with the first column that holds one."""
    found: dict[int, int] = {}
    seen: dict[str, list[int]] = defaultdict(list)
    for i, column in enumerate(columns):
        if column.dtype == object:
            codes, cells = distinct(column)
            marked = np.array([_is_label(cell) for cell in cells], bool)
            for row in map(int, np.flatnonzero(marked[codes] & kept)):
                found.setdefault(row, i)
            for cell in cells[marked]:
                seen[cell].append(i)
    # A river that is named Sum also stands downstream of another.
    return {
        row: i
        for row, i in found.items()
        if len(seen[columns[i][row]]) == 1 or fold(columns[i][row]) != "sum"
    }


def _is_label(cell: object) -> bool:
    if type(cell) is not str:
        return False
    lower = cell.lower()
    return ("total" in lower or "sum" in lower) and bool(_LABEL.fullmatch(cell))


def _sums(columns: list[Cells], parts: Mask, shared: tuple[int, ...], rows: list[int]) -> set[int]:
    """Those of some rows that hold, in any column, the sum of the parts that share their keys."""
    groups = np.zeros(len(parts), dtype=np.intp)
    for i in shared:
        codes, cells = distinct(columns[i])
        keys = pd.factorize(np.array([fold(shown(cell)) for cell in cells], dtype=object))[0]
        groups = pd.factorize(groups * len(cells) + keys[codes])[0]
    matches = np.zeros(len(rows), dtype=bool)
    for i, column in enumerate(columns):
        if i not in shared and (numbers := _numbers(column)) is not None:
            sums = np.bincount(groups, weights=np.where(parts, numbers, 0))[groups[rows]]
            matches |= (sums != 0) & np.isclose(numbers[rows], sums, rtol=_TOLERANCE, atol=0)
    return {row for row, match in zip(rows, matches, strict=True) if match}


def _numbers(column: Cells) -> Cells | None:
    codes, cells = distinct(column)
    figures = np.array([cell if is_number(cell) else "" for cell in cells.tolist()], dtype=object)
    try:
        return np.asarray(np.nan_to_num(read_numbers(figures, ",", dict))[codes])
    except CellError:
        return None
