"""Which sources a what-if scales."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfkg.errors import InputError, UsageError, some
from hfkg.estimator.core.program import Mask
from hfkg.estimator.system import System
from hfkg.estimator.transfers import entering
from hfkg.loaders.link.places import KINDS, Places
from hfkg.queries.frames import Names, select
from hfkg.store.base import View

_KIND_OF_COLUMN = {kind: kind for kind in KINDS} | {
    "land_segment": "land",
    "river_segment": "river",
}


@dataclass(frozen=True)
class Answered:
    """The first column of a query's answer: its name, and its ids or IRIs."""

    column: str
    values: Sequence[str]


@dataclass(frozen=True)
class Choice:
    """A source must fit one entry of each field that is not empty."""

    sectors: Sequence[str] = ()
    operands: Sequence[str] = ()
    places: Sequence[str] = ()
    answered: Answered | None = None


def choose(view: View, system: System, names: Names, choice: Choice) -> Mask:
    """The flows into the streams that fit the choice."""
    capabilities, sources = system.capabilities, entering(system)
    chosen = sources.copy()
    for column, wanted in (("sector", choice.sectors), ("operand", choice.operands)):
        own = names.of(capabilities[column]).str.casefold()
        known = sorted(set(own[sources]) - {""})
        for name in wanted:
            if name.casefold() not in known:
                raise UsageError(
                    f"The run has no source of the {column} {name!r}. It has "
                    f"{some(known, 20) or 'none'}."
                )
        chosen &= own.isin([name.casefold() for name in wanted]).to_numpy() | (not wanted)
    if choice.places or choice.answered:
        finder = _Finder(view, capabilities[sources])
        if choice.places:
            chosen &= capabilities.index.isin(finder.sources(choice.places, None))
        if choice.answered:
            kind = _KIND_OF_COLUMN.get(choice.answered.column)
            chosen &= capabilities.index.isin(finder.sources(choice.answered.values, kind))
    if not chosen.any():
        raise InputError("No source fits all of the choices, so there is nothing to scale.")
    return np.asarray(chosen)


class _Finder:
    """Turns the ids, names and IRIs of places and capabilities into sources."""

    def __init__(self, view: View, sources: pd.DataFrame) -> None:
        self._places, self._sources = Places(view), sources
        combined = select(view, "facts/combined-areas")
        self._combined: dict[str, str] = dict(zip(combined.id, combined.place, strict=True))
        self._iris = {*self._places.kinds, *combined.place, *sources.index, *sources.resource}

    def sources(self, texts: Sequence[str], kind: str | None) -> pd.Index:
        found = {text: self._find(text, kind) for text in texts}
        if unknown := [repr(text) for text, iris in found.items() if not iris]:
            raise InputError(
                f"The store has no region, segment or flow into a stream named {some(unknown)}."
            )
        things, land = list(set().union(*found.values())), self._places.land
        resources = [*things, *land.land[land.place.isin(things)]]
        sources = self._sources
        return sources.index[sources.index.isin(things) | sources.resource.isin(resources)]

    def _find(self, text: str, kind: str | None) -> set[str]:
        if (iri := text.strip("<>")) in self._iris:
            return {iri}
        prefix, _, rest = text.partition(":")
        if prefix in KINDS and rest:
            kind, text = prefix, rest
        if text in self._combined and kind in (None, "county"):
            return {self._combined[text]}
        places, kinds = self._places, [kind] if kind else KINDS
        found = {place for each in kinds for place in places.find(each, text)}
        # An id outranks a name, and a state's name that of a county, such as Delaware, NY.
        found = (
            {place for place in found if places.ids[place] == text}
            or {place for place in found if places.kinds[place] == "state" and not text.isdigit()}
            or found
        )
        if len(found) > 1:
            lands = {frozenset(places.land.land[places.land.place == place]) for place in found}
            if len(lands) > 1:
                options = sorted(f"{places.kinds[place]}:{places.ids[place]}" for place in found)
                raise UsageError(f"{text!r} fits several places. Write one of {some(options)}.")
        return found
