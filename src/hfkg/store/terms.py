"""The terms of a block of N-Triples, as hashes. It takes no parser, and no object for a line."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hfkg.ontology.lines import lines_at
from hfkg.ontology.names import term

Hashes = NDArray[np.uint64]
Indices = NDArray[np.intp]
Rows = NDArray[np.bool_] | slice

TYPE = f"<{term('rdf:type')}>"
_MIXER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
_ALL = slice(None)


def topic(name: str) -> str:
    """The topic of the lines of a prefixed predicate, or of those that state a class."""
    return f"{TYPE} <{term(name)}>" if name.partition(":")[2][0].isupper() else f"<{term(name)}>"


class Terms:
    """The lines of a block. A line's topic is its predicate, and its class if it states one.

    Attributes:
        topics, topic_of: The topics that occur, and that of each line.
    """

    def __init__(self, block: bytes) -> None:
        self._block = block = block + b"\n" * (not block.endswith(b"\n"))
        # Eight bytes from each position on.
        text, letters = block.ljust(8), np.frombuffer(block, np.uint8)
        self._words: Hashes = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
        gaps = np.flatnonzero(letters <= ord(" "))
        feeds = np.flatnonzero(letters[gaps] == ord("\n"))
        edges = np.r_[0, gaps[feeds] + 1]
        self.lines, self._starts, self._ends = lines_at(block, edges), edges[:-1], edges[1:]
        self._after_subjects = gaps[np.r_[0, feeds[:-1] + 1]] + 1
        self.topics: list[str] = []
        self.topic_of = np.zeros(len(self.lines), np.intp)
        self._find_topics()

    def _find_topics(self) -> None:
        """Lines come in long runs of one topic, so few comparisons are in vain."""
        left = np.arange(len(self.lines))
        while len(left):
            words = self._block[self._after_subjects[left[0]] : self._ends[left[0]]].split(b" ", 2)
            found = b" ".join(words[: 1 + (words[0] == TYPE.encode())])
            wanted, same = found + b" ", left
            for offset in sorted({*range(0, len(wanted) - 7, 8), max(len(wanted) - 8, 0)})[::-1]:
                word = np.frombuffer(wanted[offset : offset + 8].ljust(8), "<u8")
                same = same[self._word_at(self._after_subjects[same] + offset) == word]
            self.topics.append(found.decode())
            self.topic_of[same] = self.topic_of[left[0]] = len(self.topics)
            left = left[self.topic_of[left] == 0]
        self.topic_of -= 1

    def _word_at(self, positions: Indices) -> Hashes:
        return self._words[np.minimum(positions, len(self._words) - 1)]

    def states(self, names: Collection[str]) -> NDArray[np.bool_]:
        """Which lines have one of these prefixed predicates."""
        wanted = {f"<{term(name)}>" for name in names}
        return np.array([own.partition(" ")[0] in wanted for own in self.topics])[self.topic_of]

    def subjects(self, rows: Rows = _ALL) -> Hashes:
        """The hash of each line's subject."""
        return self._hashes(self._starts[rows], self._after_subjects[rows] - 1)

    def objects(self, rows: Rows) -> Hashes:
        """The hash of each line's object."""
        return self._hashes(self._object_starts[rows], self._ends[rows] - len(" .\n"))

    @cached_property
    def links(self) -> NDArray[np.bool_]:
        """Which lines have an object that is neither a literal nor their class."""
        is_literal = np.frombuffer(self._block, np.uint8)[self._object_starts] == ord('"')
        return np.asarray(~is_literal & ~self.states(["rdf:type"]))

    @cached_property
    def _object_starts(self) -> Indices:
        lengths = np.array([len(own.encode().partition(b" ")[0]) + 1 for own in self.topics])
        return np.asarray(np.minimum(self._after_subjects + lengths[self.topic_of], self._ends - 1))

    def _hashes(self, start: Indices, end: Indices) -> Hashes:
        lengths = end - start
        hashes, last = lengths.astype(np.uint64), np.maximum(end - 8, 0)
        shortest = int(lengths.min(initial=1 << 30))
        for offset in range(0, int(lengths.max(initial=0)), 8):
            rows = _ALL if offset < shortest else np.flatnonzero(lengths > offset)
            mixed = self._words[np.minimum(start[rows] + offset, last[rows])]
            if shortest < 8:
                mixed = np.where(lengths[rows] < 8, np.uint64(0), mixed)
            mixed ^= hashes[rows]
            mixed *= _MIXER
            mixed ^= mixed >> _HALF
            hashes[rows] = mixed
        return hashes
