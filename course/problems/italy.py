"""Italian motor claims."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, special, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

EXCESSES = "The generalised Pareto distribution, and excesses over a threshold"
PEAKS = "Peaks over a threshold, and the generalised Pareto distribution"
SURVIVAL = r"$\mathrm P(Y > y \mid Y > u) = (1 + \xi (y - u) / s)^{-1 / \xi}$"


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


def _beyond(amount: float, xi: float, scale: float, threshold: float = 1) -> float:
    return (1 + xi * (amount - threshold) / scale) ** (-1 / xi)


@problem("One trivial claim", level="drill", section="italy-pareto")
def trivial_claim(draw: Draw) -> Problem:
    n, smallest, tiny = draw.whole(40, 120, 10), draw.whole(200, 500, 50), draw.whole(2, 9)
    alpha = draw.choice(1.6, 2, 2.5, 3.2)
    total = n / alpha + n * math.log(smallest / tiny)
    claims = np.append(smallest * np.exp(2 / alpha * np.linspace(0, 1, n)), tiny)
    return Problem(
        rf"""A Pareto distribution, $\mathrm P(Y > y) = (\beta / y)^\alpha$ for $y \ge \beta$, is fitted to {n} large
        claims by maximum likelihood. It gives $\hat\beta = {smallest}$ thousand euros and $\hat\alpha = {alpha}$. One
        more claim is then found, which was listed because it once looked serious, and was settled for {tiny} thousand.""",
        Number(
            r"Find $\hat\alpha$ when both parameters are fitted again, to all the claims.",
            [
                (
                    1,
                    rf"""Before, $\sum \log(y_i / {smallest}) = {n} / {alpha} = {fig(n / alpha, 5)}$. The minimum now
                    falls to {tiny}.""",
                ),
                (
                    1,
                    rf"""Each old term grows by $\log({smallest} / {tiny})$ and the new one is zero, so the sum
                    is {fig(total, 5)}.""",
                ),
                (1, rf"$\hat\alpha = {n + 1} / {fig(total, 5)} = {fig((n + 1) / total)}$."),
            ],
            answer=(n + 1) / total,
            check=lambda: _root(
                lambda a: float(np.diff(stats.pareto.logpdf(claims, [[a - 1e-6], [a + 1e-6]], scale=tiny).sum(axis=1))[0]),
                0.05,
                5,
            ),
        ),
        Written(
            "What does the new fit say about the mean claim, and what should be done?",
            [
                (
                    1,
                    """That it is infinite, as the index is below 1. Fit the tail only to the claims above a threshold
                    that is chosen for it.""",
                )
            ],
        ),
    )


@problem("One point of a Hill plot", level="drill", section="italy-tail")
def hill(draw: Draw) -> Problem:
    ranked = (draw.between(1.2, 2, 0.1) + np.cumsum([draw.between(0.1, 0.1 + 0.2 * i, 0.1) for i in range(8)])).round(1)[::-1]
    k = draw.whole(4, 6)
    total, point = float(np.log(ranked[:k] / ranked[k]).sum()), round(stats.chi2.ppf(0.05, 2 * k), 3)
    return Problem(
        f"The eight largest claims of a fleet insurer, in millions, are {', '.join(f'{y:.1f}' for y in ranked)}.",
        Number(
            f"Find Hill's estimate of the tail index from the {k} largest, measured from the next largest.",
            [
                (
                    1,
                    rf"""The next largest is {ranked[k]:.1f}, and $L = \sum_{{i = 1}}^{k} \log(y_{{(i)}}
                    / {ranked[k]:.1f}) = {fig(total)}$.""",
                ),
                (1, rf"So $\hat\alpha = {k} / {fig(total)} = {fig(k / total)}$."),
            ],
            answer=k / total,
            check=lambda: float(stats.pareto.fit(ranked[:k], floc=0, fscale=ranked[k])[0]),
        ),
        Number(
            rf"""Under the prior density $1 / \alpha$, find the value that $\alpha$ exceeds with posterior probability
            95%. Twice a gamma variable with shape {k} and rate 1 is chi-square on {2 * k} degrees of freedom, whose 5%
            point is {point:.3f}.""",
            [
                (
                    1,
                    rf"""The likelihood is proportional to $\alpha^{k} e^{{-\alpha L}}$, so the posterior is gamma with
                    shape {k} and rate $L$.""",
                ),
                (1, rf"The bound is ${point:.3f} / (2 \times {fig(total)}) = {fig(point / (2 * total))}$."),
            ],
            answer=point / (2 * total),
            check=lambda: float(cp.Gamma(shape=k, rate=-stats.pareto.logsf(ranked[:k], 1, scale=ranked[k]).sum()).quantile(0.05)),
            within=3e-4,
        ),
    )


@problem("Reading a mean excess plot", level="drill", section="italy-tail", topics=[EXCESSES, PEAKS])
def mean_excess_line(draw: Draw) -> Problem:
    u, width = draw.whole(200, 500, 50), draw.whole(400, 800, 100)
    first, rise = draw.whole(180, 320, 10), draw.whole(80, 220, 10)
    xi, far = rise / (width + rise), u + width * draw.choice(2, 3)
    scale = first * (1 - xi)

    def by_library() -> cp.GeneralizedPareto:
        def misses(guess: np.ndarray) -> np.ndarray:
            model = cp.GeneralizedPareto(xi=guess[0], scale=guess[1], location=u)
            return model.mean_excess([u, u + width]) - np.array([first, first + rise])

        shape, size = optimize.least_squares(misses, [0.2, first], bounds=([0, 1], [0.9, 1000]), x_scale=[1, 100]).x
        return cp.GeneralizedPareto(xi=shape, scale=size, location=u)

    return Problem(
        rf"""The mean excess plot of some fire claims falls until $u = {u}$ thousand euros, where it stands at {first}
        thousand. It then runs straight, and reaches {first + rise} at {u + width:,}. A generalised Pareto tail has
        {SURVIVAL}, and its mean excess over $v \ge u$ is $(s + \xi(v - u)) / (1 - \xi)$.""",
        Number(
            r"Estimate the shape $\xi$ from the plot.",
            [(2, rf"The slope is $\xi / (1 - \xi) = {rise} / {width}$, so $\xi = {rise} / {width + rise:,} = {fig(xi)}$.")],
            answer=xi,
            check=lambda: float(by_library().xi),
            within=1e-5,
        ),
        Number(
            f"What percentage of the claims above {u} thousand should exceed {far:,} thousand?",
            [
                (1, rf"At $u$ the mean excess is $s / (1 - \xi)$, so $s = {first} \times {fig(1 - xi)} = {fig(scale, 5)}$."),
                (
                    1,
                    rf"""The share is ${fig(1 + xi * (far - u) / scale, 5)}^{{-{fig(1 / xi, 5)}}}$, or
                    {fig(100 * _beyond(far, xi, scale, u))}%.""",
                ),
            ],
            answer=100 * _beyond(far, xi, scale, u),
            check=lambda: 100 * float(by_library().sf(far)),
            figures=2,
            within=1e-4,
        ),
    )


@problem("A list with two ragged ends", level="standard", section="italy-exposure", topics=["The chi-square test"])
def ragged_ends(draw: Draw) -> Problem:
    months, usual = [draw.choice(3, 6), 12, 12, 12, draw.choice(6, 9)], draw.whole(40, 60, 4)
    exposure = np.array(months) / 12
    counts = np.rint(usual * exposure * [1, 1, 1, 1, draw.between(0.15, 0.3, 0.05)]).astype(int)
    counts[:4] += [draw.whole(0, 2), draw.whole(2, 6), draw.whole(-5, -1), draw.whole(-2, 3)]
    rate, earlier = counts.sum() / exposure.sum(), counts[:4].sum() / exposure[:4].sum()
    terms = (counts - rate * exposure) ** 2 / (rate * exposure)
    missing = earlier * exposure[4] - counts[4]
    verdict = "above 9.488, so we reject" if terms.sum() > 9.488 else "below 9.488, so we do not reject"

    def fitted(years: int) -> float:
        return optimize.minimize_scalar(lambda x: special.kl_div(counts[:years], x * exposure[:years]).sum(), bounds=(10, 90)).x

    return Problem(
        f"""A list of large injury claims, by year of accident, was opened late in year 1 and closed during year 5. The
        portfolio did not change.{table(["Year", 1, 2, 3, 4, 5], ["Months covered", *months], ["Claims", *counts])}""",
        Number(
            """Find the dispersion statistic: the sum over the years of the squared difference between the observed and expected
            counts, divided by the expected count, under one Poisson rate.""",
            [
                (1, f"The rate is {counts.sum()} claims in {fig(exposure.sum())} years, or {fig(rate)} a year."),
                (1, f"The expected counts are {', '.join(map(fig, rate * exposure))}."),
                (1, f"The terms are {', '.join(f'{x:.3f}' for x in terms)}, and their sum is {fig(terms.sum())}."),
            ],
            answer=float(terms.sum()),
            check=lambda: float(stats.chisquare(counts, fitted(5) * exposure, sum_check=False).statistic),
            within=1e-5,
        ),
        Written(
            "Test the model at the 5% level. Would a negative binomial count be the right response to the largest term?",
            [
                (1, f"On 4 degrees of freedom the statistic is {verdict} a common Poisson rate."),
                (
                    1,
                    """No. It comes from the latest year, which is short even for its length. That suggests late
                    reporting, not chance.""",
                ),
            ],
        ),
        Number(
            "Take years 1 to 4 as complete. Estimate how many claims from the covered months of year 5 are still to be reported.",
            [
                (1, f"Those years give a rate of ${counts[:4].sum()} / {fig(exposure[:4].sum())} = {fig(earlier)}$."),
                (1, rf"The shortfall is ${fig(earlier)} \times {fig(exposure[4])} - {counts[4]} = {fig(missing)}$."),
            ],
            answer=float(missing),
            check=lambda: float(cp.Poisson(rate=fitted(4)).over(exposure[4]).mean() - counts[4]),
            within=1e-5,
        ),
    )


@problem("Why a Hill plot drifts", level="standard", section="italy-tail", topics=[EXCESSES])
def hill_drift(draw: Draw) -> Problem:
    xi, scale, level = draw.choice(0.1, 0.125, 0.2, 0.25), draw.between(0.5, 0.9, 0.05), draw.between(1.5, 3, 0.25)
    share = draw.choice(0.8, 0.9)
    local, far = level / (scale + xi * (level - 1)), share * (scale - xi) / (xi * (1 - share))

    def slope(y: float) -> float:
        return -float(np.diff(stats.genpareto.logsf(y * np.exp([-1e-5, 1e-5]), xi, 1, scale))[0]) / 2e-5

    return Problem(
        rf"""Claims above $u = 1$ million have {SURVIVAL}, with $\xi = {xi}$ and $s = {scale}$. Call $a(y) = -\,d \log
        \bar F(y) / d \log y$ the *local tail index*. For a single-parameter Pareto it is the same everywhere.""",
        Number(
            f"Find the local tail index at {level:g} million.",
            [
                (2, r"Differentiating, $a(y) = y f(y) / \bar F(y) = y / (s + \xi(y - u))$."),
                (1, f"Here it is ${level:g} / {fig(scale + xi * (level - 1), 5)} = {fig(local)}$."),
            ],
            answer=local,
            check=lambda: slope(level),
        ),
        Number(
            f"At what amount, in millions, does it reach {share:.0%} of its limit for very large claims?",
            [
                (1, rf"The limit is $1 / \xi = {fig(1 / xi)}$."),
                (1, f"Solve $y = {fig(share / xi)}\\,({fig(scale - xi)} + {xi}y)$, which gives $y = {fig(far)}$."),
            ],
            answer=far,
            check=lambda: _root(lambda y: slope(y) - share * slope(1e12), 1.01, 1000),
            within=1e-5,
        ),
        Written(
            """Describe the Hill plot of a few hundred such claims. If a Pareto fitted to all of them is used to price a
            layer far above the largest, which way will it err?""",
            [
                (
                    1,
                    """The local index rises with the amount, so the estimate slides down as more claims are taken in, and
                    never levels.""",
                ),
                (1, "The fitted index is far below that of the distant tail, so the layer will be priced too high."),
            ],
        ),
    )


@problem("A body and a tail", level="standard", section="italy-splice", topics=["New distributions by mixing and splicing"])
def splice(draw: Draw) -> Problem:
    n, k, power = draw.whole(98, 198, 20), draw.whole(25, 45), draw.between(1.4, 2.2, 0.2)
    xi, scale = draw.between(0.15, 0.35, 0.05), draw.between(0.4, 0.8, 0.05)
    p, body, tail = (k + 1) / (n + 2), power / (power + 1), 1 + scale / (1 - xi)
    mean, jump = (1 - p) * body + p * tail, p / scale / ((1 - p) * power)

    def share() -> float:
        grid = np.linspace(0, 1, 2001)
        return float(np.average(grid, weights=stats.binom.pmf(k, n, grid)))

    def spliced() -> cp.Spliced:
        # A Weibull with an enormous scale is a rising power below the threshold.
        small, large = cp.Weibull(shape=power, scale=3e5 ** (1 / power)), cp.GeneralizedPareto(xi=xi, scale=scale, location=1)
        return cp.Spliced(small, large, threshold=1, p=share())

    return Problem(
        rf"""Of {n} listed claims, {k} exceed $u = 1$ million. In a spliced model a claim exceeds $u$ with probability
        $p$, which has a uniform prior. It then has {SURVIVAL}, with mean $u + s / (1 - \xi)$. Otherwise it has the CDF
        $y^c$ on $(0, 1]$. Take $c = {power:g}$, $\xi = {xi}$ and $s = {scale}$, and set $p$ to its posterior mean.""",
        Number(
            "Find the mean claim, in millions.",
            [
                (1, f"The posterior of $p$ is beta with parameters {k + 1} and {n - k + 1}, whose mean is {fig(p)}."),
                (1, f"The body has the mean $c / (c + 1) = {fig(body)}$, and the tail {fig(tail)}."),
                (1, rf"The mean is ${fig(1 - p)} \times {fig(body)} + {fig(p)} \times {fig(tail)} = {fig(mean)}$."),
            ],
            answer=mean,
            check=lambda: float(spliced().mean()),
            within=1e-4,
        ),
        Number(
            "Find the density just above the threshold, as a multiple of the density just below it.",
            [
                (
                    2,
                    f"""Above, it is $p / s = {fig(p / scale)}$. Below, it is $(1 - p)c = {fig((1 - p) * power)}$. The
                    ratio is {fig(jump)}.""",
                )
            ],
            answer=jump,
            check=lambda: float(spliced().pdf(1 + 1e-9) / spliced().pdf(1 - 1e-9)),
            within=1e-4,
        ),
        Written(
            """A claim of 0.3 million is corrected to 0.003 million, and all four parameters are estimated afresh, with
            independent priors. Which posteriors change? Would your answer stand if the two pieces were forced to meet?""",
            [
                (
                    1,
                    """Only that of $c$. The likelihood is a product of factors for $p$, the body and the tail, and the
                    claim stays in the body.""",
                ),
                (
                    1,
                    """No. The condition $p / s = (1 - p)c$ would tie them together, so the small claim would move the
                    tail and its prices.""",
                ),
            ],
        ),
    )


@problem("Growth or inflation?", level="standard", section="italy-years", topics=["The effect of inflation"])
def growth_or_inflation(draw: Draw) -> Problem:
    xi, scale = draw.choice(0.1, 0.125, 0.2), draw.between(0.5, 0.8, 0.05)
    inflation, years, high = draw.between(0.02, 0.04, 0.005), draw.whole(6, 10), draw.choice(4, 5, 6)
    factor = (1 + inflation) ** years
    low_rise, high_rise = (_beyond(v / factor, xi, scale) / _beyond(v, xi, scale) for v in (1.5, high))

    def by_scaling(level: float) -> float:
        return float(stats.genpareto.sf(level, xi, factor, factor * scale) / stats.genpareto.sf(level, xi, 1, scale))

    def working(level: float, rise: float) -> str:
        return f"""{level:g} million then is {fig(level / factor, 5)} now, so the factor is
        ${fig(_beyond(level / factor, xi, scale))} / {fig(_beyond(level, xi, scale))} = {fig(rise)}$."""

    return Problem(
        rf"""This year's claims above $u = 1$ million have {SURVIVAL}, with $\xi = {xi}$ and $s = {scale}$. The amounts
        are indexed, but court awards outrun the index by {fig(100 * inflation)}% a year. The portfolio does not change.""",
        Number(
            f"By what factor will the expected number of claims above 1.5 million have grown in {years} years?",
            [
                (1, f"Every claim is multiplied by ${fig(1 + inflation)}^{{{years}}} = {fig(factor, 5)}$."),
                (2, working(1.5, low_rise)),
            ],
            answer=low_rise,
            check=lambda: by_scaling(1.5),
        ),
        Number(
            f"Find the same factor for the claims above {high} million.",
            [(1, working(high, high_rise))],
            answer=high_rise,
            check=lambda: by_scaling(high),
        ),
        Written(
            """How could an analyst who saw both rises tell inflation from growth of the portfolio? Would the method work if the
            claims were single-parameter Pareto?""",
            [
                (
                    1,
                    """Growth multiplies the counts above all levels by one factor. Here inflation multiplies the higher
                    count by more.""",
                ),
                (1, r"No. Inflation by a factor $f$ would then multiply every count by $f^\alpha$, just as growth could."),
            ],
        ),
    )


@problem(
    "Choosing a threshold, and using it",
    level="exam",
    section="italy-tail",
    topics=[PEAKS, EXCESSES, "Tail probabilities and risk measures from these two"],
)
def threshold(draw: Draw) -> Problem:
    step, chosen, years = draw.choice(100, 150, 200), draw.choice(1, 2), draw.whole(10, 16)
    xi, period = draw.between(0.2, 0.32, 0.02), draw.choice(50, 100)
    levels = step * np.arange(1, 6)
    u, scale, used = int(levels[chosen]), step * draw.whole(12, 18) // 10, draw.whole(220, 300, 10)
    counts = [round(used * (1.55 ** (chosen - i) if i < chosen else _beyond(v, xi, scale, u))) for i, v in enumerate(levels)]
    shapes = [round(xi + (-0.22 - 0.12 * (chosen - i) if i < chosen else 0.02 * (i - chosen) * (-1) ** i), 2) for i in range(5)]
    scales = [round(scale * 1.5 ** (chosen - i) if i < chosen else scale + xi * (v - u)) for i, v in enumerate(levels)]
    halves = [round(2 * (1 + shape) / math.sqrt(count), 2) for shape, count in zip(shapes, counts, strict=True)]
    lower, upper = np.subtract(shapes, halves), np.add(shapes, halves)
    expected = used / years * period
    level = u + scale / xi * (expected**xi - 1)
    excess = (scale + xi * (level - u)) / (1 - xi)
    tail = cp.GeneralizedPareto(xi=xi, scale=scale, location=u)

    def by_scanning() -> float:
        lines = np.arange(-1, 1, 0.001)[:, None]
        inside = (lower <= lines) & (lines <= upper)
        return float(next(levels[i] for i in range(5) if inside[:, i:].all(axis=1).any()))

    rows = [
        [f"{v:,}", count, f"${shape:.2f}$", f"${low:.2f}$ to ${high:.2f}$", size]
        for v, count, shape, low, high, size in zip(
            levels, counts, shapes, lower.round(2) + 0, upper.round(2) + 0, scales, strict=True
        )
    ]
    return Problem(
        rf"""A generalised Pareto distribution, {SURVIVAL}, is fitted to {years} years of indexed claims above each of
        five thresholds. Amounts are in thousands of euros. Use the estimates as if they were known.
        {table(["Threshold $u$", "Claims", r"Estimate of $\xi$", "95% interval", "Estimate of $s$"], *rows)}""",
        Number(
            r"Find the lowest threshold for which one value of $\xi$ lies in its interval and in those of all higher thresholds.",
            [
                (
                    2,
                    f"""The interval at {levels[chosen - 1]} ends at ${upper[chosen - 1]:.2f}$, below the start of the
                    next. The value {xi} lies in every interval from {u} on, so the threshold is {u}.""",
                )
            ],
            answer=u,
            check=by_scanning,
            whole=True,
        ),
        Number(
            f"""With the fit at that threshold, find the amount that one claim in {period} years is expected to exceed, in
            thousands.""",
            [
                (1, rf"In {period} years we expect ${used} \times {period} / {years} = {fig(expected, 5)}$ claims above {u}."),
                (
                    2,
                    rf"""Set the survival function to one over that:
                    $v = {u} + ({scale} / {xi})({fig(expected, 5)}^{{{xi}}} - 1) = {fig(level)}$.""",
                ),
            ],
            answer=level,
            check=lambda: float(tail.quantile(1 - years / (used * period))),
        ),
        Written(
            r"Show that the claims above any $v > u$ are generalised Pareto too, and give their shape and scale.",
            [
                (
                    2,
                    r"""The ratio of the survival functions at $y$ and $v$ is
                    $\big((s + \xi(y - u)) / (s + \xi(v - u))\big)^{-1 / \xi} = (1 + \xi(y - v) / s')^{-1 / \xi}$. The shape is
                    still $\xi$, and the scale is $s' = s + \xi(v - u)$.""",
                )
            ],
        ),
        Number(
            rf"""Find the expected yearly cost, in thousands, of unlimited cover above the one-in-{period} amount. The
            mean excess over $u$ is $s / (1 - \xi)$.""",
            [
                (1, rf"The mean excess there is $({scale} + {xi} \times {fig(level - u)}) / {fig(1 - xi)} = {fig(excess)}$."),
                (1, f"One such claim comes in {period} years, so the cost is {fig(excess / period)} a year."),
            ],
            answer=excess / period,
            check=lambda: used / years * float(tail.layer_mean(tail.quantile(1 - years / (used * period)))),
        ),
        Written(
            """One colleague wants the lowest threshold, for its narrow interval. Another wants the highest, where the theory is
            best. Answer both, and say how far you trust your price.""",
            [
                (
                    1,
                    """The lowest is precise and biased: claims from the body make the tail look bounded, and the cover
                    nearly free.""",
                ),
                (
                    1,
                    f"""The highest keeps only {counts[-1]} claims, and widens the interval with no sign that the shape
                    has changed.""",
                ),
                (
                    1,
                    r"""Not far. The cover lies beyond most records of this length, so average over $\xi$, and try the
                    neighbouring thresholds.""",
                ),
            ],
        ),
    )


@problem("What a layer is worth under two views", level="exam", section="italy-decision", topics=[PEAKS])
def worth(draw: Draw) -> Problem:
    rate, scale, factor = draw.whole(8, 14), draw.between(0.4, 0.55, 0.05), draw.between(1.2, 1.35, 0.05)
    start, top, xi = 3, draw.choice(6, 7, 8), 0.25

    def integral(v: float) -> float:
        return scale / 0.75 * (1 + xi * (v - 1) / scale) ** -3

    costs = [rate * f * (integral(start / f) - integral(top / f)) for f in (1, factor)]
    falls = [round(cost + draw.between(1.8, 2.4, 0.1) * f**2, 1) for cost, f in zip(costs, (1, factor), strict=True)]
    worths = [cost + 0.06 * (fall - cost) for cost, fall in zip(costs, falls, strict=True)]
    premium = round(worths[0] + draw.between(0.25, 0.45, 0.05) * (worths[1] - worths[0]), 2)
    belief = (premium - worths[0]) / (worths[1] - worths[0])

    def by_quadrature(f: float) -> float:
        return rate * integrate.fixed_quad(stats.genpareto.sf, start, top, args=(xi, f, f * scale), n=20)[0]

    def gain(chance: float) -> float:
        """The fall in the expected yearly outgo on claims, premium and capital."""
        ceded = np.array([by_quadrature(1), by_quadrature(factor)])
        return float(np.average(0.94 * ceded + 0.06 * np.array(falls), weights=[1 - chance, chance])) - premium

    return Problem(
        rf"""In an average past year an insurer had {rate} claims above $u = 1$ million, with {SURVIVAL}, $\xi = 0.25$ and
        $s = {scale}$. A *stationary* model expects the same next year. A *forecast* multiplies every claim by {factor},
        for inflation that the index missed. The layer {top - start} xs 3 million is offered for {premium:.2f} million. It
        lowers the 99.5% VaR of the year's claims by {falls[0]} million under the first model, and by {falls[1]} under the
        second. Capital, the VaR less the mean, costs 6% a year.""",
        Number(
            "Find the layer's expected yearly cost under the stationary model, in millions.",
            [
                (2, r"The area under the survival function beyond $v$ is $I(v) = (s / 0.75)(1 + 0.25(v - 1) / s)^{-3}$."),
                (
                    1,
                    rf"""The cost is ${rate}\,(I(3) - I({top})) = {rate}\,({fig(integral(3))} - {fig(integral(top))}) =
                    {fig(costs[0])}$.""",
                ),
            ],
            answer=costs[0],
            check=lambda: by_quadrature(1),
        ),
        Number(
            "Find it under the forecast, in millions.",
            [
                (
                    2,
                    f"""In past money the layer runs from {fig(3 / factor, 5)} to {fig(top / factor, 5)}, and its payments
                    are then multiplied by {factor}.""",
                ),
                (
                    1,
                    rf"""The cost is ${rate} \times {factor}\,({fig(integral(3 / factor))} - {fig(integral(top / factor))})
                    = {fig(costs[1])}$.""",
                ),
            ],
            answer=costs[1],
            check=lambda: by_quadrature(factor),
        ),
        Number(
            """Under each model the layer is worth its expected cost plus the cost of the capital that it frees. Weight those two
            values by the models' probabilities. What probability must you give to the forecast for the offer to be just worth
            taking?""",
            [
                (
                    1,
                    f"""The capital freed is the fall in the VaR less the expected cost: {fig(falls[0] - costs[0])}
                    or {fig(falls[1] - costs[1])}.""",
                ),
                (1, f"The layer is worth {fig(worths[0])} or {fig(worths[1])}."),
                (
                    1,
                    f"""The probability is $({premium:.2f} - {fig(worths[0])}) / ({fig(worths[1])} - {fig(worths[0])}) =
                    {fig(belief, 3)}$.""",
                ),
            ],
            answer=belief,
            check=lambda: _root(gain, 0, 1),
            decimals=2,
        ),
        Written(
            """The burning cost over the past years is close to the stationary cost. The forecast did better in a
            back-test, but the recent claims are mostly estimates. Would you buy?""",
            [
                (
                    1,
                    """The burning cost is no independent support: it averages the same years, and assumes too that they
                    are alike.""",
                ),
                (1, "Yes, on balance. The forecast need not even be the likelier model, and the back-test favours it."),
                (
                    1,
                    """But cautious estimates would look like inflation. Ask how past estimates compared with the final
                    settlements.""",
                ),
            ],
        ),
    )
