"""Carry a change of sources through an estimated network."""

import numpy as np
from numpy.typing import NDArray

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.system import System
from hfkg.estimator.transfers import estimated_routing, follow


def project(system: System, flows: Vector, chosen: Mask, scale: float) -> Vector:
    """The flows after scaling some sources. Each reach passes on the share that it did."""
    routing = estimated_routing(system, flows)
    is_routed: NDArray[np.bool_] = abs(routing).sum(axis=1) > 0
    scaled = np.where(chosen, scale * flows, flows)
    projected = np.where(is_routed, follow(routing, np.where(is_routed, 0.0, scaled)), scaled)
    # Rounding must not show as a change where there is none, nor as a trickle in a dry reach.
    projected[np.abs(projected) <= 1e-13 * min(scale or 1.0, 1.0) * np.abs(flows)] = 0.0
    return np.where(np.isclose(projected, flows, rtol=1e-13, atol=0), flows, projected)
