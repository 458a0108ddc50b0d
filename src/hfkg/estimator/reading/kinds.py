"""Read the kinds of row that the graph offers."""

from hfkg.errors import UsageError
from hfkg.estimator.tables import Kinds
from hfkg.ontology.names import local_name
from hfkg.queries.frames import select
from hfkg.store.base import View


def read_kinds(view: View, without: tuple[str, ...]) -> Kinds:
    """The kinds of row. Those in `without` are withheld, and so are the narrower ones."""
    flags = "standsIn carried isPrior crossValidated"
    rows = select(view, "model/kinds", "relative spreadOrder", flags)
    rows["name"] = rows.name.mask(rows.name == "", rows.kind.map(local_name))
    can_withhold = rows.name[~rows.name.str.match("prior-|drift|transport")].unique()
    if unknown := sorted(set(without) - set(can_withhold)):
        raise UsageError(
            f"There is no kind of measurement {', '.join(unknown)}. "
            f"The kinds are {', '.join(sorted(can_withhold))}."
        )
    named = rows.kind[rows.name.isin(without)]
    withheld = rows.kind[rows.kind.isin(named) | rows.broader.isin(named)]
    rows = rows.drop_duplicates("kind")
    return Kinds(
        kind=rows.kind,
        name=rows.name,
        relative=rows.relative,
        spread_order=rows.spreadOrder,
        stands_in=rows.standsIn,
        carried=rows.carried,
        is_prior=rows.isPrior,
        cross_validated=rows.crossValidated,
        withheld=rows.kind.isin(withheld),
    )
