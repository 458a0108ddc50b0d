"""Choose the format of an answer from a request's Accept header."""

import re
from collections.abc import Sequence

import pyoxigraph as ox

from hfkg.server.refusal import RefusalError

# The first of each is the default. The short names are what older clients ask for.
RESULTS = {
    "application/sparql-results+json": ox.QueryResultsFormat.JSON,
    "application/sparql-results+xml": ox.QueryResultsFormat.XML,
    "text/csv": ox.QueryResultsFormat.CSV,
    "text/tab-separated-values": ox.QueryResultsFormat.TSV,
    "application/json": ox.QueryResultsFormat.JSON,
    "application/xml": ox.QueryResultsFormat.XML,
}
GRAPHS = {
    "text/turtle": ox.RdfFormat.TURTLE,
    "application/n-triples": ox.RdfFormat.N_TRIPLES,
    "application/rdf+xml": ox.RdfFormat.RDF_XML,
    "application/ld+json": ox.RdfFormat.JSON_LD,
}
HTML = "text/html"

_QUALITY = re.compile(r";\s*q\s*=\s*(\d*\.?\d+)")


def negotiate(accept: str, offers: Sequence[str]) -> str:
    """The offer of highest quality, where the narrowest range that matches gives the quality."""
    ranges = {}
    for position, item in enumerate((accept.strip() or "*/*").lower().split(",")):
        quality = _QUALITY.search(item)
        ranges[item.split(";")[0].strip()] = (float(quality[1]) if quality else 1.0, -position)

    def rank(offer: str) -> tuple[float, int, int]:
        for breadth, name in enumerate((offer, offer.split("/")[0] + "/*", "*/*")):
            if name in ranges:
                return ranges[name][0], -breadth, ranges[name][1]
        return 0.0, 0, 0

    best = max(offers, key=rank)
    if rank(best)[0] == 0:
        raise RefusalError(406, f"This answer comes as {', '.join(offers)}.")
    return best
