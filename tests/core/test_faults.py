import numpy as np
import pytest

from hfkg.errors import EstimateError
from hfkg.estimator.core.solver import solve
from tests.core.programs import make, watershed

CASES = {
    "contradictory rows": (
        make([[1, 1, 0], [0, 0, 1], [2, 2, 0]], [1, 5, 3], 0),
        "infeasible: row [02], row [02] cannot hold together.$",
    ),
    "slightly contradictory rows": (
        make([[1, 1], [1, 1]], [1, 1 + 3e-8], 0),
        "infeasible: row [01], row [01] cannot",
    ),
    "empty exact row": (make([[1], [0]], [1, 2], [1, 0]), "infeasible: row 1 cannot hold.$"),
    "row against bounds": (
        make([[1, -1, 0]], [-3], 0, lower=0, upper=2),
        "row 0 cannot hold, given the lower bound of unknown 0, the upper bound of unknown 1.$",
    ),
    "inequality against a row": (
        make([[1, 1]], [4], 0, inequalities=[[1, 0], [1, 1]], limits=[9, 3]),
        "infeasible: (row 0, inequality 1|inequality 1, row 0) cannot",
    ),
    "crossed bounds": (make([[1, 1]], [1], 1, lower=[0, 2], upper=1), "bounds of unknown 1.$"),
    "unbounded": (
        make([[1, -1, 0]], [0], 1, lower=0, linear=[-1, 0, 1]),
        "unbounded.* along unknown 0, unknown 1.$",
    ),
    "unbounded with no rows": (make(np.zeros((0, 1)), [], [], linear=1), "unbounded.*unknown 0"),
    "coefficient": (make([[1], [np.nan]], 1, 1), "coefficient is not finite in row 1"),
    "target": (make([[1]], np.inf, 1), "value is not finite for row 0"),
    "negative deviation": (make([[1]], 1, -1), "deviation is negative or not finite for row 0"),
    "missing deviation": (make([[1]], 1, np.nan), "deviation is negative or not finite for row 0"),
    "scale": (make([[1]], 1, 1, scale=0), "scale is not a positive number for unknown 0"),
    "concave": (make([[1]], 1, 1, quadratic=-1), "quadratic cost is negative"),
    "limit": (make([[1]], 1, 1, inequalities=[[1]], limits=[np.nan]), "in inequality 0"),
    "own names": (make([[0]], 1, 0, name_row=["the balance"].__getitem__), "the balance cannot"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_fault_is_named(case):
    program, message = CASES[case]
    with pytest.raises(EstimateError, match=message):
        solve(program)


def test_one_impossible_row_is_found_among_many():
    program, _ = watershed(0, reaches=100, sums=130, exact=True)
    program.target[20], program.stddev[20] = -5, 0
    with pytest.raises(EstimateError, match="infeasible: row 20 cannot hold, given the lower"):
        solve(program)
