"""Proportional treaties and exposure rating."""

import math

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

PROPORTIONAL = "Proportional reinsurance"


def _profile(sums: list[float], losses: list[float]) -> pd.DataFrame:
    return pd.DataFrame({"sum_insured": sums, "expected_loss": losses})


@problem("The price lies in the commission", level="drill", section="proportional-treaties", topics=[PROPORTIONAL])
def commission(draw: Draw) -> Problem:
    premium, ratio, expenses = draw.whole(40, 120, 20), draw.between(0.55, 0.6, 0.01), draw.between(0.24, 0.28, 0.01)
    q, back = draw.between(0.2, 0.4, 0.05), draw.between(0.26, 0.32, 0.02)
    capital = premium * draw.whole(4, 8) // 10
    gross, margin = premium * (1 - ratio - expenses), q * premium * (1 - back - ratio)
    fair = 1 - ratio - 0.08 * capital / premium

    def ledger(share: float, rate: float, charge: float) -> float:
        """The year's profit, less a charge for the capital, on claims with the given mean and capital."""
        claims = stats.norm((1 - share) * ratio * premium, (1 - share) * capital / stats.norm.ppf(0.995))
        income = premium - share * premium + rate * share * premium
        return float(income - expenses * premium - claims.mean() - charge * (claims.ppf(0.995) - claims.mean()))

    return Problem(
        f"""An insurer writes premiums of {premium} million euros. It expects claims to take {ratio:.0%} of them, and its own
        expenses {expenses:.0%}. It cedes a {q:.0%} quota share, with a ceding commission of {back:.0%}.""",
        Number(
            "Find its expected profit after reinsurance, in millions.",
            [
                (1, rf"The reinsurer's margin is ${fig(q * premium)} \times (1 - {back} - {ratio}) = {fig(margin)}$."),
                (1, f"That comes out of the gross profit of {fig(gross)}, and leaves {fig(gross - margin)}."),
            ],
            answer=gross - margin,
            check=lambda: ledger(q, back, 0),
        ),
        Number(
            f"""Without the treaty it needs {capital} million of capital, which costs 8% a year. At what commission, in per
            cent, does the treaty just pay for itself?""",
            [
                (1, f"It frees {q:.0%} of the capital, which is worth {fig(0.08 * q * capital)} a year."),
                (
                    2,
                    f"""The margin equals that when ${fig(q * premium)}(1 - c - {ratio}) = {fig(0.08 * q * capital)}$, so the
                    commission is {fig(100 * fair)}%.""",
                ),
            ],
            answer=100 * fair,
            check=lambda: 100 * optimize.brentq(lambda rate: ledger(q, rate, 0.08) - ledger(0, 0, 0.08), 0, 1),
        ),
    )


@problem("A surplus treaty on a risk profile", level="drill", section="proportional-treaties", topics=[PROPORTIONAL])
def surplus(draw: Draw) -> Problem:
    line, lines = draw.whole(2, 4), draw.whole(3, 5)
    sums = [line - 1, line * draw.whole(2, 3), line * (lines + draw.whole(2, 5)) + 1]
    premiums = [draw.whole(500, 900, 100), draw.whole(300, 600, 60), draw.whole(150, 400, 50)]
    shares = (sums[1] - line) / sums[1], lines * line / sums[2]
    ceded, needed = premiums[1] * shares[0] + premiums[2] * shares[1], math.ceil(sums[2] / line - 1)

    def by_trial() -> int:
        kept = {k: sums[2] * (1 - cp.SurplusShare(retention=line, lines=k).cession(sums[2])) for k in range(1, 15)}
        return min(k for k, loss in kept.items() if loss <= line + 1e-9)

    return Problem(
        f"""A surplus treaty has a retention of {line} million euros and a capacity of {lines} lines. It covers three bands
        of hotels.{table(["Sum insured of each (millions)", *sums], ["Premium of the band (thousands)", *premiums])}""",
        Number(
            "Find the premium ceded, in thousands, before any commission.",
            [
                (
                    2,
                    f"""The shares ceded are 0, ${sums[1] - line} / {sums[1]}$ and ${lines * line} / {sums[2]}$, the last held
                    down by the capacity of {lines * line} million.""",
                ),
                (1, rf"${premiums[1]} \times {fig(shares[0])} + {premiums[2]} \times {fig(shares[1])} = {fig(ceded)}$."),
            ],
            answer=ceded,
            check=lambda: float(cp.SurplusShare(retention=line, lines=lines).cession(sums) @ premiums),
        ),
        Number(
            "Find the fewest whole lines with which no one fire could cost the insurer more than its retention.",
            [(1, f"They must hold the largest surplus, {sums[2] - line} million, which takes {needed} lines of {line}.")],
            answer=needed,
            check=by_trial,
            whole=True,
        ),
    )


@problem(
    "Factors for limits and deductibles",
    level="drill",
    section="proportional-ilf",
    topics=["Increased limit factors and deductible factors"],
)
def limit_factors(draw: Draw) -> Problem:
    scale, top, basic, d = draw.whole(20, 60, 5), draw.choice(500, 750, 1000), draw.whole(400, 900, 50), draw.choice(5, 10, 25)
    low, base, high = (2 * scale * (1 - math.sqrt(scale / (scale + m))) for m in (d, 100, top))
    size = cp.Lomax(alpha=1.5, scale=scale)
    return Problem(
        rf"""In thousands of euros, claims against architects have the limited expected value
        $A(m) = {2 * scale}\big(1 - \sqrt{{{scale} / ({scale} + m)}}\big)$. With the basic limit of 100 thousand and no
        deductible, a policy's pure premium is {basic} euros.""",
        Number(
            f"Find the increased limit factor for a limit of {top:,} thousand.",
            [(2, f"$A({top}) / A(100) = {fig(high)} / {fig(base)} = {fig(high / base)}$.")],
            answer=high / base,
            check=lambda: float(size.ilf(top, base=100)),
        ),
        Number(
            f"""Find the pure premium, in euros, of a policy with an ordinary deductible of {d} thousand and a maximum covered
            loss of {top:,} thousand.""",
            [
                (1, f"The deductible removes $A({d}) = {fig(low)}$."),
                (
                    1,
                    rf"""So the premium is ${basic} \times ({fig(high)} - {fig(low)}) / {fig(base)} =
                    {fig(basic * (high - low) / base)}$.""",
                ),
            ],
            answer=basic * (high - low) / base,
            check=lambda: float(
                cp.layer_premium(cp.Poisson(rate=basic / size.limited_mean(100)), size, cp.Layer(attachment=d, limit=top - d))
            ),
        ),
        Written(
            "What do these factors assume about the architects who choose the higher limit?",
            [(1, "That their claims are as frequent and as large as everyone else's: the choice says nothing about the risk.")],
        ),
    )


@problem(
    "Which treaty comes first?",
    level="standard",
    section="proportional-inuring",
    topics=[PROPORTIONAL, "The total after reinsurance"],
)
def inuring(draw: Draw) -> Problem:
    rate, scale, kept = draw.whole(10, 40, 5), draw.whole(1, 3), draw.choice(0.4, 0.5, 0.8)
    d, limit = draw.whole(4, 8, 2), draw.whole(8, 20, 4)

    def area(low: float, high: float) -> float:
        return scale**2 * (1 / (scale + low) - 1 / (scale + high))

    first, low, high = rate * area(d, d + limit), d / kept, (d + limit) / kept
    second = rate * kept * area(low, high)
    net = kept * (rate * scale - first)
    layer = cp.Layer(limit=limit, attachment=d)

    def by_quadrature(share: float) -> float:
        def paid(y: float) -> float:
            return float(layer.per_claim(share * y)) * 2 * scale**2 / (scale + y) ** 3

        pieces = (d / share, (d + limit) / share), ((d + limit) / share, np.inf)
        return rate * sum(integrate.quad(paid, *ends)[0] for ends in pieces)

    return Problem(
        rf"""An insurer expects {rate} marine claims a year. In millions of euros they have
        $\mathrm P(Y > y) = ({scale} / ({scale} + y))^2$, and so a mean of {scale}. It has the layer {limit} xs {d}, and cedes a
        quota share of {1 - kept:.0%}. Give answers in millions a year.""",
        Number(
            "Find the layer's expected cost, if the layer is applied first.",
            [
                (
                    2,
                    rf"""${rate} \int_{{{d}}}^{{{d + limit}}} \bar F(y)\, dy
                    = {rate * scale**2}\,(1 / {scale + d} - 1 / {scale + d + limit}) = {fig(first)}$.""",
                )
            ],
            answer=first,
            check=lambda: by_quadrature(1),
        ),
        Number(
            "Find the insurer's expected net claims in that order.",
            [
                (
                    2,
                    rf"""It keeps {kept:.0%} of what the layer leaves: ${kept} \times ({rate * scale} - {fig(first)}) =
                    {fig(net)}$.""",
                )
            ],
            answer=net,
            check=lambda: kept * rate * float(sum(cp.Lomax(alpha=2, scale=scale).layer_mean([0, d + limit], [d, np.inf]))),
        ),
        Number(
            "Find the layer's expected cost, if the quota share inures to its benefit.",
            [
                (2, f"The layer sees ${kept}Y$, so it is {kept:.0%} of {fig(high - low)} xs {fig(low)} on the gross claim."),
                (
                    1,
                    rf"""That costs ${kept} \times {rate * scale**2}\,(1 / {fig(scale + low)} - 1 / {fig(scale + high)})
                    = {fig(second)}$.""",
                ),
            ],
            answer=second,
            check=lambda: by_quadrature(kept),
        ),
        Written(
            f"The layer is cheaper in the second order. Use a claim of {d + limit} million to show what the insurer gives up.",
            [
                (
                    1,
                    f"""It keeps {fig(kept * d)} million in the first order, and {fig(min(d, kept * (d + limit)))} million in the
                    second.""",
                )
            ],
        ),
    )


@problem("What an exposure curve gives away", level="standard", section="proportional-curves")
def reading_a_curve(draw: Draw) -> Problem:
    a, insured, loss = draw.between(1.4, 1.9, 0.05), draw.whole(200, 500, 50), draw.whole(1500, 6000, 500)
    total = (2 - a) / a

    def by_matching() -> float:
        """The chance of a total loss that gives this curve, when the other rates are uniform."""

        def curve(chance: float) -> float:
            rates = np.append((np.arange(1000) + 0.5) / 1000, 1)
            weights = np.append(np.full(1000, (1 - chance) / 1000), chance)
            return float(weights @ np.minimum(rates, 0.5) / (weights @ rates))

        return optimize.brentq(lambda chance: curve(chance) - (a / 2 - (a - 1) / 4), 0, 1)

    return Problem(
        rf"""An underwriter rates thatched houses with the exposure curve $G(x) = {a}x - {fig(a - 1)}x^2$, for
        $0 \le x \le 1$. Every house is insured for {insured} thousand euros, and the book's expected loss is {loss:,}
        thousand a year.""",
        Written(
            r"""From the definition of $G$, show that the destruction rate $X$ has $\mathrm P(X > x) = G'(x) / G'(0)$
            for $0 \le x < 1$.""",
            [
                (1, r"$G(x) = \int_0^x \bar F(t)\, dt / \mathrm E[X]$, so $G'(x) = \bar F(x) / \mathrm E[X]$."),
                (1, r"Since $\bar F(0) = 1$, we have $G'(0) = 1 / \mathrm E[X]$. Divide one by the other."),
            ],
        ),
        Number(
            "Find the probability that a fire is a total loss.",
            [(2, rf"Just below $x = 1$, the survival function is $({a} - 2 \times {fig(a - 1)}) / {a} = {fig(total)}$.")],
            answer=total,
            check=by_matching,
        ),
        Number(
            "Find the expected number of fires a year.",
            [
                (1, rf"$\mathrm E[X] = 1 / {a}$, so the mean claim is {fig(insured / a)} thousand."),
                (1, f"The number is ${loss:,} / {fig(insured / a)} = {fig(loss * a / insured)}$."),
            ],
            answer=loss * a / insured,
            check=lambda: loss / (insured * float(np.average([0.5, 1], weights=[1 - by_matching(), by_matching()]))),
        ),
    )


@problem("Rating a layer without a claim", level="standard", section="proportional-rating")
def rating(draw: Draw) -> Problem:
    b, d, ratio = draw.choice(0.02, 0.04, 0.05, 0.1), draw.whole(2, 4), draw.between(0.55, 0.7, 0.05)
    sums, limit = [d, draw.choice(2, 2.5) * d, draw.choice(8, 10) * d], 3 * d
    premiums = [draw.whole(3000, 5000, 500), draw.whole(1500, 2500, 250), draw.whole(600, 1200, 100)]
    losses = [ratio * premium for premium in premiums]

    def curve(x: float) -> float:
        return (1 - b ** min(x, 1)) / (1 - b)

    middle, top = 1 - curve(d / sums[1]), curve(4 * d / sums[2]) - curve(d / sums[2])
    cost, left = losses[1] * middle + losses[2] * top, losses[2] * (1 - curve(4 * d / sums[2]))

    def by_library(layer: cp.Layer) -> float:
        return float(cp.exposure_rate(_profile(sums, losses), cp.MBBEFD(b=b, g=1 / b), layer))

    rows = ["Sum insured of each (millions)", *map(fig, sums)], ["Premium of the band (thousands)", *map(fig, premiums)]
    return Problem(
        rf"""A new insurer of warehouses has this risk profile, and expects a loss ratio of {ratio:.0%}. All its risks follow
        the exposure curve $G(x) = (1 - {b}^x) / {fig(1 - b)}$, for $0 \le x \le 1$.{table(*rows)}""",
        Number(
            f"Find the exposure rate of the layer {limit} xs {d} million, in thousands a year.",
            [
                (
                    1,
                    f"""The first band cannot reach it. The others have expected losses of {fig(losses[1], 5)} and
                    {fig(losses[2])}.""",
                ),
                (1, f"The second puts $1 - G({fig(d / sums[1])}) = {fig(middle)}$ of its loss in the layer."),
                (
                    2,
                    f"""The third can pass through it, and puts in $G({fig(4 * d / sums[2])}) - G({fig(d / sums[2])})
                    = {fig(top)}$.""",
                ),
                (1, rf"${fig(losses[1], 5)} \times {fig(middle)} + {fig(losses[2])} \times {fig(top)} = {fig(cost)}$."),
            ],
            answer=cost,
            check=lambda: by_library(cp.Layer(limit=limit, attachment=d)),
        ),
        Number(
            "Find the expected loss that lies above the top of the layer, in thousands a year.",
            [(1, rf"Only the third band has any: ${fig(losses[2])} \times (1 - {fig(curve(4 * d / sums[2]))}) = {fig(left)}$.")],
            answer=left,
            check=lambda: by_library(cp.Layer(attachment=4 * d)),
        ),
        Written(
            """Next year the insurer cuts its prices by a tenth, on the same risks. What happens if the layer is rated with
            the old loss ratio, and what should be done?""",
            [
                (
                    2,
                    f"""The same risks show a tenth less premium, so at an unchanged loss ratio the rate is a tenth too low. The
                    loss ratio should be raised to {ratio / 0.9:.1%}.""",
                )
            ],
        ),
    )


@problem(
    "Three fires choose a curve",
    level="standard",
    section="proportional-blending",
    topics=["Estimation from complete and incomplete data", "Bayes' theorem"],
)
def listed_fires(draw: Draw) -> Problem:
    sums = [draw.choice(4, 5), draw.choice(8, 10), draw.choice(20, 25)]
    losses, low, high = [sums[0], draw.whole(2, 4), draw.whole(2, 5)], draw.choice(6, 11), draw.choice(41, 51, 101)
    rates = [loss / insured for loss, insured in zip(losses, sums, strict=True)]

    def terms(g: int) -> list[float]:
        return [1 / g, *((g - 1) / (1 + (g - 1) * x) ** 2 for x in rates[1:])]

    def passing(g: int) -> list[float]:
        return [1 / (1 + (g - 1) / insured) for insured in sums]

    def product(values: list[float]) -> str:
        return r" \times ".join(map(fig, values))

    careless = [math.prod(terms(g)) for g in (low, high)]
    careful = [math.prod(terms(g)) / math.prod(passing(g)) for g in (low, high)]

    def by_library(threshold: float) -> float:
        curves = cp.MBBEFD(b=1, g=[low, high])
        seen = curves.sf(1 - 1e-12) * curves.pdf(rates[1:]).prod(axis=1)
        weights = seen / curves.sf(threshold / np.array(sums)).prod(axis=1)
        return float(weights[1] / weights.sum())

    return Problem(
        rf"""Destruction rates have $\mathrm P(X > x) = 1 / (1 + (g - 1)x)$ for $0 \le x < 1$, and a loss is total with
        probability $1 / g$. Beforehand, $g = {low}$ and $g = {high}$ are equally likely. Only fires above 1 million euros are
        listed, and there are three. Use their amounts, and not their number.
        {table(["Sum insured (millions)", *sums], ["Loss (millions)", *losses])}""",
        Number(
            f"An analyst ignores the threshold. What posterior probability does that give to $g = {high}$?",
            [
                (1, "The total loss contributes $1 / g$, and each other fire the density $(g - 1) / (1 + (g - 1)x)^2$."),
                (
                    2,
                    f"""The likelihoods are ${product(terms(low))} = {fig(careless[0])}$ and
                    ${product(terms(high))} = {fig(careless[1])}$. The second is {fig(careless[1] / sum(careless))} of
                    their sum.""",
                ),
            ],
            answer=careless[1] / sum(careless),
            check=lambda: by_library(0),
            figures=2,
        ),
        Number(
            "Find the right posterior probability.",
            [
                (
                    2,
                    rf"""Divide each term by its own $\bar F(1 / V)$. The divisors are ${product(passing(low))}$ and
                    ${product(passing(high))}$.""",
                ),
                (
                    1,
                    f"""The likelihoods become {fig(careful[0])} and {fig(careful[1])}, so the probability is
                    {fig(careful[1] / sum(careful))}.""",
                ),
            ],
            answer=careful[1] / sum(careful),
            check=lambda: by_library(1),
            figures=2,
        ),
        Written(
            "Which way would the analyst's mistake push the price of a high layer, and why?",
            [
                (
                    1,
                    """Up. It takes the large fires for typical ones, and so favours the curve with more of its loss high
                    in the risk.""",
                )
            ],
        ),
    )


@problem(
    "A layer that has never been hit",
    level="exam",
    section="proportional-blending",
    topics=["The Bayesian premium"],
)
def blend(draw: Draw) -> Problem:
    g, small, large, years = draw.choice(21, 31, 41, 51), draw.choice(4, 5), draw.choice(20, 25, 40), draw.whole(3, 5)
    losses, cv = [draw.between(3, 5, 0.5), draw.between(0.6, 1.4, 0.2)], draw.choice(0.2, 0.25, 0.5)
    share = 1 - math.log1p((g - 1) * small / large) / math.log(g)
    rate, mean = losses[1] * share, math.log(g) / (g - 1)
    fires = [loss / (insured * mean) for loss, insured in zip(losses, (small, large), strict=True)]
    passing = [1 / (1 + (g - 1) / insured) for insured in (small, large)]
    e, a = years * float(np.dot(fires, passing)), round(cv**-2)
    n = round(e * draw.between(1.4, 1.8, 0.1))
    level, quote = (a + n) / (a + e), fig(1000 * rate * draw.choice(0.7, 0.8, 0.9), 2)
    profile, curve = _profile([small, large], losses), cp.MBBEFD(b=1, g=g)

    def by_library() -> float:
        return 1000 * float(cp.exposure_rate(profile, curve, cp.Layer(limit=large - small, attachment=small)))

    def expected() -> float:
        return years * float(cp.exposure_model(profile, curve, threshold=1).count.rate)

    def on_a_grid() -> float:
        levels = np.linspace(0, 8, 2001)
        weights = stats.gamma.pdf(levels, cv**-2, scale=cv**2) * stats.poisson.pmf(n, levels * expected())
        return by_library() * float(np.average(levels, weights=weights))

    rows = ["Sum insured of each (millions)", small, large], ["Expected loss of the band (millions a year)", *map(fig, losses)]
    return Problem(
        rf"""A steady book of sawmills has the profile below. Destruction rates have $\mathrm P(X > x) = 1 / (1 + {g - 1}x)$ for
        $0 \le x < 1$, so that $\mathrm E[X] = (\log {g}) / {g - 1}$ and the exposure curve is
        $G(x) = \log(1 + {g - 1}x) / \log {g}$. In {years} years there have been {n} fires above 1 million euros, and none above
        {small} million.{table(*rows)}""",
        Number(
            f"Find the exposure rate of the layer {large - small} xs {small} million, in thousands a year.",
            [
                (1, f"Only the larger mills reach it, with the share $1 - G({fig(small / large)}) = {fig(share)}$."),
                (1, rf"So the rate is ${fig(1000 * losses[1])} \times {fig(share)} = {fig(1000 * rate)}$."),
            ],
            answer=1000 * rate,
            check=by_library,
        ),
        Number(
            f"How many fires above 1 million does the profile expect in {years} years?",
            [
                (
                    2,
                    rf"""$\mathrm E[X] = {fig(mean)}$. Dividing each band's loss by its mean claim gives {fig(fires[0])} and
                    {fig(fires[1])} fires a year.""",
                ),
                (1, f"They pass 1 million with probabilities {fig(passing[0])} and {fig(passing[1])}."),
                (1, f"Multiply, add, and take {years} years: $e = {fig(e)}$."),
            ],
            answer=e,
            check=expected,
        ),
        Number(
            f"""Both expected losses are to be multiplied by an unknown level, whose prior is gamma with mean 1 and coefficient
            of variation {cv}. Counts are Poisson and the curve is known. Find the layer's blended price, in thousands a year.""",
            [
                (1, f"The prior's shape and rate are both $1 / {cv}^2 = {a}$."),
                (1, f"The posterior mean of the level is $({a} + {n}) / ({a} + {fig(e)}) = {fig(level)}$."),
                (1, rf"So the price is ${fig(level)} \times {fig(1000 * rate)} = {fig(1000 * rate * level)}$."),
            ],
            answer=1000 * rate * level,
            check=on_a_grid,
        ),
        Written(
            f"""The broker says that {quote} thousand is generous for a layer with a burning cost of zero. Reply for
            the reinsurer, and name the assumption that you would most want to check.""",
            [
                (
                    2,
                    """Decline. So remote a layer is often untouched for years. Lower down, where the record is informative, it is
                    worse than the profile expects, so the price should be above the exposure rate.""",
                ),
                (1, "The curve. It alone carries that verdict up to the layer, and we have treated it as known."),
            ],
        ),
    )


@problem(
    "A layer or a surplus treaty?",
    level="exam",
    section="proportional-decision",
    topics=[PROPORTIONAL, "The total after reinsurance"],
)
def choosing(draw: Draw) -> Problem:
    insured, rate, p, rest = draw.choice(20, 30, 40), draw.whole(2, 4), draw.choice(0.05, 0.1, 0.15), draw.whole(3, 6)
    line, partial, offered = insured // 5, insured // 10, draw.choice(0.25, 0.28, 0.3, 0.39)
    recoveries = rate * p * (insured - line)
    price = round(recoveries * draw.between(1.15, 1.25, 0.05), 1)
    loss = rate * ((1 - p) * partial + p * insured)
    premium = round(loss / 0.6, 1)
    pairs = (partial, insured), (partial, line), (partial / 5, line)
    variances = [rest**2 + rate * ((1 - p) * small**2 + p * big**2) for small, big in pairs]
    gross, layer, shared = (2.576 * variance**0.5 for variance in variances)
    gain = 0.08 * (gross - layer) - (price - recoveries)
    margin = 0.08 * (gross - shared) - gain
    fair = 1 - (0.8 * loss + margin) / (0.8 * premium)
    treaties = cp.Layer(limit=insured - line, attachment=line), cp.SurplusShare(retention=line, lines=4)

    def by_listing(which: int) -> tuple[float, float]:
        """The capital freed and the recoveries, over every number of partial and of total losses."""
        split = cp.Programme(treaties[which]).split([partial, insured], sums_insured=[insured, insured])
        counts = np.indices((40, 40)).reshape(2, -1)
        weights = stats.poisson.pmf(counts, [[rate * (1 - p)], [rate * p]]).prod(axis=0)
        years = split[["gross", "net"]].to_numpy().T @ counts
        before, after = 2.576 * np.sqrt(rest**2 + np.cov(years, aweights=weights, ddof=0).diagonal())
        return float(before - after), float((years[0] - years[1]) @ weights)

    def by_root() -> float:
        (freed, paid), (more_freed, more_paid) = by_listing(0), by_listing(1)
        lead = 0.08 * freed + paid - price - 0.08 * more_freed - more_paid
        return 100 * optimize.brentq(lambda c: lead + (1 - c) * 0.8 * premium, 0, 1)

    verdict = (
        "the layer, since the commission is below" if offered < fair else "the surplus treaty, since the commission is above"
    )
    return Problem(
        f"""An insurer's factories are each insured for {insured} million euros, for premiums of {premium:g} million in all.
        Their fires are Poisson, with a rate of {rate} a year. A fire is a total loss with probability {p}, and otherwise costs
        {partial} million. The rest of its business is independent, is not reinsured, and has an annual standard deviation of
        {rest} million. Take capital to be 2.576 standard deviations of the net annual loss. It costs 8% a year.""",
        Number(
            f"Find the capital freed by the layer {insured - line} xs {line} million, in millions.",
            [
                (
                    2,
                    rf"""The gross variance is ${rest}^2 + {rate}({fig(1 - p)} \times {partial}^2 + {p} \times {insured}^2)
                    = {fig(variances[0], 5)}$, so the capital is {fig(gross)}.""",
                ),
                (
                    2,
                    f"""With total losses cut to {line}, the variance is {fig(variances[1])} and the capital {fig(layer)}. That
                    frees {fig(gross - layer)}.""",
                ),
            ],
            answer=gross - layer,
            check=lambda: by_listing(0)[0],
        ),
        Number(
            f"Find the capital freed instead by a surplus treaty of four lines, with a retention of {line} million.",
            [
                (1, f"The insurer keeps a fifth of every fire: {fig(partial / 5)} or {line}."),
                (2, f"The variance is {fig(variances[2])} and the capital {fig(shared)}. That frees {fig(gross - shared)}."),
            ],
            answer=gross - shared,
            check=lambda: by_listing(1)[0],
        ),
        Number(
            f"""The layer costs {price:g} million a year. What ceding commission, in per cent, would make the surplus
            treaty as good?""",
            [
                (
                    2,
                    rf"""The layer recovers {fig(recoveries)} a year, so its gain is
                    $0.08 \times {fig(gross - layer)} - {fig(price - recoveries)} = {fig(gain)}$.""",
                ),
                (1, f"The surplus treaty has the same gain at a margin of {fig(margin)}."),
                (
                    1,
                    f"""It takes premiums of {fig(0.8 * premium)} and pays claims of {fig(0.8 * loss)}, so the commission is
                    $1 - {fig(0.8 * loss + margin)} / {fig(0.8 * premium)}$, or {fig(100 * fair)}%.""",
                ),
            ],
            answer=100 * fair,
            check=by_root,
        ),
        Written(
            f"""The commission offered is {offered:.0%}. Which treaty is better? Which would gain on the other if small fires
            proved more frequent than was thought?""",
            [
                (1, f"Choose {verdict} {fig(100 * fair, 3)}%."),
                (
                    1,
                    """The surplus treaty, which pays four fifths of each small fire for the same price. The layer pays
                    none of it.""",
                ),
            ],
        ),
    )
