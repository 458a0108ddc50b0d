"""From a problem to a quadratic program, by the method's weighting.

The unknowns are the flows, then the stocks if the method bounds or penalises them, then the errors
if the method has one for each capability. The rows in use come first, in their order.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.core.program import Mask, Program
from hfkg.estimator.problem import LIMIT, TRANSFER, Problem


def fitted_rows(problem: Problem, used: Mask) -> NDArray[np.intp]:
    """The rows of the problem that become the first rows of its program."""
    return np.flatnonzero(used & (problem.rows.role != LIMIT).to_numpy())


def formulate(problem: Problem, used: Mask) -> Program:
    """The program that fits the rows marked as used."""
    method, capabilities, steps = problem.method, problem.system.capabilities, len(problem.steps)
    chosen = fitted_rows(problem, used)
    target = problem.rows.value.to_numpy()[chosen]
    stddev = problem.rows.deviation.to_numpy()[chosen]
    if method.weighting == "magnitude":
        stddev = np.sqrt(np.maximum(target**2, 2.0))
    least = 0.0 if method.non_negative_flows else -np.inf
    program = Program(
        rows=problem.matrix[chosen],
        target=target,
        stddev=stddev,
        lower=np.tile(capabilities.lowerBound.fillna(least).to_numpy(), steps),
        upper=np.tile(capabilities.upperBound.fillna(np.inf).to_numpy(), steps),
        scale=problem.sizes,
        quadratic=np.full(len(problem.sizes), method.alpha),
        name_row=lambda i: problem.name_row(chosen[i]) if i < len(chosen) else "a buffer's balance",
        name_unknown=lambda i: problem.name_flow(i) if i < len(problem.sizes) else "a stock",
    )
    if method.beta or method.non_negative_stocks:
        program = _with_stocks(program, problem)
    if method.weighting == "capability":
        program = _with_errors(program, problem, chosen)
    return _with_limits(program, problem, used)


def _widened(
    program: Program,
    columns: sparse.csr_array,
    lower: float,
    scale: NDArray[np.float64],
    cost: float,
) -> Program:
    """Append unknowns, with their coefficients in the program's rows."""
    assert program.quadratic is not None
    return replace(
        program,
        rows=sparse.hstack([program.rows, columns], format="csr"),
        lower=np.r_[program.lower, np.full(len(scale), lower)],
        upper=np.r_[program.upper, np.full(len(scale), np.inf)],
        scale=np.r_[program.scale, scale],
        quadratic=np.r_[program.quadratic, np.full(len(scale), cost)],
    )


def _with_stocks(program: Program, problem: Problem) -> Program:
    """-Q[k+1] + Q[k] + M U[k] = 0, from Q[1] = 0."""
    system, steps = problem.system, sparse.eye_array(len(problem.steps))
    balance = sparse.kron(steps, system.plus - system.minus, format="csr")
    carried = sparse.eye_array(len(problem.steps), k=-1) - steps
    stocks = sparse.kron(carried, sparse.eye_array(len(system.places)), format="csr")
    above = sparse.csr_array((len(program.target), stocks.shape[1]))
    zeros = np.zeros(stocks.shape[0])
    program = replace(
        program,
        rows=sparse.vstack([program.rows, balance], format="csr"),
        target=np.r_[program.target, zeros],
        stddev=np.r_[program.stddev, zeros],
    )
    lower = 0.0 if problem.method.non_negative_stocks else -np.inf
    scale = np.maximum(abs(balance) @ problem.sizes, problem.sizes.min())
    return _widened(
        program, sparse.vstack([above, stocks], format="csr"), lower, scale, problem.method.beta
    )


def _with_errors(program: Program, problem: Problem, chosen: NDArray[np.intp]) -> Program:
    """One error for each flow. A row's error is the sum over its flows; a transfer has its own."""
    rows, count = problem.rows.iloc[chosen], len(problem.system.capabilities)
    transfer = (rows.role == TRANSFER).to_numpy()
    summed = sparse.coo_array(problem.matrix[chosen])
    keep = ~transfer[summed.row]
    own = (rows.step * count + rows.column).to_numpy()[transfer].astype(int)
    entries = np.r_[summed.data[keep], np.ones(len(own))]
    places = np.r_[summed.row[keep], np.flatnonzero(transfer)], np.r_[summed.col[keep], own]
    errors = sparse.csr_array((-entries, places), shape=(len(program.target), len(problem.sizes)))
    exact = replace(program, stddev=np.zeros(len(program.target)))
    return _widened(exact, errors, -np.inf, problem.sizes, 0.5)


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
