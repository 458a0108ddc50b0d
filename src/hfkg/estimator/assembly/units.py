"""Bring the measurements of each operand to one unit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfkg.errors import InputError
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.tables import Measurements
from hfkg.ontology.names import local_name
from hfkg.ontology.units import KILOGRAMS, symbol


def in_one_unit(
    rows: Measurements, stated: dict[str, str]
) -> tuple[Measurements, dict[str, str], Remarks]:
    """The rows, and the unit of each operand: the commonest, with stations voting last.

    Bounds and stocks carry no unit, so the one that an operand has `stated` must be the same.
    """
    chosen, notes, factors = dict(stated), [], np.ones(len(rows))
    for operand in sorted(set(rows.operand[rows.unit != ""].unique()) - {""}):
        own = (rows.operand == operand) & (rows.unit != "")
        tally = pd.Series(~rows.is_station[own]).groupby(rows.unit[own]).agg(["sum", "size"])
        unit = tally.sort_values(["sum", "size"], ascending=False, kind="stable").index[0]
        if chosen.setdefault(operand, unit) != unit:
            raise InputError(
                f"{local_name(operand)} has the unit {symbol(stated[operand])}, and is measured in "
                f"{symbol(unit)}. Use one unit for it."
            )
        if len(tally) == 1:
            continue
        symbols = " and ".join(map(symbol, tally.index))
        if len(odd := rows[own & ~rows.unit.isin(KILOGRAMS)]):
            raise InputError(
                f"{local_name(operand)} is measured in {symbols}, which cannot be converted. "
                f"See {odd.citation[0] or odd.iri[0]}."
            )
        factors[own] = rows.unit[own].map(KILOGRAMS).astype(float) / KILOGRAMS[unit]
        name = local_name(operand).capitalize()
        notes.append(f"{name} is given in {symbols}. Results are in {symbol(unit)}.")
    converted = replace(
        rows,
        value=factors * rows.value,
        stated_stddev=factors * rows.stated_stddev,
        at_least=factors * rows.at_least,
        at_most=factors * rows.at_most,
    )
    return converted, chosen, Remarks(tuple(notes))
