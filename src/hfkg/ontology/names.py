"""Namespaces, and the IRIs that are built from the ids in users' data.

Stored graphs hold these IRIs, so the rules here never change.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

if TYPE_CHECKING:
    import pandas as pd

DATA = "urn:hfkg:id:"

PREFIXES = {
    "hfgt": "urn:hfkg:hfgt#",
    "ws": "urn:hfkg:watershed#",
    "est": "urn:hfkg:estimation#",
    "econ": "urn:hfkg:economy#",
    "gov": "urn:hfkg:governance#",
    "act": "urn:hfkg:practices#",
    "dcterms": "http://purl.org/dc/terms/",
    "geo": "http://www.opengis.net/ont/geosparql#",
    "hyf": "https://www.opengis.net/def/schema/hy_features/hyf/",
    "org": "http://www.w3.org/ns/org#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "qb": "http://purl.org/linked-data/cube#",
    "qudt": "http://qudt.org/schema/qudt/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "sh": "http://www.w3.org/ns/shacl#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "sosa": "http://www.w3.org/ns/sosa/",
    "time": "http://www.w3.org/2006/time#",
    "unit": "http://qudt.org/vocab/unit/",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}


def term(name: str) -> str:
    """Expand a prefixed name such as `ws:LandSegment`."""
    prefix, local = name.split(":", 1)
    return PREFIXES[prefix] + local


def mint(kind: str, *ids: Hashable) -> str:
    """The IRI of a thing, such as `urn:hfkg:id:county/24013`. Any text is safe as an id."""
    return DATA + "/".join([kind, *map(_escape, ids)])


def mint_each(kind: str, *columns: Any) -> "pd.Index":
    """As `mint` for each row of some columns of text, leaving out the ids that are blank."""
    import pandas as pd

    from hfkg.tables import with_texts

    iris = DATA + kind
    for column in columns:
        codes, ids = pd.factorize(
            column if hasattr(column, "dtype") else pd.Index(column, dtype="str")
        )
        ids = pd.Index(ids, dtype="str")
        odd = ~ids.str.fullmatch("[A-Za-z0-9_]+")
        endings = [f"/{_escape(own)}" * bool(own) for own in ids[odd].tolist()]
        iris = iris + with_texts("/" + ids, odd, endings)[codes]
    return iris


@lru_cache(maxsize=1 << 16, typed=True)
def _escape(part: Hashable) -> str:
    text = str(part)
    return text if text.isalnum() and text.isascii() else quote(text, safe="")


def local_name(iri: str) -> str:
    """The readable end of an IRI: the ids of a minted one, or what follows the last separator."""
    if iri.startswith(DATA):
        return unquote(iri.partition("/")[2])
    return unquote(iri[max(iri.rfind(mark) for mark in "#/:") + 1 :]) or iri


def prefixed(iri: str) -> str:
    """An IRI as SPARQL may write it: a prefixed name if it has one, or else in angle brackets."""
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri.removeprefix(namespace)}"
    return f"<{iri}>"


class NameLookup:
    """What users call things: the input's own id, else a label, else the end of the IRI."""

    def __init__(self, names: dict[str, str]) -> None:
        self._names = names

    def __call__(self, iri: str) -> str:
        return self._names.get(iri) or local_name(iri)

    def of(self, iris: "pd.Series | pd.Index") -> "pd.Series | pd.Index":
        """The names of a column of IRIs."""
        return iris.map({iri: self(iri) for iri in iris.unique().tolist()}).astype(str)
