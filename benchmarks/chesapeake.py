"""The real Chesapeake, against plain tools doing the same or less."""

import shutil

from benchmarks import solver
from benchmarks.processes import hfkg, middle, python
from hfkg.api.problems import read_problem
from hfkg.estimator.methods import estimate
from hfkg.estimator.options import Options
from hfkg.store import open_store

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


def nine_gauges(data, store):
    """Into the store as loaded, and into one with a run, which they make stale."""
    extra = data / "chesapeake-extra"
    gauges = [extra / "usgs-river-input-loads.csv", extra / "station-rivers.csv"]
    turns, copy = [], store.with_name("estimated")
    for _ in range(TURNS):
        for each in (store, copy):
            shutil.rmtree(each, ignore_errors=True)
        first = hfkg("load", data / "chesapeake", "--store", store)
        hfkg("estimate", "--store", shutil.copytree(store, copy))
        turns.append([first, *(hfkg("load", *gauges, "--store", each) for each in (store, copy))])
    first, *later = map(middle, zip(*turns, strict=True))
    for name, cost in zip(("as loaded", "with a run"), later, strict=True):
        print(f"{name}: {cost}; {cost.seconds / first.seconds:.2f} of the first load's {first}")


def bounded_solve(store):
    options = Options()
    with open_store(store).reading() as snapshot:
        problem = read_problem(snapshot, options)
    for name, block in zip("NP", estimate(problem, options).uncertainty.blocks, strict=True):
        times = solver.compare(block.program)
        print(f"solve, {name}:", ", ".join(f"{key} {value:.3f} s" for key, value in times.items()))


def prepared(inputs, store):
    """The store, made now if no earlier benchmark of this run has made it."""
    if not store.exists():
        hfkg("load", inputs, "--store", store)
        hfkg("estimate", "--store", store)
    return store
