"""The OWL ontologies, their namespaces, and the means to write triples in them."""

import hashlib
import re
from functools import cache
from pathlib import Path

import pyoxigraph as ox

FOLDER = Path(__file__).parent
ONTOLOGY_GRAPH = "urn:hfkg:ontology"


def turtle_to_ntriples(folder: Path) -> bytes:
    """Join the Turtle files of a folder, keeping their blank nodes apart."""
    return b"".join(
        ox.serialize(ox.parse(path=path, rename_blank_nodes=True), format=ox.RdfFormat.N_TRIPLES)
        or b""
        for path in sorted(folder.glob("*.ttl"))
    )


@cache
def ontology_ntriples() -> bytes:
    """Every ontology of the package, as N-Triples."""
    return turtle_to_ntriples(FOLDER)


def ontology_digest() -> str:
    """A checksum of them. It leaves out the labels of blank nodes, which differ in each process."""
    return hashlib.sha256(re.sub(rb"_:\w+", b"_:", ontology_ntriples())).hexdigest()
