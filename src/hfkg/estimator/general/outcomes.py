"""What a run of the general program found: as triples, and as figures for its summary."""

from typing import Any

import numpy as np
from scipy import sparse

from hfkg.estimator.estimation import Estimate
from hfkg.estimator.general.net import FINISH, START, STOCK, TRANSIT, VARIABLE
from hfkg.estimator.problem import LIMIT, Problem
from hfkg.ontology.names import DATA
from hfkg.ontology.triples import Triples

_LISTED = 12


def state_outcomes(triples: Triples, run: str, estimate: Estimate) -> None:
    """State the operand nets, the variables, and the finishes and transits of what takes time."""
    problem = estimate.problem
    unknowns = problem.dynamics.unknowns
    net, quantities = unknowns.net, unknowns.net.quantities
    of = quantities.of
    slow = (net.delays > 0) | (net.initial[of[TRANSIT]] != 0)
    chosen = {
        START: of[START][quantities.capabilities :],
        FINISH: of[FINISH][slow],
        TRANSIT: of[TRANSIT][slow],
        STOCK: of[STOCK][quantities.buffer_places :],
        VARIABLE: of[VARIABLE],
    }
    for aspect, numbers in chosen.items():
        if not len(numbers):
            continue
        steps, each = (
            np.repeat(np.arange(unknowns.steps), len(numbers)),
            np.tile(numbers, unknowns.steps),
        )
        nodes = [f"{run}/outcome/{k + 1}/{number}" for k, number in zip(steps, each, strict=True)]
        triples.a(nodes, "est:Outcome")
        triples.link(nodes, "est:quantity", quantities.subjects[each])
        triples.text(nodes, "est:aspect", aspect)
        triples.link(nodes, "hfgt:operand", quantities.operands[each])
        triples.link(nodes, "est:scenario", [problem.steps[k] for k in steps])
        triples.number(nodes, "est:value", estimate.values[steps, each])
        if estimate.uncertain:
            picked = unknowns.in_each_step(sparse.eye_array(len(numbers)), numbers)
            known = (np.diff(picked.indptr) > 0) | (aspect == FINISH)
            triples.number(
                nodes, "est:stddev", np.where(known, estimate.solved.stddev(picked), np.nan)
            )


def describe(estimate: Estimate) -> dict[str, Any]:
    """The largest flows and stocks, the limits that bind, the cost and the iteration's outcome."""
    problem, x = estimate.problem, estimate.solved.x
    dynamics, quantities = problem.dynamics, problem.dynamics.unknowns.net.quantities
    net, x = dynamics.unknowns.net, x[: len(dynamics.unknowns)]
    figures: dict[str, Any] = {"step_length": net.step_length}
    if dynamics.costed:
        figures["cost"] = float(dynamics.linear @ x + dynamics.quadratic @ x**2)
    if dynamics.rounds:
        rounds, miss = dynamics.rounds[0]
        figures["devices"] = {"converged": True, "rounds": rounds, "largest_miss": miss}
    figures["binding"] = _binding(estimate)
    if problem.system.is_watershed and not dynamics.costed:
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
        for number in quantities.of[VARIABLE][:_LISTED]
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
    quantities, names = problem.dynamics.unknowns.net.quantities, problem.names
    iri = quantities.subjects[number]
    if number >= quantities.capabilities or not (iri.startswith(DATA) and ":" in names(iri)):
        return quantities.name(number)
    capability = problem.system.capabilities.loc[iri]
    return f"{names(capability.resource)}: {names(capability.process)}"


def _binding(estimate: Estimate) -> list[str]:
    rows = estimate.rows[(estimate.rows.role == LIMIT) & estimate.rows.used]
    met = [
        np.isclose(rows.estimated, rows[end], rtol=1e-9, atol=1e-12)
        for end in ("atMost", "atLeast")
    ]
    return [estimate.problem.names(row) for row in rows.row[met[0] | met[1]].unique()]
