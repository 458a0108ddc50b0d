"""Find which land, river segment or county each polygon of a layer is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import shapely

from hfkg.errors import InputError, some
from hfkg.gis.layer import Geometries, Layer, as_text
from hfkg.gis.repair import merge_by_id, valid_polygons
from hfkg.ontology import cast_ids

Kind = Literal["land", "river", "county"]

LAND_COLUMNS = ("land", "land_segment", "land_id")
RIVER_COLUMNS = ("river", "river_segment", "river_id")
COUNTY_COLUMNS = ("GEOID", "GEOID10", "GEOID20", "FIPS", "county_fips", "county")
_SAMPLE = 50


@dataclass
class Segments:
    """Valid polygons in longitude and latitude, one for each id.

    Attributes:
        rivers: The river segment of each polygon, where the layer tells.
        downstreams: The layer's `downstream` column, by river segment.
        beyond: Polygons that are flagged as outside the watershed, unrepaired.
    """

    kind: Kind
    ids: list[str]
    polygons: Geometries
    rivers: list[str] | None = None
    downstreams: dict[str, str] = field(default_factory=dict)
    beyond: Geometries = field(default_factory=lambda: np.empty(0, dtype=object))
    notes: list[str] = field(default_factory=list)


def id_column(layer: Layer) -> tuple[Kind, str] | None:
    """What the polygons are, and the column that names them. CAST's ids are told by content."""
    if column := _holding(layer, cast_ids.land_id) or layer.column(*LAND_COLUMNS):
        return "land", column
    named = _holding(layer, _river_id)
    if column := named or layer.column(*RIVER_COLUMNS):
        return "river", column
    for name in COUNTY_COLUMNS:
        if (column := layer.column(name)) and _mostly(layer, column, _county_id):
            return "county", column
    return None


def holds_cast_land(layer: Layer, column: str) -> bool:
    """Whether the column holds CAST's ids of land segments."""
    return _mostly(layer, column, cast_ids.land_id)


def read_segments(layer: Layer, kind: Kind, column: str) -> Segments:
    """Name, repair and merge the polygons, leaving out those outside the watershed."""
    geometries = layer.lonlat()
    outside = _outside(layer)
    rows = np.flatnonzero(~outside).tolist()
    ids = _ids(layer, kind, column, rows)
    polygons, repaired = valid_polygons(geometries[rows])
    present = ~shapely.is_missing(polygons)
    if not present.any():
        raise InputError(f"{layer.place} has no polygon with an area inside the watershed.")
    kept = [name for name, has_area in zip(ids, present, strict=True) if has_area]
    segments = Segments(kind, *merge_by_id(kept, polygons[present]), beyond=geometries[outside])
    if rivers := _rivers(layer, kind, column, ids, rows):
        river_of = _one_each(layer, ids, rivers, "river segment")
        segments.rivers = [river_of[name] for name in segments.ids]
        if linked := layer.column("downstream"):
            texts = layer.texts(linked)
            downstreams = [texts[row] for row in rows]
            segments.downstreams = _one_each(layer, rivers, downstreams, "downstream segment")
    if outside.any():
        segments.notes.append(f"Left out {outside.sum():,} polygons outside the watershed.")
    if repaired:
        segments.notes.append(f"Repaired {repaired:,} invalid polygons.")
    if lost := sorted(set(ids) - set(kept)):
        segments.notes.append(f"Left out polygons that have no area: {some(lost)}.")
    if pieces := len(kept) - len(segments.ids):
        segments.notes.append(f"Merged {pieces:,} polygons with others of the same id.")
    return segments


def required_texts(layer: Layer, column: str, rows: list[int]) -> list[str]:
    """The ids in these rows, none of which may be blank."""
    texts = layer.texts(column)
    if blank := [str(row + 1) for row in rows if not texts[row]]:
        raise InputError(f"{layer.place}: the column {column} is empty in feature {some(blank)}.")
    return [texts[row] for row in rows]


def _river_id(text: str) -> str | None:
    return text.upper() if cast_ids.is_river_id(text.upper()) else None


def _county_id(text: str) -> str | None:
    return text.zfill(5) if text.isascii() and text.isdigit() and len(text) in (4, 5) else None


def _mostly(layer: Layer, column: str, parse: Callable[[str], str | None]) -> bool:
    values = layer.columns[column]
    sample = [text for value in values[:: len(values) // _SAMPLE + 1] if (text := as_text(value))]
    return 2 * sum(parse(text) is not None for text in sample) > len(sample)


def _holding(layer: Layer, parse: Callable[[str], str | None]) -> str | None:
    """The column of such ids. Of several, one may name what lies downstream: it repeats more."""
    found = [column for column in layer.columns if _mostly(layer, column, parse)]
    return max(found, key=lambda column: len(set(layer.texts(column)) - {""}), default=None)


def _outside(layer: Layer) -> Geometries:
    outside = np.zeros(len(layer.geometries), dtype=bool)
    for name, marks in (
        ("CBW", ("n", "no", "false", "0")),
        ("OutOfCBWS", ("y", "yes", "true", "1")),
    ):
        if column := layer.column(name):
            outside |= [text.lower() in marks for text in layer.texts(column)]
    return outside


def _ids(layer: Layer, kind: Kind, column: str, rows: list[int]) -> list[str]:
    texts = required_texts(layer, column, rows)
    parse = {"land": cast_ids.land_id, "river": _river_id, "county": _county_id}[kind]
    if not _mostly(layer, column, parse):
        return texts
    ids = [parse(text) or "" for text in texts]
    if odd := [text for text, name in zip(texts, ids, strict=True) if not name]:
        raise InputError(
            f"{layer.place}: the column {column} holds {kind} ids, but these are none: {some(odd)}."
        )
    return ids


def _rivers(
    layer: Layer, kind: Kind, column: str, ids: list[str], rows: list[int]
) -> list[str] | None:
    if kind != "land":
        return ids if kind == "river" else None
    if holds_cast_land(layer, column):
        return [cast_ids.river_of(land) for land in ids]
    river = layer.column(*RIVER_COLUMNS)
    return required_texts(layer, river, rows) if river else None


def _one_each(layer: Layer, keys: list[str], values: list[str], what: str) -> dict[str, str]:
    chosen = dict(zip(keys, values, strict=True))
    if torn := sorted(
        {key for key, value in zip(keys, values, strict=True) if chosen[key] != value}
    ):
        raise InputError(f"{layer.place} gives more than one {what} for {some(torn)}.")
    return chosen
