"""Write tables and RDF datasets, in the format that a file's ending names."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from xml.parsers import expat

import pandas as pd
import pyoxigraph as ox

from hfkg.errors import HfkgError, InputError, UsageError
from hfkg.exports.cells import defuse
from hfkg.ontology.names import PREFIXES

_RDF = {
    ".trig": ox.RdfFormat.TRIG,
    ".nq": ox.RdfFormat.N_QUADS,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".ttl": ox.RdfFormat.TURTLE,
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".rdf": ox.RdfFormat.RDF_XML,
}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the path's place once it is whole, so a failure loses no older file."""
    try:
        if path.exists() and not path.is_file():
            yield path
            return
        with TemporaryDirectory(dir=path.parent, prefix=".hfkg-") as folder:
            yield Path(folder) / path.name
            for draft in Path(folder).iterdir():
                os.replace(draft, path.parent / draft.name)  # noqa: PTH105
    except OSError as error:
        raise HfkgError(f"{path} cannot be written: {error.strerror or error}.") from error


def write_csv(table: pd.DataFrame, target: Path | IO[str], separator: str = ",") -> None:
    """Write every digit, blanks for what is not known, and flags as true and false."""
    cells = table.copy()
    for name in table.columns:
        if pd.api.types.is_bool_dtype(table[name]):
            cells[name] = table[name].map({True: "true", False: "false"})
        elif not pd.api.types.is_numeric_dtype(table[name]):
            texts = [text for text in table[name].unique() if isinstance(text, str)]
            cells[name] = table[name].replace({t: defuse(t) for t in texts if defuse(t) != t})
    cells.to_csv(target, index=False, sep=separator, lineterminator="\n")


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from hfkg.exports.workbook import write_workbook

    write_workbook(table, path)


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    ".csv": write_csv,
    ".tsv": lambda table, path: write_csv(table, path, "\t"),
    ".parquet": lambda table, path: table.to_parquet(path, index=False),
    ".xlsx": _write_workbook,
}


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table to a file."""
    writer = WRITERS.get(path.suffix.lower())
    if writer is None:
        raise UsageError(f"{path.name} must end in one of {', '.join(WRITERS)}.")
    with replacing(path) as draft:
        writer(table, draft)


def write_dataset(graphs: Iterable[tuple[str, bytes]], target: Path | IO[bytes]) -> None:
    """Write named graphs, as TriG to a stream. A format without graphs gets each triple once."""
    if isinstance(target, Path) and target.suffix.lower() not in _RDF:
        raise UsageError(f"{target.name} must end in one of {', '.join(_RDF)}.")
    syntax = _RDF[target.suffix.lower()] if isinstance(target, Path) else ox.RdfFormat.TRIG
    if not syntax.supports_datasets:
        graphs = [("", b"".join(ntriples for _, ntriples in graphs))]
    quads = (
        ox.Quad(quad.subject, quad.predicate, quad.object, ox.NamedNode(name) if name else None)
        for name, ntriples in graphs
        for quad in ox.parse(
            b"\n".join(sorted(set(ntriples.split(b"\n")))), ox.RdfFormat.N_TRIPLES, lenient=True
        )
    )
    if isinstance(target, Path):
        with replacing(target) as draft:
            ox.serialize(quads, draft, syntax, prefixes=PREFIXES)
            if syntax == ox.RdfFormat.RDF_XML and draft.is_file():
                _require_xml(draft)
    else:
        ox.serialize(quads, target, syntax, prefixes=PREFIXES)


def _require_xml(path: Path) -> None:
    """pyoxigraph writes what XML cannot hold all the same, and then no other parser reads it."""
    try:
        with path.open("rb") as file:
            expat.ParserCreate(namespace_separator=" ").ParseFile(file)
    except expat.ExpatError as error:
        raise InputError(
            f"{path.name} cannot be written: RDF/XML cannot hold a control character, or a "
            "property whose IRI does not end in a name. Write .ttl instead."
        ) from error
