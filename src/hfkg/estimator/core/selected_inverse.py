"""The diagonal of a sparse symmetric matrix's inverse, from its factors L D L'.

Takahashi's recurrence gives the inverse Z on the pattern of L alone. With l the part of column j
below the diagonal, and J its rows:  Z[J, j] = -Z[J, J] l  and  Z[j, j] = 1 / D[j] - l' Z[J, j].
J holds only ancestors of j in the elimination tree, so a whole level of the tree is done at once.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtrtri

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import Indices

_LONG = 40
"""Columns with more entries than this, and their ancestors, are worked on in dense blocks."""

_LONGEST = 8000
_PAIRS_AT_ONCE = 2_000_000


def inverse_diagonal(below: sparse.csc_array, pivots: Vector) -> Vector | None:
    """The diagonal of (L D L')^-1, or None if the factors are too full for it to pay.

    `below` is L without its diagonal.
    """
    size, below = len(pivots), _closed(below)
    starts, counts = below.indptr[:-1].astype(np.intp), np.diff(below.indptr).astype(np.intp)
    if counts.max(initial=0) > _LONGEST:
        return None
    rows, parents = below.indices.astype(np.intp), _parents(below)
    top = _with_ancestors(counts > _LONG, parents)

    # One store holds the entries below the diagonal, and then the diagonal.
    store = np.zeros(below.nnz + size)
    diagonal = store[below.nnz :]
    if top.any():
        columns = np.flatnonzero(top)
        inverted, diagonal[top] = _by_blocks(below[:, columns][columns], pivots[top])
        store[_ranges(starts[top], counts[top])] = inverted
    keys = np.repeat(np.arange(size), counts) * size + rows

    for columns, levels in _batches(np.flatnonzero(~top), _depths(parents, top), counts):
        entries = _ranges(starts[columns], counts[columns])
        owner = np.repeat(np.arange(len(columns)), counts[columns])
        width = counts[columns][owner]
        entry = np.repeat(np.arange(len(entries)), width)
        partner = _ranges(starts[columns][owner], width)
        one, other = rows[entries][entry], rows[partner]
        low, high = np.minimum(one, other), np.maximum(one, other)
        source, apart = below.nnz + low, low != high
        source[apart] = np.searchsorted(keys, low[apart] * size + high[apart])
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


def _by_blocks(below: sparse.csc_array, pivots: Vector) -> tuple[Vector, Vector]:
    """Z on the pattern of `below`, and its diagonal, by dense arithmetic.

    A run of columns that share their later rows is one block. Its front is Z on its own columns and
    those rows, and holds all that the blocks below it need.
    """
    below.sort_indices()
    size, counts, parents = len(pivots), np.diff(below.indptr), _parents(below)
    joined = (parents[:-1] == np.arange(1, size)) & (counts[:-1] == counts[1:] + 1)
    edges = np.r_[0, np.flatnonzero(~joined) + 1, size]
    above = np.cumsum(np.r_[0, ~joined])[parents[edges[1:] - 1]]
    children = np.bincount(above[above != np.arange(len(above))], minlength=len(above))
    entries, diagonal = np.zeros(below.nnz), np.zeros(size)
    fronts: dict[int, tuple[Indices, Vector]] = {}
    for block in reversed(range(len(above))):
        first, end = edges[block : block + 2]
        width, own = end - first, slice(below.indptr[first], below.indptr[end])
        members = np.r_[first, below.indices[own][: counts[first]]]
        later = np.arange(len(members)) > np.arange(width)[:, None]
        factor = np.eye(width, len(members))
        factor[later] = below.data[own]
        half = dtrtri(factor[:, :width], unitdiag=True)[0]
        front = np.empty((len(members), len(members)))
        front[:width, :width] = half / pivots[first:end] @ half.T
        if (parent := above[block]) != block:
            at = np.searchsorted(fronts[parent][0], members[width:])
            front[width:, width:] = known = fronts[parent][1][np.ix_(at, at)]
            reach = half @ factor[:, width:]
            front[:width, width:] = side = -reach @ known
            front[width:, :width] = side.T
            front[:width, :width] -= side @ reach.T
            children[parent] -= 1
            if not children[parent]:
                del fronts[parent]
        if children[block]:
            fronts[block] = members, front
        entries[own], diagonal[first:end] = front[:width][later], front.diagonal()[:width]
    return entries, diagonal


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
    """Steps from each column up to a root or a dense block, by pointer jumping."""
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
