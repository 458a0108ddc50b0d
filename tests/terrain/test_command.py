import geopandas
import pytest
import typer
from typer.testing import CliRunner

from hfkg.cli.outlets import outlets
from hfkg.errors import InputError, UsageError
from tests.gis.files import write
from tests.terrain.valleys import EAST_BRANCH, FORK, FORK_LINKS, TRUNK, WEST


def run(*arguments):
    app = typer.Typer()
    app.command()(outlets)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def basin(tmp_path):
    path = tmp_path / "basin.gpkg"
    write(path, FORK.values(), layer="areas", name=list(FORK), downstream=["east", "trunk", ""])
    write(path, FORK.values(), layer="lakes", name=list("abc"))
    return write(path, [WEST, EAST_BRANCH, TRUNK], layer="streams")


def test_the_command_writes_both_layers_and_reports(basin, tmp_path):
    output = tmp_path / "network.gpkg"
    output.write_text("an older result")
    options = ["--layer", "areas", "--id", "NAME", "--streams", basin, "--store", tmp_path / "no"]
    result = run(basin, *options, "-o", output)
    assert "3 river segments, 1 draining to the sea" in result.stdout
    assert "west -> east (column); streams: trunk" in result.stdout
    assert result.stderr == ""
    for layer, kind in (("outlets", "Point"), ("links", "LineString")):
        table = geopandas.read_file(output, layer=layer)
        assert dict(zip(table.river, table.downstream, strict=True)) == FORK_LINKS | {
            "west": "east"
        }
        assert set(table.geom_type.dropna()) == {kind}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["basin.gpkg", "network.gpkg"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ("", InputError, "several layers of polygons: areas, lakes"),
        ("--layer ponds", InputError, "no layer ponds. Its layers are: areas, lakes, streams"),
        ("--layer streams", InputError, "holds no polygons"),
        ("--layer lakes", InputError, "Name one with --id. Its columns are: name"),
        ("--layer lakes --id code", InputError, "has no column code"),
        ("--layer lakes --id name", InputError, "Nothing tells which way the water flows"),
        ("--layer lakes --id name --dem no.tif", InputError, "no.tif does not exist"),
        ("--dem a.tif --accumulation b.tif", UsageError, "not both"),
        ("--streams-layer streams", UsageError, "needs --streams"),
        ("-o basin.gpkg", UsageError, "is one of the inputs"),
        ("-o network.shp", UsageError, "must end in .gpkg"),
        ("-o nowhere/network.gpkg", UsageError, "nowhere does not exist"),
    ],
)
def test_a_wrong_call_says_what_to_do(basin, monkeypatch, options, error, message):
    monkeypatch.chdir(basin.parent)
    with pytest.raises(error, match=message):
        run(basin, "-o", "network.gpkg", *options.split())
    assert [path.name for path in basin.parent.iterdir()] == ["basin.gpkg"]
