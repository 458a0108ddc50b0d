"""How large an input may be. A national data set has about 3 million reaches and 1 GB of text."""

import zipfile
from pathlib import Path

from hfkg.errors import InputError

FILE_BYTES = 4_000_000_000
UNPACKED_BYTES = 8_000_000_000
# Workbooks unpack to about ten times their size. Only one byte over and over reaches a thousand.
PACKING = 300
HARMLESS_BYTES = 200_000_000
ROWS = 100_000_000
CELLS = 1_000_000_000
# A spreadsheet's parser takes 32 bytes for each cell of the used rectangle.
SHEET_CELLS = 60_000_000


def check_file(path: Path) -> None:
    """Refuse a file that is missing, or too large as it is or once unpacked."""
    try:
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
        _check(str(path), path.stat().st_size, FILE_BYTES, "bytes")
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{path} is damaged or cut off. Save or download it again.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    limit = min(UNPACKED_BYTES, max(HARMLESS_BYTES, PACKING * path.stat().st_size))
    _check(str(path), unpacked, limit, "bytes once unpacked")


def check_extent(place: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows or cells. Blank cells count, since they take memory."""
    _check(place, rows, ROWS, "rows")
    _check(place, rows * columns, CELLS, f"cells ({rows:,} rows by {columns:,} columns)")


def check_padding(place: str, widest_row: int, lacking: int) -> None:
    """Refuse a small text file that one very wide row would blow up into a huge table."""
    if lacking > SHEET_CELLS:
        raise InputError(
            f"{place}, row {widest_row:,} is so much wider than the others that they lack "
            f"{lacking:,} cells, and the limit is {SHEET_CELLS:,}. Remove its spare separators."
        )


def check_sheet(place: str, rows: int, columns: int) -> None:
    """Refuse a sheet whose used rectangle is too large, as one stray cell can make it."""
    if rows * columns > SHEET_CELLS:
        raise InputError(
            f"{place} reaches to row {rows:,} and column {columns:,}, and the limit is "
            f"{SHEET_CELLS:,} cells. Delete any stray cells far from the table, or save it as CSV."
        )


def _check(place: str, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"{place} has {amount:,} {what}, and the limit is {limit:,}.")


def free_memory() -> None:
    """Hand back to the system what a finished stage has freed, for other allocators to use."""
    import pyarrow as pa

    if pa.default_memory_pool().max_memory() < HARMLESS_BYTES // 2:
        return  # Taking it again would cost more than it is worth.
    pa.default_memory_pool().release_unused()
    # On Linux this trims the C library's heaps, which the threads' graphs leave full of holes.
    pa.system_memory_pool().release_unused()
