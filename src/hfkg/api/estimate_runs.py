"""From the problem of an estimate to a run that is ready to be stored."""

from collections.abc import Sequence
from dataclasses import asdict

from hfkg.api import selection
from hfkg.api.problems import OF_FACTORS
from hfkg.corrections.keeping import lapse_of
from hfkg.errors import some
from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.diagnostics.fingerprint import reading_of
from hfkg.estimator.diagnostics.summary import summarise
from hfkg.estimator.methods import estimate
from hfkg.estimator.network.net import NUMBERED
from hfkg.estimator.options import Options
from hfkg.estimator.record import Origin
from hfkg.estimator.writing.provenance import Draft
from hfkg.estimator.writing.results import write_result
from hfkg.executors import Executor
from hfkg.limits import free_memory
from hfkg.progress import progress
from hfkg.store.base import StoredGraph


def draft_estimate(
    problem: Problem, options: Options, graphs: Sequence[StoredGraph], iri: str, executor: Executor
) -> Draft:
    """Solve a problem that was read from these graphs, and write the run under its likely IRI."""
    method, reading = problem.inputs.method, reading_of(problem)
    free_memory()
    answer = estimate(problem, options, executor)
    free_memory()
    progress("working out the results")
    parts, remarks = write_result(answer.result, iri)
    summary = summarise(answer, options.method, remarks)
    also_read = list(OF_FACTORS) * method.has_factors
    inputs = selection.input_digest(graphs, also_read)
    origin = Origin(architecture=method.architecture, inputs=inputs, options=asdict(options))
    origin["reading"], origin["also_read"] = reading, also_read
    if not problem.steps[0].startswith(NUMBERED):
        origin["chosen"] = summary["scenarios"]
    corrections = [graph for graph in graphs if graph.is_correction]
    if applied := [graph.name for graph in corrections if not graph.meta["fault"]]:
        summary["notes"].append(f"The facts are corrected by {some(applied, 10)}.")
    summary["warnings"] += [lapse_of(graph) for graph in corrections if graph.meta["fault"]]
    sources = [graph.iri for graph in graphs if graph.role == "source"]
    return Draft(parts, summary, origin, method.iri, iri, sources)
