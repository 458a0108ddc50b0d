"""The SPARQL service description."""

import pyoxigraph as ox

from hfkg.ontology import ONTOLOGY_GRAPH
from hfkg.ontology.names import PREFIXES, term
from hfkg.server.negotiation import GRAPHS, RESULTS
from hfkg.store.base import Snapshot

_SD = "http://www.w3.org/ns/sparql-service-description#"


def describe_service(endpoint: str, snapshot: Snapshot, syntax: ox.RdfFormat) -> bytes:
    """What the endpoint speaks, and the graphs that FROM may name."""
    service, graphs, dataset, merged = (ox.BlankNode() for _ in range(4))
    is_a = ox.NamedNode(term("rdf:type"))

    def sd(name: str) -> ox.NamedNode:
        return ox.NamedNode(_SD + name)

    formats = sorted({kind.iri for kind in RESULTS.values()} | {k.iri for k in GRAPHS.values()})
    triples = [
        ox.Triple(service, is_a, sd("Service")),
        ox.Triple(service, sd("endpoint"), ox.NamedNode(endpoint)),
        ox.Triple(service, sd("supportedLanguage"), sd("SPARQL11Query")),
        *(ox.Triple(service, sd("resultFormat"), ox.NamedNode(iri)) for iri in formats),
        ox.Triple(service, sd("defaultDataset"), dataset),
        ox.Triple(service, sd("availableGraphs"), graphs),
        ox.Triple(dataset, is_a, sd("Dataset")),
        ox.Triple(dataset, sd("defaultGraph"), merged),
        ox.Triple(merged, is_a, sd("Graph")),
        ox.Triple(graphs, is_a, sd("GraphCollection")),
    ]
    labels = {ONTOLOGY_GRAPH: "ontology"} | {g.iri: f"{g.role} {g.name}" for g in snapshot.graphs}
    for iri, label in labels.items():
        entry = ox.BlankNode()
        triples += [
            ox.Triple(graphs, sd("namedGraph"), entry),
            ox.Triple(entry, is_a, sd("NamedGraph")),
            ox.Triple(entry, sd("name"), ox.NamedNode(iri)),
            ox.Triple(entry, ox.NamedNode(term("rdfs:label")), ox.Literal(label)),
        ]
    prefixes = {"sd": _SD, "rdfs": PREFIXES["rdfs"]}
    return ox.serialize(triples, format=syntax, prefixes=prefixes) or b""
