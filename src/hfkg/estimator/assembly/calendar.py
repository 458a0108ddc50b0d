"""Time: which scenarios are the steps of a run, and in which steps each scenario counts."""

import numpy as np
import pandas as pd

from hfkg.errors import InputError, UsageError
from hfkg.estimator.inputs import Inputs, Remarks
from hfkg.estimator.network.net import BASELINE, NUMBERED, Indices
from hfkg.estimator.tables import Measurements


class Calendar:
    """The scenarios of a graph and their years, or else the steps of its horizon."""

    def __init__(self, inputs: Inputs) -> None:
        scenarios, self._names, self._count = inputs.scenarios, inputs.names, inputs.step_count
        self._years = dict(zip(scenarios.scenario, np.nan_to_num(scenarios.year), strict=True))
        self._bare = set(scenarios.scenario[scenarios.bare])
        self._of_other_operands = inputs.of_other_operands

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

    def in_steps(self, scenarios: pd.Index, steps: list[str]) -> tuple[Indices, Indices]:
        """Pairs of a position in `scenarios` and a step in which it counts. "" counts in all."""
        found = {s: self.positions(s, steps) if s else range(len(steps)) for s in set(scenarios)}
        held = [found[scenario] for scenario in scenarios.tolist()]
        positions = np.repeat(np.arange(len(held)), list(map(len, held)))
        return positions, np.array([k for each in held for k in each], dtype=np.intp)

    def holds_in(self, scenario: str, step: str) -> bool:
        """Whether what was measured in the scenario counts in the step."""
        return scenario == step or (scenario in self._bare and self.gap(scenario, step) == 0)

    def gap(self, scenario: str, step: str) -> float:
        """The years between two scenarios. It is 1 if either has no year."""
        years = self._years.get(scenario, 0), self._years.get(step, 0)
        return float(abs(years[0] - years[1])) if all(years) else 1.0

    def choose(self, wanted: tuple[str, ...], rows: Measurements) -> tuple[list[str], Remarks]:
        """The steps that the user named, the horizon's, or the scenario with the fullest data."""
        if self._count and not wanted:
            return [f"{NUMBERED}{number}" for number in range(1, self._count + 1)], Remarks()
        dated = (
            rows.frame()[["kind", "scenarios", "is_station"]][rows.scenario != ""]
            .explode("scenarios")
            .dropna()
        )
        leading = sorted(set(dated.scenarios[~dated.is_station]) or set(dated.scenarios))
        leading = [scenario for scenario in leading if not scenario.startswith(NUMBERED)]
        if list(wanted) == ["all"] and "all" not in map(self._names, leading):
            wanted = tuple(map(self._names, leading))
        if wanted:
            steps = [self._find(name, leading) for name in wanted]
            if len(set(steps)) < len(steps):
                raise UsageError("A scenario is named twice.")
            if all(self._years.get(step) for step in steps):
                steps.sort(key=self._years.__getitem__)
            return steps, Remarks()
        if not leading:
            return [BASELINE], Remarks()

        def fullness(step: str) -> tuple[int, int, int, float]:
            kinds = dated.kind[
                dated.scenarios.isin([s for s in self._years if self.holds_in(s, step)])
            ]
            # Between equals, an estimate of some operands takes the year of an estimate of all.
            others = int((self._of_other_operands == step).sum())
            return kinds.nunique(), len(kinds), others, self._years.get(step, 0)

        step = max(leading, key=fullness)
        note = f"Chose the scenario {self._names(step)}, which has the fullest data."
        return [step], Remarks((note,) * (len(leading) > 1))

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
