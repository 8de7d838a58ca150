"""What a page's hidden cells tell the build: numbers for the prose, answers and replication scores."""

import ast
import math
from typing import Any

from IPython import get_ipython
from IPython.display import display

__all__ = ["answer", "check_explorer", "quote", "score"]

RECORD = "application/x-lossbook+json"
VERDICTS = ("agrees", "differs", "not comparable")


def quote(**values: Any) -> None:
    """Offer numbers (or words) to the prose, which inserts them with {num}`name:format`."""
    for name, value in values.items():
        _record("quote", name=name, value=_scalar(name, value))


def answer(
    exercise: str, value: Any, *, ask: str, nearest: float | None = None, rtol: float = 0.0, atol: float = 0.0
) -> None:
    """Give an exercise a numerical answer, against which the student notebooks check an attempt.

    `nearest` is what to round it to. `rtol` or `atol` allows for error besides, as of a simulation. Both
    are added to `ask`, so that the question always states the precision that the check applies.
    """
    value = _scalar(exercise, value)
    if isinstance(value, str):
        raise ValueError(f"the answer to {exercise} must be a number, not {value!r}")
    if not (0 <= rtol < 1 and atol >= 0 and (nearest is None or nearest > 0)):
        raise ValueError(f"{exercise} needs nearest > 0, 0 <= rtol < 1 and atol >= 0")
    if (rtol and atol) or not (nearest or rtol or atol):
        raise ValueError(f"{exercise} needs a precision: nearest, with or without one of rtol and atol")
    error = f"{100 * rtol:g}%" if rtol else _plain(atol)
    if nearest:
        ask += f", {_rounding(nearest)}" + f" (a further error of {error} is allowed)" * bool(rtol or atol)
        # The excess lets a tie be rounded either way, and covers a solver's error in the value.
        atol += 0.501 * nearest
    else:
        ask += f", to within {error}"
    _record("answer", exercise=exercise, value=value, ask=ask, rtol=float(rtol), atol=float(atol))


def check_explorer(positions: int) -> None:
    """Fail unless the explorer just shown is within its tolerance at so many new random positions."""
    outputs = get_ipython().user_ns["Out"]
    worst = outputs[max(outputs)].check(positions)
    assert worst <= 1, f"The explorer's error is {worst:.2f} times its tolerance: list more values in exact."


def score(
    *, study: str, quantity: str, printed: Any, ours: Any, verdict: str, section: str, note: str = ""
) -> None:
    """Add a row to the replication scorecard. `printed` and `ours` are numbers or short texts."""
    if verdict not in VERDICTS:
        raise ValueError(f"verdict must be one of {VERDICTS}, not {verdict!r}")
    figures = {"printed": _scalar("printed", printed), "ours": _scalar("ours", ours)}
    _record("score", study=study, quantity=quantity, verdict=verdict, section=section, note=note, **figures)


def _rounding(nearest: float) -> str:
    words = ("one decimal place", *(f"{n} decimal places" for n in ("two", "three", "four", "five", "six")))
    places = {float(f"1e-{count}"): f"to {text}" for count, text in enumerate(words, 1)}
    return places.get(nearest, f"to the nearest {'whole number' if nearest == 1 else _plain(nearest)}")


def _plain(number: float) -> str:
    return f"{number:,.12f}".rstrip("0").rstrip(".")


def _scalar(name: str, value: Any) -> float | str:
    if getattr(value, "size", None) == 1:
        value = value.item()
    if not isinstance(value, int | float | str):
        raise ValueError(f"{name} must be one number or a string, not {type(value).__name__}: {value!r:.60}")
    if isinstance(value, float) and math.isnan(value):
        raise ValueError(f"{name} is NaN")
    return value


def _record(kind: str, **fields: Any) -> None:
    # As a literal, because the kernel's JSON cannot carry an infinite mean.
    display({RECORD: {"kind": kind, "fields": {key: repr(item) for key, item in fields.items()}}}, raw=True)


class ShowOperands(ast.NodeTransformer):
    """Makes a failed `assert a < b` report the values that it compared."""

    def visit_Assert(self, node: ast.Assert) -> ast.Assert:
        if node.msg is None and isinstance(node.test, ast.Compare):
            node.msg = ast.List([node.test.left, *node.test.comparators], ast.Load())
        return node
