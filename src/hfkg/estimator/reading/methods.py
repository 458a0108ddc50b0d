"""Read the method of an estimate. It says what to open, so it needs no large library."""

from hfkg.errors import UsageError
from hfkg.estimator.options import Method, Options
from hfkg.queries.catalogue import read_query
from hfkg.store.base import WITH_SEDIMENT, View


def read_method(view: View, options: Options) -> Method:
    """The method that the options name."""
    methods = view.table(read_query("model/methods").text).to_pylist()
    rows = [row for row in methods if row["name"] == options.method]
    if not rows:
        known = ", ".join(sorted({row["name"] for row in methods}))
        raise UsageError(f"There is no method {options.method!r}. The methods are {known}.")
    row = min(rows, key=lambda own: list(own.values()))
    flags = ("nonNegativeFlows", "nonNegativeStocks", "derivedRowsOnly")
    of_flows, of_stocks, derived_only = (row[name] in ("true", "1") for name in flags)
    return Method(
        row["method"],
        row["architecture"] + WITH_SEDIMENT * options.asks_for_sediment,
        row["weighting"],
        float(row["alpha"] or 0) if options.alpha is None else options.alpha,
        float(row["beta"] or 0) if options.beta is None else options.beta,
        of_flows,
        of_stocks,
        derived_only,
        frozenset(own["ignores"] for own in rows) - {""},
    )
