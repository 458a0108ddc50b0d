"""Write N-Triples a column at a time, which is far quicker than a term object per value."""

from collections.abc import Iterable
from itertools import repeat
from math import isinf
from typing import Any

from hfkg.ontology.names import term

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
_DOUBLE = term("xsd:double")


def _each(values: Any) -> Iterable[Any]:
    if values is None or isinstance(values, str | int | float):
        return repeat(values)
    column: Iterable[Any] = values.tolist() if hasattr(values, "tolist") else values
    return column


def _double(value: float) -> str:
    return ("INF" if value > 0 else "-INF") if isinf(value) else repr(float(value))


class Triples:
    """A growing set of triples.

    Each method takes one subject IRI or a column of them, a prefixed predicate, and one object or
    a column. An object that is None, NaN or empty text states nothing.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._written = 0, b""

    def __len__(self) -> int:
        return len(self._lines)

    def ntriples(self) -> bytes:
        """The triples in the order of their writing, each once."""
        if self._written[0] != len(self._lines):
            self._written = len(self._lines), "".join(dict.fromkeys(self._lines)).encode()
        return self._written[1]

    def extend(self, triples: Iterable[object]) -> None:
        """Add triples whose text is N-Triples without the closing full stop."""
        self._add([f"{triple} .\n" for triple in triples])

    def a(self, subjects: Any, kind: str) -> None:
        """State the class, given as a prefixed name."""
        self.link(subjects, "rdf:type", term(kind))

    def link(self, subjects: Any, predicate: str, iris: Any) -> None:
        """State IRIs."""
        name = term(predicate)
        self._add([f"<{s}> <{name}> <{o}> .\n" for s, o in self._pairs(subjects, iris)])

    def text(self, subjects: Any, predicate: str, texts: Any) -> None:
        """State plain strings."""
        name = term(predicate)
        self._add(
            [
                f'<{s}> <{name}> "{o.translate(_ESCAPES)}" .\n'
                for s, o in self._pairs(subjects, texts)
            ]
        )

    def number(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State doubles, with every digit."""
        self.number_by_iri(subjects, term(predicate), numbers)

    def number_by_iri(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State doubles under a predicate that is a full IRI."""
        self._add(
            [
                f'<{s}> <{predicate}> "{_double(o)}"^^<{_DOUBLE}> .\n'
                for s, o in self._pairs(subjects, numbers)
            ]
        )

    def integer(self, subjects: Any, predicate: str, numbers: Any) -> None:
        """State whole numbers."""
        name, datatype = term(predicate), term("xsd:integer")
        self._add(
            [
                f'<{s}> <{name}> "{int(o)}"^^<{datatype}> .\n'
                for s, o in self._pairs(subjects, numbers)
            ]
        )

    def flag(self, subjects: Any, predicate: str, flags: Any) -> None:
        """State booleans."""
        name, datatype = term(predicate), term("xsd:boolean")
        self._add(
            [
                f'<{s}> <{name}> "{"true" if o else "false"}"^^<{datatype}> .\n'
                for s, o in self._pairs(subjects, flags)
            ]
        )

    def typed(self, subjects: Any, predicate: str, texts: Any, datatype: str) -> None:
        """State literals of a prefixed datatype, such as `geo:wktLiteral`."""
        name, kind = term(predicate), term(datatype)
        self._add(
            [
                f'<{s}> <{name}> "{o.translate(_ESCAPES)}"^^<{kind}> .\n'
                for s, o in self._pairs(subjects, texts)
            ]
        )

    def _add(self, lines: list[str]) -> None:
        self._lines += lines

    @staticmethod
    def _pairs(subjects: Any, objects: Any) -> list[tuple[str, Any]]:
        column = _each(objects)
        if isinstance(subjects, str):
            values = [objects] if isinstance(column, repeat) else column
            pairs: Iterable[tuple[str, Any]] = ((subjects, value) for value in values)
        else:
            pairs = zip(_each(subjects), column, strict=not isinstance(column, repeat))
        return [(s, o) for s, o in pairs if o is not None and o == o and o != ""]


class DistinctTriples(Triples):
    """For a writer that states nothing twice. It takes a third of the memory."""

    def __init__(self) -> None:
        self._columns: list[bytes] = []

    def __len__(self) -> int:
        return sum(column.count(b"\n") for column in self._columns)

    def ntriples(self) -> bytes:
        """The triples in the order of their writing."""
        return b"".join(self._columns)

    def _add(self, lines: list[str]) -> None:
        self._columns.append("".join(lines).encode())
