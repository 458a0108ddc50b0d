"""How much of each flow rests on something less than the step's own data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.network.routing import estimated_routing, propagate, scale_rows
from hfkg.estimator.network.system import System


@dataclass(frozen=True)
class Support:
    """Each has a row for each step and a column for each capability.

    Attributes:
        measured: A figure of the step's own scenario counts the flow.
        gauged: That figure is a station's.
        borrowed: A figure of another scenario stands in for one.
        extrapolated: No figure covers it, and it follows the loads per acre of those that are.
    """

    measured: NDArray[np.bool_]
    gauged: NDArray[np.bool_]
    borrowed: NDArray[np.bool_]
    extrapolated: NDArray[np.bool_]

    def amounts(self, system: System, flows: Vector, step: int, marked: Mask) -> Vector:
        """The part of each flow that comes from marked sources, with no gauge in between."""
        if not marked.any():
            return np.zeros(len(flows))
        leaders = system.followed
        marked = marked | ((leaders >= 0) & marked[leaders] & ~self.measured[step])
        routing = estimated_routing(system, flows)
        sources = flows * marked * (abs(routing).sum(axis=1) == 0)
        return propagate(scale_rows(1.0 - self.gauged[step], routing), sources)
