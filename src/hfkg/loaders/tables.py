"""Which loader takes which table."""

from collections.abc import Callable

from hfkg.errors import InputError
from hfkg.loaders import plain_loads, plain_network, sparrow, usgs
from hfkg.loaders.cast import applied, base_conditions, loads, source_data
from hfkg.loaders.facts import Facts
from hfkg.loaders.reader import Layout, Table, Workbook, fold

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
LAYOUTS = [loads.LOADS, *(layout for layout, _ in _CAST + _PLAIN), *sparrow.LAYOUTS]


def load_tables(book: Workbook, facts: Facts) -> None:
    """State every recognised table of one file."""
    for table in book.tables:
        if not len(table):
            raise InputError(f"{table.where()}: the table has its headers and no rows.")
    loads.load_loads([table for table in book.tables if table.layout is loads.LOADS], book, facts)
    for layout, loader in _CAST + _PLAIN:
        for table in book.tables:
            if table.layout is layout:
                if (layout, loader) in _PLAIN:
                    _mention_unused(table, layout, facts)
                loader(table, book, facts)
    facts.notes += book.notes
    if book.skipped:
        facts.notes.append(f"Did not need the sheets {', '.join(book.skipped)}.")


def _mention_unused(table: Table, layout: Layout, facts: Facts) -> None:
    unused = list(table.unused_headers)
    if layout in (usgs.STATION_LIST, plain_network.LAND, plain_network.REGIONS) and any(
        fold(header).startswith(("load", "operand", "unit")) for header in unused
    ):
        raise InputError(
            f"{table.where()} has the columns {', '.join(unused)}, so it seems to hold loads. "
            "A table of loads needs all of the columns operand, load and unit, and sector for sources."
        )
    if unused:
        facts.warnings.append(f"Did not use the columns {', '.join(unused)} of the {layout.name}.")
