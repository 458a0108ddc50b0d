"""How well an estimate fits its inputs and predicts what it did not see."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.core.program import Vector
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.record import Agreement, ChiSquared, FitLine, HeldOutLine
from hfkg.estimator.result import interval
from hfkg.estimator.solving.blocks import Solved
from hfkg.estimator.tables import MEASUREMENT, TRANSFER, Fits
from hfkg.ontology.names import term
from hfkg.rounding import Z90


def fits_of(problem: Problem, x: Vector) -> Fits:
    """Each measurement beside its estimate. Residuals and predictions are left to the method."""
    measured = problem.rows.role == MEASUREMENT
    rows, stated, matrix = (
        problem.rows[measured],
        problem.stated(measured),
        problem.matrix[measured],
    )
    return replace(
        Fits.blank(len(rows)),
        measurement=rows.iri,
        kind=rows.kind,
        about=stated.about,
        sector=stated.sector,
        operand=stated.operand,
        step=rows.step,
        borrowed=rows.borrowed,
        citation=stated.citation,
        is_station=rows.is_station,
        used=rows.used,
        observed=rows.value,
        stddev=rows.stddev,
        estimated=np.where(np.diff(matrix.indptr), matrix @ x[: matrix.shape[1]], np.nan),
    )


def agreement(observed: Vector, estimated: Vector) -> Agreement:
    """A figure that is undefined is NaN."""
    error, mean = estimated - observed, observed.mean()
    spread, nonzero = ((observed - mean) ** 2).sum(), observed != 0
    relative = np.abs(error[nonzero] / observed[nonzero])
    return Agreement(
        count=len(observed),
        r2=1 - (error**2).sum() / spread if spread > 0 else np.nan,
        nrmse=np.sqrt((error**2).mean()) / mean if mean else np.nan,
        total_error=error.mean() / mean if mean else np.nan,
        median_error=float(np.median(relative)) if len(relative) else np.nan,
    )


def fit_table(estimate: Estimate) -> list[FitLine]:
    """The paper's table of fit: a line for each operand and kind of row."""
    names, kinds = estimate.problem.inputs.names, estimate.problem.inputs.kinds
    measured = estimate.fits[~np.isnan(estimate.fits.estimated)]
    compared = Fits.concat([measured, _stream_to_tide(measured), _transports(estimate)])
    order = dict(zip(kinds.kind, np.nan_to_num(kinds.spread_order, nan=9), strict=True))
    order |= {term("ws:TotalEdgeOfTide"): 4, term("est:Transfer"): 10}
    groups = compared.frame().groupby(["operand", "kind"]).indices
    return [
        {
            "operand": names(operand),
            "kind": kinds.name_of(kind),
            "used": bool(compared.used[rows].any()),
            **agreement(compared.observed[rows], compared.estimated[rows]),
        }
        for (operand, kind), rows in sorted(
            groups.items(), key=lambda group: (names(group[0][0]), order[group[0][1]], group[0][1])
        )
    ]


def _stream_to_tide(measured: Fits) -> Fits:
    """Total edge of stream less total edge of tide, for a method that has no such row."""
    if (measured.kind == term("ws:StreamToTide")).any():
        return Fits.blank()
    key, loads = ["operand", "step"], ["observed", "estimated"]
    streams = measured[measured.kind == term("ws:EdgeOfStream")].frame()
    # Reports by two geographies each add up to the whole, so only the fullest one is summed.
    sums = streams.groupby([*key, streams.about.str.split("/").str[0]])[loads].sum()
    sums = sums.sort_values("observed").groupby(key).last()
    tides = measured[measured.kind == term("ws:TotalEdgeOfTide")].frame().set_index(key)
    lost = (sums - tides[loads]).dropna().reset_index()
    return Fits.from_frame(lost.assign(kind=term("ws:StreamToTide")), complete=False)


def _transports(estimate: Estimate) -> Fits:
    """Each flow beside its factor times its inflow."""
    problem, chosen = estimate.problem, estimate.problem.rows.role == TRANSFER
    rows, misses = (
        problem.rows[chosen],
        problem.matrix[chosen] @ estimate.x[: problem.matrix.shape[1]],
    )
    flows = estimate.result.flows[rows.step, rows.capability]
    return replace(
        Fits.blank(len(rows)),
        kind=rows.kind,
        operand=problem.inputs.system.capabilities.operand[rows.capability],
        used=rows.used,
        observed=flows - misses,
        estimated=flows,
    )


def held_out_table(estimate: Estimate) -> list[HeldOutLine]:
    """For each operand, the errors at stations that the fit did not see."""
    fits = estimate.fits[estimate.fits.is_station & ~np.isnan(estimate.fits.held_out)]
    lines: list[HeldOutLine] = []
    for operand in sorted(fits.operand.unique()):
        own = fits[fits.operand == operand]
        positive = own[(own.observed > 0) & (own.held_out > 0)]
        covered = np.abs(own.observed - own.held_out) <= Z90 * own.held_out_stddev
        if estimate.findings is not None:
            lower, upper = interval(own.held_out, own.held_out_stddev)
            covered = (lower <= own.observed) & (own.observed <= upper)
        squares = pd.Series(np.log(positive.held_out / positive.observed) ** 2)
        lines.append(
            {
                "operand": estimate.problem.inputs.names(operand),
                **agreement(own.observed, own.held_out),
                "log_rmse": np.sqrt(squares.mean()),
                "not_positive": len(own) - len(positive),
                "coverage_90": np.nan if np.isnan(own.held_out_stddev).any() else covered.mean(),
            }
        )
    return lines


def block_figures(
    problem: Problem, solved: Solved, *, tested: bool
) -> tuple[dict[str, float], dict[str, ChiSquared]]:
    """The objective and the chi-squared test of each operand, or of operands that are linked."""
    operands = problem.inputs.system.capabilities.operand
    objectives: dict[str, float] = {}
    tests: dict[str, ChiSquared] = {}
    answers = solved.chi_squared() if tested else []
    for index, block in enumerate(solved.blocks):
        flows = block.unknowns[block.unknowns < len(problem.sizes)] % len(operands)
        name = "+".join(sorted(map(problem.inputs.names, operands[flows].unique())))
        objectives[name] = objectives.get(name, 0.0) + block.solution.objective
        if tested:
            test = tests.setdefault(
                name, ChiSquared(statistic=0.0, degrees_of_freedom=0, p_value=1.0)
            )
            test["statistic"] += answers[index][0]
            test["degrees_of_freedom"] += answers[index][1]
            if freedom := test["degrees_of_freedom"]:
                test["p_value"] = float(chdtrc(freedom, test["statistic"]))
    return objectives, tests
