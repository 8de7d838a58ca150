"""What a problem is made of. The files of course/problems import all that they need from here."""

import hashlib
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
from numpy.typing import ArrayLike

LEVELS = ("drill", "standard", "exam")
# The marks that a step of a solution earns, and its working.
Step = tuple[int, str]


class Draw:
    """The random numbers of one problem. They are round, so that it can be worked by hand.

    >>> Draw("a lecturer's seed", "ruin/loading").between(0.1, 0.3, step=0.1) in (0.1, 0.2, 0.3)
    True
    """

    def __init__(self, *keys: object) -> None:
        entropy = hashlib.sha256("\n".join(map(str, keys)).encode()).digest()
        self.rng = np.random.default_rng(int.from_bytes(entropy))

    def choice[T](self, *options: T) -> T:
        return options[self.rng.integers(len(options))]

    def whole(self, low: int, high: int, step: int = 1) -> int:
        """Both ends are included, here and in `between`."""
        return low + step * int(self.rng.integers((high - low) // step + 1))

    def between(self, low: float, high: float, step: float) -> float:
        return round(low + step * int(self.rng.integers(round((high - low) / step) + 1)), 10)


@dataclass(frozen=True)
class Estimate:
    """What a simulation found, with its standard error."""

    value: float
    error: float


def simulated(sample: ArrayLike) -> Estimate:
    """The mean of independent simulated values, for a `check` to return.

    >>> simulated([1, 3])
    Estimate(value=2.0, error=1.0)
    """
    values = np.asarray(sample, dtype=float)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size)))


def fig(value: float, figures: int = 4) -> str:
    """A number for a line of working: so many significant figures, but all of its whole part.

    >>> fig(12345.6), fig(0.000123456), fig(2.5)
    ('12,346', '0.0001235', '2.5')
    """
    text = _rounded(value, max(_places(value, figures), 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def table(header: Sequence[object], *rows: Sequence[object]) -> str:
    """A Markdown table, set off by empty lines."""
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n\n"


@dataclass
class Written:
    """A part that is answered in words or algebra, and marked by the lecturer."""

    question: str
    steps: Sequence[Step]

    def __post_init__(self) -> None:
        self.question = _unindented(self.question)
        self.steps = [(marks, _unindented(working)) for marks, working in self.steps]

    @property
    def marks(self) -> int:
        return sum(marks for marks, _ in self.steps)


@dataclass
class Number(Written):
    """A part with one numerical answer, which `check` finds again by another method.

    It asks for three significant figures, unless `figures`, `decimals` or `whole` says otherwise.
    `within` is the relative error of a check that is approximate but not random, such as a grid.
    """

    _: KW_ONLY
    answer: float
    check: Callable[[], float | Estimate]
    figures: int = 3
    decimals: int | None = None
    whole: bool = False
    within: float = 1e-6

    @property
    def precision(self) -> str:
        if self.whole:
            return "a whole number"
        if self.decimals is None:
            return f"to {self.figures} significant figures"
        if self.decimals == 0:
            return "to the nearest whole number"
        return f"to {self.decimals} decimal place{'s' * (self.decimals > 1)}"

    @property
    def places(self) -> int:
        if self.whole:
            return 0
        return _places(self.answer, self.figures) if self.decimals is None else self.decimals

    @property
    def shown(self) -> str:
        return _rounded(self.answer, self.places)

    @property
    def accepted(self) -> tuple[float, float]:
        """The rounded answer, give or take one in its last figure, since working is rounded too."""
        centre = Decimal(self.shown.replace(",", ""))
        slack = 0 if self.whole else Decimal(10) ** -self.places
        return float(centre - slack), float(centre + slack)

    @property
    def shown_range(self) -> list[str]:
        return [_rounded(end, self.places) for end in self.accepted]


class Problem:
    """A setting, and the parts that are asked about it."""

    def __init__(self, setting: str, *parts: Written) -> None:
        self.setting, self.parts = _unindented(setting), parts
        self.marks = sum(part.marks for part in parts)


@dataclass(frozen=True)
class Recipe:
    """A problem whose numbers are yet to be drawn."""

    make: Callable[[Draw], Problem]
    title: str
    level: str
    section: str
    topics: tuple[str, ...]


def problem(
    title: str, *, level: str, section: str, topics: Sequence[str] = ()
) -> Callable[[Callable[[Draw], Problem]], Recipe]:
    """Enter a function in the bank. `section` is a label of the book; `topics` are rows of the exam map."""
    if level not in LEVELS:
        raise ValueError(f"The level of {title!r} is {level!r}: choose one of {', '.join(LEVELS)}.")
    return lambda make: Recipe(make, title, level, section, tuple(topics))


def _unindented(text: str) -> str:
    """Without the indentation of the source, except the part of it that a block of code needs."""
    pieces = re.split(r"(^ *```(?s:.*?)```)", text.strip(), flags=re.M)
    pieces[::2] = [re.sub(r"^ +", "", prose, flags=re.M) for prose in pieces[::2]]
    pieces[1::2] = [textwrap.dedent(code) for code in pieces[1::2]]
    return "".join(pieces)


def _places(value: float, figures: int) -> int:
    return figures - 1 - Decimal(f"{value:.{figures - 1}e}").adjusted() if value else figures - 1


def _rounded(value: float, places: int) -> str:
    """Halves go up, as they do by hand, whichever side of the half the float has landed on."""
    result = Decimal(f"{value:.12g}").quantize(Decimal(f"1e{-places}"), ROUND_HALF_UP)
    return f"{result + 0:,f}"
