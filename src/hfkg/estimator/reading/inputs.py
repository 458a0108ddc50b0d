"""Run all the queries of an estimate."""

from dataclasses import replace

import numpy as np

from hfkg.errors import EstimateError, InputError
from hfkg.estimator.inputs import Inputs
from hfkg.estimator.options import Options
from hfkg.estimator.reading.factors import read_model_error
from hfkg.estimator.reading.kinds import read_kinds
from hfkg.estimator.reading.measurements import read_measurements
from hfkg.estimator.reading.methods import read_method
from hfkg.estimator.reading.net import read_costs, read_net, read_terms
from hfkg.estimator.reading.system import (
    of_operands,
    read_regions,
    read_system,
    without_sourceless_operands,
)
from hfkg.estimator.tables import Equations, Overrides, Scenarios
from hfkg.progress import progress
from hfkg.queries.frames import Names, select, select_table
from hfkg.store.base import View
from hfkg.tables import among


def read_inputs(view: View, options: Options) -> Inputs:
    """Run the queries."""
    progress("querying the matrices")
    method, kinds = read_method(view, options), read_kinds(view, options.without)
    names = Names(view)
    system = read_system(view)
    if options.operands:
        system = of_operands(system, names, options.operands)
    system, of_system = without_sourceless_operands(system, names)
    if not len(system.capabilities):
        raise EstimateError(
            "The store has no capabilities to estimate. Load a river network and its loads first; "
            "for CAST, that takes the Source Data report."
        )
    horizons = select(view, "general/horizon", "count length").fillna({"length": 1.0})
    if len(horizons) > 1:
        raise InputError("The graph has horizons that differ. Keep one est:Horizon.")
    net, of_net = read_net(view, system, names, float(horizons.length.sum()) or 1.0)
    terms = read_terms(view, net.quantities)
    costs, of_costs = read_costs(view, net.quantities)
    measurements, aggregation = read_measurements(view, system, method, kinds, terms, net)
    if not options.asks_for_sediment and len(kept_back := select(view, "model/on-request").row):
        wanted = ~among(measurements.iri, kept_back)
        measurements, aggregation = measurements[wanted], aggregation[wanted]
    others = ~measurements.operand.isin(["", *system.places.operand.unique()])
    others &= bool(options.operands)
    equations = select_table(view, "general/equations", Equations)
    scenarios = select_table(view, "model/scenarios", Scenarios)
    return Inputs(
        method=method,
        system=system,
        names=names,
        regions=read_regions(view),
        kinds=kinds,
        measurements=measurements[~others],
        aggregation=aggregation[~others],
        of_other_operands=measurements.scenario[others],
        overrides=select_table(view, "model/settings", Overrides),
        scenarios=scenarios[~scenarios.scenario.duplicated()],
        step_count=int(horizons["count"].sum()),
        units=dict(select(view, "general/units").to_numpy().tolist()),
        net=net,
        terms=terms,
        equations=replace(equations, value=np.nan_to_num(equations.value)),
        costs=costs,
        model_error=read_model_error(view, options) if method.has_factors else None,
        remarks=of_system + of_net + of_costs,
    )
