"""Load GeoJSON, GeoPackage and shapefiles. The GIS packages are imported only to read one."""

from pathlib import Path

from hfkg.gis.formats import is_companion, is_gis
from hfkg.loaders.facts import Facts

__all__ = ["is_companion", "is_gis", "load_gis"]


def load_gis(path: Path) -> Facts:
    """The geometry of a file's land, catchments and counties, or its river network."""
    from hfkg.loaders.gis.layers import load_layers

    return load_layers(path)
