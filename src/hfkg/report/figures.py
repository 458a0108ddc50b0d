"""A report's figures as pictures, with a panel for each operand."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from hfkg.errors import UsageError
from hfkg.report.contents import Contents
from hfkg.report.maps import Map, maps_of
from hfkg.report.places import Places
from hfkg.report.scatter import Scatter, scatters

_MAIN = ("estuary", "rivers", "sectors", "applied", "land", "outlets", "flows", "stocks", "fit")
_PANEL = (6.8, 6.4)
# A map's part of its panel, which leaves room for the legend.
_MAP_BOX = (0.03, 0.05, 0.68, 0.87)
_GROUND, _INK = "#efede7", "#4a4a4a"
# A dollar sign in a user's label is no formula.
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "svg.hashsalt": "hfkg", "pdf.fonttype": 42}
_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def write_figures(
    contents: Contents,
    path: Path,
    operands: Sequence[str],
    scenario: str,
    name: str | None,
    title: str | None,
) -> None:
    """Write one figure, or else the main ones: a page each in a PDF, and stacked in a picture."""
    panels: dict[str, dict[str, Map | list[Scatter]]] = {}
    measured = contents.measurements[contents.measurements.scenario == scenario]
    for operand in operands:
        for found in maps_of(contents, operand):
            panels.setdefault(found.name, {})[operand] = found
        if plots := scatters(measured[measured.operand == operand]):
            panels.setdefault("fit", {})[operand] = plots
    # Of the shares of what is applied, the largest sector's stands for all.
    shares = {"applied": next((key for key in panels if key.startswith("applied-")), "")}
    main = [key for key in (shares.get(key, key) for key in _MAIN) if key in panels]
    chosen = main if name is None else [name]
    if not chosen or chosen[0] not in panels:
        raise UsageError(f"The run has no figure {name!r}. It has: {', '.join(panels) or 'none'}.")
    run = contents.run
    stale = f"STALE: {run.why_stale}" * run.stale
    made = run.method if run.kind == "estimate" else f"a {run.kind}, not an estimate"
    source = " · ".join(filter(None, [title, scenario, f"run {run.name} ({made})", stale]))

    def sheet(names: list[str]) -> Figure:
        columns = min(max(len(panels[name]) for name in names), 3)
        cells = [panel for name in names for panel in _rows(list(panels[name].items()), columns)]
        rows = len(cells) // columns
        figure = Figure(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
        figure.supxlabel(
            "\n".join([source, *textwrap.wrap(contents.on_thinning, 100 * columns)]),
            fontsize=8,
            color=_INK,
        )
        frames = figure.subfigures(rows, columns, squeeze=False).ravel()
        for frame, cell in zip(frames, cells, strict=True):
            if cell and isinstance(cell[1], Map):
                _draw_map(frame.add_axes(_MAP_BOX), contents.places, cell[1], scenario)
            elif cell:
                _draw_fit(frame, cell[1], f"Fit of {cell[0]}, in {contents.rate(cell[0])}")
        return figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pages:
                for each in chosen:
                    pages.savefig(sheet([each]))
        else:
            sheet(chosen).savefig(path, dpi=130)


def _rows(panels: list[Any], columns: int) -> list[Any]:
    """Fill the last row, so that the next figure starts a new one."""
    return panels + [None] * (-len(panels) % columns)


def _strokes(shapes: Any) -> tuple[list[Any], Any]:
    parts, owners = shapely.get_parts(np.array(shapes, dtype=object), return_index=True)
    return [shapely.get_coordinates(part) for part in parts], owners


def _draw_map(axes: Axes, places: Places, found: Map, scenario: str) -> None:
    bands = found.scale.bands
    shapes = places.table[found.mark][found.values.index].dropna()
    classes = found.scale.classes[scenario][shapes.index].to_numpy()
    weights = np.array([band.weight for band in bands])[classes]
    order = np.argsort(weights, kind="stable")
    shapes, weights = shapes.to_numpy()[order], weights[order]
    colours = np.array([band.colour for band in bands])[classes[order]]
    crowding = float(np.clip((1000 / max(len(shapes), 1)) ** 0.35, 0.4, 2))

    def width(weight: Any) -> Any:
        return crowding * (0.7 + 2.6 * weight**2 if found.mark == "line" else 1.8 + 5 * weight**2)

    if found.mark == "area":
        _fill(axes, shapes, colours)
    else:
        areas = places.table.area.dropna().to_numpy()
        _fill(axes, areas, [_GROUND] * len(areas))
        lines, owners = _strokes(shapes if found.mark == "line" else places.table.line.dropna())
        style: Any = {"colors": "#c4cbd0", "linewidths": 0.4}
        if found.mark == "line":
            style = {"colors": colours[owners], "linewidths": width(weights[owners])}
        axes.add_collection(LineCollection(lines, capstyle="round", zorder=3, **style))
    if found.mark == "point":
        x, y = shapely.get_x(shapes), shapely.get_y(shapes)
        axes.scatter(x, y, width(weights) ** 2, list(colours), linewidths=0, zorder=4)
    axes.add_collection(LineCollection(_strokes([places.borders])[0], colors=_INK, linewidths=0.35))
    for text, x, y in places.captions:
        box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
        axes.text(x, y, text, ha="center", va="center", fontsize=8, bbox=box, zorder=5)

    marker: Any = {"line": {}, "point": {"marker": "o", "linestyle": ""}}.get(found.mark)
    handles = [
        Patch(facecolor=band.colour, edgecolor="#999999", linewidth=0.4)
        if marker is None
        else Line2D(
            [], [], color=band.colour, lw=width(band.weight), ms=width(band.weight), **marker
        )
        for band in bands
    ]
    axes.legend(
        handles,
        [band.label for band in bands],
        title=found.legend,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        alignment="left",
    )
    west, south, east, north = places.bounds
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", anchor="NW")
    axes.set_axis_off()
    axes.set_title(textwrap.fill(found.title, 66), loc="left", fontsize=10.5, fontweight="bold")
    if places.to_scale:
        length = 10 ** np.floor(np.log10((east - west) / 3))
        axes.plot([west, west + length], [south, south], color=_INK, lw=2, clip_on=False)
        axes.annotate(f"{length / 1000:,g} km", (west, south), (0, -12), textcoords="offset points")


def _fill(axes: Axes, areas: Any, colours: Any) -> None:
    patches = [patch_from_polygon(area) for area in areas]
    axes.add_collection(PatchCollection(patches, fc=colours, ec=colours, linewidths=0.2))


def _draw_fit(frame: FigureBase, plots: list[Scatter], title: str) -> None:
    frame.suptitle(title, fontsize=10.5, fontweight="bold")
    side = int(np.ceil(np.sqrt(len(plots))))
    for number, plot in enumerate(plots, start=1):
        axes = frame.add_subplot(side, side, number)
        axes.axline((0, 0), (1, 1), color="#999999", linewidth=0.7)
        for suspect, colour, marker in ((False, "#0072b2", "o"), (True, "#d55e00", "x")):
            if own := [(p["x"], p["y"]) for p in plot.points if p["suspect"] == suspect]:
                label = "suspect" if suspect else None
                axes.plot(*np.array(own).T, marker, color=colour, ms=3.5, alpha=0.7, label=label)
                if suspect:
                    axes.legend(loc="lower right", frameon=False)
        places, powers = zip(*plot.ticks, strict=True)
        labels = ["10" + str(power).translate(_POWERS) for power in powers]
        axes.set_xticks(places, labels)
        axes.set_yticks(places, labels)
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="In the input", ylabel=plot.axis)
        axes.set_title(f"{plot.title} ({plot.count - plot.hidden:,} of {plot.count:,})", fontsize=9)
