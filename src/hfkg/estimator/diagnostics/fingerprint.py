"""Checksums of what an estimate read, to tell whether a change of the graph bears on it."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from scipy import sparse

from hfkg.estimator.assembly.problem import Problem
from hfkg.estimator.record import Reading
from hfkg.ontology.lines import join_lines, text_array

# The rows in use stand for the measurements and scenarios. Every other input counts as a whole.
_LEFT_OUT = ("measurements", "aggregation", "of_other_operands", "scenarios", "names", "remarks")


def reading_of(problem: Problem) -> Reading:
    """Names, places in files and the figures of other years leave it the same."""
    inputs, used = problem.inputs, problem.rows.used
    whole = [getattr(inputs, each.name) for each in fields(inputs) if each.name not in _LEFT_OUT]
    rows, digest = problem.rows, hashlib.sha256()
    own = rows.measurement[used]
    # A column at a time, since each is a copy.
    columns = chain(
        [whole, problem.steps, problem.units, problem.matrix[used]],
        (column[used] for name, column in vars(rows).items() if name != "measurement"),
        (
            column[own[own >= 0]]
            for name, column in vars(problem.measurements).items()
            if name not in ("iri", "citation")
        ),
    )
    for piece in chain.from_iterable(map(_pieces, columns)):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    checks = zip(rows.iri[~used].tolist(), rows.step[~used], rows.value[~used], strict=True)
    checked = [
        hashlib.sha256(f"{iri} {k} {value}".encode()).hexdigest() for iri, k, value in checks
    ]
    return Reading(program=digest.hexdigest(), checked=sorted(each[:12] for each in checked))


def is_same(then: Reading, now: Reading) -> bool:
    """New figures that the run would withhold change nothing that it says."""
    return then["program"] == now["program"] and set(then["checked"]) <= set(now["checked"])


def _pieces(value: Any) -> Iterator[bytes | memoryview]:
    if isinstance(value, pd.Series):
        value = [value.index, pd.Index(value) if value.dtype == "str" else value.to_numpy()]
    elif sparse.issparse(value):
        matrix = sparse.csr_array(value).sorted_indices()
        value = [matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data]
    elif isinstance(value, dict | frozenset | set):
        value = [(k, value[k]) for k in sorted(value)] if isinstance(value, dict) else sorted(value)
    elif is_dataclass(value):
        value = [getattr(value, each.name) for each in fields(value)]
    if isinstance(value, np.ndarray) and value.strides == (0,):
        yield repr((len(value), value[:1].tolist())).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        # NaN has many bit patterns.
        yield (
            np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        ).tobytes()
    elif isinstance(value, pd.Index) and value.dtype == "str":
        texts = text_array(value.fillna(""))
        yield pc.binary_length(texts).to_numpy().tobytes()
        yield join_lines(texts)
    elif isinstance(value, np.ndarray | pd.Index):
        codes, distinct = pd.factorize(value)
        yield codes.astype(np.int32).tobytes()
        yield repr(distinct.tolist()).encode()
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _pieces(item)
    elif hasattr(value, "__dict__"):
        yield from _pieces({k: v for k, v in vars(value).items() if not k.startswith("_")})
    else:
        yield repr(value).encode()
