"""Chooses the positions at which an explorer's function runs, its knots, and interpolates the others."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise, product

import numpy as np

from companion.display.frame import Frame, blend, error
from companion.display.panel import Panel
from companion.display.slider import Slider
from companion.display.svg import Chart
from companion.numerics.progress import progress

MAX_STATES = 2000
# Trials must come within this share of the tolerance, which leaves room for the positions not tried.
_MARGIN = 0.5
Position = tuple[int, ...]


class Knots:
    """The frames at every combination of the sliders' knots, with knots added until trials between pass."""

    def __init__(self, sliders: Sequence[Slider], evaluate: Callable[[Position], list[Panel]]) -> None:
        self.sliders, self._evaluate = sliders, evaluate
        self.shape = tuple(len(slider.values) for slider in sliders)
        self.knots = [_first_knots(slider) for slider in sliders]
        self._panels: dict[Position, list[Panel]] = {}
        self._frames: dict[Position, Frame] = {}
        self._charts: list[Chart] = []
        while True:
            self._compute()
            wanted = self._at_breaks() or self._at_missed_midpoints() or self._at_missed_samples()
            if not wanted:
                break
            self.knots = [
                sorted({*k, *(i for a, i in wanted if a == axis)}) for axis, k in enumerate(self.knots)
            ]

    def frames(self) -> list[Frame]:
        """Those at the knots, with the last slider changing fastest."""
        return [self._frame(position) for position in product(*self.knots)]

    def stencil(self, axis: int, index: int) -> list[tuple[int, float]]:
        """The place among the knots, and the weight, of each that the cubic through the nearest four uses."""
        knots, scale = self.knots[axis], self.sliders[axis]._scale
        after = bisect(knots, index)
        if knots[after - 1] == index:
            return [(after - 1, 1.0)]
        first = max(0, min(after - 2, len(knots) - 4))
        at = {place: float(scale[knots[place]]) for place in range(first, first + 4)}
        return [
            (place, math.prod((float(scale[index]) - y) / (x - y) for y in at.values() if y != x))
            for place, x in at.items()
        ]

    def shown(self, position: Position) -> Frame:
        stencils = [
            [(self.knots[axis][place], weight) for place, weight in self.stencil(axis, index)]
            for axis, index in enumerate(position)
        ]
        corners = list(product(*stencils))
        frames = [self._frame(tuple(index for index, _ in corner)) for corner in corners]
        return blend(frames, np.array([math.prod(weight for _, weight in corner) for corner in corners]))

    def worst_error(self, count: int, seed: int) -> float:
        """Over random positions that had no part in choosing the knots."""
        fresh = (p for p in self._shuffled(count + len(self._panels), seed) if p not in self._panels)
        errors = (error(self.shown(p), self._draw(self._evaluate(p))) for p in islice(fresh, count))
        return max(errors, default=0.0)

    def _compute(self) -> None:
        sizes = [len(knots) for knots in self.knots]
        if (total := math.prod(sizes)) > MAX_STATES:
            remedy = "use fewer values or fewer sliders"
            if self._panels:
                remedy += ". Interpolation needs curves that move gently, and no number written into text"
            raise ValueError(
                f"The choices make {' × '.join(map(str, sizes))} = {total:,} states, and the limit "
                f"is {MAX_STATES:,}: {remedy}."
            )
        states = [self._state(p) for p in progress(product(*self.knots), description="Explorer", total=total)]
        charts = [Chart(panels) for panels in zip(*states, strict=True)]
        if list(map(vars, charts)) != list(map(vars, self._charts)):
            self._charts, self._frames = charts, {}

    def _at_breaks(self) -> list[tuple[int, int]]:
        """Every position of a slider along which the words or the number of points change.

        So too if it has needed most of them already: what is that rough can hide an error from the trials.
        """
        return [
            (axis, index)
            for axis, knots in enumerate(self.knots)
            if len(knots) < self.shape[axis] and (2 * len(knots) > self.shape[axis] or self._breaks(axis))
            for index in range(self.shape[axis])
        ]

    def _breaks(self, axis: int) -> bool:
        return any(
            self._frame(p).layout != self._frame((*p[:axis], 0, *p[axis + 1 :])).layout
            for p in product(*self.knots)
        )

    def _at_missed_midpoints(self) -> list[tuple[int, int]]:
        """Tries each gap, with each other slider at its ends and middle, or everywhere if it is a list."""
        settings = [
            knots
            if len(slider._exact) == len(slider.values)
            else {knots[0], knots[len(knots) // 2], knots[-1]}
            for slider, knots in zip(self.sliders, self.knots, strict=True)
        ]
        return [
            (axis, middle)
            for axis, knots in enumerate(self.knots)
            for middle in [(a + b) // 2 for a, b in pairwise(knots) if b - a > 1]
            if any(map(self._misses, product(*settings[:axis], [middle], *settings[axis + 1 :])))
        ]

    def _at_missed_samples(self) -> list[tuple[int, int]]:
        """Tries random positions, where the errors of several sliders add up."""
        if sum(len(knots) < size for knots, size in zip(self.knots, self.shape, strict=True)) < 2:
            return []
        count = 4 + math.prod(map(len, self.knots)) // 8
        return [pair for p in self._shuffled(count, seed=0) if self._misses(p) for pair in enumerate(p)]

    def _misses(self, position: Position) -> bool:
        return error(self.shown(position), self._frame(position)) > _MARGIN

    def _shuffled(self, count: int, seed: int) -> Iterator[Position]:
        rng, total = np.random.default_rng(seed), math.prod(self.shape)
        seen: set[Position] = set()
        while len(seen) < min(count, total):
            if (position := tuple(rng.integers(self.shape).tolist())) not in seen:
                seen.add(position)
                yield position

    def _state(self, position: Position) -> list[Panel]:
        if position not in self._panels:
            self._panels[position] = self._evaluate(position)
            if len(self._panels[position]) != len(next(iter(self._panels.values()))):
                raise ValueError("function must return the same number of panels for every choice.")
        return self._panels[position]

    def _frame(self, position: Position) -> Frame:
        if position not in self._frames:
            self._frames[position] = self._draw(self._state(position))
        return self._frames[position]

    def _draw(self, panels: list[Panel]) -> Frame:
        pieces = [p for chart, panel in zip(self._charts, panels, strict=True) for p in chart.draw(panel)]
        return Frame(pieces, [item for panel in panels for item in panel.readings.items()])


def _first_knots(slider: Slider) -> list[int]:
    """The slider's exact positions, and enough more that no gap is over a third of its length."""
    knots, last = sorted(slider._exact), len(slider.values) - 1
    for a, b in pairwise(list(knots)):
        knots += np.linspace(a, b, math.ceil(3 * (b - a) / last) + 1).round().astype(int).tolist()
    return sorted(set(knots))
