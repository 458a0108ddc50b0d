"""Someone else's ontology, data and shapes, beside hfkg's."""

import shutil
import socket

import pytest
from pytest import approx

import hfkg
from tests.needs import need
from tests.pages import ROOT, quoted, run_page, tables
from tests.planning.valley import TABLES, column, link
from tests.watersheds import write

PERMIT = ROOT / "examples" / "permit"
THEIRS = [PERMIT / name for name in ("ontology.ttl", "records.ttl", "shapes.ttl")]
REGULATOR = "@prefix reg: <https://regulator.example/terms#> .\n"


@pytest.fixture
def listener():
    """A loopback address of this test's own, which nothing may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/"
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_cap_becomes_a_bound_and_sales_a_measurement(hfkg_cli):
    outcomes = run_page(hfkg_cli, "linking.md", EXAMPLE=quoted(PERMIT))
    (table,) = tables(outcomes, "compare")
    applied = (100_000 / 20_000**2 + 120_000 / 10_000**2) / (1 / 20_000**2 + 1 / 10_000**2)
    assert column(table, "sector", "first") == approx({"agriculture": 14_400, "wastewater": 8_100})
    assert column(table, "sector", "second") == approx(
        {"agriculture": applied * 0.2 * 0.8 * 0.9, "wastewater": 6_000 * 0.9}
    )
    model = hfkg.Model("hfkg-store")
    model.remove(["bridged.nt", *(path.name for path in THEIRS)])
    assert [run.stale for run in model.runs()] == [False, True]


def test_loaded_shapes_stop_a_load_until_they_are_removed(valley, tmp_path):
    valley.load(THEIRS)
    assert valley.validate() == []
    wrong = write(
        tmp_path, wrong_ttl=REGULATOR + ":s a reg:SalesReturn ; reg:nitrogenPercent 400 ."
    )
    with pytest.raises(hfkg.InputError, match=r"urn:example:s.*nitrogenPercent.*maxInclusive 100"):
        valley.load(wrong)
    valley.remove("shapes.ttl")
    valley.load(wrong)
    with pytest.raises(hfkg.InputError, match="maxInclusive 100"):
        valley.load(PERMIT / "shapes.ttl")


@pytest.mark.parametrize("engine", ["shacl", "pyshacl"])
def test_validate_runs_loaded_shapes_with_lists_paths_and_queries(valley, tmp_path, engine):
    shapes = """
    :Gauged a sh:NodeShape ; sh:targetNode river:Main ;
      sh:property [ sh:path [ sh:inversePath :watches ] ; sh:minCount 1 ; sh:nodeKind sh:BlankNode ;
                    sh:message "Nobody watches it." ] ,
                  [ sh:path dcterms:identifier ; sh:in ( "Main" "Side" ) ] ;
      sh:sparql [ sh:message "It is not from a survey." ; sh:select
        '''PREFIX service: <urn:example:>
           SELECT $this { FILTER NOT EXISTS { $this service:fromSurvey true } }''' ] ."""
    data = "[] :watches river:Main . river:Main :fromSurvey true ."
    valley.load(write(tmp_path, shapes_ttl=shapes, data_ttl=data))
    assert valley.validate(engine=engine) == []
    valley.remove("data.ttl")
    sentences = " ".join(finding.sentence for finding in valley.validate(engine=engine))
    assert "Nobody watches it." in sentences
    assert "It is not from a survey." in sentences


def test_loaded_shapes_check_linked_tables(valley, tmp_path):
    shapes = """[] a sh:NodeShape ; sh:targetClass econ:Observation ;
        sh:property [ sh:path econ:year ; sh:minCount 1 ; sh:message "Date it." ] ."""
    valley.load(write(tmp_path, dated_ttl=shapes))
    with pytest.raises(hfkg.InputError, match="Date it"):
        link(valley, tmp_path, farms="fips,hens\n01001,1\n")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT $this { SERVICE <URL> { $this ?p ?o } }",
        "SELECT $this {$this ?p ?o.sErViCe#\\n<URL>{}}",
        "SELECT $this { \\\\u0053ERVICE <URL> { $this ?p ?o } }",
        "SELECT $this FROM <URL> { $this ?p ?o }",
    ],
)
def test_a_shape_that_would_fetch_is_refused(valley, tmp_path, listener, query):
    select = query.replace("URL", listener)
    shapes = f':S a sh:NodeShape ; sh:targetNode river:Main ; sh:sparql [ sh:select "{select}" ] .'
    paths = write(tmp_path, shapes_ttl=shapes)
    with pytest.raises(hfkg.InputError, match="A shape's query"):
        valley.load(paths)
    with pytest.raises(hfkg.InputError, match="A shape's query"):
        valley.validate(shapes=paths, engine="pyshacl")


def test_imports_scripts_and_rules_are_left_alone(valley, tmp_path, listener):
    shapes = f"""<urn:example:shapes> a owl:Ontology ; owl:imports <{listener}> .
    :S a sh:NodeShape ; sh:targetNode river:Main ;
      sh:js [ sh:jsFunctionName "f" ; sh:jsLibrary [ sh:jsLibraryURL "{listener}"^^xsd:anyURI ] ] ;
      sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :made ; sh:object 1 ] ;
      sh:property [ sh:path :made ; sh:maxCount 0 ] ."""
    report = valley.load(write(tmp_path, shapes_ttl=shapes))
    assert "Imports are not fetched" in report.files[0].notes[0]
    for engine in ("shacl", "pyshacl"):
        (finding,) = valley.validate(engine=engine)
        assert not finding.severe
        assert "sh:js, " in finding.sentence
        assert "sh:rule, which was not run" in finding.sentence


def test_the_reasoner_accepts_linked_tables_and_uses_their_axioms(valley, tmp_path, listener):
    need(shutil.which("java"), "Java")
    imports = f"<urn:example:o> a owl:Ontology ; owl:imports <{listener}> ."
    valley.load([*THEIRS, *write(tmp_path, imports_ttl=imports)])
    link(valley, tmp_path, **TABLES, ids="fips,wikidata\n01001,Q42\n")
    assert valley.validate(reason=True) == []
    both = ":p a reg:Permit ; reg:nitrogenCapKg 1 ; reg:tonnesSold 2 ."
    valley.load(write(tmp_path, both_ttl=REGULATOR + both))
    (finding,) = valley.validate(reason=True)
    assert "contradicts" in finding.sentence
