"""Probability for claims."""

import math
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

CONDITIONING = "Conditional expectation and variance"
JOINT = "Joint and conditional distributions, independence and covariance"


@problem("One policy's year", level="drill", section="probability-expectation")
def one_policy(draw: Draw) -> Problem:
    q, top = draw.between(0.04, 0.16, 0.01), draw.whole(600, 2400, 300)
    mean, square = q * top / 2, q * top**2 / 3
    spread = math.sqrt(square - mean**2)

    def by_quadrature() -> float:
        claimed = integrate.quad(lambda y: (y - mean) ** 2 / top, 0, top)[0]
        return math.sqrt((1 - q) * mean**2 + q * claimed)

    return Problem(
        f"""A bicycle policy has one claim in a year with probability {q}, and otherwise none. The size of a claim is
        uniform between 0 and {top:,} euros.""",
        Number(
            "Find the pure premium, in euros.",
            [(1, rf"$\mathrm E[X] = q\, \mathrm E[Y] = {q} \times {fig(top / 2)} = {fig(mean)}$.")],
            answer=mean,
            check=lambda: integrate.quad(lambda x: q * stats.uniform.sf(x, 0, top), 0, top)[0],
        ),
        Number(
            "Find the standard deviation of the policy's annual cost, in euros.",
            [
                (1, rf"$\mathrm E[X^2] = q\, \mathrm E[Y^2] = {q} \times {top:,}^2 / 3 = {fig(square)}$."),
                (1, rf"So the standard deviation is $\sqrt{{{fig(square)} - {fig(mean)}^2}} = {fig(spread)}$."),
            ],
            answer=spread,
            check=by_quadrature,
        ),
    )


@problem("The one-in-200 loss", level="drill", section="probability-variables")
def value_at_risk(draw: Draw) -> Problem:
    q, alpha, minimum = draw.between(0.02, 0.08, 0.01), draw.choice(1.25, 1.6, 2, 2.5), draw.whole(5, 30, 5)
    level = minimum * (q / 0.005) ** (1 / alpha)
    return Problem(
        rf"""A barn has one fire in a year with probability {q}, and otherwise none. The cost $Y$ of a fire, in thousands
        of euros, has $\mathrm P(Y > y) = ({minimum} / y)^{{{alpha}}}$ for $y \ge {minimum}$.""",
        Number(
            "Find the value at risk of the year's cost at 99.5%, in thousands of euros.",
            [
                (1, rf"The year costs more than $x \ge {minimum}$ with probability ${q}\, ({minimum} / x)^{{{alpha}}}$."),
                (1, rf"This is 0.005 at $x = {minimum} \times {fig(q / 0.005)}^{{1 / {alpha}}} = {fig(level)}$."),
            ],
            answer=level,
            check=lambda: optimize.brentq(lambda x: 1 - q + q * stats.pareto.cdf(x, alpha, scale=minimum) - 0.995, 0, 1e5),
        ),
        Written(
            "What is the value at risk at 90%, and why is it a poor measure of this risk?",
            [
                (1, rf"It is zero, since $F(0) = {fig(1 - q)}$ is already above 0.9."),
                (1, "It would be zero however dear the fires were: a quantile says nothing of the losses beyond it."),
            ],
        ),
    )


@problem("A home and its car", level="drill", section="probability-conditioning", topics=[JOINT])
def home_and_car(draw: Draw) -> Problem:
    both, home_only, car_only = draw.between(0.03, 0.06, 0.01), draw.between(0.04, 0.09, 0.01), draw.between(0.07, 0.12, 0.01)
    neither = round(1 - both - home_only - car_only, 2)
    home, car = both + home_only, both + car_only
    covariance = both - home * car
    correlation = covariance / math.sqrt(home * (1 - home) * car * (1 - car))
    households = np.repeat(
        [[0, 0], [0, 1], [1, 0], [1, 1]], [round(100 * p) for p in (neither, car_only, home_only, both)], axis=0
    )
    joint = table(["", "$J = 0$", "$J = 1$"], ["$I = 0$", neither, car_only], ["$I = 1$", home_only, both])
    return Problem(
        f"""A household insures its home and its car. Let $I$ be 1 if it claims on the home this year and 0 if not, and
        let $J$ be the same for the car. The table gives their joint probabilities.{joint}""",
        Number(
            "Find the probability of a claim on the car, given that there is one on the home.",
            [(1, rf"$\mathrm P(J = 1 \mid I = 1) = {both} / ({home_only} + {both}) = {fig(both / home)}$.")],
            answer=both / home,
            check=lambda: households[households[:, 0] == 1, 1].mean(),
        ),
        Number(
            "Find the correlation of $I$ and $J$.",
            [
                (
                    2,
                    rf"""The means are {fig(home)} and {fig(car)}, so the covariance is ${both} - {fig(home)} \times
                    {fig(car)} = {fig(covariance)}$.""",
                ),
                (
                    1,
                    rf"""The variances are ${fig(home)} \times {fig(1 - home)}$ and ${fig(car)} \times {fig(1 - car)}$.
                    Dividing by the root of their product gives {fig(correlation)}.""",
                ),
            ],
            answer=correlation,
            check=lambda: np.corrcoef(households.T)[0, 1],
        ),
    )


@problem(
    "Counting claimants with generating functions",
    level="standard",
    section="probability-generating-functions",
    topics=["Moment and cumulant generating functions", "The standard discrete distributions"],
)
def claimants(draw: Draw) -> Problem:
    n, q, two = draw.whole(5, 9), draw.choice(0.1, 0.15, 0.2, 0.25), draw.choice(0.2, 0.3, 0.4)
    none, single, double = 1 - q, q * (1 - two), q * two
    pair = n * double * none ** (n - 1) + math.comb(n, 2) * single**2 * none ** (n - 2)
    slope = single + 2 * double
    first, second = n * slope, n * (n - 1) * slope**2 + 2 * n * double
    variance = second + first - first**2

    def by_listing() -> float:
        # List the number of accidents, and how many of them injure two.
        cases = product(range(3), repeat=2)
        return sum(stats.binom.pmf(k, n, q) * stats.binom.pmf(j, k, two) for k, j in cases if k + j == 2)

    def by_expanding() -> float:
        chances = (Polynomial([none, single, double]) ** n).coef
        return float(np.cov(np.arange(len(chances)), aweights=chances, bias=True))

    return Problem(
        f"""Each of {n} taxis independently has one accident in a year with probability {q}, and otherwise none. An
        accident injures two passengers with probability {two}, and otherwise one. Let $N$ be the year's number of
        injured passengers.""",
        Written(
            "Find the probability generating function of $N$.",
            [
                (1, f"One taxi injures 0, 1 or 2 with probabilities {fig(none)}, {fig(single)} and {fig(double)}."),
                (1, f"Independent counts multiply, so $G_N(z) = ({fig(none)} + {fig(single)}z + {fig(double)}z^2)^{n}$."),
            ],
        ),
        Number(
            "Find the probability that exactly two passengers are injured.",
            [
                (
                    2,
                    rf"""The coefficient of $z^2$ is ${n} \times {fig(double)} \times {fig(none)}^{n - 1} +
                    {math.comb(n, 2)} \times {fig(single)}^2 \times {fig(none)}^{n - 2} = {fig(pair)}$.""",
                )
            ],
            answer=pair,
            check=by_listing,
        ),
        Number(
            "Use the generating function to find the variance of $N$.",
            [
                (
                    2,
                    rf"""$G_N'(1) = {n} \times {fig(slope)} = {fig(first, 6)}$, and $G_N''(1) = {n * (n - 1)} \times
                    {fig(slope)}^2 + {n} \times {fig(2 * double)} = {fig(second, 6)}$.""",
                ),
                (1, f"The variance is $G_N''(1) + G_N'(1) - G_N'(1)^2 = {fig(variance)}$."),
            ],
            answer=variance,
            check=by_expanding,
        ),
    )


@problem("A cargo of unknown value", level="standard", section="probability-total-variance", topics=[CONDITIONING, JOINT])
def cargo(draw: Draw) -> Problem:
    low, high = draw.whole(10, 50, 10), draw.whole(110, 200, 10)
    mean, variance = (low + high) / 2, (high - low) ** 2 / 12
    within, between = (variance + mean**2) / 12, variance / 4
    spread = math.sqrt(within + between)
    correlation = math.sqrt(variance) / 2 / spread

    def moment(i: int, j: int) -> float:
        """The mean of V to the i times Y to the j, from the joint density."""
        return integrate.dblquad(lambda y, v: v**i * y**j / (v * (high - low)), low, high, 0, lambda v: v)[0]

    def by_density() -> float:
        spreads = (moment(2, 0) - moment(1, 0) ** 2) * (moment(0, 2) - moment(0, 1) ** 2)
        return (moment(1, 1) - moment(1, 0) * moment(0, 1)) / math.sqrt(spreads)

    return Problem(
        f"""The value $V$ of a damaged cargo is uniform between {low} and {high} thousand euros. Given $V$, the loss $Y$
        is uniform between 0 and $V$. A uniform variable on a range of width $w$ has variance $w^2 / 12$.""",
        Number(
            "Find the mean loss, in thousands of euros.",
            [(1, rf"$\mathrm E[Y] = \mathrm E[V / 2] = {fig(mean)} / 2 = {fig(mean / 2)}$.")],
            answer=mean / 2,
            check=lambda: moment(0, 1),
        ),
        Number(
            "Find the standard deviation of the loss, in thousands of euros.",
            [
                (
                    2,
                    rf"""$\mathrm{{Var}}(V) = {fig(variance, 5)}$, so $\mathrm E[\mathrm{{Var}}(Y \mid V)] = \mathrm
                    E[V^2] / 12 = ({fig(variance, 5)} + {fig(mean)}^2) / 12 = {fig(within)}$.""",
                ),
                (1, rf"$\mathrm{{Var}}(\mathrm E[Y \mid V]) = \mathrm{{Var}}(V) / 4 = {fig(between)}$."),
                (1, f"The root of their sum is {fig(spread)}."),
            ],
            answer=spread,
            check=lambda: math.sqrt(moment(0, 2) - moment(0, 1) ** 2),
        ),
        Number(
            "Find the correlation of the value and the loss.",
            [
                (
                    2,
                    rf"""By total expectation $\mathrm E[VY] = \mathrm E[V^2] / 2$, so the covariance is
                    $\mathrm{{Var}}(V) / 2 = {fig(variance / 2)}$.""",
                ),
                (
                    1,
                    rf"""The correlation is ${fig(variance / 2)} / ({fig(math.sqrt(variance))}
                    \times {fig(spread)}) = {fig(correlation)}$.""",
                ),
            ],
            answer=correlation,
            check=by_density,
        ),
    )


@problem(
    "A loading for a group life scheme",
    level="standard",
    section="probability-central-limit",
    topics=["The central limit theorem"],
)
def group_life(draw: Draw) -> Problem:
    staff = ("Workers", draw.whole(6000, 12_000, 1000), draw.choice(0.004, 0.005, 0.006), draw.choice(40, 50, 60))
    managers = ("Managers", draw.whole(800, 1600, 200), draw.choice(0.008, 0.01, 0.012), draw.choice(100, 120, 150))
    groups = [group[1:] for group in (staff, managers)]
    mean = sum(n * q * benefit for n, q, benefit in groups)
    variance = sum(n * q * (1 - q) * benefit**2 for n, q, benefit in groups)
    ratio = math.sqrt(variance) / mean
    means = " + ".join(rf"{n:,} \times {q} \times {benefit}" for n, q, benefit in groups)
    variances = " + ".join(rf"{n:,} \times {q} \times {fig(1 - q)} \times {benefit}^2" for n, q, benefit in groups)

    def listed() -> tuple[float, float]:
        """The total's mean and standard deviation, from every pair of death counts."""
        deaths = np.arange(200)
        chances = np.outer(*(stats.binom.pmf(deaths, n, q) for n, q, _ in groups)).ravel()
        totals = np.add.outer(*(benefit * deaths for _, _, benefit in groups)).ravel()
        return chances @ totals, math.sqrt(np.cov(totals, aweights=chances, bias=True))

    def by_chebyshev() -> float:
        centre, spread = listed()
        return optimize.brentq(lambda loading: (spread / (centre * loading / 100)) ** 2 - 0.01, 1, 1e4)

    rows = [(name, f"{n:,}", q, benefit) for name, n, q, benefit in (staff, managers)]
    header = ["Group", "Lives", "Chance of death", "Benefit (thousands of euros)"]
    return Problem(
        f"""A scheme pays a fixed benefit on each death during the year. The lives are
        independent.{table(header, *rows)}""",
        Number(
            "Find the standard deviation of the year's total, in thousands of euros.",
            [(1, f"Variances add, to ${variances} = {fig(variance)}$."), (1, f"Its root is {fig(math.sqrt(variance))}.")],
            answer=math.sqrt(variance),
            check=lambda: listed()[1],
        ),
        Number(
            """By the normal approximation, what safety loading, in per cent, makes the premiums enough with probability
            99%? The 99% quantile of the standard normal distribution is 2.326.""",
            [
                (1, f"The mean is ${means} = {fig(mean, 6)}$."),
                (1, rf"The loading is $2.326 \times {fig(math.sqrt(variance))} / {fig(mean, 6)}$, or {fig(232.6 * ratio)}%."),
            ],
            answer=232.6 * ratio,
            check=lambda: 100 * (stats.norm.ppf(0.99, *listed()) / listed()[0] - 1),
            within=3e-4,
        ),
        Number(
            r"""What loading, in per cent, does Chebyshev's inequality, $\mathrm P(|S - \mathrm E[S]| \ge \varepsilon)
            \le \mathrm{Var}(S) / \varepsilon^2$, show to be enough with probability at least 99%?""",
            [
                (
                    2,
                    rf"""The bound is 0.01 at ten standard deviations: $10 \times {fig(math.sqrt(variance))} /
                    {fig(mean, 6)}$, or {fig(1000 * ratio)}%.""",
                )
            ],
            answer=1000 * ratio,
            check=by_chebyshev,
        ),
        Written(
            "Is the loading that is really needed likely to be a little above or a little below the normal approximation's? Why?",
            [(1, "A little above. The total is skewed to the right, so the normal curve makes bad years look too rare.")],
        ),
    )


@problem(
    "A hailstorm's random sum",
    level="standard",
    section="probability-total-variance",
    topics=[CONDITIONING, "Moment and cumulant generating functions"],
)
def hailstorm(draw: Draw) -> Problem:
    expected, size = draw.whole(3, 9), draw.whole(4, 16, 2)
    mean, variance = expected * size, expected * size**2 + expected * (1 + expected) * size**2
    level = 10 * round(mean * draw.between(2, 3, 0.25) / 10)
    scale = (1 + expected) * size
    chance = expected / (1 + expected) * math.exp(-level / scale)
    k = np.arange(1, 600)
    counts = stats.geom.pmf(k + 1, 1 / (1 + expected))

    return Problem(
        rf"""A hailstorm damages $N$ of an insurer's glasshouses, where $G_N(z) = 1 / ({1 + expected} - {expected}z)$, so
        that $N$ has mean {expected} and variance {expected * (1 + expected)}. The repairs are exponential with mean
        {size} thousand euros, and independent of each other and of $N$. Their total is $S$.""",
        Number(
            "Find the standard deviation of $S$, in thousands of euros.",
            [
                (
                    2,
                    rf"""$\mathrm{{Var}}(S) = \mathrm E[N]\, \mathrm{{Var}}(Y) + \mathrm{{Var}}(N)\, \mathrm E[Y]^2 =
                    {expected} \times {size}^2 + {expected * (1 + expected)} \times {size}^2 = {variance:,}$, whose root
                    is {fig(math.sqrt(variance))}.""",
                )
            ],
            answer=math.sqrt(variance),
            check=lambda: math.sqrt(counts @ (k * (k + 1)) * size**2 - (counts @ k * size) ** 2),
        ),
        Written(
            """Find the moment generating function of $S$. Hence show that $S$ is either zero or exponential, and give
            the chance of zero and the exponential's mean.""",
            [
                (1, rf"$M_S(t) = G_N\big(1 / (1 - {size}t)\big) = (1 - {size}t) / (1 - {scale}t)$, for $t < 1 / {scale}$."),
                (
                    2,
                    rf"""This is $\frac{{1}}{{{1 + expected}}} + \frac{{{expected}}}{{{1 + expected}}} \cdot
                    \frac{{1}}{{1 - {scale}t}}$. It identifies the distribution: zero with probability $1 /
                    {1 + expected}$, and otherwise exponential with mean {scale}.""",
                ),
            ],
        ),
        Number(
            f"Find the probability that the storm costs more than {level} thousand euros.",
            [(1, rf"$\frac{{{expected}}}{{{1 + expected}}}\, e^{{-{level} / {scale}}} = {fig(chance)}$.")],
            answer=chance,
            check=lambda: counts @ stats.gamma.sf(level, k, scale=size),
        ),
    )


@problem(
    "A ruling that moves every claim",
    level="exam",
    section="probability-shared",
    topics=[CONDITIONING, "The central limit theorem"],
)
def ruling(draw: Draw) -> Problem:
    q, size = draw.choice(0.05, 0.08, 0.1), draw.whole(10, 40, 10)
    chance, factor, n = draw.choice(0.1, 0.15, 0.2), draw.choice(1.5, 1.6, 1.8), draw.whole(20_000, 50_000, 10_000)
    base, noise = q * size, q * (2 - q) * size**2
    first, second = 1 + chance * (factor - 1), 1 + chance * (factor**2 - 1)
    process, shared = second * noise, chance * (1 - chance) * ((factor - 1) * base) ** 2
    mean, spread = first * base, math.sqrt(process / n + shared)
    premium = round(base * draw.choice(1.25, 1.3), 3)
    z = (factor * base - premium) / (factor * math.sqrt(noise / n))
    # The worst year in 200 is one with the ruling, and so is less rare among those.
    quantile = round(stats.norm.isf(0.005 / chance), 3)
    bad_year = factor * (base + quantile * math.sqrt(noise / n))
    needed = n * (bad_year - premium) / 1000

    def variance_of_average(members: int) -> float:
        k = np.arange(members + 1)
        counts, scales = stats.binom.pmf(k, members, q), np.array([size, factor * size]) / members
        weights = np.array([1 - chance, chance])
        return (weights @ scales**2) * (counts @ (k * (k + 1))) - ((weights @ scales) * (counts @ k)) ** 2

    def by_mixing() -> float:
        count = cp.Binomial(n=n, p=q)
        totals = [(float(count.mean()) * m, math.sqrt(float(count.mean() + count.var())) * m) for m in (size, factor * size)]

        def excess(total: float) -> float:
            return np.dot([1 - chance, chance], [stats.norm.sf(total, *each) for each in totals]) - 0.005

        return (optimize.brentq(excess, 0, 1e7) - n * premium) / 1000

    return Problem(
        rf"""Each of $n$ liability policies has one claim in a year with probability {q}, and otherwise none. As things
        stand, claims are exponential with mean {size} thousand euros. With probability {chance}, a court's ruling will
        multiply every claim of the year by {factor}. Let $R$ be 1 or {factor} accordingly. Given $R$, the policies are
        independent. The premium is {fig(premium)} thousand a policy.""",
        Number(
            "Find the pure premium of a policy, in thousands of euros.",
            [(1, rf"$\mathrm E[R] = {fig(first)}$, so it is ${fig(first)} \times {q} \times {size} = {fig(mean)}$.")],
            answer=mean,
            check=lambda: q * np.dot([1 - chance, chance], stats.expon.mean(scale=[size, factor * size])),
        ),
        Number(
            f"Find the standard deviation of the cost per policy, in thousands of euros, when $n = {n:,}$.",
            [
                (
                    1,
                    rf"""Given $R$, a policy's cost has mean ${fig(base)}R$ and variance $(2 \times {q} - {q}^2) \times
                    {size}^2 R^2 = {fig(noise, 6)}R^2$.""",
                ),
                (
                    2,
                    rf"""$\mathrm E[R^2] = {fig(second)}$ and $\mathrm{{Var}}(R) = {fig(second - first**2)}$. By total
                    variance, $\mathrm{{Var}}(\bar X) = {fig(process)} / n + {fig(shared)}$.""",
                ),
                (1, f"At this $n$ its root is {fig(spread)}."),
            ],
            answer=spread,
            check=lambda: math.sqrt(variance_of_average(n)),
        ),
        Number(
            "Find the correlation between the costs of two policies.",
            [
                (1, rf"They are independent given $R$, so their covariance is $\mathrm{{Var}}({fig(base)}R) = {fig(shared)}$."),
                (
                    1,
                    f"""Each has the variance ${fig(process)} + {fig(shared)}$, so the correlation is
                    {fig(shared / (process + shared))}.""",
                ),
            ],
            answer=shared / (process + shared),
            check=lambda: 2 * variance_of_average(2) / variance_of_average(1) - 1,
        ),
        Number(
            f"""With {n:,} policies, how many millions of euros must the insurer hold beyond its premiums, to pay its
            claims with probability 99.5%? Take the total to be normal given $R$.""",
            [
                (
                    2,
                    rf"""The worst years all have the ruling, so we need a chance of $0.005 / {chance} =
                    {fig(0.005 / chance)}$ among those. That is {quantile} standard deviations above their mean.""",
                ),
                (
                    1,
                    rf"""The cost per policy is then ${factor}\, \big({fig(base)} + {quantile} \sqrt{{{fig(noise, 6)}
                    / {n:,}}}\big) = {fig(bad_year, 5)}$.""",
                ),
                (1, rf"It must hold ${n:,} \times ({fig(bad_year, 5)} - {fig(premium)})$ thousand, or {fig(needed)} million."),
            ],
            answer=needed,
            check=by_mixing,
            figures=2,
            within=5e-4,
        ),
        Written(
            """A director says that the premium is above the pure premium, so with enough policies the insurer would need
            no such money. Reply.""",
            [
                (
                    2,
                    f"""Growth removes only the process risk. With the ruling, the cost per policy settles on
                    {fig(factor * base)}, which is above the premium (already by {fig(z, 2)} standard deviations). The
                    chance of a shortfall tends to {chance}, and its size grows with $n$.""",
                ),
                (
                    1,
                    "The insurer must hold money in proportion to its size, charge for the ruling in full, or pass that risk on.",
                ),
            ],
        ),
    )


@problem("Taming a heavy tail", level="exam", section="probability-heavy-tails", topics=["The central limit theorem"])
def taming(draw: Draw) -> Problem:
    alpha, minimum = draw.choice(1.25, 1.4, 1.5, 1.6), draw.whole(2, 8)
    n, ratio = draw.whole(800, 1500, 100), draw.choice(50, 80, 100)
    mean, limit = alpha * minimum / (alpha - 1), ratio * minimum
    fund = 100 * math.ceil(1.25 * n * mean / 100)
    tail = (minimum / fund) ** alpha
    swallowed = 1 - (1 - tail) ** n
    first = minimum * (alpha - ratio ** (1 - alpha)) / (alpha - 1)
    second = minimum**2 * (2 * ratio ** (2 - alpha) - alpha) / (2 - alpha)
    spread = math.sqrt(n * (second - first**2))
    bad_year = n * first + 2.576 * spread
    size = cp.Pareto(alpha=alpha, minimum=minimum)

    def by_library() -> float:
        one, two = float(size.limited_mean(limit)), float(size.limited_mean(limit, order=2))
        return stats.norm.ppf(0.995, n * one, math.sqrt(n * (two - one**2)))

    return Problem(
        rf"""A fund will pay exactly {n:,} independent claims. In thousands of euros, each has the density $\alpha
        \beta^\alpha / y^{{\alpha + 1}}$ for $y \ge \beta$, with $\alpha = {alpha}$ and $\beta = {minimum}$. In the same
        unit, the fund holds {fund:,}.""",
        Written(
            "An analyst proposes to find the chance that the fund is enough by the central limit theorem. Why will that not do?",
            [(1, r"The theorem needs a finite variance, and $\int y^2 f(y)\, dy$ diverges when $\alpha \le 2$.")],
        ),
        Number(
            "Find the probability that at least one claim, on its own, exceeds the whole fund.",
            [
                (1, rf"One claim does so with probability $p = ({minimum} / {fund:,})^{{{alpha}}} = {fig(tail)}$."),
                (1, rf"So the answer is $1 - (1 - p)^{{{n}}} = {fig(swallowed)}$."),
            ],
            answer=swallowed,
            check=lambda: stats.binom.sf(0, n, stats.pareto.sf(fund, alpha, scale=minimum)),
        ),
        Number(
            f"The fund now pays at most {limit} thousand on any claim. Find the mean payment, in thousands of euros.",
            [
                (
                    2,
                    r"""With the limit $L$, it is $\int_\beta^L y f(y)\, dy + L \bar F(L) = \beta\, \big(\alpha - (L /
                    \beta)^{1 - \alpha}\big) / (\alpha - 1)$.""",
                ),
                (1, rf"At $L / \beta = {ratio}$ this is {fig(first, 5)}."),
            ],
            answer=first,
            check=lambda: float(size.limited_mean(limit)),
        ),
        Number(
            r"""With that limit, find the 99.5% quantile of the total, in thousands of euros, by the normal
            approximation. Use $\Phi(2.576) = 0.995$.""",
            [
                (
                    2,
                    rf"""In the same way the mean square is $\beta^2 \big(2 (L / \beta)^{{2 - \alpha}} - \alpha\big) /
                    (2 - \alpha) = {fig(second, 5)}$.""",
                ),
                (
                    1,
                    rf"""The total has mean {fig(n * first, 5)} and standard deviation $\sqrt{{{n:,}\,
                    ({fig(second, 5)} - {fig(first, 5)}^2)}} = {fig(spread)}$.""",
                ),
                (1, rf"The quantile is ${fig(n * first, 5)} + 2.576 \times {fig(spread)} = {fig(bad_year)}$."),
            ],
            answer=bad_year,
            check=by_library,
            within=1e-4,
        ),
        Written(
            "Does the limit make the fund safe to the standard of one year in 200? Who should be warned, and of what?",
            [
                (
                    1,
                    f"""Yes. The quantile is {fig((fund - bad_year) / spread, 2)} standard deviations below the fund,
                    which leaves room for the skewness that the normal curve ignores.""",
                ),
                (
                    2,
                    f"""The claimants. The risk has only moved: the expected number of claims that are cut is
                    {fig(n * ratio**-alpha, 2)}, and they are the worst. They lose {1 - first / mean:.0%} of the expected
                    total.""",
                ),
            ],
        ),
    )
