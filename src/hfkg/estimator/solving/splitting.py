"""Split a program into the parts that nothing links."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hfkg.estimator.core.program import Program, Vector

Indices = NDArray[np.intp]
# Separate basins are packed into parts of about this many unknowns. The packing does not depend on
# the number of workers, so neither does the result.
PART_SIZE = 30_000


def split(program: Program, labels: Indices) -> list[tuple[Indices, Indices, Program]]:
    """The unknowns, rows and program of each part.

    `labels` covers the first unknowns. Those with different labels share a part only if some row
    links the labels.
    """
    count, inequalities = len(program.scale), program.inequalities
    ties = sparse.vstack([program.rows, *([] if inequalities is None else [inequalities])]).tocsr()
    ties.eliminate_zeros()
    places = (labels, np.arange(len(labels)))
    alike = sparse.csr_array((np.ones(len(labels)), places), shape=(labels.max() + 1, count))
    basin = _components(ties)
    of_basins = sparse.csr_array((np.ones(count), (np.arange(count), basin)))
    family = _components(alike @ of_basins)[basin]
    family[~np.isin(family, family[: len(labels)])] = family[0]

    basins = pd.DataFrame({"family": family, "basin": basin}).groupby(["family", "basin"]).size()
    batch = (basins.groupby("family").cumsum() - basins) // PART_SIZE
    packed = (
        batch.reset_index(name="batch").set_index("basin").groupby(["family", "batch"]).ngroup()
    )
    part = packed.loc[basin].to_numpy()
    # A row with no unknown in it goes to the first part, which then reports it if it cannot hold.
    filled = np.diff(ties.indptr) > 0
    of_tie = np.zeros(ties.shape[0], dtype=int)
    of_tie[filled] = part[ties.indices[ties.indptr[:-1][filled]]]
    of_row, of_limit = np.split(of_tie, [len(program.target)])
    return [
        _part(program, *(np.flatnonzero(of == label) for of in (part, of_row, of_limit)))
        for label in np.unique(part)
    ]


def _components(ties: sparse.csr_array) -> Indices:
    """A label for each column, equal where a chain of rows links two."""
    counts = np.diff(ties.indptr)
    firsts = np.repeat(ties.indices[ties.indptr[:-1][counts > 0]], counts[counts > 0])
    links = sparse.csr_array((np.ones(ties.nnz), (firsts, ties.indices)), (ties.shape[1],) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def _part(
    whole: Program, unknowns: Indices, rows: Indices, limits: Indices
) -> tuple[Indices, Indices, Program]:
    def costs(vector: Vector | None) -> Vector | None:
        return vector[unknowns] if vector is not None and vector[unknowns].any() else None

    limited = whole.inequalities is not None and whole.limits is not None and len(limits) > 0
    program = Program(
        rows=whole.rows[rows][:, unknowns],
        target=whole.target[rows],
        stddev=whole.stddev[rows],
        lower=whole.lower[unknowns],
        upper=whole.upper[unknowns],
        scale=whole.scale[unknowns],
        quadratic=costs(whole.quadratic),
        linear=costs(whole.linear),
        inequalities=whole.inequalities[limits][:, unknowns] if limited else None,  # type: ignore[index]
        limits=whole.limits[limits] if limited else None,  # type: ignore[index]
        name_row=lambda i: whole.name_row(rows[i]),
        name_unknown=lambda i: whole.name_unknown(unknowns[i]),
        name_inequality=lambda i: whole.name_inequality(limits[i]),
    )
    return unknowns, rows, program
