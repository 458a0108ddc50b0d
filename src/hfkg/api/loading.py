"""Change the sources of a store: validate the whole, rebuild its architecture, then commit."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from warnings import warn

from hfkg.api.checking import Checked, check_changes
from hfkg.api.gauging import would_fit
from hfkg.api.reports import LoadedFile, LoadReport
from hfkg.api.selection import DEFAULT_ARCHITECTURE, fact_graphs, require_facts, run_graphs
from hfkg.corrections.keeping import keep_corrections, news_of_corrections
from hfkg.corrections.layers import AsLoaded, stored_corrections
from hfkg.errors import UsageError, some
from hfkg.limits import free_memory
from hfkg.loaders.reconcile.changes import Changes, plan_changes
from hfkg.loaders.registry import read_files
from hfkg.loaders.tabular import Hints
from hfkg.packed import Packed
from hfkg.progress import progress
from hfkg.store.base import Store, Writer


def load(store: Store, paths: Iterable[Path], hints: Hints | None = None) -> LoadReport:
    """Read the files, and add them all or none."""

    def stored(left_out: set[str], part: str) -> list[Packed]:
        with store.reading() as snapshot:
            sources = [g for g in snapshot.graphs if g.role == "source" and g.name not in left_out]
            return snapshot.packed(sources, [part])

    reading = read_files(paths, stored, hints)
    free_memory()
    with store.writing() as writer:
        progress("looking for repeats")
        changes = plan_changes(reading.facts, AsLoaded(writer))
        warnings = change_sources(writer, changes) if changes.added else []
    files = [
        LoadedFile(f.path.name, outcome, tuple(f.recognised), tuple(f.notes), tuple(f.warnings))
        for f, outcome in changes.outcomes
    ]
    vintages = _vintages([graph.meta for graph in changes.after])
    notes = [*(f"Left out: {reason}" for reason in reading.skipped), *vintages]
    return LoadReport(tuple(files), tuple(notes), tuple(warnings))


def remove(store: Store, names: Iterable[str]) -> None:
    """Take out sources, linked tables, corrections or runs by name."""
    with store.writing() as writer:
        require_facts(writer)
        removable = [graph for graph in writer.graphs if graph.role != "architecture"]
        chosen = []
        for name in names:
            found = [g for g in removable if g.name == name] or [
                g for g in removable if g.name == Path(name).name
            ]
            if not found:
                known = some([graph.name for graph in removable], 20)
                raise UsageError(f"The store has no source or run {name!r}. It has {known}.")
            chosen += found
        is_corrected = any(graph.is_correction for graph in writer.graphs)
        if {graph.role for graph in chosen} <= ({"run"} if is_corrected else {"run", "linked"}):
            writer.commit([], [graph.iri for graph in chosen])
            _recheck_runs(writer)
            return
        before = list(writer.graphs)
        kept = [graph for graph in fact_graphs(AsLoaded(writer)) if graph not in chosen]
        change_sources(writer, Changes(kept=kept, removed=chosen))
        news = news_of_corrections(before, writer.graphs)
    for sentence in news:
        warn(sentence, stacklevel=3)


def change_sources(writer: Writer, changes: Changes) -> list[str]:
    """Change the sources as loaded, and apply the corrections again. Returns the warnings."""
    removed = {graph.name for graph in changes.removed if graph.is_correction}
    corrections = [each for each in stored_corrections(writer) if each.name not in removed]
    check = partial(check_changes, writer, adds=bool(changes.added))
    return commit_changes(writer, *keep_corrections(writer, changes, corrections, check))


def commit_changes(writer: Writer, changes: Changes, checked: Checked) -> list[str]:
    """Store changes that `check_changes` has passed. Returns the warnings."""
    warnings = [*news_of_corrections(writer.graphs, changes.after), *checked.warnings]
    progress("storing")
    built = [checked.architecture] if checked.architecture and changes.after else []
    outdated = [
        graph.iri
        for graph in writer.graphs
        if graph.role == "architecture"
        and (checked.architecture or graph.name != DEFAULT_ARCHITECTURE)
    ]
    writer.commit([*changes.added, *built], [*outdated, *(g.iri for g in changes.removed)])
    _recheck_runs(writer, checked.gauged)
    return warnings


def _recheck_runs(writer: Writer, gauged: Collection[str] = ()) -> None:
    """A store without runs that may still hold is spared the import of the estimator."""
    if runs := [run for run in run_graphs(writer) if not would_fit(run, gauged)]:
        from hfkg.api.rechecking import recheck_runs

        recheck_runs(writer, runs)


def _vintages(metas: list[Mapping[str, Any]]) -> list[str]:
    stated = {f"{what} {which}" for meta in metas for what, which in meta["vintages"].items()}
    return [f"Vintages in the store: {'; '.join(sorted(stated))}."] if len(stated) > 1 else []
