"""The Nutrients Applied report: pounds applied to each load source of whole counties."""

import numpy as np

from hfkg.errors import InputError
from hfkg.loaders.cast.geography import geography_key
from hfkg.loaders.cast.load_sources import load_source_iris
from hfkg.loaders.cast.scenarios import UNNAMED, scenario_columns, scenario_in, scenario_pattern
from hfkg.loaders.facts import Facts
from hfkg.loaders.reader import Column, Layout, Table, Workbook
from hfkg.loaders.row_checks import not_negative, refuse_repeats
from hfkg.loaders.statements import state_rows, state_scenarios, state_sectors
from hfkg.ontology.names import local_name, mint

APPLIED = Layout(
    "Nutrients Applied",
    Column("Fips", "FIPS code", "county FIPS", "GEOID", required=False),
    Column("Geography", "County", required=False),
    Column("Sector"),
    Column("LoadSource", "LoadSourceName"),
    Column("acres", pattern=r"(?:(?P<scenario>.*\d{4}.*?|.+?(?=_))[\s_]+)?(?:Acres|Amount)"),
    Column("nitrogen", pattern=scenario_pattern("Total N (?:Application|Applied)")),
    Column("phosphorus", pattern=scenario_pattern("Total P (?:Application|Applied)")),
)


def load_applied(table: Table, book: Workbook, facts: Facts) -> None:
    """State each row as it stands. The architecture works out the watershed's share."""
    triples = facts.parts["detail"]
    keys, sources = _county_keys(table), load_source_iris(table).tolist()
    refuse_repeats(table, "county and load source", keys, [local_name(s) for s in sources])
    nitrogen = scenario_columns(table, book, "nitrogen", facts)
    phosphorus = scenario_columns(table, book, "phosphorus", facts)
    areas = table.matching("acres")
    acres = {scenario_in(match): header for header, match in areas}
    for scenario in sorted({*nitrogen, *phosphorus}):
        area = acres.get(scenario) or (next(iter(acres.values())) if len(acres) == 1 else None)
        if not (area and scenario in nitrogen and scenario in phosphorus):
            raise InputError(
                f"{table.where()}: {scenario} lacks one of the columns Acres, TotalNApplication "
                "and TotalPApplication."
            )
        nodes = [
            mint("application", scenario, key, local_name(source))
            for key, source in zip(keys, sources, strict=True)
        ]
        triples.a(nodes, "ws:Application")
        triples.text(nodes, "ws:geographyKey", keys)
        triples.link(nodes, "ws:loadSource", sources)
        triples.link(
            nodes, "ws:sector", state_sectors(facts.parts["network"], table.text("Sector"))
        )
        if scenario != UNNAMED:
            triples.link(
                nodes, "est:scenario", *state_scenarios(facts.parts["network"], [scenario])
            )
        triples.number(nodes, "ws:acres", not_negative(table, area))
        pounds = not_negative(table, nitrogen[scenario])
        triples.number(nodes, "ws:appliedNitrogen", pounds)
        triples.number(nodes, "ws:appliedPhosphorus", not_negative(table, phosphorus[scenario]))
        state_rows(triples, nodes, table, table.rows, facts.parts["network"])
        facts.recognised.append(
            f"applications in {len(set(keys)):,} whole counties in {scenario} "
            f"({np.sum(pounds):,.0f} lb N)"
        )
        facts.subjects |= {f"the applications of {key} in {scenario}" for key in keys}
    version = book.properties.get("version")
    facts.vintages["applications"] = ", ".join(nitrogen) + (f" ({version})" if version else "")


def _county_keys(table: Table) -> list[str]:
    if not table.has("Fips") and not table.has("Geography"):
        raise InputError(f"{table.where()}: the applications need a column Fips or Geography.")
    names = (table.ids("Fips", width=5) if table.has("Fips") else table.ids("Geography")).tolist()
    keys = {name: geography_key(name) for name in dict.fromkeys(names)}
    for name, key in keys.items():
        if not key.startswith("county:"):
            raise table.error(
                names.index(name), f"{name!r} is no county. Download this report by county."
            )
    return [keys[name] for name in names]
