"""Your own claims file."""

import io
import math
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp


@problem("Reconciling a file", level="drill", section="own-reading")
def reconcile(draw: Draw) -> Problem:
    first, month = draw.whole(2018, 2020), draw.choice(3, 6, 9)
    dates = ["2021-05-17", "2021-11-23", "2022-08-30", "2022-08-30", "2023-04-14", "2024-02-19"]
    amounts = [draw.whole(510, 1990, 10) for _ in dates]
    amounts[2] = amounts[3] = draw.choice(600, 750, 1000)
    rows = [f"K{i + 1},{date},{amount}" for i, (date, amount) in enumerate(zip(dates, amounts, strict=True))]
    twice = draw.choice(0, 1, 4)
    text = "\n".join(["Claim,Date,Incurred", *rows, rows[twice], f"Total,,{sum(amounts) + amounts[twice]}"])
    end, name = {3: ("03-31", "31 March"), 6: ("06-30", "30 June"), 9: ("09-30", "30 September")}[month]
    years = 2024 - first + month / 12

    @cache
    def by_library() -> cp.Claims:
        kept = pd.read_csv(io.StringIO(text)).dropna().drop_duplicates("Claim")
        return cp.read_claims(kept, amount="Incurred", date="Date", threshold=500, period=(first, f"2024-{end}"))

    return Problem(
        f"A broker's file lists every claim above 500 thousand euros from 1 January {first} to {name} 2024, in thousands."
        f"\n\n```text\n{text}\n```",
        Number(
            """Find the number of such claims a year. Count each month as a twelfth of a year, and take rows with different
            claim numbers to be different claims.""",
            [
                (1, f"The total is no claim, and K{twice + 1} is listed twice, which leaves six."),
                (1, f"The period is {years} years, whatever the dates of the rows: $6 / {years} = {fig(6 / years)}$."),
            ],
            answer=6 / years,
            check=lambda: len(claims := by_library()) / float(claims.exposure().sum()),
            within=1e-3,
        ),
        Number(
            "Find the mean claim, in thousands.",
            [(1, f"The file's total includes the repeat, so use ${sum(amounts):,} / 6 = {fig(sum(amounts) / 6)}$.")],
            answer=sum(amounts) / 6,
            check=lambda: float(by_library().amounts.mean()),
        ),
        Written(
            "What would you ask the broker about K3 and K4?",
            [
                (
                    1,
                    """Whether they are one loss under two numbers. One event with two round reserves is possible, so keep
                    both until told.""",
                )
            ],
        ),
    )


@problem("A threshold that was raised", level="drill", section="own-years", topics=["The effect of inflation"])
def trended_threshold(draw: Draw) -> Problem:
    old, rate = draw.whole(400, 600, 50), draw.between(0.03, 0.09, 0.01)
    new = old + draw.whole(50, 200, 50)
    ends = old * (1 + rate) ** 8, new * (1 + rate) ** 4
    factor, needed = (1 + rate) ** 2, max(ends) / (1 + rate) ** 2

    @cache
    def by_library() -> float:
        listed = cp.Claims([5000] * 8, dates=range(2017, 2025), threshold=[old] * 4 + [new] * 4)
        return float(np.max(listed.trended(rate, to=2025).threshold))

    return Problem(
        f"""A list holds every claim above {old} thousand euros for 2017 to 2020, and above {new} thousand for 2021
        to 2024, each in the money of its year. It happens to have no claim in 2017. Claims inflation is {rate:.0%} a year,
        and you are pricing 2025.""",
        Number(
            "Above what amount, in thousands at 2025 prices, is the trended list complete in every year?",
            [
                (
                    2,
                    rf"""Each threshold is highest in its oldest year, even one without claims:
                    ${old} \times {fig(1 + rate)}^8 = {fig(ends[0])}$ and ${new} \times {fig(1 + rate)}^4 = {fig(ends[1])}$.""",
                ),
                (1, f"The list is complete above the larger, {fig(max(ends))}."),
            ],
            answer=max(ends),
            check=by_library,
        ),
        Number(
            """You keep only the claims that trend to more than that. What must a claim of 2023 exceed, in thousands of
            its own year?""",
            [(1, f"${fig(max(ends))} / {fig(factor, 5)} = {fig(needed)}$.")],
            answer=needed,
            check=lambda: optimize.brentq(
                lambda x: cp.Claims([x], dates=[2023]).trended(rate, to=2025).amounts[0] - by_library(), 1, 5000
            ),
        ),
        Written(
            f"What is wrong with the trended list's burning cost, for a layer that attaches at {new} thousand?",
            [(1, "It is too low. Old claims that were never listed would reach that layer at today's prices.")],
        ),
    )


@problem("One opinion, in two parameters", level="drill", section="own-models")
def tail_prior(draw: Draw) -> Problem:
    m, s = draw.between(0.25, 0.6, 0.05), draw.choice(0.1, 0.125, 0.15, 0.25)
    a = 2 + (m / s) ** 2
    b = m * (a - 1)

    def by_matching() -> tuple[float, float]:
        shape = optimize.brentq(lambda k: stats.invgamma.std(k) / stats.invgamma.mean(k) - s / m, 2.01, 60)
        return shape, m / float(stats.invgamma.mean(shape))

    return Problem(
        rf"""From other portfolios, an underwriter gives the shape $\xi$ of a tail the mean {m} and the standard
        deviation {s}. You need a gamma prior for the Pareto index $\alpha = 1 / \xi$. If $\alpha$ is gamma with shape $a$
        and rate $b$, then $1 / \alpha$ has the mean $b / (a - 1)$, and a variance equal to the square of that mean
        over $a - 2$.""",
        Number(
            "Find $a$.",
            [(2, f"The variance gives ${s}^2 = {m}^2 / (a - 2)$, so $a = {fig(a)}$.")],
            answer=a,
            check=lambda: by_matching()[0],
        ),
        Number(
            r"Find the prior mean of $\alpha$.",
            [(2, rf"$b = {m} \times {fig(a - 1)} = {fig(b)}$, so the mean is $a / b = {fig(a / b)}$.")],
            answer=a / b,
            check=lambda: float(stats.gamma.mean((found := by_matching())[0], scale=1 / found[1])),
        ),
        Written(
            f"Why is it not $1 / {m}$?",
            [(1, r"The reciprocal is convex: small values of $\xi$ have very large reciprocals, which lift the mean.")],
        ),
    )


@problem("Making four years alike", level="standard", section="own-years", topics=["Projecting losses by a trend"])
def alike(draw: Draw) -> Problem:
    growth, rate, reported = draw.between(0.05, 0.15, 0.05), draw.between(0.03, 0.07, 0.01), draw.between(0.5, 0.8, 0.1)
    counts = [draw.whole(7, 11), draw.whole(8, 12), draw.whole(10, 14), draw.whole(3, 5)]
    large = [draw.between(1.8, 1.9, 0.1), draw.between(4.6, 4.9, 0.1), draw.between(2.4, 3.6, 0.2)]
    exposures = [(1 + growth) ** -4, (1 + growth) ** -3, (1 + growth) ** -2, 0.5 * reported / (1 + growth)]
    trended = [amount * (1 + rate) ** age for amount, age in zip(large, (4, 3, 1), strict=True)]
    ceded, seen = [min(max(amount - 2, 0), 3) for amount in trended], sum(exposures)

    def shares() -> np.ndarray:
        return np.cumprod(np.full(4, 1 / (1 + growth)))[::-1] * [1, 1, 1, 0.5 * reported]

    def by_likelihood() -> float:
        found = optimize.minimize_scalar(
            lambda mean: -stats.poisson.logpmf(counts, mean * shares()).sum(), bounds=(1, 50), options={"xatol": 1e-7}
        )
        return float(found.x)

    def by_library() -> float:
        as_if = cp.Claims(large, dates=[2021, 2022, 2024]).trended(rate, to=2025)
        return float(cp.Layer(limit=3, attachment=2).per_claim(as_if.amounts).sum() / shares().sum())

    return Problem(
        f"""You are pricing 2025 for a book whose number of risks grows by {growth:.0%} from each year to the next.
        The table counts the known claims above 1 million euros at 2025 prices. Only the first half of 2024 was observed, and
        {reported:.0%} of that half's claims are thought to have been reported. The other years are complete.
        Weight the years by their effective exposure.
        {table(["Year", 2021, 2022, 2023, 2024], ["Claims", *counts])}""",
        Number(
            "Estimate the expected number of such claims in 2025.",
            [
                (2, f"As shares of 2025's business, the first three years are {', '.join(map(fig, exposures[:3]))}."),
                (1, rf"The last counts for $0.5 \times {reported} / {fig(1 + growth)} = {fig(exposures[3])}$."),
                (1, f"So the estimate is ${sum(counts)} / {fig(seen)} = {fig(sum(counts) / seen)}$."),
            ],
            answer=sum(counts) / seen,
            check=by_likelihood,
        ),
        Number(
            f"""Claims inflation is {rate:.0%} a year. In the money of their day, the only claims above 1.5 million
            were {large[0]} million in 2021, {large[1]} in 2022 and {large[2]} in 2024. Find the burning cost of 3 xs 2
            million for 2025, in millions.""",
            [
                (2, f"At 2025 prices they are {', '.join(map(fig, trended))}, and the layer pays {', '.join(map(fig, ceded))}."),
                (1, f"Divide by the same exposure: ${fig(sum(ceded))} / {fig(seen)} = {fig(sum(ceded) / seen)}$."),
            ],
            answer=sum(ceded) / seen,
            check=by_library,
        ),
        Written(
            "A colleague would measure the book's growth by its premiums. What must be taken out of them first, and why?",
            [(1, "Rate changes and inflation, which raise premiums without adding risks. Inflation would be counted twice.")],
        ),
    )


@problem(
    "A row of equal amounts",
    level="standard",
    section="own-errors",
    topics=["Estimation from complete and incomplete data"],
)
def capped(draw: Draw) -> Problem:
    exact = sorted(int(x) / 10 for x in draw.rng.choice(range(11, 28), 7, replace=False))
    cap, at_cap, years, top = draw.choice(4, 5), draw.whole(2, 3), draw.whole(4, 6), draw.choice(15, 20, 25)
    amounts, n = [*exact, *[cap] * at_cap], 7 + at_cap
    logs = sum(map(math.log, amounts))
    alpha, careless = 7 / logs, n / logs

    def fitted() -> float:
        def misfit(index: float) -> float:
            return -float(stats.pareto.logpdf(exact, index).sum() + at_cap * stats.pareto.logsf(cap, index))

        return float(optimize.minimize_scalar(misfit, bounds=(0.3, 3), options={"xatol": 1e-6}).x)

    return Problem(
        rf"""In {years} years a steady book has had these claims above 1 million euros, in millions at constant prices:
        {", ".join(map(fig, amounts))}. The old policies paid at most {cap} million, and the file shows what was
        paid. Losses above 1 million have $\mathrm P(Y > y) = y^{{-\alpha}}$.""",
        Number(
            r"Find the maximum likelihood estimate of $\alpha$.",
            [
                (
                    2,
                    rf"""Each amount of {cap} is only a lower bound, and contributes ${cap}^{{-\alpha}}$. The log-likelihood is
                    $7 \log \alpha - \alpha \sum \log y$ and a constant, with the sum over all {n} amounts.""",
                ),
                (1, rf"So $\hat\alpha = 7 / {fig(logs)} = {fig(alpha)}$."),
            ],
            answer=alpha,
            check=fitted,
            within=1e-4,
        ),
        Number(
            f"Next year's policies have higher limits. Estimate the mean number of years between losses above {top} million.",
            [
                (
                    2,
                    rf"""Their yearly rate is $({n} / {years}) \times {top}^{{-{fig(alpha)}}} = {fig(n / years * top**-alpha)}$,
                    whose reciprocal is {fig(years / n * top**alpha)}.""",
                )
            ],
            answer=years / n * top**alpha,
            check=lambda: years / n / float(stats.pareto.sf(top, fitted())),
            within=1e-4,
            figures=2,
        ),
        Written(
            f"The file does not mark the amounts of {cap}, and a program takes them as exact. What does it then find?",
            [
                (1, rf"$\hat\alpha = {n} / {fig(logs)} = {fig(careless, 3)}$, which is too light a tail."),
                (
                    1,
                    f"""Such a loss would seem to come once in {fig(years / n * top**careless, 2)} years, so high cover is
                    sold too cheaply.""",
                ),
            ],
        ),
    )


@problem(
    "Reading a ladder of thresholds",
    level="standard",
    section="own-threshold",
    topics=["Peaks over a threshold, and the generalised Pareto distribution"],
)
def ladder(draw: Draw) -> Problem:
    step, place, xi = draw.choice(200, 250, 300), draw.whole(1, 2), draw.between(0.35, 0.55, 0.05)
    thresholds, counts = [step * k for k in (2, 3, 4, 6, 8)], [draw.whole(400, 500, 10), 220, 130, 60, 35]
    centres = [xi - (0.3 + 0.05 * (place - k)) if k < place else xi + (k > place) * draw.whole(-3, 3) / 100 for k in range(5)]
    ends = [(round(c - half, 2), round(c + half, 2)) for c, half in zip(centres, (0.08, 0.11, 0.15, 0.22, 0.3), strict=True)]
    u, d, scale = thresholds[place], step * draw.choice(12, 16, 20), step * draw.whole(2, 3)
    passing = (1 + xi * (d - u) / scale) ** (-1 / xi)

    def by_trial() -> int:
        lines = np.linspace(-1, 1, 2001)[:, None]
        inside = (lines >= np.array(ends)[:, 0]) & (lines <= np.array(ends)[:, 1])
        return next(v for k, v in enumerate(thresholds) if inside[:, k:].all(axis=1).any())

    rows = [[f"{v:,}", n, f"${low + 0:.2f}$ to ${high:.2f}$"] for v, n, (low, high) in zip(thresholds, counts, ends, strict=True)]
    return Problem(
        rf"""Ten years of a steady book's claims, in thousands of euros at constant prices, were fitted by the generalised Pareto
        distribution above five thresholds. The treaty to be priced attaches at {d:,}.
        {table(["Threshold", "Claims above it", r"95% interval for $\xi$"], *rows)}""",
        Number(
            r"Find the lowest threshold from which one value of $\xi$ lies in every interval, its own and all the later ones.",
            [
                (
                    1,
                    f"The interval at {thresholds[place - 1]:,} ends below the start of the next, so no lower threshold will do.",
                ),
                (1, f"From {u:,} onwards, every interval holds {xi}."),
            ],
            answer=u,
            check=by_trial,
            whole=True,
        ),
        Number(
            rf"""Above that threshold $u$, take $\bar F(y) = (1 + \xi (y - u) / s)^{{-1 / \xi}}$ with $\xi = {xi}$ and
            $s = {scale}$. Find the expected number of claims a year that reach the treaty.""",
            [
                (1, rf"$\bar F({d:,}) = {fig(1 + xi * (d - u) / scale)}^{{-1 / {xi}}} = {fig(passing)}$."),
                (1, f"Of {fig(counts[place] / 10)} claims a year, that is {fig(counts[place] / 10 * passing)}."),
            ],
            answer=counts[place] / 10 * passing,
            check=lambda: counts[place] / 10 * float(stats.genpareto.sf(d, xi, loc=u, scale=scale)),
        ),
        Written(
            f"""One colleague prefers {thresholds[0]:,}, for its narrow interval. Another prefers a threshold above
            {d:,}, where the theory is surest. Answer each.""",
            [
                (
                    1,
                    """At the lowest, small claims decide the shape, and make the tail too light. The interval is narrow but
                    misplaced.""",
                ),
                (1, "Above the attachment, some claims that reach the treaty are not modelled at all, so the price is too low."),
            ],
        ),
    )


@problem(
    "What a short back-test can tell", level="standard", section="own-checks", topics=["Hypotheses, errors, power and p-values"]
)
def back_test(draw: Draw) -> Problem:
    n, truth = draw.whole(6, 8), draw.between(0.6, 0.8, 0.05)
    marks = [*(int(x) for x in draw.rng.choice(range(55, 94), n - 2, replace=False)), draw.whole(96, 97), draw.whole(98, 99)]

    def misses(p: float) -> list[float]:
        return [math.comb(n, k) * (1 - p) ** k * p ** (n - k) for k in range(3)]

    def by_listing(p: float, most: int) -> float:
        return sum(
            math.prod(1 - p if missed else p for missed in years) for years in product((0, 1), repeat=n) if sum(years) <= most
        )

    right, wrong = misses(0.9), misses(truth)
    shown = table(["Year", *range(2025 - n, 2025)], ["Percentile", *(f"{x / 100:.2f}" for x in draw.rng.permutation(marks))])
    return Problem(
        f"""Each year's number of large claims was forecast from the years before it. The table shows where each count fell in its
        forecast. The check passes unless a true central 90% interval would miss this often, or more, with a probability under 5%.
        Treat the years as independent.{shown}""",
        Number(
            "Find that probability, and say whether the check passes.",
            [
                (1, f"Two of the {n} percentiles lie outside 0.05 to 0.95."),
                (
                    2,
                    f"""Two misses or more have the probability $1 - {fig(right[0])} - {fig(right[1])} =
                    {fig(1 - sum(right[:2]))}$. It passes.""",
                ),
            ],
            answer=1 - sum(right[:2]),
            check=lambda: 1 - by_listing(0.9, 1),
        ),
        Number(
            f"Find the probability that the check passes an interval that really holds in only {truth:.0%} of years.",
            [
                (
                    1,
                    f"""For a true interval, three misses or more have the probability {fig(1 - sum(right), 3)}. So it passes
                    with two at most.""",
                ),
                (2, f"That has the probability ${' + '.join(map(fig, wrong))} = {fig(sum(wrong))}$."),
            ],
            answer=sum(wrong),
            check=lambda: by_listing(truth, max(k for k in range(n) if 1 - by_listing(0.9, k - 1) > 0.05)),
        ),
        Written(
            "What else do you see in the percentiles, and what would you look for?",
            [
                (1, f"All {n} are above a half, which a sound forecast would give once in {2**n} times."),
                (1, "The forecasts run low. Look for inflation or growth that the settings have missed."),
            ],
        ),
    )


@problem("From recoveries to a decision", level="exam", section="own-price")
def decision(draw: Draw) -> Problem:
    limit, loading, expenses = draw.whole(4, 10, 2), draw.choice(0.1, 0.15, 0.2), draw.choice(0.05, 0.1)
    chances = [draw.between(0.06, 0.12, 0.02), draw.between(0.03, 0.06, 0.01), 0.01]
    amounts, chances = [0, limit // 2, limit, 2 * limit], [round(1 - sum(chances), 2), *chances]
    mean, square = float(np.dot(amounts, chances)), float(np.dot(np.square(amounts), chances))
    multiple, sd = 1 + chances[1] / 2 + chances[2] + chances[3], math.sqrt(square - mean**2)
    pure, quoted = mean / multiple, (mean + loading * sd) / (1 - expenses) / multiple
    error = limit / 40
    relief = round((quoted * multiple - mean) / 0.08 + error * draw.choice(-5, -4, -0.8, 0.8, 4, 5), 1)
    even, doubt = pure * (1 + 0.08 * relief / mean), 0.08 * error / multiple
    years = np.repeat(amounts, np.round(100 * np.array(chances)).astype(int))  # a hundred equally likely ones
    treaty = cp.Layer(limit=limit, attachment=limit, reinstatements=[1])

    def up_front(needed: float, kept: float = 1) -> float:
        return optimize.brentq(lambda p: np.mean(kept * p * (1 + treaty.reinstatement_premium(years)) - years) - needed, 0, limit)

    if abs(even - quoted) < 2 * doubt:
        verdict = "The gap is within two such errors, so the figures do not decide. Simulate more years, or bargain."
    else:
        verdict = f"The gap is well beyond that, so on this model the treaty is {'' if even > quoted else 'not '}worth buying."
    return Problem(
        f"""A layer has a limit of {limit} million euros, and one reinstatement at 100%, charged in proportion to the
        cover restored. A year's recoveries have this predictive distribution. Give answers in millions.
        {table(["Recoveries", *amounts], ["Probability", *chances])}""",
        Number(
            "Find the pure up-front premium.",
            [
                (1, f"The expected recoveries are {fig(mean)}."),
                (
                    2,
                    rf"""Only the first {limit} million is reinstated, so premiums are expected to total
                    $1 + {chances[1]} / 2 + {chances[2]} + 0.01 = {fig(multiple)}$ times the up-front one.""",
                ),
                (1, f"The pure premium is ${fig(mean)} / {fig(multiple)} = {fig(pure)}$."),
            ],
            answer=pure,
            check=lambda: up_front(0),
        ),
        Number(
            f"""The reinsurer spends {expenses:.0%} of all premiums on expenses. In expectation, the rest must cover
            the recoveries plus {loading:.0%} of their standard deviation. Find its up-front quote.""",
            [
                (1, rf"The standard deviation is $\sqrt{{{fig(square)} - {fig(mean)}^2}} = {fig(sd)}$."),
                (
                    2,
                    rf"""The quote is $({fig(mean)} + {loading} \times {fig(sd)}) / ({fig(1 - expenses)} \times
                    {fig(multiple)}) = {fig(quoted)}$.""",
                ),
            ],
            answer=quoted,
            check=lambda: up_front(loading * years.std(), 1 - expenses),
        ),
        Number(
            f"""By simulation, the treaty lowers the buyer's capital by {relief:g} million. Take that as fixed, and let
            capital cost 8% a year. Find the buyer's break-even up-front premium.""",
            [
                (2, rf"Expected premiums may reach ${fig(mean)} + 0.08 \times {relief:g} = {fig(even * multiple)}$."),
                (1, f"Up front, that is ${fig(even * multiple)} / {fig(multiple)} = {fig(even)}$."),
            ],
            answer=even,
            check=lambda: up_front(0.08 * relief),
        ),
        Written(
            f"""The capital freed has a Monte Carlo error of {fig(error)} million. Advise the buyer, and say what else the
            report should show.""",
            [
                (
                    1,
                    f"""That makes an error of {fig(doubt, 2)} in the break-even quote, against a gap of
                    {fig(abs(even - quoted), 2)}.""",
                ),
                (1, verdict),
                (1, "It should show how both figures move with the tail's prior and family, which may matter far more."),
            ],
        ),
    )


@problem(
    "Is the prior worth an argument?", level="exam", section="own-sensitivity", topics=["Bayesian estimation and prediction"]
)
def sensitivity(draw: Draw) -> Problem:
    n, years, m = draw.whole(15, 30), draw.whole(5, 8), draw.choice(0.25, 0.3)
    logs, d, payout = round(n * draw.between(0.32, 0.42, 0.02), 1), draw.whole(4, 6), draw.whole(2000, 4000, 500)
    s, x = m / 2, math.log(d)
    priors = (6, 5 * m), (18, 34 * m)
    (shape, rate), (heavy_shape, heavy_rate) = ((a + n, b + logs) for a, b in priors)
    tails = (rate / (rate + x)) ** shape, (heavy_rate / (heavy_rate + x)) ** heavy_shape
    prices = [payout * n / years * tail for tail in tails]

    def on_a_grid(centre: float) -> tuple[float, float]:
        """The posterior mean of the index, and the price. Any list with this sum of logarithms will do."""
        a = optimize.brentq(lambda k: stats.invgamma.std(k) / stats.invgamma.mean(k) - s / centre, 3, 40)
        alphas = np.linspace(0.05, 12, 1500)
        weights = (
            stats.gamma.pdf(alphas, a, scale=stats.invgamma.mean(a) / centre) * stats.pareto.pdf(math.exp(logs / n), alphas) ** n
        )
        weights /= integrate.trapezoid(weights, alphas)
        mean, tail = integrate.trapezoid(weights * [alphas, stats.pareto.sf(d, alphas)], alphas)
        return float(mean), payout * n / years * float(tail)

    return Problem(
        rf"""A steady book has had {n} claims above 1 million euros in {years} years. In millions at next year's prices they have
        $\sum \log y = {logs}$, and are modelled by $\mathrm P(Y > y) = y^{{-\alpha}}$. A cover pays a fixed
        {payout:,} thousand for each claim above {d} million. Take the observed claim rate as known. Your prior gives $\xi =
        1 / \alpha$ the mean $m = {m}$ and the standard deviation $s = {s}$, through a gamma prior for $\alpha$ with shape $a
        = 2 + (m / s)^2$ and rate $m(a - 1)$.""",
        Number(
            r"Find the posterior mean of $\alpha$.",
            [
                (1, f"The prior has shape 6 and rate {fig(5 * m)}."),
                (2, f"The claims add {n} and {logs} to these, so the mean is ${shape} / {fig(rate)} = {fig(shape / rate)}$."),
            ],
            answer=shape / rate,
            check=lambda: on_a_grid(m)[0],
        ),
        Number(
            "Find the cover's predictive pure premium, in thousands a year.",
            [
                (
                    3,
                    rf"""By the gamma's moment generating function, a claim passes {d} with probability
                    $\mathrm E[e^{{-\alpha \log {d}}}] = ({fig(rate)} / {fig(rate + x, 6)})^{{{shape}}} = {fig(tails[0])}$.""",
                ),
                (1, rf"The premium is ${payout:,} \times ({n} / {years}) \times {fig(tails[0])} = {fig(prices[0])}$."),
            ],
            answer=prices[0],
            check=lambda: on_a_grid(m)[1],
            figures=2,
        ),
        Number(
            "A colleague would double $m$ and keep $s$. Find the premium under that prior, in thousands a year.",
            [
                (1, f"The prior has shape 18 and rate {fig(34 * m)}, and the posterior {heavy_shape} and {fig(heavy_rate)}."),
                (2, f"A claim now passes {d} with probability {fig(tails[1])}, so the premium is {fig(prices[1])}."),
            ],
            answer=prices[1],
            check=lambda: on_a_grid(2 * m)[1],
            figures=2,
        ),
        Written(
            """You expect to negotiate over about 10% of the price. The colleague offers to settle the matter with a million more
            posterior draws, or else by centring the prior on these claims' own estimate. What would you do?""",
            [
                (
                    1,
                    f"""The priors differ by a factor of {prices[1] / prices[0]:.1f} in price, far beyond the margin, so the
                    prior matters.""",
                ),
                (1, "More draws add no information, and a prior taken from these claims would count them twice."),
                (1, "Seek evidence on the tail from other portfolios or the market, and meanwhile report both prices."),
            ],
        ),
    )
