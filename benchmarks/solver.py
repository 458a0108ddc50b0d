"""Time the bounded solve against PIQP, Clarabel and OSQP."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import clarabel
import numpy as np
import osqp
import piqp
from scipy import sparse

from hfkg.estimator.core.program import Program, Vector
from hfkg.estimator.core.solver import objective, solve
from hfkg.estimator.core.standard import Standard, standardise

ACCURACY = 1e-6
TOLERANCES = (1e-4, 1e-6, 1e-8, 1e-10)
TIME_LIMIT = 10.0
REPEATS = 9


@dataclass(frozen=True)
class Quadratic:
    """The scaled program as the rivals want it, with each soft row's residual as an unknown."""

    hessian: sparse.csc_matrix
    cost: Vector
    rows: sparse.csc_matrix
    target: Vector
    lower: Vector
    upper: Vector


def _quadratic(form: Standard) -> Quadratic:
    ones = np.ones(form.soft.sum())
    errors = sparse.eye_array(len(form.soft), format="csc")[:, form.soft]
    return Quadratic(
        sparse.csc_matrix(sparse.diags_array(np.r_[form.diagonal, ones])),
        np.r_[-form.pull, 0 * ones],
        sparse.csc_matrix(sparse.hstack([form.rows, errors])),
        form.target,
        np.r_[form.lower, -np.inf * ones],
        np.r_[form.upper, np.inf * ones],
    )


def _piqp(given: Quadratic, tolerance: float) -> Vector:
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tolerance
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tolerance / 10
    solver.setup(
        given.hessian, given.cost, given.rows, given.target, x_l=given.lower, x_u=given.upper
    )
    solver.solve()
    return np.array(solver.result.x)


def _clarabel(given: Quadratic, tolerance: float) -> Vector:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, TIME_LIMIT
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    identity = sparse.eye_array(len(given.cost), format="csr")
    low, high = np.isfinite(given.lower), np.isfinite(given.upper)
    rows = sparse.vstack([given.rows, -identity[low], identity[high]], format="csc")
    limits = np.r_[given.target, -given.lower[low], given.upper[high]]
    height = len(given.target)
    cones = [clarabel.ZeroConeT(height), clarabel.NonnegativeConeT(len(limits) - height)]
    solver = clarabel.DefaultSolver(given.hessian, given.cost, rows, limits, cones, settings)
    return np.array(solver.solve().x)


def _osqp(given: Quadratic, tolerance: float) -> Vector:
    solver = osqp.OSQP()
    solver.setup(
        given.hessian,
        given.cost,
        sparse.csc_matrix(sparse.vstack([given.rows, sparse.eye_array(len(given.cost))])),
        np.r_[given.target, given.lower],
        np.r_[given.target, given.upper],
        eps_abs=tolerance,
        eps_rel=tolerance,
        time_limit=TIME_LIMIT,
        verbose=False,
    )
    return np.array(solver.solve(raise_error=False).x, float)


def _rival(program: Program, solver: Callable[..., Vector], tolerance: float) -> Vector:
    given = _quadratic(standardise(program, np.ones(len(program.target))))
    values = solver(given, tolerance)[: len(program.scale)]
    return np.clip(values * program.scale, program.lower, program.upper)


def _accurate(program: Program, x: Vector, best: float) -> bool:
    size = abs(program.rows) @ (abs(x) + program.scale)
    holds = (abs(program.rows @ x - program.target) <= ACCURACY * size)[program.stddev == 0].all()
    return bool(holds and abs(objective(program, x) - best) <= ACCURACY * abs(best))


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(program: Program) -> dict[str, float]:
    """Seconds for `hfkg` and each rival, scaling and set-up included, as the best of some runs.

    A rival runs at the loosest tolerance that gives the objective and the exact rows to 1e-6.
    Its time is infinite if none does.
    """
    best = solve(program).objective
    seconds = {"hfkg": _seconds(partial(solve, program))}
    for name, solver in {"piqp": _piqp, "clarabel": _clarabel, "osqp": _osqp}.items():
        runs = (partial(_rival, program, solver, tolerance) for tolerance in TOLERANCES)
        run = next((run for run in runs if _accurate(program, run(), best)), None)
        seconds[name] = np.inf if run is None else _seconds(run)
    return seconds
