"""States of a store on a server. A commit is the one triple that records a new state."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial

from hfkg.errors import StoreError
from hfkg.store import manifest
from hfkg.store.base import NewGraph, Notes, Snapshot, StoredGraph, View, Writer
from hfkg.store.manifest import Piece
from hfkg.store.parts import PartSnapshot
from hfkg.store.server.catalogue import Catalogue, Entry
from hfkg.store.server.connection import Connection
from hfkg.store.server.lease import lease
from hfkg.store.server.view import ServerView
from hfkg.store.server.virtuoso import connect

# How long a replaced state stays, for the readers that still hold it.
GRACE_SECONDS = 3600


class ServerStore:
    """Named graphs on a SPARQL server, under names that start with `prefix`."""

    def __init__(self, url: str, prefix: str = "urn:hfkg:store:") -> None:
        self._connection = Connection(url)
        self._prefix = prefix

    def __str__(self) -> str:
        return self._connection.url

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(connect(self._connection), self._prefix)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The present state. A store that does not exist yet is empty."""
        yield _ServerSnapshot(self._catalogue)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """Wait for the writer's lock."""
        with lease(self._catalogue) as claim:
            yield _ServerWriter(self._catalogue, claim)


@dataclass(frozen=True, order=True)
class _State:
    revision: int
    made: int
    manifest: str


class _ServerSnapshot(PartSnapshot):
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._url = catalogue.endpoint.connection.url
        states = self._states()
        self._whole = catalogue.whole()
        self._revision = states[-1].revision if states else 0
        self.graphs = self._graphs_of(states[-1]) if states else []

    def view(self, graphs: Iterable[StoredGraph], parts: Collection[str] | None = None) -> View:
        graphs = list(graphs)
        in_memory = partial(super().view, graphs, parts)
        chosen = [part for graph in graphs for part in manifest.chosen_parts(graph, parts)]
        return ServerView(self._catalogue, chosen, in_memory) if chosen else in_memory()

    def ask_ahead(
        self, graphs: Sequence[StoredGraph], parts: Collection[str], queries: Sequence[str]
    ) -> View:
        """Two threads would each merge the parts."""
        return self.view(graphs, parts)

    def _fetch(self, piece: Piece) -> bytes:
        return self._catalogue.read_copy(self._whole.get(f"copy:{piece.digest}"), piece)

    def _states(self) -> list[_State]:
        return sorted(
            _State(int(subject.rpartition("/")[2]), int(made), digest)
            for subject, text in self._catalogue.facts("state")
            for made, digest in [text.split()]
        )

    def _graphs_of(self, state: _State) -> list[StoredGraph]:
        copy = self._whole.get(f"copy:{state.manifest}")
        content = self._catalogue.read_copy(copy, None)
        return manifest.decode(content, f"The store on {self._url}", self._fetch)


class _ServerWriter(_ServerSnapshot):
    def __init__(self, catalogue: Catalogue, claim: str) -> None:
        super().__init__(catalogue)
        self._claim = claim

    def commit(
        self, add: Sequence[NewGraph], remove: Collection[str] = (), notes: Notes | None = None
    ) -> None:
        entries, contents = manifest.describe(add)
        graphs = manifest.changed(self.graphs, entries, remove, notes or {})
        content = manifest.encode(graphs)
        self._whole = self._catalogue.whole()
        for piece, packed in contents:
            text = packed.text()
            if piece.is_part:
                self._save_part(text)
            self._save_copy(text)
        self._save_copy(content)
        now = self._catalogue.endpoint.connection.now()
        state = _State(self._revision + 1, now, manifest.digest(content))
        subject = self._subject(state)
        self._catalogue.record(
            subject, "state", f"{state.made} {state.manifest}", given=self._claim, unless=subject
        )
        states = self._states()
        if state not in states:
            raise StoreError(
                f"This command lost its lock on {self._url} to another writer, and changed "
                "nothing. Run it again."
            )
        self.graphs, self._revision = graphs, state.revision
        # The commit stands. What cannot be deleted now is deleted by a later one.
        with suppress(StoreError):
            self._clean_up(states)

    def _subject(self, state: _State) -> str:
        return f"{self._catalogue.prefix}state/{state.revision}"

    def _save_part(self, ntriples: bytes) -> None:
        key = f"part:{manifest.digest(ntriples)}"
        if not self._catalogue.is_intact(self._whole.get(key)):
            put = self._catalogue.endpoint.put
            self._replace(self._catalogue.make(key, lambda iri: put(iri, ntriples)))

    def _save_copy(self, content: bytes) -> None:
        if not self._catalogue.is_intact(self._whole.get(f"copy:{manifest.digest(content)}")):
            self._replace(self._catalogue.save_copy(content))

    def _replace(self, entry: Entry) -> None:
        if damaged := self._whole.get(entry.key):
            self._catalogue.discard(damaged)
        self._whole[entry.key] = entry

    def _clean_up(self, states: list[_State]) -> None:
        horizon = self._catalogue.endpoint.connection.now() - GRACE_SECONDS
        # A recent graph may be a reader's, or that of a writer who took over the lock.
        unused = [entry for entry in self._catalogue.entries() if entry.made < horizon]
        for state, successor in reversed(list(zip(states, [*states[1:], None], strict=True))):
            if successor and successor.made < horizon:
                self._catalogue.forget(self._subject(state), "state")
            elif unused:
                needed = {
                    state.manifest,
                    *(p.digest for p in manifest.pieces(self._graphs_of(state))),
                }
                unused = [
                    entry
                    for entry in unused
                    if entry.triples is None or entry.key.partition(":")[2] not in needed
                ]
        for entry in unused:
            self._catalogue.discard(entry)
