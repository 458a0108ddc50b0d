"""Positions for a network that has no geometry."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

Point = tuple[float, float]
WIDTH, HEIGHT = 1000.0, 800.0


def river_tree(downstream: Mapping[str, str]) -> dict[str, Point]:
    """Draw rivers as trees that stand on the sea, at height 0, with each main stem straight.

    A river whose downstream is not itself a key is a mouth.
    """
    upstream: defaultdict[str, list[str]] = defaultdict(list)
    for river, below in downstream.items():
        upstream[below].append(river)
    mouths = [river for river, below in downstream.items() if below not in downstream]
    order, depth = list(mouths), dict.fromkeys(mouths, 1)
    for river in order:
        depth |= dict.fromkeys(upstream[river], depth[river] + 1)
        order += upstream[river]
    width: dict[str, int] = {}
    for river in reversed(order):
        width[river] = sum(width[above] for above in upstream[river]) or 1

    left: dict[str, int] = {}

    def arrange(rivers: list[str], start: int, flip: bool) -> None:
        """The widest goes in the middle, and the rest on either side in turn."""
        rivers.sort(key=lambda river: -width[river])
        row = [*reversed(rivers[1::2]), *rivers[::2]]
        for river in reversed(row) if flip else row:
            left[river], start = start, start + width[river]

    arrange(mouths, 0, False)
    for river in order:
        arrange(upstream[river], left[river], depth[river] % 2 == 0)
    column: dict[str, float] = {}
    for river in reversed(order):
        column[river] = column[upstream[river][0]] if upstream[river] else left[river] + 0.5
    columns, deepest = sum(width[mouth] for mouth in mouths), max(depth.values(), default=1)
    return {r: (WIDTH * column[r] / columns, HEIGHT * depth[r] / deepest) for r in order}


def circle(nodes: Sequence[str]) -> dict[str, Point]:
    """Any nodes, evenly round a circle."""
    angles = np.linspace(0, 2 * np.pi, len(nodes), endpoint=False) + 0.3
    points = np.column_stack([-np.cos(angles), np.sin(angles)]) * HEIGHT / 2
    return dict(zip(nodes, map(tuple, points.tolist()), strict=True))


def arrow(start: Point, end: Point, size: float) -> list[list[Point]]:
    """The strokes of an arrow, bent to its right so that the way back shows beside it."""
    tail, tip = complex(*start), complex(*end)
    along = (tip - tail) / (abs(tip - tail) or 1.0)
    middle = (tail + tip) / 2 - 1j * along * size
    barbs = [middle - along * size * complex(1, side) for side in (0.5, -0.5)]
    strokes = ([tail, middle, tip], [barbs[0], middle, barbs[1]])
    return [[(point.real, point.imag) for point in stroke] for stroke in strokes]
