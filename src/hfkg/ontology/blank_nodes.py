"""Stored graphs hold no blank nodes: each gets an IRI, and loses it for tools that need it so."""

from collections.abc import Iterable

import pyoxigraph as ox

from hfkg.ontology.names import DATA, mint

_PREFIX = DATA + "node/"


def name_blank_nodes(quads: Iterable[ox.Quad], scope: str) -> list[ox.Triple]:
    """Give each blank node an IRI, numbered by first appearance so that it is repeatable."""
    names: dict[ox.BlankNode, ox.NamedNode] = {}

    def name(node: ox.BlankNode) -> ox.NamedNode:
        return names.setdefault(node, ox.NamedNode(mint("node", scope, len(names))))

    return [
        ox.Triple(
            name(quad.subject) if isinstance(quad.subject, ox.BlankNode) else quad.subject,
            quad.predicate,
            name(quad.object) if isinstance(quad.object, ox.BlankNode) else quad.object,
        )
        for quad in quads
    ]


def restore_blank_nodes(ntriples: bytes) -> bytes:
    """Undo `name_blank_nodes`. OWL restrictions and SHACL paths must be blank to be understood."""
    if _PREFIX.encode() not in ntriples:
        return ntriples
    blanks: dict[str, ox.BlankNode] = {}

    def blank(node: object) -> ox.BlankNode | None:
        if isinstance(node, ox.NamedNode) and node.value.startswith(_PREFIX):
            return blanks.setdefault(node.value, ox.BlankNode())
        return None

    triples = (
        ox.Triple(blank(q.subject) or q.subject, q.predicate, blank(q.object) or q.object)
        for q in ox.parse(ntriples, ox.RdfFormat.N_TRIPLES, lenient=True)
    )
    return ox.serialize(triples, format=ox.RdfFormat.N_TRIPLES) or b""
