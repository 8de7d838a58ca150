"""What an explorer shows for one position of its sliders, as plain data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from companion.display.reading import Reading
from companion.display.style import COLORS
from companion.numerics.arrays import Array

Limits = tuple[float | None, float | None]
Labelled = Mapping[str, object] | None


@dataclass(frozen=True)
class Mark:
    """One labelled thing to draw. A band has two rows in y; a reference line has an empty x or y."""

    kind: str
    label: str
    x: Array
    y: Array


class Panel:
    """One chart in an Explorer, with the numbers to print under it.

    lines, steps, bars and points map a label to y values over x, or to a tuple (x, y) with its own x.
    bands maps a label to (lower, upper) or (x, lower, upper). vlines and hlines map a label to a number.
    A step holds its value until the next x. The shared x may be a list of names. A label that starts
    with an underscore stays out of the legend. Labels are plain text: write "λ", not LaTeX.

    A label that names a role in COLORS ("Prior", "Plug-in VaR") takes its colour; colors maps other
    labels to a role or to "#rrggbb". The axes cover every state of the sliders, unless xlim or ylim
    fixes an end. alt describes the chart to a screen reader.

    readout maps a label to text, a number, or a template with its numbers: ("{:.1f} to {:.1f}", low, high).
    A smooth slider can interpolate a float or a template's numbers, but not a number written into text.

    >>> import numpy as np
    >>> import companion as cp
    >>> x = np.linspace(0, 8, 100)
    >>> cp.Panel(
    ...     x,
    ...     lines={"Prior": np.exp(-x), "Posterior": x * np.exp(-x)},
    ...     points={"Data": ([1.2, 3.4], [0, 0])},
    ...     vlines={"True rate": 2.5},
    ...     xlabel="Claims a year",
    ...     ylabel="Density",
    ...     ylim=(0, None),
    ...     readout={"Posterior mean": ("{:.2f} a year", 2)},
    ... )
    Panel(Density against Claims a year, showing Prior, Posterior, Data, True rate)
    """

    def __init__(
        self,
        x: ArrayLike | None = None,
        *,
        xlabel: str,
        ylabel: str,
        lines: Labelled = None,
        steps: Labelled = None,
        bars: Labelled = None,
        points: Labelled = None,
        bands: Labelled = None,
        vlines: Labelled = None,
        hlines: Labelled = None,
        title: str = "",
        xlim: Limits = (None, None),
        ylim: Limits = (None, None),
        xlog: bool = False,
        ylog: bool = False,
        colors: Mapping[str, str] | None = None,
        readout: Labelled = None,
        alt: str = "",
    ) -> None:
        self.xlabel, self.ylabel, self.title = str(xlabel), str(ylabel), str(title)
        self.xlim, self.ylim = _limits("xlim", xlim, xlog), _limits("ylim", ylim, ylog)
        self.xlog, self.ylog = xlog, ylog
        self.categories: tuple[str, ...] = ()
        if x is not None and np.ndim(x) == 1 and all(isinstance(name, str) for name in np.asarray(x)):
            self.categories = tuple(map(str, np.asarray(x)))
            x = np.arange(len(self.categories))

        curves = {"bands": bands, "bars": bars, "steps": steps, "lines": lines, "points": points}
        self.marks = [
            _curve(kind, str(label), values, x)
            for kind, group in curves.items()
            for label, values in _items(kind, group)
        ]
        for label, at in _items("vlines", vlines):
            self.marks.append(Mark("vlines", str(label), _numbers(label, at).ravel(), np.empty(0)))
        for label, at in _items("hlines", hlines):
            self.marks.append(Mark("hlines", str(label), np.empty(0), _numbers(label, at).ravel()))
        if not self.marks:
            raise ValueError("The panel has nothing to draw: give lines, steps, bars, points or bands.")
        for mark in self.marks:
            if (xlog and (mark.x < 0).any()) or (ylog and (mark.y < 0).any()):
                raise ValueError(f"{mark.label!r} is negative on a log axis: use a linear one.")

        self.colors = {str(label): _color(color) for label, color in _items("colors", colors)}
        self.readings = {str(label): Reading.of(label, value) for label, value in _items("readout", readout)}
        self.readout = {label: str(reading) for label, reading in self.readings.items()}
        shown = ", ".join(dict.fromkeys(m.label for m in self.marks if not m.label.startswith("_")))
        self.alt = alt or f"{ylabel} against {xlabel}" + (f", showing {shown}" if shown else "")

    def __repr__(self) -> str:
        return f"Panel({self.alt})"


def _items[T](name: str, group: Mapping[str, T] | None) -> list[tuple[str, T]]:
    if group is not None and not hasattr(group, "items"):
        raise ValueError(f"{name} is a {type(group).__name__}: write {name}={{'A label': ...}}.")
    return [] if group is None else list(group.items())


def _numbers(label: str, values: object) -> Array:
    try:
        array = np.asarray(values, dtype=float).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(f"{label!r} must hold numbers ({error}). Names go in the panel's own x.") from None
    if np.isnan(array).any():
        raise ValueError(f"{label!r} holds NaN: leave out the points at which it is undefined.")
    return array


def _curve(kind: str, label: str, values: object, x: object) -> Mark:
    rows, form = (2, "(x, lower, upper)") if kind == "bands" else (1, "(x, y)")
    if isinstance(values, tuple) and len(values) == rows + 1 and np.ndim(values[0]) == 1:
        x, *values = values
    if x is None:
        raise ValueError(f"{label!r} has no x: give the panel one, or give {kind} a tuple {form}.")
    xs, ys = _numbers(label, x), np.atleast_2d(_numbers(label, values))
    if xs.ndim != 1 or ys.shape != (rows, xs.size):
        raise ValueError(
            f"{label!r} has values of shape {ys.shape} for an x of shape {xs.shape}: "
            f"give {kind} {rows} for each x, or a tuple {form}."
        )
    return Mark(kind, label, xs, ys if kind == "bands" else ys[0])


def _limits(name: str, limits: Limits, log: bool) -> Limits:
    ends = np.array([end for end in limits if end is not None], dtype=float)
    ordered = np.isfinite(ends).all() and (np.diff(ends) > 0).all()
    if len(limits) != 2 or not ordered or (log and (ends <= 0).any()):
        raise ValueError(f"{name} is {limits}: give finite (low, high), above zero on a log axis, or None.")
    return limits


def _color(color: str) -> str:
    if color not in COLORS and not re.fullmatch(r"#[0-9a-fA-F]{6}", str(color)):
        raise ValueError(f"colors holds {color!r}: use '#rrggbb' or one of {', '.join(COLORS)}.")
    return COLORS.get(color, color)
