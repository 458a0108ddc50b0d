"""The three examples, through the command line and against answers found another way."""

import json

import numpy as np
import pytest
from pytest import approx

import hfkg
from tests.general.nets import EXAMPLES, Answer


def example(name):
    return (EXAMPLES / f"{name}.ttl").read_text(encoding="utf-8")


def series(table, **keys):
    for column, value in keys.items():
        table = table[table[column] == value]
    return table.value.tolist()


def test_the_lake_approaches_the_differential_equation_s_solution():
    errors = []
    for steps in (10, 40, 160):
        horizon = f"est:stepCount {steps} ; est:stepLength {10 / steps}"
        turtle = example("lake").replace("est:stepCount 20 ; est:stepLength 0.5", horizon)
        answer = Answer(turtle, base="urn:example:lake:", uncertainty=False)
        volume = 1000 + 100 * np.linspace(0, 10, steps + 1)[1:]
        assert answer["volume"] == approx(volume)
        errors.append(
            np.abs(answer["concentration"] / (0.01 + 0.04 * (1000 / volume) ** 3) - 1).max()
        )
    # Euler's method is of the first order.
    assert np.divide(errors[:-1], errors[1:]) == approx([4, 4], rel=0.1)
    assert errors[-1] < 0.005


def test_the_lake_runs_by_plain_estimate(hfkg_cli):
    assert hfkg_cli("load", EXAMPLES / "lake.ttl").err == ""
    printed = hfkg_cli("estimate").out
    assert "method general, 20 steps of 0.5" in printed
    assert "converged" in printed
    assert "estuary" not in printed
    flows, stocks = hfkg_cli("export", "flows").table(), hfkg_cli("export", "stocks").table()
    assert flows.scenario.unique().tolist() == list(range(1, 21))
    assert flows.stddev[flows.capability == "load-in"].tolist() == approx([0.15] * 20)
    assert series(stocks, buffer="lake", operand="water")[-1] == approx(2000)
    assert sum(series(stocks, operand="nitrogen", scenario=20)) == approx(50 + 30)
    assert len(hfkg_cli("export", "measurements").table()) == 40
    quality = hfkg_cli("export", "quantities").table()
    # The first implicit step: c = (50 + 1.5) / (1050 + 100).
    assert series(quality, quantity="concentration")[0] == approx(51.5 / 1150)
    assert quality.stddev.between(1e-5, 1e-3).all()
    assert hfkg_cli("validate").code == 0
    assert "has no rivers" in hfkg_cli("total").err


def test_the_production_line_works_in_two_batches(hfkg_cli):
    hfkg_cli("load", EXAMPLES / "production-line.ttl")
    summary = json.loads(hfkg_cli("estimate", "--method", "min-cost", "--json").out)
    # Baking 8 x 3, painting 8 x 1, and four tiles wait two hours for the oven.
    assert summary["general"]["cost"] == approx(24 + 8 + 0.8)
    flows, others = hfkg_cli("export", "flows").table(), hfkg_cli("export", "quantities").table()
    assert series(flows, capability="baking") == approx([4, 0, 4, 0, 0, 0, 0], abs=1e-9)
    assert series(flows, capability="painting") == approx([0, 0, 4, 0, 4, 0, 0], abs=1e-9)
    assert series(flows, capability="shipping") == approx([0, 0, 0, 4, 0, 4, 0], abs=1e-9)
    assert series(others, quantity="baking", aspect="transit") == approx(
        [4, 4, 4, 4, 0, 0, 0], abs=1e-9
    )
    assert series(others, quantity="delivered") == approx([0, 0, 0, 0, 4, 4, 8], abs=1e-9)
    assert hfkg_cli("export", "measurements").table().empty


def test_without_its_operand_net_the_line_ships_raw_tiles():
    turtle = example("production-line").partition("# The tiles' operand net")[0]
    assert sum(Answer(turtle, base="urn:example:line:")["baking"]) == approx(0)


def test_a_shift_that_is_too_short_writes_no_run(hfkg_cli, tmp_path):
    short = tmp_path / "short.ttl"
    short.write_text(example("production-line").replace("stepCount 7", "stepCount 6"))
    hfkg_cli("load", short)
    outcome = hfkg_cli("estimate")
    assert outcome.code == 1
    assert "infeasible" in outcome.err
    assert "the upper bound of the stock in transit of baking" in outcome.err
    assert hfkg.Model(tmp_path / "hfkg-store").runs() == []


@pytest.mark.parametrize("method", ["sector", "min-cost"])
def test_the_cap_moves_fertiliser_upstream(tmp_path, method):
    """A tonne up earns 450 for 0.08 t in the bay, and one down 580 for 0.16 t: up comes first."""
    model = hfkg.Model(tmp_path / "store")
    model.load(EXAMPLES / "supply-chain.ttl")
    summary = model.estimate(method=method).summary
    flows = model.export("flows")
    assert series(flows, capability="upper-growing") == approx([100] * 3)
    assert series(flows, capability="lower-growing") == approx([50] * 3)
    # Storing for the dear third year costs 30 or 60 a tonne, and saves 100.
    assert series(flows, capability="making") == approx([200, 200, 50])
    assert summary["general"]["cost"] == approx(-3 * 74_000 + 50 * (30 + 60 + 100))
    assert summary["general"]["binding"] == ["cap"]
    assert [line["load"] for line in summary["to_estuary"]] == approx([16] * 3)


def test_without_the_cap_both_farms_grow_all_they_can(tmp_path):
    loose = tmp_path / "loose.ttl"
    loose.write_text(example("supply-chain").replace("est:atMost 16", "est:atMost 99"))
    model = hfkg.Model(tmp_path / "store")
    model.load(loose)
    assert [line["load"] for line in model.estimate().summary["to_estuary"]] == approx([24] * 3)
