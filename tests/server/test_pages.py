"""The service's pages in a browser."""

import pytest

from hfkg.queries.catalogue import named_queries
from tests.report.browser import SCRIPT, click_place, press, rows


@pytest.fixture(autouse=True)
def _stays_at_home(page, service):
    yield
    assert [url for url in page.asked if not url.startswith(f"{service.url}/")] == []


def answered(page):
    page.wait_for_selector("#answer > *")
    return rows(page, "#answer")


def test_from_the_map_to_a_resource_to_a_term(page, service):
    page.goto(service.url)
    click_place(page, "line", "Upper", "River segment")
    assert page.inner_text("#details h3") == f"{SCRIPT} (Upper)"
    assert rows(page, "#details")[0] == ["Leaves the segment", "90 kg a year"]
    page.get_by_role("link", name="its triples").click()
    page.wait_for_url("**/resource?*")
    assert page.inner_text("h1") == SCRIPT
    page.get_by_role("link", name="ws:flowsTo").click()
    page.wait_for_url("**flowsTo")
    assert page.inner_text("h1") == "flows to"
    page.get_by_role("link", name="Ontology").click()
    page.get_by_role("link", name="ws:Outlet", exact=True).click()
    page.wait_for_url("**Outlet")
    assert "What points to it" in page.inner_text("main")


def test_a_query_runs_and_downloads(page, service):
    page.goto(f"{service.url}/query")
    page.fill("#query", "SELECT ?name { ?r a ws:RiverSegment ; rdfs:label ?name } ORDER BY ?name")
    press(page, "Run")
    assert answered(page) == [["name"], [SCRIPT], ["=1+1"]]
    with page.expect_download() as download:
        press(page, "Download")
    assert download.value.path().read_text().splitlines()[-1] == "'=1+1"


def test_every_example_runs_and_takes_its_parameters(page, service):
    page.goto(f"{service.url}/query")
    for name in named_queries():
        press(page, name)
        answered(page)
        assert "row" in page.inner_text("#status"), name
    press(page, "upstream")
    page.fill("input[name=segment]", "Lower")
    press(page, "Run")
    assert answered(page)[1:] == [["Upper", SCRIPT]]


def test_a_fault_shows_as_text(page, service):
    page.goto(f"{service.url}/query?query=</textarea>{SCRIPT}")
    assert page.input_value("#query") == f"</textarea>{SCRIPT}"
    press(page, "Run")
    answered(page)
    assert "not a valid SPARQL query" in page.inner_text("#answer")
    page.goto(f"{service.url}/?run={SCRIPT}")
    assert SCRIPT in page.inner_text("main")
    assert [error for error in page.errors if "status of 40" not in error] == []
    page.errors.clear()
