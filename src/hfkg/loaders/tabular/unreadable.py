"""Cells that calamine gives as blank or zero: errors, and formulas that were never calculated.

Also those that are formatted as percentages, which it gives as plain numbers.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.compute as pc

from hfkg import limits
from hfkg.errors import InputError
from hfkg.loaders.tabular.cells import Percent, Unreadable
from hfkg.loaders.tabular.file_types import Format
from hfkg.shapes.findings import citation

# None marks a cell that is merged with the one above, which calamine does not tell of .ods.
Fault = Unreadable | Percent | None
Faults = dict[tuple[int, int], Fault]

_UNCALCULATED = Unreadable(
    "is a formula that was never calculated; open the file in a spreadsheet program and save it"
)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_XLS_FORMULA = 6
_CHUNK = 1 << 22
_CELL = re.compile(rb"<((?:\w+:)?)c ([^>]*)(?<!/)>(.*?)</\1c>", re.DOTALL)
_REFERENCE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_SIGNS = 'f>|t="shared"|t="e"| r="[A-Z][A-Z]'


def find_unreadable(path: Path, format: Format) -> dict[str, Faults]:
    """Such cells by sheet, row and column. Also refuses a sheet too large to hand to calamine."""
    return {"xlsx": _in_xlsx, "ods": _in_ods, "xls": _in_xls}[format](path)


def _in_xls(path: Path) -> dict[str, Faults]:
    import xlrd

    content = path.read_bytes()
    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True
        )
        streams = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
        pending = _never_calculated(streams.get_named_stream("Workbook") or b"")
    except Exception as error:  # xlrd raises whatever a damaged byte leads it to.
        raise ValueError(error) from error
    found: dict[str, Faults] = {}
    formats = {
        key for key, form in book.format_map.items() if _shows_percent(form.format_str or "")
    }
    percents = {style.xf_index for style in book.xf_list if style.format_key in formats}
    for sheet in book.sheets():
        faults = found[sheet.name] = {}
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(
                zip(sheet.row_types(row), sheet.row_values(row), strict=True)
            ):
                if kind == xlrd.XL_CELL_ERROR:
                    faults[row, column] = _error(xlrd.error_text_from_code.get(value, ""))
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percents:
                    faults[row, column] = Percent(value)
                elif kind == xlrd.XL_CELL_TEXT and not value and (row, column) in pending:
                    faults[row, column] = _UNCALCULATED
    return found


def _shows_percent(number_format: str) -> bool:
    """A percent sign in quotation marks is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)


def _never_calculated(records: bytes) -> set[tuple[int, int]]:
    """The rows and columns of an .xls file's formulas, if empty text is the result of each one."""
    cells, start = set(), 0
    while start + 4 <= len(records):
        kind, length = struct.unpack_from("<HH", records, start)
        if kind == _XLS_FORMULA:
            row, column, _, result = struct.unpack_from("<HHH8s", records, start + 4)
            if (result[0], result[6:]) != (3, b"\xff\xff"):
                return set()
            cells.add((row, column))
        start += 4 + length
    return cells


def _in_ods(path: Path) -> dict[str, Faults]:
    found: dict[str, Faults] = {}
    faults: Faults = {}
    row = width = 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as xml:
        for _, element in ElementTree.iterparse(xml):
            if element.tag == f"{_TABLE}table-row":
                rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                row = rows.stop
                for columns, span, fault in _ods_cells(element):
                    width = max(width, columns.stop)
                    limits.check_sheet(path.name, rows.stop + span - 1, width)
                    below = range(rows.stop, rows.stop + span - 1)
                    faults |= dict.fromkeys(product(below, columns)) if below else {}
                    if fault:
                        faults |= dict.fromkeys(product(rows, columns), fault)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")] = faults
                faults, row, width = {}, 0, 0
    return found


def _ods_cells(row: ElementTree.Element) -> Iterator[tuple[range, int, Fault]]:
    """The columns of each cell that is not blank, the rows that it spans, and its fault."""
    columns = range(0)
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        columns = range(columns.stop, columns.stop + repeats)
        span = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
        kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
        if "error" in kinds:
            yield columns, span, _error("".join(cell.itertext()))
        elif "percentage" in kinds:
            yield columns, span, Percent(float(cell.get(f"{_OFFICE}value", "nan")))
        elif kinds:
            yield columns, span, None
        elif cell.get(f"{_TABLE}formula") and not len(cell):
            yield columns, span, _UNCALCULATED


def _error(value: str) -> Unreadable:
    return Unreadable(f"holds the error {value}")


def _in_xlsx(path: Path) -> dict[str, Faults]:
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        # Libraries that cannot calculate write 0 as each result, and set this flag.
        zeros_stand_in = any(
            setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.iterfind("{*}calcPr")
        )
        found, percents = {}, _percent_cells(archive)
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            name = sheet.attrib["name"]
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            member = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:]
            if member in archive.namelist():
                with archive.open(member) as xml:
                    found[name] = _scan(xml, citation(path.name, name), zeros_stand_in, percents)
        return found


def _percent_cells(archive: zipfile.ZipFile) -> re.Pattern[bytes] | None:
    """A pattern for the cells whose style shows a percentage, if any style does."""
    if "xl/styles.xml" not in archive.namelist():
        return None
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = {"9", "10"} | {
        f.get("numFmtId") for f in own if _shows_percent(f.get("formatCode", ""))
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    chosen = "|".join(str(i) for i, style in cell_styles if style.get("numFmtId") in formats)
    return re.compile(rf' s="(?:{chosen})"'.encode()) if chosen else None


def _scan(
    xml: IO[bytes], place: str, zeros_stand_in: bool, percents: re.Pattern[bytes] | None
) -> Faults:
    faults: Faults = {}
    width = 1
    signs = "|".join([_SIGNS, *([percents.pattern.decode()] if percents else [])])
    for chunk in _whole_rows(xml):
        # Most chunks have none of them, and Arrow finds that out while other threads run.
        if width == 1 and not pc.match_substring_regex(pa.array([chunk]), signs).true_count:
            continue
        # calamine allocates the whole rectangle, so one stray cell far away can end the process.
        if far := _FAR_COLUMN.findall(chunk):
            width = max(width, max(map(_column, set(far))) + 1)
        if width > 1 and (last := _last_row(chunk)):
            limits.check_sheet(place, last, width)
        if percents and percents.search(chunk):
            for _, attributes, content in _CELL.findall(chunk):
                is_number = not re.search(rb'\bt="[^n]', attributes) and percents.search(
                    b" " + attributes
                )
                value, reference = _VALUE.search(content), _REFERENCE.search(attributes)
                if is_number and value and reference:
                    faults[int(reference[2]) - 1, _column(reference[1])] = Percent(float(value[1]))
        if b"f>" in chunk or b't="shared"' in chunk or b't="e"' in chunk:
            faults.update(_faults(chunk, place, zeros_stand_in))
    return faults


def _whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while block := xml.read(_CHUNK):
        cut = block.rfind(b"row>") + 4
        if cut < 4:
            rest += block
        else:
            yield rest + block[:cut]
            rest = block[cut:]


def _last_row(chunk: bytes) -> int:
    """The number of the last row that holds a value, or 0."""
    value = max(chunk.rfind(b"v>"), chunk.rfind(b"is>"))
    reference = _REFERENCE.search(chunk, max(chunk.rfind(b' r="', 0, max(value, 0)), 0))
    return int(reference[2]) if reference and value >= 0 else 0


def _faults(
    chunk: bytes, place: str, zeros_stand_in: bool
) -> Iterator[tuple[tuple[int, int], Unreadable]]:
    for _, attributes, content in _CELL.findall(chunk):
        is_error = b't="e"' in attributes
        if not (is_error or _FORMULA.search(content)):
            continue
        value = found[1].decode() if (found := _VALUE.search(content)) else ""
        if is_error:
            fault = _error(value)
        elif (value == "0" and zeros_stand_in) or (not value and b't="str"' not in attributes):
            fault = _UNCALCULATED
        else:
            continue
        if not (reference := _REFERENCE.search(attributes)):
            raise InputError(f"{place}: a cell {fault.reason}.")
        yield (int(reference[2]) - 1, _column(reference[1])), fault


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
