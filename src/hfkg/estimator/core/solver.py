"""Solve a program: swap bounds where that settles, and otherwise polish another solver's answer."""

from dataclasses import dataclass, field

import numpy as np

from hfkg.errors import EstimateError
from hfkg.estimator.core import external, faults
from hfkg.estimator.core.active_set import gradient, origin, settle, snap, violation
from hfkg.estimator.core.augmented import Augmented
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import NullSpace
from hfkg.estimator.core.standard import Indices, Point, Standard, largest, rescale, standardise

HUBER = 1.345
"""Deviations beyond which the robust loss grows linearly: 95% efficient on Gaussian errors."""

_ACCEPTABLE = 1e-7
_MOST_REWEIGHTINGS = 200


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
    point, iterations = _minimise(program, system)
    if robust:
        system, point, weights, more = _reweight(program, system, point)
        iterations += more
    values = _least_norm(program, system.form, point)[: len(program.scale)]

    # Undoing the scale rounds, so bounds are copied instead.
    x: Vector = np.clip(values * program.scale, program.lower, program.upper)
    x = np.where(values <= program.lower / program.scale, program.lower, x)
    x = np.where(values >= program.upper / program.scale, program.upper, x)
    active = (x == program.lower) | (x == program.upper)
    return Solution(x, objective(program, x), active, weights, iterations, system.order)


def objective(program: Program, x: Vector) -> float:
    """The program's objective at x."""
    value = np.sum(residuals(program, x) ** 2)
    if program.quadratic is not None:
        value += program.quadratic @ x**2
    if program.linear is not None:
        value += program.linear @ x
    return float(value)


def residuals(program: Program, x: Vector) -> Vector:
    """(c - A x) / s, and 0 for an exact row."""
    stddev = np.where(program.stddev > 0, program.stddev, np.inf)
    scaled: Vector = (program.target - program.rows @ x) / stddev
    return scaled


def _minimise(program: Program, system: Augmented, start: Point | None = None) -> tuple[Point, int]:
    form, count = system.form, 0
    # Without curvature a swap has nowhere to stop, so linear costs go straight to other solvers.
    if start is not None or not form.pull[form.diagonal == 0].any():
        point, count = settle(system, start or origin(form))
        if point is not None:
            return point, count
    best, least = None, np.inf
    for tried, candidate in enumerate(external.candidates(form)):
        miss = violation(form, candidate)
        if miss > _ACCEPTABLE and not tried:
            faults.check_feasible(program, form)
            faults.check_bounded(program, form)
        point, more = settle(system, candidate)
        count += more
        if point is not None:
            return point, count
        if miss < least:
            best, least = candidate, miss
    faults.check_feasible(program, form)
    faults.check_bounded(program, form)
    if best is None or least > _ACCEPTABLE:
        raise EstimateError(
            f"No solver met the optimality conditions: the best missed them by {least:.1e}. "
            "Look for deviations, costs or factors of wildly different sizes."
        )
    return snap(form, best), count


def _reweight(
    program: Program, system: Augmented, point: Point
) -> tuple[Augmented, Point, Vector, int]:
    """Iteratively reweighted least squares."""
    weights, count = np.ones(len(program.target)), 0
    for _ in range(_MOST_REWEIGHTINGS):
        x = point.values[: len(program.scale)] * program.scale
        wanted = HUBER / np.maximum(np.abs(residuals(program, x)), HUBER)
        if np.allclose(wanted, weights, rtol=1e-6, atol=0):
            break
        weights = wanted
        system = Augmented(standardise(program, weights), system.order)
        point, more = _minimise(program, system, point)
        count += more
    return system, point, weights, count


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
    values[free] = _minimise(program, Augmented(ties))[0].values
    return values
