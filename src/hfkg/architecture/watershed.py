"""The facts that every architecture starts from, read from the graph."""

from dataclasses import dataclass

import pandas as pd

from hfkg.architecture.conflicts import find_rival_regions
from hfkg.architecture.draft import WATERSHED, Draft
from hfkg.errors import some
from hfkg.ontology.names import local_name, mint
from hfkg.queries.frames import select
from hfkg.shapes.findings import Finding, origins
from hfkg.store.base import SEDIMENT, View
from hfkg.tables import among


@dataclass(frozen=True)
class Watershed:
    """Rivers, land and reported loads, as the queries of the same names give them.

    `land` is indexed by IRI and has each segment's outlet. `members` pairs each region with its
    land. `keyed` has the loads with geography keys, from which `about` is filled in, and `places`
    the place of each key. `loads` has the place, kind, sector and operand of all loads.
    """

    view: View
    rivers: pd.DataFrame
    land: pd.DataFrame
    members: pd.DataFrame
    places: dict[str, str]
    keyed: pd.DataFrame
    loads: pd.DataFrame
    with_sediment: bool

    @property
    def cast_operands(self) -> dict[str, str]:
        """The nutrients, and sediment if it is asked for and CAST's factors have it."""
        has_sediment = self.with_sediment and self.land.sediment.notna().any()
        return cast_nutrients() | ({SEDIMENT: mint("operand", SEDIMENT)} if has_sediment else {})


def read_watershed(
    view: View, rivers: pd.DataFrame, draft: Draft, with_sediment: bool
) -> Watershed:
    """Read the facts, and state which place each report means by its names."""
    land = select(view, "facts/land", "acres nitrogen phosphorus sediment", "onShore")
    land = land.merge(rivers[["river", "outlet"]].drop_duplicates("river"))
    land = land.drop_duplicates("land").set_index("land")
    regions = select(view, "facts/regions")
    draft.findings += find_rival_regions(regions)
    regions = regions[among(regions.land, land.index)]
    everything = pd.DataFrame({"region": WATERSHED, "land": land.index})
    members = pd.concat([regions[["region", "land"]], everything]).drop_duplicates()
    draft.triples.a(WATERSHED, "ws:Watershed")
    segments = pd.Index(rivers.river.unique())
    draft.triples.link(land.index.append(segments), "ws:within", WATERSHED)

    keyed = select(view, "facts/keyed-loads", "value").drop_duplicates(["row", "scenario"])
    placed = select(view, "facts/placed-loads", flags="onRequest", labels="kind sector operand")
    if not with_sediment:
        keyed = keyed[~among(keyed.row, select(view, "model/on-request").row)]
        placed = placed[~placed.onRequest]
    places = {"watershed": WATERSHED, "id:watershed": WATERSHED}
    for kind, iris in (("land", land.index), ("river", segments)):
        if keyed.key.str.startswith(f"{kind}:").any():
            places |= {f"{kind}:{local_name(iri)}": iri for iri in iris.tolist()}
    ids = pd.Series({region: f"id:{local_name(region)}" for region in regions.region.unique()})
    places |= {key: region for region, key in ids.drop_duplicates(keep=False).items()}
    keys = select(view, "facts/region-keys")
    places |= dict(zip(keys.key.tolist(), keys.region.tolist(), strict=True))

    unplaced = keyed[keyed.about == ""]
    about = unplaced.key.map(places)
    draft.triples.link(unplaced.row, "est:about", about)
    keyed.loc[unplaced.index, "about"] = about.fillna("")
    _report_unplaced(unplaced[about.isna()], view, draft)
    loads = placed.drop(columns="onRequest")
    loads = loads.drop_duplicates() if placed.onRequest.any() else loads
    if len(keyed):
        loads = pd.concat([keyed[loads.columns], loads.astype(str)]).drop_duplicates()
    return Watershed(view, rivers, land, members, places, keyed, loads, with_sediment)


def _report_unplaced(unplaced: pd.DataFrame, view: View, draft: Draft) -> None:
    if unplaced.empty:
        return
    outside = {f"land:{local_name(iri)}" for iri in select(view, "facts/outside").land}
    outside |= {f"county:{key[6:11]}" for key in outside}
    harmless = unplaced.key.isin(outside) | (
        unplaced.value.abs().groupby(unplaced.key).transform("max") == 0
    )
    if harmless.any():
        names = some([key.partition(":")[2] for key in unplaced.key[harmless].unique()])
        draft.warn(f"Left out the loads of {names}, which have no land in the watershed.")
    if len(lost := unplaced[~harmless]):
        names = some([key.partition(":")[2].replace(":", ", ") for key in lost.key.unique()])
        place = origins(view).get(lost.row.iloc[0], "the graph")
        sentence = (
            f"Loads are reported for {names} (see {place}), but no single region or segment has "
            "such a name. Correct the name, load the file that defines it, or take these loads "
            "out with 'hfkg remove'."
        )
        draft.findings.append(Finding(sentence, tuple(lost.row)))


def cast_nutrients() -> dict[str, str]:
    """The IRIs of the two operands that are applied to land, by name."""
    return {name: mint("operand", name) for name in ("nitrogen", "phosphorus")}
