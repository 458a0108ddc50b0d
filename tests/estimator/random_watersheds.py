"""Made-up river networks with a known truth, and their estimate by dense linear algebra."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Basin:
    """Sources x, river loads R x, and noisy readings of both."""

    downstream: np.ndarray
    delivery: np.ndarray
    routing: np.ndarray
    truth: np.ndarray
    gauged: np.ndarray
    readings: np.ndarray
    stddev: np.ndarray

    def dense(self):
        """The river loads and their deviations, by the normal equations."""
        design = (
            np.vstack([np.eye(len(self.truth)), self.routing[self.gauged]]) / self.stddev[:, None]
        )
        covariance = np.linalg.inv(design.T @ design)
        sources = covariance @ design.T @ (self.readings / self.stddev)
        return self.routing @ sources, np.sqrt(np.diag(self.routing @ covariance @ self.routing.T))


def draw(seed, count=20, gauges=6):
    random = np.random.default_rng(seed)
    downstream = np.array([-1, *(random.integers(max(0, i - 4), i) for i in range(1, count))])
    delivery = random.uniform(0.7, 1, count)
    routing = np.zeros((count, count))
    for source in range(count):
        river, share = source, 1.0
        while river >= 0:
            share *= delivery[river]
            routing[river, source] = share
            river = downstream[river]
    truth = random.lognormal(7, 0.7, count)
    gauged = random.choice(count, gauges, replace=False)
    exact = np.r_[truth, routing[gauged] @ truth]
    stddev = exact * np.r_[np.full(count, 0.2), np.full(gauges, 0.05)]
    return Basin(downstream, delivery, routing, truth, gauged, random.normal(exact, stddev), stddev)


def tables(basins, unit="kg", factor=1.0, shuffle=None):
    """The plain tables of several basins side by side. River j of basin i is named `i-j`."""
    rivers, sources, stations = [], [], []
    for i, basin in enumerate(basins):
        figures = [
            f"{v * factor},{unit},{s * factor}"
            for v, s in zip(basin.readings, basin.stddev, strict=True)
        ]
        for j, below in enumerate(basin.downstream):
            rivers.append(f"{i}-{j},{f'{i}-{below}' if below >= 0 else ''},{basin.delivery[j]}")
            sources.append(f"{i}-{j},nitrogen,farms,{figures[j]}")
        for k, j in enumerate(basin.gauged):
            stations.append(f"gauge {i}-{k},{i}-{j},nitrogen,{figures[len(basin.truth) + k]}")
    headers = {
        "rivers": ("river,downstream,delivery", rivers),
        "sources": ("river,operand,sector,load,unit,stddev", sources),
        "stations": ("station,river,operand,load,unit,stddev", stations),
    }
    order = (lambda rows: shuffle.sample(rows, len(rows))) if shuffle else list
    return {name: "\n".join([head, *order(rows)]) + "\n" for name, (head, rows) in headers.items()}
