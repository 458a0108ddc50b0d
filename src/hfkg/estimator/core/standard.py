"""A program in the one form that the arithmetic works on: scaled, with no inequalities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.core.program import Mask, Program, Vector

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Standard:
    """Minimise  |B y - b|^2 / 2 + y'Q y / 2 - g'y  with E y = e, within bounds.

    y is x / scale, followed by one slack for each inequality.

    Attributes:
        rows, target: B and E, and b and e, in one piece.
        soft: Which rows belong to B.
        diagonal, pull: Q and g. They take in the soft rows of one term, which halves the system.
        source: The program's row behind each row. Inequalities count on from the last row.
    """

    rows: sparse.csr_array
    target: Vector
    soft: Mask
    diagonal: Vector
    pull: Vector
    lower: Vector
    upper: Vector
    source: Indices

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        """The rows without their signs, against which rounding is judged."""
        return abs(self.rows)

    @cached_property
    def squares(self) -> sparse.csr_array:
        """The rows' entries squared."""
        return self.rows.power(2)

    @cached_property
    def columns(self) -> sparse.csr_array:
        """The rows transposed."""
        return self.rows.T.tocsr()

    @cached_property
    def column_magnitudes(self) -> sparse.csr_array:
        """The magnitudes transposed."""
        return abs(self.columns)

    @cached_property
    def curvature(self) -> Vector:
        """The Hessian's diagonal, with a typical value where an unknown has none."""
        own: Vector = self.diagonal + self.squares.T @ self.soft.astype(float)
        typical = np.median(own[own > 0]) if own.any() else np.abs(self.pull).max(initial=0) or 1
        return np.where(own > 0, own, typical)


@dataclass(frozen=True)
class Point:
    """Values y, a multiplier for each row (of a soft row, its residual), and the bounds held.

    `side` is -1 for an unknown held on its lower bound, 1 on its upper, and otherwise 0.
    """

    values: Vector
    multipliers: Vector
    side: NDArray[np.int8]


def standardise(program: Program, weights: Vector) -> Standard:
    """Scale a program whose rows' weights are multiplied by `weights`."""
    rows = rescale(program.rows, columns=program.scale)
    soft = program.stddev > 0
    divisor = np.where(soft, program.stddev / np.sqrt(weights), largest(rows))
    rows, target = rescale(rows, rows=1 / divisor), program.target / divisor

    single = soft & (np.diff(rows.indptr) <= 1)
    priors = rows[single]
    diagonal = priors.power(2).T @ np.ones(priors.shape[0])
    pull = priors.T @ target[single]
    if program.quadratic is not None:
        diagonal = diagonal + program.quadratic * program.scale**2
    if program.linear is not None:
        pull = pull - program.linear * program.scale / 2
    source = np.flatnonzero(~single)
    lower, upper = program.lower / program.scale, program.upper / program.scale
    form = Standard(
        rows[source], target[source], soft[source], diagonal, pull, lower, upper, source
    )
    return _with_slacks(form, program)


def _with_slacks(form: Standard, program: Program) -> Standard:
    if program.inequalities is None or program.limits is None:
        return form
    binding = np.flatnonzero(np.isfinite(program.limits))
    rows = rescale(program.inequalities, columns=program.scale)[binding]
    size, zeros = largest(rows), np.zeros(len(binding))
    slacks = sparse.eye_array(len(binding))
    return Standard(
        sparse.block_array([[form.rows, None], [rescale(rows, rows=1 / size), slacks]]).tocsr(),
        np.r_[form.target, program.limits[binding] / size],
        np.r_[form.soft, zeros > 0],
        np.r_[form.diagonal, zeros],
        np.r_[form.pull, zeros],
        np.r_[form.lower, zeros],
        np.r_[form.upper, zeros + np.inf],
        np.r_[form.source, len(program.target) + binding],
    )


def residuals(program: Program, x: Vector) -> Vector:
    """(c - A x) / s, and 0 for an exact row."""
    stddev = np.where(program.stddev > 0, program.stddev, np.inf)
    scaled: Vector = (program.target - program.rows @ x) / stddev
    return scaled


def rescale(
    matrix: sparse.csr_array, *, rows: Vector | None = None, columns: Vector | None = None
) -> sparse.csr_array:
    """Multiply rows and columns, in a copy that stores no zero and no entry twice."""
    copy = sparse.csr_array(matrix, dtype=float, copy=True)
    copy.sum_duplicates()
    narrow(copy)
    if rows is not None:
        copy.data *= np.repeat(rows, np.diff(copy.indptr))
    if columns is not None:
        copy.data *= columns[copy.indices]
    copy.eliminate_zeros()
    return copy


def largest(matrix: sparse.csr_array) -> Vector:
    """The largest magnitude in each row, or 1 in an empty one."""
    size = np.ones(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    size[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return size


def narrow(matrix: sparse.csr_array) -> sparse.csr_array:
    """Give a matrix indices of half the size, where they fit. SciPy keeps whatever it was given."""
    if max(matrix.nnz, *matrix.shape) < 2**30:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix
