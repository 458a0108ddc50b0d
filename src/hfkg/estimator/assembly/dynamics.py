"""Gather what the graph says of the general program, beyond measurements of flows."""

from dataclasses import dataclass

import numpy as np

from hfkg.estimator.assembly.balances import ExactRows, net_rows
from hfkg.estimator.assembly.calendar import Calendar
from hfkg.estimator.assembly.terms import Products, device_models
from hfkg.estimator.assembly.unknowns import Unknowns
from hfkg.estimator.core.program import Vector
from hfkg.estimator.inputs import Inputs


@dataclass(frozen=True)
class Dynamics:
    """The unknowns, the rows that hold exactly, and the costs.

    Attributes:
        exact: The nets' rows, and last the linear part of the device models.
        linear, quadratic: f and the diagonal of F, for each unknown.
    """

    unknowns: Unknowns
    exact: list[ExactRows]
    products: Products
    linear: Vector
    quadratic: Vector

    @property
    def costed(self) -> bool:
        """Whether the graph states any cost."""
        return bool(self.linear.any() or self.quadratic.any())

    @property
    def plain(self) -> bool:
        """Whether the graph speaks only of flows, with no costs and no durations."""
        net = self.unknowns.net
        return not (len(net.quantities.declared) or self.drives or net.delays.any())

    @property
    def drives(self) -> bool:
        """Whether there is something to solve for even without a measurement."""
        final = ~np.isnan(self.unknowns.net.stated.final_stock)
        return self.costed or bool(final.any()) or len(self.exact[-1].target) > 0

    def name_row(self, index: int) -> tuple[str, int | None]:
        """One of the exact rows in words, and its step."""
        for rows in self.exact:
            if index < len(rows.target):
                break
            index -= len(rows.target)
        return rows.name(index)


def assemble_dynamics(inputs: Inputs, calendar: Calendar, steps: list[str]) -> Dynamics:
    """Number the unknowns, and state what holds among them."""
    mentioned = np.r_[inputs.costs.number, inputs.terms.number, inputs.terms.factor]
    unknowns = Unknowns(inputs.net, inputs.method, len(steps), np.unique(mentioned[mentioned >= 0]))
    equations, products = device_models(inputs, unknowns, calendar, steps)
    held, step = calendar.in_steps(inputs.costs.scenario, steps)
    costs = inputs.costs[held]
    linear, quadratic = (
        np.bincount(unknowns.at(costs.number, step), costs.value * own, len(unknowns)).astype(float)
        for own in (~costs.quadratic, costs.quadratic)
    )
    return Dynamics(unknowns, [*net_rows(unknowns), equations], products, linear, quadratic)
