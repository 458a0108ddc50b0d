"""What other files have stated, in this call or before it, for a table that needs to know.

The triples are searched as text, which is many times quicker than opening them as a graph.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote

from hfkg.ontology.names import DATA, term
from hfkg.packed import Packed

_LITERAL = r'"([^"]*)"'


def _iri(kind: str) -> str:
    return rf"<{DATA}{kind}/([^>/]*)>"


@dataclass(frozen=True)
class Surroundings:
    """Facts by the ids that tables use.

    `lines` gives, of one part of every file, at least the lines of a predicate.
    """

    lines: Callable[[str, str], list[Packed]] = lambda *_: []

    @cached_property
    def rivers(self) -> set[str]:
        """The river segments of the network."""
        return {river for river, _ in self._find("river", "ws:outlet", "<()")}

    @cached_property
    def regions(self) -> set[str]:
        """The regions that are neither counties nor states."""
        return {region for region, _ in self._find("region", "rdf:type", "<([^>]*)>")}

    @cached_property
    def links(self) -> dict[str, set[str]]:
        """The river segments that each one flows to."""
        return self._sets("river", "ws:flowsTo", _iri("river"))

    @cached_property
    def mouths(self) -> set[str]:
        """The river segments that flow to the estuary."""
        return set(self._sets("river", "ws:flowsTo", _iri("estuary")))

    @cached_property
    def rivers_of_land(self) -> dict[str, set[str]]:
        """What each land segment drains to: one river, unless a file is about to be replaced."""
        return self._sets("land", "ws:drainsTo", _iri("river"))

    @cached_property
    def rivers_of_stations(self) -> dict[str, set[str]]:
        """What each station sees."""
        return self._sets("station", "ws:gauges", _iri("river"))

    @cached_property
    def acres(self) -> dict[str, float]:
        """The stated area of each land segment. A catchment has the id of its river."""
        return {land: float(acres) for land, acres in self._find("land", "ws:acres", _LITERAL)}

    def drawn(self, family: str) -> dict[str, str]:
        """The WKT of each thing, as `state_geometry` has named it."""
        return dict(self._find(f"geometry/{family}", "geo:asWKT", _LITERAL, "geometry"))

    def _find(
        self, kind: str, predicate: str, value: str, part: str = "network"
    ) -> Iterator[tuple[str, str]]:
        pattern = re.compile(f"{_iri(kind)} <{re.escape(term(predicate))}> {value}".encode())
        for ntriples in (block for text in self.lines(part, predicate) for block in text.blocks()):
            for thing, found in pattern.findall(ntriples):
                yield unquote(thing.decode()), unquote(found.decode())

    def _sets(self, kind: str, predicate: str, value: str) -> dict[str, set[str]]:
        found = defaultdict(set)
        for thing, other in self._find(kind, predicate, value):
            found[thing].add(other)
        return dict(found)
