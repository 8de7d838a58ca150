"""Bayes' rule and conjugate priors."""

import math
from bisect import bisect
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

RULE = "Bayes' theorem"
CONJUGATE = "Prior, posterior and conjugate distributions"
ESTIMATION = "Bayesian estimation and prediction"
PREMIUM = "The Bayesian premium"
CREDIBILITY = "The credibility premium, in the Poisson–gamma and normal–normal models"


def _average(values: np.ndarray, log_density: np.ndarray) -> float:
    """A posterior mean on an even grid."""
    return float(np.average(values, weights=np.exp(log_density - log_density.max())))


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-12)


@problem("Is the survey worth it?", level="drill", section="bayes-rule", topics=[RULE])
def survey(draw: Draw) -> Problem:
    prior, caught, false = draw.between(0.02, 0.06, 0.01), draw.between(0.7, 0.9, 0.05), draw.between(0.08, 0.16, 0.02)
    fee, saving = draw.whole(300, 600, 100), draw.whole(8000, 14_000, 2000)
    flagged = prior * caught + (1 - prior) * false
    chance, needed = prior * caught / flagged, fee / saving
    least = needed * false / (needed * false + (1 - needed) * caught)

    def by_odds(share: float) -> float:
        odds = share / (1 - share) * caught / false
        return odds / (1 + odds)

    return Problem(
        f"""Of the houses offered to an insurer, {prior:.0%} are subsiding. A satellite check flags {caught:.0%} of
        those, and {false:.0%} of the sound ones.""",
        Number(
            "Find the probability that a flagged house is subsiding.",
            [
                (
                    2,
                    rf"""By Bayes' rule it is ${prior} \times {caught} / ({prior} \times {caught} + {fig(1 - prior)}
                    \times {false}) = {fig(chance)}$.""",
                )
            ],
            answer=chance,
            check=lambda: by_odds(prior),
        ),
        Number(
            f"""A survey costs {fee} euros, and saves {saving:,} if the house is subsiding. In another district the check
            works just as well, but subsidence is rarer. Below what percentage of subsiding houses does it not pay to
            survey a flagged one?""",
            [
                (1, f"A survey breaks even at a posterior probability of ${fee} / {saving:,} = {fig(needed)}$."),
                (
                    2,
                    f"""Solving ${caught}p / ({caught}p + {false}(1 - p)) = {fig(needed)}$ gives $p = {fig(least)}$, or
                    {fig(100 * least)}%.""",
                ),
            ],
            answer=100 * least,
            check=lambda: 100 * _root(lambda share: saving * by_odds(share) - fee, 0, 0.9),
        ),
    )


@problem("A grid of three rates", level="drill", section="bayes-grid", topics=[RULE, CONJUGATE])
def three_rates(draw: Draw) -> Problem:
    rates, prior = [0.08, 0.1, 0.12], draw.choice([0.25, 0.5, 0.25], [0.2, 0.6, 0.2], [0.3, 0.5, 0.2])
    exposure = draw.whole(250, 400, 50)
    claims = round(exposure * draw.between(0.085, 0.125, 0.005))
    logs = np.array([claims * math.log(rate) - rate * exposure for rate in rates])
    relative = np.exp(logs - logs.max())
    posterior = relative * prior / (relative @ prior)
    mean = posterior @ rates
    return Problem(
        f"""This code finds a posterior for a portfolio's Poisson claim rate, from {claims} claims in {exposure} policy-years.

        ```python
        rates = np.array({rates})
        prior = np.array({prior})
        loglik = {claims} * np.log(rates) - {exposure} * rates
        weights = prior * np.exp(loglik - loglik.max())
        print(100 * np.sum(rates * weights) / np.sum(weights))
        ```""",
        Number(
            "What does it print?",
            [
                (
                    2,
                    f"""The log-likelihoods are ${", ".join(fig(each, 6) for each in logs)}$. Less their maximum, and
                    exponentiated, they are {", ".join(map(fig, relative))}.""",
                ),
                (
                    1,
                    f"""Multiplying by the prior and rescaling gives {", ".join(map(fig, posterior))}. It prints the
                    posterior mean for 100 policies, {fig(100 * mean)}.""",
                ),
            ],
            answer=100 * mean,
            check=lambda: 100 * np.average(rates, weights=prior * stats.poisson.pmf(claims, exposure * np.array(rates))),
        ),
        Written(
            "Why does subtracting the maximum leave the answer alone, and why do it?",
            [
                (1, "It multiplies every weight by one constant, which cancels."),
                (1, "With much data the exponentials would otherwise all round to zero."),
            ],
        ),
    )


@problem(
    "A prior for a proportion",
    level="drill",
    section="bayes-proportions-beta-prior",
    topics=[CONJUGATE, "The standard continuous distributions"],
)
def litigation(draw: Draw) -> Problem:
    mean, spread = draw.choice(0.1, 0.15, 0.2, 0.25), draw.choice(0.04, 0.05, 0.06)
    n, k = draw.whole(20, 40, 5), draw.whole(10, 14)
    worth = mean * (1 - mean) / spread**2 - 1
    after = (mean * worth + k) / (worth + n)

    def by_root() -> float:
        return _root(lambda size: stats.beta.std(mean * size, (1 - mean) * size) - spread, 1, 1e3)

    def by_library() -> float:
        size = by_root()
        return cp.conjugate.binomial(k, trials=n, prior=stats.beta(mean * size, (1 - mean) * size)).posterior.mean()

    return Problem(
        rf"""Across hospitals, the share of claims that go to court has a beta distribution with mean {mean} and standard
        deviation {spread}. A $\mathrm{{Beta}}(a, b)$ with mean $\mu = a / (a + b)$ has variance $\mu (1 - \mu) / (a +
        b + 1)$. At one hospital, {k} of {n} claims went to court.""",
        Number(
            "How many claims is the prior worth?",
            [(2, rf"It is worth $a + b = {mean} \times {fig(1 - mean)} / {spread}^2 - 1 = {fig(worth)}$.")],
            answer=worth,
            check=by_root,
        ),
        Number(
            "Find the posterior mean of this hospital's share.",
            [
                (
                    2,
                    f"""Here $a = {fig(mean * worth)}$, so it is $({fig(mean * worth)} + {k}) /
                    ({fig(worth)} + {n}) = {fig(after)}$.""",
                )
            ],
            answer=after,
            check=by_library,
        ),
    )


@problem("Working back from a premium", level="standard", section="bayes-conjugate", topics=[CREDIBILITY, PREMIUM, CONJUGATE])
def working_back(draw: Draw) -> Problem:
    tariff, worth = draw.choice(0.2, 0.25, 0.4), draw.whole(20, 60, 20)
    exposure = draw.choice(100, 200, 250) - worth
    claims, more = round(tariff * exposure * draw.choice(0.5, 0.6, 0.7)), draw.whole(50, 80, 10) + 1
    shape = tariff * worth
    quoted = round((shape + claims) / (worth + exposure), 6)
    ceiling = tariff * (worth + exposure + more) - shape - claims

    def mean_after(b: float, counts: list[int], exposures: list[int]) -> float:
        prior = cp.Gamma(shape=tariff * b, rate=b)
        return float(cp.conjugate.poisson(counts, exposure=exposures, prior=prior).posterior.mean())

    @cache
    def by_root() -> float:
        return _root(lambda b: mean_after(b, [claims], [exposure]) - quoted, 1, 500)

    def by_search() -> float:
        rates, b = np.linspace(0.001, 1.5, 1500), by_root()
        before = stats.gamma.logpdf(rates, tariff * b, scale=1 / b) + stats.poisson.logpmf(claims, rates * exposure)
        return bisect(range(120), tariff, key=lambda k: _average(rates, before + k * np.log(rates) - more * rates)) - 1

    return Problem(
        rf"""A haulier's claims are Poisson, at the rate $\lambda$ for each lorry-year. The insurer's prior for $\lambda$
        is gamma, with the tariff's rate of {tariff} as its mean. After {claims} claims in {exposure} lorry-years, the
        insurer's posterior mean is {quoted}.""",
        Number(
            "Find the credibility factor that the insurer has given to the record.",
            [
                (
                    2,
                    rf"""${quoted} = Z \times {fig(claims / exposure, 5)} + (1 - Z) \times {tariff}$, so $Z =
                    {fig(exposure / (exposure + worth))}$.""",
                )
            ],
            answer=exposure / (exposure + worth),
            check=lambda: mean_after(by_root(), [claims + exposure], [exposure]) - mean_after(by_root(), [claims], [exposure]),
        ),
        Number(
            "Find the standard deviation of its prior.",
            [
                (
                    2,
                    rf"""$Z = {exposure} / ({exposure} + b)$ gives the gamma's rate, $b = {worth}$. Its shape is $a =
                    {tariff}b = {fig(shape)}$.""",
                ),
                (1, rf"So the standard deviation is $\sqrt a / b = {fig(math.sqrt(shape) / worth)}$."),
            ],
            answer=math.sqrt(shape) / worth,
            check=lambda: stats.gamma.std(tariff * by_root(), scale=1 / by_root()),
        ),
        Number(
            f"""Next year adds {more} lorry-years. What is the most claims that it can bring, and leave the posterior
            mean below the tariff's rate?""",
            [
                (
                    2,
                    rf"""We need $({fig(shape + claims)} + k) / {worth + exposure + more} < {tariff}$, or $k
                    < {fig(ceiling)}$. So the most is {math.floor(ceiling)}.""",
                )
            ],
            answer=math.floor(ceiling),
            whole=True,
            check=by_search,
        ),
    )


@problem(
    "Lognormal claims with an unknown median",
    level="standard",
    section="bayes-normal-mean",
    topics=[CREDIBILITY, PREMIUM, ESTIMATION],
)
def lognormal(draw: Draw) -> Problem:
    sigma, doubt = draw.choice(1.0, 1.2, 1.5), draw.choice(0.4, 0.5, 0.6)
    centre, n = draw.between(1.5, 2.5, 0.25), draw.whole(4, 12, 2)
    average = round(centre + draw.between(0.4, 0.9, 0.1), 2)
    weight = sigma**2 / doubt**2
    factor = n / (n + weight)
    mean, variance = centre + factor * (average - centre), sigma**2 / (n + weight)
    cost = math.exp(mean + (variance + sigma**2) / 2)
    grid = np.linspace(-2, 7, 901)

    def on_grid(values: np.ndarray) -> float:
        logs = average + np.linspace(-1, 1, n)
        return _average(
            values, stats.norm.logpdf(grid, centre, doubt) + stats.norm.logpdf(logs, grid[:, None], sigma).sum(axis=1)
        )

    return Problem(
        rf"""The logarithms of a factory's claims, in thousands of euros, are normal with mean $\mu$ and standard
        deviation {sigma:g}, and independent given $\mu$. The prior on $\mu$ is normal with mean {centre:g} and standard
        deviation {doubt}. The logarithms of {n} claims average {average:g}. A normal $X$ has $\mathrm E[e^X] =
        \exp(\mathrm E[X] + \mathrm{{Var}}(X) / 2)$.""",
        Number(
            r"Find the posterior mean of $\mu$.",
            [
                (
                    2,
                    f"""The prior is worth $w = {sigma:g}^2 / {doubt}^2 = {fig(weight)}$ claims, so $Z = {n} /
                    {fig(n + weight, 5)} = {fig(factor)}$.""",
                ),
                (1, rf"The mean is ${fig(factor)} \times {average:g} + {fig(1 - factor)} \times {centre:g} = {fig(mean, 5)}$."),
            ],
            answer=mean,
            check=lambda: on_grid(grid),
        ),
        Number(
            "Find its posterior standard deviation.",
            [(1, rf"Precisions add, so it is ${sigma:g} / \sqrt{{{fig(n + weight, 5)}}} = {fig(math.sqrt(variance))}$.")],
            answer=math.sqrt(variance),
            check=lambda: math.sqrt(on_grid(grid**2) - on_grid(grid) ** 2),
        ),
        Number(
            "Find the posterior mean of the factory's mean claim, in thousands of euros.",
            [
                (1, rf"Given $\mu$, the mean claim is $\exp(\mu + {fig(sigma**2 / 2)})$."),
                (
                    2,
                    rf"""Its posterior average is $\exp({fig(mean, 5)} + {fig(variance)} / 2 +
                    {fig(sigma**2 / 2)}) = {fig(cost)}$.""",
                ),
            ],
            answer=cost,
            check=lambda: on_grid(stats.lognorm.mean(sigma, scale=np.exp(grid))),
        ),
        Written(
            r"Why is that more than the mean claim at the posterior mean of $\mu$?",
            [(1, r"The exponential curves upwards, so a $\mu$ above its mean adds more than one as far below it takes away.")],
        ),
    )


@problem(
    "A conjugate update with censored claims", level="standard", section="bayes-claim-sizes-gamma", topics=[CONJUGATE, ESTIMATION]
)
def censored(draw: Draw) -> Problem:
    a, b, top = draw.whole(4, 7), draw.whole(12, 24, 2), draw.whole(8, 10)
    roots = [draw.whole(1, 2), 3, draw.whole(4, 5), draw.whole(6, 7)]
    claims, capped = [root**2 for root in roots], draw.whole(2, 3)
    shape, rate = a + 4, b + sum(roots) + capped * top
    mean = 2 * rate**2 / ((shape - 1) * (shape - 2))
    grid = np.linspace(0.0005, 1.5, 3000)

    def on_grid(values: np.ndarray) -> float:
        scales = grid**-2.0
        exact = stats.weibull_min.logpdf(claims, 0.5, scale=scales[:, None]).sum(axis=1)
        beyond = capped * stats.weibull_min.logsf(top**2, 0.5, scale=scales)
        return _average(values, stats.gamma.logpdf(grid, a, scale=1 / b) + exact + beyond)

    return Problem(
        rf"""Given $\theta$, losses in thousands of euros are independent and Weibull, with $\bar F(y) = \exp(-\theta
        \sqrt y)$ and mean $2 / \theta^2$. The prior on $\theta$ is gamma, with shape {a} and rate {b}. Four losses were
        {claims[0]}, {claims[1]}, {claims[2]} and {claims[3]}. Another {capped} are known only to exceed a policy limit
        of {top**2}.""",
        Written(
            "Show that the posterior is gamma, and find its shape and rate.",
            [
                (
                    2,
                    rf"""An exact loss contributes $\theta e^{{-\theta \sqrt y}}$, apart from a constant, and a censored
                    one $e^{{-{top}\theta}}$. So $L \propto \theta^4 e^{{-{rate - b}\theta}}$.""",
                ),
                (
                    2,
                    rf"""Times the prior's kernel, that is $\theta^{{{shape - 1}}} e^{{-{rate}\theta}}$: a gamma with
                    $A = {shape}$ and $B = {rate}$.""",
                ),
            ],
        ),
        Number(
            r"Find the posterior mean of $\theta$.",
            [(1, f"$A / B = {fig(shape / rate)}$.")],
            answer=shape / rate,
            check=lambda: on_grid(grid),
        ),
        Number(
            "Find the posterior mean of the mean loss, in thousands of euros.",
            [
                (
                    2,
                    r"""By the gamma integral, $\mathrm E[\theta^{-2}] = B^2\, \Gamma(A - 2) / \Gamma(A) = B^2 / ((A -
                    1)(A - 2))$.""",
                ),
                (1, rf"So it is $2 \times {rate}^2 / ({shape - 1} \times {shape - 2}) = {fig(mean)}$."),
            ],
            answer=mean,
            check=lambda: on_grid(stats.weibull_min.mean(0.5, scale=grid**-2.0)),
        ),
    )


@problem("A loss ratio's mean and its spread", level="standard", section="bayes-normal-gamma", topics=[CONJUGATE, ESTIMATION])
def mean_and_spread(draw: Draw) -> Problem:
    centre, weight, a = draw.whole(60, 70, 5), draw.choice(1, 4, 6), draw.whole(3, 5)
    b, average = (a - 1) * draw.choice(25, 36, 49), centre + draw.whole(10, 20, 5)
    gaps = draw.choice([-5, 3, 6, -4], [2, -7, 1, 4], [8, -2, -9, 3])
    ratios = [average + gap for gap in gaps]
    mean = (weight * centre + 4 * average) / (weight + 4)
    squares, pull = sum((y - mean) ** 2 for y in ratios), weight * (mean - centre) ** 2
    rate = b + (squares + pull) / 2

    def by_library() -> cp.conjugate.NormalGamma:
        return cp.conjugate.normal(ratios, prior=cp.conjugate.NormalGamma(mean=centre, weight=weight, shape=a, rate=b)).posterior

    return Problem(
        rf"""A scheme's yearly loss ratios, in per cent, are normal with mean $\mu$ and precision $\tau = 1 / \sigma^2$,
        and independent given both. The prior on $\tau$ is gamma with shape $a = {a}$ and rate $b = {b}$. Given $\tau$,
        the prior on $\mu$ is normal with mean $m = {centre}$ and precision $w\tau$, where $w = {weight}$. Four years
        gave {ratios[0]}, {ratios[1]}, {ratios[2]} and {ratios[3]}. After $n$ years, $\tau$ is gamma with shape $a + n /
        2$ and rate $b + R / 2$, where $R = \sum_i (y_i - M)^2 + w (M - m)^2$ and $M$ is the posterior mean of $\mu$.""",
        Number(
            "Find $M$, in per cent.",
            [
                (
                    2,
                    rf"""The years average {average}, so $M = ({weight} \times {centre} + 4 \times {average}) /
                    {weight + 4} = {fig(mean, 5)}$.""",
                )
            ],
            answer=mean,
            check=lambda: np.ravel(by_library().mean)[0],
        ),
        Number(
            r"Find the posterior mean of the variance $\sigma^2$.",
            [
                (
                    2,
                    f"""$R = {fig(squares, 6)} + {fig(pull, 6)}$, so the shape is $A = {a + 2}$ and the rate is $B =
                    {fig(rate, 6)}$.""",
                ),
                (2, rf"By the gamma integral, $\mathrm E[1 / \tau] = B / (A - 1) = {fig(rate / (a + 1))}$."),
            ],
            answer=rate / (a + 1),
            check=lambda: stats.invgamma.mean(by_library().shape, scale=float(by_library().rate)),
        ),
        Written(
            f"""Suppose that every year had been {average - centre} points lower, which leaves their spread alone.
            Would that answer be larger, smaller or the same? Explain.""",
            [
                (
                    2,
                    f"""Smaller, at {fig((b + sum(gap**2 for gap in gaps) / 2) / (a + 1), 3)}. The years would then
                    average the prior mean. Under this prior, a gap between the two is itself evidence of a large
                    variance.""",
                )
            ],
        ),
    )


@problem("Two kinds of restaurant", level="exam", section="bayes-grid", topics=[PREMIUM, RULE, ESTIMATION])
def restaurants(draw: Draw) -> Problem:
    share, low, high = draw.choice(0.2, 0.25, 0.3), draw.choice(0.2, 0.25, 0.3), draw.choice(0.6, 0.7, 0.8)
    small, large, years = draw.whole(4, 6), draw.whole(12, 18, 3), draw.whole(3, 4)
    claims = [draw.whole(1, 3), draw.whole(4, 6)]
    by_count = (high / low) ** 2 * math.exp(-years * (high - low))
    by_size = (small / large) ** 2 * math.exp(sum(claims) * (1 / small - 1 / large))
    odds = share / (1 - share) * by_count
    first, second = odds / (1 + odds), odds * by_size / (1 + odds * by_size)
    premium = (1 - second) * low * small + second * high * large
    apart = (low + second * (high - low)) * (small + second * (large - small))

    def posterior(with_sizes: bool) -> np.ndarray:
        joint = np.array([1 - share, share]) * stats.poisson.pmf(2, years * np.array([low, high]))
        for claim in claims if with_sizes else []:
            joint = joint / joint.sum() * stats.expon.pdf(claim, scale=[small, large])
        return joint / joint.sum()

    def by_library() -> float:
        totals = [
            cp.Poisson(rate=rate).mean() * cp.Exponential(rate=1 / mean).mean() for rate, mean in [(low, small), (high, large)]
        ]
        return float(posterior(True) @ totals)

    kinds = table(
        ["Kind", "Share", "Claims a year", "Mean claim (thousands of euros)"],
        ["Careful", fig(1 - share), low, small],
        ["Careless", share, high, large],
    )
    return Problem(
        f"""An insurer cannot tell two kinds of restaurant apart. Given the kind, the count is Poisson, the sizes are
        exponential, and all are independent.{kinds}In {years} years, one restaurant has had two claims, of {claims[0]}
        and {claims[1]} thousand euros.""",
        Number(
            "Using the count alone, find the posterior probability that it is careless.",
            [
                (
                    2,
                    rf"""The likelihood ratio, careless to careful, is $({high} / {low})^2 e^{{-{years} \times
                    {fig(high - low)}}} = {fig(by_count)}$.""",
                ),
                (1, f"The odds move from {fig(share / (1 - share))} to {fig(odds)}, which is a probability of {fig(first)}."),
            ],
            answer=first,
            check=lambda: posterior(False)[1],
        ),
        Number(
            "Find that probability using the sizes as well.",
            [
                (
                    2,
                    rf"""The sizes have the ratio $({small} / {large})^2 \exp\big({sum(claims)}\, (1 / {small} - 1
                    / {large})\big) = {fig(by_size)}$.""",
                ),
                (1, f"The odds become {fig(odds * by_size)}, and the probability {fig(second)}."),
            ],
            answer=second,
            check=lambda: posterior(True)[1],
        ),
        Number(
            "Find the Bayesian premium, which is the posterior mean of its expected annual cost, in thousands of euros.",
            [
                (
                    2,
                    rf"""The kinds expect {fig(low * small)} and {fig(high * large)} a year. So it is ${fig(1 - second)}
                    \times {fig(low * small)} + {fig(second)} \times {fig(high * large)} = {fig(premium)}$.""",
                )
            ],
            answer=premium,
            check=by_library,
        ),
        Written(
            """A colleague multiplies the posterior mean of the claim rate by that of the mean claim. Is the result too
            high, too low or right? Why?""",
            [
                (
                    2,
                    f"""Too low, at {fig(apart, 3)}. The rate and the mean claim are high together, so the product of
                    their means leaves out a positive covariance.""",
                )
            ],
        ),
        Written(
            """The insurer's rating scheme uses counts alone. Does that treat this restaurant fairly, and what does the
            insurer risk?""",
            [
                (
                    1,
                    f"""No. It would be charged {fig((1 - first) * low * small + first * high * large, 3)}, though its
                    small claims point to the careful kind.""",
                ),
                (
                    1,
                    """A rival that reads the sizes would win such customers, and leave behind those with large claims,
                    who are undercharged.""",
                ),
            ],
        ),
    )


@problem(
    "Experience rating a ferry company",
    level="exam",
    section="bayes-conjugate",
    topics=[CREDIBILITY, PREMIUM, CONJUGATE, ESTIMATION],
)
def ferries(draw: Draw) -> Problem:
    tariff, a = draw.choice(0.4, 0.5, 0.8), draw.choice(4, 16)
    b, cost = a / tariff, draw.whole(20, 60, 10)
    old, new = draw.whole(18, 26, 2), draw.whole(20, 30, 5)
    worse, next_old, next_new = draw.choice(1.5, 2), 1, draw.whole(10, 14)
    exposure, ahead = worse * old + new, worse * next_old + next_new
    claims = round(tariff * exposure * draw.between(1.4, 1.7, 0.1))
    on_old = round(claims * worse * old / exposure) + draw.whole(-2, 2)
    factor, mean = exposure / (exposure + b), (a + claims) / (b + exposure)
    premium, blind = cost * ahead * mean, cost * (next_old + next_new) * (a + claims) / (b + old + new)
    grid = np.linspace(0.002, 4, 2000)

    def on_grid(extra: int = 0) -> float:
        counts = stats.poisson.logpmf([on_old, claims - on_old + extra], np.outer(grid, [worse * old, new])).sum(axis=1)
        return _average(grid, stats.gamma.logpdf(grid, a, scale=tariff / a) + counts)

    record = table(
        ["Ships", "Ship-years so far", "Claims so far", "Ships next year"],
        ["Old", old, on_old, next_old],
        ["New", new, claims - on_old, next_new],
    )
    return Problem(
        rf"""Given $\lambda$, a ferry company's claims are independent and Poisson, at the yearly rate $\lambda$ for each
        new ship and ${worse}\lambda$ for each old one. Across companies, $\lambda$ is gamma with mean {tariff} and
        standard deviation {fig(tariff / math.sqrt(a))}. A claim costs {cost} thousand euros on average.{record}""",
        Written(
            r"Derive the posterior distribution of $\lambda$.",
            [
                (
                    1,
                    f"""The prior's shape and rate have $a / b = {tariff}$ and $a / b^2 =
                    {fig(tariff / math.sqrt(a))}^2$, so $a = {a}$ and $b = {fig(b)}$.""",
                ),
                (
                    2,
                    rf"""The likelihood is proportional to $\lambda^{{{claims}}} e^{{-{fig(exposure)}\lambda}}$, as the
                    exposure is ${worse} \times {old} + {new}$.""",
                ),
                (1, f"The product is the kernel of a gamma with shape {a + claims} and rate {fig(b + exposure)}."),
            ],
        ),
        Number(
            """Write the posterior mean as a credibility average of the maximum likelihood estimate and the prior mean,
            and find the credibility factor.""",
            [
                (
                    2,
                    rf"""$\frac{{{a + claims}}}{{{fig(b + exposure)}}} = Z\, \frac{{{claims}}}{{{fig(exposure)}}} + (1 -
                    Z)\, {tariff}$, with $Z = {fig(exposure)} / {fig(b + exposure)} = {fig(factor)}$.""",
                )
            ],
            answer=factor,
            check=lambda: (on_grid() - tariff) / (claims / (worse * old + new) - tariff),
        ),
        Number(
            "Find the Bayesian premium for next year, which is the posterior mean of the expected cost, in thousands of euros.",
            [
                (
                    2,
                    rf"""Next year's exposure is ${worse} \times {next_old} + {next_new} = {fig(ahead)}$, so it is
                    ${cost} \times {fig(ahead)} \times {fig(mean)} = {fig(premium)}$.""",
                )
            ],
            answer=premium,
            check=lambda: cost * on_grid() * np.dot([worse, 1], [next_old, next_new]),
        ),
        Number(
            "By how many thousands of euros would one more past claim have raised that premium?",
            [
                (
                    1,
                    rf"""It adds one to the shape, and so ${cost} \times {fig(ahead)} / {fig(b + exposure)} =
                    {fig(cost * ahead / (b + exposure))}$.""",
                )
            ],
            answer=cost * ahead / (b + exposure),
            check=lambda: cost * ahead * (on_grid(1) - on_grid()),
        ),
        Written(
            """An underwriter would keep the same prior, but count every ship alike, both in the record and next year.
            Find that premium, and say which you would quote.""",
            [
                (
                    1,
                    rf"""It is ${cost} \times {next_old + next_new} \times {a + claims} / {fig(b + old + new)} =
                    {fig(blind)}$ thousand.""",
                ),
                (
                    2,
                    f"""Quote {fig(premium, 3)}. The other blames the company for claims that the age of its ships
                    explains, and ignores the change in its fleet. It also applies a prior for new ships to a mixture of
                    old and new.""",
                ),
            ],
        ),
    )


@problem(
    "How fast are repairs getting dearer?",
    level="exam",
    section="bayes-regression",
    topics=["Simple and multiple linear regression", CONJUGATE, ESTIMATION],
)
def repairs(draw: Draw) -> Problem:
    level, believed, slope = draw.between(7.5, 8.2, 0.1), draw.choice(0.02, 0.03), draw.between(0.07, 0.1, 0.01)
    noise, doubt, times = draw.choice(0.04, 0.05, 0.06), draw.choice(0.015, 0.02), np.arange(-2, 3)
    wobble = draw.choice([3, -5, 2, -2, 2], [-2, 4, -3, 3, -2], [1, -4, 5, 1, -3])
    y = np.round(level + slope * times + np.array(wobble) / 100, 2)
    weight, cross = (noise / doubt) ** 2, float(times @ y)
    mean, spread = (weight * believed + cross) / (weight + 10), noise / math.sqrt(weight + 10)
    forecast = math.exp(y.mean() + 4 * mean)

    def by_least_squares() -> tuple[np.ndarray, np.ndarray]:
        """The prior is one more observation, of the slope alone. Returns the means and the covariance matrix."""
        design = np.vstack([np.column_stack([np.ones(5), times]) / noise, [0, 1 / doubt]])
        return np.linalg.lstsq(design, np.r_[y / noise, believed / doubt])[0], np.linalg.inv(design.T @ design)

    record = table(["Year $t$", *(f"${t}$" for t in times)], ["$y_t$", *(f"{each:.2f}" for each in y)])
    return Problem(
        rf"""Let $y_t$ be the logarithm of a garage's average repair bill in year $t$, in euros. The model is $y_t =
        \gamma_1 + \gamma_2 t$ plus independent normal noise, with the known standard deviation {noise}. The prior on
        $\gamma_1$ is so wide that it may be taken as constant. Independently, the market suggests a normal prior on
        $\gamma_2$, with mean {believed} and standard deviation {doubt}.{record}""",
        Written(
            r"""Show that the posterior mean of $\gamma_2$ is a credibility average of the least squares slope, $\sum t
            y_t / \sum t^2$, and the prior mean.""",
            [
                (
                    2,
                    rf"""The posterior is proportional to $\exp(-Q / (2 \times {noise}^2))$, where $Q = \sum (y_t -
                    \gamma_1 - \gamma_2 t)^2 + w (\gamma_2 - {believed})^2$ and $w = ({noise} /
                    {doubt})^2 = {fig(weight)}$.""",
                ),
                (1, r"As $\sum t = 0$, there is no term in $\gamma_1 \gamma_2$, and the two are independent."),
                (
                    2,
                    rf"""The terms in $\gamma_2$ are $(w + 10)\gamma_2^2 - 2\gamma_2 ({believed}w + \sum t y_t)$.
                    Completing the square gives a normal kernel, whose mean puts the weight $Z = 10 / (10 + w)$ on the
                    slope.""",
                ),
            ],
        ),
        Number(
            r"Find the posterior mean of $\gamma_2$.",
            [
                (
                    2,
                    rf"""The least squares slope is {fig(cross / 10)} and $Z = {fig(10 / (10 + weight))}$, so the mean
                    is {fig(mean)}.""",
                )
            ],
            answer=mean,
            check=lambda: by_least_squares()[0][1],
        ),
        Number(
            "Find its posterior standard deviation.",
            [(1, rf"${noise} / \sqrt{{{fig(weight + 10, 5)}}} = {fig(spread)}$.")],
            answer=spread,
            check=lambda: math.sqrt(by_least_squares()[1][1, 1]),
        ),
        Number(
            r"Find the posterior median of the trend's bill in year 4, $\exp(\gamma_1 + 4\gamma_2)$, in euros.",
            [
                (
                    2,
                    rf"""$\gamma_1$ is centred on $\bar y = {fig(y.mean(), 5)}$. The exponent is normal, so the median is
                    $\exp({fig(y.mean(), 5)} + 4 \times {fig(mean)}) = {fig(forecast)}$.""",
                )
            ],
            answer=forecast,
            check=lambda: math.exp(by_least_squares()[0] @ [1, 4]),
        ),
        Written(
            f"""The insurer is asked for a fixed price for year 4. One manager would project the market's {believed:.0%},
            and another the garage's own slope. Advise them.""",
            [
                (
                    1,
                    f"""Use neither alone. They give {fig(math.exp(y.mean() + 4 * believed), 3)}
                    and {fig(math.exp(y.mean() + 0.4 * cross), 3)} euros, and five noisy years earn only
                    {10 / (10 + weight):.0%} of the say.""",
                ),
                (
                    1,
                    f"""Start from {fig(forecast, 3)} and add a margin, or index the price. The trend's logarithm in year
                    4 has a standard deviation of {fig(math.hypot(noise / math.sqrt(5), 4 * spread), 2)}, even if it
                    stays straight.""",
                ),
            ],
        ),
    )
