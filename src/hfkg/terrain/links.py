"""Choose each segment's link from the sources that give one, and say where they differ."""

from collections.abc import Mapping

import numpy as np

from hfkg.terrain.borders import Indices
from hfkg.terrain.network import UNKNOWN
from hfkg.terrain.outlines import SEA, UNLINKED, ends_above_tide

STATED = ("column", "names")


def choose_links(sources: Mapping[str, Indices], count: int) -> tuple[Indices, list[str]]:
    """The link of the first source that has one and closes no cycle, and that source's name."""
    downstream, linked_by = np.full(count, UNLINKED), [UNKNOWN] * count
    is_stated = any(source in sources for source in STATED)
    # The furthest segment known to lie downstream of each; a link to one's own closes a cycle.
    furthest = list(range(count))

    def end_of(river: int) -> int:
        while furthest[river] != river:
            furthest[river] = furthest[furthest[river]]
            river = furthest[river]
        return river

    for source, links in sources.items():
        for river in np.flatnonzero((downstream == UNLINKED) & (links != UNLINKED)).tolist():
            target = int(links[river])
            # An id that names a missing segment leaves the polygons, but not for the sea.
            if target == SEA and is_stated and source not in STATED:
                continue
            if target != SEA:
                if end_of(target) == river:
                    continue
                furthest[river] = target
            downstream[river], linked_by[river] = target, source
    return downstream, linked_by


def agrees(river: str, chosen: int, other: int, downstream: Indices) -> bool:
    """Whether two links are the same. CAST's 0001 segments reach the Bay through a tidal one."""
    through_tide = chosen == SEA and other >= 0 and downstream[other] == SEA
    return chosen == other or bool(through_tide and ends_above_tide(river))


def disagreements(
    sources: Mapping[str, Indices], downstream: Indices, rivers: list[str]
) -> dict[str, str]:
    """By segment, what the sources that differ from the chosen link say."""
    found = {}
    for number, river in enumerate(rivers):
        others = [
            f"{source}: {'the sea' if other == SEA else rivers[other]}"
            for source, links in sources.items()
            if (other := links[number]) != UNLINKED
            and not agrees(river, downstream[number], other, downstream)
        ]
        if others:
            found[river] = "; ".join(others)
    return found
