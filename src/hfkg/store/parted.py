"""Queries on a large graph, answered one sub-basin at a time to keep it out of memory."""

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache, partial

import pyarrow as pa

from hfkg.executors import spread
from hfkg.packed import Packed
from hfkg.store.answers import pack_table, table_of_csv, unpack_table
from hfkg.store.base import Answer
from hfkg.store.cutting import Subbasin, cut
from hfkg.store.memory import MemoryView
from hfkg.store.terms import topic


def _answer(queries: Sequence[str], text: Packed) -> list[bytes]:
    view = MemoryView.of([text])
    answers = map(view.csv, queries)
    return [(_packed_short if len(own) < _SHORT else _packed)(own) for own in answers]


def _packed(answer: bytes) -> bytes:
    return pack_table(table_of_csv(answer))


# Most queries have the same short answer in every sub-basin.
_SHORT, _packed_short = 20_000, lru_cache(256)(_packed)


class PartedView:
    """A view that answers some queries by joining the rows that each sub-basin gives.

    That is right for a query whose every row comes from one river segment, the things that go with
    it and the shared ones, and which neither counts nor limits its rows. Rows may repeat. Those of
    `later` are answered if they are asked. Any other query opens the whole graph.
    """

    def __init__(
        self, texts: Sequence[Packed], later: Collection[str] = (), *, with_neighbours: bool = False
    ) -> None:
        self.subbasins: list[Subbasin] = cut(texts, with_neighbours=with_neighbours)
        self._texts, self._later = texts, later
        self._answers: dict[str, tuple[bytes, ...]] = {}

    def gather(self, queries: Sequence[str], unread: Collection[str] = ()) -> None:
        """Answer some queries now. The predicates and classes that are `unread` need no index."""
        texts = [subbasin.text(set(map(topic, unread))) for subbasin in self.subbasins]
        answers = list(spread(partial(_answer, queries), texts, "querying sub-basins"))
        self._answers |= zip(queries, zip(*answers, strict=True), strict=True)

    @cached_property
    def _whole(self) -> MemoryView:
        return MemoryView.of(self._texts)

    def ask(self, query: str) -> Answer:
        """Run any query."""
        return self._whole.ask(query)

    def table(self, query: str) -> pa.Table:
        """Run a SELECT query."""
        if query in self._later and query not in self._answers:
            self.gather([query])
        if query not in self._answers:
            return self._whole.table(query)
        # Most sub-basins give the same answer to a query about what they share.
        return pa.concat_tables(map(unpack_table, dict.fromkeys(self._answers[query])))
