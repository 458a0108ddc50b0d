"""What the graph says of one thing, and the list of the ontologies' terms."""

import json
from dataclasses import dataclass
from typing import Any

import pyoxigraph as ox

from hfkg.ontology.names import DATA, PREFIXES, local_name, term
from hfkg.queries.catalogue import read_query
from hfkg.queries.text import bind
from hfkg.server.datasets import Datasets
from hfkg.server.refusal import RefusalError
from hfkg.server.worker import Job, Reply

_STATEMENTS, _MENTIONS, _PROPERTIES = 500, 12, 30


@dataclass(frozen=True)
class Node:
    """An RDF term on a page. Only an IRI has a page of its own."""

    text: str
    iri: str | None = None


def short_name(iri: str) -> str:
    """A prefixed name where hfkg has the prefix, and the kind and ids of an IRI that it minted."""
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri.removeprefix(namespace)}"
    return iri.removeprefix(DATA)


def named_node(name: str) -> ox.NamedNode:
    """The IRI that a request names, in full or with one of hfkg's prefixes."""
    try:
        return ox.NamedNode(term(name) if name.split(":")[0] in PREFIXES and ":" in name else name)
    except ValueError as error:
        raise RefusalError(400, f"{name!r} is not an IRI: {error}.") from error


class Resources:
    """Reads the default dataset of one run, through the same limited workers as any query."""

    def __init__(self, datasets: Datasets, run: str | None) -> None:
        self._datasets, self._run = datasets, run

    def _ask(self, name: str, accept: str, **values: str | ox.NamedNode) -> Reply:
        query = bind(read_query(f"pages/{name}").text, values, signs="$")
        return self._datasets.ask(Job(query, accept), self._run)

    def _rows(self, name: str, **values: str | ox.NamedNode) -> list[dict[str, Any]]:
        reply = self._ask(name, "application/sparql-results+json", **values)
        return list(json.loads(reply.content)["results"]["bindings"])

    def as_rdf(self, thing: ox.NamedNode, media_type: str) -> Reply:
        """Every triple of which the thing is the subject."""
        if not self._rows("described", thing=thing, limit="1"):
            self._mentions(thing, required=True)
        return self._ask("triples", media_type, thing=thing)

    def as_page(self, thing: ox.NamedNode) -> dict[str, Any]:
        """The values for a thing's page."""
        rows = self._rows("described", thing=thing, limit=str(_STATEMENTS + 1))
        statements: dict[Node, list[Node]] = {}
        for row in rows[:_STATEMENTS]:
            statements.setdefault(_node(row, "property"), []).append(_node(row, "other"))
        mentions = []
        for row in self._mentions(thing, required=not rows)[:_PROPERTIES]:
            by = ox.NamedNode(row["property"]["value"])
            others = self._rows("mentioning", thing=thing, property=by, limit=str(_MENTIONS))
            nodes = [_node(other, "other") for other in others]
            mentions.append((_node(row, "property"), nodes, int(row["count"]["value"])))
        said = {key.text: nodes[0].text for key, nodes in statements.items()}
        name = said.get("rdfs:label") or said.get("dcterms:identifier") or local_name(thing.value)
        return {
            "title": name,
            "iri": thing.value,
            "definition": said.get("skos:definition"),
            "statements": statements,
            "has_more": len(rows) > _STATEMENTS,
            "mentions": mentions,
        }

    def _mentions(self, thing: ox.NamedNode, *, required: bool) -> list[dict[str, Any]]:
        rows = self._rows("mentions", thing=thing)
        if required and not rows and not self._is_property(thing):
            raise RefusalError(404, f"The graph says nothing of {thing.value}.")
        return rows

    def _is_property(self, thing: ox.NamedNode) -> bool:
        """Whether it is one of the outside properties that hfkg uses and does not define."""
        reply = self._datasets.ask(Job(f"ASK {{ ?s {thing} ?o }}", "application/json"), self._run)
        return bool(json.loads(reply.content)["boolean"])

    def a_river(self) -> str:
        """The id of a river segment to use in examples."""
        rows = self._rows("confluence")
        return str(rows[0]["segment"]["value"]) if rows and rows[0] else "SEGMENT"

    def terms(self) -> dict[str, list[tuple[Node, str, str]]]:
        """Each term with its label and definition, by namespace."""
        found: dict[str, list[tuple[Node, str, str]]] = {}
        for row in self._rows("terms"):
            entry = (_node(row, "other"), row["label"]["value"], row["definition"]["value"])
            found.setdefault(row["other"]["value"].partition("#")[0], []).append(entry)
        return found


def _node(row: dict[str, Any], column: str) -> Node:
    value = row[column]["value"]
    if row[column]["type"] != "uri":
        return Node(json.dumps(value) if isinstance(value, dict) else value)
    is_term = value.startswith(tuple(PREFIXES.values()))
    names = [row[key]["value"] for key in ("name", "key") if key in row]
    if column != "other" or is_term or not names:
        return Node(short_name(value), value)
    return Node(names[0] if len(set(names)) == 1 else f"{names[0]} ({names[1]})", value)
