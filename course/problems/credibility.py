"""Credibility and hierarchical models."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import integrate, linalg, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp
from companion.rating.credibility import Credibility

BAYES = "The Bayesian premium"
BUHLMANN = "The Bühlmann and Bühlmann–Straub models"
EXACT = "How the two premiums are related; exact credibility"
EMPIRICAL = ("Nonparametric empirical Bayes", "Empirical Bayes credibility theory (EBCT), models 1 and 2")


def _projection(record: Sequence[float], weights: Sequence[int], mean: float, epv: float, vhm: float) -> tuple[float, float]:
    """The best linear premium and its mean squared error, from the normal equations for every period."""
    slopes = linalg.solve(vhm + np.diag(epv / np.array(weights)), np.full(len(record), vhm))
    return float(mean + slopes @ (np.array(record) - mean)), float(vhm * (1 - slopes.sum()))


@problem("A standard for an overdispersed count", level="drill", section="credibility-limited-fluctuation")
def standard(draw: Draw) -> Problem:
    ratio, shape, within = draw.choice(1.2, 1.5, 1.8, 2), draw.choice(0.25, 0.4, 0.5, 0.8), draw.choice(0.05, 0.06, 0.075)
    claims, own, manual = draw.whole(300, 900, 50), draw.whole(330, 400, 10), draw.whole(240, 300, 10)
    base = (1.645 / within) ** 2
    full = base * (ratio + 1 / shape)
    z = math.sqrt(claims / full)

    def spread(n: float) -> float:
        """The coefficient of variation of the total, for a negative binomial count with mean n."""
        count, size = stats.nbinom(n / (ratio - 1), 1 / ratio), stats.gamma(shape)
        return math.sqrt(count.mean() * size.var() + count.var() * size.mean() ** 2) / (count.mean() * size.mean())

    return Problem(
        f"""A scheme's claim count has a variance of {ratio} times its mean. Its claims are gamma with shape {shape},
        independent of the count and of each other. For full credibility, the aggregate loss must be within
        {fig(100 * within)}% of its mean with probability 90%. Use the normal quantile 1.645.""",
        Number(
            "Find the standard for full credibility, in expected claims.",
            [
                (1, f"$n_0 = (1.645 / {within})^2 = {fig(base, 5)}$, and a claim has $c^2 = 1 / {shape} = {fig(1 / shape)}$."),
                (
                    2,
                    f"""The count's ratio replaces the Poisson's 1, so $n_F = n_0\\,({ratio} + {fig(1 / shape)}) =
                    {fig(full, 5)}$.""",
                ),
            ],
            answer=full,
            check=lambda: optimize.newton(lambda n: (within / 1.645 / spread(n)) ** 2 - 1, 1000.0),
        ),
        Number(
            f"""The scheme's record has {claims} expected claims, and a pure premium of {own} euros. The manual premium is
            {manual}. Find its premium by the square-root rule, in euros.""",
            [
                (
                    2,
                    rf"""$Z = \sqrt{{{claims} / {fig(full, 5)}}} = {fig(z)}$, so it is ${manual} + {own - manual}Z =
                    {fig(manual + z * (own - manual))}$.""",
                )
            ],
            answer=manual + z * (own - manual),
            check=lambda: float(np.interp(within / 1.645 / spread(claims), [0, 1], [manual, own])),
        ),
    )


@problem("Two kinds of restaurant", level="drill", section="credibility-buhlmann", topics=[BUHLMANN])
def two_kinds(draw: Draw) -> Problem:
    share, means = draw.choice(0.2, 0.25, 0.3, 0.4), [draw.whole(8, 12), draw.whole(18, 26, 2)]
    sds, record = [draw.whole(8, 12), draw.whole(14, 20, 2)], [draw.whole(15, 35) for _ in range(3)]
    mean, epv = (1 - share) * means[0] + share * means[1], (1 - share) * sds[0] ** 2 + share * sds[1] ** 2
    vhm = share * (1 - share) * (means[1] - means[0]) ** 2
    z = 3 / (3 + epv / vhm)
    premium = z * sum(record) / 3 + (1 - z) * mean

    def by_regression() -> float:
        """Least squares over a population in which each year is one standard deviation up or down."""
        signs = np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, -1).T
        years = np.vstack([m + s * signs for m, s in zip(means, sds, strict=True)])
        roots = np.sqrt(np.repeat([1 - share, share], 8))
        line = linalg.lstsq(np.c_[np.ones(16), years] * roots[:, None], np.repeat(means, 8) * roots)[0]
        return float(line @ [1, *record])

    rows = table(
        ["Kind", "Share", "Mean", "Standard deviation"],
        ["Careful", fig(1 - share), means[0], sds[0]],
        ["Careless", share, means[1], sds[1]],
    )
    return Problem(
        f"""Restaurants are of two kinds, which the insurer cannot tell apart. Given its kind, a restaurant's yearly
        losses, in thousands of euros, are independent.{rows}One lost {record[0]}, {record[1]} and {record[2]} thousand in
        three years.""",
        Number(
            "Find its Bühlmann premium, in thousands of euros.",
            [
                (
                    1,
                    rf"""The collective premium is $\mu = {fig(mean)}$, and the EPV, the weighted mean of the variances, is
                    {fig(epv, 5)}.""",
                ),
                (1, rf"The VHM is ${share} \times {fig(1 - share)} \times {means[1] - means[0]}^2 = {fig(vhm, 5)}$."),
                (1, f"So $k = {fig(epv / vhm)}$, and $Z = 3 / (3 + k) = {fig(z)}$."),
                (1, f"Its own mean is {fig(sum(record) / 3)}, and the premium is {fig(premium)}."),
            ],
            answer=premium,
            check=by_regression,
        ),
    )


@problem("A growing fleet", level="drill", section="credibility-buhlmann", topics=[BUHLMANN])
def growing_fleet(draw: Draw) -> Problem:
    vans = [draw.whole(10, 20, 5), draw.whole(25, 40, 5), draw.whole(45, 60, 5)]
    costs, coming = [draw.whole(700, 1300, 100) for _ in vans], draw.whole(65, 80, 5)
    mean, sigma, omega = draw.whole(500, 650, 50), draw.whole(2000, 3000, 500), draw.choice(200, 250)
    totals, weight, k = [v * c for v, c in zip(vans, costs, strict=True)], sum(vans), (sigma / omega) ** 2
    z, own = weight / (weight + k), sum(totals) / weight
    each, error = z * own + (1 - z) * mean, omega * math.sqrt(1 - z)
    return Problem(
        f"""Over all fleets, a van costs {mean} euros a year. For one van-year the expected process variance is
        ${sigma:,}^2$, and the variance of the hypothetical means is ${omega}^2$. One fleet has this
        record.{table(["Year", 1, 2, 3], ["Vans", *vans], ["Claims, in euros", *(f"{t:,}" for t in totals)])}""",
        Number(
            f"Find its Bühlmann–Straub premium for {coming} vans next year, in thousands of euros.",
            [
                (1, f"Its weighted mean is ${sum(totals):,} / {weight} = {fig(own, 5)}$ a van."),
                (1, f"$k = {fig(k, 5)}$, so $Z = {weight} / ({weight} + k) = {fig(z)}$."),
                (1, f"A van costs {fig(each, 5)} euros, and the fleet {fig(coming * each / 1000)} thousand."),
            ],
            answer=coming * each / 1000,
            check=lambda: coming * _projection(costs, vans, mean, sigma**2, omega**2)[0] / 1000,
        ),
        Number(
            "Find the root mean squared error of its premium for one van, as an estimate of the fleet's true mean, in euros.",
            [
                (
                    2,
                    rf"""The mean squared error is $(1 - Z)\,\omega^2$, whose root is ${omega} \sqrt{{{fig(1 - z)}}} =
                    {fig(error)}$.""",
                )
            ],
            answer=error,
            check=lambda: math.sqrt(_projection(costs, vans, mean, sigma**2, omega**2)[1]),
        ),
    )


@problem("Two premiums for exponential claims", level="standard", section="credibility-exact", topics=[BAYES, BUHLMANN, EXACT])
def exact_sizes(draw: Draw) -> Problem:
    shape, mean, n = draw.whole(4, 9), draw.whole(10, 20, 2), draw.whole(3, 8)
    rate, own = (shape - 1) * mean, mean + draw.whole(5, 15)
    premium = (rate + n * own) / (shape + n - 1)
    prior = stats.invgamma(shape, scale=rate)

    def by_grid() -> float:
        means = np.geomspace(0.5, 5000, 2000)
        return float(np.average(means, weights=means * prior.pdf(means) * stats.expon.pdf(own, scale=means) ** n))

    return Problem(
        rf"""A contractor's claims, in thousands of euros, are exponential with rate $\lambda$. Among contractors,
        $\lambda$ is gamma with shape $a = {shape}$ and rate $b = {rate}$. For a gamma, $\mathrm E[1 / \lambda] = b / (a - 1)$
        and $\mathrm E[1 / \lambda^2] = b^2 / \big((a - 1)(a - 2)\big)$. One contractor's {n} claims add up to {n * own}.""",
        Number(
            "Find the Bayesian premium for its next claim, in thousands of euros.",
            [
                (2, f"The posterior is gamma, with shape ${shape} + {n}$ and rate ${rate} + {n * own}$."),
                (
                    1,
                    rf"The premium is the mean of $1 / \lambda$, which is ${rate + n * own} / {shape + n - 1} = {fig(premium)}$.",
                ),
            ],
            answer=premium,
            check=by_grid,
        ),
        Number(
            "Find its Bühlmann credibility factor.",
            [
                (1, r"The hypothetical mean is $1 / \lambda$, and the process variance is $1 / \lambda^2$."),
                (
                    2,
                    f"""So the EPV is {fig(mean**2 * (shape - 1) / (shape - 2), 5)}, and the VHM is that less ${mean}^2$, or
                {fig(mean**2 / (shape - 2), 5)}. Then $k = {shape - 1}$, and $Z = {n} / {n + shape - 1} =
                {fig(n / (n + shape - 1))}$.""",
                ),
            ],
            answer=n / (n + shape - 1),
            check=lambda: _projection([1] * n, [1] * n, 0, prior.moment(2), prior.var())[0],
        ),
        Written(
            "Compare the Bayesian and Bühlmann premiums for a general record of claims, and explain what you find.",
            [
                (
                    1,
                    r"""With $n$ claims of mean $\bar X$, the Bayesian premium is $(b + n\bar X) / (a - 1 + n)$. This is
                $Z\bar X + (1 - Z)\, b / (a - 1)$, with $Z = n / (n + a - 1)$.""",
                ),
                (
                    1,
                    """It is the best premium of any form, and it is linear. So it is also the best linear one:
                    credibility is exact.""",
                ),
            ],
        ),
    )


@problem("Three schemes by EBCT model 1", level="standard", section="credibility-letting-portfolio-supply", topics=EMPIRICAL)
def three_schemes(draw: Draw) -> Problem:
    means = [draw.whole(28, 33), draw.whole(36, 42), draw.whole(46, 52)]
    records = []
    for mean in means:
        wide, narrow = draw.whole(6, 11), draw.whole(1, 5)
        records.append([mean + int(gap) for gap in draw.rng.permutation([wide, narrow, -narrow - 2, 2 - wide])])
    variances = [float(np.var(record, ddof=1)) for record in records]
    epv, scatter, overall = sum(variances) / 3, float(np.var(means, ddof=1)), sum(means) / 3
    vhm = scatter - epv / 4
    z = 4 / (4 + epv / vhm)
    premium = z * means[2] + (1 - z) * overall
    rows = table(["Year", 1, 2, 3, 4], *([f"Scheme {name}", *record] for name, record in zip("ABC", records, strict=True)))
    return Problem(
        f"""Three dental schemes of equal size had these claims, in thousands of euros. Use nonparametric empirical
        Bayes with equal weights (EBCT model 1).{rows}""",
        Number(
            "Estimate the variance of the hypothetical means.",
            [
                (
                    2,
                    f"""The means are {means[0]}, {means[1]} and {means[2]}, and the sample variances are
                {", ".join(fig(v) for v in variances)}. These average {fig(epv, 5)}, which estimates the EPV.""",
                ),
                (
                    2,
                    f"""The means have the sample variance {fig(scatter, 5)}. Luck explains ${fig(epv, 5)} / 4$ of it, which
                leaves {fig(vhm, 5)}.""",
                ),
            ],
            answer=vhm,
            check=lambda: cp.buhlmann_straub(records).between,
        ),
        Number(
            "Find scheme C's premium for next year, in thousands of euros.",
            [
                (
                    2,
                    f"""$k = {fig(epv / vhm)}$ and $Z = 4 / (4 + k) = {fig(z)}$. The collective is {fig(overall)}, so
                    the premium is {fig(premium)}.""",
                )
            ],
            answer=premium,
            check=lambda: cp.buhlmann_straub(records).premiums[2],
        ),
        Written(
            "Suppose that the claims of all three had been rising steadily. Give two ways in which this method would go wrong.",
            [
                (1, "Its premiums would describe the middle of the past, and would all be too low."),
                (1, "It would count the trend as noise, which inflates the EPV and lowers the credibility."),
            ],
        ),
    )


@problem(
    "One year of many taxi firms",
    level="standard",
    section="credibility-semiparametric",
    topics=["Semiparametric empirical Bayes"],
)
def taxi_firms(draw: Draw) -> Problem:
    firms, mean, cabs = draw.whole(150, 300, 50), draw.between(1.6, 2.6, 0.2), draw.choice(8, 10)
    total, had, coming = round(firms * mean), draw.whole(5, 8), draw.whole(12, 16)
    squares = 2 * round(firms * (mean**2 + mean * draw.between(1.4, 1.9, 0.1)) / 2) + total % 2
    variance = (squares - total**2 / firms) / (firms - 1)
    z = 1 - mean / variance
    expected = (z * had + (1 - z) * mean) * coming / cabs

    def by_library() -> Credibility:
        """With a cab as the unit of weight, on frequencies that have the given sums."""
        pattern = (-1.0) ** np.arange(firms)
        counts = total / firms + pattern * optimize.brentq(lambda d: np.sum((total / firms + d * pattern) ** 2) - squares, 0, 9)
        # A shift leaves the variances as they are, and keeps every ratio positive.
        return cp.buhlmann_straub(10 + counts[:, None] / cabs, weights=np.full((firms, 1), cabs), within=total / firms / cabs)

    return Problem(
        f"""Each of {firms} taxi firms ran {cabs} cabs last year. The firms' claim counts add up to {total}, and their
        squares to {squares:,}. A firm's count is Poisson, with a rate for each cab that differs from firm to firm.""",
        Number(
            "Estimate the credibility of a firm's year, by semiparametric empirical Bayes. Use the unbiased sample variance.",
            [
                (1, f"For Poisson counts the EPV is the collective mean, so both are estimated by {mean:g}."),
                (
                    2,
                    f"""The sample variance is $({squares:,} - {total}^2 / {firms}) / {firms - 1} = {fig(variance, 5)}$.
                    It estimates EPV plus VHM, so the VHM is {fig(variance - mean, 5)}.""",
                ),
                (1, f"Then $Z = {fig(variance - mean, 5)} / {fig(variance, 5)} = {fig(z)}$."),
            ],
            answer=z,
            check=lambda: by_library().credibility[0],
        ),
        Number(
            f"A firm that had {had} claims will run {coming} cabs next year. Estimate its expected number of claims.",
            [
                (
                    2,
                    rf"""For {cabs} cabs it is ${mean:g} + {fig(z)} \times {fig(had - mean)} =
                    {fig(expected * cabs / coming)}$, so for {coming} it is {fig(expected)}.""",
                )
            ],
            answer=expected,
            check=lambda: coming * _projection([had / cabs], [cabs], mean / cabs, mean / cabs, by_library().between)[0],
        ),
        Written(
            """Suppose that claims come in clusters, so that every firm's count varies more than a Poisson. What does that do
            to these estimates?""",
            [
                (
                    2,
                    """The EPV is understated, and the rest of the variance is taken for real differences. So the
                credibility is too high, and a firm is charged too much after a bad year.""",
                )
            ],
        ),
    )


@problem(
    "Three employers by EBCT model 2", level="exam", section="credibility-letting-portfolio-supply", topics=[*EMPIRICAL, BUHLMANN]
)
def employers(draw: Draw) -> Problem:
    weights = [draw.whole(20, 40, 10), draw.whole(80, 120, 20), draw.whole(300, 500, 100)]
    means, years = [draw.whole(8, 11), draw.whole(14, 16), draw.whole(22, 25)], [2, 4, 4]
    squares = [draw.whole(400, 900, 100), draw.whole(1500, 2400, 100), draw.whole(1800, 2700, 100)]
    w, x, total = np.array(weights), np.array(means), sum(weights)
    epv, overall = sum(squares) / 7, float(w @ x / total)
    scatter, divisor = float(w @ (x - overall) ** 2), float(total - w @ w / total)
    vhm = (scatter - 2 * epv) / divisor
    z = w / (w + epv / vhm)
    weighted = float(z @ x / z.sum())
    first, second = (z[0] * means[0] + (1 - z[0]) * centre for centre in (overall, weighted))

    def by_library(use_overall: bool = False) -> Credibility:
        """On yearly records that have these summaries."""
        each = np.array([[v / t] * t + [0] * (4 - t) for v, t in zip(weights, years, strict=True)])
        ratios = x[:, None] + np.sqrt(np.array(squares) / w)[:, None] * [1, -1, 1, -1]
        return cp.buhlmann_straub(ratios, weights=each, collective=np.average(ratios, weights=each) if use_overall else None)

    rows = table(
        ["Employer", *"ABC"],
        ["Years observed", *years],
        ["Total payroll, $w_i$", *weights],
        [r"Weighted mean, $\bar X_i$", *means],
        [r"$\sum_t w_{it} (X_{it} - \bar X_i)^2$", *(f"{s:,}" for s in squares)],
    )
    return Problem(
        rf"""For three employers, $w_{{it}}$ is a year's payroll in millions, and $X_{{it}}$ is its injury claims in thousands
        for each million of payroll.{rows}With $I$ risks, total weight $w$ and weighted mean $\bar X$, the
        Bühlmann–Straub model (EBCT model 2) estimates the VHM from the EPV $\hat\sigma^2$ by

        $$
        \hat\omega^2 = \frac{{\sum_i w_i (\bar X_i - \bar X)^2 - (I - 1)\hat\sigma^2}}{{w - \sum_i w_i^2 / w}} .
        $$""",
        Number(
            "Estimate the EPV.",
            [(2, f"The records have $1 + 3 + 3$ degrees of freedom, so it is ${sum(squares):,} / 7 = {fig(epv, 5)}$.")],
            answer=epv,
            check=lambda: by_library().within,
        ),
        Number(
            "Estimate the VHM.",
            [
                (2, rf"$\bar X = {fig(overall, 6)}$, and the weighted squares about it add up to {fig(scatter, 6)}."),
                (1, rf"The divisor is {fig(divisor, 5)}, so $\hat\omega^2 = {fig(vhm, 5)}$."),
            ],
            answer=vhm,
            check=lambda: by_library().between,
        ),
        Number(
            r"Find A's premium, in thousands for each million of payroll, with $\bar X$ as the collective premium.",
            [(2, f"$k = {fig(epv / vhm, 5)}$, so $Z_A = {fig(z[0])}$, and the premium is {fig(first)}.")],
            answer=first,
            check=lambda: by_library(True).premiums[0],
        ),
        Number(
            "Find it again, with the credibility-weighted mean as the collective premium.",
            [
                (2, rf"$Z_B = {fig(z[1])}$ and $Z_C = {fig(z[2])}$, so $\sum Z_i \bar X_i / \sum Z_i = {fig(weighted, 5)}$."),
                (1, f"The premium is {fig(second)}."),
            ],
            answer=second,
            check=lambda: by_library().premiums[0],
        ),
        Written(
            "Which of the two would you charge, and why?",
            [
                (
                    2,
                    r"""The second. $\bar X$ is held up by C, which is only one example of an employer, however large.
                The credibilities weight each mean by its precision as an estimate of the collective.""",
                ),
                (1, "Those premiums also return exactly the past claims on the past payroll. The others would collect too much."),
            ],
        ),
    )


@problem("Uniform cargo losses", level="exam", section="credibility-exact", topics=[BAYES, BUHLMANN, EXACT])
def largest_loss(draw: Draw) -> Problem:
    alpha, least = draw.choice(3, 4, 5), draw.whole(20, 60, 10)
    losses = [least * draw.whole(1, 3) // 10, least * draw.whole(20, 26) // 10, least * draw.whole(2, 4) // 10]
    first, second = alpha * least / (alpha - 1), alpha * least**2 / (alpha - 2)
    epv, vhm, own = second / 12, (second - first**2) / 4, sum(losses) / 3
    z = 3 / (3 + epv / vhm)
    linear, bayes = z * own + (1 - z) * first / 2, (alpha + 3) * losses[1] / (2 * (alpha + 2))
    prior = stats.pareto(alpha, scale=least)

    def by_grid() -> float:
        tops = np.geomspace(max(losses), 300 * max(losses), 1001)
        mass = prior.pdf(tops) * stats.uniform.pdf(np.array(losses)[:, None], scale=tops).prod(axis=0)
        return float(integrate.simpson(tops / 2 * mass, x=tops) / integrate.simpson(mass, x=tops))

    return Problem(
        rf"""A shipper's cargo losses, in thousands of euros, are independent and uniform on $(0, \theta)$. Among shippers,
        $\mathrm P(\theta > t) = ({least} / t)^{alpha}$ for $t \ge {least}$. A Pareto distribution with index $\alpha$ and
        minimum $\beta$ has the $r$th moment $\alpha\beta^r / (\alpha - r)$. One shipper's losses were {losses[0]},
        {losses[1]} and {losses[2]}.""",
        Number(
            "Find the Bühlmann premium for its next loss, in thousands of euros.",
            [
                (
                    1,
                    rf"""The hypothetical mean is $\theta / 2$ and the process variance is $\theta^2 / 12$, where
                $\mathrm E[\theta] = {fig(first, 5)}$ and $\mathrm E[\theta^2] = {fig(second, 6)}$.""",
                ),
                (2, rf"So $\mu = {fig(first / 2, 5)}$, the EPV is {fig(epv, 5)}, and the VHM is {fig(vhm, 5)}."),
                (
                    2,
                    f"""Then $k = {fig(epv / vhm)}$ and $Z = {fig(z)}$. The mean loss is {fig(own)}, and the premium is
                    {fig(linear)}.""",
                ),
            ],
            answer=linear,
            check=lambda: _projection(
                losses, [1, 1, 1], prior.mean() / 2, (prior.var() + prior.mean() ** 2) / 12, prior.var() / 4
            )[0],
        ),
        Number(
            "Find the Bayesian premium, in thousands of euros.",
            [
                (
                    2,
                    rf"""The likelihood is $\theta^{{-3}}$ for $\theta \ge {losses[1]}$, and zero below. So the
                    posterior is Pareto, with index {alpha + 3} and minimum {losses[1]}.""",
                ),
                (2, rf"The premium is half its mean: ${alpha + 3} \times {losses[1]} / (2 \times {alpha + 2}) = {fig(bayes)}$."),
            ],
            answer=bayes,
            check=by_grid,
        ),
        Written(
            "Why is credibility not exact here, and how are the two premiums related?",
            [
                (1, "The posterior mean depends on the largest loss, so it is not linear in the losses."),
                (1, "Bühlmann's premium is the linear function closest to it, in mean square over all shippers' records."),
            ],
        ),
        Written(
            "Which would you charge this shipper? What does your choice rely on?",
            [
                (
                    2,
                    rf"""The Bayesian premium. We know that $\theta \ge {losses[1]}$, so the true mean is at least
                {fig(losses[1] / 2)}, and the linear premium is certainly too low.""",
                ),
                (1, "It relies on the uniform shape and on the prior's form, where Bühlmann's needs only means and variances."),
            ],
        ),
    )


@problem(
    "Are the branches really alike?",
    level="exam",
    section="credibility-few",
    topics=["How the Bayesian and the empirical Bayes approaches differ", BAYES],
)
def branches(draw: Draw) -> Problem:
    centre, noise = draw.whole(400, 700, 50), draw.choice(50, 60)
    top, near = draw.whole(50, 60, 5), draw.whole(10, 20, 5)
    means, omega = [centre + top, centre - near, centre + near - 10, centre + 10 - top], draw.whole(60, 100, 20)
    scatter = sum((m - centre) ** 2 for m in means)
    wide = omega**2 + noise**2
    ratio = (noise**2 / wide) ** 1.5 * math.exp(scatter / 2 * (1 / noise**2 - 1 / wide))
    chance, z = ratio / (1 + ratio), omega**2 / wide
    estimate = scatter / 3 - noise**2

    def by_grid() -> tuple[float, float]:
        """Over the collective mean and branch A's true mean, with no formula for either."""
        mu = np.linspace(centre - 500, centre + 500, 201)
        theta, x = np.linspace(centre - 700, centre + 700, 281)[:, None], np.array(means)[:, None]
        alike = stats.norm.pdf(x, mu, noise).prod(axis=0)
        others = stats.norm.pdf(x[1:], mu, math.hypot(omega, noise)).prod(axis=0)
        differ = 5 * stats.norm.pdf(theta, mu, omega) * stats.norm.pdf(means[0], theta, noise) * others
        mass = alike.sum() + differ.sum()
        return differ.sum() / mass, (alike @ mu + (theta * differ).sum()) / mass - centre

    return Problem(
        rf"""Four branches of equal size have average costs of {means[0]}, {means[1]}, {means[2]} and {means[3]} euros a policy.
        Each average $\bar X_i$ is normal about the branch's true mean, with a known standard deviation of {noise}. The
        true means are normal about $\mu$, with standard deviation $\omega$. With a flat prior on $\mu$, and with
        $V = \omega^2 + {noise}^2$, the likelihood of $\omega$ is proportional to
        $V^{{-3/2}} \exp\big(-\sum_i (\bar X_i - \bar X)^2 / (2V)\big)$.""",
        Written(
            "What does empirical Bayes charge the first branch?",
            [
                (
                    2,
                    f"""The averages have mean {centre}, and their squares about it add up to {scatter:,}. The VHM is estimated
                as ${scatter:,} / 3 - {noise}^2 = {fig(estimate)}$.""",
                ),
                (1, f"That is replaced by zero, so $Z = 0$, and every branch pays {centre}."),
            ],
        ),
        Number(
            rf"""A hierarchical model gives $\omega = 0$ and $\omega = {omega}$ equal prior probabilities. Find the
            posterior probability that the branches differ.""",
            [
                (
                    2,
                    rf"""The likelihood ratio is $({noise**2:,} / {wide:,})^{{3/2}} \exp\big({fig(scatter / 2)}\,(1 /
                    {noise**2:,} - 1 / {wide:,})\big) = {fig(ratio, 5)}$.""",
                ),
                (1, f"So the probability is ${fig(ratio, 5)} / {fig(1 + ratio, 5)} = {fig(chance)}$."),
            ],
            answer=chance,
            check=lambda: by_grid()[0],
        ),
        Number(
            "By how many euros does that model's premium for the first branch exceed the mean of the four averages?",
            [
                (1, rf"Given $\omega = {omega}$, $Z = {omega**2:,} / {wide:,} = {fig(z)}$. Given $\omega = 0$, $Z = 0$."),
                (2, rf"Average over the two: ${fig(chance)} \times {fig(z)} \times {top} = {fig(chance * z * top)}$."),
            ],
            answer=chance * z * top,
            check=lambda: by_grid()[1],
        ),
        Written(
            "How do the two approaches differ? Which would you use here, and which for four hundred branches?",
            [
                (
                    2,
                    r"""Empirical Bayes estimates $\omega$ and then treats it as known, so it declares with certainty that the
                branches are alike. The hierarchical model averages over $\omega$, and its intervals include that doubt.""",
                ),
                (1, "With four, use the hierarchical model, and try other priors, since the prior matters."),
                (1, r"With four hundred, $\omega$ is well estimated and the two agree, so the quicker empirical Bayes will do."),
            ],
        ),
    )
