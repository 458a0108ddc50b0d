"""Triples that several loaders state alike: sources, scenarios, operands, sectors and units."""

import re
from collections.abc import Iterable
from pathlib import Path

from hfkg.loaders.reader import Table, fold
from hfkg.ontology import units
from hfkg.ontology.names import mint
from hfkg.ontology.triples import Triples

_UNITS = {
    **dict.fromkeys(["lb", "lbs", "pound", "pounds"], units.POUND),
    **dict.fromkeys(["kg", "kgs", "kilogram", "kilograms", "kilogramme"], units.KILOGRAM),
    **dict.fromkeys(["t", "tonne", "tonnes", "metricton", "metrictons"], units.TONNE),
}
_OPERANDS = {
    **dict.fromkeys(["n", "tn", "totaln", "totalnitrogen"], "nitrogen"),
    **dict.fromkeys(["p", "tp", "totalp", "totalphosphorus"], "phosphorus"),
}
# Stands for the file's graph until the loader's caller knows that graph's name.
THIS_FILE = mint("source", "this file")


def state_source(triples: Triples, path: Path, sheet: str | None = None) -> str:
    """State the file, or one sheet of it, that figures come from. Returns its IRI."""
    source = THIS_FILE if sheet is None else f"{THIS_FILE}/{mint('sheet', sheet).split(':')[-1]}"
    triples.a(source, "est:Source")
    triples.text(source, "rdfs:label", path.name)
    triples.text(source, "est:sheet", sheet)
    return source


def state_rows(
    triples: Triples, things: list[str], table: Table, rows: Iterable[int], shared: Triples
) -> None:
    """State the row from which each thing comes, and in `shared` the file and sheet."""
    triples.link(things, "prov:wasDerivedFrom", state_source(shared, table.path, table.sheet))
    triples.integer(things, "est:row", list(rows))


def state_named(triples: Triples, kind: str, rdf_class: str, names: Iterable[str]) -> list[str]:
    """State things that are known by a name alone. Returns an IRI for each name, "" for none."""
    listed = list(names)
    iris = {name: mint(kind, name) for name in dict.fromkeys(listed) if name}
    triples.a(list(iris.values()), rdf_class)
    triples.text(list(iris.values()), "dcterms:identifier", list(iris))
    return [iris.get(name, "") for name in listed]


def state_operands(triples: Triples, names: Iterable[str]) -> list[str]:
    """State operands. Returns their IRIs."""
    return state_named(triples, "operand", "hfgt:Operand", names)


def state_sectors(triples: Triples, names: Iterable[str]) -> list[str]:
    """State sectors, in lower case. Returns their IRIs."""
    return state_named(triples, "sector", "ws:Sector", (name.lower() for name in names))


def state_scenarios(triples: Triples, names: Iterable[str]) -> list[str]:
    """State scenarios, each with the year in its name. Returns their IRIs."""
    listed = list(names)
    for name in filter(None, dict.fromkeys(listed)):
        if year := re.search(r"(?<!\d)(1[89]|2[01])\d\d(?!\d)", name):
            triples.integer(mint("scenario", name), "est:year", int(year[0]))
            if year[0] == name:
                triples.a(mint("scenario", name), "est:Year")
    return state_named(triples, "scenario", "est:Scenario", listed)


def operand_names(table: Table, *, blank: bool = False) -> list[str]:
    """The table's operands in lower case, with the usual short forms spelled out."""
    texts = table.text("operand", blank=blank).tolist()
    names = {text: _OPERANDS.get(fold(text), text.lower()) for text in set(texts)}
    return [names[text] for text in texts]


def parse_unit(text: str) -> str | None:
    """The IRI of a unit of mass, written with or without "a year"."""
    if text.strip() == "Mg":
        return units.TONNE
    return _UNITS.get(fold(re.sub(r"(?i)\s*(/|\bper\b|\ba\b)\s*(yr|year|y|a|annum)\.?$", "", text)))


def unit_iris(table: Table) -> list[str]:
    """The IRIs of the table's units."""
    texts = table.text("unit").tolist()
    found = {text: parse_unit(text) for text in dict.fromkeys(texts)}
    for text, unit in found.items():
        if unit is None:
            hint = " A ton may be short or metric." if fold(text).startswith("ton") else ""
            message = f"the unit {text!r} is not known.{hint} Use lb, kg or t, for a year."
            raise table.error(texts.index(text), message)
    return [found[text] or "" for text in texts]
