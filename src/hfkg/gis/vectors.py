"""Read the layers of GeoJSON, GeoPackage and shapefiles, and of no other format.

GDAL picks a driver by content, and some drivers follow references to other files and to servers.
So it sees only private copies, under plain names, of files whose format is already known.
"""

import re
import shutil
import sqlite3
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from hfkg import limits
from hfkg.errors import InputError, some
from hfkg.gis.formats import SHAPEFILE_MARK, format_of, zipped_shapefiles
from hfkg.gis.geojson import read_geojson
from hfkg.gis.layer import Layer

_KINDS = ("points", "lines", "polygons")
_SHAPEFILE_PARTS = {".shp": "shapes", ".shx": "index", ".dbf": "columns"}
_INDEX = re.compile(
    r"""CREATE VIRTUAL TABLE ("[^"]+"|'[^']+'|\w+) USING rtree ?\(""", re.IGNORECASE
)
_COPIED = {*_SHAPEFILE_PARTS, ".prj", ".cpg"}


class _Source(NamedTuple):
    name: str
    place: str
    dataset: str
    table: str | None = None


def read_layers(path: Path, only: str | None = None) -> list[Layer]:
    """Every layer of the file, or only the named one."""
    limits.check_file(path)
    kind = format_of(path)
    if kind is None or kind == "geotiff":
        raise InputError(f"{path} is not GeoJSON, a GeoPackage or a shapefile (zipped or not).")
    if kind == "geojson":
        return [read_geojson(path)]
    stage = {"geopackage": _geopackage, "shapefile": _shapefile, "zip": _zip}[kind]
    with TemporaryDirectory(prefix="hfkg-") as folder:
        sources = list(stage(path, Path(folder)))
        chosen = [s for s in sources if only is None or s.name.lower() == only.lower()]
        if only is not None and not chosen:
            names = some([source.name for source in sources], 20)
            raise InputError(f"{path} has no layer {only}. Its layers are: {names}.")
        return [_read(source) for source in chosen]


def layers_of(path: Path, name: str | None, *dimensions: int) -> list[Layer]:
    """The layers that hold one of these kinds of geometry; there is at least one."""
    layers = [layer for layer in read_layers(path, name) if layer.dimension in dimensions]
    if not layers:
        kinds = " or ".join(_KINDS[dimension] for dimension in dimensions)
        raise InputError(f"{path}{f', layer {name},' if name else ''} holds no {kinds}.")
    return layers


def _geopackage(path: Path, folder: Path) -> Iterator[_Source]:
    copy = folder / "layers.gpkg"
    shutil.copyfile(path, copy)
    # While a GIS has the file open, its latest edits are in the log.
    if (log := path.with_name(path.name + "-wal")).is_file():
        shutil.copyfile(log, folder / "layers.gpkg-wal")
    try:
        with closing(sqlite3.connect(copy)) as database:
            tables = _stored_tables(database, path)
    except sqlite3.Error as error:
        raise InputError(f"{path} is a damaged GeoPackage: {error}.") from error
    for table in tables:
        yield _Source(table, f"{path}, layer {table}", str(copy), table)


def _stored_tables(database: sqlite3.Connection, path: Path) -> list[str]:
    """The feature tables. Views and virtual tables run the file's own SQL, so none may stay."""
    schema = database.execute("SELECT name, type, sql FROM sqlite_master WHERE rootpage = 0")
    computed = [(str(name), kind, str(sql)) for name, kind, sql in schema if kind != "trigger"]
    views = [name for name, kind, _ in computed if kind == "view"]
    refused = [name for name, kind, sql in computed if kind != "view" and not _INDEX.match(sql)]
    tables = []
    if not refused:
        for view in views:
            database.execute('DROP VIEW "{}"'.format(view.replace('"', '""')))
        query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
        tables = [str(name) for (name,) in database.execute(query)]
        refused = [name for name in tables if name.lower() in map(str.lower, views)]
    if refused:
        raise InputError(
            f"{path} holds views or virtual tables ({some(refused)}), which are never run. "
            "Export the layers that you need to a new GeoPackage."
        )
    return tables


def _shapefile(path: Path, folder: Path) -> Iterator[_Source]:
    beside = {
        other.suffix.lower(): other
        for other in path.parent.iterdir()
        if other.stem.lower() == path.stem.lower() and other.is_file()
    }
    parts = beside | {".shp": path}
    for part in parts.keys() & _COPIED:
        limits.check_file(parts[part])
    yield _stage(path.stem, str(path), parts, lambda part: part.open("rb"), folder / "layer")


def _zip(path: Path, folder: Path) -> Iterator[_Source]:
    try:
        with zipfile.ZipFile(path) as archive:
            for number, member in enumerate(zipped_shapefiles(archive)):
                parts = {
                    name[-4:].lower(): name
                    for name in archive.namelist()
                    if name[:-4].lower() == member[:-4].lower()
                }
                name = PurePosixPath(member).stem
                yield _stage(name, f"{path}, {member}", parts, archive.open, folder / str(number))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked: {error}.") from error


def _stage(
    name: str,
    place: str,
    parts: Mapping[str, Any],
    opener: Callable[[Any], IO[bytes]],
    stem: Path,
) -> _Source:
    missing = [
        f"{name}{end} (its {job})" for end, job in _SHAPEFILE_PARTS.items() if end not in parts
    ]
    if missing:
        raise InputError(
            f"{place} lacks {' and '.join(missing)}. A shapefile is several files: keep the "
            ".shp, .shx, .dbf and .prj together."
        )
    for ending in parts.keys() & _COPIED:
        with opener(parts[ending]) as source, stem.with_suffix(ending).open("wb") as target:
            shutil.copyfileobj(source, target)
    with stem.with_suffix(".shp").open("rb") as file:
        header = file.read(100)
    if not header.startswith(SHAPEFILE_MARK):
        raise InputError(f"{place} is not a shapefile.")
    # GDAL reads the shapes past a cut as missing, without a word.
    if stem.with_suffix(".shp").stat().st_size < 2 * int.from_bytes(header[24:28], "big"):
        raise InputError(f"{place} is cut short. Copy it again.")
    return _Source(name, place, str(stem.with_suffix(".shp")))


def _read(source: _Source) -> Layer:
    from pyogrio import errors, raw

    try:
        with warnings.catch_warnings():
            # GDAL remarks on ring order, measures and the like, which repair deals with.
            warnings.simplefilter("ignore")
            meta, _, shapes, fields = raw.read(
                source.dataset, layer=source.table, force_2d=True, datetime_as_string=True
            )
        crs = CRS(meta["crs"]) if meta["crs"] else None
        geometries = shapely.from_wkb([] if shapes is None else shapes, on_invalid="fix")
    except (
        errors.DataSourceError,
        errors.DataLayerError,
        shapely.errors.ShapelyError,
        CRSError,
        UnicodeError,
    ) as error:
        cause = str(error).replace(source.dataset, source.name).rstrip(".")
        raise InputError(f"{source.place} cannot be read: {cause}.") from error
    # GeoPackage's way to say that there is none.
    if crs is not None and crs.name.lower().startswith("undefined"):
        crs = None
    columns = {
        str(name): field.tolist() for name, field in zip(meta["fields"], fields, strict=True)
    }
    return Layer(source.name, source.place, columns, np.asarray(geometries, dtype=object), crs)
