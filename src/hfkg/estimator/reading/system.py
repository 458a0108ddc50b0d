"""Read the incidence matrices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError, UsageError, some
from hfkg.estimator.core.standard import narrow
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.network.system import System
from hfkg.estimator.tables import Arcs, BufferPlaces, Capabilities, Observables, Regions
from hfkg.ontology.names import NameLookup, term
from hfkg.queries.frames import select
from hfkg.spelling import fold, resolve_word
from hfkg.store.base import View
from hfkg.tables import (
    Numbers,
    Positions,
    among,
    as_labels,
    filled,
    joined,
    labels_at,
    positions,
    texts_at,
)

_SUMMARISED = [term(f"ws:{name}") for name in ("County", "State", "Basin", "Subbasin", "Region")]


def read_arcs(view: View) -> Arcs:
    """One row for each sign, capability, operand and buffer."""
    arcs = select(view, "model/incidence", "weight").fillna({"weight": 1.0})
    keys = ["sign", "capability", "operand", "buffer"]
    return Arcs.from_frame(arcs.groupby(keys, as_index=False).weight.sum())


def read_regions(view: View) -> Regions:
    """The regions whose loads a run states."""
    found = select(view, "facts/regions")
    found = found[found["class"].isin(_SUMMARISED)]
    return Regions.from_frame(
        found.drop_duplicates(["region", "land"]).rename(columns={"class": "kind"})
    )


def read_system(view: View) -> System:
    """Run the queries, and number what they find in the order of its IRIs."""
    of_processes = select(view, "model/processes")
    found = select(view, "model/capabilities", labels="process")
    arcs = select(view, "model/incidence", "weight", labels="sign operand", raw=True)
    places, place = _read_places(view, arcs)
    entries = pd.DataFrame(
        {
            "pulls": arcs.sign == "-",
            "place": place,
            "column": positions(found.capability, arcs.capability),
            "arc": pd.factorize(arcs.arc, sort=True)[0],
            "weight": arcs.weight.fillna(1.0),
        }
    )
    del arcs
    entries = entries.iloc[np.lexsort([entries[n] for n in ("arc", "place", "pulls", "column")])]
    entries = entries[(entries != entries.shift()).any(axis=1)]

    def matrix(side: pd.DataFrame) -> sparse.csr_array:
        where = (side.place.to_numpy(), side.column.to_numpy())
        return narrow(sparse.csr_array((side.weight.to_numpy(), where), (len(places), len(found))))

    firsts, moved = entries[entries.column != entries.column.shift()], np.full(len(found), -1)
    moved[firsts.column] = firsts.place
    capabilities = _read_capabilities(view, found, places.take(moved).operand, of_processes)
    observed = of_processes[of_processes.property == term("est:observedAs")]
    plus, minus = matrix(entries[~entries.pulls]), matrix(entries[entries.pulls])
    return System(capabilities, places, plus, minus, Observables(observed.process, observed.value))


def without_sourceless_operands(system: System, names: NameLookup) -> tuple[System, Remarks]:
    """Leave out operands that only rivers carry. They would come out as exactly nothing."""
    flows = system.capabilities
    passed_on = system.counts_in("ws:StationLoad") & ~np.isnan(flows.transfer_factor)
    lacking = sorted(set(flows.operand.unique()) - set(flows.operand[~passed_on].unique()))
    if not lacking:
        return system, Remarks()
    warning = (
        f"No source of {some(list(map(names, lacking)))} is loaded, so there is no estimate of it. "
        "Stations and delivery factors alone cannot say where a load comes from."
    )
    return _without(system, lacking), Remarks(warnings=(warning,))


def of_operands(system: System, names: NameLookup, wanted: Sequence[str]) -> System:
    """Only the operands of these names. Those that others turn into cannot be had alone."""
    known = {names(iri): iri for iri in system.places.operand.unique()}
    if "sediment" in map(fold, wanted) and "sediment" not in map(fold, known):
        raise InputError(
            "The store has no sediment. If it is in CAST's reports, load the Source Data and the "
            "loads again: older versions of hfkg left it out."
        )
    chosen = {resolve_word(name, known, "operand") for name in wanted}
    others = [iri for name, iri in known.items() if name not in chosen]
    arcs, left_out = abs(system.plus) + abs(system.minus), system.places.operand.isin(others)
    if len(both := system.capabilities.iri[(left_out @ arcs > 0) & (~left_out @ arcs > 0)]):
        raise UsageError(
            f"{names(both[0])} joins these operands to another, so they cannot be estimated alone."
        )
    return _without(system, others)


def _without(system: System, operands: list[str]) -> System:
    flows = system.capabilities
    kept, places = ~flows.operand.isin(operands), ~system.places.operand.isin(operands)
    plus, minus = system.plus[places][:, kept], system.minus[places][:, kept]
    return System(flows[kept], system.places[places], plus, minus, system.observables)


def _read_capabilities(
    view: View, found: pd.DataFrame, moved: pd.Index, of_processes: pd.DataFrame
) -> Capabilities:
    """`moved` has the operand of each capability's first arc."""
    stated = select(view, "model/assumptions", "value", labels="property", raw=True)
    stated = stated.assign(column=positions(found.capability, stated.capability))
    stated = stated[stated.column >= 0]
    followed = select(view, "model/transfers-of")

    def assumed(name: str) -> Numbers:
        values, own = np.full(len(found), np.nan), stated.property == term(name)
        np.fmin.at(values, stated.column[own].to_numpy(), stated.value[own].to_numpy())
        return values

    def of_process(name: str, otherwise: pd.Index | None = None) -> pd.Index:
        values = of_processes[of_processes.property == term(name)]
        labels = texts_at(as_labels(values.value), positions(values.process, found.process))
        return labels if otherwise is None else filled(labels, otherwise)

    return Capabilities(
        iri=found.capability,
        resource=found.resource,
        process=found.process,
        origin=found.origin,
        destination=found.destination,
        operand=of_process("hfgt:output", of_process("hfgt:input", moved)),
        sector=of_process("ws:sector"),
        prior_kind=of_process("est:priorKind"),
        share=assumed("est:share"),
        informed_by=of_process("est:informedBy"),
        informed_share=assumed("est:informedShare"),
        transfer_factor=assumed("est:transferFactor"),
        transfer_of=texts_at(
            pd.Index(followed.of), positions(followed.capability, found.capability)
        ),
        transfer_stddev=assumed("est:transferStddev"),
        arrival_share=np.where(np.isnan(share := assumed("est:arrivalShare")), 1.0, share),
    )


def _read_places(view: View, arcs: pd.DataFrame) -> tuple[BufferPlaces, Positions]:
    """The places, and that of each arc."""
    declared = select(view, "general/quantities", labels="operand")
    declared = declared[declared.kind == term("hfgt:Place")]
    operands = joined([pd.Index(arcs.operand), pd.Index(declared.operand)])
    of_buffer, buffers = pd.factorize(pd.concat([arcs.buffer, declared.buffer]), sort=True)
    keys, place = np.unique(operands.codes * np.intp(len(buffers)) + of_buffer, return_inverse=True)
    operand, buffer = np.divmod(keys, max(len(buffers), 1))
    kinds = select(view, "model/buffers", flags="terminal", raw=True)
    terminal, junction = (
        among(buffers, kinds.buffer[own]) for own in (kinds.terminal, ~kinds.terminal)
    )
    labels = labels_at(operand, operands.categories)
    return BufferPlaces(labels, buffers[buffer], terminal[buffer], junction[buffer]), place[
        : len(arcs)
    ]
