"""The system net and the operand nets as one Petri net, with its quantities numbered."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from hfkg.errors import InputError
from hfkg.estimator.core.program import Vector
from hfkg.estimator.network.system import System
from hfkg.estimator.tables import Conditions, Declarations
from hfkg.ontology.names import NameLookup, mint, term
from hfkg.tables import among, as_labels, joined, positions

Indices = NDArray[np.intp]
START, FINISH, TRANSIT, STOCK, VARIABLE = "start", "finish", "transit", "stock", "variable"
# The one step of data without a scenario, and what comes before the number of a horizon's step.
BASELINE, NUMBERED = mint("scenario", "baseline"), mint("step", "")


class Quantities:
    """Everything that has a value in each step, numbered by aspect: U-, U+, Q_E, Q_B, then y.

    Capabilities come before operand transitions, and buffers' places before operand places.

    Attributes:
        operands: The operand of each quantity, or "".
        declared: The IRIs that stand for a quantity and are no capabilities.
    """

    def __init__(self, system: System, declared: Declarations, names: NameLookup) -> None:
        def of_class(name: str) -> Declarations:
            return declared[declared.kind == term(name)]

        changes, states = of_class("hfgt:OperandTransition"), of_class("hfgt:OperandPlace")
        variables = replace(of_class("est:Variable"), operand="")
        flows, places = system.capabilities, system.places
        transitions = flows.iri.append(changes.node) if len(changes) else flows.iri
        self._subjects = [*[transitions] * 3, places.buffer.append(states.node), variables.node]
        operands = [flows.operand, changes.operand] * 3
        operands += [places.operand, states.operand, variables.operand]
        self.operands: pd.Index = joined(list(map(as_labels, operands)))
        self.capabilities, self.buffer_places, self._names = len(flows), len(places), names
        self._starts = np.cumsum([0, *map(len, self._subjects)])
        parts = np.split(np.arange(self._starts[-1]), self._starts[1:-1])
        self.of: dict[str, Indices] = dict(
            zip((START, FINISH, TRANSIT, STOCK, VARIABLE), parts, strict=True)
        )

        stocks = of_class("hfgt:Place")
        near = np.flatnonzero(among(places.buffer, stocks.buffer))
        stocks_at = stocks.frame().merge(places[near].frame().assign(place=near))
        numbered = [
            (changes.node, self.of[START][len(flows) :]),
            (pd.Index(stocks_at.node), self.of[STOCK][stocks_at.place.to_numpy(dtype=int)]),
            (states.node, self.of[STOCK][len(places) :]),
            (variables.node, self.of[VARIABLE]),
        ]
        for aspect, name in ((FINISH, "hfgt:Finish"), (TRANSIT, "hfgt:Transit")):
            found = positions(transitions, of_class(name).transition)
            numbered.append((of_class(name).node[found >= 0], self.of[aspect][found[found >= 0]]))
        self.declared, self.numbers = map(joined, zip(*numbered, strict=True))
        self._flows = flows.iri
        if len(
            twice := self.declared[self.declared.duplicated() | among(self.declared, flows.iri)]
        ):
            raise InputError(f"{names(twice[0])} is declared as two kinds of quantity. Keep one.")

    def __len__(self) -> int:
        return len(self.operands)

    def find(self, nodes: pd.Index) -> Indices:
        """The number of each IRI, or -1 if it is no quantity of this architecture."""
        declared = np.r_[self.numbers, -1][positions(self.declared, nodes)]
        return np.asarray(np.maximum(positions(self._flows, nodes), declared))

    def subject(self, number: int) -> str:
        """The transition, buffer, operand place or variable of a quantity."""
        part = np.searchsorted(self._starts, number, side="right") - 1
        return str(self._subjects[part][number - self._starts[part]])

    def aspect(self, number: int) -> str:
        """Whether a quantity is a start, a finish, a stock in transit, a stock or a variable."""
        return next(name for name, part in self.of.items() if len(part) and number <= part[-1])

    def name(self, number: int) -> str:
        """A quantity in words."""
        subject, aspect = self._names(self.subject(number)), self.aspect(number)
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
        stated: What the graph says of each quantity.
    """

    quantities: Quantities
    plus: sparse.csr_array
    minus: sparse.csr_array
    synchronised: dict[str, tuple[Indices, sparse.csr_array]]
    step_length: float
    delays: Indices
    stated: Conditions

    @property
    def initial(self) -> Vector:
        """Q[1], and 0 for what is no marking."""
        return np.nan_to_num(self.stated.initial_stock)
