"""Testing a fit."""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

CHI_SQUARE = ["The chi-square test", "The chi-square test of fit", "Goodness of fit"]
CRITERIA = "The likelihood ratio test, AIC, BIC and SBC"
HYPOTHESES = "Hypotheses, errors, power and p-values"


def _listed(values: object) -> str:
    *others, last = (fig(float(value)) for value in np.ravel(np.asarray(values)))
    return f"{', '.join(others)} and {last}"


@problem("Are the years too uneven for a Poisson?", level="drill", section="classical-chi-square", topics=CHI_SQUARE)
def dispersion(draw: Draw) -> Problem:
    mean = draw.whole(20, 45)
    gaps = draw.choice([-4, 2, -1, 6, -5, 2], [3, -7, 5, 1, -6, 4], [-11, 7, 14, -8, -9, 7], [13, -5, -14, 2, 15, -11])
    squares = sum(gap**2 for gap in gaps)
    counts, statistic = [mean + gap for gap in gaps], squares / mean
    verdict = "above it, so we reject the Poisson with one rate" if statistic > 11.07 else "below it, so we keep the Poisson"
    return Problem(
        f"""A portfolio of constant size had {_listed(counts)} claims in six years. We wish to test whether the counts
        are Poisson, with the same mean every year.""",
        Number(
            "Find Pearson's statistic.",
            [
                (
                    2,
                    f"""Each year expects the mean, {mean}. The squared gaps add up to {squares}, so $X^2 = {squares} /
                    {mean} = {fig(statistic)}$.""",
                )
            ],
            answer=statistic,
            check=lambda: stats.chisquare(counts).statistic,
        ),
        Written(
            "Carry out the test at 5%.",
            [(1, "Six years leave five degrees of freedom, whose critical value is 11.07."), (1, f"The statistic is {verdict}.")],
        ),
    )


@problem(
    "Do alarms go with fewer thefts?", level="drill", section="classical-chi-square", topics=["Contingency tables", HYPOTHESES]
)
def alarms(draw: Draw) -> Problem:
    fitted, bare = draw.whole(300, 500, 100), draw.whole(500, 800, 100)
    few, many = round(fitted * draw.between(0.03, 0.05, 0.01)), round(bare * draw.between(0.06, 0.11, 0.01))
    share = (few + many) / (fitted + bare)
    expected = [fitted * share, fitted * (1 - share), bare * share, bare * (1 - share)]
    gap = expected[0] - few
    statistic = sum(gap**2 / each for each in expected)
    rows = [[few, fitted - few], [many, bare - many]]
    verdict = "Reject: the shares differ" if statistic > 3.84 else "Do not reject: luck could explain the gap"
    cells = table(["Homes", "Theft claim", "None"], ["With an alarm", *rows[0]], ["Without", *rows[1]])
    return Problem(
        f"""An insurer sorts a year's home policies in two ways. The null hypothesis is that a theft claim is equally
        likely with and without an alarm.{cells}""",
        Number(
            "Find Pearson's statistic, with no continuity correction.",
            [
                (
                    2,
                    f"""The pooled share is {fig(share, 5)}, so the cells expect
                    {", ".join(fig(each, 5) for each in expected)}, row by row.""",
                ),
                (1, rf"Each is out by {fig(gap)}, so $X^2 = {fig(gap)}^2 \sum 1 / E_j = {fig(statistic)}$."),
            ],
            answer=statistic,
            check=lambda: stats.chi2_contingency(rows, correction=False).statistic,
            figures=2,
        ),
        Written(
            "Test at 5%. What would a type II error be here?",
            [
                (1, f"With one degree of freedom the critical value is 3.84. {verdict}."),
                (1, "Keeping the hypothesis of equal chances, when the chances really differ."),
            ],
        ),
    )


@problem("How rare is a plug-in quantile?", level="drill", section="classical-plug-in")
def plug_in(draw: Draw) -> Problem:
    n, mean, rarity = draw.whole(6, 20), draw.whole(12, 48, 4), draw.choice(100, 200, 500, 1000)
    log = math.log(rarity)
    chance = (1 + log / n) ** -n

    def by_fitting() -> float:
        """Fit a sample that has this mean, and search for the amount with so little of the density beyond it."""
        size = cp.mle(cp.Exponential, mean * np.linspace(0.1, 1.9, n)).model
        return optimize.brentq(lambda x: integrate.fixed_quad(size.pdf, x, 40 * mean, n=40)[0] - 1 / rarity, 0, 20 * mean)

    return Problem(
        rf"""An insurer fits an exponential to {n} independent claims, whose mean is {mean} thousand euros. The claims
        really are exponential, with an unknown mean $m$. So their total, divided by $m$, is a gamma variable $G$ with
        $\mathrm E[e^{{-tG}}] = (1 + t)^{{-{n}}}$.""",
        Number(
            f"Find the plug-in estimate of the amount that one claim in {rarity:,} exceeds, in thousands of euros.",
            [(1, rf"The fitted mean is {mean}, so it is ${mean} \log {rarity:,} = {fig(mean * log)}$.")],
            answer=mean * log,
            check=by_fitting,
        ),
        Number(
            """Averaged over the samples that the insurer might have had, what is the probability that the next claim
            exceeds an amount found in this way?""",
            [
                (
                    2,
                    rf"""The amount is $(mG / {n}) \log {rarity:,}$, which is exceeded with probability $e^{{-tG}}$ for
                    $t = {fig(log / n, 5)}$.""",
                ),
                (1, f"The average is ${fig(1 + log / n, 5)}^{{-{n}}} = {fig(chance)}$."),
            ],
            answer=chance,
            check=lambda: integrate.quad(lambda fit: math.exp(-fit * log) * stats.gamma.pdf(fit, n, scale=1 / n), 0, 8)[0],
        ),
        Written(
            "The estimate of the mean is unbiased. Why do its errors not cancel?",
            [
                (
                    1,
                    """Too high an estimate can lower a small probability only towards zero, while too low a one
                    multiplies it many times.""",
                )
            ],
        ),
    )


@problem(
    "The power to see a rise in claims",
    level="standard",
    section="classical-tests",
    topics=[HYPOTHESES, "The standard tests for one and two samples"],
)
def power(draw: Draw) -> Problem:
    root, rise = draw.whole(10, 16), draw.choice(0.1, 0.12, 0.15)
    expected = root**2
    seen = expected + round(root * draw.between(1.3, 1.55, 0.05))
    z, critical, raised = (seen - expected) / root, expected + 1.645 * root, expected * (1 + rise)
    shortfall = (critical - raised) / math.sqrt(raised)
    needed = ((1.645 + 1.282 * math.sqrt(1 + rise)) / rise) ** 2

    def power_at(mean: float) -> float:
        limit = stats.norm.isf(0.05, mean, math.sqrt(mean))
        return stats.norm.sf(limit, mean * (1 + rise), math.sqrt(mean * (1 + rise)))

    return Problem(
        f"""A tariff expects {expected} claims this year, and there are {seen}. The count is Poisson. An actuary tests
        the tariff's rate against a higher one, at 5%. Use the normal approximation with no continuity correction, and
        its quantiles 1.282 at 90% and 1.645 at 95%.""",
        Number(
            "Find the p-value.",
            [
                (
                    2,
                    rf"""$z = ({seen} - {expected}) / \sqrt{{{expected}}} = {fig(z)}$, and the chance of more
                    is {fig(stats.norm.sf(z))}.""",
                )
            ],
            answer=stats.norm.sf(z),
            decimals=3,
            check=lambda: stats.chi2.sf((seen - expected) ** 2 / expected, 1) / 2,
        ),
        Number(
            f"Find the test's power, if the true rate is {rise:.0%} above the tariff's.",
            [
                (1, rf"It rejects above ${expected} + 1.645 \times {root} = {fig(critical, 5)}$ claims."),
                (
                    2,
                    f"""The count now has mean and variance {fig(raised, 5)}, so that limit is at $z =
                    {fig(shortfall, 3)}$. The power is {fig(stats.norm.sf(shortfall))}.""",
                ),
            ],
            answer=stats.norm.sf(shortfall),
            decimals=2,
            check=lambda: power_at(expected),
            within=5e-4,
        ),
        Number(
            "How many claims must the tariff expect, for that power to be 90%?",
            [
                (
                    2,
                    rf"""With $\mu$ expected, we need ${rise}\mu = 1.645 \sqrt\mu + 1.282 \sqrt{{{fig(1 + rise)}\mu}}$,
                    so $\mu = {fig(needed)}$.""",
                )
            ],
            answer=needed,
            check=lambda: optimize.brentq(lambda mean: power_at(mean) - 0.9, 10, 1e4),
            within=1e-3,
        ),
        Written(
            "A manager concludes that the test has shown the tariff to be adequate. Comment.",
            [
                (
                    2,
                    f"""It has only failed to reject it. A rise of {rise:.0%}, enough to wipe out most margins, would be
                    missed with probability {stats.norm.cdf(shortfall):.2f}.""",
                )
            ],
        ),
    )


@problem(
    "The largest gap, above a deductible",
    level="standard",
    section="classical-ks",
    topics=["The Kolmogorov–Smirnov test", "Goodness of fit", "Judging a fit by plots"],
)
def largest_gap(draw: Draw) -> Problem:
    scale, deductible = draw.whole(20, 40, 5), draw.choice(5, 10)
    lean = draw.choice(0, 0.14)
    levels = [lean + draw.between(low, low + 0.04, 0.01) for low in (0.25, 0.5, 0.6, 0.7, 0.79)]
    losses = np.array([round((scale + deductible) / math.sqrt(1 - level) - scale) for level in levels])
    z = 1 - ((scale + deductible) / (scale + losses)) ** 2
    gaps = np.maximum(np.arange(1, 6) / 5 - z, z - np.arange(5) / 5)
    worst = int(gaps.argmax())
    return Problem(
        rf"""Last year's pricing model says that ground-up losses, in thousands of euros, have $\bar F(y) = (1 + y
        / {scale})^{{-2}}$. Only losses above a deductible of {deductible} are reported. This year's five are
        {_listed(losses)}, all ground-up.""",
        Number(
            "Find the Kolmogorov–Smirnov statistic.",
            [
                (
                    2,
                    rf"""A reported loss has the CDF $1 - \bar F(y) / \bar F({deductible}) = 1 -
                    \big({scale + deductible} / ({scale} + y)\big)^2$. At the five it is {_listed(z)}.""",
                ),
                (
                    2,
                    f"""Compare each with the foot and the top of its step. The largest gap is at {losses[worst]}, where
                    the foot is {fig(worst / 5)}: $D = {fig(gaps[worst])}$.""",
                ),
            ],
            answer=gaps[worst],
            check=lambda: stats.kstest(losses, cp.Truncated(cp.Lomax(alpha=2, scale=scale), lower=deductible).cdf).statistic,
        ),
        Written(
            "For five claims the 5% critical value is 0.563. Test the model. What would a P–P plot suggest?",
            [
                (1, "$D$ is below the critical value, so we do not reject, though five claims give little power."),
                (
                    1,
                    """The model's CDF exceeds $i / 6$ at each of the first four losses, which hints that losses are
                    larger than it says.""",
                ),
            ],
        ),
        Written(
            """Suppose that the model had been fitted to these five losses. What would be wrong with that critical value,
            and how would you find a better one?""",
            [
                (1, "Fitting pulls the model towards the sample, so the value is too large and the test too lenient."),
                (
                    2,
                    """Simulate many samples of five from the fit, above the deductible. Refit each, find its distance
                    from its own fit, and take the 95% quantile of these distances.""",
                ),
            ],
        ),
    )


@problem(
    "One claim far out",
    level="standard",
    section="testing-anderson-darling",
    topics=["Goodness of fit", "The Kolmogorov–Smirnov test"],
)
def far_out(draw: Draw) -> Problem:
    scale = draw.choice(10, 20, 40)
    ratios = [draw.choice(0.3, 0.4, 0.5), draw.choice(0.7, 0.8, 0.9), draw.choice(1.1, 1.2, 1.3), draw.choice(3.6, 3.8, 4, 4.2)]
    claims = [round(scale * ratio) for ratio in ratios]
    hazards = np.square(ratios)
    z = -np.expm1(-hazards)
    gaps = np.maximum(np.arange(1, 5) / 4 - z, z - np.arange(4) / 4)
    logs = np.log(z) - hazards[::-1]
    squared = -4 - logs @ [1, 3, 5, 7] / 4
    model = stats.weibull_min(2, scale=scale)

    def by_integral() -> float:
        # On the scale of the cumulative hazard, where the far tail keeps its precision.
        def weighted(h: float, above: float) -> float:
            return (math.exp(-h) - above) ** 2 / -math.expm1(-h)

        pieces = pairwise([0, *-model.logsf(claims), 60])
        return 4 * sum(integrate.quad(weighted, *ends, args=(1 - i / 4,))[0] for i, ends in enumerate(pieces))

    return Problem(
        rf"""Before seeing any claims, an engineer says that repairs, in thousands of euros, have $\bar F(y) = \exp(-(y
        / {scale})^2)$. The first four cost {_listed(claims)}. With $z_i = F(y_i)$ at the $i$th smallest of $n$ claims,
        the Anderson–Darling statistic is

        $$
        A^2 = -n - \frac1n \sum_{{i=1}}^n (2i - 1) \big(\log z_i + \log(1 - z_{{n +
        1 - i}})\big).
        $$""",
        Number(
            "Find the Kolmogorov–Smirnov statistic.",
            [
                (1, f"The $z_i$ are {', '.join(fig(each) for each in z[:3])} and all but 1."),
                (1, f"The steps are at multiples of 0.25, and the largest gap is {fig(gaps.max())}."),
            ],
            answer=gaps.max(),
            check=lambda: stats.kstest(claims, model.cdf).statistic,
        ),
        Number(
            "Find $A^2$.",
            [
                (
                    2,
                    rf"""Use $\log(1 - z) = -(y / {scale})^2$ exactly. The four brackets are
                    ${", ".join(fig(each, 5) for each in logs)}$.""",
                ),
                (1, f"With the weights 1, 3, 5 and 7 they add up to ${fig(logs @ [1, 3, 5, 7], 5)}$, so $A^2 = {fig(squared)}$."),
            ],
            answer=squared,
            check=by_integral,
        ),
        Written(
            """The 5% critical values are 0.624 for the first statistic and about 2.5 for the second. Carry out both
            tests, and explain the outcome.""",
            [
                (1, "Kolmogorov–Smirnov keeps the model, and Anderson–Darling rejects it."),
                (
                    2,
                    """The last claim is all but impossible under the model. But however far out it lies, one
                    claim in four can open a plain gap
                    of only 0.25. Anderson–Darling weighs each gap against its standard error, which is
                    tiny in the tail.""",
                ),
            ],
        ),
    )


@problem("One mean claim, or two?", level="standard", section="classical-likelihood-ratio", topics=[CRITERIA, HYPOTHESES])
def two_regions(draw: Draw) -> Problem:
    towns, farms = draw.whole(50, 80, 10), draw.whole(30, 50, 10)
    low = draw.whole(20, 40, 5)
    high, n = round(low * draw.between(1.2, 1.8, 0.1)), towns + farms
    pooled = (towns * low + farms * high) / n
    gain = 2 * (towns * math.log(pooled / low) + farms * math.log(pooled / high))
    sbc = -towns * math.log(low) - farms * math.log(high) - n - math.log(n)
    hurdles = {"The test": 3.84, "AIC": 2, "SBC": math.log(n)}
    choices = " ".join(f"{rule} chooses {'two means' if gain > hurdle else 'one mean'}." for rule, hurdle in hurdles.items())
    samples = [np.linspace(0.5, 1.5, towns) * low, np.linspace(0.5, 1.5, farms) * high]

    def loglik(sample: np.ndarray) -> float:
        return stats.expon.logpdf(sample, *stats.expon.fit(sample, floc=0)).sum()

    return Problem(
        f"""In towns, {towns} fire claims averaged {low} thousand euros. On farms, {farms} averaged {high} thousand. The
        claims are independent and exponential. One model gives them all one mean, and another gives each group its own.""",
        Number(
            "Find the likelihood ratio statistic.",
            [
                (2, r"For $n$ exponential claims the maximised log-likelihood is $-n \log\bar y - n$."),
                (
                    2,
                    rf"""The pooled mean is {fig(pooled, 6)}, so twice the gain is $2\, ({n} \log {fig(pooled, 6)} -
                    {towns} \log {low} - {farms} \log {high}) = {fig(gain)}$.""",
                ),
            ],
            answer=gain,
            decimals=1,
            check=lambda: 2 * (sum(map(loglik, samples)) - loglik(np.concatenate(samples))),
        ),
        Number(
            r"""With $k$ parameters and $n$ claims, the Schwarz Bayesian criterion (SBC) is $\ell(\hat\theta) - (k / 2)
            \log n$. Find it for the model with two means, with amounts in thousands.""",
            [
                (
                    2,
                    rf"""$\ell = {fig(sbc + math.log(n), 6)}$ and $k = 2$, so it is ${fig(sbc + math.log(n), 6)} - \log
                    {n} = {fig(sbc, 6)}$.""",
                )
            ],
            answer=sbc,
            decimals=1,
            check=lambda: sum(map(loglik, samples)) - math.log(sum(map(len, samples))),
        ),
        Written(
            "Which model is chosen by the likelihood ratio test at 5%, by AIC, and by SBC?",
            [
                (
                    2,
                    rf"""For one more parameter, they compare the statistic with 3.84, with 2 and with $\log {n} =
                    {fig(math.log(n), 3)}$.""",
                ),
                (1, choices),
            ],
        ),
    )


@problem("A damaged file against the tariff", level="exam", section="testing-kaplan-meier", topics=[HYPOTHESES])
def damaged_file(draw: Draw) -> Problem:
    unit, late = draw.choice(1, 2, 5), draw.whole(20, 40, 5)
    stops = np.array([draw.whole(6, 12), draw.whole(10, 16), draw.whole(6, 10), draw.whole(4, 8)])
    early_cap, beyond = draw.whole(5, 10), draw.whole(22, 30)
    amounts, total = unit * np.array([2, 5, 10, 15]), int(stops.sum()) + early_cap + beyond
    risk = np.array([total - late, total - stops[0], stops[2] + stops[3] + beyond, stops[3] + beyond])
    survival = np.cumprod(1 - stops / risk)
    greenwood = float((stops / (risk * (risk - stops))).sum())
    error, hazard = survival[-1] * math.sqrt(greenwood), float((stops / risk).sum())
    limited = unit * (2 + survival @ [3, 5, 5, 5])
    tariff = round(survival[-1] - draw.between(2.3, 2.8, 0.1) * error, 2)
    # The entries one by one. Those with a deductible are among the ones that passed it.
    losses = np.repeat([*amounts, 8 * unit, 20 * unit], [*stops, early_cap, beyond])
    exact, starts = np.arange(total) < stops.sum(), np.where(np.arange(total) >= total - late, 3 * unit, 0)

    def by_scipy(x: float) -> tuple[float, float]:
        """The estimate and its standard error, from two stretches of the scale that are free of truncation."""
        first = np.mean(losses[starts == 0] > 3 * unit)
        passed = losses > 3 * unit
        rest = stats.ecdf(stats.CensoredData.right_censored(losses[passed], ~exact[passed])).sf
        middle, upper = rest.evaluate(x), rest.confidence_interval(stats.norm.cdf(1) - stats.norm.cdf(-1)).high.evaluate(x)
        relative = math.hypot(math.sqrt((1 - first) / (first * (total - late))), upper / middle - 1)
        return first * middle, first * middle * relative

    def by_entries() -> float:
        return math.exp(-sum(1 / np.sum((starts < x) & (losses >= x)) for x in losses[exact]))

    def by_masses() -> float:
        beyond_each = [1, np.mean(losses[starts == 0] > amounts[0]), *(by_scipy(x)[0] for x in amounts[1:]), 0]
        return -np.diff(beyond_each) @ [*amounts, 20 * unit]

    file = table(
        ["Ground-up loss", *amounts[:2], f"{8 * unit}+", *amounts[2:], f"{20 * unit}+"],
        ["Entries", *stops[:2], early_cap, *stops[2:], beyond],
    )
    return Problem(
        f"""A file holds {total} losses, in thousands of euros. Of these, {late} came from policies with a deductible of
        {3 * unit}, on which smaller losses are never reported. The rest had no deductible. A + marks a loss censored at
        a policy limit.{file}""",
        Number(
            f"Find the Kaplan–Meier estimate of the probability that a loss exceeds {16 * unit} thousand.",
            [
                (
                    3,
                    f"""The risk sets at {_listed(amounts)} are {_listed(risk)}. The {late} join after the first amount,
                    and the {early_cap} censored at {8 * unit} leave after the second.""",
                ),
                (
                    1,
                    "The estimate is $"
                    + r" \times ".join(rf"\frac{{{r - d}}}{{{r}}}" for r, d in zip(risk, stops, strict=True))
                    + f" = {fig(survival[-1])}$.",
                ),
            ],
            answer=survival[-1],
            check=lambda: by_scipy(16 * unit)[0],
        ),
        Number(
            "Find the Nelson–Aalen estimate of the same probability.",
            [(2, rf"$\hat H = \sum d_j / r_j = {fig(hazard)}$, so it is $e^{{-\hat H}} = {fig(math.exp(-hazard))}$.")],
            answer=math.exp(-hazard),
            check=by_entries,
        ),
        Number(
            r"""Find the standard error of the first estimate. Greenwood's variance is its square times $\sum d_j / (r_j
            (r_j - d_j))$, where $d_j$ of the $r_j$ losses at risk stop at the $j$th exact amount.""",
            [
                (
                    2,
                    rf"""The sum is {fig(greenwood)}, so the standard error is ${fig(survival[-1])}
                    \sqrt{{{fig(greenwood)}}} = {fig(error)}$.""",
                )
            ],
            answer=error,
            check=lambda: by_scipy(16 * unit)[1],
        ),
        Number(
            f"""Use the Kaplan–Meier curve to estimate the mean payment on a loss, in thousands of euros, under a policy
            with no deductible and a limit of {20 * unit} thousand.""",
            [
                (1, f"The curve starts at 1, and steps down to {_listed(survival)}."),
                (
                    2,
                    f"""The area under it is in strips of width {_listed(unit * np.array([2, 3, 5, 5, 5]))}, and comes
                    to {fig(limited)}.""",
                ),
            ],
            answer=limited,
            check=by_masses,
        ),
        Written(
            f"""The tariff assumes that a loss exceeds {16 * unit} thousand with probability {tariff}. Test that at 5%,
            on both sides. Can this file alone price a limit of {40 * unit} thousand?""",
            [
                (
                    2,
                    f"""The estimate is {fig((survival[-1] - tariff) / error, 2)} standard errors above it, which is more
                    than 1.96. We reject: the tariff expects too few large losses.""",
                ),
                (1, f"No. The curve says nothing beyond {20 * unit}, so a higher limit needs a model, or other data."),
            ],
        ),
    )


@problem("Testing a Poisson on a table of counts", level="exam", section="classical-chi-square", topics=CHI_SQUARE)
def table_of_counts(draw: Draw) -> Problem:
    n = draw.whole(1000, 1100, 50)  # With more, the pooled cell could expect fewer than five.
    others = [draw.whole(190, 230), draw.whole(58, 70), draw.whole(15, 20), draw.whole(3, 6)]
    counts = np.array([n - sum(others), *others])
    claims = int(counts @ np.arange(5))
    rate = claims / n
    chances = [math.exp(-rate) * rate**k / math.factorial(k) for k in range(3)]
    expected, observed = n * np.array([*chances, 1 - sum(chances)]), np.array([*counts[:3], counts[3:].sum()])
    terms = (observed - expected) ** 2 / expected
    policies = np.repeat(np.arange(5), counts)
    size = round(rate**2 / (policies.var() - rate), 2)
    first = n * (size / (size + rate)) ** size
    ratio = rate / (size + rate)
    rival = [first, first * size * ratio, first * size * (size + 1) / 2 * ratio**2]
    shown = np.round([*rival, n - sum(rival)], 1)
    shown[0] = round(n - shown[1:].sum(), 1)
    second = float(((observed - shown) ** 2 / shown).sum())
    verdict = "passes" if second < 3.84 else "is rejected too, though it is far closer"

    def by_scipy() -> float:
        below = stats.poisson.cdf([0, 1, 2], policies.mean())
        return stats.chisquare(np.bincount(policies.clip(max=3)), n * np.diff(np.r_[0, below, 1])).statistic

    return Problem(
        f"""Each of {n:,} motor policies was in force for one whole year. Keep six figures in your
        working.{table(["Claims", *range(5)], ["Policies", *counts])}""",
        Number(
            """Fit a Poisson distribution by maximum likelihood. How many of the policies does it expect to have three
            claims or more?""",
            [
                (1, rf"$\hat\lambda = {claims} / {n:,} = {fig(rate, 5)}$."),
                (
                    2,
                    f"""It expects {", ".join(fig(each, 6) for each in expected[:3])} policies with 0, 1 and 2 claims,
                    which leaves {fig(expected[3])}.""",
                ),
            ],
            answer=expected[3],
            figures=2,
            check=lambda: n * stats.poisson.sf(2, policies.mean()),
        ),
        Number(
            "Find Pearson's statistic, with cells for 0, 1, 2, and 3 or more claims.",
            [(2, f"The terms $(O_j - E_j)^2 / E_j$ are {_listed(terms)}."), (1, f"They add up to {fig(terms.sum())}.")],
            answer=terms.sum(),
            figures=2,
            check=by_scipy,
        ),
        Written(
            "Why were the last cells pooled? Test the Poisson at 5%, and describe how it fails.",
            [
                (
                    1,
                    """The chi-square approximation needs each cell to expect about five or more, and a cell for four or more
                    would expect far fewer.""",
                ),
                (
                    1,
                    """Four cells and one fitted parameter leave two degrees of freedom. The statistic is far above 5.99,
                    so we reject.""",
                ),
                (1, "Too many policies have no claim or several, and too few have one. The counts are overdispersed."),
            ],
        ),
        Number(
            f"""A negative binomial, with two parameters fitted to these data, expects {_listed(shown)} in the same
            cells. Find its Pearson's statistic.""",
            [
                (
                    2,
                    f"""The terms are {", ".join(fig(each, 3) for each in (observed - shown) ** 2 / shown)}, which add up
                    to {fig(second)}.""",
                )
            ],
            answer=second,
            check=lambda: stats.chisquare(np.bincount(policies.clip(max=3)), shown).statistic,
        ),
        Written(
            """Test it at 5%. Which model would you use to price a refund for policies with no claim, and what would the
            other get wrong?""",
            [
                (1, f"One degree of freedom is left, with the critical value 3.84, so it {verdict}."),
                (
                    1,
                    f"""The negative binomial. The Poisson expects {expected[0]:.0f} refunds where {counts[0]:,} were
                    earned, and would underprice them.""",
                ),
            ],
        ),
    )


@problem(
    "Reviewing a report on four fits",
    level="exam",
    section="testing-information-criteria",
    topics=[CRITERIA, "Goodness of fit", HYPOTHESES],
)
def report(draw: Draw) -> Problem:
    n, centre = draw.whole(80, 160, 20), draw.choice(1.8, 2, 2.2, 2.5)
    logs = round(n * centre)
    on_logs = -round(n * draw.between(1.55, 1.7, 0.01), 1)
    lognormal = on_logs - logs
    lomax = round(lognormal + draw.between(0.1, 0.4, 0.1), 1)
    burr, gamma = round(lomax + draw.between(1.1, 1.6, 0.1), 1), round(lomax - draw.between(9, 14, 0.5), 1)
    price, gain = draw.whole(40, 80, 5), 2 * (burr - lomax)
    bic, larger = -2 * lomax + 2 * math.log(n), draw.whole(180, 420, 10)
    fits = table(
        ["Family", "Parameters", "Log-likelihood", "Price (thousands)"],
        ["Gamma", 2, f"${gamma:.1f}$", round(0.2 * price)],
        ["Lognormal", 2, f"${on_logs:.1f}$", round(0.7 * price)],
        ["Lomax", 2, f"${lomax:.1f}$", price],
        ["Burr", 3, f"${burr:.1f}$", round(1.3 * price)],
    )

    def by_sample() -> float:
        """Build claims with the report's summaries, and score them on their own scale."""
        spread = math.exp(-on_logs / n - 0.5) / math.sqrt(2 * math.pi)
        claims = np.exp(logs / n + spread * stats.zscore(np.arange(n)))
        return 4 - 2 * stats.lognorm.logpdf(claims, *stats.lognorm.fit(claims, floc=0)).sum()

    return Problem(
        f"""A report fits four families to {n} claims, in thousands of euros, and prices a high layer with each. It
        recommends the lognormal, for having much the highest log-likelihood. A footnote says that this one was found by
        fitting a normal density to the claims' logarithms, which add up to {logs}. The Lomax is the Burr with one of its
        shapes fixed at 1, inside that shape's range.{fits}""",
        Number(
            "Explain why the lognormal's figure cannot be compared with the others, and find its correct AIC.",
            [
                (
                    2,
                    r"""It is a density of $\log y$, and the others are densities of $y$. Changing variable multiplies
                    each by $1 / y$.""",
                ),
                (
                    2,
                    rf"""So $\ell = {on_logs:.1f} - {logs} = {lognormal:.1f}$, and the AIC is ${-2 * lognormal:.1f} + 4 =
                    {4 - 2 * lognormal:.1f}$.""",
                ),
            ],
            answer=4 - 2 * lognormal,
            decimals=1,
            check=by_sample,
        ),
        Number(
            "Find the p-value of the likelihood ratio test of the Lomax against the Burr.",
            [
                (1, f"Twice the gain is {gain:.1f}, with one degree of freedom."),
                (
                    1,
                    rf"""That is the square of a standard normal, so the p-value is $2\, (1 -
                    \Phi({fig(math.sqrt(gain))})) = {fig(2 * stats.norm.sf(math.sqrt(gain)))}$.""",
                ),
            ],
            answer=2 * stats.norm.sf(math.sqrt(gain)),
            decimals=2,
            check=lambda: stats.gamma.sf(burr - lomax, 0.5),
        ),
        Written(
            "Which family does AIC choose, and which does BIC? Show the figures.",
            [
                (
                    2,
                    f"""In the table's order, the AICs are {4 - 2 * gamma:.1f}, {4 - 2 * lognormal:.1f},
                    {4 - 2 * lomax:.1f} and {6 - 2 * burr:.1f}. The Burr's is lowest.""",
                ),
                (
                    2,
                    f"""The BICs are {bic + 2 * (lomax - gamma):.1f}, {bic + 2 * (lomax - lognormal):.1f}, {bic:.1f} and
                    {bic - gain + math.log(n):.1f}. The Lomax's is lowest.""",
                ),
            ],
        ),
        Written(
            f"""Of 1,000 samples simulated from the fitted Lomax, and each refitted, {larger} had a larger
            Anderson–Darling statistic than the real claims. The report says that the Lomax is therefore true with
            probability {larger / 1000}. Correct this.""",
            [
                (
                    1,
                    """That is a p-value: the chance of so large a statistic if the Lomax is true. It finds nothing
                    wrong, and is not the chance that the model is right.""",
                )
            ],
        ),
        Written(
            "What would you tell the underwriter about the price?",
            [
                (1, "Discard the gamma, which is more than 10 behind on both criteria."),
                (
                    2,
                    f"""The other three are within about 2 of each other by AIC, so the claims do not choose among them.
                    Report the range from {round(0.7 * price)} to {round(1.3 * price)}, and do not rest on the lognormal,
                    which is its cheap end.""",
                ),
            ],
        ),
    )
