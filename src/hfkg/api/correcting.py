"""Keep a SPARQL Update as a named correction of the loaded facts."""

import re
from functools import partial
from itertools import count
from pathlib import Path

from hfkg.api import selection
from hfkg.api.checking import check_changes
from hfkg.api.loading import commit_changes
from hfkg.api.querying import file_or_text
from hfkg.api.reports import LoadedFile, LoadReport
from hfkg.corrections.keeping import keep_corrections
from hfkg.corrections.layers import AsLoaded, Correction, corrected, stored_corrections
from hfkg.errors import InputError, UsageError
from hfkg.loaders.reconcile.changes import Changes
from hfkg.ontology.unknown_terms import unknown_terms
from hfkg.queries.text import expanded_names
from hfkg.queries.updates import read_update
from hfkg.store.base import Snapshot, Store


def update(store: Store, given: str | Path, name: str | None) -> LoadReport:
    """Apply an update after the stored ones, or in the place of the one that has its name."""
    if name is not None and not name.strip():
        raise UsageError("The name of a correction cannot be empty.")
    text, path = file_or_text(given, "a readable file or a SPARQL Update")
    text = re.sub(r"\r\n?", "\n", text).strip()
    operations = read_update(text)
    queries = [query for each in operations for query in (each.deletes, each.inserts) if query]
    misspelt = unknown_terms(b"".join(map(expanded_names, queries)))
    with store.writing() as writer:
        selection.require_facts(writer)
        stored = {correction.name: correction for correction in stored_corrections(writer)}
        twin = next((known.name for known in stored.values() if known.update == text), None)
        name = name or twin or (path.name if path else _free_name(writer))
        if any(g.name == name and not g.is_correction for g in writer.graphs):
            raise UsageError(f"The store already has something named {name}. Use another --name.")
        outcome = f"already applied, as {name}" if twin == name else "applied"
        if name in stored and twin != name:
            outcome = "replaces the earlier correction of that name"
        sources = Changes(kept=selection.fact_graphs(AsLoaded(writer)))
        corrections = list((stored | {name: Correction(name, text)}).values())
        if any(graph.meta.get("fault") for graph in writer.graphs):
            # One that was set aside may make the facts unsound, which is no fault of this one.
            check = partial(check_changes, writer)
            changes, checked = keep_corrections(writer, sources, corrections, check)
        else:
            changes, checked = corrected(writer, sources, corrections), None
        own = next(graph for graph in changes.added if graph.name == name)
        if own.meta["fault"]:
            refusal = f"The update does not apply: {own.meta['fault']}"
            raise InputError("\n".join([refusal, *misspelt, "The store is unchanged."]))
        warnings = commit_changes(writer, changes, checked or check_changes(writer, changes))
    unread = tuple(unknown_terms(b"".join(own.parts.values())))
    made = LoadedFile(name, outcome, tuple(own.meta["recognised"]), (), unread)
    return LoadReport((made,), (), tuple(warnings))


def _free_name(snapshot: Snapshot) -> str:
    taken = {graph.name for graph in snapshot.graphs}
    return next(name for number in count(1) if (name := f"correction-{number}") not in taken)
