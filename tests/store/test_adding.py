"""Loading one more file checks what it touches, and leaves the store that one load would."""

import pytest

import hfkg
from hfkg.api import checking
from hfkg.ontology import ontology_ntriples
from hfkg.packed import Packed, frame
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.shapes.subbasins import validate_touched
from hfkg.store import open_store
from hfkg.store.touching import touched_by
from tests.store.test_subbasins import made_up_tables, stored
from tests.watersheds import loaded


def triples(store):
    with open_store(store).reading() as snapshot:
        return {graph.name: set(snapshot.read(graph).splitlines()) for graph in snapshot.graphs}


def add(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return hfkg.Model(folder / "store").load([folder / f"{name}.csv" for name in tables])


@pytest.mark.parametrize(
    ("later", "rebuilds"), [("sites loads", False), ("plants", True), ("totals", True)]
)
def test_a_later_load_gives_the_same_triples(tmp_path, monkeypatch, later, rebuilds):
    tables = made_up_tables(0)
    loaded(tmp_path / "once", **tables)
    rest = {name: tables.pop(name) for name in later.split()}
    loaded(tmp_path / "twice", **tables)
    monkeypatch.setattr(checking, "_validate", pytest.fail)
    if not rebuilds:
        monkeypatch.delattr(checking, "build_architecture")
    add(tmp_path / "twice", **rest)
    assert triples(tmp_path / "twice" / "store") == triples(tmp_path / "once" / "store")


def test_a_station_of_a_new_operand_is_not_taken_for_harmless(tmp_path):
    loaded(tmp_path, **made_up_tables(0))
    report = add(tmp_path, salt="station,operand,load,unit\nOne,salt,9,kg")
    assert any("Stations measure salt" in warning for warning in report.warnings)


def test_what_is_touched_has_every_fault_that_the_new_lines_bring(tmp_path):
    loaded(tmp_path, **made_up_tables(2))
    kept = stored(tmp_path / "store")[0]
    whole = b"".join(text.text() for text in kept)
    land, river, ws = "<urn:hfkg:id:land/L1>", "<urn:hfkg:id:river/R2>", "urn:hfkg:watershed#"
    counts = []
    for line in (
        f"{land} <{ws}drainsTo> {river}",
        f"{river} <{ws}flowsTo> {land}",
        f"{river} <{ws}flowsTo> <urn:hfkg:id:river/R0>",
        f"{land} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{ws}RiverSegment>",
        f"{river} <{ws}delivery> {land}",
    ):
        added = f"{line} .\n".encode()
        expected = run_shapes(ontology_ntriples() + whole + added, own_shapes())
        new = [Packed(frame(added))]
        assert validate_touched(new, touched_by(new, kept)) == expected
        counts.append(len(expected))
    assert [count > 0 for count in counts] == [True, True, False, True, True]


@pytest.mark.parametrize(("year", "is_stale"), [(2019, True), (2001, False)])
def test_new_gauges_make_only_the_runs_of_their_year_stale(tmp_path, year, is_stale):
    sources = "river,operand,sector,load,unit,year\nA,nitrogen,farms,9,kg,2019"
    model = loaded(tmp_path, rivers="river,downstream\nA,", sources=sources)
    model.estimate()
    add(tmp_path, gauges=f"station,river,operand,load,unit,year\nS,A,nitrogen,8,kg,{year}")
    assert [run.stale for run in model.runs()] == [is_stale]
