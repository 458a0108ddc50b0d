"""What the linear methods share: solve the rows, and work out how far to trust the answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.assembly.program import fitted_rows
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.diagnostics.basis import basis_of_flows
from hfkg.estimator.diagnostics.fit import block_figures, fits_of
from hfkg.estimator.diagnostics.folds import fold_batches
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.methods.deliveries import relative_transfers
from hfkg.estimator.options import Options
from hfkg.estimator.record import Iteration
from hfkg.estimator.solving.blocks import Solved, without_names
from hfkg.estimator.solving.devices import solve_devices
from hfkg.estimator.solving.reweighting import RelativeRows, solve_reweighted
from hfkg.estimator.solving.splitting import Indices
from hfkg.estimator.tables import MEASUREMENT
from hfkg.executors import Executor
from hfkg.ontology.names import term
from hfkg.progress import progress

Formulation = Callable[[Problem, Mask], Program]


def fit_rows(
    problem: Problem,
    options: Options,
    executor: Executor,
    formulate: Formulation,
    *,
    variances: bool,
) -> Estimate:
    """Solve, and add residuals, held-out predictions and the basis of each flow.

    Deviations and residuals have a meaning only if the program's weights are `variances`.
    """
    rows, chosen = problem.rows, fitted_rows(problem, problem.rows.used)
    progress(f"solving for {len(problem.sizes):,} flows")
    solved, iteration = _fit(problem, rows.used, options, executor, formulate, variances)
    basis, remarks = basis_of_flows(problem, solved, chosen)
    uncertain = options.uncertainty and variances
    if uncertain and problem.dynamics.costed:
        remarks += Remarks(("Costs shape the flows, so they have no standard deviations.",))
        uncertain = False

    residual, weight = np.full((2, len(rows)), np.nan)
    weight[chosen] = solved.weights[: len(chosen)]
    if uncertain:
        residual[chosen] = normalized_residuals(problem, solved, chosen)
    held_out, spread = _held_out(
        problem, solved, replace(options, uncertainty=uncertain), executor, formulate, variances
    )
    measured, fits = rows.role == MEASUREMENT, fits_of(problem, solved.x)
    fits = replace(
        fits,
        stddev=fits.stddev if variances else np.full(len(fits), np.nan),
        residual=residual[measured],
        weight=weight[measured],
        held_out=held_out[measured],
        held_out_stddev=spread[measured],
    )
    objective, tests = block_figures(problem, solved, tested=uncertain)
    return Estimate(
        problem=problem,
        x=solved.x,
        basis=basis,
        uncertainty=solved if uncertain else None,
        fits=fits,
        objective=objective,
        chi_squared=tests,
        remarks=remarks,
        downweighted=int((weight < 1).sum()),
        iteration=iteration,
    )


def _fit(
    problem: Problem,
    used: Mask,
    options: Options,
    executor: Executor,
    formulate: Formulation,
    variances: bool,
) -> tuple[Solved, Iteration | None]:
    program = formulate(problem, used)
    relative = relative_transfers(problem, used, program) if variances else None
    solve = partial(
        solve_devices, dynamics=problem.dynamics, solve=solver(problem, options, executor)
    )
    return solve_reweighted(program, relative, solve)


def solver(problem: Problem, options: Options, executor: Executor) -> Callable[[Program], Solved]:
    """What solves a program of this problem, in blocks."""
    return partial(
        Solved, labels=_labels(problem), robust=options.robust, seed=options.seed, executor=executor
    )


def _labels(problem: Problem) -> Indices:
    """A number for each operand in each step. Those that no row links are solved apart."""
    operands = pd.factorize(problem.inputs.system.capabilities.operand)[0]
    steps = np.arange(len(problem.steps)) * (operands.max() + 1)
    return np.asarray(np.add.outer(steps, operands).ravel())


def normalized_residuals(problem: Problem, solved: Solved, chosen: Indices) -> Vector:
    """For the rows that are the program's first. NaN for those that are no measurements."""
    progress("looking for bad data")
    wanted, redundant = np.zeros((2, len(solved.weights)), dtype=bool)
    wanted[: len(chosen)] = (problem.rows.role == MEASUREMENT)[chosen]
    total = problem.rows.kind == term("ws:TotalEdgeOfTide")
    total[total] = problem.stated(total).derived
    redundant[: len(chosen)] = total[chosen]
    return solved.normalized_residuals(wanted & ~redundant, redundant)[: len(chosen)]


@dataclass(frozen=True)
class _Fold:
    """A program without some stations, and the rows of those stations."""

    program: Program
    relative: RelativeRows | None
    labels: Indices
    unseen: sparse.csr_array
    options: Options


def _predict(solved: Solved, unseen: sparse.csr_array, uncertain: bool) -> tuple[Vector, Vector]:
    predicted = unseen @ solved.x[: unseen.shape[1]]
    return predicted, solved.stddev(unseen) if uncertain else np.full(len(predicted), np.nan)


def _run_fold(fold: _Fold) -> tuple[Vector, Vector]:
    def solve(program: Program) -> tuple[Solved, None]:
        return Solved(program, fold.labels, robust=options.robust, seed=options.seed), None

    options = fold.options
    solved = solve_reweighted(fold.program, fold.relative, solve)[0]
    return _predict(solved, fold.unseen, options.uncertainty)


def _held_out(
    problem: Problem,
    solved: Solved,
    options: Options,
    executor: Executor,
    formulate: Formulation,
    variances: bool,
) -> tuple[Vector, Vector]:
    """Predict each row that is withheld or in a fold, with the spread expected of the error."""
    rows, matrix, labels = problem.rows, problem.matrix, _labels(problem)
    uncertain = options.uncertainty
    predicted, spread = np.full((2, len(rows)), np.nan)
    unseen = (rows.role == MEASUREMENT) & (np.diff(matrix.indptr) > 0) & ~rows.used
    predicted[unseen], spread[unseen] = _predict(solved, matrix[unseen], uncertain)
    for batch in fold_batches(problem, rows.used, options):
        answers, folds = [], []
        for out in batch:
            used = rows.used & ~out
            if len(problem.dynamics.products.row):
                # A fold has to iterate to its own answer, which a worker's one program cannot.
                refit = _fit(problem, used, options, executor, formulate, variances)[0]
                answers.append(_predict(refit, matrix[out], uncertain))
            else:
                program = without_names(formulate(problem, used))
                relative = relative_transfers(problem, used, program) if variances else None
                folds.append(_Fold(program, relative, labels, matrix[out], options))
        answers += executor.map(_run_fold, folds)
        for out, answer in zip(batch, answers, strict=True):
            predicted[out], spread[out] = answer
    # A relative deviation is taken of the prediction, since the observation is not yet seen.
    known = ~np.isnan(predicted)
    own = problem.deviations.of_measurements(problem.stated(known), np.abs(predicted[known]))
    spread[known] = np.hypot(spread[known], own)
    return predicted, spread
