"""Read the measurements C, and the capability aggregation matrix D_E."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError
from hfkg.estimator.network.net import Net
from hfkg.estimator.network.routing import scale_rows, stated_delivery, transfer_matrix
from hfkg.estimator.network.system import System
from hfkg.estimator.options import Method
from hfkg.estimator.tables import Kinds, Measurements, Terms
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import select
from hfkg.shapes.findings import citation
from hfkg.store.base import View
from hfkg.tables import Positions, among, as_labels, filled, positions, texts_at


def read_measurements(
    view: View, system: System, method: Method, kinds: Kinds, terms: Terms, net: Net
) -> tuple[Measurements, sparse.csr_array]:
    """The rows that the method knows, each in its own unit, and their coefficients.

    A row with `terms` reaches beyond a step's flows. It gets its coefficients with its steps.
    """
    rows, terms = _read_rows(view, kinds), terms[~terms.row.duplicated()]
    listed = select(view, "model/listed-flows", "coefficient").fillna({"coefficient": 1.0})
    listed.loc[listed.row.isin(terms.row), "capability"] = ""
    general = pd.DataFrame({"row": terms.row, "capability": ""})
    listed = pd.concat([listed, general], ignore_index=True)
    known = rows.derived | among(rows.iri, listed.row) | (not method.derived_rows_only)
    allowed = known & ~kinds.of(rows.kind).withheld & ~rows.kind.isin(method.ignores)
    rows = replace(rows, allowed=allowed)[known | rows.is_station]

    matrix = _aggregate(view, system, rows, listed, kinds)
    # A row that names no operand has that of its first term.
    first_term = np.r_[terms.number, -1][positions(terms.row, rows.iri)]
    has_flows = np.diff(matrix.indptr) > 0
    first_term[has_flows] = matrix.indices[matrix.indptr[:-1][has_flows]]
    implied = texts_at(net.quantities.operands, first_term)
    return replace(rows, operand=filled(rows.operand, implied)), matrix


def _read_rows(view: View, kinds: Kinds) -> Measurements:
    numbers = "value stddev relative atLeast atMost"
    labels = "kind key sector operand scenario unit source"
    found = select(view, "model/measurements", numbers, "averaged derived", labels)
    repeats = (found.row == found.row.shift()).to_numpy()
    rows = found[~repeats] if repeats.any() else found
    names = rows.scenario.cat.categories
    spans = pd.Series([(name,) * bool(name) for name in names], dtype=object).to_numpy()
    spans, numbers_of_rows = spans[rows.scenario.cat.codes], np.cumsum(~repeats) - 1
    several = repeats | np.roll(repeats, -1)
    for row, own in found.scenario[several].groupby(numbers_of_rows[several]):
        spans[row] = tuple(filter(None, own.unique()))
    stated = as_labels([term("est:Stated")])[np.zeros(len(rows), np.intp)]
    kind = filled(pd.Index(rows.kind), stated)
    return Measurements(
        iri=rows.row,
        kind=kind,
        about=rows.about,
        sector=rows.sector,
        operand=rows.operand,
        scenario=rows.scenario,
        scenarios=spans,
        averaged=rows.averaged,
        value=rows.value,
        at_least=rows.atLeast,
        at_most=rows.atMost,
        unit=rows.unit,
        stated_stddev=rows.stddev,
        stated_relative=rows.relative,
        derived=rows.derived,
        citation=_citations(view, rows),
        allowed=np.ones(len(rows), dtype=bool),
        is_station=kinds.of(kind).cross_validated,
    )


def _citations(view: View, rows: pd.DataFrame) -> pd.Index:
    sources = select(view, "model/sources").drop_duplicates("source", keep="last")
    files = [citation(file, sheet, "") for _, file, sheet in sources.to_numpy().tolist()]
    at = positions(sources.source, rows.source)
    return (texts_at(pd.Index(files, dtype="str"), at) + pd.Index(rows.line)).where(at >= 0, "")


def _aggregate(
    view: View, system: System, rows: Measurements, listed: pd.DataFrame, kinds: Kinds
) -> sparse.csr_array:
    described = ~among(rows.iri, listed.row)
    if len(vague := rows.iri[described & (rows.operand == "")]):
        raise InputError(
            f"{local_name(vague[0])} names no operand and lists no capability, so it "
            "measures nothing. Give it hfgt:operand, or est:sums."
        )
    at, columns = (
        positions(rows.iri, listed.row),
        positions(system.capabilities.iri, listed.capability),
    )
    # A sum is not a measurement of those of its terms that this architecture happens to have.
    complete = ~np.isin(at, at[columns < 0]) & (at >= 0)
    entries = listed.coefficient.to_numpy(dtype=float)[complete], (at[complete], columns[complete])
    matrix = sparse.csr_array(entries, shape=(len(rows), len(system.capabilities)))
    matrix = matrix + scale_rows(
        described.astype(float), _by_description(view, system, rows, kinds)
    )
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return sparse.csr_array(matrix)


def _by_description(
    view: View, system: System, rows: Measurements, kinds: Kinds
) -> sparse.csr_array:
    """The flows of each row's place, kind, operand and sector. A blank sector stands for all."""
    flows, (of_row, places) = system.capabilities, pd.factorize(rows.about)
    counted = select(view, "model/measured-flows", labels="kind", raw=True)
    place, column = positions(places, counted.about), positions(flows.iri, counted.capability)
    operands, sectors = rows.operand.categories, rows.sector.categories
    shape = (len(places) + 1, len(rows.kind.categories), len(operands) + 1, len(sectors) + 1)

    def key(*codes: Any) -> Positions:
        """A code of -1 takes the last place along its axis, which no row has."""
        return np.asarray(np.ravel_multi_index(codes, shape, mode="wrap"))

    if not len(rows):
        return sparse.csr_array((0, len(flows)))
    keys = key(of_row, rows.kind.codes, rows.operand.codes, rows.sector.codes)
    of_row, keys = pd.factorize(keys)
    keys, (all_sectors,) = pd.Index(keys), positions(sectors, [""])
    operand, sector = positions(operands, flows.operand), positions(sectors, flows.sector)
    sector[sector == all_sectors] = -1
    matrix, delivery = sparse.csr_array((len(keys), len(flows))), None
    for code in np.unique(rows.kind.codes):
        kind, weights = rows.kind.categories[code], np.ones(len(flows))
        if kind in kinds.kind[kinds.carried]:
            delivery = (
                stated_delivery(system, transfer_matrix(system)) if delivery is None else delivery
            )
            weights = delivery
        by_process = (counted.kind == "") & np.r_[system.observed_as(kind), False][column]
        for chosen in (by_process, (counted.kind == kind) & (column >= 0)):
            pairs = np.unique(place[chosen] * len(flows) + column[chosen])
            at, own = np.divmod(pairs, len(flows))
            for sectoral in (sector[own], all_sectors):
                found = keys.get_indexer(key(at, code, operand[own], sectoral))
                entries = weights[own[found >= 0]], (found[found >= 0], own[found >= 0])
                matrix = matrix + sparse.csr_array(entries, shape=matrix.shape)
    return sparse.csr_array(matrix[of_row])
