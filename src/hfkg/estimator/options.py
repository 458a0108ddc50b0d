"""What a user can choose about an estimate, and the methods and kinds that the graph offers."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd

from hfkg.encoding import decode
from hfkg.errors import InputError, UsageError
from hfkg.ontology.names import local_name
from hfkg.queries.frames import select
from hfkg.store.base import View

Settings = dict[str, dict[str, dict[str, float]]]
_SECTIONS = ("kinds", "measurements")
_SETTINGS = ("stddev", "relative", "weight")


@dataclass(frozen=True)
class Options:
    """The arguments of `Model.estimate`. They are stored with the run, which they reproduce."""

    method: str = "sector"
    scenarios: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    folds: int = 0
    seed: int = 0
    alpha: float | None = None
    beta: float | None = None
    robust: bool = False
    uncertainty: bool = True
    settings: Settings = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, penalty in (("alpha", self.alpha), ("beta", self.beta)):
            if penalty is not None and not (isfinite(penalty) and penalty >= 0):
                raise UsageError(f"{name} must be a number that is not negative, not {penalty}.")
        if self.folds == 1 or self.folds < 0:
            raise UsageError(f"Cross-validation needs at least 2 folds, not {self.folds}.")
        if self.seed < 0:
            raise UsageError(f"The seed cannot be negative, and is {self.seed}.")


@dataclass(frozen=True)
class Method:
    """An `est:Method`, with the user's penalties in place of its own."""

    iri: str
    architecture: str
    weighting: str
    alpha: float
    beta: float
    non_negative_flows: bool
    non_negative_stocks: bool
    derived_rows_only: bool
    ignores: frozenset[str]


def read_method(view: View, options: Options) -> Method:
    """The method that the options name."""
    flags = "nonNegativeFlows nonNegativeStocks derivedRowsOnly"
    methods = select(view, "model/methods", "alpha beta", flags).fillna(0.0)
    rows = methods[methods.name == options.method]
    if rows.empty:
        known = ", ".join(methods.name.unique())
        raise UsageError(f"There is no method {options.method!r}. The methods are {known}.")
    row = rows.iloc[0]
    if row.weighting not in ("variance", "magnitude", "capability", "exact"):
        raise InputError(
            f"The method {options.method} has the unknown weighting {row.weighting!r}."
        )
    return Method(
        row.method,
        row.architecture,
        row.weighting,
        row.alpha if options.alpha is None else options.alpha,
        row.beta if options.beta is None else options.beta,
        bool(row.nonNegativeFlows),
        bool(row.nonNegativeStocks),
        bool(row.derivedRowsOnly),
        frozenset(rows.ignores) - {""},
    )


def read_kinds(view: View, without: tuple[str, ...]) -> pd.DataFrame:
    """The kinds of row by IRI. `withheld` marks those in `without`, and the narrower ones."""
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
    kinds = rows.drop_duplicates("kind").set_index("kind")
    return kinds.assign(withheld=kinds.index.isin(withheld))


def read_settings(source: str | Path | Mapping[str, Any] | None) -> Settings:
    """Check settings, given as a TOML file or as the mapping that it would hold."""
    place, given = "The settings", source or {}
    if isinstance(given, str | Path):
        place = str(given)
        try:
            given = tomllib.loads(decode(Path(given).read_bytes()))
        except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
            raise InputError(f"{place} cannot be read as TOML: {error}") from error
    for section, targets in given.items():
        if section not in _SECTIONS or not isinstance(targets, Mapping):
            raise InputError(f"{place}: {section!r} is not [kinds.NAME] or [measurements.NAME].")
        for target, values in targets.items():
            _check_setting(f"{place}, [{section}.{target}]", values)
    return {
        section: {target: dict(values) for target, values in targets.items()}
        for section, targets in given.items()
    }


def _check_setting(place: str, values: object) -> None:
    if not isinstance(values, Mapping) or not set(values) <= set(_SETTINGS):
        raise InputError(f"{place} may set only {', '.join(_SETTINGS)}.")
    if "stddev" in values and "relative" in values:
        raise InputError(f"{place} sets both stddev and relative. Keep one.")
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not isfinite(value):
            raise InputError(f"{place}: {name} must be a number, not {value!r}.")
        if value < 0 or (value == 0 and name == "weight"):
            least = "above zero" if name == "weight" else "zero or more"
            raise InputError(f"{place}: {name} is {value}, and must be {least}.")
