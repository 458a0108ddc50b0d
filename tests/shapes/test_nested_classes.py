import pytest

from hfkg.shapes.engines import ENGINES, run_shapes
from hfkg.shapes.nested_classes import with_classes_as_paths
from tests.shapes.test_shapes import ntriples
from tests.watersheds import TURTLE

DATA = """
:Creek rdfs:subClassOf :Stream . :Stream rdfs:subClassOf :Water .
:direct :to [ a :Water ] . :inherited :to [ a :Creek ] .
:other :to [ a :Land ] . :untyped :to [] . :literal :to "Water" .
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rule", "failing"),
    [
        ("sh:path :to ; sh:or ( [ sh:class :Water ] [ sh:class :Land ] )", "untyped literal"),
        ("sh:path :to ; sh:not [ sh:class :Water ]", "direct inherited"),
        ("sh:xone ( [ sh:path :to ; sh:class :Stream ] )", "direct other untyped literal"),
    ],
)
def test_a_nested_class_keeps_its_meaning(engine, rule, failing):
    shapes = ntriples(f"{TURTLE} :shape sh:targetSubjectsOf :to ; {rule} .")
    assert b"shacl#class" not in with_classes_as_paths(shapes)
    found = run_shapes(ntriples(TURTLE + DATA), shapes, engine)
    assert {result.focus for result in found} == {f"urn:example:{name}" for name in failing.split()}
