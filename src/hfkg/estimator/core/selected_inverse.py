"""The diagonal of a sparse symmetric matrix's inverse, from its factors L D L'.

Takahashi's recurrence gives the inverse Z on the pattern of L alone. With l the part of column j
below the diagonal, and J its rows:  Z[J, j] = -Z[J, J] l  and  Z[j, j] = 1 / D[j] - l' Z[J, j].
J holds only ancestors of j in the elimination tree, so a whole level of the tree is done at once.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import Indices

_LONG = 40
"""Columns with more entries than this, and their ancestors, are inverted as one dense block."""

_LARGEST_BLOCK = 5000
_MOST_PAIRS = 3e8
_PAIRS_AT_ONCE = 2_000_000


def inverse_diagonal(lower: sparse.csc_array, pivots: Vector) -> Vector | None:
    """The diagonal of (L D L')^-1, or None if the factors are too full for it to pay."""
    size = len(pivots)
    below = _closed(sparse.csc_array(sparse.tril(lower, -1, format="csc")))
    starts, counts = below.indptr[:-1].astype(np.intp), np.diff(below.indptr).astype(np.intp)
    rows, parents = below.indices.astype(np.intp), _parents(below)
    top = _with_ancestors(counts > _LONG, parents)
    if top.sum() > _LARGEST_BLOCK:
        top[np.flatnonzero(top)[:-_LARGEST_BLOCK]] = False
    if np.sum(counts[~top] ** 2.0) > _MOST_PAIRS:
        return None

    # One store holds the entries below the diagonal, the diagonal, and the dense block.
    block = _dense_inverse(below[:, top][top], pivots[top])
    store = np.r_[np.zeros(below.nnz + size), block.ravel()]
    diagonal = store[below.nnz : below.nnz + size]
    diagonal[top] = block.diagonal()
    place = np.cumsum(top) - 1
    keys = np.repeat(np.arange(size), counts) * size + rows

    for columns, levels in _batches(np.flatnonzero(~top), _depths(parents, top), counts):
        entries = _ranges(starts[columns], counts[columns])
        owner = np.repeat(np.arange(len(columns)), counts[columns])
        width = counts[columns][owner]
        entry = np.repeat(np.arange(len(entries)), width)
        partner = _ranges(starts[columns][owner], width)
        one, other = rows[entries][entry], rows[partner]
        low, high = np.minimum(one, other), np.maximum(one, other)
        source = below.nnz + size + place[low] * len(block) + place[high]
        apart = ~top[low] & (low != high)
        source[apart] = np.searchsorted(keys, low[apart] * size + high[apart])
        source = np.where(low == high, below.nnz + low, source)
        factor = below.data[partner]

        entry_edges = np.r_[0, np.cumsum(counts[columns])][levels]
        pair_edges = np.r_[0, np.cumsum(counts[columns] ** 2)][levels]
        edges = np.c_[levels, entry_edges, pair_edges].tolist()
        for (c0, e0, p0), (c1, e1, p1) in pairwise(edges):
            terms = store[source[p0:p1]] * factor[p0:p1]
            sums = np.bincount(entry[p0:p1] - e0, terms, e1 - e0)
            store[entries[e0:e1]] = -sums
            own = np.bincount(owner[e0:e1] - c0, sums * below.data[entries[e0:e1]], c1 - c0)
            diagonal[columns[c0:c1]] = 1 / pivots[columns[c0:c1]] + own
    return np.array(diagonal)


def _parents(below: sparse.csc_array) -> Indices:
    """Each column's first row below the diagonal, or the column itself at a root."""
    parents = np.arange(below.shape[0])
    filled = np.diff(below.indptr) > 0
    parents[filled] = below.indices[below.indptr[:-1][filled]]
    return parents


def _closed(below: sparse.csc_array) -> sparse.csc_array:
    """Put back the zeros that SuperLU drops: a column's rows must all be in its parent's column."""
    size = below.shape[0]
    while True:
        below.sort_indices()
        rows = below.indices.astype(np.intp)
        columns = np.repeat(np.arange(size), np.diff(below.indptr))
        keys, parents = columns * size + rows, _parents(below)[columns]
        needed = (parents * size + rows)[rows != parents]
        found = keys[np.minimum(np.searchsorted(keys, needed), len(keys) - 1)]
        missing = np.unique(needed[found != needed])
        if not len(missing):
            return below
        places = (np.r_[rows, missing % size], np.r_[columns, missing // size])
        below = sparse.csc_array((np.r_[below.data, 0.0 * missing], places), shape=below.shape)


def _with_ancestors(chosen: Mask, parents: Indices) -> Mask:
    chosen = chosen.copy()
    for _ in range(len(parents).bit_length()):
        chosen[parents[chosen]] = True
        parents = parents[parents]
    return chosen


def _depths(parents: Indices, top: Mask) -> Indices:
    """Steps from each column up to a root or the dense block, by pointer jumping."""
    every = np.arange(len(parents))
    parents = np.where(top, every, parents)
    depths: Indices = (parents != every).astype(np.intp)
    for _ in range(len(parents).bit_length()):
        depths, parents = depths + depths[parents], parents[parents]
    return depths


def _batches(
    columns: Indices, depths: Indices, counts: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Columns from the top down, in pieces that fit in memory, with the edges of their levels."""
    columns = columns[np.argsort(depths[columns], kind="stable")]
    piece = np.cumsum(counts[columns] ** 2) // _PAIRS_AT_ONCE
    for batch in np.split(columns, np.flatnonzero(np.diff(piece)) + 1):
        yield batch, np.r_[0, np.flatnonzero(np.diff(depths[batch])) + 1, len(batch)]


def _ranges(starts: Indices, counts: Indices) -> Indices:
    """All of range(start, start + count), end to end."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _dense_inverse(below: sparse.csc_array, pivots: Vector) -> Vector:
    identity = np.eye(len(pivots))
    half = solve_triangular(below.toarray(), identity, lower=True, unit_diagonal=True)
    inverse: Vector = half.T @ (half / pivots[:, None])
    return inverse
