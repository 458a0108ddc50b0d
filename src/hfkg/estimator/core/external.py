"""Other people's solvers, for programs whose bounds do not settle by swapping.

Each gives its best point, whatever it thinks of it: the caller polishes and checks it.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hfkg.estimator.core.active_set import gradient
from hfkg.estimator.core.program import Vector
from hfkg.estimator.core.standard import Point, Standard

_TOLERANCE = 1e-11


def candidates(form: Standard) -> Iterator[Point]:
    """Yield one solver's answer after another."""
    linear = not (form.soft.any() or form.diagonal.any())
    for solver in (_highs, _piqp, _clarabel) if linear else (_piqp, _clarabel):
        values, multipliers = solver(form)
        if np.isfinite(values).all() and np.isfinite(multipliers).all():
            yield _with_sides(form, values, multipliers)


def _with_sides(form: Standard, values: Vector, multipliers: Vector) -> Point:
    """Hold each unknown whose slope is larger than its distance from the bound, relatively."""
    side = np.zeros(len(values), np.int8)
    point = Point(np.clip(values, form.lower, form.upper), multipliers, side)
    push = gradient(form, point)[0] / form.curvature
    side[form.upper - point.values <= np.maximum(-push, 0)] = 1
    side[point.values - form.lower <= np.maximum(push, 0)] = -1
    return point


def _lifted(form: Standard) -> tuple[sparse.csc_array, Vector, sparse.csc_array, float]:
    """Hessian, cost and equalities with each soft row's residual as an unknown, and their unit."""
    residuals = -sparse.eye_array(len(form.soft), format="csc")[:, form.soft]
    ones = np.ones(residuals.shape[1])
    unit = float(np.median(form.curvature))
    hessian = sparse.diags_array(np.r_[form.diagonal / unit, ones], format="csc")
    rows = sparse.diags_array(_row_units(form, unit)) @ form.rows
    equalities = sparse.hstack([rows, residuals], format="csc")
    return hessian, np.r_[-form.pull / unit, 0 * ones], equalities, unit


def _row_units(form: Standard, unit: float) -> Vector:
    return np.where(form.soft, unit**-0.5, 1)


def _piqp(form: Standard) -> tuple[Vector, Vector]:
    import piqp

    hessian, cost, equalities, unit = _lifted(form)
    units, unbounded = _row_units(form, unit), np.full(form.soft.sum(), np.inf)
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = _TOLERANCE
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = _TOLERANCE
    solver.settings.max_iter = 100
    solver.setup(
        sparse.csc_matrix(hessian),
        cost,
        sparse.csc_matrix(equalities),
        form.target * units,
        x_l=np.r_[form.lower, -unbounded],
        x_u=np.r_[form.upper, unbounded],
    )
    solver.solve()
    return np.array(solver.result.x[: len(form.pull)]), solver.result.y * units * unit


def _clarabel(form: Standard) -> tuple[Vector, Vector]:
    import clarabel

    hessian, cost, equalities, unit = _lifted(form)
    units, (height, width) = _row_units(form, unit), form.rows.shape
    identity = sparse.eye_array(width, len(cost), format="csr")
    low, high = np.isfinite(form.lower), np.isfinite(form.upper)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
    answer = clarabel.DefaultSolver(
        hessian,
        cost,
        sparse.vstack([equalities, -identity[low], identity[high]], format="csc"),
        np.r_[form.target * units, -form.lower[low], form.upper[high]],
        [clarabel.ZeroConeT(height), clarabel.NonnegativeConeT(int(low.sum() + high.sum()))],
        settings,
    ).solve()
    return np.array(answer.x[:width]), np.array(answer.z[:height]) * units * unit


def _highs(form: Standard) -> tuple[Vector, Vector]:
    from scipy.optimize import linprog

    unit = float(np.median(form.curvature))
    bounds = np.c_[form.lower, form.upper]
    answer = linprog(-form.pull / unit, A_eq=form.rows, b_eq=form.target, bounds=bounds)
    if not answer.success:
        return np.array([np.nan]), np.array([np.nan])
    return answer.x, -answer.eqlin.marginals * unit
