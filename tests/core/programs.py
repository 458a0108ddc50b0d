"""Made-up programs, and an independent solver to check answers against."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from hfkg.estimator.core.program import Program


def make(rows, target, stddev, lower=-np.inf, upper=np.inf, scale=1.0, **more):
    """A program from lists, with single numbers repeated as needed."""
    rows = sparse.csr_array(rows if sparse.issparse(rows) else np.array(rows, float))
    height, width = rows.shape

    def full(values, count):
        return np.broadcast_to(np.array(values, float), count).copy()

    for name in {"quadratic", "linear"} & more.keys():
        more[name] = full(more[name], width)
    if "inequalities" in more:
        more["inequalities"] = sparse.csr_array(np.array(more["inequalities"], float))
        more["limits"] = np.array(more["limits"], float)
    bounds = full(lower, width), full(upper, width), full(scale, width)
    return Program(rows, full(target, height), full(stddev, height), *bounds, **more)


def random_program(seed, *, costs=False, bounded=True):
    """Small and feasible, with redundant exact rows, and often underdetermined."""
    random = np.random.default_rng(seed)
    height, width = random.integers(1, 25), random.integers(1, 16)
    rows = random.integers(-3, 4, (height, width)) * (random.random((height, width)) < 0.35)
    rows = rows * random.uniform(0.5, 2, width)
    stddev = 10 ** random.uniform(-1.5, 0.5, height) * (random.random(height) < 0.8)
    if height > 3:
        rows[2], stddev[:3] = rows[0] - 0.7 * rows[1], 0
    truth = np.maximum(random.normal(1, 2, width), 0)
    target = rows @ truth + 5 * stddev * random.normal(size=height)
    more = {"scale": 10 ** random.uniform(-1, 1, width)}
    if bounded:
        more["lower"] = np.where(random.random(width) < 0.8, 0, -np.inf)
        more["upper"] = truth + random.choice([0, 0.5, np.inf], width, p=[0.1, 0.3, 0.6])
    if seed % 3 == 0:
        more["quadratic"] = random.random(width) * (random.random(width) < 0.5)
    if costs:
        inequalities = random.integers(-2, 3, (4, width))
        more |= {
            "lower": np.zeros(width),
            "upper": truth + random.choice([0, 1, 9], width, p=[0.1, 0.3, 0.6]),
            "linear": random.integers(-2, 3, width),
            "inequalities": inequalities,
            "limits": inequalities @ truth + random.choice([0, 1], 4),
        }
        if seed % 2:
            return make(rows[stddev == 0], target[stddev == 0], 0, **more)
    return make(rows, target, stddev, **more)


def _river(reaches, random, chain):
    """Flow minus factor times inflows minus own loads, for three loads on each reach."""
    index = np.arange(1, reaches)
    down = np.where(index < chain, index - 1, random.integers(0, index))
    down = np.where(random.random(reaches - 1) < 0.6, index - 1, down)
    factors = random.uniform(1 - min(0.1, 5 / chain), 1, reaches - 1)
    links = sparse.csr_array((factors, (down, index)), shape=(reaches, reaches))
    return (sparse.eye_array(reaches) - links).tocsr()


def watershed(seed, reaches=1000, sources=13, stations=10, exact=False, chain=10, sums=1300):
    """Loads with wide priors, rivers, tight sums and stations. Returns the program and truth."""
    random = np.random.default_rng(seed)
    count, river = reaches * sources, _river(reaches, random, chain)
    prior = 10 ** np.clip(random.normal(3, 1.5, count), -2, 7)
    spread = prior * random.choice([0.3, 0.5, 2], count, p=[0.5, 0.4, 0.1])
    loads = prior * np.exp(random.normal(size=count) * np.minimum(spread / prior, 1))
    gather = sparse.kron(sparse.eye_array(reaches), np.ones((1, sources)), format="csr")
    flows, rough = (spsolve_triangular(river, gather @ x, lower=False) for x in (loads, prior))
    truth = np.r_[loads, flows]

    kind, reach = np.arange(count) % sources, np.arange(count) // sources
    measured = [sparse.eye_array(len(truth), format="csr")[count + np.r_[0]]]
    gauged = count + random.choice(np.arange(1, reaches), stations, replace=False)
    measured.append(sparse.eye_array(len(truth), format="csr")[gauged])
    for places in (sums * 0.8 / sources, sums * 0.2 / sources) if sums else ():
        edges = np.sort(random.random(int(places)) ** 2) * reaches
        group = np.unique(np.searchsorted(edges, reach) * sources + kind, return_inverse=True)[1]
        shape = (group.max() + 1, len(truth))
        measured.append(sparse.csr_array((np.ones(count), (group, np.arange(count))), shape=shape))
    measured = sparse.vstack(measured, format="csr")
    error = (measured @ truth) * np.r_[1e-4, np.full(measured.shape[0] - 1, 0.015)]
    rows = [measured, sparse.hstack([-gather, river]), sparse.eye_array(count, len(truth))]
    target = np.r_[random.normal(measured @ truth, error), np.zeros(reaches), prior]
    stddev = np.r_[error, (0 if exact else 0.02) * rough, spread]
    return make(sparse.vstack(rows), target, stddev, lower=0, scale=np.r_[prior, rough]), truth


def paper(seed, reaches=60, printed=False):
    """Flows with tiny penalties, under totals that disagree with the factors, in two weightings."""
    random = np.random.default_rng(seed)
    lands, river = 2 * reaches, _river(reaches, random, 10)
    land, eye = sparse.eye_array(lands, format="csr"), sparse.eye_array(reaches, format="csr")
    gather = sparse.kron(eye, np.ones((1, 2)))
    runoff = sparse.diags_array(random.uniform(0.2, 1.5, lands))
    transport = sparse.block_array([[-runoff, land, None], [None, -0.9 * gather, river]])
    upstream = (eye - river != 0).astype(float)
    stocks = sparse.block_array([[land, -land, None], [None, gather, upstream - eye]])
    county = np.sort(random.integers(0, reaches // 5, lands))
    sums = sparse.csr_array((np.ones(lands), (county, np.arange(lands))))
    sums = sums[np.diff(sums.indptr) > 0]
    applied = sums @ 10 ** random.uniform(2, 6.5, lands)
    loads = applied * random.uniform(0.1, 0.5, len(applied))
    totals = sparse.block_diag([sums, sums, eye[[0]]])
    observed = np.r_[applied, loads, 0.7 * loads.sum()]
    flows, buffers = totals.shape[1], lands + reaches
    target = np.r_[observed, np.zeros(2 * buffers)]
    if printed:
        stddev = np.r_[np.sqrt(np.maximum(target[:-buffers] ** 2, 2)), np.full(buffers, 1e6)]
        rows = sparse.vstack([totals, transport, stocks])
        return make(rows, target, stddev, scale=1e5, quadratic=1e-10)
    own = sparse.eye_array(flows, format="csr")[lands:]
    kept = -sparse.eye_array(buffers)
    rows = sparse.block_array(
        [[totals, None, -totals], [transport, None, -own], [stocks, kept, None]]
    )
    counts = [flows, buffers, flows]
    lower, quadratic = np.repeat([0, 0, -np.inf], counts), np.repeat([1e-10, 1e-12, 0.5], counts)
    return make(rows, target, 0, lower=lower, scale=1e5, quadratic=quadratic)


def reference(program):
    """The program written out for Clarabel, sharing no code with the solver. Returns x."""
    soft, width = program.stddev > 0, len(program.scale)
    count, scale = int(soft.sum()), sparse.diags_array(program.scale)
    quadratic = np.zeros(width) if program.quadratic is None else program.quadratic
    linear = np.zeros(width) if program.linear is None else program.linear
    size = np.where(soft, program.stddev, abs(program.rows) @ program.scale + 1e-300)
    errors = sparse.eye_array(len(soft), format="csr")[:, soft]
    low, high = np.isfinite(program.lower), np.isfinite(program.upper)
    identity = sparse.eye_array(width, format="csr")
    sides = [-identity[low], identity[high]]
    limits = [-(program.lower / program.scale)[low], (program.upper / program.scale)[high]]
    if program.inequalities is not None:
        sides.append(program.inequalities @ scale)
        limits.append(program.limits)
    sides = sparse.vstack(sides)
    rows = sparse.diags_array(1 / size) @ program.rows @ scale
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    answer = clarabel.DefaultSolver(
        sparse.diags_array(2 * np.r_[quadratic * program.scale**2, np.ones(count)], format="csc"),
        np.r_[linear * program.scale, np.zeros(count)],
        sparse.block_array([[rows, errors], [sides, None]], format="csc"),
        np.concatenate([program.target / size, *limits]),
        [clarabel.ZeroConeT(len(soft)), clarabel.NonnegativeConeT(sides.shape[0])],
        settings,
    ).solve()
    assert "Solved" in str(answer.status), answer.status
    return np.array(answer.x[:width]) * program.scale
