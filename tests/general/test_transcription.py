"""The engine against the paper's equations, written out densely with every variable and row.

Nothing here is shared with the engine: no unknown is left out, and errors are variables.
"""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from tests.general.nets import Answer
from tests.general.random_programs import BLOCKS, STOCKS, as_turtle, random_program


def solve_as_printed(p):
    """The objective, and each block in each step. Q[k] for k = 0..K is the paper's 1..K+1."""
    shapes = {name: (p.K + (name in STOCKS), size) for name, size in p.sizes.items()}
    shapes["error"] = (1, len(p.measurements))
    counts = [rows * size for rows, size in shapes.values()]
    identity = np.eye(sum(counts))
    blocks = np.split(identity, np.cumsum(counts)[:-1])
    x = {name: block.reshape(*shapes[name], -1) for name, block in zip(shapes, blocks, strict=True)}
    QB, QE, QSL, QEL, Un, Up, ULn, ULp, y, (error,) = x.values()
    closing = {name: x[name][-p.K :] for name in BLOCKS}
    equal, below = [], []

    def state(rows, left, right=0.0):
        rows += np.c_[
            np.atleast_2d(left), np.broadcast_to(right, len(np.atleast_2d(left)))
        ].tolist()

    def summed(terms):
        return sum(weight * closing[name][k, i] for name, i, k, weight in terms)

    for k in range(p.K):
        state(equal, -QB[k + 1] + QB[k] + p.Mp @ Up[k] * p.dT - p.Mn @ Un[k] * p.dT)
        state(equal, -QE[k + 1] + QE[k] - Up[k] * p.dT + Un[k] * p.dT)
        state(equal, -QSL[k + 1] + QSL[k] + p.MLp @ ULp[k] * p.dT - p.MLn @ ULn[k] * p.dT)
        state(equal, -QEL[k + 1] + QEL[k] - ULp[k] * p.dT + ULn[k] * p.dT)
        state(equal, ULp[k] - p.Lambda @ Up[k])
        state(equal, ULn[k] - p.Lambda @ Un[k])
        for j, (a, b, c) in enumerate(p.devices):
            state(equal, y[k, j] - a * Un[k, j] - b * QB[k + 1, j], c)
        for name in list(BLOCKS)[:-1]:
            state(below, -closing[name][k])
    for plus, minus, transit, delays in ((Up, Un, QE, p.kd), (ULp, ULn, QEL, p.kdL)):
        for j, delay in enumerate(delays):
            for k in range(p.K - delay):
                state(equal, -plus[k + delay, j] + minus[k, j])
            # The paper leaves the first finishes free. They can only be what was in transit.
            state(equal, plus[:delay, j].sum(axis=0) * p.dT - transit[0, j])
    for (terms, value, stddev), own in zip(p.measurements, error, strict=True):
        state(equal, summed(terms) - own, value)
        if not stddev:
            state(equal, own)
    for name, values in p.initial.items():
        state(equal, x[name][0], values)
    for name, i, value in p.final:
        state(equal, x[name][p.K, i], value)
    for name, i, value in p.upper:
        state(below, closing[name][:, i], value)
    for terms, value in p.limits:
        state(below, summed(terms), value)

    f, F = (sum(np.tensordot(cost[name], closing[name]) for name in BLOCKS) for cost in (p.f, p.F))
    F = F + np.array([stddev**-2 if stddev else 0 for *_, stddev in p.measurements]) @ error
    rows, settings = np.array(equal + below), clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below))]
    found = clarabel.DefaultSolver(
        sparse.csc_matrix(np.diag(2 * F)),
        f,
        sparse.csc_matrix(rows[:, :-1]),
        rows[:, -1],
        cones,
        settings,
    ).solve()
    assert str(found.status).endswith("Solved")
    return found.obj_val, {name: closing[name] @ np.array(found.x) for name in BLOCKS}


@pytest.mark.parametrize("seed", range(18))
def test_a_random_program_has_the_answer_of_the_paper_s_equations(seed):
    quadratic, errors = seed % 3 != 0, seed % 2 == 0
    program = random_program(seed, quadratic=quadratic, errors=errors)
    objective, expected = solve_as_printed(program)
    answer = Answer(as_turtle(program), "general" if errors else "min-cost")
    assert answer.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    # Only quadratic costs make the answer unique.
    for name, letter in BLOCKS.items() if quadratic else ():
        found = np.array([answer[f"{letter}{i}"] for i in range(program.sizes[name])]).T
        assert found == pytest.approx(expected[name], abs=1e-4), name
