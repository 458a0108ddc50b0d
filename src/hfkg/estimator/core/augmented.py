"""The augmented system  [S A; A' -Q] [-multipliers; y] = [target; -g]  and its factors.

S is 1 for a soft row and 0 for an exact one. Normal equations would be dense, since one row can
sum hundreds of unknowns. A small shift of the diagonal makes the system quasi-definite, so that it
factors in any order without pivoting. Refinement against the true system takes the shift out again.
"""

from copy import copy
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, splu

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import Indices, Standard

SHIFT = 1e-12
"""Relative to each pivot. A larger shift slows refinement; a smaller one drowns in rounding."""

ATTEMPTS = ((SHIFT, False), (1e-8, False), (1e-15, True))
"""Shifts, and whether to pivot, from the fastest way to factor to the most careful."""

MOST_REFINEMENTS = 30


# The factors are so sparse that SuperLU's panels and supernodes only cost time.
_SYMMETRIC: dict[str, Any] = {
    "diag_pivot_thresh": 0,
    "relax": 1,
    "panel_size": 1,
    "options": {"SymmetricMode": True, "Equil": False},
}


class Augmented:
    """The system of one program, which remembers a good order of elimination."""

    def __init__(self, form: Standard, order: Indices | None = None) -> None:
        self.form = form
        self.height, self.width = form.rows.shape
        self.size = self.height + self.width
        entries, every = form.rows.tocoo(), np.arange(self.size)
        first = np.r_[entries.row, entries.col + self.height, every]
        second = np.r_[entries.col + self.height, entries.row, every]
        self.order = _order(first, second, self.size) if order is None else order
        self.place = np.empty_like(self.order)
        self.place[self.order] = every
        self.matrix = sparse.csc_array(
            (
                np.r_[entries.data, entries.data, np.ones(self.size)],
                (self.place[first].astype(np.int32), self.place[second].astype(np.int32)),
            ),
            shape=(self.size, self.size),
        )
        self.columns = np.repeat(every, np.diff(self.matrix.indptr))
        self.on_diagonal = np.flatnonzero(self.matrix.indices == self.columns)
        self.squares = form.rows.power(2)

    def like(self, form: Standard) -> "Augmented":
        """The system of a program with the same rows."""
        other = copy(self)
        other.form = form
        return other


def _order(first: Indices, second: Indices, size: int) -> Indices:
    """Minimum degree, with the few very long rows last: they would make the search quadratic."""
    degree = np.bincount(first, minlength=size)
    long = degree > max(100, np.sqrt(size))
    keep = ~(long[first] | long[second]) | (first == second)
    first, second = first[keep], second[keep]
    values = np.where(first == second, degree[first] + 1.0, 1.0)
    pattern = sparse.csc_array((values, (first, second)), shape=(size, size))
    # SciPy offers the order only with a factorisation. One that drops every entry costs least.
    place = spilu(pattern, np.inf, 1, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c
    return np.argsort(place + size * long.astype(np.intp))


class Factors:
    """The system factored with some unknowns held. Vectors list the rows, then the unknowns.

    Raises:
        RuntimeError: If rounding leaves no pivot.
    """

    def __init__(
        self, system: Augmented, held: Mask, shift: float = SHIFT, pivot: bool = False
    ) -> None:
        self.system, self.shift = system, shift
        form, order = system.form, system.order
        # An exact row is measured by the spread that its unknowns would give it.
        spread = system.squares @ (~held / form.curvature)
        spread = np.where(spread > 0, spread, system.squares @ (1 / form.curvature))
        spread = np.where(form.soft | (spread == 0), 1, spread)
        self.units: Vector = 1 / np.sqrt(np.r_[spread, form.curvature])
        """Multiplying by these on both sides brings every pivot to about 1."""

        units = self.units[order]
        kept = units * np.r_[np.ones(system.height), ~held][order]
        matrix = system.matrix.copy()
        matrix.data *= kept[matrix.indices] * kept[system.columns]
        true = np.r_[form.soft, np.where(held, -1, -form.diagonal / form.curvature)]
        matrix.data[system.on_diagonal] = true[order]
        self._true = matrix.T
        shifted = np.r_[np.maximum(form.soft, shift), np.minimum(true[system.height :], -shift)]
        matrix = matrix.copy()
        matrix.data[system.on_diagonal] = shifted[order]
        self.lu = splu(matrix, "COLAMD") if pivot else splu(matrix, "NATURAL", **_SYMMETRIC)
        self._kept = kept

    def solve(self, right: Vector, refine: bool = True) -> Vector:
        """Solve for a vector or the columns of a matrix, leaving held unknowns at 0."""
        kept = self._kept if right.ndim == 1 else self._kept[:, None]
        right = right[self.system.order] * kept
        answer, last = self.lu.solve(right), 1.0
        for _ in range(MOST_REFINEMENTS * refine):
            step = self.lu.solve(right - self._true @ answer)
            answer += step
            change = _relative(step, answer)
            if change**2 < 1e-14 * last or change > 0.7 * last:
                break
            last = change
        solution: Vector = (answer * kept)[self.system.place]
        return solution

    def error(self, answer: Vector, right: Vector) -> float:
        """How far the columns of a solution are from meeting the true system, relatively."""
        order = self.system.order
        right = right[order] * self._kept[:, None]
        return _relative(right - self._true @ (answer / self.units[:, None])[order], right)


def _relative(part: Vector, whole: Vector) -> float:
    size = np.abs(whole).max(axis=0, initial=np.finfo(float).tiny)
    return float(np.max(np.abs(part).max(axis=0, initial=0) / size, initial=0))
