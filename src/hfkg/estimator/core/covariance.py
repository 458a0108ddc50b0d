"""Variances of totals and of residuals: exact where that is affordable, and otherwise sampled."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from hfkg.estimator.core.augmented import Augmented
from hfkg.estimator.core.inverse import AT_ONCE, Inverse
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.standard import Indices, rescale

SAMPLES = 300
"""The median error of a sampled deviation is 0.6745 / sqrt(2 SAMPLES), or 2.8%."""

CRITICAL = 1e-13
"""A row whose residual keeps less than this share of its variance is checked by no other."""

_PROBES = 4
_TRIFLING = 100_000
_AFFORDABLE = 10_000_000
_FORWARD = 20_000_000_000
"""These three count solves times the size of the system."""
_MOST_HELD = 100_000_000
"""A sample of more numbers is drawn again for each question."""
_FEW = 24
_ALIKE = _PLAIN = 1e-6


class Covariance:
    """The covariances of a weighted fit, with some unknowns held."""

    def __init__(
        self, program: Program, weights: Vector, system: Augmented, held: Mask, seed: int
    ) -> None:
        self._program, self._system, self._seed = program, system, seed
        self._soft = program.stddev > 0
        factor = np.sqrt(weights) / np.where(self._soft, program.stddev, np.inf)
        self._rows = rescale(program.rows, rows=factor)
        self._costs = np.zeros(len(program.scale))
        if program.quadratic is not None:
            self._costs = program.quadratic
        self._place = np.full(len(weights), -1)
        self._place[system.form.source[system.form.soft]] = np.flatnonzero(system.form.soft)
        self._folded = self._soft & (self._place < 0)
        self._unknowns = slice(system.height, system.height + len(program.scale))

        noise, right = self._noise(np.random.default_rng(0), _PROBES)
        self._inverse = Inverse(system, held, right)
        self._drawn_errors = self._errors(self._inverse.probed)
        self._system = self._inverse.system
        del self._inverse.probed
        drawn = noise - self._rows @ self._drawn_errors
        self._drawn, self._rough_shares = drawn, np.mean(drawn**2, axis=1)
        self.sampled = False

    def times(self, total: Vector) -> Vector:
        """The covariance of each unknown with a total."""
        right = np.zeros(self._system.size)
        right[self._unknowns] = -total * self._program.scale
        return self._inverse.times(right)[self._unknowns] * self._program.scale

    def plainly_vary(self, totals: sparse.csr_array) -> Mask:
        """The totals whose error in some draw is far above the rounding of their terms."""
        gross = abs(totals) @ np.maximum(
            self._program.scale, np.abs(self._drawn_errors).max(axis=1)
        )
        return np.asarray(np.abs(totals @ self._drawn_errors).max(axis=1) > _PLAIN * gross)

    def variances(self, totals: sparse.csr_array, exact: bool = False) -> Vector:
        """The variance of each of these totals, which the program must determine."""
        lifted, size = self._lift(totals), self._system.size
        variances, left = np.zeros(totals.shape[0]), np.ones(totals.shape[0], bool)
        trifling = len(left) * size <= _TRIFLING
        single = np.diff(lifted.indptr) <= 1
        if not trifling and single.any() and self._inverse.diagonal is not None:
            variances = -(lifted.power(2) @ self._inverse.diagonal)
            left = ~single | (variances < lifted.power(2) @ self._inverse.resolution)
        if not trifling and _FEW < left.sum() <= _FORWARD // size:
            forms = self._inverse.sparse_forms(lifted[left])
            if forms is not None:
                variances[left] = -np.nan_to_num(forms)
                left[left] = np.isnan(forms)
        if exact or self._affordable(left):
            variances[left] = -self._inverse.forms(
                lifted[left], refine=trifling or single[left].any()
            )
        else:
            totals = totals[left]
            sample = self._sample if size * SAMPLES <= _MOST_HELD else (e for _, e in self._draws())
            squares = (np.sum((totals @ errors) ** 2, axis=1) for errors in sample)
            variances[left] = sum(squares) / SAMPLES
        return np.maximum(variances, 0)

    def shares(self, rows: Indices, exact: bool = False) -> Vector:
        """The share of each row's variance that is left in its residual: 0 if exact or critical."""
        # A draw of the residuals is rough, but as good for a share of 1e-12 as for one of 1.
        rough = self._rough_shares[rows]
        shares, left = np.zeros(len(rows)), rough > CRITICAL
        vectors, base = self._row_vectors(rows), self._folded[rows]
        trifling = len(rows) * self._system.size <= _TRIFLING
        if not (exact or trifling) and self._inverse.diagonal is not None:
            shares = left * (base + vectors.power(2) @ self._inverse.diagonal)
            # Eliminating an exact row costs the diagonal some digits.
            least = 1e-9 if self._system.form.soft.all() else 1e-6
            left &= (shares < np.maximum(rough / 20, least)) | (shares > rough * 2000)
        singly = trifling or (exact and len(rows) * self._system.size <= _AFFORDABLE / 2)
        leader = np.arange(len(rows)) if singly else self._leaders(rows)
        tied = left & (leader != np.arange(len(rows)))
        left &= ~tied
        if exact or self._affordable(left):
            shares[left] = base[left] + self._inverse.forms(vectors[left])
        else:
            shares[left] = self._sampled_shares[rows[left]]
        shares[tied] = shares[leader[tied]] * rough[tied] / rough[leader[tied]]
        return np.clip(shares, 0, 1)

    def _leaders(self, rows: Indices) -> Indices:
        """For each row, the one with the largest share among those whose residuals move as one.

        So do all the sources between two stations of a tree. Their shares are in the ratio of their
        squares in any draw, so one exact share gives them all.
        """
        drawn, rough = self._drawn[rows], self._rough_shares[rows]
        directions = drawn / np.copysign(np.sqrt(rough) + 1e-300, drawn[:, 0])[:, None]
        keys = np.rint(directions / _ALIKE).astype(np.int64)
        order = np.lexsort((-rough, *keys.T))
        starts = np.r_[True, np.diff(keys[order], axis=0).any(axis=1)][: len(rows)]
        leader = np.empty(len(rows), np.intp)
        leader[order] = order[starts][np.cumsum(starts) - 1]
        return leader

    def degrees_of_freedom(self) -> int:
        """The trace of the residuals' covariance, with each quadratic cost as a row."""
        form, diagonal = self._system.form, self._inverse.diagonal
        if diagonal is not None:
            priors = self._folded.sum() + np.count_nonzero(self._costs)
            trace = np.r_[form.soft, form.diagonal] @ diagonal
            return max(round(float(priors + trace)), 0)
        costly = np.flatnonzero(self._costs)
        identity = sparse.eye_array(len(self._costs), format="csr")
        costs = 1 - self._costs[costly] * self.variances(identity[costly])
        return round(float(self.shares(np.flatnonzero(self._soft)).sum() + costs.sum()))

    def _affordable(self, wanted: Mask) -> bool:
        return int(wanted.sum()) <= max(SAMPLES, _AFFORDABLE // max(self._system.size, 1))

    def _lift(self, totals: sparse.csr_array) -> sparse.csr_array:
        """Totals of x as right sides of the augmented system."""
        totals = rescale(totals, columns=self._program.scale)
        parts = totals.data, totals.indices + self._system.height, totals.indptr
        return sparse.csr_array(parts, shape=(totals.shape[0], self._system.size))

    def _row_vectors(self, rows: Indices) -> sparse.csr_array:
        """For each row, v such that its share is v' K^-1 v, plus 1 if the diagonal took it in."""
        own = np.flatnonzero(self._place[rows] >= 0)
        shape = (len(rows), self._system.size)
        unit = sparse.csr_array((np.ones(len(own)), (own, self._place[rows[own]])), shape=shape)
        return unit + self._lift(rescale(self._rows[rows], rows=self._folded[rows].astype(float)))

    def _noise(self, generator: np.random.Generator, count: int) -> tuple[Vector, Vector]:
        """Noise on the soft rows, and the right sides that it makes, with noise on the costs."""
        noise = generator.standard_normal((len(self._soft), count)) * self._soft[:, None]
        pull = self._rows.T @ (noise * self._folded[:, None])
        if self._costs.any():
            pull += generator.standard_normal(pull.shape) * np.sqrt(self._costs)[:, None]
        right = np.zeros((self._system.size, count))
        right[self._place[self._place >= 0]] = noise[self._place >= 0]
        right[self._unknowns] = -pull * self._program.scale[:, None]
        return noise, right

    def _errors(self, answer: Vector) -> Vector:
        errors: Vector = answer[self._unknowns] * self._program.scale[:, None]
        return errors

    def _draws(self, refine: bool = False) -> Iterator[tuple[Vector, Vector]]:
        """Noise on the rows, and the errors in x that it causes: the same ones at every call."""
        self.sampled = True
        generator = np.random.default_rng(self._seed)
        for start in range(0, SAMPLES, AT_ONCE):
            noise, right = self._noise(generator, min(AT_ONCE, SAMPLES - start))
            yield noise, self._errors(self._inverse.times(right, refine))

    @cached_property
    def _sample(self) -> list[Vector]:
        return [errors for _, errors in self._draws()]

    @cached_property
    def _sampled_shares(self) -> Vector:
        squares = np.zeros(len(self._soft))
        for noise, errors in self._draws(refine=True):
            squares += np.sum((noise - self._rows @ errors) ** 2, axis=1)
        return squares / SAMPLES
