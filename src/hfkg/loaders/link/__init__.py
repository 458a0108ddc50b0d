"""Attach tables that are keyed by county, state, basin or segment to the places of a store."""
