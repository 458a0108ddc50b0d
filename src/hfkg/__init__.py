"""A knowledge graph and state estimator for watersheds."""
