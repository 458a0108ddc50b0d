"""The loads of a table as masses a year, whether it is long or wide, and whatever their rates."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hfkg import tables
from hfkg.errors import some
from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.plain.periods import read_periods
from hfkg.loaders.formats.plain.wide import WIDE, heading
from hfkg.loaders.statements.vocabulary import operand_names
from hfkg.loaders.tabular import Table
from hfkg.loaders.tabular.checks import refuse_where
from hfkg.loaders.tabular.layouts import Told
from hfkg.loaders.tabular.quantities import (
    Quantities,
    not_below_zero,
    read_masses,
    read_quantities,
    read_shares,
)
from hfkg.loaders.tabular.units import MONTH, YEAR
from hfkg.ontology.units import KILOGRAM, KILOGRAMS
from hfkg.tables import Flags, Labels, Numbers, Positions, as_labels

# The acres that each of some rows' rates are for.
Areas = Callable[[Flags], Numbers]
_POINT_PART = re.compile(r"(?i)[\W_]*(ps|point|point_?sources?|wwtps?)")


@dataclass(frozen=True, eq=False)
class Figures(tables.Table):
    """Masses, each with its row in the table. One with a `month` is that month's."""

    position: Positions
    operand: Labels
    scenario: Labels
    month: Numbers
    value: Numbers
    stddev: Numbers
    unit: Labels


def is_wide(table: Table) -> bool:
    """Whether the table has a column for each operand."""
    is_long = table.has("load") and table.has("operand") and not heading(table.header_of("load"))
    return table.has(WIDE) and not is_long


def read_figures(table: Table, name: str, areas: Areas, facts: Facts) -> Figures:
    """A figure for each row, or for each row and operand of a wide table. A blank one is NaN."""
    if name != "load" or not is_wide(table):
        masses = read_masses(table, name, usual=table.usual_unit(name))
        return _yearly(table, name, masses, operand_names(table), ("stddev", None), areas, facts)
    columns, spreads = defaultdict(list), {}
    for header in table.headers_of(WIDE):
        said = heading(header)
        assert said
        if said.is_spread:
            spreads[said.operand, said.year] = header, said.unit
        else:
            columns[said.operand, said.year].append((header, said.unit))
    found = []
    for (operand, year), headers in columns.items():
        options = {}
        for header, unit in [pair for pair in headers if isinstance(pair[0], Told)] or headers:
            masses = read_masses(table, header, in_header=unit)
            spread = spreads.get((operand, year), ("stddev", None))
            if len(columns) > 1 and spread[0] == "stddev":
                _refuse_shared_stddev(table)
            operands = [operand] * len(table)
            options[header] = _yearly(table, header, masses, operands, spread, areas, facts, year)
        header = _one_of(table, operand, options, facts)
        _tell_of_parts(table, operand, header, facts)
        found.append(options[header])
    if not found:
        raise table.error(None, "it has deviations, and no loads.")
    return Figures.concat(found)


def _refuse_shared_stddev(table: Table) -> None:
    spread = read_quantities(table, "stddev")
    words = "for several columns of loads. Give a percentage, or one for each, as in tn_sd."
    refuse_where(table, spread.given & (spread.kind != "percent"), "stddev", words)


def _one_of(table: Table, operand: str, options: dict[str, Figures], facts: Facts) -> str:
    """Several columns of one operand must be the same loads in other units."""
    ranked = sorted(
        options, key=lambda h: (np.isnan(options[h].value).sum(), KILOGRAM not in options[h].unit)
    )
    kilograms = {h: own.value * _kilograms(own.unit) for h, own in options.items()}
    for other in ranked[1:]:
        ours, theirs = kilograms[ranked[0]], kilograms[other]
        if (differs := ~np.isnan(theirs) & ~np.isclose(ours, theirs, rtol=0.01, atol=0.5)).any():
            raise table.error(
                int(differs.argmax()),
                f"{ranked[0]} and {other} both give {operand}, and differ. Choose one, as in "
                f"--column {operand}={ranked[0]}.",
            )
        facts.notes.append(f"{other} repeats {ranked[0]} in another unit, and counts once.")
    return ranked[0]


def _tell_of_parts(table: Table, operand: str, header: str, facts: Facts) -> None:
    for other in table.unused_headers:
        if other.startswith(header) and _POINT_PART.fullmatch(other.removeprefix(header)):
            facts.warnings.append(
                f"{other} looks like the point sources' part of {header}. If you load the plants "
                f'too, they count twice, unless you give --column "{operand}={header} - {other}".'
            )


def _kilograms(units: Labels) -> Numbers:
    return np.asarray(
        np.take([KILOGRAMS.get(own, np.nan) for own in units.categories], units.codes)
    )


def _yearly(
    table: Table,
    name: str,
    masses: Quantities,
    operands: list[str],
    spread: tuple[str, str | None],
    areas: Areas,
    facts: Facts,
    year: str = "",
) -> Figures:
    # A region's total may be a net figure.
    if "stage" not in table.layout.columns:
        not_below_zero(table, name, masses)
    named, other = as_labels(operands), np.zeros(len(table), dtype=bool)
    for operand, initial in (("nitrogen", "n"), ("phosphorus", "p")):
        other |= masses.given & (named == operand) & ~masses.of.isin(["", initial])
    refuse_where(table, other, name, "in a unit of another element than its operand.")
    periods = read_periods(table, year)

    def factors(of: Quantities) -> Numbers:
        days = np.where(np.isnan(periods.month), YEAR, periods.days)
        # A mass a month is that month's, however long the month is.
        is_own = np.isnan(of.per_days) | ((of.per_days == MONTH) & ~np.isnan(periods.month))
        by_time = np.where(is_own, 1.0, days / of.per_days)
        if (by_area := of.given & ~np.isnan(of.per_acres)).any():
            return np.where(by_area, by_time * areas(by_area) / of.per_acres, by_time)
        return by_time

    factor = factors(masses)
    if (masses.given & (masses.per_days < YEAR) & np.isnan(periods.month)).any():
        facts.notes.append(f"Rates by day or month are taken to hold all year, of {YEAR} days.")
    value = masses.value * factor
    stated = read_quantities(table, spread[0], units="stddev_unit", in_header=spread[1])
    not_below_zero(table, spread[0], stated)
    is_share = stated.kind.isin(["percent", "share"])
    unusable = (~is_share & (stated.kind != "")) | ~np.isnan(stated.acres)
    refuse_where(table, stated.given & unusable, spread[0], "in a unit that is no mass.")
    # A deviation has the load's unit, but for what it says itself.
    own = replace(
        stated,
        per_days=np.where(np.isnan(stated.per_days), masses.per_days, stated.per_days),
        per_acres=np.where(np.isnan(stated.per_acres), masses.per_acres, stated.per_acres),
    )
    size = np.where(stated.size == 1, masses.size, 1.0)
    size = np.where(stated.mass == "", size, _kilograms(stated.mass) / _kilograms(masses.mass))
    stddev = np.where(is_share, stated.value * np.abs(value), stated.value * size * factors(own))
    relative = read_shares(table, "cv").value * np.abs(value)
    stddev = np.where(np.isnan(stddev), relative, stddev)
    positions = np.arange(len(table))
    return Figures(positions, named, periods.scenario, periods.month, value, stddev, masses.mass)


def without_blanks(table: Table, figures: Figures, facts: Facts) -> Figures:
    """Leave out the figures that are missing, with a note."""
    missing = np.isnan(figures.value)
    if missing.all():
        raise table.error(None, "no row has a load.")
    for operand in figures.operand[missing].unique():
        rows = table.rows[np.unique(figures.position[missing & (figures.operand == operand)])]
        facts.notes.append(
            f"Left out row{'s' * (len(rows) > 1)} {some(list(map(str, rows)))}, "
            f"with no load of {operand}."
        )
    return figures[~missing]


def summed(figures: Figures, keys: list[np.ndarray]) -> tuple[Figures, Positions]:
    """The sums of figures with the same operand, scenario and keys, and the sum that each joins.

    The parts are taken to err independently. If one states no deviation, the sum has none.
    """
    frame = figures.frame()
    groups = frame.groupby([frame.operand, frame.scenario, *keys], sort=False).ngroup().to_numpy()
    first = figures[np.unique(groups, return_index=True)[1]]
    scale = _kilograms(figures.unit) / _kilograms(first.unit)[groups]
    values = np.bincount(groups, figures.value * scale).astype(float)
    spreads = np.sqrt(np.bincount(groups, (figures.stddev * scale) ** 2))
    return replace(first, value=values, stddev=spreads, month=np.full(len(first), np.nan)), groups


def whole_years(table: Table, figures: Figures, keys: list[np.ndarray], facts: Facts) -> Figures:
    """Add up months. `keys` tell apart what each row of the table is about."""
    if np.isnan(figures.month).all():
        return figures
    sums, groups = summed(figures, [key[figures.position] for key in keys])
    counts = np.bincount(groups, ~np.isnan(figures.month))
    if (mixed := (counts > 0) & (counts < np.bincount(groups))).any():
        raise table.error(
            sums.position[mixed.argmax()], "this load is given both by month and for the year."
        )
    partial = (counts > 0) & (counts < 12)
    listed = [
        f"row {table.rows[position]} ({count:.0f} months)"
        for position, count in zip(sums.position[partial], counts[partial], strict=True)
    ]
    if partial.all():
        raise table.error(
            None, f"its rows are months, and no year has all 12 to add up: {some(listed)}."
        )
    if listed:
        facts.warnings.append(f"Left out years that lack months, from {some(listed)}.")
    facts.notes.append(f"Added up the months of {(counts > 0).sum() - len(listed):,} yearly loads.")
    return sums[~partial]
