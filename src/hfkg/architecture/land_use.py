"""CAST's facts by load source, joined: acres, delivery factors and applications."""

from dataclasses import dataclass

import pandas as pd

from hfkg.architecture.draft import Draft
from hfkg.architecture.watershed import Watershed, cast_nutrients
from hfkg.errors import some
from hfkg.ontology.names import local_name, mint
from hfkg.queries.frames import select
from hfkg.shapes.findings import Finding
from hfkg.tables import among

_FACTORS = " ".join(f"land_{name} stream_{name}" for name in ("nitrogen", "phosphorus", "sediment"))


@dataclass(frozen=True)
class LandUse:
    """What CAST says of the land.

    Attributes:
        lands: The land segments that have delivery factors.
        factors: Land, load source and sector with their factors, NaN where one does not apply.
        uses: The same for what the land has, with `amount` (acres or systems) and `county`.
        applications: County, load source, sector, scenario and operand with `value` and `acres`.
        years: The year of each scenario.
    """

    lands: pd.Index
    factors: pd.DataFrame
    uses: pd.DataFrame
    applications: pd.DataFrame
    years: dict[str, float]

    def latest(self, scenarios: pd.Series) -> str:
        """The scenario with the latest year."""
        return _latest(scenarios, self.years)


def _latest(scenarios: pd.Series, years: dict[str, float]) -> str:
    return str(max(scenarios.unique(), key=lambda name: (years.get(name, 0), name), default=""))


def read_land_use(watershed: Watershed, draft: Draft) -> LandUse | None:
    """Join the reports. Without the delivery factors there is nothing to join."""
    view = watershed.view
    factors = select(view, "facts/factors", _FACTORS)
    factors = factors[among(factors.land, watershed.land.index)]
    sectors = select(view, "facts/load-sources")
    if factors.empty or sectors.empty:
        return None
    factors = (
        factors.merge(select(view, "facts/source-sets")).drop(columns="sources").merge(sectors)
    )
    if factors[["land_sediment", "stream_sediment"]].notna().any(axis=None):
        factors = factors.groupby(["land", "source"], as_index=False, sort=False).first()
    lands = pd.Index(sorted(factors.land.unique()))
    cast = watershed.land[
        among(watershed.land.index, watershed.members.land[_is_county(watershed)])
    ]
    if len(lacking := cast.index.difference(lands)):
        sentence = (
            f"Land segment {some([local_name(iri) for iri in lacking])} has no delivery factors, "
            "so its load would drain nowhere. Load the whole Source Data report."
        )
        draft.findings.append(Finding(sentence, tuple(lacking)))

    scenarios = select(view, "model/scenarios", "year").dropna()
    years = dict(zip(scenarios.scenario, scenarios.year, strict=True))
    uses = _read_uses(watershed, lands, sectors, years, draft)
    uses = uses.merge(factors, how="left", on=["land", "source", "sector"])
    counties = watershed.members[_is_county(watershed)]
    uses["county"] = uses.land.map(dict(zip(counties.land, counties.region, strict=True)))
    return LandUse(lands, factors, uses, _read_applications(watershed, sectors, draft), years)


def _is_county(watershed: Watershed) -> pd.Series:
    return watershed.members.region.str.startswith(mint("county", ""))


def _read_uses(
    watershed: Watershed,
    lands: pd.Index,
    sectors: pd.DataFrame,
    years: dict[str, float],
    draft: Draft,
) -> pd.DataFrame:
    extents = select(watershed.view, "facts/extents", flags="systems")
    if extents.systems.all():
        draft.warn("No acres are loaded, so loads are spread evenly. Load the Base Conditions.")
    for systems, group in extents.groupby("systems"):
        latest = _latest(group.scenario, years)
        extents = extents.drop(group.index[group.scenario != latest])
        if group.scenario.nunique() > 1:
            what = "septic systems" if systems else "acres"
            draft.warn(f"Every scenario uses the latest {what}, those of {local_name(latest)}.")
    uses = select(watershed.view, "facts/amounts", "amount").merge(extents)
    if len(unknown := uses[~among(uses.land, lands)]):
        draft.warn(
            f"Left out {unknown.amount[~unknown.systems].sum():,.0f} acres on "
            f"{some([local_name(iri) for iri in unknown.land.unique()])}, which the Source Data "
            "does not place in the watershed."
        )
    _report_unknown_sources(uses.source, sectors, "Base Conditions", draft)
    return uses[among(uses.land, lands)].merge(sectors)[["land", "source", "sector", "amount"]]


def _read_applications(watershed: Watershed, sectors: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    rows = select(watershed.view, "facts/applications", "acres nitrogen phosphorus row")
    rows = rows.drop_duplicates(["key", "source", "scenario"])
    rows["county"] = rows.key.map(watershed.places)
    if len(outside := rows.key[rows.county.isna()].unique()):
        names = some([key.partition(":")[2].replace(":", ", ") for key in outside])
        draft.warn(f"Left out the applications of {names}: no county of the watershed is named so.")
    _report_unknown_sources(rows.source, sectors, "Nutrients Applied", draft)
    rows = rows.dropna(subset="county")
    return pd.concat(
        [rows.assign(operand=iri, value=rows[name]) for name, iri in cast_nutrients().items()],
        ignore_index=True,
    )


def _report_unknown_sources(
    sources: pd.Series, known: pd.DataFrame, report: str, draft: Draft
) -> None:
    if unknown := sorted(set(sources.unique()) - set(known.source)):
        sentence = (
            f"The {report} report has the load source {some(list(map(local_name, unknown)))}, "
            "which the Source Data does not define. Correct its name, or load a matching Source "
            "Data."
        )
        draft.findings.append(Finding(sentence, tuple(unknown)))
