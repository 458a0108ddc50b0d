"""What reaches each stream from its land and its plants, or is applied to the land."""

from functools import partial

import numpy as np
import pandas as pd

from hfkg.errors import some
from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.plain.figures import (
    Figures,
    is_wide,
    read_figures,
    summed,
    without_blanks,
)
from hfkg.loaders.formats.plain.loads import (
    one_a_year,
    own_areas,
    state_loads,
    without_hidden_totals,
)
from hfkg.loaders.formats.plain.periods import read_periods
from hfkg.loaders.formats.plain.placing import Sites, find_sites, state_sites
from hfkg.loaders.formats.plain.wide import WIDE
from hfkg.loaders.statements.network import state_catchments
from hfkg.loaders.statements.vocabulary import (
    operand_names,
    state_named,
    state_operands,
    state_sectors,
)
from hfkg.loaders.surroundings import Surroundings
from hfkg.loaders.tabular import Table
from hfkg.loaders.tabular.checks import optional_ids
from hfkg.loaders.tabular.quantities import read_shares
from hfkg.loaders.tabular.subtotals import without_subtotals
from hfkg.ontology.names import mint, mint_each
from hfkg.spelling import keyword
from hfkg.tables import Flags, Numbers

_KINDS = {"load": ("source", "ws:SourceLoad"), "applied": ("applied", "ws:Applied")}


def load_sources(table: Table, around: Surroundings) -> Facts:
    """State each row's load, or what is applied and the share of it that runs off."""
    facts = Facts(table.path)
    names = [name for name in _KINDS if name in table.layout.columns and table.has(name)]
    names = ["load"] if is_wide(table) else names
    table = _without_subtotals(table, names, facts)
    sites = find_sites(table, _plants(table).tolist(), around, facts)
    table, sites = table.take(sites.kept), sites[sites.kept]
    rivers, lands = sites.river.to_numpy(dtype=object), optional_ids(table, "land")
    places = np.where(lands == "", rivers, lands)
    plants, sectors = _plants(table), _sectors(table, facts)
    areas = partial(_areas, table, places, sectors, around, facts)
    read = {name: read_figures(table, name, areas, facts) for name in names}
    for name, figures in _with_values(table, read, facts).items():
        figures = one_a_year(table, figures, _KINDS[name][0], [places, sectors, plants], facts)
        labels = np.where(plants == "", sectors, plants)
        parts = without_hidden_totals(table, figures, places, labels, facts)
        figures, joins = summed(parts, [key[parts.position] for key in (places, sectors)])
        nodes = state_loads(table, figures, _KINDS[name], places, sectors, facts)
        at, network = figures.position, facts.parts["network"]
        state_catchments(network, rivers[at][lands[at] == ""].tolist())
        segments = mint_each("land", places[at])
        # Saying so again lets the shapes catch a later table that gives the land another river.
        first = (
            ~pd.DataFrame({"land": places[at], "river": rivers[at]}, dtype=object)
            .duplicated()
            .to_numpy()
        )
        network.link(segments[first], "ws:drainsTo", mint_each("river", rivers[at][first]))
        network.a(segments[first], "ws:LandSegment")
        facts.parts["measurements"].link(nodes, "est:about", segments)
        if name == "applied":
            _state_exports(table, parts, places, sectors, facts)
        # A slip in a name makes a new operand or sector, which this list shows.
        operands, named = (
            some(sorted(pd.unique(own)), 12) for own in (figures.operand, sectors[at])
        )
        facts.recognised.append(f"{len(at):,} {_KINDS[name][0]} loads of {operands}, from {named}")
        if plants.any():
            _state_plants(table, sites, parts, np.array(nodes, dtype=object)[joins], facts)
    return facts


def _without_subtotals(table: Table, names: list[str], facts: Facts) -> Table:
    periods = read_periods(table)
    keys: list[object] = [
        optional_ids(table, name) for name in ("river", "land", "latitude", "longitude")
    ]
    keys += [periods.scenario, np.nan_to_num(periods.month), operand_names(table, blank=True)]
    amounts = table.headers_of(WIDE) if is_wide(table) else names
    table, notes = without_subtotals(table, keys, ["sector", "plant"], amounts)
    facts.notes += notes
    return table


def _plants(table: Table) -> np.ndarray:
    if not table.has("outfall"):
        return optional_ids(table, "plant")
    pairs = zip(optional_ids(table, "plant"), optional_ids(table, "outfall"), strict=True)
    return np.array([" ".join(filter(None, pair)) for pair in pairs], dtype=object)


def _sectors(table: Table, facts: Facts) -> np.ndarray:
    if table.has("sector"):
        return table.text("sector", then=keyword)
    sector = "wastewater" if table.has("plant") else "unspecified"
    facts.notes.append(
        f"There is no column sector, so it is {sector}. --set sector=NAME gives one."
    )
    return np.full(len(table), sector, dtype=object)


def _areas(
    table: Table,
    places: np.ndarray,
    sectors: np.ndarray,
    around: Surroundings,
    facts: Facts,
    needed: Flags,
) -> Numbers:
    """A row's own area, or else that of its land, unless several sectors' rates share that."""
    if (
        table.has("acres")
        or (pd.Series(sectors[needed]).groupby(places[needed]).nunique() > 1).any()
    ):
        return own_areas(table, "acres", needed)
    known = around.acres
    if not known.keys() >= set(places[needed]):
        from hfkg.loaders.formats.plain.coordinates import land_acres

        known = land_acres(around)
    acres = np.array([known.get(place, np.nan) for place in places])
    own_areas(table, "acres", needed & np.isnan(acres))
    facts.notes.append("Rates by area are taken to hold for the whole of their land or catchment.")
    return acres


def _with_values(table: Table, read: dict[str, Figures], facts: Facts) -> dict[str, Figures]:
    """A series or a list of plants may have gaps. Any other blank is likely an oversight."""
    if len(read) == 1 and (is_wide(table) or table.has("year") or table.has("plant")):
        return {name: without_blanks(table, figures, facts) for name, figures in read.items()}
    if (empty := np.all([np.isnan(own.value) for own in read.values()], axis=0)).any():
        what = "the load" if "load" in read else "applied"
        raise table.error(int(empty.argmax()), f"{what} is blank. Write 0 if there is none.")
    given = {name: figures[~np.isnan(figures.value)] for name, figures in read.items()}
    return {name: figures for name, figures in given.items() if len(figures)}


def _state_plants(
    table: Table, sites: Sites, parts: Figures, sums: np.ndarray, facts: Facts
) -> None:
    """State each plant, and its load as a part of the measurement of its reach and sector."""
    triples, ids = facts.parts["network"], _plants(table)
    plants = np.array(state_named(triples, "plant", "ws:Plant", ids), dtype=object)
    first = ~pd.DataFrame({"plant": ids, "river": sites.river}).duplicated().to_numpy() & (
        ids != ""
    )
    triples.link(plants[first], "ws:dischargesTo", [mint("river", r) for r in sites.river[first]])
    state_sites(table.take(first), plants[first].tolist(), sites[first], facts)
    parts, sums = parts[ids[parts.position] != ""], sums[ids[parts.position] != ""]
    names = (mint("", name).partition("/")[2] for name in ids[parts.position])
    nodes = [f"{whole}/{name}" for whole, name in zip(sums, names, strict=True)]
    detail = facts.parts["measurements"]
    detail.link(plants[parts.position], "ws:plantLoad", nodes)
    detail.link(nodes, "dcterms:isPartOf", sums)
    detail.number(nodes, "est:value", parts.value)
    detail.link(nodes, "est:unit", parts.unit)
    # Another list of plants on the same reaches is no newer copy of this one.
    facts.scope |= set(plants)
    facts.recognised.append(f"{len(set(ids) - {''}):,} plants, added up by river segment")


def _state_exports(
    table: Table, figures: Figures, places: np.ndarray, sectors: np.ndarray, facts: Facts
) -> None:
    triples, at = facts.parts["detail"], figures.position
    factors = read_shares(table, "export_coefficient").value[at]
    if len(unusable := at[~(factors <= 1)]):
        raise table.error(unusable[0], "an application needs an export_coefficient from 0 to 1.")
    keys = zip(places[at], sectors[at], figures.operand, strict=True)
    nodes = [mint("export", *key) for key in keys]
    if len(changing := at[pd.Series(factors).groupby(nodes).transform("first") != factors]):
        raise table.error(
            changing[0], "the export_coefficient differs from another year's. It cannot change."
        )
    triples.link([mint("land", place) for place in places[at]], "ws:export", nodes)
    triples.a(nodes, "ws:Export")
    triples.link(nodes, "ws:sector", state_sectors(facts.parts["network"], sectors[at]))
    triples.link(nodes, "hfgt:operand", state_operands(facts.parts["network"], figures.operand))
    triples.number(nodes, "ws:factor", factors)
