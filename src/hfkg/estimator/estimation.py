"""Solve a problem, and work out how far its answer can be trusted."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from hfkg.errors import EstimateError, some
from hfkg.estimator.blocks import Solved, nameless
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.executors import Executor, Threads
from hfkg.estimator.folds import Fold, deal, predict, run_fold
from hfkg.estimator.formulation import fitted_rows, formulate
from hfkg.estimator.general.devices import solve_devices
from hfkg.estimator.general.net import STOCK
from hfkg.estimator.general.optimum import settled
from hfkg.estimator.options import Options
from hfkg.estimator.problem import LIMIT, MEASUREMENT, PRIOR, Problem
from hfkg.ontology.names import term
from hfkg.progress import progress


@dataclass(frozen=True)
class Estimate:
    """A problem with its answer.

    Attributes:
        flows: U, with a row for each step.
        basis: What fixes each flow: data, prior, cost, penalty or free.
        rows: The problem's rows, with estimated, residual (normalised), weight, held_out and
            held_out_stddev.
        uncertain: Whether the weights are variances, so that deviations have a meaning.
    """

    problem: Problem
    solved: Solved
    flows: NDArray[np.float64]
    basis: NDArray[np.str_]
    rows: pd.DataFrame
    uncertain: bool

    def stddev(self, totals: sparse.csr_array, step: int, *, exact: bool = False) -> Vector:
        """The deviations of sums over the capabilities in one step. NaN if there are none."""
        if not self.uncertain:
            return np.full(totals.shape[0], np.nan)
        placed = sparse.kron(sparse.eye_array(1, len(self.flows), k=step), totals, format="csr")
        return self.solved.stddev(placed, exact=exact)

    @cached_property
    def flow_stddev(self) -> NDArray[np.float64]:
        """The deviation of every flow. Asked at once, since stocks can link a great many steps."""
        if not self.uncertain:
            return np.full(self.flows.shape, np.nan)
        each = sparse.eye_array(self.flows.size, format="csr")
        return self.solved.stddev(each).reshape(self.flows.shape)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Every quantity of the nets and the device models, with a row for each step."""
        return self.problem.dynamics.unknowns.values(self.solved.x)

    def stocks(self) -> NDArray[np.float64]:
        """The buffers' closing stocks, with a row for each step."""
        quantities = self.problem.dynamics.unknowns.net.quantities
        return self.values[:, quantities.of[STOCK][: quantities.buffer_places]]


def _labels(problem: Problem) -> NDArray[np.intp]:
    """A number for each operand in each step. Those that no row links are solved apart."""
    operands = pd.factorize(problem.system.capabilities.operand)[0]
    steps = np.arange(len(problem.steps)) * (operands.max() + 1)
    return np.asarray(np.add.outer(steps, operands).ravel())


def estimate(problem: Problem, options: Options, executor: Executor | None = None) -> Estimate:
    """Solve, and add residuals, held-out predictions and the basis of each flow."""
    rows = problem.rows.copy()
    if not (rows.used & (rows.role == MEASUREMENT)).any() and not problem.dynamics.drives:
        raise EstimateError(
            "No measurement is in use, so there is nothing to estimate from. Load some loads, or "
            "withhold fewer kinds. A general system may instead have costs or final stocks."
        )
    used, labels, executor = rows.used.to_numpy(dtype=bool), _labels(problem), executor or Threads()
    solve = partial(
        Solved, labels=labels, robust=options.robust, seed=options.seed, executor=executor
    )
    progress(f"solving for {len(problem.sizes):,} flows")
    solved = solve_devices(formulate(problem, used), problem.dynamics, solve)
    flows = solved.x[: len(problem.sizes)]
    uncertain = options.uncertainty and problem.method.weighting == "variance"
    if uncertain and problem.dynamics.costed:
        problem.notes.append("Costs shape the flows, so they have no standard deviations.")
        uncertain = False
    chosen = fitted_rows(problem, used)
    rows["estimated"] = problem.matrix @ solved.x[: problem.matrix.shape[1]]
    rows[["residual", "weight", "held_out", "held_out_stddev"]] = np.nan
    rows.loc[chosen, "weight"] = solved.weights[: len(chosen)]
    if uncertain:
        progress("looking for bad data")
        wanted = np.zeros(len(solved.weights), dtype=bool)
        wanted[: len(chosen)] = rows.role.iloc[chosen] == MEASUREMENT
        echoes = np.zeros(len(wanted), dtype=bool)
        total = (rows.kind == term("ws:TotalEdgeOfTide")) & rows.derived.eq(True)
        echoes[: len(chosen)] = total.iloc[chosen]
        residuals = solved.normalized_residuals(wanted & ~echoes, echoes)
        rows.loc[chosen, "residual"] = residuals[: len(chosen)]

    measured = (rows.role == MEASUREMENT).to_numpy() & (np.diff(problem.matrix.indptr) > 0)
    rows.loc[(rows.role != LIMIT) & (np.diff(problem.matrix.indptr) == 0), "estimated"] = np.nan
    unseen = measured & ~used
    _note_held_out(problem, rows, unseen, *predict(solved, problem.matrix[unseen], uncertain))
    for batch in deal(rows, measured & used & rows.check.to_numpy(dtype=bool), options):
        progress(f"cross-validating, {rows.held_out[used].count():,} stations done")
        if len(problem.dynamics.products.row):
            # A fold has to iterate to its own answer, which a worker's one program cannot.
            for out in batch:
                refit = solve_devices(formulate(problem, used & ~out), problem.dynamics, solve)
                _note_held_out(problem, rows, out, *predict(refit, problem.matrix[out], uncertain))
            continue
        folds = [
            Fold(
                nameless(formulate(problem, used & ~out)),
                labels,
                problem.matrix[out],
                options,
                uncertain,
            )
            for out in batch
        ]
        for out, answer in zip(batch, executor.map(run_fold, folds), strict=True):
            _note_held_out(problem, rows, out, *answer)
    basis = _basis(problem, solved, chosen)
    shape = (len(problem.steps), -1)
    return Estimate(problem, solved, flows.reshape(shape), basis.reshape(shape), rows, uncertain)


def _note_held_out(
    problem: Problem, rows: pd.DataFrame, unseen: Mask, predicted: Vector, stddev: Vector
) -> None:
    # A relative deviation is taken of the prediction, since the observation is not yet seen.
    own = problem.deviations.of_measurements(rows[unseen], np.abs(predicted))
    rows.loc[unseen, "held_out"] = predicted
    rows.loc[unseen, "held_out_stddev"] = np.hypot(stddev, own)


def _basis(problem: Problem, solved: Solved, chosen: NDArray[np.intp]) -> NDArray[np.str_]:
    rows, count = problem.rows.iloc[chosen], len(problem.sizes)
    every = np.ones(len(solved.weights), dtype=bool)
    data = every.copy()
    data[: len(chosen)] = (rows.role != PRIOR) & ~rows.kind.map(problem.kinds.isPrior).astype(bool)
    by_data = solved.determined(data)[:count]
    by_rows = by_data if data.all() else solved.determined(every)[:count]
    penalised = bool(problem.method.alpha or problem.method.beta)
    by_cost = settled(solved)[:count] if problem.dynamics.costed else by_rows
    basis = np.select(
        [by_data, by_rows, by_cost], ["data", "prior", "cost"], "penalty" if penalised else "free"
    )
    if len(free := np.flatnonzero(basis == "free")):
        problem.warnings.append(
            f"Nothing determines {len(free):,} flows, so their values are arbitrary and their "
            f"deviations infinite: {some([problem.name_flow(i) for i in free[:3]])}"
            f"{' and others' if len(free) > 3 else ''}. 'hfkg export flows' marks them as free."
        )
    return basis
