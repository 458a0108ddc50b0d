"""Read the polygons, streams and estuary that a network is derived from."""

from dataclasses import replace
from pathlib import Path

import shapely

from hfkg.errors import InputError, some
from hfkg.gis.formats import format_of
from hfkg.gis.layer import LINES, POLYGONS, Geometries, Layer
from hfkg.gis.segments import Kind, Segments, holds_cast_land, id_column, read_segments
from hfkg.gis.vectors import layers_of

# How NHDPlus, TauDEM and HydroBASINS name a catchment.
_OTHER_ID_COLUMNS = ("FEATUREID", "COMID", "WSNO", "HYBAS_ID")


def is_raster(path: Path) -> bool:
    """Whether the sub-catchments come as a raster of ids."""
    return path.is_file() and format_of(path) == "geotiff"


def read_polygons(path: Path, layer_name: str | None, id_field: str | None) -> Segments:
    """The polygons of land or river segments, from a vector file or a raster of ids."""
    if is_raster(path):
        from hfkg.gis.rasters import read_catchments

        # Cells that touch at a corner make separate pieces, which is not worth a note.
        return replace(read_segments(read_catchments(path), "river", "river"), notes=[])
    layers = layers_of(path, layer_name, POLYGONS)
    named = [layer for layer in layers if id_field and layer.column(id_field)]
    layer = _only(named or layers, path, "polygons", "Choose one with --layer.")
    kind, column = _ids(layer, id_field)
    segments = read_segments(layer, kind, column)
    if id_field is None:
        segments.notes.insert(0, f"Took the ids from the column {column}.")
    return segments


def read_streams(path: Path, layer_name: str | None) -> Geometries:
    """The stream lines, in longitude and latitude."""
    layers = layers_of(path, layer_name, LINES)
    lines = _only(layers, path, "lines", "Choose one with --streams-layer.").lonlat()
    return lines[shapely.get_dimensions(lines) == LINES]  # type: ignore[no-any-return]


def read_estuary(path: Path) -> Geometries:
    """The estuary's polygons or shoreline, in longitude and latitude."""
    layers = layers_of(path, None, POLYGONS, LINES)
    return _only(layers, path, "polygons or lines", "Save the estuary on its own.").lonlat()


def _only(layers: list[Layer], path: Path, what: str, remedy: str) -> Layer:
    if len(layers) > 1:
        names = some([layer.name for layer in layers], 20)
        raise InputError(f"{path} has several layers of {what}: {names}. {remedy}")
    return layers[0]


def _ids(layer: Layer, id_field: str | None) -> tuple[Kind, str]:
    if id_field is None and (found := id_column(layer)) and found[0] != "county":
        return found
    if column := layer.column(*([id_field] if id_field else _OTHER_ID_COLUMNS)):
        return "land" if holds_cast_land(layer, column) else "river", column
    cause = f"has no column {id_field}" if id_field else "has no column of ids that hfkg knows"
    columns = some(list(layer.columns), 30) or "none"
    raise InputError(f"{layer.place} {cause}. Name one with --id. Its columns are: {columns}.")
