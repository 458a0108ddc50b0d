"""A graph that does not fit in memory is queried from an index on disk, with the same answers."""

import shutil

import pandas as pd
import pytest

import hfkg
from hfkg.server.datasets import Datasets
from hfkg.server.refusal import RefusalError
from hfkg.server.worker import Job, Limits
from hfkg.store import index, open_store
from tests.store.test_subbasins import made_up_tables
from tests.watersheds import loaded

COUNT = "SELECT (COUNT(*) AS ?triples) { ?s ?p ?o }"
BY_GRAPH = "SELECT ?g (COUNT(*) AS ?triples) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g ORDER BY ?g"


@pytest.fixture
def model(tmp_path):
    model = loaded(tmp_path, **made_up_tables(0))
    model.estimate()
    return model


@pytest.fixture
def indexes(tmp_path, monkeypatch):
    """Call it to leave no memory for a graph. It returns the indexes so far."""

    def switch():
        monkeypatch.setenv("HFKG_MEMORY_GB", "0")
        return sorted((tmp_path / "store" / "indexes").glob("*"))

    return switch


def answers(model):
    queries = [model.query(text) for text in (COUNT, BY_GRAPH, "loads-by-sector")]
    return [*queries, model.export("rivers"), model.export("measurements")]


def test_the_answers_are_those_of_the_graph_in_memory(model, indexes):
    expected = answers(model)
    assert not indexes()
    for _ in ("built", "found"):
        for found, table in zip(answers(model), expected, strict=True):
            pd.testing.assert_frame_equal(found, table, rtol=1e-12)
        assert indexes()


def test_an_index_is_built_once_and_again_if_it_is_lost_or_damaged(model, indexes, monkeypatch):
    indexes()
    expected, built, build = model.query(COUNT), [], index.Indexes._build
    monkeypatch.setattr(index.Indexes, "_build", lambda *given: built.append(build(*given)))
    (home,) = indexes()
    for builds, harm in enumerate(
        [
            lambda: None,
            lambda: shutil.rmtree(home.parent),
            lambda: (home / "oxigraph" / "CURRENT").write_text("x"),
        ]
    ):
        harm()
        pd.testing.assert_frame_equal(model.query(COUNT), expected)
        assert len(built) == builds


def test_a_commit_deletes_the_indexes_of_what_is_gone_and_no_other(model, indexes):
    indexes()
    model.query("downstream", {"segment": "R4"})
    of_facts = indexes()
    before = model.query(COUNT).triples[0]
    (of_facts[0].parent / "tmpkilled.tmp").mkdir()
    model.remove("run-1")
    assert indexes() == of_facts
    assert model.query(COUNT).triples[0] < before / 1.5


def test_a_full_disk_leaves_no_index(model, indexes, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    indexes()
    monkeypatch.setattr(index, "frame", fail)
    with pytest.raises(hfkg.StoreError, match=r"index .* cannot be written.*No space"):
        model.query(COUNT)
    assert not indexes()


def test_the_service_answers_from_an_index_and_fetches_nothing(model, indexes, tmp_path):
    expected = model.query(COUNT).triples[0]
    indexes()
    datasets = Datasets(open_store(tmp_path / "store"), Limits())
    try:
        assert datasets.ask(Job(COUNT, "text/csv")).content.split() == [
            b"triples",
            b"%d" % expected,
        ]
        with pytest.raises(RefusalError, match="SERVICE"):
            datasets.ask(Job("SELECT * { SERVICE <urn:nowhere> { ?s ?p ?o } }", "text/csv"))
    finally:
        datasets.close()
    assert len(indexes()) == 1


def test_the_memory_must_be_a_number(model, monkeypatch):
    monkeypatch.setenv("HFKG_MEMORY_GB", "lots")
    with pytest.raises(hfkg.UsageError, match="HFKG_MEMORY_GB must be a number, not 'lots'"):
        model.query(COUNT)
