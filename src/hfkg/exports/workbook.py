"""A table as an Excel workbook, in which text is always text."""

import io
from math import isinf
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from hfkg.errors import UsageError

_ROWS = 1_048_576
_CHARACTERS = 32_767


def write_workbook(table: pd.DataFrame, path: Path) -> None:
    """Write one sheet with a frozen, filtered header. What Excel would cut off is refused."""
    if len(table) >= _ROWS:
        raise UsageError(
            f"The table has {len(table):,} rows, and a sheet holds {_ROWS - 1:,}. "
            "Write it as CSV or Parquet."
        )
    # XlsxWriter reports a full disk in its own way, and leaves its temporary files behind.
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet("hfkg"), book.add_format({"bold": True})
        for column, name in enumerate(table.columns):
            sheet.write_string(0, column, name, bold)
            sheet.set_column(column, column, max(len(name) + 4, 16))
            for row, value in enumerate(table[name].tolist(), start=1):
                if isinstance(value, str) and len(value) > _CHARACTERS:
                    raise UsageError(
                        f"Row {row:,} of {name} is longer than a cell's {_CHARACTERS:,} "
                        "characters. Write the table as CSV or Parquet."
                    )
                _write_cell(sheet, row, column, value)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    path.write_bytes(content.getbuffer())


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if pd.isna(value) or value == "":
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif not isinstance(value, str) and not isinf(value):
        sheet.write_number(row, column, value)
    elif str(value).startswith("<r>"):
        # XlsxWriter copies such text into the file as XML, unless it comes in pieces.
        sheet.write_rich_string(row, column, "<", "r", value[2:])
    else:
        sheet.write_string(row, column, str(value))
