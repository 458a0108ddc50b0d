"""The real Chesapeake, against plain tools doing the same or less."""

import shutil
import time

from benchmarks import solver
from benchmarks.processes import hfkg, middle, python
from hfkg.api import selection
from hfkg.api.estimating import open_model
from hfkg.estimator.estimation import estimate
from hfkg.estimator.options import Options
from hfkg.estimator.problem import read_problem
from hfkg.ontology import ontology_ntriples
from hfkg.queries.catalogue import read_query
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.store import open_store
from hfkg.store.memory import MemoryView

TURNS = 3
SHEETS = {
    "source-data": ["Delivery Factors", "Geographic References", "Load Source Definitions"],
    "base-conditions-2016": ["Landuse Acres", "Septic Systems"],
    "nutrients-applied-2019": ["Nutrients Applied"],
    "loads-bay-segments-2019-2023": [0],
}
READ = f"""
import sys, pandas
for name, sheets in {SHEETS}.items():
    pandas.read_excel(f"{{sys.argv[1]}}/{{name}}.xlsx", sheet_name=sheets, engine="calamine")
"""
MATRIX_QUERIES = ("capabilities", "incidence", "assumptions", "measurements", "measured-flows")


def whole_path(inputs, store):
    """In turns, so that a slow spell of the machine falls on both. Leaves the store estimated."""
    turns = []
    for _ in range(TURNS):
        shutil.rmtree(store, ignore_errors=True)
        reading = python("-c", READ, inputs)
        load = hfkg("load", inputs, "--store", store)
        turns.append((reading, load, hfkg("estimate", "--store", store)))
    reading, load, full = map(middle, zip(*turns, strict=True))
    print(f"pandas reads the sheets: {reading}")
    for name, cost in (("load", load), ("estimate", full), ("load, then estimate", load + full)):
        print(f"{name}: {cost}; {cost.seconds / reading.seconds:.2f} times the reading")


def bounded_solve(store):
    options = Options(uncertainty=False)
    with open_store(store).reading() as snapshot:
        problem = read_problem(*open_model(snapshot, options), options)
    for name, block in zip("NP", estimate(problem, options).solved.blocks, strict=True):
        times = solver.compare(block.program)
        print(f"solve, {name}:", ", ".join(f"{key} {value:.3f} s" for key, value in times.items()))


def against_rdflib(store):
    import pyshacl
    import rdflib

    with open_store(store).reading() as snapshot:
        graphs = [g for g in selection.visible_graphs(snapshot) if g.role != "run"]
        triples = ontology_ntriples() + b"".join(map(snapshot.read, graphs))
    queries = [read_query(f"model/{name}").text for name in MATRIX_QUERIES]

    start = time.perf_counter()
    assert not run_shapes(triples, own_shapes())
    view = MemoryView(ontology=False)
    view.add(triples)
    rows = [view.csv(query).count(b"\n") - 1 for query in queries]
    ours = time.perf_counter() - start
    print(f"hfkg parses, validates and queries {triples.count(10):,} triples: {ours:.1f} s")

    start = time.perf_counter()
    graph = rdflib.Graph().parse(data=triples, format="nt")
    shapes = rdflib.Graph().parse(data=own_shapes(), format="nt")
    assert pyshacl.validate(graph, shacl_graph=shapes, inference="none")[0]
    print(f"rdflib and pyshacl parse and validate: {time.perf_counter() - start:.0f} s")
    for name, query, expected in zip(MATRIX_QUERIES, queries, rows, strict=True):
        assert len(graph.query(query)) == expected
        print(f"and have answered {name}: {time.perf_counter() - start:.0f} s")
    print(f"hfkg is {(time.perf_counter() - start) / ours:.0f} times as fast")


def prepared(inputs, store):
    """The store, made now if no earlier benchmark of this run has made it."""
    if not store.exists():
        hfkg("load", inputs, "--store", store)
        hfkg("estimate", "--store", store)
    return store
