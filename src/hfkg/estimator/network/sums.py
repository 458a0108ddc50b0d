"""The sums of flows that people ask for: what leaves a river, and what a region sends."""

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.architecture.draft import WATERSHED
from hfkg.estimator.core.program import Mask, Vector
from hfkg.estimator.core.standard import narrow
from hfkg.estimator.network.routing import along_paths, entering, estimated_routing, ratio
from hfkg.estimator.network.system import System
from hfkg.estimator.tables import Regions, Sums
from hfkg.ontology.names import mint, term
from hfkg.tables import among, as_labels, joined, positions

STAGES = {"applied": "ws:applied", "eos": "ws:edgeOfStream", "eot": "ws:edgeOfTide"}
# What stands for the sources in no region of a kind. The named queries know these IRIs.
_REST = {term(f"ws:{kind}"): mint(kind.lower(), "(none)") for kind in ("County", "State", "Basin")}


def _summing(members: pd.DataFrame, count: int) -> tuple[Sums, sparse.csr_array]:
    """The distinct keys, and the matrix that sums the capabilities (`column`) of each."""
    groups = members.groupby(list(Sums.columns()))
    places = (groups.ngroup().to_numpy(), members.column.to_numpy())
    matrix = sparse.csr_array((np.ones(len(members)), places), shape=(groups.ngroups, count))
    return Sums.from_frame(groups.size().reset_index()), narrow(matrix)


def _members(system: System, chosen: Mask) -> pd.DataFrame:
    flows = system.capabilities
    keys = Sums(flows.resource[chosen], flows.sector[chosen], flows.operand[chosen])
    return keys.frame().assign(column=np.flatnonzero(chosen))


def operand_sums(system: System, chosen: Mask) -> tuple[Sums, sparse.csr_array]:
    """The chosen flows of each operand."""
    return _summing(_members(system, chosen).assign(place="", sector=""), len(chosen))


def river_sums(system: System) -> tuple[Sums, sparse.csr_array]:
    """What leaves each river segment of each operand, over all its branches."""
    members = _members(system, system.counts_in("ws:StationLoad"))
    return _summing(members.assign(sector=""), len(system.capabilities))


def region_sums(system: System, regions: Regions) -> tuple[Sums, sparse.csr_array]:
    """The sources of each region and of the whole watershed, by sector and for all.

    The sources in no county count as one more, so that counties add up. So for states and basins.
    """
    sources = _members(system, system.counts_in("ws:Applied") | entering(system))
    of_source, lands = pd.factorize(sources.pop("place"))
    pairs = pd.DataFrame({"land": positions(lands, regions.land), "place": regions.region})
    rests = [
        pd.DataFrame(
            {
                "land": np.flatnonzero(~among(lands, regions.land[regions.kind == kind])),
                "place": rest,
            }
        )
        for kind, rest in _REST.items()
        if kind in regions.kind
    ]
    pairs = pd.concat(
        [pairs, *rests, pd.DataFrame({"land": range(len(lands)), "place": WATERSHED})]
    )
    members = sources.assign(land=of_source).merge(pairs.astype({"place": "category"}))
    sectors = joined([pd.Index(members.sector), as_labels([""])])
    own = np.flatnonzero(sectors[:-1] != "")
    members = pd.concat([members.iloc[own], members])
    members["sector"] = sectors[np.r_[own, np.full(len(members) - len(own), -1)]]
    return _summing(members, len(system.capabilities))


def at_stage(
    system: System, sums: sparse.csr_array, stage: str, delivery: Vector
) -> sparse.csr_array:
    """Narrow sums of sources to one stage. `delivery` is the part of each that reaches the tide."""
    if stage == "eot":
        weights = delivery * entering(system)
    else:
        kind = "ws:Applied" if stage == "applied" else "ws:EdgeOfStream"
        weights = system.counts_in(kind).astype(np.float64)
    matrix = sparse.csr_array(sums @ sparse.diags_array(weights))
    matrix.eliminate_zeros()
    return matrix


def at_tide_slopes(
    system: System, sums: sparse.csr_array, flows: Vector, delivery: Vector
) -> sparse.csr_array:
    """How what some sources send to the tide changes with each flow, to first order.

    It changes with the sources, and with the share that each reach below them passes on. That share
    is the reach's outflow over its inflows, and counts as far as the sources' load runs through it.
    """
    routing, sources = estimated_routing(system, flows), entering(system)
    own = narrow(sparse.csr_array(sums @ sparse.diags_array(flows * sources)))
    through = along_paths(own, narrow(sparse.csr_array(routing.T))) - own
    through.data *= ratio(delivery, flows)[through.indices]
    added, taken = at_stage(system, sums, "eot", delivery) + through, through @ routing
    del own, through, routing
    # As the parts of complex numbers, both have one pattern, which then needs no sorting.
    both = sparse.csr_array(added + 1j * taken)
    slopes = both.data.real - both.data.imag
    # Where the terms cancel, their rounding would tie the sum to flows that it does not depend on.
    slopes[np.abs(slopes) <= 1e-12 * np.abs(both.data.imag)] = 0.0
    matrix = sparse.csr_array((slopes, both.indices, both.indptr), both.shape)
    matrix.eliminate_zeros()
    return matrix


def into_estuary(system: System, operands: pd.Index) -> sparse.csr_array:
    """For each operand, the flows into a terminal buffer."""
    places = system.places
    chosen = np.equal.outer(np.arange(len(operands)), positions(operands, places.operand))
    return sparse.csr_array(
        sparse.csr_array((chosen & places.terminal).astype(float)) @ system.plus
    )
