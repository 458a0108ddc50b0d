"""The W3C SPARQL 1.1 Protocol tests, run from their manifest."""

import json

import pytest
import rdflib
from rdflib import RDFS, Namespace

from hfkg.store import open_store
from hfkg.store.base import ANY, NewGraph
from tests.server.serving import serving

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
FORMATS = {
    "boolean": {"application/sparql-results+json", "application/sparql-results+xml"},
    "tabular": {"application/sparql-results+json", "application/sparql-results+xml", "text/csv"},
    "RDF": {"text/turtle", "application/rdf+xml", "application/n-triples"},
}
CASES = 34


@pytest.fixture(scope="module")
def manifest(data):
    return rdflib.Graph().parse(data / "sparql-protocol" / "manifest.ttl")


@pytest.fixture(scope="module")
def entries(manifest):
    found = list(manifest.items(next(manifest.objects(None, MF.entries))))
    assert len(found) == CASES
    return found


@pytest.fixture(scope="module")
def endpoint(data, manifest, tmp_path_factory):
    """A service whose store holds each of the suite's graphs, under the name that it expects."""
    files = {
        str(manifest.value(graph, RDFS.label)): manifest.value(graph, UT.graph).rsplit("/")[-1]
        for graph in manifest.objects(None, UT.graphData)
    }
    graphs = [
        NewGraph(iri, "source", name, {ANY: (data / "sparql-protocol" / name).read_bytes()})
        for iri, name in files.items()
    ]
    store = tmp_path_factory.mktemp("protocol")
    with open_store(store).writing() as writer:
        writer.commit(graphs)
    with serving(store) as client:
        yield client


def send(endpoint, manifest, request):
    value, body = manifest.value, manifest.value(request, HT.body)
    headers = {
        str(value(header, HT.fieldName)): str(value(header, HT.fieldValue))
        for header in manifest.items(value(request, HT.headers))
    }
    content = body and value(body, CNT.chars).encode(str(value(body, CNT.characterEncoding)))
    method, path = (str(value(request, key)) for key in (HT.methodName, HT.absolutePath))
    return endpoint.send(method, path, content, headers)


@pytest.mark.parametrize("number", range(CASES))
def test_case(endpoint, manifest, entries, number):
    name = entries[number].fragment
    action = manifest.value(entries[number], MF.action)
    for request in manifest.items(manifest.value(action, HT.requests)):
        answer, expected = send(endpoint, manifest, request), manifest.value(request, HT.resp)
        if name.startswith("update_"):
            assert (answer.status, "read-only" in answer.text) == (403, True), name
            pytest.skip(f"{name} needs an update to succeed; it is refused, as it must be here")
        statuses = {status.fragment for status in manifest.objects(expected, MF.expectedStatus)}
        assert f"StatusCode{answer.status // 100}xx" in statuses, (name, answer)
        if form := manifest.value(expected, MF.expectedFormat):
            assert answer.media_type in FORMATS[str(form)], name
        if (truth := manifest.value(expected, MF.expectedBoolean)) is not None:
            assert json.loads(answer.text)["boolean"] is truth.toPython(), name
