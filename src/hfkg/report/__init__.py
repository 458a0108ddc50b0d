"""A run for people: one HTML page with maps, or the same figures as PNG, SVG or PDF.

Python decides what each map shows, with its classes and colours. The browser and matplotlib
only draw it, so the two cannot disagree.
"""
