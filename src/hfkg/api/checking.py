"""Check the sources as a change would leave them, and build their architecture."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from hfkg.api.gauging import STATION_PARTS, gauged_scenarios, has_only_words_of_stations
from hfkg.api.selection import DEFAULT_ARCHITECTURE, architecture_graphs
from hfkg.architecture.build import build_architecture
from hfkg.architecture.conflicts import find_conflicts
from hfkg.errors import HfkgError, InputError
from hfkg.executors import beside
from hfkg.limits import free_memory
from hfkg.loaders.reconcile.changes import Changes
from hfkg.loaders.reconcile.overlap import (
    find_catchment_totals,
    find_double_counts,
    find_rival_links,
)
from hfkg.ontology import ontology_ntriples
from hfkg.ontology.names import DATA
from hfkg.packed import Packed, packed_parts
from hfkg.progress import progress
from hfkg.queries import by_parts
from hfkg.shapes.engines import Result, own_shapes, run_shapes
from hfkg.shapes.findings import Finding, word_results
from hfkg.shapes.subbasins import validate_subbasins, validate_touched
from hfkg.shapes.users_shapes import check_users_shapes, stored_shapes
from hfkg.store import memory
from hfkg.store.base import ANY, BESIDE_ESTIMATES, SEDIMENT, NewGraph, View, Writer
from hfkg.store.memory import AskedAhead, MemoryView
from hfkg.store.parted import PartedView
from hfkg.store.touching import touched_by

# Without a river network, these shapes only find links to what a later file may still bring.
_AWAITING = (
    "Land-river",
    "Station-river",
    "Capability-",
    "Arc-",
    "Process-",
    "Row-",
    "Term-",
    "Setting-target",
    "Sectoral-",
    "Bounded-capability",
)


@dataclass(frozen=True)
class Checked:
    """A sound state of the sources.

    Attributes:
        architecture: The default one, or None if the stored one still holds.
        gauged: If only stations are new, the scenarios of the loads of those that have a river.
    """

    architecture: NewGraph | None
    warnings: list[str]
    gauged: set[str] = field(default_factory=set)


def check_changes(writer: Writer, changes: Changes, *, adds: bool = True) -> Checked:
    """Refuse a state that is not sound. Some checks stop only what `adds` facts."""
    parts = {part for graph in changes.kept for part in graph.digests}
    parts |= {part for graph in changes.added for part in graph.parts}
    if ANY in parts:
        return _check_with_users_rdf(writer, changes, adds=adds)
    # The loaders have checked it, and the default architecture leaves it out.
    parts.discard(SEDIMENT)
    added = _added(changes, parts)
    size = sum(text.lines for text in added)
    stored: Mapping[str, Any] = next(
        (g.meta for g in architecture_graphs(writer, DEFAULT_ARCHITECTURE)), {}
    )
    # Without rivers, the stored facts may still have links that nothing has checked.
    adds_little = stored.get("rivers") and not changes.removed and size < memory.LARGE
    operands = stored.get("operands", ())
    if adds_little and (checked := _check_gauges(writer, changes, added, operands)):
        return checked
    kept = writer.packed(changes.kept, parts)
    is_large = size + sum(text.lines for text in kept) >= memory.LARGE
    view: View
    validate: Callable[[], list[Result]]
    if is_large:
        parted = view = PartedView([*kept, *added], by_parts.of_faults(), with_neighbours=True)
        parted.gather(by_parts.of_loading(), by_parts.UNREAD_IN_LOADING)
        validate = partial(validate_subbasins, parted.subbasins)
        free_memory()
    else:
        shaping = parts - set(BESIDE_ESTIMATES)
        texts = [*writer.packed(changes.kept, shaping), *_added(changes, shaping)]
        view = AskedAhead(partial(MemoryView.of, texts), by_parts.of_loading())
        validate = partial(_validate, [*kept, *added])
    if adds_little:
        validate = partial(_validate_touched, added, kept)

    def for_wording() -> View:
        return view if is_large else MemoryView.of([*kept, *added])

    with beside(validate) as job:
        architecture, findings = _build(view, changes, job.result, for_wording, adds=adds)
        _refuse(findings)
        findings += find_catchment_totals(view)
        progress("validating")
        return _conclude(architecture, findings, job.result(), for_wording)


def _check_gauges(
    writer: Writer, changes: Changes, added: list[Packed], operands: Collection[str]
) -> Checked | None:
    """Stations of known operands leave the architecture as it is. None if there is more."""
    if not has_only_words_of_stations(added):
        return None
    progress("validating")
    touched = touched_by(added, writer.packed(changes.kept, STATION_PARTS))
    view = MemoryView.of([touched])
    if (gauged := gauged_scenarios(view, operands)) is None:
        return None
    findings = [*find_rival_links(view), *word_results(validate_touched(added, touched), view)]
    _refuse(findings)
    return Checked(None, [finding.sentence for finding in findings], gauged)


def _check_with_users_rdf(writer: Writer, changes: Changes, *, adds: bool) -> Checked:
    """It can speak of capabilities and have shapes of its own, so the graph is checked whole."""
    progress("opening the graph")
    stated = [*writer.packed(changes.kept), *_added(changes, None)]
    view = MemoryView.of(stated)
    architecture, findings = _build(
        view, changes, partial(_validate, stated), lambda: view, adds=adds
    )
    _refuse(find_conflicts(view) if adds else [])
    _refuse(findings)
    findings += find_catchment_totals(view)
    progress("validating")
    whole = [*stated, *packed_parts(architecture.parts).values()]
    own = partial(_by_users_shapes, writer, changes, _as_text(whole), view) if adds else list
    return _conclude(architecture, findings, _validate(whole), lambda: view, own)


def _added(changes: Changes, parts: Collection[str] | None) -> list[Packed]:
    each = (item for graph in changes.added for item in packed_parts(graph.parts).items())
    return [text for part, text in each if parts is None or part in parts]


def _as_text(texts: list[Packed]) -> list[bytes]:
    found = (text.text() for text in texts)
    return [text if text.endswith(b"\n") else text + b"\n" for text in found if text]


def _validate(texts: list[Packed]) -> list[Result]:
    return run_shapes(b"".join([ontology_ntriples(), *_as_text(texts)]), own_shapes())


def _validate_touched(added: list[Packed], kept: list[Packed]) -> list[Result]:
    return validate_touched(added, touched_by(added, kept))


def _build(
    view: View,
    changes: Changes,
    validate: Callable[[], list[Result]],
    for_wording: Callable[[], View],
    *,
    adds: bool,
) -> tuple[NewGraph, list[Finding]]:
    if adds:
        reports = [report for graph in changes.after for report in graph.meta["vintages"]]
        _refuse([*find_double_counts(view, reports), *find_rival_links(view)])
    progress("building the architecture")
    try:
        return build_architecture(DEFAULT_ARCHITECTURE, view)
    except (HfkgError, ValueError, KeyError, TypeError):
        # Facts that break a shape can trip the architecture up. The shape says it better.
        _refuse(word_results(validate(), for_wording()))
        raise


def _conclude(
    architecture: NewGraph,
    findings: list[Finding],
    results: list[Result],
    for_wording: Callable[[], View],
    more: Callable[[], list[Finding]] = list,
) -> Checked:
    awaited = [] if architecture.meta["rivers"] else list(filter(_is_awaited, results))
    if broken := sorted(set(results) - set(awaited)):
        findings = findings + word_results(broken, for_wording())
    _refuse(findings := findings + more())
    unchecked = ["The river network is not loaded yet, so links to it are unchecked."]
    warnings = [finding.sentence for finding in findings] + unchecked * bool(awaited)
    return Checked(architecture, warnings)


def _by_users_shapes(
    writer: Writer, changes: Changes, data: list[bytes], view: MemoryView
) -> list[Finding]:
    """They can stop a load, but not a removal, or what they require could never be taken out."""
    own = [writer.read(graph, ()) for graph in changes.kept]
    shapes = stored_shapes([*own, *(graph.parts.get(ANY, b"") for graph in changes.added)])
    return check_users_shapes(data, shapes, view) if shapes else []


def _is_awaited(result: Result) -> bool:
    return result.value.startswith(DATA) and result.shape.partition("#")[2].startswith(_AWAITING)


def _refuse(findings: list[Finding]) -> None:
    if severe := [finding.sentence for finding in findings if finding.severe]:
        raise InputError("\n".join([*severe, "The store is unchanged."]))
