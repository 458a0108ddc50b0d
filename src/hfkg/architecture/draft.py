"""An architecture while it is being written."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hfkg.ontology import units
from hfkg.ontology.names import DATA, local_name, mint, term
from hfkg.ontology.triples import DistinctTriples, Triples
from hfkg.shapes.findings import Finding
from hfkg.tables import with_texts

WATERSHED = mint("watershed", "watershed")


@dataclass(frozen=True)
class Activity:
    """A family of processes, one for each sector and operand."""

    verb: str
    wording: str
    takes: bool = False
    gives: bool = True
    observed_as: tuple[str, ...] = ()


_STREAM = ("ws:EdgeOfStream", "ws:EdgeOfTide", "ws:SourceLoad", "ws:ModelledLoad")
ACCEPT = Activity("accept", "accept {}", observed_as=("ws:Applied",))
RUNOFF = Activity("runoff", "transport {} to the outlet", takes=True, observed_as=_STREAM)
RELEASE = Activity("release", "release {} to the stream", observed_as=_STREAM)
ERODE = Activity("erode", "erode {} from the shore", observed_as=("ws:EdgeOfTide",))
PASS_ON = Activity(
    "transport", "transport {} downstream", True, True, ("ws:StationLoad", "ws:StreamToTide")
)
DISCHARGE = Activity("discharge", "transport {} to the estuary", True, True, ("ws:StationLoad",))
LOSE = Activity("lose", "transport {} out of the network", True, False, ("ws:StationLoad",))


def outside_name(iri: str) -> str:
    """The part of an IRI that goes into the IRIs of its capabilities. Others' IRIs go in whole."""
    return local_name(iri) if iri.startswith(mint("")) else iri


def _of_resources(iris: pd.Index) -> pd.Index:
    """How the IRIs of their capabilities start."""
    kind = iris[0].partition("/")[0] + "/"
    names = iris.str.slice(len(kind))
    is_plain = iris.str.startswith(kind) & names.str.fullmatch("[A-Za-z0-9_]+")
    starts, others = f"{DATA}capability/" + names, ~(is_plain & kind.startswith(DATA))
    own = [mint("capability", outside_name(iri)) for iri in iris[others].tolist()]
    return with_texts(starts, others, own)


@dataclass
class Draft:
    """The triples of an architecture so far, and what was noticed on the way."""

    triples: Triples = field(default_factory=Triples)
    of_capabilities: Triples = field(default_factory=DistinctTriples)
    findings: list[Finding] = field(default_factory=list)
    # Those that have a source.
    operands: list[str] = field(default_factory=list)

    def warn(self, sentence: str) -> None:
        """Note something that does not stop the load."""
        self.findings.append(Finding(sentence, severe=False))

    def process(self, activity: Activity, sector: str, operand: str) -> str:
        """State the process of a sector, or of none, and an operand. Returns its IRI."""
        named = [iri for iri in (sector, operand) if iri]
        process = mint("process", activity.verb, *map(outside_name, named))
        kind = "Transportation" if activity.takes else "Transformation"
        self.triples.a(process, f"hfgt:{kind}Process")
        wording = activity.wording.format(" ".join(map(local_name, named)))
        self.triples.text(process, "rdfs:label", wording)
        self.triples.link(process, "hfgt:input", operand if activity.takes else None)
        self.triples.link(process, "hfgt:output", operand if activity.gives else None)
        self.triples.link(process, "ws:sector", sector)
        self.triples.link(process, "est:observedAs", [term(k) for k in activity.observed_as])
        return process

    def capabilities(
        self,
        activity: Activity,
        sector: str,
        operand: str,
        resources: pd.Series,
        origins: Any,
        destinations: Any,
        branches: pd.Index | None = None,
    ) -> pd.Index:
        """State one capability for each resource. Returns their IRIs."""
        if not len(resources):
            return pd.Index([], dtype="str")
        process = self.process(activity, sector, operand)
        iris = _of_resources(pd.Index(resources, dtype="str")) + f"/{process.partition('/')[2]}"
        if branches is not None and (splits := branches != "").any():
            endings = [mint("", outside_name(iri)).partition("/")[2] for iri in branches[splits]]
            iris = with_texts(iris, splits, iris[splits] + "/" + pd.Index(endings, dtype="str"))
        self.of_capabilities.a(iris, "hfgt:Capability")
        self.of_capabilities.link(iris, "hfgt:resource", resources)
        self.of_capabilities.link(iris, "hfgt:process", process)
        self.of_capabilities.link(iris, "hfgt:origin", origins)
        self.of_capabilities.link(iris, "hfgt:destination", destinations)
        return iris

    def measurements(self, kind: str, notation: str, rows: pd.DataFrame) -> None:
        """State measurements worked out from CAST's facts, in pounds.

        The columns are about, sector, operand, scenario, value, and where known source and line.
        """
        keys = rows[["about", "sector", "operand", "scenario"]].to_numpy().tolist()
        nodes = [mint("derived", notation, *map(outside_name, filter(None, key))) for key in keys]
        self.triples.a(nodes, "est:Measurement")
        self.triples.flag(nodes, "est:derived", True)
        self.triples.link(nodes, "est:kind", term(kind))
        self.triples.link(nodes, "est:about", rows.about)
        self.triples.link(nodes, "ws:sector", rows.sector)
        self.triples.link(nodes, "hfgt:operand", rows.operand)
        self.triples.link(nodes, "est:scenario", rows.scenario)
        self.triples.number(nodes, "est:value", rows.value)
        self.triples.link(nodes, "est:unit", units.POUND)
        if "line" in rows:
            self.triples.link(nodes, "prov:wasDerivedFrom", rows.source)
            self.triples.integer(nodes, "est:row", rows.line)
