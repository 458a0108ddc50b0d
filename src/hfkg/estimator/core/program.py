"""The quadratic program that every method comes down to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Program:
    """Minimise  sum(((A x - c) / s)^2) + sum(q x^2) + f'x  within bounds, with G x <= h.

    Attributes:
        rows: A, one row for each measurement, prior or constraint.
        target: c.
        stddev: s. A row with 0 holds exactly, and adds nothing to the objective.
        lower, upper: Bounds on x, infinite where there is none.
        scale: The rough size of each unknown, positive. It only conditions the arithmetic.
        quadratic, linear: q and f.
        inequalities, limits: G and h.
        name_row, name_unknown, name_inequality: Words for an index, used in messages.
    """

    rows: sparse.csr_array
    target: Vector
    stddev: Vector
    lower: Vector
    upper: Vector
    scale: Vector
    quadratic: Vector | None = None
    linear: Vector | None = None
    inequalities: sparse.csr_array | None = None
    limits: Vector | None = None
    name_row: Callable[[int], str] = "row {}".format
    name_unknown: Callable[[int], str] = "unknown {}".format
    name_inequality: Callable[[int], str] = "inequality {}".format
