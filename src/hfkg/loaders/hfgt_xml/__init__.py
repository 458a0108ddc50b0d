"""The XML files of the HFGT toolbox, in its old, indexed and new dialects."""

from pathlib import Path

from hfkg.loaders.facts import Facts
from hfkg.loaders.hfgt_xml.document import is_hfgt_xml, read_document, unused
from hfkg.loaders.hfgt_xml.statements import state_structure
from hfkg.loaders.hfgt_xml.structure import Structure

__all__ = ["is_hfgt_xml", "load_hfgt_xml"]


def load_hfgt_xml(path: Path) -> Facts:
    """Read a system's structure, and say what else the file holds."""
    facts, root = Facts(path), read_document(path)
    state_structure(Structure(root, facts.notes), facts)
    for what, names in zip(("elements", "attributes"), unused(root), strict=True):
        if names:
            facts.notes.append(f"Did not use the {what} {', '.join(names)}.")
    return facts
