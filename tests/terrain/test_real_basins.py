"""Against what NHDPlus and TauDEM publish. `pytest -s` prints the figures of docs/figures.md."""

import geopandas
import pytest
import shapely
from pyproj import Geod

from hfkg.terrain import derive_network
from tests.terrain.valleys import links


def mouth_miss(network, river, point):
    outlet = network.outlets[network.rivers.index(river)]
    return Geod(ellps="WGS84").inv(outlet.x, outlet.y, point.x, point.y)[2]


def score(name, network, truth, mouth):
    (last,) = [river for river, target in truth.items() if not target]
    right = sum(truth[river] == target for river, target in links(network).items())
    miss = mouth_miss(network, last, mouth)
    print(f"\n{name}: {right} of {len(truth)} links, basin outlet {miss:.0f} m off")
    assert [river for river, target in links(network).items() if not target] == [last]
    return right / len(truth), miss


@pytest.mark.parametrize("evidence", ["grid and streams", "streams", "grid"])
def test_walker_against_nhdplus(data, tmp_path, evidence):
    folder = data / "terrain" / "walker"
    lines = geopandas.read_file(folder / "walker.gpkg", layer="NHDFlowline_Network").to_crs(4326)
    lines.geometry.force_2d().to_file(tmp_path / "bare.gpkg")
    network = derive_network(
        folder / "walker.gpkg",
        layer="CatchmentSP",
        id_field="FEATUREID",
        accumulation=folder / "walker_fac.tif" if "grid" in evidence else None,
        streams=tmp_path / "bare.gpkg" if "streams" in evidence else None,
    )
    names = dict(zip(lines.Hydroseq, lines.COMID.astype(str), strict=True))
    truth = {names[line.Hydroseq]: names.get(line.DnHydroseq, "") for line in lines.itertuples()}
    end = shapely.get_coordinates(lines.geometry[lines.COMID == 5329303])[-1]
    share, miss = score(f"Walker, {evidence}", network, truth, shapely.Point(end))
    assert share >= 0.9
    assert miss < 100


@pytest.mark.parametrize(
    ("option", "name"),
    [("dem", "enogeo.tif"), ("accumulation", "enogeoad8.tif"), ("streams", "enogeonet.shp")],
)
def test_eno_against_taudem(data, option, name):
    folder = data / "terrain" / "eno"
    network = derive_network(folder / "enogeow.tif", **{option: folder / name})
    reaches = geopandas.read_file(folder / "enogeonet.shp")
    truth = {str(r.WSNO): str(r.DSLINKNO) if r.DSLINKNO >= 0 else "" for r in reaches.itertuples()}
    mouth = geopandas.read_file(folder / "Outletsmoved.shp").geometry[0]
    share, miss = score(f"Eno, {option}", network, truth, mouth)
    assert share >= 0.9
    assert miss < 100


def test_the_chesapeake_from_its_polygons_alone(data):
    network = derive_network(data / "chesapeake" / "land-river-segments.geojson")
    assert len(network.rivers) == 979
    assert network.downstreams.count("") == 443
    assert shapely.is_valid(network.outlets).all() and shapely.is_valid(network.links).all()
    # The Susquehanna, the Potomac and the James meet the tide near these towns.
    heads_of_tide = {
        "SL9_2720_0001": shapely.Point(-76.12, 39.61),  # Port Deposit
        "PM7_4820_0001": shapely.Point(-77.12, 38.93),  # Chain Bridge, Washington
        "JL7_7070_0001": shapely.Point(-77.43, 37.53),  # Richmond
    }
    for river, town in heads_of_tide.items():
        assert mouth_miss(network, river, town) < 10_000
