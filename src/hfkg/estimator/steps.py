"""Time: which scenarios are the steps, and which rows hold in each (the temporal aggregation)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from hfkg.errors import InputError, UsageError
from hfkg.estimator.measurements import Measurements
from hfkg.ontology.names import mint
from hfkg.queries.frames import Names, select
from hfkg.store.base import View

BASELINE = mint("scenario", "baseline")
# The steps of a horizon are this, followed by their numbers.
NUMBERED = mint("step", "")


@dataclass(frozen=True)
class Schedule:
    """The measurement rows over all steps.

    Attributes:
        steps: The scenarios, in order.
        rows: The measurements that apply, once for each step in which they hold. `step` is the
            last that a row covers. A stand-in has the scenario `borrowed`, `gap` years away.
        matrix: D, with a column for each capability in each step.
        cover: The weight of each step in each row.
    """

    steps: list[str]
    rows: pd.DataFrame
    matrix: sparse.csr_array
    cover: sparse.csr_array


class Calendar:
    """The scenarios of a graph and their years, or else the steps of its horizon."""

    def __init__(self, view: View, names: Names) -> None:
        scenarios = select(view, "model/scenarios", "year", "bare").drop_duplicates("scenario")
        self._names = names
        self._years = dict(zip(scenarios.scenario, scenarios.year.fillna(0), strict=True))
        self._bare = set(scenarios.scenario[scenarios.bare])
        horizons = select(view, "general/horizon", "count length").fillna({"length": 1.0})
        if len(horizons) > 1:
            raise InputError("The graph has horizons that differ. Keep one est:Horizon.")
        self._count = int(horizons["count"].sum())
        self.step_length = float(horizons.length.sum()) or 1.0

    def positions(self, scenario: str, steps: list[str]) -> list[int]:
        """The steps in which a scenario counts."""
        if scenario.startswith(NUMBERED):
            number = int(scenario.removeprefix(NUMBERED))
            if not steps[0].startswith(NUMBERED):
                raise InputError(
                    f"The graph names step {number}, but this run's steps are scenarios. State an "
                    "est:Horizon with an est:stepCount, and leave out --scenario."
                )
            return [number - 1] if number <= len(steps) else []
        return [k for k, step in enumerate(steps) if self.holds_in(scenario, step)]

    def in_steps(self, rows: pd.DataFrame, steps: list[str]) -> pd.DataFrame:
        """Each row once for each `step` of its scenario. One with none holds in all."""
        found = {
            scenario: self.positions(scenario, steps) if scenario else range(len(steps))
            for scenario in rows.scenario.unique()
        }
        held = [found[scenario] for scenario in rows.scenario.tolist()]
        repeated = rows.iloc[np.repeat(np.arange(len(rows)), list(map(len, held)))]
        return repeated.assign(step=np.array([k for each in held for k in each], dtype=np.intp))

    def holds_in(self, scenario: str, step: str) -> bool:
        """Whether what was measured in the scenario counts in the step."""
        return scenario == step or (scenario in self._bare and self.gap(scenario, step) == 0)

    def gap(self, scenario: str, step: str) -> float:
        """The years between two scenarios. It is 1 if either has no year."""
        years = self._years.get(scenario, 0), self._years.get(step, 0)
        return float(abs(years[0] - years[1])) if all(years) else 1.0

    def choose(
        self, wanted: tuple[str, ...], rows: pd.DataFrame, checks: pd.Series, notes: list[str]
    ) -> list[str]:
        """The steps that the user named, the horizon's, or the scenario with the fullest data."""
        if self._count and not wanted:
            return [f"{NUMBERED}{number}" for number in range(1, self._count + 1)]
        dated = rows[["kind", "scenarios"]].assign(check=checks).explode("scenarios").dropna()
        leading = sorted(set(dated.scenarios[~dated.check]) or set(dated.scenarios))
        leading = [scenario for scenario in leading if not scenario.startswith(NUMBERED)]
        if wanted:
            steps = [self._find(name, leading) for name in wanted]
            if len(set(steps)) < len(steps):
                raise UsageError("A scenario is named twice.")
            dated_steps = all(self._years.get(step) for step in steps)
            return sorted(steps, key=self._years.__getitem__) if dated_steps else steps
        if not leading:
            return [BASELINE]

        def fullness(step: str) -> tuple[int, int, float]:
            kinds = dated.kind[
                dated.scenarios.isin([s for s in self._years if self.holds_in(s, step)])
            ]
            return kinds.nunique(), len(kinds), self._years.get(step, 0)

        step = max(leading, key=fullness)
        if len(leading) > 1:
            notes.append(f"Chose the scenario {self._names(step)}, which has the fullest data.")
        return [step]

    def _find(self, name: str, leading: list[str]) -> str:
        known = {self._names(iri).casefold(): iri for iri in self._years or [BASELINE]}
        exact = known.get(name.strip().casefold())
        of_year = [iri for iri in leading if f"{self._years.get(iri, 0):.0f}" == name.strip()]
        if exact in leading or (exact and not of_year):
            return exact
        if len(of_year) == 1:
            return of_year[0]
        choices = ", ".join(repr(self._names(iri)) for iri in of_year or leading or known.values())
        raise UsageError(f"No single scenario is named {name!r}. Choose from {choices}.")


@dataclass(frozen=True)
class _Piece:
    """Some rows, and the weight of each step that they cover."""

    members: NDArray[np.intp]
    cover: dict[int, float]
    borrowed: str = ""
    gap: float = 0.0


def schedule(
    measurements: Measurements, steps: list[str], calendar: Calendar, kinds: pd.DataFrame
) -> Schedule:
    """Place each row in the steps that it covers, and fill gaps from the nearest other years."""
    rows = measurements.rows
    spans = rows.groupby("scenarios").indices
    pieces: list[_Piece] = []
    for span, members in spans.items():
        found = [calendar.positions(scenario, steps) for scenario in span]
        if len(span) <= 1:
            for k in found[0] if span else range(len(steps)):
                pieces.append(_Piece(members, {k: 1.0}))
        elif all(len(matches) == 1 for matches in found):
            for averaged, group in rows.iloc[members].groupby("averaged"):
                cover = {k: 1 / len(span) if averaged else 1.0 for (k,) in found}
                pieces.append(_Piece(group.index.to_numpy(), cover))
    offered = rows[rows.fitted & rows.value.notna() & rows.kind.isin(kinds.index[kinds.standsIn])]
    offered = offered[offered.scenarios.map(len) == 1]
    for k, step in enumerate(steps if len(offered) else []):
        present = [rows.iloc[piece.members] for piece in pieces if k in piece.cover]
        for scenario, members in _stand_ins(measurements, offered, present, step, calendar, kinds):
            gap = max(calendar.gap(scenario, step), 1.0)
            pieces.append(_Piece(members, {k: 1.0}, scenario, gap))
    return _assemble(measurements, steps, pieces)


def _assemble(measurements: Measurements, steps: list[str], pieces: list[_Piece]) -> Schedule:
    """D is, row by row, the Kronecker product of the temporal and the capability aggregation."""
    members = np.concatenate([np.zeros(0, dtype=np.intp), *(piece.members for piece in pieces)])
    of_piece = np.repeat(np.arange(len(pieces)), [len(piece.members) for piece in pieces])
    spans = np.array([len(piece.cover) for piece in pieces], dtype=np.intp)
    weights = np.array([weight for piece in pieces for weight in piece.cover.values()])
    covered = np.array([k for piece in pieces for k in piece.cover], dtype=np.intp)
    cover = sparse.csr_array(
        (weights, covered, np.r_[0, np.cumsum(spans)]), shape=(len(pieces), len(steps))
    )[of_piece]
    placed = measurements.rows.iloc[members].assign(
        step=np.array([max(piece.cover) for piece in pieces], dtype=np.intp)[of_piece],
        span=spans[of_piece],
        borrowed=np.array([piece.borrowed for piece in pieces], dtype=str)[of_piece],
        gap=np.array([piece.gap for piece in pieces])[of_piece],
    )
    uses, count = sparse.coo_array(cover), measurements.matrix.shape[1]
    entries = sparse.coo_array(measurements.matrix[members[uses.row]])
    places = (uses.row[entries.row], uses.col[entries.row].astype(np.intp) * count + entries.col)
    matrix = sparse.csr_array(
        (entries.data * uses.data[entries.row], places), shape=(len(placed), len(steps) * count)
    )
    return Schedule(steps, placed.reset_index(drop=True), matrix, cover)


def _stand_ins(
    measurements: Measurements,
    offered: pd.DataFrame,
    present: list[pd.DataFrame],
    step: str,
    calendar: Calendar,
    kinds: pd.DataFrame,
) -> list[tuple[str, NDArray[np.intp]]]:
    """Rows of other scenarios, nearest first, for flows that nothing in this step measures."""
    reach = abs(measurements.matrix)
    informs = kinds.index[kinds.standsIn | kinds.spreadOrder.notna()]
    covered = np.zeros(reach.shape[1])
    for group in present:
        covered += reach[
            group.index[group.fitted & group.value.notna() & group.kind.isin(informs)].to_numpy()
        ].sum(axis=0)
    others = [s for s in offered.scenario.unique() if not calendar.holds_in(s, step)]
    chosen = []
    for scenario in sorted(others, key=lambda other: (calendar.gap(other, step), other)):
        members = offered.index[offered.scenario == scenario].to_numpy()
        members = members[reach[members] @ covered == 0]
        covered += reach[members].sum(axis=0)
        chosen.append((scenario, members))
    return chosen
