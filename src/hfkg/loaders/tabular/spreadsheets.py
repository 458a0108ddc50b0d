"""Excel and OpenDocument workbooks, through calamine."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
)

from hfkg import limits
from hfkg.errors import InputError
from hfkg.loaders.tabular.cells import TOP_ROWS, Grid, Merged, Sheet, shown
from hfkg.loaders.tabular.file_types import Format
from hfkg.loaders.tabular.unreadable import Faults, find_unreadable
from hfkg.shapes.findings import citation

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ParseError),
    *(LookupError, ValueError, EOFError, OSError, RuntimeError),
)


def read_spreadsheet(path: Path, format: Format) -> Iterator[Sheet]:
    """The worksheets of a workbook, one at a time so that only one is in memory."""
    with _explained(path, format):
        faults = find_unreadable(path, format)
        # Given a path, calamine would trust the ending.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            for about in book.sheets_metadata:
                if about.typ == SheetTypeEnum.WorkSheet:
                    sheet = book.get_sheet_by_name(about.name)
                    grid = partial(_grid, sheet, faults.get(about.name, {}))
                    yield Sheet(path, about.name, _top(path, sheet), _explained(path, format)(grid))


@contextmanager
def _explained(path: Path, format: Format) -> Iterator[None]:
    try:
        yield
    except PasswordError as error:
        raise InputError(f"{path.name} has a password. Save a copy without one.") from error
    except OverflowError as error:
        raise InputError(
            f"{path.name} has a number that is formatted as a time, and is too large for one."
        ) from error
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        cause = "has a password, is damaged" if format == "xls" else "is damaged"
        raise InputError(
            f"{path.name} {cause} or is no workbook ({error}). Save or download it again."
        ) from error


def _top(path: Path, sheet: CalamineSheet) -> dict[int, list[str]]:
    if not (sheet.start and sheet.end):
        return {}
    limits.check_sheet(citation(path.name, sheet.name), sheet.end[0] + 1, sheet.end[1] + 1)
    # calamine starts at the first cell in use.
    first = sheet.to_python(nrows=10 * TOP_ROWS)
    above, margin = sheet.start[0], [""] * sheet.start[1]
    rows = ((i, [*margin, *map(shown, row)]) for i, row in enumerate(first, above))
    return dict(islice(((i, row) for i, row in rows if any(row)), TOP_ROWS))


def _grid(sheet: CalamineSheet, faults: Faults) -> Grid:
    rows = sheet.to_python(skip_empty_area=False)
    cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * len(rows[0]))
    cells = cells.reshape(len(rows), -1)
    if faults:
        lacking = np.maximum(np.max(list(faults), axis=0) + 1 - cells.shape, 0)
        cells = np.pad(cells, [(0, more) for more in lacking], constant_values="")
        for (row, column), fault in sorted(faults.items()):
            if fault:
                cells[row, column] = fault
            elif (above := cells[row - 1, column]) != "":
                cells[row, column] = above if isinstance(above, Merged) else Merged(above)
    height, width = cells.shape
    for (first, column), (last, _) in sheet.merged_cell_ranges or []:
        if first < min(last, height) and column < width and cells[first, column] != "":
            cells[first + 1 : last + 1, column] = Merged(cells[first, column])
    return Grid(cells)
