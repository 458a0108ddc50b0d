"""A result as triples. A run can be read alone, whatever is loaded or removed after it."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.core.program import Vector
from hfkg.estimator.inputs import Remarks
from hfkg.estimator.network import sums
from hfkg.estimator.network.net import BASELINE, NUMBERED
from hfkg.estimator.network.routing import entering, ratio
from hfkg.estimator.result import Result
from hfkg.estimator.tables import Findings, Sums
from hfkg.estimator.writing.tracing import Tracing, numbered
from hfkg.executors import start_beside
from hfkg.limits import free_memory
from hfkg.ontology.names import term
from hfkg.ontology.triples import DistinctTriples, Triples


def write_result(result: Result, run: str) -> tuple[dict[str, Triples], Remarks]:
    """The triples of each part of a run's graph, which speak of it by the IRI `run`."""
    writer, system, traced = _Writer(result, run), result.system, True
    rivers, regions = sums.river_sums(system), sums.region_sums(system, result.regions)
    tracing = Tracing(run, system, rivers[1], writer.series, result.units)
    for step, flows in enumerate(result.flows):
        writer.flows(step)
        writer.stocks(step)
        if system.has_rivers:
            writer.rivers(step, *rivers)
            free_memory()
            writer.regions(step, *regions)
            free_memory()
            part = writer.parts["tracing"]
            traced = traced and tracing.state(part, flows, step, result.steps[step])
    free_memory()
    writer.outcomes()
    writer.fits()
    if result.findings is not None:
        writer.findings(result.findings)
    warning = "Flows between outlets form a loop, so none is traced."
    return writer.parts, Remarks(warnings=() if traced else (warning,))


class _Writer:
    def __init__(self, result: Result, run: str) -> None:
        self._run = run
        self.parts: defaultdict[str, Triples] = defaultdict(DistinctTriples)
        self._result, self._system = result, result.system
        self._steps()
        self.series = self._series()

    def _nodes(self, triples: Triples, kind: str, step: int, count: int) -> pd.Index:
        nodes = numbered(f"{self._run}/{kind}/{step + 1}/", np.arange(count))
        triples.link(nodes, "est:scenario", self._result.steps[step])
        return nodes

    def _amounts(self, triples: Triples, nodes: pd.Index, operands: pd.Index) -> None:
        triples.link(nodes, "hfgt:operand", operands)
        triples.link(nodes, "est:unit", operands.map(self._result.units))

    def _support(
        self, triples: Triples, nodes: pd.Index, sums: sparse.csr_array, step: int
    ) -> None:
        result = self._result
        for name, part in (("borrowed", result.borrowed), ("extrapolated", result.extrapolated)):
            share = ratio(sums @ part[step], sums @ result.flows[step]).round(9)
            triples.number(nodes, f"est:{name}Share", np.where(share > 0, share, np.nan))

    def _deviations(
        self, triples: Triples, nodes: pd.Index, values: Vector, stddev: Vector, name: str = ""
    ) -> None:
        """State deviations, and intervals if the run has any, of est:value or of `name`."""
        ends = self._result.interval(values, stddev) if self._result.findings is not None else ()
        for word, numbers in zip(("stddev", "lower", "upper"), (stddev, *ends), strict=False):
            triples.number(nodes, name + word.capitalize() if name else f"est:{word}", numbers)

    def _steps(self) -> None:
        triples, scenarios, names = self.parts["summary"], self._result.steps, self._result.names
        steps = [f"{self._run}/step/{index + 1}" for index in range(len(scenarios))]
        triples.link(self._run, "est:step", steps)
        triples.link(steps, "est:scenario", scenarios)
        triples.integer(steps, "est:position", range(1, len(steps) + 1))
        triples.text(steps, "rdfs:label", list(map(names, scenarios)))
        made = [step for step in scenarios if step == BASELINE or step.startswith(NUMBERED)]
        triples.a(made, "est:Scenario")
        triples.text(made, "dcterms:identifier", list(map(names, made)))

    def _series(self) -> np.ndarray:
        """State what a reader needs of each process and operand. Returns each flow's series."""
        triples, flows = self.parts["summary"], self._system.capabilities
        kinds = ("ws:Applied", "ws:EdgeOfStream")
        stage = np.select(list(map(self._system.counts_in, kinds)), list(map(term, kinds)), "")
        groups = flows.frame().groupby(["process", "operand"]).ngroup().to_numpy()
        first = np.unique(groups, return_index=True)[1]
        nodes = numbered(f"{self._run}/series/", np.arange(len(first)))
        triples.a(nodes, "est:Series")
        triples.link(nodes, "est:process", flows.process[first])
        triples.text(nodes, "rdfs:label", self._result.names.of(flows.process[first]))
        triples.link(nodes, "ws:sector", flows.sector[first])
        triples.link(nodes, "est:kind", stage[first])
        self._amounts(triples, nodes, flows.operand[first])
        return np.asarray(np.array(nodes, dtype=object)[groups])

    def flows(self, step: int) -> None:
        triples, detail, result = self.parts["flows"], self.parts["flow-detail"], self._result
        capabilities, flows = self._system.capabilities, result.flows[step]
        nodes = self._nodes(triples, "flow", step, len(flows))
        triples.link(nodes, "est:series", self.series)
        triples.link(nodes, "est:about", capabilities.resource)
        triples.number(nodes, "est:value", flows)
        delivered = np.where(entering(self._system), result.delivery[step] * flows, np.nan)
        triples.number(nodes, "ws:edgeOfTide", delivered)
        self._support(triples, nodes, sparse.eye_array(len(flows), format="csr"), step)
        detail.a(nodes, "est:Flow")
        detail.link(nodes, "est:capability", capabilities.iri)
        detail.link(nodes, "est:from", capabilities.origin)
        detail.link(nodes, "est:to", capabilities.destination)
        self._deviations(detail, nodes, flows, result.flow_stddev[step])
        detail.text(nodes, "est:basis", result.basis[step])

    def stocks(self, step: int) -> None:
        triples, places = self.parts["stocks"], self._system.places
        nodes = self._nodes(triples, "stock", step, len(places))
        triples.a(nodes, "est:Stock")
        triples.link(nodes, "hfgt:buffer", places.buffer)
        triples.number(nodes, "est:value", self._result.stocks[step])
        self._amounts(triples, nodes, places.operand)

    def rivers(self, step: int, keys: Sums, matrix: sparse.csr_array) -> None:
        triples = self.parts["summary"]
        nodes = self._nodes(triples, "river", step, len(keys))
        triples.a(nodes, "ws:RiverLoad")
        triples.link(nodes, "est:about", keys.place)
        self._support(triples, nodes, matrix, step)
        triples.number(nodes, "est:value", loads := matrix @ self._result.flows[step])
        self._deviations(triples, nodes, loads, self._result.stddev(matrix, step))
        self._amounts(triples, nodes, keys.operand)

    def regions(self, step: int, keys: Sums, sources: sparse.csr_array) -> None:
        triples, result = self.parts["summary"], self._result
        nodes = self._nodes(triples, "region", step, len(keys))
        triples.a(nodes, "ws:RegionLoad")
        triples.link(nodes, "est:about", keys.place)
        triples.link(nodes, "ws:sector", keys.sector)
        self._amounts(triples, nodes, keys.operand)
        # The slopes at the tide take long, and the other stages' deviations can go on meanwhile.
        at_tide = start_beside(partial(result.at_stage, sources, "eot", step))
        for stage, name in sums.STAGES.items():
            values, slopes = (
                at_tide.result() if stage == "eot" else result.at_stage(sources, stage, step)
            )
            stddev = result.stddev(slopes, step)
            unknown = np.isinf(stddev) & (values == 0)
            counted = sums.at_stage(self._system, sources, stage, np.ones(sources.shape[1]))
            absent = np.diff(counted.indptr) == 0
            triples.number(nodes, name, np.where(absent | unknown, np.nan, values))
            self._deviations(triples, nodes, values, np.where(absent, np.nan, stddev), name)

    def outcomes(self) -> None:
        triples, outcomes = self.parts["stocks"], self._result.outcomes
        places = zip(outcomes.step, outcomes.number, strict=True)
        nodes = [f"{self._run}/outcome/{step + 1}/{number}" for step, number in places]
        triples.a(nodes, "est:Outcome")
        triples.link(nodes, "est:quantity", outcomes.quantity)
        triples.text(nodes, "est:aspect", outcomes.aspect)
        triples.link(nodes, "hfgt:operand", outcomes.operand)
        triples.link(nodes, "est:scenario", [self._result.steps[k] for k in outcomes.step])
        triples.number(nodes, "est:value", outcomes.value)
        triples.number(nodes, "est:stddev", outcomes.stddev)

    def fits(self) -> None:
        triples, fits = self.parts["fits"], self._result.fits
        fits = fits[np.argsort(fits.step, kind="stable")]
        counts = enumerate(np.bincount(fits.step).tolist())
        by_step = [self._nodes(triples, "fit", step, count) for step, count in counts]
        nodes = pd.Index([], dtype="str").append(by_step)
        triples.a(nodes, "est:Fit")
        triples.link(nodes, "est:measurement", fits.measurement)
        triples.link(nodes, "est:kind", fits.kind)
        triples.link(nodes, "est:about", fits.about)
        triples.link(nodes, "ws:sector", fits.sector)
        self._amounts(triples, nodes, fits.operand)
        triples.flag(nodes, "est:used", fits.used)
        triples.number(nodes, "est:observed", fits.observed)
        triples.number(nodes, "est:estimated", fits.estimated)
        triples.number(nodes, "est:error", fits.estimated - fits.observed)
        triples.number(nodes, "est:stddev", fits.stddev)
        triples.number(nodes, "est:normalizedResidual", fits.residual)
        triples.number(nodes, "est:robustWeight", np.where(fits.weight < 1, fits.weight, np.nan))
        triples.number(nodes, "est:heldOut", fits.held_out)
        self._deviations(triples, nodes, fits.held_out, fits.held_out_stddev, "est:heldOut")
        triples.link(nodes, "est:standInFrom", fits.borrowed)
        triples.text(nodes, "est:citation", fits.citation)

    def findings(self, findings: Findings) -> None:
        triples, steps = self.parts["findings"], [*self._result.steps, ""]
        nodes = [f"{self._run}/finding/{index}" for index in range(len(findings))]
        triples.a(nodes, "est:Finding")
        triples.integer(nodes, "est:position", range(1, len(nodes) + 1))
        triples.text(nodes, "rdfs:label", findings.factor)
        triples.text(nodes, "est:scope", findings.scope)
        triples.link(nodes, "est:about", findings.place)
        triples.link(nodes, "hfgt:operand", findings.operand)
        triples.link(nodes, "est:scenario", [steps[step] for step in findings.step])
        triples.number(nodes, "est:value", findings.value)
        triples.number(nodes, "est:lower", findings.lower)
        triples.number(nodes, "est:upper", findings.upper)
        triples.number(nodes, "est:unseenShare", findings.unseen_share)
        triples.number(nodes, "est:logStddev", findings.log_stddev)
        triples.number(nodes, "est:fittedStddev", findings.fitted_log_stddev)
        triples.number(nodes, "est:published", findings.published)
        triples.number(nodes, "est:publishedStddev", findings.published_stddev)
