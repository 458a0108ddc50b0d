"""OWL consistency, by the HermiT reasoner that comes with owlready2."""

import io
import shutil

import pyoxigraph as ox

from hfkg.errors import HfkgError, some
from hfkg.ontology.names import local_name, term
from hfkg.shapes.findings import Finding

_AXIOMS = tuple(term(f"{prefix}:") for prefix in ("owl", "rdfs", "rdf"))
_ONTOLOGY = "urn:hfkg:reasoning"


def reason(ntriples: bytes) -> list[Finding]:
    """Find contradictions, and classes that can have no member."""
    try:
        import owlready2
    except ImportError:
        raise HfkgError(
            "Reasoning needs owlready2. Install hfkg with its extra 'reason'."
        ) from None
    if shutil.which(owlready2.JAVA_EXE) is None:
        raise HfkgError("Reasoning needs Java. Install a Java runtime, version 11 or later.")
    world = owlready2.World()
    try:
        content = io.BytesIO(_for_reasoner(ntriples))
        world.get_ontology(_ONTOLOGY).load(fileobj=content, format="ntriples")
        owlready2.sync_reasoner_hermit(world, debug=0, ignore_unsupported_datatypes=True)
        empty = sorted(c.iri for c in world.inconsistent_classes() if c is not owlready2.Nothing)
    except owlready2.OwlReadyInconsistentOntologyError:
        return [
            Finding(
                "The graph contradicts its ontologies. Look for a thing that is given two disjoint "
                "classes, outright or through the domain or range of a property."
            )
        ]
    except owlready2.OwlReadyJavaError as error:
        raise HfkgError(f"The reasoner failed: {str(error)[:500]}") from error
    finally:
        world.close()
    sentence = (
        f"Nothing can be a {some(list(map(local_name, empty)))}: its axioms contradict each other. "
        "Check its superclasses."
    )
    return [Finding(sentence, tuple(empty))] if empty else []


def _for_reasoner(ntriples: bytes) -> bytes:
    """Drop imports, which owlready2 would fetch, and statements that no axiom bears on."""
    triples = [q.triple for q in ox.parse(ntriples, ox.RdfFormat.N_TRIPLES, lenient=True)]
    named_in_axioms = {
        node
        for triple in triples
        if triple.predicate.value.startswith(_AXIOMS)
        for node in (triple.subject, triple.object)
    }
    skipped = {term("owl:imports"), term("rdfs:label"), term("rdfs:comment")}
    ontology = ox.NamedNode(term("owl:Ontology"))
    kept = [
        triple
        for triple in triples
        if triple.predicate.value not in skipped
        and triple.object != ontology
        and (triple.predicate.value.startswith(_AXIOMS) or triple.predicate in named_in_axioms)
    ]
    return ox.serialize(kept, format=ox.RdfFormat.N_TRIPLES) or b""
