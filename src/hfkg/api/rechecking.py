"""After the facts change, find the runs that would read the same again, and keep them current.

That takes the estimator's queries, so it is done once by the writer and not by every reader.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from hfkg.api import selection
from hfkg.api.problems import add_architecture, open_model
from hfkg.api.querying import first_column
from hfkg.api.runs import facts_digest, options_of
from hfkg.errors import HfkgError, StoreError
from hfkg.estimator.assembly.problem import assemble
from hfkg.estimator.diagnostics.fingerprint import is_same, reading_of
from hfkg.estimator.inputs import Inputs
from hfkg.estimator.options import Options
from hfkg.estimator.reading.inputs import read_inputs
from hfkg.estimator.record import Reading
from hfkg.ontology.names import PREFIXES
from hfkg.progress import progress
from hfkg.store.base import ANY, Snapshot, StoredGraph, Writer


def recheck_runs(writer: Writer, runs: Sequence[StoredGraph]) -> None:
    """A run that cannot be checked stays stale, so a failure here only errs on the safe side."""
    readings, notes = _Readings(writer), {}
    for run in runs:
        meta, renewed = run.meta, {}
        inputs = selection.input_digest(writer.graphs, meta.get("also_read", ()))
        with suppress(HfkgError):
            if "reading" in meta and meta["inputs"] != inputs:
                progress(f"checking the run {run.name}")
                if not is_same(meta["reading"], readings.of(options_of(run))):
                    continue
                renewed["inputs"] = inputs
            if "beside" in meta and meta["facts"] != facts_digest(writer):
                now = read_beside(writer, meta["summary"], meta.get("query"))
                renewed |= {"facts": facts_digest(writer)} if now == meta["beside"] else {}
        if renewed:
            notes[run.iri] = renewed
    if notes:
        with suppress(StoreError):
            writer.commit([], notes=notes)


class _Readings:
    """Runs share the queries of a method, and those with equal options share the rest too."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._inputs: dict[tuple[str, ...], Inputs] = {}
        self._readings: dict[str, Reading] = {}

    def of(self, options: Options) -> Reading:
        options = replace(options, folds=0, seed=0, robust=False, uncertainty=True)
        if (key := json.dumps(asdict(options))) not in self._readings:
            factors = options.settings.get("factors")
            shaping = (options.without, options.alpha, options.beta, factors, options.operands)
            asked = (options.method, str(shaping))
            if asked not in self._inputs:
                add_architecture(self._writer, options)
                self._inputs[asked] = read_inputs(open_model(self._writer, options), options)
            self._readings[key] = reading_of(assemble(self._inputs[asked], options))
        return self._readings[key]


def read_beside(snapshot: Snapshot, summary: dict[str, Any], query: str | None) -> str:
    """A checksum of what a projection reads beside its base: a query's answer, or a plan's data."""
    change = summary["change"]
    if query is None:
        facts = selection.fact_graphs(snapshot)
        read = [piece for graph in facts for piece in _for_plans(snapshot, graph, change)]
    else:
        read = first_column(snapshot, query, change["parameters"], change["base"])[1]
    return hashlib.sha256("\n".join(sorted(read)).encode()).hexdigest()


def _for_plans(snapshot: Snapshot, graph: StoredGraph, change: dict[str, Any]) -> list[str]:
    """Practices and land use whole, and of other data what speaks of them or of targets."""
    pieces = [graph.digests[part] for part in ("practices", "detail") if part in graph.digests]
    prefixes = ["act", "ws"] * (ANY in graph.digests) + ["gov"] * bool(change.get("targets"))
    marks = tuple(f"<{PREFIXES[prefix]}" for prefix in prefixes)
    lines = snapshot.read(graph, ["linked"]).decode().splitlines() if marks else []
    subjects = {line.partition(" ")[0] for line in lines if any(mark in line for mark in marks)}
    return pieces + [line for line in lines if line.partition(" ")[0] in subjects]
