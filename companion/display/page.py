"""Writes an explorer as HTML: the working page, and a still picture for where scripts may not run."""

import base64
import json
import math
from collections.abc import Hashable, Sequence
from functools import cache
from html import escape
from importlib.resources import files

import numpy as np

from companion.display.frame import Frame, Shape
from companion.display.knots import Knots
from companion.display.slider import Slider
from companion.numerics.arrays import Array

# The last two classes keep MathJax away from labels.
CLASSES = ("cp-explorer", "tex2jax_ignore", "mathjax_ignore")


def working_page(knots: Knots, labels: Sequence[str], *, with_still: bool = False) -> str:
    """With the still, a reader sees only that until the script has run."""
    opening = knots.shown(tuple(slider.index for slider in knots.sliders))
    # With no "<" in the data, no label can close the script element that holds it.
    data = json.dumps(_data(knots), separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
    controls = "".join(_control(label, slider) for label, slider in zip(labels, knots.sliders, strict=True))
    still, hidden = (_still(opening, labels, knots.sliders), ' hidden="hidden"') if with_still else ("", "")
    return (
        f'{still}<div class="{" ".join(CLASSES)}" role="group" aria-label="Interactive figure"{hidden}>'
        f'<div class="cp-controls">{controls}</div>{view(opening)}'
        f'<script type="application/json">{data}</script><script>{_asset("explorer.js")}</script></div>'
    )


def view(frame: Frame) -> str:
    """The figure and the read-out, with their style."""
    return (
        f'<style>{_asset("explorer.css")}</style><div class="cp-figure">{frame.figure()}</div>'
        f'<div class="cp-readout" aria-live="polite" aria-atomic="true">{frame.readout()}</div>'
    )


def _control(label: str, slider: Slider) -> str:
    last, value = len(slider.values) - 1, escape(slider.texts[slider.index])
    ticks = "".join(
        f'<small style="--at:{index / max(last, 1):.4f}">{escape(text)}</small>'
        for index, text in sorted(slider._ticks().items())
    )
    return (
        f'<label><span>{escape(label)}</span><span class="cp-track"><input type="range" min="0" max="{last}" '
        f'value="{slider.index}" autocomplete="off" aria-label="{escape(label)}" aria-valuetext="{value}">'
        f'<span class="cp-scale" aria-hidden="true">{ticks}</span></span>'
        f'<b aria-hidden="true">{value}</b></label>'
    )


def _still(frame: Frame, labels: Sequence[str], sliders: Sequence[Slider]) -> str:
    """An image, because Jupyter strips styles and inline SVG from a notebook that it does not trust."""
    settings = "".join(
        f"<div>{escape(label)}: <b>{escape(slider.texts[slider.index])}</b></div>"
        for label, slider in zip(labels, sliders, strict=True)
    )
    body = view(frame).replace("<svg role", '<svg xmlns="http://www.w3.org/2000/svg" role')
    rows = math.ceil(body.count('class="cp-panel"') / 2)
    height = 30 + 20 * len(sliders) + 325 * rows + 70 * math.ceil(len(frame.readings) / 5)
    image = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{height}" viewBox="0 0 760 {height}">'
        '<foreignObject width="100%" height="100%">'
        '<div xmlns="http://www.w3.org/1999/xhtml" class="cp-explorer" style="height:100%">'
        f'<div style="margin-bottom:8px">{settings}</div>{body}</div></foreignObject></svg>'
    )
    alt = escape(". ".join(["The explorer as it opens", *(f"{k}: {r}" for k, r in frame.readings)]))
    return (
        f'<div class="cp-still"><img alt="{alt}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(image.encode()).decode()}">'
        "<p>This is a picture. Run the cell to move its sliders.</p></div>"
    )


def _data(knots: Knots) -> dict[str, object]:
    """What explorer.js needs. Whatever states have in common is kept once, and named by its place."""
    shared: dict[Hashable, int] = {}

    def place(item: Hashable) -> int:
        return shared.setdefault(item, len(shared))

    stencils = [[knots.stencil(axis, i) for i in range(size)] for axis, size in enumerate(knots.shape)]
    sizes = tuple(map(len, knots.knots))
    states = []
    for frame in knots.frames():
        layout = tuple(place((p.pattern,) if isinstance(p, Shape) else p) for p in frame.pieces)
        rows = [place(_encoded(row)) for shape in frame.shapes for row in shape.rows]
        labels = tuple(label for label, _ in frame.readings)
        state = [place(layout), rows, place(labels), [str(reading) for _, reading in frame.readings]]
        if sizes != knots.shape:
            templates = tuple((reading.words, reading.formats) for _, reading in frame.readings)
            state += [place(templates), [float(f"{number:.12g}") for number in frame.numbers]]
        states.append(state)
    texts = [slider.texts for slider in knots.sliders]
    return {"shared": list(shared), "states": states, "sizes": sizes, "stencils": stencils, "texts": texts}


def _encoded(row: Array) -> str:
    """The differences, in the encoding that maps use for polylines: mostly one character each."""
    return "".join(map(_characters, np.diff(row, prepend=0).tolist()))


@cache
def _characters(difference: int) -> str:
    rest, text = ~(2 * difference) if difference < 0 else 2 * difference, ""
    while rest >= 32:
        rest, text = rest >> 5, text + chr(95 + rest % 32)
    return text + chr(63 + rest)


@cache
def _asset(name: str) -> str:
    return files("companion.display").joinpath(name).read_text(encoding="utf-8")
