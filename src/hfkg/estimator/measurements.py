"""The measurement rows D and C, from SPARQL queries: the capability aggregation matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import InputError
from hfkg.estimator.core.program import Vector
from hfkg.estimator.options import Method
from hfkg.estimator.system import System
from hfkg.ontology import units
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import select
from hfkg.shapes.findings import citation
from hfkg.store.base import View

_AMOUNTS = ["value", "stddev", "atLeast", "atMost"]


@dataclass(frozen=True)
class Measurements:
    """Measurements and limits, in the unit of the run.

    Attributes:
        rows: One for each, as `model/measurements` gives them, with `scenarios` as a tuple, a
            `citation`, and `fitted`: whether the method and the options let it take part.
        matrix: D_E, with a row for each and a column for each capability.
        units: The unit of each operand.
    """

    rows: pd.DataFrame
    matrix: sparse.csr_array
    units: dict[str, str]


def read_measurements(
    view: View,
    system: System,
    method: Method,
    kinds: pd.DataFrame,
    delivery: Vector,
    notes: list[str],
    general: pd.Series,
) -> Measurements:
    """Read the rows that the method knows. `delivery` gives the coefficients of carried kinds.

    `general` has the operands of rows that reach beyond a step's flows. Their entries come later.
    """
    found = select(
        view, "model/measurements", " ".join([*_AMOUNTS, "relative"]), "averaged derived"
    )
    rows = found.drop_duplicates("row").reset_index(drop=True)
    spans: dict[str, dict[str, None]] = {row: {} for row in rows.row.tolist()}
    for row, scenario in zip(found.row.tolist(), found.scenario.tolist(), strict=True):
        spans[row][scenario] = None
    rows["scenarios"] = [tuple(filter(None, span)) for span in spans.values()]
    rows["kind"] = rows.kind.replace("", term("est:Stated"))
    rows["citation"] = _citations(view, rows)

    listed = select(view, "model/listed-flows", "coefficient").fillna({"coefficient": 1.0})
    listed.loc[listed.row.isin(general.index), "capability"] = ""
    listed = pd.concat([listed, pd.DataFrame({"row": general.index, "capability": ""})])
    listed = listed.reset_index(drop=True)
    own = rows.derived | rows.row.isin(listed.row) | (not method.derived_rows_only)
    rows["fitted"] = (
        own & ~rows.kind.map(kinds.withheld).astype(bool) & ~rows.kind.isin(method.ignores)
    )
    rows = rows[own | rows.kind.map(kinds.crossValidated).astype(bool)].reset_index(drop=True)

    matrix = _aggregate(view, system, rows, listed, kinds, delivery)
    first = matrix.indices[matrix.indptr[:-1][np.diff(matrix.indptr) > 0]]
    implied = np.array(general.astype(object).reindex(rows.row, fill_value=""))
    implied[np.diff(matrix.indptr) > 0] = system.capabilities.operand.to_numpy()[first]
    rows["operand"] = rows.operand.mask(rows.operand == "", implied)
    return Measurements(rows, matrix, _convert(rows, kinds, notes))


def _citations(view: View, rows: pd.DataFrame) -> list[str]:
    files = {
        source: citation(file, sheet)
        for source, file, sheet in select(view, "model/sources").to_numpy().tolist()
    }
    places = zip(rows.source.tolist(), rows.line.tolist(), strict=True)
    return [f"{files[source]}, row {line}" if source in files else "" for source, line in places]


def _aggregate(
    view: View,
    system: System,
    rows: pd.DataFrame,
    listed: pd.DataFrame,
    kinds: pd.DataFrame,
    delivery: Vector,
) -> sparse.csr_array:
    capabilities = system.capabilities
    counted = select(view, "model/measured-flows")
    counted["column"] = capabilities.index.get_indexer(counted.capability)
    for name in ("operand", "sector", "process"):
        counted[name] = capabilities[name].to_numpy()[counted.column]
    observed = system.observed_as[system.observed_as.kind.isin(rows.kind.unique())]
    by_process = counted[counted.kind == ""].drop(columns="kind").merge(observed)
    counted = pd.concat([by_process, counted[counted.kind != ""]]).drop(columns="process")
    carried = counted.kind.map(kinds.carried).to_numpy(dtype=bool)
    counted["coefficient"] = np.where(carried, delivery[counted.column], 1.0)
    counted = counted.drop(columns="capability").astype({"operand": str, "sector": str})

    described = rows[["about", "kind", "operand", "sector"]].reset_index(names="index")
    described = described[~rows.row.isin(listed.row)]
    if len(vague := rows.loc[described.index[described.operand == ""]]):
        raise InputError(
            f"{local_name(vague.row.iloc[0])} names no operand and lists no capability, so it "
            "measures nothing. Give it hfgt:operand, or est:sums."
        )
    listed = listed.assign(
        index=pd.Index(rows.row).get_indexer(listed.row),
        column=capabilities.index.get_indexer(listed.capability),
    )
    # A sum is not a measurement of those of its terms that this architecture happens to have.
    incomplete = listed["index"].isin(listed["index"][listed.column < 0]) | (listed["index"] < 0)
    entries = pd.concat(
        [
            described[described.sector != ""].merge(counted),
            described[described.sector == ""].drop(columns="sector").merge(counted),
            listed[~incomplete],
        ]
    )
    places = (entries["index"].to_numpy(dtype=int), entries.column.to_numpy(dtype=int))
    shape = (len(rows), len(capabilities))
    matrix = sparse.csr_array((entries.coefficient.to_numpy(dtype=float), places), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _convert(rows: pd.DataFrame, kinds: pd.DataFrame, notes: list[str]) -> dict[str, str]:
    """Bring each operand's rows to one unit: the commonest, with stations voting last."""
    chosen = {}
    stated = rows.assign(votes=~rows.kind.map(kinds.crossValidated).astype(bool))
    stated = stated[(stated.unit != "") & (stated.operand != "")]
    for operand, group in stated.groupby("operand"):
        tally = group.groupby("unit").votes.agg(["sum", "size"])
        unit = chosen[operand] = tally.sort_values(
            ["sum", "size"], ascending=False, kind="stable"
        ).index[0]
        if len(tally) == 1:
            continue
        symbols = " and ".join(map(units.symbol, tally.index))
        if not set(tally.index) <= set(units.KILOGRAMS):
            odd = group[~group.unit.isin(units.KILOGRAMS)].iloc[0]
            raise InputError(
                f"{local_name(operand)} is measured in {symbols}, which cannot be converted. "
                f"See {odd.citation or odd.row}."
            )
        factors = group.unit.map(units.KILOGRAMS) / units.KILOGRAMS[unit]
        rows.loc[group.index, _AMOUNTS] = group[_AMOUNTS].mul(factors, axis=0)
        notes.append(
            f"{local_name(operand).capitalize()} is given in {symbols}. Results are in "
            f"{units.symbol(unit)}."
        )
    return chosen
