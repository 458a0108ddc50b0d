"""Where a figure comes from: its file, sheet and row."""

from collections.abc import Iterable
from pathlib import Path

from hfkg.loaders.tabular import Table
from hfkg.ontology.names import mint
from hfkg.ontology.triples import Triples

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
    triples.integer(things, "est:row", rows)
