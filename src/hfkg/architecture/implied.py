"""Facts that follow from several files together, so that no loader can state them."""

from hfkg.ontology.names import PREFIXES
from hfkg.ontology.triples import Triples
from hfkg.packed import Packed
from hfkg.queries.frames import select
from hfkg.store.base import View
from hfkg.store.memory import MemoryView

_OURS = tuple(iri for iri in PREFIXES.values() if iri.startswith("urn:hfkg:"))


def add_implied(view: View) -> Packed:
    """Add them to the view, and return them."""
    _classes(view, triples := Triples())
    if added := triples.ntriples():
        # They follow from users' own RDF, with which a graph is opened whole.
        assert isinstance(view, MemoryView)
        view.add(added)
    return triples.packed()


def _classes(view: View, triples: Triples) -> None:
    """A member of a user's subclass is one of the nearest classes of ours, which queries name."""
    members = select(view, "facts/users-instances")
    if members.empty:
        return
    parents = select(view, "facts/subclasses").groupby("class").parent.agg(list)
    for own, things in members.groupby("class").thing:
        above: set[str] = set()
        waiting = [str(own)]
        while waiting:
            new = set(parents.get(waiting.pop(), ())) - above
            above |= new
            waiting += [parent for parent in new if not parent.startswith(_OURS)]
        for parent in sorted(name for name in above if name.startswith(_OURS)):
            triples.link(things, "rdf:type", parent)
