"""The triples of a river network, which several kinds of file state alike."""

from collections.abc import Sequence

import pandas as pd

from hfkg.loaders.facts import Facts
from hfkg.loaders.statements.vocabulary import state_named
from hfkg.ontology.names import mint, mint_each
from hfkg.ontology.triples import Triples
from hfkg.tables import Numbers

ESTUARY = mint("estuary", "estuary")


def state_rivers(
    triples: Triples, rivers: Sequence[str], downstreams: Sequence[str | None]
) -> None:
    """State each segment, its outlet, and where it flows: "" is the sea, and None says nothing."""
    ids = pd.Index(rivers, dtype="str")
    segments, outlets = mint_each("river", ids), mint_each("outlet", ids)
    triples.a(segments, "ws:RiverSegment")
    triples.text(segments, "dcterms:identifier", ids)
    triples.link(segments, "ws:outlet", outlets)
    triples.a(outlets, "ws:Outlet")
    triples.text(outlets, "dcterms:identifier", ids)
    triples.link(segments, "ws:flowsTo", _flow_targets(downstreams))
    if "" in downstreams:
        triples.a(ESTUARY, "ws:Estuary")
        triples.text(ESTUARY, "dcterms:identifier", "estuary")


def _flow_targets(downstreams: Sequence[str | None]) -> pd.Index:
    """The IRI of what each segment flows to, or empty text."""
    ids = pd.Index(downstreams, dtype="str")
    return mint_each("river", ids.fillna("")).where(ids != "", ESTUARY).where(ids.notna(), "")


def state_land(triples: Triples, lands: Sequence[str], rivers: Sequence[str]) -> list[str]:
    """State land segments and the river segments that they drain to. Returns their IRIs."""
    segments = [mint("land", land) for land in lands]
    triples.a(segments, "ws:LandSegment")
    triples.text(segments, "dcterms:identifier", lands)
    triples.link(segments, "ws:drainsTo", [mint("river", river) for river in rivers])
    return segments


def state_catchments(triples: Triples, rivers: Sequence[str]) -> pd.Index:
    """State the land that drains straight to each river, where no finer segments are known."""
    codes, ids = pd.factorize(pd.Index(rivers, dtype="str"))
    segments = mint_each("land", ids)
    triples.a(segments, "ws:LandSegment")
    triples.text(segments, "dcterms:identifier", ids + " catchment")
    triples.link(segments, "ws:drainsTo", mint_each("river", ids))
    return segments[codes]


def state_acres(facts: Facts, lands: Sequence[str], acres: Numbers) -> None:
    """State the areas of land segments or catchments. Two files that give one must agree."""
    facts.parts["network"].number([mint("land", land) for land in lands], "ws:acres", acres)
    facts.subjects |= {f"acres of {land}" for land, a in zip(lands, acres, strict=True) if a == a}


def state_hydrologic_units(triples: Triples, segments: Sequence[str], codes: Sequence[str]) -> int:
    """Put land in the unit of its code, and in each larger one: two digits less at each level.

    Returns the number of units.
    """
    nested = {code: [code[:end] for end in range(2, len(code) + 1, 2)] for code in set(codes)}
    units = sorted({unit for own in nested.values() for unit in own})
    regions = dict(zip(units, state_named(triples, "region", "ws:Region", units), strict=True))
    triples.link(list(regions.values()), "ws:within", [regions.get(unit[:-2]) for unit in units])
    for segment, code in zip(segments, codes, strict=True):
        triples.link(segment, "ws:within", [regions[unit] for unit in nested[code]])
    return len(units)


def state_branches(
    triples: Triples, rivers: Sequence[str], downstreams: Sequence[str], fractions: Sequence[float]
) -> None:
    """State the arms of rivers that split, and the share that each takes."""
    branches = [mint("branch", *pair) for pair in zip(rivers, downstreams, strict=True)]
    triples.link([mint("river", river) for river in rivers], "ws:branch", branches)
    triples.a(branches, "ws:Branch")
    triples.link(branches, "ws:toward", _flow_targets(downstreams))
    triples.number(branches, "ws:fraction", fractions)
