"""Solve the separate parts of a program on an executor, and answer for the whole."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from hfkg.errors import EstimateError
from hfkg.estimator.core.posterior import Posterior
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.rank import determined
from hfkg.estimator.core.solver import Solution, solve
from hfkg.estimator.core.standard import narrow
from hfkg.estimator.solving.residuals import ranked_residuals
from hfkg.estimator.solving.splitting import Indices, split
from hfkg.executors import Executor, Threads

_MOST_KEPT = 2_000_000
"""Beyond so many unknowns, blocks are factored again for each question, which saves memory."""


def without_names(program: Program) -> Program:
    """The program without its words for messages, which hold on to the whole problem."""
    return replace(
        program,
        name_row=Program.name_row,
        name_unknown=Program.name_unknown,
        name_inequality=Program.name_inequality,
    )


@dataclass
class Block:
    """One separate part, with its places in the whole program."""

    unknowns: Indices = field(repr=False)
    rows: Indices = field(repr=False)
    program: Program = field(repr=False)
    solution: Solution = field(repr=False)
    seed: int
    keeps_factors: bool = True

    @cached_property
    def posterior(self) -> Posterior:
        """The uncertainty of this part."""
        return Posterior(self.program, self.solution, seed=self.seed)

    def normalized_residuals(self, rows: Indices, redundant: Mask) -> Vector:
        """For some rows of this part."""
        return ranked_residuals(
            self.program, self.solution, self.posterior, rows, redundant, self.seed
        )

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot travel, so a worker makes its own."""
        return {name: value for name, value in vars(self).items() if name != "posterior"}


def _ask(task: tuple[Block, str, tuple[Any, ...], dict[str, Any]]) -> tuple[Any, int]:
    block, question, arguments, options = task
    answerer = block if hasattr(block, question) else block.posterior
    answer = getattr(answerer, question)(*arguments, **options), block.posterior.samples
    if not block.keeps_factors:
        del block.posterior
    return answer


def _determined(task: tuple[Program, Mask]) -> Mask:
    return determined(*task)


class Solved:
    """A solved program. Matrices that are passed in may leave out its last unknowns.

    Attributes:
        samples: The size of the sample behind any answer so far, or 0 if all were exact.
    """

    def __init__(
        self,
        program: Program,
        labels: Indices,
        *,
        robust: bool,
        seed: int,
        executor: Executor | None = None,
    ) -> None:
        self.program, self.samples = program, 0
        self._executor = executor or Threads()
        parts = split(program, labels)
        bare = [without_names(part) for _, _, part in parts]
        solver: Callable[[Program], Solution] = partial(solve, robust=robust)
        try:
            solutions = self._executor.map(solver, bare)
        except EstimateError:
            # Fail again here, where the rows have their names.
            for _, _, part in parts:
                solver(part)
            raise
        self.blocks = [
            Block(unknowns, rows, part, solution, seed)
            for (unknowns, rows, _), part, solution in zip(parts, bare, solutions, strict=True)
        ]
        kept = 0
        for block in sorted(self.blocks, key=lambda block: -len(block.unknowns)):
            block.keeps_factors = kept < _MOST_KEPT
            kept += len(block.unknowns)
        self.x = np.zeros(len(program.scale))
        self.weights = np.ones(len(program.target))
        for block in self.blocks:
            self.x[block.unknowns] = block.solution.x
            self.weights[block.rows] = block.solution.weights

    def free_factors(self) -> None:
        """Let go of the factorisations, which are made again if a question needs them."""
        for block in self.blocks:
            vars(block).pop("posterior", None)

    def _ask(self, question: str, asked: list[tuple[Any, ...]], **options: Any) -> list[Any]:
        """Call a method of each block, or else of its posterior, with the block's arguments."""
        tasks = [(block, question, tuple(arguments), options) for block, *arguments in asked]
        answers = self._executor.map(_ask, tasks)
        self.samples = max([self.samples, *(samples for _, samples in answers)])
        return [answer for answer, _ in answers]

    def _by_block(self, matrix: sparse.csr_array) -> list[tuple[Indices, sparse.csr_array]]:
        """For each block, the rows that reach it, and their entries over its unknowns."""
        wide, found = narrow(sparse.csc_array(matrix, copy=True)), []
        wide.resize((matrix.shape[0], len(self.x)))
        for block in self.blocks:
            part = wide[:, block.unknowns]
            rows, own = np.unique(part.indices, return_inverse=True)
            entries = part.data, own.astype(part.indptr.dtype), part.indptr
            found.append((rows, sparse.csc_array(entries, (len(rows), part.shape[1])).tocsr()))
        return found

    def stddev(self, totals: sparse.csr_array, *, exact: bool = False) -> Vector:
        """The deviation of each row of `totals` times the unknowns."""
        asked, touched = [], []
        for block, (rows, part) in zip(self.blocks, self._by_block(totals), strict=True):
            if len(rows):
                asked.append((block, part))
                touched.append(rows)
        variance = np.zeros(totals.shape[0])
        for rows, stddev in zip(touched, self._ask("stddev", asked, exact=exact), strict=True):
            variance[rows] += stddev**2
        return np.sqrt(variance)

    def variance_cut(
        self, total: sparse.csr_array, candidates: sparse.csr_array, noise: Vector
    ) -> Vector:
        """How far one total's variance falls with a measurement of each candidate."""
        parts = zip(self.blocks, self._by_block(total), self._by_block(candidates), strict=True)
        asked, touched, cut = [], [], np.zeros(len(noise))
        for block, (_, own), (rows, part) in parts:
            if own.nnz and len(rows):
                asked.append((block, own.toarray()[0], part, noise[rows]))
                touched.append(rows)
        for rows, answer in zip(touched, self._ask("variance_cut", asked), strict=True):
            cut[rows] += answer
        return cut

    def normalized_residuals(self, wanted: Mask, redundant: Mask) -> Vector:
        """For each row of the program, NaN unless it is wanted."""
        asked = [
            (b, np.flatnonzero(wanted[b.rows]), redundant[b.rows])
            for b in self.blocks
            if wanted[b.rows].any()
        ]
        residuals = np.full(len(self.program.target), np.nan)
        answers = self._ask("normalized_residuals", asked)
        for (block, local, _), answer in zip(asked, answers, strict=True):
            residuals[block.rows[local]] = answer
        return residuals

    def chi_squared(self) -> list[tuple[float, int, float]]:
        """For each block, the statistic, its degrees of freedom and the chance of a larger one."""
        return self._ask("chi_squared", [(block,) for block in self.blocks])

    def determined(self, rows: Mask) -> Mask:
        """The unknowns that these rows of the program fix by themselves."""
        tasks = [(block.program, rows[block.rows]) for block in self.blocks]
        fixed = np.zeros(len(self.x), dtype=bool)
        for block, answer in zip(self.blocks, self._executor.map(_determined, tasks), strict=True):
            fixed[block.unknowns] = answer
        return fixed
