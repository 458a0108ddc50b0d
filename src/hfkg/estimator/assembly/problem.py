"""Gather the inputs as rows over the flows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import some
from hfkg.estimator.assembly.assumptions import assumed_rows, with_delays
from hfkg.estimator.assembly.calendar import Calendar
from hfkg.estimator.assembly.deviations import Deviations, sizes_of
from hfkg.estimator.assembly.dynamics import Dynamics, assemble_dynamics
from hfkg.estimator.assembly.schedule import Schedule, schedule
from hfkg.estimator.assembly.sizes import quantity_sizes, unknown_sizes
from hfkg.estimator.assembly.terms import with_terms
from hfkg.estimator.assembly.units import in_one_unit
from hfkg.estimator.assembly.unknowns import OPENING
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import narrow
from hfkg.estimator.inputs import Inputs, Remarks
from hfkg.estimator.network.net import NUMBERED, Indices
from hfkg.estimator.network.support import Support
from hfkg.estimator.options import Options
from hfkg.estimator.tables import MEASUREMENT, Measurements, Rows
from hfkg.ontology.names import local_name, term


@dataclass(frozen=True)
class Problem:
    """Rows over the flows U[1], ..., U[K], which are numbered step by step.

    Attributes:
        measurements: Those of the inputs, in the run's `units`.
        matrix: The coefficients of the rows. If some have other unknowns, those follow the flows.
        sizes: The magnitude of each flow.
        dynamics, scale: The unknowns with what holds among them, and the magnitude of each.
    """

    inputs: Inputs
    steps: list[str]
    units: dict[str, str]
    measurements: Measurements
    deviations: Deviations
    rows: Rows
    matrix: sparse.csr_array
    sizes: Vector
    dynamics: Dynamics
    scale: Vector
    support: Support
    remarks: Remarks

    def stated(self, rows: Mask | Indices) -> Measurements:
        """The measurement or limit of each of some rows. That of a transfer or a prior is blank."""
        return self.measurements.take(self.rows.measurement[rows])

    def name_flow(self, index: int) -> str:
        """A flow, or any other unknown, in words."""
        unknowns = self.dynamics.unknowns
        name = unknowns.net.quantities.name(unknowns.quantity[index])
        return name + self.when(unknowns.step[index])

    def name_row(self, index: int) -> str:
        """A row in words, with its place in a file."""
        rows, citation = (
            self.rows,
            self.stated(np.array([index])).citation[0],
        )
        name = f"the {rows.role[index]} {self.inputs.names(rows.iri[index])}"
        return name + self.when(rows.step[index]) + f" ({citation})" * bool(citation)

    def when(self, step: int | None) -> str:
        """A step in words, to follow a name. A run of one step needs none."""
        if step is None or not 0 <= step < len(self.steps):
            return {None: "", OPENING: " at the outset"}.get(step, " after the last step")
        numbered = "step " if self.steps[step].startswith(NUMBERED) else ""
        return f" in {numbered}{self.inputs.names(self.steps[step])}" * (len(self.steps) > 1)


def assemble(inputs: Inputs, options: Options) -> Problem:
    """Choose the steps, place and weigh the measurements, and add the transfers and the priors."""
    measurements, units, converted = in_one_unit(inputs.measurements, inputs.units)
    deviations = Deviations(inputs.overrides, options.settings, inputs.kinds, measurements.iri)
    calendar = Calendar(inputs)
    steps, chosen = calendar.choose(options.scenarios, measurements)
    dynamics = assemble_dynamics(inputs, calendar, steps)
    placed = schedule(measurements, inputs.aggregation, steps, calendar, inputs.kinds)
    placed = with_terms(placed, inputs.terms, dynamics.unknowns, calendar)
    stated = measurements[placed.rows.measurement]
    placed = _weighed(placed, stated, deviations)

    rough = None
    if not (inputs.system.is_watershed and dynamics.plain):
        figures = np.nan_to_num(np.abs([stated.value, stated.at_most, stated.at_least])).max(axis=0)
        rough = quantity_sizes(dynamics.unknowns, figures * placed.rows.used, placed.matrix)
    assumed = assumed_rows(inputs, placed, deviations, rough)
    rows = Rows.concat([placed.rows, assumed.rows])
    matrix = narrow(sparse.vstack([placed.matrix, assumed.matrix], format="csr"))
    unplaced = _remarks(inputs, placed, measurements)
    return Problem(
        inputs=inputs,
        steps=steps,
        units=units,
        measurements=measurements,
        deviations=deviations,
        rows=rows,
        matrix=with_delays(matrix, rows, inputs.system, dynamics.unknowns),
        sizes=assumed.sizes,
        dynamics=dynamics,
        scale=unknown_sizes(dynamics.unknowns, assumed.sizes, rough),
        support=_support(placed, assumed.extrapolated),
        remarks=inputs.remarks + converted + chosen + unplaced,
    )


def _weighed(placed: Schedule, stated: Measurements, deviations: Deviations) -> Schedule:
    sizes = sizes_of(stated)
    drift = deviations.of_kind(pd.Index([term("est:Drift")]), sizes) * np.sqrt(placed.rows.gap)
    stddev = np.hypot(deviations.of_measurements(stated, sizes), drift)
    used = stated.allowed & (np.diff(placed.matrix.indptr) > 0)
    return replace(placed, rows=replace(placed.rows, stddev=stddev, used=used))


def _support(placed: Schedule, extrapolated: Mask) -> Support:
    rows, reach = placed.rows, abs(placed.matrix[:, : len(extrapolated)]).T
    fitted = rows.used & (rows.role == MEASUREMENT)
    own = fitted & (rows.borrowed == "")
    counted = [reach @ chosen > 0 for chosen in (own, own & rows.is_station, fitted & ~own)]
    return Support(*(mask.reshape(len(placed.steps), -1) for mask in (*counted, extrapolated)))


def _remarks(inputs: Inputs, placed: Schedule, known: Measurements) -> Remarks:
    """On the figures that stand in for others, and on those that found no place."""
    rows, names, kinds = placed.rows, inputs.names, inputs.kinds
    borrowed = rows[rows.borrowed != ""].frame().groupby(["step", "kind", "borrowed"]).size()
    notes = [
        f"In {names(placed.steps[step])}, {count:,} {kinds.name_of(kind)} figures of "
        f"{names(scenario)} stand in, with wider deviations."
        for (step, kind, scenario), count in borrowed.items()
    ]
    for kind in sorted(set(known.kind[known.allowed].unique()) - set(rows.kind.unique())):
        notes.append(f"No {kinds.name_of(kind)} figure belongs to this scenario.")
    spanning = known.spans > 1
    spanning |= known.scenario.str.startswith(NUMBERED) | (known.scenario == "")
    spanning[rows.measurement] = False
    if spanning.any():
        listed = [local_name(iri) for iri in known.iri[spanning]]
        notes.append(f"Not used, since the run lacks some of their scenarios: {some(listed)}.")
    idle = known[rows.measurement[known.allowed[rows.measurement] & ~rows.used & (rows.value != 0)]]
    cited = zip(idle.iri[:3], idle.citation[:3], strict=True)
    listed = [f"{local_name(iri)} ({citation or 'RDF'})" for iri, citation in cited]
    warning = (
        f"{len(idle):,} measurements or limits match no flow, and are not used: {some(listed)}. "
        "A station needs its river, and a load needs a source of its sector and operand."
    )
    return Remarks(tuple(notes), (warning,) * bool(len(idle)))
