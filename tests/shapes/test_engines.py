"""Where the two engines differ by themselves, a user's shapes get one answer from both."""

import pytest

import hfkg
from tests.watersheds import loaded, write

DATA = ':a :n "1.50"^^xsd:double ; :text "x"@en ; :part [ :n 3 ] .'
ON_A = ":S a sh:NodeShape ; sh:targetNode :a ; sh:property [ {} ] ."
NEEDED = "sh:path :none ; sh:minCount 1 ; "
CASES = {
    ON_A.format('sh:path :n ; sh:pattern "^1.5$"'): ("Found: '1.50'.", True),
    ON_A.format("sh:path :part ; sh:nodeKind sh:IRI"): ("Found: unnamed node in your data.", True),
    ":S sh:targetObjectsOf :text ; sh:minLength 2 .": ("'x' breaks a shape", True),
    ON_A.format(NEEDED + 'sh:message "Falta."@es, "Lacks."@en, "Fehlt."@de'): ("Lacks.", True),
    ON_A.format(NEEDED + "sh:severity :Fatal"): ("minCount 1", True),
    ON_A.format(NEEDED + "sh:severity sh:Info"): ("minCount 1", False),
    ON_A.format("sh:path :none ; sh:mincount 1"): ("sh:mincount, which SHACL 1.0 lacks", False),
}
BROKEN = {
    ON_A.format('sh:path :text ; sh:pattern "("'): "cannot be run",
    ON_A.format('sh:path :n ; sh:sparql [ sh:select "SELECT $this { $this e:p 1 }" ]'): "cannot be",
    ":a :is :data .": "holds no SHACL shapes",
}


@pytest.mark.parametrize("engine", ["shacl", "pyshacl"])
def test_findings_and_faults(tmp_path, monkeypatch, engine):
    model = loaded(tmp_path, data_ttl=DATA)
    # The package's own shapes are tested elsewhere, and take pyshacl most of the time.
    monkeypatch.setattr("hfkg.api.validating.own_shapes", lambda: b"")
    for shapes, (words, severe) in CASES.items():
        (finding,) = model.validate(shapes=write(tmp_path, shapes_ttl=shapes), engine=engine)
        assert (words in finding.sentence, finding.severe) == (True, severe), finding.sentence
    for shapes, words in BROKEN.items():
        with pytest.raises(hfkg.InputError, match=words):
            model.validate(shapes=write(tmp_path, shapes_ttl=shapes), engine=engine)
