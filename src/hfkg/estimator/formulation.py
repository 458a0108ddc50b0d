"""From a problem to a quadratic program, by the method's weighting.

The unknowns are the flows, then whatever else `general.unknowns` numbers, then the errors if the
method has one for each capability. The rows in use come first, in their order, then the exact ones.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.general.net import STOCK
from hfkg.estimator.problem import LIMIT, TRANSFER, Problem


def fitted_rows(problem: Problem, used: Mask) -> NDArray[np.intp]:
    """The rows of the problem that become the first rows of its program."""
    return np.flatnonzero(used & (problem.rows.role != LIMIT).to_numpy())


def formulate(problem: Problem, used: Mask) -> Program:
    """The program that fits the rows marked as used."""
    method, dynamics, unknowns = problem.method, problem.dynamics, problem.dynamics.unknowns
    chosen = fitted_rows(problem, used)
    target = problem.rows.value.to_numpy()[chosen]
    stddev = problem.rows.deviation.to_numpy()[chosen]
    if method.weighting == "magnitude":
        stddev = np.sqrt(np.maximum(target**2, 2.0))
    fitted = problem.matrix[chosen]
    fitted.resize((len(chosen), len(unknowns)))
    exact = np.concatenate([rows.target for rows in dynamics.exact])

    def name_row(index: int) -> str:
        if index < len(chosen):
            return problem.name_row(chosen[index])
        words, step = dynamics.name_row(index - len(chosen))
        return words + problem.when(step)

    program = Program(
        rows=sparse.vstack([fitted, *(rows.matrix for rows in dynamics.exact)], format="csr"),
        target=np.r_[target, exact],
        stddev=np.r_[stddev, np.zeros(len(exact))],
        lower=unknowns.lower,
        upper=unknowns.upper,
        scale=problem.scale,
        quadratic=dynamics.quadratic + _penalties(problem),
        linear=dynamics.linear if dynamics.linear.any() else None,
        name_row=name_row,
        name_unknown=lambda i: problem.name_flow(i) if i < len(unknowns) else "an error",
    )
    if method.weighting == "capability":
        program = _with_errors(program, problem, chosen)
    return _with_limits(program, problem, used)


def _penalties(problem: Problem) -> Vector:
    """Alpha on each flow, and beta on each buffer's closing stock."""
    unknowns = problem.dynamics.unknowns
    quantities = unknowns.net.quantities
    stocks = np.isin(unknowns.quantity, quantities.of[STOCK][: quantities.buffer_places])
    penalties = problem.method.beta * (stocks & (unknowns.step >= 0)).astype(float)
    penalties[: len(problem.sizes)] = problem.method.alpha
    return np.asarray(penalties)


def _with_errors(program: Program, problem: Problem, chosen: NDArray[np.intp]) -> Program:
    """One error for each flow. A row's error is the sum over its flows; a transfer has its own.

    A row that reaches beyond a step's flows keeps its own deviation.
    """
    rows, count, flows = (
        problem.rows.iloc[chosen],
        len(problem.system.capabilities),
        len(problem.sizes),
    )
    transfer, general = (rows.role == TRANSFER).to_numpy(), rows.general.eq(True).to_numpy()
    summed = sparse.coo_array(problem.matrix[chosen])
    keep = ~(transfer | general)[summed.row]
    own = (rows.step * count + rows.column).to_numpy()[transfer].astype(int)
    entries = np.r_[summed.data[keep], np.ones(len(own))]
    places = np.r_[summed.row[keep], np.flatnonzero(transfer)], np.r_[summed.col[keep], own]
    errors = sparse.csr_array((-entries, places), shape=(len(program.target), flows))
    stddev = program.stddev.copy()
    stddev[np.flatnonzero(~general)] = 0.0
    assert program.quadratic is not None
    return replace(
        program,
        rows=sparse.hstack([program.rows, errors], format="csr"),
        stddev=stddev,
        lower=np.r_[program.lower, np.full(flows, -np.inf)],
        upper=np.r_[program.upper, np.full(flows, np.inf)],
        scale=np.r_[program.scale, problem.sizes],
        quadratic=np.r_[program.quadratic, np.full(flows, 0.5)],
        linear=None if program.linear is None else np.r_[program.linear, np.zeros(flows)],
    )


def _with_limits(program: Program, problem: Problem, used: Mask) -> Program:
    rows = problem.rows[used & (problem.rows.role == LIMIT)]
    ceilings, floors = rows.atMost.dropna(), rows.atLeast.dropna()
    if rows.empty:
        return program
    order = np.r_[ceilings.index, floors.index].astype(int)
    signs = np.r_[np.ones(len(ceilings)), -np.ones(len(floors))]
    matrix = sparse.csr_array(sparse.diags_array(signs) @ problem.matrix[order])
    matrix.resize((len(order), len(program.scale)))
    return replace(
        program,
        inequalities=matrix,
        limits=np.r_[ceilings, -floors],
        name_inequality=lambda i: problem.name_row(order[i]),
    )
