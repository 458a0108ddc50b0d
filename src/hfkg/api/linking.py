"""Link tables to a store. They cannot shape an estimate, so the architecture and runs stay."""

from collections.abc import Iterable
from pathlib import Path

from hfkg.api import selection
from hfkg.api.loading import change_sources
from hfkg.api.rechecking import recheck_runs
from hfkg.api.reports import LoadedFile, LoadReport
from hfkg.api.selection import run_graphs
from hfkg.architecture.implied import add_implied
from hfkg.corrections.layers import AsLoaded
from hfkg.errors import InputError
from hfkg.loaders.files import find_files
from hfkg.loaders.link.shares import Shares
from hfkg.loaders.link.tables import link_file
from hfkg.loaders.reconcile.changes import Changes, plan_changes
from hfkg.loaders.tabular import is_table
from hfkg.ontology import ontology_ntriples
from hfkg.ontology.names import term
from hfkg.places import Places
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.shapes.findings import Finding, word_results
from hfkg.shapes.users_shapes import check_users_shapes, stored_shapes
from hfkg.store.base import Snapshot, Store, View
from hfkg.store.memory import MemoryView

_OF_LINKED_TABLES = ("Observation", "CombinedArea", "Target", "Authority")


def link(
    store: Store, paths: Iterable[Path], key: str | None, by: str | None, everything: bool
) -> LoadReport:
    """Match each table's keys to the store's places, and add them all or none."""
    with store.reading() as snapshot:
        selection.require_facts(snapshot)
    found, skipped = find_files(paths)
    files = [file.path for file in found if file.named or is_table(file.path)]
    others = [file.path.name for file in found if file.path not in files]
    skipped += [f"Left out {name}, which is not a table." for name in others]
    if not files:
        raise InputError(" ".join(["There is no table to link.", *skipped]))
    with store.writing() as writer:
        sources = [graph for graph in writer.graphs if graph.role == "source"]
        network = MemoryView()
        for graph in sources:
            network.add(writer.read(graph, ["network"]))
        add_implied(network)
        places = Places(network)
        shares = Shares(network, places, lambda: _with_acres(network, writer))
        try:
            facts = [link_file(path, places, shares, key, by, everything) for path in files]
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from error
        changes = plan_changes(facts, AsLoaded(writer))
        findings = _check(changes, writer, network) if changes.added else []
        if severe := [finding.sentence for finding in findings if finding.severe]:
            raise InputError("\n".join([*severe, "The store is unchanged."]))
        warnings = [finding.sentence for finding in findings]
        if changes.added and any(graph.is_correction for graph in writer.graphs):
            warnings = list(dict.fromkeys([*warnings, *change_sources(writer, changes)]))
        elif changes.added:
            writer.commit(changes.added, [graph.iri for graph in changes.removed])
            recheck_runs(writer, run_graphs(writer))
    linked = tuple(
        LoadedFile(
            f.path.name,
            outcome.replace("loaded", "linked", outcome.startswith(("loaded", "already"))),
            *map(tuple, (f.recognised, f.notes, f.warnings)),
        )
        for f, outcome in changes.outcomes
    )
    return LoadReport(linked, tuple(skipped), tuple(warnings))


def _with_acres(network: MemoryView, snapshot: Snapshot) -> View:
    """Add the files that state acres. The delivery factors are larger, and are not needed."""
    marks = [f"<{term(name)}>".encode() for name in ("ws:Extent", "ws:Application")]
    for graph in snapshot.graphs:
        detail = snapshot.read(graph, ["detail"]) if "detail" in graph.digests else b""
        if any(mark in detail for mark in marks):
            network.add(detail)
    return network


def _check(changes: Changes, snapshot: Snapshot, network: MemoryView) -> list[Finding]:
    """Run hfkg's shapes on the new tables and those that they overlap, and users' shapes on all."""
    added = [part for graph in changes.added for part in graph.parts.values()]
    subjects = {subject for graph in changes.added for subject in graph.meta["subjects"]}
    data = [ontology_ntriples(), *added]
    for graph in changes.kept:
        overlaps = subjects.intersection(graph.meta.get("subjects", ()))
        data.append(snapshot.read(graph, None if overlaps else ["network"]))
    results = [
        result
        for result in run_shapes(b"".join(data), own_shapes())
        if result.shape.partition("#")[2].startswith(_OF_LINKED_TABLES)
    ]
    for ntriples in added if results else ():
        network.add(ntriples)
    findings = word_results(results, network)
    if theirs := stored_shapes(snapshot.read(graph, ()) for graph in changes.kept):
        architecture = selection.architecture_graphs(snapshot, selection.DEFAULT_ARCHITECTURE)
        stated = [snapshot.read(graph) for graph in (*changes.kept, *architecture)]
        findings += check_users_shapes([*stated, *added], theirs, network)
    return findings
