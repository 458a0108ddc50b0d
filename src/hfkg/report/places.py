"""What a map draws: land and rivers, or any system's buffers, with their shapes on a plane."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hfkg.exports.geometry import read_geometry
from hfkg.gis.projection import LONLAT, local_system, project
from hfkg.ontology.names import term
from hfkg.queries.frames import Names, select
from hfkg.report import layout
from hfkg.store.base import View

LAND, RIVER, BUFFER, TRANSPORT = "Land segment", "River segment", "Buffer", "Transport"
# Outlines are simplified to this part of the map's width, which is under a pixel until zoomed.
_DETAIL = 1 / 6000
_MOST_CAPTIONS = 60


@dataclass(frozen=True)
class Places:
    """The things on a map, and what gives a reader bearings.

    Attributes:
        table: By IRI: kind, id, label, where, acres, and the shapes `area`, `line` and `point`.
        links: Pairs of `above` and `below`. What is no place, below, is the estuary.
        to_scale: Whether coordinates are metres in an equal-area projection, or only a diagram.
    """

    table: pd.DataFrame
    links: pd.DataFrame
    to_scale: bool
    borders: Any = None
    captions: list[tuple[str, float, float]] = field(default_factory=list)

    def of_kind(self, kind: str) -> pd.DataFrame:
        """The places of one kind."""
        return self.table[self.table.kind == kind]

    def iris(self, kind: str, ids: pd.Series) -> pd.Series:
        """The IRIs of the places of one kind that a table knows by id."""
        own = self.of_kind(kind)
        return ids.map(dict(zip(own.id, own.index, strict=True)))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, with a margin."""
        shapes = [*self.table[["area", "line", "point"]].to_numpy().ravel(), self.borders]
        west, south, east, north = np.nan_to_num(shapely.total_bounds(shapes)).tolist()
        margin = (0.02 if self.to_scale else 0.08) * max(east - west, north - south) or 1000.0
        return west - margin, south - margin, east + margin, north + margin


def _table(kind: str, iris: Any, names: Names, labels: dict[str, str], **more: Any) -> pd.DataFrame:
    table = pd.DataFrame(index=pd.Index(iris, dtype=object))
    ids = [names(iri) for iri in table.index]
    label = [labels.get(iri, "") for iri in table.index]
    table = table.assign(kind=kind, id=ids, label=label, where="", acres=np.nan, **more)
    for column in ("area", "line", "point"):
        table[column] = pd.Series([None] * len(table), index=table.index, dtype=object)
    return table


def _column(table: pd.DataFrame, shapes: Any) -> pd.Series:
    return pd.Series([shapes.get(iri) for iri in table.index], index=table.index, dtype=object)


def _projected(view: View, wanted: set[str]) -> dict[str, Any]:
    shapes = read_geometry(view)
    shapes = shapes[shapes.index.isin(wanted)]
    if shapes.empty:
        return {}
    flat = project(shapes.to_numpy(), LONLAT, local_system(shapes.to_numpy()))
    return dict(zip(shapes.index, flat, strict=True))


def watershed_places(view: View, names: Names, labels: dict[str, str], acres: pd.Series) -> Places:
    """A map where most rivers can be located, and otherwise a diagram of the network."""
    flows = select(view, "facts/rivers", "fraction").sort_values("fraction", ascending=False)
    drains = select(view, "facts/land").drop_duplicates("land").set_index("land")
    main = flows.drop_duplicates("river").set_index("river").sort_index()
    land, rivers = (
        _table(LAND, drains.index, names, labels),
        _table(RIVER, main.index, names, labels),
    )
    land["acres"] = acres.where(acres > 0)
    regions = select(view, "facts/regions")
    for kind in ("ws:State", "ws:County"):
        own = regions[regions["class"] == term(kind)]
        words = (labels.get(region) or names(region) for region in own.region)
        land["where"] = _column(land, dict(zip(own.land, words, strict=True))).fillna(land["where"])

    shapes = _projected(view, {*drains.index, *main.index, *main.outlet})
    areas = {i: shapes[i] for i in drains.index if shapely.get_dimensions(shapes.get(i)) == 2}
    points = _locate(main, drains, shapes)
    to_scale = 2 * len(points) > len(main)
    if not to_scale:
        shapes, areas, points = {}, {}, layout.river_tree(main.downstream.to_dict())
    rivers["point"] = _column(rivers, {river: shapely.Point(xy) for river, xy in points.items()})
    rivers["line"] = _column(rivers, _lines(flows, points, shapes, to_scale))
    links = pd.concat(
        [
            pd.DataFrame({"above": drains.index, "below": drains.river.to_numpy()}),
            pd.DataFrame({"above": flows.river, "below": flows.downstream}),
        ]
    )
    borders = None
    captions: list[tuple[str, float, float]] = []
    if areas:
        drawn = _column(land, areas)
        land["acres"] = land.acres.fillna(pd.Series(shapely.area(drawn), land.index) / 4046.8564224)
        west, south, east, north = shapely.total_bounds(drawn)
        size = max(east - west, north - south)
        land["area"] = pd.Series(shapely.simplify(drawn, size * _DETAIL), dtype=object)
        states = regions[regions["class"] == term("ws:State")]
        borders, captions = _bearings(land.area, states, names, size)
    else:
        land["point"] = _column(land, along_rivers(drains.river, rivers))
    if not to_scale and flows.downstream.isin(["", *main.index]).sum() < len(flows):
        borders = shapely.LineString([(0, 0), (layout.WIDTH, 0)])
        captions = [("Estuary", layout.WIDTH / 2, -layout.HEIGHT / 30)]
    links = links[links.below != ""].drop_duplicates()
    return Places(pd.concat([land, rivers]), links, to_scale, borders, captions)


def _locate(main: pd.DataFrame, drains: pd.DataFrame, shapes: dict[str, Any]) -> dict[str, Any]:
    """A point for each river that allows one: its outlet, or else on its line or its land."""
    own_land = {river: shapes[land] for land, river in drains.river.items() if land in shapes}
    points = {}
    for river, outlet in main.outlet.items():
        if shape := shapes.get(outlet) or shapes.get(river) or own_land.get(river):
            points[river] = shape.representative_point().coords[0][:2]
    return points


def _lines(
    flows: pd.DataFrame, points: dict[str, Any], shapes: dict[str, Any], to_scale: bool
) -> dict[str, Any]:
    """Each river's own line, or else straight ones to what lies below it."""
    strokes: dict[str, list[Any]] = {}
    for river, below in zip(flows.river, flows.downstream, strict=True):
        if river in points:
            start = points[river]
            sea = start if to_scale or not below else (start[0], 0.0)
            strokes.setdefault(river, []).append([start, points.get(below, sea)])
    return {
        river: shapes[river]
        if shapely.get_dimensions(shapes.get(river)) == 1
        else shapely.MultiLineString(parts)
        for river, parts in strokes.items()
    }


def along_rivers(river_of: pd.Series, rivers: pd.DataFrame) -> dict[str, Any]:
    """Land without polygons is a row of dots on its river's line."""
    groups = river_of.groupby(river_of)
    along = groups.cumcount() / groups.transform("size")
    lines = rivers.line.to_dict()
    own = np.array([lines.get(river) for river in river_of], dtype=object)
    dots = shapely.line_interpolate_point(own, along.to_numpy(dtype=float), normalized=True)
    return dict(zip(river_of.index, dots, strict=True))


def _bearings(
    areas: pd.Series, states: pd.DataFrame, names: Names, size: float
) -> tuple[Any, list[tuple[str, float, float]]]:
    """The outlines and names of the states, or the watershed's outline if it has none."""
    outlines, captions, gap = [], [], size / 700
    for state, land in dict(list(states.groupby("region").land)).items() or [("", areas.index)]:
        # Simplified neighbours leave slivers between them, which growing and shrinking closes.
        grown = shapely.buffer(areas[land].dropna().to_numpy(), gap, quad_segs=1)
        whole = shapely.union_all(grown).buffer(-gap, quad_segs=1).simplify(gap / 4)
        if not whole.is_empty:
            outlines += list(shapely.get_parts(whole.boundary))
            if state and whole.area > (size / 25) ** 2:
                x, y = shapely.maximum_inscribed_circle(whole, gap).coords[0]
                captions.append((names(state), x, y))
    return shapely.MultiLineString(outlines), captions


def system_places(
    view: View, names: Names, labels: dict[str, str], buffers: list[str], flows: pd.DataFrame
) -> Places:
    """Buffers, and an arrow for each pair of them between which anything moves."""
    shapes = _projected(view, set(buffers))
    to_scale = 1 < len(shapes) == len(buffers)
    points = layout.circle(sorted(buffers, key=names))
    if to_scale:
        points = {iri: shape.representative_point().coords[0][:2] for iri, shape in shapes.items()}
    size = float(np.ptp(list(points.values()) or [(0, 0)], axis=0).max()) / 40 or 20.0
    nodes = _table(BUFFER, buffers, names, labels)
    nodes["point"] = _column(nodes, {iri: shapely.Point(xy) for iri, xy in points.items()})
    by_id = dict(zip(nodes.id, nodes.index, strict=True))
    moving = flows.origin.isin(by_id) & flows.destination.isin(by_id)
    pairs = flows[moving & (flows.origin != flows.destination)][["origin", "destination"]]
    ends = {transport_id(a, b): (by_id[a], by_id[b]) for a, b in pairs.to_numpy().tolist()}
    arrows = _table(TRANSPORT, list(ends), names, {}).assign(id=list(ends))
    strokes = {key: layout.arrow(points[a], points[b], size) for key, (a, b) in ends.items()}
    arrows["line"] = _column(arrows, {k: shapely.MultiLineString(s) for k, s in strokes.items()})
    links = [link for key, (a, b) in ends.items() for link in ((a, key), (key, b))]
    captions = [(names(iri), x, y + 1.4 * size) for iri, (x, y) in points.items()]
    return Places(
        pd.concat([nodes, arrows]),
        pd.DataFrame(links, columns=["above", "below"]),
        to_scale,
        captions=captions if len(captions) <= _MOST_CAPTIONS else [],
    )


def transport_id(origin: Any, destination: Any) -> Any:
    """The name of the arrow between two buffers, or of a column of them."""
    return origin + " → " + destination
