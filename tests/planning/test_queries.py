"""The named queries on the valley, against figures worked out by hand."""

import pandas as pd
import pytest
from pytest import approx

import hfkg
from tests.planning.valley import AT_SEA, FARMS_AT_SEA, FILES, TABLES, column, link
from tests.store import servers
from tests.watersheds import write

POUND = 0.45359237


@pytest.fixture
def linked(valley, tmp_path):
    link(valley, tmp_path, **TABLES)
    return valley


def test_target_gap_converts_units_and_goes_by_stage_and_sector(linked):
    table = linked.query("target-gap")
    assert list(table.columns[:5]) == ["state", "operand", "load", "target", "gap"]
    assert table.state.tolist() == ["AA", "BB", "BB"]
    assert table.load.tolist() == approx([819, 800, 360])
    assert table.target.tolist() == approx([700, 500, 1000 * POUND])
    assert table.gap.tolist() == approx([119, 300, 360 - 1000 * POUND])
    assert table.source.tolist()[1:] == [
        "targets.csv: A plan",
        "targets.csv: as given, with no source stated",
    ]


def test_a_countys_target_is_asked_for_by_level(linked, tmp_path):
    link(linked, tmp_path, local="county,operand,target,unit\n01003,N,300,kg\n")
    assert len(linked.query("target-gap")) == 3
    table = linked.query("target-gap", {"level": "county"})
    assert column(table, "state", "gap") == approx({"01003": 60})
    with pytest.raises(hfkg.InputError, match="no level named 'shire'"):
        linked.query("target-gap", {"level": "shire"})


def test_load_per_farm_dollar_has_no_ratio_for_withheld_or_zero(linked):
    table = linked.query("load-per-farm-dollar")
    assert column(table, "county", "load") == approx(FARMS_AT_SEA)
    assert table.county.tolist() == ["01003", "01001", "02001", "02003"]
    assert table.load_per_dollar[:2].tolist() == approx([360 / 1000, 382.5 / 2000])
    assert table.load_per_dollar[2:].isna().all()
    assert table.status[2] == "withheld"
    earlier = linked.query("load-per-farm-dollar", {"year": 2017})
    assert column(earlier, "county", "load_per_dollar") == approx({"01001": 0.3825})


def test_load_per_head(linked):
    table = linked.query("load-per-head")
    expected = {"01003": 9, "01001": 4.59, "02001": 0.5}
    assert column(table, "county", "load_per_head") == approx(expected)
    assert linked.query("load-per-head", {"state": "BB"}).county.tolist() == ["02001"]


def test_who_answers(linked):
    table = linked.query("who-answers")
    assert column(table, "county", "load") == approx(AT_SEA)
    assert table.loc[0, ["county", "gdp", "government", "agencies"]].tolist() == [
        *("01001", 60_000, "Government of AA", "Water Board")
    ]
    assert table.agencies[table.state == "BB"].isna().all()


def test_best_cuts(valley):
    table = valley.query("best-cuts")
    assert table.place.tolist() == ["02001", "01003", "01001", "02003"]
    assert table.delivered_share.tolist() == approx([0.9, 0.72, 0.3825, 0])
    land = valley.query("best-cuts", {"level": "land segment", "state": "AA"})
    assert land.place.tolist() == ["Plain", "Hills"]


@pytest.mark.parametrize(
    ("segment", "expected"),
    [
        ("Canal", {"AA": 150, "01001": 150}),
        ("Main", {"AA": 760, "01001": 360, "01003": 400}),
        ("Sink", {"BB": 0, "02003": 0}),
        ("Mouth", {"AA": 819, "BB": 360} | AT_SEA),
    ],
)
def test_upstream_jurisdictions(valley, segment, expected):
    table = valley.query("upstream-jurisdictions", {"segment": segment, "operand": "nitrogen"})
    assert column(table, "jurisdiction", "load") == approx(expected)


def test_trace_of_the_estuary_by_sector(valley):
    table = valley.query("trace", {"by": "sector", "operand": "nitrogen"})
    assert column(table, "sector", "load") == approx({"agriculture": 832.5, "developed": 346.5})
    assert table.share.sum() == approx(1)


@pytest.mark.parametrize("server", ["oxigraph", "virtuoso"])
def test_a_server_gives_the_same_answers(linked, tmp_path, monkeypatch, server):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("HFKG_STORE_USER", servers.VIRTUOSO_LOGIN)
    monkeypatch.setenv("HFKG_STORE_PASSWORD", servers.VIRTUOSO_LOGIN)
    (tmp_path / "server").mkdir()
    with getattr(servers, server)(tmp_path / "server") as url:
        remote = hfkg.Model(url + "/sparql" * (server == "virtuoso"))
        remote.load(write(tmp_path / "inputs", **FILES))
        link(remote, tmp_path, **TABLES)
        remote.estimate(run="base")
        for name, parameters in [
            ("target-gap", {}),
            ("load-per-farm-dollar", {}),
            ("load-per-head", {"state": "AA"}),
            ("who-answers", {"limit": 1}),
            ("best-cuts", {}),
            ("best-cuts", {"level": "land segment"}),
            ("linked-figures", {"indicator": "GDP"}),
            ("trace", {}),
            ("trace", {"segment": "Canal", "by": "state"}),
            ("upstream-jurisdictions", {"segment": "Main"}),
        ]:
            answers = [model.query(name, parameters) for model in (remote, linked)]
            pd.testing.assert_frame_equal(*answers, check_dtype=False, obj=name)
