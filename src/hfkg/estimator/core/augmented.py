"""The augmented system  [S A; A' -Q] [-multipliers; y] = [target; -g]  and its factors.

S is 1 for a soft row and 0 for an exact one. Normal equations would be dense, since one row can
sum hundreds of unknowns. A small shift of the diagonal makes the system quasi-definite, so that it
factors in any order without pivoting. Refinement against the true system takes the shift out again.
"""

from copy import copy

import numpy as np
from scipy import sparse

from hfkg.estimator.core.elimination import Arrow, Elimination, choose_order, leaves_first
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import Indices, Standard

SHIFT = 1e-12
"""Relative to each pivot. A larger shift slows refinement; a smaller one drowns in rounding."""

ATTEMPTS = ((SHIFT, False), (1e-8, False), (1e-15, True))
"""Shifts, and whether to pivot, from the fastest way to factor to the most careful."""

MOST_REFINEMENTS = 30
_FIRM = 1e-6


class Augmented:
    """The system of one program, in a good order of elimination.

    Attributes:
        order, place: The row or unknown in each place of that order, and the reverse.
        edge, rest: The entries beside the diagonal: between the leaves of the order and the rest,
            and among the rest.
    """

    def __init__(self, form: Standard, order: Indices | None = None) -> None:
        self.form = form
        self.height, self.width = form.rows.shape
        self.size = self.height + self.width
        entries = form.rows.tocoo()
        row, unknown = entries.row, entries.col + self.height
        if order is None:
            order = choose_order(form.columns, form.diagonal > _FIRM * form.curvature)
        self.order, leaves = leaves_first(order, row, unknown)
        self.place = np.empty_like(self.order)
        self.place[self.order] = np.arange(self.size)
        one, other = self.place[row].astype(np.int32), self.place[unknown].astype(np.int32)
        places = np.maximum(one, other) - leaves, np.minimum(one, other)
        lower = sparse.csc_array((entries.data, places), (self.size - leaves, self.size))
        self.edge, half = lower[:, :leaves], lower[:, leaves:]
        self.rest = sparse.csc_array(half + half.T)

    def like(self, form: Standard) -> "Augmented":
        """The system of a program with the same rows."""
        other = copy(self)
        other.form = form
        return other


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
        spread = form.squares @ (~held / form.curvature)
        spread = np.where(spread > 0, spread, form.squares @ (1 / form.curvature))
        spread = np.where(form.soft | (spread == 0), 1, spread)
        self.units: Vector = 1 / np.sqrt(np.r_[spread, form.curvature])
        """Multiplying by these on both sides brings every pivot to about 1."""

        self._kept = (self.units * np.r_[np.ones(system.height), ~held])[order]
        head, tail = np.split(self._kept, [system.edge.shape[1]])
        true = np.r_[form.soft, np.where(held, -1, -form.diagonal / form.curvature)]
        shifted = np.r_[np.maximum(form.soft, shift), np.minimum(true[system.height :], -shift)]
        edge, rest = _scaled(system.edge, tail, head), _scaled(system.rest, tail, tail)
        self._true = Arrow(true[order], edge, rest)
        self.lu = Elimination(Arrow(shifted[order], edge, rest), pivot)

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


def _scaled(matrix: sparse.csc_array, rows: Vector, columns: Vector) -> sparse.csc_array:
    data = matrix.data * rows.take(matrix.indices) * np.repeat(columns, np.diff(matrix.indptr))
    return sparse.csc_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _relative(part: Vector, whole: Vector) -> float:
    size = np.abs(whole).max(axis=0, initial=np.finfo(float).tiny)
    return float(np.max(np.abs(part).max(axis=0, initial=0) / size, initial=0))
