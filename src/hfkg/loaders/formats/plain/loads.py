"""What the plain tables of loads share, and the totals of regions."""

from functools import partial

import numpy as np
import pandas as pd

from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.plain.figures import (
    Figures,
    read_figures,
    whole_years,
    without_blanks,
)
from hfkg.loaders.statements.measurements import state_measurements
from hfkg.loaders.statements.vocabulary import WATERSHED_KEY, read_stages
from hfkg.loaders.surroundings import Surroundings
from hfkg.loaders.tabular import Table
from hfkg.loaders.tabular.checks import optional_ids, refuse_repeats
from hfkg.loaders.tabular.quantities import read_acres
from hfkg.loaders.tabular.subtotals import hidden_totals, means_all
from hfkg.ontology.names import mint_each
from hfkg.spelling import keyword
from hfkg.tables import Flags, Numbers, as_labels


def own_areas(table: Table, name: str, needed: Flags) -> Numbers:
    """The areas in a column, which the `needed` rows must have."""
    acres = read_acres(table, name)
    if (lacking := needed & np.isnan(acres)).any():
        raise table.error(
            int(lacking.argmax()),
            f"the load is a rate by area, and the row gives no area. Add a column {name} with "
            f"its unit, or name one with --column {name}=HEADER.",
        )
    return acres


def one_a_year(
    table: Table, figures: Figures, what: str, keys: list[np.ndarray], facts: Facts
) -> Figures:
    """The figures of whole years. No two may share their `keys`, which go by the table's rows."""
    names = np.array(["", *(f"month {month}" for month in range(1, 13))], dtype=object)
    months = names[np.nan_to_num(figures.month).astype(int)]
    own = [key[figures.position] for key in keys]
    rows = table.take(figures.position)
    refuse_repeats(rows, f"{what} load", *own, figures.operand, figures.scenario, months)
    return whole_years(table, figures, keys, facts)


def without_hidden_totals(
    table: Table, figures: Figures, places: np.ndarray, labels: np.ndarray, facts: Facts
) -> Figures:
    """Leave out sums of other rows under a label such as "Entire area", and warn of likely ones."""
    at = figures.position
    keys = [places[at], figures.operand, figures.scenario]
    sure, warnings = hidden_totals(table.take(at), keys, labels[at], figures.value)
    facts.warnings += warnings
    return figures[~sure]


def state_loads(
    table: Table,
    figures: Figures,
    kind: tuple[str, str],
    places: np.ndarray,
    sectors: np.ndarray,
    facts: Facts,
) -> pd.Index:
    """State a measurement for each figure, by its notation and class. Returns their IRIs."""
    notation, at = kind[0], figures.position
    columns = places[at], as_labels(sectors[at]), figures.operand, figures.scenario
    nodes = mint_each(f"measurement/{notation}", *columns)
    state_measurements(
        facts,
        nodes,
        table,
        kinds=kind[1],
        sectors=columns[1],
        operands=columns[2],
        scenarios=columns[3],
        values=figures.value,
        units=figures.unit,
        stddevs=figures.stddev,
        rows=table.rows[at],
    )
    if exact := int((figures.stddev == 0).sum()):
        facts.notes.append(f"{exact:,} {notation} rows have a stddev of 0, and hold exactly.")
    if unstated := int(np.isnan(figures.stddev).sum()):
        facts.notes.append(f"{unstated:,} {notation} rows state no stddev, and take the default.")
    keys = pd.Index(columns[0], dtype="str")
    for labels in columns[1:]:
        keys += pd.Index([f", {own}" * bool(own) for own in labels.categories], "str")[labels.codes]
    facts.subjects.update((f"the {notation} load of " + keys).tolist())
    return nodes


def load_totals(table: Table, _: Surroundings) -> Facts:
    """State the totals of regions, counties or states."""
    facts = Facts(table.path)
    stages = read_stages(table, table.text("stage").tolist())
    for stage in dict.fromkeys(stages):
        rows = table.take([own == stage for own in stages])
        regions = rows.ids("region")
        regions[[keyword(region) == WATERSHED_KEY for region in regions]] = WATERSHED_KEY
        names = optional_ids(rows, "sector")
        sectors = np.array(["" if means_all(name) else keyword(name) for name in names], object)
        figures = read_figures(rows, "load", partial(own_areas, rows, "acres"), facts)
        figures = without_blanks(rows, figures, facts)
        figures = one_a_year(rows, figures, stage[0], [regions, sectors], facts)
        figures = without_hidden_totals(rows, figures, regions, sectors, facts)
        nodes = state_loads(rows, figures, stage, regions, sectors, facts)
        keys = [f"id:{region}" for region in regions[figures.position]]
        facts.parts["measurements"].text(nodes, "ws:geographyKey", keys)
    facts.recognised.append(f"{len(facts.subjects):,} regional totals")
    return facts
