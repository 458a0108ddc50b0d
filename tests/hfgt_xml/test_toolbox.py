"""The toolbox's own cases, against the matrices that it made of them."""

import pandas as pd
import pytest

import hfkg

ENTRY = ["sign", "operand", "buffer", "resource", "process", "origin", "destination", "weight"]
CASES = [
    "example_network/Example_Network.xml",
    "example_network/Example_Network2.xml",
    "lake_land_2/Lake-Land_Simulation2.xml",
]


def read(path):
    return pd.read_csv(path, keep_default_na=False)


def toolbox_entries(folder):
    plus, minus = read(folder / "m_plus.csv"), read(folder / "m_minus.csv")
    both = pd.concat([plus.assign(sign="+"), minus.assign(sign="-")])
    return both.assign(process=both.process + both.ref, weight=both.value.astype(float))


def rows(table, columns=ENTRY):
    return sorted(map(tuple, table[columns].to_numpy().tolist()))


def loaded(path, store):
    model = hfkg.Model(store)
    model.load(path)
    return model


@pytest.mark.parametrize("case", CASES)
def test_the_incidence_matrices_are_the_toolbox_s(case, data, hfkg_cli):
    path = data / "hfgt-xml" / case
    assert hfkg_cli("load", path).code == 0
    found = hfkg_cli("export", "incidence").table().fillna("")
    assert rows(found) == rows(toolbox_entries(path.parent))


@pytest.mark.parametrize("name", ["Example_Network_DOFs_Idx.xml", "Example_Network_DOFs_Idx2.xml"])
def test_the_indexed_dialect_gives_them_by_number(name, data, tmp_path):
    folder = data / "hfgt-xml" / "example_network"
    found = loaded(folder / name, tmp_path / "store").export("incidence")
    resources = {str(i): n for i, n in enumerate(read(folder / "resources.csv").resource)}
    operands = {str(i): n for i, n in enumerate(read(folder / "operands.csv").operand)}
    # The refs are numbered as the named file's Abstractions list them.
    refs = ["charge EV", "park EV", "potable water", "electric power at 132kV", "disCharge EV"]
    names = dict.fromkeys(["buffer", "resource", "origin", "destination"], resources)
    names |= {"operand": operands, "process": {str(i): ref for i, ref in enumerate(refs)}}
    assert rows(found.replace(names)) == rows(toolbox_entries(folder))


def test_the_adjacency_matrix_is_the_toolbox_s(data, tmp_path):
    folder = data / "hfgt-xml" / "lake_land_2"
    found = loaded(folder, tmp_path / "store").export("adjacency")
    capabilities = read(folder / "capabilities.csv").rename(columns={"index": "capability"})
    capabilities["process"] += capabilities.ref
    expected = read(folder / "adjacency.csv")
    for side in ("from_", "to_"):
        expected = expected.merge(capabilities.add_prefix(side))
    columns = [side + name for side in ("from_", "to_") for name in ENTRY[3:7]] + ["value"]
    assert rows(found, columns) == rows(expected, columns)


def test_a_loaded_system_can_be_estimated_from_its_initial_stocks(data, tmp_path):
    model = hfkg.Model(tmp_path / "store")
    report = model.load(data / "hfgt-xml" / "lake_land_3")
    assert "elevation_1" in report.files[0].notes[-1]
    (tmp_path / "rain.ttl").write_text(
        """@prefix est: <urn:hfkg:estimation#> .
        <urn:x:rain> a est:Measurement ; est:value 500 ; est:stddev 1 ;
            est:sums <urn:hfkg:id:capability/Lake%201/accept%20water> ."""
    )
    model.load(tmp_path / "rain.ttl")
    model.estimate()
    stocks = model.export("stocks").set_index(["buffer", "operand"]).value
    assert stocks["Lake 1", "water"] == pytest.approx(15_000_500)
    assert stocks["Land 1", "nitrogen"] == pytest.approx(300_000)


def test_the_chesapeake_survives_the_round_trip(chesapeake_original, tmp_path):
    original = hfkg.Model(chesapeake_original)
    original.write("xml", tmp_path / "bay.xml")
    again = loaded(tmp_path / "bay.xml", tmp_path / "store")
    assert rows(again.export("incidence")) == rows(original.export("incidence"))
