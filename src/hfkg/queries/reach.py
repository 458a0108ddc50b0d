"""Find which graphs a query names. This runs the parser, which has no limit on its time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pyoxigraph as ox

from hfkg.errors import InputError, some
from hfkg.queries.text import refuse_service, syntax_error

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

    def require_held(self, graphs: Iterable[str], where: str) -> None:
        """Refuse a FROM that would count as an empty graph. `where` says what lists the graphs."""
        if unknown := sorted({*self.default, *self.named}.difference(graphs)):
            raise InputError(
                f"FROM names {some(unknown)}, which the store does not hold, and nothing is "
                f"fetched. {where} lists the graphs."
            )


def reach_of(query: str) -> Reach:
    """The graphs that a query names. One that has SERVICE or does not parse is refused."""
    refuse_service(query)
    clauses = [clause for clause in _CLAUSE.finditer(query) if clause["graph"]]
    rest = without_from(query)
    if _has_keyword(rest, "from"):
        raise InputError("Write each FROM as a word of its own, followed by a graph's IRI.")
    prologue = _PROLOGUE.match(query)
    assert prologue is not None
    default, named = (
        tuple(_resolve(prologue[0], c["graph"]) for c in clauses if bool(c["named"]) == wanted)
        for wanted in (False, True)
    )
    return Reach(default, named, _has_keyword(rest, "graph"))


def without_from(query: str) -> str:
    """The query without its FROM and FROM NAMED clauses."""
    return _CLAUSE.sub(lambda match: " " if match["graph"] else match[0], query)


def _has_keyword(query: str, word: str) -> bool:
    return word in query.lower() and syntax_error(query, word) is not None


def _resolve(prologue: str, name: str) -> str:
    """The IRI that the parser makes of a prefixed, relative or escaped name."""
    solutions = ox.Store().query(f"{prologue} SELECT ?graph {{ VALUES ?graph {{ {name} }} }}")
    assert isinstance(solutions, ox.QuerySolutions)
    return str(next(solutions)["graph"].value)
