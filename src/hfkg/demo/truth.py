"""The made-up watershed's land use, factors and true loads. No figure here is real."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfkg.demo.layout import Layout

SCENARIO = "2030 Made-up"
# Load source, sector, typical acres or systems, and pounds of nitrogen applied to each and lost.
LOAD_SOURCES = pd.DataFrame(
    [
        ("Grain with Manure", "Agriculture", 1500, 150, 30),
        ("Legume Hay", "Agriculture", 800, 5, 11),
        ("Pasture", "Agriculture", 1200, 60, 18),
        ("MS4 Turf Grass", "Developed", 700, 16, 14),
        ("MS4 Roads", "Developed", 400, 0, 6),
        ("True Forest", "Natural", 6000, 0, 2),
        ("Septic", "Septic", 500, 0, 8),
        ("Combined Sewer Overflow", "Wastewater", 0, 0, 0),
    ],
    columns=["source", "sector", "typical", "rate", "loss"],
)
OPERANDS = {"nitrogen": 1.0, "phosphorus": 0.08}
_SCATTER = {"Agriculture": 0.3, "Developed": 0.3, "Natural": 0.5, "Septic": 0.5, "Wastewater": 1.0}
_STATION_ERROR = 0.1


@dataclass(frozen=True)
class Truth:
    """What is so in the made-up watershed, in pounds.

    Attributes:
        uses: For each land segment, load source and operand, its amount, rate and factors.
        land: For each land segment, sector and operand: applied, edge_of_stream, edge_of_tide.
        rivers: For each river segment and operand, the load that leaves it.
        stations: What gauges on some of them read, with their errors.
    """

    uses: pd.DataFrame
    land: pd.DataFrame
    rivers: pd.DataFrame
    stations: pd.DataFrame


def make_truth(layout: Layout, random: np.random.Generator) -> Truth:
    """Draw the land use, then each operand's loads."""

    def scatter(relative: object, count: int) -> np.ndarray:
        """Positive factors with a mean of 1 and this relative deviation."""
        spread = np.sqrt(np.log1p(np.square(np.asarray(relative, dtype=float))))
        return np.asarray(random.lognormal(-(spread**2) / 2, spread, count))

    uses = layout.land.drop(columns="ring").merge(LOAD_SOURCES, how="cross")
    county_use = uses.groupby(["county", "sector"]).ngroup()
    regional = scatter(0.8, county_use.max() + 1)[county_use]
    uses["amount"] = (uses.typical * regional * scatter(0.5, len(uses))).round(1)
    all_uses, all_land, all_rivers = [], [], []
    for operand, size in OPERANDS.items():
        own = uses.assign(operand=operand, rate=uses.rate * size)
        for name, low, high in (("to_water", 0.6, 1.4), ("to_river", 0.8, 1.0)):
            drawn = random.uniform(low, high, len(layout.land)).round(4)
            own[name] = np.repeat(drawn, len(LOAD_SOURCES))
        passing = random.uniform(0.93, 1.0, len(layout.rivers)).round(4)
        passing[layout.rivers.river.str.endswith("0000").sort_index()] = 1.0
        own["to_bay"] = _to_bay(layout.rivers, passing)[own.cell]
        own["applied"] = own.amount * own.rate
        own["edge_of_stream"] = own.amount * own.loss * own.to_water * size
        land = own.groupby(["land", "sector"], as_index=False).agg(
            {"applied": "sum", "edge_of_stream": "sum", "amount": "sum"}
            | dict.fromkeys(["operand", "cell", "on_shore", "to_river", "to_bay"], "first")
        )
        sewered = land.land.map(land[land.sector == "Developed"].set_index("land").amount)
        wastewater = land.sector == "Wastewater"
        land.loc[wastewater, "edge_of_stream"] = 5 * size * sewered[wastewater]
        land["edge_of_stream"] *= scatter(land.sector.map(_SCATTER), len(land))
        land["applied"] *= scatter(0.2, len(land))
        eroding = land.on_shore & (land.sector == "Natural")
        shore = eroding * 3000 * size * scatter(1.0, len(land))
        arriving = land.edge_of_stream * land.to_river + shore
        land["edge_of_tide"] = arriving * land.to_bay
        outflow = _route(layout.rivers, passing, np.bincount(land.cell, arriving))
        rivers = layout.rivers.sort_index().assign(operand=operand, load=outflow)
        all_uses.append(own)
        all_land.append(land)
        all_rivers.append(rivers[["river", "operand", "load"]])

    rivers = pd.concat(all_rivers, ignore_index=True)
    count = len(layout.rivers)
    gauged = random.choice(all_rivers[0].river.to_numpy(), max(2, count // 15), replace=False)
    stations = rivers[rivers.river.isin(gauged)].copy()
    stations["load"] *= scatter(_STATION_ERROR, len(stations))
    columns = ["land", "sector", "operand", "applied", "edge_of_stream", "edge_of_tide"]
    return Truth(pd.concat(all_uses), pd.concat(all_land)[columns], rivers, stations)


def _to_bay(rivers: pd.DataFrame, passing: np.ndarray) -> np.ndarray:
    factors = passing.copy()
    for index, downstream in rivers.downstream.items():
        factors[index] *= factors[downstream] if downstream >= 0 else 1.0
    return factors


def _route(rivers: pd.DataFrame, passing: np.ndarray, local: np.ndarray) -> np.ndarray:
    loads = local.copy()
    for index, downstream in rivers.downstream.iloc[::-1].items():
        loads[index] *= passing[index]
        if downstream >= 0:
            loads[downstream] += loads[index]
    return loads
