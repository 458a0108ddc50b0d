"""Measurements that are sums of what CAST reports."""

import pandas as pd

from hfkg.architecture.draft import WATERSHED, Draft
from hfkg.architecture.land_use import LandUse
from hfkg.architecture.watershed import Watershed
from hfkg.ontology import units
from hfkg.ontology.names import term

_STEP = ["operand", "scenario"]


def reported(watershed: Watershed, kind: str) -> pd.DataFrame:
    """Each place's load of all sectors together, in pounds."""
    rows = watershed.keyed
    rows = rows[(rows.kind == term(kind)) & (rows.about != "")].dropna(subset="value")
    pounds = rows.unit.map(units.KILOGRAMS).astype(float) / units.KILOGRAMS[units.POUND]
    rows = rows.assign(value=rows.value * pounds, line=rows.line.astype(int))
    by_sector = (
        (rows.sector != "").groupby([rows.about, rows.operand, rows.scenario]).transform("any")
    )
    rows = rows[(rows.sector != "") == by_sector]
    sums = rows.groupby(["about", *_STEP], as_index=False).agg(
        value=("value", "sum"),
        source=("source", "min"),
        line=("line", "min"),
        sectors=("sector", set),
    )
    return sums.assign(sector="")


def watershed_totals(watershed: Watershed, land_use: LandUse, kind: str) -> pd.Series:
    """The total by operand and scenario, where places of one type cover all sectors and land.

    CAST leaves out places that have no load, so land with no acres need not be covered.
    """
    places = reported(watershed, kind)
    places["type"] = places.about.str.partition("/")[0] if len(places) else ""
    sectors = set(land_use.factors.sector.unique())
    lands = pd.concat(
        [
            watershed.members.rename(columns={"region": "about"}),
            pd.DataFrame({"about": watershed.land.index, "land": watershed.land.index}),
            pd.DataFrame({"about": watershed.land.river, "land": watershed.land.index}),
        ]
    )
    needed = set(land_use.uses.land.unique()) or set(land_use.lands)
    totals: dict[tuple[str, str], float] = {}
    for (operand, scenario, _), group in places.groupby([*_STEP, "type"]):
        named = set().union(*group.sectors)
        covered = set(lands.land[lands.about.isin(group.about)].tolist())
        if needed <= covered and ("" in named or sectors <= named):
            totals.setdefault((operand, scenario), group.value.sum())
    index = pd.MultiIndex.from_tuples(list(totals), names=_STEP)
    return pd.Series(list(totals.values()), index=index, name="value", dtype=float)


def state_total_to_tide(watershed: Watershed, totals: pd.Series, draft: Draft) -> None:
    """State the total edge of tide, as a measurement of what flows into the estuary."""
    ends = set(watershed.rivers.downstream) - set(watershed.rivers.river) - {""}
    if len(ends) == 1:
        rows = totals.reset_index().assign(about=ends.pop(), sector="")
        draft.measurements("ws:TotalEdgeOfTide", "eot-total", rows)


def state_stream_to_tide(at_stream: pd.Series, at_tide: pd.Series, draft: Draft) -> None:
    """State the difference of the two totals."""
    rows = (at_stream - at_tide).dropna().reset_index().assign(about=WATERSHED, sector="")
    draft.measurements("ws:StreamToTide", "stream-to-tide", rows)


def state_applications(rows: pd.DataFrame, draft: Draft) -> None:
    """State the sums of applications by county and sector."""
    sums = rows.groupby(["county", "sector", *_STEP], as_index=False).agg(
        value=("value", "sum"), source=("file", "min"), line=("row", "min")
    )
    # A county that lists no row of a sector applies none.
    listed = sums.groupby(["county", *_STEP], as_index=False)[["source", "line"]].min()
    every = listed.merge(sums[["sector"]].drop_duplicates(), how="cross").assign(value=0.0)
    sums = pd.concat([sums, every]).drop_duplicates(["county", "sector", *_STEP])
    draft.measurements("ws:Applied", "applied", sums.rename(columns={"county": "about"}))
