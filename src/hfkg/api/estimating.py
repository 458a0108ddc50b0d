"""Estimate from a store, and store the run."""

from datetime import UTC, datetime
from itertools import count
from typing import TYPE_CHECKING

from hfkg.api import selection
from hfkg.api.problems import ensure_architecture, read_problem
from hfkg.api.reports import Run
from hfkg.api.runs import (
    PLAN,
    base_of,
    check_run_name,
    describe_run,
    facts_digest,
    kind_of,
    why_stale,
)
from hfkg.estimator.options import Options
from hfkg.executors import Executor
from hfkg.ontology.names import mint
from hfkg.packed import PackedParts
from hfkg.progress import note, progress
from hfkg.store.base import NewGraph, Snapshot, Store

if TYPE_CHECKING:
    from hfkg.estimator.writing.provenance import Draft


def default_method(store: Store) -> str:
    """The watershed's method for a store with rivers, and otherwise the general program."""
    with store.reading() as snapshot:
        built = selection.architecture_graphs(snapshot, selection.DEFAULT_ARCHITECTURE)
    return "general" if built and not built[0].meta["rivers"] else Options.method


def run_estimate(store: Store, options: Options, name: str | None, executor: Executor) -> Run:
    """Solve without the writer's lock, then take it to store the run."""
    check_run_name(name)
    ensure_architecture(store, options)
    with store.reading() as snapshot:
        problem = read_problem(snapshot, options)
        graphs, likely = snapshot.graphs, likely_iri(snapshot, name)
    from hfkg.api.estimate_runs import draft_estimate

    draft = draft_estimate(problem, options, graphs, likely, executor)
    return store_run(store, name, draft)


def store_run(store: Store, name: str | None, draft: "Draft") -> Run:
    """Store a run under a name, or under a free one. A run of that name is replaced."""
    from hfkg.estimator.record import plain
    from hfkg.estimator.writing.provenance import named_parts

    progress("storing the run")
    created = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    with store.writing() as writer:
        taken = {graph.name for graph in selection.run_graphs(writer)}
        name = name or _free_name(writer)
        meta = plain({**draft.origin, "created": created, "summary": draft.summary | {"run": name}})
        if "query" in meta or meta["summary"]["method"] == PLAN:
            from hfkg.api.rechecking import read_beside

            beside = read_beside(writer, meta["summary"], meta.get("query"))
            meta |= {"beside": beside, "facts": facts_digest(writer)}
        parts = named_parts(draft, name, created)
        writer.commit([NewGraph(mint("run", name), "run", name, parts, meta)])
        if name in taken:
            _say_replaced(writer, name)
        return describe_run(selection.find_run(writer, name), writer)


def likely_iri(snapshot: Snapshot, name: str | None) -> str:
    """That of a new run, unless another writer takes the free name first."""
    return mint("run", name or _free_name(snapshot))


def _free_name(snapshot: Snapshot) -> str:
    taken = {graph.name for graph in selection.run_graphs(snapshot)}
    names = (f"run-{number}" for number in count(len(taken) + 1))
    return next(name for name in names if name not in taken)


def make_latest(store: Store, name: str) -> None:
    """Store a run again as it is, so that commands read it by default."""
    with store.writing() as writer:
        run = selection.find_run(writer, name)
        parts = PackedParts(dict(zip(run.digests, writer.packed([run]), strict=True)))
        writer.commit([NewGraph(run.iri, "run", name, parts, dict(run.meta))])


def _say_replaced(snapshot: Snapshot, name: str) -> None:
    note(f"This replaces the earlier run {name}.")
    for run in selection.run_graphs(snapshot):
        if base_of(run) == name and why_stale(run, snapshot):
            note(f"The {kind_of(run)} {run.name} was projected from that run, and is now stale.")
