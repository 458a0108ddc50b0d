"""The flows of a run that practices can change: those by which loads reach the streams."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.network.routing import entering, estimated_delivery
from hfkg.estimator.network.system import System
from hfkg.planning.optimiser.rule import Array

STAGES = ("eos", "eot")


@dataclass(frozen=True)
class Sources:
    """One step of a run. `units` are by operand, and `scenario` is an IRI."""

    system: System
    flows: Array
    units: dict[str, str]
    scenario: str

    @cached_property
    def at_stream(self) -> pd.DataFrame:
        """Each edge-of-stream flow's land, sector, operand, position, and share of their sum."""
        chosen = entering(self.system) & self.system.counts_in("ws:EdgeOfStream")
        own = self.system.capabilities[chosen]
        rows = pd.DataFrame({"land": own.resource, "sector": own.sector, "operand": own.operand})
        rows = rows.assign(position=np.flatnonzero(chosen), flow=self.flows[chosen].clip(min=0))
        total = rows.groupby(["land", "sector", "operand"]).flow.transform("sum")
        return rows.assign(share=(rows.flow / total).fillna(0.0))

    @cached_property
    def operands(self) -> list[str]:
        """The IRIs of those that reach the streams."""
        return sorted(self.at_stream.operand.unique())

    @cached_property
    def _counts(self) -> dict[str, Array]:
        return {
            "eos": self.system.counts_in("ws:EdgeOfStream").astype(float),
            "eot": estimated_delivery(self.system, self.flows) * entering(self.system),
        }

    def weights(self, stage: str, operand: str, sector: str = "") -> Array:
        """What a pound of each flow counts for at a stage, in one sector or in all."""
        own = self.system.capabilities
        chosen = (own.operand == operand) & ((own.sector == sector) | (not sector))
        return np.asarray(self._counts[stage] * chosen)

    def shares(self, lands: pd.Index, sectors: pd.Index | str, operand: str) -> sparse.csr_array:
        """For each pair of a land segment and a sector, the flows that make up its load."""
        flows = self.at_stream[self.at_stream.operand == operand]
        pair, pairs = pd.factorize(flows.land + " " + flows.sector.astype(str))
        # The last row is empty, for the pairs that have no flow.
        shape = (len(pairs) + 1, len(self.flows))
        by_pair = sparse.csr_array((flows.share, (pair, flows.position)), shape=shape)
        asked, distinct = pd.factorize(
            lands + " " + (sectors if isinstance(sectors, str) else sectors.astype(str))
        )
        return by_pair[pairs.get_indexer(distinct)[asked]]
