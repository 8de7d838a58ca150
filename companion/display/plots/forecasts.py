"""A forecast among its past years, and a back-test year by year."""

from typing import TYPE_CHECKING

import numpy as np

from companion.display.plots.shared import labelled, money
from companion.display.style import COLORS
from companion.forecasting.record import Backtest
from companion.forecasting.result import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAN = ((0.99, 0.12), (0.9, 0.2), (0.5, 0.3))  # each band's probability, and its opacity


def fan(forecast: Forecast, *, ax: "Axes | None" = None) -> "Axes":
    """Each year's count, and bands for the count of such a year, up to the forecast one.

    A year that is not fully observed or reported also has a ring, at the count that its claims so far
    suggest.

    >>> import companion as cp
    >>> cp.plots.fan(cp.forecast(cp.datasets.danish().above(10), year=1993, seed=1)).get_ylabel()
    'Claims above 10'
    """
    if not isinstance(forecast, Forecast):
        raise ValueError(f"forecast is a {type(forecast).__name__}. Give the result of cp.forecast.")
    table, rng = forecast.by_year(), np.random.default_rng(0)
    past = table.dropna()
    varies = np.ptp(forecast.years["threshold"]) > 0
    ax = _by_year(
        ax, "Claims above each year's threshold" if varies else f"Claims above {forecast.threshold:,.10g}"
    )
    # A past year gets a fresh shock, so that its band shows what it might have been and not what it was.
    rates = forecast.levels * np.exp(
        forecast.fit_values["shock"] * rng.standard_normal(forecast.levels.shape)
    )
    rates[len(past) :] = forecast.rates[len(past) :]
    counts = rng.poisson(np.tile(np.minimum(rates, 1e15), 5))
    for probability, opacity in _FAN:
        low, high = np.quantile(counts, [(1 - probability) / 2, (1 + probability) / 2], axis=1)
        look = {"color": COLORS["predictive"], "alpha": opacity, "lw": 0}
        ax.fill_between(table.index, low, high, label=f"{probability:.0%}", **look)  # type: ignore[arg-type]
    ax.plot(table.index, table["level"], color=COLORS["predictive"], label="Level")
    ax.plot(past.index, past["claims"], "o", color=COLORS["data"], label="Listed")
    whole = (past["claims"] + past["unreported"]) / past["observed"]
    if (short := whole > 1.03 * past["claims"] + 0.2).any():
        ax.plot(
            whole.index[short], whole[short], "o", color=COLORS["data"], mfc="none", label="When complete"
        )
    ax.axvline(past.index[-1] + 0.5, color=COLORS["muted"], lw=1, ls=":")
    ax.set_ylim(0, None)
    ax.legend(ncols=6, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, columnspacing=1)
    return ax


def backtest(
    result: Backtest, *, quantity: str = "count", unit: str = "", ax: "Axes | None" = None
) -> "Axes":
    """Each model's 90% interval and median for each tested year, and what happened.

    quantity is "count", "total" or, if the back-test had one, "layer".

    >>> import companion as cp
    >>> test = cp.backtest(cp.datasets.danish().above(10), years=1, seed=1)
    >>> cp.plots.backtest(test, quantity="total", unit="million kroner").get_ylabel()
    'Annual loss (million kroner)'
    """
    if not isinstance(result, Backtest):
        raise ValueError(f"result is a {type(result).__name__}. Give the result of cp.backtest.")
    if quantity not in (marked := list(result.scores.index.unique("quantity"))):
        raise ValueError(f"quantity is {quantity!r}. Choose from {marked}, or give backtest a layer=.")
    names = {
        "count": "Claims",
        "total": money("Annual loss", unit),
        "layer": money("Cost of the layer", unit),
    }
    ax, scores = _by_year(ax, names[quantity]), result.scores.loc[quantity]
    looks = {
        "plug-in": ("plug_in", -0.22, "v"),
        "stationary": ("prior", 0, "s"),
        "forecast": ("predictive", 0.22, "o"),
    }
    for model, (role, shift, marker) in looks.items():
        marks = scores.loc[model]
        reach = np.array([marks["median"] - marks["lower"], marks["upper"] - marks["median"]])
        look = {"color": COLORS[role], "fmt": marker, "ms": 3.5, "label": model.capitalize()}
        ax.errorbar(marks.index + shift, marks["median"], reach, **look)  # type: ignore[arg-type]
    ax.hlines(
        marks["actual"], marks.index - 0.4, marks.index + 0.4, color=COLORS["truth"], label="Actual", zorder=3
    )
    ax.set_ylim(0, None)
    ax.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return ax


def _by_year(ax: "Axes | None", ylabel: str) -> "Axes":
    from matplotlib.ticker import MaxNLocator

    ax = labelled(ax, "Year", ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter("{x:,.12g}")
    return ax
