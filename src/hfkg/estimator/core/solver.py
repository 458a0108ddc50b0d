"""Solve a program: swap bounds where that settles, and otherwise polish another solver's answer."""

from dataclasses import dataclass, field

import numpy as np

from hfkg.errors import EstimateError
from hfkg.estimator.core import fallback, faults
from hfkg.estimator.core.active_set import gradient, origin, settle, snap, violation
from hfkg.estimator.core.augmented import ATTEMPTS, Augmented
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import NullSpace
from hfkg.estimator.core.robust import huber_weights
from hfkg.estimator.core.standard import (
    Indices,
    Point,
    Standard,
    largest,
    rescale,
    residuals,
    standardise,
)

_ACCEPTABLE = 1e-7


@dataclass(frozen=True)
class Solution:
    """The answer to a program.

    Attributes:
        x: The unknowns.
        objective: The program's objective at x, without the robust weights.
        active: The unknowns that lie exactly on a bound.
        weights: The robust loss's factor on each row's weight, or 1.
        iterations: How many times the augmented system was factored.
        order: Its order of elimination, which the posterior reuses.
    """

    x: Vector
    objective: float
    active: Mask
    weights: Vector
    iterations: int
    order: Indices | None = field(default=None, repr=False, compare=False)


def solve(program: Program, *, robust: bool = False) -> Solution:
    """Minimise a program, with Huber's loss on its soft rows if `robust`.

    Where several answers are equally good, the one with the least norm of x / scale is given.

    Raises:
        EstimateError: If the program is malformed, infeasible or unbounded.
    """
    faults.check_numbers(program)
    weights = np.ones(len(program.target))
    system = Augmented(standardise(program, weights))
    faults.check_bounded(program, system.form)
    point, iterations = _minimise(program, system)

    def refit(changed: Program, weights: Vector) -> Vector:
        nonlocal system, point, iterations
        system = Augmented(standardise(changed, weights), system.order)
        point, more = _minimise(changed, system, point)
        iterations += more
        return point.values[: len(program.scale)] * program.scale

    if robust:
        weights = huber_weights(program, point.values[: len(program.scale)] * program.scale, refit)
        refit(program, weights)
    x = _unscaled(program, _least_norm(program, system.form, point)[: len(program.scale)])
    active = (x == program.lower) | (x == program.upper)
    return Solution(x, objective(program, x), active, weights, iterations, system.order)


def _unscaled(program: Program, values: Vector) -> Vector:
    """Undoing the scale rounds, so bounds are copied instead."""
    x = np.clip(values * program.scale, program.lower, program.upper)
    low, high = values <= program.lower / program.scale, values >= program.upper / program.scale
    return np.where(low, program.lower, np.where(high, program.upper, x))


def objective(program: Program, x: Vector) -> float:
    """The program's objective at x."""
    value = float(np.sum(residuals(program, x) ** 2))
    if program.quadratic is not None:
        value += float(np.sum(program.quadratic * x**2))
    if program.linear is not None:
        value += float(program.linear @ x)
    return value


def _minimise(
    program: Program, system: Augmented, start: Point | None = None, scale: Vector | None = None
) -> tuple[Point, int]:
    scale = program.scale if scale is None else scale
    form, count = system.form, 0
    # Without curvature a swap has nowhere to stop, so linear costs go straight to other solvers.
    if start is not None or not form.pull[form.diagonal == 0].any():
        point, count = settle(system, start or origin(form))
        if point is not None:
            return point, count
    best, least, checked = None, np.inf, False
    for candidate in fallback.candidates(system, scale):
        # A larger shift keeps the polish near its start, where the answer is not unique.
        for attempts in (ATTEMPTS, ATTEMPTS[1:]):
            point, more = settle(system, candidate, attempts)
            count += more
            if point is not None:
                # Beside values that have run away, any contradiction looks like rounding.
                if np.abs(point.values).max() > 100 * np.abs(form.target).max(initial=1):
                    faults.check_feasible(program, form)
                return point, count
        if not checked:
            checked = True
            faults.check_feasible(program, form)
        if (miss := violation(form, candidate)) < least:
            best, least = candidate, miss
    if not checked:
        faults.check_feasible(program, form)
    if best is None or least > _ACCEPTABLE:
        raise EstimateError(
            f"No solver met the optimality conditions: the best missed them by {least:.1e}. "
            "Look for deviations, costs or factors of wildly different sizes."
        )
    return snap(form, best), count


def _least_norm(program: Program, form: Standard, point: Point) -> Vector:
    """Among the optimal points, find the shortest. That is a second, strictly convex program."""
    slope, size = gradient(form, point)
    pressed = (point.side != 0) & (np.abs(slope) > _ACCEPTABLE * size)
    known = (form.diagonal > 0) | (form.lower == form.upper) | pressed
    if known.all():
        return point.values
    slacks = np.ones(len(known) - len(program.scale))
    unscaled = rescale(form.rows, columns=1 / np.r_[program.scale, slacks])
    free = np.flatnonzero(NullSpace(unscaled, known).free)
    if not len(free):
        return point.values
    rows = form.rows[:, free]
    touched = np.flatnonzero(np.diff(rows.indptr))
    rows = rescale(rows[touched], rows=1 / largest(rows[touched]))
    ties = Standard(
        rows,
        rows @ point.values[free],
        np.zeros(len(touched), bool),
        (free < len(program.scale)).astype(float),
        np.zeros(len(free)),
        form.lower[free],
        form.upper[free],
        form.source[touched],
    )
    values = point.values.copy()
    values[free] = _minimise(program, Augmented(ties), scale=np.ones(len(free)))[0].values
    return values
