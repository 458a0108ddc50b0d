"""Everything that the graph says about one estimate, gathered as rows over the flows."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.errors import EstimateError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.deviations import Deviations, sizes_of
from hfkg.estimator.general.dynamics import Dynamics, read_dynamics, with_stated_units
from hfkg.estimator.general.net import FINISH, START, read_net
from hfkg.estimator.general.sizes import quantity_sizes, unknown_sizes, with_own_sizes
from hfkg.estimator.general.terms import implied_operands, read_terms, with_terms
from hfkg.estimator.general.unknowns import OPENING, Unknowns
from hfkg.estimator.measurements import read_measurements
from hfkg.estimator.options import Method, Options, read_kinds
from hfkg.estimator.priors import Priors, expect
from hfkg.estimator.steps import NUMBERED, Calendar, Schedule, schedule
from hfkg.estimator.system import System, read_system
from hfkg.estimator.transfers import stated_delivery, transfer_matrix
from hfkg.ontology.names import local_name, term
from hfkg.progress import progress
from hfkg.queries.frames import Names
from hfkg.store.base import View

MEASUREMENT, LIMIT, TRANSFER, PRIOR = "measurement", "limit", "transfer", "prior"


@dataclass(frozen=True)
class Problem:
    """Rows over the flows U[1], ..., U[K], which are numbered step by step.

    Attributes:
        rows: Each has a role, row (its IRI, or its capability's), kind, operand, step, value,
            deviation and `used`. Measurements and limits keep all their other columns.
        matrix: The coefficients of the rows. If some have other unknowns, those follow the flows.
        sizes: The magnitude of each flow.
        dynamics, scale: The unknowns with what holds among them, and the magnitude of each.
        notes, warnings: What the user should know about how the rows came to be.
    """

    method: Method
    system: System
    kinds: pd.DataFrame
    steps: list[str]
    units: dict[str, str]
    names: Names
    deviations: Deviations
    rows: pd.DataFrame
    matrix: sparse.csr_array
    sizes: Vector
    dynamics: Dynamics
    scale: Vector
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def name_flow(self, index: int) -> str:
        """A flow, or any other unknown, in words."""
        unknowns = self.dynamics.unknowns
        name = unknowns.net.quantities.name(unknowns.quantity[index])
        return name + self.when(unknowns.step[index])

    def name_row(self, index: int) -> str:
        """A row in words, with its place in a file."""
        row = self.rows.iloc[index]
        place = f" ({row.citation})" if row.citation else ""
        return f"the {row.role} {self.names(row.row)}{self.when(row.step)}{place}"

    def when(self, step: int | None) -> str:
        """A step in words, to follow a name. A run of one step needs none."""
        if step is None or not 0 <= step < len(self.steps):
            return {None: "", OPENING: " at the outset"}.get(step, " after the last step")
        numbered = "step " if self.steps[step].startswith(NUMBERED) else ""
        return f" in {numbered}{self.names(self.steps[step])}" if len(self.steps) > 1 else ""


def read_problem(view: View, method: Method, options: Options) -> Problem:
    """Run the queries, and put the rows together."""
    progress("querying the matrices")
    system, names, kinds = read_system(view), Names(view), read_kinds(view, options.without)
    if system.capabilities.empty:
        raise EstimateError(
            "The store has no capabilities to estimate. Load a river network and its loads first; "
            "for CAST, that takes the Source Data report."
        )
    notes: list[str] = []
    warnings: list[str] = []
    transfers = transfer_matrix(system)
    delivery = stated_delivery(system, transfers)
    calendar = Calendar(view, names)
    net = read_net(view, system, names, calendar.step_length, warnings)
    terms = read_terms(view, net.quantities)
    general = implied_operands(terms, net.quantities)
    measurements = read_measurements(view, system, method, kinds, delivery, notes, general)
    known = measurements.rows
    known["check"] = known.kind.map(kinds.crossValidated).astype(bool)
    deviations = Deviations(view, options.settings, kinds, known.row)
    steps = calendar.choose(options.scenarios, known, known.check, notes)
    dynamics = read_dynamics(view, net, terms, method, calendar, steps, names, warnings)
    unknowns = dynamics.unknowns
    placed = with_terms(schedule(measurements, steps, calendar, kinds), terms, unknowns, calendar)
    _weigh(placed, deviations)
    _report(placed, known, kinds, names, notes, warnings)

    frames, blocks, sizes = [placed.rows.assign(column=np.nan)], [placed.matrix], []
    count = len(system.capabilities)
    plain = system.is_watershed and dynamics.plain
    rough = None if plain else quantity_sizes(unknowns, placed.rows, placed.matrix)
    for step in range(len(steps)):
        if rough is not None and not system.is_watershed:
            sizes.append(rough[:count])
            continue
        rows = placed.rows
        own = (
            rows.used & (rows.role == MEASUREMENT) & (rows.step == step) & (rows.span == 1)
        ).to_numpy() & ~rows.general.to_numpy()
        matrix = placed.matrix[own][:, step * count : (step + 1) * count]
        priors = expect(system, transfers, rows[own], matrix, kinds)
        if rough is not None:
            mended = with_own_sizes(system, transfers, matrix, priors.size, rough)
            priors = replace(priors, size=mended)
        sizes.append(priors.size)
        if priors.extrapolated.sum() > 0.02 * count:
            warnings.append(
                f"No report covers {priors.extrapolated.sum():,} flows in {names(steps[step])}. "
                "They follow the covered land's loads per acre, and their totals are less sure "
                "than stated."
            )
        for frame, block in _assumed_rows(system, transfers, priors, deviations):
            frames.append(frame.assign(step=step, used=True, citation="", check=False))
            blocks.append(sparse.kron(sparse.eye_array(1, len(steps), k=step), block, format="csr"))
    rows = pd.concat(frames, ignore_index=True)
    for block in blocks:
        block.resize((block.shape[0], placed.matrix.shape[1]))
    matrix = _with_delays(sparse.csr_array(sparse.vstack(blocks)), rows, system, unknowns)
    if method.weighting == "exact":
        rows = rows.assign(deviation=0.0, used=rows.used & (rows.role != PRIOR))
    flows = np.concatenate(sizes)
    units = with_stated_units(view, measurements.units)
    return Problem(
        method, system, kinds, steps, units, names, deviations,
        rows, matrix, flows, dynamics, unknown_sizes(unknowns, flows, rough), notes, warnings,
    )  # fmt: skip


def _with_delays(
    matrix: sparse.csr_array, rows: pd.DataFrame, system: System, unknowns: Unknowns
) -> sparse.csr_array:
    """A transfer passes on what arrives, and what takes time arrives when it finishes."""
    count, of = len(system.capabilities), unknowns.net.quantities.of
    chosen = np.flatnonzero(rows.role == TRANSFER)
    if not (len(chosen) and unknowns.net.delays.any()):
        return matrix
    arriving = transfer_matrix(system) - transfer_matrix(replace(system, plus=0 * system.plus))
    starts, finishes = (unknowns.in_each_step(arriving, of[aspect]) for aspect in (START, FINISH))
    own = (rows.step * count + rows.column).to_numpy()[chosen].astype(int)
    picking = sparse.csr_array((np.ones(len(own)), (chosen, own)), (len(rows), starts.shape[0]))
    matrix.resize((len(rows), len(unknowns)))
    return sparse.csr_array(matrix + picking @ (starts - finishes))


def _weigh(placed: Schedule, deviations: Deviations) -> None:
    rows = placed.rows
    rows["role"] = np.where(rows.value.isna(), LIMIT, MEASUREMENT)
    rows["used"] = rows.fitted & (np.diff(placed.matrix.indptr) > 0)
    sizes = sizes_of(rows)
    drift = deviations.of_kind(pd.Series(term("est:Drift"), index=rows.index), sizes)
    rows["deviation"] = np.hypot(deviations.of_measurements(rows, sizes), drift * np.sqrt(rows.gap))


def _report(
    placed: Schedule,
    known: pd.DataFrame,
    kinds: pd.DataFrame,
    names: Names,
    notes: list[str],
    warnings: list[str],
) -> None:
    rows = placed.rows
    for (step, kind, scenario), group in rows[rows.borrowed != ""].groupby(
        ["step", "kind", "borrowed"]
    ):
        notes.append(
            f"In {names(placed.steps[step])}, {len(group):,} {kinds.name[kind]} figures of "
            f"{names(scenario)} stand in, with wider deviations."
        )
    idle = rows[rows.fitted & ~rows.used & (rows.value != 0)]
    if len(idle):
        listed = [f"{local_name(r.row)} ({r.citation or 'RDF'})" for r in idle.head(3).itertuples()]
        warnings.append(
            f"{len(idle):,} measurements or limits match no flow, and are not used: "
            f"{some(listed)}. A station needs its river, and a load needs a source of its sector "
            "and operand."
        )
    for kind in sorted(set(known.kind[known.fitted]) - set(rows.kind)):
        notes.append(f"No {kinds.name[kind]} figure belongs to this scenario.")
    placeless = known.scenario.str.startswith(NUMBERED) | (known.scenario == "")
    spanning = known[((known.scenarios.map(len) > 1) | placeless) & ~known.row.isin(rows.row)]
    if len(spanning):
        listed = [local_name(iri) for iri in spanning.row]
        notes.append(f"Not used, since the run lacks some of their scenarios: {some(listed)}.")


def _assumed_rows(
    system: System, transfers: sparse.csr_array, priors: Priors, deviations: Deviations
) -> list[tuple[pd.DataFrame, sparse.csr_array]]:
    """The transfer rows U - T U = 0, and the prior rows U = mean, of one step."""
    capabilities = system.capabilities.reset_index(names="row")
    identity = sparse.eye_array(len(capabilities), format="csr")
    following = capabilities[capabilities.transferFactor.notna()].assign(
        role=TRANSFER, kind=term("est:Transfer"), value=0.0
    )
    sizes = priors.size[following.index] * (following.transferFactor > 0).to_numpy()
    following["deviation"] = deviations.of_kind(following.kind, sizes, following.transferStddev)
    expected = capabilities.assign(role=PRIOR, kind=capabilities.priorKind, value=priors.mean)
    expected = expected.dropna(subset="value")
    expected["deviation"] = deviations.of_kind(expected.kind, priors.size[expected.index])
    columns = ["row", "role", "kind", "operand", "value", "deviation"]
    return [
        (frame[columns].assign(column=frame.index), matrix[frame.index.to_numpy()])
        for frame, matrix in ((following, identity - transfers), (expected, identity))
    ]
