"""Seeded random programs as plain arrays, and the same written in Turtle."""

from types import SimpleNamespace

import numpy as np

# The blocks of the paper's x[k], and y[k], with the letter that names each in Turtle.
BLOCKS = {
    "QB": "b",
    "QE": "e",
    "QSL": "s",
    "QEL": "l",
    "Un": "c",
    "Up": "f",
    "ULn": "x",
    "ULp": "g",
    "y": "y",
}
STOCKS = ("QB", "QE", "QSL", "QEL")
OPERANDS, BUFFERS = 2, 2


def random_program(seed, *, quadratic, errors):
    """A program that is feasible, since it is built around a simulated history."""
    rng = np.random.default_rng(seed)
    p = SimpleNamespace(K=int(rng.integers(3, 6)), dT=float(rng.choice([0.25, 1, 3])))
    places, capabilities, states, changes = OPERANDS * BUFFERS, 5, 3, 3

    def arcs(*shape):
        return rng.uniform(0.5, 2, shape) * (rng.random(shape) < 0.4)

    p.Mp, p.Mn = arcs(places, capabilities), arcs(places, capabilities)
    p.MLp, p.MLn = arcs(states, changes), arcs(states, changes)
    p.kd = rng.integers(0, 3, capabilities)
    p.kdL = rng.choice(p.kd, changes)
    p.Lambda = rng.uniform(0.5, 2, (changes, capabilities)) * (p.kdL[:, None] == p.kd)

    h = {"Un": rng.uniform(0, 3, (p.K, capabilities)), "y": rng.normal(size=(p.K, 2))}
    early = rng.uniform(0, 2, (2, capabilities)) * (rng.random(capabilities) < 0.5)
    h["Up"] = np.array([np.r_[early[:d, i], h["Un"][:, i]][: p.K] for i, d in enumerate(p.kd)]).T
    h["ULn"], h["ULp"] = h["Un"] @ p.Lambda.T, h["Up"] @ p.Lambda.T
    transit = p.dT * (early * (np.arange(2)[:, None] < p.kd)).sum(axis=0)
    p.initial = {"QE": transit, "QEL": p.Lambda @ transit}
    moves = {
        "QB": h["Up"] @ p.Mp.T - h["Un"] @ p.Mn.T,
        "QE": h["Un"] - h["Up"],
        "QSL": h["ULp"] @ p.MLp.T - h["ULn"] @ p.MLn.T,
        "QEL": h["ULn"] - h["ULp"],
    }
    for name, move in moves.items():
        summed = p.dT * np.cumsum(move, axis=0)
        p.initial.setdefault(name, np.maximum(-summed.min(axis=0), 0) * 1.1)
        h[name] = p.initial[name] + summed
    p.sizes = {name: h[name].shape[1] for name in BLOCKS}

    def row(blocks):
        names = rng.choice(blocks, 3)
        terms = [
            (n, rng.integers(p.sizes[n]), rng.integers(p.K), rng.uniform(-1, 2)) for n in names
        ]
        return terms, sum(weight * h[n][k, i] for n, i, k, weight in terms)

    p.final = [
        (n, i, h[n][-1, i]) for n in STOCKS[:3] for i in range(p.sizes[n]) if rng.random() < 0.15
    ]
    p.upper = [("Un", i, 4.0) for i in range(capabilities)]
    p.upper += [(n, 0, h[n][:, 0].max() + 0.3) for n in ("QB", "QE", "Up", "QSL")]
    p.measurements = []
    for block in ("Un", "Up", "ULn", "ULp", "Un", "QB"):
        terms, value = row([block])
        stddev = rng.uniform(0.2, 1) if errors and rng.random() < 0.8 else 0.0
        p.measurements.append((terms, value + stddev * rng.normal(), stddev))
    p.limits = [(terms, value + 0.2) for terms, value in (row(list(BLOCKS)[:-1]) for _ in range(4))]
    # y_j[k] = a Un_j[k] + b QB_j[k+1] + c, which no other row constrains.
    p.devices = rng.normal(size=(2, 3))
    p.f = {
        n: rng.normal(size=(p.K, size)) * (rng.random(size) < 0.5) for n, size in p.sizes.items()
    }
    p.F = {n: np.zeros((p.K, size)) for n, size in p.sizes.items()}
    for name in ("Un", "Up", "y") if quadratic else ():
        p.F[name] = rng.uniform(0.1, 1, p.F[name].shape)
    return p


def as_turtle(p):
    def node(name, index):
        return f":{BLOCKS[name]}{index}"

    def number(value):
        return f"{value:.17e}"

    def place(index):
        return f"hfgt:operand :o{index // BUFFERS} ; hfgt:buffer :r{index % BUFFERS}"

    def listed(terms):
        return " , ".join(
            f"[ est:quantity {node(n, i)} ; est:scenario step:{k + 1} ; "
            f"est:coefficient {number(w)} ]"
            for n, i, k, w in terms
        )

    lines = [f":h a est:Horizon ; est:stepCount {p.K} ; est:stepLength {p.dT}"]
    lines += [f":b{i} a hfgt:Place ; {place(i)}" for i in range(p.sizes["QB"])]
    lines += [f":s{i} a hfgt:OperandPlace ; hfgt:operand :o0" for i in range(p.sizes["QSL"])]
    for j, delay in enumerate(p.kd):
        lines += [
            f":c{j} a hfgt:Capability ; hfgt:resource :r0 ; hfgt:process :p{j} ; "
            f"hfgt:duration {delay * p.dT}",
            f":e{j} a hfgt:Transit ; hfgt:transition :c{j} . :f{j} a hfgt:Finish ; "
            f"hfgt:transition :c{j}",
        ]
    for j, delay in enumerate(p.kdL):
        lines += [
            f":x{j} a hfgt:OperandTransition ; hfgt:operand :o0 ; hfgt:duration {delay * p.dT}",
            f":l{j} a hfgt:Transit ; hfgt:transition :x{j} . :g{j} a hfgt:Finish ; "
            f"hfgt:transition :x{j}",
        ]
    for subject, verb, matrix, end in (
        ("c", "injects", p.Mp, place),
        ("c", "pulls", p.Mn, place),
        ("x", "produces", p.MLp, "hfgt:target :s{}".format),
        ("x", "consumes", p.MLn, "hfgt:target :s{}".format),
        ("x", "startsWith", p.Lambda.T, "hfgt:target :c{}".format),
        ("x", "finishesWith", p.Lambda.T, "hfgt:target :c{}".format),
    ):
        for i, j in np.argwhere(matrix):
            lines.append(
                f":{subject}{j} hfgt:{verb} [ {end(i)} ; hfgt:weight {number(matrix[i, j])} ]"
            )
    for name, values in p.initial.items():
        lines += [f"{node(name, i)} hfgt:initialStock {number(v)}" for i, v in enumerate(values)]
    lines += [f"{node(n, i)} hfgt:finalStock {number(v)}" for n, i, v in p.final]
    lines += [f"{node(n, i)} est:upperBound {number(v)}" for n, i, v in p.upper]
    for terms, value, stddev in p.measurements:
        lines.append(
            f"[] a est:Measurement ; est:value {number(value)} ; est:stddev {number(stddev)} ; "
            f"est:term {listed(terms)}"
        )
    lines += [
        f"[] a est:Limit ; est:atMost {number(v)} ; est:term {listed(t)}" for t, v in p.limits
    ]
    for j, (a, b, c) in enumerate(p.devices):
        lines.append(
            f":y{j} a est:Variable . [] a est:Equation ; est:value {number(c)} ; "
            f"est:sums :y{j} ; est:term "
            f"[ est:quantity :c{j} ; est:coefficient {number(-a)} ] , [ est:quantity :b{j} ; "
            f"est:coefficient {number(-b)} ]"
        )
    for verb, costs in (("linearCost", p.f), ("quadraticCost", p.F)):
        for name, table in costs.items():
            for k, i in np.argwhere(table):
                lines.append(
                    f"[] est:quantity {node(name, i)} ; est:scenario step:{k + 1} ; "
                    f"est:{verb} {number(table[k, i])}"
                )
    return " .\n".join(lines) + " ."
