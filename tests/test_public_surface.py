"""What programs may rely on. A line of public-surface.txt must never change or go.

To record additions: `python -m tests.test_public_surface`.
"""

import dataclasses
import inspect
from pathlib import Path

import typer.main
from rdflib import SKOS, Graph

import hfkg
from hfkg.cli.main import app
from hfkg.ontology import ontology_ntriples
from hfkg.queries.catalogue import named_queries

RECORD = Path(__file__).with_name("public-surface.txt")


def parameters(name, function):
    yield f"python {name}"
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"position {position}"
        default = "required" if each.default is each.empty else f"default {each.default!r}"
        yield f"python {name} {each.name}: {place}, {default}"


def surface():
    for name in hfkg.__all__:
        thing = getattr(hfkg, name)
        if inspect.isfunction(thing):
            yield from parameters(name, thing)
        elif dataclasses.is_dataclass(thing):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(thing))
        else:
            yield f"python {name}({thing.__base__.__name__})"
    for name, method in inspect.getmembers(hfkg.Model, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            yield from parameters(f"Model.{name}", method)
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            for flag in (*each.opts, *each.secondary_opts):
                yield f"hfkg {name} {flag}{' (required)' * each.required}"
    for name, query in named_queries().items():
        yield f"query {name}"
        yield from (f"query {name} {each.name}={each.default}" for each in query.parameters)
    ontology = Graph().parse(data=ontology_ntriples(), format="nt")
    yield from (f"term {term}" for term in ontology.subjects(SKOS.definition))


def test_the_public_surface_is_as_recorded():
    recorded, present = set(RECORD.read_text().splitlines()), set(surface())
    assert not recorded - present, "This breaks programs or stores."
    assert not present - recorded, "Record these, if they are meant to be public for good."


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(set(surface()))) + "\n")
