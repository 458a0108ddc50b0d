"""The incidence matrices in Matrix Market files, with tables that label their rows and columns."""

from pathlib import Path

import pandas as pd
from scipy import io, sparse

from hfkg.estimator.system import read_arcs
from hfkg.exports.files import replacing, write_csv
from hfkg.queries.frames import Names, select
from hfkg.store.base import View


def write_incidence(view: View, path: Path) -> None:
    """Write M = M+ - M- to the path, and M+, M- and the labels beside it."""
    arcs, names = read_arcs(view), Names(view)
    # Numbered by IRI, as two buffers can share a name.
    rows = arcs[["operand", "buffer"]].drop_duplicates().sort_values(["operand", "buffer"])
    columns = select(view, "model/capabilities").drop_duplicates("capability")
    row = pd.MultiIndex.from_frame(rows).get_indexer(pd.MultiIndex.from_frame(arcs[rows.columns]))
    column = pd.Index(columns.capability).get_indexer(arcs.capability)
    plus, minus = (
        sparse.csr_array(
            (arcs.weight.to_numpy()[side], (row[side], column[side])), (len(rows), len(columns))
        )
        for side in ((arcs.sign == sign).to_numpy() for sign in "+-")
    )
    labels = f"see {path.stem!a} with the endings -rows.csv and -columns.csv"
    with replacing(path) as draft:
        for ending, title, matrix in (
            ("", "M+ - M-", plus - minus),
            ("-plus", "M+", plus),
            ("-minus", "M-", minus),
        ):
            with draft.with_stem(path.stem + ending).open("wb") as file:
                io.mmwrite(file, matrix, f" {title}; {labels}", field="real", symmetry="general")
        for axis, keys, named in (("row", rows, "buffer"), ("column", columns, "capability")):
            table = keys.apply(names.of).assign(iri=keys[named])
            table.insert(0, axis, range(1, len(keys) + 1))
            write_csv(table, draft.with_name(f"{path.stem}-{axis}s.csv"))
