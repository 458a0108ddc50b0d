"""Run someone else's shapes. Nothing in them is fetched, and no script or rule is run."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pyoxigraph as ox

from hfkg.errors import InputError
from hfkg.ontology import ontology_ntriples
from hfkg.ontology.blank_nodes import restore_blank_nodes
from hfkg.ontology.names import PREFIXES, local_name, mint, term
from hfkg.queries.text import syntax_error
from hfkg.shapes.engines import run_shapes
from hfkg.shapes.findings import Finding, word_results
from hfkg.store.base import View

_SH = PREFIXES["sh"]
_QUERIES = {term(f"sh:{name}") for name in ("select", "ask", "construct", "update")}
_IMPORTS = {term("owl:imports"), term("sh:entailment")}
_NOT_RUN = (f"{_SH}js", f"{_SH}JS", f"{_SH}rule")
_UNSAID = {"message", "name", "description", "order", "group", "severity", "property", "sparql"}
_UNNAMED = re.compile(b"<" + re.escape(mint("node", "")).encode() + rb"([^>]*)>(?= [<\"_.])")


def stored_shapes(graphs: Iterable[bytes]) -> bytes:
    """Those of some users' graphs that hold shapes, together."""
    return b"".join(ntriples for ntriples in graphs if f"<{_SH}".encode() in ntriples)


def check_theirs(
    data: Sequence[bytes], shapes: Iterable[bytes], view: View, engine: str | None = None
) -> list[Finding]:
    """What each set of shapes finds wrong with the data, and what in it was not run."""
    findings: list[Finding] = []
    stated = b"".join([ontology_ntriples(), *map(_unnamed, data)])
    for ntriples in shapes:
        safe = _disarmed(restore_blank_nodes(ntriples), engine, findings)
        results = [
            replace(result, focus=_shown(result.focus), value=_shown(result.value))
            for result in run_shapes(stated, safe, engine)
        ]
        findings += word_results(results, view)
    return findings


def _unnamed(ntriples: bytes) -> bytes:
    """Make blank again what was blank, for sh:nodeKind. Equal names give equal labels."""
    return _UNNAMED.sub(lambda name: b"_:n" + name[1].hex().encode(), ntriples)


def _shown(node: str) -> str:
    return mint("node", "in your data") if node.startswith("_:") else node


def _disarmed(ntriples: bytes, engine: str | None, findings: list[Finding]) -> bytes:
    triples = [quad.triple for quad in ox.parse(ntriples, ox.RdfFormat.N_TRIPLES)]
    for triple in triples:
        if triple.predicate.value in _QUERIES and isinstance(triple.object, ox.Literal):
            _refuse_fetching(triple.object.value)
    skipped = (*_NOT_RUN, f"{_SH}target>", f"{_SH}expression") if engine == "pyshacl" else _NOT_RUN
    starts = tuple(f"<{start}" for start in skipped)
    unrun = {t for t in triples if str(t.predicate).startswith(starts)}
    if unrun:
        names = ", ".join(sorted({f"sh:{local_name(t.predicate.value)}" for t in unrun}))
        findings.append(Finding(f"The shapes use {names}, which was not run.", severe=False))
    kept = [t for t in triples if t not in unrun and t.predicate.value not in _IMPORTS]
    kept = _one_message_each(kept)
    findings += _misspelt(kept)
    return ox.serialize([*kept, *_messages(kept)], format=ox.RdfFormat.N_TRIPLES) or b""


def _one_message_each(triples: list[ox.Triple]) -> list[ox.Triple]:
    """Of a shape's messages, the English or untagged one. Each engine would pick its own."""

    def rank(triple: ox.Triple) -> tuple[bool, str]:
        language = getattr(triple.object, "language", None) or "en"
        return not language.startswith("en"), str(triple.object)

    messages = {t for t in triples if t.predicate.value == f"{_SH}message"}
    best = {triple.subject: triple for triple in sorted(messages, key=rank, reverse=True)}
    return [t for t in triples if t not in messages or best[t.subject] == t]


def _misspelt(triples: list[ox.Triple]) -> list[Finding]:
    """Both engines pass over a term such as sh:mincount, and all data then conforms."""
    from rdflib import SH

    used = {t.predicate.value for t in triples if t.predicate.value.startswith(_SH)}
    unknown = sorted(f"sh:{local_name(iri)}" for iri in used if iri not in SH)
    sentence = f"The shapes use {', '.join(unknown)}, which SHACL 1.0 lacks. Check the spelling."
    return [Finding(sentence, severe=False)] if unknown else []


def _refuse_fetching(query: str) -> None:
    start = " ".join(query.split())[:80]
    if re.search(r"\\[uU]", query):
        raise InputError(f"A shape's query has a \\u escape. Write the character itself: {start}")
    declared = "".join(
        f"PREFIX {p}: <urn:x:> "
        for p in set(re.findall(r"(\w[\w.-]*|):", query))
        if p[:1].isalpha() or not p
    )
    if error := syntax_error(f"BASE <urn:x:> {declared}{query}", "from"):
        calls = re.search(r"(?i)service|from", query)
        cause = "reaches outside the store with SERVICE or FROM, or " if calls else ""
        raise InputError(
            f"A shape's query {cause}is not a valid SPARQL query, so it is not run: {start}"
        ) from error


def _messages(triples: list[ox.Triple]) -> list[ox.Triple]:
    """For each shape without a message, one that lists what it asks for."""
    asked: defaultdict[ox.NamedNode | ox.BlankNode, list[str]] = defaultdict(list)
    worded = {t.subject for t in triples if t.predicate.value == f"{_SH}message"}
    for triple in triples:
        name, subject = triple.predicate.value.removeprefix(_SH), triple.subject
        if name == triple.predicate.value or name in _UNSAID or name.startswith("target"):
            continue
        if (
            subject not in worded
            and not isinstance(subject, ox.Triple)
            and name not in ("select", "ask")
        ):
            value = triple.object
            shown = local_name(value.value) if isinstance(value, ox.NamedNode) else "(...)"
            asked[subject].append(
                f"{name} {value.value if isinstance(value, ox.Literal) else shown}"
            )
    message = ox.NamedNode(f"{_SH}message")
    return [
        ox.Triple(shape, message, ox.Literal(f"it asks for {', '.join(wants)}."))
        for shape, wants in asked.items()
        if not any(want.startswith(("prefix", "declare")) for want in wants)
    ]
