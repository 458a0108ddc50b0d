"""Tell GIS files by their content, without importing a GIS package."""

import json
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import Literal

from hfkg.errors import InputError

Format = Literal["geojson", "geopackage", "shapefile", "zip", "geotiff"]

SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_TIFF_MARKS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[\s*\{')
_COMPANIONS = {
    *(".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml"),
    *(".fbn", ".fbx", ".ain", ".aih", ".ixs", ".mxs", ".atx", ".shp.xml"),
}


def format_of(path: Path) -> Format | None:
    """The kind of GIS file, or None for anything else."""
    try:
        with path.open("rb") as file:
            head = file.read(1 << 16)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if head.startswith(SHAPEFILE_MARK):
        # The index starts with the same header as the shapes.
        return None if path.suffix.lower() == ".shx" else "shapefile"
    if head.startswith(b"SQLite format 3\x00"):
        return "geopackage" if head[68:70] == b"GP" or b"gpkg_contents" in head else None
    if head.startswith(_TIFF_MARKS):
        return "geotiff"
    if head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                return "zip" if zipped_datasets(archive) else None
        except zipfile.BadZipFile:
            return None
    text = head.decode(json.detect_encoding(head), errors="replace")
    return "geojson" if text.lstrip().startswith("{") and _GEOJSON.search(text) else None


def zipped_datasets(archive: zipfile.ZipFile) -> list[str]:
    """The members that hold layers, without the shadow copies that macOS adds."""
    return [
        name
        for name in archive.namelist()
        if name.lower().endswith((".shp", ".gpkg", ".geojson"))
        and not PurePosixPath(name).name.startswith("._")
    ]


def is_gis(path: Path) -> bool:
    """Whether the file is GeoJSON, a GeoPackage or a shapefile, zipped or not."""
    return format_of(path) not in (None, "geotiff")


def is_companion(path: Path) -> bool:
    """Whether the file is a part of a shapefile or GeoPackage that stands beside it."""
    name = path.name.lower()
    owners = {name.removesuffix(end) + ".shp" for end in _COMPANIONS if name.endswith(end)}
    if name.endswith((".gpkg-wal", ".gpkg-shm")):
        owners.add(name.rpartition("-")[0])
    return bool(owners) and any(other.name.lower() in owners for other in path.parent.iterdir())
