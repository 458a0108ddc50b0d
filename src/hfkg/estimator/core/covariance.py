"""Entries of the augmented system's inverse, which holds every covariance of a fit.

Its block for the rows is the covariance of the scaled residuals. Its block for the unknowns is
minus the covariance of y.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from hfkg.errors import EstimateError
from hfkg.estimator.core.augmented import ATTEMPTS, Augmented, Factors
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.selected_inverse import inverse_diagonal

SAMPLES = 300
"""The median error of a sampled deviation is 0.6745 / sqrt(2 SAMPLES), or 2.8%."""

_AT_ONCE = 16
_PROBES = 4


class Covariance:
    """The inverse of one system, with some unknowns held."""

    def __init__(self, system: Augmented, held: Mask, seed: int) -> None:
        self._system, self._held, self._seed = system, held, seed
        # Noise on the rows and priors is a right side that even a singular system can meet.
        self._probes = self._noise(np.random.default_rng(0), _PROBES)
        best = np.inf
        for shift, pivot in ATTEMPTS:
            try:
                factors = Factors(system, held, shift, pivot)
            except RuntimeError:
                continue
            answer, _ = factors.solve(self._probes)
            error = self._error(factors, answer, self._probes)
            if error < best:
                best, self._factors, self._answer = error, factors, answer
            if error < 1e-9:
                break
        if best > 1e-4:
            raise EstimateError(
                "The uncertainty cannot be computed: deviations or costs differ too much in size."
            )

    def _error(self, factors: Factors, answer: Vector, right: Vector) -> float:
        """How far the answer is from meeting the true system, in units of its pivots."""
        form, height = self._system.form, self._system.height
        rows, values = answer[:height], answer[height:]
        product = np.r_[
            form.soft[:, None] * rows + form.rows @ values,
            form.rows.T @ rows - form.diagonal[:, None] * values,
        ]
        counted = factors.units * np.r_[np.ones(height), ~self._held]
        return float(
            np.nan_to_num(np.abs((right - product) * counted[:, None]), nan=1).max(initial=0)
        )

    def _noise(self, generator: np.random.Generator, count: int) -> Vector:
        form = self._system.form
        spread = np.r_[form.soft, np.sqrt(form.diagonal)]
        noise: Vector = (generator.standard_normal((count, len(spread))) * spread).T
        return noise

    def times(self, right: Vector) -> Vector:
        """The inverse times a vector, or times the columns of a matrix."""
        return self._factors.solve(right)[0]

    def exact(self, vectors: sparse.csr_array) -> Vector:
        """v' K^-1 v for each row v, by one refined solve each."""
        forms = np.zeros(vectors.shape[0])
        for start in range(0, len(forms), _AT_ONCE):
            right = vectors[start : start + _AT_ONCE].toarray().T
            forms[start : start + _AT_ONCE] = np.sum(right * self.times(right), axis=0)
        return forms

    @cached_property
    def diagonal(self) -> Vector | None:
        """The whole diagonal from the factors, or None where they are too full or too rough."""
        factors, system = self._factors, self._system
        if not np.array_equal(factors.lu.perm_r, factors.lu.perm_c):
            return None
        diagonal = inverse_diagonal(factors.lu.L, factors.lu.U.diagonal())
        if diagonal is None:
            return None
        scaled: Vector = diagonal[factors.lu.perm_c][system.place] * factors.units**2
        scaled[system.height :][self._held] = 0
        return scaled

    def draws(self) -> Iterator[Vector]:
        """Columns of residuals and errors in y, as noise in the rows and priors causes them."""
        generator = np.random.default_rng(self._seed)
        for start in range(0, SAMPLES, _AT_ONCE):
            yield self.times(self._noise(generator, min(_AT_ONCE, SAMPLES - start)))
