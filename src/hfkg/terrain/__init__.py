"""Outlets and links of a river network, from polygons, terrain and streams."""

from hfkg.terrain.derive import derive_network
from hfkg.terrain.network import Network

__all__ = ["Network", "derive_network"]
