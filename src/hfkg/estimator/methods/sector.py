"""Each row is weighed by its own variance, and the errors are independent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.assembly.program import formulate
from hfkg.estimator.core.program import Mask, Program
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.methods.deliveries import with_shared_splits
from hfkg.estimator.methods.least_squares import fit_rows
from hfkg.estimator.options import Options
from hfkg.estimator.tables import MEASUREMENT
from hfkg.executors import Executor
from hfkg.tables import texts_at

# No deviation counts for more than so many times its row's value, or the largest of its operand.
# Such a row has no weight either way, and the rounding of a larger one would swamp the others.
_OWN_TIMES, _LARGEST_TIMES = 1e7, 1e3


def estimate(problem: Problem, options: Options, executor: Executor) -> Estimate:
    """The weighted least squares estimate, with its deviations."""
    return fit_rows(with_shared_splits(problem), options, executor, by_variance, variances=True)


def by_variance(problem: Problem, used: Mask) -> Program:
    """The program whose weights are the rows' own."""
    rows = problem.rows
    size = pd.Series(np.abs(rows.value)).where(used & (rows.role == MEASUREMENT))
    largest = size.groupby(texts_at(problem.measurements.operand, rows.measurement)).transform(
        "max"
    )
    most = np.maximum(_OWN_TIMES * size, _LARGEST_TIMES * largest.where(largest > 0))
    return formulate(replace(problem, rows=replace(rows, stddev=np.fmin(rows.stddev, most))), used)
