"""The Loads report: edge-of-stream and edge-of-tide pounds, by any geography."""

import re
from itertools import pairwise
from math import fsum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.errors import InputError, some
from hfkg.loaders.facts import ALL_SECTORS, Facts, leaving_out_sediment
from hfkg.loaders.formats.cast import geography
from hfkg.loaders.formats.cast.load_sources import SOURCE_NAMES, load_source_iris
from hfkg.loaders.formats.cast.scenarios import (
    UNNAMED,
    scenario_columns,
    scenario_notes,
    scenario_pattern,
)
from hfkg.loaders.reconcile.overlap import sums_agree
from hfkg.loaders.statements.measurements import ON_SEDIMENT, state_measurements
from hfkg.loaders.statements.practices import PRACTICES, state_source_loads
from hfkg.loaders.tabular import Column, Layout, Table, Workbook
from hfkg.loaders.tabular.checks import refuse_repeats
from hfkg.loaders.tabular.subtotals import means_all, without_subtotals
from hfkg.ontology import units
from hfkg.ontology.names import mint
from hfkg.spelling import fold, keyword
from hfkg.store.base import SEDIMENT

_KINDS = {"eos": "ws:EdgeOfStream", "eot": "ws:EdgeOfTide"}
_OPERANDS = {"nitrogen": "N", "phosphorus": "P"}
FIGURES = {
    (k, name): f"{letter}Load{k.title()}" for k in _KINDS for name, letter in _OPERANDS.items()
}
SEDIMENT_FIGURES = {(kind, SEDIMENT): f"SLoad{kind.title()}" for kind in _KINDS}
_DETAILS = ("LoadSource", "AllocationType", "Agency")
_NOT_NEEDED = re.compile("amount$|loadeor")
_FIGURE = ["scenario", "kind", "operand", "key"]

LOADS = Layout(
    "Loads",
    Column(
        "Geography",
        *("GeographyName", "Region", "County", "CountyName", "LandRiverSegment", "BaySegment"),
        loosely=[*geography.SEGMENT_NAMES, "CBSeg", "FIPS", "Basin", "Location", "Place", "Area"],
    ),
    Column("NLoadEOS", pattern=scenario_pattern("T?[NP] Load EO[ST]")),
    Column(
        "SLoadEOS", pattern=scenario_pattern("(?:T?S?S|Sed|Sediment) Load EO[ST]"), required=False
    ),
    Column("Sector", "SectorName", "SourceSector", required=False),
    Column("LoadSource", *SOURCE_NAMES, "Source", required=False),
    Column("AllocationType", required=False),
    Column("Agency", "AgencyName", required=False),
    Column("Unit", "Units", required=False),
    geography.STATE,
)


def load_loads(tables: list[Table], book: Workbook) -> Facts:
    """State the loads by geography and sector. Loads that stand on several sheets count once."""
    facts = Facts(tables[0].path)
    kept, by_source = pd.DataFrame(), []
    for table in sorted(tables, key=lambda sheet: not sheet.has("Sector")):
        rows, noticed = _read_rows(table, book)
        sums = _sum_by_sector(rows)
        by_source.append(rows[rows.source != ""])
        facts += noticed
        if len(kept) and len(new := _not_yet_stated(sums, kept, table)) < len(sums):
            facts.notes.append(
                f"The sheet {table.sheet!r} repeats loads of another; they count once."
            )
            sums = new
        _state_loads(sums, table, facts)
        kept = pd.concat([kept, sums], ignore_index=True)
    if kept.empty:
        return facts
    # A load that several sheets divide is divided as the first of them does.
    divided = pd.concat(by_source, keys=range(len(by_source)), names=["sheet"]).reset_index("sheet")
    first = divided.groupby([*_FIGURE, "sector"]).sheet.transform("min")
    _state_by_source(divided[divided.sheet == first].assign(agency="", amount=np.nan), facts)

    scenarios = list(kept.scenario.unique())
    facts.recognised.append(
        f"{len(kept):,} loads of {kept.key.nunique():,} geographies in {', '.join(scenarios)}"
    )
    facts.notes.append("Loads are summed by sector.")
    facts.notes += [ON_SEDIMENT] * bool((kept.operand == SEDIMENT).any())
    if negative := int((kept.value < 0).sum()):
        facts.notes.append(f"{negative:,} loads are below zero, and are kept as reported.")
    whole = kept[kept.key.str.match("county|state") & ~kept.name.map(geography.names_portion)]
    if len(whole):
        facts.warnings.append(
            f"The loads of {some(list(whole.name.unique()), 3)} are not marked 'CBWS Portion Only'."
            " They are taken to arise inside the watershed."
        )
    facts.vintages["loads"] = ", ".join(sorted(scenarios))
    return facts


def state_by_sector(rows: pd.DataFrame, table: Table, facts: Facts) -> None:
    """State the loads of parcels: their sums by sector, and their own as parts of those."""
    _state_loads(_sum_by_sector(rows), table, facts)
    _state_by_source(rows, facts)


def _read_rows(table: Table, book: Workbook) -> tuple[pd.DataFrame, Facts]:
    """A row for each figure, with its load source if the sheet goes as far as those."""
    facts = Facts(table.path)
    if unused := [h for h in table.unused_headers if not _NOT_NEEDED.search(fold(h))]:
        facts.warnings.append(f"Did not use the columns {some(unused, 10)} of {table.where()}.")
    amounts = [header for header, _ in table.matching("NLoadEOS")]
    keys = geography.geography_keys(table, "Geography")
    table, facts.notes = without_subtotals(table, [keys], ("Sector", *_DETAILS), amounts)
    facts.notes += scenario_notes(table, book, "NLoadEOS")
    keys = geography.geography_keys(table, "Geography")
    rows = pd.DataFrame({"name": table.ids("Geography"), "key": keys, "row": table.rows})
    rows["sector"] = ["" if means_all(text) else keyword(text) for text in table.text("Sector")]
    details = [table.text(name, blank=True, then=fold) for name in _DETAILS]
    refuse_repeats(table, "loads", keys, rows.sector, *details, table.text("Unit", blank=True))
    facts.scope |= {sector or ALL_SECTORS for sector in rows.sector.unique()}
    facts.scope |= set().union(*details) - {""}
    # CAST's summaries have whole classes of sources in that column, some named as their sector.
    is_class = (details[0] == rows.sector.map(fold)) & (details[0] != "septic")
    by_source = (details[0] != "").all() and (rows.sector != "").all() and not is_class.any()
    rows["source"] = load_source_iris(table) if by_source else ""
    figures = [
        rows.assign(scenario=scenario, kind=kind, operand=operand, value=table.numbers(header))
        for (kind, operand), name in FIGURES.items()
        for scenario, header in scenario_columns(table, book, "NLoadEOS", fold(name)).items()
    ]
    with leaving_out_sediment(facts):
        figures += [
            rows.assign(scenario=scenario, kind=kind, operand=SEDIMENT, value=table.numbers(header))
            for kind in _KINDS
            for scenario, header in scenario_columns(table, book, "SLoadEOS", f"load{kind}").items()
        ]
    return pd.concat(figures, ignore_index=True), facts


def _sum_by_sector(rows: pd.DataFrame) -> pd.DataFrame:
    figure = rows.groupby(["scenario", "kind", "operand"], sort=False).ngroup()
    groups = rows.assign(figure=figure).groupby(["figure", "key", "sector"])
    sums = _exact_sums(rows.value.to_numpy(), groups.ngroup().to_numpy())
    return groups.first().reset_index().assign(value=sums)


def _exact_sums(values: NDArray[np.float64], group: NDArray[np.int64]) -> list[float]:
    """Sums by group that do not depend on the order of the rows, not even in the last digit."""
    order = np.argsort(group)
    listed, ends = values[order].tolist(), np.cumsum(np.bincount(group)).tolist()
    return [fsum(listed[start:end]) for start, end in pairwise([0, *ends])]


def _not_yet_stated(sums: pd.DataFrame, kept: pd.DataFrame, table: Table) -> pd.DataFrame:
    totals = sums.groupby(_FIGURE, as_index=False).agg(value=("value", "sum"), name=("name", "min"))
    both = totals.merge(kept.groupby(_FIGURE).value.sum().rename("earlier").reset_index())
    differing = both[~sums_agree(both.value, both.earlier)]
    if len(differing):
        if "" not in {*sums.sector, *kept.sector} and not sums.sector.isin(kept.sector).any():
            return sums  # Each sector has a sheet of its own.
        row = differing.iloc[0]
        raise InputError(
            f"{table.where()}: the {row.kind.upper()} {row.operand} of {row['name']} in "
            f"{row.scenario} is {row.value:,.1f} here and {row.earlier:,.1f} on another sheet. "
            "Remove the sheet that is wrong or partial."
        )
    repeated = pd.MultiIndex.from_frame(sums[_FIGURE]).isin(pd.MultiIndex.from_frame(both[_FIGURE]))
    return sums[~repeated]


def _measurements(sums: pd.DataFrame) -> list[str]:
    return [
        mint("measurement", kind, key.partition(":")[2] or key, sector or "all", operand, scenario)
        for scenario, kind, operand, key, sector in sums[[*_FIGURE, "sector"]].to_numpy().tolist()
    ]


def _state_by_source(rows: pd.DataFrame, facts: Facts) -> None:
    groups = rows[rows.kind == "eos"].groupby([*_FIGURE, "sector", "source", "agency"])
    if len(parts := groups[["value", "amount"]].sum(min_count=1).reset_index()):
        parts = parts.assign(measurement=_measurements(parts), load=parts.value)
        state_source_loads(facts.parts[PRACTICES], parts)


def _state_loads(sums: pd.DataFrame, table: Table, facts: Facts) -> None:
    # Sediment is no subject, so that a newer report without it still replaces this one.
    facts.subjects |= {
        f"the {kind} {operand} of {key} in {scenario}"
        for scenario, kind, operand, key in sums[_FIGURE].drop_duplicates().to_numpy().tolist()
        if operand != SEDIMENT
    }
    for is_sediment, own in sums.groupby(sums.operand == SEDIMENT):
        state_measurements(
            facts,
            _measurements(own),
            table,
            kinds=[_KINDS[kind] for kind in own.kind.tolist()],
            geography_keys=own.key,
            sectors=own.sector.tolist(),
            operands=own.operand.tolist(),
            scenarios=own.scenario.replace(UNNAMED, "").tolist(),
            values=own.value,
            units=units.POUND,
            rows=own.row,
            on_request=bool(is_sediment),
        )
