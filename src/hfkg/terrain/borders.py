"""What lies across each stretch of the polygons' borders.

Points are spaced along every border, and a probe a little outside each finds the neighbour. Unlike
an overlay, this is quick, and needs no two borders to match exactly.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from hfkg.gis.layer import Geometries

Points = NDArray[np.float64]
Indices = NDArray[np.intp]

NOTHING, BEYOND = -1, -2
_POINTS_PER_POLYGON = 36
# A probe's reach, as a share of the typical polygon's width. It steps over slivers.
_REACH = 0.01


@dataclass(frozen=True)
class Borders:
    """Points on the borders, each with its probe, its segment and the segment across."""

    points: Points
    probes: Points
    owner: Indices
    across: Indices
    spacing: NDArray[np.float64]


def survey(polygons: Geometries, owners: Indices, beyond: Geometries) -> Borders:
    """Survey projected polygons, each of which belongs to the segment that `owners` gives."""
    parts, polygon_of_part = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.diff(corners, axis=0)
    lengths = np.hypot(*edges.T) * (ring[1:] == ring[:-1])
    travelled = np.cumsum(lengths)
    perimeters = np.bincount(polygon_of_part[part_of_ring[ring[1:]]], lengths)

    polygon = np.repeat(np.arange(len(polygons)), _POINTS_PER_POLYGON)
    spacing = perimeters[polygon] / _POINTS_PER_POLYGON
    distance = np.cumsum(spacing) - spacing / 2
    edge = np.searchsorted(travelled, distance).clip(max=len(edges) - 1)
    heading = edges[edge] / np.maximum(lengths[edge], 1e-9)[:, None]
    points = corners[edge + 1] - heading * (travelled[edge] - distance)[:, None]
    # The inside is to the left of an oriented ring.
    reach = _REACH * np.sqrt(np.median(shapely.area(polygons)))
    probes = points + reach * heading[:, ::-1] * (1, -1)

    across = np.full(len(points), NOTHING)
    tree = shapely.STRtree(shapely.points(probes))
    for covers, labels in ((beyond, np.full(len(beyond), BEYOND)), (polygons, owners)):
        cover, probe = tree.query(covers)
        shapely.prepare(covers)
        inside = shapely.intersects_xy(covers[cover], *probes[probe].T)
        across[probe[inside]] = labels[cover[inside]]
    return Borders(points, probes, owners[polygon], across, spacing)


def groups(labels: Indices, count: int) -> list[Indices]:
    """The positions of each label from 0 to `count`."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))
