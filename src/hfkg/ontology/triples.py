"""Write N-Triples a column at a time, in Arrow's arrays, with no Python object for each triple.

The columns wait until there are enough of them, and are then turned into compressed lines by tasks.
"""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hfkg.executors import spread, start_beside
from hfkg.ontology.lines import text_array
from hfkg.ontology.names import term
from hfkg.ontology.statements import (
    AT_ONCE,
    Column,
    Statement,
    in_tasks,
    without_repeats,
    write_statements,
)
from hfkg.packed import Packed

_MOST_WAITING = 10 * AT_ONCE


def _is_single(values: Any) -> bool:
    return values is None or isinstance(values, str | int | float | np.generic)


def _listed(values: Any) -> Any:
    if _is_single(values):
        return [values]
    return values if hasattr(values, "dtype") or isinstance(values, list) else list(values)


def _texts(values: Any) -> pa.Array:
    return text_array(_listed(values))


def _numbers(values: Any, kind: pa.DataType) -> pa.Array:
    """A copy, with null for None and NaN."""
    return pa.array(np.array(_listed(values), dtype=float), from_pandas=True).cast(kind, safe=False)


def _written(statements: list[Statement]) -> list[Column]:
    return [own for some in spread(write_statements, in_tasks(statements)) for own in some]


class Triples:
    """A growing set of triples.

    Each method takes one subject IRI or a column of them, a prefixed predicate, and one object or
    a column. An object that is None, NaN or empty text states nothing.
    """

    def __init__(self) -> None:
        self._columns: list[Column] = []
        self._waiting: list[Statement] = []
        self._waiting_lines = 0
        self._writing: Future[list[Column]] | None = None
        self._predicates: set[str] = set()
        self._unchecked: set[str] = set()
        self._checked_subjects: tuple[Any, bool] = None, False

    def __len__(self) -> int:
        self._write_waiting()
        return sum(column.size for column in self._columns)

    def packed(self) -> Packed:
        """The triples in the order of their writing, each once."""
        self._write_waiting()
        self._drop_repeats()
        return Packed(b"".join(column.frame for column in self._columns), len(self))

    def ntriples(self) -> bytes:
        """The same as text."""
        return self.packed().text()

    def of(self, *predicates: str) -> Packed:
        """Lines that include all those of some prefixed predicates, for a search of the text."""
        self._write_waiting()
        wanted = {"", *map(term, predicates)}
        return Packed(b"".join(own.frame for own in self._columns if own.predicate in wanted))

    def include(self, other: "Triples") -> None:
        """Add another's triples after these."""
        self._write_waiting()
        other._write_waiting()
        self._unchecked |= other._unchecked | (self._predicates & other._predicates)
        self._predicates |= other._predicates
        self._columns += other._columns

    def extend(self, triples: Iterable[object]) -> None:
        """Add triples whose text is N-Triples without the closing full stop."""
        self._write_waiting()
        if lines := [f"{triple} .\n" for triple in triples]:
            self._columns.append(Column.of("", text_array(lines)))
            self._unchecked.add("")
            self._predicates.add("")

    def a(self, subjects: Any, kind: str) -> None:
        """State the class, given as a prefixed name."""
        self.link(subjects, "rdf:type", term(kind))

    def link(self, subjects: Any, predicate: str, iris: Any) -> None:
        """State IRIs."""
        self._state(subjects, term(predicate), _texts(iris), _is_single(iris), None)

    def text(self, subjects: Any, predicate: str, texts: Any) -> None:
        """State plain strings."""
        self._state(subjects, term(predicate), _texts(texts), _is_single(texts), "")

    def number(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State doubles, with every digit."""
        self.number_by_iri(subjects, term(predicate), numbers)

    def number_by_iri(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State doubles under a predicate that is a full IRI."""
        doubles = _numbers(numbers, pa.float64())
        self._state(subjects, predicate, doubles, _is_single(numbers), "xsd:double")

    def integer(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State whole numbers."""
        whole = _numbers(numbers, pa.int64())
        self._state(subjects, term(predicate), whole, _is_single(numbers), "xsd:integer")

    def flag(self, subjects: Any, predicate: str, flags: Any) -> None:
        """State booleans."""
        truths = _numbers(flags, pa.bool_())
        self._state(subjects, term(predicate), truths, _is_single(flags), "xsd:boolean")

    def typed(self, subjects: Any, predicate: str, texts: Any, datatype: str) -> None:
        """State literals of a prefixed datatype, such as `geo:wktLiteral`."""
        self._state(subjects, term(predicate), _texts(texts), _is_single(texts), datatype)

    def _write_waiting(self) -> None:
        if waiting := self._take_waiting():
            self._columns += _written(waiting)

    def _take_waiting(self) -> list[Statement]:
        if self._writing:
            self._columns += self._writing.result()
        waiting, self._waiting, self._waiting_lines, self._writing = self._waiting, [], 0, None
        return waiting

    def _state(
        self, subjects: Any, predicate: str, objects: pa.Array, single: bool, datatype: str | None
    ) -> None:
        if objects.null_count == len(objects):
            return
        named = _texts(subjects)
        count = len(objects if isinstance(subjects, str) else named)
        if not single and len(objects) != count:
            raise ValueError(f"There are {count} subjects and {len(objects)} objects.")
        self._note_repeats(subjects, named, predicate)
        self._predicates.add(predicate)
        self._waiting.append(Statement(named, predicate, objects, datatype, count))
        self._waiting_lines += count
        if self._waiting_lines > _MOST_WAITING:
            self._writing = start_beside(partial(_written, self._take_waiting()))

    def _note_repeats(self, subjects: Any, named: pa.Array, predicate: str) -> None:
        """A long table's first use of a predicate repeats nothing, if no subject stands twice."""
        # Only an index cannot change, and it has the method `is_`.
        if len(named) >= AT_ONCE and hasattr(subjects, "is_") and predicate not in self._predicates:
            if self._checked_subjects[0] is not subjects:
                self._checked_subjects = subjects, len(pc.unique(named)) == len(named)
            if self._checked_subjects[1]:
                return
        self._unchecked.add(predicate)

    def _drop_repeats(self) -> None:
        """One predicate at a time, which takes less memory."""
        is_mixed, groups = "" in self._predicates, defaultdict(list)
        for position, column in enumerate(self._columns if self._unchecked else ()):
            if is_mixed or column.predicate in self._unchecked:
                groups["" if is_mixed else column.predicate].append(position)
        tasks = [[self._columns[at] for at in positions] for positions in groups.values()]
        run = spread if len(self) > AT_ONCE else map
        for positions, columns in zip(groups.values(), run(without_repeats, tasks), strict=True):
            for at, column in zip(positions, columns, strict=True):
                self._columns[at] = column
        self._unchecked.clear()
        self._checked_subjects = None, False


class DistinctTriples(Triples):
    """For a writer that states nothing twice, which spares the search for repeats."""

    def _note_repeats(self, subjects: Any, named: pa.Array, predicate: str) -> None:
        pass
