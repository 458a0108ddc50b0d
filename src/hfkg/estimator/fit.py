"""How well an estimate fits its inputs and predicts what it did not see."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from hfkg.estimator.estimation import Estimate
from hfkg.estimator.problem import MEASUREMENT, TRANSFER
from hfkg.estimator.residuals import SUSPECT
from hfkg.ontology.names import term

_Z90 = 1.6448536269514722


def agreement(observed: pd.Series, estimated: pd.Series) -> dict[str, float]:
    """R2, NRMSE (RMSE over the mean observation) and relative errors. NaN where undefined."""
    error = estimated - observed
    spread = ((observed - observed.mean()) ** 2).sum()
    nonzero = observed != 0
    return {
        "count": len(observed),
        "r2": 1 - (error**2).sum() / spread if spread > 0 else np.nan,
        "nrmse": np.sqrt((error**2).mean()) / observed.mean() if observed.mean() else np.nan,
        "total_error": error.sum() / observed.sum() if observed.sum() else np.nan,
        "median_error": (error[nonzero] / observed[nonzero]).abs().median(),
    }


def fit_table(estimate: Estimate) -> list[dict[str, Any]]:
    """The paper's table of fit: a line for each operand and kind of row."""
    problem, rows = estimate.problem, estimate.rows
    measured = rows[(rows.role == MEASUREMENT) & rows.estimated.notna()]
    compared = pd.concat([measured, _stream_to_tide(measured), _transports(estimate)])
    kinds = problem.kinds
    order = {
        kind: kinds.spreadOrder.fillna(9)[kind] + (kind == term("est:Transfer"))
        for kind in kinds.index
    }
    order[term("ws:TotalEdgeOfTide")] = 4
    lines = []
    for (operand, kind), group in compared.groupby(["operand", "kind"]):
        line = {
            "operand": problem.names(operand),
            "kind": kinds.name[kind],
            "used": bool(group.used.any()),
        }
        lines.append((order[kind], line | agreement(group.value, group.estimated)))
    return [line for _, line in sorted(lines, key=lambda pair: (pair[1]["operand"], pair[0]))]


def _stream_to_tide(measured: pd.DataFrame) -> pd.DataFrame:
    """Total edge of stream less total edge of tide, for a method that has no such row."""
    if (measured.kind == term("ws:StreamToTide")).any():
        return measured.iloc[:0]
    key = ["operand", "step"]
    streams = measured[measured.kind == term("ws:EdgeOfStream")]
    # Reports by two geographies each add up to the whole, so only the fullest one is summed.
    sums = streams.groupby([*key, streams.about.str.split("/").str[0]])[
        ["value", "estimated"]
    ].sum()
    sums = sums.sort_values("value").groupby(key).last()
    tides = measured[measured.kind == term("ws:TotalEdgeOfTide")].set_index(key)
    lost = (sums - tides[["value", "estimated"]]).dropna().reset_index()
    return lost.assign(kind=term("ws:StreamToTide"), used=False)


def _transports(estimate: Estimate) -> pd.DataFrame:
    """Each flow beside its factor times its inflow."""
    rows = estimate.rows[estimate.rows.role == TRANSFER]
    flow = estimate.flows[rows.step.to_numpy(dtype=int), rows.column.to_numpy(dtype=int)]
    return rows.assign(value=flow - rows.estimated, estimated=flow)


def held_out_table(estimate: Estimate) -> list[dict[str, Any]]:
    """For each operand, the errors at stations that the fit did not see."""
    rows = estimate.rows
    lines = []
    for operand, group in rows[rows.check & rows.held_out.notna()].groupby("operand"):
        positive = group[(group.value > 0) & (group.held_out > 0)]
        covered = (group.value - group.held_out).abs() <= _Z90 * group.held_out_stddev
        lines.append(
            {"operand": estimate.problem.names(operand)}
            | agreement(group.value, group.held_out)
            | {
                "log_rmse": np.sqrt((np.log(positive.held_out / positive.value) ** 2).mean()),
                "not_positive": len(group) - len(positive),
                "coverage_90": covered.mean() if group.held_out_stddev.notna().all() else np.nan,
            }
        )
    return lines


def block_figures(estimate: Estimate) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """The objective and the chi-squared test of each operand, or of operands that are linked."""
    problem = estimate.problem
    operands = np.tile(problem.system.capabilities.operand.to_numpy(), len(problem.steps))
    objectives: dict[str, float] = {}
    tests: dict[str, dict[str, float]] = {}
    answers = estimate.solved.chi_squared() if estimate.uncertain else []
    for index, block in enumerate(estimate.solved.blocks):
        flows = block.unknowns[block.unknowns < len(operands)]
        name = "+".join(sorted(map(problem.names, set(operands[flows]))))
        objectives[name] = objectives.get(name, 0.0) + block.solution.objective
        if estimate.uncertain:
            statistic, freedom, _ = answers[index]
            test = tests.setdefault(name, {"statistic": 0.0, "degrees_of_freedom": 0})
            test["statistic"] += statistic
            test["degrees_of_freedom"] += freedom
    for test in tests.values():
        degrees = test["degrees_of_freedom"]
        test["p_value"] = float(chdtrc(degrees, test["statistic"])) if degrees else 1.0
    return objectives, tests


def suspects(estimate: Estimate) -> pd.DataFrame:
    """The measurements whose normalised residuals are above 3, worst first."""
    rows = estimate.rows[estimate.rows.residual.abs() > SUSPECT]
    return rows.loc[rows.residual.abs().sort_values(ascending=False, kind="stable").index]


def penalties_dominate(estimate: Estimate) -> bool:
    """Whether flows of the size that the data suggest would cost more than the whole objective."""
    problem = estimate.problem
    system, sizes = problem.system, problem.sizes.reshape(estimate.flows.shape)
    stocks = np.cumsum(sizes @ (system.plus - system.minus).T, axis=0)
    cost = problem.method.alpha * (sizes**2).sum() + problem.method.beta * (stocks**2).sum()
    objective = sum(block.solution.objective for block in estimate.solved.blocks)
    paid = (
        problem.method.alpha * (estimate.flows**2).sum()
        + problem.method.beta * (estimate.stocks() ** 2).sum()
    )
    return bool(cost > objective and objective - paid > 1)
