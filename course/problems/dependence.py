"""Dependence and capital."""

import math
from collections.abc import Callable
from itertools import combinations, permutations

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

CONCORDANCE, FAMILIES = "Copulas, concordance and tail dependence", "The Gaussian and Archimedean copulas"


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-15)


def _discordant(ranks: tuple[int, ...]) -> int:
    return sum(first > second for first, second in combinations(ranks, 2))


def _annual_covariance(count: cp.Poisson | cp.NegativeBinomial, chances: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Of two lines' annual losses, from the joint distribution of the numbers of events of three kinds."""
    one = np.zeros((48, 48, 48))
    one[1, 0, 0], one[0, 1, 0], one[0, 0, 1] = chances
    transform = np.fft.rfftn(one)
    joint = np.fft.irfftn(np.reshape(count.pgf(transform.ravel()), transform.shape)).clip(min=0)
    return np.cov(costs.T @ np.indices(one.shape).reshape(3, -1), aweights=joint.ravel(), ddof=0)


@problem(
    "Ranks of six years",
    level="drill",
    section="dependence-tau",
    topics=[CONCORDANCE, "Pearson's, Spearman's and Kendall's sample correlations"],
)
def six_years(draw: Draw) -> Problem:
    ranks = draw.choice(*(order for order in permutations(range(6)) if 2 <= _discordant(order) <= 5))
    motor, sizes = (start + np.cumsum(draw.rng.integers(2, 12, 6)) for start in (40, 10))
    home, shuffled = sizes[list(ranks)], draw.rng.permutation(6)
    against, squares = _discordant(ranks), sum((rank - place) ** 2 for place, rank in enumerate(ranks))
    tau, spearman = 1 - 2 * against / 15, 1 - squares / 35
    rows = ["Year", *range(1, 7)], ["Motor", *motor[shuffled]], ["Home", *home[shuffled]]
    return Problem(
        f"Two lines had these annual losses, in millions of euros.{table(*rows)}",
        Number(
            "Estimate Kendall's tau.",
            [
                (1, f"In the order of the motor losses, the home losses rank {', '.join(str(rank + 1) for rank in ranks)}."),
                (1, rf"Of 15 pairs, {against} are discordant, so $\hat\tau = ({15 - against} - {against}) / 15 = {fig(tau)}$."),
            ],
            answer=tau,
            check=lambda: float(stats.kendalltau(motor, home).statistic),
        ),
        Number(
            r"Estimate Spearman's rho, which is $1 - 6 \sum d^2 / (n^3 - n)$ for $n$ differences $d$ between ranks.",
            [(1, rf"$\sum d^2 = {squares}$, so it is $1 - 6 \times {squares} / 210 = {fig(spearman)}$.")],
            answer=spearman,
            check=lambda: float(stats.spearmanr(motor, home).statistic),
        ),
        Written(
            "Home losses are restated on a logarithmic scale. Which of tau, rho and Pearson's correlation can change?",
            [(1, "Only Pearson's. The logarithm keeps the order, and the other two depend on nothing else.")],
        ),
    )


@problem("What the margins allow", level="drill", section="dependence-copulas", topics=[CONCORDANCE])
def bounds(draw: Draw) -> Problem:
    mean, top = draw.whole(10, 20, 2), draw.whole(50, 80, 10)
    first, second = draw.whole(24, 40, 2), top - draw.whole(4, 14, 2)
    u, v = 1 - math.exp(-first / mean), second / top

    def by_programme(sign: int) -> float:
        """The extreme of one cell, over all two-by-two tables with these margins."""
        margins = [stats.expon.cdf(first, scale=mean), stats.uniform.cdf(second, 0, top), 1]
        return float(optimize.linprog([sign, 0, 0, 0], A_eq=[[1, 1, 0, 0], [1, 0, 1, 0], [1, 1, 1, 1]], b_eq=margins).x[0])

    return Problem(
        f"""A year's storm losses are exponential with mean {mean}, and have a budget of {first}. Its frost losses are uniform
        between 0 and {top}, and have a budget of {second}. Nothing is known of their dependence.""",
        Number(
            "Find the highest possible probability that both stay within budget, and name a dependence that gives it.",
            [
                (1, f"The budgets are at the levels $u = 1 - e^{{-{first} / {mean}}} = {fig(u)}$ and $v = {fig(v)}$."),
                (1, rf"The probability is $C(u, v)$, at most $\min(u, v) = {fig(min(u, v))}$, as for comonotonic losses."),
            ],
            answer=min(u, v),
            check=lambda: by_programme(-1),
        ),
        Number(
            "Find the lowest possible probability, and name a dependence that gives it.",
            [(2, f"It is $u + v - 1 = {fig(u + v - 1)}$, as for countermonotonic losses, which never overrun together.")],
            answer=u + v - 1,
            check=lambda: by_programme(1),
        ),
    )


@problem("The square-root formula", level="drill", section="dependence-solvency")
def square_root(draw: Draw) -> Problem:
    a, b, c = draw.whole(40, 90, 10), draw.whole(30, 70, 5), draw.whole(20, 50, 5)
    ab, others = draw.choice(0.5, 0.75), draw.choice(0.1, 0.25)
    square = a**2 + b**2 + c**2 + 2 * (ab * a * b + others * c * (a + b))

    def by_factors() -> float:
        loadings = np.linalg.cholesky([[1, ab, others], [ab, 1, others], [others, others, 1]])
        spreads = np.array([a, b, c]) / stats.norm.ppf(0.995)
        return a + b + c - float(stats.norm.ppf(0.995, scale=np.linalg.norm(spreads @ loadings)))

    return Problem(
        f"""On their own, an insurer's motor, liability and property lines need capitals of {a}, {b} and {c} million euros.
        The prescribed correlation is {ab} between motor and liability, and {others} for each other pair.""",
        Number(
            "Find the diversification benefit under the square-root formula, in millions.",
            [
                (
                    2,
                    rf"""The squares add up to {a**2 + b**2 + c**2:,}. With the cross terms,
                    $2({ab} \times {a * b:,} + {others} \times {a * c:,} + {others} \times {b * c:,})$, that makes
                    $K^2 = {fig(square, 6)}$.""",
                ),
                (1, f"So $K = {fig(square**0.5, 5)}$, which is {fig(a + b + c - square**0.5)} less than the sum, {a + b + c}."),
            ],
            answer=a + b + c - square**0.5,
            check=by_factors,
        ),
        Written(
            "Name a joint distribution for which the formula is exact. Is it otherwise always on the safe side?",
            [(1, "The multivariate normal. No: with heavy tails, the VaR of a sum can even exceed the sum of the VaRs.")],
        ),
    )


@problem(
    "Storms that two lines share",
    level="standard",
    section="dependence-shocks",
    topics=["Joint and conditional distributions, independence and covariance"],
)
def storms(draw: Draw) -> Problem:
    rate, spread, a, b = draw.whole(2, 5), draw.choice(1.5, 2), draw.whole(4, 9), draw.whole(2, 5)
    home, both = draw.between(0.3, 0.5, 0.05), draw.between(0.1, 0.3, 0.05)
    motor = round(1 - home - both, 2)
    p, q = home + both, motor + both
    within = a * b * (both - p * q)
    covariance = rate * within + spread * rate * a * p * b * q
    variances = [rate * cost**2 * chance * (1 - chance + spread * chance) for cost, chance in ((a, p), (b, q))]
    correlation = covariance / math.sqrt(variances[0] * variances[1])

    def by_transform() -> np.ndarray:
        count = cp.NegativeBinomial(rate=rate, size=rate / (spread - 1))
        return _annual_covariance(count, np.array([home, motor, both]), np.array([[a, 0], [0, b], [a, b]]))

    rows = ["Gale", home, a, 0], ["Hail", motor, 0, b], ["Flood", both, a, b]
    return Problem(
        f"""The yearly number of storms is negative binomial, with mean {rate} and variance {fig(spread * rate)}. Each storm,
        independently, is of one of three kinds, with these costs in millions of euros.
        {table(["Kind", "Probability", "Home", "Motor"], *rows)}""",
        Number(
            "Find the covariance of the two lines' annual losses.",
            [
                (
                    2,
                    rf"""One storm costs them {fig(a * p)} and {fig(b * q)} on average, with the covariance
                    ${both} \times {a * b} - {fig(a * p)} \times {fig(b * q)} = {fig(within, 5)}$.""",
                ),
                (
                    2,
                    rf"""Conditioning on the count gives
                    ${rate} \times ({fig(within, 5)}) + {fig(spread * rate)} \times {fig(a * p)} \times {fig(b * q)}
                    = {fig(covariance)}$.""",
                ),
            ],
            answer=covariance,
            check=lambda: float(by_transform()[0, 1]),
        ),
        Number(
            "Find their correlation.",
            [
                (
                    2,
                    rf"""Each variance is $\mathrm E[N]\, \mathrm{{Var}}(Y) + \mathrm{{Var}}(N)\, \mathrm E[Y]^2$, which gives
                    {fig(variances[0])} and {fig(variances[1])}.""",
                ),
                (1, f"The covariance over the root of their product is {fig(correlation)}."),
            ],
            answer=correlation,
            check=lambda: float((matrix := by_transform())[0, 1] / np.sqrt(matrix.diagonal().prod())),
        ),
        Written(
            "Compare the sign of the covariance for one storm with that for a year, and explain.",
            [(1, "It is negative for a storm, which tends to hit one line only. But a year with many storms is bad for both.")],
        ),
    )


@problem("Turning a copula round", level="standard", section="dependence-tails", topics=[CONCORDANCE, FAMILIES])
def survival(draw: Draw) -> Problem:
    tau, mean, scale = draw.between(0.2, 0.6, 0.05), draw.whole(10, 20, 5), draw.whole(20, 40, 10)
    x, y, theta = mean * draw.choice(2, 3), scale * draw.whole(2, 4), 2 * tau / (1 - tau)
    p, q = math.exp(-x / mean), (scale / (scale + y)) ** 2
    joint = (p**-theta + q**-theta - 1) ** (-1 / theta)

    def fitted() -> cp.ClaytonCopula:
        return cp.ClaytonCopula(theta=_root(lambda value: float(cp.ClaytonCopula(theta=value).kendall_tau()) - tau, 0.1, 9))

    return Problem(
        rf"""In millions of euros, a year's cyber loss $S_1$ is exponential with mean {mean}, and its fraud loss has
        $\mathrm P(S_2 > y) = ({scale} / ({scale} + y))^2$. Their Kendall's tau is {tau}. With $U$ and $V$ for their levels,
        $1 - U$ and $1 - V$ have the Clayton copula $C(u, v) = (u^{{-\theta}} + v^{{-\theta}} - 1)^{{-1 / \theta}}$, whose tau is
        $\theta / (\theta + 2)$.""",
        Number(
            f"Find the probability, in per cent, that $S_1 > {x}$ and $S_2 > {y}$.",
            [
                (1, rf"Reversing both orders keeps tau, so $\theta = 2 \times {tau} / {fig(1 - tau)} = {fig(theta)}$."),
                (1, f"The two events are $1 - U < {fig(p)}$ and $1 - V < {fig(q)}$."),
                (2, f"So the probability is $C({fig(p)}, {fig(q)})$, or {fig(100 * joint)}%."),
            ],
            answer=100 * joint,
            check=lambda: 100 * float(fitted().cdf([stats.expon.sf(x, scale=mean), stats.lomax.sf(y, 2, scale=scale)])),
        ),
        Number(
            "Derive the coefficient of upper tail dependence of the two losses, and evaluate it.",
            [
                (1, "Both exceed the level $1 - t$ with probability $C(t, t)$, so we need the limit of $C(t, t) / t$ at zero."),
                (
                    2,
                    rf"""That ratio is $(2 - t^\theta)^{{-1 / \theta}}$, which tends to $2^{{-1 / \theta}} =
                    {fig(2 ** (-1 / theta))}$.""",
                ),
            ],
            answer=2 ** (-1 / theta),
            check=lambda: float(fitted().cdf([1e-14, 1e-14])) / 1e-14,
        ),
        Written(
            "A colleague gives $U$ and $V$ themselves the Clayton copula, with the same tau. Why does that matter for capital?",
            [(1, "It ties the good years together and has no upper tail dependence, so it understates the joint bad years.")],
        ),
    )


@problem("Inside a Gaussian copula", level="standard", section="dependence-families", topics=[FAMILIES, CONCORDANCE])
def gaussian(draw: Draw) -> Problem:
    (rho, rest), mean = draw.choice((0.6, 0.8), (0.8, 0.6)), draw.whole(20, 60, 5)
    z, w, far = draw.between(0.6, 1.4, 0.1), draw.between(0.1, 0.8, 0.1), draw.choice(1.8, 2.4, 3.0)
    second = rho * z + rest * w
    tail, gap = float(stats.norm.sf(second)), far * (1 - rho) / rest
    worse = float(stats.norm.sf(gap))

    def by_density() -> float:
        points = np.linspace(far, 8, 401)
        levels = np.column_stack([np.full(401, stats.norm.cdf(far)), stats.norm.cdf(points)])
        return float(integrate.simpson(cp.GaussianCopula(correlation=rho).pdf(levels) * stats.norm.pdf(points), x=points))

    return Problem(
        rf"""A capital model joins two lines by a Gaussian copula with $\rho = {rho}$. For each year it draws independent standard
        normal $Z_1$ and $W$, and puts $Z_2 = \rho Z_1 + \sqrt{{1 - \rho^2}}\, W$. Line $j$ gets the level $\Phi(Z_j)$. The
        second line's annual loss is exponential, with a mean of {mean} million euros.""",
        Number(
            f"One year has $Z_1 = {z}$ and $W = {w}$. Find the second line's loss, in millions.",
            [
                (1, rf"$Z_2 = {rho} \times {z} + {rest} \times {w} = {fig(second)}$, so its level is {1 - tail:.4f}."),
                (2, rf"Its quantile function gives $-{mean} \log {tail:.4f} = {fig(-mean * math.log(tail))}$."),
            ],
            answer=-mean * math.log(tail),
            check=lambda: float(
                stats.expon.ppf(stats.norm.cdf(np.linalg.cholesky([[1, rho], [rho, 1]]) @ [z, w])[1], scale=mean)
            ),
        ),
        Number(
            f"Given only that $Z_1 = {far}$, find the probability that the second line's level is higher than the first's.",
            [
                (2, rf"We need $Z_2 > {far}$, which is $W > {far} \times {fig(1 - rho)} / {rest} = {fig(gap)}$."),
                (1, f"That has probability {fig(worse)}."),
            ],
            answer=worse,
            check=by_density,
            within=1e-5,
        ),
        Written(
            "What happens to that probability as $Z_1$ grows? What does this say about the copula's use for capital?",
            [
                (1, "The value that $W$ must pass grows with $Z_1$, so it tends to zero: there is no tail dependence."),
                (1, "Extreme years come one line at a time, so the model may claim too much diversification."),
            ],
        ),
    )


@problem("A copula from its generator", level="exam", section="dependence-families", topics=[FAMILIES, CONCORDANCE])
def generator(draw: Draw) -> Problem:
    tau, period, payout = draw.between(0.5, 0.75, 0.05), draw.choice(10, 20, 25), draw.whole(20, 80, 10)
    theta, u = 2 / (3 * (1 - tau)), 1 - 1 / period
    k = 2 ** (1 / theta)
    diagonal = u / (u + k * (1 - u))
    joint = 1 - 2 * u + diagonal

    def phi(t: float, power: float) -> float:
        return (1 / t - 1) ** power

    def fitted() -> float:
        def its_tau(power: float) -> float:
            def ratio(t: float) -> float:
                return 2e-6 * phi(t, power) / (phi(t + 1e-6, power) - phi(t - 1e-6, power))

            return 1 + 4 * integrate.fixed_quad(ratio, 0, 1, n=5)[0]

        return _root(lambda power: its_tau(power) - tau, 1, 5)

    def both_above(level: float) -> float:
        power = fitted()
        return 1 - 2 * level + _root(lambda c: phi(c, power) - 2 * phi(level, power), 0.5, level)

    return Problem(
        rf"""Two regions' annual flood losses are continuous. They are joined by the Archimedean copula with the generator
        $\varphi(t) = (1 / t - 1)^\theta$, where $\theta \ge 1$, and have a Kendall's tau of {tau}. For any generator,
        $\tau = 1 + 4 \int_0^1 \varphi(t) / \varphi'(t)\, dt$.""",
        Written(
            r"Show that $C(u, u) = u / (u + 2^{1 / \theta}(1 - u))$.",
            [
                (1, r"Solving $s = \varphi(t)$ gives $\varphi^{-1}(s) = 1 / (1 + s^{1 / \theta})$."),
                (1, r"At $s = 2\varphi(u)$ we have $s^{1 / \theta} = 2^{1 / \theta}(1 - u) / u$, which gives the result."),
            ],
        ),
        Number(
            r"Find $\theta$.",
            [
                (2, r"$\varphi(t) / \varphi'(t) = -t(1 - t) / \theta$, whose integral is $-1 / (6\theta)$."),
                (1, rf"So $\tau = 1 - 2 / (3\theta)$, and $\theta = {fig(theta)}$."),
            ],
            answer=theta,
            check=fitted,
        ),
        Number(
            f"""A cover pays {payout} million euros if both regions exceed their own one-in-{period} loss in the same year. Find
            its pure premium, in millions.""",
            [
                (1, rf"With $2^{{1 / \theta}} = {fig(k, 6)}$, $C({fig(u)}, {fig(u)}) = {fig(diagonal, 6)}$."),
                (
                    2,
                    rf"""Both exceed it with probability $1 - 2 \times {fig(u)} + {fig(diagonal, 6)} = {fig(joint)}$,
                    so the premium is {fig(payout * joint)}.""",
                ),
            ],
            answer=payout * joint,
            check=lambda: payout * both_above(u),
        ),
        Number(
            "Find the coefficient of upper tail dependence.",
            [
                (2, r"By l'Hôpital's rule it is 2 less the slope of $C(u, u)$ at $u = 1$, and that slope is $2^{1 / \theta}$."),
                (1, rf"So $\lambda_U = {fig(2 - k)}$."),
            ],
            answer=2 - k,
            check=lambda: both_above(1 - 1e-6) / 1e-6,
            within=1e-4,
        ),
        Written(
            f"""A broker values the cover at {fig(payout / period**2)} million, by independence. The tau came from twelve years
            of losses. What would you charge, and how sure are you?""",
            [
                (
                    1,
                    f"More than the pure premium, which is {fig(joint * period**2, 2)} times the broker's value.",
                ),
                (
                    1,
                    """Not very. Twelve years fix tau loosely and say almost nothing of the corner, which comes from the choice of
                    family. Show the price under another family too.""",
                ),
            ],
        ),
    )


@problem("Who uses the capital?", level="exam", section="dependence-euler")
def euler(draw: Draw) -> Problem:
    means = np.array([draw.whole(60, 90, 5), draw.whole(20, 30, 2), draw.whole(10, 16, 2)])
    worst = means + draw.rng.integers([0, 50, 0], [15, 130, 30], size=(5, 3))
    worst = worst[np.argsort(-worst.sum(axis=1))]
    tails, cost = worst.mean(axis=0), draw.between(0.06, 0.1, 0.01)
    shares = tails - means
    capital, flat = float(shares.sum()), float(cost * shares.sum() / means.sum())
    loading = float(cost * shares[1] / means[1])
    # A thousand years with these means and these five worst.
    years = np.vstack([worst, np.tile((1000 * means - worst.sum(axis=0)) / 995, (995, 1))])

    def measure(property_share: float) -> float:
        totals = years @ [1, property_share, 1]
        return float(np.sort(totals)[-5:].mean() - totals.mean())

    def marginal() -> float:
        return (measure(1.001) - measure(0.999)) / 0.002

    names = "Motor", "Property", "Liability"
    rows = [[name, *worst[:, j], means[j]] for j, name in enumerate(names)]
    return Problem(
        f"""A capital model simulates 1,000 equally likely years. The table shows, in millions of euros, the five with the
        highest total, and each line's mean over all the years. This insurer's capital is the 99.5% TVaR less the mean, and
        costs {cost:.0%} a year.{table(["Line", "Worst", "2nd", "3rd", "4th", "5th", "Mean of all"], *rows)}""",
        Number(
            "Find the capital, in millions.",
            [
                (
                    2,
                    f"""The five totals are {", ".join(map(str, worst.sum(axis=1)))}, and the TVaR is their mean,
                    {fig(tails.sum())}.""",
                ),
                (1, f"Less the mean of {means.sum()}, that is {fig(capital)}."),
            ],
            answer=capital,
            check=lambda: float(
                cp.Empirical(years.sum(axis=1)).layer_mean(worst[-1].sum()) / 0.005 + worst[-1].sum() - means.sum()
            ),
        ),
        Number(
            "Find property's Euler contribution to the capital, in millions.",
            [(2, f"Its average in those five years, less its mean: ${fig(tails[1])} - {means[1]} = {fig(shares[1])}$.")],
            answer=float(shares[1]),
            check=marginal,
        ),
        Number(
            "What safety loading, in per cent of its expected loss, must property earn to pay for that capital?",
            [(2, rf"${cost} \times {fig(shares[1])} / {means[1]}$, or {fig(100 * loading)}%.")],
            answer=100 * loading,
            check=lambda: 100 * cost * marginal() / float(years[:, 1].mean()),
        ),
        Written(
            """The insurer now pays for its capital by one safety loading for all three lines. The property manager wants to grow
            at that price. Advise the board, and say how far you trust these figures.""",
            [
                (
                    1,
                    f"""The common loading is {flat:.1%}. Property needs {loading:.1%}, and motor only
                    {cost * shares[0] / means[0]:.1%}.""",
                ),
                (
                    1,
                    """An Euler contribution is a marginal cost, so growth at that price would not pay for its capital.
                    Reprice first.""",
                ),
                (
                    1,
                    """Five years make a rough average, so simulate many more. And contributions hold only for small changes
                    in the mix.""",
                ),
            ],
        ),
    )


@problem("The copula of fires is not that of years", level="exam", section="dependence-fitting", topics=[CONCORDANCE])
def threshold(draw: Draw) -> Problem:
    p, q, big, rate = draw.between(0.3, 0.6, 0.1), draw.between(0.3, 0.6, 0.1), draw.whole(3, 6), draw.whole(4, 9)
    alone = draw.whole(16, 24, 2), draw.whole(12, 20, 2)
    listed = 1 - (1 - p) * (1 - q)
    chances = np.array([p * (1 - q), (1 - p) * q, p * q]) / listed
    costs = np.array([[big, 1], [1, big], [big, big]])
    means, squares, cross = chances @ costs, chances @ costs**2, float(chances @ costs.prod(axis=1))
    by_fire, by_year = -math.sqrt((1 - p) * (1 - q)), cross / math.sqrt(squares.prod())

    def capital(rho: float) -> float:
        return math.sqrt(alone[0] ** 2 + alone[1] ** 2 + 2 * rho * alone[0] * alone[1])

    def in_the_file() -> float:
        fires = np.array(
            [
                (x, y)
                for x in np.where(np.arange(10) < 10 * p - 0.5, big, 1)
                for y in np.where(np.arange(10) < 10 * q - 0.5, big, 1)
            ]
        )
        return float(np.corrcoef(fires[fires.sum(axis=1) > 2].T)[0, 1])

    def over_years() -> float:
        kinds = np.outer([1 - p, p], [1 - q, q]).ravel()[[2, 1, 3]]
        matrix = _annual_covariance(cp.Poisson(rate=rate), kinds / kinds.sum(), costs)
        return float(matrix[0, 1] / np.sqrt(matrix.diagonal().prod()))

    return Problem(
        f"""A factory fire costs the buildings cover {big} million euros with probability {p}, and otherwise 1 million.
        Independently, it costs the contents cover {big} million with probability {q}, and otherwise 1 million. A large-loss file
        lists the fires that cost more than 2 million in all. Their number is Poisson, with a rate of {rate} a year. Consider
        only the listed fires.""",
        Number(
            "Find the correlation of the two costs of one listed fire.",
            [
                (
                    2,
                    f"""A fire is listed with probability {fig(listed)}. Given that, it is large for buildings only, contents only
                    or both with probabilities {fig(chances[0])}, {fig(chances[1])} and {fig(chances[2])}.""",
                ),
                (
                    2,
                    f"""The means are {fig(means[0], 5)} and {fig(means[1], 5)}, the second moments {fig(squares[0], 5)} and
                    {fig(squares[1], 5)}, and the mean product {fig(cross, 5)}. So the correlation is ${fig(by_fire)}$.""",
                ),
            ],
            answer=by_fire,
            check=in_the_file,
            figures=2,
        ),
        Number(
            "Find the correlation of the two covers' annual totals.",
            [
                (
                    2,
                    r"""For a Poisson count the covariance is $\lambda \mathrm E[Y_1 Y_2]$, and each variance is $\lambda
                    \mathrm E[Y_j^2]$.""",
                ),
                (1, rf"The rate cancels: ${fig(cross)} / \sqrt{{{fig(squares[0])} \times {fig(squares[1])}}} = {fig(by_year)}$."),
            ],
            answer=by_year,
            check=over_years,
        ),
        Written(
            f"""The covers' stand-alone capitals are put at {alone[0]} and {alone[1]} million. An analyst joins them by the
            square-root formula, with the correlation of the file's rows, since there are more fires than years. Review this.""",
            [
                (
                    1,
                    f"It gives {fig(capital(by_fire), 3)} million. With the annual correlation it is {fig(capital(by_year), 3)}.",
                ),
                (1, "The threshold made the negative sign: a small cost is listed only beside a large one."),
                (
                    2,
                    """And capital concerns years, in which both covers share the number of fires. Use the larger
                    figure, or better, compound whole fires.""",
                ),
            ],
        ),
    )
