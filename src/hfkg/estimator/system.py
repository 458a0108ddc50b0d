"""The engineering system net, as matrices from SPARQL queries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.estimator.core.program import Mask
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import select
from hfkg.store.base import View

_ASSUMPTIONS = ("transferFactor", "transferStddev", "arrivalShare", "share", "informedShare")


@dataclass(frozen=True)
class System:
    """Capabilities (the columns), places (the rows) and the incidence matrices between them.

    Attributes:
        capabilities: Indexed by IRI, with resource, process, origin, destination, operand, sector,
            priorKind, informedBy, transferOf and the numbers that are assumed of the flow.
        places: An operand at a buffer, with the flags `terminal` and `junction`.
        plus, minus: M+ and M-.
        observed_as: Pairs of a process and a kind of measurement in which it counts.
    """

    capabilities: pd.DataFrame
    places: pd.DataFrame
    plus: sparse.csr_array
    minus: sparse.csr_array
    observed_as: pd.DataFrame

    @cached_property
    def is_watershed(self) -> bool:
        """Whether anything has a transfer factor or a share, or flows to a terminal buffer."""
        assumed = self.capabilities[["transferFactor", "share", "informedShare"]].notna()
        return bool(assumed.any(axis=None) or self.places.terminal.any())

    def counts_in(self, kind: str) -> Mask:
        """The capabilities that count in a kind of measurement, given by its prefixed name."""
        processes = self.observed_as.process[self.observed_as.kind == term(kind)]
        return np.asarray(self.capabilities.process.isin(processes))


def read_arcs(view: View) -> pd.DataFrame:
    """The entries of M+ and M-, one row for each sign, capability, operand and buffer."""
    arcs = select(view, "model/incidence", "weight").fillna({"weight": 1.0})
    return arcs.groupby(["sign", "capability", "operand", "buffer"], as_index=False).weight.sum()


def read_system(view: View) -> System:
    """Run the queries, and number what they find in the order of its IRIs."""
    capabilities = select(view, "model/capabilities").set_index("capability")
    stated = select(view, "model/assumptions", "value").drop_duplicates(["capability", "property"])
    for name in _ASSUMPTIONS:
        rows = stated[stated.property == term(f"est:{name}")]
        capabilities[name] = rows.set_index("capability").value
    capabilities["arrivalShare"] = capabilities.arrivalShare.fillna(1.0)
    capabilities["transferOf"] = select(view, "model/transfers-of").set_index("capability").of

    facts = select(view, "model/processes")

    def of_process(name: str) -> pd.Series:
        values = facts[facts.property == term(name)].groupby("process").value.first()
        return capabilities.process.map(values).astype(object)

    for name in ("ws:sector", "est:priorKind", "est:informedBy"):
        capabilities[local_name(name)] = of_process(name).fillna("").astype(str)

    arcs = read_arcs(view)
    from_arcs = arcs.drop_duplicates("capability").set_index("capability").operand
    operand = of_process("hfgt:output").fillna(of_process("hfgt:input")).fillna(from_arcs)
    capabilities["operand"] = operand.fillna("").astype(str)

    declared = select(view, "general/quantities")
    places = pd.concat([arcs, declared[declared["class"] == term("hfgt:Place")]])
    places = places[["operand", "buffer"]].drop_duplicates()
    places = places.sort_values(["operand", "buffer"], ignore_index=True)
    buffers = select(view, "model/buffers", flags="terminal")
    places["terminal"] = places.buffer.isin(buffers.buffer[buffers.terminal])
    places["junction"] = places.buffer.isin(buffers.buffer[~buffers.terminal])
    arcs = arcs.merge(places.reset_index(names="place"))

    def matrix(sign: str) -> sparse.csr_array:
        side = arcs[arcs.sign == sign]
        entries = (side.place.to_numpy(), capabilities.index.get_indexer(side.capability))
        return sparse.csr_array(
            (side.weight.to_numpy(), entries), shape=(len(places), len(capabilities))
        )

    observed = facts[facts.property == term("est:observedAs")].rename(columns={"value": "kind"})
    return System(capabilities, places, matrix("+"), matrix("-"), observed[["process", "kind"]])
