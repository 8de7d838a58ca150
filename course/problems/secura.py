"""Secura Re."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Estimate, Number, Problem, Written, fig, problem, simulated, table

import companion as cp


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-13)


def _peak(curve: Callable[[float], float], low: float, high: float) -> float:
    return optimize.minimize_scalar(lambda x: -curve(x), bounds=(low, high), options={"xatol": 1e-9}).x


@problem("Mid-ranges in place of claims", level="drill", section="secura-tests")
def midrange(draw: Draw) -> Problem:
    n, u, excess = draw.whole(6, 10), draw.between(1, 2, 0.25), draw.between(0.8, 1.6, 0.1)
    harmonic = sum(1 / j for j in range(1, n + 1))
    middle = u + excess * (1 / n + harmonic) / 2
    bias = 100 * (middle / (u + excess) - 1)

    def by_simulation() -> Estimate:
        claims = u + draw.rng.exponential(excess, (40_000, n))
        return simulated(100 * ((claims.min(axis=1) + claims.max(axis=1)) / 2 - claims.mean(axis=1)) / (u + excess))

    return Problem(
        rf"""A year has {n} claims above {u:g} million, whose excesses over that amount are exponential with mean
        {excess:g} million. A report prints only the smallest and the largest, so an analyst values every claim at the
        point halfway between them. Of $n$ independent exponentials with mean $\mu$, the least has mean $\mu / n$ and the
        greatest $\mu(1 + 1/2 + \dots + 1/n)$.""",
        Number(
            "By what percentage does the analyst's expected total exceed the true expected total?",
            [
                (1, f"The two extreme excesses have means {fig(excess / n)} and {fig(excess * harmonic)}."),
                (
                    1,
                    f"""So the mid-range has mean {fig(middle, 5)}, against {fig(u + excess)} for a claim. It is
                    {fig(bias)}% too high.""",
                ),
            ],
            answer=bias,
            check=by_simulation,
        ),
        Written(
            "Would the error shrink in a busier year, or with a Bayesian estimate in place of a classical one?",
            [
                (
                    1,
                    """Neither. It grows with the number of claims, as the largest does, and both methods would be fed the
                    same wrong data.""",
                )
            ],
        ),
    )


@problem("A test that passes, and one that cannot", level="drill", section="secura-tests", topics=["The Kolmogorov–Smirnov test"])
def hollow_test(draw: Draw) -> Problem:
    n, u, mean = draw.whole(60, 200, 20), draw.whole(400, 800, 50), draw.whole(1100, 1900, 100)
    gap = 1 - math.exp(-u / mean)

    def by_scipy() -> float:
        """The test's own statistic, on the kindest list: one that follows the fit above the threshold."""
        fitted = stats.expon(scale=mean)
        return float(stats.kstest(np.maximum(fitted.ppf((np.arange(n) + 0.5) / n), u), fitted.cdf).statistic)

    return Problem(
        f"""A reinsurer lists only claims above {u} thousand euros. It has {n}, with a mean of {mean:,} thousand. An analyst runs
        this code, gets a p-value of {draw.between(0.31, 0.79, 0.02)}, and reports that an exponential distribution fits.

        ```python
        fitted = stats.expon(scale=claims.mean())
        sample = fitted.rvs(len(claims))
        print(stats.kstest(sample, fitted.cdf).pvalue)
        ```""",
        Written(
            "How often would this code reject at the 5% level if the claims were nothing like exponential? Why?",
            [(1, "5% of the time, as for any claims. It tests values drawn from the fitted distribution, and never the claims.")],
        ),
        Number(
            """Without seeing the claims, find the lower bound that the threshold puts on the Kolmogorov–Smirnov distance between
            them and the fitted distribution.""",
            [
                (
                    2,
                    f"""At the threshold the empirical CDF is still zero, and the fitted one is $1 - e^{{-{u} / {mean}}} =
                    {fig(gap)}$.""",
                )
            ],
            answer=gap,
            check=by_scipy,
        ),
        Written(
            r"""The usual 5% limit is $1.36 / \sqrt n$. Does the right test show that the excesses over the threshold are
            not exponential?""",
            [
                (1, f"It rejects the analyst's model, since the limit is {fig(1.36 / math.sqrt(n), 3)}."),
                (1, "But only for the empty space below the threshold. A truncated exponential has yet to be tested."),
            ],
        ),
    )


@problem("A floor that has risen", level="drill", section="secura-reporting")
def rising_floor(draw: Draw) -> Problem:
    scale, floor, n = draw.between(1.2, 1.8, 0.1), draw.between(1.3, 1.45, 0.05), draw.whole(40, 50, 2)
    shown = (1 + scale**-3) / (1 + (floor / scale) ** 3)
    listed = cp.Truncated(cp.Loglogistic(shape=3, scale=scale), lower=1)
    return Problem(
        rf"""A list is meant to hold every claim above 1 million. The older years follow a loglogistic distribution,
        $\mathrm P(Y > y) = 1 / (1 + (y / {scale})^3)$ in millions, truncated at 1. The latest two years have {n} claims,
        and all exceed {floor} million.""",
        Number(
            f"Under that distribution, find the probability that a listed claim exceeds {floor} million.",
            [
                (
                    2,
                    rf"""$\bar F({floor}) / \bar F(1) = {fig(1 / (1 + (floor / scale) ** 3))} /
                    {fig(1 / (1 + scale**-3))} = {fig(shown)}$.""",
                )
            ],
            answer=shown,
            check=lambda: 1 - integrate.fixed_quad(listed.pdf, 1, floor, n=10)[0],
        ),
        Written(
            "Could the gap be chance? If it is not, how would it distort a trend in the yearly counts, and what is the remedy?",
            [
                (
                    1,
                    f"""Hardly. All {n} would pass with probability ${fig(shown)}^{{{n}}}$, or one in
                    {fig(float(f"{shown**-n:.1g}"))}.""",
                ),
                (1, "The recent years show only that fraction of their claims, so a rise is hidden, or a fall invented."),
                (1, "Count every year above one threshold that is clear of the highest floor."),
            ],
        ),
    )


@problem(
    "The count that goes with the severity",
    level="standard",
    section="secura-truncation",
    topics=["Estimation from complete and incomplete data"],
)
def matching_count(draw: Draw) -> Problem:
    u, scale, rate = draw.whole(8, 14), draw.whole(6, 12), draw.whole(15, 40)
    start, top = draw.whole(20, 30, 5), draw.whole(50, 80, 10)
    seen, area = 1 / (1 + (u / scale) ** 2), scale * (math.atan(top / scale) - math.atan(start / scale))
    size, layer = cp.Loglogistic(shape=2, scale=scale), cp.Layer(limit=top - start, attachment=start)

    def by_library() -> float:
        return float(cp.layer_premium(cp.Poisson(rate=rate), cp.Truncated(size, lower=u), layer))

    return Problem(
        rf"""A reinsurer hears only of claims above {u}, and there are {rate} of them a year. It describes all claims,
        heard of or not, by $\bar F(y) = 1 / (1 + (y / \theta)^2)$, whose density is $f(y) = 2y\bar F(y)^2 / \theta^2$.
        All amounts are in one unit. You may use $\int \bar F(y)\, dy = \theta \arctan(y / \theta)$, in radians.""",
        Written(
            r"""Write down the log-likelihood of $n$ recorded claims. Which way is the estimate of $\theta$ moved if the
            threshold is ignored?""",
            [
                (1, rf"$\ell = \sum \log f(y_i) - n \log \bar F({u})$."),
                (
                    1,
                    rf"""Upwards. Ignoring it adds $n \log \bar F({u})$, which rises with $\theta$, and so rewards keeping
                    claims out of the gap.""",
                ),
            ],
        ),
        Number(
            rf"The right estimate is $\theta = {scale}$. Find the expected yearly cost of the layer {top - start} xs {start}.",
            [
                (1, rf"Over all claims, the layer's mean payment is $\int_{{{start}}}^{{{top}}} \bar F(y)\, dy = {fig(area)}$."),
                (1, rf"A recorded claim has the survival function $\bar F(y) / \bar F({u})$, and $\bar F({u}) = {fig(seen)}$."),
                (1, rf"The cost is ${rate} \times {fig(area)} / {fig(seen)} = {fig(rate * area / seen)}$."),
            ],
            answer=rate * area / seen,
            check=by_library,
            within=1e-4,
        ),
        Number(
            rf"""A colleague multiplies the mean payment under $\bar F$ itself by {rate}. What yearly number of claims
            should have been used with that payment?""",
            [(1, f"The number of all claims, heard of or not: ${rate} / {fig(seen)} = {fig(rate / seen)}$.")],
            answer=rate / seen,
            check=lambda: by_library() / float(size.layer_mean(start, top - start)),
            within=1e-4,
        ),
        Written(
            "Which of your two figures would you trust less?",
            [
                (
                    1,
                    """The number of all claims. It extends the formula below the threshold, where there are no data. The
                    layer's cost does not.""",
                )
            ],
        ),
    )


@problem(
    "One prior, two likelihoods",
    level="standard",
    section="secura-priors",
    topics=["Prior, posterior and conjugate distributions"],
)
def weak_prior(draw: Draw) -> Problem:
    years, mean, r, a = draw.whole(8, 12), draw.whole(20, 40, 2), draw.whole(3, 6), draw.choice(2, 3)
    n = years * mean
    poisson, linear, constant = (a - 1 + n) / (1 + years), r + years * r - a + 1, (a - 1 + n) * r
    negative = (math.sqrt(linear**2 + 4 * constant) - linear) / 2
    counts = np.array([mean - 15, mean + 15] + [mean] * (years - 2))

    def mode(likelihood: Callable[[float], np.ndarray]) -> float:
        return _peak(lambda x: float(stats.gamma.logpdf(x, a) + likelihood(x).sum()), 1, 50)

    return Problem(
        rf"""A treaty has had {n} claims in {years} independent years. Their yearly mean $\lambda$ is given a gamma prior
        with shape {a} and rate 1, which an analyst calls weak, because it is worth only one year.""",
        Number(
            r"Find the posterior mode of $\lambda$ if the counts are Poisson.",
            [
                (
                    2,
                    f"""The posterior is gamma with shape {a + n} and rate {years + 1}. Its mode is ${a + n - 1} /
                    {years + 1} = {fig(poisson)}$.""",
                )
            ],
            answer=poisson,
            check=lambda: mode(lambda x: stats.poisson.logpmf(counts, x)),
            within=1e-5,
        ),
        Number(
            rf"""Find it if the counts are negative binomial with the known size $r = {r}$. The probability of $k$ claims
            in a year is then proportional, as a function of $\lambda$, to $\lambda^k / (r + \lambda)^{{r + k}}$.""",
            [
                (
                    1,
                    rf"""The log posterior is ${a - 1 + n} \log\lambda - \lambda - {n + years * r} \log({r} + \lambda)$,
                    plus a constant.""",
                ),
                (
                    2,
                    rf"""Its derivative vanishes where $\lambda^2 + {linear}\lambda - {constant} = 0$, so $\lambda =
                    {fig(negative)}$.""",
                ),
            ],
            answer=negative,
            check=lambda: mode(lambda x: stats.nbinom.logpmf(counts, r, r / (r + x))),
            within=1e-5,
        ),
        Written(
            "Explain the difference. Is the prior weak?",
            [
                (
                    1,
                    f"""When each year has a rate of its own, the years say less about their mean, so the likelihood gives
                    way further from {mean}.""",
                ),
                (
                    1,
                    f"""No. Its mean of {a} conflicts with the data, and a prior is weak or strong only beside the
                    likelihood that it meets.""",
                ),
            ],
        ),
    )


@problem("Stacking for a remote layer", level="standard", section="secura-families")
def stacking(draw: Draw) -> Problem:
    n, worse = draw.whole(40, 60, 5), draw.between(0.95, 0.97, 0.01)
    better, light, heavy = draw.whole(6, 12), draw.whole(4, 9), draw.whole(120, 240, 20)
    loss = 1 - worse
    weight = (better - 1 - n * loss) / ((n + 1) * loss * (better - 1))
    gap = n * math.log(worse) + math.log(better)
    densities = np.array([[1, worse]] * n + [[1, better]])

    def by_search() -> float:
        return _peak(lambda w: float(np.log(densities @ [1 - w, w]).sum()), 0, 1)

    return Problem(
        f"""A light-tailed and a heavy-tailed severity are fitted to {n + 1} large claims. For each of {n} ordinary
        claims, the heavy model's leave-one-out predictive density is {worse} times the light model's. For the largest
        claim it is {better} times. For a layer that no claim has reached, the light model charges {light} thousand euros
        a year and the heavy one {heavy} thousand.""",
        Number(
            "Find the weight on the heavy model that maximises the summed log of the averaged predictive densities.",
            [
                (
                    1,
                    rf"""Apart from a constant, the score at the weight $w$ is ${n} \log(1 - {fig(loss)}w) + \log(1 +
                    {better - 1}w)$.""",
                ),
                (
                    2,
                    f"""Its derivative is zero where ${fig(n * loss)}(1 + {better - 1}w) = {better - 1}(1 - {fig(loss)}w)$, so
                    $w = {fig(weight)}$. The score is concave, so this is the maximum.""",
                ),
            ],
            answer=weight,
            check=by_search,
            within=1e-5,
        ),
        Number(
            "Find the stacked price of the layer, in thousands of euros.",
            [
                (
                    1,
                    rf"""${fig(1 - weight)} \times {light} + {fig(weight)} \times {heavy} =
                    {fig(light + weight * (heavy - light))}$.""",
                )
            ],
            answer=light + weight * (heavy - light),
            check=lambda: float(np.average([light, heavy], weights=[1 - by_search(), by_search()])),
            figures=2,
            within=1e-5,
        ),
        Written(
            "Compare the two models' own leave-one-out scores. How far do the scores vouch for the stacked price?",
            [
                (
                    1,
                    rf"""Heavy less light is ${n} \log {worse} + \log {better} = {gap:.2f}$, which is too little to choose
                    between them.""",
                ),
                (
                    2,
                    """Hardly at all. Without the largest claim the weight would be zero, and no claim tests either
                    formula out at the layer. The price is an extrapolation, and the range of the two should be reported
                    with it.""",
                ),
            ],
        ),
    )


@problem("The trap of the last year", level="standard", section="secura-reporting", topics=["Projecting losses by a trend"])
def last_year(draw: Draw) -> Problem:
    years, share = draw.choice(5, 7, 9), draw.between(0.3, 0.7, 0.05)
    half, squares = (years - 1) // 2, years * (years**2 - 1) // 12

    def by_refitting(degree: int) -> float:
        times = np.arange(years)
        complete = draw.rng.uniform(15, 40, years)
        listed = np.append(complete[:-1], share * complete[-1])
        full, short = (np.exp(np.polyval(np.polyfit(times, np.log(counts), degree), years)) for counts in (complete, listed))
        return float(100 * (1 - short / full))

    return Problem(
        f"""A reinsurer forecasts next year's number of large claims from the logarithms of the counts of the last {years}
        years. Unknown to it, only {share:.0%} of the latest year's claims have been reported. The other years are
        complete.""",
        Number(
            """A stationary forecast is the exponential of the mean log count. By what percentage is it lower than it
            would be with a complete list?""",
            [
                (
                    2,
                    rf"""The mean falls by $\log(1 / {share}) / {years}$, so the forecast falls by $1 - {share}^{{1 /
                    {years}}}$, or {fig(100 * (1 - share ** (1 / years)))}%.""",
                )
            ],
            answer=100 * (1 - share ** (1 / years)),
            check=lambda: by_refitting(0),
        ),
        Number(
            """A trend forecast extends the least-squares line through the log counts by one year. Find the same
            percentage for it.""",
            [
                (
                    1,
                    rf"""Number the years from $-{half}$ to {half}, so that $\sum t^2 = {squares}$, and forecast at $t =
                    {half + 1}$.""",
                ),
                (2, rf"The last log count has the weight $1 / {years} + {half + 1} \times {half} / {squares} = 4 / {years}$."),
                (1, f"The forecast falls by $1 - {share}^{{4 / {years}}}$, or {fig(100 * (1 - share ** (4 / years)))}%."),
            ],
            answer=100 * (1 - share ** (4 / years)),
            check=lambda: by_refitting(1),
        ),
        Written(
            "Is this a reason to prefer the stationary forecast?",
            [
                (
                    1,
                    """No, for it would miss a real trend. It is a reason to leave out the unfinished year, or to model
                    the delay in reporting.""",
                )
            ],
        ),
    )


@problem("The least premium for a treaty", level="exam", section="secura-decision", topics=["The total after reinsurance"])
def least_premium(draw: Draw) -> Problem:
    limit, charge, cost = draw.choice(4, 6, 8, 10), draw.choice(0.5, 1), draw.choice(0.08, 0.1, 0.12)
    half = limit // 2
    totals = np.array([0, 1, 2, 3, 4, 6]) * half
    tail = [
        draw.between(0.2, 0.26, 0.02),
        draw.between(0.12, 0.18, 0.02),
        draw.between(0.06, 0.1, 0.01),
        draw.between(0.03, 0.05, 0.01),
        draw.choice(0.01, 0.02),
    ]
    chances = np.array([round(1 - sum(tail), 2), *tail])
    recovery = np.clip(totals - half, 0, 2 * limit)
    mean, reinstated = float(chances @ recovery), float(chances @ np.minimum(recovery, limit))
    m = 1 + charge * reinstated / limit
    top, bottom = (1 - cost) * mean + 2 * cost * limit, (1 - cost) * m + cost * (1 + charge)
    least = top / bottom
    offer = round(least * draw.choice(0.85, 0.9, 1.1, 1.15), 2)
    verdict = f"Sign: {offer:.2f} is above" if offer > least else f"Decline: {offer:.2f} covers the expected claims, but is below"
    treaty = cp.Layer(limit=limit, aggregate_deductible=half, reinstatements=[charge])

    def result(premium: float) -> tuple[float, float]:
        """The expected profit and the capital, by listing the years."""
        paid = treaty.per_year(totals)
        loss = paid - premium * (1 + treaty.reinstatement_premium(paid))
        var = np.quantile(loss, 0.995, weights=chances, method="inverted_cdf")
        return -float(chances @ loss), float(var - chances @ loss)

    return Problem(
        f"""A treaty has a limit of {limit} million a claim, an aggregate deductible of {half} million, and one
        reinstatement at {charge:.0%} of the base premium, pro rata to the amount reinstated. So it pays at most
        {2 * limit} million a year. Before the aggregate terms, the year's total in the layer has this
        distribution.{table(["Total (millions)", *totals], ["Probability", *chances])}""",
        Number(
            "Find the expected recovery, in millions.",
            [
                (1, f"After the deductible and the cap, the recoveries $R$ are {', '.join(map(str, recovery))}."),
                (1, f"Their mean is {fig(mean)}."),
            ],
            answer=mean,
            check=lambda: -result(0)[0],
        ),
        Number(
            "Find the base premium at which the reinsurer expects to break even, in millions.",
            [
                (1, rf"Only the first {limit} million is reinstated, and $\mathrm E[\min(R, {limit})] = {fig(reinstated)}$."),
                (
                    1,
                    rf"""The expected number of base premiums is $m = 1 + {charge} \times {fig(reinstated)} / {limit} =
                    {fig(m, 5)}$.""",
                ),
                (1, f"The premium is ${fig(mean)} / {fig(m, 5)} = {fig(mean / m)}$."),
            ],
            answer=mean / m,
            check=lambda: _root(lambda premium: result(premium)[0], 0, limit),
        ),
        Number(
            f"""The reinsurer's capital is the 99.5% VaR of its loss net of all premiums, less the mean of that loss. Find
            the base premium, in millions, at which its expected profit is {cost:.0%} of that capital.""",
            [
                (
                    2,
                    f"""For a base premium $P$ below the limit, the worst year is the one that exhausts the treaty. Its
                    probability of {tail[-1]} exceeds 0.005, so the VaR is ${2 * limit} - {fig(1 + charge)}P$.""",
                ),
                (1, r"The expected profit is $mP - \mathrm E[R]$, and the capital is the VaR *plus* this profit."),
                (
                    2,
                    rf"""Solve ${fig(1 - cost)}(mP - \mathrm E[R]) = {cost}({2 * limit} - {fig(1 + charge)}P)$:
                    $P = {fig(top, 5)} / {fig(bottom, 5)} = {fig(least)}$.""",
                ),
            ],
            answer=least,
            check=lambda: _root(lambda premium: result(premium)[0] - cost * result(premium)[1], 0, limit),
        ),
        Written(
            f"""The insurer offers a base premium of {offer:.2f} million. Should the reinsurer sign? A colleague objects
            that the largest total in the table might really be twice as large. Does that matter?""",
            [
                (1, f"{verdict} the {fig(least, 3)} that pays for the capital."),
                (
                    1,
                    """No. The treaty is already exhausted in that year. Doubt about the probabilities matters, and doubt
                    about that size does not.""",
                ),
            ],
        ),
    )


@problem("A back-test with a split verdict", level="exam", section="secura-holdout")
def split_verdict(draw: Draw) -> Problem:
    usual, cap = draw.whole(10, 14), draw.choice(10, 20)
    rising = usual + draw.whole(4, 6)
    counts = np.array(
        [rising + draw.whole(-2, 1), rising + draw.whole(-1, 2), rising + draw.whole(0, 3), rising + draw.whole(-1, 3)]
    )
    low, high = draw.between(0.2, 0.3, 0.05), draw.between(0.5, 0.6, 0.05)
    paid = np.array([draw.whole(1, 2), draw.whole(3, 4), draw.whole(2, 3), draw.whole(2, 3)]) * cap // 10
    lead, average = counts.mean() * math.log(rising / usual) - (rising - usual), float(paid.mean())
    scores = [(1 - p) ** 2 * average + p**2 * (cap - average) for p in (low, high)]
    even = cap * (low + high) / 2

    def crps(p: float, outcomes: np.ndarray) -> float:
        """By the other form: the mean distance to the outcome, less half of that between two draws."""
        values, chances = np.array([0, cap]), np.array([1 - p, p])
        return float((abs(outcomes[:, None] - values) @ chances).mean() - chances @ abs(values[:, None] - values) @ chances / 2)

    return Problem(
        f"""Two models were fitted to a treaty's early years, and each made one forecast for all of the next four. The
        stationary model has a Poisson count with mean {usual}, and a recovery of {cap} million with probability {low}.
        The trend model has the mean {rising}, and the probability {high}. To keep the sums short, both put the rest of
        the probability on a recovery of zero. These are the outcomes as they stand.
        {table(["Year", 1, 2, 3, 4], ["Claims", *counts], ["Recovery (millions)", *paid])}""",
        Number(
            """The log score is the log of the probability given to the outcome. Find the trend model's mean score for the
            counts, less the stationary model's.""",
            [
                (
                    1,
                    rf"""For $n$ claims the factorials cancel, and the difference is $n \log({rising} / {usual}) -
                    {rising - usual}$.""",
                ),
                (1, f"The mean count is {fig(counts.mean())}, which gives {fig(lead)}."),
            ],
            answer=lead,
            check=lambda: float(np.mean(stats.poisson.logpmf(counts, rising) - stats.poisson.logpmf(counts, usual))),
        ),
        Number(
            r"""The CRPS is $\int (F(x) - I(x))^2\, dx$, where $F$ is the forecast's CDF and $I$ steps from 0 to 1 at the
            outcome. Find the stationary model's mean CRPS for the recoveries, in millions.""",
            [
                (
                    2,
                    f"""With the probability $p$, $F = 1 - p$ from 0 to {cap}. So an outcome $y$ scores $(1 - p)^2 y +
                    p^2({cap} - y)$.""",
                ),
                (1, f"This is linear in $y$, whose mean is {fig(average)}. The mean score is {fig(scores[0])}."),
            ],
            answer=scores[0],
            check=lambda: crps(low, paid),
        ),
        Number(
            "Find the trend model's mean CRPS, in millions.",
            [(1, f"The same formula with $p = {high}$ gives {fig(scores[1])}.")],
            answer=scores[1],
            check=lambda: crps(high, paid),
        ),
        Number(
            "The recoveries are still estimates. By what factor must they all grow for the two models to tie on the CRPS?",
            [
                (
                    2,
                    f"""The score is $y - 2py + {cap}p^2$, so the models tie at a mean recovery of ${cap}({low} + {high})
                    / 2 = {fig(even)}$.""",
                ),
                (
                    1,
                    f"""The factor is ${fig(even)} / {fig(average)} = {fig(even / average)}$, which leaves every recovery
                    within {cap} million.""",
                ),
            ],
            answer=even / average,
            check=lambda: _root(lambda factor: crps(low, factor * paid) - crps(high, factor * paid), 1, cap / paid.max()),
        ),
        Written(
            "Which model should price the treaty, and what would you ask the insurer for?",
            [
                (
                    1,
                    """The trend model wins on counts, where higher is better. It loses on recoveries, where lower is
                    better, and those are what is sold.""",
                ),
                (
                    2,
                    f"""So the stationary model has the better record if the amounts are final, though four years prove
                    little. Ask for the history of each claim's estimates. If such recoveries grow by more than
                    {fig(100 * (even / average - 1), 2)}%, the verdict is reversed.""",
                ),
            ],
        ),
    )
