"""A large made-up network, against the first release in the same run."""

import os
import subprocess
from unittest.mock import patch

from benchmarks.growth import OPERANDS, SECTORS, write_reaches
from benchmarks.processes import hfkg, middle, python

RELEASE = "c4a7da5"


def released(folder):
    """The environment in which `hfkg` is the release, compiled as pip would leave it."""
    archive = subprocess.run(["git", "archive", RELEASE, "src"], check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    python("-m", "compileall", "-q", folder / "src")
    return {"PYTHONPATH": str(folder / "src")}


def _load_and_estimate(inputs, store, environment):
    with patch.dict(os.environ, environment):
        return hfkg("load", inputs, "--store", store), hfkg("estimate", "--store", store)


def against_the_release(folder, inputs=None, turns=1):
    """The present code runs before and after each turn of the release, as the machine drifts."""
    if inputs is None:
        inputs = folder / "sixty-thousand"
        write_reaches(inputs, 60_000, 6_000, sectors=SECTORS, operands=OPERANDS)
    environments, found = {RELEASE: released(folder), "now": {}}, {RELEASE: [], "now": []}
    for turn, name in enumerate(["now", *[RELEASE, "now"] * turns]):
        store = folder / f"{inputs.name}-{turn}"
        found[name].append(_load_and_estimate(inputs, store, environments[name]))
    costs = []
    for name, pairs in found.items():
        load, estimate = map(middle, zip(*pairs, strict=True))
        print(f"{name}: load {load}; estimate {estimate}")
        costs.append(load + estimate)
    old, new = costs
    time, memory = new.seconds / old.seconds, new.megabytes / old.megabytes
    print(f"{time:.2f} of the time, {memory:.2f} of the memory")
