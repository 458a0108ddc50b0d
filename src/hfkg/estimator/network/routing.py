"""How one flow follows from others: by the stated factors, or by the estimated flows."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hfkg.errors import EstimateError
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.network.system import System

_MOST_DOUBLINGS = 40


def scale_rows(factors: Vector, matrix: sparse.csr_array) -> sparse.csr_array:
    """diag(factors) @ matrix."""
    return sparse.csr_array(sparse.diags_array(factors) @ matrix)


def ratio(above: Vector, below: Vector) -> Vector:
    """above / below, and 0 where below is 0."""
    return np.divide(above, below, out=np.zeros(len(above)), where=below != 0)


def propagate(matrix: sparse.csr_array, start: Vector) -> Vector:
    """Solve x = start + matrix x."""
    # Only the flows that both follow and lead others need a factorisation, and most do not.
    inner = _inner(matrix)
    x, rows = np.where(inner, 0.0, start), matrix[inner]
    within = sparse.csc_array(sparse.eye_array(rows.shape[0]) - rows[:, inner])
    try:
        if inner.any():
            order = "NATURAL" if rows.shape[0] < 3 else "COLAMD"
            x[inner] = splu(within, order, relax=1, panel_size=1).solve(start[inner] + rows @ x)
    except RuntimeError as error:
        raise EstimateError(
            "Some transfer factors form a loop that passes on all it gets, so its flows have no "
            "size. Lower a factor in the loop."
        ) from error
    return np.where(inner, x, start + matrix @ x)


def _inner(step: sparse.csr_array) -> Mask:
    return np.asarray(
        (np.diff(step.indptr) > 0) & (np.bincount(step.indices, minlength=step.shape[0]) > 0)
    )


def along_paths(start: sparse.csr_array, step: sparse.csr_array) -> sparse.csr_array:
    """start (I + step + step^2 + ...), which stays sparse. Each round doubles the paths' length."""
    # Flows that no step leaves, or none enters, are most of them, and need not be carried along.
    inner = _inner(step)
    within = sparse.diags_array(inner.astype(float))
    power, reached = (
        within @ step @ within,
        (start + start @ scale_rows((~inner).astype(float), step)) @ within,
    )
    for _ in range(_MOST_DOUBLINGS):
        if not power.nnz or abs(power.data).max() < 1e-17:
            break
        reached, power = reached + reached @ power, power @ power
    return sparse.csr_array(start + (reached + start - start @ within) @ step)


def _arrivals(system: System) -> sparse.csr_array:
    """For each place, what each flow brings to it."""
    shares = sparse.diags_array(system.capabilities.arrival_share)
    return sparse.csr_array(system.plus @ shares)


def _into_terminals(system: System) -> Vector:
    return np.asarray(system.plus.T @ system.places.terminal.astype(float))


def transfer_matrix(system: System) -> sparse.csr_array:
    """T, such that U = T U holds for each capability that has a transfer factor."""
    capabilities = system.capabilities
    factor = np.nan_to_num(capabilities.transfer_factor)
    withdrawing = sparse.diags_array(np.isnan(capabilities.transfer_factor).astype(float))
    available = _arrivals(system) - system.minus @ withdrawing
    pulled = system.minus.sum(axis=0)
    named = system.followed
    at_origin = sparse.csr_array((system.minus != 0).T.astype(float) @ available)
    of_all = scale_rows(ratio(np.where(named < 0, factor, 0.0), pulled), at_origin)
    rows = np.flatnonzero(named >= 0)
    return of_all + sparse.csr_array((factor[rows], (rows, named[rows])), shape=of_all.shape)


def stated_delivery(system: System, transfers: sparse.csr_array) -> Vector:
    """The part of each flow that the transfer factors carry to a terminal buffer."""
    return propagate(sparse.csr_array(transfers.T), _into_terminals(system))


def entering(system: System) -> Mask:
    """The capabilities by which an operand enters the network of junctions and terminals."""
    junction = system.places.junction.astype(float)
    network = junction + system.places.terminal.astype(float)
    return np.asarray((system.plus.T @ network > 0) & (system.minus.T @ junction == 0))


def estimated_routing(system: System, flows: Vector) -> sparse.csr_array:
    """As T, with the factors that the estimated flows imply at each junction.

    What arrives at a junction is fully mixed, so each origin keeps its share of what leaves. Where
    nothing arrives, the stated factor holds.
    """
    arrivals = scale_rows(system.places.junction.astype(float), _arrivals(system))
    arriving = sparse.csr_array((system.minus != 0).T.astype(float) @ arrivals)
    arrived, stated = arriving @ flows, np.nan_to_num(system.capabilities.transfer_factor)
    return scale_rows(np.where(arrived == 0, stated, ratio(flows, arrived)), arriving)


def estimated_delivery(system: System, flows: Vector) -> Vector:
    """The part of each flow that the estimated flows carry to a terminal buffer."""
    return propagate(sparse.csr_array(estimated_routing(system, flows).T), _into_terminals(system))
