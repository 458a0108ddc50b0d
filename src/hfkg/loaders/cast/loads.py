"""The Loads report: edge-of-stream and edge-of-tide pounds, by any geography."""

from math import fsum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.errors import InputError, some
from hfkg.loaders.cast import geography
from hfkg.loaders.cast.scenarios import UNNAMED, scenario_columns, scenario_pattern
from hfkg.loaders.facts import Facts
from hfkg.loaders.reader import Column, Layout, Table, Workbook, fold
from hfkg.loaders.row_checks import refuse_repeats
from hfkg.loaders.statements import state_operands, state_rows, state_scenarios, state_sectors
from hfkg.ontology import units
from hfkg.ontology.names import mint, term

_KINDS = {"eos": "ws:EdgeOfStream", "eot": "ws:EdgeOfTide"}
_OPERANDS = {"nitrogen": "N", "phosphorus": "P"}
_DETAILS = ("LoadSource", "AllocationType", "Agency", "Unit")
_FIGURE = ["scenario", "kind", "operand", "key"]

LOADS = Layout(
    "Loads",
    Column("Geography", "GeographyName", "Region", "County", "LandRiverSegment", "BaySegment"),
    Column("loads", pattern=scenario_pattern("[NP] Load EO[ST]")),
    Column("Sector", required=False),
    *(Column(name, required=False) for name in _DETAILS),
)


def load_loads(tables: list[Table], book: Workbook, facts: Facts) -> None:
    """State the loads by geography and sector. Loads that stand on several sheets count once."""
    kept = pd.DataFrame()
    for table in sorted(tables, key=lambda sheet: not sheet.has("Sector")):
        sums = _sum_by_sector(table, book, facts)
        if len(kept):
            sums = _not_yet_stated(sums, kept, table, facts)
        _state(sums, table, facts)
        kept = pd.concat([kept, sums], ignore_index=True)
    if kept.empty:
        return

    scenarios = list(dict.fromkeys(kept.scenario))
    facts.recognised.append(
        f"{len(kept):,} loads of {kept.key.nunique():,} geographies in {', '.join(scenarios)}"
    )
    facts.notes.append("Only nitrogen and phosphorus are read; loads are summed by sector.")
    if negative := int((kept.value < 0).sum()):
        facts.notes.append(f"{negative:,} loads are below zero, and are kept as reported.")
    whole = kept[kept.key.str.match("county|state") & ~kept.name.map(geography.names_portion)]
    if len(whole):
        facts.warnings.append(
            f"The loads of {some(list(whole.name.unique()), 3)} are not marked 'CBWS Portion Only'."
            " They are taken to arise inside the watershed."
        )
    facts.subjects |= {
        f"the {kind} {operand} of {key} in {scenario}"
        for scenario, kind, operand, key in kept[_FIGURE].itertuples(index=False)
    }
    facts.vintages["loads"] = ", ".join(scenarios)


def _sum_by_sector(table: Table, book: Workbook, facts: Facts) -> pd.DataFrame:
    table = _without_subtotals(table, facts)
    names = table.ids("Geography").tolist()
    keys = {name: geography.geography_key(name) for name in dict.fromkeys(names)}
    sectors = table.text("Sector") if table.has("Sector") else [""] * len(table)
    rows = pd.DataFrame({"name": names, "key": [keys[name] for name in names], "row": table.rows})
    rows["sector"] = ["" if _means_all(sector) else sector.lower() for sector in sectors]
    details = [table.text(name, blank=True) for name in _DETAILS]
    refuse_repeats(table, "loads", rows.key, rows.sector, *details)
    groups = rows.groupby(["key", "sector"])
    first, group = groups.first().reset_index(), groups.ngroup().to_numpy()
    sums = []
    for kind in _KINDS:
        for operand, letter in _OPERANDS.items():
            ending = fold(f"{letter}Load{kind}")
            for scenario, header in scenario_columns(table, book, "loads", facts, ending).items():
                value = _exact_sums(table.numbers(header), group)
                sums.append(
                    first.assign(scenario=scenario, kind=kind, operand=operand, value=value)
                )
    return pd.concat(sums, ignore_index=True)


def _exact_sums(values: NDArray[np.float64], group: NDArray[np.int64]) -> list[float]:
    """Sums by group that do not depend on the order of the rows, not even in the last digit."""
    order = np.argsort(group)
    return [
        fsum(part) for part in np.split(values[order], np.flatnonzero(np.diff(group[order])) + 1)
    ]


def _means_all(text: str) -> bool:
    return fold(text) in {
        *("all", "total", "subtotal"),
        *("allsectors", "allsources", "allloadsources", "allagencies"),
    }


def _without_subtotals(table: Table, facts: Facts) -> Table:
    """Leave out rows such as "All Agencies" where the rows that they sum are there too."""
    above = [table.ids("Geography")]
    for name in ("Sector", "LoadSource", "Agency"):
        texts = pd.Series(table.text(name, blank=True))
        is_all = texts.map({text: _means_all(text) for text in texts.unique()}).astype(bool)
        subtotal = (is_all & ~is_all.groupby(above).transform("all")).to_numpy()
        if subtotal.any():
            facts.notes.append(
                f"Left out {subtotal.sum():,} rows that total others, the first at "
                f"{table.where(int(np.argmax(subtotal)))}."
            )
            return _without_subtotals(table.take(~subtotal), facts)
        above.append(texts.to_numpy())
    return table


def _not_yet_stated(
    sums: pd.DataFrame, kept: pd.DataFrame, table: Table, facts: Facts
) -> pd.DataFrame:
    totals = sums.groupby(_FIGURE, as_index=False).agg(value=("value", "sum"), name=("name", "min"))
    both = totals.merge(kept.groupby(_FIGURE).value.sum().rename("earlier").reset_index())
    # Sheets are rounded apart, so their sums may differ a little.
    differing = both[~np.isclose(both.value, both.earlier, rtol=1e-4, atol=1.0)]
    if len(differing):
        row = differing.iloc[0]
        raise InputError(
            f"{table.where()}: the {row.kind.upper()} {row.operand} of {row['name']} in "
            f"{row.scenario} is {row.value:,.1f} here and {row.earlier:,.1f} on another sheet. "
            "Remove the sheet that is wrong or partial."
        )
    if len(both):
        facts.notes.append(f"The sheet {table.sheet!r} repeats loads of another; they count once.")
    repeated = pd.MultiIndex.from_frame(sums[_FIGURE]).isin(pd.MultiIndex.from_frame(both[_FIGURE]))
    return sums[~repeated]


def _state(sums: pd.DataFrame, table: Table, facts: Facts) -> None:
    triples, shared = facts.parts["measurements"], facts.parts["network"]
    nodes = [
        mint("measurement", kind, key.partition(":")[2] or key, sector or "all", operand, scenario)
        for scenario, kind, operand, key, sector in sums[[*_FIGURE, "sector"]].to_numpy().tolist()
    ]
    triples.a(nodes, "est:Measurement")
    triples.link(nodes, "est:kind", [term(_KINDS[kind]) for kind in sums.kind.tolist()])
    triples.text(nodes, "ws:geographyKey", sums.key)
    triples.link(nodes, "ws:sector", state_sectors(shared, sums.sector.tolist()))
    triples.link(nodes, "hfgt:operand", state_operands(shared, sums.operand.tolist()))
    scenarios = sums.scenario.replace(UNNAMED, "").tolist()
    triples.link(nodes, "est:scenario", state_scenarios(shared, scenarios))
    triples.number(nodes, "est:value", sums.value)
    triples.link(nodes, "est:unit", units.POUND)
    state_rows(triples, nodes, table, sums.row, shared)
