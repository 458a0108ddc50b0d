"""CAST's id tables, with the costs of practices, and its loads by those ids."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from hfkg.loaders.facts import Facts
from hfkg.loaders.files import InputFile
from hfkg.loaders.formats.base import TableFormat
from hfkg.loaders.formats.cast import geography
from hfkg.loaders.formats.cast.load_sources import load_source_iris
from hfkg.loaders.formats.practices import loads_by_ids
from hfkg.loaders.formats.practices.source_data import region_iri
from hfkg.loaders.statements import practices
from hfkg.loaders.statements.practices import PRACTICES, land_unit
from hfkg.loaders.tabular import Column, Layout, Table, Workbook
from hfkg.loaders.tabular.checks import optional_ids, refuse_repeats
from hfkg.ontology.names import mint
from hfkg.ontology.triples import Triples
from hfkg.queries.cast_ids import CastIds
from hfkg.spelling import keyword
from hfkg.store.memory import MemoryView


def _layout(name: str, *columns: str) -> Layout:
    return Layout(name, *(Column(c.rstrip("?"), required=c[-1] != "?") for c in columns))


PRACTICE_IDS = _layout("Bmp", "BmpId", "BmpShortName", "BmpFullName")
COSTS = _layout("BmpCost", "CostProfileId", "BmpId", "TotalCostPerUnit")
COST_UNITS = _layout("CostBmpUnit", "BmpId", "Name")
SOURCES = _layout("LoadSrc", "LoadSourceId", "LoadSource")
AGENCIES = _layout("Agency", "AgencyId", "AgencyCode", "AgencyFullName")
SEGMENTS = _layout("LandRiverSegment", "LrsegId", "LandRiverSegment", "HgmrId?")
STATES = _layout("State", "StateId", "StateAbbreviation", "Name")
SECTORS = _layout("Sector", "SectorId", "Sector")

# The id tables number the regions and do not name them.
_REGIONS = {
    "2": "Coastal Plain Dissected Uplands",
    "3": "Coastal Plain Uplands",
    "4": "Mesozoic Lowlands",
    "5": "Piedmont Carbonate",
    "6": "Piedmont Crystalline",
    "7": "Valley and Ridge Siliciclastic",
    "8": "Appalachian Plateau Siliciclastic",
    "9": "Blue Ridge",
    "10": "Valley and Ridge Carbonate",
    "12": "Coastal Plain Lowlands",
    "14": "Appalachian Plateau Carbonate",
}
_WATERSHED = mint("state", "WS")


def _practices(table: Table, triples: Triples) -> list[str]:
    iris = practices.state_practices(triples, table.text("BmpShortName"))
    triples.text(iris, "skos:altLabel", table.text("BmpFullName"))
    return iris


def _agencies(table: Table, triples: Triples) -> list[str]:
    iris = list(table.text("AgencyFullName", then=practices.agency_iri))
    triples.a(iris, "act:LandAgency")
    triples.text(iris, "rdfs:label", table.text("AgencyFullName"))
    triples.text(iris, "skos:altLabel", table.text("AgencyCode"))
    return iris


def _segments(table: Table, triples: Triples) -> list[str]:
    iris = [mint("land", land) for land in geography.land_ids(table)]
    regions = [_REGIONS.get(code, "") for code in optional_ids(table, "HgmrId")]
    triples.link(iris, "act:inRegion", [name and region_iri(name) for name in regions])
    return iris


_THINGS: dict[Layout, Callable[[Table, Triples], Sequence[str]]] = {
    PRACTICE_IDS: _practices,
    SOURCES: lambda table, _: load_source_iris(table).tolist(),
    AGENCIES: _agencies,
    SEGMENTS: _segments,
    STATES: lambda table, _: [mint("state", s.upper()) for s in table.text("StateAbbreviation")],
    SECTORS: lambda table, _: [mint("sector", keyword(name)) for name in table.text("Sector")],
}


def _load_ids(tables: list[Table], _: Workbook) -> Facts:
    facts = Facts(tables[0].path)
    triples = facts.parts[PRACTICES]
    for table in tables:
        ids = table.ids(table.layout.required[0])
        refuse_repeats(table, "id", ids)
        triples.text(_THINGS[table.layout](table, triples), "act:castId", ids)
        facts.recognised.append(f"{len(ids):,} ids of {table.layout.name}")
        facts.subjects |= {f"the {table.layout.name} id {number}" for number in ids}
    return facts


def _load_costs(tables: list[Table], ids: CastIds, units: list[Table]) -> Facts:
    """A cost profile has the id of its state. That of the watershed holds where they lack one."""
    facts = Facts(tables[0].path)
    if not units:
        raise tables[0].error(
            None, "the costs have no units. Load the table CostBmpUnit with them."
        )
    unit_of = {
        number: name
        for table in units
        for number, name in zip(table.ids("BmpId"), table.text("Name"), strict=True)
    }
    for table in tables:
        numbers, profiles = table.ids("BmpId"), table.ids("CostProfileId")
        refuse_repeats(table, "cost", profiles, numbers)
        if len(bare := np.flatnonzero([number not in unit_of for number in numbers])):
            raise table.error(bare[0], f"CostBmpUnit has no unit for the BmpId {numbers[bare[0]]}.")
        per = {name: land_unit(name) or (name, 1.0) for name in set(unit_of.values())}
        rows = pd.DataFrame([per[unit_of[number]] for number in numbers], columns=["per", "size"])
        states = ids.iris("state", profiles, table.error, "CostProfileId")
        rows = rows.assign(
            practice=ids.iris("practice", numbers, table.error, "BmpId"),
            state=["" if state == _WATERSHED else state for state in states],
            applies="",
            dollars=table.numbers("TotalCostPerUnit") / rows["size"],
        )
        facts.subjects |= set(
            practices.state_costs(facts.parts[PRACTICES], rows, from_profile=True)
        )
        facts.recognised.append(
            f"costs of {len(set(numbers)):,} practices in {len(set(profiles))} profiles"
        )
    return facts


class _IdTables:
    """The ids are read first, from this call's files and from the store. The rest needs them."""

    _ids = TableFormat(dict.fromkeys(_THINGS, _load_ids))
    layouts = (loads_by_ids.LOADS, COSTS, *_THINGS, COST_UNITS)
    needs_other_files = True

    def recognise(self, file: InputFile) -> bool:
        """Whether the file has any of the tables."""
        return any(table.layout in self.layouts for table in file.book.tables)

    def read(self, files: Sequence[InputFile]) -> Iterator[Facts]:
        """The facts of each file."""
        stated = list(self._ids.read(files))
        yield from stated
        found = defaultdict(list)
        for table in (table for file in files for table in file.book.tables):
            found[table.layout].append(table)
        if not (found[COSTS] or found[loads_by_ids.LOADS]):
            return
        view = MemoryView(ontology=False)
        for ntriples in (
            *(text.text() for text in files[0].stored(PRACTICES)),
            *(facts.ntriples() for facts in stated),
        ):
            view.add(ntriples)
        ids = CastIds(view)
        yield from TableFormat(
            {
                COSTS: lambda tables, _: _load_costs(tables, ids, found[COST_UNITS]),
                loads_by_ids.LOADS: lambda tables, _: loads_by_ids.load_loads(tables, ids),
            }
        ).read(files)


LOADER = _IdTables()
