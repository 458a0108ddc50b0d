"""Small watersheds whose answers are worked out by hand.

Upper (100 +- 20 kg) passes 0.9 on to Lower (50 +- 10 kg), which passes 0.8 on to the sea.
"""

from math import hypot, sqrt

import numpy as np
import pytest
from pytest import approx

import hfkg
from tests.watersheds import SOURCES, STATIONS, loaded, river_loads, write

MOUTH = STATIONS + "Mouth,Lower,nitrogen,130,kg,5\n"
# The variance of 0.72 x + 0.8 y.
PRIOR_VARIANCE = 14.4**2 + 8**2


def test_loads_and_deviations_follow_the_deliveries(tmp_path):
    model = loaded(tmp_path)
    model.estimate()
    assert river_loads(model) == approx({"Upper": 90, "Lower": 112})
    assert river_loads(model, "stddev") == approx({"Upper": 18, "Lower": sqrt(PRIOR_VARIANCE)})
    stocks = model.export("stocks").set_index("buffer").value.to_dict()
    assert stocks == approx({"Upper": 10, "Lower": 28, "estuary": 112})
    land = model.export("land").set_index("sector")
    assert land.edge_of_tide.to_dict() == approx({"agriculture": 72, "developed": 40})


def test_a_station_pulls_the_estimate_by_the_ratio_of_variances(tmp_path):
    model = loaded(tmp_path, stations=MOUTH)
    run = model.estimate()
    gain = PRIOR_VARIANCE / (PRIOR_VARIANCE + 25)
    assert river_loads(model)["Lower"] == approx(112 + gain * 18)
    assert river_loads(model, "stddev")["Lower"] == approx(sqrt(gain * 25))
    assert run.summary["objective"] == approx({"nitrogen": 18**2 / (PRIOR_VARIANCE + 25)})
    assert run.summary["chi_squared"]["nitrogen"]["degrees_of_freedom"] == 1
    station = model.export("measurements").set_index("geography").loc["Mouth"]
    assert station.normalized_residual == approx(18 / sqrt(PRIOR_VARIANCE + 25))
    assert station.source == "stations.csv, row 2"


def test_a_withheld_station_is_predicted_and_moves_nothing(tmp_path):
    model = loaded(tmp_path, stations=MOUTH)
    model.estimate(without="station")
    station = model.export("measurements").set_index("geography").loc["Mouth"]
    assert not station.used
    assert (station.estimated, station.held_out) == approx((112, 112))
    assert station.held_out_stddev == approx(sqrt(PRIOR_VARIANCE + 25))


def test_each_fold_predicts_a_station_from_the_other(tmp_path):
    model = loaded(tmp_path, stations=MOUTH + "Head,Upper,nitrogen,99,kg,6\n")
    model.estimate(folds=2)
    held_out = model.export("measurements").set_index("geography").held_out
    assert held_out["Mouth"] == approx(0.8 * (90 + 9 * 324 / 360 + 50))
    assert held_out["Head"] == approx(90 + 18 * 18 * 14.4 / (PRIOR_VARIANCE + 25))


def test_a_capability_and_a_measurement_in_turtle_alone_move_the_estimate(tmp_path):
    model = loaded(tmp_path, stations=MOUTH)
    plant = """
        :plant a hfgt:TransformationResource .
        :discharge a hfgt:TransformationProcess ; hfgt:output operand:nitrogen .
        :effluent a hfgt:Capability ; hfgt:resource :plant ; hfgt:process :discharge ;
            hfgt:destination outlet:Upper .
        :permitReport a est:Measurement ; est:sums :effluent ; est:value 10 ; est:stddev 5 .
    """
    model.load(write(tmp_path, plant_ttl=plant))
    model.estimate()
    variance, surprise = PRIOR_VARIANCE + 3.6**2, 130 - (112 + 7.2)
    assert river_loads(model)["Lower"] == approx(119.2 + surprise * variance / (variance + 25))
    effluent = model.export("flows").set_index("capability").value["effluent"]
    assert effluent == approx(10 + surprise * 25 * 0.72 / (variance + 25))


def test_a_withdrawal_in_turtle_leaves_less_for_the_river(tmp_path):
    intake = """
        :works a hfgt:TransformationResource .
        :withdraw a hfgt:TransformationProcess ; hfgt:input operand:nitrogen .
        :intake a hfgt:Capability ; hfgt:resource :works ; hfgt:process :withdraw ;
            hfgt:origin outlet:Upper .
        :meter a est:Measurement ; est:sums :intake ; est:value 30 ; est:stddev 0 .
    """
    model = loaded(tmp_path, intake_ttl=intake)
    model.estimate()
    assert river_loads(model) == approx({"Upper": 63, "Lower": 0.8 * 113})
    assert model.export("land").edge_of_tide.sum() == approx(0.8 * 113)


def test_a_diversion_splits_the_load_between_two_outlets(tmp_path):
    rivers = "river,downstream,delivery,fraction\nUpper,Lower,0.9,0.75\nUpper,Canal,0.9,0.25\n"
    model = loaded(tmp_path, rivers=rivers + "Lower,,0.8,\nCanal,,0.5,\n")
    run = model.estimate()
    assert river_loads(model) == approx({"Upper": 90, "Lower": 0.8 * 117.5, "Canal": 11.25})
    assert river_loads(model, "stddev")["Upper"] == approx(18)
    assert run.summary["to_estuary"][0]["load"] == approx(94 + 11.25)


def test_each_operand_has_its_own_delivery_and_unit(tmp_path):
    rivers = (
        "river,downstream,operand,delivery\nUpper,Lower,,0.9\nUpper,Lower,salt,1\nLower,,,0.8\n"
    )
    model = loaded(tmp_path, rivers=rivers, sources=SOURCES + "Upper,Salt,roads,3,tonnes,1\n")
    model.estimate()
    lower = model.export("rivers").query("river_segment == 'Lower'").set_index("operand")
    assert lower.load.to_dict() == approx({"nitrogen": 112, "salt": 2.4})
    assert lower.unit.to_dict() == {"nitrogen": "kg", "salt": "t"}


def test_mixed_units_are_converted_to_that_of_the_sources(tmp_path):
    pounds = f"Mouth,Lower,nitrogen,{130 / 0.45359237},lb/yr,{5 / 0.45359237}\n"
    model = loaded(tmp_path, stations=STATIONS + pounds)
    run = model.estimate()
    assert river_loads(model)["Lower"] == approx(112 + 18 * PRIOR_VARIANCE / (PRIOR_VARIANCE + 25))
    assert any("Results are in kg" in note for note in run.summary["notes"])


def test_a_deviation_of_zero_is_exact_and_a_missing_one_is_the_default(tmp_path):
    exact = loaded(tmp_path / "zero", stations=MOUTH.replace(",5\n", ",0\n"))
    exact.estimate()
    assert river_loads(exact)["Lower"] == approx(130, rel=1e-10)
    default = loaded(tmp_path / "blank", stations=MOUTH.replace(",5\n", ",\n"))
    default.estimate()
    assert river_loads(default)["Lower"] == approx(
        112 + 18 * PRIOR_VARIANCE / (PRIOR_VARIANCE + 169)
    )


def test_exact_values_that_contradict_each_other_are_named_and_no_run_is_stored(tmp_path):
    both = STATIONS + "A,Upper,nitrogen,90,kg,0\nB,Upper,nitrogen,95,kg,0\n"
    model = loaded(tmp_path, stations=both)
    with pytest.raises(hfkg.EstimateError, match=r"stations.csv, row [23]"):
        model.estimate()
    assert model.runs() == []


def test_an_application_runs_off_by_its_export_coefficient(tmp_path):
    sources = "river,operand,sector,applied,export_coefficient,unit,stddev\n"
    model = loaded(tmp_path, sources=sources + "Upper,N,Agriculture,1000,0.1,kg,100\n")
    model.estimate()
    land = model.export("land").iloc[0]
    assert (land.applied, land.edge_of_stream, land.edge_of_tide) == approx((1000, 100, 72))
    assert river_loads(model, "stddev")["Lower"] == approx(7.2)


def test_a_regional_total_is_spread_by_acres(tmp_path):
    land = "land,river,county,acres\nA,Upper,West,300\nB,Lower,West,100\n"
    totals = "region,stage,operand,sector,load,unit\nWest,eos,nitrogen,forest,40,kg\n"
    model = loaded(tmp_path, land=land, totals=totals)
    model.estimate()
    forest = model.export("land").query("sector == 'forest'").set_index("land_segment")
    assert forest.edge_of_stream.to_dict() == approx({"A": 30, "B": 10})
    assert set(forest.county) == {"West"}
    assert set(model.export("flows").query("sector == 'forest'").basis) == {"prior"}


@pytest.mark.parametrize(
    "setting",
    [
        {"settings": {"kinds": {"station": {"stddev": 10}}}},
        {"settings": {"kinds": {"station": {"relative": 10 / 130}}}},
        {"settings": {"measurements": {"station/Mouth/nitrogen": {"weight": 0.25}}}},
        {"turtle": ":wider a est:Setting ; est:appliesTo ws:StationLoad ; est:stddev 10 ."},
        {"toml": '[measurements."station/Mouth/nitrogen"]\nstddev = 10\n'},
    ],
)
def test_a_setting_changes_the_deviation(tmp_path, setting):
    model = loaded(tmp_path, stations=MOUTH)
    if "turtle" in setting:
        model.load(write(tmp_path, setting_ttl=setting["turtle"]))
    (tmp_path / "settings.toml").write_text(setting.get("toml", ""))
    model.estimate(settings=setting.get("settings", tmp_path / "settings.toml"))
    assert river_loads(model)["Lower"] == approx(112 + 18 * PRIOR_VARIANCE / (PRIOR_VARIANCE + 100))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kinds": {"station": {"stddev": -1}}}, "stddev is -1"),
        ({"kinds": {"station": {"weight": 0}}}, "above zero"),
        ({"kinds": {"stations": {"stddev": 1}}}, "name stations"),
        ({"kinds": {"station": {"sigma": 1}}}, "may set only"),
        ({"station": {"stddev": 1}}, r"not \[kinds"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, settings, words):
    with pytest.raises(hfkg.InputError, match=words):
        loaded(tmp_path).estimate(settings=settings)


def test_an_underdetermined_problem_names_its_free_flows(tmp_path):
    model = loaded(tmp_path, stations=MOUTH)
    run = model.estimate(without="source")
    flows = model.export("flows").set_index("capability")
    assert flows.basis["Lower/discharge/nitrogen"] == "data"
    assert flows.stddev["Lower/discharge/nitrogen"] == approx(5)
    assert (flows.basis == "free").sum() == np.isinf(flows.stddev).sum() == 3
    assert "Upper/release/agriculture/nitrogen" in run.summary["warnings"][0]


def test_a_total_counts_the_covariances(tmp_path):
    model = loaded(tmp_path, stations=MOUTH)
    model.estimate()
    # The station makes the two sources' errors opposed, so their sum is surer than they are apart.
    shared = 20**2 * 0.72 + 10**2 * 0.8
    total = model.total(["Upper", "Lower"], stage="eos").iloc[0]
    assert total.stddev == approx(sqrt(500 - shared**2 / (PRIOR_VARIANCE + 25)))
    assert total.stddev < hypot(*model.export("flows").query("sector != ''").stddev)
    with pytest.raises(hfkg.InputError, match="Uper"):
        model.total("Uper")


def test_gauges_are_ranked_by_the_variance_that_they_remove(tmp_path):
    model = loaded(tmp_path)
    model.estimate()
    ranked = model.gauges().set_index("river_segment").stddev_with_gauge
    assert list(ranked.index) == ["Lower", "Upper"]
    assert ranked["Lower"] ** 2 == approx(1 / (1 / PRIOR_VARIANCE + 1 / 11.2**2))
    assert ranked["Upper"] ** 2 == approx(PRIOR_VARIANCE - (18 * 14.4) ** 2 / (18**2 + 9**2))


def test_the_robust_loss_resists_an_outlier_and_drops_nothing(tmp_path):
    gauges = "".join(f"G{n},Lower,nitrogen,{v},kg,5\n" for n, v in enumerate([110, 112, 114, 1120]))
    model = loaded(tmp_path, stations=STATIONS + gauges)
    model.estimate()
    assert river_loads(model)["Lower"] > 300
    run = model.estimate(robust=True)
    assert river_loads(model)["Lower"] == approx(112, abs=4)
    assert run.summary["suspects"][0]["source"] == "stations.csv, row 5"
    assert model.export("measurements").used.all()
