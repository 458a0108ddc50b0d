"""The Base Conditions report: acres and septic systems, by land segment and load source."""

import pandas as pd

from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.cast import geography
from hfkg.loaders.formats.cast.load_sources import (
    LOAD_SOURCE,
    SOURCE_NAMES,
    load_source_iri,
    load_source_iris,
)
from hfkg.loaders.formats.cast.scenarios import scenario_columns, scenario_notes, scenario_pattern
from hfkg.loaders.statements.vocabulary import state_scenarios
from hfkg.loaders.tabular import Column, Layout, Table, Workbook
from hfkg.loaders.tabular.checks import not_negative, refuse_repeats, yes_or_no
from hfkg.loaders.tabular.subtotals import without_subtotals
from hfkg.ontology.names import local_name, mint, mint_each
from hfkg.spelling import fold

_COMMON = (geography.SEGMENT, Column("Agency", required=False), Column("OutOfCBWS", required=False))

ACRES = Layout(
    "Land Use Acres",
    *_COMMON,
    LOAD_SOURCE,
    Column("PostBMPAcres", pattern=scenario_pattern("Post BMP Acres")),
)
SEPTIC = Layout(
    "Septic Systems",
    *_COMMON,
    Column("LoadSource", *SOURCE_NAMES, required=False),
    Column("PostBMPSystems", pattern=scenario_pattern("Post BMP Systems")),
)


def load_extents(table: Table, book: Workbook) -> Facts:
    """State the acres or systems after BMPs, summed over agencies. A zero needs no triple."""
    facts = Facts(table.path)
    septic = table.layout is SEPTIC
    what = "septic systems" if septic else "acres"
    outside = yes_or_no(table, "OutOfCBWS")
    if outside.any():
        facts.notes.append(f"Left out {outside.sum():,} rows of {what} outside the watershed.")
        table = table.take(~outside)
    figure = "PostBMPSystems" if septic else "PostBMPAcres"
    columns = scenario_columns(table, book, figure)
    levels, amounts = ("LoadSource", "Agency"), list(columns.values())
    table, notes = without_subtotals(table, [geography.land_ids(table)], levels, amounts)
    facts.notes += [*scenario_notes(table, book, figure), *notes]
    lands, agencies = geography.land_ids(table), table.text("Agency", blank=True, then=fold)
    sources = load_source_iris(table) if table.has("LoadSource") else load_source_iri("Septic")
    frame = pd.DataFrame({"source": sources, "land": lands}, dtype=object)
    names = table.text("LoadSource", blank=True, then=lambda n: local_name(load_source_iri(n)))
    refuse_repeats(table, what, lands, names, agencies)
    facts.scope |= {*names, *agencies} - {""}

    for scenario, header in columns.items():
        state_extents(facts, frame.assign(amount=not_negative(table, header)), scenario, septic)
    facts.vintages["land use"] = ", ".join(columns)
    return facts


def state_extents(facts: Facts, frame: pd.DataFrame, scenario: str, septic: bool) -> None:
    """State the sums of `amount` by `source` and `land`, which is a bare id."""
    triples, what = facts.parts["detail"], "septic systems" if septic else "acres"
    sums = frame[frame.amount > 0].groupby(["source", "land"]).amount.sum().reset_index()
    sums["iri"] = mint_each("land", sums.land)
    for source, rows in sums.groupby("source"):
        extent = mint("systems" if septic else "acres", scenario, local_name(source))
        triples.a(extent, "ws:Extent")
        triples.link(extent, "ws:loadSource", source)
        triples.link(extent, "est:scenario", state_scenarios(triples, [scenario]))
        triples.flag(extent, "ws:countsSystems", septic or None)
        triples.number_by_iri(rows.iri, extent, rows.amount)
    facts.recognised.append(f"{sums.amount.sum():,.0f} {what} in {scenario}")
    facts.subjects |= {f"the {what} of {land} in {scenario}" for land in set(frame.land)}
