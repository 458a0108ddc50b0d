"""The lines of N-Triples as an Arrow array, without a copy."""

from typing import Any

import numpy as np
import pyarrow as pa


def split_lines(text: bytes) -> pa.Array:
    """Each line with its line feed, which the last one must have too."""
    offsets = np.r_[0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1]
    return lines_at(text, offsets)


def lines_at(text: bytes, offsets: np.ndarray) -> pa.Array:
    """The lines that start at some offsets, of which the last is the end of the text."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int64)), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def line_starts(lines: pa.Array) -> np.ndarray:
    """Where each line starts in the array's buffer, and where the last one ends."""
    return np.frombuffer(lines.buffers()[1], np.int64)[lines.offset :][: len(lines) + 1]


def join_lines(lines: pa.Array) -> memoryview:
    """The text of some lines."""
    if not len(lines):
        return memoryview(b"")
    return memoryview(lines.buffers()[2])[slice(*line_starts(lines)[[0, -1]])]


def text_array(texts: Any) -> pa.Array:
    """A list or a column as one array, with nulls for None and NaN. Labels stay coded."""
    if (dtype := getattr(texts, "dtype", "str")) == "category":
        codes, known = texts.array.codes, text_array(texts.array.categories)
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), known)
    array = pa.array(
        texts if dtype == "str" else texts.tolist(), pa.large_string(), from_pandas=True
    )
    if isinstance(array, pa.ChunkedArray):
        return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array
