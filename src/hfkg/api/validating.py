"""Validate a store as it stands."""

from collections.abc import Iterable
from pathlib import Path

from hfkg.api.runs import announce_projections
from hfkg.api.selection import require_facts, visible_graphs
from hfkg.architecture.conflicts import find_conflicts
from hfkg.corrections.keeping import lapse_of
from hfkg.errors import InputError, StoreError
from hfkg.loaders.formats.rdf import load_rdf
from hfkg.ontology import ontology_ntriples
from hfkg.ontology.blank_nodes import restore_blank_nodes
from hfkg.ontology.unknown_terms import unknown_terms
from hfkg.packed import Packed
from hfkg.queries import by_parts
from hfkg.queries.catalogue import read_query
from hfkg.queries.frames import select
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.shapes.findings import Finding, word_results
from hfkg.shapes.network import network_findings
from hfkg.shapes.reasoner import reason
from hfkg.shapes.subbasins import validate_subbasins
from hfkg.shapes.users_shapes import check_users_shapes, stored_shapes
from hfkg.store import memory
from hfkg.store.base import ANY, Store
from hfkg.store.parted import PartedView


def validate(
    store: Store, shapes: Iterable[Path], engine: str | None, reasoning: bool, run: str | None
) -> list[Finding]:
    """Run the package's shapes, loaded and given ones, the network's checks and the reasoner."""
    given = [_shapes_of(path) for path in shapes]
    tried, unread = [text for text, _ in given], [w for _, warnings in given for w in warnings]
    with store.reading() as snapshot:
        require_facts(snapshot)
        if faults := snapshot.faults():
            raise StoreError("\n".join(faults))
        graphs = visible_graphs(snapshot, run)
        announce_projections(graphs)
        is_plain = not (given or engine or reasoning or any(ANY in g.digests for g in graphs))
        if is_plain and sum(graph.triples for graph in graphs) >= memory.LARGE:
            return _by_subbasins(snapshot.packed(graphs))
        stated = {graph.iri: snapshot.read(graph) for graph in graphs}
        # Given files count as data too, as they would once loaded.
        stated[""] = b"".join(tried)
        data = b"".join([ontology_ntriples(), *stated.values()])
        results = run_shapes(data, own_shapes(), engine)
        view = snapshot.view(graphs, None if results else ["network"])
        findings = word_results(results, view)
        loaded = [snapshot.read(graph, ()) for graph in graphs if ANY in graph.digests]
        if users_shapes := stored_shapes([*loaded, *tried]):
            findings += check_users_shapes(list(stated.values()), users_shapes, view, engine)
        unread += unknown_terms(b"".join(loaded))
        unread += [lapse_of(graph) for graph in graphs if graph.meta.get("fault")]
        findings += [Finding(sentence, severe=False) for sentence in unread]
        findings += network_findings(select(view, "facts/rivers", "fraction"))
        findings += find_conflicts(view) if loaded or tried else []
    if reasoning:
        model = b"".join([*(stated[g.iri] for g in graphs if g.role != "run"), *tried])
        findings += reason(ontology_ntriples() + restore_blank_nodes(model))
    return findings


def _by_subbasins(texts: list[Packed]) -> list[Finding]:
    later = [*by_parts.of_faults(), read_query("facts/rivers").text]
    view = PartedView(texts, later, with_neighbours=True)
    findings = word_results(validate_subbasins(view.subbasins), view)
    return findings + network_findings(select(view, "facts/rivers", "fraction"))


def _shapes_of(path: Path) -> tuple[bytes, list[str]]:
    """Read as a load would. Any graph conforms to no shapes, so a file without any is a mistake."""
    facts = load_rdf(path)
    if ntriples := stored_shapes([facts.parts[ANY].ntriples()]):
        return ntriples, facts.warnings
    raise InputError(f"{path} holds no SHACL shapes.")
