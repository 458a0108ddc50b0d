"""The answers of the package's own queries, as data frames."""

import io

import numpy as np
import pandas as pd

from hfkg.ontology.names import local_name
from hfkg.queries.catalogue import read_query
from hfkg.store.base import View


def select(view: View, path: str, numbers: str = "", flags: str = "") -> pd.DataFrame:
    """Run a query file. Rows are distinct and sorted, so that no store's order shows in a result.

    Columns named in `numbers` are floats, NaN where unbound. Those in `flags` are booleans. The
    rest are text, empty where unbound.
    """
    answer = view.csv(read_query(path).text)
    frame = pd.read_csv(io.BytesIO(answer), dtype=str, na_filter=False, skip_blank_lines=False)
    frame = frame.drop_duplicates().sort_values(list(frame.columns), ignore_index=True)
    for name in numbers.split():
        frame[name] = np.array([float(text or "nan") for text in frame[name].tolist()])
    for name in flags.split():
        frame[name] = frame[name].isin(["true", "1"])
    return frame


class Names:
    """What users call things: the input's own id, else a label, else the end of the IRI."""

    def __init__(self, view: View) -> None:
        found = select(view, "facts/names").sort_values(["rank", "name"], ascending=False)
        self._names = dict(zip(found.thing.tolist(), found.name.tolist(), strict=True))

    def __call__(self, iri: str) -> str:
        return self._names.get(iri) or local_name(iri)

    def of(self, iris: pd.Series) -> pd.Series:
        """The names of a column of IRIs."""
        return iris.map({iri: self(iri) for iri in iris.unique().tolist()}).astype(str)
