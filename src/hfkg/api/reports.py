"""What the API's calls hand back."""

from dataclasses import dataclass
from typing import Any

from hfkg.api.selection import is_stale
from hfkg.store.base import Snapshot, StoredGraph


class StaleRunWarning(UserWarning):
    """A run was read whose inputs have changed since it was made."""


@dataclass(frozen=True)
class LoadedFile:
    """What became of one file. `outcome` says whether it was new, a repeat or a replacement."""

    name: str
    outcome: str
    recognised: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class LoadReport:
    """What a load did. Its own notes and warnings concern the store as a whole."""

    files: tuple[LoadedFile, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Run:
    """A stored estimate. `summary` is what `hfkg estimate --json` prints."""

    name: str
    method: str
    scenarios: tuple[str, ...]
    created: str
    stale: bool
    summary: dict[str, Any]


def describe_run(graph: StoredGraph, snapshot: Snapshot) -> Run:
    """A run, from the notes that are stored with its graph."""
    summary = graph.meta["summary"]
    return Run(
        graph.name,
        summary["method"],
        tuple(summary["scenarios"]),
        graph.meta["created"],
        is_stale(graph, snapshot),
        summary,
    )
