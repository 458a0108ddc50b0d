"""Thin the maps of a network that has more segments than a browser or an eye can tell apart."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from hfkg.estimator.network.routing import propagate
from hfkg.report.contents import Contents
from hfkg.report.places import LAND, RIVER, along_rivers
from hfkg.tables import Positions

MOST_RIVERS = 12_000


def thinned(contents: Contents) -> Contents:
    """The rivers that drain the most segments, with the land joined by where it enters them.

    Land of different regions stays apart. Rankings and tables come from the whole contents.
    """
    places = contents.places
    rivers, land = places.of_kind(RIVER), places.of_kind(LAND)
    if len(rivers) <= MOST_RIVERS:
        return contents
    # A river's largest branch comes first.
    first = places.links.drop_duplicates("above").set_index("above").below
    entered = _entered(rivers.index.get_indexer(first.reindex(rivers.index)))
    kept = rivers[entered == np.arange(len(rivers))]
    reaching = np.r_[entered, -1][rivers.index.get_indexer(first.reindex(land.index))]
    leader = (
        land.index.to_series()
        .groupby([reaching, _regions(contents, land.index)])
        .transform("first")
    )
    river_of = pd.Series(rivers.index[reaching], land.index)[
        (leader == land.index) & (reaching >= 0)
    ]
    joined = _joined(land, leader)
    if joined.point.notna().any():
        joined["point"] = pd.Series(
            joined.point.to_dict() | along_rivers(river_of, kept), dtype=object
        )
    links = places.links[places.links.above.isin(kept.index)]
    links = links[links.below.isin(kept.index) | ~links.below.isin(rivers.index)]
    drains = pd.DataFrame({"above": river_of.index, "below": river_of.to_numpy()})
    words = (
        f"The maps draw the {len(kept):,} of {len(rivers):,} river segments that drain the most. "
        "The land along smaller streams is joined by the segment that they enter."
    )
    words += " That of small coastal basins is joined by region." * bool((reaching < 0).any())
    return replace(
        contents,
        places=replace(places, table=pd.concat([joined, kept]), links=pd.concat([drains, links])),
        land=contents.land.assign(place=contents.land.place.map(leader)),
        stocks=contents.stocks.assign(
            place=contents.stocks.place.map(leader).fillna(contents.stocks.place)
        ),
        on_thinning=words,
    )


def _entered(below: Positions) -> Positions:
    """For each river the first on its way down that is kept, which may be itself. Else -1."""
    count, inland = len(below), np.flatnonzero(below >= 0)
    links = sparse.csr_array((np.ones(len(inland)), (below[inland], inland)), (count, count))
    kept = np.argsort(-propagate(links, np.ones(count)), kind="stable")[:MOST_RIVERS]
    entered = np.r_[below, -1]
    entered[kept] = kept
    for _ in range(count.bit_length()):
        entered = entered[entered]
    return np.asarray(entered[:-1])


def _regions(contents: Contents, land: pd.Index) -> np.ndarray:
    """A number that is the same for land that lies in the same regions."""
    geography = contents.shelf.geography
    regions = [place for place, kind in geography.kinds.items() if kind not in ("land", "river")]
    marks = np.random.default_rng(0).integers(1 << 40, size=len(regions)).astype(float)
    return np.asarray(
        np.r_[marks @ geography.members(regions), 0][geography.lands.get_indexer(land)]
    )


def _joined(land: pd.DataFrame, leader: pd.Series) -> pd.DataFrame:
    groups = land.groupby(leader, sort=False)
    joined, others = land.loc[leader.unique()].copy(), groups.size() - 1
    joined["id"] += [f" and {count:,} more" * bool(count) for count in others]
    joined["label"] = joined.label.where(others == 0, "")
    joined["acres"] = groups.acres.sum().where(groups.acres.count() > others)
    if land.area.notna().any():
        areas = (shapely.make_valid(own.dropna().to_numpy()) for _, own in groups.area)
        unions = [shapely.union_all(own).buffer(0) if len(own) else None for own in areas]
        joined["area"] = pd.Series(unions, joined.index, dtype=object)
    return joined
