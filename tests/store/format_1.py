"""Three made-up stores that hold every kind of graph and part, and what they answer.

`python -m tests.store.format_1` wrote format-1.zip. After a release it is never made again.
"""

import json
import shutil
import tempfile
from pathlib import Path

from shapely import box

import hfkg
from hfkg.demo import write_demo
from hfkg.exports.tables import TABLES as EXPORTS
from hfkg.queries.catalogue import named_queries
from tests.gis.files import collection
from tests.planning.valley import FILES, TABLES, link
from tests.watersheds import STATIONS, loaded

ARCHIVE = Path(__file__).with_name("format-1.zip")
LAKE = Path(__file__).parents[2] / "examples" / "lake.ttl"
PARAMETERS = {"segment": "Main", "indicator": "hens"}
BEA = """GeoFIPS,GeoName,TableName,IndustryClassification,Description,Unit,2016
01001,"Hills, AA",CAGDP2,21,Mining,Thousands of dollars,3
"""
OWN = """[] :watches river:Mouth ; rdfs:label "Río"@es .
    [] a sh:NodeShape ; sh:targetNode river:Mouth ;
       sh:property [ sh:path [ sh:inversePath :watches ] ; sh:minCount 1 ] ."""


def outline(table):
    """Of each column, the sum of its numbers or else how many values it has."""
    numbers = table.select_dtypes("number")
    sums = numbers[abs(numbers) < float("inf")].abs().sum().to_dict()
    return {"rows": len(table)} | table.nunique().to_dict() | sums


def answer(folder, store, run, kind, name):
    model = hfkg.Model(folder / store)
    if kind == "export":
        return outline(model.export(name, run=run))
    wanted = [p.name for p in named_queries()[name].parameters if p.default is None]
    return outline(model.query(name, {key: PARAMETERS[key] for key in wanted}, run=run))


def _make_valley(scratch, store):
    # The station sees just what the sources send, so the figures by hand still hold.
    stations = STATIONS + "Gauge,Mouth,nitrogen,1179,kg,50\n"
    model = loaded(scratch, **FILES, stations=stations, own_ttl=OWN)
    lands = ("Hills", "Plain", "Port", "Karst")
    squares = [(box(i, 50, i + 1, 51), {"land": land}) for i, land in enumerate(lands)]
    (scratch / "land.geojson").write_text(collection(*squares))
    model.load(scratch / "land.geojson")
    link(model, scratch, **TABLES, farms="fips,year,hens\n01001,2017,7\n01001,2018,9\n", bea=BEA)
    model.estimate(run="base")
    model.whatif(0.5, sectors="agriculture", name="halved")
    shutil.copytree(scratch / "store", store)


def _make(scratch, folder):
    _make_valley(scratch, folder / "valley")
    write_demo(scratch / "cast", rivers=3)
    cast, lake = hfkg.Model(folder / "cast"), hfkg.Model(folder / "lake")
    cast.load(scratch / "cast")
    cast.estimate(run="paper", method="paper")
    cast.estimate(run="sector")
    lake.load(LAKE)
    lake.estimate(run="general")
    questions = [("valley", "base", "query", name) for name in named_queries()]
    questions += [("valley", "halved", "export", "rivers"), ("cast", "paper", "export", "flows")]
    questions += [("cast", "sector", "export", name) for name in EXPORTS]
    questions += [("lake", "general", "export", name) for name in ("flows", "stocks", "quantities")]
    answers = [[question, answer(folder, *question)] for question in questions]
    (folder / "answers.json").write_text(json.dumps(answers))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as stores:
        _make(Path(scratch), Path(stores))
        shutil.make_archive(str(ARCHIVE.with_suffix("")), "zip", stores)
