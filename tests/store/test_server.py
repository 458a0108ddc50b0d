"""A store on a server survives failures, and keeps to its own graphs."""

import time

import pytest

from hfkg.errors import StoreError
from hfkg.store import open_store
from hfkg.store.server import ServerStore, lease, view
from hfkg.store.server import store as server_store
from hfkg.store.server.connection import Connection
from hfkg.store.server.virtuoso import connect
from tests.store import servers
from tests.store.graphs import commit, contents, graph, select, triples, values
from tests.store.kills import run_forked

VALUES = "SELECT ?o { ?s <urn:test:p> ?o }"


def endpoint_of(store):
    return connect(Connection(str(store)))


def test_a_commit_is_invisible_until_it_is_whole(open_server, monkeypatch):
    store, reader = open_server(), open_server()
    commit(store, graph("a", network=triples("old")))
    old, new = {"a": triples("old")}, {"a": triples("new"), "b": triples("more")}
    seen = []
    send = store._connection.send

    def send_twice_and_look(request):
        reply = send(request)
        if not request.data.startswith(b"query=") and b"&query=" not in request.data:
            # As if the answer had been lost, and the request repeated.
            reply = send(request)
            seen.append(contents(reader))
        return reply

    monkeypatch.setattr(store._connection, "send", send_twice_and_look)
    commit(store, *(graph(name, network=ntriples) for name, ntriples in new.items()))
    assert seen == [old] * seen.count(old) + [new] * seen.count(new)
    assert seen.count(old) > 10
    assert sorted(select(reader, VALUES)) == [["more"], ["new"]]


def test_the_lock_of_a_killed_writer_lapses(open_server, monkeypatch):
    def hold_the_lock():
        with open_server().writing():
            time.sleep(60)

    run_forked(hold_the_lock, kill_after=0.5)
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1.5)
    commit(open_server(), graph("a", network=triples("a")))
    assert list(contents(open_server())) == ["a"]


@pytest.mark.parametrize("rival_commits", [True, False])
def test_a_writer_that_lost_its_lock_changes_nothing(open_server, rival_commits):
    store = open_server()
    with store.writing() as stalled:
        ((claim, _),) = store._catalogue.facts("claim")
        store._catalogue.forget(claim, "claim")
        if rival_commits:
            commit(open_server(), graph("rival", network=triples("rival")))
            store._catalogue.record(claim, "claim", "0")
        with pytest.raises(StoreError, match="lost its lock"):
            stalled.commit([graph("late", network=triples("late"))])
    assert list(contents(store)) == ["rival"] * rival_commits


def test_clean_up_deletes_only_what_the_store_no_longer_needs(open_server, monkeypatch):
    store = open_server()
    endpoint = endpoint_of(store)
    endpoint.put("urn:test:a", triples("theirs"))
    commit(store, graph("a", network=triples("old")), graph("b", network=triples("kept")))
    assert sorted(select(store, VALUES)) == [["kept"], ["old"]]
    before = store._catalogue.entries()
    monkeypatch.setattr(server_store, "GRACE_SECONDS", -10)
    commit(store, remove=["a"])
    # The part "kept", its copy, and the new manifest.
    assert len(store._catalogue.entries()) == 3
    assert sum(endpoint.count(entry.iri) > 0 for entry in before) == 2
    assert select(store, VALUES) == [["kept"]]
    assert endpoint.rows(VALUES, "urn:test:a") == [("theirs",)]


def test_a_view_outlives_the_clean_up_of_its_merged_graph(open_server, monkeypatch):
    monkeypatch.setattr(view, "MERGES_KEPT", 1)
    store = open_server()
    commit(store, graph("a", network=triples("a")), graph("b", network=triples("b")))
    with store.reading() as snapshot:
        first, second = (snapshot.view([stored]) for stored in snapshot.graphs)
        assert [values(first), values(second), values(first)] == [["a"], ["b"], ["a"]]
    assert sum(entry.key.startswith("merge") for entry in store._catalogue.entries()) == 1


def test_a_graph_that_someone_changed_is_named_and_a_new_commit_mends_it(open_server):
    store = open_server()
    loads = graph("loads.csv", network=triples("a"))
    commit(store, loads)
    for key, entry in store._catalogue.whole().items():
        if key.startswith("part"):
            endpoint_of(store).drop(entry.iri)
    with pytest.raises(StoreError, match=r"network part of loads\.csv is missing or damaged"):
        select(store, VALUES)
    commit(store, loads)
    assert select(store, VALUES) == [["a"]]


def test_without_credentials_virtuoso_can_be_read_but_not_written(virtuoso, monkeypatch):
    commit(ServerStore(virtuoso, "urn:hfkg:store:public:"), graph("a", network=triples("a")))
    monkeypatch.setenv("HFKG_STORE_PASSWORD", "a-made-up-secret")
    with pytest.raises(StoreError, match="Check HFKG_STORE_USER") as refusal:
        commit(ServerStore(virtuoso, "urn:hfkg:store:public:"))
    assert "secret" not in str(refusal.value)
    monkeypatch.delenv("HFKG_STORE_USER")
    store = ServerStore(virtuoso, "urn:hfkg:store:public:")
    assert select(store, VALUES) == [["a"]]
    with pytest.raises(StoreError, match="set HFKG_STORE_USER"):
        commit(store)


def test_a_query_that_the_server_stops_is_an_error(tmp_path):
    with servers.oxigraph(tmp_path, "--timeout-s", "1") as url:
        store = open_store(url)
        commit(store, graph("a", network=triples(*range(300))))
        patterns = " ".join(f"?s <urn:test:p> ?{name} ." for name in "abcd")
        rare = 'FILTER(CONCAT(?a, ?b, ?c, ?d) = CONCAT(?d, "11", ?a))'
        with pytest.raises(StoreError, match=r"cut off|cancel"):
            select(store, f"SELECT ?a {{ {patterns} {rare} }}")
