"""A fitted SPARROW model, from RSPARROW's own files.

A reach's own load is the sum of its sources times their coefficients, each raised or lowered by
the mean-centred delivery variables that the design matrix gives it. Load from upstream decays over
the whole reach, and the reach's own load over half of it.
"""

from pathlib import Path

from hfkg.errors import InputError
from hfkg.loaders.facts import Facts
from hfkg.loaders.reader import Workbook
from hfkg.loaders.sparrow.files import (
    DESIGN,
    DICTIONARY,
    ESTIMATES,
    LAYOUTS,
    find_reaches,
    is_model,
    only,
    read_coefficients,
)
from hfkg.loaders.sparrow.loads import own_loads, state_sources, state_stations
from hfkg.loaders.sparrow.reaches import state_network
from hfkg.loaders.statements import parse_unit

__all__ = ["LAYOUTS", "is_model", "load_sparrow"]


def load_sparrow(books: list[Workbook], others: list[Path]) -> Facts:
    """Read the model. Its reach table is whichever one has the dictionary's columns."""
    tables = [table for book in books for table in book.tables]
    candidates = [*others, *(book.tables[0].path for book in books if book.skipped)]
    dictionary, estimates, design = (only(tables, kind) for kind in (DICTIONARY, ESTIMATES, DESIGN))
    names = dictionary.text("sparrowNames").tolist()
    columns = dict(zip(names, dictionary.text("data1UserNames", blank=True), strict=True))
    coefficients = read_coefficients(estimates)
    found = find_reaches(columns, list(coefficients.name), candidates, dictionary)
    reaches = found.tables[0]
    stated_unit = dict(zip(names, dictionary.text("varunits", blank=True), strict=True))
    unit = parse_unit(stated_unit.get("depvar", ""))
    if unit is None:
        raise InputError(
            f"{dictionary.where()}: the varunits of depvar must be kg, lb or t a year."
        )

    facts = Facts(reaches.path, notes=[note for book in (*books, found) for note in book.notes])
    facts.subjects |= {f"river/{river}" for river in reaches.ids("waterid")}
    operand = _operand(columns.get("depvar", ""), facts)
    facts.scope.add(f"a SPARROW model of {operand}")
    state_network(reaches, coefficients, facts)
    state_sources(reaches, own_loads(reaches, coefficients, design), operand, unit, facts)
    state_stations(reaches, operand, unit, facts)
    facts.warnings += [doubt for book in (*books, found) for doubt in book.doubts]
    return facts


def _operand(load_column: str, facts: Facts) -> str:
    """SPARROW's files name the constituent only by the USGS code in the load's column."""
    for code, name in (("00600", "nitrogen"), ("00665", "phosphorus")):
        if code in load_column:
            return name
    facts.notes.append(f"The constituent is not stated, so the operand is {load_column.lower()}.")
    return load_column.lower()
