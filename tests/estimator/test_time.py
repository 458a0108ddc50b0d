from math import sqrt

import pytest
from pytest import approx

import hfkg
from tests.watersheds import loaded

YEARS = (
    "river,operand,sector,load,unit,stddev,year\n"
    "Upper,nitrogen,agriculture,100,kg,20,2019\n"
    "Lower,nitrogen,developed,50,kg,10,2019\n"
    "Upper,nitrogen,agriculture,200,kg,20,2021\n"
)


def test_the_fullest_scenario_is_chosen_and_named(tmp_path):
    run = loaded(tmp_path, sources=YEARS).estimate()
    assert run.scenarios == ("2019",)
    assert "Chose the scenario 2019" in run.summary["notes"][0]


def test_stocks_carry_forward_and_a_missing_figure_has_a_wider_stand_in(tmp_path):
    model = loaded(tmp_path, sources=YEARS)
    run = model.estimate(scenarios=["2021", "2019"])
    assert run.scenarios == ("2019", "2021")
    assert model.export("stocks").query("buffer == 'estuary'").value.tolist() == approx([112, 296])
    borrowed = model.export("measurements").query("stand_in_from == '2019'").iloc[0]
    assert (borrowed.scenario, borrowed.sector) == ("2021", "developed")
    assert borrowed.stddev == approx(sqrt(10**2 + 2 * 5**2))
    assert any("In 2021, 1 source figures of 2019 stand in" in n for n in run.summary["notes"])


@pytest.mark.parametrize("figure", ["est:value 330", "est:value 165 ; est:averaged true"])
def test_a_measurement_spans_steps(tmp_path, figure):
    both_years = f"""
        :survey a est:Measurement ; est:kind ws:EdgeOfStream ; est:about river:Upper ;
            hfgt:operand operand:nitrogen ; est:scenario scenario:2019 , scenario:2021 ;
            est:stddev 0 ; {figure} .
    """
    model = loaded(tmp_path, sources=YEARS, survey_ttl=both_years)
    model.estimate(scenarios=["2019", "2021"])
    assert model.export("flows").query("sector == 'agriculture'").value.tolist() == approx(
        [115, 215]
    )
    assert any("lacks some" in note for note in model.estimate(scenarios="2019").summary["notes"])


def test_an_unknown_scenario_lists_the_known_ones(tmp_path):
    with pytest.raises(hfkg.UsageError, match="'2019', '2021'"):
        loaded(tmp_path, sources=YEARS).estimate(scenarios="2020")
