"""The standard deviation of each row: its own, the user's, or the default of its kind."""

import numpy as np
import pandas as pd

from hfkg.errors import InputError, some
from hfkg.estimator.core.program import Vector
from hfkg.estimator.options import Settings
from hfkg.estimator.tables import Kinds, Measurements, Overrides
from hfkg.ontology.names import local_name, term
from hfkg.tables import positions

# A relative deviation would make a value of zero exact. So a zero counts as this share of the
# mean of its kind.
LEAST_SHARE = 1e-3
_MEASUREMENT_NAMES = "'hfkg export measurements' lists the names."


class Deviations:
    """Settings by kind and by measurement. A file's setting wins over the graph's.

    A measurement's deviation is the first of: its setting, its kind's setting, what it states
    itself, and its kind's default. Weights multiply.
    """

    def __init__(self, stated: Overrides, settings: Settings, kinds: Kinds, rows: pd.Index) -> None:
        if len(twice := stated.target[stated.target.duplicated()]):
            raise InputError(f"The graph has two settings for {twice[0]}. Keep one.")
        chosen = stated.frame().set_index("target")
        names = {"kinds": dict(zip(kinds.name, kinds.kind, strict=True))}
        if settings.get("measurements"):
            names["measurements"] = {
                n: iri for iri in rows.tolist() for n in (iri, local_name(iri))
            }
        for section in names:
            targets = settings.get(section, {})
            if unknown := [name for name in targets if name not in names[section]]:
                known = some(sorted(kinds.name), 20)
                hint = f"The kinds are {known}." if section == "kinds" else _MEASUREMENT_NAMES
                raise InputError(
                    f"The settings name {some(unknown)} under [{section}], which this estimate "
                    f"does not have. {hint}"
                )
            for name, values in targets.items():
                chosen.loc[names[section][name]] = pd.Series(values, dtype=float)
        self._kinds, self._set = kinds, Overrides.from_frame(chosen.reset_index(names="target"))

    def of_kind(self, kinds: pd.Index, sizes: Vector, own: Vector | float = np.nan) -> Vector:
        """For rows that are no measurements. `own` has the relative deviations that they state."""
        return self._apply(kinds, sizes, sizes * self._relative(kinds, own))

    def of_measurements(self, rows: Measurements, sizes: Vector) -> Vector:
        """The deviations of measurements whose values have these sizes."""
        relative = self._relative(rows.kind, rows.stated_relative)
        own = _first(rows.stated_stddev, relative * sizes)
        return self._apply(rows.iri, sizes, self._apply(rows.kind, sizes, own))

    def _relative(self, kinds: pd.Index, own: Vector | float) -> Vector:
        fallback = self._kinds.relative[self._kinds.kind == term("est:Stated")]
        return _first(own, _first(self._kinds.of(kinds).relative, fallback))

    def _apply(self, targets: pd.Index, sizes: Vector, stddev: Vector) -> Vector:
        chosen = self._set.take(positions(self._set.target, targets))
        stddev = _first(chosen.stddev, _first(chosen.relative * sizes, stddev))
        return stddev / np.sqrt(_first(chosen.weight, 1.0))


def _first(values: Vector | float, otherwise: Vector | float) -> Vector:
    return np.where(np.isnan(values), otherwise, values)


def sizes_of(rows: Measurements) -> Vector:
    """The magnitudes to which relative deviations apply. A withheld row shapes no other's."""
    size = pd.Series(np.abs(rows.value))
    typical = size.groupby([rows.kind, rows.operand]).transform("mean")
    overall = size.where(rows.allowed).groupby(rows.operand).transform("mean")
    floor = LEAST_SHARE * typical.where(typical > 0, overall)
    return np.asarray(size.where(size > 0, floor).fillna(0.0))
