"""The engineering system net: its capabilities, its places and the matrices between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hfkg.estimator.core.program import Mask
from hfkg.estimator.tables import BufferPlaces, Capabilities, Observables
from hfkg.ontology.names import term
from hfkg.tables import Positions, among, positions


@dataclass(frozen=True)
class System:
    """`plus` and `minus` are M+ and M-, with a row for each place and a column for each flow."""

    capabilities: Capabilities
    places: BufferPlaces
    plus: sparse.csr_array
    minus: sparse.csr_array
    observables: Observables

    @cached_property
    def is_watershed(self) -> bool:
        """Whether anything has a transfer factor or a share, or flows to a terminal buffer."""
        flows = self.capabilities
        assumed = ~np.isnan([flows.transfer_factor, flows.share, flows.informed_share])
        return bool(assumed.any() or self.places.terminal.any())

    @property
    def has_rivers(self) -> bool:
        """Whether there is any outlet or terminal buffer."""
        return bool((self.places.terminal | self.places.junction).any())

    def counts_in(self, kind: str) -> Mask:
        """The capabilities that count in a kind of measurement, given by its prefixed name."""
        return self.observed_as(term(kind))

    def observed_as(self, kind: str) -> Mask:
        """The same for a kind that is given by its IRI."""
        processes = self.observables.process[self.observables.kind == kind]
        return among(self.capabilities.process, processes)

    @cached_property
    def followed(self) -> Positions:
        """The capability that each one is a transfer of, or -1."""
        flows, found = self.capabilities, np.full(len(self.capabilities), -1)
        follows = flows.transfer_of != ""
        found[follows] = positions(flows.iri, flows.transfer_of[follows])
        return found
