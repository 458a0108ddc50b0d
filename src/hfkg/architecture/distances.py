"""How far each river segment lies from the sea. A query could count that only in quadratic time."""

import numpy as np
import pandas as pd

from hfkg.ontology.triples import Triples


def state_distances(links: pd.DataFrame) -> Triples:
    """From the answer of `facts/rivers`, which must have no cycle."""
    codes, nodes = pd.factorize(pd.concat([links.river, links.downstream]))
    rivers, belows = codes.reshape(2, -1)
    count, order = int(rivers.max()) + 1, np.argsort(belows, kind="stable")
    above, starts = (
        rivers[order].tolist(),
        np.searchsorted(belows[order], range(len(nodes) + 1)).tolist(),
    )
    waiting, reached = np.bincount(rivers).tolist(), list(range(count, len(nodes)))
    # A dead end flows to "", by no link.
    distance = [0] * count + [0 if end else -1 for end in nodes[count:].tolist()]
    for below in reached:
        for river in above[starts[below] : starts[below + 1]]:
            distance[river] = max(distance[river], distance[below] + 1)
            waiting[river] -= 1
            if not waiting[river]:
                reached.append(river)
    triples = Triples()
    triples.integer(nodes[:count], "ws:linksToEnd", distance[:count])
    return triples
