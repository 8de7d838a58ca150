"""Letting the data choose the shape."""

import math
from collections.abc import Callable

import numpy as np
from scipy import integrate, optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

PRIOR = r"$(L - 1)!\; g(1 / m_1) / (m_L \prod_{r = 1}^L m_r)$"
STAGES = """A Coxian claim is the sum of its first $r$ independent exponential stages with probability $P_r$, and stage
$r$ has the mean $m_r$."""


def _stretch(mapping: Callable[[np.ndarray], np.ndarray], point: list[float]) -> float:
    """A Jacobian, by finite differences."""
    slopes = [(mapping(point + h) - mapping(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    return abs(float(np.linalg.det(slopes)))


def _prior(weights: list[float], means: list[float]) -> float:
    """From its description: uniform weights, and each rate a uniform fraction of the one before."""
    rates = 1 / np.array(means)
    later = np.prod(stats.uniform.pdf(rates[1:], 0, rates[:-1]))
    return float(stats.dirichlet.pdf(weights, np.ones(len(weights))) * stats.expon.pdf(rates[0]) * later * np.prod(rates**2))


@problem(
    "Two deductibles, seen in a mirror",
    level="drill",
    section="coxian-censored",
    topics=["Estimation from complete and incomplete data"],
)
def mirror(draw: Draw) -> Problem:
    exact = [draw.whole(20, 40, 5), draw.whole(30, 60, 5), draw.whole(40, 80, 10)]
    under_low, under_high = draw.whole(12, 30, 2), draw.whole(25, 55, 5)
    total = sum(exact) + under_low + under_high
    below_high = 1 - exact[2] / total
    known = under_low + exact[0] + exact[1]
    below_middle = below_high * (under_low + exact[0]) / known

    def by_scipy(amount: float) -> float:
        amounts = np.repeat([200, 350, 750, 1000, 3000], [under_low, exact[0], exact[1], under_high, exact[2]])
        flipped = stats.CensoredData.right_censored(-amounts, np.isin(amounts, [200, 1000]))
        return float(stats.ecdf(flipped).sf.evaluate(-amount))

    rows = [
        ["At most 200, size unknown", under_low],
        ["Exact, between 200 and 500", exact[0]],
        ["Exact, between 500 and 1,000", exact[1]],
        ["At most 1,000, size unknown", under_high],
        ["Exact, above 1,000", exact[2]],
    ]
    return Problem(
        f"""A company's policies have deductibles of 200 or 1,000, unrelated to the sizes of their claims. Claims below
        the deductible are counted, but not valued. There are {total} records.{table(["Record", "Number"], *rows)}""",
        Number(
            "Find the Kaplan–Meier estimate of the probability that a claim is at most 500.",
            [
                (
                    1,
                    f"""Working down from the top, the probability of at most 1,000 is ${total - exact[2]} / {total} =
                    {fig(below_high)}$.""",
                ),
                (
                    1,
                    f"""The {under_high} records censored there pass their shares equally to the {known} below, of which
                    {under_low + exact[0]} are at most 500.""",
                ),
                (1, rf"The estimate is ${fig(below_high)} \times {under_low + exact[0]} / {known} = {fig(below_middle)}$."),
            ],
            answer=below_middle,
            check=lambda: by_scipy(500),
        ),
        Written(
            "What do these data say about the claims below 200? What would they say if such claims had never been recorded?",
            [(1, "They give their probability, and nothing of their shape. Truncated data would not give even the probability.")],
        ),
    )


@problem("A claim that passes through stages", level="drill", section="coxian-phases")
def stages(draw: Draw) -> Problem:
    means = [draw.between(0.5, 1.5, 0.25), draw.whole(3, 6), draw.whole(20, 50, 5)]
    onward = [draw.between(0.3, 0.6, 0.05), draw.between(0.1, 0.25, 0.05)]
    third = onward[0] * onward[1]
    mean, share = means[0] + onward[0] * means[1] + third * means[2], third * sum(means)
    weights = np.array([1 - onward[0], onward[0] - third, third])

    def by_transform(chances: np.ndarray) -> float:
        """Minus the slope of the Laplace transform at zero, by a complex step."""
        return -float(np.imag(cp.Coxian(weights=chances, rates=1 / np.array(means)).laplace(1e-9j))) / 1e-9

    return Problem(
        f"""Every liability claim runs up a first cost. With probability {onward[0]} it then goes to a lawyer, and runs up
        a second. Of those that do, {onward[1]:.0%} go on to court, and run up a third. The three costs are independent
        and exponential, with means of {means[0]:g}, {means[1]} and {means[2]} thousand euros.""",
        Number(
            "The total is a Coxian variable. Find its mean, in thousands of euros.",
            [
                (1, f"The three stages are reached with probabilities 1, {onward[0]} and {fig(third)}."),
                (
                    1,
                    rf"""Each adds its mean to the claims that reach it: ${means[0]:g} + {onward[0]} \times {means[1]} +
                    {fig(third)} \times {means[2]} = {fig(mean)}$.""",
                ),
            ],
            answer=mean,
            check=lambda: by_transform(weights),
        ),
        Number(
            "What percentage of the expected cost comes from the claims that go to court, counting all three of their stages?",
            [
                (
                    2,
                    rf"""They contribute ${fig(third)} \times {fig(sum(means))} = {fig(share)}$, which is
                    {fig(100 * share / mean)}% of the mean.""",
                )
            ],
            answer=100 * share / mean,
            check=lambda: 100 * third * by_transform(np.array([0, 0, 1])) / by_transform(weights),
        ),
        Written(
            "A Coxian fitted to the totals alone has a posterior peak at three phases. Does that confirm this story?",
            [
                (
                    1,
                    """No. Phases are only a way to build a shape, and many different sets of them give nearly the same
                    distribution.""",
                )
            ],
        ),
    )


@problem("Two rates that nearly meet", level="drill", section="coxian-phases")
def cancellation(draw: Draw) -> Problem:
    rate, amount, gap = draw.between(0.4, 0.9, 0.1), draw.whole(3, 6), draw.choice(0.0001, 0.0002, 0.0005)
    close = round(rate + gap, 4)
    term, limit = close / gap * math.exp(-rate * amount), (1 + rate * amount) * math.exp(-rate * amount)

    def coefficient() -> float:
        """From the two conditions at zero: survival is 1, and the density of a sum of two stages is 0."""
        return float(np.linalg.solve([[1, 1], [rate, close]], [1, 0])[0])

    return Problem(
        rf"""A claim, in thousands, is the sum of two independent exponential stages with rates $\lambda_1 = {close}$ and
        $\lambda_2 = {rate}$. A program finds its survival function as $(\lambda_1 e^{{-\lambda_2 y}} - \lambda_2
        e^{{-\lambda_1 y}}) / (\lambda_1 - \lambda_2)$, by adding one positive term and one negative.""",
        Number(
            f"Find the positive term at $y = {amount}$.",
            [(1, rf"$({close} / {gap:.4f})\, e^{{-{fig(rate * amount)}}} = {fig(term)}$.")],
            answer=term,
            check=lambda: coefficient() * float(stats.expon.sf(amount, scale=1 / rate)),
        ),
        Number(
            rf"Find the limit of the survival function at $y = {amount}$ as $\lambda_1$ falls to $\lambda_2$.",
            [
                (
                    2,
                    rf"""Differentiate the numerator in $\lambda_1$. The limit is the Erlang's $(1 + \lambda_2 y)\,
                    e^{{-\lambda_2 y}} = {fig(limit)}$.""",
                )
            ],
            answer=limit,
            check=lambda: float(cp.Coxian(weights=[0, 1], rates=[rate, rate]).sf(amount)),
        ),
        Written(
            "What goes wrong in the program as the rates approach, and why will a sampler take it there?",
            [
                (1, "Two huge terms cancel to leave a probability, so their rounding errors swamp the answer."),
                (1, "Equal stages that must all be passed are how a Coxian makes a hump, so humped data favour close rates."),
            ],
        ),
    )


@problem("A second stage for a long tail", level="standard", section="coxian-phases")
def second_stage(draw: Draw) -> Problem:
    mean, cv, multiple = draw.whole(2, 10, 2), draw.choice(1.5, 2, 2.5, 3), draw.whole(5, 8)
    first, slow, weight, level = mean / 2, mean * cv**2, 1 / (2 * cv**2), multiple * mean
    coefficient = weight * slow / (slow - first)
    tail = coefficient * math.exp(-level / slow) + (1 - coefficient) * math.exp(-level / first)

    def matched() -> cp.Coxian:
        def model(log_mean: float) -> cp.Coxian:
            second = math.exp(log_mean)
            return cp.Coxian(weights=[1 - first / second, first / second], rates=[1 / first, 1 / second])

        return model(optimize.brentq(lambda x: float(model(x).std()) - cv * mean, math.log(mean), 7, xtol=1e-11))

    return Problem(
        f"""Cargo claims have mean {mean} and standard deviation {fig(cv * mean)} thousand euros. In a model with two
        stages, every claim runs up an exponential amount with mean $m_1 = {fig(first)}$. With probability $P_2$ it then
        adds another, independent of the first, with mean $m_2$.""",
        Number(
            "Find the $m_2$ that matches both moments, in thousands of euros.",
            [
                (1, f"The mean gives $P_2 m_2 = {fig(first)}$."),
                (2, f"The second moment is $2m_1^2 + P_2(2m_2^2 + 2m_1 m_2) = {mean**2} + {mean}m_2$."),
                (1, f"It must be {fig(mean**2 * (1 + cv**2), 5)}, so $m_2 = {fig(slow)}$ and $P_2 = {fig(weight)}$."),
            ],
            answer=slow,
            check=lambda: 1 / float(np.ravel(matched().rates)[1]),
        ),
        Number(
            f"""Find the percentage of claims above {level} thousand. The sum of both stages has the survival function
            $(m_2 e^{{-y / m_2}} - m_1 e^{{-y / m_1}}) / (m_2 - m_1)$.""",
            [
                (
                    2,
                    rf"""Averaging over the two kinds of claim, $\bar F(y) = {fig(coefficient)}\, e^{{-y / {fig(slow)}}} +
                    {fig(1 - coefficient)}\, e^{{-y / {fig(first)}}}$.""",
                ),
                (1, f"At {level} this is {fig(100 * tail)}%."),
            ],
            answer=100 * tail,
            check=lambda: 100 * float(matched().sf(level)),
        ),
        Written(
            "Compare this with one exponential of the same mean. Is the two-stage model heavy-tailed?",
            [
                (1, f"The exponential gives only $e^{{-{multiple}}}$, or {fig(100 * math.exp(-multiple), 2)}%."),
                (1, "No. Far out it decays exponentially, at the rate of its slow stage."),
            ],
        ),
    )


@problem("Combining two phases", level="standard", section="coxian-split")
def combine(draw: Draw) -> Problem:
    a, b = draw.between(0.2, 0.35, 0.05), draw.between(0.15, 0.3, 0.05)
    means, fit = [draw.between(0.4, 0.8, 0.1), draw.between(1, 2.5, 0.5), draw.whole(4, 8)], draw.between(0.3, 0.9, 0.1)
    weights = [round(1 - a - b, 2), a, b]
    k = (a + b) / b
    merged = means[1] + means[2] / k
    jacobian, ratio = (a + b) * merged * k, 2 * merged**2 / (means[1] * means[2] ** 2)
    accept = fit / (ratio * jacobian)

    def by_library() -> float:
        target = float(cp.Coxian(weights=weights, rates=1 / np.array(means)).mean())
        return optimize.brentq(
            lambda m: float(cp.Coxian(weights=[weights[0], a + b], rates=[1 / means[0], 1 / m]).mean()) - target, 0.9, 20
        )

    def by_differences() -> float:
        def forward(state: np.ndarray) -> np.ndarray:
            first, m, u, v = state
            return np.array([first, u * (1 - first), v * m, (1 - v) * m / (1 - u)])

        m = by_library()
        stretch = _stretch(forward, [weights[0], m, a / (a + b), means[1] / m])
        return fit * _prior([weights[0], a + b], [means[0], m]) / (_prior(weights, means) * stretch)

    return Problem(
        rf"""{STAGES} A reversible-jump sampler has $L = 3$ phases, with weights $({weights[0]}, {a}, {b})$ and means
        $({means[0]}, {means[1]:g}, {means[2]})$. It proposes to combine the last two into one, adding their weights and
        keeping the mean claim unchanged. The prior density of the weights and means is proportional to {PRIOR}, for a
        fixed density $g$.""",
        Number(
            "Find the mean $m$ of the combined stage.",
            [
                (
                    2,
                    rf"""A stage adds its mean to the claims that reach it, so ${fig(a + b)}m = {fig(a + b)} \times
                    {means[1]:g} + {b} \times {means[2]}$, and $m = {fig(merged, 5)}$.""",
                )
            ],
            answer=merged,
            check=by_library,
        ),
        Number(
            f"""The split that would undo the move uses two uniforms, and has the Jacobian $Pm R_a / R_b$. Here $P$ is the
            combined weight, and $R_a$ and $R_b$ are the chances of reaching the first and second of the two stages. The
            two moves are chosen equally often, and combining multiplies the likelihood by {fit}. Find the probability
            that it is accepted.""",
            [
                (1, rf"The split has $J = {fig(a + b)} \times {fig(merged, 5)} \times {fig(a + b)} / {b} = {fig(jacobian)}$."),
                (
                    2,
                    rf"""As $m_1$ does not move, the split's prior ratio is $2 \times {fig(merged, 5)}^2 / ({means[1]:g}
                    \times {means[2]}^2) = {fig(ratio)}$.""",
                ),
                (
                    2,
                    rf"""The combination takes the reciprocal of both: ${fit} / ({fig(ratio)} \times {fig(jacobian)}) =
                    {fig(accept)}$.""",
                ),
            ],
            answer=accept,
            check=by_differences,
        ),
        Written(
            "Why would a trace of $m_2$ be no guide to this sampler's convergence? What would you trace?",
            [
                (
                    2,
                    """The second stage is a different thing after each jump. Trace what every state has: the number of
                    phases, quantiles, or a layer's price.""",
                )
            ],
        ),
    )


@problem("A stage that no claim has reached", level="standard", section="coxian-prior")
def unseen_stage(draw: Draw) -> Problem:
    n, weight, last = draw.whole(200, 600, 50), draw.choice(0.001, 0.002, 0.0025), draw.whole(10, 40, 5)
    power, top = draw.whole(6, 9), 0.01
    factor = (1 - weight) ** n
    extra = weight * last * (power - 2) * math.log(10) / (top - 10.0**-power)

    def by_library() -> float:
        claims = np.linspace(0.1, last, n)
        longer = cp.Coxian(weights=[1 - weight, weight], rates=[1 / last, 1e-10])
        return math.exp(float(np.sum(longer.logpdf(claims) - stats.expon.logpdf(claims, scale=last))))

    def by_quadrature() -> float:
        logs = np.linspace(-power * math.log(10), math.log(top), 401)
        models = cp.Coxian(weights=[1 - weight, weight], rates=np.column_stack([np.ones(401), np.exp(logs)]) / last)
        return float(integrate.simpson((models.mean() - last) * np.exp(logs), x=logs) / integrate.simpson(np.exp(logs), x=logs))

    return Problem(
        f"""An exponential with a mean of {last} thousand euros fits {n} claims well. A Coxian model adds a second stage,
        which a share {weight} of claims go on to. Its rate is $w$ times that of the first, where $w$ is so small that
        none of these claims could have entered it.""",
        Number(
            "In the limit of small $w$, by what factor does the new stage multiply the likelihood?",
            [
                (
                    2,
                    f"""Each claim's density is multiplied by its chance of stopping after one stage, so the factor is
                    ${fig(1 - weight)}^{{{n}}} = {fig(factor)}$.""",
                )
            ],
            answer=factor,
            check=by_library,
            within=1e-5,
        ),
        Number(
            f"""Let $w$ be uniform from $10^{{-{power}}}$ to 0.01, and treat the likelihood as flat over that range. Find
            the posterior mean of the amount that the stage adds to the mean claim, in thousands of euros.""",
            [
                (1, rf"It adds ${weight} \times {last} / w$, and the posterior of $w$ is its prior."),
                (
                    2,
                    rf"""The mean of $1 / w$ is $\log(10^{{{power - 2}}}) / (0.01 - 10^{{-{power}}}) =
                    {fig(extra / weight / last)}$, which gives {fig(extra)}.""",
                ),
            ],
            answer=extra,
            check=by_quadrature,
            within=1e-5,
        ),
        Written(
            """What happens to that answer as the lower bound on $w$ falls to zero? And to the price of a layer with a
            limit of 100 thousand?""",
            [
                (
                    1,
                    """It grows without bound, like the logarithm of one over the bound. The prior alone makes the
                    posterior mean infinite.""",
                ),
                (
                    1,
                    rf"""The price stays finite. The stage can add at most ${weight} \times 100 = {fig(100 * weight)}$
                    thousand a claim, however slow it is.""",
                ),
            ],
        ),
    )


@problem("The birth of a phase", level="exam", section="coxian-jumps")
def birth(draw: Draw) -> Problem:
    last, means = draw.between(0.1, 0.25, 0.05), [draw.between(0.5, 1.5, 0.5), draw.whole(3, 5), draw.whole(8, 16, 2)]
    u, v, n = draw.choice(0.01, 0.02, 0.025), draw.choice(0.001, 0.002, 0.004), draw.whole(200, 400, 50)
    weights = [0.5, round(0.5 - last, 2), last]
    jacobian, ratio, fit = last * means[2] / v**2, 3 * v**2 / means[2], (1 - u * last) ** n
    accept = fit * 3 * last

    def stretch() -> float:
        def forward(state: np.ndarray) -> np.ndarray:
            weight, mean, share, fraction = state
            return np.array([(1 - share) * weight, share * weight, mean, mean / fraction])

        return _stretch(forward, [last, means[2], u, v])

    def by_parts() -> float:
        larger = _prior([*weights[:2], (1 - u) * last, u * last], [*means, means[2] / v])
        return float(stats.binom.pmf(0, n, u * last)) * larger / _prior(weights, means) * stretch()

    return Problem(
        rf"""{STAGES} With $L$ phases, the prior density of the weights and means is proportional to {PRIOR}, for a fixed
        density $g$. A *birth* draws two uniforms $u$ and $v$ on $(0, 1)$, and adds a last phase with weight $uP_L$ and
        mean $m_L / v$. The old last phase keeps its mean, and the rest of its weight. A *death* undoes a birth, and is
        chosen equally often. A chain is at the weights $(0.5, {weights[1]}, {last})$ and means $({means[0]:g},
        {means[1]}, {means[2]})$, and proposes a birth with $u = {u}$ and $v = {v}$.""",
        Number(
            "Find the Jacobian of this birth.",
            [
                (1, "The map takes $(P_3, u)$ to $((1 - u)P_3, uP_3)$, and $(m_3, v)$ to $(m_3, m_3 / v)$."),
                (
                    2,
                    rf"""The two determinants have sizes $P_3$ and $m_3 / v^2$, so $J = {last} \times {means[2]} / {v}^2 =
                    {fig(jacobian)}$.""",
                ),
            ],
            answer=jacobian,
            check=stretch,
            within=1e-5,
        ),
        Written(
            "Show that, for any birth from $L$ phases, the prior ratio times the Jacobian is $LP_L$.",
            [
                (2, "The factorial gives $L$, and $g$ cancels. The means give $m_L / m_{L + 1}^2 = v^2 / m_L$."),
                (1, "Multiplying by $J = P_L m_L / v^2$ leaves $LP_L$."),
            ],
        ),
        Number(
            f"""The new stage is far too slow to have produced any of the {n} claims on file. Take the likelihood ratio to
            be the chance that none of {n} claims enters it. Find the probability that the birth is accepted.""",
            [
                (1, f"The likelihood ratio is $(1 - {fig(u * last)})^{{{n}}} = {fig(fit)}$."),
                (1, rf"The probability is ${fig(fit)} \times 3 \times {last} = {fig(accept)}$."),
            ],
            answer=accept,
            check=by_parts,
            within=1e-5,
        ),
        Written(
            "A program leaves out the Jacobian. What would become of this birth, and what test would expose the fault?",
            [
                (
                    1,
                    f"""It would almost never be accepted, since the prior ratio alone is one in {fig(1 / ratio, 3)}. The
                    traces could still look healthy.""",
                ),
                (1, "Switch off the likelihood, make the prior proper, and see whether the chain recovers the prior of $L$."),
            ],
        ),
        Written(
            "With the program mended, would you report the average of the draws' mean claims?",
            [
                (
                    1,
                    f"""No. This one birth adds {fig(u * last * means[2] / v, 3)} to the mean claim, and would be accepted
                    as readily however much smaller $v$ was.""",
                ),
                (
                    1,
                    """Such draws make the posterior mean infinite. Report the median and an interval, or the price of a
                    limited layer.""",
                ),
            ],
        ),
    )


@problem("Repairing a chain with the wrong prior", level="exam", section="coxian-recovery")
def wrong_prior(draw: Draw) -> Problem:
    top = draw.whole(5, 7)
    shares = [draw.whole(50, 62, 2), draw.whole(26, 32, 2)]
    shares.append(100 - sum(shares))
    prices = np.array([draw.whole(20, 35), draw.whole(55, 70), draw.whole(75, 90)])
    constant = sum(1 / math.factorial(k) for k in range(top))
    weights = np.array(shares) * [1, 2, 6]
    weights = weights / weights.sum()
    reported, mended = float(np.dot(shares, prices)) / 100, float(weights @ prices)
    quoted, last = round((reported + mended) / 2), draw.whole(2, 3)
    rows = [["Share of draws", *(f"{x}%" for x in shares)], ["Mean price of a layer (euros a claim)", *prices]]

    def stationary(evidence: np.ndarray, faulty: bool) -> np.ndarray:
        """Of a Metropolis chain on the number of phases alone, from its matrix of transitions."""
        size = len(evidence)
        moves = np.zeros((size, size))
        for i in range(size - 1):
            ratio = evidence[i + 1] / evidence[i] / (i + 1 if faulty else 1)
            moves[i, i + 1], moves[i + 1, i] = min(1, ratio) / 2, min(1, 1 / ratio) / 2
        return np.linalg.matrix_power(moves + np.diag(1 - moves.sum(axis=1)), 2**14)[0]

    def repaired() -> np.ndarray:
        """Find the evidence that makes the faulty chain give the table, and run the sound chain on it."""

        def evidence(logs: np.ndarray) -> np.ndarray:
            return np.exp([-25, 0, *logs])

        logs = optimize.least_squares(lambda x: 100 * stationary(evidence(x), True)[2:] - shares[1:], [0, 0]).x
        return stationary(evidence(logs), False)[1:]

    return Problem(
        f"""A reversible-jump sampler fits a Coxian severity. The number of phases $L$ is meant to have a uniform prior on
        1 to {top}. Given $L$, the weights are uniform, with density $(L - 1)!$. The programmer took that factor for a
        constant, and left it out of the acceptance ratio. All else is right. On a file of claims the chain visits only
        three values of $L$.{table(["Phases", 2, 3, 4], *rows)}""",
        Number(
            f"""The likelihood is switched off, and the other priors are proper. What share of its time does the chain
            spend at $L = {last}$?""",
            [
                (2, "With the factor missing, the density for $L$ phases integrates to $1 / (L - 1)!$ in place of 1."),
                (
                    1,
                    f"""These sum to {fig(constant)}, so the share is {fig(1 / math.factorial(last - 1) / constant)},
                    where it should be $1 / {top}$.""",
                ),
            ],
            answer=1 / math.factorial(last - 1) / constant,
            check=lambda: float(stationary(np.ones(top), True)[last - 1]),
        ),
        Number(
            """Return to the file of claims. Find the posterior probability of $L = 4$ under the intended prior.""",
            [
                (2, f"Multiply each share by $(L - 1)!$, which gives {shares[0]}, {2 * shares[1]} and {6 * shares[2]}."),
                (1, f"Normalised, these are {', '.join(map(fig, weights))}, and the last is the answer."),
            ],
            answer=float(weights[2]),
            check=lambda: float(repaired()[2]),
            within=1e-5,
        ),
        Number(
            "Find the layer's price under the intended prior, in euros a claim.",
            [
                (1, "Given $L$ the missing factor is a constant, so each column's price is right."),
                (
                    1,
                    f"""With the repaired probabilities their average is {fig(mended)}, where the faulty chain
                    reports {fig(reported)}.""",
                ),
            ],
            answer=mended,
            check=lambda: float(repaired() @ prices),
            within=1e-5,
        ),
        Written(
            f"""Four faulty chains agreed closely with each other, and on their evidence a premium of {quoted} euros a
            claim was refused as more than the expected cost. Was that sound? Would you rely on your repaired figure?""",
            [
                (1, "No. The chains agreed on the wrong target, and the repaired cost is above the premium."),
                (
                    2,
                    """Only as a first estimate. Reweighting cannot restore states that were never visited, and the fault
                    penalised most the largest $L$, where the price is rising. Mend the code, recover the prior, and run
                    again.""",
                ),
            ],
        ),
    )


@problem(
    "Two tails that part at the last claim", level="exam", section="coxian-danish", topics=["Measures of the weight of a tail"]
)
def last_claim(draw: Draw) -> Problem:
    largest, rate, far = draw.whole(60, 140, 20), draw.between(0.08, 0.16, 0.02), draw.choice(3, 4)
    slow = round(largest / draw.between(1.6, 2.6, 0.1))
    alpha = largest / slow
    near = [rate * slow * -math.expm1(-alpha / 2), rate * largest * (1 - 1.5 ** (1 - alpha)) / (alpha - 1)]
    remote = [
        rate * slow * (math.exp(-alpha * (far - 1)) - math.exp(-alpha * (2 * far - 1))),
        rate * largest * (far ** (1 - alpha) - (2 * far) ** (1 - alpha)) / (alpha - 1),
    ]
    power = cp.Truncated(cp.Pareto(alpha=alpha, minimum=1), lower=largest)
    staged = cp.Truncated(cp.Coxian(weights=[0.9, 0.1], rates=[2, 1 / slow]), lower=largest)

    def ratio(start: float, limit: float) -> float:
        tail = stats.pareto(index(), scale=largest)
        return float(
            tail.expect(lambda y: min(y - start, limit), lb=start, ub=start + limit) + limit * tail.sf(start + limit)
        ) / float(staged.layer_mean(start, limit))

    def index() -> float:
        return largest * float(staged.pdf(largest + 1e-9) / staged.sf(largest + 1e-9))

    return Problem(
        f"""The largest of many fire losses is {largest} million. A Coxian and a Pareto tail fit the losses equally well.
        Both expect {rate} losses a year above that amount, and they have the same hazard rate there. By then only the
        Coxian's slowest stage matters, and its mean is {fig(slow)} million. Take the parameters as known.""",
        Number(
            r"The Pareto's survival function is proportional to $y^{-\alpha}$. Find $\alpha$.",
            [
                (
                    2,
                    rf"""The hazard rates are $1 / {fig(slow)}$ and $\alpha / y$. They meet at {largest} if $\alpha =
                    {fig(alpha, 5)}$.""",
                )
            ],
            answer=alpha,
            check=index,
        ),
        Number(
            f"""Find the Pareto's expected yearly cost for the layer {largest // 2} xs {largest} million, as a multiple of
            the Coxian's.""",
            [
                (2, rf"The Coxian's is ${rate} \int_0^{{{largest // 2}}} e^{{-x / {fig(slow)}}}\, dx = {fig(near[0])}$."),
                (
                    2,
                    rf"""The Pareto's is ${rate} \int_{{{largest}}}^{{{3 * largest // 2}}} ({largest} / y)^{{{fig(alpha, 5)}}}\,
                    dy = {fig(near[1])}$, a multiple of {fig(near[1] / near[0])}.""",
                ),
            ],
            answer=near[1] / near[0],
            check=lambda: float(power.layer_mean(largest, largest / 2) / staged.layer_mean(largest, largest / 2)),
            within=1e-5,
        ),
        Number(
            f"Find the same multiple for the layer {far * largest} xs {far * largest} million.",
            [
                (
                    2,
                    rf"""The Coxian's cost is ${rate} \times {fig(slow)}\,(e^{{-{fig(alpha * (far - 1), 5)}}} -
                    e^{{-{fig(alpha * (2 * far - 1))}}}) = {fig(remote[0])}$.""",
                ),
                (1, f"The Pareto's is {fig(remote[1])}, a multiple of {fig(remote[1] / remote[0])}."),
            ],
            answer=remote[1] / remote[0],
            check=lambda: ratio(far * largest, far * largest),
            within=1e-4,
        ),
        Written(
            """A colleague would price both layers with the Coxian, since it can approximate any distribution and so lets
            the data decide. Do you agree?""",
            [
                (1, "For the lower layer the choice matters little."),
                (
                    1,
                    """Not for the upper. The data add slower stages only as far as the claims reach, and beyond them
                    every Coxian decays exponentially.""",
                ),
                (
                    1,
                    """No data decide there. Choose that tail on purpose: extreme value theory gives a reason to extend
                    the power law. Report the gap as model risk.""",
                ),
            ],
        ),
    )
