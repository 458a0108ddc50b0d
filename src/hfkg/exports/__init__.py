"""Runs and models as tables, and tables as files."""
