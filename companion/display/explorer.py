"""Sliders over a pure function, in a live notebook or in a page with no kernel behind it."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from companion.display.knots import Knots, Position
from companion.display.page import CLASSES, view, working_page
from companion.display.panel import Panel
from companion.display.reading import as_text
from companion.display.slider import Slider

if TYPE_CHECKING:
    import ipywidgets


class Explorer:
    """Sliders over a function that returns a Panel, or a list of them.

    Each keyword names an argument of the function and gives its values, as a list or a Slider. End a cell
    with the explorer to show it. The function runs beforehand, for 2,000 combinations at most, so the axes
    hold still and the sliders answer at once, with or without a kernel.

    Along a Slider.between, it runs at some positions and the rest are interpolated. Positions are added
    until trials between them put every curve within 1% of the chart's size of the function's own, and every
    number within 1% or one unit of its last digit. A function that simulates must therefore fix its seed.

    >>> import numpy as np
    >>> import companion as cp
    >>> x = np.geomspace(1, 100, 80)
    >>> def tail(alpha):
    ...     return cp.Panel(
    ...         x, lines={"Pareto": x**-alpha}, xlog=True, ylog=True,
    ...         xlabel="Claim (millions)", ylabel="Chance of a larger claim",
    ...         readout={"Mean claim": ("{:.2f} million", alpha / (alpha - 1))},
    ...     )
    >>> cp.Explorer(tail, alpha=cp.Slider.between(1.5, 3.5, label="Tail index α", start=2))
    Explorer(Tail index α; 41 states)
    """

    def __init__(
        self, function: Callable[..., Panel | Sequence[Panel]], /, **choices: Slider | Iterable[object]
    ) -> None:
        if not choices:
            raise ValueError("The explorer has no choices: give one for each argument, as in alpha=[1, 2].")
        self._sliders = [v if isinstance(v, Slider) else Slider(v, label=k) for k, v in choices.items()]
        self._labels = [
            choice.label if isinstance(choice, Slider) and choice.label else name.replace("_", " ")
            for name, choice in choices.items()
        ]

        def evaluate(position: Position) -> list[Panel]:
            values = [slider.values[index] for slider, index in zip(self._sliders, position, strict=True)]
            return _evaluate(function, dict(zip(choices, values, strict=True)))

        self._knots = Knots(self._sliders, evaluate)

    def check(self, positions: int = 20, *, seed: int = 1) -> float:
        """The worst error at so many new random positions, as a share of the tolerance: up to 1 is within it.

        It runs the function at each. If every position has been run already, the answer is 0.

        >>> import companion as cp
        >>> def growth(rate):
        ...     return cp.Panel([0, 10], lines={"Cost": [1, (1 + rate) ** 10]}, xlabel="Year", ylabel="Cost")
        >>> cp.Explorer(growth, rate=cp.Slider.between(0, 0.2)).check() < 1
        True
        """
        if positions < 1:
            raise ValueError(f"positions is {positions}: give one or more.")
        return self._knots.worst_error(positions, seed)

    def to_html(self) -> str:
        """The explorer as HTML that needs no kernel and no network."""
        return working_page(self._knots, self._labels)

    def widget(self) -> "ipywidgets.VBox":
        """The explorer as ipywidgets: a box that holds the sliders, then the figure."""
        try:
            import ipywidgets
        except ImportError as error:
            raise ImportError(
                'widget() needs ipywidgets. Run pip install ".[widgets]" in the checkout and restart '
                "Jupyter, or end the cell with the explorer itself, which needs nothing."
            ) from error
        # Before version 8, a description is read as HTML.
        as_description = str if hasattr(ipywidgets.Text, "description_allow_html") else escape
        sliders = [
            ipywidgets.SelectionSlider(
                options=[(text, i) for i, text in enumerate(slider.texts)],
                value=slider.index,
                description=as_description(f"{label} ({slider.texts[0]} to {slider.texts[-1]})"),
            )
            for label, slider in zip(self._labels, self._sliders, strict=True)
        ]
        figure = ipywidgets.HTML()

        def redraw(_change: object = None) -> None:
            figure.value = view(self._knots.shown(tuple(slider.value for slider in sliders)))

        for slider in sliders:
            slider.observe(redraw, "value")
        redraw()
        box = ipywidgets.VBox([*sliders, figure])
        for name in CLASSES:
            box.add_class(name)
        return box

    def _repr_mimebundle_(self, **_options: object) -> dict[str, object]:
        # Not a widget, which dies with its kernel and leaves an error in the saved notebook.
        in_notebook = os.environ.get("COMPANION_STATIC") != "1"
        html = working_page(self._knots, self._labels, with_still=in_notebook)
        return {"text/html": html, "text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"Explorer({', '.join(self._labels)}; {math.prod(self._knots.shape)} states)"


def _evaluate(function: Callable[..., Panel | Sequence[Panel]], arguments: dict[str, object]) -> list[Panel]:
    try:
        result = function(**arguments)
    except Exception as error:
        error.add_note("The sliders were at " + ", ".join(f"{k}={as_text(v)}" for k, v in arguments.items()))
        raise
    panels = list(result) if isinstance(result, Sequence) else [result]
    if not panels or not all(isinstance(panel, Panel) for panel in panels):
        raise ValueError(f"function returned {result!r:.60}: return a Panel or a list of them.")
    return panels
