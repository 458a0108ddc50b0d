"""An estimate as triples. A run can be read alone, whatever is loaded or removed after it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.architecture.draft import WATERSHED
from hfkg.estimator import loads
from hfkg.estimator.core.program import Vector
from hfkg.estimator.estimation import Estimate
from hfkg.estimator.general.outcomes import state_outcomes
from hfkg.estimator.problem import MEASUREMENT
from hfkg.estimator.steps import BASELINE, NUMBERED
from hfkg.estimator.tracing import Tracing
from hfkg.estimator.transfers import entering, estimated_delivery
from hfkg.ontology import units
from hfkg.ontology.names import term
from hfkg.ontology.triples import DistinctTriples, Triples

_SUMMARISED = [term(f"ws:{name}") for name in ("County", "State", "Basin", "Region")]


class Results:
    """The triples of a run by part, and its headline figures."""

    def __init__(self, run: str, estimate: Estimate, regions: pd.DataFrame) -> None:
        self.parts: defaultdict[str, Triples] = defaultdict(DistinctTriples)
        self.to_estuary: list[dict[str, Any]] = []
        self._run, self._estimate = run, estimate
        system = self._system = estimate.problem.system
        self._state_vocabulary()
        rivers = loads.river_sums(system)
        sources = loads.region_sums(system, regions[regions["class"].isin(_SUMMARISED)])
        stocks = estimate.stocks()
        drains = (system.places.terminal | system.places.junction).any()
        for step, flows in enumerate(estimate.flows):
            delivery = estimated_delivery(system, flows) if drains else np.zeros(len(flows))
            self._state_flows(step, delivery)
            self._state_stocks(step, stocks[step])
            if drains:
                self._state_rivers(step, *rivers)
                self._state_regions(step, delivery, *sources)
        if drains:
            self._state_tracing(rivers[1])
        state_outcomes(self.parts["stocks"], run, estimate)
        self._state_fits()

    def _nodes(self, triples: Triples, kind: str, step: int, count: int) -> list[str]:
        nodes = [f"{self._run}/{kind}/{step + 1}/{index}" for index in range(count)]
        triples.link(nodes, "est:scenario", self._estimate.problem.steps[step])
        return nodes

    def _state_vocabulary(self) -> None:
        """State the steps, and for each process and operand what a reader of the run needs."""
        triples, problem = self.parts["summary"], self._estimate.problem
        steps = [f"{self._run}/step/{index + 1}" for index in range(len(problem.steps))]
        triples.link(self._run, "est:step", steps)
        triples.link(steps, "est:scenario", problem.steps)
        triples.integer(steps, "est:position", range(1, len(steps) + 1))
        triples.text(steps, "rdfs:label", list(map(problem.names, problem.steps)))
        made = [step for step in problem.steps if step == BASELINE or step.startswith(NUMBERED)]
        triples.a(made, "est:Scenario")
        triples.text(made, "dcterms:identifier", list(map(problem.names, made)))
        capabilities = self._system.capabilities.assign(
            stage=np.select(
                [self._system.counts_in(kind) for kind in ("ws:Applied", "ws:EdgeOfStream")],
                [term("ws:Applied"), term("ws:EdgeOfStream")],
                "",
            )
        )
        groups = capabilities.groupby(["process", "operand"])
        series = groups.first().reset_index()
        nodes = [f"{self._run}/series/{index}" for index in range(len(series))]
        self._series = np.array(nodes, dtype=object)[groups.ngroup().to_numpy()]
        triples.a(nodes, "est:Series")
        triples.link(nodes, "est:process", series.process)
        triples.text(nodes, "rdfs:label", problem.names.of(series.process))
        triples.link(nodes, "hfgt:operand", series.operand)
        triples.link(nodes, "ws:sector", series.sector)
        triples.link(nodes, "est:kind", series.stage)
        triples.link(nodes, "est:unit", series.operand.map(problem.units))

    def _state_flows(self, step: int, delivery: Vector) -> None:
        triples, detail = self.parts["flows"], self.parts["flow-detail"]
        capabilities, flows = self._system.capabilities, self._estimate.flows[step]
        nodes = self._nodes(triples, "flow", step, len(flows))
        triples.link(nodes, "est:series", self._series)
        triples.link(nodes, "est:about", capabilities.resource)
        triples.number(nodes, "est:value", flows)
        delivered = np.where(entering(self._system), delivery * flows, np.nan)
        triples.number(nodes, "ws:edgeOfTide", delivered)
        detail.a(nodes, "est:Flow")
        detail.link(nodes, "est:capability", capabilities.index)
        detail.link(nodes, "est:from", capabilities.origin)
        detail.link(nodes, "est:to", capabilities.destination)
        detail.number(nodes, "est:stddev", self._estimate.flow_stddev[step])
        detail.text(nodes, "est:basis", self._estimate.basis[step])

    def _state_amounts(self, triples: Triples, nodes: list[str], operands: pd.Series) -> None:
        triples.link(nodes, "hfgt:operand", operands)
        triples.link(nodes, "est:unit", operands.map(self._estimate.problem.units))

    def _state_stocks(self, step: int, stocks: Vector) -> None:
        triples, places = self.parts["stocks"], self._system.places
        nodes = self._nodes(triples, "stock", step, len(stocks))
        triples.a(nodes, "est:Stock")
        triples.link(nodes, "hfgt:buffer", places.buffer)
        triples.number(nodes, "est:value", stocks)
        self._state_amounts(triples, nodes, places.operand)

    def _state_rivers(self, step: int, keys: pd.DataFrame, sums: sparse.csr_array) -> None:
        triples = self.parts["summary"]
        nodes = self._nodes(triples, "river", step, len(keys))
        triples.a(nodes, "ws:RiverLoad")
        triples.link(nodes, "est:about", keys.resource)
        triples.number(nodes, "est:value", sums @ self._estimate.flows[step])
        triples.number(nodes, "est:stddev", self._estimate.stddev(sums, step))
        self._state_amounts(triples, nodes, keys.operand)

    def _state_regions(
        self, step: int, delivery: Vector, keys: pd.DataFrame, sums: sparse.csr_array
    ) -> None:
        triples, estimate = self.parts["summary"], self._estimate
        nodes = self._nodes(triples, "region", step, len(keys))
        triples.a(nodes, "ws:RegionLoad")
        triples.link(nodes, "est:about", keys.region)
        triples.link(nodes, "ws:sector", keys.sector)
        self._state_amounts(triples, nodes, keys.operand)
        whole = ((keys.region == WATERSHED) & (keys.sector == "")).to_numpy()
        for stage, name in loads.STAGES.items():
            matrix = loads.at_stage(self._system, sums, stage, delivery)
            values, stddev = matrix @ estimate.flows[step], estimate.stddev(matrix, step)
            if stage == "eot":
                inflow = loads.into_estuary(self._system, keys.operand[whole])
                stddev[whole] = estimate.stddev(inflow, step, exact=True)
                self._note_inflow(
                    step, keys.operand[whole], inflow @ estimate.flows[step], stddev[whole]
                )
            unknown = np.isinf(stddev) & (values == 0)
            counted = loads.at_stage(self._system, sums, stage, np.ones(len(delivery)))
            absent = np.diff(counted.indptr) == 0
            triples.number(nodes, name, np.where(absent | unknown, np.nan, values))
            triples.number(nodes, f"{name}Stddev", np.where(absent, np.nan, stddev))

    def _state_tracing(self, rivers: sparse.csr_array) -> None:
        problem = self._estimate.problem
        tracing = Tracing(self._run, self._system, rivers, self._series, problem.units)
        for step, flows in enumerate(self._estimate.flows):
            if not tracing.state(self.parts["tracing"], flows, step, problem.steps[step]):
                problem.warnings.append("Flows between outlets form a loop, so none is traced.")
                return

    def _note_inflow(self, step: int, operands: pd.Series, values: Vector, stddev: Vector) -> None:
        problem = self._estimate.problem
        self.to_estuary += [
            {
                "operand": problem.names(operand),
                "scenario": problem.names(problem.steps[step]),
                "load": value,
                "stddev": deviation,
                "unit": units.symbol(problem.units.get(operand, "")),
            }
            for operand, value, deviation in zip(
                operands, values.tolist(), stddev.tolist(), strict=True
            )
        ]

    def _state_fits(self) -> None:
        triples, rows = self.parts["fits"], self._estimate.rows
        rows = rows[rows.role == MEASUREMENT].sort_values("step", kind="stable")
        if rows.empty:
            return
        nodes = [
            node
            for step, count in rows.groupby("step").size().items()
            for node in self._nodes(triples, "fit", int(step), count)
        ]
        triples.a(nodes, "est:Fit")
        triples.link(nodes, "est:measurement", rows.row)
        triples.link(nodes, "est:kind", rows.kind)
        triples.link(nodes, "est:about", rows.about)
        triples.link(nodes, "ws:sector", rows.sector)
        self._state_amounts(triples, nodes, rows.operand)
        triples.flag(nodes, "est:used", rows.used)
        triples.number(nodes, "est:observed", rows.value)
        triples.number(nodes, "est:estimated", rows.estimated)
        triples.number(nodes, "est:error", rows.estimated - rows.value)
        if self._estimate.problem.method.weighting == "variance":
            triples.number(nodes, "est:stddev", rows.deviation)
        triples.number(nodes, "est:normalizedResidual", rows.residual)
        triples.number(nodes, "est:robustWeight", rows.weight.where(rows.weight < 1))
        triples.number(nodes, "est:heldOut", rows.held_out)
        triples.number(nodes, "est:heldOutStddev", rows.held_out_stddev)
        triples.link(nodes, "est:standInFrom", rows.borrowed)
        triples.text(nodes, "est:citation", rows.citation)
