"""Measurements of loads, and the stations that observe some of them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hfkg.loaders.facts import Facts
from hfkg.loaders.statements.provenance import state_rows
from hfkg.loaders.statements.vocabulary import (
    state_named,
    state_operands,
    state_scenarios,
    state_sectors,
)
from hfkg.loaders.tabular import Column, Table
from hfkg.ontology.names import term
from hfkg.ontology.triples import Triples
from hfkg.store.base import SEDIMENT
from hfkg.tables import as_labels

STATION = Column(
    "station",
    *("station_id", "station_no", "station_number", "site", "site_id", "site_no", "site_number"),
    *("gauge", "gauge_id", "gage", "gage_id", "STAID"),
    loosely=["station_name", "site_name", "monitoring_station"],
    in_turn=["monitoring_location_id", "MonitoringLocationIdentifier", "SOURCE_FEA", "SITE_QW_ID"],
    ids_of=("station",),
)
USGS_DIGITS = 8
ON_SEDIMENT = "Sediment is read too. It is estimated only with --operand sediment."


def _part(on_request: bool) -> str:
    return SEDIMENT if on_request else "measurements"


def state_measurements(
    facts: Facts,
    nodes: list[str],
    table: Table,
    *,
    kinds: str | Sequence[str],
    operands: Iterable[str],
    values: ArrayLike,
    units: str | Sequence[str],
    about: ArrayLike | None = None,
    geography_keys: ArrayLike | None = None,
    sectors: Iterable[str] = (),
    scenarios: Iterable[str] = (),
    stddevs: ArrayLike | None = None,
    relative_stddevs: ArrayLike | None = None,
    rows: Iterable[int] | None = None,
    on_request: bool = False,
) -> None:
    """State a measurement for each of the table's rows, or for each of the `rows` of its sheet.

    Those `on_request` count only in an estimate that asks for sediment.
    """
    triples, shared = facts.parts[_part(on_request)], facts.parts["network"]
    triples.flag(nodes, "ws:onRequest", on_request or None)
    triples.a(nodes, "est:Measurement")
    triples.link(nodes, "est:kind", term(kinds) if isinstance(kinds, str) else map(term, kinds))
    triples.link(nodes, "est:about", about)
    triples.text(nodes, "ws:geographyKey", geography_keys)
    triples.link(nodes, "ws:sector", _stated(state_sectors, shared, sectors))
    triples.link(nodes, "hfgt:operand", _stated(state_operands, shared, operands))
    triples.link(nodes, "est:scenario", _stated(state_scenarios, shared, scenarios))
    triples.number(nodes, "est:value", values)
    triples.link(nodes, "est:unit", units)
    triples.number(nodes, "est:stddev", stddevs)
    triples.number(nodes, "est:relativeStddev", relative_stddevs)
    state_rows(triples, nodes, table, table.rows if rows is None else rows, shared)


def _stated(
    state: Callable[[Triples, Iterable[str]], list[str]], shared: Triples, names: Iterable[str]
) -> ArrayLike | None:
    """State each distinct name once. Returns an IRI for each name, or None if there are none."""
    codes, known = pd.factorize(
        names if isinstance(names, pd.Index) else np.array(list(names), object)
    )
    return as_labels(state(shared, known.tolist()))[codes] if len(codes) else None


def state_observed(
    facts: Facts, measurements: list[str], names: list[str], *, on_request: bool = False
) -> None:
    """State that the measurements are observations by the stations with these ids."""
    stations = state_named(facts.parts["network"], "station", "ws:Station", names)
    triples = facts.parts[_part(on_request)]
    triples.link(measurements, "est:about", stations)
    triples.a(measurements, "sosa:Observation")
    triples.link(measurements, "sosa:madeBySensor", stations)
