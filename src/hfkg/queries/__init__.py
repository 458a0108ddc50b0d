"""SPARQL queries, one to a file, and the code that binds and runs them.

facts/    what a reference architecture is built from
model/    the estimator's only input
results/  what exports read
named/    the questions that users ask by name
"""
