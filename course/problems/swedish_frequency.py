"""Swedish motor: who claims, and how often."""

import math

import numpy as np
from scipy import optimize, special, stats
from teaching.problems import Draw, Estimate, Number, Problem, Written, fig, problem, simulated, table

import companion as cp

GLM = "Fitting a GLM, and reading its estimates"


def _poisson_fit(design: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """The fitted counts of cells with equal exposures, from a general solver."""
    start = np.linalg.lstsq(design, np.log(claims))[0]
    return np.exp(design @ optimize.fsolve(lambda beta: design.T @ (claims - np.exp(design @ beta)), start, xtol=1e-10))


@problem("Undoing the centring", level="drill", section="frequency-poisson", topics=[GLM])
def centring(draw: Draw) -> Problem:
    centre, distance, bonus = -draw.between(2.5, 3.1, 0.05), draw.between(0.1, 0.2, 0.01), draw.between(0.12, 0.24, 0.01)
    means, exposure = [draw.between(2.2, 3, 0.1), draw.between(3.6, 4.8, 0.1)], draw.whole(200, 900, 50)
    intercept = centre - distance * means[0] + bonus * means[1]
    expected = exposure * math.exp(intercept + 5 * distance - 2 * bonus)

    def line() -> np.ndarray:
        """The uncentred coefficients, by regressing the centred model's log rates on the raw codes."""
        codes = np.array([[1, 1], [5, 1], [1, 7], [4, 3]])
        return np.linalg.lstsq(np.column_stack([np.ones(4), codes]), centre + (codes - means) @ [distance, -bonus])[0]

    return Problem(
        f"""In a Poisson regression of motor claims, the columns of `x` are the distance band and the bonus class, as
        numbers. Their means are {means[0]:g} and {means[1]:g}. At one posterior draw, `centre` is ${centre:g}$ and `beta`
        is $({distance}, -{bonus})$.

        ```python
        rate = pm.math.exp(centre + (x - x.mean(axis=0)) @ beta)
        pm.Poisson("Claims", policy_years * rate, observed=claims)
        ```""",
        Number(
            "Find the intercept of the same model written without centring.",
            [(2, rf"It is ${centre:g} - {distance} \times {means[0]:g} + {bonus} \times {means[1]:g} = {fig(intercept)}$.")],
            answer=intercept,
            check=lambda: float(line()[0]),
            decimals=3,
        ),
        Number(
            f"Find the expected number of claims from {exposure} policy-years in distance band 5 and bonus class 2.",
            [(1, rf"${exposure} \exp({fig(intercept)} + 5 \times {distance} - 2 \times {bonus}) = {fig(expected)}$.")],
            answer=expected,
            check=lambda: exposure * float(np.exp(line() @ [1, 5, 2])),
        ),
        Written(
            "The two forms give the same rates. Why does a sampler prefer the centred one?",
            [
                (
                    1,
                    """The other intercept describes a cell outside the data, and must move whenever a slope does, so the
                    posterior is a narrow ridge.""",
                )
            ],
        ),
    )


@problem("Too many empty cells?", level="drill", section="frequency-four")
def empty_cells(draw: Draw) -> Problem:
    cells = np.array([draw.whole(80, 120, 10), draw.whole(40, 70, 10), draw.whole(20, 40, 10)])
    exposure, rate = (
        np.array([draw.whole(2, 6), draw.whole(20, 40, 10), draw.whole(200, 400, 100)]),
        draw.choice(0.04, 0.05, 0.06),
    )
    claims = round(rate * float(cells @ exposure))
    fitted = claims / float(cells @ exposure)
    naive, each = cells.sum() * math.exp(-claims / cells.sum()), cells * np.exp(-fitted * exposure)

    def by_scattering() -> Estimate:
        return simulated((draw.rng.poisson(fitted * np.repeat(exposure, cells), (300, cells.sum())) == 0).sum(axis=1))

    return Problem(
        f"""A motor portfolio has {claims} claims in {cells.sum()} rating cells, and
        {round(each.sum()) + draw.whole(-3, 3)} of the cells have none. An analyst proposes a zero-inflated
        model.{table(["Size of cell", "Small", "Medium", "Large"], ["Cells", *cells], ["Policy-years in each", *exposure])}""",
        Number(
            "How many empty cells are expected if every cell has the same Poisson mean, estimated from these data?",
            [(1, f"${cells.sum()}\\, e^{{-{claims} / {cells.sum()}}} = {fig(naive)}$.")],
            answer=float(naive),
            check=lambda: float(stats.binom(cells.sum(), cp.Poisson(rate=claims / cells.sum()).pmf(0)).mean()),
        ),
        Number(
            "How many are expected if each cell's Poisson mean is proportional to its exposure?",
            [
                (1, f"The rate is {claims} claims in {cells @ exposure:,} policy-years, or {fig(fitted)}."),
                (
                    1,
                    f"The three sizes give {each[0]:.2f}, {each[1]:.2f} and {each[2]:.2f} empty cells: {fig(each.sum())} in all.",
                ),
            ],
            answer=float(each.sum()),
            check=by_scattering,
        ),
        Written(
            "Is zero inflation called for?",
            [
                (
                    1,
                    """Not on this evidence. The empty cells are the small ones, and a Poisson with an offset already
                    predicts their number.""",
                )
            ],
        ),
    )


@problem("Repairing a leave-one-out score", level="drill", section="frequency-loo")
def repair(draw: Draw) -> Problem:
    base = draw.whole(12, 18)
    logs = [
        -base - x
        for x in (draw.between(0.1, 0.6, 0.1), draw.between(3, 5, 0.5), draw.between(1, 2, 0.2), draw.between(6, 9, 0.5))
    ]
    estimated, total = -base + draw.between(0.5, 1.5, 0.1), -draw.between(410.2, 480.2, 0.5)
    scaled = float(np.mean(np.exp(np.add(logs, base))))
    exact = math.log(scaled) - base
    return Problem(
        f"""Reweighting gives a claim-count regression a leave-one-out score of ${total:.1f}$. But one large cell, which
        contributes ${estimated:.1f}$, has a Pareto $k$ of {draw.between(0.8, 1.1, 0.05)}. The model is refitted without
        that cell. At four of the new draws, which may stand for them all, the cell's count has the log probabilities
        {", ".join(f"${x:.1f}$" for x in logs)}.""",
        Number(
            "Find the repaired score of the whole model.",
            [
                (
                    2,
                    rf"""Average the probabilities and then take the logarithm: $\log({fig(scaled)}\, e^{{-{base}}}) =
                    {fig(exact)}$.""",
                ),
                (
                    1,
                    f"""Replace the cell's old score: ${total:.1f} + {-estimated:.1f} - {fig(-exact)} =
                    {total - estimated + exact:.2f}$.""",
                ),
            ],
            answer=total - estimated + exact,
            check=lambda: total - estimated + float(special.logsumexp(logs, b=0.25)),
            decimals=1,
        ),
        Written(
            "What two properties of a cell together tend to give it a high $k$?",
            [(1, "High leverage and a large residual. It then moves the posterior too far for reweighting to undo.")],
        ),
    )


@problem(
    "A code that is only a name", level="standard", section="frequency-factors", topics=[GLM, "Pearson and deviance residuals"]
)
def codes(draw: Draw) -> Problem:
    first, last = draw.whole(100, 130, 5), draw.whole(140, 180, 5)
    claims = np.array([first, draw.whole(55, 80, 5), last])
    total, tilt = int(claims.sum()), last - first
    step = (tilt + math.sqrt(tilt**2 + 4 * (total - tilt) * (total + tilt))) / (2 * (total - tilt))
    middle = total / (1 / step + 1 + step)
    residual = (claims[1] - middle) / math.sqrt(middle)
    as_number, as_factor = np.array([[1, 1], [1, 2], [1, 3]]), np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1]])

    def pearson() -> float:
        fitted = stats.poisson(_poisson_fit(as_number, claims)[1])
        return float((claims[1] - fitted.mean()) / fitted.std())

    return Problem(
        f"""Three makes of van, coded 1, 2 and 3 in alphabetical order, have 2,000 policy-years each. They have
        {claims[0]}, {claims[1]} and {claims[2]} claims. A Poisson GLM with the log link takes the code as a number, so
        its fitted counts are $\\mu / q$, $\\mu$ and $\\mu q$. At the maximum of the likelihood the raw residuals sum to
        zero, and so do their products with the code.""",
        Number(
            "Find $q$, the fitted relativity of each make to the one before.",
            [
                (1, rf"The two conditions give $\mu(1 / q + 1 + q) = {total}$ and $\mu(q - 1 / q) = {tilt}$."),
                (2, f"Dividing, ${total - tilt}q^2 - {tilt}q - {total + tilt} = 0$, whose positive root is {fig(step, 5)}."),
            ],
            answer=step,
            check=lambda: float(np.divide(*_poisson_fit(as_number, claims)[[1, 0]])),
        ),
        Number(
            "Find the Pearson residual of make 2.",
            [
                (1, rf"Its fitted count is $\mu = {total} / {fig(1 / step + 1 + step, 5)} = {fig(middle, 5)}$."),
                (1, rf"The residual is $({claims[1]} - {fig(middle, 5)}) / \sqrt{{{fig(middle, 5)}}} = {fig(residual)}$."),
            ],
            answer=float(residual),
            check=pearson,
        ),
        Number(
            "The code is now made a factor, with make 1 as its base. Find the coefficient of make 2.",
            [(1, rf"Each make is fitted exactly, so it is $\log({claims[1]} / {first}) = {fig(math.log(claims[1] / first))}$.")],
            answer=math.log(claims[1] / first),
            check=lambda: float(np.diff(np.log(_poisson_fit(as_factor, claims)))[0]),
        ),
        Written(
            """A colleague would keep the code as a number, and cure the large residuals with a negative binomial. What
            would that do to make 2?""",
            [
                (
                    2,
                    """It would shrink the residual by raising the variance, and go on overcharging that make. The fault
                    is in the mean, not the distribution.""",
                )
            ],
        ),
    )


@problem("How hard a big cell pulls", level="standard", section="frequency-residuals")
def leverage(draw: Draw) -> Problem:
    exposure = np.array([draw.whole(100, 300, 100), draw.whole(400, 1000, 200), draw.whole(6000, 12_000, 1000)])
    rate, r = draw.choice(0.04, 0.05, 0.06), draw.whole(10, 40, 5)
    means = rate * exposure
    weights = means / (1 + means / r)
    hats = [means[2] / means.sum(), weights[2] / weights.sum()]

    def by_nudging(size: float) -> float:
        """The rise in the big cell's fitted count for each extra claim that it has."""

        def fitted(extra: float) -> float:
            claims = means + np.array([0, 0, extra])
            found = optimize.brentq(lambda x: ((claims - x * exposure) / (1 + x * exposure / size)).sum(), 0.01, 1, xtol=1e-15)
            return float(found * exposure[2])

        return (fitted(0.01) - fitted(-0.01)) / 0.02

    return Problem(
        rf"""Three cells of a motor portfolio have {exposure[0]}, {exposure[1]:,} and {exposure[2]:,} policy-years. A
        count regression has the log link, an offset and only an intercept, and its fitted rate is {rate}. The hat values
        are the diagonal of $W^{{1/2}} X (X^\top W X)^{{-1}} X^\top W^{{1/2}}$, where $X$ is the design matrix and $W$ is
        diagonal, with entries $w_i = \hat\mu_i^2 / \mathrm{{Var}}(N_i)$.""",
        Number(
            "Find the hat value of the largest cell if the counts are Poisson.",
            [
                (1, r"$X$ is a column of ones, so $h_i = w_i / \sum_j w_j$."),
                (
                    1,
                    f"""The weights are the fitted counts, so the hat value is ${fig(means[2])} / {fig(means.sum())} =
                    {fig(hats[0])}$.""",
                ),
            ],
            answer=float(hats[0]),
            check=lambda: by_nudging(math.inf),
        ),
        Number(
            rf"Find it if the counts are negative binomial, with variance $\mu + \mu^2 / {r}$ and the same fitted rate.",
            [
                (1, rf"Now $w = \mu / (1 + \mu / {r})$, which gives {', '.join(map(fig, weights))}."),
                (1, f"The hat value is ${fig(weights[2])} / {fig(weights.sum())} = {fig(hats[1])}$."),
            ],
            answer=float(hats[1]),
            check=lambda: by_nudging(r),
        ),
        Written(
            "What is the most weight that any cell can have in the second model, and why should there be a limit?",
            [
                (1, f"As the cell grows its weight tends to the size, {r}."),
                (
                    1,
                    """Each cell has a quirk of its own. More exposure measures that one cell's rate better, but does not
                    average its quirk away.""",
                ),
            ],
        ),
    )


@problem("An interval for a ratio of rates", level="standard", section="frequency-decision", topics=[GLM, "Credible intervals"])
def ratio_interval(draw: Draw) -> Problem:
    city, bonus = draw.between(0.4, 0.7, 0.05), draw.between(0.8, 1.3, 0.05)
    sds, rho = [draw.between(0.06, 0.1, 0.01), draw.between(0.08, 0.12, 0.01)], draw.between(0.3, 0.6, 0.1)
    variance = sds[0] ** 2 + sds[1] ** 2 - 2 * rho * sds[0] * sds[1]
    upper, corner = (math.exp(city + bonus + 1.96 * sd) for sd in (math.sqrt(variance), sum(sds)))

    def by_contrast() -> float:
        root = np.linalg.cholesky(np.outer(sds, sds) * [[1, -rho], [-rho, 1]])
        return float(cp.Lognormal(mu=city + bonus, sigma=float(np.linalg.norm(root.sum(axis=0)))).quantile(0.975))

    return Problem(
        f"""In a frequency GLM with the log link, the base driver lives in the country and has a full bonus. The
        coefficients of living in a city and of having no bonus are jointly normal in the posterior, with means {city} and
        {bonus:g}, standard deviations {sds[0]} and {sds[1]}, and correlation $-{rho}$. We want the claim rate of a city
        driver with no bonus, as a multiple of the base driver's. Use $z = 1.96$.""",
        Number(
            "Find the upper end of its 95% credible interval.",
            [
                (
                    1,
                    f"""The intercept cancels, and the log ratio is the sum of the two coefficients, with
                    mean {fig(city + bonus)}.""",
                ),
                (
                    1,
                    rf"""Its variance is ${sds[0]}^2 + {sds[1]}^2 - 2 \times {rho} \times {sds[0]} \times {sds[1]} =
                    {fig(variance)}$.""",
                ),
                (1, rf"The upper end is $\exp({fig(city + bonus)} + 1.96 \times {fig(math.sqrt(variance))}) = {fig(upper)}$."),
            ],
            answer=upper,
            check=by_contrast,
            within=1e-4,
        ),
        Number(
            "A report multiplies the upper ends of the two relativities' own 95% intervals. What does it print?",
            [
                (
                    1,
                    rf"""$\exp({fig(city + 1.96 * sds[0])} + {fig(bonus + 1.96 * sds[1], 5)}) = {fig(corner)}$, as if the
                    correlation were 1.""",
                )
            ],
            answer=corner,
            check=lambda: float(stats.lognorm.ppf(0.975, sds, scale=np.exp([city, bonus])).prod()),
            within=1e-4,
        ),
        Written(
            """A model with an interaction gives an interval that does not overlap yours. Is that a reason to prefer the
            report's wider one?""",
            [
                (
                    2,
                    """No. An interval measures doubt within its model, and the report's extra width is an error that
                    measures nothing. Compare the two models on data that they have not seen.""",
                )
            ],
        ),
    )


@problem(
    "Letting the data choose the pooling",
    level="exam",
    section="frequency-pooling",
    topics=["The Bühlmann and Bühlmann–Straub models"],
)
def pooling_scale(draw: Draw) -> Problem:
    m = draw.choice(200, 250, 400, 500)
    departures = np.array(
        [
            draw.whole(12, 16, 2),
            -draw.whole(2, 6, 2),
            draw.whole(0, 4, 2),
            -draw.whole(10, 16, 2),
            draw.whole(8, 12, 2),
            -draw.whole(6, 10, 2),
        ]
    )
    claims, few = m + m * departures // 100, draw.whole(20, 40, 5)
    seen, square = few + few * draw.choice(1, 2) // 5, float(np.mean((departures / 100) ** 2))
    variance = square - 1 / m
    weights = [x / (x + 1 / variance) for x in (m, few)]
    effects = [weights[0] * departures[0] / 100, weights[1] * (seen / few - 1)]

    def best_scale() -> float:
        def misfit(sigma: float) -> float:
            return -float(stats.norm.logpdf(claims, m, math.sqrt(m + (m * sigma) ** 2)).sum())

        return optimize.minimize_scalar(misfit, bounds=(0.01, 0.5), options={"xatol": 1e-9}).x

    def on_grid(n: float, expected: float) -> float:
        u = np.linspace(-1, 1, 801)
        posterior = stats.norm.pdf(n, expected * (1 + u), math.sqrt(expected)) * stats.norm.pdf(u, 0, best_scale())
        return 100 * float(np.average(u, weights=posterior))

    return Problem(
        rf"""A GLM with main effects alone expects $m = {m}$ claims in each of six combinations of zone and make. They
        have {", ".join(map(str, claims[:5]))} and {claims[5]}. Each combination's rate is multiplied by its own $e^u$,
        where the $u$ are independent and normal with mean 0 and standard deviation $\sigma$. Hold the main effects fixed,
        and use the approximation that, given $u$, a count's departure $n / m - 1$ is normal with mean $u$ and variance $1
        / m$.""",
        Number(
            r"Find the value of $\sigma$ that maximises the marginal likelihood of the six counts.",
            [
                (1, r"With $u$ averaged out, each departure is normal with mean 0 and variance $\sigma^2 + 1 / m$."),
                (2, f"The likelihood peaks where that equals the mean square of the departures, which is {fig(square, 5)}."),
                (
                    1,
                    rf"""So $\sigma^2 = {fig(square, 5)} - {fig(1 / m)} = {fig(variance)}$, and $\sigma =
                    {fig(math.sqrt(variance))}$.""",
                ),
            ],
            answer=math.sqrt(variance),
            check=best_scale,
            within=1e-5,
        ),
        Number(
            r"At that $\sigma$, find the posterior mean of $u$ for the first combination, in per cent.",
            [
                (
                    2,
                    rf"""The precisions are $m$ and $1 / \sigma^2 = {fig(1 / variance)}$, so $Z = {m} /
                    {fig(m + 1 / variance)} = {fig(weights[0])}$.""",
                ),
                (1, f"It keeps that share of its departure of {departures[0]}%, which is {fig(100 * effects[0])}%."),
            ],
            answer=float(100 * effects[0]),
            check=lambda: on_grid(claims[0], m),
            within=1e-5,
        ),
        Number(
            rf"""A seventh, rare combination has {seen} claims where {few} were expected. Keep the same $\sigma$, and find
            its posterior mean of $u$, in per cent.""",
            [
                (
                    2,
                    rf"""$Z = {few} / {fig(few + 1 / variance)} = {fig(weights[1])}$ and its departure is
                    {seen / few - 1:.0%}, which gives {fig(100 * effects[1])}%.""",
                )
            ],
            answer=100 * effects[1],
            check=lambda: on_grid(seen, few),
            within=1e-5,
        ),
        Written(
            """An underwriter wants to surcharge the seventh combination in full, since it has the worst record. Reply,
            and name one weakness of your own figures.""",
            [
                (
                    2,
                    f"""With {few} expected claims, noise alone has a standard deviation of {few**-0.5:.0%}, against true
                    differences of about {math.sqrt(variance):.0%}. Most of its record is likely to be luck, so charge the
                    pooled figure.""",
                ),
                (
                    1,
                    r"""$\sigma$ comes from only six groups and was then taken as known. A full model would average over
                    it, and refit the main effects.""",
                ),
            ],
        ),
    )


@problem(
    "Intervals that fail where the money is", level="exam", section="frequency-loo", topics=["Pearson and deviance residuals"]
)
def hidden_cells(draw: Draw) -> Problem:
    big, small, share = draw.choice(400, 625, 900), draw.choice(16, 20, 25), draw.choice(0.9, 0.95)
    scores = np.array(
        [
            draw.between(2.4, 3.6, 0.2),
            -draw.between(0.4, 1.2, 0.2),
            -draw.between(2, 3.2, 0.2),
            draw.between(1, 2, 0.2),
            -draw.between(1.4, 2.4, 0.2),
        ]
    )
    claims = np.rint(big + math.sqrt(big) * scores).astype(int)
    square = float(np.mean((claims - big) ** 2 / big))
    r = big / (square - 1)
    limits = [1.645 / math.sqrt(1 + mean / r) for mean in (big, small)]
    covers = [100 * math.erf(z / math.sqrt(2)) for z in limits]

    def size() -> float:
        return optimize.brentq(
            lambda x: np.mean((claims - big) ** 2) / stats.nbinom.var(x, x / (x + big)) - 1, 10, 5000, xtol=1e-9
        )

    def coverage(mean: float) -> float:
        truth = stats.norm(mean, cp.NegativeBinomial(rate=mean, size=size()).std())
        return 100 * float(np.diff(truth.cdf(stats.norm.interval(0.9, mean, stats.poisson.std(mean))))[0])

    return Problem(
        rf"""A Poisson GLM predicts {big} claims in each of five large cells that were hidden from its fit. They have
        {", ".join(map(str, claims[:4]))} and {claims[4]}. Suppose that the predicted means are right, and that the counts
        are really negative binomial, with variance $\mu + \mu^2 / r$. The GLM's 90% intervals are $\mu \pm
        1.645\sqrt\mu$. Use normal approximations with no continuity correction.""",
        Number(
            "Estimate $r$ by equating the mean square of the five Poisson Pearson residuals to its expectation.",
            [
                (
                    2,
                    f"""The residuals are {", ".join(f"${x:.2f}$" for x in (claims - big) / math.sqrt(big))}, and their
                    mean square is {fig(square)}.""",
                ),
                (1, f"Its expectation is $1 + {big} / r$, so $r = {fig(r)}$."),
            ],
            answer=r,
            check=size,
        ),
        Number(
            "What percentage of such large cells should fall inside the GLM's 90% intervals?",
            [
                (
                    2,
                    rf"""The true standard deviation is $\sqrt{{{fig(square)}}}$ times the Poisson's, so the interval
                    reaches {fig(limits[0], 3)} of them either way.""",
                ),
                (1, rf"It holds $2\Phi({fig(limits[0], 3)}) - 1$, or {fig(covers[0], 3)}%."),
            ],
            answer=covers[0],
            check=lambda: coverage(big),
            decimals=0,
            within=2e-4,
        ),
        Number(
            f"Find that percentage for small cells, in which {small} claims are expected.",
            [
                (
                    2,
                    rf"""The variance is {fig(1 + small / r)} times the Poisson's, so the interval holds
                    $2\Phi({fig(limits[1], 3)}) - 1$, or {fig(covers[1], 3)}%.""",
                )
            ],
            answer=covers[1],
            check=lambda: coverage(small),
            decimals=0,
            within=2e-4,
        ),
        Written(
            f"""Of all the cells, {share:.0%} are small and the rest large. A validation report judges the model by its
            coverage over all the cells, and passes it. Would you?""",
            [
                (
                    1,
                    f"""The overall coverage is about {share * covers[1] + (1 - share) * covers[0]:.0f}%, but only because
                    it counts cells, and most are too small to show the fault.""",
                ),
                (
                    1,
                    f"""The large cells hold {(1 - share) * big / ((1 - share) * big + share * small):.0%} of the claims,
                    and there the intervals are far too narrow.""",
                ),
                (
                    1,
                    """No. Look for a missing term in the mean, allow for the remaining spread with a negative binomial,
                    and report coverage by size of cell.""",
                ),
            ],
        ),
    )


@problem("Two stories about the same zeros", level="exam", section="frequency-zeros", topics=["The Bayesian premium"])
def two_stories(draw: Draw) -> Problem:
    mean, psi, years = draw.between(0.01, 0.025, 0.005), draw.choice(0.2, 0.25, 0.4, 0.5), draw.whole(3, 5)
    r, quiet = psi / (1 - psi), math.exp(-years * mean / psi)
    at_risk = psi * quiet / (psi * quiet + 1 - psi)
    many = draw.choice(2, 3)
    gamma = (r + many) / (r / mean + years)

    def inflated(claims: int) -> float:
        """Next year's expected claims, from the chance of one more in the years observed."""
        count = cp.ZeroInflated(cp.Poisson(rate=years * mean / psi), p=1 - psi)
        return float((claims + 1) * count.pmf(claims + 1) / count.pmf(claims)) / years

    def matching_size() -> float:
        target = float(cp.ZeroInflated(cp.Poisson(rate=mean / psi), p=1 - psi).var())
        return optimize.brentq(lambda x: stats.nbinom.var(x, x / (x + mean)) - target, 0.05, 20, xtol=1e-12)

    def binomial(claims: int) -> float:
        count = cp.NegativeBinomial(rate=years * mean, size=matching_size())
        return float((claims + 1) * count.pmf(claims + 1) / count.pmf(claims)) / years

    return Problem(
        rf"""Boat policies that look alike have {mean} claims a year on average. Given its own rate, which never changes,
        a policy's claims are Poisson. In the *zero-inflated* story a share $\psi = {psi}$ of the policies are at risk,
        all at one rate, and the rest never claim. In the *negative binomial* story the rates have a gamma distribution
        with shape $r$.""",
        Number(
            "Find the $r$ at which the two stories give a year's count the same variance.",
            [
                (
                    1,
                    rf"""In both, the variance is the mean plus the variance of the rates. Those at risk have the rate
                    ${mean} / {psi} = {fig(mean / psi)}$.""",
                ),
                (
                    2,
                    rf"""The rates have variance ${mean}^2 (1 - \psi) / \psi$ or ${mean}^2 / r$, so $r = \psi / (1 -
                    \psi) = {fig(r)}$.""",
                ),
            ],
            answer=r,
            check=matching_size,
        ),
        Number(
            f"A policy has no claim in {years} years. Find its expected claims next year, in the zero-inflated story.",
            [
                (1, f"If it is at risk, that record has probability $e^{{-{fig(years * mean / psi)}}} = {fig(quiet)}$."),
                (
                    1,
                    rf"""So it is at risk with probability ${fig(psi * quiet)} / ({fig(psi * quiet)} + {fig(1 - psi)}) =
                    {fig(at_risk)}$.""",
                ),
                (1, rf"It expects ${fig(at_risk)} \times {fig(mean / psi)} = {fig(at_risk * mean / psi)}$ claims."),
            ],
            answer=at_risk * mean / psi,
            check=lambda: inflated(0),
        ),
        Number(
            f"""Another has {many} claims in those years. Find its expected claims next year in the negative binomial
            story, as a multiple of those in the zero-inflated one.""",
            [
                (1, f"In the zero-inflated story any claim proves it to be at risk, so it expects {fig(mean / psi)}."),
                (
                    2,
                    f"""In the other its rate is gamma with shape {fig(r + many)} and rate {fig(r / mean + years)}, whose
                    mean is {fig(gamma)}.""",
                ),
                (1, f"The multiple is {fig(gamma * psi / mean)}."),
            ],
            answer=gamma * psi / mean,
            check=lambda: binomial(many) / inflated(many),
        ),
        Written(
            """On one year of data, with no policy above two claims, the two stories fit equally well. Does the choice
            matter, and what would settle it?""",
            [
                (
                    1,
                    """Not for the price of a new policy, which is the mean in both. But it matters for rating a
                    policy on its own claims.""",
                ),
                (
                    1,
                    """Double claims reveal only the variance of the rates. Follow the same policies for several years,
                    and see whether a second claim predicts more than the first did.""",
                ),
            ],
        ),
    )
