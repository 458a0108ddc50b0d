"""Find what a query would reach for. This runs the parser, so it belongs in a limited worker."""

import re
from dataclasses import dataclass

import pyoxigraph as ox

from hfkg.queries.text import keywords, refuse_service
from hfkg.server.refusal import RefusalError

READ_ONLY = "This endpoint is read-only. It takes no update, and so no LOAD."

_UPDATES = {"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"}
_GAP = r"(?:\s|\#[^\n\r]*+)"
_IRI = r"<[^<>\"{}|^`\x00-\x20]*+>"
_PROLOGUE = re.compile(rf"(?:{_GAP}*+(?:BASE|PREFIX{_GAP}*+[\w.-]*+:){_GAP}*+{_IRI})*+", re.I)
_CLAUSE = re.compile(
    rf"""
      \#[^\n\r]*+ | {_IRI} | "(?:\\.|[^"\\])*+" | '(?:\\.|[^'\\])*+'
    | (?<![\w:.?$@/-]) FROM (?P<named>{_GAP}++NAMED)?
      (?:{_GAP}++|(?=<)) (?P<graph>{_IRI}|[\w.-]*+:(?:[\w.:%-]|\\.)*+)
    """,
    re.I | re.VERBOSE,
)


@dataclass(frozen=True)
class Reach:
    """The graphs that a query names in FROM and FROM NAMED, and whether it has a GRAPH pattern."""

    default: tuple[str, ...] = ()
    named: tuple[str, ...] = ()
    patterns: bool = False


def inspect(query: str) -> Reach:
    """Refuse updates, SERVICE and what does not parse. Return the graphs that the rest names."""
    if keywords(query) & _UPDATES and not _parses(query, "service"):
        raise RefusalError(403, READ_ONLY)
    refuse_service(query)
    clauses = [clause for clause in _CLAUSE.finditer(query) if clause["graph"]]
    rest = _CLAUSE.sub(lambda match: " " if match["graph"] else match[0], query)
    if _has_keyword(rest, "from"):
        raise RefusalError(400, "Write each FROM as a word of its own, followed by a graph's IRI.")
    prologue = _PROLOGUE.match(query)
    assert prologue is not None
    default, named = (
        tuple(_resolve(prologue[0], c["graph"]) for c in clauses if bool(c["named"]) == wanted)
        for wanted in (False, True)
    )
    return Reach(default, named, _has_keyword(rest, "graph"))


def _has_keyword(query: str, word: str) -> bool:
    return word in query.lower() and not _parses(query, word)


def _parses(query: str, misspelt: str) -> bool:
    """Whether a query parses with a word misspelt, which only a keyword cannot bear."""
    text = re.sub(misspelt, lambda match: f"{match[0][:2]}q{match[0][2:]}", query, flags=re.I)
    try:
        ox.Store().query(text)
    except SyntaxError:
        return False
    return True


def _resolve(prologue: str, name: str) -> str:
    """The IRI that the parser makes of a prefixed, relative or escaped name."""
    solutions = ox.Store().query(f"{prologue} SELECT ?graph {{ VALUES ?graph {{ {name} }} }}")
    assert isinstance(solutions, ox.QuerySolutions)
    return str(next(solutions)["graph"].value)
