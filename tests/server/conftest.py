import pytest

from tests.report.browser import SCRIPT, browser, page
from tests.server.serving import serving
from tests.watersheds import loaded

__all__ = ["browser", "page"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """The two-river watershed, with labels that must stay text."""
    folder = tmp_path_factory.mktemp("served")
    labels = f'river:Upper rdfs:label "{SCRIPT}" . river:Lower rdfs:label "=1+1" .'
    labels += "river:Lower a ws:RiverSegment ."  # So that a triple stands in two graphs.
    loaded(folder, labels_ttl=labels).estimate()
    with serving(folder / "store", hosts=["maps.example"]) as client:
        yield client
