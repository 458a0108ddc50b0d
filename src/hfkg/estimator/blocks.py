"""Split a program into the parts that nothing links, solve each, and answer for the whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hfkg.estimator.core.posterior import Posterior
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import determined
from hfkg.estimator.core.solver import Solution, solve

Indices = NDArray[np.intp]


@dataclass
class Block:
    """One separate part, with its places in the whole program."""

    unknowns: Indices
    rows: Indices
    program: Program
    solution: Solution
    seed: int

    @cached_property
    def posterior(self) -> Posterior:
        """The uncertainty of this part."""
        return Posterior(self.program, self.solution, seed=self.seed)


def split(program: Program, labels: Indices) -> list[tuple[Indices, Indices, Program]]:
    """The unknowns, rows and program of each part.

    `labels` covers the first unknowns. Those with the same label stay together, which keeps the
    parts few and large.
    """
    count, inequalities = len(program.scale), program.inequalities
    together = sparse.csr_array(
        (np.ones(len(labels)), (labels, np.arange(len(labels)))), shape=(labels.max() + 1, count)
    )
    ties = sparse.vstack(
        [program.rows, *([] if inequalities is None else [inequalities]), together]
    )
    graph = sparse.block_array(
        [[sparse.csr_array((count, count)), ties.T], [ties, None]], format="csr"
    )
    part = connected_components(graph != 0, directed=False)[1]
    part[~np.isin(part, part[: len(labels)])] = part[0]
    of_unknown, of_row = part[:count], part[count : count + len(program.target)]
    of_limit = part[count + len(program.target) : len(part) - together.shape[0]]
    return [
        _part(program, *(np.flatnonzero(of == label) for of in (of_unknown, of_row, of_limit)))
        for label in np.unique(of_unknown)
    ]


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


class Solved:
    """A solved program. Matrices that are passed in may leave out its last unknowns."""

    def __init__(self, program: Program, labels: Indices, *, robust: bool, seed: int) -> None:
        self.program = program
        self.blocks = [
            Block(unknowns, rows, part, solve(part, robust=robust), seed)
            for unknowns, rows, part in split(program, labels)
        ]
        self.x = np.zeros(len(program.scale))
        self.weights = np.ones(len(program.target))
        for block in self.blocks:
            self.x[block.unknowns] = block.solution.x
            self.weights[block.rows] = block.solution.weights

    def within(self, block: Block, matrix: sparse.csr_array) -> sparse.csr_array:
        """The columns of a matrix that belong to the block."""
        wide = sparse.csr_array(matrix, copy=True)
        wide.resize((matrix.shape[0], len(self.x)))
        return sparse.csr_array(wide[:, block.unknowns])

    def stddev(self, totals: sparse.csr_array, *, exact: bool = False) -> Vector:
        """The deviation of each row of `totals` times the unknowns."""
        variance = np.zeros(totals.shape[0])
        for block in self.blocks:
            part = self.within(block, totals)
            if len(touched := np.flatnonzero(np.diff(part.indptr))):
                variance[touched] += block.posterior.stddev(part[touched], exact=exact) ** 2
        return np.sqrt(variance)

    def normalized_residuals(self, wanted: Mask) -> Vector:
        """For each row of the program, NaN unless it is wanted."""
        residuals = np.full(len(self.program.target), np.nan)
        for block in self.blocks:
            if len(local := np.flatnonzero(wanted[block.rows])):
                residuals[block.rows[local]] = block.posterior.normalized_residuals(local)
        return residuals

    def determined(self, rows: Mask) -> Mask:
        """The unknowns that these rows of the program fix by themselves."""
        fixed = np.zeros(len(self.x), dtype=bool)
        for block in self.blocks:
            fixed[block.unknowns] = determined(block.program, rows[block.rows])
        return fixed
