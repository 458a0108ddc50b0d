"""Build a reference architecture by name, as a graph of its own."""

from hfkg.architecture.distances import state_distances
from hfkg.architecture.draft import Draft
from hfkg.architecture.implied import add_implied
from hfkg.architecture.own_sources import state_own_sources
from hfkg.architecture.paper import state_paper
from hfkg.architecture.sector import state_sectors
from hfkg.architecture.watershed import read_watershed
from hfkg.errors import InputError
from hfkg.ontology.names import mint
from hfkg.packed import PackedParts
from hfkg.queries.frames import select
from hfkg.shapes.findings import Finding
from hfkg.shapes.network import network_findings
from hfkg.store.base import WITH_SEDIMENT, NewGraph, View

_BUILDERS = {"sector": state_sectors, "paper": state_paper}


def build_architecture(name: str, facts: View) -> tuple[NewGraph, list[Finding]]:
    """The architecture of the facts. It is empty while there is no sound river network.

    The facts that others imply are added to the view.
    """
    builder = name.removesuffix(WITH_SEDIMENT)
    if builder not in _BUILDERS:
        raise InputError(f"There is no reference architecture {name!r}.")
    network = add_implied(facts)
    rivers = select(facts, "facts/rivers", "fraction")
    draft = Draft(findings=network_findings(rivers))
    if len(rivers) and not draft.findings:
        network += state_distances(rivers).packed()
        watershed = read_watershed(facts, rivers, draft, builder != name)
        _BUILDERS[builder](watershed, draft)
        network += state_own_sources(watershed, draft).packed()
    parts = {"network": network} if network.lines else {}
    whole = PackedParts(
        parts | {"capabilities": draft.triples.packed() + draft.of_capabilities.packed()}
    )
    meta = {"rivers": int(rivers.river.nunique()), "operands": draft.operands}
    return NewGraph(mint("architecture", name), "architecture", name, whole, meta), draft.findings
