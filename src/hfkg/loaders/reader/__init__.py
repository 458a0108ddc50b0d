"""The one reader of tables, in text files and spreadsheets as people save them."""

from hfkg.loaders.reader.formats import is_table
from hfkg.loaders.reader.layouts import Column, Layout
from hfkg.loaders.reader.spelling import county_key, fold
from hfkg.loaders.reader.table import Table
from hfkg.loaders.reader.workbook import Workbook, read_workbook

__all__ = [
    "Column",
    "Layout",
    "Table",
    "Workbook",
    "county_key",
    "fold",
    "is_table",
    "read_workbook",
]
