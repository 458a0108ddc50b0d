"""Gather what the graph says of the general program, beyond measurements of flows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hfkg.errors import InputError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.general.balances import Rows, net_rows
from hfkg.estimator.general.net import Net
from hfkg.estimator.general.terms import Products, read_equations
from hfkg.estimator.general.unknowns import Unknowns
from hfkg.estimator.options import Method
from hfkg.estimator.steps import Calendar
from hfkg.ontology import units
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import Names, select
from hfkg.store.base import View


@dataclass(frozen=True)
class Dynamics:
    """The unknowns, the rows that hold exactly, and the costs.

    Attributes:
        exact: The nets' rows, and last the linear part of the device models.
        linear, quadratic: f and the diagonal of F, for each unknown.
        rounds: How many programs each solve over products took, and its largest relative miss.
    """

    unknowns: Unknowns
    exact: list[Rows]
    products: Products
    linear: Vector
    quadratic: Vector
    rounds: list[tuple[int, float]] = field(default_factory=list)

    @property
    def costed(self) -> bool:
        """Whether the graph states any cost."""
        return bool(self.linear.any() or self.quadratic.any())

    @property
    def plain(self) -> bool:
        """Whether the graph speaks only of flows, with no costs and no durations."""
        net = self.unknowns.net
        declared = len(net.quantities.numbers) > net.quantities.capabilities
        return not (declared or self.drives or net.delays.any())

    @property
    def drives(self) -> bool:
        """Whether there is something to solve for even without a measurement."""
        final = ~np.isnan(self.unknowns.net.stated["finalStock"])
        return self.costed or bool(final.any()) or len(self.exact[-1].target) > 0

    def name_row(self, index: int) -> tuple[str, int | None]:
        """One of the exact rows in words, and its step."""
        for rows in self.exact:
            if index < len(rows.target):
                break
            index -= len(rows.target)
        return rows.name(index)


def read_dynamics(
    view: View,
    net: Net,
    terms: pd.DataFrame,
    method: Method,
    calendar: Calendar,
    steps: list[str],
    names: Names,
    warnings: list[str],
) -> Dynamics:
    """Number the unknowns, and state what holds among them."""
    costs = select(view, "general/costs", "value")
    costs["number"] = net.quantities.find(costs.node)
    if len(lost := costs.node[costs.number < 0].unique()):
        warnings.append(
            f"The costs of {some([local_name(iri) for iri in lost])} are not used: this method's "
            "architecture has no such quantity."
        )
    mentioned = np.r_[costs.number, terms.number, terms.factor].astype(np.intp)
    unknowns = Unknowns(net, method, len(steps), np.unique(mentioned[mentioned >= 0]))
    equations, products = read_equations(view, terms, unknowns, calendar, steps, names)
    costs = calendar.in_steps(costs[costs.number >= 0], steps)

    def coefficients(name: str) -> Vector:
        chosen = costs[costs.property == term(name)]
        summed = np.zeros(len(unknowns))
        columns = unknowns.at(chosen.number.to_numpy(), chosen.step.to_numpy())
        np.add.at(summed, columns, chosen.value.to_numpy())
        return summed

    return Dynamics(
        unknowns,
        [*net_rows(unknowns), equations],
        products,
        coefficients("est:linearCost"),
        coefficients("est:quadraticCost"),
    )


def with_stated_units(view: View, measured: dict[str, str]) -> dict[str, str]:
    """The unit of each operand. Bounds and stocks carry none, so the two sources must agree."""
    stated = dict(select(view, "general/units").to_numpy().tolist())
    for operand, unit in stated.items():
        if measured.get(operand, unit) != unit:
            raise InputError(
                f"{local_name(operand)} has the unit {units.symbol(unit)}, and is measured in "
                f"{units.symbol(measured[operand])}. Use one unit for it."
            )
    return stated | measured
