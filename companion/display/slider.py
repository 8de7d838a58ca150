"""The positions of one slider, and the marks on its scale."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from companion.display.reading import as_text
from companion.numerics.arrays import Array

_POSITIONS = 41
_MOST_POSITIONS = 10_000
# Round numbers that divide a decade about evenly on a log scale, from coarse to fine.
_DECADES = (
    (100, 120, 150, 200, 250, 300, 350, 400, 500, 600, 700, 800),
    (*range(100, 160, 10), 160, 180, 200, 220, 250, 280, 300, 320, *range(350, 700, 50), 700, 800, 900),
    (*range(100, 300, 10), *range(300, 500, 20), *range(500, 1000, 50)),
    (*range(100, 200, 5), *range(200, 400, 10), *range(400, 1000, 20)),
)


class Slider:
    """The values that one argument of an explorer's function can take.

    values is a list, or a mapping from the text to show to the value to pass. start is the value to
    open on, by default the first. The function runs at every one of them. For a quantity that varies
    continuously, Slider.between gives many positions for the price of a few.

    >>> import companion as cp
    >>> cp.Slider([0.5, 1, 2], label="Prior mean", start=1)
    Slider(Prior mean: 0.5, 1, 2)
    """

    def __init__(self, values: Iterable[object], *, label: str | None = None, start: object = None) -> None:
        name = label or "values"
        if isinstance(values, str | bytes) or not np.iterable(values):
            raise ValueError(f"{name} is {values!r}: give a list of the values to slide over.")
        self.label = label
        self.values = list(values.values() if isinstance(values, Mapping) else values)
        if not self.values:
            raise ValueError(f"{name} is empty: give at least one value to slide over.")
        if any(isinstance(value, Real) and math.isnan(value) for value in self.values):
            raise ValueError(f"{name} holds NaN: remove it.")
        keys = list(values) if isinstance(values, Mapping) else self.values
        self.texts = [as_text(key) for key in keys]
        if len(set(self.texts)) < len(keys):
            self.texts = [str(key) for key in keys]
        matches = [i for i, pair in enumerate(zip(keys, self.values, strict=True)) if _among(start, pair)]
        if start is not None and not matches:
            raise ValueError(f"start is {start!r}: choose one of {', '.join(self.texts)}.")
        self.index = matches[0] if matches else 0
        # The positions at which the function must run, and the scale on which to interpolate the rest.
        self._exact = set(range(len(keys)))
        self._scale: Array = np.arange(float(len(keys)))

    @classmethod
    def between(
        cls,
        low: float,
        high: float,
        *,
        step: float | None = None,
        log: bool = False,
        label: str | None = None,
        start: float | None = None,
        text: str | None = None,
        exact: bool | Iterable[float] = False,
    ) -> "Slider":
        """A smooth slider over round numbers from low to high: 41 or more, unless step allows fewer.

        The values are multiples of step, and so are whole numbers if it is one. log spreads them by ratio.
        text is a format for them, such as "{:.0%}". The explorer runs its function at the ends, at start,
        at the values listed in exact, and wherever else it must for interpolation to stay within tolerance.
        With exact=True it runs at all of them.

        >>> import companion as cp
        >>> cp.Slider.between(0, 0.5, step=0.1, label="Loading", text="{:.0%}")
        Slider(Loading: 0%, 10%, 20%, 30%, 40%, 50%)
        >>> cp.Slider.between(5, 1000, step=1, log=True, label="Claims", start=109)
        Slider(Claims: 5, 6, 7, 8, 9, 10, 11, ..., 100, 109, 110, ..., 800, 900, 1000)
        """
        if not -math.inf < low < high < math.inf or (log and low <= 0):
            raise ValueError(f"The range is {low} to {high}: give finite low < high, above zero if log=True.")
        if step is not None and not 0 < step <= high - low:
            raise ValueError(f"step is {step}: give one above zero, and no more than high - low.")
        named = [low, high, *([] if start is None else [start])]
        named += [] if isinstance(exact, bool) else exact
        if outside := [value for value in named if not low <= value <= high]:
            raise ValueError(f"start or exact holds {outside[0]}, which is not between {low} and {high}.")
        spread = _by_ratio(low, high, step) if log and high > 4 * low else _by_difference(low, high, step)
        values = sorted({_tidy(value) for value in (*named, *spread) if low <= value <= high})
        slider = cls(values, label=label, start=start)
        if text is not None:
            slider.texts = [text.format(value) for value in values]
            if len(set(slider.texts)) < len(values):
                raise ValueError(f"text is {text!r}, which prints two positions alike: give it more digits.")
        if exact is not True:
            slider._exact = {values.index(_tidy(value)) for value in named}
            slider._scale = np.log(values) if log else np.array(values, dtype=float)
        return slider

    def _ticks(self) -> dict[int, str]:
        """The positions to mark on the scale, each with its text if there is room for that."""
        last = len(self.texts) - 1
        ticks = dict.fromkeys(range(last + 1), "") if last < 16 else {}
        if max(map(len, self.texts)) <= 7:
            for share in (0.25, 0.5, 0.75):
                near = [i for i in range(last) if abs(i / last - share) <= (0.06 if last >= 16 else 0.09)]
                for i in sorted(near, key=lambda i: (_digits(self.texts[i]), abs(i / last - share)))[:1]:
                    ticks[i] = self.texts[i]
        return ticks | {0: self.texts[0], last: self.texts[last]}

    def __repr__(self) -> str:
        return f"Slider({self.label or 'values'}: {', '.join(self.texts)})"


def _by_difference(low: float, high: float, step: float | None) -> Array:
    if step is None:
        widest = (high - low) / (_POSITIONS - 1)
        power = 10.0 ** math.floor(math.log10(widest))
        step = max(m * power for m in (0.5, 1, 2, 2.5, 5, 10) if m * power <= widest * (1 + 1e-9))
    if (high - low) / step > _MOST_POSITIONS:
        raise ValueError(
            f"step is {step}, which makes over {_MOST_POSITIONS:,} positions: give a longer one."
        )
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def _by_ratio(low: float, high: float, step: float | None) -> Array:
    powers = 10.0 ** np.arange(math.floor(math.log10(low)) - 2, math.log10(high))
    for decade in _DECADES:
        values = np.outer(powers, decade).ravel()
        values = values if step is None else step * np.unique(np.rint(values / step))
        values = values[(values >= low) & (values <= high)]
        if len(values) >= _POSITIONS:
            break
    return values


def _tidy(value: float) -> float:
    """Without the dust of binary arithmetic, and as an int if it is whole."""
    rounded = float(f"{value:.14g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _digits(text: str) -> tuple[int, bool]:
    """Smaller for a rounder number."""
    digits = re.sub(r"\D", "", text).strip("0")
    return len(digits), digits[-1:] not in ("1", "5")


def _among(value: object, candidates: Iterable[object]) -> bool:
    """Allows for rounding, so that 0.3 is found in np.arange(0, 1, 0.1)."""
    return any(
        math.isclose(value, other)
        if isinstance(value, Real) and isinstance(other, Real)
        else np.array_equal(np.asarray(value), np.asarray(other))
        for other in candidates
    )
