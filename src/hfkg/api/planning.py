"""Make or score a plan on a stored run, and store it as a run."""

from dataclasses import replace

from hfkg.api import selection
from hfkg.api.problems import open_model, read_problem
from hfkg.api.reports import Run
from hfkg.api.runs import (
    ESTIMATE,
    FLOW_PARTS,
    PLAN,
    base_run,
    check_projection_name,
    kind_of,
    options_of,
)
from hfkg.errors import UsageError
from hfkg.planning.plans.request import Request
from hfkg.queries.catalogue import read_query
from hfkg.store.base import SEDIMENT, Store, StoredGraph

_LONGEST_QUERIES = (
    "facts/amounts",
    "facts/places",
    "facts/place-land",
    "plans/effects",
    "plans/costs",
)


def plan(store: Store, request: Request, base: str | None, name: str | None) -> Run:
    """Open the base run and the practices, and plan."""
    with store.reading() as snapshot:
        run = base_run(snapshot, base)
        check_projection_name(snapshot, name, run)
        if kind_of(run) == PLAN:
            raise UsageError(
                f"The run {run.name} is a plan, whose acres a second one would treat again. Start "
                "from its estimate, and give what is in place in --limits."
            )
        if request.confidence is not None and kind_of(run) != ESTIMATE:
            raise UsageError(f"The run {run.name} has no deviations, which --confidence needs.")
        options = replace(options_of(run), folds=0, uncertainty=True)
        parts = ["network", "detail", "practices", *["linked"] * request.targets]
        graphs = selection.visible_graphs(snapshot, run.name)[:-1]
        if any({"practices", "measurements"} <= set(graph.digests) for graph in graphs):
            parts += [*selection.MODEL_PARTS, *[SEDIMENT] * options.asks_for_sediment]

        # These go on while the numerical libraries load.
        of_model = open_model(snapshot, options)
        of_run = snapshot.ask_ahead([run], FLOW_PARTS, [read_query("results/firings").text])
        longest = [read_query(path).text for path in _LONGEST_QUERIES]
        of_facts = snapshot.ask_ahead(list(map(_lean, graphs)), parts, longest)
        from hfkg.api.estimating import likely_iri, store_run
        from hfkg.api.plan_runs import draft_plan

        problem = read_problem(snapshot, options, of_model)
        del of_model
        iri = likely_iri(snapshot, name)
        draft = draft_plan(request, run, options, problem, of_run, of_facts, iri)
    return store_run(store, name, draft)


def _lean(graph: StoredGraph) -> StoredGraph:
    """Of CAST's detail a plan reads the acres alone, so two large reports can keep theirs shut."""
    reports = set(graph.meta.get("vintages", ()))
    if not reports or not reports <= {"delivery factors", "applications"}:
        return graph
    return replace(graph, digests={n: own for n, own in graph.digests.items() if n != "detail"})
