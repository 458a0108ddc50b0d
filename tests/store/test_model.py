"""Real loads and estimates, through servers and under kills."""

import itertools
import os
import random
import shutil
from collections import Counter

import pandas as pd
import pytest

import hfkg
from hfkg.store import open_store
from hfkg.store.base import NewGraph
from tests.store.kills import run_forked

# The store alone is killed 200 times elsewhere. HFKG_KILLS=200 does as many here, in some minutes.
KILLS = int(os.environ.get("HFKG_KILLS", "20"))
RIVERS = "river,downstream,delivery\nUpper,Lower,0.9\nLower,,0.8\n"
SOURCES = (
    "river,operand,sector,load,unit\n"
    "Upper,nitrogen,agriculture,{},kg\nLower,nitrogen,developed,50,kg\n"
)


def flows(model):
    table = model.export("flows")
    return table.sort_values(["capability", "operand", "scenario"], ignore_index=True)


def copy_of(snapshot, graph):
    parts = {part: snapshot.read(graph, [part]) for part in graph.digests}
    return NewGraph(graph.iri, graph.role, graph.name, parts, dict(graph.meta))


@pytest.fixture(scope="module")
def embedded(chesapeake_original):
    return flows(hfkg.Model(chesapeake_original)).drop(columns="stddev")


@pytest.mark.parametrize("server", ["oxigraph", "virtuoso"])
def test_the_chesapeake_estimate_is_the_same_through_a_server(
    request, server, chesapeake_original, embedded
):
    model = hfkg.Model(request.getfixturevalue(server))
    # A load makes the same graphs for any store, so the workbooks need not be read again.
    with open_store(chesapeake_original).reading() as local, model._store.writing() as remote:
        remote.commit([copy_of(local, g) for g in local.graphs if g.role != "run"])
    model.estimate(uncertainty=False)
    assert len(embedded) > 10_000
    pd.testing.assert_frame_equal(flows(model).drop(columns="stddev"), embedded, rtol=1e-9, atol=0)


def test_kills_of_load_and_estimate_leave_the_old_state_or_the_new(tmp_path):
    inputs, start, folder = (tmp_path / name for name in ("inputs", "start", "store"))
    inputs.mkdir()
    (inputs / "rivers.csv").write_text(RIVERS)
    (inputs / "sources.csv").write_text(SOURCES.format(100))
    hfkg.Model(start).load(inputs)
    (inputs / "sources.csv").write_text(SOURCES.format(200))
    model = hfkg.Model(folder)

    def reset():
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(start, folder)

    def state():
        """Each graph, read against its checksums. Provenance holds a time, so bytes differ."""
        with model._store.reading() as snapshot:
            texts = {graph.name: snapshot.read(graph) for graph in snapshot.graphs}
            digests = [g.digests.get("capabilities") for g in snapshot.graphs]
        return digests, {name: (text.count(b"\n"), b'"200' in text) for name, text in texts.items()}

    generator = random.Random(0)
    for work in (lambda: model.load(inputs), lambda: model.estimate(run="run")):
        reset()
        old = state()
        work()
        new = state()
        assert new != old
        reset()
        seconds = run_forked(work)
        outcomes = Counter()
        for attempt in itertools.count():
            reset()
            # The commit comes last, so every other kill aims near the end.
            took = run_forked(work, seconds * generator.uniform(0.8 * (attempt % 2), 1.05))
            found = state()
            assert found == new or (found == old and took is None)
            outcomes[took is None] += 1
            seconds = took or seconds * 1.01
            if outcomes[True] == KILLS // 2:
                break


def test_tables_and_named_queries_are_the_same_through_a_server(open_server, tmp_path):
    (tmp_path / "rivers.csv").write_text(RIVERS)
    (tmp_path / "sources.csv").write_text(SOURCES.format(100))
    local, remote = hfkg.Model(tmp_path / "store"), hfkg.Model(tmp_path / "unused")
    remote._store = open_server()
    for model in (local, remote):
        model.load(tmp_path.glob("*.csv"))
        model.estimate(run="run")
    assert remote.validate() == local.validate()
    for what in ("flows", "stocks", "rivers", "measurements", "incidence"):
        pd.testing.assert_frame_equal(remote.export(what), local.export(what), rtol=1e-9, atol=0)
    for name, segment in (("upstream", "Lower"), ("downstream", "Upper")):
        expected = local.query(name, {"segment": segment})
        assert len(expected)
        pd.testing.assert_frame_equal(remote.query(name, {"segment": segment}), expected)
