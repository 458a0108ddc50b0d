"""The Python API. Only the names in `hfkg.__all__` are public."""
