"""Run the benchmarks that are named, or all. Each ratio comes from one run on one machine."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import chesapeake, growth, queries, service

INPUTS = Path(os.environ.get("HFKG_DATA", "../shared/data")) / "chesapeake"


def store(folder):
    return chesapeake.prepared(INPUTS, folder / "store")


def show(figures):
    for name, value in figures.items():
        print(f"{name}: {value:.3g}")


BENCHMARKS = {
    "chesapeake": lambda folder: chesapeake.whole_path(INPUTS, folder / "store"),
    "solver": lambda folder: chesapeake.bounded_solve(store(folder)),
    "queries": lambda folder: show(queries.measure(store(folder))),
    "service": lambda folder: show(service.measure(store(folder))),
    "growth": growth.ten_times,
    "reaches": growth.many_reaches,
    "rdflib": lambda folder: chesapeake.against_rdflib(store(folder)),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(
            f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}."
        )
    with TemporaryDirectory() as scratch:
        for name, benchmark in BENCHMARKS.items():
            if name in sys.argv[1:] or not sys.argv[1:]:
                print(f"# {name}", flush=True)
                benchmark(Path(scratch))
