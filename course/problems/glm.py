"""Generalised linear models."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy import integrate, optimize, special, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

FAMILY = "The exponential family, and its mean and variance"
LINKS = "Link functions, linear predictors, factors and interactions"
FITTING = "Fitting a GLM, and reading its estimates"
DEVIANCE = "Deviance, and choosing between models"
RESIDUALS = "Pearson and deviance residuals"


def _fit(design: Sequence[Sequence[int]], totals: Sequence[float], weights: Sequence[int], power: int = 1) -> np.ndarray:
    """The coefficients of a GLM with the log link, as the root of its score equations."""
    x, w = np.array(design), np.array(weights)
    y = np.array(totals) / w

    def score(beta: np.ndarray) -> np.ndarray:
        mu = np.exp(x @ beta)
        return x.T @ (w * (y - mu) * mu ** (1 - power))

    return optimize.root(score, np.linalg.lstsq(x, np.log(y))[0], tol=1e-13).x


def _deviance(claims: Sequence[int], expected: Sequence[float] | np.ndarray) -> float:
    """From the Poisson log-likelihoods of the saturated model and the fitted one."""
    return float(2 * (stats.poisson.logpmf(claims, claims) - stats.poisson.logpmf(claims, expected)).sum())


def _deviance_term(claims: int, expected: float) -> float:
    return 2 * (claims * math.log(claims / expected) - (claims - expected))


@cache
def _rank(areas: int, makes: int, knots: int) -> int:
    """Of a design with an indicator for every pair of levels, and the truncated powers of age."""
    age = np.linspace(-1, 1, 12)[:, None]
    curves = np.hstack([age ** np.arange(4), np.maximum(age - np.linspace(-0.5, 0.5, knots), 0) ** 3])
    pairs = np.repeat(np.eye(areas * makes), len(age), axis=0)
    return int(np.linalg.matrix_rank(np.hstack([pairs, np.tile(curves, (areas * makes, 1))])))


@problem("A price from the coefficients", level="drill", section="glm-link", topics=[LINKS, FITTING])
def coefficients(draw: Draw) -> Problem:
    base, van, city = -draw.between(2, 2.6, 0.1), draw.between(0.2, 0.4, 0.05), draw.between(0.3, 0.5, 0.05)
    both, slope = -draw.between(0.1, 0.2, 0.05), -draw.choice(0.02, 0.03, 0.04)
    years, licence = draw.whole(30, 90, 10), draw.whole(4, 12)
    eta = base + van + city + both + slope * licence
    claims, relativity = years * math.exp(eta), math.exp(city + both)

    def rebased() -> np.ndarray:
        """Refit the tariff's rates for new drivers, with the cell that is asked about as the base of every term."""
        cells = list(product((0, 1), repeat=3))
        rates = np.exp([np.dot([1, v, c, v * c, t], [base, van, city, both, slope]) for v, c, t in cells])
        design = [[1, 1 - v, 1 - c, (1 - v) * (1 - c), t - licence] for v, c, t in cells]
        return np.exp(_fit(design, years * rates, [1] * 8))

    rows = table(
        ["Term", "Intercept", "Van", "City", "Van and city", "Years licensed"],
        ["Coefficient", *(f"${b:.2f}$" for b in (base, van, city, both, slope))],
    )
    return Problem(
        f"""A Poisson GLM for claim counts has the log link, and the logarithm of the policy-years as an offset. Its
        base levels are a car and the country. The years licensed enter as a variable.{rows}""",
        Number(
            f"""Find the expected claims in {years} policy-years of city vans, whose drivers have been licensed for
            {licence} years.""",
            [
                (2, rf"""The terms add up to ${base} + {van} + {city} - {-both} - {-slope} \times {licence} = {fig(eta)}$."""),
                (1, f"With the offset, the mean is ${years}\\, e^{{{fig(eta)}}} = {fig(claims)}$."),
            ],
            answer=claims,
            check=lambda: rebased()[0],
        ),
        Number(
            "Find the relativity of the city to the country, for vans.",
            [(2, f"The interaction counts as well as the main effect: $e^{{{city} - {-both}}} = {fig(relativity)}$.")],
            answer=relativity,
            check=lambda: 1 / rebased()[2],
        ),
    )


@problem("Two residuals for one cell", level="drill", section="glm-deviance", topics=[RESIDUALS])
def two_residuals(draw: Draw) -> Problem:
    years, rate = draw.whole(20, 40, 5), draw.between(0.06, 0.12, 0.02)
    expected = years * rate
    claims = math.ceil(expected) + draw.whole(3, 5)
    pearson, term = (claims - expected) / math.sqrt(expected), _deviance_term(claims, expected)
    return Problem(
        f"A Poisson GLM gives a cell the frequency {rate}. The cell had {claims} claims in {years} policy-years.",
        Number(
            "Find its Pearson residual.",
            [
                (
                    1,
                    rf"""It expects {fig(expected)} claims, so the residual is $({claims} - {fig(expected)}) /
                    \sqrt{{{fig(expected)}}} = {fig(pearson)}$.""",
                )
            ],
            answer=pearson,
            check=lambda: (claims / years - rate) * years / stats.poisson.std(years * rate),
        ),
        Number(
            "Find its deviance residual.",
            [
                (
                    2,
                    rf"""Its share of the deviance is $2\{{{claims} \log({claims} / {fig(expected)}) -
                    {fig(claims - expected)}\}} = {fig(term, 5)}$.""",
                ),
                (1, f"It had more claims than expected, so the residual is the positive root, {fig(math.sqrt(term))}."),
            ],
            answer=math.sqrt(term),
            check=lambda: math.sqrt(_deviance([claims], [years * rate])),
        ),
        Written(
            "Which is better compared with a standard normal distribution, and why?",
            [(1, "The deviance residual. A small count is skewed to the right, and the Pearson residual keeps that skew.")],
        ),
    )


@problem("A lapse rate and its interval", level="drill", section="glm-irls", topics=[LINKS, FITTING])
def lapses(draw: Draw) -> Problem:
    base, slope, rise = -draw.between(2.2, 2.8, 0.1), draw.between(0.06, 0.1, 0.01), draw.whole(8, 14)
    first, second, covariance = draw.choice(0.02, 0.025, 0.03), draw.choice(0.0002, 0.0003), draw.choice(0.001, 0.0012, 0.0015)
    eta, variance = base + slope * rise, first - 2 * rise * covariance + rise**2 * second
    top = eta + 1.96 * math.sqrt(variance)
    share, upper = 1 / (1 + math.exp(-eta)), 1 / (1 + math.exp(-top))

    def on_ellipse() -> float:
        """The highest lapse rate among coefficients within 1.96 standard errors of the estimates."""
        angles = np.linspace(0, 2 * np.pi, 5000)
        root = np.linalg.cholesky([[first, -covariance], [-covariance, second]])
        edge = np.array([[base], [slope]]) + 1.96 * root @ [np.cos(angles), np.sin(angles)]
        return special.expit([1, rise] @ edge).max()

    return Problem(
        rf"""A binomial GLM with the logit link gives the chance that a customer leaves after a price rise of $x$ per
        cent. Its linear predictor is ${base} + {slope}x$. The two estimates have variances {first} and {second}, and
        covariance $-{covariance}$. The rise is {rise} per cent.""",
        Number(
            "Find the chance that a customer leaves.",
            [(2, rf"$\eta = {fig(eta)}$, and undoing the link gives $1 / (1 + e^{{{fig(-eta)}}}) = {fig(share)}$.")],
            answer=share,
            check=lambda: optimize.brentq(lambda p: special.logit(p) - base - slope * rise, 1e-6, 0.999),
        ),
        Number(
            "Find the upper end of its 95% confidence interval, formed on the scale of the predictor with the quantile 1.96.",
            [
                (
                    2,
                    rf"""$\mathrm{{Var}}(\hat\eta) = {first} - 2 \times {rise} \times {covariance} + {rise}^2 \times
                    {second} = {fig(variance)}$.""",
                ),
                (1, rf"The upper limit of $\eta$ is ${fig(top, 5)}$, and that of the chance is {fig(upper)}."),
            ],
            answer=upper,
            check=on_ellipse,
        ),
    )


@problem("Another member of the family", level="standard", section="glm-family", topics=[FAMILY])
def inverse_gaussian(draw: Draw) -> Problem:
    mean, kappa, claims = draw.whole(4, 12), draw.whole(2, 8), draw.choice(9, 16, 25, 36)
    sd = math.sqrt(mean**3 / kappa / claims)

    def by_quadrature() -> float:
        def squared(y: float) -> float:
            density = math.sqrt(kappa / (2 * math.pi * y**3)) * math.exp(-kappa * (y - mean) ** 2 / (2 * mean**2 * y))
            return (y - mean) ** 2 * density

        return math.sqrt(integrate.quad(squared, 0, np.inf)[0] / claims)

    return Problem(
        r"""Injury claims, in thousands of euros, have the inverse Gaussian density

        $$
        f(y) = \sqrt{\frac{\kappa}{2\pi y^3}} \exp\Big\{-\frac{\kappa (y - \mu)^2}{2\mu^2 y}\Big\}, \qquad y > 0 .
        $$""",
        Written(
            r"Write it as $\exp\{(y\theta - b(\theta)) / \phi + c(y, \phi)\}$, with $\phi = 1 / \kappa$. Give $\theta$ and $b$.",
            [
                (1, r"Expanding the square, the exponent is $\kappa\{-y / (2\mu^2) + 1 / \mu\} - \kappa / (2y)$."),
                (
                    2,
                    r"""So $\theta = -1 / (2\mu^2)$ and $b(\theta) = -1 / \mu = -\sqrt{-2\theta}$. The rest is free of
                    $\mu$, and is $c$.""",
                ),
            ],
        ),
        Written(
            "Derive the mean and the variance function. How does the spread grow with the mean, compared with a gamma's?",
            [
                (2, r"$b'(\theta) = (-2\theta)^{-1/2} = \mu$, and $b''(\theta) = (-2\theta)^{-3/2} = \mu^3$."),
                (1, r"Faster: the gamma has $V(\mu) = \mu^2$. Here dear cells vary more even in proportion to their mean."),
            ],
        ),
        Number(
            rf"""A cell has $\mu = {mean}$ and $\kappa = {kappa}$. Find the standard deviation of the average of {claims}
            of its claims, in thousands.""",
            [
                (
                    2,
                    rf"""The weight is {claims}, so the variance is $\phi V(\mu) / w = {mean}^3 / ({kappa} \times {claims})$,
                whose root is {fig(sd)}.""",
                )
            ],
            answer=sd,
            check=by_quadrature,
        ),
    )


@problem("One step of IRLS", level="standard", section="glm-irls", topics=[FITTING])
def one_step(draw: Draw) -> Problem:
    years = draw.whole(200, 400, 50)
    claims = [draw.whole(10, 18), draw.whole(44, 60), draw.whole(38, 50)]
    total, gap, exposures = sum(claims), claims[2] - claims[0], [years, 2 * years, years]
    slope, limit = 2 * gap / total, math.log((total + gap) / (total - gap))
    design = [[1, -1], [1, 0], [1, 1]]

    def by_newton() -> float:
        """With the canonical link, a step of IRLS is one of Newton's method on the log-likelihood."""

        def loglik(b: float) -> float:
            return stats.poisson.logpmf(claims, total * np.array([1, 2, 1]) / 4 * np.exp([-b, 0, b])).sum()

        low, middle, high = loglik(-1e-3), loglik(0), loglik(1e-3)
        return -(high - low) / 2e-3 / ((high - 2 * middle + low) / 1e-6)

    rows = table(["Engine size, $x$", "$-1$", 0, 1], ["Policy-years", *exposures], ["Claims", *claims])
    return Problem(
        rf"""A Poisson GLM makes the log of the claim frequency $\beta_0 + \beta_1 x$.{rows}Iteratively reweighted
        least squares starts by giving every cell the overall frequency. With the log link, a cell of exposure $w$,
        observed frequency $y$ and fitted frequency $\mu$ has the working response $\log\mu + (y - \mu) / \mu$, and
        the weight $w\mu$.""",
        Number(
            r"Find $\beta_1$ after one step.",
            [
                (1, f"The weights are the expected claims: {fig(total / 4, 5)}, {fig(total / 2, 5)} and {fig(total / 4, 5)}."),
                (1, r"Their mean of $x$ is zero, so the slope is $\sum W x z / \sum W x^2$, for weights $W$ and responses $z$."),
                (2, f"That is $({claims[2]} - {claims[0]}) / {fig(total / 2, 5)} = {fig(slope)}$."),
            ],
            answer=slope,
            check=by_newton,
            within=1e-5,
        ),
        Number(
            r"""Find the value to which $\beta_1$ converges. Use the likelihood equations, and note that
            $t^{-1} + 2 + t = (1 + t)^2 / t$.""",
            [
                (
                    2,
                    rf"""The fitted claims must match the actual ones in their total, {total}, and in their sum weighted by
                $x$, {gap}. With $t = e^{{\beta_1}}$, they stand as $t^{{-1}} : 2 : t$.""",
                ),
                (
                    2,
                    rf"""So $(t - 1) / (t + 1) = {gap} / {total}$, and
                $\beta_1 = \log({total + gap} / {total - gap}) = {fig(limit)}$.""",
                ),
            ],
            answer=limit,
            check=lambda: _fit(design, claims, exposures)[1],
        ),
    )


@problem("What a Tweedie assumes", level="standard", section="glm-severity", topics=[FAMILY])
def tweedie(draw: Draw) -> Problem:
    shape, rate, mean = draw.choice(0.25, 1, 1.5, 3, 4), draw.between(0.05, 0.1, 0.01), draw.whole(2000, 3000, 200)
    often, cheaper = draw.choice(1.6, 1.8, 2), draw.choice(0.7, 0.75, 0.8)
    power = (shape + 2) / (shape + 1)
    variance = rate * mean**2 * (1 + 1 / shape)
    phi, implied = variance / (rate * mean) ** power, (often * cheaper) ** (power - 1)

    def dispersion(frequency: float, size: float) -> float:
        """From the mixture over the number of claims."""
        counts = np.arange(1, 20)
        chances, totals = stats.poisson.pmf(counts, frequency), stats.gamma(counts * shape, scale=size / shape)
        first, second = chances @ totals.mean(), chances @ (totals.var() + totals.mean() ** 2)
        return (second - first**2) / first**power

    return Problem(
        rf"""Country policies have Poisson claims at the rate {rate}. A claim is gamma, with mean {mean:,} euros and
        shape $\nu = {shape}$. The year's cost is therefore Tweedie, with mean $\mu$ and variance $\phi\mu^p$, where
        $p = (\nu + 2) / (\nu + 1)$. City policies claim {often} times as often. Their claims have the same shape,
        and {cheaper} times the mean.""",
        Number(
            r"Find the dispersion $\phi$ of a country policy's cost, with amounts in euros.",
            [
                (
                    2,
                    rf"""$\mu = {fig(rate * mean)}$, and the variance is $\lambda \mathrm E[Y^2] =
                {rate} \times {mean:,}^2\,(1 + 1 / {shape}) = {fig(variance)}$.""",
                ),
                (1, rf"With $p = {fig(power)}$, dividing by $\mu^p$ gives $\phi = {fig(phi)}$."),
            ],
            answer=phi,
            check=lambda: dispersion(rate, mean),
        ),
        Number(
            r"""A Tweedie GLM gives the city its true pure premium, but the country's $\phi$ and $p$. What ratio of
            mean claim sizes, city to country, does it imply?""",
            [
                (
                    2,
                    r"""For a mean claim $m$, the variance is $\mu m (1 + 1 / \nu)$. This must equal $\phi\mu^p$, so $m$ is
                proportional to $\mu^{p - 1}$.""",
                ),
                (1, f"The ratio is ${fig(often * cheaper)}^{{{fig(power - 1)}}} = {fig(implied)}$."),
            ],
            answer=implied,
            check=lambda: optimize.brentq(
                lambda k: dispersion(rate * often * cheaper / k, mean * k) - dispersion(rate, mean), 0.5, 3, xtol=1e-9
            ),
        ),
        Written(
            "Compare that with the truth. What can the Tweedie GLM still be trusted for?",
            [
                (
                    2,
                    """It makes city claims dearer, when they are cheaper. Its pure premiums survive, since they do not
                need the right variance, but its intervals are doubtful and it cannot explain a price.""",
                )
            ],
        ),
    )


@problem("Do the two factors interact?", level="exam", section="glm-deviance", topics=[LINKS, FITTING, DEVIANCE, RESIDUALS])
def two_factors(draw: Draw) -> Problem:
    unit, times = draw.whole(200, 400, 100), draw.choice(2, 3)
    years = [2 * times * unit, 2 * unit, times * unit, unit]
    rates = [draw.whole(7, 9), draw.whole(10, 13), draw.whole(12, 15), draw.whole(20, 36, 2)]
    claims = [w * r // 100 for w, r in zip(years, rates, strict=True)]
    ages, areas, total = [sum(claims[:2]), sum(claims[2:])], [sum(claims[::2]), sum(claims[1::2])], sum(claims)
    fitted = [a * b / total for a, b in product(ages, areas)]
    deviance = sum(_deviance_term(c, f) for c, f in zip(claims, fitted, strict=True))
    if deviance < 0.5 or 3.5 < deviance < 4.2:  # Too small to work by hand, or too close to call.
        return two_factors.make(draw)
    relativity, design = 2 * ages[1] / ages[0], [[1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]]
    wrong = "undercharged" if claims[3] > fitted[3] else "overcharged"
    verdict = (
        f"It exceeds 3.841, so keep the interaction. Without it the young in the city are {wrong}."
        if deviance > 3.841
        else "It is below 3.841, so leave the interaction out. The cells then borrow strength from one another."
    )
    rows = table(
        ["Cell", "Older, country", "Older, city", "Young, country", "Young, city"],
        ["Policy-years", *(f"{w:,}" for w in years)],
        ["Claims", *claims],
    )
    return Problem(
        f"""A Poisson GLM with the log link has main effects for age and area, and no interaction.{rows}The exposure is
        divided between the areas in the same ratio at both ages.""",
        Written(
            "Show that a cell's fitted claims are its age's total claims, times its area's, over the grand total.",
            [
                (1, "Both the exposure and the rate are an age's factor times an area's, so the fitted claims are too."),
                (
                    2,
                    """With the canonical link, the likelihood equations make the fitted claims add up to the actual ones
                at each age and in each area. The stated product has that form, and those totals.""",
                ),
            ],
        ),
        Number(
            "Find the relativity of young drivers to older ones.",
            [
                (
                    2,
                    f"""In either area their fitted claims stand as {ages[1]} to {ages[0]}, on half the exposure. So it is
                $2 \\times {ages[1]} / {ages[0]} = {fig(relativity)}$.""",
                )
            ],
            answer=relativity,
            check=lambda: math.exp(_fit(design, claims, years)[1]),
        ),
        Number(
            "Find the deviance. Keep six figures in the fitted claims.",
            [
                (2, f"The fitted claims are {', '.join(fig(f, 6) for f in fitted)}."),
                (
                    2,
                    rf"""Actual and fitted totals agree, so the deviance is $2 \sum N \log(N / \hat N) = {fig(deviance)}$, for
                actual claims $N$ and fitted claims $\hat N$.""",
                ),
            ],
            answer=deviance,
            decimals=1,
            check=lambda: _deviance(claims, years * np.exp(design @ _fit(design, claims, years))),
        ),
        Written(
            "Test at 5% whether the tariff needs an interaction, and advise.",
            [
                (
                    1,
                    r"""One more coefficient saturates the model, so the whole deviance is the fall, to be compared with
                    $\chi^2_1$.""",
                ),
                (2, verdict),
            ],
        ),
    )


@problem("An analysis of deviance for claim sizes", level="exam", section="glm-deviance", topics=[LINKS, DEVIANCE, RESIDUALS])
def choosing_terms(draw: Draw) -> Problem:
    areas, makes, knots = draw.whole(3, 5), draw.whole(4, 6), draw.whole(2, 4)
    main, extra, cells = 1 + (areas - 1) + (makes - 1), (areas - 1) * (makes - 1), draw.whole(500, 800, 50)
    spline, phi = knots + 3, draw.between(1.8, 2.6, 0.2)
    size = main + spline + extra
    pearson, last = round(phi * (cells - size)), round(phi * (cells - size) * 0.96)
    critical = stats.chi2.ppf(0.95, extra)
    fall, curve = round(phi * critical * draw.between(0.65, 0.85, 0.05)), draw.whole(70, 120, 5)
    estimate = pearson / (cells - size)

    models = table(
        ["Model", "Terms", "Deviance"],
        ["A", "Area and make", f"{last + fall + curve:,}"],
        ["B", "Those of A, and a spline in age", f"{last + fall:,}"],
        ["C", "Those of B, and the interaction of area and make", f"{last:,}"],
    )
    return Problem(
        f"""Gamma GLMs, each with an intercept, are fitted to the average claims of {cells} cells. Area is a factor
        with {areas} levels, and make has {makes}. The spline is cubic, with {knots} interior knots.{models}The
        deviances are unscaled. Model C's squared Pearson residuals add up to {pearson:,}.""",
        Number(
            "How many coefficients has model C?",
            [
                (1, f"The intercept and the factors need $1 + {areas - 1} + {makes - 1} = {main}$."),
                (1, f"The splines are sums of ${knots} + 4$ curves, but these span the intercept, so they add {spline}."),
                (1, rf"The interaction adds ${areas - 1} \times {makes - 1} = {extra}$, which makes {size}."),
            ],
            answer=size,
            whole=True,
            check=lambda: _rank(areas, makes, knots),
        ),
        Number(
            "Estimate the dispersion from model C, and so find the fall in scaled deviance from B to C.",
            [
                (2, rf"$\hat\phi = {pearson:,} / ({cells} - {size}) = {fig(estimate)}$."),
                (1, f"The scaled fall is ${fall} / {fig(estimate)} = {fig(fall / estimate)}$."),
            ],
            answer=fall / estimate,
            check=lambda: (
                fall / optimize.brentq(lambda p: pearson / p - stats.chi2.mean(cells - _rank(areas, makes, knots)), 1, 5)
            ),
        ),
        Written(
            "Choose a model by chi-square tests at 5%. What would a test that forgot the dispersion have chosen?",
            [
                (
                    1,
                    rf"""From A to B the scaled fall is {fig(curve / estimate, 3)}, far above {stats.chi2.ppf(0.95, spline):.2f},
                the 95% point of $\chi^2_{spline}$. Keep the spline.""",
                ),
                (2, rf"From B to C it is below {critical:.2f}, the point of $\chi^2_{{{extra}}}$. So choose B."),
                (1, f"The unscaled fall of {fall} exceeds that point, so the careless test would have chosen C."),
            ],
        ),
        Written(
            "What else would you examine before adopting your choice?",
            [
                (
                    2,
                    """One mark each for two of: its residuals against the fitted means, for a trend or a funnel; the spline
                at the youngest and oldest ages; its deviance or lift on a hold-out sample.""",
                )
            ],
        ),
    )


@problem("Two tariffs meet the hold-out", level="exam", section="glm-lift", topics=[DEVIANCE])
def hold_out(draw: Draw) -> Problem:
    middle = draw.whole(100, 160, 10)
    gap = middle * draw.choice(3, 4) // 10
    mild, steep = [middle - gap, middle, middle + gap], [middle - gap * 7 // 4, middle, middle + gap * 7 // 4]
    claims = [mild[0] + draw.whole(3, 8), middle + draw.whole(-8, 8), mild[2] - draw.whole(2, 9)]
    terms = [[_deviance_term(c, e) for c, e in zip(claims, tariff, strict=True)] for tariff in (mild, steep)]
    lead, lost = sum(terms[1]) - sum(terms[0]), draw.choice(0.3, 0.4, 0.5)
    ratio = ((1 - lost) * claims[2] + claims[1] + (1 + lost) * claims[0]) / (
        (1 - lost) * steep[2] + middle + (1 + lost) * steep[0]
    )

    def by_refitting() -> float:
        """Cut each band into tenths, add or drop some, and fit one Poisson factor with B's claims as the exposure."""
        tenths = np.repeat([0, 1, 2], [10 + round(10 * lost), 10, 10 - round(10 * lost)])
        return math.exp(_fit([[1]] * len(tenths), np.take(claims, tenths), np.take(steep, tenths))[0])

    rows = table(
        ["Band", "Low", "Middle", "High"], ["Expected by A", *mild], ["Expected by B", *steep], ["Actual claims", *claims]
    )
    return Problem(
        f"""Two frequency tariffs sort a hold-out sample into the same three bands of equal exposure. Tariff B has many
        more coefficients than A, and had the lower deviance on the training data.{rows}""",
        Number(
            "Treating each band as one Poisson count, find B's deviance less A's.",
            [
                (1, r"A band with $N$ claims and $\hat N$ expected adds $2\{N \log(N / \hat N) - (N - \hat N)\}$."),
                (
                    2,
                    f"A's terms are {', '.join(fig(t, 3) for t in terms[0])}, and B's are {', '.join(fig(t) for t in terms[1])}.",
                ),
                (1, f"The difference of the totals is {fig(lead)}."),
            ],
            answer=lead,
            check=lambda: _deviance(claims, steep) - _deviance(claims, mild),
        ),
        Written(
            "Why is no penalty for B's extra coefficients needed here? Why can the total claims not decide between them?",
            [
                (1, "The hold-out had no say in either fit, so extra coefficients cannot flatter a score on it."),
                (1, f"Both expect {3 * middle} in all. They differ only in how they share that among the risks."),
            ],
        ),
        Number(
            f"""Under B's prices the low band would grow by {lost:.0%}, and the high band would shrink by {lost:.0%}. If each
            band keeps its actual frequency, find the ratio of actual claims to those that B expects.""",
            [
                (
                    2,
                    f"""Weight the bands by {fig(1 + lost)}, 1 and {fig(1 - lost)}. The ratio is
                ${fig(float(np.dot([1 + lost, 1, 1 - lost], claims)), 5)} /
                {fig(float(np.dot([1 + lost, 1, 1 - lost], steep)), 5)} = {fig(ratio)}$.""",
                )
            ],
            answer=ratio,
            check=by_refitting,
        ),
        Written(
            "Compare the tariffs as a lift chart would, and recommend one.",
            [
                (
                    2,
                    f"""B predicts a steeper climb than it gets: {fig(steep[2] / steep[0], 2)} times from low to high, against an
                actual {fig(claims[2] / claims[0], 2)}. That is overfitting.""",
                ),
                (1, "Adopt A. B attracts the customers whom it undercharges, so even its total would go wrong."),
            ],
        ),
    )
