"""Where each river segment of a table flows: by ids or by nodes, and to what kind of end."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfkg import tables
from hfkg.errors import some
from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.networks.layout import hydrography_of
from hfkg.loaders.tabular import Table
from hfkg.loaders.tabular.checks import optional_ids, yes_or_no
from hfkg.loaders.tabular.quantities import read_shares
from hfkg.spelling import fold
from hfkg.tables import Flags, Numbers, Positions, Texts

RIVER, SEA, CLOSED, BEYOND, UNKNOWN = "river", "sea", "closed", "beyond", "unknown"
_MARKS = {
    **dict.fromkeys(["", "ocean", "sea", "outlet", "mouth", "estuary", "coast", "none"], SEA),
    **dict.fromkeys(["closedbasin", "closed", "sink", "endorheic", "inland"], CLOSED),
    **dict.fromkeys(["canada", "mexico", "greatlakes"], BEYOND),
}
_NO_ID = re.compile(r"0+|-1|-9+|-9998")
_MINOR_PATH = "2"
COASTLINE = ("coastline", "566", "56600")


@dataclass(frozen=True, eq=False)
class Links(tables.Table):
    """Links, each with its row in the table. `downstream` is as written, whatever the `end`."""

    position: Positions
    river: Texts
    downstream: Texts
    end: Texts
    fraction: Numbers


class Context(NamedTuple):
    """The rivers of all files, those that are coastlines, and those that may end in a sink."""

    rivers: set[str]
    coast: set[str]
    sinks: set[str]


def read_links(table: Table, context: Context, facts: Facts) -> Links:
    """The links of a table, with fractions that add up."""
    rivers, coast, sinks = context
    ids = pd.Series(table.ids("river"), dtype=object)
    on_coast = ids.isin(coast).to_numpy() | _is_among(table, "feature", COASTLINE)
    minor = _is_among(table, "divergence", (_MINOR_PATH,))
    if table.has("downstream"):
        links = _by_ids(table, ids, rivers, set(ids[minor]))
    else:
        links = _by_nodes(table, ids, minor)
    # A coastline is drawn as a chain of reaches, but carries nothing along it.
    is_last = on_coast | _is_among(table, "terminal", ("1",))
    at_sea = is_last[links.position] | links.downstream.isin(set(ids[on_coast]))
    links.loc[at_sea & links.end.isin([RIVER, BEYOND, UNKNOWN]), "end"] = SEA
    is_sink, is_inland = _closed(table)
    is_inland |= ids.isin(sinks).to_numpy()
    links.loc[is_sink[links.position] | is_inland[links.position] & (links.end == SEA), "end"] = (
        CLOSED
    )
    links.loc[links.end.isin([SEA, CLOSED]), "downstream"] = ""
    links = _with_strays_settled(table, links, facts)
    if minor.any() and not table.has("fraction"):
        facts.notes.append(
            f"{minor.sum():,} minor paths of divergences carry only their own catchments' loads."
        )
    return Links.from_frame(_with_exact_fractions(table, links))


def _is_among(table: Table, name: str, values: tuple[str, ...]) -> Flags:
    if not table.has(name):
        return np.zeros(len(table), dtype=bool)
    return np.asarray(pd.Index(table.ids(name, blank=True)).map(fold).isin(map(fold, values)))


def _closed(table: Table) -> tuple[Flags, Flags]:
    """The rows whose water goes no further, and those that lie in a closed basin."""
    sinks, inland = yes_or_no(table, "closed", blank=True), np.zeros(len(table), dtype=bool)
    if published := hydrography_of(table):
        for flags, marks in ((sinks, published.sinks), (inland, published.inland)):
            for header, values in marks.items():
                flags |= _is_among(table, header, values)
    return sinks, inland


def _by_ids(table: Table, ids: pd.Series, rivers: set[str], minor: set[str]) -> pd.DataFrame:
    # NA or 0 is the sea, unless a river is named so.
    below = table.ids("downstream", blank=True)
    is_river = pd.Index(below, dtype=object).isin(rivers)
    below = np.where(is_river, below, optional_ids(table, "downstream"))
    links = pd.DataFrame({"position": ids.index, "river": ids, "downstream": below, "end": RIVER})
    links.loc[~is_river, "end"] = [
        SEA if _NO_ID.fullmatch(text) else _MARKS.get(fold(text), "") for text in below[~is_river]
    ]
    links.loc[table.text("linked_by", blank=True) == UNKNOWN, "end"] = links.end.where(
        links.downstream != "", UNKNOWN
    )
    links["fraction"] = read_shares(table, "fraction").value
    is_minor = links.downstream.isin(minor) & links.fraction.isna()
    return links[~is_minor | is_minor.groupby(links.river, sort=False).transform("all")].copy()


def _by_nodes(table: Table, ids: pd.Series, minor: Flags) -> pd.DataFrame:
    """A reach flows into those that start where it ends. `fraction` is what each of those takes."""
    starts, ends = (pd.Series(optional_ids(table, name)) for name in ("from_node", "to_node"))
    for nodes in (starts, ends):
        nodes[nodes.str.fullmatch(_NO_ID.pattern)] = ""
    takes = read_shares(table, "fraction").value
    below = pd.DataFrame({"node": starts, "downstream": ids, "fraction": takes})
    below = below[(starts != "") & np.where(np.isnan(takes), ~minor, takes > 0)]
    links = pd.DataFrame({"position": ids.index, "river": ids, "node": ends})
    links = links.merge(below.drop_duplicates(["node", "downstream"]), how="left")
    # Where only a minor path goes on, the main one was cut off.
    is_cut = links.node.isin(set(starts) - {""})
    is_cut |= table.has("terminal") & (links.node != "")
    links["end"] = np.select([links.downstream.notna(), is_cut], [RIVER, BEYOND], SEA)
    links["downstream"] = links.downstream.fillna("")
    return links


def _with_strays_settled(table: Table, links: pd.DataFrame, facts: Facts) -> pd.DataFrame:
    """Tell links that lead out of a clip from slips, which are refused."""
    strays = links[links.end == ""]
    published = hydrography_of(table)
    if published and published.is_clipped:
        is_beyond = strays.downstream.str.isdigit()
        if published.digits:
            is_beyond &= strays.downstream.str.len() == strays.river.str.len()
    else:
        # A network needs an outlet. If it has no other, this is the one.
        is_only = links.end.isin([RIVER, ""]).all() and strays.downstream.nunique() == 1
        is_beyond = pd.Series(is_only, strays.index, dtype=bool)
    is_beyond &= ~_is_surrounded(table, strays.position.to_numpy())
    slips = strays[~is_beyond & ~yes_or_no(table, "clipped", blank=True)[strays.position]]
    if len(slips):
        more = f" The same goes for {some(slips.river.tolist()[1:])}." * (len(slips) > 1)
        raise table.error(
            slips.position.iloc[0],
            f"{slips.river.iloc[0]} flows to {slips.downstream.iloc[0]}, a river segment that is "
            "not in the network. Correct the id, add that segment, or leave downstream empty if "
            f"this is the outlet.{more} If the file was cut from a larger network, load it with "
            "--set clipped=yes.",
        )
    links.loc[strays.index, "end"] = BEYOND
    if len(leaving := links[links.end == BEYOND].drop_duplicates("river")):
        listed = [
            f"{river}{f' to {below}' * bool(below)} (row {table.rows[position]})"
            for river, below, position in leaving[["river", "downstream", "position"]].to_numpy()
        ]
        facts.warnings.append(
            f"{len(leaving):,} river segments flow to one that is not in the network: "
            f"{some(listed, 20)}. They are taken for outlets, and their loads count as reaching "
            "the estuary. Correct any id that is a slip."
        )
    return links


def _is_surrounded(table: Table, positions: Positions) -> Flags:
    """A polygon with others all round it cannot drain out of their layer."""
    if table.layer is None or not len(positions) or not table.layer.holds_polygons:
        return np.zeros(len(positions), dtype=bool)
    from hfkg.gis.placing import is_surrounded

    return is_surrounded(table.geometries(), positions)


def _with_exact_fractions(table: Table, links: pd.DataFrame) -> pd.DataFrame:
    """One row for each link."""
    agreed = links.groupby(["river", "downstream", "end"], sort=False).fraction.transform("first")
    if len(torn := links[links.fraction.notna() & (links.fraction != agreed)]):
        raise table.error(
            torn.position.iloc[0],
            f"river {torn.river.iloc[0]} has another fraction on an earlier row with the same "
            "downstream. Make them equal.",
        )
    links = links.assign(fraction=agreed).drop_duplicates(["river", "downstream", "end"])
    splits = links.river.duplicated(keep=False)
    if len(unstated := links[splits & links.fraction.isna()]):
        advice = "Give each of its rows a fraction."
        if not table.has("downstream"):
            advice = "Give each branch a fraction, or a divergence of 2 if it is a minor path."
        raise table.error(
            unstated.position.iloc[0],
            f"river {unstated.river.iloc[0]} flows to more than one place. {advice}",
        )
    if len(partly := links[splits & (links.end == CLOSED)]):
        raise table.error(
            partly.position.iloc[0],
            f"one branch of river {partly.river.iloc[0]} ends in a closed basin. Lead it to a "
            "river segment of its own, which ends there.",
        )
    totals = links.fraction.fillna(1.0).groupby(links.river, sort=False).transform("sum")
    # Thirds are typed as 0.333.
    if len(wrong := links[~np.isclose(totals, 1.0, rtol=0, atol=0.002)]):
        raise table.error(
            wrong.position.iloc[0],
            f"the fractions of river {wrong.river.iloc[0]} add up to {totals[wrong.index[0]]:g}, "
            "not to 1. A loss belongs in delivery.",
        )
    return links.assign(fraction=links.fraction / totals)
