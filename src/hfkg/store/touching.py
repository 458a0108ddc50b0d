"""What some new triples touch of a stored graph. More triples can break no other thing's shape."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from hfkg.executors import spread
from hfkg.ontology.lines import join_lines
from hfkg.packed import Packed, frame
from hfkg.store.cutting import Subbasin
from hfkg.store.terms import Hashes, Terms


def touched_by(added: Sequence[Packed], kept: Sequence[Packed]) -> Subbasin:
    """All triples about the subjects of the added ones, and the classes of what those name."""
    shares = [share for text in kept for share in text.shares()]
    subjects, named = _things(added)
    own, classes = _scan(shares, subjects, named)
    # A stored triple of a touched thing may name what no added one does.
    if len(more := np.setdiff1d(_things([own])[1], np.r_[subjects, named])):
        classes += _scan(shares, subjects[:0], more)[1]
    return Subbasin({}, Packed(b"".join(text.frames for text in (*added, own))), classes)


def _things(texts: Sequence[Packed]) -> tuple[Hashes, Hashes]:
    """The subjects, and the other things that they name."""
    subjects, named = ([np.zeros(0, np.uint64)] for _ in range(2))
    for terms in (Terms(block) for text in texts for block in text.blocks()):
        subjects.append(pd.unique(terms.subjects()))
        named.append(pd.unique(terms.objects(terms.links)))
    own = pd.unique(np.concatenate(subjects))
    return own, np.setdiff1d(np.concatenate(named), own)


def _scan(shares: list[Packed], subjects: Hashes, named: Hashes) -> tuple[Packed, Packed]:
    found = list(spread(partial(_lines_about, subjects, named), shares))
    return Packed(b"".join(own for own, _ in found)), Packed(b"".join(of for _, of in found))


def _lines_about(subjects: Hashes, named: Hashes, text: Packed) -> tuple[bytes, bytes]:
    """Frames of the lines about some things, and of those that give the classes of others."""
    own, classes = b"", b""
    for terms in map(Terms, text.blocks()):
        about = pd.Index(terms.subjects())
        own += frame(join_lines(terms.lines.filter(about.isin(subjects))))
        classes += frame(
            join_lines(terms.lines.filter(about.isin(named) & terms.states(["rdf:type"])))
        )
    return own, classes
