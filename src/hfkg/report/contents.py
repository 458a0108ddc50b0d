"""Read from a store all that a report shows."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from hfkg.api import selection
from hfkg.api.reports import Run
from hfkg.api.runs import describe_run
from hfkg.api.showing import FACT_PARTS, Shelf
from hfkg.exports.tables import TABLES
from hfkg.ontology import units
from hfkg.profiles.loads import with_range
from hfkg.queries.frames import Names, select
from hfkg.report import places as kinds
from hfkg.report.places import Places, system_places, transport_id, watershed_places
from hfkg.report.scales import category_colours
from hfkg.store.base import Snapshot, View

_READ = ("land", "rivers", "measurements", "flows", "stocks")
_MOST_BUFFERS = 200


@dataclass(frozen=True)
class Contents:
    """One run. The tables are those of `hfkg export`, with a column `place` where they have one.

    Attributes:
        moved: What leaves each river, or moves between two buffers: `load`, its deviation
            and its range.
        stocks: An outlet's is at the place of its river.
        titles: The labels of things by id, where an id stands for one thing.
        shelf: The store's other runs, which can be read only while its snapshot is open.
        on_thinning: What the maps of a large network leave out.
    """

    run: Run
    places: Places
    land: pd.DataFrame
    moved: pd.DataFrame
    stocks: pd.DataFrame
    measurements: pd.DataFrame
    units: dict[str, str]
    titles: dict[str, str]
    sources: list[str]
    shelf: Shelf
    on_thinning: str = ""

    @property
    def is_watershed(self) -> bool:
        """Whether it is drawn as land and rivers, and not as buffers and arrows."""
        return not self.places.of_kind(kinds.RIVER).empty

    @property
    def steps(self) -> list[str]:
        """What to call each step. Those of a system with no scenarios are only numbered."""
        names = list(self.run.scenarios)
        numbered = names == [str(number + 1) for number in range(len(names))]
        return [f"step {name}" for name in names] if numbered else names

    @cached_property
    def sectors(self) -> dict[str, str]:
        """Each sector's colour, the largest first."""
        loads = self.land.groupby(["operand", "sector"]).edge_of_stream.sum().abs()
        shares = (loads / loads.groupby("operand").transform("sum")).groupby("sector").sum()
        return category_colours(list(shares.sort_values(ascending=False).index))

    def rate(self, operand: str) -> str:
        """The unit of an operand's loads."""
        yearly = self.is_watershed and self.steps == list(self.run.scenarios)
        step = "a year" if yearly else "a step"
        return f"{self.units[operand] or 'units'} {step}"

    def moves_in(self, operand: str) -> str:
        """The unit of `moved`. In a general system, a firing can move any amount of an operand."""
        return self.rate(operand) if self.is_watershed else "firings a step"

    def wide(self, table: pd.DataFrame, column: str, kind: str) -> pd.DataFrame:
        """A column's sums, with a row for each place of a kind and a column for each step."""
        sums = table.groupby(["place", "scenario"])[column].sum(min_count=1).unstack()
        index = self.places.of_kind(kind).index
        return sums.reindex(index=index, columns=list(self.run.scenarios)).astype(float)


def read_contents(snapshot: Snapshot, run: str | None) -> Contents:
    """The contents of the run of that name, or of the latest."""
    graph = selection.find_run(snapshot, run)
    parts = {part for name in _READ for part in TABLES[name].opens}
    parts |= {"geometry", "findings", "plan", *FACT_PARTS}
    view = snapshot.view(selection.visible_graphs(snapshot, graph.name), parts)
    shelf = Shelf(snapshot, graph, view)
    names, found = shelf.geography.names, select(view, "maps/labels")
    labels = dict(zip(found.thing, found.label, strict=True))
    land, stocks = TABLES["land"].make(view), _stocks(view, names)
    outlets = select(view, "facts/rivers").drop_duplicates("outlet").set_index("outlet").river
    moved, buffers = TABLES["rivers"].make(view), list(stocks.place.unique())
    # A map of the rivers would hide what else moves, such as the goods of a supply chain.
    beyond_rivers = not stocks.operand.isin([*moved.operand.unique(), *land.operand.unique()]).all()
    if outlets.empty or (beyond_rivers and len(buffers) <= _MOST_BUFFERS):
        flows = TABLES["flows"].make(view)
        places = system_places(view, names, labels, buffers, flows)
        moved = flows.assign(place=transport_id(flows.origin, flows.destination), load=flows.value)
    else:
        places = watershed_places(view, names, labels, shelf.geography.land_acres)
        moved["place"] = places.iris(kinds.RIVER, moved.river_segment)
        stocks["place"] = stocks.place.map(outlets).fillna(stocks.place)
        stocks = stocks[stocks.place.isin(places.table.index)]
    moved = moved.assign(**with_range(moved, "load"))
    land["place"] = places.iris(kinds.LAND, land.land_segment)
    amounts = pd.concat([stocks[["operand", "unit"]], moved[["operand", "unit"]]])
    named = found.assign(id=names.of(found.thing)).drop_duplicates(["id", "label"])
    return Contents(
        run=describe_run(graph, snapshot),
        places=places,
        land=land,
        moved=moved,
        stocks=stocks,
        measurements=TABLES["measurements"].make(view),
        units=amounts[amounts.operand != ""].groupby("operand").unit.max().to_dict(),
        titles=named.drop_duplicates("id", keep=False).set_index("id").label.to_dict(),
        sources=[source.name for source in snapshot.graphs if source.role == "source"],
        shelf=shelf,
    )


def _stocks(view: View, names: Names) -> pd.DataFrame:
    """Stocks by IRI, since an outlet and a land segment can share an id."""
    stocks, steps = select(view, "results/stocks", "value"), select(view, "results/steps")
    return stocks.assign(
        place=stocks.buffer,
        operand=names.of(stocks.operand),
        scenario=stocks.scenario.map(steps.set_index("scenario").name),
        unit=stocks.unit.map(units.symbol),
    )
