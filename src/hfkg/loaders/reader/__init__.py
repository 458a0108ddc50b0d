"""The one reader of tables, in text files and spreadsheets as people save them."""

from hfkg.loaders.reader.formats import SIDE_FILES, is_table
from hfkg.loaders.reader.layouts import Column, Layout, NearMiss
from hfkg.loaders.reader.table import Table
from hfkg.loaders.reader.workbook import Workbook, read_workbook

__all__ = [
    "SIDE_FILES",
    "Column",
    "Layout",
    "NearMiss",
    "Table",
    "Workbook",
    "is_table",
    "read_workbook",
]
