"""How far to trust a solution: deviations, bad data, and what a new measurement would gain."""

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from hfkg.estimator.core.augmented import Augmented
from hfkg.estimator.core.covariance import Covariance
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import NullSpace, determined
from hfkg.estimator.core.solver import Solution, residuals
from hfkg.estimator.core.standard import Indices, rescale, standardise

__all__ = ["Posterior", "determined"]


class Posterior:
    """The linear-Gaussian posterior of a program about its solution."""

    def __init__(self, program: Program, solution: Solution, *, seed: int = 0) -> None:
        self._program, self._solution, self._seed = program, solution, seed
        self._system = Augmented(standardise(program, solution.weights), solution.order)
        form = self._system.form
        self._covariance = Covariance(self._system, form.lower == form.upper, seed)
        self.samples = 0
        known = program.lower == program.upper
        if program.quadratic is not None:
            known = known | (program.quadratic > 0)
        self._null = NullSpace(program.rows, known)
        self.free: Mask = self._null.free

    def _lift(self, totals: sparse.csr_array) -> sparse.csr_array:
        totals = rescale(totals, columns=self._program.scale)
        return sparse.csr_array(
            (totals.data, totals.indices + self._system.height, totals.indptr),
            shape=(totals.shape[0], self._system.size),
        )

    def stddev(self, totals: sparse.csr_array, *, exact: bool = False) -> Vector:
        """The deviation of each row of `totals` times x."""
        lifted = self._lift(totals)
        single = np.diff(lifted.indptr) <= 1
        diagonal = self._covariance.diagonal
        variance = np.zeros(len(single))
        if diagonal is None:
            single[:] = False
        else:
            variance = -(lifted.power(2) @ diagonal)
        variance[~single] = -self._covariance.exact(lifted[~single])
        return np.where(self._null.moves(totals), np.inf, np.sqrt(np.maximum(variance, 0)))

    def _redundancy(self) -> Vector:
        program, form = self._program, self._system.form
        soft = program.stddev > 0
        rows = rescale(program.rows, rows=soft / np.where(soft, program.stddev, 1))
        single = soft & (np.diff(rows.indptr) <= 1)
        share = np.zeros(len(soft))
        share[single] = 1 - self._solution.weights[single] * self.stddev(rows[single]) ** 2
        diagonal = self._covariance.diagonal
        if diagonal is None:
            diagonal = self._covariance.exact(sparse.eye_array(self._system.size, format="csr"))
        share[form.source[form.soft]] = diagonal[: len(form.soft)][form.soft]
        return share

    def normalized_residuals(self, rows: Indices) -> Vector:
        """Each row's residual over that residual's own deviation."""
        share = self._redundancy()[rows]
        scaled = residuals(self._program, self._solution.x)[rows]
        return scaled / np.sqrt(np.where(share > 1e-9, share, np.nan))

    def chi_squared(self) -> tuple[float, int, float]:
        """The statistic, its degrees of freedom, and the chance of a larger one."""
        statistic = float(np.sum(residuals(self._program, self._solution.x) ** 2))
        freedom = round(float(self._redundancy().sum()))
        return statistic, freedom, float(chdtrc(freedom, statistic)) if freedom else 1.0

    def variance_cut(self, total: Vector, candidates: sparse.csr_array, noise: Vector) -> Vector:
        """How far the total's variance falls if one candidate is measured."""
        right = self._lift(sparse.csr_array(total[None])).toarray()[0]
        shared = self._lift(candidates) @ self._covariance.times(right)
        cut: Vector = shared**2 / (self.stddev(candidates) ** 2 + noise**2)
        return cut
