"""RDF files. The parser fetches nothing: no import, context or external entity."""

import re
from pathlib import Path

import pyoxigraph as ox

from hfkg.encoding import decode
from hfkg.errors import InputError
from hfkg.limits import check_file
from hfkg.loaders.facts import Facts
from hfkg.ontology.blank_nodes import name_blank_nodes
from hfkg.ontology.names import mint, term
from hfkg.store.base import ANY

_FORMATS = {
    ".ttl": ox.RdfFormat.TURTLE,
    ".n3": ox.RdfFormat.TURTLE,
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".nq": ox.RdfFormat.N_QUADS,
    ".trig": ox.RdfFormat.TRIG,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".rdf": ox.RdfFormat.RDF_XML,
}
_TURTLE = re.compile(
    r"(?:\s|#[^\n]*\n)*+(?:@prefix|@base|prefix\s+\S*:\s*<|<\w+:\S*>\s+[<a])", re.I
)


def rdf_format(path: Path) -> ox.RdfFormat | None:
    """The RDF syntax of a file, by its first lines or its ending."""
    with path.open("rb") as file:
        start = decode(file.read(8192), "ignore")
    if start.lstrip().startswith("<") and "<rdf:RDF" in start:
        return ox.RdfFormat.RDF_XML
    if path.suffix.lower() in _FORMATS:
        return _FORMATS[path.suffix.lower()]
    if _TURTLE.match(start):
        return ox.RdfFormat.TRIG
    return ox.RdfFormat.JSON_LD if '"@context"' in start and '"Feature' not in start else None


def read_rdf(path: Path) -> list[ox.Quad]:
    """Parse a file. Relative IRIs resolve against a name made from the file's."""
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    check_file(path)
    syntax = rdf_format(path) or ox.RdfFormat.TURTLE
    content = path.read_bytes()
    try:
        if syntax == ox.RdfFormat.RDF_XML:
            if re.search(rb"<!ENTITY[^>]*(?:&\w|SYSTEM|PUBLIC)", content):
                raise InputError(f"{path}: nested or external XML entities are refused.")
        else:
            content = decode(content).encode()
        return list(ox.parse(content, syntax, base_iri=mint("file", path.name)))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start:,} is not UTF-8. Save it as UTF-8.") from error
    except SyntaxError as error:
        raise InputError(f"{path} is not valid {syntax.name}: {error.msg}") from error


def load_rdf(path: Path) -> Facts:
    """Take every triple as it stands. A dataset's named graphs are merged."""
    quads = read_rdf(path)
    if not quads:
        raise InputError(f"{path} holds no triples.")
    facts = Facts(path)
    facts.parts[ANY].extend(name_blank_nodes(quads, path.name))
    facts.recognised.append(f"{len(quads):,} triples")
    imports = sorted({str(q.object) for q in quads if q.predicate.value == term("owl:imports")})
    if imports:
        facts.notes.append(f"Imports are not fetched; load them as files: {', '.join(imports)}")
    return facts
