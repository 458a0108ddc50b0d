"""Which measurements hold in which steps: the temporal aggregation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.assembly.calendar import Calendar
from hfkg.estimator.network.net import Indices
from hfkg.estimator.tables import LIMIT, MEASUREMENT, Kinds, Measurements, Rows


@dataclass(frozen=True)
class Schedule:
    """The measurements and limits that apply, once for each step in which they hold.

    Attributes:
        steps: The scenarios, in order.
        matrix: D, with a column for each capability in each step.
        cover: The weight of each step in each row.
    """

    steps: list[str]
    rows: Rows
    matrix: sparse.csr_array
    cover: sparse.csr_array


@dataclass(frozen=True)
class _Piece:
    """Some measurements, and the weight of each step that they cover."""

    members: Indices
    cover: dict[int, float]
    borrowed: str = ""
    gap: float = 0.0


def schedule(
    rows: Measurements, matrix: sparse.csr_array, steps: list[str], calendar: Calendar, kinds: Kinds
) -> Schedule:
    """Place each row in the steps that it covers, and fill gaps from the nearest other years."""
    pieces: list[_Piece] = []
    for span, members in pd.DataFrame({"span": rows.scenarios}).groupby("span").indices.items():
        found = [calendar.positions(scenario, steps) for scenario in span]
        if len(span) <= 1:
            pieces += [_Piece(members, {k: 1.0}) for k in (found[0] if span else range(len(steps)))]
        elif all(len(matches) == 1 for matches in found):
            for averaged in np.unique(rows.averaged[members]):
                cover = {k: 1 / len(span) if averaged else 1.0 for (k,) in found}
                pieces.append(_Piece(members[rows.averaged[members] == averaged], cover))
    pieces += _stand_ins(rows, abs(matrix), pieces, steps, calendar, kinds.of(rows.kind))
    return _assemble(rows, matrix, steps, pieces)


def _assemble(
    measurements: Measurements, matrix: sparse.csr_array, steps: list[str], pieces: list[_Piece]
) -> Schedule:
    """D is, row by row, the Kronecker product of the temporal and the capability aggregation."""
    members = np.concatenate([np.zeros(0, dtype=np.intp), *(piece.members for piece in pieces)])
    of_piece = np.repeat(np.arange(len(pieces)), [len(piece.members) for piece in pieces])
    spans = np.array([len(piece.cover) for piece in pieces], dtype=np.intp)
    weights = np.array([weight for piece in pieces for weight in piece.cover.values()])
    covered = np.array([k for piece in pieces for k in piece.cover], dtype=np.intp)
    cover = sparse.csr_array(
        (weights, covered, np.r_[0, np.cumsum(spans)]), shape=(len(pieces), len(steps))
    )[of_piece]
    stated = measurements[members]
    rows = replace(
        Rows.blank(len(members)),
        role=np.where(np.isnan(stated.value), LIMIT, MEASUREMENT),
        iri=stated.iri,
        measurement=members,
        kind=stated.kind,
        step=np.array([max(piece.cover) for piece in pieces], dtype=np.intp)[of_piece],
        span=spans[of_piece],
        borrowed=pd.Index([piece.borrowed for piece in pieces], dtype=str)[of_piece],
        gap=np.array([piece.gap for piece in pieces])[of_piece],
        is_station=stated.is_station,
        value=stated.value,
    )
    uses, count = sparse.coo_array(cover), matrix.shape[1]
    entries = sparse.coo_array(matrix[members[uses.row]])
    places = (uses.row[entries.row], uses.col[entries.row].astype(np.intp) * count + entries.col)
    placed = sparse.csr_array(
        (entries.data * uses.data[entries.row], places), shape=(len(rows), len(steps) * count)
    )
    return Schedule(steps, rows, placed, cover)


def _stand_ins(
    rows: Measurements,
    reach: sparse.csr_array,
    pieces: list[_Piece],
    steps: list[str],
    calendar: Calendar,
    kinds: Kinds,
) -> list[_Piece]:
    """Rows of other scenarios, nearest first, for flows that nothing in a step measures."""
    valued = rows.allowed & ~np.isnan(rows.value)
    offered = valued & kinds.stands_in & (rows.spans == 1)
    informs = valued & (kinds.stands_in | ~np.isnan(kinds.spread_order))
    chosen = []
    for k, step in enumerate(steps if offered.any() else []):
        covered = np.zeros(reach.shape[1])
        for piece in (piece for piece in pieces if k in piece.cover):
            covered += reach[piece.members[informs[piece.members]]].sum(axis=0)
        others = [s for s in rows.scenario[offered].unique() if not calendar.holds_in(s, step)]
        for gap, scenario in sorted((calendar.gap(other, step), other) for other in others):
            members = np.flatnonzero(offered & (rows.scenario == scenario))
            members = members[reach[members] @ covered == 0]
            covered += reach[members].sum(axis=0)
            chosen.append(_Piece(members, {k: 1.0}, scenario, max(gap, 1.0)))
    return chosen
