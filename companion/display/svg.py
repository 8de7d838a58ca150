"""Draws panels as SVG, for the static page and the live notebook alike.

Marks are drawn on a square grid that stretches to the page, while text is placed by percentages outside
that grid. A chart therefore fits a phone without shrinking its labels.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from companion.display.frame import GRID, POLYLINE, Shape
from companion.display.panel import Limits, Mark, Panel
from companion.display.style import COLORS, CYCLE
from companion.numerics.arrays import Array

_ROUNDING = 1e-12
_ROLE = re.compile(
    r"\b(prior(?! predictive)|likelihood|posterior(?! predictive)|predictive|plug.in|data|tru(?:e|th))\b"
)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    """The ends of an axis, as base-10 logarithms if it is logarithmic."""

    low: float
    high: float
    log: bool

    @classmethod
    def covering(cls, values: Array, limits: Sequence[Limits], log: bool, pad: float) -> "Axis":
        values = np.log10(values[values > 0]) if log else values
        values = values[np.isfinite(values)]
        fixed = [
            [np.log10(e) if log else e for e in ends if e is not None] for ends in zip(*limits, strict=True)
        ]
        low = min(fixed[0] or [values.min(initial=np.inf), *fixed[1]])
        high = max(fixed[1] or [values.max(initial=-np.inf), *fixed[0]])
        if not low <= high:
            raise ValueError("An axis has no finite value to show (or none above zero, on a log axis).")
        margin = pad * (high - low)
        if high - low <= _ROUNDING * (1 if log else abs(low)):  # a flat line still needs room for ticks
            margin = 1 if log or low == 0 else abs(low) / 10
        starts_at_zero = low == 0 < high and not log
        return cls(
            low if fixed[0] or starts_at_zero else low - margin, high if fixed[1] else high + margin, log
        )

    def place(self, values: ArrayLike) -> Array:
        """Grid positions. Infinities, and zero on a log axis, land far outside the chart."""
        with np.errstate(divide="ignore", over="ignore"):
            scaled = np.log10(values) if self.log else np.asarray(values)
            share = (scaled - self.low) / (self.high - self.low)
        return np.rint(GRID * np.clip(share, -99, 99)).astype(np.int64)

    def ticks(self, whole: bool) -> list[tuple[int, str]]:
        from matplotlib.ticker import MaxNLocator

        span = self.high - self.low
        if self.log and span > 0.8:
            powers = np.arange(np.floor(self.low), self.high + 1)
            multiples = [1, 2, 5] if span < 2 else [1, 3] if span < 3 else [1]
            values = np.outer(10 ** powers[powers % np.ceil(span / 6) == 0], multiples).ravel()
        else:
            ends = (10**self.low, 10**self.high) if self.log else (self.low, self.high)
            values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(*ends))
            values = values[values > 0] if self.log else values
        values = values[(self.place(values) >= 0) & (self.place(values) <= GRID)]
        texts = [_tick_text(value, value if self.log else np.abs(values).max()) for value in values]
        return list(zip(self.place(values).tolist(), texts, strict=True))


class Chart:
    """The axes and colours that one panel keeps through all its states."""

    def __init__(self, states: Sequence[Panel]) -> None:
        first = states[0]
        if len({(panel.xlog, panel.ylog, panel.categories) for panel in states}) > 1:
            raise ValueError("xlog, ylog and the names in x must be the same for every choice.")
        marks = [mark for panel in states for mark in panel.marks]
        bars = [mark for mark in marks if mark.kind == "bars" and mark.x.size]
        xs = np.concatenate([mark.x for mark in marks])
        edges = [mark.x + side * _spacing(mark.x) for mark in bars for side in (-0.5, 0.5)]
        edges += [np.array([-0.5, len(first.categories) - 0.5])] if first.categories else []
        ys = np.concatenate([mark.y.ravel() for mark in marks] + [np.zeros(len(bars))])
        self.x = Axis.covering(np.concatenate([xs, *edges]), [p.xlim for p in states], first.xlog, 0.01)
        self.y = Axis.covering(ys, [p.ylim for p in states], first.ylog, 0.04)
        self.colors = _assign_colors(states)

        names = [(int(self.x.place(i)), name) for i, name in enumerate(first.categories)]
        x_ticks, y_ticks = names or self.x.ticks(bool((xs == np.rint(xs)).all())), self.y.ticks(False)
        self.margin = 1 + max((len(text) for _, text in y_ticks), default=0)
        grid = "".join(
            [f"M{at} 0v{GRID}" for at, _ in x_ticks] + [f"M0 {GRID - at}h{GRID}" for at, _ in y_ticks]
        )
        self.frame = (
            "".join(f'<text x="{at / GRID:.1%}" y="100%" dy="1.3em">{escape(t)}</text>' for at, t in x_ticks)
            + "".join(
                f'<text class="cp-y" x="-5" y="{1 - at / GRID:.1%}" dy=".35em">{t}</text>'
                for at, t in y_ticks
            )
            + f'<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none" aria-hidden="true">'
            + f'<path class="cp-grid" d="{grid}"/>'
        )

    def draw(self, panel: Panel) -> list[str | Shape]:
        """The panel's HTML in pieces, so that a page can store once each piece that states share."""
        colors = self.colors | panel.colors
        bars = [mark.label for mark in panel.marks if mark.kind == "bars"]
        keys = []
        paths: list[str | Shape] = []
        for mark in panel.marks:
            color = colors.get(mark.label, CYCLE[0])  # a trial between the knots may bring a new label
            # Dashes tell these from the posterior and the predictive without the help of colour.
            role = _role(mark.label)
            dashed = role in ("prior", "plug_in", "truth") and color == COLORS[role]
            dashed &= mark.kind in ("lines", "steps")
            lone = mark.kind == "points" and mark.x.size == 1
            look = f'class="cp-{mark.kind}{" cp-dashed" * dashed}{" cp-lone" * lone}" style="color:{color}"'
            paths += [f'<path {look} d="', self._shape(mark, bars), '"/>']
            if not mark.label.startswith("_"):
                keys.append(f"<span><i {look}></i>{escape(mark.label)}</span>")
        return [
            f'<div class="cp-panel" style="--margin:{self.margin}ch">',
            f'<div class="cp-title">{escape(panel.title)}</div>',
            f'<div class="cp-legend">{"".join(keys)}</div>',
            f'<div class="cp-ylabel">{escape(panel.ylabel)}</div>',
            f'<svg role="img" aria-label="{escape(panel.alt)}">',
            self.frame,
            *paths,
            f'</svg></svg><div class="cp-xlabel">{escape(panel.xlabel)}</div></div>',
        ]

    def _shape(self, mark: Mark, bars: list[str]) -> Shape:
        x, y = self.x.place(mark.x), GRID - self.y.place(mark.y)
        if mark.kind == "vlines":
            return Shape(f"M{{}} 0v{GRID}", x[None])
        if mark.kind == "hlines":
            return Shape(f"M0 {{}}h{GRID}", y[None])
        if mark.kind == "points":
            return Shape("M{} {}h.1", np.array([x, y]))
        if mark.kind == "bars":
            width = 0.86 * _spacing(mark.x) / len(bars)
            start = mark.x + width * (bars.index(mark.label) - len(bars) / 2)
            left, right = self.x.place(np.maximum([start, start + width], 0 if self.x.log else -np.inf))
            base = GRID - self.y.place(0)
            return Shape(f"M{{}} {base}V{{}}H{{}}V{base}", np.array([left, y, right]))
        if mark.kind == "steps":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        if mark.kind == "bands":
            x, y = np.r_[x, x[::-1]], np.r_[y[0], y[1, ::-1]]
        return Shape(POLYLINE, np.array([x, y]))


def _spacing(x: Array) -> float:
    gaps = np.diff(np.unique(x))
    return float(gaps.min()) if gaps.size else 1.0


def _tick_text(value: float, size: float) -> str:
    """A short label, in the unit that suits numbers of the given size."""
    if value == 0:
        return "0"
    if not 1e-4 <= size < 1e12:
        digits, power = f"{value:.4e}".split("e")
        text = f"{float(digits):g}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPT)
    else:
        unit, suffix = next(
            (u for u in [(1e9, "bn"), (1e6, "m"), (1e3, "k")] if size >= max(u[0], 1e4)), (1, "")
        )
        text = np.format_float_positional(value / unit, precision=10, fractional=False, trim="-") + suffix
    return text.replace("-", "−")


@lru_cache(1024)
def _role(label: str) -> str | None:
    named = _ROLE.search(label.lower().lstrip("_"))
    return {"plug": "plug_in", "true": "truth"}.get(named[1][:4], named[1]) if named else None


def _assign_colors(states: Sequence[Panel]) -> dict[str, str]:
    """A colour for each label: its role's if that is free, and otherwise the next that no curve has."""
    colors: dict[str, str] = {}
    for panel in states:
        colors |= panel.colors
        curves = [mark.label for mark in panel.marks if mark.kind not in ("bands", "vlines", "hlines")]
        for label in curves:
            role = _role(label)
            if role and COLORS[role] not in map(colors.get, curves):
                colors.setdefault(label, COLORS[role])
        guides = [mark for mark in panel.marks if mark.label not in curves]
        taken = {colors.get(label) for label in curves} | {COLORS.get(_role(m.label) or "") for m in guides}
        spare = cycle([color for color in CYCLE if color not in taken] or CYCLE)
        for label in curves:
            if label not in colors:
                colors[label] = next(spare)
        greys = iter([COLORS["data"]])
        for mark in guides:
            if role := _role(mark.label):
                colors.setdefault(mark.label, COLORS[role])
            elif mark.kind == "bands":
                lines = [m.label for kind in ("lines", "steps") for m in panel.marks if m.kind == kind]
                colors.setdefault(mark.label, colors[lines[0]] if lines else CYCLE[0])
            else:
                colors.setdefault(mark.label, next(greys, None) or next(spare))
    return colors
