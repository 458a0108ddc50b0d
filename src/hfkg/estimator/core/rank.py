"""What a set of rows determines, judged by their null space."""

import numpy as np
from scipy import sparse

from hfkg.estimator.core.augmented import Augmented, Factors
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.standard import Standard, largest, rescale

_PROBES = 3
_ROUNDING = 1e-9
_MOST_PEELS = 50


class NullSpace:
    """A few random directions along which no row changes and no `known` unknown moves.

    A total that none of them changes is, with probability 1, changed by no such direction.
    Deviations and scales play no part: they do not alter the rank, and would only blur it.
    """

    def __init__(self, rows: sparse.csr_array, known: Mask) -> None:
        rows = rescale(rows)
        unknown = np.flatnonzero(~_peel(rows, known))
        self._directions = np.zeros((len(known), _PROBES))
        self._units = np.zeros(len(known))
        if len(unknown):
            rows, units = _balance(rows[:, unknown])
            directions = _project(rows[np.diff(rows.indptr) > 0])
            directions[np.abs(directions).max(axis=1) < _ROUNDING] = 0
            self._directions[unknown] = directions * units[:, None]
            self._units[unknown] = units * directions.any(axis=1)
        self.free: Mask = self._units > 0

    def moves(self, totals: sparse.csr_array) -> Mask:
        """Which of these linear functionals the rows leave open."""
        change = np.abs(totals @ self._directions).max(axis=1)
        moved: Mask = change > _ROUNDING * np.sqrt(totals.power(2) @ self._units**2)
        return moved

    def closes(self, total: sparse.csr_array, candidates: sparse.csr_array) -> Mask:
        """Which candidates, as one more row, would fix a total that is open."""
        wanted, offered = (total @ self._directions)[0], candidates @ self._directions
        across = np.linalg.norm(np.cross(offered, wanted / np.linalg.norm(wanted)), axis=1)
        parallel: Mask = across < 1e-6 * np.linalg.norm(offered, axis=1)
        return parallel & self.moves(candidates)


def determined(program: Program, rows: Mask) -> Mask:
    """Which unknowns the chosen rows fix, with no help from costs or bounds that leave room."""
    return ~NullSpace(program.rows[np.flatnonzero(rows)], program.lower == program.upper).free


def _peel(rows: sparse.csr_array, known: Mask) -> Mask:
    """A row with one unknown left fixes it. This settles most programs with no arithmetic."""
    unknown = np.flatnonzero(~known)
    entries = rows[:, unknown].tocoo()
    row, column, known = entries.row, unknown[entries.col], known.copy()
    for _ in range(_MOST_PEELS):
        last = np.bincount(row)[row] == 1
        if not last.any():
            break
        known[column[last]] = True
        row, column = row[~known[column]], column[~known[column]]
    return known


def _balance(rows: sparse.csr_array) -> tuple[sparse.csr_array, Vector]:
    """Bring the largest entry of every row and column to about 1, and give the columns' factors."""
    rows = rescale(rows, rows=1 / largest(rows))
    units = 1 / largest(rows.T.tocsr())
    return rescale(rows, columns=units), units


def _project(rows: sparse.csr_array) -> Vector:
    """The points of the null space that lie nearest to some random ones."""
    height, width = rows.shape
    points = np.random.default_rng(0).standard_normal((width, _PROBES))
    if not height:
        return points
    ones = np.ones(width)
    exact = np.zeros(height, bool)
    form = Standard(
        rows, exact * 0.0, exact, ones, 0 * ones, -np.inf * ones, np.inf * ones, np.arange(height)
    )
    factors = Factors(Augmented(form), np.zeros(width, bool))
    state, last = np.r_[np.zeros((height, _PROBES)), points], np.inf
    for _ in range(50):
        multipliers, values = state[:height], state[height:]
        right = np.r_[-(rows @ values), values - points - rows.T @ multipliers]
        step = factors.solve(right, refine=False)
        state += step
        change = np.abs(step[height:]).max()
        if change < 1e-13 or change > 0.9 * last:
            break
        last = change
    return np.array(state[height:])
