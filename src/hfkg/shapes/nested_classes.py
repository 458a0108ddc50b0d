"""Keep the fast engine linear where `sh:class` stands inside `sh:or`, `sh:xone` or `sh:not`.

There it lists the class's instances anew for each value, which takes ten minutes on 200,000 river
segments. The same test as a path looks only at the value's own types.
"""

import pyoxigraph as ox

from hfkg.ontology.names import term

_CLASS = term("sh:class")
_NESTING = (term("rdf:first"), term("sh:not"))


def with_classes_as_paths(shapes: bytes) -> bytes:
    """Shapes in N-Triples that mean the same, with no `sh:class` in an unnamed nested shape."""
    quads = list(ox.parse(shapes, ox.RdfFormat.N_TRIPLES, lenient=True))
    nested = {
        quad.object
        for quad in quads
        if quad.predicate.value in _NESTING and isinstance(quad.object, ox.BlankNode)
    }
    lines = [
        _as_path(quad)
        if quad.predicate.value == _CLASS and quad.subject in nested
        else f"{quad.triple} .\n"
        for quad in quads
    ]
    return "".join(lines).encode()


def _as_path(quad: ox.Quad) -> str:
    """[ sh:path ( rdf:type [ sh:zeroOrMorePath rdfs:subClassOf ] ) ; sh:hasValue CLASS ]."""
    shape, first, second, upward = (ox.BlankNode() for _ in range(4))
    triples = (
        (quad.subject, "sh:property", shape),
        (shape, "sh:hasValue", quad.object),
        (shape, "sh:path", first),
        (first, "rdf:first", ox.NamedNode(term("rdf:type"))),
        (first, "rdf:rest", second),
        (second, "rdf:first", upward),
        (second, "rdf:rest", ox.NamedNode(term("rdf:nil"))),
        (upward, "sh:zeroOrMorePath", ox.NamedNode(term("rdfs:subClassOf"))),
    )
    return "".join(f"{subject} <{term(name)}> {value} .\n" for subject, name, value in triples)
