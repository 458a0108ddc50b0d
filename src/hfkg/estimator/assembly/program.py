"""From a problem to a quadratic program.

The unknowns are the flows, then whatever else `unknowns` numbers. The rows in use come first, in
their order, then the exact ones.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.core.standard import narrow
from hfkg.estimator.network.net import STOCK
from hfkg.estimator.tables import LIMIT


def fitted_rows(problem: Problem, used: Mask) -> NDArray[np.intp]:
    """The rows of the problem that become the first rows of its program."""
    return np.flatnonzero(used & (problem.rows.role != LIMIT))


def formulate(problem: Problem, used: Mask) -> Program:
    """The program that fits the rows marked as used."""
    dynamics, unknowns = problem.dynamics, problem.dynamics.unknowns
    chosen = fitted_rows(problem, used)
    fitted = problem.matrix[chosen]
    fitted.resize((len(chosen), len(unknowns)))
    exact = np.concatenate([rows.target for rows in dynamics.exact])

    def name_row(index: int) -> str:
        if index < len(chosen):
            return problem.name_row(chosen[index])
        words, step = dynamics.name_row(index - len(chosen))
        return words + problem.when(step)

    program = Program(
        rows=narrow(
            sparse.vstack([fitted, *(rows.matrix for rows in dynamics.exact)], format="csr")
        ),
        target=np.r_[problem.rows.value[chosen], exact],
        stddev=np.r_[problem.rows.stddev[chosen], np.zeros(len(exact))],
        lower=unknowns.lower,
        upper=unknowns.upper,
        scale=problem.scale,
        quadratic=dynamics.quadratic + _penalties(problem),
        linear=dynamics.linear if dynamics.linear.any() else None,
        name_row=name_row,
        name_unknown=lambda i: problem.name_flow(i) if i < len(unknowns) else "an error",
    )
    return _with_limits(program, problem, used)


def _penalties(problem: Problem) -> Vector:
    """Alpha on each flow, and beta on each buffer's closing stock."""
    unknowns = problem.dynamics.unknowns
    quantities = unknowns.net.quantities
    stocks = np.isin(unknowns.quantity, quantities.of[STOCK][: quantities.buffer_places])
    penalties = problem.inputs.method.beta * (stocks & (unknowns.step >= 0)).astype(float)
    penalties[: len(problem.sizes)] = problem.inputs.method.alpha
    return np.asarray(penalties)


def _with_limits(program: Program, problem: Problem, used: Mask) -> Program:
    limits = np.flatnonzero(used & (problem.rows.role == LIMIT))
    if not len(limits):
        return program
    stated = problem.stated(limits)
    ceilings, floors = (np.flatnonzero(~np.isnan(own)) for own in (stated.at_most, stated.at_least))
    order = limits[np.r_[ceilings, floors]]
    signs = np.r_[np.ones(len(ceilings)), -np.ones(len(floors))]
    matrix = sparse.csr_array(sparse.diags_array(signs) @ problem.matrix[order])
    matrix.resize((len(order), len(program.scale)))
    return replace(
        program,
        inequalities=matrix,
        limits=np.r_[stated.at_most[ceilings], -stated.at_least[floors]],
        name_inequality=lambda i: problem.name_row(order[i]),
    )
