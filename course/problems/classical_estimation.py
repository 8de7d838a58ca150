"""Classical estimation."""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

INCOMPLETE = [
    "Maximum likelihood for severities, with truncated, censored and grouped data",
    "Estimation from complete and incomplete data",
]
LARGE_SAMPLES = "Maximum likelihood, and its behaviour in large samples"
INFORMATION = "The variance of an estimator, from the information"
INTERVALS = "Confidence intervals, from the normal approximation and from the likelihood"
FREQUENCIES = "Maximum likelihood for frequencies"


def _slope(function: Callable[[float], float], x: float) -> float:
    step = 1e-5 * x
    return (function(x + step) - function(x - step)) / (2 * step)


def _peak(loglik: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """A positive parameter's MLE and its standard error, both found numerically."""
    best = optimize.minimize_scalar(lambda x: -loglik(x), bounds=(low, high), options={"xatol": 1e-10}).x
    step = 1e-3 * best
    return best, step / math.sqrt(2 * loglik(best) - loglik(best - step) - loglik(best + step))


@problem("Matching two moments", level="drill", section="classical-moments", topics=["The method of moments", INCOMPLETE[1]])
def moments(draw: Draw) -> Problem:
    claims = [draw.whole(1, 3), draw.whole(3, 5), draw.whole(5, 8), draw.whole(9, 14), draw.whole(22, 40)]
    mean, square = sum(claims) / 5, sum(y**2 for y in claims) / 5
    sigma = math.sqrt(math.log(square / mean**2))
    median = mean**2 / math.sqrt(square)

    @cache
    def by_root() -> float:
        return optimize.brentq(lambda s: stats.lognorm.std(s) / stats.lognorm.mean(s) - stats.variation(claims), 0.1, 2)

    return Problem(
        rf"""Five theft claims cost {", ".join(map(str, claims[:4]))} and {claims[4]} thousand euros. Fit a lognormal by
        the method of moments. If $\log Y$ is normal with mean $\mu$ and variance $\sigma^2$, then $\mathrm E[Y^k] =
        \exp(k\mu + k^2\sigma^2 / 2)$.""",
        Number(
            r"Estimate $\sigma$.",
            [
                (1, f"The claims average {fig(mean)}, and their squares {fig(square, 5)}."),
                (
                    2,
                    rf"""$\mathrm E[Y^2] / \mathrm E[Y]^2 = e^{{\sigma^2}}$, so $\sigma = \sqrt{{\log({fig(square, 5)} /
                    {fig(mean)}^2)}} = {fig(sigma)}$.""",
                ),
            ],
            answer=sigma,
            check=by_root,
        ),
        Number(
            "Estimate the median claim, in thousands of euros.",
            [(1, rf"It is $e^\mu = {fig(mean)}\, e^{{-{fig(sigma**2)} / 2}} = {fig(median)}$.")],
            answer=median,
            check=lambda: np.mean(claims) / stats.lognorm.mean(by_root()),
        ),
    )


@problem(
    "A claim rate from unequal years",
    level="drill",
    section="classical-intervals",
    topics=[FREQUENCIES, INFORMATION, "Confidence and prediction intervals"],
)
def claim_rate(draw: Draw) -> Problem:
    shops = [draw.whole(200, 300, 50), draw.whole(400, 550, 50), draw.whole(700, 900, 50)]
    claims = [round(each * draw.between(0.04, 0.07, 0.002)) for each in shops]
    n, exposure = sum(claims), sum(shops)
    rate, error = n / exposure, math.sqrt(n) / exposure

    def numerically() -> tuple[float, float]:
        return _peak(lambda x: stats.poisson.logpmf(claims, x * np.array(shops)).sum(), 0.001, 1)

    record = table(["Year", 1, 2, 3], ["Shops insured", *shops], ["Claims", *claims])
    return Problem(
        rf"Shops have independent Poisson claims, at the rate $\lambda$ for each shop in each year.{record}",
        Number(
            r"Find the maximum likelihood estimate of $\lambda$.",
            [
                (
                    2,
                    rf"""$\ell = {n} \log\lambda - {exposure:,}\lambda$ plus a constant, so $\hat\lambda = {n} /
                    {exposure:,} = {fig(rate)}$.""",
                )
            ],
            answer=rate,
            check=lambda: numerically()[0],
        ),
        Number(
            "Find the upper end of its 95% Wald interval.",
            [
                (1, rf"$-\ell'' = {n} / \lambda^2$, so the standard error is $\hat\lambda / \sqrt{{{n}}} = {fig(error)}$."),
                (1, rf"The upper end is ${fig(rate)} + 1.96 \times {fig(error)} = {fig(rate + 1.96 * error)}$."),
            ],
            answer=rate + 1.96 * error,
            check=lambda: stats.norm.ppf(0.975, *numerically()),
            within=1e-4,
        ),
        Written(
            r"Is there a probability of 95% that $\lambda$ lies in the interval that you found?",
            [
                (
                    1,
                    """Not in classical statistics, where the rate is fixed. The recipe catches it in about 95% of
                    repeated samples.""",
                )
            ],
        ),
    )


@problem("The error of a fitted mean", level="drill", section="classical-delta", topics=["The delta method"])
def fitted_mean(draw: Draw) -> Problem:
    alpha, scale = draw.choice(3, 3.5, 5), draw.whole(20, 60, 5)
    errors = np.array([alpha * draw.choice(0.1, 0.12), scale * draw.choice(0.14, 0.16)])
    first, second = round(errors[0] ** 2, 2), round(errors[1] ** 2, 1)
    cross = round(0.9 * math.sqrt(first * second), 2)
    by_alpha, by_scale = scale / (alpha - 1) ** 2, 1 / (alpha - 1)
    terms = by_alpha**2 * first, by_scale**2 * second, 2 * by_alpha * by_scale * cross
    error = math.sqrt(terms[0] + terms[1] - terms[2])

    def numerically() -> float:
        slopes = np.array(
            [_slope(lambda a: stats.lomax.mean(a, scale=scale), alpha), _slope(lambda s: stats.lomax.mean(alpha, scale=s), scale)]
        )
        return math.sqrt(slopes @ np.array([[first, cross], [cross, second]]) @ slopes)

    return Problem(
        rf"""A Lomax distribution, with mean $s / (\alpha - 1)$, is fitted to claims in thousands of euros. The estimates
        are $\hat\alpha = {alpha}$ and $\hat s = {scale}$. Their variances are {first} and {second}, and their covariance
        is {cross}.""",
        Number(
            "Find the standard error of the estimated mean by the delta method, in thousands of euros.",
            [
                (
                    2,
                    rf"""The slopes are $-s / (\alpha - 1)^2 = -{fig(by_alpha, 5)}$ for $\alpha$, and $1 / (\alpha - 1) =
                    {fig(by_scale)}$ for $s$.""",
                ),
                (
                    2,
                    rf"""The variance is ${fig(by_alpha, 5)}^2 \times {first} + {fig(by_scale)}^2 \times {second} - 2
                    \times {fig(by_alpha, 5)} \times {fig(by_scale)} \times {cross} = {fig(error**2)}$, whose root
                    is {fig(error)}.""",
                ),
            ],
            answer=error,
            check=numerically,
        ),
        Written(
            "Why does a positive covariance make the standard error smaller here?",
            [
                (
                    1,
                    """A larger index lowers the mean and a larger scale raises it. The two tend to err together, and
                    partly cancel.""",
                )
            ],
        ),
    )


@problem("Each loss with its own deductible", level="standard", section="classical-truncation", topics=[*INCOMPLETE, INFORMATION])
def own_deductibles(draw: Draw) -> Problem:
    scale, low, high, cap = draw.choice(10, 20), draw.whole(1, 3), draw.whole(4, 6), draw.whole(50, 80, 10)
    deductibles = np.array([0, 0, low, low, high, high])
    paid = [draw.whole(1, 4), draw.whole(8, 15), draw.whole(2, 7), draw.whole(16, 30), draw.whole(3, 12), cap - high]
    losses = deductibles + paid
    terms = np.log((scale + losses) / (scale + deductibles))
    total = float(terms.sum())

    def loglik(alpha: float) -> float:
        size = cp.Lomax(alpha=alpha, scale=scale)
        return float(size.logpdf(losses[:5]).sum() + size.logsf(cap) - size.logsf(deductibles).sum())

    file = table(["Claim", *range(1, 7)], ["Deductible", *deductibles], ["Payment", *paid])
    return Problem(
        rf"""Ground-up losses, in thousands of euros, are independent with $\bar F(y) = (1 + y / {scale})^{{-\alpha}}$.
        Each policy pays the loss less its deductible, and a loss below the deductible is never reported. The sixth
        payment was held down by its policy's limit, and the others were not.{file}""",
        Written(
            r"Show that the log-likelihood is $k \log\alpha - \alpha T$ plus a constant, and find $k$ and $T$.",
            [
                (1, f"Add back the deductibles. The losses are {', '.join(map(str, losses[:5]))} and at least {cap}."),
                (
                    2,
                    rf"""With the deductible $d$, an exact loss contributes $f(y) / \bar F(d) \propto \alpha
                    \big(({scale} + d) / ({scale} + y)\big)^\alpha$. The censored one contributes $\bar F(y) / \bar
                    F(d)$, which lacks the first $\alpha$.""",
                ),
                (1, rf"So $k = 5$, and $T = \sum \log\big(({scale} + y) / ({scale} + d)\big) = {fig(total, 5)}$, over all six."),
            ],
        ),
        Number(
            r"Find the maximum likelihood estimate of $\alpha$.",
            [(1, rf"$\hat\alpha = 5 / {fig(total, 5)} = {fig(5 / total)}$.")],
            answer=5 / total,
            check=lambda: _peak(loglik, 0.1, 20)[0],
        ),
        Number(
            "Find its standard error, from the observed information.",
            [(2, rf"$-\ell'' = 5 / \alpha^2$, so it is $\hat\alpha / \sqrt 5 = {fig(math.sqrt(5) / total)}$.")],
            answer=math.sqrt(5) / total,
            check=lambda: _peak(loglik, 0.1, 20)[1],
            within=1e-4,
        ),
        Written(
            "An analyst takes the sixth loss as exact. What does that do to the fitted tail?",
            [
                (
                    1,
                    f"""The estimate becomes $6 / T = {fig(6 / total, 3)}$, so the tail is too thin and high layers are
                    underpriced.""",
                )
            ],
        ),
    )


@problem("A median from a table of bands", level="standard", section="classical-grouped", topics=[*INCOMPLETE, LARGE_SAMPLES])
def bands(draw: Draw) -> Problem:
    low, high = draw.choice((2, 5), (3, 6), (4, 10), (5, 10))
    first, second, third = draw.whole(40, 55), draw.whole(30, 45), draw.whole(12, 25)
    a, b = low**2, high**2
    square, linear, constant = first + second, b * (first - third), (second + third) * a * b
    theta = (math.sqrt(linear**2 + 4 * square * constant) - linear) / (2 * square)
    far = 3 * high

    def numerically() -> float:
        def loglik(scale: float) -> float:
            below = cp.Loglogistic(shape=2, scale=scale).cdf([low, high])
            return float(np.log(np.diff(np.r_[0, below, 1])) @ [first, second, third])

        return _peak(loglik, 0.5, 30)[0]

    return Problem(
        rf"""A broker's summary says that {first} claims cost up to {low} thousand euros, {second} cost between {low} and
        {high} thousand, and {third} cost more. The claims are independent, with $F(y) = y^2 / (\theta + y^2)$ for $y >
        0$, in thousands.""",
        Written(
            r"Write down the log-likelihood of $\theta$, dropping constants.",
            [
                (
                    2,
                    rf"""The bands have the probabilities $\frac{{{a}}}{{\theta + {a}}}$,
                    $\frac{{{b - a}\theta}}{{(\theta + {a})(\theta + {b})}}$ and $\frac{{\theta}}{{\theta + {b}}}$.""",
                ),
                (
                    1,
                    rf"""So $\ell = {second + third} \log\theta - {square} \log(\theta + {a}) - {second + third}
                    \log(\theta + {b})$.""",
                ),
            ],
        ),
        Number(
            "Find the maximum likelihood estimate of the median claim, in thousands of euros.",
            [
                (
                    2,
                    rf"""Setting $\ell' = 0$ and clearing fractions gives ${square}\theta^2 + {linear:,}\theta -
                    {constant:,} = 0$, whose positive root is {fig(theta)}.""",
                ),
                (1, rf"The median is $\sqrt\theta$, so by invariance its estimate is {fig(math.sqrt(theta))}."),
            ],
            answer=math.sqrt(theta),
            check=numerically,
        ),
        Number(
            f"Estimate the probability that a claim exceeds {far} thousand.",
            [(1, f"${fig(theta)} / ({fig(theta)} + {far**2}) = {fig(theta / (theta + far**2))}$.")],
            answer=theta / (theta + far**2),
            check=lambda: stats.fisk.sf(far, 2, scale=numerically()),
        ),
        Written(
            "What would you ask the broker for, before relying on that probability?",
            [
                (
                    1,
                    f"""The largest claims, one by one. Beyond {high} thousand the table has only a count, so the rest is
                    the formula's guess.""",
                )
            ],
        ),
    )


@problem(
    "Three estimators of a mean claim",
    level="standard",
    section="classical-information",
    topics=["Bias, mean squared error, consistency and efficiency", INFORMATION],
)
def three_estimators(draw: Draw) -> Problem:
    n, mean = draw.whole(4, 12), draw.whole(10, 40, 5)
    bias, variance = mean / (n + 1), n * mean**2 / (n + 1) ** 2

    def error_of(estimate: Callable[[float], float], density: Callable[[float], float]) -> float:
        return integrate.quad(lambda x: (estimate(x) - mean) ** 2 * density(x), 0, 60 * mean)[0]

    def of_total(x: float) -> float:
        return x ** (n - 1) * math.exp(-x / mean) / (mean**n * math.gamma(n))

    def of_smallest(x: float) -> float:
        return n * math.exp(-x / mean) / mean * math.exp(-x / mean) ** (n - 1)

    return Problem(
        rf"""An insurer will estimate the mean $m$ of exponential claims from $n = {n}$ independent ones, with total $S$.
        The candidates are $A = S / n$, $B = S / (n + 1)$ and $C = n \min_i Y_i$. For the numerical parts, let the true
        mean be {mean} thousand euros, and answer in squared thousands.""",
        Written(
            "Show that $A$ is unbiased, and that no unbiased estimator has a smaller variance.",
            [
                (1, r"$\mathrm E[A] = m$ and $\mathrm{Var}(A) = m^2 / n$."),
                (
                    2,
                    r"""From $\ell = -n \log m - S / m$, the information is $\mathrm E[2S / m^3 - n / m^2] = n / m^2$. So
                    $A$ reaches the Cramér–Rao lower bound.""",
                ),
            ],
        ),
        Number(
            "Find the mean squared error of $B$.",
            [
                (1, f"Its bias is $-m / {n + 1} = -{fig(bias)}$, and its variance is ${n}m^2 / {n + 1}^2 = {fig(variance)}$."),
                (1, f"The variance plus the squared bias is {fig(variance + bias**2)}."),
            ],
            answer=variance + bias**2,
            check=lambda: error_of(lambda total: total / (n + 1), of_total),
        ),
        Number(
            "Find the mean squared error of $C$.",
            [
                (
                    2,
                    rf"""$\mathrm P(C > x) = (e^{{-x / (nm)}})^n = e^{{-x / m}}$. So $C$ is exponential with mean $m$:
                    unbiased, with variance {mean**2:,}.""",
                )
            ],
            answer=mean**2,
            check=lambda: error_of(lambda smallest: n * smallest, of_smallest),
        ),
        Written(
            "Which of the three are consistent? Does $B$ contradict the first part?",
            [
                (
                    1,
                    """$A$ and $B$ are, since their mean squared errors tend to zero. The distribution of $C$ never
                    changes, so it is not.""",
                ),
                (1, f"No. $B$ beats the {fig(mean**2 / n)} of $A$, but it is biased, and the bound is for unbiased estimators."),
            ],
        ),
    )


@problem("A bootstrap with no computer", level="standard", section="classical-bootstrap", topics=["The bootstrap"])
def bootstrap(draw: Draw) -> Problem:
    attachment, limit, years = draw.whole(20, 40, 10), draw.whole(30, 50, 10), draw.whole(4, 8)
    losses = [draw.whole(5, 9), draw.whole(11, 18), attachment + draw.whole(3, 12), attachment + limit + draw.whole(5, 30)]
    part = losses[2] - attachment
    cost = (part + limit) / years
    square = (part**2 + limit**2) / 4
    fixed, varying = math.sqrt(4 * (square - ((part + limit) / 4) ** 2)) / years, math.sqrt(4 * square) / years
    payments = np.clip(np.array(losses) - attachment, 0, limit)

    def by_compounding() -> float:
        # Thinning makes each loss appear an independent Poisson number of times, with mean one.
        times = np.array(list(product(range(16), repeat=2)))
        return math.sqrt(np.cov(times @ payments[2:] / years, aweights=stats.poisson.pmf(times, 1).prod(axis=1), bias=True))

    return Problem(
        f"""In {years} years an insurer had four large losses, of {losses[0]}, {losses[1]}, {losses[2]} and {losses[3]}
        million euros. A layer pays the part of each between {attachment} and {attachment + limit} million. Its price is
        estimated by the burning cost: what it would have paid in all, divided by {years}. Work as though there were
        endlessly many bootstrap samples.""",
        Number(
            "Find the burning cost, in millions a year.",
            [(1, f"The payments are 0, 0, {part} and {limit}, so it is ${part + limit} / {years} = {fig(cost)}$.")],
            answer=cost,
            check=lambda: 4 / years * float(cp.Empirical(losses).layer_mean(attachment, limit)),
        ),
        Number(
            """Each bootstrap sample is four losses, drawn from these with replacement. Find the bootstrap standard error
            of the burning cost, in millions a year.""",
            [
                (
                    2,
                    f"""One draw pays {fig((part + limit) / 4)} on average, with mean square {fig(square, 6)} and
                    variance {fig(square - ((part + limit) / 4) ** 2, 5)}.""",
                ),
                (
                    1,
                    rf"""Four are independent, so it is $\sqrt{{4 \times {fig(square - ((part + limit) / 4) ** 2, 5)}}} /
                    {years} = {fig(fixed)}$.""",
                ),
            ],
            answer=fixed,
            check=lambda: np.std([sum(sample) / years for sample in product(payments, repeat=4)]),
        ),
        Number(
            "Find it again when the number of losses in a sample is Poisson with mean four.",
            [
                (
                    2,
                    rf"""The total is a random sum, with variance $4\, \mathrm{{Var}}(Y) + 4\, \mathrm E[Y]^2 = 4 \times
                    {fig(square, 6)}$. Its root over {years} is {fig(varying)}.""",
                )
            ],
            answer=varying,
            check=by_compounding,
        ),
        Written(
            "Which version suits this price? Find the lower end of its 90% percentile interval, and comment.",
            [
                (1, "The second, since other years would have brought another number of losses."),
                (
                    2,
                    """A sample has no paying loss with probability $e^{-2} = 0.135$, which is above 5%, so the lower end
                    is zero. We know that the true price is not zero: with so few losses the interval cannot be trusted.""",
                ),
            ],
        ),
    )


@problem(
    "Two intervals for a rare event",
    level="exam",
    section="classical-profile",
    topics=[INTERVALS, LARGE_SAMPLES, INFORMATION, FREQUENCIES],
)
def rare_event(draw: Draw) -> Problem:
    n, years, payment = draw.whole(4, 9), draw.whole(30, 60, 5), draw.choice(10, 20, 25, 50)
    rate, error = n / years, math.sqrt(n) / years
    wald = 1 + 1.96 / math.sqrt(n)
    drop = n * (wald - 1 - math.log(wald))
    ratio = optimize.brentq(lambda x: n * (x - 1 - math.log(x)) - 1.92, 1, 5)
    offer = round(payment * rate * (wald + ratio) / 2, 2)

    def loglik(x: float) -> float:
        return float(stats.poisson.logpmf(n, x * years))

    def wald_end() -> float:
        return stats.norm.ppf(0.975, *_peak(loglik, 0.01, 2))

    def by_iteration() -> float:
        top, end = loglik(_peak(loglik, 0.01, 2)[0]), wald_end()
        for _ in range(6):
            end -= (loglik(end) - top + 1.92) / _slope(loglik, end)
        return payment * end

    return Problem(
        rf"""A cover pays {payment} million euros for each earthquake above a stated strength. These arrive in a Poisson
        process with rate $\lambda$ a year, and there have been {n} in {years} years. A reinsurer writes a cover only if
        the premium exceeds the upper end of a 95% confidence interval for its expected cost. It is offered {offer:.2f}
        million a year.""",
        Written(
            r"Derive the maximum likelihood estimate of $\lambda$, and the Fisher information.",
            [
                (
                    2,
                    rf"""With $N$ earthquakes, $\ell = N \log\lambda - {years}\lambda$, whose slope is zero at
                    $\hat\lambda = N / {years} = {fig(rate)}$.""",
                ),
                (1, rf"$I(\lambda) = \mathrm E[N] / \lambda^2 = {years} / \lambda$."),
            ],
        ),
        Number(
            "Find the upper end of the 95% Wald interval for the expected cost, in millions a year.",
            [
                (1, rf"The rate's standard error is $\sqrt{{\hat\lambda / {years}}} = {fig(error)}$."),
                (1, rf"So the end is ${payment}\, ({fig(rate)} + 1.96 \times {fig(error)}) = {fig(payment * rate * wald)}$."),
            ],
            answer=payment * rate * wald,
            check=lambda: payment * wald_end(),
            within=1e-4,
        ),
        Number(
            "How far below its maximum is the log-likelihood at that end?",
            [
                (1, rf"At $\lambda = x\hat\lambda$ the drop is ${n}\, (x - 1 - \log x)$."),
                (1, f"Here $x = {fig(wald, 5)}$, and the drop is {fig(drop)}."),
            ],
            answer=drop,
            check=lambda: loglik(n / years) - loglik(wald_end()),
            within=1e-4,
            figures=2,
        ),
        Number(
            """By trial, or otherwise, find the upper end of the 95% interval for the expected cost that is based on the
            likelihood itself, in millions a year.""",
            [
                (1, "It keeps the values whose drop is at most $3.84 / 2 = 1.92$."),
                (2, rf"Iterating $x = {fig(1 + 1.92 / n)} + \log x$ from the Wald end gives $x = {fig(ratio)}$."),
                (
                    1,
                    rf"""By invariance the cost's end is ${payment} \times {fig(rate)} \times {fig(ratio)} =
                    {fig(payment * rate * ratio)}$.""",
                ),
            ],
            answer=payment * rate * ratio,
            check=by_iteration,
        ),
        Written(
            "Should the reinsurer write the cover? Explain which interval you rely on.",
            [
                (1, "The offer passes by the Wald interval, and fails by the likelihood's."),
                (
                    2,
                    f"""It should decline. With {n} events the log-likelihood is not a parabola. It falls slowly on the
                    right, so the symmetric interval stops short on the dangerous side.""",
                ),
            ],
        ),
    )


@problem(
    "Is the margin real?",
    level="exam",
    section="classical-delta",
    topics=["The delta method", INTERVALS, LARGE_SAMPLES, *INCOMPLETE],
)
def margin(draw: Draw) -> Problem:
    u, mean, years = draw.whole(20, 50, 10), draw.whole(30, 60, 5), draw.whole(5, 10)
    exact, capped = draw.whole(45, 80, 5), draw.whole(3, 7)
    n, cap, total = exact + capped, u + 10 * round(0.27 * mean), exact * mean
    gap = 10 * round(mean * draw.choice(0.3, 0.35, 0.4))
    shown = total - capped * (cap - u) + exact * u
    price = n / years * mean * math.exp(-gap / mean)
    lever = 1 + gap / mean
    error = math.sqrt(1 / n + lever**2 / exact)
    upper, offer = price * math.exp(1.96 * error), math.ceil(price * draw.choice(1.3, 1.4, 1.5))

    @cache
    def fitted() -> tuple[float, float]:
        # Any exact losses with the given total have the same likelihood.
        def loglik(m: float) -> float:
            size = cp.Exponential(rate=1 / m)
            return float(exact * size.logpdf(shown / exact) + capped * size.logsf(cap) - n * size.logsf(u))

        return _peak(loglik, 5, 200)

    def log_cost(m: float) -> float:
        return math.log(cp.Truncated(cp.Exponential(rate=1 / m), lower=u).layer_mean(u + gap))

    @cache
    def log_error() -> float:
        m, spread = fitted()
        rate, rate_spread = _peak(lambda x: stats.poisson.logpmf(n, x * years), 1, 50)
        return math.hypot(_slope(log_cost, m) * spread, rate_spread / rate)

    return Problem(
        f"""In {years} years, {n} losses exceeded a reporting threshold of {u} thousand euros. Of these, {capped} are
        known only to exceed {cap} thousand. The other {exact} are exact, and their ground-up amounts add up to {shown:,}
        thousand. Take the count to be Poisson, and the ground-up losses to be exponential with mean $m$. A reinsurer is
        offered {offer} thousand a year to pay the part of every loss above {u + gap} thousand.""",
        Number(
            "Find the maximum likelihood estimate of $m$, in thousands of euros.",
            [
                (
                    2,
                    rf"""The excesses over the threshold add up to ${shown:,} - {exact} \times {u} + {capped} \times
                    {cap - u} = {total:,}$. Only the exact losses bring a density, so $\ell = -{exact} \log m - {total:,}
                    / m$.""",
                ),
                (1, rf"Hence $\hat m = {total:,} / {exact} = {mean}$."),
            ],
            answer=mean,
            check=lambda: fitted()[0],
        ),
        Number(
            "Estimate the cover's expected cost, in thousands of euros a year.",
            [
                (
                    2,
                    rf"""Reported losses come at $\hat\lambda = {n} / {years}$ a year. Each reaches the cover with
                    probability $e^{{-{gap} / m}}$, and then costs $m$ on average. The product is {fig(price)}.""",
                )
            ],
            answer=price,
            check=lambda: n / years * math.exp(log_cost(fitted()[0])),
            within=1e-5,
        ),
        Number(
            """By the delta method, find the standard error of the logarithm of that estimate. Take the estimates of the
            rate and of $m$ to be independent, and use the observed information.""",
            [
                (2, rf"The informations give the variances $\hat\lambda^2 / {n}$ and $\hat m^2 / {exact}$."),
                (
                    1,
                    rf"The logarithm is $\log\lambda + \log m - {gap} / m$, with slopes $1 / \lambda$ and $(1 + {gap} / m) / m$.",
                ),
                (1, rf"So the standard error is $\sqrt{{1 / {n} + {fig(lever)}^2 / {exact}}} = {fig(error)}$."),
            ],
            answer=error,
            check=log_error,
            within=1e-4,
        ),
        Number(
            """From the 95% Wald interval for that logarithm, find the upper end of an interval for the expected cost, in
            thousands of euros a year.""",
            [(1, rf"${fig(price)}\, e^{{1.96 \times {fig(error)}}} = {fig(upper)}$.")],
            answer=upper,
            check=lambda: stats.lognorm.ppf(0.975, log_error(), scale=n / years * math.exp(log_cost(fitted()[0]))),
            within=1e-4,
            figures=2,
        ),
        Written(
            "Has the offer been shown to be profitable? Name a risk that the interval leaves out.",
            [
                (1, f"No. The offer is {offer / price - 1:.0%} above the estimate, but well inside the interval."),
                (
                    2,
                    f"""The interval assumes the family. The cover begins beyond the cap of {cap}, where no amount has
                    been seen, and a tail heavier than the exponential's could cost far more.""",
                ),
            ],
        ),
    )


@problem("A discount for sprinklers", level="exam", section="classical-profile", topics=[INTERVALS, INFORMATION, FREQUENCIES])
def sprinklers(draw: Draw) -> Problem:
    plain, fitted = draw.whole(4000, 6000, 1000), draw.choice(1500, 2000, 2500)
    many = draw.whole(60, 90)
    few = round(many / plain * fitted * draw.between(0.6, 0.75, 0.05))
    n, rho = many + few, few / fitted / (many / plain)
    error, asked = rho * math.sqrt(1 / many + 1 / few), draw.choice(0.2, 0.25)
    drop = few * math.log(rho / asked) - n * math.log((plain + fitted * rho) / (plain + fitted * asked))

    def profile(ratio: float) -> float:
        def loglik(rate: float) -> float:
            return float(cp.Poisson(rate=rate * plain).logpmf(many) + cp.Poisson(rate=rate * ratio * fitted).logpmf(few))

        return -optimize.minimize_scalar(lambda rate: -loglik(rate), bounds=(0.003, 0.04), options={"xatol": 1e-10}).fun

    def given_total(ratio: float) -> float:
        """The likelihood of how the fires divide, which holds all that they say about the ratio."""
        return float(stats.binom.logpmf(few, n, ratio * fitted / (plain + ratio * fitted)))

    return Problem(
        rf"""Warehouses without sprinklers had {many} fires in {plain:,} years of exposure, and those with them had {few}
        in {fitted:,}. The counts are independent and Poisson, at the rates $\lambda$ and $\rho\lambda$ a year. A broker
        says that sprinklers cut the rate by {1 - asked:.0%}.""",
        Number(
            r"Write down the log-likelihood, and find the maximum likelihood estimate of $\rho$.",
            [
                (2, rf"$\ell = {n} \log\lambda + {few} \log\rho - \lambda\, ({plain:,} + {fitted:,}\rho)$, plus a constant."),
                (
                    1,
                    rf"""Each group's rate is estimated by its own record, so $\hat\rho = ({few} / {fitted:,}) / ({many}
                    / {plain:,}) = {fig(rho)}$.""",
                ),
            ],
            answer=rho,
            check=lambda: _peak(given_total, 0.1, 3)[0],
        ),
        Number(
            r"Find the standard error of $\hat\rho$, from the observed information matrix.",
            [
                (
                    2,
                    rf"""The matrix has ${n} / \lambda^2$ and ${few} / \rho^2$ on its diagonal, and {fitted:,} off it,
                    which at the peak is ${few} / (\lambda\rho)$.""",
                ),
                (
                    2,
                    rf"""The inverse's entry for $\rho$ is $\rho^2 \times {n} / ({few} \times {many})$, whose root
                    is {fig(error)}.""",
                ),
            ],
            answer=error,
            check=lambda: _peak(given_total, 0.1, 3)[1],
            within=1e-4,
        ),
        Number(
            rf"Find the profile log-likelihood of $\rho$. How far below its maximum is it at $\rho = {asked}$?",
            [
                (
                    2,
                    rf"""For a given $\rho$ the best $\lambda$ is ${n} / ({plain:,} + {fitted:,}\rho)$. So $\ell_p =
                    {few} \log\rho - {n} \log({plain:,} + {fitted:,}\rho)$, plus a constant.""",
                ),
                (
                    1,
                    rf"""The drop is ${few} \log({fig(rho, 5)} / {asked}) - {n} \log({fig(plain + fitted * rho, 5)} /
                    {fig(plain + fitted * asked)}) = {fig(drop)}$.""",
                ),
            ],
            answer=drop,
            check=lambda: profile(_peak(given_total, 0.1, 3)[0]) - profile(asked),
            figures=2,
            within=1e-5,
        ),
        Written(
            "Is the broker's figure inside the 95% profile interval? What discount would you offer?",
            [
                (1, "No: the drop is more than 1.92."),
                (
                    1,
                    f"""At most the estimated {1 - rho:.0%}, and there is a case for less, since its standard error is
                    {100 * error:.0f} points. Review it as fires come in.""",
                ),
            ],
        ),
    )
