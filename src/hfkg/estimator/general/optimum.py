"""Which unknowns an optimum settles, when costs and not data decide."""

import numpy as np
from scipy import sparse

from hfkg.estimator.blocks import Solved
from hfkg.estimator.core.program import Mask
from hfkg.estimator.core.rank import NullSpace


def settled(solved: Solved) -> Mask:
    """The unknowns that cannot move without changing a row, a cost or a bound that is met.

    The others have equally cheap alternatives.
    """
    program, x = solved.program, solved.x
    known = (x == program.lower) | (x == program.upper)
    if program.quadratic is not None:
        known |= program.quadratic > 0
    rows = [program.rows]
    if program.inequalities is not None and program.limits is not None:
        slack = program.limits - program.inequalities @ x
        rows.append(program.inequalities[slack <= 1e-9 * (abs(program.inequalities) @ np.abs(x))])
    return ~NullSpace(sparse.vstack(rows, format="csr"), known).free
