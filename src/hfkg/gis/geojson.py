"""Read GeoJSON as plain JSON.

GDAL's reader takes twice as long, and fetches a coordinate system that a file gives as a link.
"""

import json
import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError
from shapely.geometry import shape

from hfkg.errors import InputError
from hfkg.gis.layer import Geometries, Layer
from hfkg.gis.projection import LONLAT

_MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)
# Of a compound system, the first is the horizontal one.
_AUTHORITY = re.compile(r"\b(EPSG|ESRI)\b.*?(\d+)(?:,|$)", re.IGNORECASE)


def read_geojson(path: Path, place: str) -> Layer:
    """The one layer of a GeoJSON file, which messages call `place`."""
    document = _parse(path, place)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{place} is not GeoJSON: it has no list of features.")
    rows = [_properties(feature, number, place) for number, feature in enumerate(features, 1)]
    names = dict.fromkeys(chain.from_iterable(rows))
    columns = {name: [row.get(name) for row in rows] for name in names}
    if "id" not in columns and any("id" in feature for feature in features):
        columns["id"] = [feature.get("id") for feature in features]
    geometries = _geometries([feature.get("geometry") for feature in features], place)
    return Layer(path.stem, place, columns, geometries, _crs(document.get("crs"), place))


def _parse(path: Path, place: str) -> dict[str, Any]:
    content = path.read_bytes()
    try:
        text = content.decode(json.detect_encoding(content))
        document: dict[str, Any] = json.loads(text)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{place}, line {line}: the text is not UTF-8. Save it so.") from error
    except ValueError as error:
        raise InputError(f"{place} is not valid JSON, or is cut short: {error}.") from error
    except RecursionError as error:
        raise InputError(f"{place} is nested too deeply to be GeoJSON.") from error
    return document


def _properties(feature: Any, number: int, place: str) -> dict[str, Any]:
    if isinstance(feature, dict) and "attributes" in feature:
        raise InputError(f"{place} is Esri JSON. Export it as GeoJSON.")
    properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        raise InputError(f"{place}, feature {number}: this is not a GeoJSON feature.")
    return properties


def _crs(member: Any, place: str) -> CRS:
    if member is None:
        return LONLAT
    properties = member.get("properties") if isinstance(member, dict) else None
    name = str(properties.get("name", "")) if isinstance(properties, dict) else ""
    try:
        if match := re.search(r"CRS:?(84|83|27)$", name):
            return CRS(f"OGC:CRS{match[1]}")
        if match := _AUTHORITY.search(name):
            return CRS.from_authority(match[1].upper(), match[2])
    except CRSError as error:
        raise InputError(f"{place} names an unknown coordinate system, {name}.") from error
    raise InputError(
        f"{place} does not name its coordinate system by an EPSG code, and a link is never "
        "followed. Save it in WGS 84 (EPSG:4326)."
    )


def _geometries(members: list[Any], place: str) -> Geometries:
    try:
        return _build(members)
    except _MALFORMED:
        for number, member in enumerate(members, 1):
            try:
                _build([member])
            except _MALFORMED as error:
                raise InputError(
                    f"{place}, feature {number}: the geometry is malformed ({error})."
                ) from error
        raise


def _build(members: list[Any]) -> Geometries:
    """Make all polygons in one call, which is several times quicker than one by one."""
    geometries = np.full(len(members), None, dtype=object)
    rings: list[Any] = []
    polygon_of_ring: list[int] = []
    feature_of_polygon: list[int] = []
    for index, member in enumerate(members):
        if member is None:
            continue
        if member["type"] not in ("Polygon", "MultiPolygon"):
            geometries[index] = shapely.force_2d(shape(member))
            continue
        parts = [member["coordinates"]] if member["type"] == "Polygon" else member["coordinates"]
        for part in filter(any, parts):
            for ring in filter(None, part):
                # Simplified files hold rings that collapsed to a point or two. Repair drops them.
                rings.append(np.array(ring + ring[:1] * (4 - len(ring)), dtype=float)[:, :2])
                polygon_of_ring.append(len(feature_of_polygon))
            feature_of_polygon.append(index)
    if rings:
        points = np.concatenate(rings)
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not a number")
        ring_of_point = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        closed = shapely.linearrings(points, indices=ring_of_point)
        polygons = shapely.polygons(closed, indices=polygon_of_ring)
        shapely.multipolygons(polygons, indices=feature_of_polygon, out=geometries)
        alone = np.bincount(feature_of_polygon)[feature_of_polygon] == 1
        geometries[np.array(feature_of_polygon)[alone]] = polygons[alone]
    return geometries
