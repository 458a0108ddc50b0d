"""How far each river segment lies from the sea. A query could count that only in quadratic time."""

from collections import Counter, defaultdict

import pandas as pd

from hfkg.ontology.triples import Triples


def state_distances(links: pd.DataFrame) -> Triples:
    """From the answer of `facts/rivers`, which must have no cycle."""
    pairs = dict.fromkeys(zip(links.river.tolist(), links.downstream.tolist(), strict=True))
    waiting, above = Counter(river for river, _ in pairs), defaultdict(list)
    for river, below in pairs:
        above[below].append(river)
    # A dead end flows to "", by no link.
    distance = {end: 0 if end else -1 for end in above if end not in waiting}
    reached = list(distance)
    for below in reached:
        for river in above[below]:
            distance[river] = max(distance.get(river, 0), distance[below] + 1)
            waiting[river] -= 1
            if not waiting[river]:
                reached.append(river)
    triples = Triples()
    triples.integer(list(waiting), "ws:linksToEnd", [distance[river] for river in waiting])
    return triples
