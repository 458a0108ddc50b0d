"""The tables that pass between the estimator's stages. Each column is declared here alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hfkg.tables import (
    Amounts,
    Flags,
    Iris,
    Labels,
    Numbers,
    Positions,
    Table,
    Texts,
    Tuples,
    positions,
)

MEASUREMENT, LIMIT, TRANSFER, PRIOR = "measurement", "limit", "transfer", "prior"
# What a finding has in the place of a factor if it is about a region's load.
AT_TIDE = "load at the tide"


@dataclass(frozen=True, eq=False)
class Capabilities(Table):
    """The columns of the incidence matrices, with what is assumed of each flow."""

    iri: Iris
    resource: Iris
    process: Labels
    origin: Iris
    destination: Iris
    operand: Labels
    sector: Labels
    prior_kind: Labels
    share: Numbers  # Of a reported total, in proportion to which the prior is spread.
    informed_by: Labels  # The kind of measurement with which `informed_share` replaces `share`.
    informed_share: Numbers
    transfer_factor: Numbers  # The flow over what arrives at its origin, or over `transfer_of`.
    transfer_of: Iris
    transfer_stddev: Numbers  # Relative to the flow.
    arrival_share: Numbers  # The part of the flow that the next transfer factor applies to.


@dataclass(frozen=True, eq=False)
class BufferPlaces(Table):
    """The rows of the incidence matrices: an operand at a buffer."""

    operand: Labels
    buffer: Iris
    terminal: Flags  # Deliveries end here.
    junction: Flags  # An outlet, through which deliveries pass.


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    """The entries of M+ (sign "+") and M- (sign "-")."""

    sign: Texts
    capability: Iris
    operand: Iris
    buffer: Iris
    weight: Numbers


@dataclass(frozen=True, eq=False)
class Observables(Table):
    """The kinds of measurement in which each process counts."""

    process: Iris
    kind: Iris


@dataclass(frozen=True, eq=False)
class Regions(Table):
    """Each land segment of each region whose loads a run states."""

    region: Iris
    kind: Iris  # Its class.
    land: Iris


@dataclass(frozen=True, eq=False)
class Kinds(Table):
    """The kinds of row. The ontology defines the properties of the same names."""

    kind: Labels
    name: Labels
    relative: Numbers  # The default deviation, over the value.
    spread_order: Numbers
    stands_in: Flags
    carried: Flags
    is_prior: Flags
    cross_validated: Flags
    withheld: Flags  # By the option `without`.

    def of(self, kinds: pd.Index) -> Self:
        """A row for each of these IRIs."""
        return self.take(positions(self.kind, kinds))

    def name_of(self, kind: str) -> str:
        """What the command line calls a kind."""
        return str(self.name[self.kind.get_loc(kind)])


@dataclass(frozen=True, eq=False)
class Overrides(Table):
    """What a user sets for a kind or a measurement."""

    target: Iris
    stddev: Amounts
    relative: Numbers
    weight: Numbers


@dataclass(frozen=True, eq=False)
class Scenarios(Table):
    """The scenarios and years of the data."""

    scenario: Iris
    year: Numbers
    bare: Flags  # Only a year, which counts in each scenario of that year.


@dataclass(frozen=True, eq=False)
class Measurements(Table):
    """Measurements and limits, as the graph states them. A limit has no value."""

    iri: Iris
    kind: Labels
    about: Iris
    sector: Labels
    operand: Labels
    scenario: Labels  # The first of `scenarios`.
    scenarios: Tuples
    averaged: Flags  # Over its scenarios, and not summed.
    value: Amounts
    at_least: Amounts
    at_most: Amounts
    unit: Labels
    stated_stddev: Amounts
    stated_relative: Numbers
    derived: Flags  # Made by an architecture from other measurements.
    citation: Texts
    allowed: Flags  # The method and the options let it take part in the fit.
    is_station: Flags  # Of a kind that cross-validation holds out.

    @property
    def spans(self) -> Positions:
        """How many scenarios each covers."""
        return np.fromiter(map(len, self.scenarios.to_numpy()), np.intp, len(self))


@dataclass(frozen=True, eq=False)
class Declarations(Table):
    """The quantities of a general program that are not capabilities, and what each stands for."""

    node: Iris
    kind: Iris  # Its class.
    operand: Iris
    buffer: Iris
    transition: Iris


@dataclass(frozen=True, eq=False)
class Conditions(Table):
    """What the graph says of each quantity of a net. NaN where it says nothing."""

    duration: Numbers  # In the unit of the step's length.
    initial_stock: Amounts
    final_stock: Amounts
    lower_bound: Amounts
    upper_bound: Amounts
    guess: Amounts


@dataclass(frozen=True, eq=False)
class Terms(Table):
    """The terms of equations, and of the rows that reach beyond a step's flows."""

    row: Iris
    node: Iris
    number: Positions  # Of `node` among the net's quantities, or -1.
    times: Iris  # The other factor of a product.
    factor: Positions  # The number of `times`.
    coefficient: Numbers
    lag: Positions  # In steps.
    scenario: Iris


@dataclass(frozen=True, eq=False)
class Equations(Table):
    """The device models, once for each scenario that they keep to."""

    row: Iris
    value: Numbers
    scenario: Iris


@dataclass(frozen=True, eq=False)
class Costs(Table):
    """The costs of quantities. One with no scenario holds in each step."""

    number: Positions
    quadratic: Flags
    value: Numbers
    scenario: Iris


@dataclass(frozen=True, eq=False)
class Rows(Table):
    """The rows of a problem: each measurement, limit, transfer and prior, in each of its steps."""

    role: Labels
    iri: Iris  # Of the measurement or limit, or else of the capability.
    measurement: Positions
    capability: Positions  # Of a transfer or a prior.
    kind: Labels
    step: Positions  # The last that the row covers.
    span: Positions  # How many steps it covers.
    borrowed: Labels  # The scenario of a figure that stands in for a missing one.
    gap: Numbers  # Years to that scenario.
    general: Flags  # It reaches beyond a step's flows.
    is_station: Flags
    value: Amounts
    stddev: Amounts  # What weighs the row. With 0 it holds exactly.
    used: Flags


@dataclass(frozen=True, eq=False)
class Fits(Table):
    """Each measurement of a run beside what the run makes of it."""

    measurement: Iris
    kind: Labels
    about: Iris
    sector: Labels
    operand: Labels
    step: Positions
    borrowed: Labels
    citation: Texts
    is_station: Flags
    used: Flags
    observed: Amounts
    stddev: Amounts  # Of the observation. NaN if the method's weights are no variances.
    estimated: Amounts
    residual: Numbers  # Normalised.
    weight: Numbers  # What a robust loss leaves of the row's weight.
    held_out: Amounts  # The prediction of a fit that did not see the row.
    held_out_stddev: Amounts  # The spread that is expected of that prediction's error.


@dataclass(frozen=True, eq=False)
class Outcomes(Table):
    """The quantities of a general program that are neither flows nor buffers' stocks."""

    number: Positions
    quantity: Iris
    aspect: Texts
    operand: Iris
    step: Positions
    value: Amounts
    stddev: Amounts


@dataclass(frozen=True, eq=False)
class Sums(Table):
    """What each row of a summing matrix adds up. A blank sector stands for all."""

    place: Iris
    sector: Labels
    operand: Labels


@dataclass(frozen=True, eq=False)
class Factors(Table):
    """The factors of the calibrated method. The ontology defines the properties of these names."""

    iri: Iris
    name: Texts
    log_stddev: Numbers
    fixed_stddev: Flags
    on_sources: Numbers
    on_deliveries: Numbers
    on_stations: Flags
    shared_by: Iris
    pieces: Numbers
    each_step: Flags
    between_steps: Flags
    covariate: Iris
    column: Texts
    published: Numbers
    published_stddev: Numbers
    additive: Flags


@dataclass(frozen=True, eq=False)
class FactorScopes(Table):
    """The places, sectors, operands and groups that factors keep to, and what they supersede."""

    factor: Iris
    property: Iris
    value: Iris


@dataclass(frozen=True, eq=False)
class Covariates(Table):
    """The value of each factor's covariate at each place that has one."""

    factor: Iris
    place: Iris
    value: Numbers


@dataclass(frozen=True, eq=False)
class Belongings(Table):
    """The places that each resource lies in, itself among them, finest first."""

    resource: Iris
    place: Iris
    kind: Iris  # The place's class, if it is a region or the resource's river.


@dataclass(frozen=True, eq=False)
class Findings(Table):
    """What a calibrated run learned: of a factor's value, or of a place's load over the inputs'."""

    factor: Texts
    scope: Texts
    place: Iris
    operand: Iris
    step: Positions  # -1 if the steps share it.
    value: Numbers
    lower: Numbers
    upper: Numbers
    unseen_share: Numbers
    log_stddev: Numbers
    fitted_log_stddev: Numbers
    published: Numbers
    published_stddev: Numbers
