"""Made-up watersheds, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hfkg
from hfkg.demo import write_demo
from tests.estimator.random_watersheds import draw, tables
from tests.watersheds import loaded

Z90 = 1.645


def rivers_of(model, basins):
    names = [f"{i}-{j}" for i, basin in enumerate(basins) for j in range(len(basin.truth))]
    return model.export("rivers").set_index("river_segment").loc[names]


def test_loads_and_deviations_match_a_dense_inverse(tmp_path):
    basins = [draw(seed) for seed in range(5)]
    model = loaded(tmp_path, **tables(basins))
    model.estimate()
    found = rivers_of(model, basins)
    loads, stddev = np.concatenate([basin.dense() for basin in basins], axis=1)
    np.testing.assert_allclose(found.load, loads, rtol=1e-9)
    np.testing.assert_allclose(found.stddev, stddev, rtol=1e-7)


def test_90_percent_intervals_cover_the_truth_of_200_basins(tmp_path):
    basins = [draw(seed) for seed in range(200)]
    model = loaded(tmp_path, **tables(basins))
    run = model.estimate()
    found = rivers_of(model, basins)
    truth = np.concatenate([basin.routing @ basin.truth for basin in basins])
    coverage = (abs(found.load - truth) <= Z90 * found.stddev).mean()
    print(f"coverage of river loads: {coverage:.3f}")
    assert 0.87 <= coverage <= 0.93
    assert 0.001 < run.summary["chi_squared"]["nitrogen"]["p_value"] < 0.999
    exact = np.concatenate([basin.dense()[1] for basin in basins])
    assert np.median(abs(found.stddev / exact - 1)) < 0.05


def test_a_station_ten_times_too_large_ranks_first_in_200_basins(tmp_path):
    basins = [draw(seed) for seed in range(200)]
    for basin in basins:
        basin.readings[len(basin.truth)] *= 10
    model = loaded(tmp_path, **tables(basins))
    model.estimate()
    rows = model.export("measurements")
    basin = rows.geography.str.extract(r"(\d+)-")[0]
    worst = rows.geography[rows.normalized_residual.abs().fillna(0).groupby(basin).idxmax()]
    first = worst.str.fullmatch(r"gauge \d+-0").mean()
    print(f"ranked first: {first:.3f}")
    assert first >= 0.95


@settings(max_examples=3, deadline=None, derandomize=True, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6), shuffle=st.randoms(use_true_random=False))
def test_the_estimate_is_the_same_in_pounds_and_in_any_row_order(tmp_path_factory, seed, shuffle):
    basins, found = [draw(seed, count=8, gauges=3)], []
    for unit, factor, order in (("kg", 1.0, None), ("lb", 1 / 0.45359237, shuffle)):
        model = loaded(tmp_path_factory.mktemp("units"), **tables(basins, unit, factor, order))
        model.estimate()
        found.append(model.export("flows")[["value", "stddev"]] / factor)
    pd.testing.assert_frame_equal(*found, rtol=1e-8)


@pytest.fixture(scope="module")
def made_up_cast(tmp_path_factory):
    """Estimates of five made-up CAST watersheds beside their truth."""
    pairs = []
    for seed in range(5):
        folder = tmp_path_factory.mktemp("cast")
        truth = write_demo(folder / "inputs", rivers=60, seed=seed).land
        truth["sector"] = truth.sector.str.lower()
        model = hfkg.Model(folder / "store")
        model.load(
            [path for path in (folder / "inputs").glob("made-up*") if "geojson" not in path.name]
        )
        model.estimate()
        flows = model.export("flows").rename(columns={"resource": "land"})
        pairs.append(flows[flows.capability.str.contains("runoff|release")].merge(truth))
    return pd.concat(pairs)


def test_intervals_on_cast_land_cover_the_truth(made_up_cast):
    covered = abs(made_up_cast.value - made_up_cast.edge_of_stream) <= Z90 * made_up_cast.stddev
    print(covered.groupby(made_up_cast.sector).mean())
    # The made-up wastewater scatters by 100%, half of what its prior allows for.
    assert 0.87 <= covered[made_up_cast.sector != "wastewater"].mean() <= 0.93


def test_a_county_load_ten_times_too_large_ranks_first(tmp_path, demo_files):
    loads = pd.read_excel(demo_files / "made-up-loads.xlsx", "Source - Agency", engine="calamine")
    model = hfkg.Model(tmp_path / "store")
    model.load([p for p in demo_files.glob("*.xlsx") if "loads" not in p.name])
    # Nothing contradicts a large natural load at the tide: it could be shoreline erosion.
    trials = [
        (row, "EOT" if row % 2 and loads.Sector[row] != "Natural" else "EOS") for row in range(1, 7)
    ]
    for row, stage in trials:
        wrong = loads.copy()
        wrong.loc[row, f"2030 Made-up_NLoad{stage}"] *= 10
        wrong.to_csv(tmp_path / "loads.csv", index=False)
        model.load(tmp_path / "loads.csv")
        worst = model.estimate(run="trial").summary["suspects"][0]
        assert worst["source"] == f"loads.csv, row {row + 2}"
        assert worst["measurement"].startswith(stage.lower())


def test_a_withheld_kind_shapes_nothing(tmp_path, demo_files):
    applied = demo_files / "made-up-nutrients-applied.xlsx"
    loads = pd.read_excel(demo_files / "made-up-loads.xlsx", "Source - Agency", engine="calamine")
    loads.loc[:, ~loads.columns.str.endswith("EOT")].to_csv(tmp_path / "loads.csv", index=False)
    rest = list(demo_files.glob("made-up-[sb][oa]*.xlsx"))
    whole, never_given = hfkg.Model(tmp_path / "whole"), hfkg.Model(tmp_path / "part")
    whole.load([*rest, applied, demo_files / "made-up-loads.xlsx"])
    never_given.load([*rest, tmp_path / "loads.csv"])
    whole.estimate(without=["eot", "applied"])
    never_given.estimate()
    known = [
        m.export("flows").query("basis != 'free'")[["capability", "value", "stddev"]]
        for m in (whole, never_given)
    ]
    assert len(known[0]) > 800
    pd.testing.assert_frame_equal(*known, rtol=1e-9)
