"""Convergence diagnostics."""

import math

import numpy as np
from scipy import linalg, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp


def _with_moments(mean: float, variance: float, size: int) -> np.ndarray:
    """Values whose sample mean and variance are exactly these."""
    return mean + math.sqrt(variance) * stats.zscore(np.arange(size), ddof=1)


def _inflation(correlations: np.ndarray) -> float:
    """What one more draw adds to the variance of a long sum, in units of a draw's own variance."""
    matrix = linalg.toeplitz(correlations)
    return float(matrix.sum() - matrix[1:, 1:].sum())


def _draws_for(error: float, pilot: float, tolerance: float) -> float:
    """The length at which a normal estimate is within the tolerance as often as within 1.96 errors."""

    def missed(draws: float) -> float:
        return stats.norm.sf(tolerance, scale=error * math.sqrt(pilot / draws)) - stats.norm.sf(1.96)

    return optimize.brentq(missed, 1, 1e8)


@problem("From autocorrelations to an error", level="drill", section="convergence-error")
def autocorrelations(draw: Draw) -> Problem:
    rho = [draw.between(low, low + 0.1, 0.01) for low in (0.55, 0.32, 0.16, 0.03)]
    noise = [-draw.between(0.01, 0.03, 0.01), draw.between(0.01, 0.04, 0.01)]
    draws, sd = draw.whole(2000, 8000, 1000), draw.whole(30, 90, 5)
    factor = 1 + 2 * sum(rho)
    error, kept = sd * math.sqrt(factor / draws), np.array([1, *rho, 0, 0, 0])
    return Problem(
        f"""A converged chain has {draws:,} draws of a layer's expected cost, with a standard deviation of {sd}
        thousand euros. Sum their estimated autocorrelations up to, but not including, the first negative
        one.{table(["Lag", *range(1, 7)], ["Autocorrelation", *(f"${r:.2f}$" for r in rho + noise)])}""",
        Number(
            "Find the effective sample size.",
            [
                (1, f"The first four autocorrelations add up to {fig(sum(rho))}."),
                (1, rf"So it is ${draws:,} / (1 + 2 \times {fig(sum(rho))}) = {fig(draws / factor, 5)}$."),
            ],
            answer=draws / factor,
            check=lambda: draws / _inflation(kept),
        ),
        Number(
            "Find the Monte Carlo standard error of the price, in thousands of euros.",
            [(1, rf"${sd} / \sqrt{{{fig(draws / factor, 5)}}} = {fig(error)}$.")],
            answer=error,
            check=lambda: math.sqrt(_inflation(sd**2 * kept) / draws),
        ),
        Written(
            "Why do we not add the autocorrelations at every lag?",
            [(1, "At long lags the estimates are only noise, and there are so many that they would swamp the sum.")],
        ),
    )


@problem("Planning from a pilot run", level="drill", section="convergence-decision")
def pilot(draw: Draw) -> Problem:
    draws, price, error = draw.whole(4000, 12_000, 2000), draw.whole(150, 300, 10), draw.between(3, 6, 0.2)
    percent = draw.choice(0.5, 1, 1.5)
    tolerance = price * percent / 100
    needed = draws * (1.96 * error / tolerance) ** 2
    return Problem(
        f"""A converged pilot run of {draws:,} draws prices a cover at {price} thousand euros, with a Monte Carlo
        standard error of {error:g}. The underwriter wants the computation right to within {percent}% of that
        price, with 95% confidence.""",
        Number(
            "How many thousand draws are needed in all? Use the normal quantile 1.96.",
            [
                (1, f"The tolerance is {fig(tolerance)}, and the error falls as the square root of the length."),
                (
                    2,
                    rf"""So we need ${draws // 1000}\,(1.96 \times {error:g} / {fig(tolerance)})^2 = {fig(needed / 1000)}$
                thousand.""",
                ),
            ],
            answer=needed / 1000,
            check=lambda: _draws_for(error, draws, tolerance) / 1000,
        ),
        Written(
            f"Will the true expected cost then be known to within {percent}%?",
            [(1, "No. That is the error in the posterior mean. The posterior itself is as wide as before.")],
        ),
    )


@problem("Does the start match the end?", level="drill", section="convergence-geweke-start-match")
def geweke(draw: Draw) -> Problem:
    late = draw.between(1.8, 2.6, 0.05)
    early = round(late + draw.between(0.1, 0.3, 0.02), 2)
    sds, sizes = (
        (draw.between(0.4, 0.5, 0.05), draw.between(0.35, 0.45, 0.05)),
        (draw.choice(25, 36, 64), draw.whole(200, 300, 50)),
    )
    error = math.sqrt(sds[0] ** 2 / sizes[0] + sds[1] ** 2 / sizes[1])
    z = (early - late) / error
    rows = table(
        ["Draws", "Mean", "Standard deviation", "Effective sample size"],
        ["First 1,000", f"{early:.2f}", f"{sds[0]:.2f}", sizes[0]],
        ["Last 5,000", f"{late:.2f}", f"{sds[1]:.2f}", sizes[1]],
    )
    verdict = (
        "It is beyond 1.96, so the start differs from the end: discard more of it, or run for longer."
        if z > 1.96
        else "It is within 1.96, so the test finds no drift."
    )
    return Problem(
        f"One chain makes 10,000 draws of a tail index.{rows}",
        Number(
            "Find Geweke's score, early less late.",
            [
                (
                    2,
                    rf"""The difference has the standard error
                $\sqrt{{{sds[0]}^2 / {sizes[0]} + {sds[1]}^2 / {sizes[1]}}} = {fig(error)}$.""",
                ),
                (1, f"So $z = {fig(early - late)} / {fig(error)} = {fig(z)}$."),
            ],
            answer=z,
            check=lambda: stats.ttest_ind_from_stats(early, sds[0], sizes[0], late, sds[1], sizes[1], equal_var=False).statistic,
        ),
        Written(
            "What do you conclude at the 5% level? Why can a very slow chain pass this test?",
            [(1, verdict), (1, "A slow chain has large errors, and they stand in the denominator.")],
        ),
    )


@problem("Whole chains and split chains", level="standard", section="convergence-rank")
def split_chains(draw: Draw) -> Problem:
    base, climb = draw.whole(30, 60), draw.whole(4, 7)
    means = [base, base + climb + 1, base + draw.whole(1, 2), base + climb]
    variances = [draw.whole(16, 30) for _ in range(4)]
    within, between = sum(variances) / 4, float(np.var(means, ddof=1))
    split = math.sqrt(0.98 + between / within)
    pairs = [(0, 1), (2, 3)]
    whole = [(49 * (variances[a] + variances[b]) + 25 * (means[a] - means[b]) ** 2) / 99 for a, b in pairs]
    gap = (means[0] + means[1] - means[2] - means[3]) / 2
    classical = math.sqrt(0.99 + gap**2 / 2 / (sum(whole) / 2))
    chains = np.concatenate([_with_moments(m, v, 50) for m, v in zip(means, variances, strict=True)]).reshape(2, 100)
    rows = table(
        ["Chain, half", "1, first", "1, second", "2, first", "2, second"], ["Mean", *means], ["Sample variance", *variances]
    )
    return Problem(
        rf"""Two chains each make 100 draws of a reserve, in millions.{rows}For chains of $M$ draws,
        $\hat R^2 = (M - 1) / M + (B / M) / W$. Here $W$ is the mean of their sample variances, and $B / M$ is
        the sample variance of their means.""",
        Number(
            r"Find $\hat R$ for the two whole chains.",
            [
                (
                    2,
                    rf"""A chain's sum of squares is $49(s_1^2 + s_2^2) + 25 d^2$, where $d$ is the gap between its
                halves' means. Dividing by 99, the variances are {fig(whole[0], 5)} and {fig(whole[1], 5)}.""",
                ),
                (
                    2,
                    rf"""The chains' means differ by {fig(abs(gap))}, so $B / M = {fig(gap**2 / 2)}$. With
                $W = {fig(sum(whole) / 2, 5)}$, $\hat R = {fig(classical, 5)}$.""",
                ),
            ],
            answer=classical,
            decimals=3,
            # The analysis of variance has the ratio B / W as its F statistic.
            check=lambda: math.sqrt((99 + stats.f_oneway(*chains).statistic) / 100),
        ),
        Number(
            r"Find the split $\hat R$.",
            [
                (
                    2,
                    rf"""The halves are four chains with $M = 50$, $W = {fig(within)}$ and $B / M = {fig(between, 5)}$.
                So $\hat R = {fig(split, 5)}$.""",
                )
            ],
            answer=split,
            decimals=3,
            check=lambda: cp.diagnostics.split_rhat(chains),
        ),
        Written(
            "Explain the difference. Have the chains converged?",
            [
                (
                    2,
                    """No. Both drift upwards together, so their means agree, and the classical factor passes. Splitting
                turns the drift into a disagreement, far above the limit of 1.01.""",
                )
            ],
        ),
    )


@problem("How long does the start linger?", level="standard", section="convergence-warm-up")
def lingering(draw: Draw) -> Problem:
    keep, start, mean = draw.choice(0.98, 0.985, 0.99), draw.whole(300, 600, 50), draw.whole(80, 140, 10)
    draws, allowed = draw.choice(1000, 1500, 2000), draw.choice(0.2, 0.5, 1)
    bias = (start - mean) * keep * (1 - keep**draws) / (1 - keep) / draws
    length = math.log(allowed / bias) / math.log(keep)

    def biases() -> np.ndarray:
        """For each length of warm-up, by running the recursion for the expected state."""
        path = [float(start)]
        for _ in range(draws + 600):
            path.append(keep * path[-1] + (1 - keep) * mean)
        totals = np.cumsum(path)
        return (totals[draws:] - totals[:-draws]) / draws - mean

    return Problem(
        rf"""A reserve has a posterior mean of {mean} million. Its chain starts at $\theta^{{(0)}} = {start}$, and
        moves by $\theta^{{(m)}} - {mean} = {keep}\,(\theta^{{(m - 1)}} - {mean})$ plus noise with mean zero. The
        estimate is the average of the first {draws:,} draws after the warm-up. The start is not a draw.""",
        Number(
            "Find the bias of the estimate when there is no warm-up, in millions.",
            [
                (1, rf"Draw $m$ is too high by ${start - mean} \times {keep}^m$ on average."),
                (
                    2,
                    rf"""The geometric series has all but ended by draw {draws:,}, so the bias is
                ${start - mean} \times ({keep} / {fig(1 - keep)}) / {draws:,} = {fig(bias, 5)}$.""",
                ),
            ],
            answer=bias,
            check=lambda: biases()[0],
        ),
        Number(
            f"About how many draws of warm-up bring the bias down to {allowed} million?",
            [
                (
                    2,
                    rf"""Discarding $k$ draws multiplies the bias by ${keep}^k$, so
                $k = \log({allowed} / {fig(bias, 5)}) / \log {keep} = {fig(length)}$.""",
                )
            ],
            answer=length,
            check=lambda: float(np.interp(-allowed, -biases(), np.arange(601))),
            within=1e-4,
        ),
        Written(
            "Does that warm-up also cure the chain's slow mixing?",
            [
                (
                    2,
                    f"""No. The autocorrelation is still {keep}, so the kept draws are worth only about
                {draws * (1 - keep) / (1 + keep):.0f} independent ones. That needs a better sampler, or a far longer run.""",
                )
            ],
        ),
    )


@problem("The length of a run for a quantile", level="standard", section="convergence-raftery-lewis-long")
def quantile_run(draw: Draw) -> Problem:
    level, accuracy = draw.choice(0.05, 0.1), draw.choice(0.005, 0.01)
    below, exits = round(4000 * level), draw.whole(20, 50, 2)
    above = 4000 - below
    least, rho = 1.96**2 * level * (1 - level) / accuracy**2, 1 - exits / above - exits / below
    factor = (1 + rho) / (1 - rho)

    def by_matrix() -> float:
        """The long-run variance of the indicator, from the chain's fundamental matrix."""
        moves = np.array([[above - exits, exits], [exits, below - exits]]) / np.array([[above], [below]])
        shares = np.array([1 - level, level])
        fundamental = linalg.inv(np.eye(2) - moves + shares)
        return _draws_for(math.sqrt(level * (2 * fundamental[1, 1] - 1 - level)), 1, accuracy)

    rows = table(["", "Next is above", "Next is below"], ["Above", f"{above - exits:,}", exits], ["Below", exits, below - exits])
    return Problem(
        f"""A reinsurer wants the {level:.0%} quantile of a tail index. With 95% confidence, the posterior
        probability below its estimate must be within {accuracy} of {level}. In a pilot run, the draws pass above
        and below the quantile like a Markov chain with two states, with these counts of moves.{rows}Use the
        normal quantile 1.96, and ignore the warm-up.""",
        Number(
            "How many independent draws would be needed?",
            [
                (
                    2,
                    rf"""The share below is a binomial proportion, so we need
                $1.96^2 \times {level} \times {fig(1 - level)} / {accuracy}^2 = {fig(least, 5)}$.""",
                )
            ],
            answer=least,
            check=lambda: _draws_for(stats.bernoulli.std(level), 1, accuracy),
        ),
        Number(
            "How many thousand draws does this chain need?",
            [
                (
                    2,
                    rf"""The chances of changing state are ${exits} / {above:,}$ and ${exits} / {below}$. One less their
                sum is $\rho = {fig(rho, 5)}$, and the autocorrelation at lag $k$ is $\rho^k$.""",
                ),
                (
                    2,
                    rf"""So the length is multiplied by $(1 + \rho) / (1 - \rho) = {fig(factor, 5)}$, which gives
                {fig(least * factor / 1000)} thousand.""",
                ),
            ],
            answer=least * factor / 1000,
            check=lambda: by_matrix() / 1000,
        ),
        Written(
            "Why is a run of that length no guarantee?",
            [(1, "The pilot is judged against its own quantile, which is wrong if it has missed part of the posterior.")],
        ),
    )


@problem("A slow calculation for each draw", level="exam", section="convergence-error")
def thinning(draw: Draw) -> Problem:
    rho, dear, gap = draw.between(0.86, 0.94, 0.02), draw.whole(40, 90, 10), draw.choice(15, 20, 25)
    budget, sd = draw.whole(300, 900, 100), draw.whole(20, 50, 5)
    kept = [1000 * budget / (k + dear) for k in (1, gap)]
    factors = [(1 + rho**k) / (1 - rho**k) for k in (1, gap)]
    errors = [sd * math.sqrt(f / n) for f, n in zip(factors, kept, strict=True)]

    def by_covariances(k: int) -> float:
        return math.sqrt(_inflation(sd**2 * rho ** (k * np.arange(300))) * (k + dear) / (1000 * budget))

    return Problem(
        f"""A converged sampler takes 1 millisecond for a draw. Working out a year's capital from a draw takes a
        further {dear} milliseconds. The capital has a posterior standard deviation of {sd} million, and its
        autocorrelation at lag $k$ is ${rho}^k$. There are {budget} seconds in which to estimate its posterior
        mean.""",
        Number(
            "Find the Monte Carlo standard error, in millions, if the capital is worked out for every draw.",
            [
                (1, f"There is time for ${1000 * budget:,} / {1 + dear}$ draws, or about {fig(kept[0])}."),
                (
                    2,
                    rf"""An effective draw costs $1 + 2\sum_k {rho}^k = {fig(1 + rho)} / {fig(1 - rho)} = {fig(factors[0], 5)}$
                of them. So the error is ${sd} \sqrt{{{fig(factors[0], 5)} / {fig(kept[0])}}} = {fig(errors[0])}$.""",
                ),
            ],
            answer=errors[0],
            check=lambda: by_covariances(1),
        ),
        Number(
            f"Find the error if it is worked out only for every {gap}th draw, and the chain is lengthened to use the time.",
            [
                (1, f"A kept draw now takes {gap + dear} milliseconds, so there are about {fig(kept[1])}."),
                (
                    2,
                    f"""Their autocorrelation at lag 1 is ${rho}^{{{gap}}} = {fig(rho**gap)}$, so an effective draw costs
                {fig(factors[1], 5)} of them.""",
                ),
                (1, f"The error is {fig(errors[1])}."),
            ],
            answer=errors[1],
            check=lambda: by_covariances(gap),
        ),
        Written(
            """A second quantity, the pure premium, has the same autocorrelations and takes no time to work out.
            Say which draws you would use for each quantity, and why.""",
            [
                (1, "For the capital, thin. Time that was spent on near repeats buys a longer chain instead."),
                (
                    2,
                    """For the premium, use every draw of that chain. Thinning a given chain only discards information:
                the gain above came from the time saved.""",
                ),
            ],
        ),
    )


@problem("Reading a report", level="exam", section="convergence-rank")
def report(draw: Draw) -> Problem:
    base, sd = draw.whole(200, 320, 10), draw.whole(60, 90, 5)
    prices = [base + draw.whole(-6, 6) for _ in range(3)] + [base - draw.whole(44, 60, 2)]
    between = float(np.var(prices, ddof=1))
    factor = math.sqrt(0.999 + between / sd**2)
    size, tolerance = draw.whole(600, 1200, 100), draw.choice(2, 2.5, 3)
    needed = 4000 * (1.96 * sd / math.sqrt(size) / tolerance) ** 2
    chains = [_with_moments(price, sd**2, 1000) for price in prices]
    return Problem(
        f"""Four chains from dispersed starts each keep 1,000 draws. The parameters have this summary.

        ```text
               ess_bulk  ess_tail  r_hat
        rate   {draw.whole(2500, 3500):8d}  {draw.whole(2000, 2900):8d}  1.001
        scale  {draw.whole(600, 900):8d}  {draw.whole(500, 800):8d}  1.006
        alpha  {draw.whole(40, 70):8d}  {draw.whole(90, 180):8d}  {1 + draw.whole(50, 80) / 1000:.3f}
        ```

        The four chains price a high layer at {prices[0]}, {prices[1]}, {prices[2]} and {prices[3]} thousand euros.
        Within each chain, the layer's expected cost has a sample standard deviation of {sd}.""",
        Number(
            r"""Find the classical Gelman–Rubin statistic $\hat R = \sqrt{V / W}$ for the layer's cost. For chains of $M$ draws,
            $V = (M - 1)\, W / M + B / M$, where $W$ is the variance within a chain, and $B / M$ is the sample variance of
            the chains' means.""",
            [
                (1, f"The chain means have the sample variance $B / M = {fig(between, 5)}$, and $W = {sd**2:,}$."),
                (
                    2,
                    rf"""So $V = 0.999 \times {sd**2:,} + {fig(between, 5)}$, and
                $\hat R = \sqrt{{V / W}} = {fig(factor, 5)}$.""",
                ),
            ],
            answer=factor,
            decimals=3,
            check=lambda: math.sqrt((999 + stats.f_oneway(*chains).statistic) / 1000),
        ),
        Written(
            """An analyst would drop the fourth chain as an outlier, and quote from the rest. Is the run acceptable, and
            is that a remedy?""",
            [
                (
                    2,
                    r"""It is not acceptable. The standard is a rank $\hat R$ below 1.01, and bulk and tail sizes above 400, for
                everything. `alpha` fails all three, and the chains disagree about the cost.""",
                ),
                (
                    2,
                    """Nor is that a remedy. The fourth chain may have found a part of the posterior that the others
                missed. Look at the traces, mend the sampler or its parameters, and run again.""",
                ),
            ],
        ),
        Number(
            f"""A run of a different sampler passes every test. Its 4,000 draws of the cost have the same standard deviation, and
            an effective sample size of {size:,}. How many thousand draws put the price within {tolerance} thousand
            euros of the posterior mean, with 95% confidence? Use the normal quantile 1.96.""",
            [
                (1, rf"The Monte Carlo standard error is ${sd} / \sqrt{{{size:,}}} = {fig(sd / math.sqrt(size), 5)}$."),
                (
                    2,
                    rf"""We need $4\,(1.96 \times {fig(sd / math.sqrt(size), 5)} / {tolerance})^2 = {fig(needed / 1000)}$
                thousand.""",
                ),
            ],
            answer=needed / 1000,
            check=lambda: _draws_for(sd, 1, tolerance) * 4 / size,
        ),
        Written(
            "That run is made. What can still be wrong with the price?",
            [
                (
                    2,
                    """One mark each for two of: the code may sample the wrong distribution; every chain may have missed
                a mode; the model or the prior may not suit the claims.""",
                )
            ],
        ),
    )


@problem("A test on a known answer", level="exam", section="convergence-wrong-target")
def known_answer(draw: Draw) -> Problem:
    shape, rate, size = draw.whole(8, 14), draw.between(4, 6, 0.5), draw.whole(2500, 4900, 600)
    mean, sd = round((shape - 1) / rate + draw.whole(-6, 6) / 1000, 3), round(math.sqrt(shape - 1) / rate, 2)
    error, ratio = sd / math.sqrt(size), draw.choice(5, 10, 20)
    z, excess = (mean - shape / rate) / error, 100 * math.log(ratio) / rate

    def by_grid() -> float:
        grid = np.linspace(1e-3, 15, 3000)
        right, beyond = stats.gamma.pdf(grid, shape, scale=1 / rate), stats.pareto.sf(ratio, grid)
        return 100 * float(np.average(beyond, weights=right / grid) / np.average(beyond, weights=right) - 1)

    return Problem(
        rf"""Claims have $\mathrm P(Y > y) = y^{{-\alpha}}$ for $y \ge 1$ million. A new sampler proposes by multiplying
        $\alpha$ by a lognormal factor with median 1. It is tried on a case whose posterior is known to be gamma, with shape
        {shape} and rate {rate:g}. Its four chains have a rank $\hat R$ of 1.001, and an effective sample size of
        {size:,}. The draws have mean {mean:.3f} and standard deviation {sd:.2f}. A gamma variable $X$ with shape
        $A$ and rate $B$ has $\mathrm E[e^{{-tX}}] = (1 + t / B)^{{-A}}$.""",
        Number(
            "By how many Monte Carlo standard errors is the sampler's mean below the exact one?",
            [
                (1, rf"The error is ${sd:.2f} / \sqrt{{{size:,}}} = {fig(error)}$."),
                (2, f"The exact mean is {fig(shape / rate, 6)}, so the gap is {fig(-z)} errors."),
            ],
            answer=-z,
            check=lambda: -stats.ttest_1samp(_with_moments(mean, sd**2, size), stats.gamma.mean(shape, scale=1 / rate)).statistic,
        ),
        Written(
            "Name the likely fault, show that it fits the figures, and say why the diagnostics missed it.",
            [
                (
                    2,
                    rf"""Without the Hastings ratio the target is divided by $\alpha$, which makes it a gamma with shape
                {shape - 1}. That has mean {fig((shape - 1) / rate)}, within two errors of the sampler's.""",
                ),
                (1, "Diagnostics compare draws with other draws, and every chain has the same fault."),
            ],
        ),
        Number(
            f"By what percentage does that fault overstate the predictive probability of a claim above {ratio} million?",
            [
                (2, rf"""The probability is $\mathrm E[e^{{-\alpha \log {ratio}}}] = (1 + \log {ratio} / {rate:g})^{{-A}}$."""),
                (1, f"Lowering the shape $A$ by one multiplies it by {fig(1 + excess / 100, 5)}, which adds {fig(excess)}%."),
            ],
            answer=excess,
            check=by_grid,
        ),
        Written(
            "The sampler's author says that a slightly low index is prudent, so the code can stay. Reply.",
            [
                (
                    2,
                    """Mend it and test again. The error is not slight in the tail, grows with the layer, and would lose
                business. For another parameter it could as easily be imprudent. A margin should be chosen openly.""",
                )
            ],
        ),
    )
