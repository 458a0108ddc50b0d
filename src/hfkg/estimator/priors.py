"""What each flow is expected to be before the fit: shares, scaled to the measurements in use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.system import System
from hfkg.estimator.transfers import follow, ratio, scale_rows

_SWEEPS = 8


@dataclass(frozen=True)
class Priors:
    """The flows of one step.

    Attributes:
        mean: The prior of each flow, NaN where it has none.
        size: The magnitude of each flow, to which relative deviations apply. It is above zero.
        extrapolated: The priors that no measurement covers, and that follow others of their process.
    """

    mean: Vector
    size: Vector
    extrapolated: Mask


def expect(
    system: System,
    transfers: sparse.csr_array,
    rows: pd.DataFrame,
    matrix: sparse.csr_array,
    kinds: pd.DataFrame,
) -> Priors:
    """The priors of one step, given only the measurements that are in use in it."""
    capabilities = system.capabilities
    informed = capabilities.informedBy.isin(rows.kind.unique()) & capabilities.informedShare.notna()
    share = capabilities.informedShare.where(informed, capabilities.share)
    share = share.where(capabilities.priorKind != "").fillna(0.0).to_numpy()
    direct = _measured_alone(rows, matrix, share == 0)
    mean, size = direct.copy(), np.abs(direct)
    unscaled = share > 0
    order = rows.kind.map(kinds.spreadOrder).to_numpy(dtype=float)
    for turn in np.unique(order[~np.isnan(order)]):
        part, chosen = matrix[order == turn], rows[order == turn]
        covered = unscaled & (abs(part).sum(axis=0) > 0)
        rest = chosen.value.to_numpy() - part @ mean
        mean += _spread(part, np.maximum(rest, 0.0), share * covered)
        size += _spread(part, np.maximum(rest, chosen.deviation.to_numpy()), share * covered)
        unscaled &= ~covered

    scaled = pd.DataFrame({"mean": mean, "share": share}).mul(~unscaled & (share > 0), axis=0)
    sums = scaled.groupby(capabilities.process.to_numpy()).transform("sum")
    extrapolated = unscaled & (sums.share > 0).to_numpy()
    guess = share * ratio(sums["mean"].to_numpy(), sums.share.to_numpy())
    mean, size = np.where(extrapolated, guess, mean), np.where(extrapolated, guess, size)
    has_prior = (share > 0) & (~unscaled | extrapolated)
    return Priors(
        np.where(has_prior, mean, np.nan),
        _sizes(system, transfers, rows, matrix, size),
        extrapolated,
    )


def _measured_alone(rows: pd.DataFrame, matrix: sparse.csr_array, wanted: Mask) -> Vector:
    """The values of flows that a row measures by themselves, averaged if several do."""
    alone = (np.diff(matrix.indptr) == 1) & ~rows.check.to_numpy()
    single = matrix[alone]
    values = ratio(single.T @ rows.value.to_numpy()[alone], (single * single).sum(axis=0))
    return np.asarray(values * wanted)


def _spread(matrix: sparse.csr_array, totals: Vector, shares: Vector) -> Vector:
    """Scale the shares so that the rows add up to their totals, by proportional fitting."""
    member = sparse.csr_array(((matrix > 0).T).astype(float))
    count = np.maximum(member.sum(axis=1), 1.0)
    flows = shares
    for _ in range(_SWEEPS if count.max(initial=1) > 1 else 1):
        flows = flows * (member @ ratio(totals, matrix @ flows)) / count
    return flows


def _sizes(
    system: System,
    transfers: sparse.csr_array,
    rows: pd.DataFrame,
    matrix: sparse.csr_array,
    known: Vector,
) -> Vector:
    """Give every flow a size: its prior, what the transfers bring it, or a part of a measurement."""
    following = system.capabilities.transferFactor.notna().to_numpy()
    sizes = np.where(following, 0.0, known)
    measured = rows.value.abs().to_numpy()
    parts = _spread(abs(matrix), measured * ~rows.check.to_numpy(), np.ones(len(sizes)))
    sizes = np.where(following | (sizes > 0), sizes, parts)
    sizes = follow(scale_rows(following.astype(float), transfers.maximum(0)), sizes)
    sizes = np.where(sizes > 0, sizes, _spread(abs(matrix), measured, np.ones(len(sizes))))
    positive = pd.Series(np.where(sizes > 0, sizes, np.nan))
    typical = positive.groupby(system.capabilities.operand.to_numpy()).transform("median")
    return np.asarray(positive.fillna(1e-3 * typical).fillna(1.0))
