"""Renewal claims and their layers."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import integrate, linalg, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

LONG_RUN = r"""Over a long time $t$, waits with mean $\mu$ and variance $\sigma^2$ give a count with mean about $t / \mu$
and variance about $t\sigma^2 / \mu^3$."""


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


def _two_speeds(share: float, short: float, long: float) -> cp.Coxian:
    """A mixture of two exponentials, with `share` on the shorter mean, written as a Coxian."""
    onward = (1 - share) * (1 - short / long)
    return cp.Coxian(weights=[1 - onward, onward], rates=[1 / short, 1 / long])


def _long_run(wait: cp.Coxian, days: float) -> tuple[float, float]:
    """The count's mean and variance without their end effects: the growth of the exact ones over `days`."""
    start = 40 * float(np.max(1 / np.asarray(wait.rates)))
    early, late = cp.Renewal(wait, start), cp.Renewal(wait, 2 * start)
    return float(late.mean() - early.mean()) * days / start, float(late.var() - early.var()) * days / start


@problem("When will the desk be full?", level="drill", section="renewal-waits")
def full_desk(draw: Draw) -> Problem:
    n, mean = draw.whole(8, 20), draw.between(1.5, 4, 0.5)
    points = [round(stats.chi2.ppf(0.05, df), 3) for df in (n, 2 * n)]

    def by_counts() -> float:
        return _root(lambda t: stats.poisson.sf(n - 1, t / mean) - 0.05, 0.1, 200)

    return Problem(
        f"""A claims desk is emptied at the moment of a claim, and is full when {n} more have come. The waits between
        claims are independent and gamma, with shape 1/2 and mean {mean:g} days. So each is {mean:g} times a chi-square
        variable on one degree of freedom. The lower 5% points of the chi-square are {points[0]:.3f} on {n} degrees of freedom,
        and {points[1]:.3f} on {2 * n}.""",
        Number(
            "For how many days can the desk be left, if the chance that it fills is to be 5%?",
            [
                (
                    1,
                    rf"""$N(t) \ge {n}$ exactly when $T_{{{n}}} \le t$, and the sum $T_{{{n}}}$ of the waits is {mean:g}
                    times a chi-square on {n} degrees of freedom.""",
                ),
                (1, rf"So $t = {mean:g} \times {points[0]:.3f} = {fig(mean * points[0])}$."),
            ],
            answer=mean * points[0],
            check=lambda: _root(lambda t: float(cp.Gamma(shape=n / 2, rate=0.5 / mean).cdf(t)) - 0.05, 0.1, 200),
            within=3e-4,
        ),
        Number(
            "Find the same number of days for a Poisson process with the same mean wait.",
            [
                (
                    2,
                    rf"""An exponential wait is {fig(mean / 2)} times a chi-square on 2 degrees of freedom, so $t =
                    {fig(mean / 2)} \times {points[1]:.3f} = {fig(mean * points[1] / 2)}$.""",
                )
            ],
            answer=mean * points[1] / 2,
            check=by_counts,
            within=3e-4,
        ),
        Written(
            "Why do the answers differ?",
            [(1, "The gamma waits vary more than exponential ones, so claims come in bunches, and can fill the desk sooner.")],
        ),
    )


@problem("A transform that is a probability", level="drill", section="coxian-totals")
def expiry(draw: Draw) -> Problem:
    weight, first, second = draw.between(0.5, 0.8, 0.05), draw.choice(2, 3, 4), draw.choice(0.25, 0.4, 0.5)
    months, n = draw.choice(4, 5, 8, 10), draw.whole(3, 6)
    s = 1 / months
    one, two = first / (first + s), second / (second + s)
    transform = weight * one + (1 - weight) * one * two

    def by_chain() -> float:
        """The chance that a Markov chain of stages gets through all the claims before the contract ends."""
        rates = np.kron(np.eye(n), [[-first - s, first * (1 - weight)], [0, -second - s]])
        stopping = np.array([first * weight, second])
        rates += np.kron(np.eye(n, k=1), np.outer(stopping, [1, 0]))
        return float(np.linalg.solve(-rates, np.append(np.zeros(2 * n - 2), stopping))[0])

    def by_quadrature() -> float:
        times = np.linspace(0, 60, 6001)
        return float(
            integrate.simpson(
                cp.Coxian(weights=[weight, 1 - weight], rates=[first, second]).pdf(times) * np.exp(-s * times), x=times
            )
        )

    return Problem(
        f"""The waits between a contractor's claims are independent. Each is an exponential stage with rate {first} a
        month, followed with probability {fig(1 - weight)} by a second with rate {second}. A claim has just occurred. The
        contract will end after an independent exponential time, with a mean of {months} months.""",
        Number(
            f"Find the Laplace transform of a wait, $\\mathrm E[e^{{-sW}}]$, at $s = {fig(s)}$ a month.",
            [
                (1, rf"A stage with rate $\lambda$ has the transform $\lambda / (\lambda + s)$: here {fig(one)} and {fig(two)}."),
                (
                    1,
                    rf"""So $f_W^*(s) = {weight} \times {fig(one)} + {fig(1 - weight)} \times {fig(one)} \times
                    {fig(two)} = {fig(transform, 5)}$.""",
                ),
            ],
            answer=transform,
            check=by_quadrature,
            within=1e-5,
        ),
        Number(
            f"Find the probability of at least {n} more claims before the contract ends.",
            [
                (
                    1,
                    f"""The contract must outlast $T_{n}$, the sum of {n} waits, which has probability $\\mathrm
                    E[e^{{-sT_{n}}}]$.""",
                ),
                (1, f"The transform of a sum is a product: ${fig(transform, 5)}^{n} = {fig(transform**n)}$."),
            ],
            answer=transform**n,
            check=by_chain,
            decimals=2,
        ),
    )


@problem("The middle of a jump", level="drill", section="coxian-two-routes-total", topics=["The total after reinsurance"])
def atom(draw: Draw) -> Problem:
    counts = [draw.between(0.2, 0.35, 0.05), draw.between(0.3, 0.4, 0.05)]
    counts.append(round(1 - sum(counts), 2))
    mean, start, limit = draw.whole(10, 20, 2), draw.whole(4, 10, 2), draw.whole(2, 6)
    nothing, full = 1 - math.exp(-start / mean), math.exp(-(start + limit) / mean)
    jump = counts[1] * full + 2 * counts[2] * nothing * full

    def by_listing() -> float:
        chances = np.diff(stats.expon.cdf([0, start, start + limit, np.inf], scale=mean))
        payments = [0, limit * 0.37, limit]  # Any payment strictly inside the layer will do.
        cases = [(n, kinds) for n in range(3) for kinds in product(range(3), repeat=n)]
        return float(
            sum(counts[n] * chances[list(kinds)].prod() for n, kinds in cases if sum(payments[k] for k in kinds) == limit)
        )

    return Problem(
        f"""In one month a renewal process brings 0, 1 or 2 claims, with probabilities {counts[0]}, {counts[1]}
        and {counts[2]}. Their sizes are independent and exponential, with mean {mean} thousand euros. A layer pays
        {limit} xs {start} thousand on each.""",
        Number(
            f"Find the probability that the layer pays exactly {limit} thousand in the month.",
            [
                (1, f"A claim pays nothing with probability {fig(nothing)}, and the whole limit with probability {fig(full)}."),
                (
                    2,
                    rf"""One claim must pay the limit, and any other nothing, since two partial payments have no chance of
                    that exact sum: ${counts[1]} \times {fig(full)} + 2 \times {counts[2]} \times {fig(nothing)} \times
                    {fig(full)} = {fig(jump)}$.""",
                ),
            ],
            answer=jump,
            check=by_listing,
        ),
        Written(
            f"""The CDF of the month's payment is found at {limit} thousand by summing a Fourier series of its transform.
            What error remains, however many terms are used? What would you do?""",
            [
                (
                    1,
                    f"""The series goes to the middle of the jump, so it is too low by half of that
                    probability, {fig(jump / 2, 3)}.""",
                ),
                (1, "Use a method on a grid of amounts that keeps the atoms, such as the FFT."),
            ],
        ),
    )


@problem(
    "Bunched claims and the year's total",
    level="standard",
    section="coxian-totals",
    topics=["Conditional expectation and variance"],
)
def bunches(draw: Draw) -> Problem:
    share, short, long = draw.choice(0.5, 0.6, 0.75), draw.choice(0.2, 0.4, 0.5), draw.choice(2, 2.5, 3, 4)
    days, size, cv = draw.whole(300, 600, 100), draw.whole(2, 6), draw.choice(2, 2.5, 3)
    mu, square = share * short + (1 - share) * long, 2 * (share * short**2 + (1 - share) * long**2)
    ratio, n = square / mu**2 - 1, days / mu
    variance = n * (cv * size) ** 2 + n * ratio * size**2

    def count_ratio() -> float:
        mean, spread = _long_run(_two_speeds(share, short, long), days)
        return spread / mean

    def by_compounding() -> float:
        mean, spread = _long_run(_two_speeds(share, short, long), days)
        count = cp.NegativeBinomial(rate=mean, size=mean**2 / (spread - mean))
        return float(cp.compound(count, cp.Gamma(shape=cv**-2, rate=cv**-2 / size)).std())

    return Problem(
        f"""After each of a haulier's claims, the wait for the next is exponential with mean {short} days with probability
        {share}, and otherwise exponential with mean {long} days. The waits are independent. The sizes are independent of
        them and of each other, with mean {size} and standard deviation {fig(cv * size)} thousand euros. {LONG_RUN}""",
        Number(
            "Find the ratio of the variance to the mean for the number of claims in a long period.",
            [
                (
                    2,
                    f"""A wait has mean {fig(mu)} and second moment $2({share} \\times {short}^2 + {fig(1 - share)}
                    \\times {long}^2) = {fig(square, 5)}$.""",
                ),
                (1, rf"The ratio is $\sigma^2 / \mu^2 = {fig(square, 5)} / {fig(mu)}^2 - 1 = {fig(ratio)}$."),
            ],
            answer=ratio,
            check=count_ratio,
            within=1e-3,
        ),
        Number(
            f"Find the standard deviation of the total cost of {days} days, in thousands of euros.",
            [
                (1, f"The count has mean {fig(n)} and variance {fig(n * ratio)}."),
                (
                    2,
                    rf"""The total has variance ${fig(n)} \times {fig(cv * size)}^2 + {fig(n * ratio)} \times {size}^2 =
                    {fig(variance)}$, whose root is {fig(math.sqrt(variance))}.""",
                ),
            ],
            answer=math.sqrt(variance),
            check=by_compounding,
            within=1e-3,
        ),
        Written(
            """A Poisson process with the same rate is used instead. Does it understate the standard deviation of the
            count or of the total by more, in proportion? Why?""",
            [
                (1, f"The count's, by {1 - ratio**-0.5:.0%} against {1 - math.sqrt((cv**2 + 1) / (cv**2 + ratio)):.0%}."),
                (1, "Much of the total's variance comes from the sizes, and bunching leaves that part alone."),
            ],
        ),
    )


@problem("The Euler algorithm by hand", level="standard", section="coxian-undoing-transform")
def euler(draw: Draw) -> Problem:
    rate, days, a = draw.choice(0.2, 0.25, 0.3, 0.4), draw.whole(3, 6), draw.choice(3, 3.5, 4)
    k = np.arange(7)
    points = (a + 2j * np.pi * k) / (2 * days)
    terms = (math.exp(a / 2) / days * (-1.0) ** k * (rate / (points * (rate + points))).real).round(4)
    s = a / (2 * days)
    first = math.exp(a / 2) / (2 * days) * rate / (s * (rate + s))
    sums = first + terms[1:].cumsum()
    average = float(sums[2:] @ [1, 3, 3, 1]) / 8
    true = 1 - math.exp(-rate * days)
    alias = 1 / math.expm1(a) - math.exp(-a - 3 * rate * days) / (1 - math.exp(-a - 2 * rate * days))

    def series(length: int) -> np.ndarray:
        """Its partial sums, from the library's transform."""
        index = np.arange(length)
        at = (a + 2j * np.pi * index) / (2 * days)
        values = math.exp(a / 2) / days * (-1.0) ** index * np.real(wait.laplace(at) / at)
        return values.cumsum() - values[0] / 2

    def smoothed(sums: np.ndarray, times: int) -> float:
        for _ in range(times):
            sums = (sums[1:] + sums[:-1]) / 2
        return float(sums[-1])

    wait = cp.Coxian(weights=[1], rates=[rate])
    return Problem(
        rf"""To test a program, we invert a transform whose answer is known. The wait for a claim is exponential with rate
        {rate} a day, so its CDF $g$ has the transform $g^*(s) = {rate} / (s({rate} + s))$. The Euler algorithm finds
        $g(x)$ from the series $c_0 + c_1 + \dots$, where $c_0 = e^{{a / 2}} g^*(a / (2x)) / (2x)$. With $x = {days}$ and
        $a = {a}$, the next terms are these. {table(["$k$", *k[1:]], ["$c_k$", *(f"${term:.4f}$" for term in terms[1:])])}""",
        Number(
            "Find $c_0$.",
            [
                (
                    2,
                    rf"""At $s = {fig(s, 5)}$ the transform is {fig(rate / (s * (rate + s)), 5)}, so $c_0 =
                    e^{{{fig(a / 2)}}} \times {fig(rate / (s * (rate + s)), 5)} / {2 * days} = {fig(first, 5)}$.""",
                )
            ],
            answer=first,
            check=lambda: (
                math.exp(a / 2) / (2 * days) * integrate.quad(lambda t: math.exp(-s * t) * -math.expm1(-rate * t), 0, np.inf)[0]
            ),
            decimals=3,
        ),
        Number(
            "Average the four partial sums that end at $k = 3$, 4, 5 and 6, with binomial weights in the ratio 1 : 3 : 3 : 1.",
            [
                (1, f"The partial sums are {', '.join(f'{x:.4f}' for x in sums[2:])}."),
                (1, f"Their weighted average is {average:.4f}."),
            ],
            answer=average,
            check=lambda: smoothed(series(7), 3),
            decimals=3,
            within=6e-4,
        ),
        Number(
            r"""The whole series really sums to $g(x) + e^{-a} g(3x) + e^{-2a} g(5x) + \dots$. By how much does that
            exceed $g(x)$?""",
            [
                (
                    2,
                    rf"""With $g(t) = 1 - e^{{-{rate}t}}$ the terms are
                    {fig(math.exp(-a) * -math.expm1(-3 * rate * days))},
                    {fig(math.exp(-2 * a) * -math.expm1(-5 * rate * days), 3)} and so on, which add up to {fig(alias)}.""",
                )
            ],
            answer=alias,
            check=lambda: smoothed(series(60), 11) - float(stats.expon.cdf(days, scale=1 / rate)),
            decimals=3,
        ),
        Written(
            "Compare your average with the exact value. Would more terms close the gap? What would, and at what cost?",
            [
                (
                    1,
                    f"""The exact value is {true:.4f}, so the error is {average - true:.4f}. Nearly all of it is the
                    excess just found, which more terms leave alone.""",
                ),
                (1, "Raise $a$. But the terms are multiplied by $e^{a / 2}$, so a very large $a$ magnifies rounding errors."),
            ],
        ),
    )


@problem("Two things called the VaR", level="standard", section="renewal-forecast")
def two_vars(draw: Draw) -> Problem:
    days, typical, cv = draw.whole(180, 300, 20), draw.choice(0.8, 1, 1.25), draw.between(1.1, 1.4, 0.1)
    step = draw.choice(0.06, 0.08)
    waits = [round(typical * (1 + sign * step), 3) for sign in (-1, 0, 1)]
    means = days / np.array(waits)
    sds = cv * np.sqrt(means)
    var = float(means[1] + 2.326 * sds[1])
    scores = (var - means) / sds
    chances = stats.norm.sf(scores)
    draws = stats.Mixture([stats.Normal(mu=days / w, sigma=math.sqrt(days * (cv * w) ** 2 / w**3)) for w in waits])

    def median_var() -> float:
        return float(np.median([each.icdf(0.99) for each in draws.components]))

    return Problem(
        f"""A department pays a fixed benefit on each claim, and plans for {days} days. Three equally likely posterior
        draws give its waits a mean of {waits[0]:g}, {waits[1]:g} or {waits[2]:g} days. In each, the standard deviation is
        {cv} times the mean. {LONG_RUN} Treat the count as normal at each draw, with no continuity correction, and use
        $z = 2.326$.""",
        Number(
            "Each draw has its own 99% VaR for the number of claims. Find the median of the three.",
            [
                (
                    1,
                    f"""The VaR falls as the mean wait rises, so the median belongs to the middle draw, with
                    {fig(means[1])} claims expected.""",
                ),
                (2, rf"The standard deviation is ${cv}\sqrt{{{fig(means[1])}}} = {fig(sds[1])}$, and the VaR is {fig(var)}."),
            ],
            answer=var,
            check=median_var,
            decimals=0,
            within=1e-4,
        ),
        Number(
            """The department budgets for that number, unrounded. Find the predictive probability that it is exceeded, in
            per cent.""",
            [
                (2, f"The three draws put it {', '.join(f'{z:.2f}' for z in scores)} standard deviations above their means."),
                (
                    1,
                    f"""The chances are {", ".join(f"{100 * p:.2f}%" for p in chances)}, whose average is
                    {fig(100 * chances.mean(), 3)}%.""",
                ),
            ],
            answer=float(100 * chances.mean()),
            check=lambda: 100 * float(draws.ccdf(median_var())),
            decimals=1,
            within=1e-3,
        ),
        Written(
            "Why do the errors of the two outer draws not cancel? What should the department budget for?",
            [
                (1, "The quiet draw can lower the chance by at most one point, while the busy draw raises it by several."),
                (1, "The predictive VaR: the number at which the *average* of the three chances is 1%."),
            ],
        ),
    )


@problem("The walk of the record lows", level="standard", section="renewal-ruin-stages")
def record_walk(draw: Draw) -> Problem:
    first, second, onward = draw.choice(2, 3, 4), draw.choice(0.25, 0.4, 0.5), draw.between(0.2, 0.5, 0.1)
    income = (1 / first + onward / second) * draw.between(1.3, 1.7, 0.1)
    moving = np.array([[-first, first * onward], [0, -second]])
    stopping, row = -moving.sum(axis=1), np.zeros(2)
    for _ in range(100):  # The true row, for waits of two equal stages with a mean of 1.
        row = np.linalg.matrix_power(2 * np.linalg.inv(2 * np.eye(2) - income * (moving + np.outer(stopping, row))), 2)[0]
    row = row.round(2)
    rates = moving + np.outer(stopping, row)
    trace, determinant = float(np.trace(rates)), float(np.linalg.det(rates))
    decay = (-trace - math.sqrt(trace**2 - 4 * determinant)) / 2
    height = (row[0] * (1 / first + onward / second) + row[1] / second) / row.sum()
    deepest = row.sum() / (1 - row.sum()) * height

    def ruin(surplus: float) -> float:
        return float((row @ linalg.expm(rates * surplus)).sum())

    def by_ladder() -> float:
        """The rate at which a ladder height's defective generating function reaches 1."""

        def generating(r: float) -> float:
            return (
                row[0] * first / (first - r) * (1 - onward + onward * second / (second - r)) + row[1] * second / (second - r)
            ) - 1

        return _root(generating, 0, second - 1e-9)

    return Problem(
        rf"""Claims, in millions, run through an exponential stage with rate {first}, and with probability {onward}
        through a second with rate {second}. They arrive in a renewal process. After each record low of the surplus, there
        is another with the claim in stage 1 as it passes the old record with probability $\pi_1 = {row[0]:.2f}$, or in
        stage 2 with probability $\pi_2 = {row[1]:.2f}$. The probability of ruin is $\psi(K) = \pi e^{{DK}} \mathbf 1$,
        where $D = Q + q\pi$. Here $Q$ holds a claim's rates of leaving and moving between stages, and the column $q$ its
        rates of stopping.""",
        Number(
            r"""For a large surplus, $\psi(K)$ is proportional to $e^{-RK}$, where $-R$ is the eigenvalue of $D$ nearer to
            zero. Find $R$, per million.""",
            [
                (
                    1,
                    rf"""$Q$ has the rows $(-{first}, {fig(first * onward)})$ and $(0, -{second})$, and $q =
                    ({fig(stopping[0])}, {second})^\top$.""",
                ),
                (
                    2,
                    f"""So $D$ has the rows $({fig(rates[0, 0], 5)}, {fig(rates[0, 1], 5)})$ and $({fig(rates[1, 0], 5)},
                    {fig(rates[1, 1], 5)})$.""",
                ),
                (
                    2,
                    f"""Its trace and determinant give $R^2 - {fig(-trace, 6)}R + {fig(determinant, 5)} = 0$, whose
                    smaller root is {fig(decay)}.""",
                ),
            ],
            answer=decay,
            check=by_ladder,
        ),
        Number(
            "Find the mean of the furthest that the surplus ever falls below its start, in millions.",
            [
                (
                    1,
                    f"""A claim in stage 1 has {fig(1 / first + onward / second)} still to run, on average, and one in
                    stage 2 has {fig(1 / second)}. So a ladder height has mean {fig(height)}.""",
                ),
                (
                    2,
                    f"""The number of records has mean ${fig(row.sum())} / {fig(1 - row.sum())}$, and the product
                    is {fig(deepest)}.""",
                ),
            ],
            answer=float(deepest),
            check=lambda: integrate.quad(ruin, 0, 40 / decay)[0],
        ),
        Written(
            "The lower left entry of $D$ is positive, although no claim ever returns to stage 1. Explain.",
            [
                (
                    1,
                    """The walk outlives its claims. One stops in stage 2, and a later one passes that record while still
                    in stage 1.""",
                )
            ],
        ),
    )


@problem("The price of bunching, in surplus", level="exam", section="renewal-ruin-exponential")
def bunched_ruin(draw: Draw) -> Problem:
    short, mean, loading = draw.choice(0.1, 0.2, 0.25, 0.4), draw.whole(2, 8), draw.choice(0.2, 0.25, 0.4, 0.5)
    long, premium, target = round(2 - short, 2), round(mean * (1 + loading), 2), draw.choice(0.01, 0.02, 0.05)
    a, b = short * (1 + loading), long * (1 + loading)
    square, linear = a * b, a + b - a * b
    z = (math.sqrt(linear**2 + 4 * square * loading) - linear) / (2 * square)
    needed = mean / z * math.log((1 - z) / target)
    poisson = mean * (1 + loading) / loading * math.log(1 / (1 + loading) / target)
    actual = (1 - z) * math.exp(-z * poisson / mean)
    size, arrivals = cp.Exponential(rate=1 / mean), cp.Renewal(_two_speeds(0.5, short, long), 1)

    def ruin(surplus: float) -> float:
        return float(cp.ruin_probability(arrivals, size, capital=surplus, premium_rate=premium))

    def by_library() -> float:
        # The logarithm of the probability is linear in the surplus, so two points fix it.
        return 10 * mean * math.log(ruin(0) / target) / math.log(ruin(0) / ruin(10 * mean))

    def under_poisson() -> float:
        coefficient = float(cp.surplus.adjustment_coefficient(cp.Poisson(rate=1), size, premium_rate=premium))
        return math.log(mean / premium / target) / coefficient

    return Problem(
        rf"""A captive's claims are exponential with mean $m = {mean}$ thousand euros, and it earns $c = {premium:g}$
        thousand a day. The waits are independent. Each is exponential, with a mean that is equally likely to be {short}
        or {long} days. Starting just after a claim, the probability of ruin is $\psi(K) = \pi e^{{-(1 - \pi)K / m}}$.
        Here $\pi$ is the root strictly between 0 and 1 of $\pi = f_W^*(c(1 - \pi) / m)$, and $f_W^*$ is the Laplace
        transform of a wait.""",
        Number(
            r"Find $1 - \pi$.",
            [
                (
                    2,
                    rf"""With $z = 1 - \pi$, the equation is $1 - z = \tfrac12 / (1 + {fig(a, 5)}z) + \tfrac12 / (1 +
                    {fig(b, 5)}z)$.""",
                ),
                (
                    2,
                    f"""Clear the fractions, and divide by $z$ to discard the root at zero: ${fig(square, 6)}z^2 +
                    {fig(linear, 6)}z - {loading} = 0$.""",
                ),
                (1, f"The positive root is {fig(z, 5)}."),
            ],
            answer=z,
            check=lambda: 1 - ruin(0),
            within=1e-4,
        ),
        Number(
            f"Find the initial surplus, in thousands of euros, that makes the probability of ruin {target:.0%}.",
            [(2, rf"$K = ({mean} / {fig(z, 5)}) \log({fig(1 - z, 5)} / {target}) = {fig(needed)}$.")],
            answer=needed,
            check=by_library,
            within=1e-4,
        ),
        Number(
            """An actuary assumes Poisson arrivals with the same mean wait, and sets the surplus for that same target.
            Find the true probability of ruin with that surplus, in per cent.""",
            [
                (
                    2,
                    rf"""The mean wait is a day, so $f_W^*(s) = 1 / (1 + s)$, and the actuary has $\pi = m / c =
                    {fig(mean / premium, 5)}$.""",
                ),
                (1, f"The same formula then gives the surplus {fig(poisson, 5)}."),
                (
                    1,
                    rf"""The true probability is ${fig(1 - z, 5)} \exp(-{fig(z, 5)} \times {fig(poisson, 5)} / {mean})$,
                    or {fig(100 * actual)}%.""",
                ),
            ],
            answer=100 * actual,
            check=lambda: 100 * ruin(under_poisson()),
            figures=2,
            within=1e-4,
        ),
        Written(
            """The actuary replies that the expected claims are the same either way. Answer this. What would you check
            before relying on your own figure?""",
            [
                (
                    1,
                    f"""Ruin depends on timing too. A run of short waits brings claims before the premium to pay them, and
                    here calls for {needed / poisson - 1:.0%} more surplus.""",
                ),
                (
                    2,
                    """One mark each for two of: that successive waits are independent, with no trend or long busy spells;
                    that the sizes have so light a tail; that the loading is surely positive, given the doubt about the
                    parameters.""",
                ),
            ],
        ),
    )


@problem("A narrow layer or a wide one?", level="exam", section="coxian-decision", topics=["The total after reinsurance"])
def narrow_or_wide(draw: Draw) -> Problem:
    days, wait, ratio = draw.whole(300, 500, 50), draw.choice(0.4, 0.5), draw.choice(1.5, 2, 2.5)
    sizes = np.array([2, 15, draw.whole(80, 120, 10)])
    chances = np.array([0, draw.choice(0.04, 0.05, 0.06), draw.choice(0.005, 0.006, 0.008)])
    chances[0] = round(1 - chances.sum(), 3)
    n, loading, wide = days / wait, draw.choice(0.25, 0.3, 0.35), int(sizes[2] - 10)
    limits = [0, 5, wide]
    kept = [sizes - np.clip(sizes - 10, 0, limit) for limit in limits]
    means, squares = [float(chances @ y) for y in kept], [float(chances @ y**2) for y in kept]
    sds = [math.sqrt(n * (square + (ratio - 1) * mean**2)) for mean, square in zip(means, squares, strict=True)]
    premiums = [(1 + loading) * n * (means[0] - mean) for mean in means]
    outgo = [premium + n * mean + 2.326 * sd for premium, mean, sd in zip(premiums, means, sds, strict=True)]

    def by_conditioning(limit: float) -> float:
        """List the counts, under one distribution that has the long-run moments."""
        paid = cp.Layer(limit=limit, attachment=10).per_claim(sizes) if limit else 0 * sizes
        claim, counts = cp.Empirical(sizes - paid, weights=chances), np.arange(3000)
        weights = stats.nbinom.pmf(counts, n / (ratio - 1), 1 / ratio)
        mean = float(weights @ (counts * claim.mean()))
        variance = float(weights @ (counts * claim.var() + (counts * claim.mean() - mean) ** 2))
        return float(stats.norm.ppf(0.99, mean, math.sqrt(variance)) + (1 + loading) * (weights @ counts) * (chances @ paid))

    def with_cover(i: int) -> Number:
        return Number(
            f"Find the 99% VaR of its outgo, premium included, if it buys {limits[i]} xs 10 thousand on each claim.",
            [
                (
                    1,
                    f"""It keeps {kept[i][0]}, {kept[i][1]} or {kept[i][2]} of a claim, with mean {fig(means[i], 5)} and
                    second moment {fig(squares[i], 5)}.""",
                ),
                (
                    1,
                    rf"""The premium is ${fig(1 + loading)} \times {fig(n)} \times {fig(means[0] - means[i])} =
                    {fig(premiums[i], 5)}$.""",
                ),
                (
                    1,
                    rf"""The VaR is ${fig(premiums[i], 5)} + {fig(n * means[i], 5)} + 2.326 \times {fig(sds[i], 5)} =
                    {fig(outgo[i])}$.""",
                ),
            ],
            answer=outgo[i],
            check=lambda: by_conditioning(limits[i]),
            figures=4,
            within=1e-4,
        )

    def effect(i: int) -> str:
        return f"{'lowers' if outgo[i] < outgo[0] else 'raises'} the VaR by {fig(abs(outgo[i] - outgo[0]), 2)} thousand"

    return Problem(
        rf"""A company pays its own claims, and is planning for {days} days. The waits are independent, with mean {wait}
        days and a variance of {ratio} times the squared mean. {LONG_RUN} The sizes are independent, with the distribution
        below. An insurer will cover any layer for its expected cost plus {loading:.0%}. Use a normal approximation for
        totals, with $z = 2.326$, and answer in thousands of euros.
        {table(["Size (thousands of euros)", *sizes], ["Probability", *chances])}""",
        Number(
            "Find the 99% VaR of the period's claims with no cover.",
            [
                (1, f"The count has mean {fig(n)} and variance {fig(n * ratio)}."),
                (1, f"A claim has mean {fig(means[0], 5)} and variance {fig(squares[0] - means[0] ** 2, 5)}."),
                (
                    2,
                    rf"""The total has mean {fig(n * means[0], 5)} and variance ${fig(n)} \times
                    {fig(squares[0] - means[0] ** 2, 5)} + {fig(n * ratio)} \times {fig(means[0], 5)}^2 =
                    {fig(sds[0] ** 2)}$, so the VaR is {fig(outgo[0])}.""",
                ),
            ],
            answer=outgo[0],
            check=lambda: by_conditioning(0),
            figures=4,
            within=1e-4,
        ),
        with_cover(1),
        with_cover(2),
        Written(
            "Which cover, if either, would you buy? In which direction does the normal approximation bias the comparison?",
            [
                (
                    1,
                    f"""Not the narrow one, which {effect(1)}. A bad period holds the largest claims, and it pays only 5
                    thousand of each.""",
                ),
                (
                    1,
                    f"""The wide one {effect(2)}, for an expected cost of {premiums[2] * loading / (1 + loading):.0f}
                    thousand in loading. Buy it if that safety is worth so much to the company.""",
                ),
                (
                    1,
                    """A few large claims skew the uncovered total, so the normal understates its VaR, and with it the
                    benefit of the wide cover.""",
                ),
            ],
        ),
    )
