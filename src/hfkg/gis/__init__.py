"""Read vector files safely, repair their polygons, and project them."""
