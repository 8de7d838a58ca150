"""What an explorer shows at one position, in a form that can be interpolated and compared.

explorer.js repeats `blend` and the two methods that write HTML, and a browser test holds them equal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape

import numpy as np

from companion.display.reading import Reading
from companion.numerics.arrays import Array

GRID = 1000
# Of the chart's width and height for a curve, and of its own size for a number. See docs/explorers.md.
TOLERANCE = 0.01
POLYLINE = "L{} {}"


@dataclass(frozen=True)
class Shape:
    """An SVG path: the pattern once for each column of rows, which are positions on the grid."""

    pattern: str
    rows: Array

    def __str__(self) -> str:
        path = "".join(self.pattern.format(*column) for column in self.rows.T.tolist())
        return path and "M" + path[1:]


@dataclass(frozen=True)
class Frame:
    """The figure as pieces of HTML with shapes among them, and the read-out as labelled readings."""

    pieces: list[str | Shape]
    readings: list[tuple[str, Reading]]

    @cached_property
    def shapes(self) -> list[Shape]:
        return [piece for piece in self.pieces if isinstance(piece, Shape)]

    @cached_property
    def numbers(self) -> Array:
        return np.array([number for _, reading in self.readings for number in reading.numbers])

    @cached_property
    def layout(self) -> object:
        """All that is not a number. Only frames that agree in it can be blended."""
        figure = [(p.pattern, p.rows.shape) if isinstance(p, Shape) else p for p in self.pieces]
        return figure, [(label, reading.words, reading.formats) for label, reading in self.readings]

    def figure(self) -> str:
        return "".join(map(str, self.pieces))

    def readout(self) -> str:
        return "".join(
            f"<div><span>{escape(label)}</span> <b>{escape(str(reading))}</b></div>"
            for label, reading in self.readings
        )


def blend(frames: Sequence[Frame], weights: Array) -> Frame:
    """The weighted sum of frames of one layout. Some weights are negative, and together they make one."""
    first = frames[0]
    if len(frames) == 1:
        return first
    rows = (
        _blend_rows(np.array([frame.shapes[i].rows for frame in frames]), weights)
        for i in range(len(first.shapes))
    )
    numbers = (_blend_number(values, weights) for values in np.array([frame.numbers for frame in frames]).T)
    return Frame(
        [replace(piece, rows=next(rows)) if isinstance(piece, Shape) else piece for piece in first.pieces],
        [(label, replace(r, numbers=tuple(next(numbers) for _ in r.numbers))) for label, r in first.readings],
    )


def error(shown: Frame, true: Frame) -> float:
    """The worst difference between two frames, as a share of the tolerance."""
    if shown.layout != true.layout:
        return math.inf
    units = np.array([unit for _, reading in true.readings for unit in reading.units()])
    # Rounding for display may add half a unit.
    allowed = np.maximum(TOLERANCE * np.abs(true.numbers), units) - units / 2
    numbers = np.abs(shown.numbers - true.numbers) / np.maximum(allowed, np.finfo(float).tiny ** 0.5)
    distances = [_distance(a, b) / (TOLERANCE * GRID) for a, b in zip(shown.shapes, true.shapes, strict=True)]
    return float(max([*numbers, *distances]))


def _blend_rows(stack: Array, weights: Array) -> Array:
    # The small excess settles a tie, which the order of the sum would otherwise decide.
    rows = np.floor(np.tensordot(weights, stack, 1) + 0.500001)
    # A point that is off the chart in every frame may be noise there, and must not swing into view.
    least, most = stack.min(axis=0), stack.max(axis=0)
    return np.where((least >= GRID) | (most <= 0), rows.clip(least, most), rows).astype(np.int64)


def _blend_number(values: Array, weights: Array) -> float:
    """On the log scale if all have one sign, so that a small number is as accurate as a large one."""
    first = values[0]
    if (values > 0).all() or (values < 0).all():
        return float(first * np.exp(weights @ np.log(values / first)))
    return float(first + weights @ (values - first))


def _distance(one: Shape, other: Shape) -> float:
    """How far any visible vertex of either shape lies from the other shape."""
    # The margin catches a curve that should lie along the edge, and has left the chart.
    a, b = (shape.rows.clip(-0.02 * GRID, 1.02 * GRID).T for shape in (one, other))
    if one.pattern != POLYLINE or len(a) < 2:
        return float(np.abs(a - b).max(initial=0))
    apart = np.hypot(*(a - b).T)
    # On a steep curve a vertex can be far from its counterpart, and yet close to the curve.
    far = apart > TOLERANCE * GRID / 4
    return float(max(apart[~far].max(initial=0), _to_curve(a[far], b), _to_curve(b[far], a)))


def _to_curve(points: Array, curve: Array) -> float:
    along, worst = np.diff(curve, axis=0), 0.0
    lengths = np.maximum((along**2).sum(axis=1), 1)
    for block in np.array_split(points, 1 + len(points) * len(curve) // 1_000_000):
        offsets = block[:, None] - curve[:-1]
        shares = ((offsets * along).sum(axis=2) / lengths).clip(0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * along, axis=2)
        worst = max(worst, gaps.min(axis=1).max(initial=0))
    return worst
