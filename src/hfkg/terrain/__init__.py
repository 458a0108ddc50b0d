"""Outlets and links of a river network, from polygons, terrain and streams."""
