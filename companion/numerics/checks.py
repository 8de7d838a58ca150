"""Checks of arguments. Each error names the argument, its value and the remedy."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from math import inf, prod
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from companion.numerics.arrays import Amounts, Array, Mask, Parameter

#: The most values that one call keeps from a sampler or a simulation: about 400 MB of them.
MOST_VALUES = 50_000_000
_LARGEST_SAMPLE = 10 * MOST_VALUES

#: What each domain of a parameter is called in a message, and its test.
DOMAINS: dict[str, tuple[str, Callable[[Array], Mask]]] = {
    "real": ("a finite number", np.isfinite),
    "positive": ("a finite number above 0", lambda value: value > 0),
    "nonnegative": ("a finite number, 0 or more", lambda value: value >= 0),
    "one or more": ("a finite number, 1 or more", lambda value: value >= 1),
    "probability": ("a probability from 0 to 1", lambda value: (value >= 0) & (value <= 1)),
    "whole": ("a whole number, 0 or more", lambda value: (value >= 0) & (value == np.floor(value))),
}


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the library the cause was found."""
    warnings.warn(message, category, skip_file_prefixes=(str(Path(__file__).parents[1]),))


def refuse(wrong: Array, name: str, values: Array, problem: str) -> None:
    """Raise an error that names the first wrong value, if there is one."""
    if wrong.any():
        row = wrong.argmax()
        label = f"{name}[{row}]" if values.ndim else name
        others = f" ({wrong.sum() - 1:,} more like it)" if wrong.sum() > 1 else ""
        raise ValueError(f"{label} is {values.flat[row]:.12g}{others}: {problem}.")


def as_numbers(name: str, value: object, *, dtype: type = float) -> Array:
    """`value` as an array with no NaN in it."""
    try:
        numbers: Array = np.asarray(value, dtype=dtype)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of numbers, not {value!r}.") from None
    if np.isnan(numbers).any():
        raise ValueError(f"{name} contains NaN: remove or replace the missing values.")
    return numbers


def as_observed(name: str, given: object, *, whole: bool = False, negative: str = "Correct it") -> Array:
    """A read-only copy of recorded values, each finite and 0 or more."""
    try:
        if np.asarray(given).dtype.kind in ("cmM" if whole else "bcmM"):
            raise TypeError(f"got {np.asarray(given).dtype}")
        # NumPy's own copy=True does not copy a Series of pandas 2.2.
        values = np.ma.filled(np.ma.array(given, dtype=float), np.nan).copy()
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers ({error}). read_claims reads amounts from text.") from None
    refuse(~np.isfinite(values), name, values, "missing (NaN) or infinite. Supply it, or leave it out")
    refuse(values < 0, name, values, f"negative. {negative}, or leave it out")
    if whole:
        refuse(values % 1 != 0, name, values, "fractional. Give whole counts, with exposure= if need be")
        refuse(values > 2**53, name, values, "too large for a count. Fit amounts with a size family")
        values = values.astype(np.int64)
    values.flags.writeable = False
    return values


def check_weights(weights: object, rows: int) -> Array:
    """How many identical observations each row stands for."""
    given = as_numbers("weights", weights)
    if given.shape != (rows,):
        raise ValueError(f"weights has shape {given.shape}, for {rows} rows. Give one for each.")
    refuse(np.round(given) != given, "weights", given, "fractional. Give the number of such rows")
    counts = as_observed("weights", given, whole=True)
    if not 0 < given.sum() <= 1e12:
        raise ValueError(f"weights add up to {given.sum():g}. Give from 1 to 1e12 observations.")
    return counts


def refuse_reordered(amounts: object, **columns: object) -> None:
    """Columns pair by position, which is wrong for a Series with the same labels in another order."""
    for name, column in columns.items():
        if isinstance(amounts, pd.Series) and isinstance(column, pd.Series):
            ours, theirs = amounts.index, column.index
            if not ours.equals(theirs) and ours.symmetric_difference(theirs, sort=False).empty:
                raise ValueError(f"{name} has the labels of amounts in another order. Sort the two alike.")


def check_amounts(name: str, value: ArrayLike) -> Amounts:
    """Amounts of money as an array, none of them negative."""
    amounts = as_numbers(name, value)
    if (amounts < 0).any():
        raise ValueError(f"{name} must be 0 or more, but is {amounts.min():g}.")
    return amounts


def check_number(name: str, value: object, *, above: float | None = None, unlimited: bool = False) -> float:
    """One number, 0 or more unless it must be `above` something, and finite unless it may be `unlimited`."""
    number = as_numbers(name, inf if value is None and unlimited else value)
    if number.ndim or (number < 0 if above is None else number <= above) or (number == inf and not unlimited):
        bound = "0 or more" if above is None else f"above {above:g}"
        kind = "one number" if unlimited else "one finite number"
        raise ValueError(f"{name} must be {kind}, {bound}, not {value!r}.")
    return float(number)


def check_whole(name: str, value: object, *, least: int = 1, most: int = MOST_VALUES) -> int:
    """One whole number from `least` to `most`. A float such as 1e6 will do."""
    whole = isinstance(value, Integral) or isinstance(value, float | np.floating) and value % 1 == 0
    if not whole or isinstance(value, bool) or (number := int(value)) < least:  # type: ignore[call-overload]
        raise ValueError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    if number > most:
        raise ValueError(f"{name} is {number:,}, above the limit of {most:,}. Lower it.")
    return number


def check_shape(size: int | tuple[int, ...], *, times: int = 1) -> tuple[int, ...]:
    """The shape of a random sample, which is to be drawn so many `times`."""
    shape = tuple(size) if np.iterable(size) else (size,)
    if not all(isinstance(side, Integral) for side in shape):
        raise ValueError(f"size is {size!r}. Give a whole number, 0 or more, or a tuple of them.")
    shape = tuple(check_whole("size", side, least=0, most=_LARGEST_SAMPLE) for side in shape)
    if (values := times * prod(shape)) > _LARGEST_SAMPLE:
        raise ValueError(f"size asks for {values:,} values, over the limit of {_LARGEST_SAMPLE:,}. Lower it.")
    return shape


def check_levels(level: ArrayLike, name: str = "level") -> Array:
    """Probabilities strictly between 0 and 1."""
    levels = as_numbers(name, level)
    if (outside := levels[(levels <= 0) | (levels >= 1)]).size:
        raise ValueError(f"{name} must lie between 0 and 1, but is {outside[0]:g}. Write 99.5% as 0.995.")
    return levels


def band_levels(credibility: float) -> Array:
    """The levels of the lower end of an equal-tailed interval, of the median and of the upper end."""
    if not 0 < credibility < 1:
        raise ValueError(f"credibility is {credibility}. Give a probability such as 0.95.")
    return np.array([1 - credibility, 1, 1 + credibility]) / 2


def doubt_percentage(name: str, rates: ArrayLike, *, from_: float) -> None:
    """Warn of a rate of `from_` or more, which is more likely a percentage than a fraction."""
    if (rate := np.asarray(rates).max(initial=0)) >= from_:
        warn(
            f"{name} holds {rate:g}, which is read as {100 * rate:,g}%. "
            f"If you mean {rate:g}%, write it as a fraction: {rate / 100:g}."
        )


def check_names[T](argument: str, given: Mapping[str, T] | None, known: Iterable[str]) -> dict[str, T]:
    """`given` as a dict, having checked that its keys are all `known`."""
    if given is None:
        return {}
    known = list(known)
    if not isinstance(given, Mapping):
        raise ValueError(f"{argument} is {given!r}. Give a dict with keys from: {', '.join(known)}.")
    for name in given:
        if name not in known:
            hint = "".join(f" Did you mean {near!r}?" for near in get_close_matches(str(name), known, n=1))
            raise ValueError(f"{argument} names {name!r}.{hint} Here it can name: {', '.join(known)}.")
    return dict(given)


def join_chains(name: str, value: object, *, more_axes: int = 0) -> object:
    """A posterior variable from PyMC, Stan or ArviZ with its chains end to end; anything else as it is."""
    if not (hasattr(value, "dims") and hasattr(value, "transpose") and {"chain", "draw"} <= {*value.dims}):
        return value
    if len(others := [dim for dim in value.dims if dim not in ("chain", "draw")]) > more_axes:
        raise ValueError(f"{name} has a value for each {others[0]!r}. Choose one: .sel({others[0]}=...).")
    draws = np.asarray(value.transpose("chain", "draw", ...))
    return draws.reshape(-1, *draws.shape[2:])


def check_parameter(name: str, value: object, domain: str) -> Parameter:
    """`value` as a float or a read-only 1-D array, or an error that says what `name` must be."""
    numbers = as_numbers(name, join_chains(name, value)).copy()
    if numbers.ndim > 1 or numbers.size == 0:
        raise ValueError(
            f"{name} must be a number or a non-empty 1-D array of draws, not an array of shape "
            f"{numbers.shape}. Flatten draws shaped (chain, draw) with .ravel()."
        )
    wanted, holds = DOMAINS[domain]
    wrong = np.flatnonzero(~(np.isfinite(numbers) & holds(numbers)))
    if wrong.size:
        where = f" in draw {wrong[0]}" if numbers.ndim else ""
        raise ValueError(f"{name} must be {wanted}, but is {numbers.flat[wrong[0]]:g}{where}.")
    numbers.flags.writeable = False
    return numbers if numbers.ndim else float(numbers)
