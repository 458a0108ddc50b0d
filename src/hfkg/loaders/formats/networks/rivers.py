"""State a table of river segments, with their deliveries and their catchments."""

import numpy as np
import pandas as pd

from hfkg.errors import some
from hfkg.loaders.facts import Facts
from hfkg.loaders.formats.networks.layout import LAND, hydrography_of
from hfkg.loaders.formats.networks.links import BEYOND, CLOSED, RIVER, SEA, UNKNOWN, Links
from hfkg.loaders.statements.network import (
    state_acres,
    state_branches,
    state_catchments,
    state_hydrologic_units,
    state_rivers,
)
from hfkg.loaders.statements.provenance import state_rows
from hfkg.loaders.statements.vocabulary import operand_names, state_operands
from hfkg.loaders.tabular import Table
from hfkg.loaders.tabular.checks import optional_ids, refuse_repeats
from hfkg.loaders.tabular.quantities import read_acres, read_shares
from hfkg.ontology import cast_ids
from hfkg.ontology.names import mint, mint_each
from hfkg.spelling import fold

_REACH_CODE_DIGITS = 14


def state_network(table: Table, links: Links, facts: Facts, *, is_main: bool) -> None:
    """State the network. Unless it `is_main`, the table is one of loads that also has links."""
    triples, rivers = facts.parts["network"], pd.Series(table.ids("river"), dtype=object)
    # A river's polygon may come in pieces, and its land in several segments.
    if is_main and table.layer is None and not LAND.fills(table.headers):
        below = table.ids("downstream", blank=True)
        refuse_repeats(table, "link", rivers, below, operand_names(table, blank=True))
    _state_links(links, facts)
    first = rivers.drop_duplicates()
    segments = mint_each("river", first)
    if table.header_of("name") != table.header_of("river"):
        triples.text(segments, "rdfs:label", optional_ids(table, "name")[first.index])
    if is_main:
        state_rows(triples, segments, table, table.rows[first.index], triples)
        # CAST's Source Data report states the same links, and may be loaded beside a layer.
        is_layer = table.layer is not None
        facts.subjects |= {
            f"river/{river}" for river in first if not (is_layer and cast_ids.is_river_id(river))
        }
    at_sea, closed = links.end.isin([SEA, BEYOND]).sum(), (links.end == CLOSED).sum()
    published = hydrography_of(table)
    facts.recognised.append(
        f"{len(first):,} river segments"
        + (f" of {published.name}" if published and published.is_clipped else "")
        + f", {at_sea:,} of them to the sea"
        + f" and {closed:,} ending in closed basins" * bool(closed)
    )
    if (lossless := len(first) - _state_deliveries(table, facts)) and is_main:
        facts.notes.append(
            f"{lossless:,} river segments state no delivery, and pass on all inflow."
        )
    if not LAND.fills(table.headers):
        _state_catchments(table, rivers, facts, has_sectors=not is_main)


def _state_links(links: Links, facts: Facts) -> None:
    triples = facts.parts["network"]
    ends = {SEA: "", BEYOND: "", CLOSED: None, UNKNOWN: None}
    pairs = zip(links.downstream.tolist(), links.end.tolist(), strict=True)
    below = [downstream if end == RIVER else ends[end] for downstream, end in pairs]
    state_rivers(triples, links.river.tolist(), below)
    arms = links.frame().assign(below=below)[links.river.duplicated(keep=False)]
    arms = arms.groupby(["river", "below"], as_index=False, sort=False).fraction.sum()
    state_branches(triples, arms.river, arms.below, arms.fraction)
    closed, leaving = links[links.end == CLOSED], links[links.end == BEYOND]
    triples.flag([mint("river", river) for river in closed.river], "ws:deadEnd", True)
    triples.text([mint("river", r) for r in leaving.river], "ws:leavesFor", leaving.downstream)
    if unknown := links.river[links.end == UNKNOWN].tolist():
        facts.warnings.append(f"The file does not say what lies downstream of {some(unknown)}.")


def _state_deliveries(table: Table, facts: Facts) -> int:
    """State a delivery for each river and operand that has one, and count those rivers."""
    triples = facts.parts["network"]
    shares, spread = read_shares(table, "delivery"), read_shares(table, "delivery_stddev")
    # Under the header "delivery (%)", a bare deviation is in percent too.
    in_percent = (spread.kind == "") & bool(table.unit_in_header("delivery"))
    rows = pd.DataFrame({"river": table.ids("river"), "delivery": shares.value})
    rows["stddev"] = spread.value * np.where(in_percent, shares.size, 1.0)
    rows["operand"] = operand_names(table, blank=True)
    rows = rows[shares.given]
    agreed = rows.groupby(["river", "operand"], sort=False).delivery.transform("first")
    if len(torn := rows.index[rows.delivery != agreed]):
        raise table.error(
            int(torn[0]),
            f"river {rows.river[torn[0]]} has another delivery on an earlier row with the same "
            "operand. Make them equal.",
        )
    rows = rows.drop_duplicates(["river", "operand"])
    nodes = mint_each("delivery", rows.river, rows.operand.replace("", "all"))
    triples.link(mint_each("river", rows.river), "ws:delivery", nodes)
    triples.a(nodes, "ws:Delivery")
    triples.link(nodes, "hfgt:operand", state_operands(triples, rows.operand.tolist()))
    triples.number(nodes, "ws:factor", rows.delivery)
    relative = rows.stddev / rows.delivery.where(rows.delivery > 0)
    triples.number(nodes, "est:relativeStddev", relative)
    if len(gaining := rows[rows.delivery > 1]):
        facts.warnings.append(
            f"{len(gaining):,} deliveries are above 1, so those rivers gain load. The first is at "
            f"{table.where(int(gaining.index[0]))}. A delivery is a share, not a percentage."
        )
    facts.scope |= {f"delivery of {operand}" for operand in rows.operand.unique()}
    return int(rows.river.nunique())


def _state_catchments(table: Table, rivers: pd.Series, facts: Facts, *, has_sectors: bool) -> None:
    """State each river's own land, where the table gives its area or its hydrologic unit."""
    triples = facts.parts["network"]
    rows = pd.DataFrame({"river": rivers, "acres": read_acres(table), "code": _unit_codes(table)})
    areas = rows[rows.acres > 0].drop_duplicates(["river", "acres"])
    if table.layer is None and areas.river.duplicated().any():
        if not has_sectors:
            raise table.error(
                areas.river.duplicated().idxmax(),
                f"an earlier row gives this river another {table.header_of('acres')}.",
            )
        areas = areas[:0]  # They are the areas of sectors.
    if len(areas := areas.groupby("river", sort=False).acres.sum()):
        state_catchments(triples, areas.index.tolist())
        state_acres(facts, areas.index.tolist(), areas.to_numpy())
        facts.recognised.append(f"the areas of {len(areas):,} catchments")
    if len(coded := rows[rows.code != ""].drop_duplicates("river")):
        segments = state_catchments(triples, coded.river.tolist())
        count = state_hydrologic_units(triples, segments, coded.code.tolist())
        facts.recognised.append(f"{count:,} hydrologic units, as nested regions")


def _unit_codes(table: Table) -> list[str]:
    """The finest hydrologic unit that holds each river, and is not the river itself."""
    header = table.header_of("huc")
    digits = int("".join(filter(str.isdigit, header)) or 0)
    kept = -2 if header == table.header_of("river") else None
    if fold(header) == "reachcode":
        digits, kept = _REACH_CODE_DIGITS, 8
    codes = ("0" * (len(code) % 2) + code for code in optional_ids(table, "huc"))
    return [code[:kept] if code.isdigit() and digits in (0, len(code)) else "" for code in codes]
