"""Turn stream lines into a tree of closely spaced nodes, each with the next one downstream.

Only the lines' geometry is read. They may be drawn with the flow or against it, may be split
anywhere, and may stop a little short of the stream that they join.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from hfkg.gis.layer import Geometries
from hfkg.terrain.borders import Indices, Points

Flags = NDArray[np.bool_]
END = -1
# Rivers join far more often than they fork. Above this ratio, the lines follow no one direction.
_MOST_FORKS = 0.15
# Water takes a line against its direction only where it has no other way.
_AGAINST = 1000.0


@dataclass(frozen=True)
class Channels:
    """The nodes, each one's follower (END at a mouth or a dead end), and the length upstream."""

    points: Points
    following: Indices
    lengths: NDArray[np.float64]
    upstream: NDArray[np.float64]
    is_guessed: bool


def trace(
    lines: Geometries,
    step: float,
    in_estuary: Callable[[Points], Flags],
    at_shore: Callable[[Points], Flags],
    at_edge: Callable[[Points], Flags],
    accumulation: Callable[[Points], NDArray[np.float64]] | None,
) -> Channels:
    """Direct projected lines toward the estuary, the edge of the land, or the highest flow."""
    points, tails, heads = _graph(lines, step)
    count = len(points)
    leaving, entering = np.bincount(tails, minlength=count), np.bincount(heads, minlength=count)
    if (leaving > 1).sum() > (entering > 1).sum():
        tails, heads, leaving, entering = heads, tails, entering, leaving
    forks, joins = (leaving > 1).sum(), (entering > 1).sum()
    is_directed = bool(joins and forks <= _MOST_FORKS * joins)
    # The search runs from the mouths upstream.
    cost = np.hypot(*(points[tails] - points[heads]).T)
    costs = np.concatenate([cost, cost * (_AGAINST if is_directed else 1)])
    pairs = np.concatenate([heads, tails]), np.concatenate([tails, heads])
    graph = coo_array((costs, pairs), shape=(count, count)).tocsr()
    _, basin = csgraph.connected_components(graph, directed=False)
    roots = in_estuary(points)

    def adrift() -> Flags:
        return ~np.isin(basin, basin[roots])

    tips = leaving + entering == 1
    exits = np.zeros(count, dtype=bool)
    exits[tips] = at_edge(points[tips])
    # A stream may stop just short of the estuary.
    stranded = np.flatnonzero(tips & adrift())
    roots[stranded[at_shore(points[stranded])]] = True
    if is_directed:
        roots |= adrift() & exits & (leaving == 0)
    if accumulation is not None and adrift().any():
        flow = np.where(adrift(), accumulation(points), -np.inf)
        peaks = best_of(basin, flow, np.isfinite(flow))
        if len(peaks):
            away = csgraph.dijkstra(graph, directed=False, indices=peaks, min_only=True)
            roots[best_of(basin, -away, exits & np.isfinite(away))] = True
            roots[peaks[adrift()[peaks]]] = True
    is_guessed = bool(not is_directed and adrift().any())
    roots |= adrift() & exits & (leaving == 0)
    roots |= adrift() & (leaving == 0)
    roots[best_of(basin, np.zeros(count), adrift())] = True

    distance, following, _ = csgraph.dijkstra(
        graph, indices=np.flatnonzero(roots), min_only=True, return_predecessors=True
    )
    following = np.where(following < 0, END, following)
    lengths = np.where(following == END, 0, np.hypot(*(points - points[following]).T))
    return Channels(
        points, following, lengths, _accumulate(lengths, following, distance), is_guessed
    )


def best_of(groups: Indices, scores: NDArray[np.float64], eligible: Flags) -> Indices:
    """In each group that has an eligible member, the one of the highest score."""
    rows = np.flatnonzero(eligible)
    rows = rows[np.argsort(-scores[rows], kind="stable")]
    return rows[np.unique(groups[rows], return_index=True)[1]]


def _graph(lines: Geometries, step: float) -> tuple[Points, Indices, Indices]:
    parts = shapely.get_parts(lines)
    parts = shapely.segmentize(parts[shapely.length(parts) > 0], step)
    corners, line = shapely.get_coordinates(parts, return_index=True)
    # Points within a centimetre are one node. Complex numbers sort far quicker than rows.
    keys = corners.round(2) @ np.array([1, 1j])
    _, first, node = np.unique(keys, return_index=True, return_inverse=True)
    points, count = corners[first], len(first)
    joined = (line[1:] == line[:-1]) & (node[1:] != node[:-1])
    tails, heads = np.divmod(np.unique(node[:-1][joined] * count + node[1:][joined]), count)

    # A loose end joins the nearest node of another line, if one is within a step.
    loose = np.flatnonzero(np.bincount(np.concatenate([tails, heads]), minlength=count) == 1)
    gaps, near = KDTree(points).query(points[loose], k=8, distance_upper_bound=step)
    pieces = connected(tails, heads, count)
    near = near.clip(max=count - 1)
    other = np.isfinite(gaps) & (pieces[near] != pieces[loose, None])
    found = other.any(axis=1)
    ends, targets = loose[found], near[found, other[found].argmax(axis=1)]
    starts = np.isin(ends, tails)
    tails = np.concatenate([tails, np.where(starts, targets, ends)])
    heads = np.concatenate([heads, np.where(starts, ends, targets)])
    return points, *np.divmod(np.unique(tails * count + heads), count)


def connected(tails: Indices, heads: Indices, count: int) -> Indices:
    """The number of each node's connected piece."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    numbers: Indices = csgraph.connected_components(graph, directed=False)[1]
    return numbers


def _accumulate(
    lengths: NDArray[np.float64], following: Indices, distance: NDArray[np.float64]
) -> NDArray[np.float64]:
    totals, targets = lengths.tolist(), following.tolist()
    for node in np.argsort(-distance).tolist():
        if targets[node] != END:
            totals[targets[node]] += totals[node]
    return np.array(totals)
