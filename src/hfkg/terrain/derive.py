"""The paper's GIS workflow, from whichever of its inputs the user has."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hfkg.errors import InputError, UsageError, some
from hfkg.progress import progress
from hfkg.terrain import inputs
from hfkg.terrain.borders import Indices, Points
from hfkg.terrain.links import agrees, choose_links, disagreements
from hfkg.terrain.network import Network
from hfkg.terrain.outlines import STRAY_METRES, Outlines, stated_links

if TYPE_CHECKING:
    from hfkg.terrain.grids import Grid
    from hfkg.terrain.streams import Streams


def derive_network(
    polygons: Path | str,
    *,
    layer: str | None = None,
    id_field: str | None = None,
    dem: Path | str | None = None,
    accumulation: Path | str | None = None,
    streams: Path | str | None = None,
    streams_layer: str | None = None,
    estuary: Path | str | None = None,
) -> Network:
    """Find each river segment's outlet and downstream neighbour.

    The arguments are those of `hfkg outlets`.
    """
    if dem and accumulation:
        raise UsageError("Give --dem or --accumulation, not both.")
    if streams_layer and not streams:
        raise UsageError("--streams-layer needs --streams, the file that holds the layer.")
    terrain = dem or accumulation
    if terrain or inputs.is_raster(Path(polygons)):
        _require_extra()

    progress("reading the files")
    segments = inputs.read_polygons(Path(polygons), layer, id_field)
    stated = stated_links(segments)
    if not (stated or terrain or streams):
        raise InputError(
            f"Nothing tells which way the water flows: {polygons} has neither CAST's ids nor a "
            "column downstream. Add --dem, --accumulation or --streams."
        )
    if terrain:
        from hfkg.gis.rasters import read_raster

        raster = read_raster(Path(terrain), segments.polygons)
    lines = inputs.read_streams(Path(streams), streams_layer) if streams else None
    outlines = Outlines(segments, inputs.read_estuary(Path(estuary)) if estuary else None)
    _check_estuary(outlines, estuary)

    grid, traced = None, None
    if terrain:
        from hfkg.terrain.grids import Grid

        progress(f"routing the flow over {raster.values.size:,} cells")
        grid = Grid(raster, outlines, is_elevation=bool(dem))
    if streams and lines is not None:
        from hfkg.terrain.streams import Streams

        progress(f"following {len(lines):,} stream lines")
        traced = Streams(Path(streams), lines, outlines, grid.accumulation_at if grid else None)

    progress(f"placing {len(outlines.rivers):,} outlets")
    sources = {source: outlines.numbered(links) for source, links in stated.items()}
    network = _assemble(outlines, sources, grid, traced)
    network.notes += segments.notes
    return network


def _require_extra() -> None:
    if not (find_spec("rasterio") and find_spec("pyflwdir")):
        raise UsageError("Rasters need the terrain extra: pip install 'hfkg[terrain]'.")


def _check_estuary(outlines: Outlines, path: Path | str | None) -> None:
    if outlines.estuary is None:
        return
    region = shapely.box(*shapely.total_bounds(outlines.pieces))
    if (gap := region.distance(outlines.estuary)) > np.sqrt(region.area):
        raise InputError(
            f"The estuary of {path} lies {gap / 1000:,.0f} km from the polygons. Check the file, "
            "and both coordinate systems."
        )


def _assemble(
    outlines: Outlines, sources: dict[str, Indices], grid: "Grid | None", streams: "Streams | None"
) -> Network:
    found = {name: source for name, source in (("streams", streams), ("terrain", grid)) if source}
    sources = sources | {name: source.downstream for name, source in found.items()}
    downstream, linked_by = choose_links(sources, len(outlines.rivers))
    network = outlines.network(downstream, *_locate(outlines, downstream, grid, streams), linked_by)
    network.disagreements = disagreements(sources, downstream, outlines.rivers)
    network.warnings += [warning for source in found.values() for warning in source.warnings]
    links = zip(network.rivers, network.downstreams, strict=True)
    if unknown := [river for river, target in links if target is None]:
        network.warnings.append(
            f"No link was found for {some(unknown)}: the segment downstream is not among the "
            "polygons, the flow ends inland or runs in a circle, or no stream or grid covers it."
        )
    return network


def _locate(
    outlines: Outlines, downstream: Indices, grid: "Grid | None", streams: "Streams | None"
) -> tuple[Points, list[str]]:
    """Start from the outlines, and move each outlet to the best evidence that fits its link."""
    outlets, located_by = outlines.place(downstream)
    for river, target in enumerate(downstream.tolist()):
        for method, source in (("stream crossing", streams), ("highest accumulation", grid)):
            if source is None or np.isnan(point := source.outlets[river]).any():
                continue
            beside = target >= 0 and outlines.distance(point, target) <= STRAY_METRES
            if beside or agrees(
                outlines.rivers[river], target, source.downstream[river], downstream
            ):
                outlets[river], located_by[river] = point, method
        if streams and (crossing := streams.snap(river, target, outlets[river])) is not None:
            outlets[river], located_by[river] = crossing, "stream crossing"
    return outlets, located_by
