"""The inverse of the augmented system, which holds every covariance of a fit.

Its block for the rows is the covariance of the scaled residuals. Its block for the unknowns is
minus the covariance of y.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from hfkg.errors import EstimateError
from hfkg.estimator.core.augmented import ATTEMPTS, Augmented, Factors
from hfkg.estimator.core.forward import forward_forms
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.selected_inverse import inverse_diagonal
from hfkg.estimator.core.standard import Indices, rescale

AT_ONCE = 12
"""Right sides in one solve. More would leave the processor's cache."""

_MOST_ENTRIES = 2_000_000
_GROWTH = 1e4
_MOST_DELAYS = 8
_CHECKS = 6
_SHORT = 100


class Inverse:
    """K^-1, with some unknowns held. `probes` are right sides that K can meet, even if singular."""

    def __init__(self, system: Augmented, held: Mask, probes: Vector) -> None:
        self._counted = np.r_[np.ones(system.height), ~held]
        least = np.inf
        for shift, pivot in ATTEMPTS:
            try:
                factors = _stable(system, held, shift, pivot)
            except RuntimeError:
                continue
            answer = factors.solve(probes)
            error = factors.error(answer, probes)
            if error < least:
                least, self._factors, self.probed = error, factors, answer
            if error < 1e-9:
                break
        if least > 1e-4:
            raise EstimateError(
                "The uncertainty cannot be computed: deviations or costs differ too much in size."
            )
        # Each entry counts: the error of a well-known unknown is tiny beside that of a vague one.
        miss = np.linalg.norm(self._factors.solve(probes, False) - self.probed, axis=1)
        size = np.linalg.norm(self.probed, axis=1) + 1e-7 * self._factors.units
        self.system = self._factors.system
        self._refine = bool((miss > 1e-4 * size)[system.height :].any())

    def times(self, right: Vector, refine: bool = True) -> Vector:
        """K^-1 times a vector or matrix. Without `refine`, it is refined only if it needs it."""
        return self._factors.solve(right, refine or self._refine)

    def forms(self, vectors: sparse.csr_array, refine: bool = True) -> Vector:
        """v' K^-1 v for each row v, by one solve each."""
        forms = np.zeros(vectors.shape[0])
        count = AT_ONCE if vectors.shape[1] * AT_ONCE <= _MOST_ENTRIES else 1
        for start in range(0, len(forms), count):
            some = vectors[start : start + count]
            forms[start : start + count] = (some @ self.times(some.toarray().T, refine)).diagonal()
        return forms

    def sparse_forms(self, vectors: sparse.csr_array) -> Vector | None:
        """v' K^-1 v for each row v, or None if the factors are too rough for this shorter way.

        It is NaN where too many digits cancel.

        With K = L D L', that is the sum of (L^-1 v)^2 / D. A sum over one region reaches only a
        small part of L, so neighbouring rows are solved together on that part alone.
        """
        factors, system = self._factors, self._factors.system
        if not factors.lu.symmetric:
            return None
        scaled = rescale(vectors, columns=self._counted * factors.units)
        places = factors.lu.place[system.place][scaled.indices]
        scaled = sparse.csr_array((scaled.data, places, scaled.indptr), scaled.shape)
        forms, gross = forward_forms(factors.lu.below, factors.lu.pivots, scaled)

        # They cannot be refined, so they are checked: where most cancels, and at large.
        unsure = abs(forms) < np.maximum(1e-7 * gross, vectors.power(2) @ self.resolution)
        sure = np.flatnonzero(~unsure)
        risky = sure[np.argsort(-gross[sure] / abs(forms[sure] + 1e-300))[:_CHECKS]]
        checked = np.r_[risky, sure[:: len(sure) // _CHECKS + 1]]
        if not np.allclose(forms[checked], self.forms(vectors[checked]), rtol=1e-4, atol=0):
            return None
        return np.where(unsure, np.nan, forms)

    @property
    def resolution(self) -> Vector:
        """Entries of `diagonal` that are smaller than this may owe 1% or more to the shift."""
        return 1e3 * self._factors.shift * self._factors.units**2

    def diagonal_at(self, places: Indices) -> Vector:
        """Entries of the diagonal, by one solve each."""
        return self.forms(sparse.eye_array(len(self._counted), format="csr")[places])

    @cached_property
    def diagonal(self) -> Vector | None:
        """The whole diagonal at once, or None if the factors are too full or too rough for it.

        Entries for exact rows and for undetermined unknowns mean nothing.
        """
        factors, system = self._factors, self._factors.system
        if not factors.lu.symmetric:
            return None
        inner = inverse_diagonal(factors.lu.below, factors.lu.pivots)
        if inner is None:
            return None
        scaled = inner[factors.lu.place][system.place] * self._counted
        diagonal: Vector = scaled * factors.units**2

        # The recurrence cannot be refined, so it is checked: at the riskiest places, and at large.
        meant = np.r_[system.form.soft, np.abs(scaled[system.height :]) < 0.01 / factors.shift]
        places = np.flatnonzero(meant & (self._counted > 0))
        if not len(places):
            return None
        risky = np.argsort(-_growth(factors)[0][places])[:_CHECKS]
        places = places[np.r_[risky, np.linspace(0, len(places) - 1, _CHECKS).astype(np.intp)]]
        true = self.diagonal_at(places) / factors.units[places] ** 2
        return diagonal if np.allclose(scaled[places], true, rtol=1e-3, atol=1e-7) else None


def _stable(system: Augmented, held: Mask, shift: float, pivot: bool) -> Factors:
    """Factor, and put off each unknown with a tiny pivot until a row has given it a proper one.

    A solve can refine away the rounding that such a pivot causes. The diagonal's recurrence cannot.
    """
    form = system.form
    short = form.rows[np.diff(form.rows.indptr) <= _SHORT].tocoo()
    after = np.zeros(system.size, np.intp)
    rows = np.flatnonzero(np.diff(form.rows.indptr) <= _SHORT)[short.row]
    np.maximum.at(after, system.height + short.col, system.place[rows])
    bare = np.r_[np.zeros(system.height, bool), form.diagonal == 0] & (after > system.place)
    system = _delayed(system, bare, after, system.place)
    factors = Factors(system, held, shift, pivot)
    for _ in range(0 if pivot else _MOST_DELAYS):
        growth, after = _growth(factors)
        late = growth > _GROWTH
        if not late.any():
            break
        system = _delayed(system, late, after, factors.lu.place[system.place])
        factors = Factors(system, held, shift, pivot)
    return factors


def _delayed(system: Augmented, late: Mask, after: Indices, place: Indices) -> Augmented:
    return Augmented(system.form, np.argsort(np.where(late, after + 0.5, place), kind="stable"))


def _growth(factors: Factors) -> tuple[Vector, Indices]:
    """The most that each unknown's elimination adds to a row's pivot, and the first such row."""
    system, lower = factors.system, factors.lu.below.tocoo()
    place = factors.lu.place[system.place]
    is_row = np.zeros(system.size, bool)
    is_row[place[: system.height]] = True
    chosen = is_row[lower.row] & ~is_row[lower.col]
    rows, columns = lower.row[chosen].astype(np.intp), lower.col[chosen]
    added = lower.data[chosen] ** 2 * np.abs(factors.lu.pivots)[columns]
    growth, first = np.zeros(system.size), np.full(system.size, system.size)
    np.maximum.at(growth, columns, added)
    large = added > 10 / _GROWTH * growth[columns]
    np.minimum.at(first, columns[large], rows[large])
    return growth[place], first[place]
