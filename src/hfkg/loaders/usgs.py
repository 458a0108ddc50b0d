"""The USGS table of annual loads, and the list that places stations on river segments."""

import numpy as np
import pandas as pd

from hfkg.errors import some
from hfkg.loaders.facts import Facts
from hfkg.loaders.plain_loads import STATION, USGS_DIGITS, observe, station_ids
from hfkg.loaders.plain_network import RIVER
from hfkg.loaders.reader import Column, Layout, Table, Workbook
from hfkg.loaders.row_checks import not_negative, refuse_repeats
from hfkg.loaders.statements import state_named, state_operands, state_rows, state_scenarios
from hfkg.ontology import units
from hfkg.ontology.names import mint, term

_OPERANDS = {"600": "nitrogen", "665": "phosphorus"}

USGS_LOADS = Layout(
    "USGS loads",
    STATION,
    Column("PCODE", "parameter_code", "parm_cd", "parameter_cd", loosely=["parameter"]),
    Column("Water Year", "year", "WY"),
    Column("FNLoad", "flow_normalized_load", "flow_normalised_load", blanks=True),
    Column("STNAM", "station_name", required=False),
)
STATION_LIST = Layout("station list", STATION, RIVER)


def load_usgs(table: Table, _: Workbook, facts: Facts) -> None:
    """State the flow-normalised loads, which compare with a model of average weather."""
    codes = pd.Series(table.ids("PCODE"))
    operands = codes.str.upper().str.lstrip("P0").map(_OPERANDS)
    blank = np.isnan(table.numbers("FNLoad", blank=True))
    if len(others := codes[operands.isna()]):
        facts.notes.append(
            f"Left out {len(others):,} rows that are not total nitrogen or total phosphorus "
            f"({some(sorted(set(others)))})."
        )
    if missing := int((blank & operands.notna()).sum()):
        facts.notes.append(f"Left out {missing:,} rows with no FNLoad.")
    kept = operands.notna().to_numpy() & ~blank
    if not kept.any():
        raise table.error(None, "no row has an FNLoad of PCODE P00600 or P00665, total N or P.")
    table, names = table.take(kept), operands[kept].tolist()
    stations = table.ids("station", width=USGS_DIGITS).tolist()
    years = table.ids("Water Year").tolist()
    refuse_repeats(table, "station, parameter and year", stations, names, years)

    triples, shared = facts.parts["measurements"], facts.parts["network"]
    keys = list(zip(stations, names, years, strict=True))
    nodes = [mint("measurement", "station", *key) for key in keys]
    triples.a(nodes, "est:Measurement")
    triples.link(nodes, "est:kind", term("ws:StationLoad"))
    triples.link(nodes, "hfgt:operand", state_operands(shared, names))
    triples.link(nodes, "est:scenario", state_scenarios(shared, years))
    triples.number(nodes, "est:value", not_negative(table, "FNLoad"))
    triples.link(nodes, "est:unit", units.POUND)
    state_rows(triples, nodes, table, table.rows, shared)
    observe(facts, nodes, stations)
    labels = dict(zip(stations, table.text("STNAM", blank=True), strict=True))
    shared.text([mint("station", name) for name in labels], "rdfs:label", list(labels.values()))
    facts.recognised.append(f"{len(nodes):,} loads at {len(labels):,} USGS stations")
    facts.notes.append("The loads are those of FNLoad, flow-normalised, taken as pounds a year.")
    facts.subjects |= {f"the station load of {', '.join(key)}" for key in keys}


def load_station_list(table: Table, _: Workbook, facts: Facts) -> None:
    """State the river segments whose outflow each station sees."""
    names = station_ids(table, facts)
    triples = facts.parts["network"]
    stations = state_named(triples, "station", "ws:Station", names)
    triples.link(stations, "ws:gauges", [mint("river", river) for river in table.ids("river")])
    facts.recognised.append(f"the rivers of {len(set(names)):,} stations")
    facts.subjects |= {f"the river of station {name}" for name in names}
