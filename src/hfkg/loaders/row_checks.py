"""Checks on the rows of a table that several loaders make."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfkg.loaders.reader import Table


def refuse_repeats(table: Table, what: str, *columns: object) -> None:
    """Refuse two rows that agree in all the given columns: they would be counted twice."""
    keys = pd.DataFrame(dict(enumerate(columns)))
    repeated = np.flatnonzero(keys.duplicated())
    if len(repeated):
        key = keys.iloc[repeated[0]]
        first = int(np.flatnonzero((keys == key).all(axis=1))[0])
        shown = ", ".join(str(part) for part in key if part != "")
        raise table.error(
            int(repeated[0]),
            f"repeats the {what} of row {table.rows[first]} ({shown}). Keep one of the two rows.",
        )


def not_negative(table: Table, name: str, *, blank: bool = False) -> NDArray[np.float64]:
    """The numbers of a column, of which none may be below zero."""
    values = table.numbers(name, blank=blank)
    below = np.flatnonzero(values < 0)
    if len(below):
        raise table.error(int(below[0]), f"{name} is {values[below[0]]:g}, and cannot be negative.")
    return values


def yes_or_no(table: Table, name: str) -> NDArray[np.bool_]:
    """A column of flags. All are false if the table lacks it."""
    if not table.has(name):
        return np.zeros(len(table), dtype=bool)
    texts = pd.Series(table.text(name)).str.lower()
    yes = texts.isin(["y", "yes", "true", "1"]).to_numpy()
    unclear = np.flatnonzero(~yes & ~texts.isin(["n", "no", "false", "0"]).to_numpy())
    if len(unclear):
        raise table.error(int(unclear[0]), f"{name} is {texts[unclear[0]]!r}. It must be Y or N.")
    return np.asarray(yes)
