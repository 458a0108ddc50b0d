"""Compare the figures of files that speak of the same things, so that none counts twice."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hfkg.errors import InputError, some
from hfkg.loaders.facts import Facts
from hfkg.loaders.tabular.subtotals import means_all
from hfkg.ontology.names import DATA, local_name, term
from hfkg.queries.frames import select
from hfkg.shapes.findings import Finding
from hfkg.store.base import View
from hfkg.tables import among

_NUMBER = re.compile(rb'^<([^>]*)> <([^>]*)> "([^"]*)"\^\^<[^>]*#double> \.$', re.MULTILINE)
_REPORTED = re.compile(rf"({DATA}measurement/eo[st]/[^/]*)/([^/]*)/(.*)".encode())
_VALUE = term("est:value").encode()
# Excel writes a number to CSV with about ten digits.
_RESAVED = 1e-7
_RIVAL_LINKS = {
    "cut": "River segment %s was loaded as an outlet, since what it flows to was not in the "
    "network. Now it is. Load the files of both in one call.",
    "closed": "River segment %s is a dead end in one file, and flows on in another. Load only one.",
    "placed": "Station %s has coordinates on one river, and is also stated to be on another. Give "
    "it one river, or list both in a table without coordinates.",
}


def sums_agree(these: ArrayLike, those: ArrayLike) -> NDArray[np.bool_]:
    """Whether sums of pounds are equal, but for the rounding of their parts."""
    return np.asarray(np.isclose(these, those, rtol=1e-4, atol=1.0))


def require_one_value(facts: Facts, sheets: list[str | None]) -> None:
    """Refuse a file whose sheets give one figure two values."""
    stated: dict[tuple[bytes, bytes], bytes] = {}
    for thing, name, value in _NUMBER.findall(facts.ntriples()):
        if (earlier := stated.setdefault((thing, name), value)) != value:
            raise InputError(
                f"{facts.path.name}: two of the sheets {some(list(filter(None, sheets)))} state "
                f"{_word_clash(thing, name, earlier, value)}. Remove the sheet that is wrong, or "
                "put all rows on one sheet, with a column that tells them apart."
            )


def with_their_digits(
    parts: Mapping[str, bytes], theirs: bytes, names: str
) -> tuple[dict[str, bytes], int]:
    """The parts, with the other file's digits for each figure that both state, and their count."""
    stated = {(thing, name): value for thing, name, value in _NUMBER.findall(theirs)}
    repeated = 0

    def agree(line: re.Match[bytes]) -> bytes:
        nonlocal repeated
        thing, name, value = line.groups()
        if (earlier := stated.get((thing, name))) is None:
            return line[0]
        if not math.isclose(float(value), float(earlier), rel_tol=_RESAVED, abs_tol=_RESAVED):
            raise InputError(
                f"{names} both state {_word_clash(thing, name, value, earlier)}. Load only one of "
                "them; 'hfkg remove NAME' takes a loaded file out."
                + " If they are different sources, give each file its own sector."
                * (b"/source/" in thing)
            )
        repeated += 1
        return line[0].replace(b'"%s"' % value, b'"%s"' % earlier)

    return {part: _NUMBER.sub(agree, lines) for part, lines in parts.items()}, repeated


def _word_clash(thing: bytes, name: bytes, one: bytes, other: bytes) -> str:
    figure = "" if name == _VALUE else f" ({local_name(name.decode())})"
    return f"{local_name(thing.decode())}{figure}, as {one.decode()} and as {other.decode()}"


def is_summary(summary: bytes, detail: bytes) -> bool:
    """Whether one file's figures are just the loads of another's sectors, added up."""
    sums: defaultdict[bytes, float] = defaultdict(float)
    for thing, name, value in _NUMBER.findall(detail):
        if name == _VALUE and (load := _REPORTED.fullmatch(thing)) and load[2] != b"all":
            sums[b"%s/all/%s" % (load[1], load[3])] += float(value)
    pairs = [(float(v), sums.get(thing, math.nan)) for thing, _, v in _NUMBER.findall(summary)]
    return bool(pairs) and bool(sums_agree(*zip(*pairs, strict=True)).all())


def find_double_counts(view: View, reports: list[str]) -> Iterator[Finding]:
    """What several files state under different names. `reports` has each file's kinds of report."""
    twice = {"the sources of %s both by sector and in total": _sources_in_total(view)}
    if reports.count("applications") > 1:
        twice["the applications of %s both by its code and by its name"] = _renamed_counties(view)
    if reports.count("delivery factors") > 1:
        factors = select(view, "facts/factors").merge(select(view, "facts/source-sets"))
        factors = factors[(factors.land_sediment == "") & (factors.stream_sediment == "")]
        twice["delivery factors of %s twice"] = set(
            factors.land[factors.duplicated(["land", "source"])]
        )
    for words, places in twice.items():
        if places:
            names = some(sorted(map(local_name, places)))
            yield Finding(
                f"The files state {words % names}, which would count twice. Load only one of "
                "them; 'hfkg remove NAME' takes a loaded file out.",
                tuple(sorted(places)),
            )


def find_rival_links(view: View) -> Iterator[Finding]:
    """Ends of rivers and places of stations on which two files disagree."""
    found = select(view, "facts/rival-links")
    if (is_cut := found.clash == "cut").any():
        found = found[~is_cut | among(found.id, select(view, "facts/rivers").id)]
    for clash, rows in found.groupby("clash"):
        things = tuple(sorted(set(rows.thing)))
        yield Finding(_RIVAL_LINKS[clash] % some(list(map(local_name, things))), things)


def find_catchment_totals(view: View) -> list[Finding]:
    """Warn where a river's own source load is just the sum of those of its land segments."""
    land = select(view, "facts/land", raw=True)
    land["own"] = land.id.str.endswith(" catchment")
    land = land[land.own.groupby(land.river, sort=False).transform("nunique") > 1]
    if land.empty:
        return []
    rows = select(view, "model/measurements", "value").merge(
        land.drop_duplicates(), left_on="about", right_on="land"
    )
    keys = ["river", "kind", "operand", "sector", "scenario"]
    sums = rows.groupby([*keys, "own"], as_index=False).value.sum()
    both = sums[sums.own & (sums.value > 0)].merge(sums[~sums.own], on=keys)
    rivers = sorted(set(both.river[np.isclose(both.value_x, both.value_y, rtol=1e-3, atol=0)]))
    sentence = (
        f"A source of river {some(list(map(local_name, rivers)))} names no land, and equals the "
        "sum of those that do. They are added up, so remove it if it is their total."
    )
    return [Finding(sentence, tuple(rivers), severe=False)] if rivers else []


def _sources_in_total(view: View) -> set[str]:
    known = select(view, "facts/operands-and-sectors").thing
    if not (wholes := [iri for iri in known if means_all(local_name(iri))]):
        return set()
    rows = select(view, "model/measurements")
    rows = rows[rows.kind.isin([term("ws:SourceLoad"), term("ws:Applied")]) & (rows.key == "")]
    both = rows[rows.sector.isin(wholes)].merge(rows, on=["about", "operand"])
    return set(both.about[both.sector_x != both.sector_y])


def _renamed_counties(view: View) -> set[str]:
    rows = select(view, "facts/applications").drop_duplicates(["key", "source", "scenario"])
    rows = rows.merge(select(view, "facts/region-keys"), on="key")
    return set(rows.region[rows.duplicated(["region", "source", "scenario"])])
