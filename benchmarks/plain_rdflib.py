"""Validation and the matrix queries, against plain rdflib with pyshacl on the same triples."""

import signal
import time

import pyshacl
import rdflib

from hfkg.api import selection
from hfkg.ontology import ontology_ntriples
from hfkg.queries.catalogue import read_query
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.store import open_store
from hfkg.store.memory import MemoryView

MATRIX_QUERIES = ("capabilities", "incidence", "assumptions", "measurements", "measured-flows")
PATIENCE = 120


def compare(store):
    with open_store(store).reading() as snapshot:
        graphs = [g for g in selection.visible_graphs(snapshot) if g.role != "run"]
        triples = ontology_ntriples() + b"".join(map(snapshot.read, graphs))
    queries = [read_query(f"model/{name}").text for name in MATRIX_QUERIES]

    start = time.perf_counter()
    assert not run_shapes(triples, own_shapes())
    view = MemoryView(ontology=False)
    view.add(triples)
    rows = [len(view.table(query)) for query in queries]
    ours = time.perf_counter() - start
    print(f"hfkg parses, validates and queries {triples.count(10):,} triples: {ours:.1f} s")

    start = time.perf_counter()
    graph = rdflib.Graph().parse(data=triples, format="nt")
    shapes = rdflib.Graph().parse(data=own_shapes(), format="nt")
    assert pyshacl.validate(graph, shacl_graph=shapes, inference="none")[0]
    print(f"rdflib and pyshacl parse and validate: {time.perf_counter() - start:.0f} s")
    whole = True
    for name, query, expected in zip(MATRIX_QUERIES, queries, rows, strict=True):
        found = _count(graph, query)
        assert found in (expected, None)
        whole &= found is not None
        verb = "given up on" if found is None else "answered"
        print(f"and have {verb} {name}: {time.perf_counter() - start:.0f} s")
    ratio = (time.perf_counter() - start) / ours
    print(f"hfkg is {'' if whole else 'over '}{ratio:.0f} times as fast")


def _count(graph, query):
    """The rows of an answer, or None if rdflib needs too long."""

    def give_up(*_):
        raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE)
    try:
        return len(graph.query(query))
    except KeyboardInterrupt:
        if signal.alarm(0):
            raise
        return None
    finally:
        signal.alarm(0)
