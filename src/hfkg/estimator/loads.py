"""The sums of flows that people ask for: what leaves a river, and what a region sends."""

import numpy as np
import pandas as pd
from scipy import sparse

from hfkg.architecture.draft import WATERSHED
from hfkg.estimator.core.program import Vector
from hfkg.estimator.system import System
from hfkg.estimator.transfers import entering

STAGES = {"applied": "ws:applied", "eos": "ws:edgeOfStream", "eot": "ws:edgeOfTide"}


def summing(
    members: pd.DataFrame, keys: list[str], count: int
) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The distinct keys, and the matrix that sums the capabilities (`column`) of each."""
    groups = members.groupby(keys)
    places = (groups.ngroup().to_numpy(), members.column.to_numpy())
    matrix = sparse.csr_array((np.ones(len(members)), places), shape=(groups.ngroups, count))
    return groups.size().reset_index()[keys], matrix


def river_sums(system: System) -> tuple[pd.DataFrame, sparse.csr_array]:
    """What leaves each river segment (`resource`) of each operand, over all its branches."""
    capabilities = system.capabilities.assign(column=np.arange(len(system.capabilities)))
    members = capabilities[system.counts_in("ws:StationLoad")]
    return summing(members, ["resource", "operand"], len(capabilities))


def region_sums(system: System, regions: pd.DataFrame) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The sources of each region and of the whole watershed, by sector and for all ("").

    `regions` pairs each region with its land.
    """
    capabilities = system.capabilities.assign(column=np.arange(len(system.capabilities)))
    sources = capabilities[system.counts_in("ws:Applied") | entering(system)]
    sources = sources[["resource", "operand", "sector", "column"]]
    inside = sources.merge(
        regions[["region", "land"]].drop_duplicates(), left_on="resource", right_on="land"
    )
    members = pd.concat([inside, sources.assign(region=WATERSHED)])
    members = pd.concat([members[members.sector != ""], members.assign(sector="")])
    return summing(members, ["region", "sector", "operand"], len(capabilities))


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


def into_estuary(system: System, operands: pd.Series) -> sparse.csr_array:
    """For each operand, the flows into a terminal buffer."""
    places = system.places
    chosen = np.equal.outer(operands.to_numpy(dtype=object), places.operand.to_numpy(dtype=object))
    return sparse.csr_array(
        sparse.csr_array((chosen & places.terminal.to_numpy()).astype(float)) @ system.plus
    )
