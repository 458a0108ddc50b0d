"""Each outside solver's own answer, before any polish could hide a wrong sign or scale."""

import numpy as np
import pytest

from hfkg.estimator.core import external
from hfkg.estimator.core.standard import standardise
from tests.core.programs import make


def point_of(solver, program):
    (point,) = solver(standardise(program, np.ones(len(program.target))))
    return point


@pytest.mark.parametrize("solver", [external.piqp, external.clarabel])
def test_a_quadratic_program_worked_by_hand(solver):
    # With x + y + z = 6 and z held at 0, the row x - y = 2 and the priors x = 1, y = 1 give
    # x - y = 4/3. That row's residual is -2/3, and x - 1 - 2/3 + the sum's multiplier is 0.
    rows = [[1, 1, 1], [1, -1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    program = make(rows, [6, 2, 1, 1, -9], [0, 1, 1, 1, 0.1], lower=[-np.inf, -np.inf, 0])
    point = point_of(solver, program)
    assert point.values == pytest.approx([11 / 3, 7 / 3, 0], abs=1e-7)
    assert point.multipliers == pytest.approx([-2, -2 / 3], abs=1e-7)
    assert point.side.tolist() == [0, 0, -1]


@pytest.mark.parametrize("solver", [external.highs, external.piqp, external.clarabel])
def test_a_linear_program_worked_by_hand(solver):
    # The dearer, unbounded source sets the price. The standard form halves the costs.
    program = make([[1, 1]], [1], 0, lower=[0, -np.inf], upper=[3, np.inf], linear=[2, 8])
    point = point_of(solver, program)
    assert point.values == pytest.approx([3, -2], abs=1e-7)
    assert point.multipliers == pytest.approx([-4], abs=1e-7)
    assert point.side.tolist() == [1, 0]
