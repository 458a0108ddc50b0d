"""Estimate from a store, and store the run."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import count
from typing import Any

from hfkg.api import selection
from hfkg.api.reports import Run, describe_run
from hfkg.architecture.build import build_architecture
from hfkg.errors import UsageError
from hfkg.estimator.estimation import estimate
from hfkg.estimator.executors import Executor
from hfkg.estimator.options import Method, Options, read_method
from hfkg.estimator.problem import read_problem
from hfkg.estimator.results import Results
from hfkg.estimator.summary import plain, summarise
from hfkg.ontology.names import mint
from hfkg.ontology.triples import Triples
from hfkg.progress import progress
from hfkg.queries.frames import select
from hfkg.store.base import NewGraph, Snapshot, Store, View

_MODEL = ("network", "measurements", "capabilities")
# Stands for the run's IRI until the writer's lock is held, when a free name can be chosen.
THIS_RUN = mint("run", "this run", "draft")


def default_method(store: Store) -> str:
    """The watershed's method for a store with rivers, and otherwise the general program."""
    with store.reading() as snapshot:
        built = selection.architecture_graphs(snapshot, selection.DEFAULT_ARCHITECTURE)
    return "general" if built and not built[0].meta["rivers"] else Options.method


def ensure_architecture(store: Store, options: Options) -> None:
    """Make the method's reference architecture, if no earlier run has."""
    with store.reading() as snapshot:
        selection.require_facts(snapshot)
        name = read_method(snapshot.view(selection.fact_graphs(snapshot), ()), options).architecture
        if selection.architecture_graphs(snapshot, name):
            return
    progress(f"building the architecture {name}")
    with store.writing() as writer:
        facts = writer.view(selection.fact_graphs(writer), ("network", "detail", "measurements"))
        writer.commit([build_architecture(name, facts)[0]])


def open_model(snapshot: Snapshot, options: Options) -> tuple[View, Method]:
    """The graphs that an estimate reads, and its method."""
    progress("opening the graph")
    facts = selection.fact_graphs(snapshot)
    method = read_method(snapshot.view(facts, ()), options)
    architecture = selection.architecture_graphs(snapshot, method.architecture)
    return snapshot.view([*facts, *architecture], _MODEL), method


def check_run_name(name: str | None) -> None:
    """Refuse a blank name before any work is done. None asks for a free one."""
    if name is not None and not name.strip():
        raise UsageError("The name of a run cannot be empty.")


def run_estimate(store: Store, options: Options, name: str | None, executor: Executor) -> Run:
    """Solve without the writer's lock, then take it to store the run."""
    check_run_name(name)
    ensure_architecture(store, options)
    with store.reading() as snapshot:
        view, method = open_model(snapshot, options)
        problem, regions = read_problem(view, method, options), select(view, "facts/regions")
        del view
        inputs = selection.input_digest(snapshot.graphs)
        sources = [graph.iri for graph in snapshot.graphs if graph.role == "source"]
    answer = estimate(problem, options, executor)
    progress("working out the results")
    results = Results(THIS_RUN, answer, regions)
    summary: dict[str, Any] = {"method": options.method, "to_estuary": results.to_estuary}
    summary |= summarise(answer)

    provenance = results.parts["summary"]
    provenance.link(THIS_RUN, "est:method", method.iri)
    provenance.link(THIS_RUN, "prov:used", sources)
    provenance.number(THIS_RUN, "est:objective", sum(summary["objective"].values()))
    meta = {"architecture": method.architecture, "inputs": inputs, "options": asdict(options)}
    return store_run(store, name, results.parts, meta, summary)


def store_run(
    store: Store,
    name: str | None,
    parts: dict[str, Triples],
    meta: dict[str, Any],
    summary: dict[str, Any],
) -> Run:
    """Store triples that speak of `THIS_RUN`, emptying `parts`. A run of that name is replaced."""
    progress("storing the run")
    created = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    provenance = parts["summary"]
    provenance.a(THIS_RUN, "est:Run")
    provenance.text(THIS_RUN, "est:settings", json.dumps(meta["options"]))
    provenance.text(THIS_RUN, "est:inputDigest", meta["inputs"])
    packages = ("hfkg", "numpy", "scipy", "pyoxigraph")
    provenance.text(THIS_RUN, "est:version", [f"{p} {version(p)}" for p in packages])
    provenance.typed(THIS_RUN, "prov:endedAtTime", created, "xsd:dateTime")
    with store.writing() as writer:
        taken = {graph.name for graph in selection.run_graphs(writer)}
        free = (f"run-{number}" for number in count(len(taken) + 1))
        name = name or next(candidate for candidate in free if candidate not in taken)
        provenance.text(THIS_RUN, "dcterms:identifier", name)
        iri = mint("run", name)
        draft, named = f"<{THIS_RUN}".encode(), f"<{iri}".encode()
        ntriples = {part: parts.pop(part).ntriples().replace(draft, named) for part in list(parts)}
        notes = plain(meta | {"created": created, "summary": {"run": name} | summary})
        writer.commit([NewGraph(iri, "run", name, ntriples, notes)])
    with store.reading() as snapshot:
        return describe_run(selection.find_run(snapshot, name), snapshot)
