"""One entry of a read-out: its words, and the numbers in it before they are rounded."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from string import Formatter

import numpy as np

# The formats that explorer.js can write too.
_FORMAT = re.compile(r"(\+?,?)\.(\d)([f%])|")


@dataclass(frozen=True)
class Reading:
    """Each number goes between two of the words, in its format. The empty format gives four figures."""

    words: tuple[str, ...]
    formats: tuple[str, ...] = ()
    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, label: str, value: object) -> "Reading":
        """From text, a number, or a tuple of a template and its numbers."""
        value = value[()] if isinstance(value, np.ndarray) else value
        if isinstance(value, float | np.floating):
            reading = cls(("", ""), ("",), (float(value),))
        elif isinstance(value, tuple) and value and isinstance(value[0], str) and "{" in value[0]:
            reading = cls._filled(label, *value)
        else:
            reading = cls((as_text(value),))
        if re.search(r"\bnan\b", str(reading)):
            raise ValueError(f"readout {label!r} is NaN: give a number, or text that says why there is none.")
        return reading if all(map(math.isfinite, reading.numbers)) else cls((str(reading),))

    @classmethod
    def _filled(cls, label: str, template: str, *values: object) -> "Reading":
        words, formats = [""], []
        for literal, name, spec, conversion in Formatter().parse(template):
            words[-1] += literal
            if spec is not None:
                if name or conversion or not _FORMAT.fullmatch(spec):
                    raise ValueError(
                        f"readout {label!r} has the template {template!r}: "
                        "its fields must be like {}, {:.2f}, {:,.0f} or {:+.1%}."
                    )
                words.append("")
                formats.append(spec)
        items = [value[()] if isinstance(value, np.ndarray) else value for value in values]
        numbers = [float(item) for item in items if isinstance(item, Real)]
        if not len(numbers) == len(values) == len(formats):
            raise ValueError(f"readout {label!r} needs one number for each field of {template!r}.")
        return cls(tuple(words), tuple(formats), tuple(numbers))

    def units(self) -> list[float]:
        """What one in the last digit of each number is worth."""
        return [
            10.0 ** -(int(spec[-2]) + 2 * (spec[-1] == "%")) if spec else abs(number) / 1000
            for spec, number in zip(self.formats, self.numbers, strict=True)
        ]

    def __str__(self) -> str:
        texts = [
            format(number, re.sub(r"^\+?", r"\g<0>z", spec)) if spec else as_text(number)
            for spec, number in zip(self.formats, self.numbers, strict=True)
        ]
        return "".join(word + text for word, text in zip(self.words, [*texts, ""], strict=True))


def as_text(value: object) -> str:
    """A number to four figures, with no exponent on an amount of money; anything else as it prints."""
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 9999.5 <= abs(float(value)) < 1e15 else f"{value:.4g}"
    if isinstance(value, int | np.integer) and abs(int(value)) >= 10_000:
        return f"{value:,}"
    return getattr(value, "__name__", str(value))
