"""The answer of a SELECT query as an Arrow table, in which a column holds each text once."""

import pyarrow as pa
from pyarrow import csv

# A block must hold the longest row, which may be a whole polygon.
_BLOCK = 1 << 26
_TEXTS = pa.dictionary(pa.int32(), pa.large_string())


def table_of_csv(answer: bytes) -> pa.Table:
    """Read SPARQL's CSV. What is unbound is empty text."""
    names = [name.strip('"') for name in answer[: answer.find(b"\n")].decode().strip().split(",")]
    return csv.read_csv(
        pa.py_buffer(answer),
        csv.ReadOptions(use_threads=False, block_size=_BLOCK),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, _TEXTS)),
    )


def pack_table(table: pa.Table) -> bytes:
    """A table in a tenth of the memory."""
    sink, options = (
        pa.BufferOutputStream(),
        pa.ipc.IpcWriteOptions(compression="zstd" if len(table) else None, use_threads=False),
    )
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue().to_pybytes())


def unpack_table(packed: bytes) -> pa.Table:
    """The table that was packed."""
    return pa.ipc.open_stream(packed, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
