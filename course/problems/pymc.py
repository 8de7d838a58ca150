"""PyMC and NUTS."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp


def _slope(function: Callable[[float], float], x: float) -> float:
    return (function(x + 1e-5) - function(x - 1e-5)) / 2e-5


def _peak(function: Callable[[float], float], low: float, high: float) -> float:
    return optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10}).x


@problem("The slope that the sampler feels", level="drill", section="pymc-posterior-shaped-like")
def slope(draw: Draw) -> Problem:
    shape, rate, years = draw.whole(2, 4), draw.choice(1, 2), draw.whole(4, 8)
    claims, at = draw.whole(8, 15), draw.between(4, 5.5, 0.5)
    power, decay = shape + claims, rate + years

    def log_density(s: float) -> float:
        return stats.loggamma.logpdf(s, shape, loc=-math.log(rate)) + stats.poisson.logpmf(claims, years * math.exp(s))

    return Problem(
        rf"""A scheme had {claims} claims in {years} years, at the Poisson rate $\lambda$. The prior on $\lambda$ is
        gamma with shape {shape} and rate {rate}. Hamiltonian Monte Carlo works with $s = \log\lambda$.""",
        Number(
            rf"Find the gradient of the log posterior density of $s$, at the point where $\lambda = {at:g}$.",
            [
                (1, rf"The posterior of $\lambda$ is proportional to $\lambda^{{{power - 1}}} e^{{-{decay}\lambda}}$."),
                (1, rf"Multiply by the Jacobian $\lambda$: the log density of $s$ is ${power}s - {decay}e^s$, plus a constant."),
                (1, rf"Its gradient is ${power} - {decay} \times {at:g} = {fig(power - decay * at)}$."),
            ],
            answer=power - decay * at,
            check=lambda: _slope(log_density, math.log(at)),
            decimals=1,
        ),
        Written(
            r"Why does the sampler not work with $\lambda$ itself?",
            [(1, r"Its paths move freely, and would run into the boundary at $\lambda = 0$. The logarithm has none.")],
        ),
    )


@problem("Accepting the end of a path", level="drill", section="pymc-momentum-carries-proposal")
def energy(draw: Draw) -> Problem:
    start, fall = -draw.between(120, 180, 0.1), draw.between(1.6, 2.4, 0.1)
    before = [draw.between(1.5, 1.7, 0.1), -draw.between(1.0, 1.2, 0.1)]
    after = [-draw.between(0.7, 0.9, 0.1), draw.between(0.9, 1.1, 0.1)]
    kinetic = [(a * a + b * b) / 2 for a, b in (before, after)]
    rise, end = fall + kinetic[1] - kinetic[0], round(start - fall, 1)
    momentum = stats.multivariate_normal(np.zeros(2))
    rows = table(
        ["", "Log posterior", "Momentum"],
        ["Start", f"${start}$", f"$({before[0]}, {before[1]})$"],
        ["End", f"${end}$", f"$({after[0]}, {after[1]})$"],
    )
    return Problem(
        f"""Hamiltonian Monte Carlo, with a standard normal momentum, follows one leapfrog path for the two
        parameters of a claim's size.{rows}""",
        Number(
            "Find the probability that the end of the path is accepted.",
            [
                (1, rf"The kinetic energy $v^\top v / 2$ falls from {fig(kinetic[0])} to {fig(kinetic[1])}."),
                (1, f"The potential energy, minus the log posterior, rises by {fall}. So $H$ rises by {fig(rise)}."),
                (1, f"The probability is $e^{{-{fig(rise)}}} = {fig(math.exp(-rise))}$."),
            ],
            answer=math.exp(-rise),
            check=lambda: min(1, math.exp(end - start) * momentum.pdf(after) / momentum.pdf(before)),
        ),
        Written(
            "Which two properties of the leapfrog make a Hastings ratio unnecessary?",
            [(1, "It is reversible: turn the momentum round, and it retraces its steps."), (1, "It preserves volume.")],
        ),
    )


@problem("Which sampler is cheaper?", level="drill", section="pymc-cost-effective-draw")
def cheaper(draw: Draw) -> Problem:
    steps, dearer = draw.whole(9, 15), draw.choice(2, 2.5, 3)
    walk = [draw.whole(900, 1500, 100), draw.whole(120, 200, 10), draw.whole(400, 700, 50)]
    nuts = [draw.whole(2400, 3000, 100), draw.whole(1700, 2200, 100), draw.whole(1100, 1600, 100)]
    costs = 60_000 / min(walk), 4000 * steps * dearer / min(nuts)

    def worst_variance(sizes: list[int], draws: int, time_each: float) -> float:
        """Of a mean, after a long run of one fixed duration, for chains whose memory fades geometrically."""
        length, lags = 1e12 / time_each, np.arange(1, 10_000)
        memories = [(draws - size) / (draws + size) for size in sizes]
        return max(1 + 2 * (1 - lags / length) @ memory**lags for memory in memories) / length

    rows = table(["Effective sample size", "Rate", "Scale", "Inflation"], ["Random walk", *walk], ["NUTS", *nuts])
    return Problem(
        f"""A claims model is fitted twice. After warm-up, a random walk makes 60,000 draws, and NUTS makes 4,000
        with an average of {steps} leapfrog steps each. An evaluation of the posterior with its gradient takes
        {dearer} times as long as one without.{rows}""",
        Number(
            "Judge each run by its worst parameter. How many times as long does the random walk take for an effective draw?",
            [
                (1, f"The random walk needs $60{{,}}000 / {min(walk)} = {fig(costs[0])}$ plain evaluations for each."),
                (
                    2,
                    rf"""NUTS needs the time of $4{{,}}000 \times {steps} \times {dearer} / {min(nuts)} = {fig(costs[1])}$.
                The ratio is {fig(costs[0] / costs[1])}.""",
                ),
            ],
            answer=costs[0] / costs[1],
            check=lambda: worst_variance(walk, 60_000, 1) / worst_variance(nuts, 4000, steps * dearer),
        ),
        Written(
            "How would you expect the comparison to change with a hundred parameters?",
            [(1, "NUTS would gain: with $d$ parameters the walk's cost grows like $d$, and its own like $d^{1/4}$.")],
        ),
    )


@problem("A leapfrog step for a claim rate", level="standard", section="pymc-momentum-carries-proposal")
def leapfrog(draw: Draw) -> Problem:
    decay, extra = draw.whole(8, 12), draw.whole(1, 2)
    shape, push, step = decay - extra, draw.between(1.4, 2, 0.2), draw.choice(0.3, 0.4)
    half = push - step / 2 * extra
    end = step * half
    gradient = shape - decay * math.exp(end)
    final = half + step / 2 * gradient
    first, last = decay + push**2 / 2, decay * math.exp(end) - shape * end + final**2 / 2
    target = stats.loggamma(shape, loc=-math.log(decay))

    def verlet() -> tuple[float, float]:
        """The same step in one stride, with the gradients found numerically."""
        position = step * push + step**2 / 2 * _slope(target.logpdf, 0)
        return position, push + step * (_slope(target.logpdf, 0) + _slope(target.logpdf, position)) / 2

    def accepted() -> float:
        position, momentum = verlet()
        return min(1, target.pdf(position) * stats.norm.pdf(momentum) / (target.pdf(0) * stats.norm.pdf(push)))

    return Problem(
        f"""The logarithm $s$ of a claim rate has the log posterior density ${shape}s - {decay}e^s$, apart from a
        constant. Hamiltonian Monte Carlo starts at $s = 0$, draws the standard normal momentum {push}, and takes
        one leapfrog step of size {step}.""",
        Number(
            "Find the proposed $s$.",
            [
                (
                    1,
                    rf"""The gradient is ${shape} - {decay}e^s$, so half a step gives
                $v_{{1/2}} = {push} - {fig(step / 2)} \times {extra} = {fig(half)}$.""",
                ),
                (1, rf"Then $s' = {step} \times {fig(half)} = {fig(end, 5)}$."),
            ],
            answer=end,
            check=lambda: verlet()[0],
        ),
        Number(
            "Find the probability that it is accepted.",
            [
                (2, f"The gradient at $s'$ is ${fig(gradient, 5)}$, so the second half step gives $v' = {fig(final, 5)}$."),
                (2, f"$H = {decay}e^s - {shape}s + v^2 / 2$ goes from {fig(first, 6)} to {fig(last, 6)}."),
                (1, rf"The probability is $\min\{{1, e^{{{fig(first - last)}}}\}} = {fig(min(1, math.exp(first - last)))}$."),
            ],
            answer=min(1, math.exp(first - last)),
            check=accepted,
        ),
        Written(
            "What would that probability be if the motion could be followed exactly, and why?",
            [(1, "One. The exact motion conserves $H$, so the Metropolis rule corrects only the numerical error.")],
        ),
    )


@problem("One narrow direction and one wide", level="standard", section="pymc-choosing-step-length")
def two_scales(draw: Draw) -> Problem:
    wide, narrow = draw.between(1.5, 4, 0.5), draw.between(0.012, 0.03, 0.002)
    step = draw.choice(0.005, 0.008, 0.01)
    steps = math.pi * wide / 2 / step

    def growth(size: float) -> float:
        """The factor by which repeated leapfrog steps grow, less a hair more than one."""
        kick, drift = np.array([[1, 0], [-size / 2 / narrow**2, 1]]), np.array([[1, size], [0, 1]])
        return np.abs(np.linalg.eigvals(kick @ drift @ kick)).max() - 1 - 1e-6

    def by_stepping() -> float:
        position, momentum, taken = 0.0, 1.0, 0
        while True:
            half = momentum - step / 2 * position / wide**2
            position += step * half
            after = half - step / 2 * position / wide**2
            if after <= 0:
                return taken + momentum / (momentum - after)
            momentum, taken = after, taken + 1

    return Problem(
        rf"""A claim rate and a rate of inflation have independent normal posteriors, with standard deviations
        {wide:g} and {narrow}. Hamiltonian Monte Carlo uses a standard normal momentum, with no rescaling. For a
        parameter with standard deviation $\sigma$, leapfrog steps of size $\varepsilon$ keep its distance from
        its mean bounded only if the trace of their matrix, $2 - \varepsilon^2 / \sigma^2$, is between $-2$ and 2.""",
        Number(
            "Find the step size above which the paths diverge.",
            [
                (
                    2,
                    rf"""Each parameter needs $\varepsilon < 2\sigma$, and they share one step. So the narrower
                decides: $2 \times {narrow} = {fig(2 * narrow)}$.""",
                )
            ],
            answer=2 * narrow,
            check=lambda: optimize.bisect(growth, 1e-3, 1),
            figures=2,
        ),
        Number(
            f"""A path starts with the claim rate at its mean, and takes steps of size {step}. By solving the exact
            equations of motion, find how many steps it takes before the claim rate turns back.""",
            [
                (
                    2,
                    r"""With $x$ for the distance from the mean, $dx / dt = v$ and $dv / dt = -x / \sigma^2$. So $x$ is
                proportional to $\sin(t / \sigma)$.""",
                ),
                (
                    1,
                    rf"""It turns at $t = \pi\sigma / 2 = {fig(steps * step)}$, after
                ${fig(steps * step)} / {step} = {fig(steps)}$ steps.""",
                ),
            ],
            answer=steps,
            check=by_stepping,
            within=1e-4,
        ),
        Written(
            "How does the warm-up of NUTS cut that number?",
            [
                (
                    2,
                    """It learns a mass matrix, which rescales each parameter to about the same spread. A step that is
                safe for one then crosses the other in a few strides.""",
                )
            ],
        ),
    )


@problem("What the wrappers compute", level="standard", section="pymc-pymc")
def wrappers(draw: Draw) -> Problem:
    floor, limit = draw.whole(2, 6), draw.whole(30, 50, 5)
    exact = [draw.whole(7, 10), draw.whole(11, 17), draw.whole(18, 28)]
    y, rate = [exact[1], limit, exact[0], exact[2], limit], draw.between(0.02, 0.06, 0.01)
    excess = sum(y) - 5 * floor
    loglik, mean = 3 * math.log(rate) - rate * excess, 5 / (20 + excess)

    def log_likelihood(value: float | np.ndarray) -> np.ndarray:
        scale = 1 / value
        known = sum(stats.expon.logpdf(x, scale=scale) for x in exact)
        return known + 2 * stats.expon.logsf(limit, scale=scale) - 5 * stats.expon.logsf(floor, scale=scale)

    def by_grid() -> float:
        grid = np.linspace(1e-4, 0.5, 2000)
        return float(np.average(grid, weights=stats.gamma.pdf(grid, 2, scale=1 / 20) * np.exp(log_likelihood(grid))))

    return Problem(
        f"""This model is fitted to five claims, in thousands of euros. PyMC's gamma takes a shape and a rate, and
        its exponential takes a rate.

        ```python
        y = {y}
        with pm.Model():
            theta = pm.Gamma("theta", alpha=2, beta=20)
            seen = pm.Truncated.dist(pm.Exponential.dist(theta), lower={floor})
            pm.Censored("y", seen, lower=None, upper={limit}, observed=y)
        ```""",
        Written(
            "What does the code say about the way that the claims were recorded?",
            [
                (1, f"Claims below {floor} never appear, so even their number is unknown."),
                (1, f"A claim that is recorded as {limit} was at least that large."),
            ],
        ),
        Number(
            rf"Find the log-likelihood at $\theta = {rate}$.",
            [
                (
                    2,
                    rf"""An exact claim contributes $f(y) / \bar F({floor}) = \theta e^{{-\theta(y - {floor})}}$, and a
                capped one $\bar F({limit}) / \bar F({floor}) = e^{{-{limit - floor}\theta}}$.""",
                ),
                (1, rf"In all, $3 \log\theta - {excess}\theta = {fig(loglik)}$."),
            ],
            answer=loglik,
            check=lambda: float(log_likelihood(rate)),
        ),
        Number(
            "What posterior mean should PyMC report, apart from Monte Carlo error?",
            [(2, f"The posterior is gamma with shape $2 + 3$ and rate $20 + {excess}$, so its mean is {fig(mean)}.")],
            answer=mean,
            check=by_grid,
        ),
    )


@problem("An unknown maximum loss", level="exam", section="pymc-divergences")
def cliff(draw: Draw) -> Problem:
    n, largest = draw.whole(6, 12), draw.whole(40, 95, 5)
    beyond, diverged = largest * draw.choice(12, 13, 14) // 10, draw.whole(2600, 3600, 100)
    mode, chance = largest * n / (n - 1), (largest / beyond) ** (n - 1)

    def posterior(theta: float) -> float:
        return float(stats.uniform.pdf(largest, scale=theta) * largest) ** n

    def by_quadrature() -> float:
        def area(low: float) -> float:
            return integrate.fixed_quad(lambda u: np.array([posterior(low / x) for x in u]) * low / u**2, 0, 1, n=8)[0]

        return area(beyond) / area(largest)

    return Problem(
        rf"""A warehouse's losses are uniform between 0 and an unknown maximum $\theta$, which has a flat prior on
        the positive numbers. The largest of {n} losses was {largest} thousand euros. NUTS samples $\log\theta$,
        and {diverged:,} of its 4,000 paths diverge.""",
        Written(
            "Explain the divergences. Would a smaller step remove them?",
            [
                (
                    2,
                    rf"""The likelihood is $\theta^{{-{n}}}$ above {largest}, and zero below. The gradient always pushes
                $\theta$ down, and gives no warning of the cliff, where the energy becomes infinite.""",
                ),
                (1, "No. The path would reach the same cliff in more steps."),
            ],
        ),
        Written(
            rf"""The prior is now cut off below {largest}, and the sampler works with $x = \log(\theta - {largest})$.
            Find the log posterior density of $x$ and its gradient. What does the gradient do to a path as $x$ falls?""",
            [
                (2, rf"""With the Jacobian $e^x$, the log density is $x - {n} \log({largest} + e^x)$, plus a constant."""),
                (
                    2,
                    rf"""Its gradient, $1 - {n} e^x / ({largest} + e^x)$, is smooth for every $x$, and tends to $+1$ as
                $x \to -\infty$. It pushes the path back from the edge.""",
                ),
            ],
        ),
        Number(
            r"Find the value of $\theta$, in thousands of euros, at which the density of $x$ is highest.",
            [(2, rf"The gradient is zero at $e^x = {largest} / {n - 1}$, where $\theta = {fig(mode)}$.")],
            answer=mode,
            check=lambda: _peak(lambda theta: posterior(theta) * (theta - largest), largest, 3 * largest),
        ),
        Number(
            rf"To test the new run, find the exact share of its draws that should have $\theta > {beyond}$.",
            [
                (
                    2,
                    rf"""Integrating $\theta^{{-{n}}}$ from {beyond} and from {largest}, the share is
                $({largest} / {beyond})^{{{n - 1}}} = {fig(chance)}$.""",
                )
            ],
            answer=chance,
            check=by_quadrature,
        ),
        Written(
            "The underwriter objects that the prior has been changed after seeing the data. Which run should be used?",
            [
                (
                    2,
                    """The second. The cut removes only values whose likelihood is zero, so the posterior is the same.
                The first run's abandoned paths may bias its draws, however many are taken.""",
                )
            ],
        ),
    )


@problem("Inflation in the counts", level="exam", section="pymc-pricing-cover-inflation")
def inflation(draw: Draw) -> Problem:
    mean, delta, rate = draw.choice(1.6, 2, 2.5), draw.between(0.04, 0.08, 0.01), draw.whole(12, 30, 2)
    floor, back = draw.choice(2, 3), draw.whole(6, 10)
    attach, diverged = floor + draw.whole(2, 4), draw.whole(40, 90)
    then = mean * math.exp(-delta * back)
    count = rate * math.exp(floor / mean - floor / then)
    paid = mean * (math.exp(-(attach - floor) / mean) - math.exp(-(2 * attach - floor) / mean))
    size = cp.Exponential(rate=1 / mean)
    return Problem(
        rf"""Claims, in millions, are exponential, and only those above {floor} are reported. The portfolio
        produces claims of all sizes at a steady rate. In this part of a PyMC model, `lag` is 0 for next year and
        $-k$ for $k$ years before it.

        ```python
        means = mean * pm.math.exp(delta * lag)
        relative = pm.math.exp(-{floor} / means) / pm.math.exp(-{floor} / mean)
        pm.Poisson("n", mu=rate * relative, observed=counts)
        ```

        One posterior draw has `mean` = {mean}, `delta` = {delta} and `rate` = {rate}.""",
        Written(
            "What do `rate` and `relative` stand for, and why can counts and sizes not be fitted apart?",
            [
                (1, "`rate` is the expected number of *reported* claims next year."),
                (1, "`relative` is the share of claims that pass the threshold in a given year, over next year's share."),
                (1, "The counts' likelihood holds the parameters of the sizes, so the counts tell us about inflation."),
            ],
        ),
        Number(
            f"At this draw, find the expected number of reported claims when `lag` is $-{back}$.",
            [
                (1, f"The mean claim then was ${mean}\\, e^{{-{fig(delta * back)}}} = {fig(then, 5)}$."),
                (2, rf"The count is ${rate} \exp({floor} / {mean} - {floor} / {fig(then, 5)}) = {fig(count)}$."),
            ],
            answer=count,
            check=lambda: float(rate / size.sf(floor) * size.sf(floor * math.exp(delta * back))),
        ),
        Number(
            f"""At this draw, find next year's expected cost of the slice of each claim from {attach} to {2 * attach}, in
            millions.""",
            [
                (
                    2,
                    rf"""A reported claim has the survival function $e^{{-(y - {floor}) / {mean}}}$. Its integral from
                {attach} to {2 * attach} is {fig(paid, 5)}.""",
                ),
                (1, f"With {rate} reported claims, the cost is {fig(rate * paid)}."),
            ],
            answer=rate * paid,
            check=lambda: rate * float(cp.Truncated(size, lower=floor).layer_mean(attach, attach)),
        ),
        Written(
            f"""Of the run's 4,000 paths, {diverged} diverged, all at low values of `mean`. It is proposed to
            quote the cost at the posterior means of the three parameters. Advise.""",
            [
                (
                    2,
                    """Do not quote from this run, which may under-visit that region. Raise `target_accept`, and if the
                divergences persist, reparameterise or question the priors.""",
                ),
                (
                    1,
                    """Then average the cost over the draws. It is a curved function of the parameters, so its mean
                is not its value at their means.""",
                ),
            ],
        ),
    )
