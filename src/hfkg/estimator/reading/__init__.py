"""From SPARQL to typed tables. Nothing else in the estimator sees the graph."""
