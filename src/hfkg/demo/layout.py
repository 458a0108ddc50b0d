"""The made-up map: a ragged grid of catchments whose rivers run south to the sea."""

from dataclasses import dataclass
from math import ceil, sqrt
from string import ascii_uppercase

import numpy as np
import pandas as pd

# CAST's river numbers have four digits, and the lowest are codes for the estuary.
_FIRST_NUMBER, _NUMBERS = 10, 9990
_COUNTY_CELLS = 3
_STATES = 3


@dataclass(frozen=True)
class Layout:
    """`rivers` lists each segment after the one that it flows to. `land` has two for each."""

    rivers: pd.DataFrame
    land: pd.DataFrame


def lay_out(count: int, random: np.random.Generator) -> Layout:
    """Place the river segments, link them, and cut each catchment into a west and an east half."""
    width = ceil(sqrt(count))
    height = ceil(count / width)
    row, column = np.divmod(np.arange(count), width)
    basin_width = max(1, min(max(4, width // 4), _NUMBERS // height))
    basin = column // basin_width
    # Rivers lean toward the middle of their basin, which gives them trunks.
    trunk = np.minimum(basin * basin_width + basin_width // 2, width - 1)
    sideways = (column != trunk) & (random.random(count) < 0.5)
    beside = np.arange(count) + np.sign(trunk - column)
    below = np.where(row == 0, -1, np.arange(count) - width)
    downstream = np.where(sideways & (row > 0) & (beside < count), beside, below)

    group = basin if count > _NUMBERS else np.zeros(count, dtype=int)
    number = pd.Series(group).groupby(group).cumcount().to_numpy() + _FIRST_NUMBER
    next_number = np.where(downstream < 0, column % 2, number[downstream])
    letters = [ascii_uppercase[b // 26 % 26] + ascii_uppercase[b % 26] for b in basin]
    ids = [f"{a}0_{b:04}_{c:04}" for a, b, c in zip(letters, number, next_number, strict=True)]
    rivers = pd.DataFrame({"river": ids, "downstream": downstream, "basin": basin})
    order = np.lexsort((abs(trunk - column), row))

    land = pd.DataFrame({"cell": np.repeat(np.arange(count), 2), "half": np.tile([0, 1], count)})
    x, y = 2 * column[land.cell] + land.half.to_numpy(), row[land.cell]
    # County lines run down the middle of catchments, so a county lies in several of them.
    across, up = (x + 1) // (2 * _COUNTY_CELLS), y // _COUNTY_CELLS
    county = pd.factorize(up * (width + 1) + across, sort=True)[0]
    land["county"] = [f"{99999 - index:05}" for index in county]
    land["county_name"] = [f"Made-up {index + 1}" for index in county]
    land["state"] = [2 * ascii_uppercase[band] for band in up * _STATES // (up.max() + 1)]
    land["river"] = rivers.river.to_numpy()[land.cell]
    land["basin"] = basin[land.cell]
    land["on_shore"] = land.river.str.endswith("0000")
    land["land"] = np.where(land.half == 0, "N", "H") + land.county + land.river
    land["ring"] = _rings(x, y, random)
    return Layout(rivers.iloc[order], land)


def _rings(x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> list[list[list[float]]]:
    """The corners of each half cell, in the open Atlantic so that no real place is meant."""
    size = min(0.1, 10 / (y.max() + 1))
    shape = (x.max() + 2, y.max() + 2)
    east = -45 + size * (np.arange(shape[0])[:, None] / 2 + random.uniform(-0.15, 0.15, shape))
    north = 30 + size * (np.arange(shape[1])[None, :] + random.uniform(-0.25, 0.25, shape))
    corners = np.stack([east, north], axis=-1).round(6)
    steps = ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    rings: list[list[list[float]]] = np.stack([corners[x + i, y + j] for i, j in steps], 1).tolist()
    return rings
