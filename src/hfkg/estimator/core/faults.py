"""Say what is wrong with a program that is malformed, infeasible or unbounded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from hfkg.errors import EstimateError, some
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.standard import Standard

_NOTICEABLE = 1e-9


def check_numbers(program: Program) -> None:
    """Refuse numbers that have no meaning in a program."""
    row, unknown = program.name_row, program.name_unknown
    _refuse("A coefficient is not finite in", row, _not_finite(program.rows))
    _refuse("The value is not finite for", row, ~np.isfinite(program.target))
    _refuse("The deviation is negative or not finite for", row, ~_in_range(program.stddev))
    positive = _in_range(program.scale) & (program.scale > 0)
    _refuse("The scale is not a positive number for", unknown, ~positive)
    room = (program.lower <= program.upper) & (program.lower < np.inf) & (program.upper > -np.inf)
    _refuse("The program is infeasible: no value lies between the bounds of", unknown, ~room)
    if program.quadratic is not None:
        wrong = ~_in_range(program.quadratic)
        _refuse("The quadratic cost is negative or not finite for", unknown, wrong)
    if program.linear is not None:
        _refuse("The linear cost is not finite for", unknown, ~np.isfinite(program.linear))
    if (program.inequalities is None) != (program.limits is None):
        raise EstimateError("Inequalities and their limits must be given together.")
    if program.inequalities is not None and program.limits is not None:
        wrong = _not_finite(program.inequalities) | ~(program.limits > -np.inf)
        _refuse("A coefficient or the limit is not finite in", program.name_inequality, wrong)


def _in_range(values: Vector) -> Mask:
    return np.isfinite(values) & (values >= 0)


def _not_finite(matrix: sparse.csr_array) -> Mask:
    wrong: Mask = ~np.isfinite(matrix @ np.ones(matrix.shape[1]))
    return wrong


def _refuse(words: str, name: Callable[[int], str], wrong: Mask) -> None:
    if wrong.any():
        raise EstimateError(f"{words} {some([name(int(i)) for i in np.flatnonzero(wrong)])}.")


def check_feasible(program: Program, form: Standard) -> None:
    """Name the exact rows, inequalities and bounds that cannot hold together, if there are any.

    They are those with a multiplier when the sum of the rows' misses is made least.
    """
    exact = np.flatnonzero(~form.soft)
    if not len(exact):
        return
    rows, misses = form.rows[exact], sparse.eye_array(len(exact))
    width, count = rows.shape[1], 2 * len(exact)
    answer = _linear_program(
        np.r_[np.zeros(width), np.ones(count)],
        sparse.hstack([rows, misses, -misses]),
        form.target[exact],
        np.r_[form.lower, np.zeros(count)],
        np.r_[form.upper, np.full(count, np.inf)],
    )
    if not answer.success:
        return
    missed = answer.x[width:].reshape(2, -1).sum(axis=0)
    if not (missed > _NOTICEABLE * (1e-2 + np.abs(form.target[exact]))).any():
        return
    multipliers = answer.eqlin.marginals
    guilty = np.flatnonzero(np.abs(multipliers) > _NOTICEABLE)
    guilty = guilty[np.argsort(-missed[guilty], kind="stable")]
    names = some([_row_name(program, int(i)) for i in form.source[exact[guilty]]], 10)
    push = (rows.T @ multipliers)[: len(program.scale)]
    size = (abs(rows).T @ np.abs(multipliers))[: len(program.scale)]
    bounds = [
        f"the {'upper' if push[j] > 0 else 'lower'} bound of {program.name_unknown(int(j))}"
        for j in np.flatnonzero(np.abs(push) > _NOTICEABLE * size)
    ]
    given = f", given {some(bounds, 10)}" if bounds else ""
    together = " together" if len(guilty) > 1 else ""
    raise EstimateError(f"The program is infeasible: {names} cannot hold{together}{given}.")


def check_bounded(program: Program, form: Standard) -> None:
    """Name the unknowns along which the cost falls for ever, if there are any."""
    flat = form.diagonal == 0
    cost = np.where(flat, -form.pull, 0)
    if not cost.any():
        return
    answer = _linear_program(
        cost / np.abs(cost).max(),
        form.rows,
        np.zeros(len(form.target)),
        -1.0 * (flat & np.isinf(form.lower)),
        1.0 * (flat & np.isinf(form.upper)),
    )
    if answer.success and cost @ answer.x < -_NOTICEABLE * (np.abs(cost) @ np.abs(answer.x)):
        check_feasible(program, form)
        moving = np.abs(answer.x[: len(program.scale)]) > _NOTICEABLE
        words = "The program is unbounded: the cost falls without limit along"
        _refuse(words, program.name_unknown, moving)


def _row_name(program: Program, source: int) -> str:
    count = len(program.target)
    return program.name_row(source) if source < count else program.name_inequality(source - count)


def _linear_program(
    cost: Vector, rows: sparse.sparray, target: Vector, lower: Vector, upper: Vector
) -> Any:
    from scipy.optimize import linprog

    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return linprog(cost, A_eq=rows, b_eq=target, bounds=np.c_[lower, upper], options=options)
