"""Write a run's report."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfkg.api import selection
from hfkg.api.runs import announce
from hfkg.api.showing import find_scenario
from hfkg.errors import UsageError, some
from hfkg.profiles import trust
from hfkg.replacing import replacing
from hfkg.report import other_runs, payload
from hfkg.report.contents import Contents, read_contents
from hfkg.report.page import MAP_SCRIPTS, packed, render
from hfkg.report.regions import Regions
from hfkg.report.scatter import KINDS
from hfkg.report.sections import cases
from hfkg.report.thinning import thinned

if TYPE_CHECKING:
    from hfkg.api.model import Model

_PAGES, _PICTURES = (".html", ".htm"), (".png", ".svg", ".pdf")


def write_report(
    model: Model,
    path: str | Path,
    *,
    run: str | None = None,
    title: str | None = None,
    scenario: str | None = None,
    operand: str | None = None,
    figure: str | None = None,
) -> None:
    """Write a run as one HTML page that works offline, or its figures as PNG, SVG or PDF.

    Args:
        model: The model whose run is shown.
        path: The file to write. Its ending names the format.
        run: The run to show. By default the latest.
        title: The heading, such as a place.
        scenario: The scenario that a page opens at, or a picture shows. By default the last.
        operand: The operand that a page opens at, or a picture shows. By default it shows each.
        figure: The one figure that a picture shows. `hfkg report --help` lists them.
    """
    path = Path(path)
    is_page = path.suffix.lower() in _PAGES
    if not is_page and path.suffix.lower() not in _PICTURES:
        raise UsageError(f"{path.name} must end in .html, {', '.join(_PICTURES)}.")
    if is_page and figure is not None:
        raise UsageError(f"A page has every figure. For one, write {', '.join(_PICTURES)}.")
    with model._store.reading() as snapshot:
        announce([selection.find_run(snapshot, run)], snapshot)
        contents = read_contents(snapshot, run)
        operands, scenario = list(contents.units), find_scenario(scenario, contents.run.scenarios)
        if operand is not None and operand not in operands:
            raise UsageError(f"The run has no operand {operand!r}. It has {some(operands, 20)}.")
        values = page_values(contents, title, scenario, operand) if is_page else {}
    with replacing(path) as draft:
        if is_page:
            draft.write_text(render("report.html", MAP_SCRIPTS, **values), encoding="utf-8")
        else:
            from hfkg.report.figures import write_figures

            chosen = operands if operand is None else [operand]
            write_figures(thinned(contents), draft, chosen, scenario, figure, title)


def page_values(
    contents: Contents,
    title: str | None = None,
    scenario: str | None = None,
    operand: str | None = None,
) -> dict[str, Any]:
    """What the templates of a run need. The snapshot of the contents must still be open."""
    operands, scenarios = list(contents.units), list(contents.run.scenarios)
    drawn = thinned(contents)
    table, summary, shelf = drawn.places.table, contents.run.summary, contents.shelf
    has_ranges, from_cast = bool(contents.moved.stddev.notna().any()), shelf.geography.from_cast
    regions = plan = sides = None
    if contents.is_watershed and summary.get("to_estuary"):
        regions = Regions(drawn, shelf.atlas())
        plan = other_runs.plan(regions)
        runs = [shelf.reading(graph.name, None) for graph in shelf.current]
        sides = other_runs.comparison(regions, runs, operands, list(contents.sectors))
    on_ranges = trust.on_ranges(summary, has_ranges=has_ranges, from_cast=from_cast)
    pinning = trust.on_pinning(summary, from_cast=from_cast)
    return {
        "title": title or ("What reaches the estuary" if contents.is_watershed else "What flows"),
        "run": contents.run,
        "steps": contents.steps,
        "is_watershed": contents.is_watershed,
        "to_scale": contents.places.to_scale,
        "undrawn": int(table[["area", "line", "point"]].isna().all(axis=1).sum()),
        "on_thinning": drawn.on_thinning,
        "sources": contents.sources,
        "operands": operands,
        "opens_at": (
            operands.index(operand) if operand else 0,
            scenarios.index(scenario or scenarios[-1]),
        ),
        "cases": cases(contents, regions),
        "directory": regions.directory() if regions else {},
        "plan": plan,
        "comparison": sides,
        "kinds": KINDS,
        "has_ranges": has_ranges,
        "on_ranges": f"{on_ranges} {pinning}",
        "is_pinned": bool(pinning),
        "on_stations": {name: trust.on_stations(summary, name) for name in operands},
        "data": payload.names(drawn),
        "packed": packed(
            {
                **payload.geometry(drawn),
                "operands": payload.figures(drawn),
                "regions": regions.for_script() if regions else [],
                "curves": plan["curves"] if plan else [],
                "comparison": sides,
            }
        ),
    }
