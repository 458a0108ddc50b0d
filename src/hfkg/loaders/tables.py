"""Which loader takes which table."""

from collections.abc import Callable
from pathlib import Path

from hfkg.errors import InputError
from hfkg.loaders import plain_loads, plain_network, sparrow, usgs
from hfkg.loaders.cast import applied, base_conditions, loads, scenarios, source_data
from hfkg.loaders.facts import Facts
from hfkg.loaders.overlap import require_one_value
from hfkg.loaders.reader import Layout, Table, Workbook, read_workbook
from hfkg.spelling import fold

Loader = Callable[[Table, Workbook, Facts], None]

_CAST: list[tuple[Layout, Loader]] = [
    (source_data.FACTORS, source_data.load_factors),
    (source_data.REFERENCES, source_data.load_references),
    (source_data.DEFINITIONS, source_data.load_definitions),
    (base_conditions.ACRES, base_conditions.load_extents),
    (base_conditions.SEPTIC, base_conditions.load_extents),
    (applied.APPLIED, applied.load_applied),
    (usgs.USGS_LOADS, usgs.load_usgs),
]
# A table goes to the first layout that it fills, so those with few columns come last.
_PLAIN: list[tuple[Layout, Loader]] = [
    (plain_loads.STATIONS, plain_loads.load_stations),
    (plain_loads.SOURCES, plain_loads.load_sources),
    (plain_loads.APPLICATIONS, plain_loads.load_sources),
    (plain_loads.TOTALS, plain_loads.load_totals),
    (plain_network.RIVERS, plain_network.load_rivers),
    (usgs.STATION_LIST, usgs.load_station_list),
    (plain_network.LAND, plain_network.load_land),
    (plain_network.REGIONS, plain_network.load_regions),
]
_LAYOUTS = [
    loads.LOADS,
    *(layout for layout, _ in _CAST + _PLAIN),
    *sparrow.LAYOUTS,
    scenarios.DETAILS,
]


def read_tables(path: Path) -> Workbook:
    """Read a file. Beside recognised sheets, one that was meant to fit is an error."""
    book = read_workbook(path, _LAYOUTS)
    scenarios.take_scenario_details(book)
    found = {table.layout for table in book.tables}
    if not found:
        return book
    if not found.issubset(dict(_PLAIN)):
        # CAST's workbooks have many other sheets with like columns, so it takes more.
        book.near_misses = [miss for miss in book.near_misses if miss.telling or miss.named_so]
    for miss in book.near_misses:
        read_elsewhere = miss.layout in found and miss.layout not in dict(_PLAIN)
        if miss.named_so or (miss.likely and not read_elsewhere):
            raise InputError(str(miss))
    return book


def is_plain(book: Workbook) -> bool:
    """Whether a file has tables whose ids are the user's own."""
    return any(table.layout in (usgs.USGS_LOADS, *dict(_PLAIN)) for table in book.tables)


def load_tables(book: Workbook) -> Facts:
    """State every recognised table of one file."""
    facts = Facts(book.tables[0].path)
    for table in book.tables:
        if not len(table):
            raise InputError(f"{table.where()}: the table has its headers and no rows.")
    loads.load_loads([table for table in book.tables if table.layout is loads.LOADS], book, facts)
    for layout, loader in _CAST + _PLAIN:
        tables = [table for table in book.tables if table.layout is layout]
        for table in tables:
            if (layout, loader) in _PLAIN:
                _mention_unused(table, layout, facts)
            loader(table, book, facts)
        if len(tables) > 1:
            require_one_value(facts, [table.sheet for table in tables])
            facts.notes.append(f"Several sheets hold {layout.name}; a repeated figure counts once.")
    facts.notes += book.notes
    facts.warnings += book.doubts
    facts.warnings += [f"{miss} It is left out." for miss in book.near_misses]
    if book.skipped:
        facts.notes.append(f"Did not need the sheets {', '.join(book.skipped)}.")
    return facts


def _mention_unused(table: Table, layout: Layout, facts: Facts) -> None:
    unused = list(table.unused_headers)
    if layout in (usgs.STATION_LIST, plain_network.LAND, plain_network.REGIONS) and any(
        fold(header).startswith(("load", "operand", "unit")) for header in unused
    ):
        raise InputError(
            f"{table.where()} has the columns {', '.join(unused)}, so it seems to hold loads. "
            "A table of loads needs the columns operand, load and unit, and sector for "
            "sources."
        )
    if unused:
        facts.warnings.append(f"Did not use the columns {', '.join(unused)} of the {layout.name}.")
