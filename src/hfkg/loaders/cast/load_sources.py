"""CAST's load sources, whose names drift between reports."""

import pandas as pd

from hfkg.loaders.reader import Table, fold
from hfkg.ontology.names import mint

_RENAMED = {"leguminoushay": "legumehay"}


def load_source_iri(name: str) -> str:
    """One IRI for all the spellings of a load source."""
    return mint("load-source", _RENAMED.get(fold(name), fold(name)))


def load_source_iris(table: Table) -> pd.Series:
    """The IRIs of the table's LoadSource column."""
    names = pd.Series(table.text("LoadSource"))
    return names.map({name: load_source_iri(name) for name in names.unique().tolist()})
