"""Two made-up basins whose outlets can be read off their coordinates."""

import numpy as np
import rasterio
from shapely import LineString, Point, box

from tests.gis.files import EAST, NORTH, UTM, metres

# Two branches meet at (1000, 1000), and the trunk reaches the sea at (1400, 0).
FORK = {
    "west": box(0, 1000, 1000, 2000),
    "east": box(1000, 1000, 2000, 2000),
    "trunk": box(0, 0, 2000, 1000),
}
FORK_LINKS = {"west": "trunk", "east": "trunk", "trunk": ""}
WEST = LineString([(200, 1800), (1000, 1000)])
EAST_BRANCH = LineString([(1800, 1800), (1000, 1000)])
TRUNK = LineString([(1000, 1000), (1400, 500), (1400, 0)])
SEA = box(-500, -500, 2500, 0)

# Three squares in a row, on 10 m cells. The river runs south along x = 305.
CHAIN = {
    "top": box(0, 2000, 1000, 3000),
    "middle": box(0, 1000, 1000, 2000),
    "bottom": box(0, 0, 1000, 1000),
}
CHAIN_LINKS = {"top": "middle", "middle": "bottom", "bottom": ""}
ROW, COLUMN = np.indices((300, 100))
ELEVATION = 100 - 0.1 * ROW + 0.5 * abs(COLUMN - 30)
# Each slope drains straight to the river, which so gains a whole row of cells at every step.
ACCUMULATION = np.select([COLUMN < 30, COLUMN > 30], [COLUMN + 1, 100 - COLUMN], 100 * (ROW + 1))


def write_raster(path, values, *, crs=UTM, west=0, nodata=None):
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=values.shape[0],
        width=values.shape[1],
        count=1,
        dtype="float32",
        crs=crs,
        nodata=nodata,
        transform=rasterio.Affine(10, 0, EAST + west, 0, -10, NORTH + 3000),
    ) as dataset:
        dataset.write(values.astype("float32"), 1)
    return path


def links(network):
    return dict(zip(network.rivers, network.downstreams, strict=True))


def miss(network, river, x, y):
    """The metres from a segment's outlet to where it should be."""
    return metres(network.outlets[network.rivers.index(river)]).distance(Point(x, y))
