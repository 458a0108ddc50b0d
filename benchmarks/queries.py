"""Each named query as a whole process, against its store's load, with one run and with many."""

from benchmarks.processes import hfkg
from hfkg.queries.catalogue import named_queries
from hfkg.store import open_store
from hfkg.store.base import NewGraph

RUNS = 50
REQUIRED = {"segment": "SL9_2720_0001", "indicator": "GDP"}


def against_load(data, store):
    load = hfkg("load", data / "chesapeake", "--store", store)
    hfkg("link", data / "economy", data / "governance", "--store", store)
    hfkg("estimate", "--store", store)
    few = _shares(store, load)
    _copy_run(store, RUNS - 2)
    hfkg("estimate", "--store", store)
    many = _shares(store, load)
    print(f"load: {load}. Each query's share of that, with 1 run and with {RUNS}:")
    for name in few:
        print(f"{name:24} {few[name]:.2f} {many[name]:.2f}")


def on_the_midwest(data, store):
    """Its files are quick to load for their size, and its run is large."""
    load = hfkg("load", data / "midwest-sparrow", "--store", store)
    hfkg("estimate", "--store", store)
    print(f"load: {load}. Each query's share of that:")
    names = ("largest-loads", "loads-by-sector", "accumulation", "trace", "suspects")
    for name, share in _shares(store, load, names).items():
        print(f"{name:24} {share:.2f}")


def _shares(store, load, names=None):
    shares = {}
    for name in names or named_queries():
        query = named_queries()[name]
        given = [
            f"--param={p.name}={REQUIRED[p.name]}" for p in query.parameters if p.default is None
        ]
        shares[name] = hfkg("query", name, *given, "--store", store).seconds / load.seconds
    return shares


def _copy_run(store, count):
    """Store the run again under other names, which is quicker than to estimate so often."""
    for name in (f"copy{index}" for index in range(count)):
        with open_store(store).writing() as writer:
            run = next(graph for graph in writer.graphs if graph.role == "run")
            iri = f"{run.iri}-{name}"
            parts = {
                part: writer.read(run, [part]).replace(run.iri.encode(), iri.encode())
                for part in run.digests
            }
            writer.commit([NewGraph(iri, "run", name, parts, dict(run.meta))])
