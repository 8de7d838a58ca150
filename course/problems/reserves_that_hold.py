"""Reserves that hold."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

BAYESIAN, POISSON = "Bayesian and credibility reserves", "The Poisson and over-dispersed Poisson models"


def _mean_on_a_grid(grid: np.ndarray, log_density: Callable[[np.ndarray], np.ndarray]) -> float:
    logs = log_density(grid)
    return float(np.average(grid, weights=np.exp(logs - logs.max())))


@problem("Eight percentiles", level="drill", section="holding-mack", topics=["The Kolmogorov–Smirnov test"])
def percentiles(draw: Draw) -> Problem:
    narrow = draw.choice(True, False)
    low = draw.rng.choice(range(1, 12), 4, replace=False) if narrow else draw.rng.choice(range(55, 80), 4, replace=False)
    marks = draw.rng.permutation([*low, *draw.rng.choice(range(86, 100), 4, replace=False)]) / 100
    ordered = np.sort(marks)
    gap, place = max((max((k + 1) / 8 - x, x - k / 8), k) for k, x in enumerate(ordered))
    if narrow:
        reading = "The percentiles crowd both ends, so the plot is an S.", "That suggests intervals that are too narrow."
    else:
        reading = (
            "Every percentile is above a half, so the plot bows above the diagonal.",
            "That suggests reserves that are too low.",
        )
    return Problem(
        f"""A reserving method was back-tested on eight insurers. The forecast CDFs at what each went on to pay were
        {", ".join(f"{x:.2f}" for x in marks)}.""",
        Number(
            "Find the Kolmogorov–Smirnov distance of these percentiles from the uniform distribution.",
            [
                (1, "Sort them, and compare the $k$th with both $(k - 1) / 8$ and $k / 8$."),
                (1, f"The largest gap is at {ordered[place]:.2f}, where $k = {place + 1}$, and is {gap:.3f}."),
            ],
            answer=float(gap),
            check=lambda: float(stats.kstest(marks, "uniform").statistic),
            decimals=3,
        ),
        Written(
            "The sorted percentiles are plotted against $k / 9$. Describe the plot, and the fault that it suggests.",
            [(1, reading[0]), (1, reading[1])],
        ),
    )


@problem("Where did the outcome fall?", level="drill", section="holding-mack", topics=["Mack's model and its standard error"])
def outcome(draw: Draw) -> Problem:
    paid, reserve, error = draw.whole(200, 400, 20), draw.whole(100, 200, 10), draw.whole(20, 40, 2)
    later, ultimate = reserve + round(error * draw.between(0.4, 1.4, 0.1)), paid + reserve
    spread = math.log1p((error / ultimate) ** 2)
    z = (math.log((paid + later) / ultimate) + spread / 2) / spread**0.5

    def by_matching() -> float:
        shape = optimize.brentq(lambda s: stats.lognorm.std(s) / stats.lognorm.mean(s) - error / ultimate, 0.01, 1)
        return 100 * float(stats.lognorm.cdf(paid + later, shape, scale=ultimate / stats.lognorm.mean(shape)))

    return Problem(
        f"""An insurer had paid {paid} million euros. Its chain-ladder reserve was {reserve} million, with a standard error of
        {error} million by Mack's method. It went on to pay {later} million more.""",
        Number(
            """Take the total *ultimate* to be lognormal, with the forecast's mean and variance. Find the outcome's
            percentile, out of 100.""",
            [
                (1, rf"The ultimate has mean {ultimate}, so $\sigma^2 = \log(1 + {error}^2 / {ultimate}^2) = {fig(spread)}$."),
                (1, rf"$z = (\log({paid + later} / {ultimate}) + \sigma^2 / 2) / \sigma = {fig(z)}$."),
                (1, rf"$100\, \Phi(z) = {fig(100 * stats.norm.cdf(z))}$."),
            ],
            answer=100 * float(stats.norm.cdf(z)),
            check=by_matching,
            decimals=0,
        ),
        Written(
            "The reserve proved too low. Does that count against the method? What would?",
            [
                (
                    1,
                    """No: such a percentile is ordinary. Only many insurers' percentiles, far from uniform, would count
                    against it.""",
                )
            ],
        ),
    )


@problem("A change of speed", level="drill", section="holding-changes")
def speed(draw: Draw) -> Problem:
    paid, factor, power = draw.whole(20, 60, 5), draw.between(2.5, 4.5, 0.25), draw.choice(0.8, 0.85, 0.9, 1.1, 1.15, 1.2)
    owed, reserved = paid * (factor**power - 1), paid * (factor - 1)
    change, fault = ("faster", "high") if power < 1 else ("slower", "low")
    return Problem(
        rf"""The newest accident year has paid {paid} million euros, and the older years give it an age-to-ultimate factor of
        {factor:g}. The claims department has been reorganised. For this year, every cumulative share paid, $\beta$, has become
        $\beta^{{{power}}}$.""",
        Number(
            "Find the amount that is really still to be paid, in millions.",
            [
                (1, f"The share paid is now $(1 / {factor:g})^{{{power}}} = {fig(factor**-power)}$."),
                (1, f"So the ultimate is {fig(paid + owed)}, and {fig(owed)} remains."),
            ],
            answer=owed,
            check=lambda: optimize.brentq(lambda rest: math.log(paid / (paid + rest), 1 / factor) - power, 0, 1000),
        ),
        Written(
            "Has settlement become faster or slower? Explain the chain ladder's mistake.",
            [
                (1, f"It is {change}, and the chain ladder's {fig(reserved)} million is too {fault}."),
                (1, "With one pattern for all years, it must read a change in timing as a change in the year's size."),
            ],
        ),
    )


@problem("One sweep of the sampler", level="standard", section="ladder-sampler", topics=[BAYESIAN, POISSON])
def sweep(draw: Draw) -> Problem:
    phi, plan, cv = draw.choice(2, 5, 10), draw.whole(18, 26, 2), draw.choice(0.2, 0.25)
    units = [[draw.whole(8, 13), draw.whole(5, 9), draw.whole(2, 5)], [draw.whole(8, 13), draw.whole(5, 9)], [draw.whole(12, 17)]]
    shares, a, drawn = draw.choice((0.5, 0.35, 0.15), (0.45, 0.35, 0.2), (0.55, 0.3, 0.15)), round(cv**-2), draw.whole(22, 28)
    future = draw.whole(2, 5), draw.whole(6, 10), draw.whole(2, 6)
    shape, rate = a + units[2][0], a / (plan * phi) + shares[0] / phi
    last, everything = units[0][2] + future[0] + future[2], sum(map(sum, units)) + sum(future)
    share, variance = (0.1 + last) / (0.3 + everything), phi**2 * drawn * (1 - shares[0])

    def ultimate(mu: np.ndarray) -> np.ndarray:
        return stats.gamma.logpdf(mu, cv**-2, scale=plan * phi * cv**2) + stats.poisson.logpmf(units[2][0], mu * shares[0] / phi)

    def by_convolution() -> float:
        cells = [stats.poisson.pmf(range(80), drawn * gamma) for gamma in shares[1:]]
        return math.sqrt(np.cov(phi * np.arange(159), aweights=np.convolve(*cells), ddof=0))

    def last_share(gamma: np.ndarray) -> np.ndarray:
        """Its prior is beta, and of all the units those in the last column are binomial."""
        return stats.beta.logpdf(gamma, 0.1, 0.2) + stats.binom.logpmf(last, everything, gamma)

    rows = [[i, *(phi * n for n in row), *[""] * (3 - len(row))] for i, row in enumerate(units, 1)]
    return Problem(
        rf"""These are incremental payments $X_{{ij}}$, in thousands of euros, and nothing is paid after age 3. The counts
        $X_{{ij}} / \phi$ are independent Poisson with means $\mu_i \gamma_j / \phi$, where $\phi = {phi}$. Each $\mu_i$ has a
        gamma prior with mean {plan * phi} and coefficient of variation {cv}. The shares $\gamma$ have a Dirichlet
        prior with every parameter 0.1. A Gibbs sampler now has $\gamma =
        {shares}$.{table(["Accident year", "Age 1", "Age 2", "Age 3"], *rows)}""",
        Number(
            r"Find the mean of the distribution from which $\mu_3$ is drawn, given the shares and the past payments.",
            [
                (1, f"The prior has shape {a} and rate ${a} / {plan * phi}$."),
                (
                    2,
                    f"""The year adds {units[2][0]} units to the shape and ${shares[0]} / {phi}$ to the rate. The mean is
                    ${shape} / {fig(rate)} = {fig(shape / rate)}$.""",
                ),
            ],
            answer=shape / rate,
            check=lambda: _mean_on_a_grid(np.linspace(1, 80 * phi, 2000), ultimate),
        ),
        Number(
            rf"""It draws $\mu_3 = {drawn * phi}$. Find the standard deviation of that year's future payments in this sweep,
            in thousands.""",
            [
                (
                    1,
                    rf"""The future units are Poisson with mean ${drawn * phi} \times {fig(1 - shares[0])} / {phi} =
                    {fig(variance / phi**2)}$.""",
                ),
                (
                    1,
                    rf"""So the payments have the standard deviation ${phi} \sqrt{{{fig(variance / phi**2)}}} =
                    {fig(variance**0.5)}$.""",
                ),
            ],
            answer=variance**0.5,
            check=by_convolution,
        ),
        Number(
            rf"""It draws the future payments $X_{{23}} = {phi * future[0]}$, $X_{{32}} = {phi * future[1]}$ and
            $X_{{33}} = {phi * future[2]}$. Find the mean of the next draw of $\gamma_3$.""",
            [
                (1, f"The completed square has {everything} units, of which {last} are at age 3."),
                (
                    1,
                    f"Each column adds its units to its Dirichlet parameter: ${last + 0.1} / {everything + 0.3} = {fig(share)}$.",
                ),
            ],
            answer=share,
            check=lambda: _mean_on_a_grid(np.linspace(0, 1, 4001)[1:-1], last_share),
        ),
        Written(
            "Why does completing the square make the shares easy to draw?",
            [
                (
                    1,
                    r"""A whole row's shares add up to one, so its factors $e^{-\mu_i \gamma_j / \phi}$ multiply to one free
                    of $\gamma$.""",
                )
            ],
        ),
    )


@problem(
    "When inflation changes",
    level="standard",
    section="holding-changes",
    topics=["Inflation, discounting and tails in a reserve"],
)
def inflation(draw: Draw) -> Problem:
    real = [draw.whole(30, 50, 5), draw.whole(25, 35, 5), draw.whole(15, 20, 5), draw.whole(6, 12, 2)]
    past, future, interest = draw.between(0.02, 0.04, 0.01), draw.between(0.07, 0.11, 0.01), draw.between(0.03, 0.05, 0.01)
    flows = [sum(real[k:]) for k in (1, 2, 3)]
    when = np.add.outer(range(4), range(4)) - 3

    def total(growth: float) -> float:
        return sum(flow * growth**k for k, flow in enumerate(flows, 1))

    def working(growth: str) -> str:
        return rf"{flows[0]} \times {growth} + {flows[1]} \times {growth}^2 + {flows[2]} \times {growth}^3"

    def by_library(rate: float) -> float:
        cells = np.array(real) * (1 + rate) ** when
        return float(cp.chain_ladder(np.where(when <= 0, cells.cumsum(axis=1), np.nan)).total_reserve)

    def left_over(fund: float) -> float:
        for year in (1, 2, 3):
            fund = fund * (1 + interest) - (np.array(real) * (1 + future) ** when)[when == year].sum()
        return fund

    ratio = (1 + future) / (1 + interest)
    return Problem(
        f"""At today's prices, every accident year of an account pays exactly {real[0]}, {real[1]}, {real[2]} and
        {real[3]} million euros at ages 1 to 4. Payments are made at the ends of years, and this year's have just been made.
        Prices have always risen by {past:.0%} a year. Give answers in millions.""",
        Number(
            """The chain ladder is run on the last four accident years' payments, in the money of their day. Find its
            total reserve.""",
            [
                (1, f"At today's prices the next three diagonals total {flows[0]}, {flows[1]} and {flows[2]}."),
                (
                    2,
                    f"""Steady inflation keeps the rows in proportion, so the chain ladder carries it on exactly:
                    ${working(fig(1 + past))} = {fig(total(1 + past))}$.""",
                ),
            ],
            answer=total(1 + past),
            check=lambda: by_library(past),
        ),
        Number(
            f"From now on, prices will rise by {future:.0%} a year. Find the total that is really to be paid.",
            [(2, f"${working(fig(1 + future))} = {fig(total(1 + future))}$.")],
            answer=total(1 + future),
            check=lambda: by_library(future),
        ),
        Number(
            f"Find the present value of those payments, at {interest:.0%} interest.",
            [
                (
                    2,
                    f"""Each year brings the factor ${fig(1 + future)} / {fig(1 + interest)}$: ${working(fig(ratio, 5))} =
                    {fig(total(ratio))}$.""",
                )
            ],
            answer=total(ratio),
            check=lambda: optimize.brentq(left_over, 0, 1000),
        ),
        Written(
            "What is Mack's standard error for this triangle, and what does that show?",
            [
                (
                    1,
                    """Zero, since all the ratios at each age are equal. It measures past scatter, and cannot see a new
                    calendar effect.""",
                )
            ],
        ),
    )


@problem("Forecasting a calendar effect", level="standard", section="holding-model")
def calendar(draw: Draw) -> Problem:
    tau, sigma, cells = draw.whole(2, 4), draw.whole(2, 6), draw.whole(6, 9)
    seen = draw.whole(1, 5), draw.whole(6, 12)
    t, s = tau**2, sigma**2
    determinant = (t + s) * (2 * t + s) - t**2
    weights = t * s / determinant, t * (t + 2 * s) / determinant
    mean, shared = weights[0] * seen[0] + weights[1] * seen[1], 3 * t - t * weights[0] - 2 * t * weights[1]

    def by_regression(count: int) -> tuple[float, float]:
        """The posterior of the walk's three steps, carried to an average of so many cells."""
        design = np.array([[1, 0, 0], [1, 1, 0]])
        covariance = np.linalg.inv(design.T @ design / s + np.eye(3) / t)
        return float((covariance @ design.T @ seen).sum() / s), math.sqrt(covariance.sum() + s / count)

    return Problem(
        rf"""In per cent, a payment in calendar year $k$ exceeds its yardstick by $y_k = c_k + \varepsilon_k$. The calendar effect
        is a random walk from $c_0 = 0$, with normal steps of mean 0 and standard deviation {tau}. Each payment has its own
        independent normal noise, with mean 0 and standard deviation {sigma}. We have seen $y_1 = {seen[0]}$ and
        $y_2 = {seen[1]}$. For normal variables with mean zero and covariance $K$, the unseen given the seen have the mean
        $W y_s$ and the covariance $K_{{uu}} - W K_{{su}}$, where $W = K_{{us}} K_{{ss}}^{{-1}}$.""",
        Number(
            "Find the predictive mean of $y_3$.",
            [
                (
                    2,
                    rf"""Two payments have a covariance of {t} for each step that they share, so
                    $K_{{ss}} = \begin{{pmatrix}} {t + s} & {t} \\ {t} & {2 * t + s} \end{{pmatrix}}$ and $K_{{us}} = ({t},
                    {2 * t})$.""",
                ),
                (2, f"Then $W = ({fig(weights[0])}, {fig(weights[1])})$, and the mean is {fig(mean)}."),
            ],
            answer=mean,
            check=lambda: by_regression(1)[0],
        ),
        Number(
            "Find its predictive standard deviation.",
            [
                (
                    2,
                    rf"""The variance is ${3 * t + s} - {t} \times {fig(weights[0])} - {2 * t} \times {fig(weights[1])}
                    = {fig(shared + s)}$, whose root is {fig((shared + s) ** 0.5)}.""",
                )
            ],
            answer=(shared + s) ** 0.5,
            check=lambda: by_regression(1)[1],
        ),
        Number(
            f"""In year 3, {cells} accident years will each make such a payment. Find the predictive standard deviation of
            their average $y$.""",
            [
                (
                    2,
                    rf"""Only the noise averages out, since all share $c_3$:
                    $\sqrt{{{fig(shared)} + {s} / {cells}}} = {fig((shared + s / cells) ** 0.5)}$.""",
                )
            ],
            answer=(shared + s / cells) ** 0.5,
            check=lambda: by_regression(cells)[1],
        ),
    )


@problem("Room for surprise", level="standard", section="holding-doubt")
def surprise(draw: Draw) -> Problem:
    mean, sd, p, k = draw.whole(150, 300, 10), draw.whole(10, 24, 2), draw.between(0.15, 0.35, 0.05), draw.choice(2, 2.5, 3)
    wider, level = sd * math.sqrt(1 - p + p * k**2), mean + 3 * sd
    tails = float(stats.norm.sf(3)), float(stats.norm.sf(3 / k))
    chance = (1 - p) * tails[0] + p * tails[1]

    def density(x: float) -> float:
        return sum(w * math.exp(-0.5 * ((x - mean) / (f * sd)) ** 2) / (f * sd) for w, f in ((1 - p, 1), (p, k))) / math.tau**0.5

    return Problem(
        f"""A model forecasts outstanding payments as normal, with mean {mean} and standard deviation {sd} million euros. To allow
        for model risk, each simulated future's distance from the mean is multiplied by an independent surprise factor. This is
        {k} with probability {p}, and otherwise 1.""",
        Number(
            "Find the new standard deviation, in millions.",
            [
                (1, "The mean does not move, so the variance is multiplied by the factor's mean square."),
                (1, rf"${sd} \sqrt{{{fig(1 - p)} + {p} \times {k}^2}} = {fig(wider)}$."),
            ],
            answer=wider,
            check=lambda: integrate.quad(lambda x: (x - mean) ** 2 * density(x), mean - 30 * sd, mean + 30 * sd)[0] ** 0.5,
        ),
        Number(
            f"Find the new probability, in per cent, that the payments exceed {level} million.",
            [
                (1, f"That is 3 standard deviations out if the factor is 1, and {fig(3 / k)} if it is {k}."),
                (2, rf"${fig(1 - p)} \times {fig(tails[0], 3)} + {p} \times {fig(tails[1])}$, or {fig(100 * chance)}%."),
            ],
            answer=100 * chance,
            check=lambda: 100 * integrate.quad(density, level, mean + 30 * sd)[0],
            figures=2,
        ),
        Written(
            """Why use a random factor, and not a fixed one with the same effect on the variance? On what data should it
            be chosen?""",
            [
                (
                    1,
                    """A mixture of widths has heavier far tails, which suits a model that is nearly right often and badly
                    wrong at times.""",
                ),
                (1, "On other insurers' completed squares, kept apart from those on which the method will be tested."),
            ],
        ),
    )


@problem(
    "A credibility reserve, and next year's accounts", level="exam", section="ladder-put-accounts", topics=[BAYESIAN, POISSON]
)
def one_year(draw: Draw) -> Problem:
    plan, phi, cv = draw.whole(200, 400, 50), draw.choice(2, 4, 5), draw.choice(0.2, 0.25)
    beta, gamma = draw.choice(0.2, 0.25, 0.3), draw.choice(0.25, 0.3, 0.35)
    units, a, rest = round(plan * beta * draw.between(1.15, 1.4, 0.05) / phi), round(cv**-2), round(1 - beta - gamma, 2)
    shape, rate = a + units, a / plan + beta / phi
    mean, variance = shape / rate, shape / rate**2
    paying = math.sqrt(phi * gamma * mean + gamma**2 * variance)
    slope = 1 + rest / (phi * rate + gamma)
    grid, counts = np.linspace(0, 4 * plan, 401)[1:], np.arange(250)

    def joint() -> np.ndarray:
        """The posterior of the expected ultimate (a row) and next year's units (a column)."""
        weights = stats.gamma.pdf(grid, cv**-2, scale=plan * cv**2) * stats.poisson.pmf(units, grid * beta / phi)
        return weights[:, None] / weights.sum() * stats.poisson.pmf(counts, grid[:, None] * gamma / phi)

    def spread(with_reserve: bool) -> float:
        both = joint()
        chances = both.sum(axis=0)
        values = phi * counts + with_reserve * rest * (grid @ both) / chances
        return math.sqrt(np.cov(values, aweights=chances, ddof=0))

    return Problem(
        rf"""An accident year has paid {units * phi} million euros, and should by now have paid {beta:.0%} of its
        expected ultimate $\mu$. Another {gamma:.0%} is due next year. Given $\mu$, each year's payments are independently
        {phi} million times a Poisson count. The prior for $\mu$ is gamma, with the plan of {plan} million as its mean and a
        coefficient of variation of {cv}. The reserve is always the posterior mean of what remains to be paid. Give answers
        in millions.""",
        Number(
            "Find today's reserve.",
            [
                (
                    2,
                    rf"""The posterior is gamma, with shape ${a} + {units} = {shape}$ and rate ${a} / {plan} + {beta} / {phi}
                    = {fig(rate, 5)}$.""",
                ),
                (
                    1,
                    rf"""Its mean is {fig(mean, 5)}, and the reserve is ${fig(1 - beta)} \times {fig(mean, 5)} =
                    {fig((1 - beta) * mean)}$.""",
                ),
            ],
            answer=(1 - beta) * mean,
            check=lambda: (1 - beta) * float(grid @ joint().sum(axis=1)),
        ),
        Number(
            "Find the predictive standard deviation of next year's payments, $X$.",
            [
                (1, rf"The process variance is ${phi} \times {gamma} \times {fig(mean)} = {fig(phi * gamma * mean)}$."),
                (
                    2,
                    rf"""The posterior variance of $\mu$ is {fig(variance)}, which adds ${gamma}^2 \times {fig(variance)}
                    = {fig(gamma**2 * variance)}$. The root of the sum is {fig(paying)}.""",
                ),
            ],
            answer=paying,
            check=lambda: spread(False),
        ),
        Number(
            "The one-year value is $X$ plus the reserve that will be set after seeing it. Find its standard deviation.",
            [
                (2, f"The new reserve will be ${rest}({shape} + X / {phi}) / ({fig(rate, 5)} + {gamma} / {phi})$."),
                (1, f"So the one-year value is a constant plus ${fig(slope)}X$."),
                (1, rf"Its standard deviation is ${fig(slope)} \times {fig(paying)} = {fig(slope * paying)}$."),
            ],
            answer=slope * paying,
            check=lambda: spread(True),
        ),
        Written(
            """The treasurer proposes a one-year capital of 2.576 standard deviations of next year's payments, since no more cash
            than that can be needed. Advise the board.""",
            [
                (
                    2,
                    f"""Too little. High payments are also news that the year is large, and raise the reserve. The
                    same rule on the one-year value gives {fig(2.576 * slope * paying, 3)}, and not {fig(2.576 * paying, 3)}.""",
                ),
                (
                    1,
                    """Even that is a floor: it ignores skewness, and takes the pattern as known, with no change of speed or
                    inflation.""",
                ),
            ],
        ),
    )


@problem("Three methods on trial", level="exam", section="ladder-check", topics=["Hypotheses, errors, power and p-values"])
def trial(draw: Draw) -> Problem:
    n = draw.whole(80, 160, 10)
    inside, sound = round(n * draw.between(0.68, 0.78, 0.02)), round(0.9 * n) + draw.whole(-2, 2)
    values = [int(x) for x in 80 + np.cumsum(draw.rng.choice([4, 8, 12, 16], 3))]
    paid = values[1] + draw.whole(5, 25, 5)
    z = (inside - 0.9 * n) / math.sqrt(0.09 * n)
    terms = [math.comb(n, k) * 0.005**k * 0.995 ** (n - k) for k in range(3)]
    miss, apart = sum(abs(x - paid) for x in values) / 3, 4 * (values[2] - values[0]) / 9

    def by_definition() -> float:
        middles = np.arange(60, 200) + 0.5
        return float(np.sum((np.mean(middles[:, None] > values, axis=1) - (middles > paid)) ** 2))

    scores = f"{draw.between(0.8, 0.9, 0.02):.2f}", f"{draw.between(1.2, 1.5, 0.05):.2f}"
    rows = ["A", inside, 3, "1.00"], ["B", sound, 1, scores[0]], ["C", n, 0, scores[1]]
    header = ["Method", "Inside the 90% interval", "Above the 99.5% quantile", "Mean CRPS against A's"]
    return Problem(
        f"""Three reserving methods were back-tested on {n} completed squares, all from one decade. The continuous ranked
        probability score (CRPS) is lower for a better forecast. Treat the squares as independent until the last part.
        {table(header, *rows)}""",
        Number(
            "By how many standard deviations does A's count inside the interval fall short of a calibrated method's mean?",
            [
                (1, f"A calibrated count is binomial, with mean {fig(0.9 * n)} and variance {fig(0.09 * n)}."),
                (1, rf"$({fig(0.9 * n)} - {inside}) / \sqrt{{{fig(0.09 * n)}}} = {fig(-z)}$."),
            ],
            answer=-z,
            # Pearson's statistic for the two cells, inside and outside, is the square of this score.
            check=lambda: math.sqrt(stats.chisquare([inside, n - inside], [0.9 * n, 0.1 * n]).statistic),
        ),
        Number(
            """Find the exact probability, in per cent, that a calibrated method has three or more outcomes above its
            99.5% quantile.""",
            [
                (
                    2,
                    f"""The binomial probabilities of 0, 1 and 2 are {fig(terms[0], 5)}, {fig(terms[1], 5)} and
                    {fig(terms[2], 4)}.""",
                ),
                (1, f"That leaves {fig(100 * (1 - sum(terms)), 3)}%."),
            ],
            answer=100 * (1 - sum(terms)),
            check=lambda: 100 * float(stats.beta.cdf(0.005, 3, n - 2)),
            figures=2,
        ),
        Number(
            rf"""One forecast gave equal probabilities to {values[0]}, {values[1]} and {values[2]} million, and the outcome was
            $y = {paid}$. Find its CRPS in millions, which is $\mathrm E|X - y| - \tfrac12 \mathrm E|X - X'|$ for independent $X$
            and $X'$ from the forecast.""",
            [
                (1, f"The mean distance from the outcome is {fig(miss)}."),
                (2, f"Over the nine pairs, the mean distance is {fig(apart)}. The score is {fig(miss - apart / 2)}."),
            ],
            answer=miss - apart / 2,
            check=by_definition,
        ),
        Written(
            """A director prefers C, which never missed. Choose a method, and give two reasons for caution about its
            capital figure.""",
            [
                (
                    2,
                    """B. A is too narrow. C should have missed about one in ten, and its CRPS shows the cost of its
                    needless width.""",
                ),
                (
                    2,
                    """One mark each for two of: so few squares cannot confirm a one-in-200 quantile; they share one decade's
                    inflation, so are not independent; insurers that failed leave no completed square.""",
                ),
            ],
        ),
    )
