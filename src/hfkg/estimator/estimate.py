"""A problem with its answer, as every method returns it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Vector
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.network.net import FINISH, START, STOCK, TRANSIT, VARIABLE
from hfkg.estimator.record import ChiSquared, Iteration
from hfkg.estimator.result import Result, Uncertainty
from hfkg.estimator.tables import Findings, Fits, Outcomes


@dataclass(frozen=True)
class Estimate:
    """What a method found.

    Attributes:
        x: The unknowns, of which the flows come first.
        basis: What fixes each flow.
        objective, chi_squared: For each operand, or for operands that are linked.
        downweighted: The number of rows whose weight a robust loss lowered.
    """

    problem: Problem
    x: Vector
    basis: NDArray[np.str_]
    uncertainty: Uncertainty | None
    fits: Fits
    objective: dict[str, float]
    chi_squared: dict[str, ChiSquared]
    remarks: Remarks
    downweighted: int = 0
    iteration: Iteration | None = None
    findings: Findings | None = None

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Every quantity of the nets and the device models, with a row for each step."""
        return self.problem.dynamics.unknowns.values(self.x)

    @cached_property
    def result(self) -> Result:
        """What is written to the store."""
        problem, inputs = self.problem, self.problem.inputs
        quantities, shape = inputs.net.quantities, (len(problem.steps), -1)
        return Result(
            system=inputs.system,
            names=inputs.names,
            regions=inputs.regions,
            steps=problem.steps,
            units=problem.units,
            flows=self.x[: len(problem.sizes)].reshape(shape),
            stocks=self.values[:, quantities.of[STOCK][: quantities.buffer_places]],
            basis=self.basis.reshape(shape),
            support=problem.support,
            uncertainty=self.uncertainty,
            fits=self.fits,
            findings=self.findings,
            outcomes=self._outcomes(),
        )

    def _outcomes(self) -> Outcomes:
        """The operand nets, the variables, and the finishes and transits of what takes time."""
        unknowns, net = self.problem.dynamics.unknowns, self.problem.inputs.net
        quantities, of = net.quantities, net.quantities.of
        slow = (net.delays > 0) | (net.initial[of[TRANSIT]] != 0)
        chosen = {
            START: of[START][quantities.capabilities :],
            FINISH: of[FINISH][slow],
            TRANSIT: of[TRANSIT][slow],
            STOCK: of[STOCK][quantities.buffer_places :],
            VARIABLE: of[VARIABLE],
        }
        tables = []
        for aspect, numbers in chosen.items():
            steps = np.repeat(np.arange(unknowns.steps), len(numbers))
            each, stddev = np.tile(numbers, unknowns.steps), np.full(len(steps), np.nan)
            if self.uncertainty and len(numbers):
                picked = unknowns.in_each_step(sparse.eye_array(len(numbers)), numbers)
                known = (np.diff(picked.indptr) > 0) | (aspect == FINISH)
                stddev[known] = self.uncertainty.stddev(picked)[known]
            subjects = list(map(quantities.subject, numbers.tolist())) * unknowns.steps
            operands = quantities.operands[each]
            values = self.values[steps, each]
            tables.append(Outcomes(each, subjects, aspect, operands, steps, values, stddev))
        return Outcomes.concat(tables)
