import numpy as np
import pytest
from shapely import LineString, affinity, box

from hfkg.errors import InputError
from hfkg.terrain import derive_network
from hfkg.terrain.links import choose_links
from tests.gis.files import metres, write
from tests.terrain.valleys import EAST_BRANCH, FORK, FORK_LINKS, SEA, TRUNK, WEST, links, miss

DRAWINGS = {
    "with the flow": [WEST, EAST_BRANCH, TRUNK],
    "against the flow": [WEST.reverse(), EAST_BRANCH.reverse(), TRUNK.reverse()],
    "not split": [LineString([*WEST.coords, *TRUNK.coords[1:]]), EAST_BRANCH],
    "with a gap": [WEST, LineString([(1800, 1800), (1004, 1004)]), TRUNK],
    "twice": [WEST, EAST_BRANCH, TRUNK, WEST],
    "out to sea": [WEST, EAST_BRANCH, LineString([*TRUNK.coords, (1400, -300)])],
}


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_streams_give_links_and_outlets_however_they_are_drawn(fork, tmp_path, drawing):
    network = derive_network(fork, streams=write(tmp_path / "s.shp", DRAWINGS[drawing]))
    assert links(network) == FORK_LINKS
    assert miss(network, "west", 1000, 1000) < 6
    assert miss(network, "trunk", 1400, 0) < 0.5
    assert set(network.located_by) == {"stream crossing"}
    assert network.warnings == []


def test_a_confluence_just_inside_a_neighbour_does_not_link_to_it(fork, tmp_path):
    lines = [affinity.translate(line, 40, 50) for line in (WEST, EAST_BRANCH, TRUNK)]
    assert links(derive_network(fork, streams=write(tmp_path / "s.gpkg", lines))) == FORK_LINKS


@pytest.mark.parametrize(
    "water", [SEA, affinity.translate(SEA, 0, -30), LineString([(-500, 0), (2500, 0)])]
)
def test_the_estuary_directs_lines_that_are_drawn_both_ways(fork, tmp_path, water):
    streams = write(tmp_path / "s.gpkg", [WEST.reverse(), EAST_BRANCH, TRUNK.reverse()])
    network = derive_network(fork, streams=streams, estuary=write(tmp_path / "e.gpkg", [water]))
    assert links(network) == FORK_LINKS
    assert miss(network, "trunk", 1400, 0) < 20


def test_lines_that_show_no_direction_get_a_warning(chain, tmp_path):
    streams = write(tmp_path / "s.gpkg", [LineString([(305, 2900), (305, 0)])])
    assert "do not show which way" in derive_network(chain, streams=streams).warnings[0]


def test_a_stream_that_ends_inland_does_not_reach_the_sea(fork, tmp_path):
    lines = [WEST, EAST_BRANCH, LineString([(1000, 1000), (1400, 500)])]
    network = derive_network(fork, streams=write(tmp_path / "s.gpkg", lines))
    assert links(network) == FORK_LINKS | {"trunk": None}
    assert "No link was found for trunk" in network.warnings[0]


def test_names_win_and_the_disagreement_is_reported(tmp_path):
    west, east, trunk = names = ["AA0_1000_2000", "AA0_2000_3000", "AA0_3000_0000"]
    polygons = write(tmp_path / "p.gpkg", FORK.values(), RiverSeg=names)
    streams = write(tmp_path / "s.gpkg", DRAWINGS["with the flow"])
    network = derive_network(polygons, streams=streams)
    assert links(network) == {west: east, east: trunk, trunk: ""}
    assert network.disagreements == {west: f"streams: {trunk}"}


def test_outlines_alone_put_outlets_at_the_confluence_and_on_the_shore(tmp_path):
    columns = {"river": list(FORK), "downstream": list(FORK_LINKS.values())}
    polygons = write(tmp_path / "p.gpkg", FORK.values(), **columns)
    network = derive_network(polygons, estuary=write(tmp_path / "e.gpkg", [SEA]))
    # Borders are surveyed at 36 points: every 111 m on a branch, and 167 m on the trunk.
    assert max(miss(network, branch, 1000, 1000) for branch in ("west", "east")) < 112
    assert miss(network, "trunk", 1000, 0) < 84
    assert network.located_by == ["shared boundary", "shared boundary", "shore"]


def test_a_segment_short_of_the_estuary_is_joined_to_the_nearest_shore(fork, tmp_path):
    streams = write(tmp_path / "s.gpkg", DRAWINGS["with the flow"])
    estuary = write(tmp_path / "e.gpkg", [box(0, -900, 2000, -400)])
    line = metres(derive_network(fork, streams=streams, estuary=estuary).links[2])
    assert np.array(line.coords) == pytest.approx(np.array([(1400, 0), (1400, -400)]), abs=0.5)


@pytest.mark.parametrize(("option", "message"), [("streams", "miss the"), ("estuary", "km from")])
def test_a_file_from_elsewhere_is_refused(fork, tmp_path, option, message):
    files = {"streams": write(tmp_path / "s.gpkg", [TRUNK])}
    files[option] = write(tmp_path / "far.gpkg", [affinity.translate(TRUNK, 90_000)])
    with pytest.raises(InputError, match=message):
        derive_network(fork, **files)


def test_two_sources_never_close_a_cycle():
    sources = {"streams": np.array([1, 2, -2]), "terrain": np.array([-1, -1, 0])}
    downstream, linked_by = choose_links(sources, 3)
    assert downstream.tolist() == [1, 2, -2]
    assert linked_by == ["streams", "streams", "unknown"]
