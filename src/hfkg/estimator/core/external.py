"""Other people's solvers, for programs whose bounds do not settle by swapping.

Each gives its best point, whatever it thinks of it: the caller polishes and checks it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.core.active_set import gradient, on_bounds
from hfkg.estimator.core.program import Vector
from hfkg.estimator.core.standard import Point, Standard, largest, rescale

_TOLERANCE = 1e-11


def candidates(form: Standard, scale: Vector) -> Iterator[Point]:
    """Yield one solver's answer after another.

    They are sensitive to scaling, and no one way suits every program. So each is given the
    unknowns in their own scales and then in a common one, and the cost in three different units.
    """
    common = np.ones(len(form.pull))
    common[: len(scale)] = np.exp(np.log(scale).mean()) / scale
    stretches = [np.ones(len(common)), common] if np.ptp(scale) else [common]
    tries = list(product((0.5, 1, 0), (_piqp, _clarabel), stretches))
    if not (form.soft.any() or form.diagonal.any()):
        tries.insert(0, (0, _highs, stretches[0]))
    for power, solver, stretch in tries:
        stretched, divisor = _stretched(form, stretch)
        unit = np.median(stretched.curvature) ** (1 - power) * stretched.curvature.max() ** power
        values, multipliers = solver(stretched, float(unit))
        if np.isfinite(values).all() and np.isfinite(multipliers).all():
            side = _sides(stretched, values, multipliers)
            values = np.clip(values * stretch, form.lower, form.upper)
            yield on_bounds(form, Point(values, multipliers / divisor, side))


def _stretched(form: Standard, stretch: Vector) -> tuple[Standard, Vector]:
    """The same program in y / stretch, and what each of its rows was divided by."""
    rows = rescale(form.rows, columns=stretch)
    divisor = np.where(form.soft, 1, largest(rows))
    stretched = replace(
        form,
        rows=rescale(rows, rows=1 / divisor),
        target=form.target / divisor,
        diagonal=form.diagonal * stretch**2,
        pull=form.pull * stretch,
        lower=form.lower / stretch,
        upper=form.upper / stretch,
    )
    return stretched, divisor


def _sides(form: Standard, values: Vector, multipliers: Vector) -> NDArray[np.int8]:
    """Hold each unknown whose slope is larger than its distance from the bound, relatively."""
    side = np.zeros(len(values), np.int8)
    point = Point(np.clip(values, form.lower, form.upper), multipliers, side)
    push = gradient(form, point)[0] / form.curvature
    side[form.upper - point.values <= np.maximum(-push, 0)] = 1
    side[point.values - form.lower <= np.maximum(push, 0)] = -1
    return side


def _lifted(form: Standard, unit: float) -> tuple[sparse.csc_array, Vector, sparse.csc_array]:
    """Hessian, cost and equalities with each soft row's residual as an unknown."""
    residuals = -sparse.eye_array(len(form.soft), format="csc")[:, form.soft]
    ones = np.ones(residuals.shape[1])
    hessian = sparse.diags_array(np.r_[form.diagonal / unit, ones], format="csc")
    rows = sparse.diags_array(_row_units(form, unit)) @ form.rows
    equalities = sparse.hstack([rows, residuals], format="csc")
    return hessian, np.r_[-form.pull / unit, 0 * ones], equalities


def _row_units(form: Standard, unit: float) -> Vector:
    return np.where(form.soft, unit**-0.5, 1)


def _piqp(form: Standard, unit: float) -> tuple[Vector, Vector]:
    import piqp

    hessian, cost, equalities = _lifted(form, unit)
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


def _clarabel(form: Standard, unit: float) -> tuple[Vector, Vector]:
    import clarabel

    hessian, cost, equalities = _lifted(form, unit)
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


def _highs(form: Standard, unit: float) -> tuple[Vector, Vector]:
    from scipy.optimize import linprog

    bounds = np.c_[form.lower, form.upper]
    answer = linprog(-form.pull / unit, A_eq=form.rows, b_eq=form.target, bounds=bounds)
    if not answer.success:
        return np.array([np.nan]), np.array([np.nan])
    return answer.x, -answer.eqlin.marginals * unit
