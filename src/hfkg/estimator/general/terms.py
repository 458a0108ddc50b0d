"""Rows over any quantity in any step: general measurements, inequalities and device models."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError
from hfkg.estimator.core.program import Vector
from hfkg.estimator.general.balances import Rows
from hfkg.estimator.general.net import Indices, Quantities
from hfkg.estimator.general.unknowns import OPENING, Unknowns
from hfkg.estimator.steps import Calendar, Schedule
from hfkg.queries.frames import Names, select
from hfkg.store.base import View


@dataclass(frozen=True)
class Products:
    """The terms `coefficient * x[first] * x[second]` of the equations, each in its `row`."""

    row: Indices
    first: Indices
    second: Indices
    coefficient: Vector


def read_terms(view: View, quantities: Quantities) -> pd.DataFrame:
    """One line for each term, with the numbers of its quantity and of its other `factor`."""
    terms = select(view, "general/terms", "coefficient lag")
    terms = terms.fillna({"coefficient": 1.0, "lag": 0.0}).astype({"lag": int})
    return terms.assign(number=quantities.find(terms.node), factor=quantities.find(terms.times))


def implied_operands(terms: pd.DataFrame, quantities: Quantities) -> pd.Series:
    """For each row, the operand of its first term."""
    first = terms.drop_duplicates("row")
    operands = np.where(first.number >= 0, quantities.operands[first.number], "")
    return pd.Series(operands, index=first.row, dtype=str)


def with_terms(
    placed: Schedule, terms: pd.DataFrame, unknowns: Unknowns, calendar: Calendar
) -> Schedule:
    """Give the measurements and limits that list such terms their coefficients.

    A row is left out of the steps in which a term would lie outside the run. One whose terms all
    name their steps holds once.
    """
    rows = placed.rows.assign(general=placed.rows.row.isin(terms.row))
    if not rows.general.any():
        return replace(placed, rows=rows)
    cover = sparse.coo_array(placed.cover)
    uses = pd.DataFrame({"line": cover.row, "step": cover.col, "weight": cover.data})
    entries = _place(
        uses.assign(row=rows.row.to_numpy()[uses.line]), terms, unknowns, calendar, placed.steps
    )
    # A sum is not a measurement of those of its terms that this architecture happens to have.
    entries = entries[~entries.line.isin(entries.line[entries.number < 0])]
    fixed = (terms.scenario != "").groupby(terms.row).all()
    repeated = rows.row.isin(fixed.index[fixed]) & rows.row.duplicated(keep="last")
    kept = ~(repeated | rows.index.isin(entries.line[entries.outside])).to_numpy()
    matrix = placed.matrix.copy()
    matrix.resize((len(rows), len(unknowns)))
    matrix = sparse.csr_array(matrix + _linear(entries, matrix.shape))
    rows = rows[kept].reset_index(drop=True)
    return Schedule(placed.steps, rows, matrix[kept], placed.cover[kept])


def read_equations(
    view: View,
    terms: pd.DataFrame,
    unknowns: Unknowns,
    calendar: Calendar,
    steps: list[str],
    names: Names,
) -> tuple[Rows, Products]:
    """The device models g(X, Y) = 0 in each of their steps: the linear part, and the products."""
    equations = select(view, "general/equations", "value").fillna({"value": 0.0})
    if len(stray := terms[(terms.times != "") & ~terms.row.isin(equations.row)]):
        raise InputError(
            f"{names(stray.row.iloc[0])} has a product, which only an est:Equation may. Set the "
            "product equal to an est:Variable, and measure or limit that."
        )
    if equations.empty:
        none = np.zeros(0, dtype=np.intp)
        rows = Rows(sparse.csr_array((0, len(unknowns))), np.zeros(0), lambda _: ("", None))
        return rows, Products(none, none, none, np.zeros(0))
    own = terms[terms.row.isin(equations.row)]
    if lost := [*own.node[own.number < 0], *own.times[(own.times != "") & (own.factor < 0)]]:
        raise InputError(f"An equation names {lost[0]}, which is no quantity of this architecture.")
    uses = calendar.in_steps(equations, steps).drop_duplicates(["row", "step"], ignore_index=True)
    uses = uses[["row", "step", "value"]].assign(weight=1.0)
    entries = _place(uses.reset_index(names="line"), own, unknowns, calendar, steps)
    kept = ~uses.index.isin(entries.line[entries.outside])
    entries = entries[kept[entries.line]]
    entries, uses = entries.assign(line=(np.cumsum(kept) - 1)[entries.line]), uses[kept]
    products = entries[entries.factor >= 0]
    rows = Rows(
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
    terms: pd.DataFrame,
    unknowns: Unknowns,
    calendar: Calendar,
    steps: list[str],
) -> pd.DataFrame:
    """Each term in each use of its row, with its column."""
    entries = uses.merge(terms, on="row")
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
