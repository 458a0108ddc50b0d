"""Cut a graph into sub-basins of bounded size, each of which can be queried by itself.

All triples about one thing stay together. A thing goes where its river segment does, if one chain
of the properties below leads there. Every other thing, such as a process, a county or a station on
two rivers, is shared by all sub-basins. The work is done on hashes of the IRIs, in compact arrays.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from hfkg.executors import spread
from hfkg.ontology.lines import join_lines
from hfkg.packed import TASK, Packed, frame
from hfkg.store.terms import TYPE, Hashes, Indices, Terms

THINGS = 15_000
"""In one sub-basin. A thing has about six triples."""

_GOES_WITH_OBJECT = (
    *("hfgt:resource", "ws:drainsTo", "ws:gauges", "ws:dischargesTo", "est:about"),
    "hfgt:buffer",
    "ws:geographyKey",  # Its object is a text, so such a thing is always shared.
)
_GOES_WITH_SUBJECT = (
    *("ws:outlet", "ws:delivery", "ws:branch", "ws:export", "ws:factors", "ws:plantLoad"),
    *("hfgt:injects", "hfgt:pulls", "geo:hasGeometry"),
)
_SHARED = -1
_LONGEST_CHAIN = 4
_LEAST_PIECE = 30_000
"""Bytes that a task should have for each sub-basin. Fewer would compress badly."""

Pieces = dict[tuple[int, str], bytes]


@dataclass(frozen=True)
class Subbasin:
    """Its own triples by topic, the shared ones, and the classes of what they name elsewhere."""

    own: dict[str, Packed]
    shared: Packed
    neighbours: Packed

    def text(self, without: Collection[str] = ()) -> Packed:
        """The shared triples, and its own but for some topics."""
        own = (text.frames for name, text in self.own.items() if name not in without)
        return Packed(b"".join([self.shared.frames, *own]))


class _Homes:
    """The things that may belong to one sub-basin, and its number. A last entry is for all else."""

    def __init__(self, things: Hashes, numbers: Indices) -> None:
        self._things, self.numbers = pd.Index(things), numbers
        self.find(things[:1])  # This builds the index's table, which the threads then share.

    def __reduce__(self) -> tuple[Any, ...]:
        return _Homes, (self._things.to_numpy(), self.numbers)

    def find(self, things: Hashes) -> Indices:
        return np.asarray(self._things.get_indexer(things))

    def hashes(self, positions: Indices) -> Hashes:
        return np.asarray(self._things[positions])


def _structure(text: Packed) -> tuple[Hashes, Hashes, Hashes]:
    """Each thing with what it goes with, the river segments, and the links between those."""
    ties, outlets, links = ([np.zeros((0, 2), np.uint64)] for _ in range(3))
    for terms in map(Terms, text.blocks()):
        for found, names, order in (
            (ties, _GOES_WITH_OBJECT, 1),
            (ties, _GOES_WITH_SUBJECT, -1),
            (outlets, ["ws:outlet"], 1),
            (links, ["ws:flowsTo"], 1),
        ):
            if (rows := terms.states(names)).any():
                found.append(np.c_[terms.subjects(rows), terms.objects(rows)][:, ::order])
    return np.concatenate(ties), np.concatenate(outlets)[:, 0], np.concatenate(links)


def _homes(texts: Sequence[Packed]) -> _Homes:
    shares = [share for text in texts for share in text.shares()] or [Packed()]
    found = list(spread(_structure, shares, "following the rivers"))
    ties, outlets, links = (np.concatenate(own) for own in zip(*found, strict=True))
    del found
    codes, things = pd.factorize(np.concatenate([outlets, ties[:, 0]]))
    count, tied = int(codes[: len(outlets)].max(initial=-1)) + 1, codes[len(outlets) :]
    homes = _Homes(things, np.zeros(0, np.intp))
    river, targets = np.r_[np.arange(len(things)), _SHARED], homes.find(ties[:, 1])
    river[tied] = targets
    river[tied[river[tied] != targets]] = _SHARED
    for _ in range(_LONGEST_CHAIN):
        river = river[river]
    river[river >= count] = _SHARED
    ends = homes.find(links.ravel()).reshape(-1, 2)
    ends = ends[((ends >= 0) & (ends < count)).all(axis=1)]
    below = np.full(count, _SHARED)
    below[ends[:, 0]] = ends[:, 1]
    weights = np.bincount(river[river >= 0], minlength=count)
    # Each sub-basin has a copy of what is shared, which should not be most of it.
    size = max(THINGS, int((river < 0).sum()))
    homes.numbers = np.r_[_upstream_walk(below, weights) // size, _SHARED].astype(np.int32)[river]
    return homes


def _upstream_walk(below: Indices, weights: Indices) -> Indices:
    """The weight that comes before each river, on a walk that ends each tributary in turn."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order

    sea = len(below)
    parents = np.where(below < 0, sea, below)
    tree = sparse.csr_array((np.ones(sea), (parents, np.arange(sea))), shape=(sea + 1, sea + 1))
    order = breadth_first_order(tree, sea, return_predecessors=False)[1:].tolist()
    down, own = parents.tolist(), [*weights.tolist(), 0]
    whole, before, free = own.copy(), [0] * sea, [0] * (sea + 1)
    for river in reversed(order):
        whole[down[river]] += whole[river]
    for river in order:
        before[river] = free[down[river]]
        free[down[river]] += whole[river]
        free[river] = before[river] + own[river]
    return np.array(before, dtype=np.intp)


def _deal(homes: _Homes, size: int, with_neighbours: bool, text: Packed) -> tuple[Pieces, Indices]:
    """A frame for each sub-basin and topic, and each thing with another sub-basin that names it."""
    pieces: defaultdict[tuple[int, str], bytes] = defaultdict(bytes)
    crossings = [np.zeros((0, 2), np.intp)]
    for terms in map(Terms, text.blocks(size)):
        own, count = homes.numbers[homes.find(terms.subjects())], len(terms.topics)
        keys = (own + 1) * count + terms.topic_of
        order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
        lines, keys = terms.lines.take(order), keys[order]
        edges = np.flatnonzero(np.diff(keys, prepend=-1, append=-1)).tolist()
        for start, end in pairwise(edges):
            number, topic = divmod(int(keys[start]), count)
            pieces[number - 1, terms.topics[topic]] += frame(join_lines(lines[start:end]))
        if with_neighbours:
            named, by = homes.find(terms.objects(terms.links)), own[terms.links]
            theirs = homes.numbers[named]
            crossings.append(np.c_[named, by][(theirs != by) & (theirs != _SHARED)])
    return dict(pieces), np.concatenate(crossings)


def cut(texts: Sequence[Packed], *, with_neighbours: bool = False) -> list[Subbasin]:
    """The sub-basins of some N-Triples, of which there is at least one."""
    homes = _homes(texts)
    size = max(TASK, _LEAST_PIECE * int(homes.numbers.max()))
    shares = [share for text in texts for share in text.shares(size)]
    dealt: defaultdict[int, defaultdict[str, bytearray]] = defaultdict(
        partial(defaultdict, bytearray)
    )
    crossings = [np.zeros((0, 2), np.intp)]
    deal = partial(_deal, homes, 2 * size, with_neighbours)
    for pieces, crossing in spread(deal, shares, "cutting the graph into sub-basins"):
        for (number, topic), piece in pieces.items():
            dealt[number][topic] += piece
        crossings.append(crossing)
    shared = Packed(b"".join(dealt.pop(_SHARED, {}).values()))
    own = {
        number: {topic: Packed(bytes(frames)) for topic, frames in dealt.pop(number, {}).items()}
        for number in sorted(dealt) or [0]
    }
    classes = _classes_of_neighbours(own, homes, np.unique(np.concatenate(crossings), axis=0))
    everywhere = classes.pop(_SHARED, [])

    def neighbours(number: int) -> Packed:
        found = {line for home, line in (*classes.get(number, ()), *everywhere) if home != number}
        return Packed(frame("".join(sorted(found)).encode()))

    return [Subbasin(texts, shared, neighbours(number)) for number, texts in own.items()]


def _classes_of_neighbours(
    own: dict[int, dict[str, Packed]], homes: _Homes, crossings: Indices
) -> dict[int, list[tuple[int, str]]]:
    """For each sub-basin, the lines that give the classes of what it names, with their homes."""
    named_by = defaultdict(list)
    for thing, number in crossings.tolist():
        named_by[thing].append(number)
    tasks = []
    for home in np.unique(homes.numbers[crossings[:, 0]]).tolist():
        frames = (
            text.frames for topic, text in own.get(home, {}).items() if topic.startswith(TYPE)
        )
        tasks.append(Packed(b"".join(frames)))
    classes = defaultdict(list)
    wanted = homes.hashes(np.unique(crossings[:, 0]))
    for found in spread(partial(_lines_about, wanted), tasks):
        things = homes.find(np.array([subject for subject, _ in found], np.uint64)).tolist()
        for thing, (_, line) in zip(things, found, strict=True):
            for number in named_by[thing]:
                classes[number].append((int(homes.numbers[thing]), line))
    return classes


def _lines_about(wanted: Hashes, text: Packed) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = []
    for terms in map(Terms, text.blocks()):
        subjects = terms.subjects()
        rows = pd.Index(subjects).isin(wanted)
        found += zip(subjects[rows].tolist(), terms.lines.filter(rows).to_pylist(), strict=True)
    return found
