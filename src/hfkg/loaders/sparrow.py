"""A fitted SPARROW model, from RSPARROW's own files.

A reach's own load is the sum of its sources times their coefficients, each raised or lowered by
the mean-centred delivery variables that the design matrix gives it. Load from upstream decays over
the whole reach, and the reach's own load over half of it.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.errors import InputError, some
from hfkg.loaders.facts import Facts
from hfkg.loaders.network import state_branches, state_catchments, state_rivers
from hfkg.loaders.plain_loads import observe
from hfkg.loaders.reader import Column, Layout, Table, Workbook, read_workbook
from hfkg.loaders.row_checks import not_negative, refuse_repeats
from hfkg.loaders.statements import (
    parse_unit,
    state_operands,
    state_rows,
    state_sectors,
)
from hfkg.ontology.names import mint, term
from hfkg.spelling import fold, keyword

DICTIONARY = Layout(
    "RSPARROW data dictionary",
    *(Column(name) for name in ("varType", "sparrowNames", "data1UserNames", "varunits")),
)
ESTIMATES = Layout(
    "RSPARROW parameter estimates", Column("PARAMETER"), Column("PARM TYPE"), Column("ESTIMATE")
)
CONTROLS = Layout("RSPARROW parameter settings", Column("sparrowNames"), Column("parmInit"))
DESIGN = Layout("RSPARROW design matrix", Column("sparrowNames"))
LAYOUTS = (DICTIONARY, ESTIMATES, CONTROLS, DESIGN)

OWN_LOAD_STDDEV = 0.5
REACH_STDDEV = 0.1
LEAST_STATION_STDDEV = 0.1
_STRUCTURE = ("waterid", "fnode", "tnode", "frac", "iftran")
_OPTIONAL = ("termflag", "rchname", "station_id", "station_name", "depvar", "depvar_se", "calsites")


def is_model(book: Workbook) -> bool:
    """Whether a file is part of a SPARROW model."""
    return any(table.layout in LAYOUTS for table in book.tables)


def load_sparrow(books: list[Workbook], others: list[Path]) -> Facts:
    """Read the model. Its reach table is whichever one has the dictionary's columns."""
    tables = [table for book in books for table in book.tables]
    candidates = [*others, *(book.tables[0].path for book in books if book.skipped)]
    dictionary, estimates, design = (
        _only(tables, kind) for kind in (DICTIONARY, ESTIMATES, DESIGN)
    )
    names = dictionary.text("sparrowNames").tolist()
    columns = dict(zip(names, dictionary.text("data1UserNames", blank=True), strict=True))
    coefficients = _coefficients(estimates)
    found = _find_reaches(columns, [*_STRUCTURE, *coefficients.name], candidates, dictionary)
    reaches = found.tables[0]
    stated_unit = dict(zip(names, dictionary.text("varunits", blank=True), strict=True))
    unit = parse_unit(stated_unit.get("depvar", ""))
    if unit is None:
        raise InputError(
            f"{dictionary.where()}: the varunits of depvar must be kg, lb or t a year."
        )

    facts = Facts(reaches.path, notes=[note for book in (*books, found) for note in book.notes])
    facts.subjects |= {f"river/{river}" for river in reaches.ids("waterid")}
    operand = _operand(columns.get("depvar", ""), facts)
    facts.scope.add(f"a SPARROW model of {operand}")
    _state_network(reaches, coefficients, facts)
    _state_sources(reaches, _own_loads(reaches, coefficients, design), operand, unit, facts)
    _state_stations(reaches, operand, unit, facts)
    facts.warnings += [doubt for book in (*books, found) for doubt in book.doubts]
    return facts


def _only(tables: list[Table], layout: Layout) -> Table:
    found = [table for table in tables if table.layout is layout]
    if len(found) != 1:
        raise InputError(
            f"{tables[0].where()} belongs to a SPARROW model, which needs exactly one {layout.name}"
            f" ({', '.join(layout.required)}) and has {len(found)}. Load one model's files in one "
            "call."
        )
    return found[0]


def _coefficients(table: Table) -> pd.DataFrame:
    kinds = [keyword(kind).upper() for kind in table.text("PARM TYPE")]
    refuse_repeats(table, "parameter", table.text("PARAMETER"))
    for index, kind in enumerate(kinds):
        if kind not in ("SOURCE", "DELIVF", "STRM", "RESV"):
            raise table.error(index, f"the type {kind} is not SOURCE, DELIVF, STRM or RESV.")
    return pd.DataFrame(
        {"name": table.text("PARAMETER"), "kind": kinds, "value": table.numbers("ESTIMATE")}
    )


def _find_reaches(
    columns: dict[str, str], needed: list[str], candidates: list[Path], dictionary: Table
) -> Workbook:
    def column(name: str, required: bool) -> Column:
        stated = columns.get(name, "NA")
        synonyms = [] if stated in ("", "NA") or fold(stated) == fold(name) else [stated]
        # Older data sets mark their calibration sites under this name.
        synonyms += ["Tagsite"] if name == "calsites" and fold(stated) != "tagsite" else []
        return Column(name, *synonyms, required=required)

    layout = Layout(
        "RSPARROW reaches",
        *(column(name, True) for name in needed),
        *(column(name, False) for name in _OPTIONAL),
    )
    books = [read_workbook(path, [layout]) for path in candidates]
    found = [table for book in books for table in book.tables]
    if len(found) > 1:
        raise InputError(
            f"{found[0].where()} and {found[1].where()} both hold the reaches of the SPARROW "
            "model. Load only one of them."
        )
    if not found:
        misses = " ".join(str(miss) for book in books for miss in book.near_misses)
        wanted = ", ".join(columns.get(name, name) for name in needed)
        raise InputError(
            misses or f"{dictionary.where()}: no file in this call has its reaches ({wanted})."
        )
    if not len(found[0]):
        raise found[0].error(None, "the table has its headers and no rows.")
    return next(book for book in books if book.tables)


def _operand(load_column: str, facts: Facts) -> str:
    """SPARROW's files name the constituent only by the USGS code in the load's column."""
    for code, name in (("00600", "nitrogen"), ("00665", "phosphorus")):
        if code in load_column:
            return name
    facts.notes.append(f"The constituent is not stated, so the operand is {load_column.lower()}.")
    return load_column.lower()


def _sum_of_terms(reaches: Table, coefficients: pd.DataFrame, kind: str) -> NDArray[np.float64]:
    terms = coefficients[coefficients.kind == kind]
    total = np.zeros(len(reaches))
    for name, value in zip(terms.name, terms.value, strict=True):
        total += value * reaches.numbers(name)
    return total


def _state_network(reaches: Table, coefficients: pd.DataFrame, facts: Facts) -> None:
    triples = facts.parts["network"]
    ids = reaches.ids("waterid").tolist()
    refuse_repeats(reaches, "reach", ids)
    nodes = pd.DataFrame({"river": ids, "node": reaches.ids("tnode")})
    nodes["passes"] = reaches.numbers("iftran") != 0
    # Flag 1 marks a river's mouth and flag 3 a stretch of shore.
    nodes["mouth"] = np.isin(reaches.numbers("termflag", blank=True), (1, 3))
    starts = pd.DataFrame({"downstream": ids, "node": reaches.ids("fnode")})
    starts["fraction"] = not_negative(reaches, "frac")
    links = nodes[nodes.passes].merge(starts, on="node")
    ends = nodes[~nodes.river.isin(links.river)]
    at_sea = ends.mouth | (not reaches.has("termflag"))
    downstreams: list[str | None] = ["" if sea else None for sea in at_sea]
    state_rivers(triples, [*links.river, *ends.river], [*links.downstream, *downstreams])
    triples.flag([mint("river", river) for river in ends.river[~at_sea]], "ws:deadEnd", True)
    state_branches(triples, links[links.river.duplicated(keep=False) | (links.fraction != 1)])
    segments = [mint("river", river) for river in ids]
    triples.text(segments, "rdfs:label", reaches.text("rchname", blank=True))

    stream = np.exp(-_sum_of_terms(reaches, coefficients, "STRM"))
    reservoir = np.ones(len(reaches))
    for index in coefficients.index[coefficients.kind == "RESV"]:
        reservoir /= 1 + _sum_of_terms(reaches, coefficients.loc[[index]], "RESV")
    deliveries = [mint("delivery", river, "all") for river in ids]
    triples.link(segments, "ws:delivery", deliveries)
    triples.a(deliveries, "ws:Delivery")
    triples.number(deliveries, "ws:factor", stream * reservoir)
    triples.number(deliveries, "ws:localShare", np.where(stream != 1, stream**-0.5, np.nan))
    triples.number(deliveries, "est:relativeStddev", REACH_STDDEV)

    facts.recognised.append(f"a SPARROW model of {len(ids):,} reaches")
    _warn_of_gains(starts.assign(passes=nodes.passes), set(links.node), facts)


def _warn_of_gains(starts: pd.DataFrame, fed: set[str], facts: Facts) -> None:
    """Name the splits whose branches together carry on more than reaches the node."""
    carrying = starts[starts.passes | starts.node.isin(fed)]
    sums = carrying.groupby("node").fraction.sum()
    for node, total in sums[sums > 1.001].items():
        branches = " and ".join(carrying.downstream[carrying.node == node])
        effect = (
            "It is kept as SPARROW has it; correct frac to change that."
            if node in fed
            else "No reach flows into it in this file, so the estimate is not affected."
        )
        facts.warnings.append(
            f"The split at node {node} {'doubles' if total == 2 else 'multiplies'} any load that "
            f"reaches it: the fractions of reaches {branches} add up to {total:g}. {effect}"
        )


def _own_loads(reaches: Table, coefficients: pd.DataFrame, design: Table) -> pd.DataFrame:
    listed = design.text("sparrowNames").tolist()
    refuse_repeats(design, "source", listed)
    headers = {fold(header): header for header in design.headers}
    sources = coefficients[coefficients.kind == "SOURCE"]
    delivery = coefficients[coefficients.kind == "DELIVF"]
    absent = [name for name in sources.name if name not in listed]
    absent += [name for name in delivery.name if fold(name) not in headers]
    if absent:
        raise InputError(f"{design.where()}: the design matrix lacks {some(absent)}.")
    loads = {}
    for source, coefficient in zip(sources.name, sources.value, strict=True):
        exponent = np.zeros(len(reaches))
        for name, value in zip(delivery.name, delivery.value, strict=True):
            variable = reaches.numbers(name)
            applies = design.numbers(headers[fold(name)])[listed.index(source)]
            exponent += applies * value * (variable - variable.mean())
        loads[source] = coefficient * not_negative(reaches, source) * np.exp(exponent)
    return pd.DataFrame(loads)


def _state_sources(
    reaches: Table, loads: pd.DataFrame, operand: str, unit: str, facts: Facts
) -> None:
    triples, shared = facts.parts["measurements"], facts.parts["network"]
    ids = reaches.ids("waterid")
    catchments = np.array(state_catchments(shared, ids.tolist()), dtype=object)
    total = loads.abs().sum(axis=1).to_numpy()
    for source in loads.columns:
        present = (loads[source] != 0).to_numpy()
        values = loads[source].to_numpy()[present]
        nodes = [mint("measurement", "modelled", r, source.lower(), operand) for r in ids[present]]
        triples.a(nodes, "est:Measurement")
        triples.link(nodes, "est:kind", term("ws:ModelledLoad"))
        triples.link(nodes, "est:about", catchments[present])
        triples.link(nodes, "ws:sector", *state_sectors(shared, [source]))
        triples.link(nodes, "hfgt:operand", *state_operands(shared, [operand]))
        triples.number(nodes, "est:value", values)
        triples.link(nodes, "est:unit", unit)
        # Variances in proportion to size give the reach's whole own load the stated deviation.
        stddev = OWN_LOAD_STDDEV * np.sqrt(np.abs(values) * total[present])
        triples.number(nodes, "est:stddev", stddev)
        state_rows(triples, nodes, reaches, reaches.rows[present], shared)
    facts.recognised.append(f"the sources {', '.join(loads.columns)}")


def _state_stations(reaches: Table, operand: str, unit: str, facts: Facts) -> None:
    measured = reaches.numbers("depvar", blank=True) > 0
    chosen = measured & (
        reaches.numbers("calsites", blank=True) == 1 if reaches.has("calsites") else True
    )
    if unused := int((measured & ~chosen).sum()):
        facts.notes.append(f"Left out {unused:,} station loads that are not calibration sites.")
    sites = reaches.take(chosen)
    rivers, stated = sites.ids("waterid"), pd.Series(sites.text("station_id", blank=True))
    stated = stated.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    # A spreadsheet has rounded some long ids to the like of 3.92E+14.
    unclear = stated.str.fullmatch(r"|NA|[\d.]+[Ee]\+\d+") | stated.duplicated(keep=False)
    names = stated.mask(unclear, "at reach " + pd.Series(rivers)).tolist()
    loads = sites.numbers("depvar")
    relative = not_negative(sites, "depvar_se", blank=True) / loads

    triples, shared = facts.parts["measurements"], facts.parts["network"]
    nodes = [mint("measurement", "station", name, operand) for name in names]
    triples.a(nodes, "est:Measurement")
    triples.link(nodes, "est:kind", term("ws:StationLoad"))
    triples.link(nodes, "hfgt:operand", *state_operands(shared, [operand]))
    triples.number(nodes, "est:value", loads)
    triples.link(nodes, "est:unit", unit)
    triples.number(nodes, "est:relativeStddev", np.fmax(relative, LEAST_STATION_STDDEV))
    state_rows(triples, nodes, sites, sites.rows, shared)
    observe(facts, nodes, names)
    stations = [mint("station", name) for name in names]
    shared.link(stations, "ws:gauges", [mint("river", river) for river in rivers])
    shared.text(stations, "rdfs:label", sites.text("station_name", blank=True))
    facts.recognised.append(f"{len(names):,} stations")
    facts.notes.append(
        f"{(~(relative >= LEAST_STATION_STDDEV)).sum():,} stations report a standard error below "
        f"{LEAST_STATION_STDDEV:.0%} of the load, or none. They are given "
        f"{LEAST_STATION_STDDEV:.0%}, since a regression's error leaves out that of sampling and "
        "of the year."
    )
