"""Read the problem of an estimate from a store.

The graph is opened before the numerical libraries are imported, so that both go on at once.
"""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from hfkg.api import selection
from hfkg.estimator.options import Options
from hfkg.estimator.reading.methods import read_method
from hfkg.limits import free_memory
from hfkg.progress import progress
from hfkg.queries import by_parts
from hfkg.store import memory
from hfkg.store.base import SEDIMENT, Snapshot, Store, StoredGraph, View, Writer

if TYPE_CHECKING:
    from hfkg.estimator.assembly.problem import Problem

# A factor can follow a linked column, which no other estimate reads.
OF_FACTORS = ("covariates", "linked")


def _asked(options: Options) -> tuple[str, ...]:
    return (SEDIMENT,) * options.asks_for_sediment


def _architecture_of(snapshot: Snapshot, options: Options) -> str:
    return read_method(snapshot.view(selection.fact_graphs(snapshot), ()), options).architecture


def ensure_architecture(store: Store, options: Options) -> None:
    """Take the writer's lock only if the method's architecture is still to be made."""
    with store.reading() as snapshot:
        selection.require_facts(snapshot)
        if selection.architecture_graphs(snapshot, _architecture_of(snapshot, options)):
            return
    with store.writing() as writer:
        add_architecture(writer, options)


def add_architecture(writer: Writer, options: Options) -> None:
    """Make the method's reference architecture, unless the store has it."""
    name = _architecture_of(writer, options)
    if not selection.architecture_graphs(writer, name):
        from hfkg.architecture.build import build_architecture

        progress(f"building the architecture {name}")
        parts = ("network", "detail", "measurements", *_asked(options))
        facts = memory.MemoryView.of(writer.packed(selection.fact_graphs(writer), parts))
        writer.commit([build_architecture(name, facts)[0]])


def open_model(snapshot: Snapshot, options: Options) -> View:
    """Start the estimator's queries on the facts and the method's architecture."""
    progress("opening the graph")
    facts = selection.fact_graphs(snapshot)
    method = read_method(snapshot.view(facts, ()), options)
    graphs = [*facts, *selection.architecture_graphs(snapshot, method.architecture)]
    parts = selection.MODEL_PARTS + OF_FACTORS * method.has_factors + _asked(options)
    queries = by_parts.of_estimating(with_factors=method.has_factors)
    unread = () if method.has_factors else by_parts.UNREAD_IN_ESTIMATING
    view = _by_subbasins(snapshot, graphs, parts, queries, unread)
    return view or snapshot.ask_ahead(graphs, parts, queries)


def _by_subbasins(
    snapshot: Snapshot,
    graphs: Sequence[StoredGraph],
    parts: Collection[str],
    queries: Sequence[str],
    unread: Collection[str],
) -> View | None:
    if sum(graph.triples for graph in graphs) < memory.LARGE:
        return None
    texts = snapshot.packed(graphs, parts)
    if sum(text.lines for text in texts) < memory.LARGE:
        return None
    from hfkg.store.parted import PartedView

    view = PartedView(texts)
    view.gather(queries, unread)
    view.subbasins.clear()
    return view


def read_problem(snapshot: Snapshot, options: Options, view: View | None = None) -> "Problem":
    """Query the store, or the view that `open_model` gave, and put the rows together."""
    view = view or open_model(snapshot, options)
    from hfkg.estimator.assembly.problem import assemble
    from hfkg.estimator.reading.inputs import read_inputs

    inputs = read_inputs(view, options)
    del view
    free_memory()
    progress("putting the rows together")
    return assemble(inputs, options)
