"""The tasks that turn columns of subjects and objects into compressed lines of N-Triples."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hfkg.ontology.lines import join_lines, split_lines
from hfkg.ontology.names import term
from hfkg.packed import Packed, frame

AT_ONCE = 50_000
"""Lines in one task."""
_TEXT = pa.large_string()
_ESCAPES = (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("\r", "\\r"))
_INFINITIES = {"inf": "INF", "-inf": "-INF"}


class Statement(NamedTuple):
    """Lines of one predicate. A single subject or object stands in each of them.

    The objects are IRIs if `datatype` is None, and plain strings if it is blank.
    """

    subjects: pa.Array
    predicate: str
    objects: pa.Array
    datatype: str | None
    size: int

    def __reduce__(self) -> tuple[Any, ...]:
        """A slice would take its whole array along to a worker."""
        subjects, objects = (pa.concat_arrays([own]) for own in (self.subjects, self.objects))
        return Statement, (subjects, self.predicate, objects, self.datatype, self.size)


class Column(NamedTuple):
    """Compressed lines of one predicate, or of any if that is blank."""

    predicate: str
    frame: bytes
    size: int

    @classmethod
    def of(cls, predicate: str, lines: pa.Array) -> "Column":
        """Compress some lines."""
        return cls(predicate, frame(join_lines(lines)), len(lines))


def in_tasks(statements: Iterable[Statement]) -> list[list[Statement]]:
    """Long statements are cut, and short ones go together."""
    tasks: list[list[Statement]] = []
    filled = AT_ONCE
    for whole in statements:
        for first in range(0, whole.size, AT_ONCE):
            subjects, objects = (
                own.slice(first, AT_ONCE) if len(own) > 1 else own
                for own in (whole.subjects, whole.objects)
            )
            if filled >= AT_ONCE:
                tasks.append([])
                filled = 0
            filled += (size := min(AT_ONCE, whole.size - first))
            tasks[-1].append(whole._replace(subjects=subjects, objects=objects, size=size))
    return tasks


def write_statements(statements: list[Statement]) -> list[Column]:
    """The columns of those that state anything."""
    written = ((statement.predicate, _lines(statement)) for statement in statements)
    return [Column.of(predicate, lines) for predicate, lines in written if len(lines)]


def _lines(statement: Statement) -> pa.Array:
    subjects, predicate, objects, datatype, size = statement
    if pa.types.is_floating(objects.type):
        objects = _doubles(objects)
    elif pa.types.is_primitive(objects.type):
        objects = objects.cast(_TEXT)
    else:
        objects = _filled(objects)
        for mark, escape in _ESCAPES if datatype is not None else ():
            objects = pc.replace_substring(objects, mark, escape)
    if objects.null_count == len(objects):
        return objects[:0]
    opening, closing = "<>" if datatype is None else '""'
    closing += f"^^<{term(datatype)}>" if datatype else ""
    subject = _filled(subjects) if len(subjects) == size else _filled(subjects)[0]
    start, middle, end, nothing = (
        pa.scalar(text, _TEXT) for text in ("<", f"> <{predicate}> {opening}", f"{closing} .\n", "")
    )
    rest = [middle, objects, end]
    if len(objects) < size:
        rest = [pc.binary_join_element_wise(*rest, nothing)[0]]
    return pc.binary_join_element_wise(start, subject, *rest, nothing).drop_null()


def _filled(texts: pa.Array) -> pa.Array:
    """Null in the place of empty text."""
    texts = texts.dictionary_decode() if pa.types.is_dictionary(texts.type) else texts
    empty = pc.equal(pc.binary_length(texts), 0)
    return pc.if_else(empty, None, texts) if empty.true_count else texts


def _doubles(values: pa.Array) -> pa.Array:
    """As Python writes them, on which the checksums of stored files rest."""
    numbers = values.to_numpy(zero_copy_only=False)
    sizes = np.abs(numbers)
    unlike = (sizes < 1e-4) | (sizes >= 1e9) | (sizes == np.floor(sizes))
    bits, codes = np.unique(numbers[unlike].view(np.int64), return_inverse=True)
    own = [_INFINITIES.get(text, text) for text in map(repr, bits.view(float).tolist())]
    spelt = pa.array(own, _TEXT).take(codes)
    return pc.replace_with_mask(values.cast(_TEXT), pa.array(unlike), spelt)


def without_repeats(columns: list[Column]) -> list[Column]:
    """The same columns, with each line only where it stands first."""
    texts = [split_lines(Packed(column.frame).text()) for column in columns]
    coded = pa.chunked_array(texts).dictionary_encode().chunks
    # Codes are given out in order, so a line is new if its code is the highest so far.
    codes = np.concatenate([[-1], *(chunk.indices.to_numpy() for chunk in coded)])
    is_new = np.diff(np.maximum.accumulate(codes)) > 0
    masks = np.split(is_new, np.cumsum(list(map(len, texts)))[:-1])
    return [
        column if mask.all() else Column.of(column.predicate, lines.filter(mask))
        for column, lines, mask in zip(columns, texts, masks, strict=True)
    ]
