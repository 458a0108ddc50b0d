"""Which quantities are unknowns of the program, and in which columns.

The flows come first, step by step. A finish is the start of an earlier step, so it shares that
column, and the duration constraints need no rows. A marking is an unknown only if something bounds,
measures, costs or fixes it; the others are summed up after the solve.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.network.net import FINISH, START, STOCK, TRANSIT, VARIABLE, Indices, Net
from hfkg.estimator.options import Method

OPENING = -1


class Unknowns:
    """The columns of the program.

    Attributes:
        tracked: The markings that are unknowns.
        quantity, step: For each column. The step is `OPENING` for an initial stock.
        early: For a transition, the columns of its finishes that come before any start can end.
        lower, upper: The bounds of each column.
    """

    def __init__(self, net: Net, method: Method, steps: int, mentioned: Indices) -> None:
        self.net, self.steps = net, steps
        of, flows = net.quantities.of, net.quantities.capabilities
        lower, upper = _default_bounds(net, method)
        wanted = np.isfinite(lower) | np.isfinite(upper) | ~np.isnan(net.stated.final_stock)
        wanted[mentioned] = True
        wanted[of[STOCK][: net.quantities.buffer_places]] |= method.beta > 0
        markings = np.r_[of[TRANSIT], of[STOCK]]
        self.tracked = markings[wanted[markings]]

        self._columns = np.full((steps + 1, len(net.quantities)), -1, dtype=np.int32)
        self.quantity, self.step = np.zeros((2, 0), dtype=np.intp)
        self._add(of[START][:flows], np.arange(steps))
        self._add(np.r_[of[START][flows:], self.tracked, of[VARIABLE]], np.arange(steps))
        opened = (net.initial[self.tracked] != 0) | np.isin(self.tracked, mentioned)
        self._add(self.tracked[opened], np.array([OPENING]))
        self.early: dict[int, Indices] = {}
        self._add_finishes(wanted[of[FINISH]] | (net.initial[of[TRANSIT]] != 0))
        self.lower, self.upper = self._bounds(lower, upper)

    def __len__(self) -> int:
        return len(self.quantity)

    def _add(self, quantities: Indices, steps: Indices) -> Indices:
        new = len(self) + np.arange(len(steps) * len(quantities)).reshape(
            len(steps), len(quantities)
        )
        within = steps < self.steps
        self._columns[np.ix_(steps[within] + 1, quantities)] = new[within]
        self.quantity = np.r_[self.quantity, np.tile(quantities, len(steps))]
        self.step = np.r_[self.step, np.repeat(steps, len(quantities))]
        return new.ravel()

    def _add_finishes(self, opened: Mask) -> None:
        """U+[k + k_d] = U-[k]. Before that, only what was in transit at the outset can finish."""
        of, delays = self.net.quantities.of, self.net.delays
        for delay in np.unique(delays[delays < self.steps]):
            starts = self._columns[1 : self.steps + 1 - delay, of[START][delays == delay]]
            self._columns[1 + delay :, of[FINISH][delays == delay]] = starts
        for transition in np.flatnonzero(opened & (delays > 0)).tolist():
            # One column past the horizon stands for all that finishes later.
            steps = np.arange(min(delays[transition], self.steps + 1))
            self.early[transition] = self._add(of[FINISH][[transition]], steps)

    def _bounds(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        least, most = np.full(len(self), -np.inf), np.full(len(self), np.inf)
        for transition, columns in self.early.items():
            empty = self.net.initial[self.net.quantities.of[TRANSIT][transition]] == 0
            least[columns], most[columns] = 0.0, 0.0 if empty else np.inf
        bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        columns = self._columns[1:, bounded].astype(np.intp)
        quantities = np.broadcast_to(bounded, columns.shape)[columns >= 0]
        np.maximum.at(least, columns[columns >= 0], lower[quantities])
        np.minimum.at(most, columns[columns >= 0], upper[quantities])
        return least, most

    def at(self, quantities: Indices, steps: Indices | int) -> Indices:
        """The column of each quantity in its step, or -1 where it has none."""
        columns = self._columns[np.maximum(steps, OPENING) + 1, quantities]
        return np.where(np.less(steps, OPENING), -1, columns.astype(np.intp))

    def in_each_step(
        self, matrix: sparse.sparray, quantities: Indices, lag: int = 0
    ) -> sparse.csr_array:
        """Rows over some quantities, repeated step by step as rows over the unknowns."""
        entries, steps = sparse.coo_array(matrix), np.arange(self.steps)[:, None]
        columns = self.at(quantities[entries.col], steps - lag)
        rows, there = steps * entries.shape[0] + entries.row, columns >= 0
        values = np.broadcast_to(entries.data, columns.shape)[there]
        shape = (self.steps * entries.shape[0], len(self))
        return sparse.csr_array((values, (rows[there], columns[there])), shape=shape)

    def values(self, x: Vector) -> NDArray[np.float64]:
        """Every quantity, with a row for each step."""
        net, of, columns = self.net, self.net.quantities.of, self._columns[1:]
        values = np.where(columns >= 0, x[columns], 0.0)
        starts, finishes = values[:, of[START]], values[:, of[FINISH]]
        changes = np.zeros(values.shape)
        changes[:, of[TRANSIT]] = starts - finishes
        changes[:, of[STOCK]] = finishes @ net.plus.T - starts @ net.minus.T
        summed = net.initial + net.step_length * np.cumsum(changes, axis=0)
        return np.where(columns >= 0, values, summed)


def _default_bounds(net: Net, method: Method) -> tuple[Vector, Vector]:
    """A stated bound wins over the method's. An operand's state is never negative by default."""
    of, buffers = net.quantities.of, net.quantities.buffer_places
    least = np.full(len(net.quantities), -np.inf)
    least[of[START]] = 0.0 if method.non_negative_flows else -np.inf
    least[of[STOCK][:buffers]] = 0.0 if method.non_negative_stocks else -np.inf
    least[of[STOCK][buffers:]] = 0.0
    lower, upper = net.stated.lower_bound, net.stated.upper_bound
    return np.where(np.isnan(lower), least, lower), np.where(np.isnan(upper), np.inf, upper)
