"""CAST's ids, which spell out the river network.

A land segment `N24013WM0_3881_3880` is a letter, a county's FIPS code and a river segment. In the
river segment, the first number is its own and the second is that of the next one downstream.
"""

import re
from collections.abc import Iterable

ESTUARY_CODES = ("0000", "0001")

_RIVER = r"[A-Z]{2}\d_\d{4}_\d{4}"
_RIVER_ID = re.compile(_RIVER, re.ASCII)
_LAND_ID = re.compile(
    rf"(?:[A-Z]{{2}} ?- ?)?([A-Z]\d{{5}}{_RIVER}) ?(?:\(CBWS[A-Z ]*\))?", re.ASCII
)


def land_id(text: str) -> str | None:
    """The bare id of a land segment, without a state prefix or a `(CBWS)` suffix."""
    match = _LAND_ID.fullmatch(text.strip().upper())
    return match[1] if match else None


def is_river_id(text: str) -> bool:
    """Whether the text is the id of a river segment."""
    return _RIVER_ID.fullmatch(text) is not None


def county_of(land: str) -> str:
    """The FIPS code in a land segment's id."""
    return land[1:6]


def river_of(land: str) -> str:
    """The river segment in a land segment's id."""
    return land[6:]


def own_number(river: str) -> str:
    """The number by which upstream segments name this one."""
    return river[4:8]


def downstream_number(river: str) -> str:
    """The number of the next segment downstream."""
    return river[9:]


def link_rivers(rivers: Iterable[str]) -> dict[str, str | None]:
    """Each segment's downstream one: "" for the estuary, None if no single one has the number.

    Of several with the same number, it is the one whose basin letters are the same.
    """
    numbered: dict[str, list[str]] = {}
    unique = sorted(set(rivers))
    for river in unique:
        numbered.setdefault(own_number(river), []).append(river)

    def downstream(river: str) -> str | None:
        number = downstream_number(river)
        if number in ESTUARY_CODES:
            return ""
        found = numbered.get(number, [])
        if len(found) > 1:
            found = [other for other in found if other[:2] == river[:2]]
        return found[0] if len(found) == 1 else None

    return {river: downstream(river) for river in unique}
