"""A made-up CAST watershed small enough to work by hand.

Two land segments drain to AA0_0010_0020, which flows to AA0_0020_0000 on the shore.
"""

import pandas as pd
import pytest
from pytest import approx

import hfkg
from tests.watersheds import river_loads, store_bytes

WEST, EAST, SHORE = "N24001AA0_0010_0020", "N11001AA0_0010_0020", "N24001AA0_0020_0000"
OUTSIDE = "N24001ZZ0_0030_0000"
SOURCES = {"Legume Hay": "Agriculture", "Pasture": "Agriculture", "True Forest": "Natural"}


def source_data():
    factors = [
        [land, source, *[water] * 2, *[stream] * 2, *[bay] * 2]
        for land, water, stream, bay in ((WEST, 2, 0.5, 0.8), (EAST, 1, 0.5, 0.8), (SHORE, 1, 1, 1))
        for source in SOURCES
    ]
    stages = ("LandToWater", "StreamToRiver", "RiverToBay")
    names = [f"{stage}_{code}_Factor" for stage in stages for code in ("TN", "TP")]
    places = [
        [WEST, "St. Mary's", "MD", "N", "CB1TF", "Big Basin"],
        [EAST, "District of Columbia", "DC", "N", "CB1TF", "Big Basin"],
        [SHORE, "St. Mary's", "MD", "N", "CB1TF", "Big Basin"],
        [OUTSIDE, "St. Mary's", "MD", "Y", "", "Ocean"],
    ]
    columns = (
        "LandRiverSegment CountyName StateAbbreviation OutOfCBWS ChesapeakeBaySegment MajorBasin"
    )
    return {
        "Delivery Factors": pd.DataFrame(
            factors, columns=["LandRiverSegment", "LoadSource", *names]
        ),
        "Geographic References": pd.DataFrame(places, columns=columns.split()),
        "Load Source Definitions": pd.DataFrame(
            {"Sector": SOURCES.values(), "LoadSource": list(SOURCES), "LoadSourceDescription": "-"}
        ),
    }


def acres(prefix="", form="{}"):
    rows = [(WEST, "Legume Hay", 100), (EAST, "Legume Hay", 100), (SHORE, "Legume Hay", 100)]
    rows += [(WEST, "True Forest", 50)]
    rows = [(form.format(land), source, amount) for land, source, amount in rows]
    return pd.DataFrame(rows, columns=["LandRiverSegment", "LoadSource", f"{prefix}PostBMPAcres"])


def loads(figures, scenario="2024 Progress", **columns):
    """Agricultural edge-of-stream nitrogen, by geography."""
    table = pd.DataFrame({"Geography": list(figures), "Sector": "Agriculture"} | columns)
    return table.assign(**{f"{scenario}_NLoadEOS": list(figures.values())})


APPLIED = pd.DataFrame(
    {
        "Fips": [24001, 11001],
        "Sector": "Agriculture",
        "LoadSourceName": ["Leguminous Hay", "Legume Hay "],
        "Acres": [800, 100],
        "2024 Progress_TotalNApplication": [8000, 1000],
        "2024 Progress_TotalPApplication": [80, 10],
    }
)
BY_COUNTY = {"Saint Marys, MD (CBWS Portion Only)": 300, "Washington, DC (CBWS Portion Only)": 100}


def save(path, content):
    if isinstance(content, dict):
        with pd.ExcelWriter(path, engine="xlsxwriter") as book:
            for name, table in content.items():
                table.to_excel(book, sheet_name=name, index=False)
    else:
        content.to_csv(path, index=False)
    return path


@pytest.fixture
def files(tmp_path):
    return [
        save(tmp_path / "source.xlsx", source_data()),
        save(tmp_path / "base.xlsx", {"Land Use Acres": acres("2024 Progress_", "MD-{}(CBWS)")}),
        save(tmp_path / "applied.csv", APPLIED),
    ]


@pytest.fixture
def model(tmp_path):
    return hfkg.Model(tmp_path / "store")


def farm_loads(model, column="edge_of_stream"):
    model.estimate()
    land = model.export("land").query("operand == 'nitrogen' and sector == 'agriculture'")
    return land.set_index("land_segment")[column].to_dict()


@pytest.mark.parametrize(
    "figures",
    [
        BY_COUNTY,
        {"CB1TF-NORTHERN BAY - MD": 400},
        {"Maryland (CBWS Portion Only)": 300, "DC(CBWSOnly)": 100},
        {"Big Basin (CBWS Portion Only)": 400},
        {f"MD-{WEST}(CBWS)": 200, EAST: 100, SHORE: 100},
        {"AA0_0010_0020": 300, "AA0_0020_0000": 100},
        {"24001(CBWSOnly)": 300, "11001(CBWSOnly)": 100},
    ],
    ids=["county", "bay segment", "state", "basin", "land segment", "river segment", "fips"],
)
def test_loads_by_any_geography_are_spread_by_acres_and_land_to_water(
    tmp_path, files, model, figures
):
    model.load([*files, save(tmp_path / "loads.csv", loads(figures))])
    assert farm_loads(model) == approx({WEST: 200, EAST: 100, SHORE: 100})


def test_only_the_watersheds_share_of_a_countys_applications_counts(tmp_path, files, model):
    model.load([*files, save(tmp_path / "loads.csv", loads(BY_COUNTY))])
    assert farm_loads(model, "applied") == approx({WEST: 1000, EAST: 1000, SHORE: 1000})


def test_edge_of_tide_takes_stream_to_river_and_river_to_bay(tmp_path, files, model):
    table = pd.concat([loads(BY_COUNTY), loads(dict.fromkeys(BY_COUNTY, 0), Sector="Natural")])
    table["2024 Progress_NLoadEOT"] = [200 * 0.4 + 100, 100 * 0.4, 70, 0]
    model.load([*files, save(tmp_path / "loads.csv", table)])
    assert farm_loads(model, "edge_of_tide") == approx({WEST: 80, EAST: 40, SHORE: 100})
    rivers = model.export("rivers").query("operand == 'nitrogen'")
    # The 70 lb that no stream carries can only be shoreline erosion.
    assert rivers.load.tolist() == approx([120, 290])


def test_files_may_come_one_at_a_time_in_any_order(tmp_path, files, model):
    for path in (save(tmp_path / "loads.csv", loads(BY_COUNTY)), *reversed(files)):
        model.load(path)
    assert farm_loads(model) == approx({WEST: 200, EAST: 100, SHORE: 100})


def test_the_older_spelling_in_csv_files_gives_the_same(tmp_path, model):
    paths = [save(tmp_path / f"{name}.csv", table) for name, table in source_data().items()]
    paths += [
        save(tmp_path / "acres-2016.csv", acres()),
        save(tmp_path / "loads.csv", loads(BY_COUNTY)),
    ]
    report = model.load(paths)
    assert "land use 2016; loads 2024 Progress" in report.notes[-1]
    assert farm_loads(model) == approx({WEST: 200, EAST: 100, SHORE: 100})


def test_the_same_loads_count_once_however_they_come(tmp_path, files, model):
    half = {name: value / 2 for name, value in BY_COUNTY.items()}
    detail = pd.concat([loads(half, Agency="Federal"), loads(half, Agency="Non-Federal")])
    sheets = {
        "All Sources": loads(BY_COUNTY).drop(columns="Sector"),
        "Source - Agency": pd.concat([detail, loads(BY_COUNTY, Agency="All Agencies")]),
        "Sector": loads(BY_COUNTY),
    }
    book, copy = (
        save(tmp_path / "loads.xlsx", sheets),
        save(tmp_path / "copy.csv", loads(BY_COUNTY)),
    )
    model.load([*files, book, copy])
    assert farm_loads(model) == approx({WEST: 200, EAST: 100, SHORE: 100})
    assert model.export("measurements").query("kind == 'eos'").observed.tolist() == [100, 300]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            loads({"Atlantis, MD (CBWS Portion Only)": 5}),
            r"atlantis, md \(see bad.xlsx, sheet A, row 2",
        ),
        (pd.concat([loads(BY_COUNTY)] * 2), "sheet A, row 4: repeats the loads of row 2"),
        (loads({WEST: "lots"}), "sheet A, row 2.*lots"),
        (loads({WEST: None}), "sheet A, row 2"),
        (acres("2024 Progress_").replace("True Forest", "Jungle"), "load source jungle"),
        (acres("2024 Progress_").replace(50, -50), "row 5.*cannot be negative"),
        (acres("2024 Progress_").replace(EAST, "N11001"), "row 3.*not the id of a land-river"),
        (
            source_data()["Geographic References"].replace(SHORE, "N24001AA0_0021_0000"),
            "row 2: river segment AA0_0010_0020 flows to number 0020",
        ),
    ],
)
def test_bad_input_is_named_and_changes_nothing(tmp_path, files, model, content, words):
    model.load(files)
    before = store_bytes(tmp_path / "store")
    with pytest.raises(hfkg.InputError, match=words):
        model.load(save(tmp_path / "bad.xlsx", {"A": content}))
    assert store_bytes(tmp_path / "store") == before


@pytest.mark.parametrize("respell", [str.upper, lambda text: text.lower().replace(" ", "_")])
def test_headers_that_lost_their_case_name_the_same_scenario(tmp_path, files, model, respell):
    model.load([*files, save(tmp_path / "loads.csv", loads(BY_COUNTY).rename(columns=respell))])
    run = model.estimate()
    assert run.scenarios == ("2024 Progress",)
    assert not [note for note in run.summary["notes"] if "stand in" in note]


BY_SECTOR = pd.concat([loads(BY_COUNTY), loads(dict.fromkeys(BY_COUNTY, 7), Sector="Natural")])


def names(model):
    return {graph["name"] for graph in model.info() if graph["role"] == "source"}


@pytest.mark.parametrize(
    ("whole", "part"),
    [
        (BY_SECTOR, BY_SECTOR[:2]),
        (acres("2024 Progress_"), acres("2024 Progress_")[:3]),
        (source_data()["Geographic References"], source_data()["Geographic References"][2:]),
    ],
    ids=["loads", "acres", "references"],
)
def test_a_part_of_a_report_does_not_replace_the_whole(tmp_path, model, whole, part):
    model.load([save(tmp_path / "all.csv", whole)])
    model.load(save(tmp_path / "part.csv", part))
    assert names(model) == {"all.csv", "part.csv"}


@pytest.mark.parametrize("calls", [[[0, 1]], [[0], [1]], [[1], [0]]])
def test_a_file_that_only_adds_up_another_is_not_kept(tmp_path, model, calls):
    summary = loads({name: load + 7 for name, load in BY_COUNTY.items()}).drop(columns="Sector")
    paths = [save(tmp_path / "summary.csv", summary), save(tmp_path / "detail.csv", BY_SECTOR)]
    for call in calls:
        model.load([paths[i] for i in call])
    assert names(model) == {"detail.csv"}


def test_loads_by_county_and_by_state_do_not_add_up(tmp_path, files, model):
    sheets = {"Counties": loads(BY_COUNTY), "States": loads({"Maryland": 300, "DC": 100})}
    model.load([*files, save(tmp_path / "loads.xlsx", sheets)])
    assert farm_loads(model) == approx({WEST: 200, EAST: 100, SHORE: 100})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            APPLIED.drop(columns="Fips").assign(Geography=list(BY_COUNTY)),
            "applications of 11001, 24001 both by its code and by its name",
        ),
        (source_data()["Delivery Factors"][:1], f"delivery factors of {WEST} twice"),
    ],
)
def test_the_same_facts_under_other_names_are_refused(tmp_path, files, model, content, words):
    with pytest.raises(hfkg.InputError, match=words):
        model.load([*files, save(tmp_path / "again.csv", content)])


def test_sheets_that_disagree_are_refused(tmp_path, files, model):
    sheets = {"One": loads({WEST: 5}), "Two": loads({WEST: 50})}
    with pytest.raises(hfkg.InputError, match=r"sheet Two: the EOS nitrogen .* 50.0 here and 5.0"):
        model.load([*files, save(tmp_path / "loads.xlsx", sheets)])


def test_the_papers_land_factor_is_the_product_of_the_two_means(tmp_path, files, model):
    model.load([*files, save(tmp_path / "loads.csv", loads({WEST: 2000}))])
    model.estimate(method="paper-printed", alpha=1e-20, beta=0, without="applied")
    flows = model.export("flows").query("resource == @WEST and operand == 'nitrogen'")
    assert flows.value[flows.origin == ""].sum() == approx(2000 / (2 * 0.5))
    assert set(river_loads(model)) == {"AA0_0010_0020", "AA0_0020_0000"}
