"""The system net and the operand nets as one Petri net, with its quantities numbered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from hfkg.errors import InputError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.system import System
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import Names, select
from hfkg.store.base import View

Indices = NDArray[np.intp]
START, FINISH, TRANSIT, STOCK, VARIABLE = "start", "finish", "transit", "stock", "variable"


class Quantities:
    """Everything that has a value in each step, numbered by aspect: U-, U+, Q_E, Q_B, then y.

    Capabilities come before operand transitions, and buffers' places before operand places.

    Attributes:
        subjects: The transition, buffer, operand place or variable of each quantity.
        operands: Its operand, or "".
        numbers: The number of each IRI that stands for a quantity.
    """

    def __init__(self, system: System, declared: pd.DataFrame, names: Names) -> None:
        def of_class(name: str) -> pd.DataFrame:
            return declared[declared["class"] == term(name)]

        def column(*parts: pd.Series | pd.Index) -> NDArray[np.object_]:
            return np.concatenate([part.to_numpy(dtype=object) for part in parts])

        changes, states = of_class("hfgt:OperandTransition"), of_class("hfgt:OperandPlace")
        variables = of_class("est:Variable").assign(operand="")
        flows, places = system.capabilities, system.places
        transitions = pd.Index(column(flows.index, changes.node), dtype=object)
        self.subjects = column(*[transitions] * 3, places.buffer, states.node, variables.node)
        self.operands = column(
            *[flows.operand, changes.operand] * 3, places.operand, states.operand, variables.operand
        )
        self.capabilities, self.buffer_places, self._names = len(flows), len(places), names
        counts = [len(transitions)] * 3 + [len(places) + len(states), len(variables)]
        parts = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        self.of = dict(zip((START, FINISH, TRANSIT, STOCK, VARIABLE), parts, strict=True))

        stocks = of_class("hfgt:Place").merge(places.reset_index(names="place"))
        numbered = [
            (transitions, self.of[START]),
            (stocks.node, self.of[STOCK][stocks.place.to_numpy(dtype=int)]),
            (states.node, self.of[STOCK][len(places) :]),
            (variables.node, self.of[VARIABLE]),
        ]
        for aspect, name in ((FINISH, "hfgt:Finish"), (TRANSIT, "hfgt:Transit")):
            found = transitions.get_indexer(of_class(name).transition)
            numbered.append((of_class(name).node[found >= 0], self.of[aspect][found[found >= 0]]))
        nodes, numbers = zip(*numbered, strict=True)
        self.numbers = pd.Series(np.concatenate(numbers), pd.Index(column(*nodes), dtype=object))
        if len(twice := self.numbers.index[self.numbers.index.duplicated()]):
            raise InputError(f"{names(twice[0])} is declared as two kinds of quantity. Keep one.")

    def __len__(self) -> int:
        return len(self.subjects)

    def find(self, nodes: pd.Series) -> Indices:
        """The number of each IRI, or -1 if it is no quantity of this architecture."""
        return np.asarray(np.r_[self.numbers.to_numpy(), -1][self.numbers.index.get_indexer(nodes)])

    def aspect(self, number: int) -> str:
        """Whether a quantity is a start, a finish, a stock in transit, a stock or a variable."""
        return next(name for name, part in self.of.items() if len(part) and number <= part[-1])

    def name(self, number: int) -> str:
        """A quantity in words."""
        subject, aspect = self._names(self.subjects[number]), self.aspect(number)
        if aspect == STOCK and number - self.of[STOCK][0] < self.buffer_places:
            return f"the stock of {self._names(self.operands[number])} at {subject}"
        wording = {FINISH: "the finish of ", TRANSIT: "the stock in transit of "}
        return wording.get(aspect, "") + subject


@dataclass(frozen=True)
class Net:
    """What the graph states of both nets.

    Attributes:
        plus, minus: M+ and M-, with the operand nets' matrices below and to the right.
        synchronised: For starts and for finishes, the operand transitions that are tied to
            capabilities, and their rows of U_L - Lambda U.
        delays: Each transition's duration, in steps.
        stated: For each quantity its lowerBound, upperBound, initialStock, finalStock and guess,
            NaN where it has none.
    """

    quantities: Quantities
    plus: sparse.csr_array
    minus: sparse.csr_array
    synchronised: dict[str, tuple[Indices, sparse.csr_array]]
    step_length: float
    delays: Indices
    stated: dict[str, Vector]

    @property
    def initial(self) -> Vector:
        """Q[1], and 0 for what is no marking."""
        return np.nan_to_num(self.stated["initialStock"])


def read_net(
    view: View, system: System, names: Names, step_length: float, warnings: list[str]
) -> Net:
    """Run the queries, and join the nets."""
    quantities = Quantities(system, select(view, "general/quantities"), names)
    stated = _read_amounts(view, quantities, warnings)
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
        padded = of_system.copy()
        padded.resize((places, transitions))
        return sparse.csr_array(padded + matrix(name)[:, quantities.of[STOCK]].T)

    synchronised = {}
    for aspect, name in ((START, "hfgt:startsWith"), (FINISH, "hfgt:finishesWith")):
        tied = np.unique(own[links == term(name)])
        rows = sparse.eye_array(transitions, format="csr")[tied] - matrix(name)[tied, :transitions]
        synchronised[aspect] = tied, sparse.csr_array(rows)
    delays = _delays(stated.pop("duration")[:transitions], step_length, quantities)
    return Net(
        quantities,
        incidence(system.plus, "hfgt:produces"),
        incidence(system.minus, "hfgt:consumes"),
        synchronised,
        step_length,
        _with_inherited(delays, arcs, quantities, warnings),
        stated,
    )


def _read_amounts(view: View, quantities: Quantities, warnings: list[str]) -> dict[str, Vector]:
    """Several nodes may stand for one quantity. The tightest bounds hold; the rest must agree."""
    amounts = select(view, "general/amounts", "value")
    amounts["number"] = quantities.find(amounts.node)
    if len(lost := amounts.node[amounts.number < 0].unique()):
        warnings.append(
            f"The bounds or conditions of {some([local_name(iri) for iri in lost])} are not used: "
            "this method's architecture has no such quantity."
        )
    names = ("duration", "initialStock", "finalStock", "lowerBound", "upperBound", "guess")
    stated = {name: np.full(len(quantities), np.nan) for name in names}
    for iri, group in amounts[amounts.number >= 0].groupby("property"):
        name, values = local_name(iri), group.groupby("number").value
        least, most = values.min(), values.max()
        if not name.endswith("Bound") and len(torn := least.index[least < most]):
            raise InputError(
                f"The {name} of {quantities.name(torn[0])} is stated both as {least[torn[0]]:g} "
                f"and as {most[torn[0]]:g}. Keep one."
            )
        stated[name][least.index] = least if name == "upperBound" else most
    return stated


def _delays(durations: Vector, step_length: float, quantities: Quantities) -> Vector:
    steps = durations / step_length
    if len(odd := np.flatnonzero(np.abs(steps - np.round(steps)) > 1e-9 * steps)):
        raise InputError(
            f"{quantities.name(odd[0])} takes {durations[odd[0]]:g}, which is not a whole number "
            f"of steps of {step_length:g}. Change its hfgt:duration, or the est:stepLength."
        )
    return np.minimum(np.round(steps), np.iinfo(np.int32).max)


def _with_inherited(
    delays: Vector, arcs: pd.DataFrame, quantities: Quantities, warnings: list[str]
) -> Indices:
    """An operand transition that states no duration takes that of its capabilities."""
    known = np.nan_to_num(delays).astype(np.intp)
    if arcs.empty:
        return known
    starts, finishes = (
        arcs[arcs.property == term(name)] for name in ("hfgt:startsWith", "hfgt:finishesWith")
    )
    for own, group in starts.merge(finishes, on=["own", "other"]).groupby("own"):
        theirs = set(known[group.other].tolist())
        if np.isnan(delays[own]):
            known[own] = min(theirs)
        if theirs != {known[own]}:
            warnings.append(
                f"{quantities.name(own)} starts and finishes with a capability of another "
                "duration, which may keep both from firing. Give them the same hfgt:duration."
            )
    return known
