"""Each format, read back by a library other than the one that wrote it where there is one."""

import json
import resource
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdflib
from scipy.io import mmread
from shapely.geometry import box, mapping, shape

import hfkg
from hfkg.exports.files import replacing, write_table
from tests.store.kills import run_forked
from tests.watersheds import loaded

TEXTS = [
    "=1+1",
    "{=SUM(1)}",
    "+x",
    "@x",
    "https://example.org/",
    "<r><t>x</t></r>",
    "007",
    'é, "q"',
]
SQUARES = {"Upper": box(10, 51, 11, 52), "Lower": box(10, 50, 11, 51)}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Two rivers with a square of land each, which has its river's id."""
    folder = tmp_path_factory.mktemp("squares")
    features = [
        {"type": "Feature", "properties": {"land": name}, "geometry": mapping(square)}
        for name, square in SQUARES.items()
    ]
    polygons = folder / "land.geojson"
    polygons.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    model = loaded(
        folder,
        land="land,river,state\nUpper,Upper,AA\nLower,Lower,AA\n",
        sources="river,land,operand,sector,applied,export_coefficient,unit\n"
        "Upper,Upper,nitrogen,farms,1000,0.1,kg\nLower,Lower,nitrogen,farms,500,0.1,kg\n",
    )
    model.load(polygons)
    model.estimate()
    return model


def test_text_is_never_a_formula_or_a_link_in_a_workbook(tmp_path):
    write_table(pd.DataFrame({"name": TEXTS}), tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in cells] == [(t, "s", None) for t in TEXTS]


def test_a_workbook_keeps_numbers_flags_and_blanks(tmp_path):
    table = pd.DataFrame({"x": [0.1, np.nan, np.inf], "used": [True, False, True]})
    write_table(table, tmp_path / "a.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)
    assert rows == [("x", "used"), (0.1, True), (None, False), ("inf", True)]


@pytest.mark.parametrize("column", [np.zeros(1_048_576), ["x" * 32_768]], ids=["rows", "text"])
def test_what_a_sheet_would_cut_off_is_refused(tmp_path, column):
    with pytest.raises(hfkg.UsageError, match="CSV or Parquet"):
        write_table(pd.DataFrame({"x": column}), tmp_path / "a.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_text_is_never_a_formula_in_csv(tmp_path):
    write_table(pd.DataFrame({"name": ["=1+1", "-", "-2.5"], "x": -1.5}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "name,x\n'=1+1,-1.5\n-,-1.5\n-2.5,-1.5\n"


@pytest.mark.parametrize("what", ["flows", "measurements", "stocks"])
def test_parquet_keeps_a_table_exactly(model, tmp_path, what):
    model.write(what, tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), model.export(what))


def test_geojson_has_each_row_on_its_polygon(model, tmp_path):
    model.write("land", tmp_path / "a.geojson")
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    found = {feature["properties"]["land_segment"]: feature for feature in features}
    for name, delivered in {"Upper": 72, "Lower": 40}.items():
        assert shape(found[name]["geometry"]).equals(SQUARES[name])
        assert found[name]["properties"]["edge_of_tide"] == pytest.approx(delivered)


def test_a_region_is_the_union_of_its_land(model, tmp_path):
    model.write("regions", tmp_path / "a.gpkg")
    regions = gpd.read_file(tmp_path / "a.gpkg")
    assert regions.crs.to_epsg() == 4326
    assert set(regions["type"]) == {"state", "watershed"}
    assert all(region.equals(box(10, 50, 11, 52)) for region in regions.geometry)


def test_an_outlet_does_not_get_the_polygon_of_land_with_its_id(model, tmp_path):
    with pytest.warns(UserWarning, match="3 of 5 rows have no geometry"):
        model.write("stocks", tmp_path / "a.gpkg")
    drawn = gpd.read_file(tmp_path / "a.gpkg").dropna(subset="geometry")
    assert dict(zip(drawn["buffer"], drawn.value, strict=True)) == pytest.approx(
        {"Upper": 900, "Lower": 450}
    )


def test_a_geopackage_has_a_layer_for_each_kind_of_shape(demo_original, tmp_path):
    model = hfkg.Model(demo_original)
    with pytest.warns(UserWarning, match="no geometry"):  # The estuary has none.
        model.write("stocks", tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as file:
        kinds = dict(
            file.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
        )
        rows = sum(file.execute(f"SELECT COUNT(*) FROM {name}").fetchone()[0] for name in kinds)
    assert kinds.keys() == {"stocks", "stocks_points"}
    assert kinds["stocks"].endswith("POLYGON")
    assert rows == len(model.export("stocks"))
    model.write("rivers", tmp_path / "a.geojson")
    rivers = gpd.read_file(tmp_path / "a.geojson")
    assert rivers.load.tolist() == pytest.approx(model.export("rivers").load.tolist(), rel=1e-12)
    assert "LineString" in set(rivers.geom_type)


def test_matrix_market_is_labelled_and_gives_the_stocks(model, tmp_path):
    model.write("incidence", tmp_path / "m.mtx")
    net, plus, minus = (mmread(tmp_path / f"m{x}.mtx").toarray() for x in ("", "-plus", "-minus"))
    rows, columns = (pd.read_csv(tmp_path / f"m-{axis}.csv") for axis in ("rows", "columns"))
    assert (net == plus - minus).all()
    assert rows.row.tolist() == [1, 2, 3, 4, 5]
    flows = model.export("flows").set_index("capability").value[columns.capability]
    stocks = dict(zip(rows.iri.str.removeprefix("urn:hfkg:id:"), net @ flows, strict=True))
    assert stocks == pytest.approx(
        {"estuary/estuary": 112, "land/Lower": 450, "land/Upper": 900}
        | {"outlet/Lower": 28, "outlet/Upper": 10}
    )


def test_the_adjacency_matrix_follows_from_the_incidence_matrices(model, tmp_path):
    model.write("incidence", tmp_path / "m.mtx")
    model.write("adjacency", tmp_path / "a.mtx")
    plus, minus, adjacency = (mmread(tmp_path / f"{x}.mtx") for x in ("m-plus", "m-minus", "a"))
    assert (adjacency.toarray() == (plus.T @ minus).toarray()).all()
    assert (tmp_path / "a-columns.csv").read_text() == (tmp_path / "m-columns.csv").read_text()


def test_every_rdf_format_holds_the_same_triples(model, tmp_path):
    counts = set()
    for ending in ("nt", "ttl", "rdf"):
        model.write("graph", tmp_path / f"a.{ending}")
        counts.add(len(rdflib.Graph().parse(tmp_path / f"a.{ending}")))
    assert counts == {len(model.graph())}


@pytest.mark.parametrize(
    ("what", "name", "fault", "message"),
    [
        ("rivers", "a.docx", hfkg.UsageError, "must end in"),
        ("rivers", "a.mtx", hfkg.UsageError, "for a matrix"),
        ("flows", "a.gpkg", hfkg.UsageError, "Only land, rivers"),
        ("rivers", "a.gpkg", hfkg.InputError, "no geometry"),
        ("rivers", "no/folder/a.xlsx", hfkg.HfkgError, "cannot be written"),
    ],
)
def test_what_cannot_be_written_is_refused(model, tmp_path, what, name, fault, message):
    with pytest.raises(fault, match=message):
        model.write(what, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_keeps_the_older_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(hfkg.HfkgError, match="disk is full"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError("The disk is full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("ending", [".geojson", ".gpkg", ".xlsx", ".parquet", ".csv"])
def test_a_disk_that_fills_at_the_last_bytes_loses_no_older_file(model, tmp_path, ending):
    model.write("land", path := tmp_path / f"land{ending}")
    whole = path.read_bytes()

    def write_again():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 20,) * 2)
        with pytest.raises(hfkg.HfkgError, match="cannot be written"):
            model.write("land", path)

    run_forked(write_again)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [whole]


@pytest.mark.parametrize("triple", [':a :p "\\u0001" .', ":a <urn:example:1> 1 ."])
def test_what_rdf_xml_cannot_hold_is_refused(tmp_path, triple):
    with pytest.raises(hfkg.InputError, match="RDF/XML cannot hold"):
        loaded(tmp_path, odd_ttl=triple).write("graph", tmp_path / "graph.rdf")
