"""The columns that a kind of table has, and the search for its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from hfkg.errors import InputError, some
from hfkg.loaders.tabular.cells import Sheet
from hfkg.loaders.tabular.units import parse_unit, split_header
from hfkg.spelling import fold

# The name of the column that a layer of points has beside its own.
POINT_GEOMETRY = "point geometry"
_PERIODS, _SHARES = {"year", "yr", "month", "day"}, {"pct", "percent", "fraction", "share", "ratio"}


class Told(str):
    """A header that stands for the column `name`, whatever it says. `less` is one to subtract."""

    name: str
    less: str

    def __new__(cls, header: str, name: str, less: str = "") -> "Told":
        """Mark a header."""
        told = super().__new__(cls, header)
        told.name, told.less = name, less
        return told


class Column:
    """A column known by its name and synonyms, or any number of columns that match a pattern.

    Args:
        name: What the code and `--column` call it.
        synonyms: Other headers for it.
        loosely: Headers that name the column only where no better one does.
        in_turn: Headers that are tried one by one after those, so that several may stand together.
        required: Whether a table must have it.
        unless: Groups of other columns, each of which can stand in for a required one.
        blanks: Whether a required column may have blank cells.
        pattern: What the headers match, or a test of a header.
        ids_of: The kinds of thing that its ids name.
        defines: Whether ids that differ at all are different things.
        measured: Whether a unit may follow the name, as in `load (kg)`.
        units: The unit of each header that does not show its own.
        digits: By header, the length of codes whose leading zero may have been lost.
        settable: Whether `--set` can supply it.
        shared: Whether its header may be another column's too, as a name may be the id.
    """

    def __init__(
        self,
        name: str,
        *synonyms: str,
        loosely: Sequence[str] = (),
        in_turn: Sequence[str] = (),
        required: bool = True,
        unless: Sequence[Sequence[str]] = (),
        blanks: bool = False,
        pattern: str | Callable[[str], object] | None = None,
        ids_of: tuple[str, ...] = (),
        defines: bool = False,
        measured: bool = False,
        units: Mapping[str, str] | None = None,
        digits: Mapping[str, int] | None = None,
        settable: bool = True,
        shared: bool = False,
    ) -> None:
        self.name, self.required, self.unless = name, required, unless
        self.ids_of, self.defines, self.settable = ids_of, defines, settable
        self.needs_values = required and not blanks and not pattern
        self.pattern: Callable[[str], Any] | None = (
            re.compile(pattern, re.IGNORECASE).fullmatch if isinstance(pattern, str) else pattern
        )
        self.measured, self.shared = measured, shared
        self.units = {fold(header): unit for header, unit in (units or {}).items()}
        self.digits = {fold(header): count for header, count in (digits or {}).items()}
        tiers = [[name], [*self.units], synonyms, loosely, *([one] for one in in_turn)]
        self._spellings = [set(map(fold, names)) for names in tiers if names]
        self._all = set().union(*self._spellings)

    def but(self, **changes: object) -> "Column":
        """The same column with other attributes."""
        changed = copy(self)
        vars(changed).update(changes)
        changed.needs_values &= changed.required
        return changed

    def resembles(self, header: str) -> bool:
        """Whether a header may be a slip for this column's name, after any scenario's."""
        name, text = fold(self.name), fold(header.rpartition("_")[2] if self.pattern else header)
        is_near = abs(len(name) - len(text)) < 3 and len(set(name) - set(text)) < len(name) / 2
        return is_near and SequenceMatcher(None, name, text).ratio() > 0.8

    def may_be(self, folded: set[str]) -> bool:
        """A quick test that rules most rows out as headers."""
        return bool(self.pattern) or self.measured or not self._all.isdisjoint(folded)

    def is_spelt(self, header: str) -> bool:
        """Whether a header is one of the column's names."""
        return fold(header) in self._all

    def find(self, headers: Sequence[str], folded: Sequence[str]) -> list[int]:
        """The positions of the headers that match. The column's own name beats a synonym."""
        if self.pattern:
            return [i for i, text in enumerate(headers) if text and self.pattern(text)]
        for spellings in self._spellings:
            found = [i for i, key in enumerate(folded) if key and key in spellings]
            if self.measured and not found:
                found = [i for i, text in enumerate(headers) if self._unit(text, spellings)]
            if found:
                # Areas come in several units side by side.
                return found[:1] if self.units else found
        return []

    def unit_in(self, header: str) -> str:
        """The unit that follows the column's name in a header, or any name in one that is told."""
        if isinstance(header, Told):
            return told_unit(header)
        return next(filter(None, (self._unit(header, names) for names in self._spellings)), "")

    def _unit(self, header: str, spellings: set[str]) -> str:
        units = (unit for name, unit in split_header(header) if name in spellings)
        # "target_year" is no target a year, and "area_pct" no area.
        others = _PERIODS | (_SHARES if self.units else set())
        return next((unit for unit in units if header[-1] in ")]" or fold(unit) not in others), "")


def told_unit(header: str) -> str:
    """The unit at the end of a header that may have any name."""
    endings = [unit for name, unit in split_header(header) if name and _is_word(header, unit)]
    return next((unit for unit in endings if parse_unit(unit)), "")


def _is_word(header: str, ending: str) -> bool:
    before = header[: header.rindex(ending)][-1:]
    return not (before + ending[0]).isalpha() or (before.islower() and ending[0].isupper())


class Layout:
    """A kind of table, recognised by its required columns.

    A table of it is also read as each of the layouts in `also` that it fills.
    """

    def __init__(self, name: str, *columns: Column, also: Sequence["Layout"] = ()) -> None:
        self.name, self.also = name, also
        self.columns = {column.name: column for column in columns}
        self.required = [column.name for column in columns if column.required]

    def __repr__(self) -> str:
        return f"Layout({self.name!r})"

    def locate(self, headers: Sequence[str]) -> dict[str, list[int]]:
        """The positions of each column among some headers."""
        told = {h.name: [i] for i, h in enumerate(headers) if isinstance(h, Told)}
        headers = ["" if isinstance(h, Told) and h.name in self.columns else h for h in headers]
        folded = [fold(header) for header in headers]
        found = {name: column.find(headers, folded) for name, column in self.columns.items()}
        # A header that is one column's own name is no other column's synonym.
        owners = {fold(name): name for name, column in self.columns.items() if not column.pattern}
        return {
            name: told.get(name) or [i for i in positions if owners.get(folded[i], name) == name]
            for name, positions in found.items()
        }

    def lacks(self, headers: Sequence[str]) -> list[str]:
        """The required columns that are not among some headers."""
        return list(self._lacking(self.locate(headers).__getitem__))

    def fills(self, headers: Sequence[str]) -> bool:
        """Whether it lacks nothing."""
        return not self.lacks(headers)

    def fits(self, headers: Sequence[str], folded: set[str]) -> bool:
        """Whether it lacks nothing, found quickly for most rows that are no header."""
        has_told = Told in map(type, headers)
        unlikely = self._lacking(lambda name: has_told or self.columns[name].may_be(folded))
        return next(unlikely, None) is None and self.fills(headers)

    def _lacking(self, has: Callable[[str], object]) -> Iterator[str]:
        def is_met(group: Sequence[str]) -> bool:
            return all(name in self.columns and has(name) for name in group)

        return (
            n for n in self.required if not (has(n) or any(map(is_met, self.columns[n].unless)))
        )

    def check(self, headers: Sequence[str], place: str) -> None:
        """Refuse headers that leave it open which of two columns to read."""
        claims: dict[int, str] = {}
        for name, positions in self.locate(headers).items():
            rivals = [headers[i] for i in positions]
            if self.columns[name].pattern:
                counts = Counter(header.casefold() for header in rivals)
                rivals = [header for header in rivals if counts[header.casefold()] > 1]
            elif self.columns[name].shared:
                continue
            elif positions and claims.setdefault(positions[0], name) != name:
                raise InputError(
                    f"{place}: the column {rivals[0]!r} could be {claims[positions[0]]} or {name}. "
                    "Rename it, or say which with --column NAME=HEADER."
                )
            if len(rivals) > 1:
                raise InputError(
                    f"{place}: the columns {some([repr(header) for header in rivals])} "
                    f"could each be {name}. Remove all but one, or load with "
                    f"--column {name}={_quoted(rivals[0])}."
                )


def find_header(
    sheet: Sheet, layouts: Sequence[Layout], supplied: Sequence[str] = ()
) -> tuple[Layout, int] | None:
    """The first layout that a row of the sheet satisfies, and that row.

    With the `supplied` headers another layout may fit. It wins if it uses more of the sheet's own.
    """
    folded = {position: set(map(fold, row)) for position, row in sheet.top.items()}
    best, most = None, 0
    for more in ([], supplied) if supplied else ([],):
        fitting = (
            (layout, position)
            for layout in layouts
            for position, row in sheet.top.items()
            if layout.fits([*row, *more], folded[position])
        )
        if found := next(fitting, None):
            used = {i for at in found[0].locate(sheet.top[found[1]]).values() for i in at}
            best, most = (found, len(used)) if len(used) > most else (best, most)
    return best


@dataclass(frozen=True)
class NearMiss:
    """A sheet with most of a layout's columns.

    Attributes:
        lacking: Each required column that it lacks, with a header that resembles it or "".
        telling: Whether it has the layout's own figures, or lacks nothing but for slips.
        named_so: Whether the sheet, or else its file, has the layout's name.
    """

    place: str
    layout: Layout
    lacking: dict[str, str]
    telling: bool
    named_so: bool
    headers: Sequence[str] = ()

    @property
    def likely(self) -> bool:
        """Whether it is meant as that table, and is no summary or list that shares its words."""
        return self.telling or self.named_so or len(self.layout.required) - len(self.lacking) > 2

    def __str__(self) -> str:
        names = [
            f"{name} (is it {like!r}?)" if like else name for name, like in self.lacking.items()
        ]
        name, like = next(iter(self.lacking.items()))
        remedy = f"--column {name}={_quoted(like) or 'HEADER'}"
        if name in ("operand", "sector", "unit", "stage", "station"):
            remedy += f", or give all rows one with --set {name}=VALUE"
        return (
            f"{self.place} looks like the {self.layout.name} table but lacks the "
            f"column{'s' * (len(names) > 1)} {some(names)}. It has {some([*self.headers], 20)}."
            + f" Name the right one with {remedy}."
            * (not self.layout.columns[name].pattern)
        )


def _quoted(header: str) -> str:
    return header if re.fullmatch(r"[\w.-]*", header) else f'"{header}"'


def near_miss(sheet: Sheet, layouts: Sequence[Layout], supplied: Sequence[str]) -> NearMiss | None:
    """The layout that a sheet comes nearest, of those of which it has half the required columns."""
    headers = sheet.top[guess_header(sheet)]
    misses = []
    for layout in layouts:
        found = {name: at for name, at in layout.locate(headers).items() if at}
        spare = [h for i, h in enumerate(headers) if not any(i in at for at in found.values())]
        lacking = {
            name: next(filter(layout.columns[name].resembles, spare), "")
            for name in layout.lacks([*headers, *supplied])
        }
        present = sum(name in found for name in layout.required)
        telling = all(lacking.values()) or any(
            layout.columns[name].pattern for name in layout.required if name in found
        )
        # One common name among many columns is chance.
        convincing = present > 1 or len(found) > 2 or telling or sum(map(bool, headers)) <= 3
        if present >= len(lacking) > 0 and convincing:
            named_so = fold(sheet.name or sheet.path.stem) == fold(layout.name)
            rank = named_so, telling, -len(lacking), len(found)
            misses.append(
                (
                    rank,
                    NearMiss(
                        sheet.place, layout, lacking, telling, named_so, [*filter(None, headers)]
                    ),
                )
            )
    return max(misses, key=lambda miss: miss[0])[1] if misses else None


def guess_header(sheet: Sheet) -> int:
    """The first row that is about as full as the rows of the table."""
    counts = {position: sum(map(bool, row)) for position, row in sheet.top.items()}
    several = Counter(count for count in counts.values() if count > 1)
    usual = max(several, key=lambda count: (several[count], count), default=1)
    # A header may leave one cell blank, above a column of row labels.
    enough = usual - 1 if usual > 3 else usual
    return next(position for position, count in counts.items() if count >= enough)
