"""Find where streams leave each segment, and which segment they enter."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from hfkg.errors import InputError
from hfkg.gis.layer import Geometries
from hfkg.gis.projection import LONLAT, project
from hfkg.terrain.borders import NOTHING, Indices, Points, groups
from hfkg.terrain.channels import END, Flags, best_of, connected, trace
from hfkg.terrain.outlines import SEA, STRAY_METRES, UNLINKED, Outlines

_LEAST_STEP_METRES = 10.0
_STEPS_ACROSS_A_SEGMENT = 200
_MOST_STEPS = 5_000_000


class Streams:
    """Stream lines laid over the segments.

    Attributes:
        outlets: Where each segment's main stream leaves it; NaN where it has none.
        downstream: The segment that this stream enters.
    """

    def __init__(
        self,
        path: Path,
        lonlat: Geometries,
        outlines: Outlines,
        accumulation: Callable[[Points], NDArray[np.float64]] | None,
    ) -> None:
        self._outlines = outlines
        self._polygons = shapely.STRtree(outlines.pieces)
        lines = project(lonlat, LONLAT, outlines.crs)
        region = shapely.box(*shapely.total_bounds(outlines.pieces))
        lines = lines[
            shapely.intersects(shapely.envelope(lines), region) & (shapely.length(lines) > 0)
        ]
        if not self._polygons.query(lines, predicate="intersects").size:
            raise InputError(
                f"The streams of {path} miss the polygons. Check the file, and both coordinate "
                "systems."
            )
        self._step = max(
            _LEAST_STEP_METRES,
            float(np.median(outlines.widths)) / _STEPS_ACROSS_A_SEGMENT,
            shapely.length(lines).sum() / _MOST_STEPS,
        )
        self._channels = trace(
            lines, self._step, self._in_estuary, self._at_shore, self._at_edge, accumulation
        )
        points, following = self._channels.points, self._channels.following
        self._labels = np.where(self._in_estuary(points), NOTHING, self._label(points))
        self._settled = self._settled_nodes()
        count = len(outlines.rivers)
        self.outlets, self.downstream = np.full((count, 2), np.nan), np.full(count, UNLINKED)
        # The longest network upstream grows along the flow, so these links form no cycle.
        for node in best_of(self._labels, self._channels.upstream, self._settled):
            river = self._labels[node]
            self.outlets[river], self.downstream[river] = self._leave(node)
        leaves = (following == END) | (self._labels != self._labels[following])
        last = np.flatnonzero(leaves & (self._labels != NOTHING))
        self._last_nodes = [last[rows] for rows in groups(self._labels[last], count)]
        self.warnings = []
        if self._channels.is_guessed:
            self.warnings.append(
                f"The lines of {path} do not show which way they flow, so the links may be wrong. "
                "Give --dem, --accumulation or --estuary."
            )

    def snap(self, river: int, target: int, provisional: Points) -> Points | None:
        """The stream's crossing into the target, or over the shore, that is nearest to a point."""
        crossings = [
            self._crossing(node) for node in self._last_nodes[river] if self._enters(node, target)
        ]
        if self.downstream[river] == target and np.isfinite(self.outlets[river]).all():
            crossings.append(self.outlets[river])
        return min(crossings, key=lambda point: np.hypot(*(point - provisional)), default=None)

    def _label(self, points: Points) -> Indices:
        labels = np.full(len(points), NOTHING)
        tree = shapely.STRtree(shapely.points(points))
        piece, point = tree.query(self._outlines.pieces, predicate="intersects")
        labels[point] = self._outlines.owners[piece]
        return labels

    def _in_estuary(self, points: Points) -> Flags:
        estuary = self._outlines.estuary
        # A shore that is given as a line holds no node, so the nearest ones stand for it.
        return self._at_shore(points, self._step if estuary and not estuary.area else 0)

    def _at_shore(self, points: Points, reach: float = STRAY_METRES) -> Flags:
        """Whether the estuary is within reach; never, if there is none."""
        near: Flags = shapely.dwithin(self._outlines.estuary, shapely.points(points), reach)
        return near

    def _at_edge(self, points: Points) -> Flags:
        """Whether there is open ground nearby. One probe alone may have hit a sliver."""
        angles = np.arange(8) * np.pi / 4
        probes = points[:, None] + STRAY_METRES * np.column_stack([np.cos(angles), np.sin(angles)])
        outside = self._label(probes.reshape(-1, 2)).reshape(-1, 8) == NOTHING
        return np.asarray(outside.sum(axis=1) > 1)

    def _settled_nodes(self) -> Flags:
        """Nodes where the stream runs in its segment, and does not only stray into it."""
        following, labels = self._channels.following, self._labels
        count = len(following)
        tails = np.flatnonzero(following != END)
        tails = tails[np.bincount(following[tails], minlength=count)[following[tails]] == 1]
        reach = connected(tails, following[tails], count)
        tails = tails[labels[tails] == labels[following[tails]]]
        run = connected(tails, following[tails], count)
        length = np.bincount(run, self._channels.lengths)[run].astype(np.float64)
        longest = np.isin(run, run[best_of(reach, length, np.ones(count, dtype=bool))])
        enough = self._outlines.strays[labels]
        settled: Flags = (labels != NOTHING) & (longest | (length >= enough))
        return settled

    def _leave(self, node: int) -> tuple[Points, int]:
        following, river = self._channels.following, self._labels[node]
        while following[node] != END and self._labels[following[node]] == river:
            node = following[node]
        outlet = self._crossing(node)
        while following[node] != END:
            node = following[node]
            if self._settled[node] and self._labels[node] != river:
                return outlet, int(self._labels[node])
        return outlet, SEA if self._is_mouth(node) else UNLINKED

    def _is_mouth(self, node: int) -> bool:
        point = self._channels.points[[node]]
        return bool(
            self._labels[node] == NOTHING or (self._at_edge(point) | self._at_shore(point))[0]
        )

    def _enters(self, node: int, target: int) -> bool:
        following = self._channels.following[node]
        if target >= 0:
            return bool(following != END and self._labels[following] == target)
        point = self._channels.points[[node]]
        return bool(target == SEA and self._at_shore(point, STRAY_METRES + self._step)[0])

    def _crossing(self, node: int) -> Points:
        """Where the stream passes the border after this node; the node itself at an end."""
        points, following = self._channels.points, self._channels.following[node]
        start: Points = points[node]
        if following == END:
            return start
        edge = shapely.LineString([start, points[following]])
        inside = shapely.intersection(edge, self._outlines.pieces_of(self._labels[node]))
        if (estuary := self._outlines.estuary) is not None and estuary.intersects(edge):
            inside = shapely.difference(inside, estuary)
        ends = shapely.get_coordinates(inside)
        return max(ends, key=lambda point: np.hypot(*(point - start)), default=start)
