"""CAST's names for places, reduced to keys that match from one report to the next."""

import re

import pandas as pd

from hfkg.loaders.reader import Table, county_key, fold
from hfkg.ontology import cast_ids

STATES = {
    "DC": "District of Columbia",
    "DE": "Delaware",
    "MD": "Maryland",
    "NY": "New York",
    "PA": "Pennsylvania",
    "VA": "Virginia",
    "WV": "West Virginia",
}
WATERSHED_KEY = "watershed"

_PORTION = re.compile(r"\s*\(\s*CBWS[^)]*\)\s*$", re.IGNORECASE)
_BAY_SEGMENT = re.compile(r"([A-Z&][A-Z&0-9]{3,5}(?:_[A-Z]{2})?)\s*-.*")
_STATE_CODES = {fold(name): code for code, name in STATES.items()}


def names_portion(text: str) -> bool:
    """Whether a name says that it means only the part inside the watershed."""
    return bool(re.search(r"CBWS\s*(Portion\s*)?Only", text, re.IGNORECASE))


def county_name_key(name: str, state: str) -> str:
    """The key of a county, by its name. The capital has two names and one county."""
    return f"county:{'' if state.upper() == 'DC' else county_key(name)}:{state.lower()}"


def geography_key(text: str) -> str:
    """The key of whatever a report's Geography column names."""
    name = _PORTION.sub("", text)
    if land := cast_ids.land_id(name):
        return f"land:{land}"
    if cast_ids.is_river_id(name.upper()):
        return f"river:{name.upper()}"
    if re.fullmatch(r"\d{4,5}", name):
        return f"county:{name.zfill(5)}"
    if match := re.fullmatch(r"(.+),\s*([A-Za-z]{2})", name):
        return county_name_key(match[1], match[2])
    if fold(name) in _STATE_CODES:
        return f"state:{_STATE_CODES[fold(name)].lower()}"
    if re.fullmatch(r"[A-Za-z]{2}", name):
        return f"state:{name.lower()}"
    if fold(name) in ("chesapeakebaywatershed", "chesapeakebay", "cbws", "watershed"):
        return WATERSHED_KEY
    match = _BAY_SEGMENT.fullmatch(name)
    return f"name:{fold(match[1] if match else name)}"


def land_ids(table: Table) -> pd.Series:
    """The bare ids in the table's LandRiverSegment column."""
    texts = pd.Series(table.text("LandRiverSegment"))
    ids = {text: cast_ids.land_id(text) for text in texts.unique().tolist()}
    for text, land in ids.items():
        if land is None:
            raise table.error(
                int((texts == text).idxmax()),
                f"{text!r} is not the id of a land-river segment, such as N24013WM0_3881_3880.",
            )
    return texts.map(ids)
