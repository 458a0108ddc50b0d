"""Huber's loss, by reweighting."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hfkg.errors import EstimateError
from hfkg.estimator.core.program import Program, Vector
from hfkg.estimator.core.standard import residuals

HUBER = 1.345
"""Deviations beyond which the loss grows linearly: 95% efficient on Gaussian errors."""

_MOST_ROUNDS = 200
_LEAST_DAMPING = 1e-4


def huber_weights(
    program: Program, x: Vector, minimise: Callable[[Program, Vector], Vector]
) -> Vector:
    """The weights with which least squares minimises Huber's loss, starting from the fit x.

    Plain reweighting crawls where two tight rows contradict each other, since it gives an outlier
    a curvature that the loss does not have. So each round damps that curvature, moves the row's
    target to keep its slope, and goes as far toward the new fit as the loss falls.
    """
    damping = 1.0
    for _ in range(_MOST_ROUNDS):
        before = residuals(program, x)
        weights = HUBER / np.maximum(np.abs(before), HUBER)
        if (weights == 1).all():
            return weights
        damped = np.where(weights < 1, damping, 1)
        target = program.target + before * program.stddev * (1 / damped - 1)
        step = minimise(replace(program, target=target), weights * damped) - x
        change = residuals(program, x + step) - before
        if np.all(np.abs(change) <= 1e-7 * (1 + np.abs(before))):
            return HUBER / np.maximum(np.abs(before + change), HUBER)
        length = _step_length(program, x, step, before, change)
        if length < 1e-9 and damping == 1:  # Only rounding can stop a plain round's descent.
            return weights
        x = x + length * step
        damping = max(damping / 5, _LEAST_DAMPING) if length > 0.3 else min(damping * 3, 1)
    raise EstimateError(f"The robust loss did not settle in {_MOST_ROUNDS} rounds.")


def _step_length(
    program: Program, x: Vector, step: Vector, before: Vector, change: Vector
) -> float:
    """Where the loss is least between x and x + step, by bisection on its slope."""
    start = 0.0 if program.linear is None else float(program.linear @ step) / 2
    bend = 0.0
    if program.quadratic is not None:
        start += float(program.quadratic @ (x * step))
        bend = float(program.quadratic @ step**2)
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        slope = np.clip(before + middle * change, -HUBER, HUBER) @ change + start + middle * bend
        low, high = (middle, high) if slope < 0 else (low, middle)
    return high
