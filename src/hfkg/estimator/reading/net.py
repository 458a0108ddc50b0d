"""Read the nets, and what the general program adds to them: terms, equations and costs."""

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.network.net import FINISH, START, STOCK, Indices, Net, Quantities
from hfkg.estimator.network.system import System
from hfkg.estimator.tables import Conditions, Costs, Declarations, Terms
from hfkg.ontology.names import NameLookup, local_name, term
from hfkg.queries.frames import select, select_table
from hfkg.store.base import View

_CONDITIONS = ("duration", "initialStock", "finalStock", "lowerBound", "upperBound", "guess")


def read_net(
    view: View, system: System, names: NameLookup, step_length: float
) -> tuple[Net, Remarks]:
    """Run the queries, and join the nets."""
    quantities = Quantities(system, select_table(view, "general/quantities", Declarations), names)
    stated, unused = _read_conditions(view, quantities)
    arcs = select(view, "general/operand-nets", "weight").fillna({"weight": 1.0})
    arcs = arcs.assign(own=quantities.find(arcs.transition), other=quantities.find(arcs.target))
    if len(lost := arcs[arcs.other < 0]):
        raise InputError(
            f"{names(lost.transition.iloc[0])} is tied to {lost.target.iloc[0]}, which this "
            "method's architecture does not have. 'hfkg export incidence' lists the capabilities."
        )
    places, transitions = len(quantities.of[STOCK]), len(quantities.of[START])
    links, own, other, weight = (arcs[c].to_numpy() for c in ("property", "own", "other", "weight"))

    def matrix(name: str) -> sparse.csr_array:
        chosen = links == term(name)
        entries = (weight[chosen], (own[chosen], other[chosen]))
        return sparse.csr_array(entries, shape=(transitions, len(quantities)))

    def incidence(of_system: sparse.csr_array, name: str) -> sparse.csr_array:
        if of_system.shape == (places, transitions):
            return of_system
        padded = of_system.copy()
        padded.resize((places, transitions))
        return sparse.csr_array(padded + matrix(name)[:, quantities.of[STOCK]].T)

    synchronised = {}
    for aspect, name in ((START, "hfgt:startsWith"), (FINISH, "hfgt:finishesWith")):
        tied = np.unique(own[links == term(name)])
        rows = sparse.eye_array(transitions, format="csr")[tied] - matrix(name)[tied, :transitions]
        synchronised[aspect] = tied, sparse.csr_array(rows)
    delays = _delays(stated.duration[:transitions], step_length, quantities)
    steps, mismatched = _with_inherited(delays, arcs, quantities)
    plus, minus = incidence(system.plus, "hfgt:produces"), incidence(system.minus, "hfgt:consumes")
    net = Net(quantities, plus, minus, synchronised, step_length, steps, stated)
    return net, unused + mismatched


def _read_conditions(view: View, quantities: Quantities) -> tuple[Conditions, Remarks]:
    """Several nodes may stand for one quantity. The tightest bounds hold; the rest must agree."""
    amounts = select(view, "general/amounts", "value")
    amounts["number"] = quantities.find(amounts.node)
    stated = dict.fromkeys(_CONDITIONS, np.broadcast_to(np.nan, len(quantities)))
    for iri, group in amounts[amounts.number >= 0].groupby("property"):
        name, values = local_name(iri), group.groupby("number").value
        least, most = values.min(), values.max()
        if not name.endswith("Bound") and len(torn := least.index[least < most]):
            raise InputError(
                f"The {name} of {quantities.name(torn[0])} is stated both as {least[torn[0]]:g} "
                f"and as {most[torn[0]]:g}. Keep one."
            )
        stated[name] = np.full(len(quantities), np.nan)
        stated[name][least.index] = least if name == "upperBound" else most
    lost = amounts.node[amounts.number < 0]
    return Conditions(*stated.values()), _unused("bounds or conditions", lost)


def _delays(durations: Vector, step_length: float, quantities: Quantities) -> Vector:
    steps = durations / step_length
    if len(odd := np.flatnonzero(np.abs(steps - np.round(steps)) > 1e-9 * steps)):
        raise InputError(
            f"{quantities.name(odd[0])} takes {durations[odd[0]]:g}, which is not a whole number "
            f"of steps of {step_length:g}. Change its hfgt:duration, or the est:stepLength."
        )
    return np.minimum(np.round(steps), np.iinfo(np.int32).max)


def _with_inherited(
    delays: Vector, arcs: pd.DataFrame, quantities: Quantities
) -> tuple[Indices, Remarks]:
    """An operand transition that states no duration takes that of its capabilities."""
    known = np.nan_to_num(delays).astype(np.intp)
    warnings = []
    starts, finishes = (
        arcs[arcs.property == term(name)] for name in ("hfgt:startsWith", "hfgt:finishesWith")
    )
    for own, group in starts.merge(finishes, on=["own", "other"]).groupby("own"):
        of_capabilities = set(known[group.other].tolist())
        if np.isnan(delays[own]):
            known[own] = min(of_capabilities)
        if of_capabilities != {known[own]}:
            warnings.append(
                f"{quantities.name(own)} starts and finishes with a capability of another "
                "duration, which may keep both from firing. Give them the same hfgt:duration."
            )
    return known, Remarks(warnings=tuple(warnings))


def read_terms(view: View, quantities: Quantities) -> Terms:
    """The terms, with the numbers of their quantities."""
    terms = select(view, "general/terms", "coefficient lag").fillna({"coefficient": 1, "lag": 0})
    numbers = {"number": quantities.find(terms.node), "factor": quantities.find(terms.times)}
    return Terms.from_frame(terms.assign(**numbers))


def read_costs(view: View, quantities: Quantities) -> tuple[Costs, Remarks]:
    """The costs of the quantities that this architecture has."""
    found = select(view, "general/costs", "value")
    quadratic = found.property == term("est:quadraticCost")
    costs = Costs(quantities.find(found.node), quadratic, found.value, found.scenario)
    return costs[costs.number >= 0], _unused("costs", found.node[costs.number < 0])


def _unused(what: str, nodes: pd.Series) -> Remarks:
    listed = some([local_name(iri) for iri in nodes.unique()])
    words = f"The {what} of {listed} are not used: this method's architecture has no such quantity."
    return Remarks(warnings=(words,) * bool(len(nodes)))
