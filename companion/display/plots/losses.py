"""The distribution of a loss, with the plug-in beside the predictive."""

from typing import TYPE_CHECKING, Any

import numpy as np

from companion.display.plots.shared import band, labelled, money
from companion.display.reading import as_text
from companion.display.style import COLORS
from companion.loss.aggregate import AggregateLoss, LossByDraw
from companion.loss.base import Loss, check_loss
from companion.loss.simple import DiscreteLoss
from companion.numerics.arrays import Array, Numbers
from companion.numerics.checks import band_levels
from companion.reserving.classical import Reserve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def density(
    loss: Loss,
    *,
    plug_in: Loss | None = None,
    credibility: float | None = None,
    level: float = 0.995,
    unit: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """The density of a Loss, to just past its quantile at level, which a dotted line marks.

    plug_in is a second Loss, from fixed parameters. credibility adds a band for the density at the true
    parameters. The legend gives the chance of no loss; any other atom shows as a spike.

    >>> import companion as cp
    >>> year = cp.compound(cp.Poisson(rate=20), cp.Exponential(rate=1))
    >>> cp.plots.density(year, unit="millions").get_xlabel()
    'Annual loss (millions)'
    """
    edges, curves = _grid(loss, plug_in, level, beyond=level)
    x, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    ax = labelled(ax, money(_noun(loss), unit), "Density")
    for name, curve, look in curves:
        label = f"{name}, {_mark_quantile(ax, curve, level, look['color'])}"
        if (nothing := float(curve.cdf(0) - curve.cdf(-1e-9 * width))) >= 0.0005:
            label += f" (no loss: {nothing:.1%})"
        ax.plot(x, np.diff(_smooth_cdf(curve, edges)) / width, label=label, **look)
    if credibility is not None:
        low, _, high = np.quantile(
            np.diff(_by_draw(loss).cdf(edges)) / width, band_levels(credibility), axis=0
        )
        band(ax, x, low, high, COLORS["predictive"], credibility)
    ax.set(xlim=edges[[0, -1]], ylim=(0, None))
    ax.legend(frameon=True, edgecolor="none", framealpha=0.9)
    return ax


def exceedance(
    loss: Loss,
    *,
    plug_in: Loss | None = None,
    credibility: float | None = None,
    level: float = 0.995,
    unit: str = "",
    ax: "Axes | None" = None,
    occurrence: bool = False,
) -> "Axes":
    """The chance that a Loss exceeds each amount, on a log scale, with its quantile at level.

    plug_in is a second Loss, from fixed parameters. credibility adds a band for the chance at the true
    parameters. That is the aggregate curve (AEP). occurrence adds that of the year's largest claim (OEP).

    >>> import companion as cp
    >>> year = cp.compound(cp.Poisson(rate=[15, 20, 25]), cp.Exponential(rate=1))
    >>> plug_in = cp.compound(cp.Poisson(rate=20), cp.Exponential(rate=1))
    >>> cp.plots.exceedance(year, plug_in=plug_in).get_yscale()
    'log'
    """
    x, curves = _grid(loss, plug_in, level, beyond=1 - (1 - level) / 4)
    if occurrence:
        x = np.linspace(0, x[-1], len(x))
    ax = labelled(ax, money("Loss" if occurrence else _noun(loss), unit), "Chance of a larger loss", log="y")
    for name, curve, look in curves:
        ax.plot(x, curve.sf(x), label=f"{name}, {_mark_quantile(ax, curve, level, look['color'])}", **look)
        if occurrence:
            if not isinstance(curve, AggregateLoss):
                raise ValueError(
                    f"occurrence needs the claims, which a {type(curve).__name__} lacks. Use compound."
                )
            ax.plot(x, curve.oep(x), label=f"{name}: the year's largest claim", color=look["color"], ls="-.")
    if credibility is not None:
        low, high = _by_draw(loss).interval("sf", x, credibility=credibility)
        band(ax, x, low, high, COLORS["predictive"], credibility)
    ax.axhline(1 - level, color=COLORS["muted"], lw=1)
    ax.set(xlim=x[[0, -1]], ylim=((1 - level) / 10, 1.2))
    ax.legend(frameon=True, edgecolor="none", framealpha=0.9)
    return ax


def _grid(
    loss: Loss, plug_in: Loss | None, level: float, *, beyond: float
) -> tuple[np.ndarray, list[tuple[str, Loss, dict[str, Any]]]]:
    """Amounts that span both curves, and the name and look of each."""
    if not 0.5 <= level < 1:
        raise ValueError(f"level is {level}. Give a probability from 0.5 to below 1, such as 0.995.")
    for name, curve in (("loss", loss), ("plug_in", loss if plug_in is None else plug_in)):
        if isinstance(check_loss(curve, name), LossByDraw):
            raise ValueError(
                f"{name} has one row a draw. Give the annual loss itself, with credibility= for a band."
            )
    name = "Predictive" if getattr(loss, "n_draws", None) else _noun(loss)
    curves = [(name, loss, {"color": COLORS["predictive"]})]
    if plug_in is not None:
        curves.append(("Plug-in", plug_in, {"color": COLORS["plug_in"], "ls": "--"}))
    ends = np.array([curve.quantile([1e-3, beyond]) for _, curve, _ in curves])
    low, high = ends.min(), ends.max()
    if high == low == 0:
        raise ValueError(f"loss is zero with a probability above level, {level}. Raise level.")
    margin = 0.15 * (high - low or high)
    top = high + margin
    # A lattice that leaves some of the probability out has no answer past its end.
    for _, curve, _ in curves:
        if isinstance(curve, DiscreteLoss) and curve.probabilities.sum() < 1 - 1e-8:
            top = min(top, curve.amounts[-1])
    return np.linspace(max(low - margin, 0) if low >= 0 else low - margin, top, 301), curves


def _smooth_cdf(loss: Loss, x: Array) -> Numbers:
    """The CDF, with each point of a lattice spread over its cell, or the density would be a comb."""
    if not isinstance(loss, DiscreteLoss):
        return loss.cdf(x)
    amounts = np.unique(loss.amounts)
    edges = np.append(amounts[0], (amounts[1:-1] + amounts[2:]) / 2)
    return np.interp(x, edges, loss.cdf(amounts[: len(edges)]))


def _noun(loss: Loss) -> str:
    return "Reserve" if isinstance(loss, Reserve) else "Annual loss"


def _by_draw(loss: Loss) -> LossByDraw:
    if not (isinstance(loss, AggregateLoss) and loss.n_draws):
        raise ValueError(
            "loss has fixed parameters or keeps no draws, and so no credible band. Leave credibility out."
        )
    return loss.by_draw()


def _mark_quantile(ax: "Axes", curve: Loss, level: float, color: str) -> str:
    """Draws the quantile, and returns its words for the legend."""
    amount = float(curve.quantile(level))
    ax.axvline(amount, color=color, ls=":", lw=1.3, label="_quantile")
    return f"{100 * level:g}% at {as_text(amount)}"
