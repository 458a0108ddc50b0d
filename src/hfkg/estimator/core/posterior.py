"""How far to trust a solution: deviations, bad data, and what a new measurement would gain."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from hfkg.estimator.core.augmented import Augmented
from hfkg.estimator.core.covariance import SAMPLES, Covariance
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import NullSpace, determined
from hfkg.estimator.core.solver import Solution
from hfkg.estimator.core.standard import Indices, Standard, rescale, residuals, standardise

__all__ = ["Posterior", "determined"]

_LARGE = 50_000
_WORST = 36
"""So many of the largest normalised residuals are worked out again, each by its own solve."""


class Posterior:
    """The linear-Gaussian posterior of a program about its solution.

    Exact rows are constraints, quadratic costs are priors, and robust weights apply. Deviations
    leave bounds and inequalities out, except that equal bounds fix an unknown. The tests for bad
    data count the active ones as exact rows, so that what only a bound contradicts still shows.
    Nothing is computed until it is asked for.
    """

    def __init__(self, program: Program, solution: Solution, *, seed: int = 0) -> None:
        self._program, self._solution, self._seed = program, solution, seed
        self._fixed = program.lower == program.upper
        self._covariances: dict[bytes, Covariance] = {}

    @property
    def samples(self) -> int:
        """The size of the sample behind any answer given so far, or 0 if all were exact."""
        return SAMPLES * any(covariance.sampled for covariance in self._covariances.values())

    @property
    def free(self) -> Mask:
        """The unknowns that rows, quadratic costs and equal bounds together leave open."""
        return self._open.free

    def stddev(self, totals: sparse.csr_array, *, exact: bool = False) -> Vector:
        """The deviation of each row of `totals` times x, never sampled if `exact`.

        It is infinite where the program leaves a total open, and 0 where exact rows fix it.
        """
        totals = totals if totals.has_canonical_format and totals.data.all() else rescale(totals)
        stddev = np.where(self._open.moves(totals), np.inf, 0)
        wanted = np.isfinite(stddev) & (np.diff(totals.indptr) > 0)
        # Most totals plainly vary in a draw of the errors, which spares a search of the exact rows.
        unclear = wanted.copy()
        if wanted.sum() and len(self._fixed) > _LARGE and self._program.stddev.any():
            unclear &= ~self._without_bounds.plainly_vary(totals)
        if unclear.any():
            wanted[unclear] = self._unpinned.moves(totals[unclear])
        if wanted.any():
            stddev[wanted] = np.sqrt(
                self._without_bounds.variances(totals if wanted.all() else totals[wanted], exact)
            )
        return stddev

    def normalized_residuals(self, rows: Indices) -> Vector:
        """(c - A x) over its own deviation. NaN for an exact row, or one that no other checks.

        The row's stated deviation is used, so a robust weight does not hide its outlier.
        """
        rows = np.asarray(rows, np.intp)
        if not self._program.stddev[rows].any():
            return np.full(len(rows), np.nan)
        scaled = residuals(self._program, self._solution.x)[rows]
        shares = self._with_bounds.shares(rows)
        sizes = np.abs(scaled) / np.sqrt(np.where(shares > 0, shares, np.inf))
        worst = np.argsort(-sizes)[:_WORST]
        shares[worst] = self._with_bounds.shares(rows[worst], exact=True)
        normalized: Vector = scaled / np.sqrt(np.where(shares > 0, shares, np.nan))
        return normalized

    def chi_squared(self) -> tuple[float, int, float]:
        """The statistic, its degrees of freedom, and the chance of a larger one.

        The statistic is the objective without its linear cost. With no freedom, the chance is 1.
        """
        program, x = self._program, self._solution.x
        statistic = float(np.sum(residuals(program, x) ** 2))
        if program.quadratic is not None:
            statistic += float(program.quadratic @ x**2)
        freedom = self._with_bounds.degrees_of_freedom()
        return statistic, freedom, float(chdtrc(freedom, statistic)) if freedom else 1.0

    def variance_cut(self, total: Vector, candidates: sparse.csr_array, noise: Vector) -> Vector:
        """How far the total's variance falls if one candidate is measured with deviation `noise`.

        For a total that is open, that is infinite if the candidate closes it, and otherwise 0.
        """
        row = sparse.csr_array(total[None])
        variance = self.stddev(row)[0] ** 2
        if np.isinf(variance):
            return np.where(self._open.closes(row, candidates), np.inf, 0)
        own = self.stddev(candidates) ** 2
        shared = candidates @ self._without_bounds.times(total)
        cut: Vector = np.minimum(shared**2 / np.where(own > 0, own + noise**2, np.inf), variance)
        return cut

    @cached_property
    def _open(self) -> NullSpace:
        quadratic = self._program.quadratic
        known = self._fixed if quadratic is None else self._fixed | (quadratic > 0)
        return NullSpace(self._program.rows, known)

    @cached_property
    def _unpinned(self) -> NullSpace:
        return NullSpace(self._program.rows[self._program.stddev == 0], self._fixed)

    @cached_property
    def _form(self) -> Standard:
        return standardise(self._program, self._solution.weights)

    @cached_property
    def _without_bounds(self) -> Covariance:
        return self._holding(self._form.lower == self._form.upper)

    @cached_property
    def _with_bounds(self) -> Covariance:
        form, values = self._form, self._solution.x / self._program.scale
        inequalities = form.source >= len(self._program.target)
        rows = form.rows[inequalities][:, : len(values)]
        slacks = form.target[inequalities] - rows @ values
        return self._holding(
            np.r_[self._solution.active, slacks <= 1e-10 * (1 + abs(rows) @ np.abs(values))]
        )

    def _holding(self, held: Mask) -> Covariance:
        key = held.tobytes()
        if key not in self._covariances:
            system = Augmented(self._form, self._solution.order)
            self._covariances[key] = Covariance(
                self._program, self._solution.weights, system, held, self._seed
            )
        return self._covariances[key]
