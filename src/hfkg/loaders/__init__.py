"""Readers that turn files into triples."""
