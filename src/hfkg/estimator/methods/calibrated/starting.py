"""The flows that a calibration starts from, and the errors that the inputs state of them."""

from dataclasses import replace

import numpy as np

from hfkg.errors import EstimateError, some
from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Vector
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.inputs import ModelError
from hfkg.estimator.methods import sector
from hfkg.estimator.network.routing import entering, ratio
from hfkg.estimator.options import Options
from hfkg.estimator.tables import LIMIT, MEASUREMENT, TRANSFER
from hfkg.executors import Executor

# The relative deviation of a metered load that states none, and the most that any source has.
_METERED, _WIDEST = 0.05, 1.0


def starting_point(problem: Problem, options: Options, executor: Executor) -> Estimate:
    """The `sector` estimate without any station.

    Raises:
        EstimateError: If factors cannot work on this model, or have nothing to multiply.
    """
    rows, inputs, stated = problem.rows, problem.inputs, problem.inputs.net.stated
    bounded = (stated.lower_bound > 0).any() or np.isfinite(stated.upper_bound).any()
    if bounded or (rows.used & (rows.role == LIMIT)).any() or not problem.dynamics.plain:
        raise EstimateError(
            "The method 'calibrated' scales flows, so it cannot keep the limits, bounds, costs, "
            "stocks or durations of this model. Use 'sector' or 'general'."
        )
    used = rows.used & ~rows.is_station
    if not (inputs.system.has_rivers and (used & (rows.role == MEASUREMENT)).any()):
        raise EstimateError(
            "The method 'calibrated' scales the loads that sources send to rivers, and none is in "
            "use. Load some, or withhold fewer kinds."
        )
    ungauged = replace(problem, rows=replace(rows, used=used))
    base = sector.estimate(ungauged, replace(options, folds=0, uncertainty=True), executor)
    sources = np.tile(entering(inputs.system), len(problem.steps))
    if len(free := np.flatnonzero(sources & (base.basis == "free"))):
        raise EstimateError(
            f"Without the stations, nothing gives {len(free):,} sources a load that a factor could "
            f"scale: {some([problem.name_flow(i) for i in free[:4]], 3)}. Give each a rough "
            "figure, or use 'sector'."
        )
    return base


def stated_errors(base: Estimate, error: ModelError) -> Vector:
    """The deviation of the logarithm of each source, and of each delivery."""
    problem, result = base.problem, base.result
    flows, rows = result.system.capabilities, problem.rows
    stated = problem.stated(np.arange(len(rows)))
    relative = np.minimum(ratio(result.flow_stddev.ravel(), result.flows.ravel()), _WIDEST)
    silent = np.isnan(stated.stated_stddev) & np.isnan(stated.stated_relative) & (rows.gap == 0)
    metered = problem.matrix[rows.used & silent & (np.diff(problem.matrix.indptr) == 1)].indices
    metered = metered[flows.sector[metered % len(flows)].isin(error.metered)]
    relative[metered] = np.minimum(relative[metered], _METERED)

    passed = rows[(rows.role == TRANSFER) & ~entering(result.system)[rows.capability]]
    own = flows.transfer_stddev[passed.capability]
    columns = passed.step * len(flows) + passed.capability
    sizes = result.flows.ravel()[columns]
    relative[columns] = ratio(problem.deviations.of_kind(passed.kind, sizes, own), sizes)
    return np.asarray(np.sqrt(np.log1p(relative**2)))
