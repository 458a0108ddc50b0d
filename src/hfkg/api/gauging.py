"""Tell a load that only adds stations, which needs neither the whole graph nor the estimator."""

import re
from collections.abc import Collection, Iterable

from hfkg.ontology.names import local_name, term
from hfkg.packed import Packed
from hfkg.queries.frames import select
from hfkg.store.base import StoredGraph, View
from hfkg.store.terms import Terms, topic

STATION_PARTS = ("network", "measurements", "geometry")
_TOPICS = {
    topic(name)
    for names in (
        "ws:Station ws:gauges ws:metresFromRiver rdfs:label dcterms:identifier",
        "geo:Geometry geo:hasGeometry geo:asWKT est:Source est:sheet est:sha256",
        "est:Measurement sosa:Observation sosa:madeBySensor est:kind est:about est:value est:unit",
        "est:stddev est:relativeStddev est:row prov:wasDerivedFrom hfgt:operand hfgt:Operand",
        "est:scenario est:Scenario est:Year est:year",
    )
    for name in names.split()
}


def has_only_words_of_stations(texts: Iterable[Packed]) -> bool:
    """Whether the predicates and classes are those in which loaders state stations."""
    blocks = (block for text in texts for block in text.blocks())
    return all(_TOPICS.issuperset(Terms(block).topics) for block in blocks)


def gauged_scenarios(view: View, operands: Collection[str]) -> set[str] | None:
    """The scenarios of the loads of stations that have a river.

    None if the view has another kind of load, or one that is of none of these operands.
    """
    loads = select(view, "model/measurements")
    if (loads.kind != term("ws:StationLoad")).any() or not set(loads.operand) <= set(operands):
        return None
    placed = loads.about.isin(select(view, "facts/gauges").station)
    return set(map(local_name, loads.scenario[placed].unique()))


def would_fit(run: StoredGraph, scenarios: Collection[str]) -> bool:
    """Whether an estimate is sure to use new loads of stations in these scenarios or years."""
    options, chosen = run.meta["options"], run.meta.get("chosen", ())
    if (
        options["method"] not in ("sector", "calibrated")
        or options["without"]
        or options.get("operands")
    ):
        return False
    own = {"", *chosen, *re.findall(r"\b\d{4}\b", " ".join(chosen))}
    return bool(chosen) and not own.isdisjoint(scenarios)
