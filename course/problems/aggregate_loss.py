"""Aggregate loss."""

import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Estimate, Number, Problem, Written, fig, problem, simulated, table

import companion as cp

RECURSION = "The distribution of a total, by convolution and by recursion for $(a, b, 0)$ counts"
MOMENTS = "Mean, variance and skewness of a compound distribution"


def _three_sizes(draw: Draw) -> tuple[float, float, float]:
    """The chances that a claim costs 1, 2 and 3."""
    one, two = draw.between(0.3, 0.5, 0.05), draw.between(0.2, 0.4, 0.05)
    return one, two, round(1 - one - two, 2)


@problem(
    "By policy and by claim",
    level="drill",
    section="aggregate-models",
    topics=["The individual and collective risk models, and their assumptions"],
)
def two_models(draw: Draw) -> Problem:
    crew, q, benefit = draw.whole(200, 600, 50), draw.between(0.004, 0.01, 0.002), draw.whole(20, 50, 10)
    divers, p, more = draw.whole(40, 120, 20), draw.between(0.03, 0.06, 0.01), draw.whole(60, 100, 10)
    individual = crew * q * (1 - q) * benefit**2 + divers * p * (1 - p) * more**2
    collective = crew * q * benefit**2 + divers * p * more**2

    def by_listing(first: np.ndarray, second: np.ndarray) -> float:
        totals = np.add.outer(benefit * np.arange(60), more * np.arange(60))
        return math.sqrt(np.cov(totals.ravel(), aweights=np.outer(first, second).ravel(), ddof=0))

    rows = ["Deck crew", crew, q, benefit], ["Divers", divers, p, more]
    return Problem(
        f"""A salvage firm's policy pays a fixed benefit, in thousands of euros, to each worker who is permanently disabled
        during the year. Workers are independent.{table(["Class", "Workers", "Chance of a claim", "Benefit"], *rows)}""",
        Number(
            "Find the standard deviation of the year's total, in thousands, under the individual risk model.",
            [
                (
                    2,
                    rf"""The variance is ${crew} \times {q} \times {fig(1 - q)} \times {benefit}^2
                    + {divers} \times {p} \times {fig(1 - p)} \times {more}^2 = {fig(individual, 6)}$,
                    whose root is {fig(individual**0.5, 5)}.""",
                )
            ],
            answer=individual**0.5,
            check=lambda: by_listing(stats.binom.pmf(range(60), crew, q), stats.binom.pmf(range(60), divers, p)),
            decimals=1,
        ),
        Number(
            "Find it again when each worker's number of claims is instead Poisson, with the same mean.",
            [(1, f"The factors $1 - q$ go. The variance is {fig(collective, 6)}, whose root is {fig(collective**0.5, 5)}.")],
            answer=collective**0.5,
            check=lambda: by_listing(stats.poisson.pmf(range(60), crew * q), stats.poisson.pmf(range(60), divers * p)),
            decimals=1,
        ),
        Written(
            "Which assumption of both models is most doubtful for this firm, and which way does it bias the answers?",
            [(1, "Independence: one accident at sea can injure many workers, so both standard deviations are too low.")],
        ),
    )


@problem("VaR and TVaR from a table", level="drill", section="aggregate-measures")
def measures(draw: Draw) -> Problem:
    amounts = [0, draw.whole(10, 30, 5), draw.whole(50, 90, 10), draw.whole(150, 250, 25), draw.whole(500, 900, 100)]
    per_mille = [draw.whole(200, 300, 50), draw.whole(60, 120, 20), draw.whole(10, 30, 5), draw.whole(2, 6)]
    per_mille.insert(0, 1000 - sum(per_mille))
    chances = [count / 1000 for count in per_mille]
    level, place = draw.choice((95, 2), (99, 3))
    var, mean = amounts[place], float(np.dot(amounts, chances))
    beyond = list(zip(amounts[place + 1 :], chances[place + 1 :], strict=True))
    excess = sum(p * (x - var) for x, p in beyond)
    terms = " + ".join(rf"{p} \times {x - var}" for x, p in beyond)
    tvar = var + excess / (1 - level / 100)
    years = np.repeat(amounts, per_mille)  # a thousand equally likely years, in order
    return Problem(
        f"""A festival's cancellation policy has this annual loss, in thousands of euros.
        {table(["Loss", *amounts], ["Probability", *chances])}""",
        Number(
            f"Find the capital at the level {level}%, which is the VaR less the mean, in thousands.",
            [
                (
                    1,
                    f"""The CDF jumps from {fig(sum(chances[:place]))} to {fig(sum(chances[: place + 1]))} at {var},
                    which is therefore the VaR.""",
                ),
                (1, f"The mean is {fig(mean)}, which leaves {fig(var - mean)}."),
            ],
            answer=var - mean,
            check=lambda: float(years[10 * level - 1] - years.mean()),
        ),
        Number(
            f"Find the TVaR at the level {level}%, in thousands.",
            [
                (1, f"The stop-loss premium at the VaR is ${terms} = {fig(excess)}$."),
                (1, f"So the TVaR is ${var} + {fig(excess)} / {fig(1 - level / 100)} = {fig(tvar)}$."),
            ],
            answer=tvar,
            check=lambda: float(years[10 * level :].mean()),
        ),
        Written(
            "The largest possible loss doubles. What happens to the VaR and to the TVaR?",
            [(1, "The VaR does not move, since it ignores how bad the years beyond it are. The TVaR rises.")],
        ),
    )


@problem(
    "How skewed is a year?", level="drill", section="aggregate-models", topics=[MOMENTS, "The compound Poisson, and sums of them"]
)
def skewness(draw: Draw) -> Problem:
    rate, shape, scale = draw.whole(5, 30), draw.whole(2, 4), draw.whole(2, 6)
    second, third = shape * (shape + 1) * scale**2, shape * (shape + 1) * (shape + 2) * scale**3
    skew = third / math.sqrt(rate * second**3)
    needed = rate * (skew / 0.1) ** 2

    def by_mixing(expected: float) -> float:
        """Given the count, the total is gamma."""
        k = np.arange(1, 600)
        weights = stats.poisson.pmf(k, expected)
        mean, variance, lean = stats.gamma.stats(k * shape, scale=scale, moments="mvs")
        centre, none = weights @ mean, math.exp(-expected)
        gap = mean - centre
        cubes = weights @ (lean * variance**1.5 + 3 * variance * gap + gap**3) - none * centre**3
        return float(cubes / (weights @ (variance + gap**2) + none * centre**2) ** 1.5)

    return Problem(
        rf"""A pet insurer's large claims are Poisson, with a rate of {rate} a year. Their sizes are gamma with shape
        {shape} and scale {scale}. A gamma variable with shape $\alpha$ and scale $s$ has
        $\mathrm E[Y^k] = \alpha (\alpha + 1) \cdots (\alpha + k - 1)\, s^k$.""",
        Number(
            "Find the skewness of the annual loss.",
            [
                (1, rf"$\mathrm E[Y^2] = {second}$ and $\mathrm E[Y^3] = {third:,}$."),
                (
                    2,
                    rf"""The variance and third central moment of $S$ are $\lambda$ times these, so the skewness is
                    ${rate * third:,} / {rate * second:,}^{{3/2}} = {fig(skew)}$.""",
                ),
            ],
            answer=skew,
            check=lambda: by_mixing(rate),
        ),
        Number(
            "At what claim rate would the skewness fall to 0.1?",
            [(1, rf"It falls as $1 / \sqrt\lambda$, so $\lambda = {rate} \times ({fig(skew)} / 0.1)^2 = {fig(needed)}$.")],
            answer=needed,
            check=lambda: optimize.brentq(lambda expected: by_mixing(expected) - 0.1, 100, 300),
        ),
    )


@problem("A small fleet, by convolution and recursion", level="standard", section="aggregate-methods", topics=[RECURSION])
def fleet(draw: Draw) -> Problem:
    n, p, (f1, f2, f3) = draw.whole(4, 9), draw.between(0.1, 0.3, 0.05), _three_sizes(draw)
    a, b = -p / (1 - p), (n + 1) * p / (1 - p)
    once, twice = n * p * (1 - p) ** (n - 1), math.comb(n, 2) * p**2 * (1 - p) ** (n - 2)
    g0, g1, g2 = (1 - p) ** n, once * f1, once * f2 + twice * f1**2
    w1, w2, w3 = (a + b * j / 3 for j in (1, 2, 3))
    g3 = w1 * f1 * g2 + w2 * f2 * g1 + w3 * f3 * g0
    ship_by_ship = polynomial.polypow([1 - p, p * f1, p * f2, p * f3], n)
    return Problem(
        f"""Each of {n} ships has one claim in a year with probability {p}, and otherwise none. A claim costs 1, 2 or 3
        million with probabilities {f1}, {f2} and {f3}. Ships and costs are independent, and $S$ is the total in millions.""",
        Number(
            r"Find $\mathrm P(S = 2)$, by conditioning on the number of claims.",
            [
                (1, rf"The count is binomial, with $\mathrm P(N = 1) = {fig(once)}$ and $\mathrm P(N = 2) = {fig(twice)}$."),
                (1, rf"One claim of 2, or two of 1: ${fig(once)} \times {f2} + {fig(twice)} \times {f1}^2 = {fig(g2)}$."),
            ],
            answer=g2,
            check=lambda: float(ship_by_ship[2]),
        ),
        Written(
            r"Find $a$ and $b$ such that $\mathrm P(N = k) = (a + b / k)\, \mathrm P(N = k - 1)$ for $k \ge 1$.",
            [
                (
                    2,
                    rf"""The ratio of successive probabilities is $\frac{{{n + 1} - k}}{{k}} \times \frac{{{p}}}{{{fig(1 - p)}}}$,
                    so $a = {fig(a)}$ and $b = {fig(b)}$.""",
                )
            ],
        ),
        Number(
            r"""Find $\mathrm P(S = 3)$ by Panjer's recursion. With $f_j = \mathrm P(Y = j)$, $g_s = \mathrm P(S = s)$ and no
            claims of size zero, it is $g_s = \sum_{j = 1}^s (a + bj / s) f_j\, g_{s - j}$.""",
            [
                (1, rf"$g_0 = {fig(1 - p)}^{{{n}}} = {fig(g0)}$ and $g_1 = {fig(once)} \times {f1} = {fig(g1)}$."),
                (1, f"The weights $a + bj / 3$ are {fig(w1)}, {fig(w2)} and {fig(w3)}, and $f_0 = 0$."),
                (
                    1,
                    rf"""So $g_3 = {fig(w1)} \times {f1}\, g_2 + {fig(w2)} \times {f2}\, g_1 + {fig(w3)} \times {f3}\, g_0
                    = {fig(g3)}$.""",
                ),
            ],
            answer=g3,
            check=lambda: float(ship_by_ship[3]),
        ),
    )


@problem(
    "Two books become one",
    level="standard",
    section="aggregate-models",
    topics=["Sums of compound Poisson losses", "The compound Poisson, and sums of them"],
)
def merger(draw: Draw) -> Problem:
    homes, small, shops, large = draw.whole(20, 60, 5), draw.whole(3, 6), draw.whole(4, 10), draw.whole(15, 30, 5)
    level, rate = draw.whole(10, 20, 2), homes + shops
    above = homes * math.exp(-level / small) + shops * math.exp(-level / large)
    variance = 2 * (homes * small**2 + shops * large**2)

    def by_pooling() -> Estimate:
        books = (homes, small), (shops, large)
        claims = [draw.rng.exponential(mean, draw.rng.poisson(4000 * yearly)) for yearly, mean in books]
        return simulated(np.concatenate(claims) > level)

    def by_library() -> float:
        first = cp.compound(cp.Poisson(rate=homes), cp.Exponential(rate=1 / small))
        return float((first + cp.compound(cp.Poisson(rate=shops), cp.Exponential(rate=1 / large))).std())

    return Problem(
        f"""An insurer merges two independent compound Poisson books. Homes have {homes} claims a year, exponential with
        mean {small}. Shops have {shops} a year, exponential with mean {large}. Amounts are in thousands of euros.""",
        Written(
            "State the distribution of the merged annual loss, with the survival function of one of its claims.",
            [
                (1, f"It is compound Poisson, with rate ${homes} + {shops} = {rate}$."),
                (
                    1,
                    rf"""A claim is a mixture, weighted by the rates:
                    $\bar F(y) = ({homes}\, e^{{-y / {small}}} + {shops}\, e^{{-y / {large}}}) / {rate}$.""",
                ),
            ],
        ),
        Number(
            f"Find the probability that a claim of the merged book exceeds {level}.",
            [(1, rf"$\bar F({level}) = {fig(above)} / {rate} = {fig(above / rate)}$.")],
            answer=above / rate,
            check=by_pooling,
        ),
        Number(
            "Find the standard deviation of the merged annual loss, in thousands.",
            [
                (
                    2,
                    rf"""$\lambda \mathrm E[Y^2] = {homes} \times 2 \times {small}^2 + {shops} \times 2 \times {large}^2
                    = {variance:,}$, whose root is {fig(variance**0.5)}.""",
                )
            ],
            answer=variance**0.5,
            check=by_library,
        ),
        Written(
            "A colleague gives the merged book one exponential severity, with the right mean. What does that get wrong?",
            [(1, "A mixture of unequal exponentials has a larger second moment and a heavier tail, so the risk is understated.")],
        ),
    )


@problem("A lattice that is too short", level="standard", section="aggregate-methods")
def wrap_round(draw: Draw) -> Problem:
    p, (f1, f2, f3) = draw.between(0.5, 0.8, 0.05), _three_sizes(draw)
    g0, g4, g5, g6 = (1 - p) ** 2, p**2 * (2 * f1 * f3 + f2**2), p**2 * 2 * f2 * f3, p**2 * f3**2
    mean, lost = 2 * p * (f1 + 2 * f2 + 3 * f3), g4 + g5 + g6

    def by_fft(tilt: float) -> np.ndarray:
        factors = tilt ** np.arange(4)
        return np.fft.irfft((1 - p + p * np.fft.rfft(np.array([0, f1, f2, f3]) * factors)) ** 2) / factors

    return Problem(
        f"""Each of two independent power stations has one breakdown in a year with probability {p}, and otherwise none. A
        breakdown costs 1, 2 or 3 million with probabilities {f1}, {f2} and {f3}. An analyst finds the distribution of
        the total by the fast Fourier transform, on a lattice of only four points: 0, 1, 2 and 3 million. You need not compute
        any transform.""",
        Number(
            "What probability does the analyst report for a total of 0?",
            [
                (1, "A total of $4 + s$ wraps round to $s$, so the report is $g_0 + g_4$."),
                (
                    2,
                    rf"""$g_0 = {fig(1 - p)}^2 = {fig(g0)}$ and
                    $g_4 = {p}^2 (2 \times {f1} \times {f3} + {f2}^2) = {fig(g4)}$, which add up to {fig(g0 + g4)}.""",
                ),
            ],
            answer=g0 + g4,
            check=lambda: float(by_fft(1)[0]),
        ),
        Number(
            "Find the mean of the reported distribution, in millions.",
            [
                (1, rf"The true mean is {fig(mean)}, and $g_4 + g_5 + g_6 = {fig(g4)} + {fig(g5)} + {fig(g6)} = {fig(lost)}$."),
                (
                    1,
                    rf"Each of those totals loses 4, which leaves ${fig(mean)} - 4 \times {fig(lost)} = {fig(mean - 4 * lost)}$.",
                ),
            ],
            answer=mean - 4 * lost,
            check=lambda: float(by_fft(1) @ np.arange(4)),
        ),
        Number(
            """The analyst now multiplies the probability of each cost $j$ by $0.5^j$ before the transform, and divides that
            of each total $s$ by $0.5^s$ afterwards. What is now reported for a total of 0?""",
            [(2, f"The wrapped part is shrunk by $0.5^4$: ${fig(g0)} + {fig(g4)} / 16 = {fig(g0 + g4 / 16)}$.")],
            answer=g0 + g4 / 16,
            check=lambda: float(by_fft(0.5)[0]),
        ),
    )


@problem(
    "A lognormal with the right moments",
    level="standard",
    section="aggregate-approximations",
    topics=["Distributions for single and total losses", MOMENTS],
)
def matched_lognormal(draw: Draw) -> Problem:
    rate, excess, mean = draw.whole(10, 40, 5), draw.whole(2, 4), draw.whole(4, 12, 2)
    sd = round(mean * draw.choice(1.5, 2, 2.5))
    total, variance = rate * mean, rate * sd**2 + excess * rate * mean**2
    spread = math.log1p(variance / total**2)
    mu = math.log(total) - spread / 2
    var = math.exp(mu + 2.576 * spread**0.5)
    model = cp.NegativeBinomial(rate=rate, size=rate / (excess - 1)), cp.Gamma(shape=(mean / sd) ** 2, rate=mean / sd**2)
    return Problem(
        f"""The yearly number of hail claims on a group of vineyards is negative binomial, with mean {rate} and variance
        {excess * rate}. Claims are independent of each other and of their number, with a mean of {mean} and a standard
        deviation of {sd} thousand euros. The 99.5% point of the standard normal distribution is 2.576.""",
        Number(
            "Find the standard deviation of the annual loss, in thousands.",
            [
                (
                    2,
                    rf"""$\mathrm{{Var}}(S) = {rate} \times {sd}^2 + {excess * rate} \times {mean}^2 = {variance:,}$,
                    whose root is {fig(variance**0.5)}.""",
                )
            ],
            answer=variance**0.5,
            check=lambda: float(cp.compound(*model).std()),
        ),
        Number(
            "Approximate its 99.5% VaR, in thousands, by the lognormal distribution with the same mean and variance.",
            [
                (1, rf"The mean is {total}, so $\sigma^2 = \log(1 + {variance:,} / {total}^2) = {fig(spread)}$."),
                (1, rf"$\mu = \log {total} - \sigma^2 / 2 = {fig(mu, 5)}$."),
                (1, rf"The VaR is $\exp({fig(mu, 5)} + 2.576 \times {fig(spread**0.5)}) = {fig(var)}$."),
            ],
            answer=var,
            check=lambda: float(cp.crosschecks.approximate(*model, family="lognormal").quantile(0.995)),
            within=2e-4,
        ),
        Written(
            f"""The normal approximation gives {fig(total + 2.576 * variance**0.5, 3)}. Which would you report, and with
            what warning?""",
            [
                (1, "The lognormal's, because the total is skewed to the right and the normal ignores that."),
                (1, "Two moments do not settle a tail. Fit a severity, and check by recursion, transform or simulation."),
            ],
        ),
    )


@problem(
    "A stop loss on a coarse lattice",
    level="exam",
    section="aggregate-methods",
    topics=["Stop-loss reinsurance", RECURSION, "Discretising a severity, by rounding and by matching moments"],
)
def stop_loss(draw: Draw) -> Problem:
    rate, scale = draw.between(1.5, 3, 0.25), draw.whole(12, 30, 2)
    one, two = 10 * scale / (scale + 10), 20 * scale / (scale + 20)
    f0, f1 = 1 - one / 10, (2 * one - two) / 10
    g0 = math.exp(-rate * (1 - f0))
    g1 = rate * f1 * g0
    kept = 10 * (2 - 2 * g0 - g1)
    premium = rate * scale - kept
    quote = math.ceil(premium * draw.between(1.4, 1.7, 0.05))

    def tent(j: int) -> float:
        def share(y: float) -> float:
            return (1 - abs(y / 10 - j)) * 2 * scale**2 / (scale + y) ** 3

        return integrate.quad(share, max(10 * j - 10, 0), 10 * j + 10, points=[10 * j])[0]

    def by_convolution() -> np.ndarray:
        cells, chances = [tent(0), tent(1)], stats.poisson.pmf(range(40), rate)
        return np.array([np.append(polynomial.polypow(cells, n), 0)[:2] for n in range(40)]).T @ chances

    return Problem(
        rf"""A port's liability claims are Poisson, with a rate of {rate:g} a year. In thousands of euros, their sizes have
        $\mathrm P(Y > y) = ({scale} / ({scale} + y))^2$, so that $A(x) = \mathrm E[\min(Y, x)] = {scale}x / ({scale} + x)$.
        Discretise them on $0, 10, 20, \dots$ by sharing each claim between its two neighbours so as to keep its mean. With a
        step $h$, that gives $f_0 = 1 - A(h) / h$ and $f_j = (2A(jh) - A(jh - h) - A(jh + h)) / h$.""",
        Number(
            "Find the probability that a discretised claim is 10.",
            [(2, f"$A(10) = {fig(one, 5)}$ and $A(20) = {fig(two, 5)}$, so $f_1 = (2A(10) - A(20)) / 10 = {fig(f1)}$.")],
            answer=f1,
            check=lambda: tent(1),
        ),
        Number(
            "Find the probability that the discretised annual loss is at most 10.",
            [
                (2, rf"$f_0 = {fig(f0)}$, so $g_0 = e^{{-{rate:g}(1 - {fig(f0)})}} = {fig(g0)}$."),
                (1, rf"By Panjer's recursion $g_1 = {rate:g} f_1 g_0 = {fig(g1)}$, and the sum is {fig(g0 + g1)}."),
            ],
            answer=g0 + g1,
            check=lambda: float(by_convolution().sum()),
        ),
        Number(
            "Hence find the net stop-loss premium at a retention of 20, in thousands.",
            [
                (1, rf"The lattice keeps the mean, $\mathrm E[S] = {rate:g} \times {scale} = {fig(rate * scale)}$."),
                (2, rf"$\mathrm E[\min(S, 20)] = 10 \times ({fig(1 - g0)} + {fig(1 - g0 - g1)}) = {fig(kept)}$."),
                (1, f"The premium is the difference, {fig(premium)}."),
            ],
            answer=premium,
            check=lambda: float(rate * stats.lomax.mean(2, scale=scale) - 20 + by_convolution() @ [20, 10]),
        ),
        Written(
            f"""A reinsurer asks {quote} thousand for that cover, and the port will pay a loading of at most 30%. Advise it.
            Could a step of 1 change your advice?""",
            [
                (1, f"Decline, or bargain: the loading is {quote / premium - 1:.0%}."),
                (
                    2,
                    """No. Sharing a claim between distant neighbours keeps its mean and adds spread, which can only raise a
                    stop-loss premium. The finer lattice would give a lower net premium, and so a higher loading.""",
                ),
            ],
        ),
    )


@problem(
    "What growth cannot pool away",
    level="exam",
    section="aggregate-predictive",
    topics=["Bayesian estimation and prediction", "Conditional expectation and variance"],
)
def growth(draw: Draw) -> Problem:
    years, guess = draw.whole(2, 4), draw.whole(20, 40, 4)
    claims, mean, times = years * guess + draw.whole(-12, 12), draw.whole(4, 12, 2), draw.choice(9, 16, 25)
    shape, rate = guess // 2 + claims, years + 0.5
    process, parameter = shape / rate * 2 * mean**2, shape / rate**2 * mean**2
    now, later = (process + parameter) ** 0.5, (times * process + times**2 * parameter) ** 0.5
    root = math.isqrt(times)

    def by_predictive(size: int) -> float:
        prior = cp.Gamma(shape=guess / 2, rate=0.5)
        count = cp.conjugate.poisson([claims], prior=prior, exposure=years, next_exposure=size).predictive
        return float(cp.compound(count, cp.Exponential(rate=1 / mean)).std())

    return Problem(
        rf"""A pilot scheme for insuring drones had {claims} claims in {years} years. Claims are Poisson at an unknown yearly
        rate $\lambda$, whose prior is gamma with shape {guess // 2} and rate 0.5. Their sizes are known to be exponential,
        with a mean of {mean} thousand euros.""",
        Number(
            "Find the predictive standard deviation of next year's loss, in thousands, if the scheme stays the same size.",
            [
                (1, f"The posterior is gamma with shape {shape} and rate {rate}."),
                (
                    2,
                    rf"""Process variance:
                    $\mathrm E[\lambda]\, \mathrm E[Y^2] = {fig(shape / rate)} \times {2 * mean**2} = {fig(process)}$.""",
                ),
                (
                    2,
                    rf"""Parameter variance: $\mathrm{{Var}}(\lambda)\, \mathrm E[Y]^2 = {fig(shape / rate**2)} \times {mean**2}
                    = {fig(parameter)}$. The root of their sum is {fig(now)}.""",
                ),
            ],
            answer=now,
            check=lambda: by_predictive(1),
        ),
        Number(
            f"Find it if the scheme insures {times} times as many drones next year, of the same kind.",
            [
                (2, f"Process variance is multiplied by {times}, and parameter variance by ${times}^2$."),
                (1, rf"$\sqrt{{{times} \times {fig(process)} + {times**2} \times {fig(parameter)}}} = {fig(later)}$."),
            ],
            answer=later,
            check=lambda: by_predictive(times),
        ),
        Written(
            f"""Capital is set at a fixed multiple of the standard deviation. The business plan says that {times} times the
            drones need only {root} times the capital. Is it right? What would you advise?""",
            [
                (1, f"No: they need {fig(later / now, 3)} times the capital."),
                (1, "The square-root rule holds for process risk only. Every new drone shares the same error in the rate."),
                (1, "Hold the larger sum, or grow over several years, so that the record keeps up with the book."),
            ],
        ),
    )


@problem(
    "A quantile that keeps its promise",
    level="exam",
    section="aggregate-calibration",
    topics=["Bayesian estimation and prediction"],
)
def promise(draw: Draw) -> Problem:
    years, mean, period = draw.whole(4, 10), draw.whole(12, 60, 2), draw.choice(100, 200)
    total, c, level = years * mean, math.log(period), fig(100 - 100 / period)
    fails, held = (1 + c / years) ** -years, total * (period ** (1 / years) - 1)

    def over_records() -> float:
        multiple = stats.expon.isf(1 / period)
        return (
            100 * integrate.quad(lambda t: math.exp(-multiple * t / years - t) * t ** (years - 1), 0, 200)[0] / math.gamma(years)
        )

    def over_posterior() -> float:
        thetas = np.linspace(0, 12 / mean, 20_001)[1:]
        weights = np.exp(years * stats.expon.logpdf(mean, scale=1 / thetas)) / thetas
        return optimize.brentq(lambda x: np.average(np.exp(-thetas * x), weights=weights) - 1 / period, 0, 100 * total)

    return Problem(
        rf"""A crop insurer's annual losses are independent and exponential, with an unknown rate $\theta$. Those of the last
        {years} years total {total} million euros. It must hold the {level}% VaR of next year's loss. A gamma variable $G$ with
        shape $n$ and rate 1 has $\mathrm E[e^{{-kG}}] = (1 + k)^{{-n}}$.""",
        Number(
            "Find the plug-in VaR from the maximum likelihood estimate, in millions.",
            [(2, rf"The estimated mean is {mean}, so the VaR is ${mean} \log {period} = {fig(mean * c)}$.")],
            answer=mean * c,
            check=lambda: float(cp.mle(cp.Exponential, mean + np.linspace(-5, 5, years)).model.quantile(1 - 1 / period)),
            within=1e-4,
        ),
        Number(
            f"""Many insurers follow that rule, each with its own record of {years} years. On average, in what percentage of
            cases does next year's loss exceed the amount held?""",
            [
                (
                    2,
                    rf"""An insurer with the total $t$ holds ${fig(c)}\, t / {years}$, and fails with probability
                    $e^{{-{fig(c / years)}\, \theta t}}$.""",
                ),
                (
                    2,
                    rf"""Over records, $\theta t$ is gamma with shape {years} and rate 1. The average is
                    ${fig(1 + c / years, 5)}^{{-{years}}}$, or {fig(100 * fails)}%, whatever $\theta$ is.""",
                ),
            ],
            answer=100 * fails,
            check=over_records,
        ),
        Number(
            r"Find this insurer's predictive VaR, in millions, under the prior $p(\theta) \propto 1 / \theta$.",
            [
                (
                    2,
                    rf"""The posterior is gamma with shape {years} and rate {total}, so
                    $\mathrm P(S > x \mid \text{{data}}) = \mathrm E[e^{{-\theta x}}] = (1 + x / {total})^{{-{years}}}$.""",
                ),
                (1, f"That is $1 / {period}$ at $x = {total}({period}^{{1 / {years}}} - 1) = {fig(held)}$."),
            ],
            answer=held,
            check=over_posterior,
            within=1e-4,
        ),
        Written(
            "How often does the predictive rule fail, on average over records? Say what to hold, and what could still go wrong.",
            [
                (
                    2,
                    f"""It holds $kt$ with $k = {period}^{{1 / {years}}} - 1$, so it fails with probability
                    $(1 + k)^{{-{years}}} = 1 / {period}$, exactly as promised.""",
                ),
                (1, f"Hold {fig(held, 3)} million. The promise fails if losses have a heavier tail than the exponential's."),
            ],
        ),
    )
