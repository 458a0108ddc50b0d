"""What some new triples touch of a stored graph. More triples can break no other thing's shape."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from hfkg.executors import spread
from hfkg.ontology.lines import join_lines
from hfkg.packed import Packed, frame
from hfkg.store.terms import Hashes, Terms


def touched_by(added: Sequence[Packed], kept: Sequence[Packed]) -> Packed:
    """All triples about the things in the added ones, and the classes of what those name."""
    shares = [share for text in kept for share in text.shares()]
    found = list(spread(partial(_lines_about, _things(added)), shares))
    own = Packed(b"".join(lines for lines, _ in found))
    classes = [Packed(lines) for _, lines in found]
    named = [lines for lines, _ in spread(partial(_lines_about, _things([own])), classes)]
    return Packed(b"".join([*(text.frames for text in added), own.frames, *named]))


def _things(texts: Sequence[Packed]) -> Hashes:
    """The subjects, and what they name."""
    found = [np.zeros(0, np.uint64)]
    for terms in (Terms(block) for text in texts for block in text.blocks()):
        found += [pd.unique(terms.subjects()), pd.unique(terms.objects(terms.links))]
    return np.unique(np.concatenate(found))


def _lines_about(things: Hashes, text: Packed) -> tuple[bytes, bytes]:
    """Frames of the lines about some things, and of those that give the classes of all others."""
    own, classes = b"", b""
    for terms in map(Terms, text.blocks()):
        is_about = pd.Index(terms.subjects()).isin(things)
        own += frame(join_lines(terms.lines.filter(is_about)))
        classes += frame(join_lines(terms.lines.filter(~is_about & terms.states(["rdf:type"]))))
    return own, classes
