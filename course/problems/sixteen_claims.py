"""Sixteen large claims."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, special, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem

import companion as cp


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


def _area(curve: Callable[[float], float], low: float, high: float) -> float:
    return integrate.quad(curve, low, high, epsabs=0, epsrel=1e-9)[0]


def _likelihood(claims: np.ndarray, alpha: float, minimum: float) -> float:
    return float(np.prod(alpha * minimum**alpha / claims ** (alpha + 1)))


def _claims_with(number: int, smallest: float, spread: float) -> np.ndarray:
    """Some claims with this smallest value, whose logarithms exceed its logarithm by `spread` in all."""
    return smallest * np.exp(spread * np.arange(number) / sum(range(number)))


@problem("One sweep of the sampler", level="drill", section="sixteen-conditionals")
def sweep(draw: Draw) -> Problem:
    smallest = draw.between(2.1, 2.6, 0.1)
    claims = np.array([smallest, draw.between(2.7, 3.2, 0.1), draw.between(3.3, 4.5, 0.1), draw.between(6, 12, 0.5)])
    beta, alpha, uniform = draw.between(1.6, 2, 0.1), draw.between(1.25, 2.5, 0.25), draw.between(0.1, 0.6, 0.05)
    rate, power = float(np.log(claims / beta).sum()), 4 * alpha + 1
    new = smallest * uniform ** (1 / power)

    def below(x: float) -> float:
        return _area(lambda minimum: _likelihood(claims, alpha, minimum), 0, x)

    return Problem(
        rf"""Four marine claims, in millions, are {", ".join(map(fig, claims[:3]))} and {claims[3]:g}. Each has the density
        $\alpha \beta^\alpha / y^{{\alpha + 1}}$ for $y \ge \beta$, and both parameters have flat priors on the positive
        numbers. A Gibbs sampler stands at $\beta = {beta:g}$.""",
        Number(
            r"Find the mean of the distribution from which it now draws $\alpha$.",
            [
                (1, r"As a function of $\alpha$ the posterior is proportional to $\alpha^4 e^{-\alpha \sum \log(y_i / \beta)}$."),
                (1, f"This is a gamma density with shape 5 and rate {fig(rate)}, whose mean is {fig(5 / rate)}."),
            ],
            answer=5 / rate,
            check=lambda: (
                _area(lambda a: a * _likelihood(claims, a, beta), 0, 40) / _area(lambda a: _likelihood(claims, a, beta), 0, 40)
            ),
        ),
        Number(
            rf"""It draws $\alpha = {alpha:g}$. Find the next $\beta$, in millions, by setting its conditional CDF equal to the
            uniform number {uniform}.""",
            [
                (
                    1,
                    rf"""The density is proportional to $\beta^{{{fig(power - 1)}}}$ up to the smallest claim, so the CDF is
                    $(\beta / {smallest})^{{{fig(power)}}}$.""",
                ),
                (1, rf"Hence $\beta = {smallest} \times {uniform}^{{1 / {fig(power)}}} = {fig(new)}$."),
            ],
            answer=new,
            check=lambda: _root(lambda x: below(x) / below(smallest) - uniform, 0.1, smallest),
        ),
    )


@problem("A sliver too thin for the computer", level="drill", section="sixteen-conditionals")
def sliver(draw: Draw) -> Problem:
    n, alpha, smallest = draw.whole(24, 40), draw.whole(3, 5), draw.between(1.2, 3.6, 0.2)
    shape, b = n * alpha + 1, 0.0001
    factorial = round(math.lgamma(shape + 1) / math.log(10), 2)
    exponent = shape * math.log10(b * smallest) - factorial

    def by_quadrature() -> float:
        top = stats.gamma.logpdf(smallest, shape, scale=1 / b)
        scaled = _area(lambda x: math.exp(stats.gamma.logpdf(x, shape, scale=1 / b) - top), smallest / 2, smallest)
        return float(top + math.log(scaled)) / math.log(10)

    return Problem(
        rf"""In a Gibbs sampler for {n} Pareto claims, the minimum must now be drawn from a gamma distribution with shape
        {shape} and rate 0.0001, cut off at the smallest claim, {smallest:g}. The computer rounds any positive number
        below about $10^{{-324}}$ to zero.

        ```python
        conditional = stats.gamma({shape}, scale=10_000)
        beta = conditional.ppf(rng.random() * conditional.cdf({smallest:g}))
        ```""",
        Number(
            rf"""Find the logarithm to base 10 of the true value of that CDF. You may treat $e^{{-0.0001\beta}}$ as 1 below the
            cut, and use $\log_{{10}}({shape}!) = {factorial:.2f}$.""",
            [
                (
                    1,
                    rf"""With shape $k$ and rate $b$, integrating the density $b^k \beta^{{k - 1}} / (k - 1)!$ up to the
                    cut gives $({smallest:g}b)^k / k!$.""",
                ),
                (1, rf"Its logarithm is ${shape} \log_{{10}}({fig(b * smallest)}) - {factorial:.2f} = {fig(exponent)}$."),
            ],
            answer=exponent,
            check=by_quadrature,
            decimals=0,
            within=1e-4,
        ),
        Written(
            "What does the code return? Give an exact way to make the draw that avoids the trouble.",
            [
                (1, "The CDF underflows to zero, so the code returns a minimum of zero, whatever the uniform number."),
                (
                    2,
                    rf"""Propose $\beta = {smallest:g}\, U^{{1 / {shape}}}$ for a uniform $U$, which inverts the power alone. Keep
                    it with probability $e^{{-0.0001\beta}}$, and otherwise propose again.""",
                ),
            ],
        ),
    )


@problem("Is the largest claim too large?", level="drill", section="sixteen-checks")
def largest_claim(draw: Draw) -> Problem:
    n, largest = draw.whole(10, 20), draw.whole(24, 40, 2)
    alphas = [draw.between(1.8, 2.2, 0.1), draw.between(2.7, 3.1, 0.1), draw.between(3.6, 4.2, 0.2)]
    chances = [1 - (1 - (2 / largest) ** alpha) ** n for alpha in alphas]
    average = sum(chances) / 3
    return Problem(
        rf"""The largest of {n} liability claims is {largest} million. The model has $\mathrm P(Y > y) = (2 / y)^\alpha$ for
        $y \ge 2$ million. Let three equally likely draws stand for the posterior of $\alpha$: {alphas[0]:g}, {alphas[1]:g} and
        {alphas[2]:g}.""",
        Number(
            f"Find the predictive probability, in per cent, that the largest of {n} new claims is at least as large.",
            [
                (
                    2,
                    rf"""At one draw it is $1 - \big(1 - (2 / {largest})^\alpha\big)^{{{n}}}$. The three values are
                    {", ".join(map(fig, chances))}.""",
                ),
                (1, f"Their average is {fig(100 * average)}%."),
            ],
            answer=100 * average,
            check=lambda: 100 * float(stats.binom.sf(0, n, cp.Pareto(alpha=alphas, minimum=2).sf(largest)).mean()),
        ),
        Written(
            "Why would the same check at the middle draw alone be too harsh on the model?",
            [
                (
                    1,
                    f"""It gives only {fig(100 * chances[1], 2)}%. It forgets the heavy-tailed draw, which supplies most
                    of the chance.""",
                )
            ],
        ),
    )


@problem("Integrating out the minimum", level="standard", section="sixteen-posterior", topics=["Bayes' theorem"])
def unknown_minimum(draw: Draw) -> Problem:
    n, smallest = draw.whole(6, 10), draw.between(1.2, 2.4, 0.1)
    heavy, light = draw.choice(1.5, 2), draw.choice(3, 3.5, 4)
    spread = round(n / draw.between(2.2, 3, 0.1), 1)
    fixed = (heavy / light) ** n * math.exp((light - heavy) * spread)
    odds = fixed * (n * light + 1) / (n * heavy + 1)
    claims = _claims_with(n, smallest, spread)

    def by_quadrature() -> float:
        one = _area(lambda beta: _likelihood(claims, heavy, beta), 0, smallest)
        other = _area(lambda beta: _likelihood(claims, light, beta), 0, smallest)
        return one / (one + other)

    return Problem(
        rf"""An insurer has $n = {n}$ large claims, each with the density $\alpha \beta^\alpha / y^{{\alpha + 1}}$ for $y
        \ge \beta$. The smallest is $y_{{\min}} = {smallest:g}$, and $D = \sum \log(y_i / y_{{\min}}) = {spread:g}$. The
        tail index is either {heavy:g} or {light:g}, with equal prior probabilities. Independently, $\beta$ has a flat
        prior on the positive numbers. We want an exact answer against which to test a sampler.""",
        Written(
            r"Show that the posterior probability of each $\alpha$ is proportional to $\alpha^n e^{-D\alpha} / (n\alpha + 1)$.",
            [
                (
                    1,
                    r"""Apart from a constant, the likelihood is $\alpha^n e^{-D\alpha} (\beta / y_{\min})^{n\alpha}$ for
                    $\beta \le y_{\min}$, and zero above.""",
                ),
                (1, r"The last factor integrates over $(0, y_{\min}]$ to $y_{\min} / (n\alpha + 1)$."),
            ],
        ),
        Number(
            rf"Find the posterior probability that $\alpha = {heavy:g}$.",
            [
                (
                    2,
                    rf"""The odds on it are $({heavy:g} / {light:g})^{{{n}}} e^{{{fig(light - heavy)} \times {spread:g}}}
                    \times {fig(n * light + 1)} / {fig(n * heavy + 1)} = {fig(odds)}$.""",
                ),
                (1, f"The probability is ${fig(odds)} / {fig(1 + odds)} = {fig(odds / (1 + odds))}$."),
            ],
            answer=odds / (1 + odds),
            check=by_quadrature,
        ),
        Number(
            r"A faulty sampler never moves $\beta$ from $y_{\min}$. What probability does it report in the long run?",
            [(1, f"It loses the last fraction, so its odds are {fig(fixed)} and its probability {fig(fixed / (1 + fixed))}.")],
            answer=fixed / (1 + fixed),
            check=lambda: float(special.softmax(cp.Pareto(alpha=[heavy, light], minimum=smallest).logpdf(claims).sum(axis=1))[0]),
        ),
        Written(
            r"Would a comparison of several of its chains of $\alpha$ reveal the fault?",
            [(1, "No. They would all agree with each other, on the same wrong distribution, with too light a tail.")],
        ),
    )


@problem("An average that means nothing", level="standard", section="sixteen-infinite-mean")
def missing_mean(draw: Draw) -> Problem:
    beta, wild = draw.whole(2, 6), draw.between(0.7, 0.9, 0.05)
    low, middle = draw.between(1.3, 1.6, 0.1), draw.between(1.8, 2.2, 0.1)
    alphas = [draw.between(2.5, 2.9, 0.1), wild, middle, draw.between(3.1, 3.7, 0.2), low]
    start, top = beta * draw.choice(2, 3), beta * draw.choice(5, 8, 10)
    median = middle * beta / (middle - 1)
    layer = beta**wild * (top ** (1 - wild) - start ** (1 - wild)) / (1 - wild)
    return Problem(
        rf"""Claims have $\mathrm P(Y > y) = ({beta} / y)^\alpha$ for $y \ge {beta}$ million. An analyst lets five draws stand for
        the posterior of $\alpha$, and summarises the mean claim like this.

        ```python
        alpha = np.array({alphas})
        mean_claim = alpha * {beta} / (alpha - 1)
        print(mean_claim.mean(), np.median(mean_claim))
        ```""",
        Written(
            "What is wrong with the second line, and what should the first printed figure be?",
            [
                (
                    1,
                    rf"The formula needs $\alpha > 1$. At {wild} it returns a negative number, where the mean claim is infinite.",
                ),
                (1, "One infinite value makes the average infinite: the posterior mean of the mean claim does not exist."),
            ],
        ),
        Number(
            "Find the correct posterior median of the mean claim, in millions.",
            [
                (1, rf"The infinite value ranks at the top and not at the bottom, so the middle draw is $\alpha = {middle:g}$."),
                (1, rf"The median is ${middle:g} \times {beta} / {fig(middle - 1)} = {fig(median)}$."),
            ],
            answer=median,
            check=lambda: float(np.median(stats.pareto(alphas, scale=beta).mean())),
        ),
        Number(
            f"""A layer pays the part of each claim between {start} and {top} million. Find its mean payment on one claim, in
            millions, at the draw with the heaviest tail.""",
            [
                (
                    2,
                    rf"""The area under the survival function is ${beta}^{{{wild}}} ({top}^{{{fig(1 - wild)}}} -
                    {start}^{{{fig(1 - wild)}}}) / {fig(1 - wild)} = {fig(layer)}$.""",
                )
            ],
            answer=layer,
            check=lambda: _area(stats.pareto(wild, scale=beta).sf, start, top),
        ),
        Written(
            "Why can the price of this layer be averaged over any posterior?",
            [(1, f"No draw can make it pay more than its limit of {top - start} million on a claim.")],
        ),
    )


@problem("One draw for the whole year", level="standard", section="sixteen-predictive")
def shared_draw(draw: Draw) -> Problem:
    rate, level, weight = draw.whole(4, 8), draw.choice(4, 5), draw.between(0.2, 0.4, 0.05)
    heavy, light = draw.between(1.5, 1.8, 0.1), draw.between(3, 4, 0.5)
    means = [rate * level**-alpha for alpha in (heavy, light)]
    blend = weight * means[0] + (1 - weight) * means[1]
    first, second, fresh = (1 - math.exp(-m) * (1 + m) for m in (*means, blend))
    shared = weight * first + (1 - weight) * second

    def by_counting(each_year: bool) -> float:
        counts, beyond = np.arange(80)[:, None], stats.pareto.sf(level, [heavy, light])
        weights = np.array([weight, 1 - weight])
        given = stats.binom.sf(1, counts, beyond) @ weights if each_year else stats.binom.sf(1, counts[:, 0], beyond @ weights)
        return 100 * float(stats.poisson.pmf(counts[:, 0], rate) @ given)

    return Problem(
        rf"""The number of claims in a year is Poisson with mean {rate}, and $\mathrm P(Y > y) = y^{{-\alpha}}$ for $y \ge
        1$ million. The posterior gives probability {weight} to $\alpha = {heavy}$ and the rest to $\alpha = {light:g}$. A
        cover pays out if two or more of next year's claims exceed {level} million.""",
        Number(
            "Find the predictive probability that it pays, in per cent.",
            [
                (
                    1,
                    rf"""Given $\alpha$, the number above {level} is Poisson, with mean $m = {fig(means[0])}$ or
                    ${fig(means[1])}$.""",
                ),
                (1, f"The chance of two or more, $1 - e^{{-m}}(1 + m)$, is {fig(first)} or {fig(second, 3)}."),
                (1, f"With weights {weight} and {fig(1 - weight)}, the average is {fig(100 * shared)}%."),
            ],
            answer=100 * shared,
            check=lambda: by_counting(True),
        ),
        Number(
            r"A program draws a fresh $\alpha$ from the posterior for every claim. What probability does it find, in per cent?",
            [
                (1, f"The claims are now independent, so the number is Poisson with the averaged mean, {fig(blend, 5)}."),
                (1, rf"It finds $1 - e^{{-{fig(blend, 5)}}} \times {fig(1 + blend, 6)}$, or {fig(100 * fresh)}%."),
            ],
            answer=100 * fresh,
            check=lambda: by_counting(False),
        ),
        Written(
            "The program gets the distribution of any one claim right. Why is its answer wrong?",
            [
                (
                    2,
                    """There is one true tail index, which all of the year's claims share. If it is low, it is low for all
                    of them, so large claims come together more often than the program allows.""",
                )
            ],
        ),
    )


@problem("One wild year in a matched approximation", level="standard", section="sixteen-moments")
def wild_year(draw: Draw) -> Problem:
    mean, sd, wild = draw.whole(8, 14), draw.whole(5, 8), draw.whole(400, 900, 50)
    new_mean, square = (999 * mean + wild) / 1000, (999 * (mean**2 + sd**2) + wild**2) / 1000
    new_sd = math.sqrt(square - new_mean**2)

    def years() -> np.ndarray:
        return np.append(mean + sd * stats.zscore(np.arange(999.0) ** 2), wild)

    return Problem(
        f"""An actuary simulates next year's large claims from a Pareto model whose posterior allows a tail index below 2.
        The first 999 totals have mean {mean} and standard deviation {sd} million. The 1,000th is {wild} million. The
        99.5% VaR is to be read from a normal distribution with the sample's moments, using $z = 2.576$. Divide by the
        sample size in variances.""",
        Number(
            "Find the standard deviation of all 1,000 totals, in millions.",
            [
                (1, rf"The mean is $(999 \times {mean} + {wild}) / 1000 = {fig(new_mean, 5)}$."),
                (1, rf"The mean square is $(999 \times {mean**2 + sd**2} + {wild}^2) / 1000 = {fig(square, 5)}$."),
                (1, rf"So the standard deviation is $\sqrt{{{fig(square, 5)} - {fig(new_mean, 5)}^2}} = {fig(new_sd)}$."),
            ],
            answer=new_sd,
            check=lambda: float(years().std()),
        ),
        Number(
            "By how many millions does that one year raise the matched VaR?",
            [
                (
                    1,
                    rf"""From {fig(mean + 2.576 * sd)} to {fig(new_mean + 2.576 * new_sd)}, a rise of
                    {fig(new_mean - mean + 2.576 * (new_sd - sd))}.""",
                )
            ],
            answer=new_mean - mean + 2.576 * (new_sd - sd),
            check=lambda: float(np.diff([stats.norm(*stats.norm.fit(y)).ppf(0.995) for y in (years()[:-1], years())])[0]),
            within=2e-4,
        ),
        Written(
            "Would a million simulated years settle the matched VaR? What would you do?",
            [
                (
                    1,
                    """No. The predictive variance is infinite, so more years bring still wilder ones, and the sample's
                    never settles.""",
                ),
                (1, "Read the quantile directly from the ranked totals. One wild year moves that by only one rank."),
            ],
        ),
    )


@problem("Where does the Pareto begin?", level="exam", section="sixteen-decision")
def reporting_gap(draw: Draw) -> Problem:
    n, years, smallest = draw.whole(10, 16), draw.whole(4, 6), draw.choice(2.15, 2.2, 2.25)
    spread, start = round(n / draw.between(2.4, 3.2, 0.1), 1), draw.choice(6, 8, 10)
    gap = n * math.log(smallest / 2)
    alphas, minima = [n / spread, n / (spread + gap)], [smallest, 2]
    costs = [
        1000 * n / years * b / (a - 1) * ((b / start) ** (a - 1) - (b / (2 * start)) ** (a - 1))
        for a, b in zip(alphas, minima, strict=True)
    ]
    chance, premium = (spread + gap) / (spread + 2 * gap), 5 * round(sum(costs) / 10)
    claims = _claims_with(n, smallest, spread)

    def by_scipy(minimum: float) -> float:
        alpha = optimize.minimize_scalar(lambda a: -stats.pareto.logpdf(claims, a, scale=minimum).sum(), bounds=(1, 6)).x
        return 1000 * n / years * float(cp.Pareto(alpha=alpha, minimum=minimum).layer_mean(start, start))

    def by_quadrature() -> float:
        def posterior(alpha: float) -> float:
            return _likelihood(claims, alpha, 2) / alpha

        return 100 * _area(lambda a: posterior(a) * (2 / smallest) ** (n * a), 0, 15) / _area(posterior, 0, 15)

    def working(i: int) -> str:
        return rf"""The yearly cost is $({n} / {years}) \int_{{{start}}}^{{{2 * start}}} ({minima[i]} /
        y)^{{{fig(alphas[i], 5)}}}\, dy = {fig(costs[i] / 1000)}$ million, or {fig(costs[i])} thousand."""

    return Problem(
        rf"""Claims are reported to a reinsurer when they exceed 2 million. In {years} years there have been {n}. The
        smallest is {smallest} million, and $\sum \log(y_i / {smallest}) = {spread:g}$. Counts are Poisson, and $\mathrm
        P(Y > y) = (\beta / y)^\alpha$ for $y \ge \beta$. The reinsurer asks {premium:,} thousand a year for the part of
        each claim between {start} and {2 * start} million.""",
        Number(
            "Estimate all three parameters by maximum likelihood. Find the layer's expected yearly cost at them, in thousands.",
            [
                (
                    1,
                    rf"""$\hat\lambda = {n} / {years}$, $\hat\beta = {smallest}$ and $\hat\alpha = {n} / {spread:g} =
                    {fig(alphas[0], 5)}$.""",
                ),
                (2, working(0)),
            ],
            answer=costs[0],
            check=lambda: by_scipy(smallest),
            within=1e-4,
        ),
        Number(
            r"Find that cost again, in thousands, with $\beta$ fixed at the reporting threshold.",
            [
                (
                    2,
                    rf"""Now $\sum \log(y_i / 2) = {spread:g} + {n} \log({smallest} / 2) = {fig(spread + gap, 5)}$, so
                    $\hat\alpha = {fig(alphas[1], 5)}$.""",
                ),
                (1, working(1)),
            ],
            answer=costs[1],
            check=lambda: by_scipy(2),
            within=1e-4,
        ),
        Number(
            rf"""Keep $\beta = 2$, and give $\alpha$ the prior density $1 / \alpha$. Find the predictive probability, in
            per cent, that {n} new claims would all exceed {smallest} million.""",
            [
                (1, f"The posterior is gamma, with shape {n} and rate {fig(spread + gap, 5)}."),
                (1, rf"Given $\alpha$, the chance is $(2 / {smallest})^{{{n}\alpha}} = e^{{-{fig(gap, 5)}\alpha}}$."),
                (1, f"Its mean is $({fig(spread + gap, 5)} / {fig(spread + 2 * gap, 5)})^{{{n}}}$, or {fig(100 * chance**n)}%."),
            ],
            answer=100 * chance**n,
            check=by_quadrature,
        ),
        Written(
            "Is the premium dear? Say which model you would believe, and what both costs leave out.",
            [
                (1, "It is above the first cost and below the second, so the answer turns on the model."),
                (
                    1,
                    f"""The gap above the threshold counts against the second. But the threshold is only a reporting rule,
                    and nothing stops a claim from falling between 2 and {smallest} million. Unless a cause for the gap is
                    found, prefer the second.""",
                ),
                (
                    1,
                    r"""Both treat $\alpha$ as known. Averaging over its posterior would raise the cost, so the premium is
                    not dear.""",
                ),
            ],
        ),
    )


@problem("How high should the cover go?", level="exam", section="sixteen-decision", topics=["Bayesian estimation and prediction"])
def top_of_cover(draw: Draw) -> Problem:
    n, years, weight = draw.whole(9, 15), draw.whole(4, 6), draw.whole(20, 40, 5)
    spread, rate = round(n / draw.between(2.4, 3.2, 0.1), 1), n / years
    plug_in = (200 * rate) ** (spread / n)
    period = (1 + math.log(plug_in) / spread) ** n / rate
    opinion = n / spread
    needed = [math.exp(b * ((200 * rate) ** (1 / a) - 1)) for a, b in [(n, spread), (n + weight, spread + weight / opinion)]]

    grid = np.linspace(0.01, 14, 700)
    logs = stats.pareto.logpdf(_claims_with(n, 1, spread)[:, None], grid).sum(axis=0)

    def yearly(level: float, prior_shape: float = 0) -> float:
        """The predictive number of claims above a level, on the grid of tail indices."""
        weights = special.softmax(logs + (prior_shape - 1) * np.log(grid) - prior_shape / opinion * grid)
        return rate * float(weights @ level**-grid)

    def by_scipy() -> float:
        return float(stats.pareto.isf(1 / (200 * rate), *stats.pareto.fit(_claims_with(n, 1, spread), floc=0, fscale=1)))

    return Problem(
        rf"""In {years} years an insurer has had {n} claims above 1 million, with $\sum \log y_i = {spread:g}$ when they
        are in millions. Take their rate as known, at {n}/{years} a year, and let $\mathrm P(Y > y) = y^{{-\alpha}}$ for
        $y \ge 1$. The board wants reinsurance up to the amount above which it expects one claim in 200 years. If $\alpha$
        is gamma with shape $A$ and rate $B$, then $\mathrm E[e^{{-z\alpha}}] = (1 + z / B)^{{-A}}$.""",
        Number(
            r"Find that amount, in millions, with the maximum likelihood estimate of $\alpha$ plugged in.",
            [
                (1, rf"$\hat\alpha = {n} / {spread:g} = {fig(opinion, 5)}$."),
                (
                    1,
                    rf"""Solve $\lambda x^{{-\hat\alpha}} = 1 / 200$: $x = {fig(200 * rate, 5)}^{{1 /
                    {fig(opinion, 5)}}} = {fig(plug_in)}$.""",
                ),
            ],
            answer=plug_in,
            check=by_scipy,
            within=1e-4,
        ),
        Number(
            r"""Give $\alpha$ the prior density $1 / \alpha$. In how many years should the board expect one claim above the amount
            that you have just found?""",
            [
                (1, f"The posterior is gamma with $A = {n}$ and $B = {spread:g}$."),
                (
                    2,
                    rf"""Put $z = \log x = {fig(math.log(plug_in), 5)}$. The expected number a year is
                    $\lambda (1 + z / {spread:g})^{{-{n}}} = {fig(1 / period)}$, or one in {fig(period)} years.""",
                ),
            ],
            answer=period,
            check=lambda: 1 / yearly(by_scipy()),
            decimals=0,
            within=1e-4,
        ),
        Number(
            "Find the amount that meets the board's aim under this posterior, in millions.",
            [
                (
                    2,
                    rf"""Solve $\lambda (1 + z / B)^{{-A}} = 1 / 200$: $z = {spread:g}\, ({fig(200 * rate, 5)}^{{1 /
                    {n}}} - 1) = {fig(math.log(needed[0]), 5)}$, so $x = {fig(needed[0])}$.""",
                )
            ],
            answer=needed[0],
            check=lambda: _root(lambda x: yearly(x) - 0.005, 2, 1000),
            within=1e-4,
        ),
        Number(
            f"""A consultant offers a gamma prior with shape {weight}, whose mean is the maximum likelihood estimate. Find
            the amount under that prior, in millions.""",
            [
                (
                    1,
                    f"""Its rate is {fig(weight / opinion, 5)}, so $A = {n + weight}$ and $B =
                    {fig(spread + weight / opinion, 5)}$.""",
                ),
                (1, f"The same formula gives $z = {fig(math.log(needed[1]), 5)}$ and $x = {fig(needed[1])}$."),
            ],
            answer=needed[1],
            check=lambda: _root(lambda x: yearly(x, weight) - 0.005, 2, 1000),
            within=1e-4,
        ),
        Written(
            "The consultant says that this prior is harmless, since it leaves the posterior mean unchanged. Advise the board.",
            [
                (
                    1,
                    r"""It is not harmless. The doubt about $\alpha$ was what held the amount up, and the prior removes
                    most of it.""",
                ),
                (
                    2,
                    f"""It claims the weight of {weight} more claims, but was centred on these same {n}, so it counts the
                    data again. Without outside evidence for it, buy cover up to about {fig(needed[0], 2)} million.""",
                ),
            ],
        ),
    )
