"""What a run of the general program found, as figures for its summary."""

from typing import Any

import numpy as np

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.estimate import Estimate
from hfkg.estimator.network.net import START, STOCK, TRANSIT, VARIABLE
from hfkg.estimator.record import General
from hfkg.estimator.tables import LIMIT
from hfkg.ontology.names import DATA

_LISTED = 12


def general_figures(estimate: Estimate) -> General:
    """The largest flows and stocks, the limits that bind, the cost and the iteration's outcome."""
    problem, dynamics, net = (
        estimate.problem,
        estimate.problem.dynamics,
        estimate.problem.inputs.net,
    )
    quantities, x = net.quantities, estimate.x[: len(dynamics.unknowns)]
    figures = General(step_length=net.step_length, binding=_binding(estimate))
    if dynamics.costed:
        figures["cost"] = float(dynamics.linear @ x + dynamics.quadratic @ x**2)
    if estimate.iteration:
        figures["devices"] = estimate.iteration
    if problem.inputs.system.is_watershed and not dynamics.costed:
        return figures

    def largest(numbers: Any, amounts: Any) -> list[int]:
        return sorted(numbers[np.argsort(-np.abs(amounts[numbers]), kind="stable")[:_LISTED]])

    totals, last = net.step_length * estimate.values.sum(axis=0), estimate.values[-1]
    # What is left of an emptied stock is rounding, and would only distract.
    last = np.where(np.abs(last) > 1e-12 * np.abs(estimate.values).max(axis=0), last, 0.0)
    held = np.maximum(np.abs(net.initial), np.abs(last))
    transits = quantities.of[TRANSIT][held[quantities.of[TRANSIT]] > 0]
    figures["totals"] = [
        {"flow": _flow_name(problem, number), "total": totals[number]}
        for number in largest(quantities.of[START], totals)
    ]
    figures["stocks"] = [
        {"stock": quantities.name(number), "initial": net.initial[number], "final": last[number]}
        for number in largest(np.r_[quantities.of[STOCK], transits], held)
    ]
    figures["variables"] = [
        {
            "variable": quantities.name(number),
            "first": estimate.values[0, number],
            "last": last[number],
        }
        for number in quantities.of[VARIABLE][:_LISTED].tolist()
    ]
    figures["unlisted"] = sum(
        max(count - _LISTED, 0)
        for count in (
            len(quantities.of[START]),
            len(quantities.of[STOCK]) + len(transits),
            len(quantities.of[VARIABLE]),
        )
    )
    return figures


def _flow_name(problem: Problem, number: int) -> str:
    """A capability that an architecture made for a user's own IRIs has those for a name."""
    quantities, names = problem.inputs.net.quantities, problem.inputs.names
    iri = quantities.subject(number)
    if number >= quantities.capabilities or not (iri.startswith(DATA) and ":" in names(iri)):
        return quantities.name(number)
    flows = problem.inputs.system.capabilities
    return f"{names(flows.resource[number])}: {names(flows.process[number])}"


def _binding(estimate: Estimate) -> list[str]:
    problem = estimate.problem
    limits = (problem.rows.role == LIMIT) & problem.rows.used
    stated = problem.stated(limits)
    values = problem.matrix[limits] @ estimate.x[: problem.matrix.shape[1]]
    met = np.isclose(values, [stated.at_most, stated.at_least], rtol=1e-9, atol=1e-12).any(axis=0)
    return [problem.inputs.names(iri) for iri in stated.iri[met].unique()]
