"""Turn facts into graphs, and decide which stored graphs they repeat or replace."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from hfkg.errors import some
from hfkg.executors import spread
from hfkg.loaders.facts import ALL_SECTORS, Facts
from hfkg.loaders.files import file_digest
from hfkg.loaders.link.observations import dimension
from hfkg.loaders.reconcile.overlap import is_summary, with_their_digits
from hfkg.loaders.statements.provenance import THIS_FILE, state_source
from hfkg.ontology.names import mint
from hfkg.packed import Packed, PackedParts
from hfkg.store.base import BESIDE_ESTIMATES, NewGraph, Role, Snapshot, StoredGraph


@dataclass
class Changes:
    """What a load does to the sources of a store, with a word on each file."""

    added: list[NewGraph] = field(default_factory=list)
    kept: list[StoredGraph] = field(default_factory=list)
    removed: list[StoredGraph] = field(default_factory=list)
    outcomes: list[tuple[Facts, str]] = field(default_factory=list)

    @property
    def after(self) -> list[StoredGraph | NewGraph]:
        """The sources once the changes are made."""
        return [*self.kept, *self.added]


def plan_changes(loaded: list[Facts], snapshot: Snapshot) -> Changes:
    """Nothing counts twice: a file repeats another, replaces it, agrees with it or is refused."""
    changes = Changes(kept=[g for g in snapshot.graphs if g.role in ("source", "linked")])
    fresh, unchanged = [], set()
    known = {graph.meta.get("content"): graph.name for graph in changes.kept}
    for facts, content in zip(loaded, _content_digests(loaded), strict=True):
        if content in known:
            unchanged.add(content)
            changes.outcomes.append((facts, f"already loaded, as {known[content]}"))
        else:
            known[content] = facts.path.name
            fresh.append((facts, content))
    for facts, content in list(fresh):
        if detail := _detail_of(facts, [other for other, _ in fresh], changes.kept, snapshot):
            fresh.remove((facts, content))
            changes.outcomes.append((facts, f"already loaded, by sector, as {detail}"))
    for facts, _ in fresh:
        old = [
            graph
            for graph in changes.kept
            if graph.meta.get("content") not in unchanged and _replaces(facts, graph, snapshot)
        ]
        changes.removed += old
        changes.kept = [graph for graph in changes.kept if graph not in old]
        outcome = f"replaces {some([graph.name for graph in old])}" if old else "loaded"
        changes.outcomes.append((facts, outcome))
    for facts, content in fresh:
        graph = _as_graph(facts, content, {g.name for g in changes.after})
        subjects = set(graph.meta["subjects"])
        for other in changes.after:
            if not subjects.isdisjoint(other.meta.get("subjects", ())):
                theirs = (
                    b"".join(other.parts.values())
                    if isinstance(other, NewGraph)
                    else snapshot.read(other)
                )
                parts, repeated = with_their_digits(
                    graph.parts, theirs, f"{graph.name} and {other.name}"
                )
                graph = replace(graph, parts=parts)
                if repeated:
                    facts.notes.append(f"It repeats figures of {other.name}; they count once.")
        changes.added.append(graph)
    return changes


def _detail_of(
    facts: Facts, fresh: list[Facts], kept: list[StoredGraph], snapshot: Snapshot
) -> str | None:
    """The file that has by sector what this one only adds up."""
    if ALL_SECTORS not in facts.scope:
        return None
    ours, subjects = facts.ntriples(), set(map(_short_digest, facts.subjects))
    for other in fresh:
        if facts.subjects <= other.subjects and is_summary(ours, other.ntriples()):
            return other.path.name
    for graph in kept:
        covers = subjects.issubset(graph.meta.get("subjects", ()))
        if covers and not _is_earlier_copy(facts, graph) and is_summary(ours, snapshot.read(graph)):
            return graph.name
    return None


def _short_digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()


def _content_digests(loaded: list[Facts]) -> Iterator[str]:
    """A checksum of what each file states, whatever its name."""
    tasks = [
        (facts.path, facts.role, [facts.parts[name].packed() for name in sorted(facts.parts)])
        for facts in loaded
    ]
    return spread(_content_digest, tasks)


def _content_digest(task: tuple[Path, Role, list[Packed]]) -> str:
    (path, role, texts), digest = task, hashlib.sha256()
    # A linked column's indicator is named after its file, and its observations after that.
    indicator = mint("indicator", path.stem)
    for ntriples in (block for text in texts for block in text.blocks(1 << 19)):
        # Relative IRIs in RDF resolve against the file's name.
        ntriples = ntriples.replace(mint("file", path.name).encode(), b"")
        if role == "linked":
            for prefix in (f"{indicator}/", f"/{dimension(indicator)}:"):
                ntriples = ntriples.replace(prefix.encode(), b"/")
        digest.update(ntriples.replace(f'"{path.name}"'.encode(errors="replace"), b""))
    return digest.hexdigest()


def _is_earlier_copy(facts: Facts, old: StoredGraph) -> bool:
    if old.meta.get("path") == _short_digest(str(facts.path.resolve())):
        return True
    if old.name != facts.path.name:
        return False
    theirs, ours = set(old.meta.get("subjects", ())), set(map(_short_digest, facts.subjects))
    return bool(theirs & ours) or not (theirs or ours)


def _replaces(facts: Facts, old: StoredGraph, snapshot: Snapshot) -> bool:
    """Under another name, a file must cover all that the old one does: a part replaces nothing."""
    if old.role != facts.role:
        return False
    if _is_earlier_copy(facts, old):
        return True
    theirs = set(old.meta.get("subjects", ()))
    if not (
        0 < len(theirs) <= len(facts.subjects) and theirs <= set(map(_short_digest, facts.subjects))
    ):
        return False
    lacking = set(old.meta.get("scope", ())) - set(map(_short_digest, facts.scope))
    return not lacking or (
        _short_digest(ALL_SECTORS) in lacking and is_summary(snapshot.read(old), facts.ntriples())
    )


def _as_graph(facts: Facts, content: str, taken: set[str]) -> NewGraph:
    name, copy = facts.path.name, 1
    while name in taken:
        copy += 1
        name = f"{facts.path.name} ({copy})"
    iri = mint("source", name)
    checksum = file_digest(facts.path)
    # A file of polygons or practices alone keeps to its part, so that it makes no estimate stale.
    filled = [part for part, triples in facts.parts.items() if len(triples)]
    shared = facts.parts[filled[0] if filled and set(filled) <= {*BESIDE_ESTIMATES} else "network"]
    shared.text(state_source(shared, facts.path), "est:sha256", checksum)
    parts = {
        part: triples.packed().replace(f"<{THIS_FILE}", f"<{iri}")
        for part, triples in facts.parts.items()
        if len(triples)
    }
    meta = {
        "content": content,
        "sha256": checksum,
        "path": _short_digest(str(facts.path.resolve())),
        "subjects": sorted(map(_short_digest, facts.subjects)),
        "scope": sorted(map(_short_digest, facts.scope)),
        "recognised": facts.recognised,
        "vintages": facts.vintages,
    }
    return NewGraph(iri, facts.role, name, PackedParts(parts), meta)
