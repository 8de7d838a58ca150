"""Monte Carlo and Metropolis–Hastings."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, linalg, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table


def _stationary(moves: np.ndarray) -> np.ndarray:
    """The long-run shares of a chain, given its chances of moving. What a row lacks stays put."""
    shares = linalg.null_space((moves - np.diag(moves.sum(axis=1))).T)[:, 0]
    return shares / shares.sum()


def _peak(function: Callable[[float], float], low: float, high: float) -> float:
    return optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10}).x


@problem("How many draws?", level="drill", section="metropolis-monte-carlo")
def how_many_draws(draw: Draw) -> Problem:
    draws, mean, sd = draw.whole(400, 900, 100), draw.whole(20, 40), draw.whole(12, 24)
    total, squares = draws * mean, draws * mean**2 + (draws - 1) * sd**2
    error, target = sd / math.sqrt(draws), draw.choice(0.05, 0.1, 0.2)
    sample = mean + sd * stats.zscore(np.arange(draws), ddof=1)

    def by_gamma() -> float:
        """If the costs are gamma with these moments, then their average is exactly gamma too."""
        scale = sample.var(ddof=1) / sample.mean()
        return optimize.brentq(lambda k: stats.gamma.std(k * sample.mean() / scale, scale=scale / k) - target, 1, 1e7)

    return Problem(
        f"""A layer's expected cost, in thousands of euros, is worked out at each of {draws} independent
        posterior draws. The costs add up to {total:,}, and their squares to {squares:,}. The price is
        their average.""",
        Number(
            "Find the Monte Carlo standard error of the price, in thousands of euros.",
            [
                (
                    1,
                    rf"""The mean is {mean}, and the sample variance is
                $({squares:,} - {draws} \times {mean}^2) / {draws - 1} = {sd**2}$.""",
                ),
                (1, rf"The error is ${sd} / \sqrt{{{draws}}} = {fig(error)}$."),
            ],
            answer=error,
            check=lambda: stats.sem(sample),
        ),
        Number(
            f"How many draws in all would bring that error down to {target}?",
            [(1, rf"Solve ${sd} / \sqrt M = {target}$, which gives $M = {fig((sd / target) ** 2)}$.")],
            answer=(sd / target) ** 2,
            figures=2,
            check=by_gamma,
        ),
        Written(
            "What would that longer run do to the posterior standard deviation of the cost?",
            [(1, f"Nothing: it stays near {sd}. Only more claims data would reduce it.")],
        ),
    )


@problem(
    "Two claims by inversion",
    level="drill",
    section="metropolis-inversion",
    topics=["Simulation by the inverse transform method"],
)
def inversion(draw: Draw) -> Problem:
    alpha, scale, floor = draw.choice(2, 2.5, 3, 4), draw.whole(20, 80, 5), draw.whole(10, 40, 5)
    first, second = draw.between(0.35, 0.9, 0.01), draw.between(0.2, 0.85, 0.01)
    plain = scale * ((1 - first) ** (-1 / alpha) - 1)
    large = (scale + floor) * (1 - second) ** (-1 / alpha) - scale
    size = stats.lomax(alpha, scale=scale)
    return Problem(
        rf"""Liability claims, in thousands of euros, have the survival function
        $\bar F(y) = \big({scale} / ({scale} + y)\big)^{{{alpha}}}$ for $y > 0$. Simulate by inverting a CDF,
        so that a larger uniform number gives a larger claim.""",
        Number(
            f"Simulate a claim from the uniform number {first}.",
            [
                (
                    2,
                    rf"""$F(Y) = {first}$ means $\bar F(Y) = {fig(1 - first)}$, so
                $Y = {scale}\,({fig(1 - first)}^{{-1 / {alpha}}} - 1) = {fig(plain)}$.""",
                )
            ],
            answer=plain,
            check=lambda: size.ppf(first),
        ),
        Number(
            f"Simulate the whole of a claim that is known to exceed {floor}, from the number {second}.",
            [
                (
                    1,
                    rf"""Its survival function is $\bar F(y) / \bar F({floor}) =
                \big({scale + floor} / ({scale} + y)\big)^{{{alpha}}}$.""",
                ),
                (
                    2,
                    rf"""Set that to {fig(1 - second)}:
                $Y = {scale + floor} \times {fig(1 - second)}^{{-1 / {alpha}}} - {scale} = {fig(large)}$.""",
                ),
            ],
            answer=large,
            check=lambda: size.ppf(size.cdf(floor) + second * size.sf(floor)),
        ),
    )


@problem("A claim loses the whole discount", level="drill", section="metropolis-markov")
def lost_discount(draw: Draw) -> Problem:
    claim, full = draw.between(0.1, 0.3, 0.02), draw.whole(500, 900, 100)
    clean, premiums = round(1 - claim, 2), [full, full * 4 // 5, full * draw.choice(5, 6) // 10]
    shares = [claim, claim * clean, clean**2]
    mean = float(np.dot(shares, premiums))
    moves = np.array([[claim, clean, 0], [claim, 0, clean], [claim, 0, clean]])
    return Problem(
        f"""Classes 1, 2 and 3 of a no-claims discount pay {premiums[0]}, {premiums[1]} and {premiums[2]}
        euros. A clean year moves a driver up one class, or keeps her in class 3. A year with a claim, which
        has probability {claim}, sends her to class 1 from any class.""",
        Number(
            "Find the mean premium under the stationary distribution, in euros.",
            [
                (
                    2,
                    rf"""Whatever the shares, $\pi_1 = {claim}$ a year later. Then
                $\pi_2 = {clean}\,\pi_1 = {fig(shares[1])}$, which leaves $\pi_3 = {fig(shares[2])}$.""",
                ),
                (1, f"Weighting the premiums by these shares gives {fig(mean)}."),
            ],
            answer=mean,
            check=lambda: _stationary(moves) @ premiums,
        ),
        Written(
            "Is the chain in detailed balance? What does that show about detailed balance?",
            [
                (1, "No: there is traffic from class 3 to class 1, and none directly back."),
                (1, "Detailed balance is enough for a distribution to be stationary, but is not necessary."),
            ],
        ),
    )


@problem("Rejection under a flat roof", level="standard", section="metropolis-rejection")
def flat_roof(draw: Draw) -> Problem:
    rest, candidate = draw.whole(6, 18), draw.between(0.3, 0.42, 0.01)
    mode = 2 / (rest + 2)
    roof, height = mode**2 * (1 - mode) ** rest, candidate**2 * (1 - candidate) ** rest
    area = 2 / ((rest + 1) * (rest + 2) * (rest + 3))
    posterior = stats.beta(3, rest + 1)
    return Problem(
        rf"""Two of {rest + 2} disputed claims went to court. Under a flat prior, the chance $\theta$ of going
        to court has a posterior proportional to $h(\theta) = \theta^2 (1 - \theta)^{{{rest}}}$. It is sampled
        by rejection, with uniform proposals on $(0, 1)$ and the lowest envelope that will serve. You may use
        $\int_0^1 \theta^2 (1 - \theta)^n d\theta = 2 / \big((n + 1)(n + 2)(n + 3)\big)$.""",
        Number(
            f"Find the probability that the candidate {candidate} is kept.",
            [
                (
                    2,
                    rf"""$\log h$ has slope zero at $\theta = 2 / {rest + 2}$, so the envelope's height is
                $c = h(2 / {rest + 2}) = {fig(roof, 5)}$.""",
                ),
                (1, f"The probability is $h({candidate}) / c = {fig(height, 5)} / c = {fig(height / roof)}$."),
            ],
            answer=height / roof,
            check=lambda: posterior.pdf(candidate) / posterior.pdf(_peak(posterior.pdf, 0, 1)),
        ),
        Number(
            "Find the mean number of candidates needed for each draw that is kept.",
            [
                (1, f"A candidate is kept with probability (area under $h$) $/\\, c$. The area is {fig(area, 5)}."),
                (1, f"The wait is geometric, with mean ${fig(roof, 5)} / {fig(area, 5)} = {fig(roof / area)}$."),
            ],
            answer=roof / area,
            check=lambda: posterior.pdf(_peak(posterior.pdf, 0, 1)),
        ),
        Written(
            "What would happen to that number with a hundred times as much data, and what would you change?",
            [
                (1, "The posterior would be about a tenth as wide, so about ten times as many would be needed."),
                (1, "Propose from a density that resembles the posterior, with tails at least as heavy."),
            ],
        ),
    )


@problem("A new prior for old draws", level="standard", section="metropolis-importance")
def new_prior(draw: Draw) -> Problem:
    rates = [draw.between(low, low + 0.8, 0.1) for low in (1.2, 2.3, 3.4, 5.0)]
    old, new = draw.choice(5, 10), draw.choice(1, 1.25, 2)
    slope = 1 / new - 1 / old
    weights = np.exp(-slope * np.array(rates))
    total, squares, weighted = weights.sum(), weights @ weights, weights @ rates
    ratios = stats.expon.pdf(rates, scale=new) / stats.expon.pdf(rates, scale=old)
    return Problem(
        rf"""A yearly rate of storms $\lambda$ was given an exponential prior with mean {old}. Four
        independent draws from its posterior are {rates[0]}, {rates[1]}, {rates[2]} and {rates[3]}. A reviewer
        prefers an exponential prior with mean {new}.""",
        Number(
            "Estimate the reviewer's posterior mean by importance sampling.",
            [
                (
                    1,
                    rf"""The likelihood cancels, so a weight is the new prior over the old, which is proportional
                to $e^{{-{fig(slope)}\lambda}}$.""",
                ),
                (1, f"The weights are {', '.join(fig(w) for w in weights)}, with a total of {fig(total, 5)}."),
                (1, f"The weighted mean is ${fig(weighted, 5)} / {fig(total, 5)} = {fig(weighted / total)}$."),
            ],
            answer=weighted / total,
            check=lambda: float(np.average(rates, weights=ratios)),
        ),
        Number(
            "Find the effective sample size of the weighted draws.",
            [
                (
                    2,
                    rf"""$(\sum w)^2 / \sum w^2 = {fig(total, 5)}^2 / {fig(squares, 5)} =
                {fig(total**2 / squares)}$.""",
                )
            ],
            answer=total**2 / squares,
            check=lambda: 4 / (1 + stats.variation(ratios) ** 2),
        ),
        Written(
            "Why is it riskier to go the other way, from the reviewer's posterior to the original one?",
            [
                (
                    2,
                    rf"""The weights would be $e^{{{fig(slope)}\lambda}}$, which have no bound. The proposal would
                have the lighter tail, so a few rare, high draws could carry most of the weight.""",
                )
            ],
        ),
    )


@problem("Where does this chain settle?", level="standard", section="metropolis-hastings")
def faulty_code(draw: Draw) -> Problem:
    power, rate, step = draw.whole(3, 9), draw.between(1.5, 4, 0.5), draw.choice(0.4, 0.5, 0.6)

    def long_run(corrected: bool) -> float:
        """The mean of the chain itself, confined to a fine grid of logarithms."""
        logs = np.linspace(-6, 3.5, 120)
        height = power * logs - rate * np.exp(logs) + corrected * logs
        proposed = stats.norm.pdf(logs - logs[:, None], scale=step) * (logs[1] - logs[0])
        return _stationary(proposed * np.exp(np.minimum(height - height[:, None], 0))) @ np.exp(logs)

    return Problem(
        rf"""A claim rate has a posterior proportional to $h(\lambda) = \lambda^{power} e^{{-{rate:g}\lambda}}$,
        and `log_h` returns its logarithm. This is the loop of a sampler.

        ```python
        for m in range(draws):
            candidate = current * np.exp({step} * rng.normal())
            if np.log(rng.random()) < log_h(candidate) - log_h(current):
                current = candidate
            chain[m] = current
        ```""",
        Written(
            "What is wrong with the loop, and how would you mend it?",
            [
                (
                    1,
                    r"""The proposal is not symmetric. It is lognormal, and
                $q(\lambda \mid \lambda^*) / q(\lambda^* \mid \lambda) = \lambda^* / \lambda$.""",
                ),
                (1, "Add `np.log(candidate / current)` to the right-hand side of the comparison."),
            ],
        ),
        Number(
            "To what value does the average of the faulty chain converge?",
            [
                (
                    2,
                    r"""Its rule is the right one for the target $h(\lambda) / \lambda$, whose divisor the
                Hastings ratio would cancel.""",
                ),
                (1, f"That is a gamma with shape {power} and rate {rate:g}, whose mean is {fig(power / rate)}."),
            ],
            answer=power / rate,
            check=lambda: long_run(False),
            within=1e-4,
        ),
        Number(
            "By what percentage of the true posterior mean does it fall short?",
            [
                (
                    1,
                    f"""The true shape is {power + 1}, with the same rate, so the shortfall is one part in
                {power + 1}, or {fig(100 / (power + 1))}%.""",
                )
            ],
            answer=100 / (power + 1),
            check=lambda: 100 * (1 - long_run(False) / long_run(True)),
            within=1e-3,
        ),
    )


@problem("A chain with two ends", level="exam", section="metropolis-hastings")
def two_ends(draw: Draw) -> Problem:
    h = [draw.whole(14, 20), draw.whole(8, 12), draw.whole(4, 6), draw.whole(1, 2)]
    cost = draw.whole(40, 90, 10)
    down, up = min(1, 2 * h[0] / h[1]), h[1] / (2 * h[0])
    tilted = [h[0], 2 * h[1], 2 * h[2], h[3]]
    right, wrong = (cost * float(np.average(range(4), weights=w)) for w in (h, tilted))
    q = np.array([[0, 1, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 1, 0]])
    traffic = np.array(h)[:, None] * q
    corrected = np.minimum(traffic, traffic.T) / np.array(h)[:, None]
    plain = q * np.minimum(1, np.outer(1 / np.array(h), h))
    return Problem(
        f"""The number $k$ of lawsuits still to come from a closed scheme has a posterior proportional to
        $h(k)$. Each will cost {cost} thousand euros.{table(["$k$", 0, 1, 2, 3], ["$h(k)$", *h])}A chain at 1
        or 2 proposes either neighbour with probability one half. At 0 or 3 it always proposes the only
        neighbour.""",
        Number(
            "Under the Metropolis–Hastings rule, find the probability of accepting a move from 0 to 1.",
            [
                (1, r"The Hastings ratio is $q(0 \mid 1) / q(1 \mid 0) = 1/2$."),
                (1, rf"The probability is $({h[1]} / {h[0]}) \times 1/2 = {fig(up)}$."),
            ],
            answer=up,
            check=lambda: corrected[0, 1],
        ),
        Written(
            "Verify detailed balance between the states 0 and 1.",
            [
                (1, rf"From 1 to 0 the ratio is $2 \times {h[0]} / {h[1]}$, so the acceptance probability is {down}."),
                (
                    1,
                    rf"""Up to a common constant, the traffic is ${h[0]} \times 1 \times {h[1]} / {2 * h[0]}$ one
                way and ${h[1]} \times 1/2 \times 1$ the other. Both equal {fig(h[1] / 2)}.""",
                ),
            ],
        ),
        Number(
            "Find the reserve, the mean cost in thousands of euros, to which this chain converges.",
            [
                (
                    2,
                    rf"""The chain is irreducible, and can stay put, so it converges to the posterior mean:
                ${cost} \times {h[1] + 2 * h[2] + 3 * h[3]} / {sum(h)} = {fig(right)}$.""",
                )
            ],
            answer=right,
            check=lambda: cost * _stationary(corrected) @ np.arange(4),
        ),
        Number(
            r"""A second program makes the same proposals, but accepts with probability
            $\min\{1, h(k^*) / h(k)\}$. Find the reserve to which it converges.""",
            [
                (
                    2,
                    r"""Detailed balance between neighbours now requires
                $\pi_j / \pi_i = h(j)\, q(j \mid i) / \big(h(i)\, q(i \mid j)\big)$. So the two inner states
                have twice their due weight.""",
                ),
                (2, f"""The shares stand as {" : ".join(map(str, tilted))}, and the reserve is {fig(wrong)}."""),
            ],
            answer=wrong,
            check=lambda: cost * _stationary(plain) @ np.arange(4),
        ),
        Written(
            "Its author says that a longer run will remove the difference. Reply, and give a way to mend it.",
            [
                (1, "It will not. A longer run only measures the mean of the wrong distribution more precisely."),
                (
                    1,
                    """Include the Hastings ratio. Or make the proposal symmetric: try each side with probability
                one half everywhere, and record the present state again when the candidate is impossible.""",
                ),
            ],
        ),
    )


@problem("Choosing an independence proposal", level="exam", section="metropolis-fit")
def independence(draw: Draw) -> Problem:
    shape, rate = draw.whole(3, 5), draw.between(1.5, 2.5, 0.25)
    own = draw.choice(0.4, 0.5, 0.6)
    gap, now, candidate = rate - own, draw.between(1.6, 2.4, 0.2), draw.between(5.5, 7, 0.5)
    accept = (candidate / now) ** (shape - 1) * math.exp(-gap * (candidate - now))
    mode = (shape - 1) / gap
    bound = rate**shape * mode ** (shape - 1) * math.exp(1 - shape) / (math.factorial(shape - 1) * own)
    light = rate + draw.choice(0.5, 0.75)
    target, proposal = stats.gamma(shape, scale=1 / rate), stats.expon(scale=1 / own)

    def weight(x: float) -> float:
        return math.exp(target.logpdf(x) - proposal.logpdf(x))

    def leaving() -> float:
        """The chance of a move from the stickiest state, by integrating over the candidates."""
        top = weight(_peak(weight, 0.1, 20))
        x = np.linspace(0, 40, 4001)
        return integrate.simpson(np.minimum(proposal.pdf(x), target.pdf(x) / top), x=x)

    return Problem(
        rf"""To test an independence sampler, it is aimed at a known posterior for a yearly rate of floods:
        a gamma with shape {shape} and rate {rate:g}, whose density is
        $p(\lambda) = {rate:g}^{shape} \lambda^{shape - 1} e^{{-{rate:g}\lambda}} / {shape - 1}!$. Every
        candidate comes from the exponential density $q(\lambda) = {own}\, e^{{-{own}\lambda}}$.""",
        Number(
            f"The chain is at {now:g}, and the candidate is {candidate:g}. Find the chance of accepting it.",
            [
                (1, rf"The weight $w = p / q$ is proportional to $\lambda^{shape - 1} e^{{-{fig(gap)}\lambda}}$."),
                (
                    2,
                    rf"""$w({candidate:g}) / w({now:g}) = ({candidate:g} / {now:g})^{shape - 1}
                e^{{-{fig(gap)} \times {fig(candidate - now)}}} = {fig(accept)}$, so the chance is
                {fig(min(1, accept))}.""",
                ),
            ],
            answer=min(1, accept),
            check=lambda: min(1, weight(candidate) / weight(now)),
        ),
        Number(
            "Find the state that the chain is least likely to leave.",
            [
                (
                    2,
                    rf"""It is where $w$ is largest. The slope of $\log w$ is ${shape - 1} / \lambda - {fig(gap)}$,
                which is zero at $\lambda = {fig(mode, 5)}$.""",
                )
            ],
            answer=mode,
            check=lambda: _peak(weight, 0.1, 20),
        ),
        Number(
            "Find the probability that the chain leaves that state at its next step.",
            [
                (
                    2,
                    r"""No candidate has a larger weight, so the probability is
                $\int q(\lambda)\, w(\lambda) / w_{\max}\, d\lambda = 1 / w_{\max}$, as $q w = p$ has area one.""",
                ),
                (
                    1,
                    rf"""$w_{{\max}} = p({fig(mode, 5)}) / q({fig(mode, 5)}) = {fig(bound, 5)}$, so it is
                {fig(1 / bound)}.""",
                ),
            ],
            answer=1 / bound,
            check=leaving,
            within=1e-5,
        ),
        Written(
            f"""It is suggested that an exponential proposal with rate {light:g} would waste fewer candidates
            on very high rates. The sampler will be used to price a cover that pays when floods are frequent.
            Advise.""",
            [
                (
                    2,
                    rf"""The weight would be proportional to $\lambda^{shape - 1} e^{{{fig(light - rate)}\lambda}}$,
                which has no bound. The chain would seldom reach a high rate, and would stick when it did.""",
                ),
                (
                    1,
                    """Keep the heavier tail. A typical run of the other would miss the rates that make the cover
                dear, and would underprice it.""",
                ),
            ],
        ),
    )


@problem("Is the run long enough to sign?", level="exam", section="metropolis-tuning")
def batches(draw: Draw) -> Problem:
    centre, length, sd = draw.whole(40, 70), draw.whole(500, 1000, 100), draw.whole(12, 16)
    gaps = draw.rng.permutation([-draw.whole(22, 30), -draw.whole(5, 12), 0, draw.whole(4, 12), draw.whole(22, 30)])
    means = [round(centre + int(gap) / 10, 1) for gap in gaps]
    mean, variance = float(np.mean(means)), float(np.var(means, ddof=1))
    error, limit = math.sqrt(variance / 5), centre + 1
    accepted = draw.whole(91, 96)

    def by_analysis_of_variance() -> float:
        """On draws that have these summaries, from the F ratio of the spread between batches to that within them."""
        pattern, size = np.linspace(-1, 1, length), 5 * length
        reach = optimize.brentq(lambda r: np.add.outer(means, r * pattern).std(ddof=1) - sd, 0, 100)
        ratio = stats.f_oneway(*np.add.outer(means, reach * pattern)).statistic
        return size * (4 + (size - 5) / ratio) / (size - 1)

    return Problem(
        f"""A random-walk Metropolis chain for one parameter makes {5 * length:,} draws after its warm-up, and
        accepts {accepted}% of its candidates. A layer's cost at these draws, in thousands of euros, has a
        standard deviation of {sd}. The chain is cut into five equal batches, each much longer than its
        memory.{table(["Batch", 1, 2, 3, 4, 5], ["Mean cost", *means])}The business is acceptable if the
        posterior mean cost is below {limit}.""",
        Number(
            "Estimate the Monte Carlo standard error of the mean cost from the batches, in thousands of euros.",
            [
                (2, f"The batch means have mean {fig(mean)} and sample variance {fig(variance, 5)}."),
                (1, rf"They are nearly independent, so the error is $\sqrt{{{fig(variance, 5)} / 5}} = {fig(error)}$."),
            ],
            answer=error,
            check=lambda: stats.sem(means),
        ),
        Number(
            "Find the effective sample size.",
            [
                (
                    2,
                    rf"""Independent draws would give that error if there were
                $({sd} / {fig(error)})^2 = {fig((sd / error) ** 2)}$ of them.""",
                )
            ],
            answer=(sd / error) ** 2,
            check=by_analysis_of_variance,
        ),
        Written(
            "Does this run settle whether the business is acceptable?",
            [
                (
                    2,
                    f"""No. The estimate is below the limit by {fig(limit - mean)}, which is only
                {fig((limit - mean) / error, 2)} times its error, so another seed could reverse the decision.""",
                )
            ],
        ),
        Written(
            "Is the sampler well tuned? What, if anything, would you change?",
            [
                (1, "No. So high an acceptance rate shows that the steps are too short, and that the chain creeps."),
                (
                    2,
                    """Lengthen the step in trial runs until roughly 44% are accepted. Then fix it, and run until
                the error is a small part of the margin.""",
                ),
            ],
        ),
    )
