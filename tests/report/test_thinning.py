"""The maps of a large network keep its main rivers, and lose no load."""

import pytest

from hfkg.report import thinning
from hfkg.report.contents import read_contents
from hfkg.report.places import LAND, RIVER
from hfkg.report.writing import page_values
from hfkg.store import open_store
from tests.watersheds import loaded

# A is the mouth, with B and then C above it. D joins B, E and F join C, and G is a basin by itself.
BELOW = dict(zip("ABCDEFG", ["", "A", "B", "B", "C", "C", ""], strict=True))


@pytest.mark.parametrize(
    ("county_of_f", "expected"),
    [
        ("X", {"a": 1, "b and 1 more": 2 + 8, "c and 2 more": 4 + 16 + 32}),
        ("Y", {"a": 1, "b and 1 more": 2 + 8, "c and 1 more": 4 + 16, "f": 32}),
    ],
)
def test_land_is_joined_where_it_enters_a_main_river(tmp_path, monkeypatch, county_of_f, expected):
    counties = dict.fromkeys(BELOW, "X") | {"F": county_of_f}
    loaded(
        tmp_path,
        rivers="river,downstream\n" + "".join(f"{a},{b}\n" for a, b in BELOW.items()),
        land="land,river,county\n" + "".join(f"{r.lower()},{r},{c}\n" for r, c in counties.items()),
        sources="land,river,operand,sector,load,unit\n"
        + "".join(f"{r.lower()},{r},nitrogen,farms,{2**i},kg\n" for i, r in enumerate(BELOW)),
    ).estimate()
    monkeypatch.setattr(thinning, "MOST_RIVERS", 3)
    with open_store(tmp_path / "store").reading() as snapshot:
        whole = read_contents(snapshot, None)
        thin, page = thinning.thinned(whole), page_values(whole)
    assert list(thin.places.of_kind(RIVER).id) == ["A", "B", "C"]
    loads = thin.wide(thin.land, "edge_of_tide", LAND).iloc[:, 0]
    assert dict(zip(thin.places.of_kind(LAND).id, loads, strict=True)) == pytest.approx(
        expected | {"g": 64}
    )
    assert "3 of 7 river segments" in page["on_thinning"]
    assert "coastal basins is joined by region" in page["on_thinning"]
    mouths = next(one for one in page["cases"][0]["rankings"] if one.title == "river mouths")
    assert {row["name"]: row["load"] for row in mouths.rows} == pytest.approx({"G": 64, "A": 63})
