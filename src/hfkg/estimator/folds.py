"""Cross-validation: predict each station from a fit that did not see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import UsageError
from hfkg.estimator.blocks import Solved
from hfkg.estimator.core.program import Mask, Program, Vector
from hfkg.estimator.options import Options
from hfkg.estimator.splitting import Indices

# Folds are sent out a few at a time, since each has a copy of the program.
AT_ONCE = 16


@dataclass(frozen=True)
class Fold:
    """A program without some stations, and the rows of those stations."""

    program: Program
    labels: Indices
    unseen: sparse.csr_array
    options: Options
    uncertain: bool


def predict(solved: Solved, unseen: sparse.csr_array, uncertain: bool) -> tuple[Vector, Vector]:
    """What a fit makes of rows that it did not see, and the deviations of that."""
    predicted = unseen @ solved.x[: unseen.shape[1]]
    return predicted, solved.stddev(unseen) if uncertain else np.full(len(predicted), np.nan)


def run_fold(fold: Fold) -> tuple[Vector, Vector]:
    """Fit, and predict."""
    solved = Solved(fold.program, fold.labels, robust=fold.options.robust, seed=fold.options.seed)
    return predict(solved, fold.unseen, fold.uncertain)


def deal(rows: pd.DataFrame, eligible: Mask, options: Options) -> Iterator[list[Mask]]:
    """Batches of folds, each as a mask of rows. All the rows of one station go together."""
    if not options.folds:
        return
    stations = np.unique(rows.about[eligible].to_numpy(dtype=str))
    if len(stations) < 2:
        raise UsageError(
            f"Cross-validation needs at least 2 stations in use, and has {len(stations)}."
        )
    shuffled = np.random.default_rng(options.seed).permutation(stations)
    folds = np.array_split(shuffled, min(options.folds, len(stations)))
    for start in range(0, len(folds), AT_ONCE):
        batch = folds[start : start + AT_ONCE]
        yield [eligible & rows.about.isin(fold).to_numpy() for fold in batch]
