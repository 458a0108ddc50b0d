"""Sparse symmetric elimination: the order, and the factors.

In a watershed most unknowns have a prior and stand in a few rows, so most pivots depend on no
other. Those go first, all in one matrix product, and SuperLU gets only the small rest.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, splu

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import Indices

_FEW = 8

# The factors are so sparse that SuperLU's panels and supernodes only cost time.
_SYMMETRIC: dict[str, Any] = {
    "diag_pivot_thresh": 0,
    "relax": 1,
    "panel_size": 1,
    "options": {"SymmetricMode": True, "Equil": False},
}


def choose_order(columns: sparse.csr_array, firm: Mask) -> Indices:
    """An order for the rows and then the unknowns of an augmented system, which causes little fill.

    `columns` has the entries of each unknown. Those that are `firm`, with a pivot of their own, go
    first if they stand in few rows.
    """
    height, pattern = columns.shape[1], columns.astype(bool)
    early = firm & (np.diff(pattern.indptr) <= _FEW)
    gone, kept = pattern[early], pattern[~early]
    rest = sparse.block_array([[gone.T @ gone, kept.T], [kept, None]], format="coo")
    later = np.r_[np.arange(height), height + np.flatnonzero(~early)]
    return np.concatenate([height + np.flatnonzero(early), later[_minimum_degree(rest)]])


def _minimum_degree(pattern: sparse.coo_array) -> Indices:
    """The few very long rows go last: they would make the search quadratic."""
    size = pattern.shape[0]
    degree, every = np.bincount(pattern.row, minlength=size), np.arange(size)
    long = degree > max(100, np.sqrt(size))
    keep = ~(long[pattern.row] | long[pattern.col])
    places = np.r_[pattern.row[keep], every], np.r_[pattern.col[keep], every]
    dominant = sparse.csc_array((np.r_[np.ones(keep.sum()), degree + 1], places), pattern.shape)
    # SciPy offers the order only with a factorisation. One that drops every entry costs least.
    place = spilu(dominant, np.inf, 1, permc_spec="MMD_AT_PLUS_A", **_SYMMETRIC).perm_c
    return np.argsort(place + size * long.astype(np.intp))


def leaves_first(order: Indices, first: Indices, second: Indices) -> tuple[Indices, int]:
    """Move up the pivots that have no earlier neighbour, and count them. The fill stays the same.

    `first` and `second` list the pairs of neighbours.
    """
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    leaf = np.ones(len(order), bool)
    leaf[np.where(place[first] > place[second], first, second)] = False
    return np.r_[order[leaf[order]], order[~leaf[order]]], int(leaf.sum())


@dataclass(frozen=True)
class Arrow:
    """The symmetric matrix  diag(diagonal) + [0 edge'; edge rest]."""

    diagonal: Vector
    edge: sparse.csc_array
    rest: sparse.csc_array

    def __matmul__(self, other: Vector) -> Vector:
        head, tail = np.split(other, [self.edge.shape[1]])
        beside = np.concatenate([self.edge.T @ tail, self.edge @ head + self.rest @ tail])
        product: Vector = (self.diagonal * other.T).T + beside
        return product


class Elimination:
    """The factors of a matrix, with its leaves eliminated at once unless it has to `pivot`.

    Raises:
        RuntimeError: If rounding leaves no pivot.
    """

    def __init__(self, matrix: Arrow, pivot: bool) -> None:
        edge, rest = matrix.edge, matrix.rest
        if pivot:
            rest = sparse.block_array([[None, edge.T], [edge, rest]], format="csc")
            edge = sparse.csc_array((len(matrix.diagonal), 0))
        self._leaves = edge.shape[1]
        self._first, others = np.split(matrix.diagonal, [self._leaves])
        divided = edge.data / np.repeat(self._first, np.diff(edge.indptr))
        self._edge = sparse.csc_array((divided, edge.indices, edge.indptr), edge.shape)
        self._across = self._edge.T
        places = np.arange(len(others) + 1, dtype=np.int32)
        rest = rest + sparse.csc_array((others, places[:-1], places), rest.shape)
        # By rows, the product and its conversion give sorted columns at the least cost.
        rest = rest - (self._edge.tocsr() @ edge.T).tocsc()
        self._lu = splu(rest, "COLAMD") if pivot else splu(rest, "NATURAL", **_SYMMETRIC)

    def solve(self, right: Vector) -> Vector:
        """Solve for a vector or the columns of a matrix."""
        head, tail = right[: self._leaves], right[self._leaves :]
        tail = self._lu.solve(tail - self._edge @ head)
        return np.concatenate([(head.T / self._first).T - self._across @ tail, tail])

    @property
    def symmetric(self) -> bool:
        """Whether the factors are L D L', with no rows swapped."""
        return np.array_equal(self._lu.perm_r, self._lu.perm_c)

    @cached_property
    def place(self) -> Indices:
        """Where each column of the matrix stands in the factors."""
        return np.concatenate([np.arange(self._leaves), self._leaves + self._lu.perm_c])

    @cached_property
    def pivots(self) -> Vector:
        """The diagonal of D."""
        return np.concatenate([self._first, self._lu.U.diagonal()])

    @cached_property
    def below(self) -> sparse.csc_array:
        """L without its diagonal."""
        edge, rest = self._edge, sparse.tril(self._lu.L, -1, format="csc")
        rows = self._leaves + np.r_[self._lu.perm_c[edge.indices], rest.indices]
        starts = np.r_[edge.indptr, edge.nnz + rest.indptr[1:]]
        return sparse.csc_array((np.r_[edge.data, rest.data], rows, starts), (len(self.place),) * 2)
