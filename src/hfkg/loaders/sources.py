"""Turn facts into graphs, and decide which stored graphs they repeat or replace."""

import hashlib
import re
from dataclasses import dataclass, field

from hfkg.errors import InputError, some
from hfkg.loaders.facts import Facts
from hfkg.loaders.files import file_digest
from hfkg.loaders.statements import THIS_FILE, state_source
from hfkg.ontology.names import local_name, mint
from hfkg.store.base import NewGraph, Snapshot, StoredGraph

_NUMBER = re.compile(rb'^<([^>]*)> (<[^>]*>) "([^"]*)"\^\^<[^>]*#double> \.$', re.MULTILINE)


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
    for facts in loaded:
        content = _content_digest(facts)
        if content in known:
            unchanged.add(content)
            changes.outcomes.append((facts, f"already loaded, as {known[content]}"))
        else:
            known[content] = facts.path.name
            fresh.append((facts, content))
    for facts, _ in fresh:
        old = [
            graph
            for graph in changes.kept
            if graph.meta.get("content") not in unchanged and _replaces(facts, graph)
        ]
        changes.removed += old
        changes.kept = [graph for graph in changes.kept if graph not in old]
        outcome = f"replaces {some([graph.name for graph in old])}" if old else "loaded"
        changes.outcomes.append((facts, outcome))
    for facts, content in fresh:
        graph = _as_graph(facts, content, {g.name for g in changes.after})
        for other in changes.after:
            if set(graph.meta["subjects"]).intersection(other.meta.get("subjects", ())):
                theirs = _joined(other) if isinstance(other, NewGraph) else snapshot.read(other)
                _require_agreement(graph, other.name, theirs)
                facts.notes.append(f"It repeats figures of {other.name}; they count once.")
        changes.added.append(graph)
    return changes


def _short(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()


def _content_digest(facts: Facts) -> str:
    """A checksum of what the file states, whatever its name."""
    digest = hashlib.sha256()
    for name in sorted(facts.parts):
        ntriples = facts.parts[name].ntriples()
        digest.update(ntriples.replace(f'"{facts.path.name}"'.encode(errors="replace"), b""))
    return digest.hexdigest()


def _replaces(facts: Facts, old: StoredGraph) -> bool:
    if old.role != facts.role:
        return False
    if old.meta.get("path") == _short(str(facts.path.resolve())):
        return True
    theirs, ours = set(old.meta.get("subjects", ())), set(map(_short, facts.subjects))
    if old.name == facts.path.name and (theirs & ours or not (theirs or ours)):
        return True
    return bool(theirs) and theirs <= ours


def _as_graph(facts: Facts, content: str, taken: set[str]) -> NewGraph:
    name, copy = facts.path.name, 1
    while name in taken:
        copy += 1
        name = f"{facts.path.name} ({copy})"
    iri = mint("source", name)
    checksum = file_digest(facts.path)
    # A file of polygons alone keeps to that part, so that loading it makes no run stale.
    only_geometry = [part for part, triples in facts.parts.items() if len(triples)] == ["geometry"]
    shared = facts.parts["geometry" if only_geometry else "network"]
    shared.text(state_source(shared, facts.path), "est:sha256", checksum)
    parts = {
        part: triples.ntriples().replace(f"<{THIS_FILE}".encode(), f"<{iri}".encode())
        for part, triples in facts.parts.items()
        if len(triples)
    }
    meta = {
        "content": content,
        "sha256": checksum,
        "path": _short(str(facts.path.resolve())),
        "subjects": sorted(map(_short, facts.subjects)),
        "recognised": facts.recognised,
        "vintages": facts.vintages,
    }
    return NewGraph(iri, facts.role, name, parts, meta)


def _joined(graph: NewGraph) -> bytes:
    return b"".join(graph.parts.values())


def _require_agreement(graph: NewGraph, other: str, theirs: bytes) -> None:
    stated = {(thing, name): float(value) for thing, name, value in _NUMBER.findall(theirs)}
    for thing, name, value in _NUMBER.findall(_joined(graph)):
        earlier = stated.get((thing, name), float(value))
        if earlier != float(value):
            raise InputError(
                f"{graph.name} and {other} both state {local_name(thing.decode())}, as "
                f"{float(value)!r} and as {earlier!r}. Load only one of them; "
                "'hfkg remove NAME' takes a loaded file out."
            )
