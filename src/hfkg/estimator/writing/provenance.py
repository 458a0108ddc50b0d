"""State where a run comes from, and give it its name."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from hfkg.estimator.record import Origin, Summary
from hfkg.ontology.names import mint
from hfkg.ontology.triples import Triples
from hfkg.packed import PackedParts

_PACKAGES = ("hfkg", "numpy", "scipy", "pyoxigraph")


@dataclass(frozen=True)
class Draft:
    """A run that has no name yet.

    Attributes:
        parts: Its triples. Naming the run empties this, to free their memory.
        method, sources, base: The IRIs of its method, and of the graphs or the run that it read.
        iri: That of the run in its triples, until the writer's lock is held and a name is chosen.
    """

    parts: dict[str, Triples]
    summary: Summary
    origin: Origin
    method: str
    iri: str
    sources: Sequence[str] = ()
    base: str = ""


def named_parts(draft: Draft, name: str, created: str) -> PackedParts:
    """The N-Triples of each part, with the provenance, under the run's own IRI."""
    parts, iri = draft.parts, mint("run", name)
    packed = {n: parts.pop(n).packed().replace(f"<{draft.iri}/", f"<{iri}/") for n in list(parts)}
    packed = {n: text.replace(f"<{draft.iri}>", f"<{iri}>") for n, text in packed.items()}
    triples, summary = Triples(), draft.summary
    triples.a(iri, "est:Run")
    triples.text(iri, "dcterms:identifier", name)
    triples.link(iri, "est:method", draft.method)
    triples.link(iri, "prov:used", draft.sources)
    triples.link(iri, "prov:wasInformedBy", draft.base)
    if summary["objective"]:
        triples.number(iri, "est:objective", sum(summary["objective"].values()))
    if "change" in summary:
        triples.text(iri, "dcterms:description", json.dumps(summary["change"]))
    triples.text(iri, "est:settings", json.dumps(draft.origin["options"]))
    triples.text(iri, "est:inputDigest", draft.origin["inputs"])
    triples.text(iri, "est:version", [f"{p} {version(p)}" for p in _PACKAGES])
    triples.typed(iri, "prov:endedAtTime", created, "xsd:dateTime")
    packed["summary"] = packed["summary"] + triples.packed()
    return PackedParts(packed)
