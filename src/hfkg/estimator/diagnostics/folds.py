"""Cross-validation: which stations each fit does not see."""

from collections.abc import Iterator

import numpy as np

from hfkg.errors import UsageError
from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Mask
from hfkg.estimator.options import Options
from hfkg.estimator.tables import MEASUREMENT
from hfkg.progress import progress
from hfkg.tables import texts_at

# Folds are sent out a few at a time, since each has a copy of the program.
AT_ONCE = 16


def fold_batches(problem: Problem, used: Mask, options: Options) -> Iterator[list[Mask]]:
    """Batches of folds, each as a mask of rows. All the rows of one station go together."""
    if not options.folds:
        return
    about = texts_at(problem.measurements.about, problem.rows.measurement)
    eligible = used & problem.rows.is_station & (problem.rows.role == MEASUREMENT)
    stations = np.unique(about[eligible].to_numpy(dtype=str))
    if len(stations) < 2:
        raise UsageError(
            f"Cross-validation needs at least 2 stations in use, and has {len(stations)}."
        )
    shuffled = np.random.default_rng(options.seed).permutation(stations)
    folds = np.array_split(shuffled, min(options.folds, len(stations)))
    for start in range(0, len(folds), AT_ONCE):
        progress(f"cross-validating, {start} of {len(folds)} folds done")
        yield [eligible & about.isin(fold) for fold in folds[start : start + AT_ONCE]]
