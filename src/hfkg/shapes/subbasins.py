"""Run the package's shapes on one sub-basin at a time, or on what a load touches.

They look at a thing's own triples, and at the classes of what it names, and no further.
"""

import re
from collections.abc import Sequence

from hfkg.executors import spread
from hfkg.ontology import ontology_ntriples
from hfkg.packed import Packed
from hfkg.shapes.engines import Result, own_shapes, run_shapes
from hfkg.store.cutting import Subbasin
from hfkg.store.terms import TYPE


def validate_subbasins(subbasins: Sequence[Subbasin]) -> list[Result]:
    """The same results as the whole graph would give."""
    found = spread(_validate, subbasins, "validating sub-basins")
    return sorted({result for own in found for result in own})


def _validate(subbasin: Subbasin) -> list[Result]:
    named = set(re.findall("<[^>]*>", own_shapes().decode()))
    unread = [name for name in subbasin.own if name not in named and not name.startswith(TYPE)]
    neighbours = subbasin.neighbours.text()
    data = [ontology_ntriples(), subbasin.text(unread).text(), neighbours]
    # Only their classes are here. Each is judged whole in its own sub-basin.
    others = {line.partition(">")[0][1:] for line in neighbours.decode().splitlines()}
    return [r for r in run_shapes(b"".join(data), own_shapes()) if r.focus not in others]


def validate_touched(added: Sequence[Packed], touched: Packed) -> list[Result]:
    """The faults of the things in some added triples, given what `touched_by` found for them."""
    things = {iri for text in added for iri in re.findall("<([^<> ]*)>", text.text().decode())}
    results = run_shapes(ontology_ntriples() + touched.text(), own_shapes())
    return [result for result in results if result.focus in things]
