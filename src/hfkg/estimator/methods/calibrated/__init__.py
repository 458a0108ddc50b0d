"""The inputs' flows times factors that many flows share, learned from the stations.

`network` and `design` set the model up, `fitting` fits it with the help of `kernel`, `uncertainty`
gives its deviations, and `findings` says what was learned.
"""

from dataclasses import dataclass, replace

import numpy as np

from hfkg.errors import some
from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.diagnostics.fit import fits_of
from hfkg.estimator.diagnostics.folds import fold_batches
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.inputs import ModelError, Remarks
from hfkg.estimator.methods.calibrated import findings, stations
from hfkg.estimator.methods.calibrated.design import Design, Effect, effect_of
from hfkg.estimator.methods.calibrated.fitting import Fitted, Task, fit
from hfkg.estimator.methods.calibrated.kernel import Gauged
from hfkg.estimator.methods.calibrated.network import Network, networks_of
from hfkg.estimator.methods.calibrated.starting import starting_point, stated_errors
from hfkg.estimator.methods.calibrated.uncertainty import CalibratedUncertainty, Linearised
from hfkg.estimator.network.net import Indices
from hfkg.estimator.options import Options
from hfkg.estimator.solving.blocks import Solved
from hfkg.estimator.tables import MEASUREMENT, Findings, Fits
from hfkg.executors import Executor
from hfkg.ontology.names import term
from hfkg.progress import progress

# How many deviations a station may lie from what the others say before it loses weight.
_LIMIT, _ROBUST_LIMIT = 2.5, 1.5


@dataclass(frozen=True)
class _Operand:
    """One operand's model. `rows` has the problem's row of each of its station loads."""

    iri: str
    rows: Indices
    effects: list[Effect]
    task: Task


def estimate(problem: Problem, options: Options, executor: Executor) -> Estimate:
    """Start from the flows that the inputs give without any station, and fit the factors."""
    error = problem.inputs.model_error
    assert error is not None
    base = starting_point(problem, options, executor)
    stated, limit = stated_errors(base, error), _ROBUST_LIMIT if options.robust else _LIMIT
    assert isinstance(base.uncertainty, Solved)
    base.uncertainty.free_factors()
    operands = [
        _model(problem, base, error, iri, network, stated, limit)
        for iri, network in networks_of(base.result).items()
    ]
    progress("learning from the stations")
    answers = executor.map(fit, [operand.task for operand in operands])
    x, basis = base.x.copy(), base.basis.copy()
    used, gauged = problem.rows.used & ~problem.rows.is_station, np.zeros(len(basis), dtype=bool)
    posteriors, learned = [], []
    for operand, fitted in zip(operands, answers, strict=True):
        task, columns = operand.task, operand.task.gauged.network.columns
        used[operand.rows] = task.used
        gauged[columns[task.gauged.measured[task.used].indices]] = True
        x[columns], basis[columns] = fitted.flows, np.where(gauged[columns], "data", "prior")
        posterior = None
        if options.uncertainty:
            reported = list(map(findings.is_reported, operand.effects))
            posteriors.append(
                posterior := Linearised(task, fitted, reported, options.seed, executor)
            )
        learned.append(
            findings.of_factors(operand.iri, operand.effects, fitted, posterior, error.labels)
        )

    uncertainty = CalibratedUncertainty(posteriors, base.uncertainty, len(basis))
    fits = _fits(problem, base, x, used, operands, answers, options, executor)
    objective = dict(base.objective)
    for operand, fitted in zip(operands, answers, strict=True):
        name = problem.inputs.names(operand.iri)
        objective[name] = objective.get(name, 0.0) + fitted.objective
    answer = replace(
        base,
        problem=problem,
        x=x,
        basis=basis,
        uncertainty=uncertainty if options.uncertainty else None,
        fits=fits,
        objective=objective,
        chi_squared=base.chi_squared if options.uncertainty else {},
        remarks=base.remarks + stations.left_out(problem, used) + _idle(error, operands),
        downweighted=base.downweighted if options.robust else 0,
        findings=Findings.blank(),
    )
    places = findings.of_places(base.result, answer.result, gauged, error.labels)
    return replace(answer, findings=Findings.concat([places, *learned]))


def _model(
    problem: Problem,
    base: Estimate,
    error: ModelError,
    iri: str,
    network: Network,
    stated: Vector,
    limit: float,
) -> _Operand:
    rows = stations.station_rows(problem, network, base.result.flows.ravel())
    own = problem.rows[rows]
    used = own.used & (own.value > 0)
    design = Design(error, base.result, network, stated[network.columns])
    on_flows, factors = design.effects(gauged=bool(used.any())), error.factors
    about = problem.stated(rows).about
    on_stations = [
        effect_of(
            factors[k : k + 1], np.ones(len(rows)), about.where(about != "", own.iri), own.step
        )
        for k in np.flatnonzero(factors.on_stations & (factors.log_stddev > 0) & bool(len(rows)))
    ]
    effects = [*on_flows, *on_stations]
    gauged = Gauged(
        network=network,
        measured=problem.matrix[rows][:, network.columns],
        observed=np.log(np.where(own.value > 0, own.value, np.nan)),
        noise=stations.log_noise(problem, rows),
        on_flows=[effect.matrix for effect in on_flows],
        on_stations=[effect.matrix for effect in on_stations],
        stddev=np.array([effect.factor.log_stddev[0] for effect in effects]),
        learned=np.array([not effect.factor.fixed_stddev[0] for effect in effects], dtype=bool),
    )
    return _Operand(iri, rows, effects, Task(gauged, used, limit))


def _fits(
    problem: Problem,
    base: Estimate,
    x: Vector,
    used: Mask,
    operands: list[_Operand],
    answers: list[Fitted],
    options: Options,
    executor: Executor,
) -> Fits:
    """The other rows keep the residuals of the starting point, where they check each other."""
    residual, weight, predicted, spread, widening = np.full((5, len(problem.rows)), np.nan)

    def predict(rows: Indices, fitted: Fitted, own: Mask) -> None:
        predicted[rows[own]], spread[rows[own]] = fitted.predicted[own], fitted.spread[own]
        widening[rows[own]] = fitted.widening

    for operand, fitted in zip(operands, answers, strict=True):
        rows, task = operand.rows, operand.task
        kept = np.round((task.gauged.noise / fitted.noise) ** 2, 12)
        residual[rows], weight[rows] = fitted.residual, np.where(task.used, kept, np.nan)
        predict(rows, fitted, ~task.used)
    for batch in fold_batches(problem, used, options):
        pairs = [(own, out[own.rows]) for out in batch for own in operands if out[own.rows].any()]
        tasks = [replace(own.task, used=own.task.used & ~out) for own, out in pairs]
        for (own, out), fitted in zip(pairs, executor.map(fit, tasks), strict=True):
            predict(own.rows, fitted, out)

    measured = problem.rows.role == MEASUREMENT
    fits, loads = fits_of(problem, x), np.exp(predicted[measured])
    known = ~np.isnan(loads)
    # A relative deviation is taken of the prediction, since the observation is not yet seen.
    own_error = np.full(len(fits), np.nan)
    own_error[known] = problem.deviations.of_measurements(
        problem.stated(measured)[known], loads[known]
    )
    unseen = ~fits.used & ~fits.is_station
    return replace(
        fits,
        used=used[measured],
        residual=np.where(fits.is_station, residual[measured], base.fits.residual),
        weight=np.where(fits.is_station, weight[measured], base.fits.weight),
        held_out=np.where(unseen, fits.estimated, loads),
        held_out_stddev=widening[measured] * np.hypot(loads * spread[measured], own_error),
    )


def _idle(error: ModelError, operands: list[_Operand]) -> Remarks:
    """Name the user's factors that act on nothing."""
    acting = [effect.factor.iri[0] for operand in operands for effect in operand.effects]
    factors = error.factors
    own = ~factors.iri.str.startswith(term("ws:")) & np.isnan(factors.published)
    idle = list(factors.name[own & (factors.log_stddev > 0) & ~factors.iri.isin(acting)])
    warning = (
        f"The factors {some(idle)} act on no flow. Check their places, sectors and covariates."
    )
    return Remarks(warnings=(warning,) * bool(idle))
