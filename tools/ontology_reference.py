"""Write docs/ontology.md from the ontology: `python -m tools.ontology_reference`."""

from pathlib import Path

from rdflib import OWL, RDF, RDFS, SKOS, Graph, URIRef

from hfkg.ontology import FOLDER
from hfkg.ontology.names import PREFIXES

PAGE = Path(__file__).parents[1] / "docs" / "ontology.md"
DRAWN = ("hfgt:Capability", "hfgt:Process", "ws:LandSegment", "ws:RiverSegment")


def short(iri):
    return next((f"{p}:{iri[len(n) :]}" for p, n in PREFIXES.items() if iri.startswith(n)), iri)


def diagram(graph):
    """The kinds of resource, and the properties that leave the main classes."""
    edges = set()
    for child in graph.transitive_subjects(RDFS.subClassOf, URIRef(PREFIXES["hfgt"] + "Resource")):
        parents = [p for p in graph.objects(child, RDFS.subClassOf) if short(p).startswith("hfgt:")]
        edges |= {(child, "-. is a .->", parent) for parent in parents}
    for name, start in graph.subject_objects(RDFS.domain):
        end = graph.value(name, RDFS.range)
        if short(start) in DRAWN and end and short(end).startswith(("hfgt:", "ws:River", "ws:Out")):
            edges.add((start, f"-- {graph.value(name, RDFS.label)} -->", end))
    lines = [f"    {a.partition('#')[2]} {arrow} {b.partition('#')[2]}" for a, arrow, b in edges]
    return ["```mermaid", "flowchart LR", *sorted(lines), "```"]


def section(path):
    graph = Graph().parse(path)
    ontology = graph.value(predicate=RDF.type, object=OWL.Ontology)
    lines = ["", f"## {graph.value(ontology, RDFS.label)}", ""]
    lines += [str(graph.value(ontology, SKOS.definition)), "", "| Term | Definition |", "|---|---|"]
    for term in sorted(set(graph.subjects(SKOS.definition)) - {ontology}):
        definition = " ".join(graph.value(term, SKOS.definition).replace("|", r"\|").split())
        lines.append(f"| `{short(term)}` | {definition} |")
    return lines


def reference():
    paths = sorted(FOLDER.glob("*.ttl"), key=lambda p: (p.stem not in ("hfgt", "watershed"), p))
    whole = Graph()
    for path in paths:
        whole.parse(path)
    own = ", ".join(f"`{p}:` is `{n}`" for p, n in PREFIXES.items() if n.startswith("urn:"))
    lines = [
        "# The ontology",
        "",
        "Made from the Turtle files by `python -m tools.ontology_reference`.",
        "",
        f"{own}. Things have IRIs such as `urn:hfkg:id:county/24013`, built from the data's ids.",
        "",
        *diagram(whole),
        *(line for path in paths for line in section(path)),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
