"""Move geometries between coordinate systems."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]

from hfkg.errors import InputError

LONLAT = CRS("OGC:CRS84")


def project(geometries: Any, source: CRS, target: CRS, place: str = "The data") -> NDArray[Any]:
    """The geometries in the target system, with x (or longitude) first."""
    if source.equals(target, ignore_axis_order=True):
        return np.array(geometries, dtype=object)
    try:
        transformer = _transformer(source, target)
    except ProjError as error:
        raise InputError(
            f"{place} has a coordinate system ({source.name}) that is not tied to the earth. "
            "Assign the right one in a GIS and save it again."
        ) from error

    def move(points: NDArray[np.float64]) -> NDArray[np.float64]:
        # pyproj mistakes an array of one number for a number, with a warning.
        axes = points.T.tolist() if len(points) == 1 else points.T
        return np.column_stack(transformer.transform(axes[0], axes[1]))

    moved: NDArray[Any] = shapely.transform(np.array(geometries, dtype=object), move)
    return moved


@lru_cache(maxsize=16)
def _transformer(source: CRS, target: CRS) -> Transformer:
    """Kept, since PROJ can take a second to weigh the ways between two datums."""
    # A file's coordinate system can name a datum grid by its URL.
    set_network_enabled(False)
    return Transformer.from_crs(source, target, always_xy=True)


def local_system(lonlat: NDArray[Any]) -> CRS:
    """An equal-area projection in metres, centred on these geometries."""
    corners = shapely.bounds(lonlat).reshape(-1, 2)
    # The mean of directions holds across the date line.
    longitude = np.angle(np.nanmean(np.exp(1j * np.radians(corners[:, 0]))), deg=True)
    latitude = np.nanmean(corners[:, 1])
    return CRS(f"+proj=laea +lon_0={longitude:.2f} +lat_0={latitude:.2f} +datum=WGS84 +units=m")
