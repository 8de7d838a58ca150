"""Ruin."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Estimate, Number, Problem, Written, fig, problem, simulated, table

import companion as cp


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-14)


@problem("The safety loading", level="drill", section="ruin-surplus-process")
def loading(draw: Draw) -> Problem:
    rate, mean = draw.whole(12, 60, 4), draw.whole(15, 95, 5)
    expected = rate * mean
    premium = 10 * math.ceil(expected * draw.between(1.08, 1.4, 0.02) / 10)
    eta = premium / expected - 1
    count, size = cp.Poisson(rate=rate), cp.Gamma(shape=3, rate=3 / mean)
    return Problem(
        f"""In the classical risk model, an insurer has {rate} claims a year, with a mean of {mean} thousand
        euros. It earns premiums of {premium:,} thousand euros a year.""",
        Number(
            "Find its safety loading, in per cent.",
            [
                (1, rf"Expected claims are $\lambda \mathrm E[Y] = {rate} \times {mean} = {expected:,}$."),
                (1, rf"So $\eta = {premium:,} / {expected:,} - 1 = {fig(eta)}$."),
            ],
            answer=100 * eta,
            check=lambda: 100 * float(cp.surplus.safety_loading(count, size, premium_rate=premium)),
        ),
        Number(
            "Find the probability that it is ever ruined, if it starts with no surplus.",
            [
                (
                    1,
                    rf"Whatever the severity, $\psi(0) = 1 / (1 + \eta) = 1 / {fig(1 + eta)} = {fig(1 / (1 + eta))}$.",
                )
            ],
            answer=1 / (1 + eta),
            check=lambda: float(cp.ruin_probability(count, size, capital=0, premium_rate=premium)),
            within=1e-4,
        ),
    )


@problem("Lundberg's bound with exponential claims", level="drill", section="ruin-lundberg")
def exponential_bound(draw: Draw) -> Problem:
    mean, eta = draw.whole(20, 90, 5), draw.between(0.1, 0.45, 0.05)
    target = draw.choice(0.005, 0.01, 0.02, 0.05)
    coefficient = eta / ((1 + eta) * mean)
    surplus = -math.log(target) / coefficient

    def by_library() -> float:
        size = cp.Exponential(rate=1 / mean)
        return float(cp.surplus.adjustment_coefficient(cp.Poisson(rate=1), size, premium_rate=(1 + eta) * mean))

    return Problem(
        f"""Claims arrive in a Poisson process, and are exponential with a mean of {mean} thousand euros. The
        safety loading is {eta:.0%}.""",
        Number(
            "Find the adjustment coefficient, per thousand euros.",
            [
                (
                    1,
                    rf"""Divide $\lambda(M_Y(R) - 1) = cR$ by $\lambda$:
                    $1 / (1 - {mean}R) - 1 = {fig(1 + eta)} \times {mean}R$.""",
                ),
                (
                    1,
                    rf"""Cancel ${mean}R$, which removes the root at zero: $1 - {mean}R = 1 / {fig(1 + eta)}$,
                    so $R = {fig(coefficient)}$.""",
                ),
            ],
            answer=coefficient,
            check=by_library,
        ),
        Number(
            f"""Find the least initial surplus, in thousands of euros, at which Lundberg's inequality
            guarantees a probability of ruin of at most {fig(100 * target)}%.""",
            [
                (
                    2,
                    rf"$e^{{-RK}} = {target}$ at $K = {fig(-math.log(target))} / {fig(coefficient)} = {fig(surplus)}$.",
                )
            ],
            answer=surplus,
            check=lambda: _root(lambda k: math.exp(-by_library() * k) - target, 0, 1e5),
        ),
    )


@problem("Just after the second claim", level="drill", section="ruin-surplus-process")
def two_claims(draw: Draw) -> Problem:
    premium, start = draw.whole(240, 600, 60), draw.whole(100, 300, 10)
    first, gap = draw.whole(1, 4), draw.whole(2, 6)
    paid, mean = draw.whole(30, 90, 5), draw.whole(120, 250, 10)
    after = start + premium * first / 12 - paid
    before = after + premium * gap / 12

    def by_simulation() -> Estimate:
        claims = paid + draw.rng.exponential(mean, 800_000)
        return simulated(claims > start + premium * (first + gap) / 12)

    return Problem(
        f"""An insurer starts with a surplus of {start}, and earns premiums steadily at {premium} a year. It pays
        a claim of {paid} at the end of month {first}. The next claim comes at the end of month {first + gap},
        and its size is exponential with mean {mean}.""",
        Number(
            "Find the probability that this second claim ruins the insurer.",
            [
                (
                    1,
                    rf"""Just before it, the surplus is
                    ${start} + {premium} \times {first + gap} / 12 - {paid} = {fig(before)}$.""",
                ),
                (
                    1,
                    rf"""The claim exceeds that with probability
                    $e^{{-{fig(before)} / {mean}}} = {fig(math.exp(-before / mean))}$.""",
                ),
            ],
            answer=math.exp(-before / mean),
            check=by_simulation,
        ),
        Written(
            "Why is it enough, in looking for ruin, to inspect the surplus just after each claim?",
            [(1, "Between claims it only rises, so it can first go below zero only at a claim.")],
        ),
    )


@problem("Ruin at two year ends", level="standard", section="ruin-horizon")
def year_ends(draw: Draw) -> Problem:
    unit, bad, worst = draw.choice(5, 10, 20), draw.between(0.16, 0.3, 0.02), draw.between(0.03, 0.09, 0.01)
    chances = {0: round(1 - bad - worst, 2), 4 * unit: bad, 8 * unit: worst}
    start, premium = draw.choice(2, 2.5, 3) * unit, 2 * unit
    rich, poor = start + premium, start + premium - 4 * unit
    # The chance of a total above the money in hand, in the second year.
    beyond = [sum(p for total, p in chances.items() if total > held + premium) for held in (rich, poor)]
    second = chances[0] * beyond[0] + bad * beyond[1]

    def by_listing() -> float:
        futures = product(chances, repeat=2)
        ruined = [path for path in futures if (start + premium * np.arange(1, 3) < np.cumsum(path)).any()]
        return sum(chances[one] * chances[two] for one, two in ruined)

    return Problem(
        f"""An insurer starts with a surplus of {start:g} and earns a premium of {premium} a year. It is ruined
        if its surplus is negative at a year's end. The years' total claims are independent, with this
        distribution.{table(["Total", *chances], ["Probability", *chances.values()])}""",
        Number(
            "Find the probability of ruin within two years.",
            [
                (
                    1,
                    f"It has {rich:g} for the first year's claims, so it fails then with probability {worst}.",
                ),
                (1, f"Otherwise it is left with {rich:g} (probability {chances[0]}) or {poor:g} ({bad})."),
                (
                    2,
                    rf"""After the next premium it has {rich + premium:g} or {poor + premium:g}, and fails with
                    probability {fig(beyond[0])} or {fig(beyond[1])}. In all,
                    ${worst} + {chances[0]} \times {fig(beyond[0])} + {bad} \times {fig(beyond[1])}
                    = {fig(worst + second)}$.""",
                ),
            ],
            answer=worst + second,
            check=by_listing,
        ),
        Written(
            """The claims and premiums are in fact spread through each year. Is the probability that the surplus
            is negative at *some moment* in the two years smaller than your answer, or at least as large? Why?""",
            [
                (
                    2,
                    """At least as large. Every path that is negative at a year's end counts, and so does any that
                dips below zero within a year and recovers by its end.""",
                )
            ],
        ),
    )


@problem("Ladder heights of uniform claims", level="standard", section="ruin-exact")
def ladder_heights(draw: Draw) -> Problem:
    top, eta = draw.whole(60, 300, 30), draw.between(0.1, 0.5, 0.05)
    level = top * draw.choice(2, 3, 4, 5, 6) // 10
    tail = (1 - level / top) ** 2
    size = stats.uniform(0, top)

    def deepest_fall() -> float:
        """The integral of the probability of ruin, which is the mean of the deepest fall."""
        grid = np.linspace(0, 80 * top, 2001)
        claims = cp.Empirical((np.arange(200) + 0.5) * top / 200)
        ruin = cp.ruin_probability(cp.Poisson(rate=1), claims, capital=grid, premium_rate=(1 + eta) * top / 2)
        return float(integrate.simpson(ruin, x=grid))

    return Problem(
        f"In the classical risk model, claims are uniform on $(0, {top})$ and the safety loading is {eta:.0%}.",
        Number(
            f"Find the probability that a ladder height exceeds {level}.",
            [
                (
                    1,
                    rf"Its density is $\bar F(y) / \mathrm E[Y] = (1 - y / {top}) / {fig(top / 2)}$ on $(0, {top})$.",
                ),
                (1, rf"The area beyond {level} is a triangle's: $(1 - {level} / {top})^2 = {fig(tail)}$."),
            ],
            answer=tail,
            check=lambda: size.expect(lambda y: y - level, lb=level) / size.mean(),
        ),
        Number(
            "Find the mean of the maximal aggregate loss: the furthest that the surplus ever falls below its start.",
            [
                (1, rf"A ladder height has the mean of that triangle, ${top} / 3 = {fig(top / 3)}$."),
                (
                    1,
                    rf"""The number of records has the mean
                    $\sum_{{g \ge 1}} (1 + \eta)^{{-g}} = 1 / \eta = {fig(1 / eta)}$.""",
                ),
                (1, f"The mean of the compound sum is their product, {fig(top / 3 / eta)}."),
            ],
            answer=top / 3 / eta,
            check=deepest_fall,
            within=5e-4,
        ),
    )


@problem("One large claim", level="standard", section="ruin-heavy-tails")
def one_large_claim(draw: Draw) -> Problem:
    alpha, minimum = draw.between(1.6, 2.8, 0.2), draw.whole(2, 8)
    eta, start = draw.between(0.2, 0.5, 0.05), draw.whole(1000, 3000, 250)
    mean = alpha * minimum / (alpha - 1)
    excess = minimum**alpha * start ** (1 - alpha) / (alpha - 1)
    ruin, factor = excess / (eta * mean), draw.choice(2, 4, 5, 10)
    growth = factor ** (1 / (alpha - 1))

    def by_library(surplus: float) -> float:
        size = cp.Pareto(alpha=alpha, minimum=minimum)
        return float(size.layer_mean(surplus) / (eta * size.mean()))

    return Problem(
        rf"""In the classical risk model, claims have $\mathrm P(Y > y) = ({minimum} / y)^{{{alpha:g}}}$ for
        $y \ge {minimum}$. The safety loading is {eta:.0%}, and the initial surplus is $K = {start:,}$.""",
        Written(
            "Why does Lundberg's inequality say nothing here?",
            [(1, r"$M_Y(R)$ is infinite for every $R > 0$, so there is no adjustment coefficient.")],
        ),
        Number(
            r"""Use $\psi(K) \approx \mathrm E[\max(Y - K, 0)] / (\eta\, \mathrm E[Y])$ to approximate the
            probability of ruin, in per cent.""",
            [
                (1, rf"$\mathrm E[Y] = {alpha:g} \times {minimum} / {fig(alpha - 1)} = {fig(mean)}$."),
                (
                    1,
                    rf"""$\mathrm E[\max(Y - K, 0)] = \int_K^\infty \bar F(y)\, dy
                    = {minimum}^{{{alpha:g}}} K^{{-{fig(alpha - 1)}}} / {fig(alpha - 1)} = {fig(excess)}$.""",
                ),
                (
                    1,
                    rf"So $\psi(K) \approx {fig(excess)} / ({eta} \times {fig(mean)})$, or {fig(100 * ruin)}%.",
                ),
            ],
            answer=100 * ruin,
            check=lambda: 100 * by_library(start),
        ),
        Number(
            f"By what factor must the surplus be multiplied, to divide that approximation by {factor}?",
            [
                (
                    2,
                    rf"""It is proportional to $K^{{-{fig(alpha - 1)}}}$, so the factor is
                ${factor}^{{1 / {fig(alpha - 1)}}} = {fig(growth)}$.""",
                )
            ],
            answer=growth,
            check=lambda: _root(lambda k: by_library(start) / by_library(k * start) - factor, 1, 100),
        ),
    )


@problem(
    "A quota share and the adjustment coefficient",
    level="exam",
    section="ruin-lundberg",
    topics=["Proportional reinsurance"],
)
def quota_share(draw: Draw) -> Problem:
    mean, eta = draw.whole(20, 80, 10), draw.choice(0.2, 0.25, 0.3)
    dear, kept = round(eta + draw.choice(0.06, 0.08, 0.1, 0.12), 2), draw.choice(0.7, 0.75, 0.8, 0.9)
    gap = dear - eta
    least = gap / dear
    net = (1 + dear) * kept - gap
    coefficient = (1 / kept - 1 / net) / mean
    best = gap / (1 + dear - math.sqrt(1 + dear))

    def income(share: float) -> float:
        return (1 + eta) * mean - (1 + dear) * (1 - share) * mean

    def by_root(share: float) -> float:
        top = 1 / (share * mean)
        return _root(lambda r: 1 / (1 - r / top) - 1 - income(share) * r, 1e-7, top * (1 - 1e-9))

    return Problem(
        f"""Claims arrive in a Poisson process and are exponential with mean {mean}. An insurer charges a loading
        of {eta:.0%}. It keeps a share $a$ of every claim, and pays a reinsurer the expected cost of the rest
        with a loading of {dear:.0%}.""",
        Number(
            "Find the share at or below which ruin is certain.",
            [
                (
                    2,
                    rf"""For each unit of expected gross claims it keeps a premium of
                    ${fig(1 + eta)} - {fig(1 + dear)}(1 - a) = {fig(1 + dear)}a - {fig(gap)}$.""",
                ),
                (
                    1,
                    rf"That must exceed its own expected claims, $a$: so $a > {fig(gap)} / {dear} = {fig(least)}$.",
                ),
            ],
            answer=least,
            check=lambda: _root(lambda share: income(share) - share * mean, 0, 1),
        ),
        Number(
            f"Find the adjustment coefficient when $a = {kept}$.",
            [
                (
                    1,
                    rf"""Net claims are exponential with mean $\mu = {mean}a = {fig(kept * mean)}$, and the net
                    premium for each claim is $c / \lambda = {mean} \times {fig(net)} = {fig(net * mean)}$.""",
                ),
                (
                    2,
                    rf"""Lundberg's equation is $\mu / (1 - \mu R) = c / \lambda$, so
                    $R = 1 / {fig(kept * mean)} - 1 / {fig(net * mean)} = {fig(coefficient)}$.""",
                ),
            ],
            answer=coefficient,
            check=lambda: by_root(kept),
        ),
        Number(
            "Find the share that makes the adjustment coefficient largest.",
            [
                (1, rf"In general ${mean}R = 1 / a - 1 / ({fig(1 + dear)}a - {fig(gap)})$."),
                (
                    2,
                    rf"""Its derivative is zero where $({fig(1 + dear)}a - {fig(gap)})^2 = {fig(1 + dear)}a^2$. The net
                    premium is positive, so $a = {fig(gap)} / ({fig(1 + dear)} - \sqrt{{{fig(1 + dear)}}}) = {fig(best)}$.
                    The derivative is positive below this share and negative above it.""",
                ),
            ],
            answer=best,
            check=lambda: (
                optimize.minimize_scalar(lambda share: -by_root(share), bounds=(1.05 * least, 1), options={"xatol": 1e-8}).x
            ),
            within=1e-4,
        ),
        Written(
            "Why might the insurer keep more than that?",
            [
                (
                    1,
                    "The reinsurer's loading is the higher, so every share that is ceded lowers the expected profit.",
                )
            ],
        ),
    )


@problem(
    "A floor under ruin",
    level="exam",
    section="ruin-uncertain",
    topics=["Bayes' theorem", "Bayesian estimation and prediction"],
)
def floor(draw: Draw) -> Problem:
    low, mean = draw.whole(8, 14, 2), draw.whole(20, 60, 10)
    high, premium = low * 3 // 2, low * mean * 5 // 4
    prior, years = draw.between(0.2, 0.4, 0.05), draw.whole(2, 3)
    claims, start = years * low + draw.whole(3, 6), mean * draw.whole(8, 16)
    ratio = (high / low) ** claims * math.exp(-years * (high - low))
    bad = prior * ratio / (prior * ratio + 1 - prior)
    sound = 0.8 * math.exp(-0.2 * start / mean)
    ruin = bad + (1 - bad) * sound

    def by_weights() -> float:
        weights = np.array([1 - prior, prior]) * stats.poisson.pmf(claims, years * np.array([low, high]))
        return float(weights[1] / weights.sum())

    def by_library() -> float:
        size = cp.Exponential(rate=1 / mean)
        known = cp.ruin_probability(cp.Poisson(rate=low), size, capital=start, premium_rate=premium)
        return float(np.average([known, 1], weights=[1 - by_weights(), by_weights()]))

    return Problem(
        rf"""An insurer's claims are exponential with mean $\mu = {mean}$, and arrive in a Poisson process at a
        rate of either {low} or {high} a year. The higher rate has prior probability {prior}. There have been
        {claims} claims in {years} years. The surplus is now $K = {start}$, and the premium is fixed at
        {premium:,} a year. With a known loading $\eta > 0$, exponential claims give
        $\psi(K) = \exp\big(-\eta K / ((1 + \eta)\mu)\big) / (1 + \eta)$.""",
        Number(
            "Find the posterior probability of the higher rate.",
            [
                (
                    2,
                    rf"""The likelihood ratio, high to low, is
                    $({high} / {low})^{{{claims}}} e^{{-{years}({high} - {low})}} = {fig(ratio)}$.""",
                ),
                (
                    1,
                    rf"""So the probability is ${prior} \times {fig(ratio)} / ({prior} \times {fig(ratio)}
                    + {fig(1 - prior)}) = {fig(bad)}$.""",
                ),
            ],
            answer=bad,
            check=by_weights,
        ),
        Number(
            "Find the predictive probability of ultimate ruin.",
            [
                (
                    1,
                    f"At the higher rate, expected claims of {high * mean:,} exceed the premium: ruin is certain.",
                ),
                (
                    2,
                    rf"""At the lower, $\eta = {premium:,} / {low * mean} - 1 = 0.25$, and
                    $\psi = 0.8\, e^{{-0.2 \times {start} / {mean}}} = {fig(sound)}$.""",
                ),
                (1, rf"The average is ${fig(bad)} + {fig(1 - bad)} \times {fig(sound)} = {fig(ruin)}$."),
            ],
            answer=ruin,
            check=by_library,
            within=1e-4,
        ),
        Written(
            """The board asks what surplus would bring that probability below 1%. Reply, and say what it should
            do instead.""",
            [
                (1, f"None would: the probability cannot fall below that of the higher rate, {fig(bad, 3)}."),
                (
                    2,
                    f"""One mark each for two of: charge more than {high * mean:,}; review the premium as claims
                    come in; set the target over a finite horizon, long enough to notice and to act.""",
                ),
            ],
        ),
    )
