"""A ready-made explorer of how a fit moves with its priors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from companion.display.explorer import Explorer
from companion.display.panel import Panel
from companion.display.slider import Slider
from companion.inference.checking.sensitivity import (
    Alternatives,
    Quantities,
    power_scaling,
    prior_sensitivity,
)
from companion.inference.fitting import Fit
from companion.numerics.arrays import Array


def prior_explorer(
    fit: Fit,
    *,
    priors: Alternatives | None = None,
    powers: Sequence[float] = (0.25, 0.5, 2, 4),
    parameters: Sequence[str] | None = None,
    quantities: Quantities | None = None,
    threshold: float | None = None,
) -> Explorer:
    """A slider through the rows of prior_sensitivity, with the posterior of each parameter drawn.

    The arguments are those of prior_sensitivity. The slider runs from the weakest power of the present
    priors to the strongest, and then through the other priors. The read-out gives the posterior means and
    the quantities, and says when a position cannot be trusted. A Coxian's priors have no powers, so give
    it powers=() and other priors.

    >>> import companion as cp
    >>> fit = cp.fit(cp.Poisson, [5, 3, 4, 0, 4], priors={"rate": cp.Gamma(shape=2, rate=1)}, seed=1)
    >>> cp.prior_explorer(fit, quantities={"P(N > 8)": lambda model: model.sf(8)})
    Explorer(Prior; 5 states)
    """
    powers = sorted(set(np.atleast_1d(powers).tolist()) - {1})
    table = prior_sensitivity(
        fit, priors=priors, powers=powers, parameters=parameters, quantities=quantities, threshold=threshold
    )
    # The draws and weights behind each row of the table.
    samples: list[tuple[Fit, Array | None]] = [(fit, None)]
    samples += [(fit, power_scaling(fit, power, parameters=parameters).weights) for power in powers]
    samples += [(fit.refit(priors=changed), None) for changed in (priors or {}).values()]
    names = [name for name, values in fit.draws.items() if values.ndim == 2]

    def show(row: int) -> list[Panel]:
        numbers = table.iloc[row]
        readout = {f"Mean of {name}": numbers[name] for name in names}
        readout |= {label: numbers[label] for label in quantities or {}}
        readout["Reliable"] = "yes" if numbers["reliable"] else "no: too few effective draws"
        other, weights = samples[row]
        return [_panel(name, fit, other, weights, readout if name == names[0] else {}) for name in names]

    rows = [*np.argsort([1, *powers]), *range(len(powers) + 1, len(table))]
    return Explorer(show, row=Slider({table.index[i]: i for i in rows}, label="Prior", start=table.index[0]))


def _panel(name: str, fit: Fit, other: Fit, weights: Array | None, readout: Mapping[str, object]) -> Panel:
    fitted, draws = fit.draws[name].ravel(), other.draws[name].ravel()
    samples = {"As fitted": (fitted, None), "With this prior": (draws, weights)}
    shared: dict[str, Any] = {"xlabel": name, "readout": readout}
    shared["colors"] = {"As fitted": "muted", "With this prior": "posterior"}
    if fitted.dtype.kind in "iu" or not (np.ptp(fitted) and np.ptp(draws)):
        values = np.union1d(fitted, draws)
        bars = {k: [np.average(x == v, weights=w) for v in values] for k, (x, w) in samples.items()}
        return Panel(values, bars=bars, ylabel="Posterior probability", **shared)
    log = bool(fitted.min() > 0 and np.quantile(fitted, 0.99) > 30 * np.quantile(fitted, 0.01))
    lines = {}
    for label, (x, w) in samples.items():
        x = np.log(x) if log else x
        low, high = np.quantile(x, [0.001, 0.999], weights=w, method="inverted_cdf")
        grid = np.linspace(low, high, 120)
        lines[label] = (np.exp(grid) if log else grid, scipy.stats.gaussian_kde(x, weights=w)(grid))
    ylabel = "Posterior density" + " of the log" * log
    return Panel(lines=lines, ylabel=ylabel, xlog=log, ylim=(0, None), **shared)
