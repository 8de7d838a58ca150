"""Deductibles and excess of loss."""

import math

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

MODIFICATIONS = "Deductibles, policy limits, maximum covered loss and coinsurance"
EXCESS_OF_LOSS = "Excess-of-loss reinsurance, and the moments of what each side pays"


@problem(
    "Four sizes of loss",
    level="drill",
    section="reinsurance-modifications",
    topics=[MODIFICATIONS, "Loss elimination ratios", "Excesses and retentions"],
)
def four_sizes(draw: Draw) -> Problem:
    losses = [draw.whole(50, 150, 50), draw.whole(400, 800, 100), draw.whole(1200, 1800, 200), draw.whole(4000, 8000, 1000)]
    chances, d, q = [0.4, 0.3, 0.2, 0.1], draw.whole(200, 300, 50), draw.choice(0.75, 0.8, 0.9)
    limit = round(q * draw.whole(2000, 3000, 500))
    mean, saved = float(np.dot(losses, chances)), 0.4 * losses[0] + 0.6 * d
    paid = [min(q * (loss - d), limit) for loss in losses[1:]]
    per_loss = float(np.dot(paid, chances[1:]))
    size = cp.Empirical(np.repeat(losses, [4, 3, 2, 1]))

    def by_library() -> float:
        policy = cp.Layer(attachment=d, limit=limit / q, share=q)
        return float(cp.layer_premium(cp.Poisson(rate=1), size, policy) / size.sf(d))

    return Problem(
        f"""A travel policy has an ordinary deductible, or excess, of {d} euros. Ground-up losses have this distribution.
        {table(["Loss", *(f"{loss:,}" for loss in losses)], ["Probability", *chances])}""",
        Number(
            "Find the deductible's loss elimination ratio, in per cent.",
            [
                (1, rf"$A({d}) = 0.4 \times {losses[0]} + 0.6 \times {d} = {fig(saved)}$."),
                (1, f"The mean loss is {fig(mean)}, so the ratio is {fig(100 * saved / mean)}%."),
            ],
            answer=100 * saved / mean,
            check=lambda: 100 * float(1 - size.layer_mean(d) / size.mean()),
        ),
        Number(
            f"""The insurer pays only {q:.0%} of the part above the deductible, and never more than a policy limit of
            {limit:,}. Find the expected cost per payment, in euros.""",
            [
                (1, f"The three larger losses are paid {fig(paid[0], 5)}, {fig(paid[1], 5)} and the limit, {limit:,}."),
                (1, f"The cost per loss is {fig(per_loss, 5)}."),
                (1, f"A loss leads to a payment with probability 0.6, so the cost per payment is {fig(per_loss / 0.6)}."),
            ],
            answer=per_loss / 0.6,
            check=by_library,
        ),
    )


@problem(
    "Fewer cheques to write",
    level="drill",
    section="reinsurance-limited-mean",
    topics=["The effect of a deductible on frequency"],
)
def thinning(draw: Draw) -> Problem:
    n, p, mean = draw.whole(10, 24, 2), draw.between(0.1, 0.3, 0.05), draw.whole(20, 50, 5)
    d, target = draw.whole(10, 30, 5), draw.choice(0.5, 0.6, 0.7)
    v = math.exp(-d / mean)
    needed = (1 - target ** (1 / n)) / p
    raised = -mean * math.log(needed)

    def no_payment(deductible: float) -> float:
        losses = np.arange(n + 1)
        return float(stats.binom.pmf(losses, n, p) @ stats.expon.cdf(deductible, scale=mean) ** losses)

    return Problem(
        f"""Each of {n} wind turbines, independently, has one loss in a year with probability {p}, and otherwise none.
        Losses are exponential with a mean of {mean} thousand euros, and each bears a deductible of {d} thousand.""",
        Number(
            "Name the distribution of the number of payments in a year, and find the probability that there are none.",
            [
                (1, rf"It is binomial with {n} trials, and the probability ${p}\, e^{{-{d} / {mean}}} = {fig(p * v)}$."),
                (1, f"There are none with probability ${fig(1 - p * v, 5)}^{{{n}}} = {fig((1 - p * v) ** n)}$."),
            ],
            answer=(1 - p * v) ** n,
            check=lambda: no_payment(d),
        ),
        Number(
            f"What deductible, in thousands, would make that probability {target}?",
            [
                (1, f"We need $(1 - {p}v)^{{{n}}} = {target}$, so a loss must pass it with probability $v = {fig(needed)}$."),
                (1, rf"Then $d = -{mean} \log v = {fig(raised)}$."),
            ],
            answer=raised,
            check=lambda: optimize.brentq(lambda x: no_payment(x) - target, 0, 1000),
        ),
    )


@problem("A burning cost", level="drill", section="reinsurance-layers", topics=["Excesses and retentions"])
def burning_cost(draw: Draw) -> Problem:
    d, limit, deductible = draw.whole(10, 14, 2), draw.whole(15, 25, 5), draw.whole(6, 9)
    fires = [
        d + draw.whole(1, 5),
        d + limit + draw.whole(3, 20),
        d - draw.whole(1, 4),
        d + draw.whole(1, 5),
        d + draw.whole(10, 14),
    ]
    years = [2019, 2019, 2021, 2022, 2024]
    parts = [min(max(fire - d, 0), limit) for fire in fires]
    left = parts[0] + parts[1] - deductible, parts[4] - deductible
    claims = cp.Claims(fires, dates=years, threshold=5, period=(2019, 2024))
    trimmed = cp.Layer(limit=limit, attachment=d, aggregate_deductible=deductible)
    return Problem(
        f"""These are all of an insurer's fires above 5 million euros in the six years from 2019 to 2024, brought to next
        year's prices and portfolio.{table(["Year", *years], ["Loss (millions)", *fires])}""",
        Number(
            f"Find the burning cost of the layer {limit} xs {d} million, in millions a year.",
            [
                (1, f"The layer pays {', '.join(map(str, parts[:-1]))} and {parts[-1]}."),
                (1, f"The years without a loss count too: ${sum(parts)} / 6 = {fig(sum(parts) / 6)}$."),
            ],
            answer=sum(parts) / 6,
            check=lambda: float(cp.pricing.burning_cost(claims, cp.Layer(limit=limit, attachment=d))),
        ),
        Number(
            f"Find it again with an aggregate deductible of {deductible} million a year.",
            [
                (1, f"The deductible comes off each year's total: 2019 pays {left[0]}, 2022 nothing and 2024 pays {left[1]}."),
                (1, f"The average is ${sum(left)} / 6 = {fig(sum(left) / 6)}$."),
            ],
            answer=sum(left) / 6,
            check=lambda: float(cp.pricing.burning_cost(claims, trimmed)),
        ),
    )


@problem("Trading a deductible for coinsurance", level="standard", section="reinsurance-limited-mean", topics=[MODIFICATIONS])
def redesign(draw: Draw) -> Problem:
    mean, d, m = draw.whole(800, 1600, 100), draw.whole(200, 500, 50), draw.whole(2500, 4000, 500)
    v, top = math.exp(-d / mean), math.exp(-m / mean)
    cost = mean * (v - top)
    q = cost / (cost + d * v)

    def by_quadrature(taken_off: float) -> float:
        def paid(y: float) -> float:
            return (min(y, m) - taken_off) * math.exp(-y / mean) / mean

        return integrate.quad(paid, d, 50 * mean, points=[m])[0]

    return Problem(
        f"""A dental plan's losses are exponential with a mean of {mean:,} euros. It has an ordinary deductible of {d} and a
        policy limit of {m - d:,}. Members dislike the deductible, so the plan will make it a franchise, keep the same
        maximum covered loss, and bring in coinsurance.""",
        Number(
            "Find the present cost per loss, in euros.",
            [
                (1, f"The maximum covered loss is $m = {m - d:,} + {d} = {m:,}$."),
                (2, rf"$A(m) - A(d) = {mean:,}(e^{{-{d} / {mean}}} - e^{{-{m} / {mean}}}) = {fig(cost)}$."),
            ],
            answer=cost,
            check=lambda: by_quadrature(d),
        ),
        Number(
            "What share must the new plan pay, in per cent, to have the same cost per loss?",
            [
                (2, rf"Before coinsurance, the franchise adds $d \bar F(d) = {d} \times {fig(v)} = {fig(d * v)}$."),
                (1, f"So the share is ${fig(cost)} / {fig(cost + d * v)}$, or {fig(100 * q)}%."),
            ],
            answer=100 * q,
            check=lambda: 100 * by_quadrature(d) / by_quadrature(0),
        ),
        Written(
            "Why might the new plan cost more than this calculation says?",
            [
                (
                    1,
                    f"""The payment jumps at {d}, so members with a bill just below it gain by running it up. The losses
                    will change.""",
                )
            ],
        ),
    )


@problem(
    "Who bears the inflation?",
    level="standard",
    section="reinsurance-inflation",
    topics=["The effect of inflation", "Excesses and retentions"],
)
def leverage(draw: Draw) -> Problem:
    alpha, minimum, rise = draw.between(1.5, 3, 0.25), draw.whole(50, 100, 25), draw.between(0.05, 0.12, 0.01)
    d, mean = minimum * draw.whole(3, 6), alpha * minimum / (alpha - 1)
    ceded = minimum**alpha * d ** (1 - alpha) / (alpha - 1)
    factor = (1 + rise) ** alpha
    kept = mean * (1 + rise) - ceded * factor
    moved = d * factor ** (1 / (alpha - 1))

    def above(retention: float, prices: float) -> float:
        return integrate.quad(lambda y: (minimum * prices / y) ** alpha, retention, np.inf, epsabs=1e-11)[0]

    return Problem(
        rf"""Injury claims, in thousands of euros, have $\mathrm P(Y > y) = ({minimum} / y)^{{{alpha:g}}}$ for
        $y \ge {minimum}$. A reinsurer pays all of each claim above a fixed retention of {d}. Next year every claim will be
        {rise:.0%} larger.""",
        Number(
            "By what percentage will the reinsurer's expected cost per ground-up claim rise?",
            [
                (
                    1,
                    rf"""It is now $\int_{{{d}}}^\infty \bar F(y)\, dy
                    = {minimum}^{{{alpha:g}}} \times {d}^{{-{alpha - 1:g}}} / {alpha - 1:g} = {fig(ceded)}$.""",
                ),
                (
                    2,
                    f"""Inflation multiplies the minimum by {fig(1 + rise)}, and so this cost by
                    ${fig(1 + rise)}^{{{alpha:g}}} = {fig(factor, 5)}$: a rise of {fig(100 * (factor - 1))}%.""",
                ),
            ],
            answer=100 * (factor - 1),
            check=lambda: 100 * (above(d, 1 + rise) / above(d, 1) - 1),
        ),
        Number(
            "Find the insurer's expected net cost per claim next year, in thousands.",
            [
                (1, rf"This year's gross mean is ${alpha:g} \times {minimum} / {alpha - 1:g} = {fig(mean, 5)}$."),
                (
                    1,
                    rf"So it keeps ${fig(1 + rise)} \times {fig(mean, 5)} - {fig(factor, 5)} \times {fig(ceded)} = {fig(kept)}$.",
                ),
            ],
            answer=kept,
            check=lambda: float(cp.Pareto(alpha=alpha, minimum=minimum * (1 + rise)).limited_mean(d)),
        ),
        Number(
            "What retention next year, in thousands, would leave the reinsurer's expected cost unchanged in money?",
            [
                (
                    2,
                    rf"""The cost is proportional to $d^{{-{alpha - 1:g}}}$, so
                    $d = {d} \times {fig(factor, 5)}^{{1 / {alpha - 1:g}}} = {fig(moved)}$.""",
                )
            ],
            answer=moved,
            check=lambda: optimize.brentq(lambda x: above(x, 1 + rise) - above(d, 1), d, 3 * d),
        ),
    )


@problem(
    "What each side pays in a year",
    level="standard",
    section="reinsurance-layers",
    topics=[EXCESS_OF_LOSS, "The total after reinsurance"],
)
def each_side(draw: Draw) -> Problem:
    rate, top = draw.whole(10, 50, 5), draw.whole(100, 300, 50)
    d = top * draw.whole(5, 8) // 10
    width = top - d
    mean, ceded, net = width**2 / (2 * top), width**3 / (3 * top), d**3 / (3 * top) + d**2 * width / top
    count, size = cp.Poisson(rate=rate), cp.Empirical((np.arange(2000) + 0.5) * top / 2000)
    claims = (np.arange(20_000) + 0.5) * top / 20_000

    def by_conditioning(paid: np.ndarray) -> float:
        return math.sqrt(stats.poisson.mean(rate) * paid.var() + stats.poisson.var(rate) * paid.mean() ** 2)

    return Problem(
        f"""A cargo insurer's claims are Poisson, with a rate of {rate} a year, and uniform between 0 and {top} thousand
        euros. It buys excess-of-loss cover for all of each claim above {d} thousand. Give answers in thousands.""",
        Number(
            "Find the mean of the reinsurer's annual payments.",
            [(2, rf"A claim cedes on average ${width}^2 / (2 \times {top}) = {fig(mean)}$, and a year {fig(rate * mean)}.")],
            answer=rate * mean,
            check=lambda: float(cp.layer_premium(count, size, cp.Layer(attachment=d))),
        ),
        Number(
            "Find their standard deviation.",
            [
                (1, rf"Per loss, the second moment is $\int_0^{{{width}}} x^2\, dx / {top} = {fig(ceded)}$."),
                (
                    1,
                    rf"""The total is compound Poisson, so the answer is $\sqrt{{{rate} \times {fig(ceded)}}} =
                    {fig((rate * ceded) ** 0.5)}$.""",
                ),
            ],
            answer=(rate * ceded) ** 0.5,
            check=lambda: by_conditioning(cp.Layer(attachment=d).per_claim(claims)),
        ),
        Number(
            "Find the standard deviation of the insurer's net annual loss.",
            [
                (
                    2,
                    rf"""$\mathrm E[\min(Y, {d})^2] = {d}^3 / (3 \times {top}) + {d}^2 \times {fig(width / top)}
                    = {fig(net)}$.""",
                ),
                (1, rf"So it is $\sqrt{{{rate} \times {fig(net)}}} = {fig((rate * net) ** 0.5)}$."),
            ],
            answer=(rate * net) ** 0.5,
            check=lambda: by_conditioning(cp.Layer(limit=d).per_claim(claims)),
        ),
        Written(
            "Do the two sides' variances add up to the variance of the gross loss? Explain.",
            [(1, "No, to less. Both pay on the same large claims, so their totals have a positive covariance.")],
        ),
    )


@problem("A loading that grows with height", level="standard", section="reinsurance-principles", topics=["Stop-loss reinsurance"])
def distortion(draw: Draw) -> Problem:
    mean, rho = draw.whole(10, 30, 5), draw.between(0.7, 0.9, 0.05)
    d, limit = mean * draw.whole(2, 3), mean * draw.whole(1, 2)
    pure = mean * (math.exp(-d / mean) - math.exp(-(d + limit) / mean))
    loaded = mean / rho * (math.exp(-rho * d / mean) - math.exp(-rho * (d + limit) / mean))
    higher = loaded / pure * math.exp((1 - rho) * limit / mean)

    def by_quadrature(start: float, power: float) -> float:
        return integrate.fixed_quad(lambda x: stats.expon.sf(start + x, scale=mean) ** power, 0, limit, n=20)[0]

    return Problem(
        rf"""A hail insurer's annual loss is exponential, with a mean of {mean} million euros. A stop loss pays the part of
        it between {d} and {d + limit} million. For a payment $R$, the reinsurer charges
        $\int_0^\infty \mathrm P(R > x)^{{{rho}}}\, dx$.""",
        Number(
            "Find the pure premium, in millions.",
            [
                (
                    2,
                    f"""The area under the survival curve is ${mean}(e^{{-{d // mean}}} - e^{{-{(d + limit) // mean}}}) =
                    {fig(pure)}$.""",
                )
            ],
            answer=pure,
            check=lambda: by_quadrature(d, 1),
        ),
        Number(
            "Find the premium charged, in millions.",
            [
                (1, rf"For $x < {limit}$, the integrand is $e^{{-{rho}({d} + x) / {mean}}}$, and beyond that it is zero."),
                (
                    1,
                    f"""The integral is $({mean} / {rho})(e^{{-{fig(rho * d / mean)}}} - e^{{-{fig(rho * (d + limit) / mean)}}})
                    = {fig(loaded)}$.""",
                ),
            ],
            answer=loaded,
            check=lambda: by_quadrature(d, rho),
        ),
        Number(
            f"""What multiple of its pure premium is charged for the next stop loss up, from {d + limit} to
            {d + 2 * limit} million?""",
            [
                (
                    2,
                    rf"""Moving up multiplies the pure premium by $e^{{-{limit // mean}}}$ and the charge by
                    $e^{{-{fig(rho * limit / mean)}}}$. The multiple grows from {fig(loaded / pure)} to {fig(higher)}.""",
                )
            ],
            answer=higher,
            check=lambda: by_quadrature(d + limit, rho) / by_quadrature(d + limit, 1),
        ),
        Written(
            "How would the expected value principle treat the two covers, and why might a reinsurer not use it?",
            [
                (
                    1,
                    """It gives both the same multiple, though the remoter cover ties up more capital for each euro of
                    expected loss.""",
                )
            ],
        ),
    )


@problem("Two quotes, with and without a reinstatement premium", level="exam", section="reinsurance-reinstatements")
def reinstatement(draw: Draw) -> Problem:
    rate, limit, c = draw.between(0.3, 0.8, 0.05), draw.whole(20, 60, 10), draw.choice(1, 1.25, 1.5)
    once, twice = 1 - math.exp(-rate), 1 - (1 + rate) * math.exp(-rate)
    recoveries, multiple = limit * (once + twice), 1 + c * once
    flat = round(recoveries * draw.between(1.15, 1.25, 0.05), 1)
    base = round(flat / multiple * draw.choice(1.08, 1.12, 1.16), 1)
    treaty, storms = cp.Layer(limit=limit, attachment=limit, reinstatements=[c]), np.arange(30)

    def by_listing() -> np.ndarray:
        """The expected recoveries, and the expected premiums for a base premium of 1."""
        recovered = treaty.per_year(limit * storms)
        return np.array([recovered, 1 + treaty.reinstatement_premium(recovered)]) @ stats.poisson.pmf(storms, rate)

    return Problem(
        f"""Storms that reach a layer are Poisson, with a rate of {rate} a year, and each uses up its whole limit of {limit}
        million euros. The layer has one reinstatement. Under quote A it is free, and the premium is {flat:g} million. Under
        quote B the base premium is {base:g} million, and the reinstatement costs {c:.0%} of that, whenever in the year it
        falls due. Give answers in millions.""",
        Number(
            "Find the expected recoveries.",
            [
                (1, "The layer pays for the first two storms only."),
                (1, rf"$\mathrm P(N \ge 1) = {fig(once)}$ and $\mathrm P(N \ge 2) = {fig(twice)}$."),
                (1, rf"So $\mathrm E[R] = {limit} \times ({fig(once)} + {fig(twice)}) = {fig(recoveries)}$."),
            ],
            answer=recoveries,
            check=lambda: float(by_listing()[0]),
        ),
        Number(
            "Find the pure base premium on the terms of quote B.",
            [
                (2, rf"Only the first storm is reinstated, so the expected premiums are $P(1 + {c} \times {fig(once)})$."),
                (1, f"They equal the recoveries at $P = {fig(recoveries)} / {fig(multiple)} = {fig(recoveries / multiple)}$."),
            ],
            answer=recoveries / multiple,
            check=lambda: float(cp.layer_premium(cp.Poisson(rate=rate), cp.Empirical([3 * limit]), treaty)),
            within=1e-4,
        ),
        Number(
            "Find the premiums that the insurer expects to pay in all under quote B.",
            [(1, rf"${base:g} \times {fig(multiple)} = {fig(base * multiple)}$.")],
            answer=base * multiple,
            check=lambda: base * float(by_listing()[1]),
        ),
        Written(
            "Which quote should the insurer prefer? Consider both the average year and a bad one.",
            [
                (1, f"Quote A. The recoveries are the same, and on average it costs {flat:g} against {fig(base * multiple, 3)}."),
                (
                    2,
                    f"""In a year with a storm, B costs {fig(base * (1 + c))}. Its extra premium falls due just when money is
                    short, so it also frees less capital.""",
                ),
            ],
        ),
    )


@problem(
    "An uncertain tail under a tower",
    level="exam",
    section="reinsurance-pure-premium",
    topics=["Bayesian estimation and prediction"],
)
def uncertain_tail(draw: Draw) -> Problem:
    rate, u, d = draw.whole(4, 12), draw.whole(5, 20, 5), draw.choice(16, 25, 36)
    weight = draw.between(0.3, 0.5, 0.05)  # of the heavier tail
    alpha = round(2.5 - weight, 2)
    start, end = d * u, 4 * d * u

    def cost(index: float, low: float, high: float) -> float:
        return rate * u * ((low / u) ** (1 - index) - (high / u) ** (1 - index)) / (index - 1)

    heavy, light, plug_in = (cost(index, start, end) for index in (1.5, 2.5, alpha))
    predictive = weight * heavy + (1 - weight) * light
    working = weight * cost(1.5, u, 2 * u) + (1 - weight) * cost(2.5, u, 2 * u)
    quote = fig(plug_in * 1.2, 3)

    def by_library(indices: list[float], layer: cp.Layer) -> float:
        return float(cp.layer_premium(cp.Poisson(rate=rate), cp.Pareto(alpha=indices, minimum=u), layer))

    draws = [1.5] * round(20 * weight) + [2.5] * round(20 * (1 - weight))
    high, low = cp.Layer(limit=end - start, attachment=start), cp.Layer(limit=u, attachment=u)
    return Problem(
        rf"""An insurer has {rate} fires a year above {u} million euros, with $\mathrm P(Y > y) = ({u} / y)^\alpha$. The
        posterior puts probability {weight} on $\alpha = 1.5$, and the rest on $\alpha = 2.5$. A reinsurer is pricing the layer
        {end - start:,} xs {start} million. Give premiums in millions a year.""",
        Number(
            r"Find the plug-in pure premium, with $\alpha$ at its posterior mean.",
            [
                (
                    2,
                    rf"""The area under the survival curve, times the rate, is
                    ${rate * u}\,({d}^{{1 - \alpha}} - {4 * d}^{{1 - \alpha}}) / (\alpha - 1)$.""",
                ),
                (1, rf"At $\alpha = {alpha:g}$ this is {fig(plug_in)}."),
            ],
            answer=plug_in,
            check=lambda: by_library([float(np.mean(draws))], high),
        ),
        Number(
            "Find the predictive pure premium.",
            [
                (2, rf"The same formula gives {fig(heavy)} at $\alpha = 1.5$, and {fig(light)} at $\alpha = 2.5$."),
                (
                    1,
                    rf"""Their average is ${weight} \times {fig(heavy)} + {fig(1 - weight)} \times {fig(light)} =
                    {fig(predictive)}$.""",
                ),
            ],
            answer=predictive,
            check=lambda: by_library(draws, high),
        ),
        Number(
            f"For the working layer {u} xs {u} million, find the ratio of the predictive pure premium to the plug-in.",
            [
                (
                    2,
                    rf"""The cost is ${rate * u}\,(1 - 2^{{1 - \alpha}}) / (\alpha - 1)$, or {fig(cost(1.5, u, 2 * u), 5)} and
                    {fig(cost(2.5, u, 2 * u), 5)} at the two values, with the average {fig(working, 5)}.""",
                ),
                (1, f"The plug-in is {fig(cost(alpha, u, 2 * u), 5)}, and the ratio {fig(working / cost(alpha, u, 2 * u), 5)}."),
            ],
            answer=working / cost(alpha, u, 2 * u),
            check=lambda: by_library(draws, low) / by_library([float(np.mean(draws))], low),
            decimals=3,
        ),
        Written(
            f"""The underwriter would quote {quote} for the high layer, saying that a margin of 20% over the
            plug-in price has always sufficed for the working layer. Advise the reinsurer.""",
            [
                (1, f"Do not quote it. It is below the expected cost of {fig(predictive, 3)}, before any loading for risk."),
                (
                    2,
                    """Far beyond the data, a heavier tail adds much more than a lighter one takes away. So parameter risk raises
                    the high layer's mean greatly, while it hardly touches the working layer's.""",
                ),
            ],
        ),
    )


@problem(
    "Is the stop loss worth its margin?",
    level="exam",
    section="reinsurance-decision",
    topics=["Stop-loss reinsurance", "The total after reinsurance"],
)
def capital_freed(draw: Draw) -> Problem:
    scale, cost = draw.whole(40, 120, 20), draw.between(0.06, 0.1, 0.01)
    d, limit = scale * draw.choice(2, 3), scale * draw.choice(3, 4)
    var, mean = scale * (200 ** (1 / 3) - 1), scale / 2
    recoveries = mean * ((scale / (scale + d)) ** 2 - (scale / (scale + d + limit)) ** 2)
    freed = var - d - recoveries  # the VaR lies inside the layer
    worth = recoveries + cost * freed
    quote = round(worth * draw.choice(0.7, 0.8, 1.2, 1.3), 1)
    gross = stats.lomax(3, scale=scale)

    def capital(cover: float) -> float:
        layer = cp.Layer(attachment=d, limit=limit)

        def net(s: float) -> float:
            return s - cover * float(layer.per_claim(s))

        pieces = (0, d), (d, d + limit), (d + limit, np.inf)
        expected = sum(integrate.quad(lambda s: net(s) * 3 * scale**3 / (scale + s) ** 4, *ends)[0] for ends in pieces)
        return net(gross.ppf(0.995)) - expected

    def by_library() -> float:
        return float(cp.Lomax(alpha=3, scale=scale).layer_mean(d, limit))

    verdict = "Buy: the quote is below" if quote < worth else "Do not buy: the quote is above"
    return Problem(
        rf"""An insurer's annual flood loss $S$, in millions of euros, has $\mathrm P(S > x) = ({scale} / ({scale} + x))^3$.
        Its capital is the 99.5% VaR less the mean, and costs {cost:.0%} a year. It is offered a stop loss of {limit} xs {d}
        million, for a fixed premium of {quote:g} million. Give answers in millions.""",
        Number(
            "Find its capital without the stop loss.",
            [
                (1, f"The VaR is ${scale}(200^{{1/3}} - 1) = {fig(var)}$."),
                (1, f"The mean is ${scale} / 2 = {fig(mean)}$, which leaves {fig(var - mean)}."),
            ],
            answer=var - mean,
            check=lambda: capital(0),
        ),
        Number(
            "Find the expected recoveries.",
            [
                (
                    2,
                    rf"""$\int_{{{d}}}^{{{d + limit}}} \mathrm P(S > x)\, dx
                    = {fig(mean)}\,({1 + d // scale}^{{-2}} - {1 + (d + limit) // scale}^{{-2}}) = {fig(recoveries)}$.""",
                )
            ],
            answer=recoveries,
            check=by_library,
        ),
        Number(
            "Find the capital that the stop loss frees.",
            [
                (2, f"The net loss never falls as $S$ rises, and the gross VaR lies inside the layer. So the net VaR is {d}."),
                (
                    1,
                    f"""The mean falls too, and a fixed premium cancels:
                    ${fig(var)} - {d} - {fig(recoveries)} = {fig(freed)}$.""",
                ),
            ],
            answer=freed,
            check=lambda: capital(0) - capital(1),
        ),
        Number(
            "Find the highest premium at which the stop loss is worth buying.",
            [
                (
                    2,
                    rf"""The recoveries, plus the cost of that capital: ${fig(recoveries)} + {cost} \times {fig(freed)} =
                    {fig(worth)}$.""",
                )
            ],
            answer=worth,
            check=lambda: by_library() + cost * (capital(0) - capital(1)),
        ),
        Written(
            "Should the insurer buy? Which part of the cover does nothing for the VaR, and is it worthless?",
            [
                (1, f"{verdict} {fig(worth, 3)}."),
                (
                    1,
                    f"""The part from {fig(var, 3)} to {d + limit}. No: it pays in the very worst years, which a VaR
                    ignores and a TVaR would count.""",
                ),
            ],
        ),
    )
