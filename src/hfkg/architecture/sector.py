"""The default architecture: flows kept apart by sector, on CAST's land or on any other."""

import pandas as pd

from hfkg.architecture import totals
from hfkg.architecture.cast_sectors import state_cast_land
from hfkg.architecture.draft import ACCEPT, RELEASE, RUNOFF, Draft
from hfkg.architecture.land_use import read_land_use
from hfkg.architecture.rivers import read_deliveries, state_river_capabilities
from hfkg.architecture.watershed import Watershed
from hfkg.errors import some
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import select
from hfkg.tables import among, positions

_KEY = ["land", "sector", "operand"]


def state_sectors(watershed: Watershed, draft: Draft) -> None:
    """State a capability for every load that the facts speak of, and the rivers that carry them."""
    stated = pd.DataFrame({name: pd.Series(dtype=str) for name in _KEY})
    if land_use := read_land_use(watershed, draft):
        stated = state_cast_land(watershed, land_use, draft)
        at_tide = totals.watershed_totals(watershed, land_use, "ws:EdgeOfTide")
        totals.state_total_to_tide(watershed, at_tide, draft)
    elif len(select(watershed.view, "facts/load-sources")) or watershed.land.onShore.any():
        draft.warn("CAST's Delivery Factors or Load Source Definitions are not loaded yet.")
        return

    exports = _new(select(watershed.view, "facts/exports", "factor"), stated, watershed)
    sources = _new(
        _of_kinds(watershed, "ws:SourceLoad", "ws:ModelledLoad"),
        pd.concat([stated, exports]),
        watershed,
    )
    spread = _under_totals(watershed, pd.concat([stated, exports, sources]))
    at_stations = _of_kinds(watershed, "ws:StationLoad").operand.unique()
    carried = select(watershed.view, "facts/deliveries", raw=True).operand.unique()
    released = {iri for own in (stated, exports, sources, spread) for iri in own.operand.unique()}
    draft.operands = sorted(released)
    if released and (alone := sorted(map(local_name, set(at_stations) - released))):
        draft.warn(
            f"Stations measure {some(alone)}, of which the store has no source. It has sources of "
            f"{some(sorted(map(local_name, released)))}. If one of those is meant, spell it so."
        )
    deliveries = read_deliveries(
        watershed, sorted({*released, *at_stations, *carried} - {""}), draft
    )
    state_river_capabilities(watershed, deliveries, draft)

    loads = pd.concat([exports, sources, spread])
    loads = loads.assign(at=positions(watershed.land.index, loads.land))
    rivers = positions(watershed.rivers.river.unique(), watershed.land.river)
    for (sector, operand), rows in loads.groupby(["sector", "operand"]):
        at = rows["at"].to_numpy()
        local = deliveries[operand].localShare.to_numpy()[rivers[at]]
        rows = rows.assign(outlet=watershed.land.outlet.array[at], local=local)
        _state_loads(rows, sector, operand, draft)


def _of_kinds(watershed: Watershed, *kinds: str) -> pd.DataFrame:
    rows = watershed.loads
    rows = rows[rows.kind.isin([term(kind) for kind in kinds]) & (rows.operand != "")]
    rows = rows.rename(columns={"about": "land"})
    return (rows[_KEY].drop_duplicates() if rows.kind.nunique() > 1 else rows[_KEY]).astype(str)


def _new(rows: pd.DataFrame, stated: pd.DataFrame, watershed: Watershed) -> pd.DataFrame:
    """The rows on land of the network that have no capability yet."""
    if len(rows) and len(stated):
        rows = rows[~pd.concat([stated[_KEY], rows[_KEY]]).duplicated().to_numpy()[len(stated) :]]
    return rows[among(rows.land, watershed.land.index)]


def _under_totals(watershed: Watershed, stated: pd.DataFrame) -> pd.DataFrame:
    """Loads that only a regional total speaks of. They are spread over its land by acres."""
    wanted = _of_kinds(watershed, "ws:EdgeOfStream", "ws:EdgeOfTide")
    wanted = wanted.rename(columns={"land": "region"}).merge(watershed.members)
    stated = stated[among(stated.land, wanted.land)]
    present = pd.concat([stated[_KEY], stated[_KEY].assign(sector="")]).drop_duplicates()
    wanted = wanted.merge(present.assign(present=1.0), how="left")
    covered = wanted.groupby(["region", "sector", "operand"]).present.transform("count") > 0
    rows = wanted[~covered][_KEY].drop_duplicates()
    by_sector = (rows.sector != "").groupby([rows.land, rows.operand]).transform("any")
    rows = rows[(rows.sector != "") == by_sector]
    acres = watershed.land.acres
    return rows.assign(share=rows.land.map(acres.fillna(acres.mean()).fillna(1.0)).astype(float))


def _state_loads(rows: pd.DataFrame, sector: str, operand: str, draft: Draft) -> None:
    triples = draft.triples
    applied, direct = rows[rows.factor.notna()], rows[rows.factor.isna()]
    accepts = draft.capabilities(ACCEPT, sector, operand, applied.land, None, applied.land)
    runoff = draft.capabilities(RUNOFF, sector, operand, applied.land, applied.land, applied.outlet)
    triples.link(runoff, "est:transferOf", accepts)
    triples.number(runoff, "est:transferFactor", applied.factor)
    triples.number(runoff, "est:transferStddev", 0.0)
    releases = draft.capabilities(RELEASE, sector, operand, direct.land, None, direct.outlet)
    triples.number(releases, "est:share", direct.share)
    if direct.share.notna().any():
        prior = term("ws:BackgroundPrior")
        triples.link(draft.process(RELEASE, sector, operand), "est:priorKind", prior)
    local = pd.concat([applied.local, direct.local])
    triples.number(runoff.append(releases), "est:arrivalShare", local.mask(local == 1))
