"""Choosing and stressing priors."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem

import companion as cp

POSTERIORS = "Prior, posterior and conjugate distributions"
ESTIMATION = "Bayesian estimation and prediction"


def _average(value: Callable[[float], float], kernel: Callable[[float], float], low: float, high: float) -> float:
    """The mean of `value`, under the density that is proportional to `kernel`."""
    weighted = integrate.quad(lambda x: value(x) * kernel(x), low, high, epsabs=0)[0]
    return weighted / integrate.quad(kernel, low, high, epsabs=0)[0]


@problem("Flat in the rate, or in the wait?", level="drill", section="priors-uniform")
def two_scales(draw: Draw) -> Problem:
    short, long, payment = draw.choice(5, 10, 20), draw.choice(100, 200, 250, 500), draw.whole(2000, 8000, 2000)
    by_rate, by_wait = (1 / short + 1 / long) / 2, math.log(long / short) / (long - short)
    return Problem(
        rf"""A cover pays {payment // 1000} million euros for each eruption of a volcano. Two actuaries agree that the mean
        wait $w$ between eruptions is between {short} and {long} years, and claim to know nothing more. One takes the
        yearly rate $\lambda = 1 / w$ to be uniform over its range, and the other takes $w$ to be uniform.""",
        Number(
            "Find the first actuary's pure premium, in thousands of euros a year.",
            [(1, rf"The mean rate is $(1 / {long} + 1 / {short}) / 2 = {fig(by_rate)}$, so it is {fig(payment * by_rate)}.")],
            answer=payment * by_rate,
            check=lambda: _average(lambda w: payment / w, lambda w: w**-2, short, long),
        ),
        Number(
            r"Find the second actuary's prior density for $\lambda$, and hence her pure premium, in thousands of euros a year.",
            [
                (2, rf"$p(\lambda) = p(w)\, |dw / d\lambda| = 1 / ({long - short}\lambda^2)$, over the same range."),
                (
                    1,
                    rf"""Its mean is $\log({fig(long / short)}) / {long - short} = {fig(by_wait)}$, so the premium is
                    {fig(payment * by_wait)}.""",
                ),
            ],
            answer=payment * by_wait,
            check=lambda: _average(lambda w: payment / w, lambda _: 1, short, long),
        ),
        Written(
            "Which of them has assumed nothing?",
            [(1, "Neither. A prior that is flat on one scale is not flat on another, and the choice of scale is an opinion.")],
        ),
    )


@problem("From an expert's range to a prior", level="drill", section="priors-elicitation")
def expert_range(draw: Draw) -> Problem:
    low, ratio = draw.whole(20, 80, 10), draw.choice(4, 5, 8, 10)
    high, sigma = low * ratio, math.log(ratio) / (2 * 1.645)
    median = math.sqrt(low * high)
    mean = median * math.exp(sigma**2 / 2)

    @cache
    def by_root() -> tuple[float, float]:
        shape = optimize.brentq(lambda s: stats.lognorm.ppf(0.95, s) / stats.lognorm.ppf(0.05, s) - high / low, 0.05, 3)
        return shape, low / stats.lognorm.ppf(0.05, shape)

    return Problem(
        rf"""Before seeing any claims, an expert is 90% sure that the long-run average cost $m$ of a data breach is
        between {low} and {high} thousand euros, and as likely to be below that range as above it. We take $\log m$ to be
        normal. The standard normal's 95% quantile is 1.645.""",
        Number(
            r"Find the prior standard deviation of $\log m$.",
            [(2, rf"The range spans $2 \times 1.645$ standard deviations, so one is $\log {ratio} / 3.29 = {fig(sigma)}$.")],
            answer=sigma,
            check=lambda: by_root()[0],
            within=2e-4,
        ),
        Number(
            "Find the prior mean of $m$, in thousands of euros.",
            [
                (
                    2,
                    rf"""The median is $\sqrt{{{low} \times {high}}} = {fig(median)}$, and the mean is ${fig(median)}\,
                    e^{{{fig(sigma)}^2 / 2}} = {fig(mean)}$.""",
                )
            ],
            answer=mean,
            check=lambda: stats.lognorm.mean(by_root()[0], scale=by_root()[1]),
            within=2e-4,
        ),
        Written(
            "Why was the expert asked before seeing the claims?",
            [(1, "An opinion formed from the claims, and then updated with them, would count them twice.")],
        ),
    )


@problem("Power scaling by hand", level="drill", section="priors-power-scaling")
def four_draws(draw: Draw) -> Problem:
    centre, spread, power = draw.choice(60, 65, 70), draw.choice(5, 8, 10), draw.choice(0.5, 1.5, 2)
    ratios = [centre + round(spread * draw.between(low, low + 0.4, 0.2)) for low in (0, 0.6, 1.2, 1.8)]
    weights = np.exp(-(power - 1) * ((np.array(ratios) - centre) / spread) ** 2 / 2)
    mean = weights @ ratios / weights.sum()

    def by_new_prior() -> float:
        sharpened = stats.norm.pdf(ratios, centre, spread / math.sqrt(power))
        return np.average(ratios, weights=sharpened / stats.norm.pdf(ratios, centre, spread))

    return Problem(
        f"""A scheme's mean loss ratio, in per cent, had a normal prior with mean {centre} and standard
        deviation {spread}. Four draws from its posterior are {ratios[0]}, {ratios[1]}, {ratios[2]} and {ratios[3]}. A
        real analysis would use thousands.""",
        Number(
            f"""By weighting these draws, estimate the posterior mean, in per cent, when the prior's density is raised to
            the power {power}.""",
            [
                (
                    1,
                    rf"""The likelihood is unchanged, so each draw has the weight $p(\theta)^{{{fig(power - 1)}}}$.
                    Constants cancel.""",
                ),
                (2, f"The weights are {', '.join(map(fig, weights))}, and the weighted mean is {fig(mean)}."),
            ],
            answer=mean,
            check=by_new_prior,
        ),
        Written(
            """A colleague uses a flat prior instead, finds that no power changes the answer, and concludes that the
            prior does not matter. Comment.""",
            [
                (
                    2,
                    """A flat prior is flat at every power, so it must pass. Power scaling tests only strength: try other
                    centres and scales too.""",
                )
            ],
        ),
    )


@problem("Jeffreys' prior for geometric counts", level="standard", section="priors-jeffreys", topics=[POSTERIORS, ESTIMATION])
def geometric(draw: Draw) -> Problem:
    n, total = draw.whole(4, 8), draw.whole(2, 9)
    jeffreys, flat = (total + 0.5) / (n - 1), (total + 1) / (n - 2)

    def on_mean_scale(prior: Callable[[float], float]) -> float:
        return _average(lambda m: m, lambda m: prior(m) * (m / (1 + m)) ** total / (1 + m) ** n, 0, np.inf)

    return Problem(
        rf"""Given $\theta$, a clinic's yearly claim counts are independent, with $\mathrm P(N = k) = \theta (1 -
        \theta)^k$ for $k = 0, 1, \dots$ and mean $m = (1 - \theta) / \theta$. It has had {total} claims in {n} years. If
        $\theta$ is $\mathrm{{Beta}}(A, B)$ with $A > 1$, then $\mathrm E[m] = B / (A - 1)$.""",
        Written(
            r"Derive Jeffreys' prior for $\theta$. Is it proper?",
            [
                (
                    2,
                    r"""For one year, $-\ell'' = 1 / \theta^2 + N / (1 - \theta)^2$, whose mean is $I = 1 / (\theta^2
                    (1 - \theta))$.""",
                ),
                (1, r"So $p(\theta) \propto \theta^{-1} (1 - \theta)^{-1/2}$. It is improper, having infinite area near zero."),
            ],
        ),
        Number(
            "Find the posterior mean of $m$ under that prior.",
            [
                (
                    2,
                    rf"""The likelihood is $\theta^{n} (1 - \theta)^{total}$, so the posterior is $\mathrm{{Beta}}({n},
                    {total + 0.5})$, and the mean is ${total + 0.5} / {n - 1} = {fig(jeffreys)}$.""",
                )
            ],
            # The information about a mean is one over the count's variance.
            answer=jeffreys,
            check=lambda: on_mean_scale(lambda m: (m * (1 + m)) ** -0.5),
        ),
        Number(
            "Find the posterior mean of $m$ under a prior that is flat in $m$.",
            [
                (1, r"The Jacobian is $|dm / d\theta| = \theta^{-2}$, so $p(\theta) \propto \theta^{-2}$."),
                (
                    2,
                    rf"""The posterior is $\mathrm{{Beta}}({n - 1}, {total + 1})$, and the mean is ${total + 1} /
                    {n - 2} = {fig(flat)}$.""",
                ),
            ],
            answer=flat,
            check=lambda: on_mean_scale(lambda _: 1),
        ),
        Written(
            "Would applying Jeffreys' rule to $m$ have changed the first of those two answers?",
            [
                (
                    1,
                    """No. The root of the information changes by exactly the Jacobian, so the rule gives the same
                    beliefs on every scale.""",
                )
            ],
        ),
    )


@problem("When is there a posterior at all?", level="standard", section="priors-improper", topics=[POSTERIORS])
def no_posterior(draw: Draw) -> Problem:
    limit, capped, exact = draw.whole(20, 50, 10), draw.whole(2, 5), draw.whole(5, 9)
    paid, bound = round(exact * limit * draw.between(0.3, 0.6, 0.1)), draw.choice(1000, 10_000)
    total = paid + capped * limit

    def by_quadrature() -> float:
        def likelihood(m: float) -> float:
            return (math.exp(-paid / exact / m) / m) ** exact * math.exp(-limit / m) ** capped

        return _average(lambda m: m, likelihood, 0, np.inf)

    return Problem(
        rf"""Given their mean $m$, losses in thousands of euros are independent and exponential. An analyst gives $m$ a
        flat prior over all positive values. A file has $k$ exact losses, and {capped} more that are known only to exceed
        a limit of {limit}.""",
        Written(
            "For which $k$ is the posterior proper? For which does it also have a finite mean?",
            [
                (
                    2,
                    r"""The posterior's kernel is $m^{-k} e^{-T / m}$, where $T$ adds up the exact losses and the limits.
                    It vanishes near zero, and is like $m^{-k}$ for large $m$.""",
                ),
                (2, r"So it is proper for $k \ge 2$. The mean's integrand is like $m^{1 - k}$, so that needs $k \ge 3$."),
            ],
        ),
        Number(
            f"Find the posterior mean of $m$, in thousands of euros, when $k = {exact}$ and the exact losses add up to {paid}.",
            [
                (
                    2,
                    rf"""For $\theta = 1 / m$ the Jacobian is $\theta^{{-2}}$, so $\theta$ is gamma with shape $k - 1 =
                    {exact - 1}$ and rate $T = {total}$.""",
                ),
                (1, rf"So $\mathrm E[1 / \theta] = {total} / {exact - 2} = {fig(total / (exact - 2))}$."),
            ],
            answer=total / (exact - 2),
            check=by_quadrature,
        ),
        Written(
            f"""Faced with a file in which $k = 0$, the analyst cuts the prior off at {bound:,}, so that it is proper.
            Roughly what posterior mean will result, and has the trouble been cured?""",
            [
                (
                    2,
                    f"""The likelihood levels off at 1, so the mean is somewhat over {bound // 2:,}, or half of the bound.
                    It is set by an arbitrary number: the trouble has only been hidden.""",
                )
            ],
        ),
    )


@problem("What a wide prior believes", level="standard", section="priors-prior-predictive", topics=[ESTIMATION])
def wide_prior(draw: Draw) -> Problem:
    small, value = draw.choice(0.005, 0.01, 0.02, 0.05), draw.whole(200, 600, 50)
    a, typical = draw.choice(2, 3), draw.choice(2, 3, 4, 5)
    absurd = (small / (small + value)) ** small
    b = typical / (2 ** (1 / a) - 1)
    sensible = (b / (b + value)) ** a

    def by_root() -> float:
        return optimize.brentq(
            lambda rate: (
                _average(lambda t: math.exp(-t * typical), lambda t: t ** (a - 1) * math.exp(-rate * t), 0, np.inf) - 0.5
            ),
            1,
            50,
        )

    return Problem(
        rf"""Given $\theta$, claims on holiday cottages are exponential with rate $\theta$, in thousands of euros. No
        cottage is worth more than {value} thousand. To let the data speak, an analyst gives $\theta$ a gamma prior whose
        shape and rate are both {small}.""",
        Number(
            f"Find the prior predictive probability that a claim exceeds {value} thousand.",
            [
                (2, r"Under a gamma with shape $a$ and rate $b$, the average of $e^{-\theta x}$ is $(b / (b + x))^a$."),
                (1, f"Here that is $({small} / {fig(small + value, 6)})^{{{small}}} = {fig(absurd)}$."),
            ],
            answer=absurd,
            check=lambda: stats.betaprime.sf(value, 1, small, scale=small),
        ),
        Number(
            f"""A loss adjuster says that a claim is as likely to be above {typical} thousand as below it. Find the rate
            of the gamma prior with shape {a} whose prior predictive distribution agrees.""",
            [(2, f"We need $(b / (b + {typical}))^{a} = 1 / 2$, so $b = {typical} / (2^{{1 / {a}}} - 1) = {fig(b)}$.")],
            answer=b,
            check=by_root,
        ),
        Written(
            "Repeat the first calculation for this prior. Which prior deserves to be called weakly informative, and why?",
            [
                (1, f"The chance is now one in {fig(1 / sensible, 2)}."),
                (
                    2,
                    f"""The second. It is worth only {a} claims, and does little but rule out the absurd. The first has a
                    large variance, yet holds a strong opinion: that most claims cost more than any cottage.""",
                ),
            ],
        ),
    )


@problem("Four prices for a clean record", level="exam", section="priors-vague", topics=[POSTERIORS, ESTIMATION])
def clean_record(draw: Draw) -> Problem:
    years, cost, small = draw.whole(20, 50, 5), draw.whole(400, 900, 100), draw.choice(0.001, 0.002, 0.01)
    wait, rarity = draw.whole(30, 60, 10), draw.choice(0.05, 0.1)
    b = -math.log(rarity) * wait
    vague, jeffreys, informed = cost * small / (small + years), cost * 0.5 / years, cost / (b + years)

    def by_library(shape: float, rate: float) -> float:
        return cost * float(cp.conjugate.poisson([0], exposure=years, prior=cp.Gamma(shape=shape, rate=rate)).posterior.mean())

    def elicited() -> float:
        return optimize.brentq(lambda rate: stats.gamma.sf(1 / wait, 1, scale=1 / rate) - rarity, 1, 1e4)

    return Problem(
        rf"""A new kind of wind turbine has run for {years} turbine-years with no collapse. Collapses are Poisson, at the
        rate $\lambda$ for each turbine-year, and each would cost {cost} thousand euros. Give every pure premium in
        thousands of euros for one turbine-year.""",
        Written(
            r"One analyst takes a prior that is flat in $\log\lambda$. Show that there is no posterior.",
            [
                (
                    2,
                    rf"""The prior is $1 / \lambda$ and the likelihood is $e^{{-{years}\lambda}}$, which tends to 1 at
                    zero. So their product has infinite area there.""",
                )
            ],
        ),
        Number(
            f"A second avoids this with a gamma prior whose shape and rate are both {small}. Find the pure premium.",
            [
                (
                    2,
                    rf"""The posterior has shape {small} and rate {fig(small + years, 6)}, so it is ${cost} \times
                    {small} / {fig(small + years, 6)} = {fig(vague)}$.""",
                )
            ],
            answer=vague,
            check=lambda: by_library(small, small),
        ),
        Number(
            "A third uses Jeffreys' prior. Derive it, and find the pure premium.",
            [
                (
                    2,
                    rf"""With $n$ collapses, $-\ell'' = n / \lambda^2$, whose mean is ${years} / \lambda$. So $p(\lambda)
                    \propto \lambda^{{-1/2}}$.""",
                ),
                (
                    1,
                    rf"""The posterior is gamma with shape 0.5 and rate {years}, so the premium is ${cost} \times 0.5 /
                    {years} = {fig(jeffreys)}$.""",
                ),
            ],
            answer=jeffreys,
            # Jeffreys' prior is flat in the root of the rate.
            check=lambda: _average(lambda root: cost * root**2, lambda root: math.exp(-years * root**2), 0, 3),
        ),
        Number(
            rf"""An engineer, who has not seen the record, gives a chance of {rarity:.0%} that the rate is above one
            collapse in {wait} turbine-years. Fit an exponential prior for $\lambda$ to this, and find the pure premium.""",
            [
                (
                    2,
                    rf"""$e^{{-b / {wait}}} = {rarity}$ gives $b = {fig(b)}$. This is a gamma prior with shape 1, worth
                    that many turbine-years.""",
                ),
                (1, f"The premium is ${cost} / ({fig(b)} + {years}) = {fig(informed)}$."),
            ],
            answer=informed,
            check=lambda: by_library(1, elicited()),
        ),
        Written(
            "Which would you use, and what would your report say?",
            [
                (1, f"Not the second: its premium is proportional to the arbitrary {small}."),
                (
                    2,
                    f"""The engineer's has a source, and gave the record a chance of {b / (b + years):.2f}, so there is
                    no conflict. But it outweighs the record. Report {fig(informed, 2)}, with Jeffreys'
                    {fig(jeffreys, 2)} as a benchmark, and say that the price rests on her judgement.""",
                ),
            ],
        ),
    )


@problem(
    "A business plan meets its results",
    level="exam",
    section="priors-conflict",
    topics=[POSTERIORS, "Bayes' theorem", ESTIMATION],
)
def business_plan(draw: Draw) -> Problem:
    plan, sure, wide = draw.whole(55, 65, 5), draw.choice(2, 3), draw.choice(12, 15)
    noise, trust = draw.choice(8, 10, 12), draw.choice(0.8, 0.85)
    error = noise / 2
    narrow, broad = math.hypot(sure, error), math.hypot(wide, error)
    gap = round(narrow * draw.between(2.9, 3.1, 0.1))
    seen = plan + gap
    first, second = plan + gap * (sure / narrow) ** 2, plan + gap * (wide / broad) ** 2
    heights = [math.exp(-((gap / spread) ** 2) / 2) / spread for spread in (narrow, broad)]
    weight = trust * heights[0] / (trust * heights[0] + (1 - trust) * heights[1])
    mean = weight * first + (1 - weight) * second
    limit = round((first + mean) / 2)
    grid = np.linspace(0, 140, 1401)
    likelihood = stats.norm.pdf(seen + np.array([-3, -1, 1, 3]), grid[:, None], noise).prod(axis=1)
    parts = [share * stats.norm.pdf(grid, plan, spread) * likelihood for share, spread in [(trust, sure), (1 - trust, wide)]]

    def by_averaging() -> float:
        return stats.norm.isf(np.average(stats.norm.sf(seen, grid, noise / 2), weights=stats.norm.pdf(grid, plan, sure)))

    return Problem(
        rf"""Given $\mu$, an agency's yearly loss ratios, in per cent, are independent and normal, with mean $\mu$ and
        standard deviation {noise}. Its business plan gives $\mu$ a normal prior, with mean {plan} and standard
        deviation {sure}. The first four years average {seen}. The insurer will renew only if the posterior mean of $\mu$
        is below {limit}.""",
        Number(
            r"Find the posterior mean of $\mu$ under the plan's prior, in per cent.",
            [
                (
                    2,
                    rf"""The average has the variance ${noise}^2 / 4 = {fig(error**2)}$, so $Z = {sure**2} /
                    {fig(narrow**2)}$, and the mean is ${plan} + {gap}Z = {fig(first)}$.""",
                )
            ],
            answer=first,
            check=lambda: np.average(grid, weights=parts[0]),
        ),
        Number(
            """Under the plan's prior predictive distribution, how many standard deviations above its mean is the four
            years' average? Say what this shows.""",
            [
                (
                    2,
                    rf"""That distribution is normal, with mean {plan} and variance ${sure**2} + {fig(error**2)}$. So
                    $z = {gap} / {fig(narrow)} = {fig(gap / narrow)}$.""",
                ),
                (
                    1,
                    f"So high an average had a chance of {fig(stats.norm.sf(gap / narrow), 1)}: the prior and the data conflict.",
                ),
            ],
            answer=gap / narrow,
            check=by_averaging,
        ),
        Number(
            f"""Suppose that the insurer had given the plan's prior a weight of {trust}, and the rest to a normal prior
            with the same mean and a standard deviation of {wide}. Find the posterior weight on the plan.""",
            [
                (
                    1,
                    f"""Each weight is multiplied by its prior predictive density at {seen}. The two standard deviations
                    are {fig(narrow, 5)} and {fig(broad, 5)}.""",
                ),
                (2, rf"Without their factor $1 / \sqrt{{2\pi}}$, the densities are {fig(heights[0])} and {fig(heights[1])}."),
                (
                    1,
                    rf"""So the weight is ${trust} \times {fig(heights[0])} / ({trust} \times {fig(heights[0])} +
                    {fig(1 - trust)} \times {fig(heights[1])}) = {fig(weight)}$.""",
                ),
            ],
            answer=weight,
            figures=2,
            check=lambda: parts[0].sum() / np.sum(parts),
        ),
        Number(
            r"Find the posterior mean of $\mu$ under this mixture, in per cent.",
            [
                (1, rf"Under the wide prior alone it is ${plan} + {gap} \times {wide**2} / {fig(broad**2)} = {fig(second)}$."),
                (1, rf"So it is ${fig(weight)} \times {fig(first)} + {fig(1 - weight)} \times {fig(second)} = {fig(mean)}$."),
            ],
            answer=mean,
            check=lambda: np.average(grid, weights=parts[0] + parts[1]),
        ),
        Written(
            f"""Should the insurer renew? A colleague would move the mean of the plan's prior to {seen}, and then
            update it with the four years. Comment.""",
            [
                (
                    2,
                    """Not on these terms. Only the plan's prior passes the rule, and the record contradicts it. Find out
                    why the plan was wrong.""",
                ),
                (1, "Moving the prior to the data counts them twice, and gives a posterior that is far too sure."),
            ],
        ),
    )


@problem("How much of the price is the prior?", level="exam", section="priors-sensitivity", topics=[ESTIMATION])
def stress(draw: Draw) -> Problem:
    a, centre, n = draw.choice(9, 13, 17), draw.choice(2, 2.5), draw.whole(4, 7)
    b, total = a / centre, round(n / centre * draw.between(0.7, 0.9, 0.1), 1)
    level, payment, rate = draw.choice(5, 8, 10), draw.whole(2000, 5000, 1000), draw.choice(1.5, 2, 3)
    log, scale = math.log(level), payment * rate
    half = (a + 1) / 2, b / 2
    base = scale * ((b + total) / (b + total + log)) ** (a + n)
    weaker = scale * ((half[1] + total) / (half[1] + total + log)) ** (half[0] + n)
    offer = round(base * draw.choice(1.35, 1.4, 1.5))
    root = (offer / scale) ** (1 / (a + n))
    needed = log * root / (1 - root) - total
    even = a / needed

    def premium(mean: float, power: float = 1) -> float:
        def kernel(alpha: float) -> float:
            return (alpha ** (a - 1) * math.exp(-a / mean * alpha)) ** power * alpha**n * math.exp(-alpha * total)

        return _average(lambda alpha: payment * rate * level**-alpha, kernel, 0, 30)

    return Problem(
        rf"""Large losses come at a known rate of {rate} a year. In millions of euros, each has $\mathrm P(Y > y) =
        y^{{-\alpha}}$ for $y \ge 1$, independently given $\alpha$. An expert's prior for $\alpha$ is gamma, with mean
        {centre} and shape {a}. The logarithms of {n} losses add up to {total}. A cover pays a fixed {payment // 1000} million
        euros for each loss above {level} million, and the insurer is offered {offer:,} thousand a year for it.""",
        Number(
            "Find the pure premium from the predictive distribution, in thousands of euros a year.",
            [
                (1, f"The prior's rate is {fig(b)}, so the posterior is gamma with $A = {a + n}$ and $B = {fig(b + total)}$."),
                (2, rf"The average of ${level}^{{-\alpha}}$ is $(B / (B + \log {level}))^A = {fig(base / scale)}$."),
                (1, rf"Multiplying by ${rate} \times {payment:,}$ gives {fig(base)}."),
            ],
            answer=base,
            check=lambda: premium(centre),
        ),
        Number(
            "Find it again, in thousands of euros a year, with the prior's density raised to the power one half.",
            [
                (
                    2,
                    rf"""The kernel becomes $\alpha^{{{fig((a - 1) / 2)}}} e^{{-{fig(half[1])}\alpha}}$, a gamma with
                    shape {fig(half[0])} and rate {fig(half[1])}.""",
                ),
                (1, f"Then $A = {fig(half[0] + n)}$ and $B = {fig(half[1] + total)}$, and the premium is {fig(weaker)}."),
            ],
            answer=weaker,
            check=lambda: premium(centre, 0.5),
        ),
        Number(
            f"Keep the shape at {a}, and move the prior's mean. At what prior mean does the pure premium equal the offer?",
            [
                (
                    2,
                    rf"""We need $B / (B + {fig(log, 5)}) = ({offer:,} / {fig(scale)})^{{1 / {a + n}}} = {fig(root, 6)}$,
                    so $B = {fig(needed + total)}$.""",
                ),
                (1, f"The prior's rate is then {fig(needed)}, and its mean is ${a} / {fig(needed)} = {fig(even)}$."),
            ],
            answer=even,
            check=lambda: optimize.brentq(lambda mean: premium(mean) - offer, 1, 4),
        ),
        Written(
            """An analyst says that the first two answers show that the decision does not depend on the prior.
            Do you agree? What would you do next?""",
            [
                (
                    2,
                    f"""No. Both are below the offer, but power scaling tests the prior's strength and not its
                    centre. A fall in its mean of
                    {fig(centre - even, 2)}, only {fig((centre - even) * math.sqrt(a) / centre, 2)} of its own standard
                    deviation, removes the whole margin.""",
                ),
                (
                    1,
                    f"""The prior is worth {a} losses against the record's {n}. Ask a second expert, and report the range
                    of prices with the judgement that drives it.""",
                ),
            ],
        ),
    )
