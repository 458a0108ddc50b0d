"""Rows over any quantity in any step: general measurements, inequalities and device models."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError
from hfkg.estimator.assembly.balances import ExactRows
from hfkg.estimator.assembly.calendar import Calendar
from hfkg.estimator.assembly.schedule import Schedule
from hfkg.estimator.assembly.unknowns import OPENING, Unknowns
from hfkg.estimator.core.program import Vector
from hfkg.estimator.inputs import Inputs
from hfkg.estimator.network.net import Indices
from hfkg.estimator.tables import Terms
from hfkg.tables import among


@dataclass(frozen=True)
class Products:
    """The terms `coefficient * x[first] * x[second]` of the equations, each in its `row`."""

    row: Indices
    first: Indices
    second: Indices
    coefficient: Vector


def with_terms(placed: Schedule, terms: Terms, unknowns: Unknowns, calendar: Calendar) -> Schedule:
    """Give the measurements and limits that list such terms their coefficients.

    A row is left out of the steps in which a term would lie outside the run. One whose terms all
    name their steps holds once.
    """
    rows = replace(placed.rows, general=among(placed.rows.iri, terms.row))
    if not rows.general.any():
        return replace(placed, rows=rows)
    cover = sparse.coo_array(placed.cover)
    uses = pd.DataFrame({"line": cover.row, "step": cover.col, "weight": cover.data})
    entries = _place(uses.assign(row=rows.iri[cover.row]), terms, unknowns, calendar, placed.steps)
    # A sum is not a measurement of those of its terms that this architecture happens to have.
    entries = entries[~entries.line.isin(entries.line[entries.number < 0])]
    fixed = pd.Series(terms.scenario != "").groupby(terms.row).all()
    kept = ~(rows.iri.isin(fixed.index[fixed]) & rows.iri.duplicated(keep="last"))
    kept[entries.line[entries.outside]] = False
    matrix = placed.matrix.copy()
    matrix.resize((len(rows), len(unknowns)))
    matrix = sparse.csr_array(matrix + _linear(entries, matrix.shape))
    return Schedule(placed.steps, rows[kept], matrix[kept], placed.cover[kept])


def device_models(
    inputs: Inputs, unknowns: Unknowns, calendar: Calendar, steps: list[str]
) -> tuple[ExactRows, Products]:
    """The equations g(X, Y) = 0 in each of their steps: the linear part, and the products."""
    terms, equations, names = inputs.terms, inputs.equations, inputs.names
    if len(stray := terms[(terms.times != "") & ~terms.row.isin(equations.row)]):
        raise InputError(
            f"{names(stray.row[0])} has a product, which only an est:Equation may. Set the "
            "product equal to an est:Variable, and measure or limit that."
        )
    if not len(equations):
        none = np.zeros(0, dtype=np.intp)
        rows = ExactRows(sparse.csr_array((0, len(unknowns))), np.zeros(0), lambda _: ("", None))
        return rows, Products(none, none, none, np.zeros(0))
    own = terms[terms.row.isin(equations.row)]
    if lost := [*own.node[own.number < 0], *own.times[(own.times != "") & (own.factor < 0)]]:
        raise InputError(f"An equation names {lost[0]}, which is no quantity of this architecture.")
    held, step = calendar.in_steps(equations.scenario, steps)
    uses = equations[held].frame()[["row", "value"]].assign(step=step, weight=1.0)
    uses = uses.drop_duplicates(["row", "step"], ignore_index=True)
    entries = _place(uses.reset_index(names="line"), own, unknowns, calendar, steps)
    kept = ~uses.index.isin(entries.line[entries.outside])
    entries = entries[kept[entries.line]]
    entries, uses = entries.assign(line=(np.cumsum(kept) - 1)[entries.line]), uses[kept]
    products = entries[entries.factor >= 0]
    rows = ExactRows(
        _linear(entries[entries.factor < 0], (len(uses), len(unknowns))),
        uses.value.to_numpy(),
        lambda row: (f"the equation {names(uses.row.iloc[row])}", uses.step.iloc[row]),
    )
    return rows, Products(
        products.line.to_numpy(),
        products.column.to_numpy(),
        unknowns.at(products.factor.to_numpy(), products.step.to_numpy()),
        products.coefficient.to_numpy(),
    )


def _place(
    uses: pd.DataFrame,
    terms: Terms,
    unknowns: Unknowns,
    calendar: Calendar,
    steps: list[str],
) -> pd.DataFrame:
    """Each term in each use of its row, with its column."""
    entries = uses.merge(terms.frame(), on="row")
    own = {name: calendar.positions(name, steps) for name in terms.scenario.unique() if name}
    named = entries.scenario.map(
        {s: found[0] if found else OPENING - 1 for s, found in own.items()}
    )
    step = (named.astype(float).fillna(entries.step) - entries.lag).to_numpy(dtype=int)
    column = unknowns.at(entries.number.to_numpy(), step)
    return entries.assign(
        column=column, outside=column < 0, coefficient=entries.coefficient * entries.weight
    )


def _linear(entries: pd.DataFrame, shape: tuple[int, int]) -> sparse.csr_array:
    entries = entries[~entries.outside]
    places = (entries.line.to_numpy(), entries.column.to_numpy())
    matrix = sparse.csr_array((entries.coefficient.to_numpy(), places), shape=shape)
    matrix.eliminate_zeros()
    return matrix
