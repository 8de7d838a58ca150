"""When the years are not alike."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

INFLATION = "The effect of inflation"
TREND = "Projecting losses by a trend"


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


def _share_above(threshold: float, alpha: float, prices: float) -> float:
    """Of Pareto claims whose minimum is far below the threshold, at a given level of prices."""
    return float(cp.Pareto(alpha=alpha, minimum=threshold * prices / 100).sf(threshold))


@problem("Marking a flat forecast", level="drill", section="forecasting-scores")
def flat_forecast(draw: Draw) -> Problem:
    low, width, level = draw.whole(40, 90, 10), draw.whole(40, 100, 20), draw.between(0.6, 0.9, 0.05)
    outcome = round(low + level * width)
    crps = width * (level**3 + (1 - level) ** 3) / 3
    forecast = stats.uniform(low, width)

    def by_distances() -> float:
        x = forecast.ppf((np.arange(600) + 0.5) / 600)
        return np.abs(x - outcome).mean() - np.abs(x - x[:, None]).mean() / 2

    return Problem(
        f"A year's claims were forecast to be uniform between {low} and {low + width} million. They came to {outcome} million.",
        Number(
            "Find the log score, with amounts in millions.",
            [(1, rf"The density is $1 / {width}$, and its logarithm is ${fig(-math.log(width))}$.")],
            answer=-math.log(width),
            check=lambda: forecast.logpdf(outcome),
        ),
        Number(
            r"""Find the continuous ranked probability score (CRPS), in millions. It is $\int (F(x) - I(x))^2\, dx$, where $F$
            is the forecast's CDF, and $I$ steps from 0 to 1 at the outcome.""",
            [
                (1, f"The outcome's percentile is {level}. The gap is $F$ below the outcome, and $1 - F$ above it."),
                (
                    2,
                    f"""Both gaps are straight lines, so their squares integrate to
                ${width}\\,({level}^3 + {fig(1 - level)}^3) / 3 = {fig(crps)}$.""",
                ),
            ],
            answer=crps,
            check=by_distances,
            within=1e-4,
        ),
        Written(
            f"How would each score have treated an outcome of {low + width + 1} million?",
            [(1, "The log score would be minus infinity. The CRPS would only be somewhat larger: it credits a near miss.")],
        ),
    )


@problem("Inflation hidden in a count", level="drill", section="forecasting-inflation", topics=[INFLATION])
def hidden_inflation(draw: Draw) -> Problem:
    alpha, years, growth = draw.between(1.2, 2.2, 0.2), draw.whole(5, 10), draw.whole(1, 3)
    before, after = draw.whole(40, 60, 5), draw.whole(110, 160, 10)
    yearly = (after / before) ** (1 / years)
    rate = (yearly / (1 + growth / 100)) ** (1 / alpha) - 1

    def count(i: float) -> float:
        return before * (1 + growth / 100) ** years * _share_above(1, alpha, (1 + i) ** years) / _share_above(1, alpha, 1)

    return Problem(
        f"""Claims have a Pareto tail with index {alpha:g}, which reaches well below a fixed reporting threshold. In
        {years} years the expected number reported rose from {before} to {after} a year, while exposure grew by
        {growth}% a year. The frequency of claims of all sizes, for a unit of exposure, did not change.""",
        Number(
            "Find the yearly rate of claims inflation, in per cent.",
            [
                (1, f"The count was multiplied each year by $({after} / {before})^{{1 / {years}}} = {fig(yearly, 6)}$."),
                (2, f"That is ${1 + growth / 100:g}\\,(1 + i)^{{{alpha:g}}}$, so $i$ is {fig(100 * rate)}%."),
            ],
            answer=100 * rate,
            check=lambda: 100 * _root(lambda i: count(i) - after, 0, 0.4),
        ),
        Written(
            "What happened to the median reported claim, and why?",
            [
                (
                    2,
                    """It stayed the same. Inflation enlarges the listed claims, but lifts small ones on to the list, and under
                a Pareto tail the two effects cancel exactly.""",
                )
            ],
        ),
    )


@problem("Steps pile up, and shocks do not", level="drill", section="forecasting-level", topics=[TREND])
def years_ahead(draw: Draw) -> Problem:
    level, growth, ahead = draw.whole(200, 600, 50), draw.whole(2, 6), draw.whole(3, 6)
    walk, shock = draw.between(0.06, 0.14, 0.02), draw.between(0.05, 0.2, 0.05)
    median, variance = level * (1 + growth / 100) ** ahead, ahead * walk**2 + shock**2
    upper = median * math.exp(1.645 * math.sqrt(variance))

    def by_convolution() -> float:
        """Add one year's step at a time, on a grid, and then the shock."""
        grid = np.linspace(-2, 2, 2001)
        mass = stats.norm.pdf(grid, scale=shock)
        for _ in range(ahead):
            mass = np.convolve(mass, stats.norm.pdf(grid, math.log1p(growth / 100), walk), "same")
        return level * math.exp(np.interp(stats.norm.cdf(1.645), (mass.cumsum() - mass / 2) / mass.sum(), grid))

    return Problem(
        f"""Leaving aside this year's shock, a portfolio's expected count is known to be {level} claims. It has a trend
        of {growth}% a year. Its logarithm also drifts, by independent normal steps with standard deviation {walk}, and
        each year has its own normal shock with standard deviation {shock}. Steps and shocks have mean zero.""",
        Number(
            f"""Find the 95% quantile of the expected count in {ahead} years' time, including that year's shock. Use the
            normal quantile 1.645.""",
            [
                (1, rf"The median is ${level} \times {1 + growth / 100:g}^{ahead} = {fig(median, 5)}$."),
                (
                    2,
                    rf"""Every step stays, but only the last shock counts: the log has variance ${ahead} \times {walk}^2 +
                    {shock}^2 = {fig(variance)}$.""",
                ),
                (1, rf"The quantile is ${fig(median, 5)} \exp(1.645 \sqrt{{{fig(variance)}}}) = {fig(upper)}$."),
            ],
            answer=upper,
            check=by_convolution,
            within=1e-4,
        ),
    )


@problem("A bonus for a forecaster", level="standard", section="forecasting-scores")
def false_forecast(draw: Draw) -> Problem:
    p = draw.between(0.02, 0.2, 0.01)
    q = 1 / (1 + math.sqrt((1 - p) / p))
    lost = p * math.log(p / q) + (1 - p) * math.log((1 - p) / (1 - q))

    def best() -> float:
        outcome = stats.bernoulli.pmf([0, 1], p)
        return optimize.minimize_scalar(
            lambda x: outcome @ np.abs([0 - x, 1 - x]) ** 3, bounds=(0, 1), options={"xatol": 1e-10}
        ).x

    return Problem(
        f"""A modeller announces the chance $q$ that a flood cover is hit next year. To punish large misses, her bonus is
        cut by $|Y - q|^3$, where $Y$ is 1 if it is hit and 0 if not. She believes that the chance is $p = {p}$.""",
        Number(
            "Which $q$ makes her expected cut least?",
            [
                (1, f"She expects ${p}\\,(1 - q)^3 + {fig(1 - p)}\\, q^3$, which is convex in $q$."),
                (2, rf"Its slope is zero where $q / (1 - q) = \sqrt{{{p} / {fig(1 - p)}}}$, so $q = {fig(q, 5)}$."),
            ],
            answer=q,
            check=best,
        ),
        Number(
            "If she is right, by how much does announcing that $q$ in place of $p$ lower her expected log score?",
            [(2, rf"By ${p} \log({p} / q) + {fig(1 - p)} \log\big({fig(1 - p)} / (1 - q)\big) = {fig(lost)}$.")],
            answer=lost,
            check=lambda: stats.entropy([p, 1 - p], [best(), 1 - best()]),
            figures=2,
        ),
        Written(
            "Is the bonus a proper scoring rule? Show that a cut of $(Y - q)^2$ would be.",
            [
                (1, "No. It pays her to overstate a small chance, which would overprice the cover."),
                (2, "The expected square is $p(1 - q)^2 + (1 - p)q^2 = (q - p)^2 + p(1 - p)$, which is least at $q = p$."),
            ],
        ),
    )


@problem("One turn of the filter", level="standard", section="forecasting-level")
def one_turn(draw: Draw) -> Problem:
    prior, sd, policies = draw.between(0.05, 0.1, 0.01), draw.choice(0.1, 0.12, 0.15), draw.whole(2000, 4000, 500)
    claims, coming = round(policies * prior * draw.between(1.2, 1.4, 0.05)), policies + draw.whole(200, 600, 100)
    walk, shock = draw.choice(0.06, 0.08), draw.choice(0.05, 0.08, 0.1)
    noise = shock**2 + 1 / claims
    z = sd**2 / (sd**2 + noise)
    mean = z * math.log(claims / policies) + (1 - z) * math.log(prior)
    variance = (1 - z) * sd**2 + walk**2

    def on_grid() -> tuple[float, float]:
        """The posterior mean and variance of this year's level, by Bayes' rule."""
        levels = math.log(prior) + np.linspace(-1.2, 1.2, 601)
        reading = stats.norm.pdf(math.log(claims), levels + math.log(policies), math.hypot(shock, claims**-0.5))
        mass = stats.norm.pdf(levels, math.log(prior), sd) * reading
        return float(np.average(levels, weights=mass)), float(np.cov(levels, aweights=mass, ddof=0))

    return Problem(
        rf"""The level $x_t$ of a portfolio's log claim frequency is a random walk with no trend, whose steps have standard
        deviation $\omega = {walk}$. Each year also has a shock, with standard deviation $\sigma = {shock}$. Before this year,
        its level was normal with mean $\log {prior}$ and standard deviation {sd}. Then {policies:,} policies had $N = {claims}$
        claims. Take the log of the observed frequency to be normal about $x_t$, with variance $\sigma^2 + 1 / N$.""",
        Number(
            f"Find next year's expected count for {coming:,} policies, at the new mean of the level and with no shock.",
            [
                (
                    2,
                    f"""The reading has variance {fig(noise)}, so its credibility is $Z = {fig(sd**2)} / ({fig(sd**2)} +
                    {fig(noise)}) = {fig(z)}$.""",
                ),
                (1, rf"The new mean is $Z \log({claims} / {policies:,}) + (1 - Z) \log {prior} = {fig(mean, 5)}$."),
                (1, f"The count is ${coming:,}\\, e^{{{fig(mean, 5)}}} = {fig(coming * math.exp(mean))}$."),
            ],
            answer=coming * math.exp(mean),
            check=lambda: coming * math.exp(on_grid()[0]),
        ),
        Number(
            "Find the standard deviation of next year's level.",
            [
                (
                    2,
                    rf"""The reading shrinks the variance and a step adds to it: $(1 - Z) \times {fig(sd**2)} + {walk}^2 =
                    {fig(variance)}$, whose root is {fig(math.sqrt(variance))}.""",
                )
            ],
            answer=math.sqrt(variance),
            check=lambda: math.hypot(on_grid()[1] ** 0.5, walk),
        ),
        Written(
            r"How would a larger $\sigma$ change the credibility of future years? And a larger $\omega$?",
            [
                (1, "Larger shocks lower it: more of a bad year is likely to be gone by the next."),
                (1, "Larger steps raise it: older years say less about today's level."),
            ],
        ),
    )


@problem(
    "Three years, none of them complete",
    level="standard",
    section="forecasting-late",
    topics=["Reserving by frequency and severity"],
)
def incomplete(draw: Draw) -> Problem:
    longest, policies = draw.choice(3, 4, 5), [draw.whole(10, 12), draw.whole(13, 15), draw.whole(16, 20)]
    shares, rate, cost = [(k + 0.5) / longest for k in (2, 1, 0)], draw.whole(8, 14), draw.whole(6, 15)
    claims = [round(rate * e * p) + draw.whole(-3, 3) for e, p in zip(policies, shares, strict=True)]
    seen = float(np.dot(policies, shares))
    estimate = sum(claims) / seen
    reserve = cost * estimate * (sum(policies) - seen)

    def by_likelihood() -> tuple[float, float]:
        ages = np.array([2, 1, 0])[:, None] + (np.arange(100) + 0.5) / 100
        listed = stats.uniform.cdf(ages, scale=longest).mean(axis=1) * policies
        found = optimize.minimize_scalar(
            lambda x: -stats.poisson.logpmf(claims, x * listed).sum(), bounds=(1, 40), options={"xatol": 1e-8}
        ).x
        return found, found * stats.uniform.sf(ages, scale=longest).mean(axis=1) @ policies

    rows = table(["Year of loss", 1, 2, 3], ["Policies, in hundreds", *policies], ["Claims reported so far", *claims])
    return Problem(
        f"""A line of business began three years ago today. Its claims are Poisson, at one steady rate for each policy,
        and fall evenly over each year. The delay before a claim is reported is uniform between 0 and {longest} years.{rows}""",
        Number(
            "Find the maximum likelihood estimate of the yearly number of claims for a hundred policies.",
            [
                (
                    2,
                    f"""A claim of age $a$ has been reported with probability $a / {longest}$. The years' mean ages are
                    2.5, 1.5 and 0.5, so their reported shares are {", ".join(fig(p) for p in shares)}.""",
                ),
                (
                    2,
                    f"""These multiply the exposures, which then add up to {fig(seen, 5)}. The rate is ${sum(claims)} /
                    {fig(seen, 5)} = {fig(estimate, 5)}$.""",
                ),
            ],
            answer=estimate,
            check=lambda: by_likelihood()[0],
        ),
        Number(
            f"""A claim costs {cost} thousand euros on average, whatever its delay. Estimate the cost of the unreported
            claims, in thousands.""",
            [
                (
                    2,
                    rf"""The exposure that is not yet seen is ${sum(policies)} - {fig(seen, 5)}$, which gives
                    {fig(reserve / cost)} claims and a cost of {fig(reserve)}.""",
                )
            ],
            answer=reserve,
            check=lambda: cost * by_likelihood()[1],
        ),
        Written(
            "What would a forecast with a drifting level make of these counts, if it ignored the delays?",
            [
                (
                    2,
                    """It would take the thin recent years for a fall in the level. Since it leans most on the latest year,
                which is the least complete, it would forecast far too few claims.""",
                )
            ],
        ),
    )


@problem("A trend, and a hailstorm at its end", level="exam", section="forecasting-level", topics=[TREND])
def hailstorm(draw: Draw) -> Problem:
    base, growth, storm = draw.whole(180, 300, 10), draw.between(0.03, 0.06, 0.01), draw.whole(15, 30, 5)
    usual = [round(base * (1 + growth) ** t) + draw.whole(-3, 3) for t in range(5)]
    extra = round(usual[4] * storm / 100)
    costs, policies = [*usual[:4], usual[4] + extra], draw.whole(20, 40, 2)
    logs, every = np.log(costs), draw.choice(10, 15, 20)
    slope = float(logs @ np.arange(-2, 3)) / 10
    first, drop = policies * math.exp(logs.mean() + 4 * slope), math.log(costs[4] / usual[4])
    cleaned = first * math.exp(-drop)
    second = cleaned * (1 + extra / usual[4] / every)

    def line(values: list[int]) -> np.ndarray:
        return np.polyfit(np.arange(1, 6), np.log(values), 1)

    def projected(values: list[int]) -> float:
        return policies * math.exp(np.polyval(line(values), 7))

    return Problem(
        f"""A motor portfolio had these fully developed claims, in euros a policy. The insurer is setting prices for year 7,
        when it expects {policies} thousand policies.{table(["Year", *range(1, 6)], ["Cost a policy", *costs])}""",
        Number(
            "Fit a straight line to the logarithms by least squares. By what percentage does the fitted cost rise each year?",
            [
                (1, f"The logarithms are {', '.join(f'{x:.5f}' for x in logs)}."),
                (
                    2,
                    rf"""Number the years from $t = -2$ to 2. The slope is $\sum t\, y_t / 10 = {fig(slope, 5)}$, so the trend is
                $e^{{{fig(slope, 5)}}} - 1$, or {fig(100 * math.expm1(slope))}%.""",
                ),
            ],
            answer=100 * math.expm1(slope),
            check=lambda: 100 * math.expm1(line(costs)[0]),
        ),
        Number(
            "Project the total claims of year 7 along that line, in millions of euros.",
            [
                (
                    2,
                    rf"""The line passes through {fig(logs.mean(), 6)} at $t = 0$, and year 7 is $t = 4$. That gives
                {fig(first / policies, 5)} euros a policy, and {fig(first / 1000)} million in all.""",
                )
            ],
            answer=first / 1000,
            check=lambda: projected(costs) / 1000,
        ),
        Number(
            f"""You learn that {extra} euros of year 5's cost came from a hailstorm. One year in {every} has such a
            storm, which adds the same percentage to its cost. Refit without the storm, allow for future storms, and
            project year 7 again, in millions.""",
            [
                (
                    2,
                    rf"""The last logarithm falls by $d = \log({costs[4]} / {usual[4]}) = {fig(drop, 5)}$. The mean
                    falls by $d / 5$ and the slope by $2d / 10$, so the line at $t = 4$ falls by $d$, to
                    {fig(cleaned / 1000, 5)} million.""",
                ),
                (
                    2,
                    rf"""Storms multiply the expected cost by $1 + {extra} / ({usual[4]} \times {every})$, which gives
                    {fig(second / 1000)} million.""",
                ),
            ],
            answer=second / 1000,
            check=lambda: projected(usual) / 1000 * float(np.average([1, costs[4] / usual[4]], weights=[every - 1, 1])),
        ),
        Written(
            "Which projection would you use? What would you do if the extra cost had come from a court ruling that will stand?",
            [
                (2, "The second. A storm is a shock, and the first projection carries it forward as though it were a trend."),
                (
                    2,
                    f"""A ruling is drift: the level has moved, and will stay. Keep the trend that was fitted without
                    it, but raise the whole line by {extra / usual[4]:.0%}, with no allowance for its going away.""",
                ),
            ],
        ),
    )


@problem("What six years can show", level="exam", section="forecasting-ten-years")
def six_years(draw: Draw) -> Problem:
    old = [-draw.between(5.6, 6.6, 0.1) for _ in range(6)]
    gains = [draw.between(0.7, 1.3, 0.1) for _ in range(6)]
    bad = draw.whole(2, 4)
    gains[bad] = -draw.between(0.8, 1.6, 0.1)
    new = [round(a + b, 1) for a, b in zip(old, gains, strict=True)]
    high = [draw.between(0.76, 0.93, 0.01) for _ in range(6)]
    spread = [draw.between(low, low + 0.1, 0.01) for low in (0.55, 0.2, 0.7, 0.4, 0.3, 0.6)]
    high[bad], spread[bad] = 0.71, 0.01
    mean, error = float(np.mean(gains)), float(np.std(gains, ddof=1)) / math.sqrt(6)
    true = draw.choice(0.6, 0.65, 0.7, 0.75)
    passes = true**6 + 6 * true**5 * (1 - true)
    rows = table(
        ["Year", *range(1, 7)],
        ["Stationary: percentile", *(f"{p:.2f}" for p in high)],
        ["Stationary: log score", *(f"${x:.1f}$" for x in old)],
        ["Drifting: percentile", *(f"{p:.2f}" for p in spread)],
        ["Drifting: log score", *(f"${x:.1f}$" for x in new)],
    )
    strength = (
        "Its lead is about two standard errors or more, though that is optimistic if good years come in runs."
        if mean / error > 1.9
        else "Its lead in score is under two standard errors, so the percentiles are the stronger evidence."
    )
    return Problem(
        f"Two models of a yearly claim count are back-tested. Each forecast used only the years before it.{rows}",
        Written(
            "Find the coverage of each model's 90% intervals. What else do the percentiles show?",
            [
                (
                    1,
                    f"""The stationary model's held in all six years. The drifting model's held in five, and missed year
                    {bad + 1}.""",
                ),
                (
                    2,
                    """But every stationary percentile is above 0.7, so its forecasts are steadily too low, and cover
                    only by being wide. The other model's fall on both sides of a half.""",
                ),
            ],
        ),
        Number(
            "By how many standard errors does the drifting model lead in mean log score?",
            [
                (1, f"The yearly differences are {', '.join(f'${g:.1f}$' for g in gains)}, with mean {fig(mean)}."),
                (
                    2,
                    rf"""Their sample standard deviation is {fig(error * math.sqrt(6))}, and dividing by $\sqrt 6$ gives the error
                {fig(error)}. The ratio is {fig(mean / error)}.""",
                ),
            ],
            answer=mean / error,
            check=lambda: stats.ttest_rel(new, old).statistic,
        ),
        Number(
            f"""The board accepts a model whose 90% intervals hold in at least five years of six. Find the chance that
            it accepts one whose intervals really hold with probability {true}, independently each year.""",
            [(2, rf"${true}^6 + 6 \times {true}^5 \times {fig(1 - true)} = {fig(passes)}$.")],
            answer=passes,
            check=lambda: stats.beta.cdf(true, 5, 2),
        ),
        Written(
            "Which model would you use for next year's price? Can this test certify its one-in-200 loss?",
            [
                (2, f"The drifting one, which scores better and shows no steady bias. {strength}"),
                (
                    2,
                    """No. Six years often pass even a much too narrow 90% interval, and say almost nothing about a rarer
                outcome. A short back-test exposes only gross faults.""",
                ),
            ],
        ),
    )


@problem("Growth or inflation?", level="exam", section="forecasting-inflation", topics=[INFLATION, TREND])
def growth_or_inflation(draw: Draw) -> Problem:
    alpha, count, trend = draw.choice(1.5, 1.8, 2, 2.5), draw.whole(30, 60, 5), draw.whole(8, 14)
    attach, coming = draw.choice(2, 3, 4), draw.choice(1, 2)
    top = attach * draw.choice(2, 3)
    paid = (attach ** (1 - alpha) - top ** (1 - alpha)) / (alpha - 1)
    carried, slowed = (count * paid * factor**3 for factor in (1 + trend / 100, (1 + coming / 100) ** alpha))
    offer = round((carried + slowed) / 2, 1)

    def cost(inflation: float, growth: float) -> float:
        """From the claims of all sizes above a tenth of the threshold, each inflated."""
        size = cp.Pareto(alpha=alpha, minimum=0.1 * (1 + inflation) ** 3)
        number = count / float(cp.Pareto(alpha=alpha, minimum=0.1).sf(1)) * (1 + growth) ** 3
        return number * float(size.layer_mean(attach, top - attach))

    return Problem(
        rf"""An insurer lists its claims above a fixed 1 million. They have the survival function $y^{{-{alpha}}}$ in every year,
        and the Pareto tail reaches well below the threshold. Their expected number has risen by {trend}% a year, and is {count}
        this year. A reinsurer is pricing the slice of each claim from {attach} to {top} million, for the year three
        years ahead.""",
        Number(
            "Find that year's expected cost, in millions, if the trend continues.",
            [
                (
                    2,
                    rf"""A listed claim costs the layer $\int_{attach}^{{{top}}} y^{{-{alpha}}}\, dy = {fig(paid, 5)}$, in
                    any year.""",
                ),
                (1, rf"So the cost is ${count} \times {1 + trend / 100:g}^3 \times {fig(paid, 5)} = {fig(carried)}$."),
            ],
            answer=carried,
            check=lambda: cost(0, trend / 100),
        ),
        Written(
            "Why can the list not tell growth in the portfolio from claims inflation? Does that affect your first answer?",
            [
                (
                    2,
                    rf"""Growth $g$ and inflation $i$ leave the listed sizes unchanged, and multiply the count by
                $(1 + g)(1 + i)^{{{alpha}}}$ a year. The data depend only on that product.""",
                ),
                (1, "No, provided that both continue, and that the amounts are not inflated a second time."),
            ],
        ),
        Number(
            f"""Claims inflation is now expected to be {coming}% a year. Find the expected cost, in millions, if the
            past trend was all inflation and the portfolio does not grow.""",
            [
                (
                    2,
                    rf"""The count is now multiplied by ${1 + coming / 100:g}^{{{alpha}}} =
                    {fig((1 + coming / 100) ** alpha, 6)}$ a year.""",
                ),
                (1, f"After three years the cost is {fig(slowed)}."),
            ],
            answer=slowed,
            check=lambda: cost(coming / 100, 0),
        ),
        Written(
            f"""On the strength of lower inflation, the broker offers {offer} million for the expected claims. Advise the
            reinsurer.""",
            [
                (
                    2,
                    f"""That is enough if the past trend was all inflation. If it was all growth, which continues, the cost is
                {fig(carried, 3)} million before any inflation at all. More years of the same list cannot decide.""",
                ),
                (
                    1,
                    """Ask for past and planned exposure, and a price index, before accepting; or make the premium adjust
                    with exposure.""",
                ),
            ],
        ),
    )
