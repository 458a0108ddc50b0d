"""Named graphs, in a folder or on a SPARQL server."""
