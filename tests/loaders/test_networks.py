"""Made-up networks with the headers, outlet marks and file formats of published ones."""

import shutil

import geopandas
import pandas as pd
import pytest
from pyogrio import write_dataframe
from pytest import approx
from shapely import LineString, Point, box

from hfkg.errors import InputError
from hfkg.loaders.registry import read_files
from hfkg.loaders.surroundings import Surroundings
from tests.gis import files as gis
from tests.watersheds import at_sea, reported, river_loads, write

SOURCES = "river,operand,sector,load,unit,stddev\n11,N,farm,100,kg,20\n12,N,town,50,kg,10\n"
SQUARES = [box(0, 1000, 1000, 2000), box(0, 0, 1000, 1000)]
LINES = [LineString([(500, 1900), (500, 1000)]), LineString([(500, 1000), (500, 0)])]
NODES = "COMID,FromNode,ToNode,Divergence"
KM2 = 247.10538147


def read(*paths):
    """What the files state, and what was said of them."""
    facts = read_files(paths).facts
    around = Surroundings(lambda part, _: [own.parts[part].packed() for own in facts])
    return around, " ".join(text for own in facts for text in own.notes + own.warnings)


@pytest.mark.parametrize(
    "table",
    [
        "COMID,toCOMID\n11,12\n12,0\n",
        f"{NODES}\n11,1,2,0\n12,2,3,0\n",
        "huc12,comid,tohuc\n11,7,12\n12,8,OCEAN\n",
        "HYBAS_ID,NEXT_DOWN,ENDO\n11,12,0\n12,0,0\n",
        "HYRIV_ID,NEXT_DOWN\n11,12\n12,0\n",
        "ID,toID,river\n11,12,Avon\n12,,Avon\n",
        "LINKNO,DSLINKNO\n11,12\n12,-1\n",
        "river,next_down\n11,12\n12,-9999\n",
        "river,downstream\n11,12\n12,13\n",
    ],
)
def test_headers_and_outlet_marks(tmp_path, table):
    around, said = read(*write(tmp_path, net=table))
    assert (around.links, around.mouths) == ({"11": {"12"}}, {"12"})
    assert ("12 to 13 (row 3)" in said) == table.endswith("13\n")


def test_ids_that_r_wrote_with_an_exponent(tmp_path):
    around, _ = read(
        *write(tmp_path, net='"","river","downstream"\n"1",99999,1e+05\n"2",1e+05,NA\n')
    )
    assert around.links == {"99999": {"100000"}}


@pytest.mark.parametrize(
    "table",
    [
        "huc12,tohuc\n11,CLOSED BASIN\n12,OCEAN\n",
        "HYBAS_ID,NEXT_DOWN,ENDO\n11,12,2\n12,0,0\n",
        "HYRIV_ID,NEXT_DOWN,ENDORHEIC\n11,0,1\n12,0,0\n",
    ],
)
def test_a_closed_basin_keeps_its_load(tmp_path, table):
    model, _ = reported(tmp_path, net=table, sources=SOURCES)
    assert at_sea(model) == approx((50, 10))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("river,downstream\nUpper,Lowr\nLower,\n", "row 2: Upper flows to Lowr.*leave downstream"),
        ("ID,toID\n11,21\n12,0\n", "row 2: 11 flows to 21"),
        ("huc12,tohuc\n020401010101,0204010102\n020401010102,OCEAN\n", "row 2"),
        ("huc12,tohuc\n020401010101,OCAEN\n", "row 2"),
        ("COMID,FromNode,ToNode\n1,1,2\n2,2,3\n3,2,3\n", "row 2: .*divergence of 2"),
    ],
)
def test_a_slip_is_caught(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        read(*write(tmp_path, net=table))


def test_a_unit_in_the_middle_of_its_layer_cannot_lead_out(tmp_path):
    squares = [box(x, y, x + 99, y + 99) for x in (0, 99, 198) for y in (0, 99, 198)]
    ids = [f"02040101010{i}" for i in range(9)]
    below = ["020401010109" if i in (0, 4) else ids[0] for i in range(9)]
    with pytest.raises(InputError, match="row 5: 020401010104 flows to 020401010109"):
        read(gis.write(tmp_path / "wbd.gpkg", squares, huc12=ids, tohuc=below))


def test_tiles_join_in_one_call_and_a_later_one_is_refused(tmp_path):
    upper, lower = write(tmp_path, upper="COMID,toCOMID\n11,12\n", lower="COMID,toCOMID\n12,0\n")
    model, _ = reported(tmp_path, upper)
    with pytest.raises(InputError, match=r"11 was loaded as an outlet.*in one call"):
        model.load(lower)
    model.load([upper, lower, *write(tmp_path, sources=SOURCES)])
    model.estimate()
    assert river_loads(model) == approx({"11": 100, "12": 150})


def test_the_main_path_takes_all_unless_fractions_are_given(tmp_path):
    rows = ["11,1,2,0", "12,2,3,1", "13,2,3,2", "14,3,4,0"]
    assert read(*write(tmp_path, net="\n".join([NODES, *rows, ""])))[0].links["11"] == {"12"}
    shared = [f"{row},{share}" for row, share in zip(rows, (1, 0.7, 0.3, 1), strict=True)]
    model, _ = reported(tmp_path, net="\n".join([f"{NODES},DivFrac", *shared, ""]), sources=SOURCES)
    model.estimate()
    assert river_loads(model) == approx({"11": 100, "12": 120, "13": 30, "14": 150})


def test_a_coastline_carries_nothing_along(tmp_path):
    table = f"{NODES},FTYPE\n1,1,2,0,StreamRiver\n2,2,3,0,Coastline\n3,3,2,0,Coastline\n"
    around, _ = read(*write(tmp_path, net=table))
    assert (around.links, around.mouths) == ({}, {"1", "2", "3"})


@pytest.mark.parametrize(
    "name", ["n.geojson", "n.shp", "n.dbf", "n.gpkg", "n.gdb", "n.parquet", "n.zip"]
)
def test_a_layer_has_the_columns_of_a_table(tmp_path, name):
    columns = {"COMID": [11, 12], "toCOMID": [12, 0], "delivery": [0.9, 0.8], "colour": ["a", "b"]}
    path = tmp_path / name
    layer = geopandas.read_file(gis.write(tmp_path / "made.shp", LINES, **columns))
    layer = layer.astype({"COMID": "int32", "toCOMID": "int32"})
    if name == "n.parquet":
        layer.drop(columns="COMID").set_index(pd.RangeIndex(11, 13, name="COMID")).to_parquet(path)
    elif name == "n.dbf":
        shutil.copy(tmp_path / "made.dbf", path)
    elif name == "n.zip":
        layer.to_file(tmp_path / "n.gdb", driver="OpenFileGDB")
        shutil.make_archive(tmp_path / "n", "zip", tmp_path, "n.gdb")
    else:
        layer.to_file(path, driver="OpenFileGDB" if name == "n.gdb" else None)
    model, said = reported(tmp_path, path, sources=SOURCES)
    assert at_sea(model) == approx((112, 271.36**0.5))
    assert "Did not use the columns colour" in said


def test_the_layers_of_nhdplus_hr_are_joined_and_its_wbd_is_left_out(tmp_path):
    path, ids = tmp_path / "hr.gpkg", [55000900012345.0, 55000900012346.0]
    links = pd.DataFrame({"NHDPlusID": ids, "FromNode": [1, 2], "ToNode": [2, 3]})
    write_dataframe(links, path, layer="NHDPlusFlowlineVAA")
    write_dataframe(pd.DataFrame({"FromNHDPID": ids, "ToNHDPID": ids}), path, layer="NHDPlusFlow")
    gis.write(path, LINES, layer="NHDFlowline", NHDPlusID=ids, FType=[460, 460])
    gis.write(path, SQUARES, layer="NHDPlusCatchment", NHDPlusID=ids, AreaSqKm=[1.0, 2.0])
    gis.write(path, SQUARES[:1], layer="NHDWaterbody", NHDPlusID=[7.0], AreaSqKm=[1.0])
    gis.write(path, SQUARES[:1], layer="WBDHU12", HUC12=["020401010101"], ToHUC=["OCEAN"])
    around, said = read(path)
    upper, lower = "55000900012345", "55000900012346"
    assert around.links == {upper: {lower}} and around.acres == approx({upper: KM2, lower: 2 * KM2})
    assert set(around.drawn("land")) == set(around.drawn("network-river")) == around.rivers
    assert "--layer WBDHU12" in said


def test_huc_codes_give_nested_regions_and_get_their_zero_back(tmp_path):
    net = "huc12,tohuc,areasqkm\n20401010101,20401020101,2\n20401020101,OCEAN,3\n"
    loads = "huc12,tn_kg_km2\n020401010101,10\n020401020101,1\n"
    model, _ = reported(tmp_path, net=net, loads=loads)
    model.estimate()
    regions = model.export("regions").query("sector == 'all' or sector == '' or sector.isna()")
    loads = dict(zip(regions.region, regions.edge_of_stream, strict=True))
    assert [loads[unit] for unit in ("0204010101", "02040102", "020401", "02")] == approx(
        [20, 3, 23, 23]
    )


def degrees(*points):
    moved = geopandas.GeoSeries(
        [Point(gis.EAST + x, gis.NORTH + y) for x, y in points], crs=gis.UTM
    )
    return [f"{point.y},{point.x}" for point in moved.to_crs("EPSG:4326")]


def test_plants_are_placed_in_their_catchment_and_the_doubtful_are_listed(tmp_path):
    net = gis.write(tmp_path / "net.gpkg", SQUARES, river=["11", "12"], downstream=["12", ""])
    places = zip("ABCD", degrees((10, 1010), (990, 990), (1200, 500), (9000, 0)), strict=True)
    plants = "plant,lat,lon,tn_kg\n" + "".join(f"{name},{at},1\n" for name, at in places)
    model, said = reported(tmp_path, net, plants=plants)
    sites = model.query("sites")[["site", "river_segment", "metres"]].to_numpy().tolist()
    assert sites == [["A", "11", 0], ["B", "12", 0], ["C", "12", 200]]
    assert "C (row 4) lies 200 m from 12" in said and "no coordinates: D (row 5)" in said
    with pytest.raises(InputError, match="lack their minus sign"):
        model.load(write(tmp_path, plants=plants.replace(",-", ",")))


def test_a_gauge_goes_to_the_nearest_reach_unless_its_drainage_area_says_otherwise(tmp_path):
    lines = [*LINES, LineString([(900, 1000), (500, 1000)])]
    columns = {"river": ["11", "12", "13"], "downstream": ["12", "", "12"], "km2": [50, 9, 1]}
    net = gis.write(tmp_path / "net.gpkg", lines, **columns)
    near, far = degrees((600, 980), (1300, 500))
    sites = "site_no,dec_lat_va,dec_long_va,drain_area_va\n"
    sites += f"A,{near},\nB,{near},23\nC,{near},200\nD,{far},\n"
    loads = "site_no,operand,load,unit\nB,N,150,kg\n"
    model, said = reported(tmp_path, net, sites=sites, loads=loads, sources=SOURCES)
    found = model.query("sites")[["river_segment", "metres"]].to_numpy().tolist()
    assert found == [["13", 20], ["12", 100], ["13", 20], ["13", 640]]
    assert (
        "was moved to 12" in said and "C (row 4) drains" in said and "D (row 5) lies 640 m" in said
    )
    assert at_sea(model)[1] < 500**0.5, "the gauge narrows the estimate"
    with pytest.raises(InputError, match="Station A has coordinates on one river"):
        model.load(write(tmp_path, more="station,river,operand,load,unit\nA,11,N,1,kg\n"))
