"""The capabilities of river segments: one for each link and operand."""

import numpy as np
import pandas as pd

from hfkg.architecture.draft import DISCHARGE, LOSE, PASS_ON, Draft
from hfkg.architecture.watershed import Watershed
from hfkg.errors import some
from hfkg.ontology.names import local_name
from hfkg.queries.frames import select
from hfkg.tables import among, positions


def read_deliveries(
    watershed: Watershed, operands: list[str], draft: Draft
) -> dict[str, pd.DataFrame]:
    """For each operand, the factor, local share and deviation of the rivers in their order.

    A stated delivery holds exactly unless it has a deviation. One worked out from CAST's factors
    has none (NaN), and so takes the default of its kind.
    """
    stated = select(watershed.view, "facts/deliveries", "factor localShare stddev")
    stated["stddev"] = stated.stddev.fillna(0.0)
    rivers = pd.Index(watershed.rivers.river.unique())
    cast = {iri: name for name, iri in watershed.cast_operands.items()}
    deliveries = {}
    for operand in operands:
        choices = [stated[stated.operand == operand], stated[stated.operand == ""]]
        if operand in cast and watershed.land[cast[operand]].notna().any():
            choices.append(_from_river_to_bay(watershed, cast[operand], draft))
        chosen = pd.concat(choices, ignore_index=True)
        chosen = chosen[["factor", "localShare", "stddev"]].reindex(positions(chosen.river, rivers))
        chosen = chosen.reset_index(drop=True)
        lossless = chosen.factor.isna()
        if (unstated := lossless & among(rivers, stated.river)).any():
            names = some([local_name(river) for river in rivers[unstated]])
            draft.warn(
                f"{names} state no delivery of {local_name(operand)}, and pass all of it on."
            )
        chosen.loc[lossless, ["factor", "stddev"]] = [1.0, 0.0]
        deliveries[operand] = chosen.assign(localShare=chosen.localShare.fillna(1.0))
    return deliveries


def _from_river_to_bay(watershed: Watershed, operand: str, draft: Draft) -> pd.DataFrame:
    """River-to-bay factors are cumulative, so a reach's own is its factor over the next one's."""
    to_bay = watershed.land.groupby("river")[operand].mean()
    links = watershed.rivers.drop_duplicates("river")
    own = links.river.map(to_bay)
    below = links.downstream.map(to_bay).fillna(1.0)
    if (blocked := (below == 0) & (own > 0)).any():
        names = some([local_name(river) for river in links.river[blocked]])
        draft.warn(
            f"{names} deliver {operand} to the Bay through a segment whose factor is 0, which "
            "cannot be. They are taken to pass all of it on to that segment."
        )
    factor = (own / below.where(below > 0)).where(below > 0, 1.0)
    return pd.DataFrame({"river": links.river, "factor": factor})[own.notna()]


def state_river_capabilities(
    watershed: Watershed, deliveries: dict[str, pd.DataFrame], draft: Draft
) -> None:
    """State the transports. Fractions that do not add up to 1 become weights on their arcs."""
    links = watershed.rivers.drop_duplicates(["river", "downstream"]).copy()
    below = positions(links.river, links.downstream)
    links["destination"] = links.downstream.mask(below >= 0, links.outlet.array[below])
    links["number"] = pd.factorize(links.river)[0]
    fraction = links.fraction.fillna(1.0)
    total = fraction.groupby(links.number).transform("sum")
    links["weight"] = total.mask(np.isclose(total, 1.0, rtol=0, atol=1e-9), 1.0)
    links["share"] = (fraction / total).fillna(
        1.0 / links.groupby("number").number.transform("size")
    )
    links["branch"] = links.downstream.where(links.river.duplicated(keep=False), "")
    inner, ending = below >= 0, links.downstream == ""
    for operand, delivery in deliveries.items():
        for activity, chosen in ((PASS_ON, inner), (DISCHARGE, ~inner & ~ending), (LOSE, ending)):
            rows = links[chosen]
            iris = draft.capabilities(
                activity,
                "",
                operand,
                rows.river,
                rows.outlet,
                rows.destination,
                pd.Index(rows.branch),
            )
            own = delivery.iloc[rows.number]
            draft.triples.number(iris, "est:transferFactor", own.factor.to_numpy() * rows.share)
            draft.triples.number(iris, "est:transferStddev", own.stddev)
            _state_weights(rows.assign(capability=iris)[rows.weight != 1], operand, draft)


def _state_weights(rows: pd.DataFrame, operand: str, draft: Draft) -> None:
    arcs = [f"{capability}/arc" for capability in rows.capability]
    draft.triples.link(rows.capability, "hfgt:injects", arcs)
    draft.triples.a(arcs, "hfgt:Arc")
    draft.triples.link(arcs, "hfgt:operand", operand)
    draft.triples.link(arcs, "hfgt:buffer", rows.destination)
    draft.triples.number(arcs, "hfgt:weight", rows.weight)
