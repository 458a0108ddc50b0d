"""Run a named query, a query file or a query's text against a store."""

import os
from collections.abc import Mapping
from pathlib import Path

import pyoxigraph as ox

from hfkg.api import selection
from hfkg.api.answers import table_of
from hfkg.api.runs import announce, label_of
from hfkg.encoding import decode
from hfkg.errors import InputError, UsageError
from hfkg.ontology import ONTOLOGY_GRAPH
from hfkg.ontology.unknown_terms import unknown_terms
from hfkg.progress import note
from hfkg.queries.catalogue import Query, named_queries
from hfkg.queries.frames import is_calibrated
from hfkg.queries.reach import Reach, reach_of, without_from
from hfkg.queries.text import (
    bind,
    expanded_names,
    keywords,
    refuse_service,
    service_as_graph,
    with_prefixes,
)
from hfkg.spelling import resolve_word
from hfkg.store.base import ANY, Answer, Snapshot, StoredGraph, View
from hfkg.store.memory import open_dataset

_RUN_PARTS = {"summary", "flows", "flow-detail", "stocks", "fits", "plan"}
# Only a calibrated run has these columns of a named query.
_INTERVAL = " ?lower ?upper WHERE"
_ESTUARY = "estuary"
_FORMS = {"SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "INSERT", "DELETE", "LOAD", "DROP", "CLEAR"}
_FORMS |= {"CREATE", "COPY", "MOVE", "ADD"}


def ask(
    snapshot: Snapshot,
    query: str | Path,
    parameters: Mapping[str, object],
    run: str | None,
    allow_service: bool,
) -> tuple[Answer, dict[str, str]]:
    """The answer, and the columns that label a named query's rows. A user's keep their own."""
    answer, graphs = _answer(snapshot, query, parameters, run, allow_service)
    announce(graphs, snapshot)
    runs = [graph for graph in graphs if graph.role == "run" and str(query) in named_queries()]
    return answer, label_of(runs[0]) if runs else {}


def first_column(
    snapshot: Snapshot, query: str | Path, parameters: Mapping[str, object], run: str
) -> tuple[str, list[str]]:
    """The name and the distinct values of a SELECT query's first column."""
    answer = _answer(snapshot, query, parameters, run, allow_service=False)[0]
    if not isinstance(answer, ox.QuerySolutions) or not answer.variables:
        raise UsageError("The query must be a SELECT, with places or sources in its first column.")
    columns, rows = table_of(answer)
    return columns[0], list(dict.fromkeys(str(row[0]) for row in rows if row[0] is not None))


def _answer(
    snapshot: Snapshot,
    query: str | Path,
    parameters: Mapping[str, object],
    run: str | None,
    allow_service: bool,
) -> tuple[Answer, list[StoredGraph]]:
    """A named query opens only the parts that it needs. Any other sees all that is visible."""
    given = {name: str(value) for name, value in parameters.items()}
    named = named_queries().get(str(query))
    text = named.text if named else _users_query(query, given, allow_service)
    values = named.values(given) if named else {}
    selection.require_facts(snapshot)
    run = selection.run_to_open(snapshot, run, named.opens if named else ())
    graphs = selection.visible_graphs(snapshot, run)
    if named is None:
        view, graphs = _users_view(snapshot, text, graphs)
        text = without_from(text) if "FROM" in keywords(text) else text
    else:
        if _RUN_PARTS.intersection(named.opens):
            selection.find_run(snapshot, run)
        else:
            graphs = [graph for graph in graphs if graph.role != "run"]
        has = {part for graph in graphs for part in graph.digests}
        if "plan" in named.opens:
            if "plan" not in has:
                note("The store has no plan yet. Make one with 'hfkg plan'.")
        elif "linked" in named.opens and not {"linked", ANY} & has:
            raise InputError(f"The query {named.name} reads linked tables. Run 'hfkg link' first.")
        view = snapshot.view(graphs, named.opens)
        if _INTERVAL in text and not is_calibrated(view):
            text = text.replace(_INTERVAL, " WHERE")
        text = bind(text, values | _resolved(view, named, given), signs="$")
    return view.ask(text), graphs


def _users_view(
    snapshot: Snapshot, query: str, visible: list[StoredGraph]
) -> tuple[View, list[StoredGraph]]:
    """The dataset that a query names. Oxigraph's own FROM would repeat what two graphs share."""
    words = keywords(query)
    reach = reach_of(service_as_graph(query)) if "FROM" in words else Reach()
    if not (reach.default or reach.named):
        if "GRAPH" not in words:
            return snapshot.view(visible), visible
        usual = (ONTOLOGY_GRAPH, *(graph.iri for graph in visible))
        reach = Reach(usual, usual)
    stored = {graph.iri: graph for graph in snapshot.graphs}
    reach.require_held([ONTOLOGY_GRAPH, *stored], "'hfkg info --format csv'")
    wanted = dict.fromkeys([*reach.default, *reach.named])
    view = open_dataset(snapshot.dataset(reach.default, reach.named))
    return view, [stored[iri] for iri in wanted if iri in stored]


def _users_query(query: str | Path, given: Mapping[str, str], allow_service: bool) -> str:
    named = ", ".join(named_queries())
    expected = f"a named query, a readable file or a SPARQL query. The named queries are {named}"
    text = file_or_text(query, expected)[0]
    if keywords(text) & {"INSERT", "DELETE"}:
        raise InputError("A query cannot change the store. To correct a fact, use 'hfkg update'.")
    text = with_prefixes(bind(text, {name: _term(value) for name, value in given.items()}))
    if not allow_service:
        refuse_service(text)
    for sentence in unknown_terms(expanded_names(text)):
        note(sentence)
    return text


def file_or_text(given: str | Path, expected: str) -> tuple[str, Path | None]:
    """SPARQL that is given outright or in a file, and that file."""
    text, path = str(given), Path(given)
    is_sparql = keywords(text) & _FORMS and ("{" in text or "<" in text or ":" in text[2:])
    if isinstance(given, str) and is_sparql and not os.path.isfile(text):  # noqa: PTH113
        return text, None
    try:
        return decode(path.read_bytes()), path
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text.") from error
    except OSError as error:
        raise UsageError(f"{text!r} is not {expected}.") from error


def _term(value: str) -> str | ox.NamedNode:
    """Text stays text, unless it is an IRI in angle brackets."""
    try:
        return ox.NamedNode(value[1:-1]) if value[:1] + value[-1:] == "<>" else value
    except ValueError:
        return value


def _resolved(view: View, named: Query, given: Mapping[str, str]) -> dict[str, str]:
    """The ids that the values stand for. A mistyped one would read as "there are none"."""
    values: dict[str, str] = {}
    for name, kinds in named.place_kinds.items():
        if (text := given.get(name)) and text.casefold() != _ESTUARY:
            values |= _place_values(view, named, name, text, kinds)
        elif text:
            values[name] = _ESTUARY
    for name, rdf_class in (("operand", "hfgt:Operand"), ("sector", "ws:Sector")):
        if text := given.get(name):
            ids = f"SELECT ?id {{ ?thing a {rdf_class} ; dcterms:identifier ?id }}"
            answer = view.ask(with_prefixes(ids))
            assert isinstance(answer, ox.QuerySolutions)
            values[name] = resolve_word(text, [row["id"].value for row in answer], name)
    for name in ("level", "indicator"):
        if value := given.get(name):
            question = bind("ASK { ?thing rdfs:label $label }", {"label": value})
            if not view.ask(with_prefixes(question)):
                raise InputError(f"The store has no {name} named {value!r}.")
    return values


def _place_values(
    view: View, named: Query, name: str, text: str, kinds: list[str]
) -> dict[str, str]:
    from hfkg.places import KINDS, Places

    places = Places(view)
    found = places.resolve(text, KINDS if kinds == ["any"] else kinds)
    place = min(found)
    values = {name: places.ids.get(place) or places.combined_areas[place]}
    if f"${name}_iri" in named.text and len(found) == 1:
        values[f"{name}_iri"] = place
    return values
