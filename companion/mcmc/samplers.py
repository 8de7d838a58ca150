"""Metropolis-Hastings and Gibbs samplers for your own functions, written to be read.

A proposal is a function `proposal(current, rng)` that returns a candidate and its log Hastings ratio,
log q(current | candidate) - log q(candidate | current), which is zero for a symmetric proposal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.numerics.arrays import Array, Draws
from companion.numerics.checks import MOST_VALUES, check_whole
from companion.numerics.progress import progress

__all__ = ["Chains", "gibbs", "metropolis_hastings", "metropolis_step", "random_walk"]

#: A number or an array, whichever the user's own functions take.
type State = Any
LogDensity = Callable[[State], float]
Proposal = Callable[[State, np.random.Generator], tuple[State, float]]
Conditional = Callable[[dict[str, State], np.random.Generator], State]


@dataclass(frozen=True)
class Chains:
    """`draws` shaped (chain, draw) or (chain, draw, parameter), and each chain's `acceptance_rate`."""

    draws: Draws
    acceptance_rate: Array


def random_walk(step: ArrayLike, *, log: bool = False) -> Proposal:
    """A proposal that adds normal noise with standard deviation `step`: one value, or one a parameter.

    With `log=True` the noise is added to the logarithm, which suits a positive parameter.

    >>> import companion as cp, numpy as np
    >>> candidate, log_ratio = cp.samplers.random_walk(0.5)(3.0, np.random.default_rng(1))
    >>> log_ratio
    0.0
    """
    scale = np.asarray(step, dtype=float)
    if not np.all(np.isfinite(scale) & (scale > 0)):
        raise ValueError(f"step must be positive and finite, not {step!r}.")

    def proposal(current: State, rng: np.random.Generator) -> tuple[State, float]:
        if scale.ndim and scale.shape != np.shape(current):
            raise ValueError(f"step is {step!r} for a state of {current}. Give one step, or one a parameter.")
        noise = scale * rng.standard_normal(np.shape(current))
        if not log:
            return current + noise, 0.0
        if np.min(current) <= 0:
            raise ValueError(f"log=True needs a positive state, not {current}. Start above zero.")
        return current * np.exp(noise), float(noise.sum())

    return proposal


def metropolis_hastings(
    log_density: LogDensity,
    starts: Sequence[State],
    *,
    proposal: Proposal,
    draws: int = 1000,
    warmup: int = 0,
    seed: int | None = None,
) -> Chains:
    """Run one chain from each of `starts`, and keep `draws` of each after `warmup`.

    `log_density` takes a number or a 1-D array. It may omit a constant, and is -inf for a density of zero.
    A run keeps at most 50 million numbers, over all its chains and parameters.

    >>> import companion as cp
    >>> walk = cp.samplers.random_walk(2.4)
    >>> run = cp.samplers.metropolis_hastings(lambda x: -x * x / 2, [-3, 3], proposal=walk, seed=1)
    >>> run.draws.shape, run.acceptance_rate.round(1)
    ((2, 1000), array([0.4, 0.4]))
    """
    streams = _streams(starts, seed)
    states = list(np.asarray(starts, dtype=float).copy())
    heights = [_height_at_start(log_density, state) for state in states]
    warmup, draws = _lengths(warmup, draws, values_a_draw=np.size(states))
    kept = np.empty((len(states), draws, *np.shape(states[0])))
    accepted = np.zeros(len(states))
    for iteration in progress(range(-warmup, draws), description="Metropolis-Hastings"):
        for chain, rng in enumerate(streams):
            states[chain], heights[chain], moved = _move(
                log_density, states[chain], heights[chain], proposal, rng
            )
            if iteration >= 0:
                kept[chain, iteration] = states[chain]
                accepted[chain] += moved
    return Chains(kept, accepted / draws)


def metropolis_step(
    log_density: LogDensity, current: State, *, proposal: Proposal, rng: np.random.Generator
) -> State:
    """The state after one Metropolis-Hastings step, for a conditional of `gibbs` that has no direct draw.

    >>> import companion as cp, numpy as np
    >>> walk, rng = cp.samplers.random_walk(1.0), np.random.default_rng(1)
    >>> cp.samplers.metropolis_step(lambda x: 0 if x == 2 else -np.inf, 2, proposal=walk, rng=rng)
    2
    """
    return _move(log_density, current, _height_at_start(log_density, current), proposal, rng)[0]


def _move(
    log_density: LogDensity, current: State, height: float, proposal: Proposal, rng: np.random.Generator
) -> tuple[State, float, bool]:
    # The proposal gets a copy, or one that works in place would overwrite the state that a rejection keeps.
    proposed = proposal(current.copy() if isinstance(current, np.ndarray) else current, rng)
    if not isinstance(proposed, tuple) or len(proposed) != 2:
        raise ValueError(f"proposal returned {proposed}. Return (candidate, log Hastings ratio).")
    candidate, log_hastings = proposed
    candidate_height = float(log_density(candidate))
    log_ratio = candidate_height - height + log_hastings
    if math.isnan(log_ratio) or candidate_height == math.inf:
        raise ValueError(
            f"At {candidate}, log_density is {candidate_height} and the log Hastings ratio {log_hastings}. "
            "Return -inf from log_density where the density is zero, and a finite number elsewhere."
        )
    if rng.random() < math.exp(min(log_ratio, 0)):
        return candidate, candidate_height, True
    return current, height, False


def gibbs(
    conditionals: Mapping[str, Conditional],
    starts: Sequence[Mapping[str, State]],
    *,
    draws: int = 1000,
    warmup: int = 0,
    seed: int | None = None,
) -> dict[str, Draws]:
    """Run one chain from each dict in `starts`, and return each name's draws, shaped (chain, draw, ...).

    `conditionals[name](state, rng)` draws that name given the latest `state`. They take turns in order.
    A run keeps at most 50 million numbers, over all its chains and names.

    >>> import companion as cp
    >>> conditionals = {
    ...     "x": lambda state, rng: rng.normal(0.6 * state["y"], 0.8),
    ...     "y": lambda state, rng: rng.normal(0.6 * state["x"], 0.8),
    ... }
    >>> cp.samplers.gibbs(conditionals, [{"x": 0, "y": -3}, {"x": 0, "y": 3}], seed=1)["x"].shape
    (2, 1000)
    """
    streams = _streams(starts, seed)
    for start in starts:
        if not isinstance(start, Mapping) or set(start) != set(conditionals):
            raise ValueError(f"Each of starts must be a dict of exactly {list(conditionals)}, not {start}.")
    states = [deepcopy(dict(start)) for start in starts]
    values_a_draw = sum(np.size(value) for state in states for value in state.values())
    warmup, draws = _lengths(warmup, draws, values_a_draw=values_a_draw)
    kept = {name: np.empty((len(states), draws, *np.shape(states[0][name]))) for name in conditionals}
    for iteration in progress(range(-warmup, draws), description="Gibbs"):
        for chain, (state, rng) in enumerate(zip(states, streams, strict=True)):
            for name, conditional in conditionals.items():
                value, shape = conditional(state, rng), kept[name].shape[2:]
                if value is None or np.shape(value) != shape or not np.isfinite(value).all():
                    raise ValueError(
                        f"conditionals[{name!r}] returned {value} given {state}. "
                        f"Return a finite draw with the shape of its start, {shape}."
                    )
                state[name] = value
                if iteration >= 0:
                    kept[name][chain, iteration] = value
    return kept


def _streams(starts: Sequence[State], seed: int | None) -> list[np.random.Generator]:
    if isinstance(starts, Mapping) or not np.iterable(starts) or len(starts) == 0:
        raise ValueError(f"starts must list one start for each chain, not {starts}. For one, pass [start].")
    return np.random.default_rng(seed).spawn(len(starts))


def _lengths(warmup: int, draws: int, *, values_a_draw: int) -> tuple[int, int]:
    most_draws = MOST_VALUES // max(values_a_draw, 1)
    return check_whole("warmup", warmup, least=0), check_whole("draws", draws, most=most_draws)


def _height_at_start(log_density: LogDensity, start: State) -> float:
    height = log_density(start)
    if np.ndim(height) or not np.isfinite(height):
        raise ValueError(
            f"log_density is {height} at the start {start}. It must be one finite number: "
            "sum over the data, and start where the density is positive."
        )
    return float(height)
