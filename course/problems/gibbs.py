"""Gibbs sampling."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import integrate, linalg, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem


def _mean(density: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """The mean of an unnormalised density, on a grid."""
    x = np.linspace(low, high, 4001)[1:]
    heights = density(x)
    return float(integrate.simpson(x * heights, x=x) / integrate.simpson(heights, x=x))


def _sweeps_a_draw(covariance: np.ndarray) -> float:
    """For the first of two normal unknowns, from the matrix that carries one sweep to the next."""
    precision = linalg.inv(covariance)
    sweep = -linalg.solve(np.tril(precision), np.triu(precision, 1))
    summed = linalg.solve(np.eye(2) - sweep, covariance)  # The covariances at every lag from zero up.
    return float(2 * summed[0, 0] / covariance[0, 0] - 1)


@problem("Reading off two conditionals", level="drill", section="gibbs-conditionals")
def two_conditionals(draw: Draw) -> Problem:
    cars, vans = draw.whole(200, 400, 50), draw.whole(60, 140, 20)
    on_cars, on_vans, shape = draw.whole(20, 40), draw.whole(10, 22), draw.whole(3, 6)
    factor, rate = draw.between(1.2, 1.8, 0.1), draw.between(0.08, 0.14, 0.01)
    first = (2 + on_cars + on_vans) / (20 + cars + vans * factor)
    second = (shape + on_vans) / (shape + vans * rate)

    def joint(base: float | np.ndarray, times: float | np.ndarray) -> np.ndarray:
        prior = stats.gamma.pdf(base, 2, scale=1 / 20) * stats.gamma.pdf(times, shape, scale=1 / shape)
        return prior * stats.poisson.pmf(on_cars, cars * base) * stats.poisson.pmf(on_vans, vans * base * times)

    return Problem(
        rf"""Cars claim at the Poisson rate $\lambda$, and vans at $\lambda\theta$. There were {on_cars} claims
        in {cars} car-years, and {on_vans} in {vans} van-years. The priors are independent gammas: shape 2
        and rate 20 for $\lambda$, and shape {shape} and rate {shape} for $\theta$.""",
        Number(
            rf"Find the mean of the full conditional of $\lambda$, when $\theta = {factor}$.",
            [
                (
                    2,
                    rf"""The factors that hold $\lambda$ are
                $\lambda^{{{1 + on_cars + on_vans}}} e^{{-({20 + cars} + {vans}\theta)\lambda}}$, a gamma kernel.""",
                ),
                (1, f"Its mean is ${2 + on_cars + on_vans} / {fig(20 + cars + vans * factor)} = {fig(first)}$."),
            ],
            answer=first,
            check=lambda: _mean(lambda x: joint(x, factor), 0, 0.5),
        ),
        Number(
            rf"Find the mean of the full conditional of $\theta$, when $\lambda = {rate}$.",
            [
                (
                    2,
                    rf"""The kernel is $\theta^{{{shape + on_vans - 1}}} e^{{-({shape} + {vans}\lambda)\theta}}$, with
                mean ${shape + on_vans} / {fig(shape + vans * rate)} = {fig(second)}$.""",
                )
            ],
            answer=second,
            check=lambda: _mean(lambda x: joint(rate, x), 0, 15),
        ),
    )


@problem("One sweep for lognormal claims", level="standard", section="gibbs-conditionals")
def one_sweep(draw: Draw) -> Problem:
    logs = [draw.between(low, low + 0.5, 0.1) for low in (1.0, 1.9, 2.6, 3.5)]
    tau, noise = draw.choice(0.5, 1, 1.5, 2), draw.between(0.4, 1.2, 0.1)
    precision = 1 + 4 * tau
    centre = (2 + tau * sum(logs)) / precision
    mu = centre + noise / math.sqrt(precision)
    squares = sum((x - mu) ** 2 for x in logs)
    mean = 5 / (2 + squares / 2)

    def likelihood(m: float | np.ndarray, t: float | np.ndarray) -> np.ndarray:
        return np.prod([stats.norm.pdf(x, m, t**-0.5) for x in logs], axis=0)

    def by_grid() -> float:
        grid = np.linspace(-4, 9, 2001)
        mass = stats.norm.pdf(grid, 2, 1) * likelihood(grid, tau)
        return float(np.average(grid, weights=mass) + noise * np.cov(grid, aweights=mass, ddof=0) ** 0.5)

    def next_tau() -> float:
        drawn = by_grid()
        return _mean(lambda t: stats.gamma.pdf(t, 3, scale=1 / 2) * likelihood(drawn, t), 0, 15)

    return Problem(
        rf"""The logarithms of four claims are {logs[0]}, {logs[1]}, {logs[2]} and {logs[3]}. They are normal,
        with mean $\mu$ and precision $\tau$. The priors are independent: $\mu$ is normal with mean 2 and
        variance 1, and $\tau$ is gamma with shape 3 and rate 2. A Gibbs sweep starts from $\tau = {tau}$, and
        updates $\mu$ first.""",
        Number(
            rf"Draw the new $\mu$, using the standard normal number {noise}.",
            [
                (1, rf"The conditional is normal, with precision $1 + 4 \times {tau} = {precision:g}$."),
                (1, rf"Its mean is $(2 + {tau} \times {fig(sum(logs))}) / {precision:g} = {fig(centre, 5)}$."),
                (1, rf"So $\mu = {fig(centre, 5)} + {noise} / \sqrt{{{precision:g}}} = {fig(mu, 5)}$."),
            ],
            answer=mu,
            check=by_grid,
        ),
        Number(
            r"Find the mean of the distribution from which the new $\tau$ is then drawn.",
            [
                (1, rf"About the new $\mu$, the sum of squares is {fig(squares, 5)}."),
                (
                    2,
                    f"""The conditional is gamma, with shape $3 + 4 / 2 = 5$ and rate
                $2 + {fig(squares, 5)} / 2$. Its mean is {fig(mean)}.""",
                ),
            ],
            answer=mean,
            check=next_tau,
        ),
        Written(
            r"After many sweeps, how would you obtain the posterior of $\mu$ alone?",
            [(1, r"Discard the warm-up, and ignore the draws of $\tau$. That integrates it out.")],
        ),
    )


@problem("The price of a ridge", level="drill", section="gibbs-correlation")
def ridge(draw: Draw) -> Problem:
    first, second = draw.choice(0.2, 0.4, 0.5), draw.choice(0.1, 0.3)
    rho, wanted = -draw.between(0.8, 0.96, 0.02), draw.whole(400, 2000, 200)
    covariance = rho * first * second
    each = (1 + rho**2) / (1 - rho**2)
    matrix = np.array([[first**2, covariance], [covariance, second**2]])
    return Problem(
        f"""The level and the slope of a trend in claims have a bivariate normal posterior, with standard
        deviations {first} and {second} and covariance ${fig(covariance)}$. A Gibbs sampler updates them in
        turn.""",
        Number(
            f"How many sweeps give an effective sample size of {wanted:,} for the mean of the level?",
            [
                (
                    1,
                    rf"""The correlation is $\rho = {fig(covariance)} / ({first} \times {second}) = {rho}$, so a
                sweep keeps a share $\rho^2 = {fig(rho**2)}$ of the past.""",
                ),
                (
                    2,
                    rf"""An effective draw costs $(1 + \rho^2) / (1 - \rho^2) = {fig(each)}$ sweeps, so we need
                {fig(wanted * each)}.""",
                ),
            ],
            answer=wanted * each,
            check=lambda: wanted * _sweeps_a_draw(matrix),
        ),
        Written(
            "Would it help to measure the slope in per cent, so that its values are a hundred times as large?",
            [(1, "No. Rescaling leaves the correlation as it was. Measuring time from its middle would help.")],
        ),
    )


@problem("From two conditionals back to the table", level="drill", section="gibbs-table")
def lost_table(draw: Draw) -> Problem:
    cells = np.array([[draw.whole(50, 70, 5), draw.whole(6, 14, 2)], [draw.whole(2, 8), draw.whole(9, 18)]])
    down, across = cells / cells.sum(axis=0), cells / cells.sum(axis=1, keepdims=True)
    fraud = [Fraction(int(cells[1, b]), int(cells[:, b].sum())) for b in (0, 1)]
    flag = [Fraction(int(cells[a, 1]), int(cells[a].sum())) for a in (0, 1)]
    rise, fall = down[:, 0] @ across[:, 1], down[:, 1] @ across[:, 0]
    return Problem(
        rf"""Let $A = 1$ if a claim is fraudulent and $B = 1$ if it is flagged, and let each be 0 otherwise.
        $\mathrm P(A = 1 \mid B)$ is ${fraud[0]}$ if $B = 0$, and ${fraud[1]}$ if $B = 1$.
        $\mathrm P(B = 1 \mid A)$ is ${flag[0]}$ if $A = 0$, and ${flag[1]}$ if $A = 1$. A Gibbs sampler draws
        $A$ and then $B$, and records the pair.""",
        Number(
            "In the long run, what share of the recorded pairs are frauds that are not flagged?",
            [
                (1, "The long-run shares are the joint probabilities, and each conditional fixes a ratio of two."),
                (
                    2,
                    f"""Give $(A, B) = (0, 0)$ the weight {cells[0, 0]}. The first conditional makes $(1, 0)$ weigh
                {cells[1, 0]}, the third makes $(0, 1)$ weigh {cells[0, 1]}, and the second makes $(1, 1)$ weigh
                {cells[1, 1]}.""",
                ),
                (1, f"The share is ${cells[1, 0]} / {cells.sum()} = {fig(cells[1, 0] / cells.sum())}$."),
            ],
            answer=cells[1, 0] / cells.sum(),
            check=lambda: (np.array([fall, rise]) / (rise + fall)) @ down[1] * across[1, 0],
        ),
    )


@problem("Filling in two capped claims", level="standard", section="gibbs-augmentation")
def capped_claims(draw: Draw) -> Problem:
    exact = [draw.between(low, low + 0.8, 0.1) for low in (1.1, 2.0, 3.0)]
    limit, alpha = draw.choice(5, 6, 8), draw.choice(1.25, 1.6, 2)
    uniforms = [draw.between(0.15, 0.45, 0.05), draw.between(0.55, 0.85, 0.05)]
    filled = [limit * u ** (-1 / alpha) for u in uniforms]
    known = sum(map(math.log, exact))
    complete, censored = known + sum(map(math.log, filled)), known + 2 * math.log(limit)

    def density(a: np.ndarray, claims: list[float], capped: int) -> np.ndarray:
        likelihood = np.prod([stats.pareto.pdf(y, a) for y in claims], axis=0)
        return stats.gamma.pdf(a, 3, scale=1 / 2) * likelihood * stats.pareto.sf(limit, a) ** capped

    def by_scipy() -> list[float]:
        return list(stats.pareto.isf(np.array(uniforms) * stats.pareto.sf(limit, alpha), alpha))

    return Problem(
        rf"""Claims, in millions, have $\bar F(y) = y^{{-\alpha}}$ for $y \ge 1$. Three were {exact[0]},
        {exact[1]} and {exact[2]}. Two more are known only to have exceeded the policy limit of {limit}. The
        prior on $\alpha$ is gamma with shape 3 and rate 2. An augmented Gibbs sampler is at
        $\alpha = {alpha}$. It fills in a capped claim $Y$ by solving $\bar F(Y) = U \bar F({limit})$, and its
        next uniform numbers $U$ are {uniforms[0]} and {uniforms[1]}.""",
        Number(
            "Find the larger of the two filled-in claims, in millions.",
            [(2, rf"$Y = {limit}\, U^{{-1 / {alpha}}}$ gives {fig(filled[0], 5)} and {fig(filled[1], 5)}.")],
            answer=filled[0],
            check=lambda: max(by_scipy()),
        ),
        Number(
            r"Find the mean of the distribution from which the next $\alpha$ is drawn.",
            [
                (1, f"The five claims now count as exact, and their logarithms add up to {fig(complete, 5)}."),
                (
                    2,
                    f"""The conditional is gamma, with shape $3 + 5$ and rate $2 + {fig(complete, 5)}$. Its mean is
                {fig(8 / (2 + complete))}.""",
                ),
            ],
            answer=8 / (2 + complete),
            check=lambda: _mean(lambda a: density(a, exact + by_scipy(), 0), 0, 10),
        ),
        Number(
            r"To what value does the average of the draws of $\alpha$ converge?",
            [
                (
                    2,
                    rf"""To the mean of the posterior with nothing filled in. Each capped claim contributes
                ${limit}^{{-\alpha}}$, so that is gamma with shape $3 + 3$ and rate $2 + {fig(censored, 5)}$.""",
                ),
                (1, f"Its mean is {fig(6 / (2 + censored))}."),
            ],
            answer=6 / (2 + censored),
            check=lambda: _mean(lambda a: density(a, exact, 2), 0, 10),
        ),
    )


@problem("Which drivers are the bad ones?", level="standard", section="gibbs-augmentation")
def hidden_groups(draw: Draw) -> Problem:
    good, bad = draw.between(0.3, 0.6, 0.1), draw.between(1.6, 2.4, 0.2)
    share, claims = draw.between(0.15, 0.35, 0.05), [0, 1, draw.whole(2, 4)]
    ratios = [(bad / good) ** k * math.exp(good - bad) for k in claims]
    chances = [share * r / (share * r + 1 - share) for r in ratios]
    mean = (2 + sum(chances)) / 11

    def by_listing(value: Callable[[tuple[int, ...]], float]) -> float:
        labels = list(product((0, 1), repeat=3))
        rates = np.where(labels, bad, good)
        mass = (stats.bernoulli.pmf(labels, share) * stats.poisson.pmf(claims, rates)).prod(axis=1)
        return float(np.average([value(z) for z in labels], weights=mass))

    return Problem(
        rf"""A driver's claims over five years are Poisson, with mean {good} for a good driver and {bad} for a
        bad one. The share $\omega$ of bad drivers has a prior proportional to $\omega (1 - \omega)^5$. Three
        drivers had 0, 1 and {claims[2]} claims. A Gibbs sampler first labels each driver as good or bad, and
        then draws $\omega$. It is now at $\omega = {share}$.""",
        Number(
            "Find the probability that the driver with one claim is labelled bad.",
            [
                (
                    1,
                    rf"""The likelihood ratio, bad to good, is
                $({bad} / {good})\, e^{{-{fig(bad - good)}}} = {fig(ratios[1], 5)}$.""",
                ),
                (1, rf"""Multiply by the odds ${share} / {fig(1 - share)}$. The probability is {fig(chances[1])}."""),
            ],
            answer=chances[1],
            check=lambda: by_listing(lambda z: z[1]),
        ),
        Written(
            r"Find the full conditional of $\omega$, when $k$ of the three are labelled bad.",
            [
                (
                    2,
                    r"""Given the labels, the claims do not involve $\omega$. The kernel is
                $\omega^{1 + k} (1 - \omega)^{8 - k}$, which is $\mathrm{Beta}(2 + k,\, 9 - k)$.""",
                )
            ],
        ),
        Number(
            r"Before any label is drawn, what is the expected value of the next $\omega$?",
            [
                (
                    2,
                    f"""The other two drivers are labelled bad with probabilities {fig(chances[0])} and
                {fig(chances[2])}, so $k$ has mean {fig(sum(chances))}.""",
                ),
                (1, f"The beta's mean, $(2 + k) / 11$, is linear in $k$, so the answer is {fig(mean)}."),
            ],
            answer=mean,
            check=lambda: by_listing(lambda z: stats.beta.mean(2 + sum(z), 9 - sum(z))),
        ),
    )


@problem("A Metropolis step for a scale", level="exam", section="gibbs-within")
def scale_step(draw: Draw) -> Problem:
    claims = [draw.whole(2, 5), draw.whole(7, 12), draw.whole(18, 30)]
    scale, alpha = draw.whole(16, 24, 2), draw.between(2.5, 3.5, 0.25)
    candidate = scale // 2
    now, then = (sum(math.log1p(y / s) for y in claims) for s in (scale, candidate))
    gain = -3 * math.log(candidate / scale) - (alpha + 1) * (then - now)
    mean = 7 / (2 + now)

    def likelihood(a: float | np.ndarray, s: float) -> np.ndarray:
        return np.prod([stats.lomax.pdf(y, a, scale=s) for y in claims], axis=0)

    return Problem(
        rf"""Three claims, in thousands of euros, were {claims[0]}, {claims[1]} and {claims[2]}. They have the
        density $f(y) = (\alpha / s)(1 + y / s)^{{-\alpha - 1}}$. The priors are independent: $\alpha$ is gamma
        with shape 4 and rate 2, and $s$ is uniform on $(0, 100)$. A sampler is at $s = {scale}$. It draws
        $\alpha$ from its full conditional, and then takes one random-walk Metropolis step in $s$.""",
        Written(
            "Write down the joint posterior, up to a constant.",
            [
                (
                    2,
                    r"""$\alpha^6 e^{-2\alpha} s^{-3} e^{-(\alpha + 1) T(s)}$ for $0 < s < 100$, where
                $T(s) = \sum_i \log(1 + y_i / s)$.""",
                )
            ],
        ),
        Number(
            r"Find the mean of the distribution from which $\alpha$ is drawn.",
            [
                (1, f"$T({scale}) = {fig(now, 6)}$."),
                (2, f"The conditional is gamma with shape 7 and rate $2 + T({scale})$, so its mean is {fig(mean)}."),
            ],
            answer=mean,
            check=lambda: _mean(lambda a: stats.gamma.pdf(a, 4, scale=1 / 2) * likelihood(a, scale), 0, 20),
        ),
        Number(
            rf"The draw is $\alpha = {alpha:g}$, and the candidate is $s = {candidate}$. Find its chance of acceptance.",
            [
                (1, f"$T({candidate}) = {fig(then, 6)}$."),
                (
                    2,
                    rf"""The log of the ratio is $3 \log 2 - {alpha + 1:g}\,({fig(then, 6)} - {fig(now, 6)}) =
                {fig(gain, 5)}$, so the chance is {fig(math.exp(gain))}.""",
                ),
            ],
            answer=math.exp(gain),
            check=lambda: min(1, float(likelihood(alpha, candidate) / likelihood(alpha, scale))),
        ),
        Written(
            "To save time, the program reuses the target's height at the present $s$ from the last sweep. Is it right?",
            [(1, r"No. That height depends on $\alpha$, which has changed, so both heights must be found afresh.")],
        ),
        Written(
            """On a full portfolio the correct sampler accepts 45% of its candidates, but the two parameters have
            a posterior correlation of 0.98, and it mixes very slowly. Say why, and what you would do.""",
            [
                (
                    1,
                    r"""The claims fix a typical size, roughly $s / \alpha$, so the posterior is a ridge, and neither
                parameter can move far alone. Retuning the step will not cure that.""",
                ),
                (
                    2,
                    r"""Sample $\alpha$ and $s / \alpha$, with the Jacobian. Or integrate $\alpha$ out, and sample $s$
                from $s^{-3} e^{-T(s)} (2 + T(s))^{-7}$. Either earns the marks.""",
                ),
            ],
        ),
    )


@problem("Claims that have not come in", level="exam", section="gibbs-augmentation")
def unreported(draw: Draw) -> Problem:
    seen, share = draw.whole(6, 15), draw.between(0.1, 0.25, 0.05)
    shape, rate, cost = draw.whole(2, 4), draw.choice(0.04, 0.05, 0.1), draw.whole(5, 12)
    memory = (1 - share) / (1 + rate)
    mean = (shape + seen) / (rate + share)
    reserve, each = cost * (1 - share) * mean, (1 + memory) / (1 - memory)

    def posterior(x: np.ndarray) -> np.ndarray:
        return stats.gamma.pdf(x, shape, scale=1 / rate) * stats.poisson.pmf(seen, share * x)

    def lag_one() -> float:
        """Successive rates are independent given the count between them, so they share its explained part."""
        x, hidden = np.linspace(0.5, 500, 250), np.arange(600)[:, None]
        joint = posterior(x) * stats.poisson.pmf(hidden, (1 - share) * x)
        between = np.cov(joint @ x / joint.sum(axis=1), aweights=joint.sum(axis=1), ddof=0)
        return float(between / np.cov(x, aweights=joint.sum(axis=0), ddof=0))

    return Problem(
        rf"""Last year's number of liability claims is Poisson with mean $\lambda$, whose prior is gamma with shape
        {shape} and rate {rate}. Each claim has been reported by now with probability {share}, independently,
        and {seen} have been. A Gibbs sampler takes the number $z$ still unreported as a second unknown.""",
        Written(
            "Find the two full conditionals.",
            [
                (
                    1,
                    rf"""Reported and unreported counts are independent given $\lambda$, so $z$ is Poisson with mean
                ${fig(1 - share)}\lambda$.""",
                ),
                (
                    2,
                    rf"""Given $z$ the year's count is known, so $\lambda$ is gamma with shape ${shape + seen} + z$
                and rate {fig(1 + rate)}.""",
                ),
            ],
        ),
        Number(
            r"""Show that the expected next $\lambda$ is a straight line in the present one. Find its slope, which is
            the lag-1 autocorrelation.""",
            [
                (
                    2,
                    rf"""Averaging the gamma's mean over $z$ gives
                $({shape + seen} + {fig(1 - share)}\lambda) / {fig(1 + rate)}$, whose slope is {fig(memory)}.""",
                )
            ],
            answer=memory,
            check=lag_one,
            within=1e-4,
        ),
        Number(
            f"Each claim costs {cost} thousand euros. Find the reserve for the unreported claims, in thousands.",
            [
                (
                    2,
                    rf"""In the stationary chain the line returns the mean that is put into it, so
                $\mathrm E[\lambda] = {shape + seen} / {fig(rate + share)} = {fig(mean, 5)}$.""",
                ),
                (1, rf"The reserve is ${cost} \times {fig(1 - share)} \times {fig(mean, 5)} = {fig(reserve)}$."),
            ],
            answer=reserve,
            check=lambda: cost * (1 - share) * _mean(posterior, 0, 800),
        ),
        Written(
            "The autocorrelations fall geometrically. Is this sampler a good way to find the unreported cost's distribution?",
            [
                (
                    1,
                    f"""It is valid, but most of the data are filled in, and an effective draw costs
                $(1 + {fig(memory)}) / (1 - {fig(memory)})$ sweeps, or about {fig(each, 2)}.""",
                ),
                (
                    2,
                    rf"""Collapse it. With $z$ summed out, $\lambda$ is gamma with shape {shape + seen} and rate
                {fig(rate + share)}. Draw from that, and then draw $z$: every pair is independent.""",
                ),
            ],
        ),
    )


@problem("Two effects, and only their sum is seen", level="exam", section="gibbs-reparameterising")
def only_the_sum(draw: Draw) -> Problem:
    prior, noise = draw.whole(4, 8), draw.choice(0.5, 1, 1.5)
    seen, other = draw.whole(7, 12), draw.whole(1, 4)
    pull = prior**2 / (prior**2 + noise**2)
    each, total = (1 + pull**2) / (1 - pull**2), seen * 2 * prior**2 / (2 * prior**2 + noise**2)
    covariance = linalg.inv(np.eye(2) / prior**2 + np.ones((2, 2)) / noise**2)
    return Problem(
        rf"""Claim costs rose by $y = {seen}$ per cent. The rise is normal with mean $\theta_1 + \theta_2$ and
        standard deviation {noise}, where $\theta_1$ is due to prices and $\theta_2$ to the courts. Their priors
        are independent and normal, with mean 0 and standard deviation {prior}. A Gibbs sampler updates them in
        turn.""",
        Number(
            rf"Find the mean of the full conditional of $\theta_1$, when $\theta_2 = {other}$.",
            [
                (
                    2,
                    rf"""Given $\theta_2$, the value $y - \theta_2$ is a reading of $\theta_1$. The precisions add, and
                the reading's share is ${prior**2} / ({prior**2} + {noise**2:g}) = {fig(pull, 6)}$.""",
                ),
                (1, rf"The mean is ${fig(pull, 6)} \times {seen - other} = {fig(pull * (seen - other))}$."),
            ],
            answer=pull * (seen - other),
            check=lambda: _mean(lambda x: stats.norm.pdf(x, 0, prior) * stats.norm.pdf(seen, x + other, noise), -10, 25),
        ),
        Number(
            r"Find the number of sweeps for each effective draw of $\theta_1$.",
            [
                (
                    2,
                    rf"""Each conditional mean has the slope $-{fig(pull, 6)}$ in the other unknown. The variances
                are equal, so that slope is the correlation $\rho$.""",
                ),
                (1, rf"$(1 + \rho^2) / (1 - \rho^2) = {fig(each)}$."),
            ],
            answer=each,
            check=lambda: _sweeps_a_draw(covariance),
            figures=2,
        ),
        Number(
            r"Find the posterior mean of $\theta_1 + \theta_2$, in per cent.",
            [
                (
                    2,
                    rf"""The sum has a normal prior with variance {2 * prior**2}, so its posterior mean is
                ${seen} \times {2 * prior**2} / ({2 * prior**2} + {noise**2:g}) = {fig(total)}$.""",
                )
            ],
            answer=total,
            check=lambda: covariance.sum() * seen / noise**2,
        ),
        Written(
            "Propose better parameters for the sampler. Will they tell us any better how much is due to the courts?",
            [
                (
                    2,
                    """Use the sum and the difference. Their priors are independent, and the likelihood holds only the
                sum, so they are independent in the posterior, and every sweep is a fresh draw.""",
                ),
                (
                    1,
                    """No. The posterior is the same, and the difference keeps its prior. Only outside knowledge, such
                as a price index, can separate the causes.""",
                ),
            ],
        ),
    )
