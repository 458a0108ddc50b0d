"""How time and memory grow, on made-up watersheds."""

import numpy as np
import pandas as pd

from benchmarks.processes import hfkg
from hfkg import Model
from hfkg.demo import write_demo
from tests.store.servers import oxigraph

CHESAPEAKE_RIVERS = 979
SECTORS, OPERANDS = ("agriculture", "developed", "natural"), ("nitrogen", "phosphorus")


def _load_and_estimate(name, inputs, url=None):
    store = url or inputs / "store"
    load = hfkg("load", inputs, "--store", store)
    estimate = hfkg("estimate", "--store", store)
    triples = sum(graph["triples"] for graph in Model(store).info())
    disk = sum(path.stat().st_size for path in (inputs / "store").rglob("*")) / 1e6
    print(f"{name}: load {load}; estimate {estimate}; {triples:,} triples, {disk:,.0f} MB on disk")
    return load + estimate


def ten_times(folder):
    costs = []
    for times in (1, 10):
        write_demo(folder / f"times-{times}", rivers=times * CHESAPEAKE_RIVERS)
        costs.append(_load_and_estimate(f"{times} x the Chesapeake", folder / f"times-{times}"))
    time, memory = costs[1].seconds / costs[0].seconds, costs[1].megabytes / costs[0].megabytes
    print(f"10 times the watershed: {time:.1f} times the time, {memory:.1f} times the memory")


def write_reaches(
    inputs, count, depth, stations=None, sectors=SECTORS[:1], operands=OPERANDS[:1], largest=None
):
    """A chain, with every other reach joining some earlier one, and stations on one in 200.

    The reaches after the `largest` basin's make basins of `depth` each.
    """
    random = np.random.default_rng(0)
    index = np.arange(count)
    downstream = np.where(index < depth, index - 1, random.integers(0, np.maximum(index, 1)))
    if largest:
        first = index[largest:] - (index[largest:] - largest) % depth
        joins = random.integers(first, np.maximum(index[largest:], first + 1))
        downstream[largest:] = np.where(first == index[largest:], -1, joins)
    delivery = np.where(index < depth, 0.9999, random.uniform(0.9, 1, count))
    names = np.char.add("R", index.astype(str))
    gauged, sources, readings = random.choice(count, stations or count // 200, False), [], []
    for operand in operands:
        own = random.lognormal(6, 1, (len(sectors), count))
        leaving = own.sum(axis=0).tolist()
        for reach, below in zip(index[::-1].tolist(), downstream[::-1].tolist(), strict=True):
            leaving[reach] *= delivery[reach]
            if below >= 0:
                leaving[below] += leaving[reach]
        common = {"operand": operand, "unit": "kg"}
        for sector, true in zip(sectors, own, strict=True):
            stated = true * random.normal(1, 0.2, count).clip(0)
            sources.append({"river": names, "sector": sector, "load": stated, **common})
        read = np.array(leaving)[gauged] * random.normal(1, 0.05, len(gauged))
        readings.append({"station": names[gauged], "river": names[gauged], "load": read, **common})
    below = np.where(downstream < 0, "", names[downstream])
    rivers = [{"river": names, "downstream": below, "delivery": delivery}]
    inputs.mkdir()
    for name, tables in {"rivers": rivers, "sources": sources, "stations": readings}.items():
        pd.concat(map(pd.DataFrame, tables)).to_csv(inputs / f"{name}.csv", index=False)


def many_reaches(folder):
    for count in (20_000, 200_000):
        write_reaches(folder / f"reaches-{count}", count, count // 10)
        _load_and_estimate(f"{count:,} reaches", folder / f"reaches-{count}")


def the_nation(folder):
    write_reaches(folder / "nation", 2_700_000, 20_000, largest=1_200_000)
    _load_and_estimate("2,700,000 reaches", folder / "nation")


def on_a_server(folder):
    inputs = folder / "served"
    write_reaches(inputs, 20_000, 2_000)
    (inputs / "store").mkdir()
    with oxigraph(inputs / "store", "--location", inputs / "store") as url:
        _load_and_estimate("20,000 reaches on Oxigraph's server", inputs, url)
