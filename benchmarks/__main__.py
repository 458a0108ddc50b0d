"""Run the benchmarks that are named, or all but `nation`. Each ratio comes from one run."""

import os
import sys
from compileall import compile_dir
from pathlib import Path
from tempfile import TemporaryDirectory

import hfkg
from benchmarks import (
    calibration,
    chesapeake,
    growth,
    plain_rdflib,
    plans,
    queries,
    release,
    service,
    sharing,
)
from tests.estimator.test_calibrated_cover import shares_inside

DATA = Path(os.environ.get("HFKG_DATA", "../shared/data"))
INPUTS = DATA / "chesapeake"


def store(folder):
    return chesapeake.prepared(INPUTS, folder / "store")


def show(figures):
    for name, value in figures.items():
        print(f"{name}: {value:.3g}")


BENCHMARKS = {
    "chesapeake": lambda folder: chesapeake.whole_path(INPUTS, folder / "store"),
    "chesapeake-release": lambda folder: release.against_the_release(folder, INPUTS, 3),
    "gauges": lambda folder: chesapeake.nine_gauges(DATA, folder / "gauged"),
    "solver": lambda folder: chesapeake.bounded_solve(store(folder)),
    "queries": lambda folder: queries.against_load(DATA, folder / "linked"),
    "midwest": lambda folder: queries.on_the_midwest(DATA, folder / "midwest"),
    "service": lambda folder: show(service.measure(store(folder))),
    "calibrated": lambda folder: calibration.on_real_rivers(DATA, folder),
    "calibrated-reaches": calibration.on_many_reaches,
    "cover": lambda folder: show(shares_inside(folder / "basins", 30)),
    "plans": lambda folder: plans.against_an_estimate(DATA, folder),
    "growth": growth.ten_times,
    "reaches": growth.many_reaches,
    "release": release.against_the_release,
    "sharing": sharing.share_in_tasks,
    "nation": growth.the_nation,
    "server": growth.on_a_server,
    "rdflib": lambda folder: plain_rdflib.compare(store(folder)),
}
MADE_UP = (
    "calibrated-reaches",
    "cover",
    "growth",
    "reaches",
    "release",
    "server",
    "sharing",
    "nation",
)

if __name__ == "__main__":
    wanted = sys.argv[1:] or [name for name in BENCHMARKS if name != "nation"]
    if unknown := set(wanted) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Use {', '.join(BENCHMARKS)}.")
    if not INPUTS.is_dir() and set(wanted) - set(MADE_UP):
        sys.exit(f"{INPUTS} is missing. Set HFKG_DATA, or run only {', '.join(MADE_UP)}.")
    # As pip leaves a package. Otherwise each process might compile it again.
    compile_dir(Path(hfkg.__file__).parent, quiet=1)
    with TemporaryDirectory() as scratch:
        for name in wanted:
            print(f"# {name}", flush=True)
            BENCHMARKS[name](Path(scratch))
