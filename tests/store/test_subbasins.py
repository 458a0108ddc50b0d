"""A graph that is cut into sub-basins gives what the whole graph gives."""

import numpy as np
import pandas as pd
import pytest

import hfkg
from hfkg.ontology import ontology_ntriples
from hfkg.packed import Packed, frame
from hfkg.queries import by_parts
from hfkg.shapes.engines import own_shapes, run_shapes
from hfkg.shapes.subbasins import validate_subbasins
from hfkg.store import cutting, memory, open_store, parted
from hfkg.store.base import NewGraph
from hfkg.store.terms import TYPE, Terms
from tests.watersheds import loaded

REACHES = 30


def made_up_tables(seed):
    """Splits, land with ids of its own, counties, plants, totals, and a station on two rivers."""
    random = np.random.default_rng(seed)
    rivers = ["river,downstream,delivery,fraction", "R0,,0.9,"]
    for i in range(1, REACHES):
        below = random.choice(i, 2 if i % 7 == 0 else 1, replace=False)
        rivers += [f"R{i},R{j},0.9,{1 / len(below)}" for j in below]
    lands = [(f"L{i}", f"R{random.integers(REACHES)}") for i in range(2 * REACHES)]
    tables = {
        "rivers": rivers,
        "land": ["land,river,county", *(f"{a},{b},C{random.integers(4)}" for a, b in lands)],
        "sources": ["land,river,operand,sector,applied,export_coefficient,unit"]
        + [f"{a},{b},nitrogen,farms,{random.uniform(50, 99)},0.2,kg" for a, b in lands],
        "plants": ["plant,river,operand,load,unit", "P,R3,nitrogen,5,kg", "Q,R20,nitrogen,7,kg"],
        "totals": ["region,stage,operand,sector,load,unit", "C1,eos,nitrogen,farms,230,kg"],
        "sites": ["station,river", "One,R4", "Two,R28", "Two,R29", "Two,R1"],
        "loads": ["station,operand,load,unit", "One,nitrogen,90,kg", "Two,nitrogen,400,kg"],
    }
    return {name: "\n".join(rows) for name, rows in tables.items()}


@pytest.fixture
def cut_small(monkeypatch):
    """Call it to have any graph cut from then on, and never opened whole."""

    def switch():
        monkeypatch.setattr(memory, "LARGE", 0)
        monkeypatch.setattr(cutting, "THINGS", 25)
        monkeypatch.delattr(parted.PartedView, "_whole")

    return switch


def stored(store):
    with open_store(store).reading() as snapshot:
        graphs = [graph for graph in snapshot.graphs if graph.role != "run"]
        return snapshot.packed(graphs), snapshot.view(graphs)


@pytest.mark.parametrize("kind", ["tables", "cast"])
def test_every_query_by_parts_has_the_rows_of_the_whole(kind, tmp_path, demo_original, cut_small):
    loaded(tmp_path, **made_up_tables(0))
    texts, whole = stored(tmp_path / "store" if kind == "tables" else demo_original)
    cut_small()
    view = parted.PartedView(texts)
    assert len(view.subbasins) > 3
    for queries, unread in (
        (by_parts.of_loading(), by_parts.UNREAD_IN_LOADING),
        (by_parts.of_estimating(with_factors=False), by_parts.UNREAD_IN_ESTIMATING),
        ([*by_parts.of_estimating(with_factors=True), *by_parts.of_faults()], ()),
    ):
        view.gather(queries, unread)
        for query in queries:
            assert rows(view, query) == rows(whole, query), query


def rows(view, query):
    return {tuple(row.values()) for row in view.table(query).to_pylist()}


@pytest.mark.parametrize("method", ["sector", "calibrated"])
def test_a_load_and_an_estimate_store_the_same(tmp_path, cut_small, method):
    found = []
    for name in ("whole", "cut"):
        model = loaded(tmp_path / name, **made_up_tables(1))
        model.estimate(method=method)
        built = next(graph for graph in model.info() if graph["role"] == "architecture")
        found.append((built["triples"], pd.concat(map(model.export, ["flows", "measurements"]))))
        if name == "whole":
            cut_small()
    assert found[0][0] == found[1][0]
    pd.testing.assert_frame_equal(found[0][1], found[1][1], check_exact=True)


def test_shapes_find_the_same_faults_in_a_damaged_graph(tmp_path, cut_small):
    loaded(tmp_path, **made_up_tables(2))
    lines = np.array(b"".join(t.text() for t in stored(tmp_path / "store")[0]).splitlines(True))
    cut_small()
    for seed, share in enumerate([0, 0.01, 0.05, 0.2]):
        text = b"".join(lines[np.random.default_rng(seed).random(len(lines)) >= share])
        expected = run_shapes(ontology_ntriples() + text, own_shapes())
        subbasins = cutting.cut([Packed(frame(text))], with_neighbours=True)
        assert validate_subbasins(subbasins) == expected
        assert bool(expected) == bool(share)


def test_faults_that_cross_sub_basins_are_refused(tmp_path, cut_small):
    cut_small()
    tables = made_up_tables(3)
    with pytest.raises(hfkg.InputError, match="cycle through R0"):
        loaded(tmp_path, **tables | {"rivers": tables["rivers"].replace("R0,,", "R0,R29,")})


def test_one_long_river_is_cut_into_even_stretches(tmp_path, cut_small):
    chain = "".join(f"R{i},{f'R{i - 1}' * bool(i)}\n" for i in np.random.permutation(200).tolist())
    sources = "river,operand,sector,load,unit\nR9,nitrogen,farms,1,kg\n"
    loaded(tmp_path, rivers="river,downstream\n" + chain, sources=sources)
    cut_small()
    subbasins = cutting.cut(stored(tmp_path / "store")[0], with_neighbours=True)
    sizes = [each.text().lines for each in subbasins]
    assert len(sizes) > 20
    assert max(sizes) < 1.5 * np.median(sizes)
    assert max(each.neighbours.lines for each in subbasins) <= 4


def test_validate_reads_a_run_by_sub_basins(tmp_path, cut_small):
    model = loaded(tmp_path, **made_up_tables(1))
    model.estimate()
    cut_small()
    assert model.validate() == []
    with open_store(tmp_path / "store").writing() as writer:
        line = b"<urn:hfkg:id:land/L1> <urn:hfkg:watershed#drainsTo> <urn:hfkg:id:river/none> .\n"
        writer.commit([NewGraph("urn:damage", "source", "damage", {"network": line})])
    assert {finding.things for finding in model.validate()} == {("urn:hfkg:id:land/L1",)}


def test_terms_are_found_in_any_well_formed_lines():
    lines = [
        '_:b <a:b> "two words <a:c> ." .',
        "<a:s> <a:b> _:b .",
        f"<a:s> {TYPE} <a:Class> .",
        f"<a:\u00e9> {TYPE} <a:Classic> .",
        "<a:another-subject> <a:bb> <a:s> .",
    ]
    terms = Terms("\n".join(lines).encode())
    topics = ["<a:b>", "<a:b>", f"{TYPE} <a:Class>", f"{TYPE} <a:Classic>", "<a:bb>"]
    assert [terms.topics[number] for number in terms.topic_of] == topics
    assert terms.links.tolist() == [False, True, False, False, True]
    assert pd.factorize(np.r_[terms.subjects(), terms.objects(terms.links)])[0].tolist() == [
        0,
        1,
        1,
        2,
        3,
        0,
        1,
    ]
