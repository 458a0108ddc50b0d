"""A read-only web service over a store: a SPARQL endpoint, and pages for people."""
