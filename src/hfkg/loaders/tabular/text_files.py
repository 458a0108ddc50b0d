"""Delimited text, in the encodings and with the separators that people's tools write."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from hfkg import limits
from hfkg.encoding import BYTE_ORDER_MARKS
from hfkg.errors import InputError
from hfkg.loaders.tabular.cells import TOP_ROWS, Cells, Grid, Sheet
from hfkg.spelling import tidy

# The comma is last, to lose a tie: it also stands in numbers and names.
_SEPARATORS = "\t;|,"
_SAMPLE = 1 << 18
_BATCH = 20_000
_END = "\0"
COLUMN_FORMAT = r"\d*[sdnSDN]"
_RDB_COMMENTS = re.compile(
    rf'((?:"?#.*\n)++).*\n"?\d+[sdnSDN]"?(?:[{_SEPARATORS}]"?{COLUMN_FORMAT}"?)+\r?\n'
)


def read_text_file(path: Path) -> Sheet:
    """The one sheet of a text file."""
    with path.open("rb") as file:
        # No encoding of text has so many zeros in a row, so a large file need not be read.
        is_binary = bytes(8) in (start := file.read(_SAMPLE))
        if not is_binary:
            _check_size(path.name, start, file)
    text, notes = ("", ()) if is_binary else _decode(path.read_bytes(), path.name)
    text = text.rstrip("\x1a")
    if is_binary or "\0" in text:
        raise InputError(f"{path.name} is not text, or is damaged: it holds zero bytes.")
    if comments := _RDB_COMMENTS.match(text):
        # They can run to thousands of lines, with more commas than the table has tabs.
        text = "\n" * comments[1].count("\n") + text[comments.end(1) :]
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _regularity(text, mark))
    rows = ((i, [tidy(cell) for cell in row]) for i, row in enumerate(_sample(text, separator)))
    top = dict(islice(((i, row) for i, row in rows if any(row)), TOP_ROWS))
    return Sheet(path, None, top, lambda: _grid(text, separator, path.name), separator, notes)


def _check_size(name: str, start: bytes, rest: IO[bytes]) -> None:
    """Count the lines, and take the first ones' width for all, before any is held in memory."""
    ends = [start.count(b"\n"), start.count(b"\r")]
    while block := rest.read(1 << 24):
        ends = [ends[0] + block.count(b"\n"), ends[1] + block.count(b"\r")]
    text = start.decode("latin-1").replace("\0", "")
    separator = max(_SEPARATORS, key=lambda mark: _regularity(text, mark))
    widths = Counter(len(row) for row in islice(_sample(text, separator), 2 * TOP_ROWS) if row)
    limits.check_extent(name, max(ends), max(widths, key=widths.__getitem__, default=1))


def _decode(content: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    marked = next(
        (encoding for mark, encoding in BYTE_ORDER_MARKS if content.startswith(mark)), None
    )
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8"), ()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if marked:
            raise InputError(
                f"{name}, row {line}: the text is damaged or cut off. Save it again as UTF-8."
            ) from error
    if re.search("[\u00a0-\u017f\u2010-\u2026]", content.decode("utf-8", "ignore")):
        raise InputError(
            f"{name}, row {line}: the file mixes UTF-8 with another encoding. Save it as UTF-8."
        )
    text = content.decode("cp1252", "replace")
    # Western languages seldom put three such letters in a row, and other scripts do all the time.
    if re.search("\ufffd|[^\x00-\x7f\xa0\u2013\u2014]{3}", text):
        raise InputError(
            f"{name}, row {line}: the text is neither UTF-8 nor Windows-1252. Save it as UTF-8."
        )
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    assert word
    return text, (
        f"{name} is not UTF-8 and was read as Windows-1252, which gives {word[0]!r} in row {line}.",
    )


def _records(text: str, separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    # StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _sample(text: str, separator: str) -> Iterator[list[str]]:
    try:
        yield from _records(text[:_SAMPLE], separator)
    except csv.Error:
        return  # Reading the whole file reports it.


def _regularity(text: str, separator: str) -> int:
    """How many of the first rows a separator splits, of those that are as wide as most."""
    widths = [len(row) for row in islice(_sample(text, separator), 2 * TOP_ROWS)]
    return max(Counter(width for width in widths if width > 1).values(), default=0)


def _grid(text: str, separator: str, name: str) -> Grid:
    ends_mid_line = not text.endswith(("\n", "\r"))
    if (cells := _plain_cells(text, separator, name)) is not None:
        return Grid(cells, np.full(len(cells), cells.shape[1]), ends_mid_line)
    try:
        rows = list(_shared(_records(text, separator, strict=True)))
    except csv.Error:
        rows = _loosely_quoted(text + "\n" * ends_mid_line, separator, name)
    widths = np.fromiter(map(len, rows), dtype=np.int64, count=len(rows))
    width = int(widths.max())
    limits.check_extent(name, len(rows), width)
    limits.check_padding(name, int(widths.argmax()) + 1, len(rows) * width - int(widths.sum()))
    for i in np.flatnonzero(widths < width):
        rows[i] += ("",) * (width - len(rows[i]))
    return Grid(np.array(rows, dtype=object), widths, ends_mid_line)


def _plain_cells(text: str, separator: str, name: str) -> Cells | None:
    """Arrow reads a file many times quicker, if it has no quotes and its rows are of one width."""
    marks = ('"', "\n\n", "\ufeff", *(("\n\r", "\r\r") if "\r" in text else ()))
    if text[:1] in "\r\n" or not separator.isascii() or any(mark in text for mark in marks):
        return None
    first = re.match("[^\r\n]*", text)
    names = list(map(str, range(first[0].count(separator) + 1 if first else 0)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    limits.check_extent(name, len(table), len(names))
    cells = np.empty((len(table), len(names)), dtype=object, order="F")
    for position, column in enumerate(table.columns):
        coded = column.combine_chunks().dictionary_encode()
        cells[:, position] = coded.dictionary.to_numpy(zero_copy_only=False)[coded.indices]
    return cells


def _shared(records: Iterator[list[str]]) -> Iterator[tuple[str, ...]]:
    """Rows in which equal cells are one object, since most columns repeat a few names."""
    while batch := list(islice(records, _BATCH)):
        share = {"": ""}.setdefault
        yield from [tuple(map(share, row, row)) for row in batch]


def _loosely_quoted(text: str, separator: str, name: str) -> list[tuple[str, ...]]:
    """Allow text after a closing quotation mark, but no open one that swallows the next rows."""
    rows: list[tuple[str, ...]] = []
    try:
        for row in _records(text + _END, separator):
            if row == [_END]:
                return rows
            if any("\n" in cell or "\r" in cell for cell in row):
                break
            rows.append(tuple(row))
    except csv.Error:
        pass  # An open quotation mark ran past the parser's limit on a cell.
    raise InputError(
        f"{name}, row {len(rows) + 1}: a quotation mark is not closed. Is the file cut off?"
    )
