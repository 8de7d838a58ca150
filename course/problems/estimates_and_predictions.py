"""Estimates, intervals and predictions."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

LOSSES = "Loss functions and Bayes estimates"
INTERVALS = "Credible intervals"
PREDICTION = "Bayesian estimation and prediction"


def _cheapest(cost: Callable[[float], float], low: float, high: float) -> float:
    return optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-9}).x


def _gamma_grid(shape: float, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for averaging a smooth function over a gamma distribution."""
    points = np.geomspace(1e-6, 60 + 4 * shape, 1500) / rate
    weights = stats.gamma.pdf(points, shape, scale=1 / rate) * points
    return points, weights / weights.sum()


@problem("Three reserves for one lawsuit", level="drill", section="bayes-estimates", topics=[LOSSES])
def lawsuit(draw: Draw) -> Problem:
    costs = [draw.whole(10, 30, 10), draw.whole(50, 90, 10), draw.whole(150, 250, 25), draw.whole(500, 900, 100)]
    chances, k = draw.choice([0.4, 0.3, 0.22, 0.08], [0.38, 0.27, 0.23, 0.12], [0.45, 0.25, 0.17, 0.13]), draw.choice(3, 4, 5)
    mean = sum(cost * chance for cost, chance in zip(costs, chances, strict=True))

    def by_search() -> float:
        shortfalls = np.array(costs) - np.arange(1000)[:, None]
        return float(np.argmin(np.maximum(k * shortfalls, -shortfalls) @ chances))

    return Problem(
        f"""An insurer must set a reserve for a lawsuit. This is the posterior distribution of its cost, in thousands of
        euros.{table(["Cost", *costs], ["Probability", *chances])}""",
        Number(
            "Find the Bayes estimate under quadratic loss, in thousands of euros.",
            [(1, f"It is the posterior mean, {fig(mean)}.")],
            answer=mean,
            check=lambda: _cheapest(lambda d: (np.array(costs) - d) ** 2 @ chances, 0, 1000),
        ),
        Written(
            "Give the Bayes estimates under absolute loss and under all-or-nothing loss.",
            [
                (1, f"Under absolute loss it is the median, {costs[1]} thousand."),
                (1, f"Under all-or-nothing loss it is the mode, {costs[0]} thousand."),
            ],
        ),
        Number(
            f"""Find the Bayes estimate, in thousands of euros, when each euro of shortfall costs {k} times as much as each
            euro of excess.""",
            [
                (
                    2,
                    f"""It is the quantile at ${k} / {k + 1} = {fig(k / (k + 1), 3)}$. The CDF jumps from
                    {fig(sum(chances[:2]))} to {fig(sum(chances[:3]))} at {costs[2]}, so that is the estimate.""",
                )
            ],
            answer=costs[2],
            whole=True,
            check=by_search,
        ),
    )


@problem("A credible interval from chi-square tables", level="drill", section="estimates-intervals", topics=[INTERVALS])
def from_tables(draw: Draw) -> Problem:
    a, b, n, years = draw.whole(2, 4), draw.whole(10, 20, 5), draw.whole(3, 9), draw.whole(20, 45, 5)
    shape, rate = a + n, b + years
    low, high = stats.chi2.ppf([0.025, 0.975], 2 * shape)

    def by_library(level: float) -> float:
        return float(cp.conjugate.poisson([n], exposure=years, prior=cp.Gamma(shape=a, rate=b)).posterior.quantile(level))

    return Problem(
        rf"""A town's floods arrive in a Poisson process at the yearly rate $\lambda$, whose prior is gamma with shape
        {a} and rate {b}. There have been {n} in {years} years. If $\lambda$ is gamma with shape $A$ and rate $B$, then
        $2B\lambda$ is chi-square with $2A$ degrees of freedom.""",
        Number(
            r"Find the upper end of the equal-tailed 95% credible interval for $\lambda$.",
            [
                (1, f"The posterior has $A = {shape}$ and $B = {rate}$."),
                (
                    1,
                    f"""With {2 * shape} degrees of freedom the 97.5% point is {fig(high)}, and ${fig(high)} /
                    {2 * rate} = {fig(high / (2 * rate))}$.""",
                ),
            ],
            answer=high / (2 * rate),
            check=lambda: by_library(0.975),
        ),
        Number(
            r"Find the upper end of the same kind of interval for the mean wait between floods, $1 / \lambda$, in years.",
            [(2, f"It is the reciprocal of the rate's lower end: ${2 * rate} / {fig(low)} = {fig(2 * rate / low)}$.")],
            answer=2 * rate / low,
            check=lambda: stats.invgamma.ppf(0.975, a + n, scale=b + years),
        ),
        Written(
            "What may be said of these intervals that may not be said of a confidence interval?",
            [(1, "That, given the model and the prior, the unknown lies in this very interval with probability 95%.")],
        ),
    )


@problem("The mean year, and next year", level="drill", section="estimates-other-predictives", topics=[PREDICTION, INTERVALS])
def next_year(draw: Draw) -> Problem:
    mean, doubt, noise = draw.whole(300, 600, 20), draw.whole(20, 40, 5), draw.whole(50, 80, 10)
    spread = math.hypot(doubt, noise)

    def by_loss() -> float:
        """The 97.5% quantile is the best estimate when a shortfall costs 39 times as much as an excess."""

        def moment(d: float, end: float) -> float:
            return integrate.quad(lambda mu: (mu - d) * math.exp(-(((mu - mean) / doubt) ** 2) / 2), d, end)[0]

        return _cheapest(lambda d: 39 * moment(d, mean + 10 * doubt) + moment(d, mean - 10 * doubt), mean, mean + 5 * doubt)

    def by_averaging() -> float:
        means = np.linspace(mean - 8 * doubt, mean + 8 * doubt, 161)
        weights = stats.norm.pdf(means, mean, doubt)
        return optimize.brentq(lambda x: np.average(stats.norm.sf(x, means, noise), weights=weights) - 0.025, 0, 2000)

    return Problem(
        rf"""Given $\mu$, a health scheme's yearly claims are independent and normal, with mean $\mu$ and standard
        deviation {noise} thousand euros. The posterior of $\mu$ is normal, with mean {mean} and standard
        deviation {doubt}.""",
        Number(
            r"Find the upper end of the equal-tailed 95% credible interval for $\mu$, in thousands of euros.",
            [(1, rf"${mean} + 1.96 \times {doubt} = {fig(mean + 1.96 * doubt)}$.")],
            answer=mean + 1.96 * doubt,
            check=by_loss,
            within=1e-5,
        ),
        Number(
            "Find the 97.5% quantile of the predictive distribution of next year's claims, in thousands of euros.",
            [
                (1, rf"It is normal, with mean {mean} and standard deviation $\sqrt{{{noise}^2 + {doubt}^2}} = {fig(spread)}$."),
                (1, rf"So the quantile is ${mean} + 1.96 \times {fig(spread)} = {fig(mean + 1.96 * spread)}$."),
            ],
            answer=mean + 1.96 * spread,
            check=by_averaging,
            within=1e-5,
        ),
        Written(
            "As the record grows without end, what becomes of each answer's distance from the posterior mean?",
            [(1, f"The first tends to zero. The second keeps its process risk, and tends to {fig(1.96 * noise)}.")],
        ),
    )


@problem("The largest loss that a site can have", level="standard", section="estimates-intervals", topics=[INTERVALS, LOSSES])
def largest_possible(draw: Draw) -> Problem:
    floor, index = draw.whole(4, 8), draw.whole(2, 4)
    losses = [draw.whole(1, 3), draw.whole(4, 7), floor + draw.whole(4, 9)]
    top, power = losses[2], index + 3
    mean, end = top * power / (power - 1), top * 20 ** (1 / power)

    def kernel(theta: float) -> float:
        return index * floor**index / theta ** (index + 1) * math.prod((y <= theta) / theta for y in losses)

    def area(beyond: float, order: int = 0) -> float:
        return integrate.quad(lambda theta: theta**order * kernel(theta), beyond, np.inf, epsabs=0)[0]

    return Problem(
        rf"""Given $\theta$, a refinery's losses are independent and uniform between 0 and $\theta$ million euros. The
        prior has $\mathrm P(\theta > t) = ({floor} / t)^{index}$ for $t \ge {floor}$. There have been losses of
        {losses[0]}, {losses[1]} and {top} million.""",
        Written(
            r"Find the posterior distribution of $\theta$, and the Bayes estimate under all-or-nothing loss.",
            [
                (
                    2,
                    rf"""The likelihood is $\theta^{{-3}}$ for $\theta \ge {top}$, and zero below. So the posterior is
                    proportional to $\theta^{{-{power + 1}}}$ there, and $\mathrm P(\theta > t \mid y) = ({top} /
                    t)^{power}$.""",
                ),
                (1, f"The density falls all the way, so the mode is {top}."),
            ],
        ),
        Number(
            "Find the Bayes estimate under quadratic loss, in millions of euros.",
            [(1, rf"The Pareto's mean is ${power} \times {top} / {power - 1} = {fig(mean)}$.")],
            answer=mean,
            check=lambda: area(top, 1) / area(top),
        ),
        Number(
            "Find the upper end of the 95% highest posterior density interval, in millions of euros.",
            [
                (1, f"The highest densities are at the left, so the interval starts at {top} and leaves all 5% on the right."),
                (1, rf"It ends at ${top} \times 20^{{1 / {power}}} = {fig(end)}$."),
            ],
            answer=end,
            check=lambda: optimize.brentq(lambda t: area(t) / area(top) - 0.05, top, 100),
        ),
        Written(
            "Find the equal-tailed 95% interval, and say what is odd about it here.",
            [
                (
                    1,
                    rf"""It runs from ${top} \times 0.975^{{-1 / {power}}} = {fig(top * 0.975 ** (-1 / power))}$ to
                    ${top} \times 40^{{1 / {power}}} = {fig(top * 40 ** (1 / power))}$.""",
                ),
                (1, "It leaves out the values of highest density, the mode among them, and is the longer of the two."),
            ],
        ),
    )


@problem("A loss function of the insurer's own", level="standard", section="bayes-estimates", topics=[LOSSES, PREDICTION])
def own_loss(draw: Draw) -> Problem:
    shape, rate = draw.whole(4, 12), draw.whole(30, 60, 5)
    k = draw.choice(4, 6, 8)
    estimate = -shape / k * math.log(1 - k / rate)
    rates, weights = _gamma_grid(shape, rate)
    return Problem(
        rf"""The posterior of a claim rate $\lambda$ is gamma, with shape {shape} and rate {rate}. An insurer's cost of
        announcing $d$ is $C = e^{{{k}(\lambda - d)}} - {k}(\lambda - d) - 1$.""",
        Written(
            "Show that the cost is never negative. Which is dearer, a shortfall or an excess of the same size?",
            [
                (1, r"It is $e^x - x - 1$, and $e^x \ge 1 + x$."),
                (1, "A shortfall, for which $x > 0$. Its cost grows exponentially, and that of an excess only linearly."),
            ],
        ),
        Written(
            rf"Show that the Bayes estimate is $d = \frac{{1}}{{{k}}} \log \mathrm E[e^{{{k}\lambda}} \mid y]$.",
            [
                (
                    2,
                    rf"""The expected cost has the derivative ${k} - {k} e^{{-{k}d}}\, \mathrm E[e^{{{k}\lambda}} \mid
                    y]$. This rises with $d$, and is zero at the stated value.""",
                )
            ],
        ),
        Number(
            "Evaluate it.",
            [
                (2, rf"By the gamma integral, $\mathrm E[e^{{{k}\lambda}} \mid y] = ({rate} / {rate - k})^{{{shape}}}$."),
                (1, rf"So $d = \frac{{{shape}}}{{{k}}} \log({rate} / {rate - k}) = {fig(estimate)}$."),
            ],
            answer=estimate,
            check=lambda: _cheapest(lambda d: weights @ (np.expm1(k * (rates - d)) - k * (rates - d)), 0, 2),
        ),
        Written(
            "Compare it with the posterior mean. What happens to the gap as the record grows?",
            [
                (
                    1,
                    f"""It is above the mean of {fig(shape / rate, 3)}. The gap is roughly {k / 2:g} times the posterior
                    variance, so it fades.""",
                )
            ],
        ),
    )


@problem("Launches that share a design", level="standard", section="estimates-exchangeability", topics=[PREDICTION])
def launches(draw: Draw) -> Problem:
    b, flown, m = draw.whole(4, 9), draw.whole(4, 9), draw.whole(3, 4)
    shape, rest = 2, b + flown - 1
    total = shape + rest
    clean = math.prod((rest + i) / (total + i) for i in range(m))
    twice = shape * (shape + 1) / (total * (total + 1))

    def average(function: Callable[[float], float]) -> float:
        def kernel(theta: float) -> float:
            return (1 - theta) ** (b - 1) * theta * (1 - theta) ** (flown - 1)

        return integrate.quad(lambda theta: function(theta) * kernel(theta), 0, 1)[0] / integrate.quad(kernel, 0, 1)[0]

    def by_moments() -> float:
        first, second = average(lambda theta: theta), average(lambda theta: theta**2)
        return (second - first**2) / (first - first**2)

    return Problem(
        rf"""Given $\theta$, launches of a rocket fail independently, each with probability $\theta$. The prior density
        of $\theta$ is proportional to $(1 - \theta)^{{{b - 1}}}$, which is a $\mathrm{{Beta}}(1, {b})$. One of the first
        {flown} launches failed. An insurer covers the next {m}.""",
        Number(
            f"Find the predictive probability that none of the {m} fails.",
            [
                (1, rf"The posterior is $\mathrm{{Beta}}(2, {rest})$."),
                (
                    2,
                    "Predict one launch at a time, updating after each: $"
                    + r" \times ".join(rf"\frac{{{rest + i}}}{{{total + i}}}" for i in range(m))
                    + f" = {fig(clean)}$.",
                ),
            ],
            answer=clean,
            check=lambda: average(lambda theta: (1 - theta) ** m),
        ),
        Number(
            "Find the predictive correlation between the failures of the next two launches, each counted as 1 or 0.",
            [
                (
                    2,
                    rf"""Each fails with probability {fig(shape / total, 5)}, and both with probability
                    $\frac{{2}}{{{total}}} \times \frac{{3}}{{{total + 1}}} = {fig(twice, 5)}$. The covariance is
                    {fig(twice - (shape / total) ** 2)}.""",
                ),
                (1, f"Dividing by one launch's variance, {fig(shape * rest / total**2)}, gives {fig(1 / (total + 1))}."),
            ],
            answer=1 / (total + 1),
            check=by_moments,
        ),
        Written(
            "The launches were said to be independent. Why are they correlated?",
            [
                (
                    1,
                    r"""They are independent only given $\theta$. To us they are exchangeable, and each is evidence about
                    the chance that they share.""",
                )
            ],
        ),
        Written(
            """The maker points out that the failure was the very first launch, and that the fault was then mended. What
            does the model make of that, and what should the insurer?""",
            [
                (
                    2,
                    """Nothing: exchangeability makes every order alike. If the design has really changed then that
                    judgement is wrong, and the model should let the chance change too.""",
                )
            ],
        ),
    )


@problem("Is the new garage honest?", level="standard", section="bayes-bayes-factors", topics=["Bayes' theorem"])
def garage(draw: Draw) -> Problem:
    usual, n, k, prior = draw.choice(0.1, 0.125, 0.15), draw.whole(15, 19), draw.whole(5, 7), draw.choice(0.02, 0.05, 0.1)
    ordinary = math.comb(n, k) * usual**k * (1 - usual) ** (n - k)
    factor = 1 / ((n + 1) * ordinary)
    chance = prior * factor / (prior * factor + 1 - prior)

    def evidence() -> np.ndarray:
        other = cp.conjugate.binomial(k, trials=n, prior=stats.beta(1, 1)).log_marginal_likelihood
        return np.array([stats.binom.pmf(k, n, usual), math.exp(other)])

    return Problem(
        rf"""At an ordinary garage ($H_0$), each damaged car is independently written off with probability {usual}. At an
        irregular one ($H_1$), that probability is uniform between 0 and 1. A new garage writes off {k} of its first {n}
        cars. For whole numbers, $\int_0^1 \theta^j (1 - \theta)^m\, d\theta = j!\, m! / (j + m + 1)!$.""",
        Number(
            "Find the Bayes factor in favour of $H_1$.",
            [
                (
                    1,
                    rf"""Under $H_0$ the count has the probability $\binom{{{n}}}{{{k}}}\, {usual}^{k} \times
                    {fig(1 - usual)}^{{{n - k}}} = {fig(ordinary)}$.""",
                ),
                (2, f"Under $H_1$ we average the binomial probability over the prior, and get $1 / {n + 1}$."),
                (1, f"The ratio is {fig(factor)}."),
            ],
            answer=factor,
            check=lambda: evidence()[1] / evidence()[0],
        ),
        Number(
            f"Of new garages, {prior:.0%} are irregular. Find the posterior probability that this one is.",
            [
                (
                    2,
                    rf"""The odds are ${fig(factor)} \times {prior} / {fig(1 - prior)} = {fig(chance / (1 - chance))}$,
                    so the probability is {fig(chance)}.""",
                )
            ],
            answer=chance,
            check=lambda: np.average([0, 1], weights=evidence() * [1 - prior, prior]),
        ),
        Written(
            """Suppose that $H_1$ had been uniform between 0 and 0.8 instead. Without integrating, say roughly what would
            happen to the Bayes factor, and to the posterior of the probability under $H_1$.""",
            [
                (
                    2,
                    """The likelihood is negligible above 0.8, so that posterior would hardly move. But the prior's
                    density is a quarter higher where it matters, and so is the Bayes factor. It never forgets the
                    prior's width.""",
                )
            ],
        ),
    )


@problem("A refund for a good year", level="exam", section="bayes-predictive", topics=[PREDICTION])
def refund(draw: Draw) -> Problem:
    a, b, n, exposure = draw.whole(2, 3), draw.whole(10, 15, 5), draw.whole(2, 4), draw.whole(10, 20, 5)
    shape, rate = a + n, b + exposure
    v, unit = round(rate / shape * draw.between(3, 3.6, 0.2)), draw.whole(2000, 6000, 1000)
    mean, ratio = v * shape / rate, v / (rate + v)
    none = (1 - ratio) ** shape
    one = shape * ratio * none
    cost, plugged = unit * (2 * none + one), unit * math.exp(-mean) * (2 + mean)
    charge = 10 * round((cost + plugged) / 20)
    rates, weights = _gamma_grid(a, b)
    weights = weights * stats.poisson.pmf(n, rates * exposure)

    def by_library() -> float:
        count = cp.conjugate.poisson([n], exposure=exposure, prior=cp.Gamma(shape=a, rate=b), next_exposure=v).predictive
        return 100 * float(1 - count.mean() / count.var())

    def refunded(mean_count: np.ndarray) -> np.ndarray:
        # The refund is a unit for each of the counts 0 and 1 that the year does not exceed.
        return unit * (stats.poisson.cdf(0, mean_count) + stats.poisson.cdf(1, mean_count))

    return Problem(
        rf"""Given $\lambda$, a builder's claims are Poisson, at the rate $\lambda$ for each crane-year. The prior is
        gamma with shape {a} and rate {b}, and there have been {n} claims in {exposure} crane-years. Next year it will
        run {v} cranes. It asks for a refund of {2 * unit:,} euros if it has no claim, and {unit:,} if it has just one.""",
        Written(
            "Derive the predictive distribution of next year's count $N$.",
            [
                (1, f"The posterior is gamma with shape {shape} and rate {rate}."),
                (
                    2,
                    rf"""Averaging the Poisson probability over it gives $\frac{{{v}^k\, {rate}^{shape}}}{{k!\,
                    \Gamma({shape})}} \int_0^\infty \lambda^{{k + {shape - 1}}} e^{{-{rate + v}\lambda}}\, d\lambda$.""",
                ),
                (
                    1,
                    rf"""So $\mathrm P(N = k) = \frac{{\Gamma({shape} + k)}}{{\Gamma({shape})\, k!}}
                    \big(\frac{{{rate}}}{{{rate + v}}}\big)^{shape} \big(\frac{{{v}}}{{{rate + v}}}\big)^k$, a negative
                    binomial.""",
                ),
            ],
        ),
        Number(
            "What percentage of the predictive variance of $N$ is parameter risk?",
            [
                (
                    2,
                    rf"""The process risk is $\mathrm E[{v}\lambda] = {fig(mean)}$, and the parameter risk is
                    $\mathrm{{Var}}({v}\lambda) = {fig(mean * v / rate)}$. The second is {fig(100 * ratio)}% of their
                    sum.""",
                )
            ],
            answer=100 * ratio,
            check=by_library,
        ),
        Number(
            "Find the expected refund, in euros.",
            [
                (2, rf"$\mathrm P(N = 0) = {fig(none)}$ and $\mathrm P(N = 1) = {fig(one)}$."),
                (1, rf"So it is ${2 * unit:,} \times {fig(none)} + {unit:,} \times {fig(one)} = {fig(cost)}$."),
            ],
            answer=cost,
            check=lambda: np.average(refunded(v * rates), weights=weights),
        ),
        Number(
            r"Find it again, in euros, by plugging the posterior mean of $\lambda$ into the Poisson distribution.",
            [
                (
                    2,
                    rf"""With a mean count of {fig(mean, 5)}, it is $e^{{-{fig(mean, 5)}}} ({2 * unit:,} + {unit:,}
                    \times {fig(mean, 5)}) = {fig(plugged)}$.""",
                )
            ],
            answer=plugged,
            check=lambda: float(refunded(np.array(v * np.average(rates, weights=weights)))),
        ),
        Written(
            f"""The builder will pay {charge:,} euros for the refund. A colleague says that this is profitable, and that
            parameter risk matters only for covers on bad years. Reply.""",
            [
                (1, f"Decline, or ask for more: it is expected to lose about {fig(cost - charge, 2)} euros."),
                (
                    2,
                    """Doubt about the rate widens the count in both directions, so very good years are likelier too.
                    Plugging in the mean can be relied on only for a cost that is linear in the rate.""",
                ),
            ],
        ),
    )


@problem(
    "Pricing the excess over a retention",
    level="exam",
    section="estimates-other-predictives",
    topics=[PREDICTION, LOSSES, INTERVALS],
)
def retention(draw: Draw) -> Problem:
    a, n, typical = draw.whole(3, 4), draw.whole(3, 6), draw.whole(10, 30, 5)
    b, total = (a - 1) * typical, round(n * typical * draw.between(0.9, 1.4, 0.1))
    shape, rate, count = a + n, b + total, draw.whole(20, 50, 10)
    level = 5 * round(rate / shape * draw.between(3.5, 4.5, 0.5) / 5)
    chance = (rate / (rate + level)) ** shape
    cost = count * chance * (rate + level) / (shape - 1)
    plugged = count * rate / shape * math.exp(-level * shape / rate)
    point = stats.chi2.ppf(0.1, 2 * shape)
    low = point / (2 * rate)
    cautious = count * math.exp(-low * level) / low
    offer = round(math.sqrt(cost * plugged))
    update = cp.conjugate.exponential(np.full(n, total / n), prior=cp.Gamma(shape=a, rate=b))

    def given(theta: float) -> float:
        return count * float(cp.Exponential(rate=theta).layer_mean(level))

    def by_averaging() -> float:
        thetas, weights = _gamma_grid(a, b)
        return np.average(
            count * cp.Exponential(rate=thetas).layer_mean(level), weights=weights * stats.gamma.pdf(total, n, scale=1 / thetas)
        )

    return Problem(
        rf"""Given $\theta$, claims in thousands of euros are independent and exponential, with rate $\theta$ and so mean
        $1 / \theta$. The prior on $\theta$ is gamma with shape {a} and rate {b}. A sample of {n} claims totals {total}.
        A reinsurer is offered {offer} thousand to pay the part above {level} thousand of each of the next {count}
        claims.""",
        Number(
            f"Derive the predictive survival function of a claim, and evaluate it at {level}.",
            [
                (1, f"The posterior is gamma with $A = {shape}$ and $B = {rate}$."),
                (
                    2,
                    rf"""By the gamma integral, the average of $e^{{-\theta x}}$ is $(B / (B + x))^A$, a Lomax. At
                    {level} it is {fig(chance)}.""",
                ),
            ],
            answer=chance,
            check=lambda: float(update.predictive.sf(level)),
        ),
        Number(
            "Find the predictive mean of the reinsurer's total payment, in thousands of euros.",
            [
                (
                    2,
                    rf"""The area under that function beyond {level} is ${fig(chance)} \times (B + {level}) / (A - 1) =
                    {fig(cost / count)}$.""",
                ),
                (1, f"For {count} claims it is {fig(cost)}."),
            ],
            answer=cost,
            check=by_averaging,
        ),
        Number(
            r"Find the expected total, in thousands of euros, if the posterior mean of $\theta$ is plugged in.",
            [
                (
                    2,
                    rf"""Given $\theta$ it is ${count}\, e^{{-{level}\theta}} / \theta$. At $\theta =
                    {fig(shape / rate, 5)}$ that is {fig(plugged)}.""",
                )
            ],
            answer=plugged,
            check=lambda: given(float(update.posterior.mean())),
        ),
        Number(
            rf"""The reinsurer counts each euro by which its price falls short of the true expected total as nine times
            as costly as a euro of excess. Find its best price, in thousands of euros. Here $2B\theta$ is chi-square,
            where $B$ is the posterior's rate, and that chi-square's 10% and 90% quantiles are {fig(point, 5)} and
            {fig(stats.chi2.ppf(0.9, 2 * shape), 5)}.""",
            [
                (
                    2,
                    rf"""It wants the 90% quantile of the expected total. That total falls as $\theta$ rises, so we need
                    the 10% quantile of $\theta$: ${fig(point, 5)} / {2 * rate} = {fig(low, 5)}$.""",
                ),
                (1, rf"There, ${count}\, e^{{-{level}\theta}} / \theta = {fig(cautious)}$."),
            ],
            answer=cautious,
            check=lambda: given(float(update.posterior.quantile(0.1))),
        ),
        Written(
            "Should it accept? Would writing ten times as many of these claims, at ten times the premium, make the offer safer?",
            [
                (
                    1,
                    """No. The offer beats only the plug-in, which ignores the dear values of the parameter that the
                    sample allows.""",
                ),
                (
                    1,
                    r"""More claims would not help. They all share one $\theta$, so the expected loss and the parameter
                    risk grow in step with them.""",
                ),
            ],
        ),
    )


@problem("Do the cameras work?", level="exam", section="bayes-bayes-factors", topics=[PREDICTION, LOSSES, "Bayes' theorem"])
def cameras(draw: Draw) -> Problem:
    usual, a, exposure = draw.choice(0.2, 0.25), draw.whole(3, 5), draw.whole(60, 100, 20)
    b = round(a / (0.5 * usual))
    n, prior, k = round(usual * exposure * draw.between(0.5, 0.6, 0.05)), draw.choice(0.3, 0.4, 0.5), draw.choice(9, 12, 15)
    shape, rate = a + n, b + exposure
    null = n * math.log(usual) - usual * exposure
    other = a * math.log(b) + math.lgamma(shape) - math.lgamma(a) - shape * math.log(rate)
    factor = math.exp(other - null)
    odds = factor * prior / (1 - prior)
    chance = odds / (1 + odds)
    mean = chance * shape / rate + (1 - chance) * usual
    rates, weights = _gamma_grid(a, b)
    # Every rate that either hypothesis allows, with the tariff's last.
    points = np.r_[rates, usual]
    joint = np.r_[prior * weights, 1 - prior] * stats.poisson.pmf(n, points * exposure)
    verdict = "above that, so it should announce" if odds > k else "below that, so it should not announce yet"
    return Problem(
        rf"""A fleet fits cameras to its vans, and then has {n} claims in {exposure} van-years. The count is Poisson.
        Under $H_0$ the cameras do nothing, and the rate is the tariff's {usual} a van-year. Under $H_1$ they have an
        effect, and the rate is gamma with shape {a} and rate {b}. The prior probability of $H_1$ is {prior}.""",
        Number(
            "Derive the marginal likelihood under $H_1$, and find the Bayes factor in its favour.",
            [
                (
                    1,
                    rf"""Both hypotheses share the factor ${exposure}^{{{n}}} / {n}!$, which we drop. That leaves
                    ${usual}^{{{n}}} e^{{-{fig(usual * exposure)}}}$ under $H_0$, whose logarithm is ${fig(null, 6)}$.""",
                ),
                (
                    3,
                    rf"""Under $H_1$ the gamma integral leaves $\frac{{{b}^{a}}}{{\Gamma({a})}} \cdot
                    \frac{{\Gamma({shape})}}{{{rate}^{{{shape}}}}}$, whose logarithm is ${fig(other, 6)}$.""",
                ),
                (1, f"So the Bayes factor is $e^{{{fig(other - null)}}} = {fig(factor)}$."),
            ],
            answer=factor,
            check=lambda: joint[:-1].sum() / joint[-1] * (1 - prior) / prior,
        ),
        Number(
            "Find the posterior probability of $H_1$.",
            [(2, rf"The odds are ${fig(factor)} \times {prior} / {fig(1 - prior)} = {fig(odds)}$, so it is {fig(chance)}.")],
            answer=chance,
            check=lambda: 1 - joint[-1] / joint.sum(),
        ),
        Number(
            "Find the Bayes estimate of the rate under quadratic loss, allowing for both hypotheses.",
            [
                (1, f"Under $H_1$ the posterior mean is ${shape} / {rate} = {fig(shape / rate)}$."),
                (
                    1,
                    rf"""Overall it is ${fig(chance)} \times {fig(shape / rate)} + {fig(1 - chance)} \times
                    {usual} = {fig(mean)}$.""",
                ),
            ],
            answer=mean,
            check=lambda: _cheapest(lambda d: (points - d) ** 2 @ joint, 0, 1),
        ),
        Written(
            f"""The insurer may announce that cameras work. Doing so wrongly costs {k} times as much as wrongly keeping
            silent. Should it announce? And must it settle that before it prices this fleet?""",
            [
                (2, f"It needs posterior odds of {k} to 1. They are {fig(odds, 3)}, {verdict}."),
                (
                    1,
                    f"""No. The price should average over both hypotheses, which earns a discount of
                    {1 - mean / usual:.0%} either way.""",
                ),
            ],
        ),
    )
