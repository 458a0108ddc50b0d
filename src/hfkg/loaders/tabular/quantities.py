"""Figures with their units. A unit in a cell, a header or a column is used or refused."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hfkg import tables
from hfkg.loaders.tabular.checks import optional_ids, refuse_where
from hfkg.loaders.tabular.table import Table
from hfkg.loaders.tabular.units import YEAR, Unit, parse_unit
from hfkg.tables import Flags, Labels, Numbers

_MASS_ADVICE = "Use lb, kg or t, perhaps per area, and per year, month or day."
_MISSING_CODES = (
    *(-(10.0**digits - 1) for digits in range(3, 11)),
    *(-111111111.0 * digit for digit in range(2, 9)),  # The US Census Bureau's.
    *(-9998, -99.99, -999.9, -999.99, -9999.9, -9999.99),
)


@dataclass(frozen=True, eq=False)
class Quantities(tables.Table):
    """A column's figures, with the fields of each one's `Unit`.

    `value` is the figure times `size`, which is 1,000 for thousands and 0.01 for a percentage.
    """

    value: Numbers
    size: Numbers
    mass: Labels
    kind: Labels
    of: Labels
    acres: Numbers
    per_acres: Numbers
    per_days: Numbers

    @property
    def given(self) -> Flags:
        """Which rows have a figure."""
        return ~np.isnan(self.value)

    @property
    def is_rate(self) -> Flags:
        """Which rows are per area or per time."""
        return ~np.isnan(self.per_acres) | ~np.isnan(self.per_days)


def read_quantities(
    table: Table, name: str, *, units: str = "", in_header: str | None = None, usual: str = ""
) -> Quantities:
    """A column that may have blanks. A code such as -9999 is a blank too.

    Args:
        table: The rows.
        name: The column.
        units: The name of a column of units that goes with it.
        in_header: The unit in its header, if that is more than a name and a unit.
        usual: The unit of rows that name none.
    """
    header = table.header_of(name)
    plain, in_cells = table.without_units(name)
    values = plain.numbers(name, blank=True)
    values = np.where(is_missing_code(values), np.nan, values)
    if less := getattr(header, "less", ""):
        values = values - np.nan_to_num(table.numbers(less, blank=True))
    in_column = optional_ids(table, units) if units and table.has(units) else in_cells
    in_column = np.where(np.isnan(values), "", in_column)
    (one, of_cells), (other, of_column) = pd.factorize(in_cells), pd.factorize(in_column)
    pairs, firsts, codes = np.unique(
        one * len(of_column) + other, return_index=True, return_inverse=True
    )
    in_header = table.unit_in_header(name) if in_header is None else in_header
    found = []
    for pair, row in zip(pairs, firsts, strict=True):
        texts = of_cells[pair // len(of_column)], of_column[pair % len(of_column)]
        unit = Unit()
        for text, place in ((in_header, None), (texts[0], row), (texts[1], row)):
            unit = _joined(unit, text, table, place, header) if text else unit
        if usual and not (unit.mass or unit.acres or unit.kind):
            default = _joined(Unit(), usual, table, None, header)
            unit = Unit._make(own or other for own, other in zip(unit, default, strict=True))
        iri, size = unit.mass or ("", 1.0)
        size *= (unit.scale or 1.0) * (0.01 if unit.kind == "percent" else 1.0)
        rates = (rate or np.nan for rate in (unit.acres, unit.per_acres, unit.per_days))
        found.append((np.nan, size, iri, unit.kind or "", unit.of or "", *rates))
    rows = Quantities.from_frame(pd.DataFrame(found, columns=list(Quantities.columns())))[codes]
    # 7 x 0.01 is not quite 0.07.
    return replace(
        rows, value=np.where(rows.size < 1, values / (1 / rows.size), values * rows.size)
    )


def _joined(unit: Unit, text: str, table: Table, row: int | None, header: str) -> Unit:
    if (more := parse_unit(text)) is None:
        advice = f" {_MASS_ADVICE}" * ("load" in table.layout.columns)
        raise table.error(row, f"the unit {text!r} of {header} is not known.{advice}")
    if more.fault:
        raise table.error(row, f"the unit {text!r} is not clear. {more.fault}")
    if any(a and b and a != b for a, b in zip(unit, more, strict=True)):
        raise table.error(
            row, f"the unit is {text}, but the header is {header}, or the cell has another."
        )
    return Unit._make(a or b for a, b in zip(unit, more, strict=True))


def read_masses(
    table: Table, name: str, *, in_header: str | None = None, usual: str = ""
) -> Quantities:
    """A column of masses, which may be rates by area and time."""
    usual = usual or table.set_unit
    rows = read_quantities(table, name, units="unit", in_header=in_header, usual=usual)
    refuse_where(table, rows.given & (rows.kind == "percent"), name, "and a percentage is no mass.")
    other = (rows.kind != "") | ~np.isnan(rows.acres)
    refuse_where(table, rows.given & other, name, f"in a unit that is no mass. {_MASS_ADVICE}")
    if (lacking := rows.given & (rows.mass == "")).any() and not table.has("unit"):
        by_option = ", or load it with --set unit=kg" * ("load" in table.layout.columns)
        raise table.error(
            None,
            f"the table lacks the column unit, for {table.header_of(name)}. Add one with lb, kg "
            f"or t{by_option}.",
        )
    refuse_where(table, lacking, name, f"with no unit of mass. {_MASS_ADVICE}")
    return rows


def yearly_masses(table: Table, name: str, *, usual: str = "") -> tuple[Numbers, list[str]]:
    """A column of masses a year with no blanks, and the IRIs of their units."""
    rows = not_below_zero(table, name, read_masses(table, name, usual=usual))
    refuse_where(table, ~np.isnan(rows.per_acres), name, "for an area. Give the whole mass.")
    if not rows.given.all():
        raise table.error(int(rows.given.argmin()), f"{table.header_of(name)} has no value.")
    return rows.value * np.nan_to_num(YEAR / rows.per_days, nan=1.0), rows.mass.tolist()


def read_shares(table: Table, name: str) -> Quantities:
    """A column of shares of 1, which may be written as percentages."""
    rows = read_quantities(table, name)
    other = (rows.mass != "") | ~np.isnan(rows.acres) | rows.is_rate
    other |= ~rows.kind.isin(["", "percent", "share"])
    refuse_where(table, other & rows.given, name, "in a unit that no share has.")
    return not_below_zero(table, name, rows)


def read_acres(table: Table, name: str = "acres") -> Numbers:
    """A column of areas in acres, with NaN for those that are missing."""
    if not table.has(name):
        return np.full(len(table), np.nan)
    rows = read_quantities(table, name, units="area_unit", usual=table.usual_unit(name))
    other = (rows.mass != "") | (rows.kind != "") | rows.is_rate
    refuse_where(table, rows.given & other, name, "in a unit that is no area.")
    if np.isnan(rows.acres).all():
        table.doubts[-2] = (
            f"{table.where()}: did not use {table.header_of(name)}, which has no unit. Give one "
            "as in --set area_unit=km2."
        )
    else:
        refuse_where(table, rows.given & np.isnan(rows.acres), name, "with no unit of area.")
    return not_below_zero(table, name, rows).value * rows.acres


def not_below_zero(table: Table, name: str, rows: Quantities) -> Quantities:
    """The same rows, of which none may be negative."""
    refuse_where(table, rows.value < 0, name, "and cannot be negative.")
    return rows


def is_missing_code(values: Numbers) -> Flags:
    """Which values are codes for "no figure", such as -9999, -999.9 or -666666666."""
    return np.isin(values, _MISSING_CODES) | (values < -1e30)
