"""Make polygons valid, merge them by id, and round them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from hfkg.gis.layer import POLYGONS, Geometries

DECIMALS = 6


def valid_polygons(geometries: Geometries) -> tuple[Geometries, int]:
    """Valid polygons, with None where a feature has no area, and how many needed repair."""
    polygons = geometries.copy()
    polygons[shapely.get_dimensions(polygons) != POLYGONS] = None
    for index in np.flatnonzero(
        shapely.get_type_id(polygons) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        polygons[index] = _polygons_of(polygons[index])
    broken = ~shapely.is_valid(polygons) & ~shapely.is_missing(polygons)
    polygons[broken] = _repair(polygons[broken])
    polygons[shapely.is_empty(polygons)] = None
    return polygons, int(broken.sum())


def _repair(broken: Geometries) -> Geometries:
    # A buffer of zero takes half the time, but drops one lobe of a ring that crosses itself.
    # That changes the signed area, so it stands only where the area is the same.
    repaired: Geometries = shapely.buffer(broken, 0)
    same = np.isclose(shapely.area(repaired), shapely.area(broken), rtol=1e-9, atol=0)
    again = ~(same & shapely.is_valid(repaired)) | shapely.is_empty(repaired)
    repaired[again] = shapely.make_valid(broken[again], method="structure", keep_collapsed=False)
    # Rarely, that repair is itself invalid. The slower method by linework then mends it.
    for index in np.flatnonzero(again)[~shapely.is_valid(repaired[again])]:
        repaired[index] = _polygons_of(shapely.make_valid(repaired[index]))
    return repaired


def _polygons_of(collection: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(collection))
    return shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == POLYGONS]))


def merge_by_id(ids: Sequence[str], polygons: Geometries) -> tuple[list[str], Geometries]:
    """One polygon for each id, in the order of first appearance."""
    rows = defaultdict(list)
    for row, name in enumerate(ids):
        rows[name].append(row)
    merged = [
        polygons[group[0]] if len(group) == 1 else shapely.union_all(polygons[group])
        for group in rows.values()
    ]
    return list(rows), np.array(merged, dtype=object)


def rounded(geometries: Geometries) -> Geometries:
    """Longitudes and latitudes to about 0.1 m, still valid; None for what collapses."""
    result: Geometries = shapely.transform(geometries, lambda points: points.round(DECIMALS))
    broken = ~shapely.is_valid(result)
    whole = shapely.make_valid(geometries[broken], method="structure", keep_collapsed=False)
    result[broken] = shapely.set_precision(whole, 10.0**-DECIMALS)
    result[shapely.is_empty(result)] = None
    return result
