"""The capabilities of CAST's land, by sector, with the shares that become their priors."""

import numpy as np
import pandas as pd

from hfkg.architecture import totals
from hfkg.architecture.draft import ACCEPT, ERODE, RELEASE, RUNOFF, Activity, Draft
from hfkg.architecture.land_use import LandUse
from hfkg.architecture.watershed import Watershed, cast_nutrients
from hfkg.ontology.names import local_name, mint, term
from hfkg.queries.frames import select
from hfkg.store.base import SEDIMENT

APPLYING = ("agriculture", "developed")

# Rough loads for each acre or septic system. Reports by sector scale each sector by itself, so
# these matter only where a report lumps the sectors.
_NOMINAL = {"agriculture": 20.0, "developed": 10.0, "natural": 2.0, "septic": 10.0}
_NOMINAL_WASTEWATER = 5.0
_NOMINAL_SHORE = 20.0
# Land with none of a sector's acres keeps a sliver of its share, so that a load reported there,
# under another year's land use, still has somewhere to go.
_SLIVER = 1e-6


def state_cast_land(watershed: Watershed, land_use: LandUse, draft: Draft) -> pd.DataFrame:
    """State each segment's capabilities. Returns the land, sector and operand of each."""
    land = watershed.land.loc[land_use.lands]
    sectors = sorted(land_use.factors.sector.unique())
    rates = _application_rates(land_use, draft)
    for name, operand in watershed.cast_operands.items():
        uses = land_use.uses.assign(
            to_water=land_use.uses[f"land_{name}"].fillna(1.0),
            to_river=land_use.uses[f"stream_{name}"].fillna(1.0),
        ).merge(rates[rates.operand == operand], how="left", on=["county", "source"])
        if name == SEDIMENT:
            uses["to_water"] *= _erodibility(watershed, uses)
        for sector in sectors:
            factors = land_use.factors[land_use.factors.sector == sector]
            plain_mean = factors.groupby("land")[f"stream_{name}"].mean().reindex(land.index)
            _state_sector(
                land.assign(to_river=plain_mean.fillna(1.0)), uses, sector, operand, draft
            )
        shore = land[land.onShore]
        if len(shore):
            natural = mint("sector", "natural")
            iris = draft.capabilities(ERODE, natural, operand, shore.index, None, shore.outlet)
            # A shore's length grows with the root of the area behind it.
            area = _spread(uses.amount, uses.land, shore.index)
            draft.triples.number(iris, "est:share", _NOMINAL_SHORE * np.sqrt(area))
            _state_prior(ERODE, natural, operand, "ws:UnlocatedPrior", draft)
    return pd.MultiIndex.from_product(
        [land.index, sectors, watershed.cast_operands.values()], names=["land", "sector", "operand"]
    ).to_frame(index=False)


def _erodibility(watershed: Watershed, uses: pd.DataFrame) -> pd.Series:
    """Each use's typical sediment over its sector's mean. Crops lose far more soil than hay."""
    typical = select(watershed.view, "plans/typical-loads", SEDIMENT).groupby("source")[SEDIMENT]
    rate = uses.source.map(typical.first()).astype(float)
    return (rate / rate.groupby(uses.sector).transform("mean")).fillna(1.0)


def _application_rates(land_use: LandUse, draft: Draft) -> pd.DataFrame:
    """State the watershed's share of each county's applications. Returns the latest rates."""
    rows = land_use.applications
    inside = land_use.uses.groupby(["county", "source"], as_index=False).amount.sum()
    rows = rows.merge(inside, how="left", on=["county", "source"])
    rows["rate"] = (rows.value / rows.acres.where(rows.acres > 0)).fillna(0.0)
    if land_use.uses.empty:
        totals.state_applications(rows, draft)
    else:
        totals.state_applications(rows.assign(value=rows.rate * rows.amount.fillna(0.0)), draft)
    return rows[rows.scenario == land_use.latest(rows.scenario)][
        ["county", "source", "operand", "rate"]
    ]


def _spread(weights: pd.Series, lands: pd.Series, index: pd.Index) -> pd.Series:
    """Sum the weights by land segment. With no weights at all, every segment has the same."""
    sums = weights.groupby(lands).sum().reindex(index, fill_value=0.0)
    return sums.clip(lower=_SLIVER * sums.mean()) if sums.sum() > 0 else sums + 1.0


def _state_sector(
    land: pd.DataFrame, all_uses: pd.DataFrame, sector: str, operand: str, draft: Draft
) -> None:
    name, segments, triples = local_name(sector), land.index, draft.triples
    uses = all_uses[all_uses.sector == sector]
    if name not in _NOMINAL:
        developed = all_uses[all_uses.sector == mint("sector", "developed")]
        iris = draft.capabilities(RELEASE, sector, operand, segments, None, land.outlet)
        share = _spread(developed.amount, developed.land, segments)
        triples.number(iris, "est:share", _NOMINAL_WASTEWATER * share)
        triples.number(iris, "est:arrivalShare", land.to_river.mask(land.to_river == 1))
        _state_prior(RELEASE, sector, operand, "ws:UnlocatedPrior", draft)
        return

    weight = _NOMINAL[name] * uses.amount * uses.to_water
    applying = name in APPLYING and operand in cast_nutrients().values()
    activity = RUNOFF if applying else RELEASE
    iris = draft.capabilities(
        activity, sector, operand, segments, segments if applying else None, land.outlet
    )
    triples.number(iris, "est:share", _spread(weight, uses.land, segments))
    reaching = (weight * uses.to_river).groupby(uses.land).sum() / weight.groupby(uses.land).sum()
    triples.number(iris, "est:arrivalShare", reaching.reindex(segments).fillna(land.to_river))
    prior = "ws:RunoffPrior" if name in APPLYING else "ws:BackgroundPrior"
    _state_prior(activity, sector, operand, prior, draft)
    if not applying:
        return

    accepts = draft.capabilities(ACCEPT, sector, operand, segments, None, segments)
    _state_prior(ACCEPT, sector, operand, "ws:ApplicationPrior", draft)
    applied = uses.amount * uses.rate.fillna(0.0)
    if applied.sum() == 0:
        triples.number(accepts, "est:share", _spread(uses.amount, uses.land, segments))
        return
    triples.number(accepts, "est:share", _spread(applied, uses.land, segments))
    # Half of the runoff follows the acres, and half what is applied to them.
    intensity = uses.rate.fillna(0.0) / (applied.sum() / uses.amount.sum())
    informed = _spread(weight * (1 + intensity) / 2, uses.land, segments)
    triples.number(iris, "est:informedShare", informed)
    triples.link(draft.process(RUNOFF, sector, operand), "est:informedBy", term("ws:Applied"))


def _state_prior(activity: Activity, sector: str, operand: str, kind: str, draft: Draft) -> None:
    draft.triples.link(draft.process(activity, sector, operand), "est:priorKind", term(kind))
