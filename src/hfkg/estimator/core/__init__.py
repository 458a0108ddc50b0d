"""The numerical core: arrays in, arrays out. It knows nothing of RDF or of watersheds."""
