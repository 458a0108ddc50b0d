"""Open what an export needs, and make it."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from hfkg.api import selection
from hfkg.api.querying import warn_if_stale
from hfkg.errors import UsageError
from hfkg.exports.files import write_csv, write_dataset, write_table
from hfkg.exports.tables import TABLES
from hfkg.ontology import ontology_ntriples
from hfkg.store.base import Snapshot

ONTOLOGY_GRAPH = "urn:hfkg:ontology"


def export_table(snapshot: Snapshot, what: str, run: str | None) -> pd.DataFrame:
    """One of the tables. Those that need no run describe the default architecture, or the run's."""
    if what not in TABLES:
        raise UsageError(f"There is no export {what!r}. Choose from {', '.join(TABLES)}, graph.")
    selection.require_facts(snapshot)
    export = TABLES[what]
    if export.needs_run or run is not None:
        graphs = selection.visible_graphs(snapshot, selection.find_run(snapshot, run).name)
        warn_if_stale(graphs, snapshot)
    else:
        default = selection.architecture_graphs(snapshot, selection.DEFAULT_ARCHITECTURE)
        graphs = [*selection.fact_graphs(snapshot), *default]
    return export.make(snapshot.view(graphs, export.opens))


def dataset(snapshot: Snapshot, run: str | None) -> Iterator[tuple[str, bytes]]:
    """The ontology and the visible graphs, each with its name."""
    selection.require_facts(snapshot)
    graphs = selection.visible_graphs(snapshot, run)
    return iter(
        [(ONTOLOGY_GRAPH, ontology_ntriples()), *((g.iri, snapshot.read(g)) for g in graphs)]
    )


def write_export(snapshot: Snapshot, what: str, path: Path | None, run: str | None) -> None:
    """Write an export to a file, or else to standard output."""
    if what == "graph":
        write_dataset(dataset(snapshot, run), path or sys.stdout.buffer)
    elif path is None:
        write_csv(export_table(snapshot, what, run), sys.stdout)
    else:
        write_table(export_table(snapshot, what, run), path)
