"""Place outlets from the polygons' outlines alone, once the links are known."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from hfkg.gis.layer import Geometries
from hfkg.gis.projection import LONLAT, local_system, project
from hfkg.gis.segments import Segments
from hfkg.ontology import cast_ids
from hfkg.terrain.borders import NOTHING, Indices, Points, groups, survey
from hfkg.terrain.network import UNKNOWN, Network

# Where a segment flows, if not to another one.
SEA, UNLINKED = -1, -2
# Streams and borders come from different maps. Near a confluence a stream strays into a
# neighbour for up to a few cells of the grid that the borders were drawn on.
STRAY_METRES = 100.0


class Outlines:
    """The river segments' polygons in metres, numbered in the order of `rivers`.

    Attributes:
        pieces: The polygons, and in `owners` the segment of each.
        widths: The side of a square as large as each segment.
        strays: How far a stream can run in each segment and still belong to another.
    """

    def __init__(self, segments: Segments, estuary: Geometries | None = None) -> None:
        of_polygon = segments.rivers or segments.ids
        self.rivers = list(dict.fromkeys(of_polygon))
        self.numbers = {river: number for number, river in enumerate(self.rivers)}
        self.crs = local_system(segments.polygons)
        self.pieces = project(segments.polygons, LONLAT, self.crs)
        self.owners = np.array([self.numbers[river] for river in of_polygon])
        self.estuary = None
        if estuary is not None:
            self.estuary = shapely.union_all(shapely.make_valid(project(estuary, LONLAT, self.crs)))
            shapely.prepare(self.estuary)
        self._borders = survey(self.pieces, self.owners, project(segments.beyond, LONLAT, self.crs))
        self._points_of = groups(self._borders.owner, len(self.rivers))
        self._pieces_of = groups(self.owners, len(self.rivers))
        areas = shapely.area(self.pieces)
        self.widths = np.sqrt(np.bincount(self.owners, areas))
        self.strays = np.minimum(STRAY_METRES, self.widths / 2)
        moments = shapely.get_coordinates(shapely.centroid(self.pieces)).T * areas
        totals = np.column_stack([np.bincount(self.owners, moment) for moment in moments])
        self._centres = totals / np.bincount(self.owners, areas)[:, None]

    def numbered(self, downstreams: Mapping[str, str | None]) -> Indices:
        """Links by id as links by number."""
        numbers: dict[str | None, int] = {"": SEA, None: UNLINKED}
        numbers.update(self.numbers.items())
        return np.array([numbers.get(downstreams.get(river), UNLINKED) for river in self.rivers])

    def place(self, downstream: Indices) -> tuple[Points, list[str]]:
        """Each segment's outlet, and how it was found."""
        tributaries = defaultdict(list)
        for river, target in enumerate(downstream.tolist()):
            tributaries[target].append(river)
        shore = self._shore(downstream)
        on_shore = np.zeros(len(self._borders.points), dtype=bool)
        on_shore[shore] = True
        found = []
        for river, target in enumerate(downstream.tolist()):
            if target >= 0:
                found.append(self._inner(river, target, tributaries[target]))
            elif target == SEA:
                found.append(self._terminal(river, shore, on_shore))
            else:
                found.append(self._inside(river))
        return np.array([point for point, _ in found]), [method for _, method in found]

    def lines(self, outlets: Points, downstream: Indices) -> Geometries:
        """From each outlet to the next, or to the nearest shore. None where there is no way."""
        ends = outlets.copy()
        ends[downstream >= 0] = outlets[downstream[downstream >= 0]]
        shore = self._borders.probes[self._shore(downstream)]
        for river in np.flatnonzero(downstream == SEA):
            if self.estuary is not None:
                ends[river] = _closest(self.estuary, shapely.Point(outlets[river]))
            if len(shore) and (self.estuary is None or np.hypot(*(ends - outlets)[river]) < 1):
                ends[river] = shore[_nearest(shore, outlets[river])]
        lines: Geometries = shapely.linestrings(np.stack([outlets, ends], axis=1))
        lines[shapely.length(lines) == 0] = None
        return lines

    def network(
        self, downstream: Indices, outlets: Points, located_by: list[str], linked_by: Sequence[str]
    ) -> Network:
        """The network of these links and outlets, back in longitude and latitude."""
        names: dict[int, str | None] = {SEA: "", UNLINKED: None, **dict(enumerate(self.rivers))}
        geometries = np.stack([shapely.points(outlets), self.lines(outlets, downstream)])
        points, lines = project(geometries, self.crs, LONLAT)
        downstreams = [names[target] for target in downstream.tolist()]
        return Network(self.rivers, downstreams, points, lines, located_by, list(linked_by))

    def pieces_of(self, river: int) -> Geometries:
        """The polygons that make up a segment."""
        return self.pieces[self._pieces_of[river]]

    def distance(self, point: Points, river: int) -> float:
        """The metres from a point to a segment."""
        return float(shapely.distance(shapely.Point(point), self.pieces_of(river)).min())

    def _whole(self, river: int) -> Any:
        return shapely.multipolygons(shapely.get_parts(self.pieces_of(river)))

    def _facing(self, river: int, target: int) -> Indices:
        own = self._points_of[river]
        return own[np.flatnonzero(self._borders.across[own] == target)]

    def _inner(self, river: int, target: int, tributaries: list[int]) -> tuple[Points, str]:
        shared = self._facing(river, target)
        if not len(shared):
            gap = shapely.shortest_line(self._whole(river), self._whole(target))
            method = "shared boundary" if gap.length < 1 else "nearest to downstream"
            return shapely.get_coordinates(gap)[0], method
        points = self._borders.points[shared]
        # Two segments that flow into one meet at their confluence.
        others = [self._facing(other, target) for other in tributaries if other != river]
        if others and len(beside := np.concatenate(others)):
            gaps = np.linalg.norm(points[:, None] - self._borders.points[beside], axis=2)
            own, other = np.unravel_index(gaps.argmin(), gaps.shape)
            if gaps[own, other] <= self._borders.spacing[[shared[own], beside[other]]].sum():
                return points[own], "shared boundary"
        return points[_nearest(points, points.mean(axis=0))], "shared boundary"

    def _shore(self, downstream: Indices) -> Indices:
        """Border points that face open water: those of terminal segments with no land across."""
        borders = self._borders
        free = (borders.across == NOTHING) & (downstream[borders.owner] == SEA)
        if self.estuary is not None:
            rows = np.flatnonzero(free)
            probes = shapely.points(borders.probes[rows])
            near = shapely.dwithin(self.estuary, probes, borders.spacing[rows] / 10)
            return rows[np.flatnonzero(near)]
        # CAST's 0001 segments end above the tide, so an open border of theirs is the divide.
        tidal = np.array([not ends_above_tide(river) for river in self.rivers])[borders.owner]
        return np.flatnonzero(free & tidal if (free & tidal).any() else free)

    def _terminal(self, river: int, shore: Indices, on_shore: Indices) -> tuple[Points, str]:
        own = self._points_of[river]
        if on_shore[own].any():
            # The water that reaches furthest into the segment is the mouth of its creek.
            points = self._borders.points[own[on_shore[own]]]
            return points[_nearest(points, self._centres[river])], "shore"
        if self.estuary is not None:
            return _closest(self._whole(river), self.estuary), "nearest to shore"
        if not len(shore):
            return self._inside(river)
        coast = self._borders.points[shore]
        water = shapely.Point(coast[_nearest(coast, self._centres[river])])
        return _closest(self._whole(river), water), "nearest to shore"

    def _inside(self, river: int) -> tuple[Points, str]:
        return shapely.get_coordinates(self._whole(river).representative_point())[0], "interior"


def stated_links(segments: Segments) -> dict[str, Mapping[str, str | None]]:
    """The links that the polygons' own columns give, by source."""
    sources: dict[str, Mapping[str, str | None]] = {}
    if segments.downstreams:
        sources["column"] = segments.downstreams
    if segments.rivers and all(map(cast_ids.is_river_id, segments.rivers)):
        sources["names"] = cast_ids.link_rivers(segments.rivers)
    return sources


def sketch_network(segments: Segments) -> Network | None:
    """The network that the polygons alone give, if they state any links."""
    for source, links in stated_links(segments).items():
        outlines = Outlines(segments)
        downstream = outlines.numbered(links)
        linked_by = [UNKNOWN if target == UNLINKED else source for target in downstream]
        return outlines.network(downstream, *outlines.place(downstream), linked_by)
    return None


def ends_above_tide(river: str) -> bool:
    """Whether CAST's id marks a river that reaches the estuary at the head of the tide."""
    return cast_ids.is_river_id(river) and cast_ids.downstream_number(river) == "0001"


def _nearest(points: Points, target: Points) -> int:
    return int(((points[:, 0] - target[0]) ** 2 + (points[:, 1] - target[1]) ** 2).argmin())


def _closest(geometry: Any, target: Any) -> Points:
    point: Points = shapely.get_coordinates(shapely.shortest_line(geometry, target))[0]
    return point
