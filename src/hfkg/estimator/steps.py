"""Time: which scenarios are the steps, and which rows hold in each (the temporal aggregation)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import UsageError
from hfkg.estimator.measurements import Measurements
from hfkg.ontology.names import mint
from hfkg.queries.frames import Names, select
from hfkg.store.base import View

BASELINE = mint("scenario", "baseline")


@dataclass(frozen=True)
class Schedule:
    """The measurement rows over all steps.

    Attributes:
        steps: The scenarios, in order.
        rows: The measurements that apply, once for each step in which they hold. `step` is the
            last that a row covers. A stand-in has the scenario `borrowed`, `gap` years away.
        matrix: D, with a column for each capability in each step.
    """

    steps: list[str]
    rows: pd.DataFrame
    matrix: sparse.csr_array


class Calendar:
    """The scenarios of a graph and their years."""

    def __init__(self, view: View, names: Names) -> None:
        scenarios = select(view, "model/scenarios", "year", "bare").drop_duplicates("scenario")
        self._names = names
        self._years = dict(zip(scenarios.scenario, scenarios.year.fillna(0), strict=True))
        self._bare = set(scenarios.scenario[scenarios.bare])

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
        """The steps that the user named, or else the scenario with the fullest data."""
        dated = rows[["kind", "scenarios"]].assign(check=checks).explode("scenarios").dropna()
        leading = sorted(set(dated.scenarios[~dated.check]) or set(dated.scenarios))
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


def schedule(
    measurements: Measurements, steps: list[str], calendar: Calendar, kinds: pd.DataFrame
) -> Schedule:
    """Place each row in the steps that it covers, and fill gaps from the nearest other years."""
    rows = measurements.rows
    spans = rows.groupby("scenarios").indices
    pieces: list[tuple[pd.DataFrame, list[tuple[int, float]]]] = []
    for span, members in spans.items():
        found = [[k for k, step in enumerate(steps) if calendar.holds_in(s, step)] for s in span]
        if len(span) <= 1:
            for k in found[0] if span else range(len(steps)):
                pieces.append((rows.iloc[members], [(k, 1.0)]))
        elif all(len(matches) == 1 for matches in found):
            for averaged, group in rows.iloc[members].groupby("averaged"):
                pieces.append((group, [(k, 1 / len(span) if averaged else 1.0) for (k,) in found]))
    for k, step in enumerate(steps):
        present = [group for group, cover in pieces if k in dict(cover)]
        for group in _stand_ins(measurements, present, step, calendar, kinds):
            pieces.append((group, [(k, 1.0)]))

    blocks = [sparse.csr_array((0, len(steps) * measurements.matrix.shape[1]))]
    frames = [rows.iloc[:0].assign(step=0, span=1, borrowed="", gap=0.0)]
    for group, cover in pieces:
        temporal = np.zeros((1, len(steps)))
        temporal[0, list(dict(cover))] = list(dict(cover).values())
        blocks.append(
            sparse.kron(
                sparse.csr_array(temporal),
                measurements.matrix[group.index.to_numpy()],
                format="csr",
            )
        )
        frames.append(group.assign(step=max(dict(cover)), span=len(cover)))
    placed = pd.concat(frames, ignore_index=True).fillna({"borrowed": "", "gap": 0.0})
    return Schedule(steps, placed, sparse.csr_array(sparse.vstack(blocks)))


def _stand_ins(
    measurements: Measurements,
    present: list[pd.DataFrame],
    step: str,
    calendar: Calendar,
    kinds: pd.DataFrame,
) -> list[pd.DataFrame]:
    """Rows of other scenarios, nearest first, for flows that nothing in this step measures."""
    rows, reach = measurements.rows, abs(measurements.matrix)
    informs = kinds.index[kinds.standsIn | kinds.spreadOrder.notna()]
    covered = np.zeros(reach.shape[1])
    for group in present:
        covered += reach[
            group.index[group.fitted & group.value.notna() & group.kind.isin(informs)].to_numpy()
        ].sum(axis=0)
    offered = rows[rows.fitted & rows.value.notna() & rows.kind.isin(kinds.index[kinds.standsIn])]
    offered = offered[offered.scenarios.map(len) == 1]
    others = [s for s in offered.scenario.unique() if not calendar.holds_in(s, step)]
    chosen = []
    for scenario in sorted(others, key=lambda other: (calendar.gap(other, step), other)):
        group = offered[offered.scenario == scenario]
        group = group[reach[group.index.to_numpy()] @ covered == 0]
        covered += reach[group.index.to_numpy()].sum(axis=0)
        chosen.append(group.assign(borrowed=scenario, gap=max(calendar.gap(scenario, step), 1.0)))
    return chosen
