"""The two SHACL engines behind one function. pyshacl is the reference; `shacl` is the fast one."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from hfkg.errors import InputError, UsageError
from hfkg.ontology import turtle_to_ntriples
from hfkg.ontology.names import term

ENGINES = ("shacl", "pyshacl")


@dataclass(frozen=True, order=True)
class Result:
    """One result of a validation. `focus` and `value` are IRIs or the text of literals."""

    shape: str
    focus: str
    value: str
    message: str
    severe: bool


@cache
def own_shapes() -> bytes:
    """The package's shapes, as N-Triples."""
    return turtle_to_ntriples(Path(__file__).parent)


def run_shapes(data: bytes, shapes: bytes, engine: str | None = None) -> list[Result]:
    """Validate N-Triples, with no inference: the data must hold its subclass axioms."""
    engine = engine or ("shacl" if find_spec("shacl") else "pyshacl")
    if engine not in ENGINES:
        raise UsageError(f"There is no engine {engine!r}. Use {' or '.join(ENGINES)}.")
    return sorted(set((_fast if engine == "shacl" else _reference)(data, shapes)))


def _fast(data: bytes, shapes: bytes) -> list[Result]:
    import shacl

    try:
        report = shacl.Shapes.from_text(shapes.decode(), "ntriples").validate_text(
            data.decode(), format="ntriples", inference="none"
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"The shapes cannot be run: {error}") from error
    return [
        Result(
            shape=(result.source_shape or "").strip("<>"),
            focus=result.focus_node.strip("<>"),
            value=result.value_plain or "",
            message=result.message or "",
            severe=str(result.severity).strip("<>").endswith("Violation"),
        )
        for result in report.results
    ]


def _reference(data: bytes, shapes: bytes) -> list[Result]:
    import pyshacl
    from pyshacl.errors import ReportableRuntimeError
    from rdflib import SH, Graph

    try:
        _, report, _ = pyshacl.validate(
            Graph().parse(data=data, format="nt"),
            shacl_graph=Graph().parse(data=shapes, format="nt"),
            inference="none",
        )
    except ReportableRuntimeError as error:
        raise InputError(f"The shapes cannot be run: {error}") from error
    if not isinstance(report, Graph):
        raise InputError(f"The shapes cannot be run: {report}")

    def read(node: object, name: object) -> str:
        value = report.value(node, name)  # type: ignore[call-overload]
        return "" if value is None else str(value)

    return [
        Result(
            shape=read(node, SH.sourceShape),
            focus=read(node, SH.focusNode),
            value=read(node, SH.value),
            message=read(node, SH.resultMessage),
            severe=read(node, SH.resultSeverity) == term("sh:Violation"),
        )
        for node in report.objects(None, SH.result)
    ]
