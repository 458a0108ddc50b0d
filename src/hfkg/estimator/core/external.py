"""Other people's solvers. Each yields its best point, if it has one, whatever it thinks of it."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hfkg.estimator.core.active_set import gradient
from hfkg.estimator.core.program import Vector
from hfkg.estimator.core.standard import Point, Standard

_TOLERANCE = 1e-11


class _Lifted:
    """The program with each soft row's residual as an unknown, and a cost of about 1."""

    def __init__(self, form: Standard) -> None:
        # Curvatures can span twenty orders of magnitude. Either end, as the unit, stalls a solver.
        unit = float(np.sqrt(np.median(form.curvature) * form.curvature.max()))
        residuals = -sparse.eye_array(len(form.soft), format="csc")[:, form.soft]
        ones, factors = np.ones(residuals.shape[1]), np.where(form.soft, unit**-0.5, 1)
        self.hessian = sparse.csc_matrix(sparse.diags_array(np.r_[form.diagonal / unit, ones]))
        self.cost = np.r_[-form.pull / unit, 0 * ones]
        rows = sparse.diags_array(factors) @ form.rows
        self.rows = sparse.csc_matrix(sparse.hstack([rows, residuals]))
        self.target = form.target * factors
        self.lower, self.upper = np.r_[form.lower, -np.inf * ones], np.r_[form.upper, np.inf * ones]
        self._form, self._units = form, factors * unit

    def points(self, values: Vector, multipliers: Vector) -> Iterator[Point]:
        """Hold each unknown whose slope would carry it across its bound."""
        form = self._form
        values, multipliers = values[: len(form.pull)], multipliers[: len(form.target)]
        if np.isfinite(values).all() and np.isfinite(multipliers).all():
            side = np.zeros(len(values), np.int8)
            point = Point(np.clip(values, form.lower, form.upper), multipliers * self._units, side)
            push = gradient(form, point)[0] / form.curvature
            side[form.upper - point.values <= np.maximum(-push, 0)] = 1
            side[point.values - form.lower <= np.maximum(push, 0)] = -1
            yield point


def piqp(form: Standard) -> Iterator[Point]:
    """The fastest interior-point solver on these programs."""
    from piqp import SparseSolver

    given, solver = _Lifted(form), SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = _TOLERANCE
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = _TOLERANCE
    solver.settings.max_iter = 100
    solver.setup(
        given.hessian, given.cost, given.rows, given.target, x_l=given.lower, x_u=given.upper
    )
    solver.solve()
    return given.points(np.array(solver.result.x), np.array(solver.result.y))


def clarabel(form: Standard) -> Iterator[Point]:
    """Slower, but steadier where the feasible set has no inside."""
    from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT, ZeroConeT

    given, settings = _Lifted(form), DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
    identity = sparse.eye_array(len(given.cost), format="csr")
    low, high = np.isfinite(given.lower), np.isfinite(given.upper)
    answer = DefaultSolver(
        given.hessian,
        given.cost,
        sparse.vstack([given.rows, -identity[low], identity[high]], format="csc"),
        np.r_[given.target, -given.lower[low], given.upper[high]],
        [ZeroConeT(len(given.target)), NonnegativeConeT(int(low.sum() + high.sum()))],
        settings,
    ).solve()
    return given.points(np.array(answer.x), np.array(answer.z))


def highs(form: Standard) -> Iterator[Point]:
    """For linear programs only."""
    if form.soft.any() or form.diagonal.any():
        return
    from scipy.optimize import linprog

    given = _Lifted(form)
    answer = linprog(
        given.cost, A_eq=given.rows, b_eq=given.target, bounds=np.c_[given.lower, given.upper]
    )
    if answer.success:
        yield from given.points(answer.x, -answer.eqlin.marginals)
