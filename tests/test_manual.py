"""The manual's examples run, and its links and its reference are current."""

import re
import shlex
import shutil
from pathlib import Path

from pytest import approx

from tests.watersheds import STATIONS, loaded, river_loads
from tools.ontology_reference import PAGE, reference

ROOT = Path(__file__).parents[1]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]


def test_the_ontology_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference()


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    pages = sorted(ROOT.glob("docs/*.md"))
    for page in (ROOT / "README.md", *pages):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [page.name for page in pages if f"(docs/{page.name})" not in readme]


def test_the_python_example_runs(demo_files, tmp_path, monkeypatch):
    shutil.copytree(demo_files, tmp_path / "hfkg-demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example("docs/api.md", "python"), names)
    assert len(names["rivers"]) == 80
    assert set(names["states"].state) == {"AA", "BB"}


def test_the_turtle_and_settings_examples_do_what_they_say(tmp_path):
    model = loaded(tmp_path, stations=STATIONS + "Mouth,Lower,nitrogen,130,kg,5\n")
    (tmp_path / "plant.ttl").write_text(example("docs/inputs.md", "turtle"))
    (tmp_path / "settings.toml").write_text(example("docs/uncertainty.md", "toml"))
    model.load(tmp_path / "plant.ttl")
    model.estimate(without="station", settings=tmp_path / "settings.toml")
    assert river_loads(model)["Lower"] == approx(112 + 10 * 0.72)
    assert model.export("measurements").set_index("geography").stddev["Mouth"] == 10


def test_the_query_examples_run(demo_original, hfkg_cli):
    commands = re.findall(r"^    hfkg (.*)", (ROOT / "docs/queries.md").read_text("utf-8"), re.M)
    assert len(commands) == 3
    for command in commands:
        outcome = hfkg_cli(*shlex.split(command), "--store", demo_original)
        assert (outcome.code, outcome.out.count("\n") > 2) == (0, True), command
