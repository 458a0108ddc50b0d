"""What a folder and both servers must do alike."""

import hashlib
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from hfkg.errors import InputError
from hfkg.store.base import NewGraph
from tests.store.graphs import XSD, commit, contents, graph, select, triples, values


def test_a_graph_reads_back_as_it_was_given(store):
    assert contents(store) == {}
    network = triples("Río 水") + f'<urn:test:s> <urn:test:n> "01.50"^^<{XSD}double> .\n'.encode()
    parts = {"network": network, "detail": triples("b").rstrip(), "stocks": b""}
    notes = {"years": [2019], "long": list(range(999))}
    commit(store, NewGraph("urn:test:a", "run", 'a "run"', parts, notes))
    commit(store)
    with store.reading() as snapshot:
        (stored,) = snapshot.graphs
        assert (stored.iri, stored.role, stored.name) == ("urn:test:a", "run", 'a "run"')
        assert (stored.triples, stored.meta) == (3, notes)
        assert stored.digests["network"] == hashlib.sha256(network).hexdigest()
        assert snapshot.read(stored) == network + triples("b")
        assert values(snapshot.view([stored])) == ["Río 水", "b"]


def test_a_replaced_graph_moves_to_the_end_and_a_removed_one_goes(store):
    commit(store, *(graph(name, network=triples(name)) for name in "abc"))
    with store.writing() as writer:
        writer.commit([graph("a", network=triples("new"))], ["urn:test:b"])
        assert values(writer.view(writer.graphs)) == ["c", "new"]
    assert list(contents(store).items()) == [("c", triples("c")), ("a", triples("new"))]


def test_a_view_has_the_chosen_parts_and_any(store):
    a = graph("a", network=triples("n"), detail=triples("d"), any=triples("own"))
    commit(store, a, graph("b", network=triples("other")))
    with store.reading() as snapshot:
        assert values(snapshot.view(snapshot.graphs[:1], ["network"])) == ["n", "own"]


def test_a_triple_in_two_graphs_counts_once(store):
    commit(store, graph("a", network=triples(1, 2)), graph("b", network=triples(2, 3)))
    assert select(store, "SELECT (COUNT(*) AS ?n) { ?s <urn:test:p> ?o }") == [["3"]]


def test_queries_see_the_ontology(store):
    commit(
        store,
        graph(
            "a",
            network=b"<urn:test:s> a <urn:hfkg:hfgt#IndependentBuffer> .\n".replace(
                b" a ", b" <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> "
            ),
        ),
    )
    query = """PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        SELECT ?s { ?s a ?class . ?class rdfs:subClassOf* <urn:hfkg:hfgt#Resource> }"""
    assert ["urn:test:s"] in select(store, query)


def test_every_form_of_query_is_answered(store):
    commit(store, graph("a", network=triples("x")))
    with store.reading() as snapshot:
        view = snapshot.view(snapshot.graphs)
        assert [row["o"].value for row in view.ask("SELECT * { ?s <urn:test:p> ?o }")] == ["x"]
        assert view.ask('ASK { ?s ?p "x" }')
        assert len(list(view.ask("CONSTRUCT WHERE { <urn:test:s> ?p ?o }"))) == 1
        with pytest.raises(InputError, match="function <urn:test:f> is not supported"):
            view.ask("SELECT (<urn:test:f>(1) AS ?x) {}")
        with pytest.raises(InputError, match="not valid SPARQL"):
            view.ask("SELECT ?s { ?s")


@pytest.mark.parametrize(
    ("literal", "expected"),
    [
        (f'"true"^^<{XSD}boolean>', "true"),
        (f'"2019-01-02T03:04:05Z"^^<{XSD}dateTime>', "2019-01-02T03:04:05Z"),
        (f'"12345678901"^^<{XSD}integer>', "12345678901"),
        (f'"2019"^^<{XSD}gYear>', "2019"),
        (f'"2.0"^^<{XSD}double>', "2"),
        (f'"-INF"^^<{XSD}double>', "-INF"),
        (f'"1234567.1"^^<{XSD}float>', "1234567.1"),
        (f'"123456.123456789"^^<{XSD}decimal>', "123456.123456789"),
        ('"007"', "007"),
        ('"a \\"b\\",\\n\\\\ 😀"@en', 'a "b",\n\\ 😀'),
        ('"POLYGON EMPTY"^^<http://www.opengis.net/ont/geosparql#wktLiteral>', "POLYGON EMPTY"),
    ],
)
def test_literals_keep_their_value(store, literal, expected):
    commit(store, graph("a", network=f"<urn:test:s> <urn:test:p> {literal} .\n".encode()))
    assert select(store, "SELECT ?o ?none { ?s <urn:test:p> ?o }") == [[expected, ""]]


def test_terms_keep_their_kind(store):
    terms = ['"a\\tb\\r\\n\\"c"@en', '""', '"1"', "<urn:test:水>", f'"0.1"^^<{XSD}double>']
    ntriples = "".join(f"<urn:test:s> <urn:test:p> {text} .\n" for text in terms).encode()
    commit(store, graph("a", network=ntriples))
    with store.reading() as snapshot:
        answer = snapshot.view(snapshot.graphs).ask("SELECT ?o ?none { ?s <urn:test:p> ?o }")
        assert {(str(row["o"]), row["none"]) for row in answer} == {(t, None) for t in terms}


def test_a_long_result_is_whole_and_has_every_digit(store):
    generator = random.Random(0)
    numbers = [generator.random() * 10 ** generator.randint(-12, 12) for _ in range(10_500)]
    lines = (
        f'<urn:test:{i}> <urn:test:p> "{x!r}"^^<{XSD}double> .\n' for i, x in enumerate(numbers)
    )
    commit(store, graph("a", network="".join(lines).encode()))
    found = select(store, "SELECT ?s ?x { ?s <urn:test:p> ?x } # LIMIT 1")
    assert len(found) == len(numbers)
    assert {s: float(x) for s, x in found} == {f"urn:test:{i}": x for i, x in enumerate(numbers)}
    found = select(store, "SELECT ?x { ?s <urn:test:p> ?x } ORDER BY DESC(?x) LIMIT 10200 OFFSET 7")
    assert [float(x) for (x,) in found] == sorted(numbers, reverse=True)[7:10_207]


def test_a_reader_keeps_its_state_through_later_commits(open_any):
    commit(open_any(), graph("a", network=triples("old")))
    with open_any().reading() as snapshot:
        commit(open_any(), graph("a", network=triples("new")))
        commit(open_any(), remove=["a"])
        assert snapshot.read(snapshot.graphs[0]) == triples("old")
        assert values(snapshot.view(snapshot.graphs)) == ["old"]


def test_writers_take_turns_and_lose_nothing(open_any):
    def count_up(_):
        with open_any().writing() as writer:
            number = len(writer.graphs)
            writer.commit([graph(str(number), network=triples(number))])

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(count_up, range(6)))
    assert list(contents(open_any())) == list("012345")
