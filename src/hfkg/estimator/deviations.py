"""The standard deviation of each row: its own, the user's, or the default of its kind."""

import numpy as np
import pandas as pd

from hfkg.errors import InputError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.options import Settings
from hfkg.ontology.names import local_name, term
from hfkg.queries.frames import select
from hfkg.store.base import View

# A relative deviation would make a value of zero exact. So a zero counts as this share of the
# mean of its kind.
LEAST_SHARE = 1e-3
_MEASUREMENT_NAMES = "'hfkg export measurements' lists the names."


class Deviations:
    """Settings by kind and by measurement. A file's setting wins over the graph's.

    A measurement's deviation is the first of: its setting, its kind's setting, what it states
    itself, and its kind's default. Weights multiply.
    """

    def __init__(
        self, view: View, settings: Settings, kinds: pd.DataFrame, rows: pd.Series
    ) -> None:
        self._defaults = kinds.relative.fillna(kinds.relative[term("est:Stated")])
        stated = select(view, "model/settings", "stddev relative weight")
        if len(twice := stated.target[stated.target.duplicated()]):
            raise InputError(f"The graph has two settings for {twice.iloc[0]}. Keep one.")
        self._set = stated.set_index("target")
        names = {"kinds": dict(zip(kinds.name, kinds.index, strict=True))}
        if settings.get("measurements"):
            names["measurements"] = {
                n: iri for iri in rows.tolist() for n in (iri, local_name(iri))
            }
        for section, targets in settings.items():
            if unknown := [name for name in targets if name not in names[section]]:
                known = some(sorted(kinds.name), 20)
                hint = f"The kinds are {known}." if section == "kinds" else _MEASUREMENT_NAMES
                raise InputError(
                    f"The settings name {some(unknown)} under [{section}], which this estimate "
                    f"does not have. {hint}"
                )
            for name, values in targets.items():
                self._set.loc[names[section][name]] = pd.Series(values, dtype=float)

    def of_kind(self, kinds: pd.Series, sizes: Vector, own: pd.Series | None = None) -> Vector:
        """For rows that are no measurements. `own` has the relative deviations that they state."""
        default = kinds.map(self._defaults).to_numpy(dtype=float)
        stddev = sizes * (default if own is None else np.where(own.isna(), default, own))
        return self._apply(kinds, sizes, stddev)

    def of_measurements(self, rows: pd.DataFrame, sizes: Vector) -> Vector:
        """The deviations of measurements whose values have these sizes."""
        relative = rows.relative.fillna(rows.kind.map(self._defaults)).to_numpy(dtype=float)
        own = np.where(rows.stddev.isna(), relative * sizes, rows.stddev)
        return self._apply(rows.row, sizes, self._apply(rows.kind, sizes, own))

    def _apply(self, targets: pd.Series, sizes: Vector, stddev: Vector) -> Vector:
        chosen = self._set.reindex(targets).astype(float)
        stddev = np.where(chosen.relative.isna(), stddev, chosen.relative * sizes)
        stddev = np.where(chosen.stddev.isna(), stddev, chosen.stddev)
        return np.asarray(stddev / np.sqrt(chosen.weight.fillna(1.0).to_numpy()))


def sizes_of(rows: pd.DataFrame) -> Vector:
    """The magnitudes to which relative deviations apply. A withheld row shapes no other's."""
    size = rows.value.abs()
    typical = size.groupby([rows.kind, rows.operand]).transform("mean")
    overall = size.where(rows.fitted).groupby(rows.operand).transform("mean")
    floor = LEAST_SHARE * typical.where(typical > 0, overall)
    return np.asarray(size.where(size > 0, floor).fillna(0.0))
