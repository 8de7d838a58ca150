"""Claim counts and claim sizes."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import integrate, optimize, special, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

SEVERITIES = "Severity distributions, their moments, and what each parameter does"
BUILDING = "New distributions by mixing and splicing"
TAILS = ["Comparing tails by moments, hazard rate and mean excess", "Measures of the weight of a tail"]
PEAKS = [
    "The generalised Pareto distribution, and excesses over a threshold",
    "Peaks over a threshold, and the generalised Pareto distribution",
]
MAXIMA = [
    "The generalised extreme value distribution, and block maxima",
    "Block maxima, and the generalised extreme value distribution",
]
DISCRETE = "The standard discrete distributions"


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


@problem("Two fleets and their exposure", level="drill", section="counts-poisson", topics=[DISCRETE, "The Poisson process"])
def two_fleets(draw: Draw) -> Problem:
    cars, car_rate = draw.whole(30, 80, 10), draw.between(0.06, 0.1, 0.01)
    lorries, lorry_rate, months = draw.whole(10, 25, 5), draw.between(0.16, 0.28, 0.04), draw.choice(2, 3, 4)
    rate = cars * car_rate + lorries * lorry_rate
    mean = rate * months / 12
    chance, wait = 1 - math.exp(-mean) * (1 + mean), 365 * math.log(2) / rate
    return Problem(
        f"""A firm has {cars} cars and {lorries} lorries. Their claims arrive in independent Poisson processes, at
        {car_rate} a year for each car and {lorry_rate} a year for each lorry.""",
        Number(
            f"Find the probability of at least two claims in the next {months} months.",
            [
                (
                    1,
                    rf"""Rates add, to {fig(rate)} a year. The count is Poisson with mean ${fig(rate)} \times {months} /
                    12 = {fig(mean)}$.""",
                ),
                (1, rf"So the chance is $1 - e^{{-{fig(mean)}}} (1 + {fig(mean)}) = {fig(chance)}$."),
            ],
            answer=chance,
            check=lambda: stats.gamma.cdf(months / 12, 2, scale=1 / (cars * car_rate + lorries * lorry_rate)),
        ),
        Number(
            "Find the median wait for the next claim, in days, with 365 to a year.",
            [
                (
                    2,
                    rf"""No claim comes in $x$ years with probability $e^{{-{fig(rate)}x}}$, so the median is $365 \log 2
                    / {fig(rate)} = {fig(wait)}$ days.""",
                )
            ],
            answer=wait,
            check=lambda: _root(
                lambda days: np.prod(stats.poisson.pmf(0, days / 365 * np.array([cars * car_rate, lorries * lorry_rate]))) - 0.5,
                0,
                999,
            ),
        ),
    )


@problem(
    "A lognormal, before and after inflation",
    level="drill",
    section="counts-sizes",
    topics=[
        SEVERITIES,
        "Distributions for single and total losses",
        "The standard continuous distributions",
        "New distributions by scaling, powers and exponentiation",
    ],
)
def lognormal(draw: Draw) -> Problem:
    median, ratio, rise = draw.whole(1000, 4000, 500), draw.between(1.4, 2.4, 0.1), draw.whole(10, 30, 5)
    mean, sigma, moved = round(median * ratio), math.sqrt(2 * math.log(ratio)), median * (1 + rise / 100)
    level = 1000 * math.ceil(moved * math.exp(sigma * draw.between(1.4, 1.8, 0.1)) / 1000)
    z = math.log(level / moved) / sigma

    def by_root() -> float:
        return _root(lambda s: stats.lognorm.mean(s, scale=median) - mean, 0.1, 3)

    return Problem(
        rf"""Burglary claims are lognormal, so that $\log Y$ is normal with mean $\mu$ and standard deviation $\sigma$.
        Their median is {median:,} euros and their mean is {mean:,}.""",
        Number(
            r"Find $\sigma$.",
            [
                (
                    2,
                    rf"""The mean over the median is $e^{{\sigma^2 / 2}} = {ratio}$, so $\sigma = \sqrt{{2 \log
                    {ratio}}} = {fig(sigma)}$.""",
                )
            ],
            answer=sigma,
            check=by_root,
        ),
        Number(
            f"Every claim rises by {rise}%. Find the probability that a claim then exceeds {level:,} euros.",
            [
                (1, rf"Inflation leaves $\sigma$ alone, and moves the median $e^\mu$ to {fig(moved)}."),
                (
                    1,
                    rf"""So $z = \log({level:,} / {fig(moved)}) / {fig(sigma)} = {fig(z)}$, and $1 -
                    \Phi(z) = {fig(stats.norm.sf(z))}$.""",
                ),
            ],
            answer=stats.norm.sf(z),
            decimals=3,
            check=lambda: float(cp.Lognormal(mu=math.log(median), sigma=by_root()).sf(level / (1 + rise / 100))),
        ),
    )


@problem("From a hazard rate to a tail", level="drill", section="counts-hazard", topics=TAILS)
def hazard(draw: Draw) -> Problem:
    top, shift = draw.choice(1.5, 2.5, 3.5), draw.whole(10, 50, 10)
    floor, level = draw.choice(0.002, 0.004, 0.005), draw.whole(60, 150, 10)
    total = floor * level + top * math.log(1 + level / shift)
    return Problem(
        rf"Liability claims, in thousands of euros, have the hazard rate $h(y) = {floor} + {top} / ({shift} + y)$ for $y > 0$.",
        Number(
            f"Find the probability that a claim exceeds {level} thousand.",
            [
                (2, rf"$H({level}) = {floor} \times {level} + {top} \log({shift + level} / {shift}) = {fig(total, 5)}$."),
                (1, rf"So $\bar F({level}) = e^{{-H}} = {fig(math.exp(-total))}$."),
            ],
            answer=math.exp(-total),
            check=lambda: integrate.solve_ivp(
                lambda y, alive: -(floor + top / (shift + y)) * alive, (0, level), [1], rtol=1e-9, atol=1e-13
            ).y[0, -1],
        ),
        Written(
            "The hazard rate falls. Is the tail heavy? To what does the mean excess tend, as the threshold grows?",
            [
                (1, rf"It is not heavy. The hazard stays above {floor}, so $\bar F(y) \le e^{{-{floor}y}}$."),
                (
                    1,
                    f"""Far out the claim is like an exponential with that rate, so the mean excess rises to
                    {fig(1 / floor)} thousand.""",
                ),
            ],
        ),
    )


@problem(
    "A count from its recursion",
    level="standard",
    section="counts-ab-classes",
    topics=["Counts of the $(a, b, 0)$ and $(a, b, 1)$ classes", DISCRETE],
)
def recursion(draw: Draw) -> Problem:
    n, odds, zero = draw.whole(5, 9), draw.choice(0.2, 0.25, 0.4, 0.5), draw.between(0.45, 0.7, 0.05)
    q = odds / (1 + odds)
    b = (n + 1) * odds
    second, fourth = b / 2 - odds, b / 4 - odds
    plain = (1 - q) ** n
    factor = (1 - zero) / (1 - plain)
    mean, square = factor * n * q, factor * n * q * (1 - q + n * q)

    def by_recursion() -> np.ndarray:
        k = np.arange(1, 21)
        a, slope = np.linalg.solve([[1, 1 / 2], [1, 1 / 4]], [second, fourth])
        weights = np.r_[1, np.cumprod(a + slope / k)]
        return weights / weights.sum()

    def modified_variance() -> float:
        others = by_recursion()[1:].clip(0)
        return float(np.cov(np.arange(21), aweights=np.r_[zero, (1 - zero) * others / others.sum()], bias=True))

    return Problem(
        rf"""A family's yearly number of dental claims has probabilities with $p_k = (a + b / k)\, p_{{k - 1}}$ for $k
        \ge 1$. You are told that $p_2 / p_1 = {fig(second)}$ and $p_4 / p_3 = {fig(fourth)}$.""",
        Written(
            "Find $a$ and $b$, and identify the distribution and its parameters.",
            [
                (
                    1,
                    f"From $a + b / 2 = {fig(second)}$ and $a + b / 4 = {fig(fourth)}$, we get $b = {fig(b)}$ and $a = -{odds}$.",
                ),
                (
                    2,
                    f"""A negative $a$ means a binomial. As $q / (1 - q) = {odds}$, its chance is $q = {fig(q)}$, and
                    $n = -b / a - 1 = {n}$.""",
                ),
            ],
        ),
        Number(
            "Find the probability of no claim.",
            [(1, f"$p_0 = (1 - q)^{n} = {fig(1 + odds)}^{{-{n}}} = {fig(plain)}$.")],
            answer=plain,
            check=lambda: by_recursion()[0],
        ),
        Number(
            f"""Many families never visit a dentist, so the chance of no claim is changed to {zero}, and the other
            probabilities are kept in proportion. Find the new variance.""",
            [
                (
                    1,
                    f"""The others are multiplied by ${fig(1 - zero)} / {fig(1 - plain, 5)} = {fig(factor, 5)}$, and so
                    are all the moments about zero.""",
                ),
                (
                    2,
                    f"""The first two were {fig(n * q, 5)} and {fig(square / factor, 5)}, and become {fig(mean, 5)} and
                    {fig(square, 5)}. The variance is {fig(square - mean**2)}.""",
                ),
            ],
            answer=square - mean**2,
            check=modified_variance,
        ),
    )


@problem(
    "Drivers who differ",
    level="standard",
    section="counts-mixed-poisson",
    topics=[DISCRETE, "Conditional expectation and variance"],
)
def drivers(draw: Draw) -> Problem:
    rate, r, years = draw.between(0.12, 0.3, 0.02), draw.choice(0.8, 1.25, 2, 2.5), draw.whole(3, 6)
    variance, mean = round(rate + rate**2 / r, 6), rate * years
    clean = (r / (r + mean)) ** r

    def by_root() -> float:
        return _root(lambda size: stats.nbinom.var(size, size / (size + rate)) - variance, 0.1, 50)

    def by_mixing() -> float:
        shape = by_root()
        rates, weights = special.roots_genlaguerre(60, shape - 1)
        return np.average(np.exp(-years * rates * rate / shape), weights=weights)

    return Problem(
        rf"""Each driver has Poisson claims at a yearly rate $\Lambda$ that never changes. Across drivers, $\Lambda$ has
        a gamma distribution. The count of a randomly chosen driver in one year has mean {rate} and variance {variance}.""",
        Number(
            "Find the shape of the gamma distribution.",
            [
                (1, rf"By total variance, $\mathrm{{Var}}(\Lambda) = {variance} - {rate} = {fig(variance - rate, 6)}$."),
                (1, f"The shape is the squared mean over the variance: $r = {rate}^2 / {fig(variance - rate, 6)} = {r}$."),
            ],
            answer=r,
            check=by_root,
        ),
        Number(
            f"Find the probability that a randomly chosen driver has no claim in {years} years.",
            [
                (
                    1,
                    rf"""Her count is Poisson with mean ${years}\Lambda$, and so negative binomial with the same size $r$
                    and mean {fig(mean)}.""",
                ),
                (2, rf"So $\mathrm P(N = 0) = \big({r} / ({r} + {fig(mean)})\big)^{{{r}}} = {fig(clean)}$."),
            ],
            answer=clean,
            check=by_mixing,
        ),
        Written(
            f"""A colleague raises the one-year chance of no claim to the power {years}. What has that assumed, and is
            the result too high or too low?""",
            [
                (1, "That the years are independent, as they would be if her rate were drawn afresh each year."),
                (
                    1,
                    f"""Too low, at {fig((r / (r + rate)) ** (r * years))}. One clean year points to a low rate, which
                    makes the next more likely.""",
                ),
            ],
        ),
    )


@problem("Two kinds of claim in one file", level="standard", section="counts-splicing", topics=[BUILDING, SEVERITIES])
def mixture(draw: Draw) -> Problem:
    share, small = draw.choice(0.05, 0.1, 0.15, 0.2), draw.whole(2, 5)
    alpha, scale = draw.choice(3, 4, 5), draw.whole(30, 90, 15)
    level = small * draw.whole(3, 5)
    mean = (1 - share) * small + share * scale / (alpha - 1)
    square = 2 * (1 - share) * small**2 + 2 * share * scale**2 / ((alpha - 1) * (alpha - 2))
    light, heavy = (1 - share) * math.exp(-level / small), share * (1 + level / scale) ** -alpha
    injured, further = heavy / (light + heavy), (scale + level) / (alpha - 1)
    excess = (1 - injured) * small + injured * further

    def integral(power: int, start: float = 0) -> float:
        def density(y: float) -> float:
            return (1 - share) * math.exp(-y / small) / small + share * alpha * scale**alpha / (scale + y) ** (alpha + 1)

        return integrate.quad(lambda y: (y - start) ** power * density(y), start, np.inf)[0]

    return Problem(
        rf"""In thousands of euros, {1 - share:.0%} of motor claims are for damage, and are exponential with
        mean {small}. The rest are for injury, and are Lomax: $\bar F(y) = (1 + y / s)^{{-\alpha}}$, with $\alpha =
        {alpha}$ and $s = {scale}$. A Lomax has the mean $s / (\alpha - 1)$ and the mean square $2s^2 / ((\alpha -
        1)(\alpha - 2))$.""",
        Number(
            "Find the standard deviation of a claim, in thousands of euros.",
            [
                (
                    1,
                    rf"""Moments about zero mix. The mean is ${fig(1 - share)} \times {small} + {share} \times
                    {fig(scale / (alpha - 1))} = {fig(mean, 5)}$.""",
                ),
                (
                    2,
                    rf"""The mean square is ${fig(1 - share)} \times {2 * small**2} + {share} \times
                    {fig(2 * scale**2 / ((alpha - 1) * (alpha - 2)), 5)} = {fig(square, 5)}$, so the standard deviation
                    is {fig(math.sqrt(square - mean**2))}.""",
                ),
            ],
            answer=math.sqrt(square - mean**2),
            check=lambda: math.sqrt(integral(2) - integral(1) ** 2),
        ),
        Number(
            f"Find the mean excess of a claim over {level} thousand, in thousands of euros.",
            [
                (
                    2,
                    f"""A claim is for damage and above {level} with probability {fig(light)}, and for injury and above
                    it with probability {fig(heavy)}. So injuries are {fig(injured)} of these claims.""",
                ),
                (
                    1,
                    rf"""The exponential's mean excess is still {small}. The Lomax's excess is Lomax with scale
                    {scale + level}, and has mean {fig(further)}.""",
                ),
                (
                    1,
                    rf"""So $e({level}) = {fig(1 - injured)} \times {small} + {fig(injured)} \times
                    {fig(further)} = {fig(excess)}$.""",
                ),
            ],
            answer=excess,
            check=lambda: integral(1, level) / integral(0, level),
        ),
        Written(
            "Which moments of the mixture are finite?",
            [(1, f"Those of order below {alpha}. The heavier component sets the tail index, however small its weight.")],
        ),
    )


@problem("A threshold and a limit in the file", level="standard", section="counts-truncation", topics=[SEVERITIES])
def hidden_claims(draw: Draw) -> Problem:
    scale, threshold = draw.whole(4, 12, 2), draw.whole(1, 3)
    cap, recorded = draw.whole(40, 100, 10), draw.whole(300, 900, 50)
    seen, beyond = math.exp(-math.sqrt(threshold / scale)), math.exp(-math.sqrt(cap / scale))
    size = cp.Weibull(shape=0.5, scale=scale)
    return Problem(
        rf"""Water losses, in thousands of euros, are Weibull, with $\bar F(y) = \exp(-\sqrt{{y / {scale}}})$. Losses
        below {threshold} thousand are never reported, and those above {cap} thousand are entered as {cap}. A year's file
        has {recorded} entries.""",
        Written(
            """Name what has happened to the small losses and to the large. What do we know of the large that we do not
            know of the small?""",
            [(2, "The small are truncated and the large are right-censored. We know how many large losses there were.")],
        ),
        Number(
            f"Find the expected number of the entries that equal {cap}.",
            [
                (1, rf"$\bar F({threshold}) = {fig(seen)}$ and $\bar F({cap}) = {fig(beyond)}$."),
                (
                    1,
                    rf"""An entry is a loss given that it passed the threshold, so we expect ${recorded} \times
                    {fig(beyond)} / {fig(seen)} = {fig(recorded * beyond / seen)}$.""",
                ),
            ],
            answer=recorded * beyond / seen,
            check=lambda: recorded * float(cp.Truncated(size, lower=threshold).sf(cap)),
        ),
        Number(
            "Estimate the number of losses that went unreported.",
            [
                (
                    1,
                    f"""The entries are the share {fig(seen)} of all losses, which leaves ${recorded} / {fig(seen, 5)} -
                    {recorded} = {fig(recorded / seen - recorded)}$.""",
                )
            ],
            answer=recorded / seen - recorded,
            check=lambda: stats.nbinom.mean(recorded, float(size.sf(threshold))),
        ),
        Written(
            "Why does that last figure deserve less trust than the one before it?",
            [(1, "It rests wholly on the formula below the threshold, where the file has no data with which to check it.")],
        ),
    )


@problem("Reading a mean excess plot", level="exam", section="counts-mean-excess", topics=[*PEAKS, *TAILS])
def peaks(draw: Draw) -> Problem:
    u, start, slope = draw.choice(2, 4, 5), draw.whole(4, 8), draw.choice(0.25, 0.5, 0.6, 0.8)
    rate, attachment = draw.whole(6, 15), u + draw.whole(20, 35, 5)
    limit = draw.whole(20, 50, 10)
    thresholds = [u, u + 5, u + 10]
    excesses = [round(start + slope * (each - u), 2) for each in thresholds]
    xi, scale = slope / (1 + slope), start / (1 + slope)
    ends = [1 + xi * (x - u) / scale for x in (attachment, attachment + limit)]
    area = start * (ends[0] ** (1 - 1 / xi) - ends[1] ** (1 - 1 / xi))
    light = rate * start * (math.exp(-(attachment - u) / start) - math.exp(-(attachment + limit - u) / start))

    @cache
    def matched() -> cp.GeneralizedPareto:
        def gaps(guess: np.ndarray) -> np.ndarray:
            return cp.GeneralizedPareto(xi=guess[0], scale=guess[1], location=u).mean_excess(thresholds) - np.array(excesses)

        shape, width = optimize.least_squares(gaps, [0.3, 4], bounds=([0.01, 0.1], [0.9, 20]), gtol=1e-13).x
        return cp.GeneralizedPareto(xi=shape, scale=width, location=u)

    plot = table(["Threshold", *thresholds], ["Mean excess", *map(fig, excesses)])
    return Problem(
        rf"""An insurer expects {rate} storm losses a year above $u = {u}$ million euros. From there on, their mean
        excess plot is straight, and passes through these points, in millions.{plot}Model these losses as generalised
        Pareto: $\bar F(y) = (1 + \xi (y - u) / s)^{{-1/\xi}}$ for $y \ge u$. Its mean excess over $v \ge u$ is $(s + \xi
        (v - u)) / (1 - \xi)$.""",
        Number(
            r"Find $\xi$.",
            [(2, rf"The slope is $\xi / (1 - \xi) = {slope}$, so $\xi = {slope} / {fig(1 + slope)} = {fig(xi)}$.")],
            answer=xi,
            check=lambda: float(matched().xi),
        ),
        Number(
            f"Find the expected number of losses a year above {attachment} million.",
            [
                (1, rf"$s = {start}\, (1 - \xi) = {fig(scale, 5)}$."),
                (
                    2,
                    rf"""At {attachment} the bracket is {fig(ends[0], 5)}, so we expect ${rate} \times
                    {fig(ends[0], 5)}^{{-{fig(1 / xi, 5)}}} = {fig(rate * ends[0] ** (-1 / xi))}$.""",
                ),
            ],
            answer=rate * ends[0] ** (-1 / xi),
            check=lambda: rate * float(matched().sf(attachment)),
        ),
        Number(
            f"""Find the pure premium of the layer {limit} xs {attachment}, which pays the part of each loss between
            {attachment} and {attachment + limit} million, in millions a year.""",
            [
                (2, r"The area under $\bar F$ beyond $y$ is $\frac{s}{1 - \xi} (1 + \xi (y - u) / s)^{1 - 1/\xi}$."),
                (
                    1,
                    rf"""Across the layer it is ${start}\, ({fig(ends[0], 5)}^{{-{fig(1 / xi - 1, 5)}}} -
                    {fig(ends[1], 5)}^{{-{fig(1 / xi - 1, 5)}}}) = {fig(area)}$.""",
                ),
                (1, f"For {rate} losses a year, that is {fig(rate * area)}."),
            ],
            answer=rate * area,
            check=lambda: rate * float(matched().layer_mean(attachment, limit)),
        ),
        Number(
            f"""A broker takes the excess over {u} million to be exponential, with the same mean. Find the broker's pure
            premium, in millions a year.""",
            [
                (
                    2,
                    rf"""${rate} \times {start}\, (e^{{-{attachment - u} / {start}}} - e^{{-{attachment + limit - u}
                    / {start}}}) = {fig(light)}$.""",
                )
            ],
            answer=light,
            check=lambda: rate * integrate.quad(stats.expon(u, start).sf, attachment, attachment + limit)[0],
        ),
        Written(
            "Which figure would you use, and with what warning?",
            [
                (
                    1,
                    f"""The generalised Pareto's. An exponential's mean excess is flat, which the plot contradicts, and
                    it gives only {fig(100 * light / (rate * area), 2)}% of the price.""",
                ),
                (
                    1,
                    f"""The points stop at {u + 10} million, well below the layer, and the highest rest on few losses. So
                    try other shapes, and load the price.""",
                ),
            ],
        ),
    )


@problem(
    "A spliced severity",
    level="exam",
    section="counts-splicing",
    topics=[BUILDING, SEVERITIES, "Distributions for single and total losses"],
)
def splice(draw: Draw) -> Problem:
    u = draw.whole(40, 100, 20)
    scale, alpha, p, count = (
        round(u / draw.choice(2, 2.5)),
        draw.choice(1.4, 1.5, 1.6, 1.8),
        draw.choice(0.02, 0.03, 0.04),
        draw.whole(200, 600, 50),
    )
    cut = math.exp(-u / scale)
    median = -scale * math.log(1 - 0.5 * (1 - cut) / (1 - p))
    body, tail = scale - u * cut / (1 - cut), alpha * u / (alpha - 1)
    mean = (1 - p) * body + p * tail
    layer = count * p * u * (5 ** (1 - alpha) - 10 ** (1 - alpha)) / (alpha - 1)
    below, above = (1 - p) * cut / (scale * (1 - cut)), p * alpha / u
    size = cp.Spliced(cp.Exponential(rate=1 / scale), cp.Pareto(alpha=alpha, minimum=u), threshold=u, p=p)
    return Problem(
        rf"""An insurer expects {count} claims a year, of which {p:.0%} exceed {u} thousand euros. Those have $\mathrm
        P(Y > y \mid Y > {u}) = ({u} / y)^{{{alpha}}}$, with $y$ in thousands. Below {u}, the density is proportional to
        $e^{{-y / {scale}}}$.""",
        Number(
            "Find the median claim, in thousands of euros.",
            [
                (
                    2,
                    rf"""The body is rescaled to its share: $F(y) = {fig(1 - p)}\, (1 - e^{{-y / {scale}}}) /
                    {fig(1 - cut, 5)}$ for $y \le {u}$.""",
                ),
                (1, f"This is one half at $y = {fig(median)}$."),
            ],
            answer=median,
            check=lambda: _root(lambda y: float(size.cdf(y)) - 0.5, 0, u),
        ),
        Number(
            "Find the mean claim, in thousands of euros.",
            [
                (
                    2,
                    rf"""By parts, a claim of the body has mean ${scale} - {u} e^{{-{u / scale:g}}}
                    / (1 - e^{{-{u / scale:g}}}) = {fig(body)}$.""",
                ),
                (1, rf"One of the tail has mean ${alpha} \times {u} / {fig(alpha - 1)} = {fig(tail)}$."),
                (1, rf"So the mean is ${fig(1 - p)} \times {fig(body)} + {p} \times {fig(tail)} = {fig(mean)}$."),
            ],
            answer=mean,
            check=lambda: float(size.mean()),
        ),
        Number(
            f"""Find the expected annual cost, in thousands of euros, of paying the part of each claim between {5 * u}
            and {10 * u:,} thousand.""",
            [
                (1, rf"It is ${count} \int_{{{5 * u}}}^{{{10 * u}}} {p}\, ({u} / y)^{{{alpha}}}\, dy$."),
                (
                    2,
                    rf"""That is ${fig(count * p * u)}\, (5^{{-{fig(alpha - 1)}}} - 10^{{-{fig(alpha - 1)}}}) /
                    {fig(alpha - 1)} = {fig(layer)}$.""",
                ),
            ],
            answer=layer,
            check=lambda: count * float(size.layer_mean(5 * u, 5 * u)),
        ),
        Written(
            """A reviewer objects that the density jumps at the threshold, and wants to remove the jump by changing the
            share of large claims. Check the jump, and say whether you agree, if the aim is to price that layer.""",
            [
                (1, f"The density is {fig(below, 3)} just below the threshold and {fig(above, 3)} just above."),
                (
                    2,
                    """Do not agree. The layer's price is proportional to that share, which can be counted directly.
                    Continuity would hand it to a formula chosen for the small claims. If the jump matters, change the
                    body, on which the layer does not depend.""",
                ),
            ],
        ),
    )


@problem(
    "The year's largest flood",
    level="exam",
    section="counts-maxima",
    topics=[*MAXIMA, *PEAKS, "Tail probabilities and risk measures from these two"],
)
def largest(draw: Draw) -> Problem:
    u, rate, xi, scale = draw.choice(5, 10, 15), draw.whole(3, 8), draw.choice(0.25, 0.4, 0.5), draw.whole(3, 8)
    period, years = draw.choice(50, 100, 200), draw.whole(10, 20)
    sigma = scale * rate**xi
    mu = u + (sigma - scale) / xi
    level = mu + sigma / xi * ((-math.log(1 - 1 / period)) ** -xi - 1)
    record = round(u + scale / xi * ((rate * years) ** xi - 1))
    beyond = rate * (1 + xi * (record - u) / scale) ** (-1 / xi)
    broken = 1 - math.exp(-5 * beyond)

    def none_above(x: float, span: int = 1) -> float:
        k = np.arange(200)
        return stats.poisson.pmf(k, span * rate) @ stats.genpareto.cdf(x, xi, u, scale) ** k

    return Problem(
        rf"""The yearly number of floods that cost an insurer more than $u = {u}$ million euros is Poisson with
        mean {rate}. Their costs are independent, with $\bar F(y) = (1 + \xi (y - u) / s)^{{-1/\xi}}$ for $y \ge u$,
        where $\xi = {xi}$ and $s = {scale}$. The largest in {years} years of records cost {record} million.""",
        Written(
            r"""Show that, for $x \ge u$, the year's largest flood $M$ has $\mathrm P(M \le x) = \exp\big(-(1 + \xi (x -
            \mu) / \sigma)^{-1/\xi}\big)$. Find $\mu$ and $\sigma$, and name this type of distribution.""",
            [
                (
                    2,
                    rf"""The number of floods above $x$ is Poisson with mean ${rate} \bar F(x)$, and $M \le x$ when it is
                    zero. So $\mathrm P(M \le x) = \exp(-{rate} \bar F(x))$.""",
                ),
                (
                    2,
                    rf"""Taking the {rate} inside the bracket gives $\sigma = {scale} \times {rate}^{{{xi}}} =
                    {fig(sigma, 5)}$ and $\mu = u + (\sigma - s) / \xi = {fig(mu, 5)}$.""",
                ),
                (1, r"It is a generalised extreme value distribution, of the Fréchet type since $\xi > 0$."),
            ],
        ),
        Number(
            f"Find the {period}-year return level, which $M$ exceeds with probability $1 / {period}$, in millions of euros.",
            [
                (
                    1,
                    rf"""We need $(1 + \xi (x - \mu) / \sigma)^{{-1/\xi}} = -\log({fig(1 - 1 / period)}) =
                    {fig(-math.log(1 - 1 / period), 5)}$.""",
                ),
                (
                    2,
                    rf"""So $x = {fig(mu, 5)} + {fig(sigma / xi, 5)}\,
                    ({fig(-math.log(1 - 1 / period), 5)}^{{-{xi}}} - 1) = {fig(level)}$.""",
                ),
            ],
            answer=level,
            check=lambda: _root(lambda x: 1 - none_above(x) - 1 / period, u, 1e4),
        ),
        Number(
            "Find the probability that the record is broken in the next five years.",
            [
                (1, rf"Floods above the record come at ${rate} \bar F({record}) = {fig(beyond)}$ a year."),
                (1, rf"So the chance is $1 - e^{{-5 \times {fig(beyond)}}} = {fig(broken)}$."),
            ],
            answer=broken,
            check=lambda: 1 - none_above(record, 5),
        ),
        Written(
            f"""The board wants protection against the {period}-year flood, and proposes to buy cover up to the record,
            since nothing worse has ever happened. Advise it.""",
            [
                (
                    2,
                    f"""The record is passed about once in {fig(1 / (1 - math.exp(-beyond)), 2)} years, much as one would
                    expect of the worst in {years}. The board's standard needs cover up to about {fig(level, 2)} million.""",
                ),
                (
                    1,
                    r"""That figure lies beyond the data and grows like the period to the power $\xi$, so test it against
                    other shapes, and against the values insured.""",
                ),
            ],
        ),
    )
