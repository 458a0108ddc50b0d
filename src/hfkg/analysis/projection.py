"""Carry a change of sources through an estimated network."""

from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.errors import InputError
from hfkg.estimator.blocks import Solved
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.estimation import Estimate
from hfkg.estimator.general.net import START, STOCK, VARIABLE
from hfkg.estimator.problem import Problem
from hfkg.estimator.system import System
from hfkg.estimator.transfers import estimated_routing, follow


class Projection(Estimate):
    """Flows that were worked out and not solved for. They have no fit and no deviations."""

    @classmethod
    def of(
        cls, problem: Problem, flows: NDArray[np.float64], basis: NDArray[np.str_]
    ) -> "Projection":
        """Refuse a system in which a change of sources would move more than the flows."""
        net = problem.dynamics.unknowns.net
        of = net.quantities.of
        if net.delays.any() or len(of[VARIABLE]) or len(of[START]) > flows.shape[1]:
            raise InputError(
                "The model has durations, devices or operand nets, which a what-if cannot carry a "
                "change through. State the change as a measurement, and estimate again."
            )
        no_rows = pd.DataFrame({"role": [], "step": []})
        return cls(problem, cast(Solved, None), flows, basis, no_rows, uncertain=False)

    def stocks(self) -> NDArray[np.float64]:
        """What the flows leave in each buffer, with a row for each step."""
        system, net = self.problem.system, self.problem.dynamics.unknowns.net
        opening = net.initial[net.quantities.of[STOCK][: net.quantities.buffer_places]]
        changes = self.flows @ (system.plus - system.minus).T
        return np.asarray(opening + net.step_length * np.cumsum(changes, axis=0))


def project(system: System, flows: Vector, chosen: Mask, scale: float) -> Vector:
    """The flows after scaling some sources. Each reach passes on the share that it did."""
    routing = estimated_routing(system, flows)
    is_routed: NDArray[np.bool_] = abs(routing).sum(axis=1) > 0
    scaled = np.where(chosen, scale * flows, flows)
    projected = np.where(is_routed, follow(routing, np.where(is_routed, 0.0, scaled)), scaled)
    # Rounding must not show as a change where there is none, nor as a trickle in a dry reach.
    projected[np.abs(projected) <= 1e-13 * min(scale or 1.0, 1.0) * np.abs(flows)] = 0.0
    return np.where(np.isclose(projected, flows, rtol=1e-13, atol=0), flows, projected)
