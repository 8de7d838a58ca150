"""Checking and comparing models."""

import math

import numpy as np
from scipy import optimize, special, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp


@problem("Could it have produced the largest claim?", level="drill", section="checking-predictive")
def largest_claim(draw: Draw) -> Problem:
    n, centre = draw.whole(30, 60, 10), draw.whole(16, 24, 2)
    means, largest = [centre - 3, centre, centre + 4], centre * draw.whole(17, 20) // 2
    chances = [1 - (1 - math.exp(-largest / m)) ** n for m in means]
    p = sum(chances) / 3
    return Problem(
        f"""An exponential model is fitted to {n} claims, of which the largest is {largest} thousand euros. Take the
        posterior of its mean to be three equally likely values: {means[0]}, {means[1]} and {means[2]} thousand.""",
        Number(
            "Find the posterior predictive p-value of the largest claim.",
            [
                (
                    2,
                    rf"""Given the mean $m$, a replicate's largest is at least as big with probability
                $1 - (1 - e^{{-{largest} / m}})^{{{n}}}$. That is {fig(chances[0])}, {fig(chances[1])} and
                {fig(chances[2])}.""",
                ),
                (1, f"Their average is {fig(p)}."),
            ],
            answer=p,
            check=lambda: stats.beta.sf(stats.expon.cdf(largest, scale=means), n, 1).mean(),
        ),
        Written(
            "What do you conclude? Why would the mean claim have been a poor statistic?",
            [
                (1, "The model seldom produces so large a claim. Its tail is too light, and it would underprice a high layer."),
                (1, "The one parameter was fitted to the mean, so that check could hardly fail."),
            ],
        ),
    )


@problem("Pearson residuals of four regions", level="drill", section="checking-residuals")
def regions(draw: Draw) -> Problem:
    years = [draw.whole(200, 400, 100), draw.whole(500, 700, 100), draw.whole(900, 1200, 100), draw.whole(1500, 2000, 100)]
    shifts = [draw.whole(13, 18), draw.whole(10, 16), -draw.whole(5, 10)]
    fitted = [y // 10 for y in years]
    claims = [f + s for f, s in zip(fitted, [*shifts, -sum(shifts)], strict=True)]
    residuals = [(c - f) / math.sqrt(f) for c, f in zip(claims, fitted, strict=True)]
    squares = sum(r * r for r in residuals)
    rows = table(["Region", *"ABCD"], ["Policy-years", *(f"{y:,}" for y in years)], ["Claims", *claims])
    return Problem(
        f"One Poisson claim rate is fitted to four regions, and is estimated at 0.1 a policy-year.{rows}",
        Number(
            "Estimate the dispersion from the Pearson residuals.",
            [
                (
                    2,
                    f"""The fitted counts, which are also the variances, are {", ".join(map(str, fitted))}. The residuals are
                {", ".join(f"${fig(r)}$" for r in residuals)}.""",
                ),
                (1, f"Their squares add up to {fig(squares, 5)}, on $4 - 1$ degrees of freedom, which gives {fig(squares / 3)}."),
            ],
            answer=squares / 3,
            check=lambda: stats.chisquare(claims, np.array(years) / 10).statistic / 3,
        ),
        Written(
            "What does it suggest, and what would you plot next?",
            [
                (1, "It is well above one, so the model has left something out."),
                (1, "Plot the residuals against what the model ignores, such as each region's share of young drivers."),
            ],
        ),
    )


@problem("DIC from a sampler's output", level="drill", section="checking-dic")
def dic(draw: Draw) -> Problem:
    n, mean = draw.whole(10, 24, 2), draw.whole(8, 20, 2)
    shape, rate = n + 2, n * mean + 20
    mean_rate, mean_log = float(f"{shape / rate:.4g}"), round(special.digamma(shape) - math.log(rate), 4)
    total = n * mean
    average, plugged = 2 * (total * mean_rate - n * mean_log), 2 * (total * mean_rate - n * math.log(mean_rate))
    effective = average - plugged

    def by_library() -> float:
        """The effective number of parameters, from two draws that have the given mean and mean logarithm."""
        draws = mean_rate + np.array([-1, 1]) * math.sqrt(mean_rate**2 - math.exp(2 * mean_log))
        claims = np.full(n, mean)
        return float(2 * cp.Exponential(rate=mean_rate).logpdf(claims).sum() - cp.Exponential(rate=draws).logpdf(claims).sum())

    return Problem(
        rf"""An exponential distribution with rate $\theta$ is fitted to {n} claims, which add up to {total}. Over
        the posterior draws, $\theta$ has mean {mean_rate} and $\log\theta$ has mean ${mean_log}$. Take the deviance
        to be minus twice the log-likelihood.""",
        Number(
            r"Find the DIC, plugging in the posterior mean of $\theta$.",
            [
                (
                    2,
                    rf"""$D(\theta) = {2 * total}\theta - {2 * n} \log\theta$. Its mean is $\bar D = {fig(average, 6)}$,
                and at the mean it is $D(\bar\theta) = {fig(plugged, 6)}$.""",
                ),
                (2, rf"So $p_D = {fig(effective, 3)}$, and the DIC is $\bar D + p_D = {fig(average + effective, 6)}$."),
            ],
            answer=average + effective,
            decimals=1,
            check=lambda: -2 * n * stats.expon.logpdf(mean, scale=1 / mean_rate) + 2 * by_library(),
        ),
        Written(
            "Can that figure, on its own, say whether the model is good?",
            [(1, "No. It changes with the unit of money. Only differences between models on the same claims count.")],
        ),
    )


@problem(
    "Quantile residuals for a size and a count", level="standard", section="checking-residuals", topics=["Judging a fit by plots"]
)
def quantile_residuals(draw: Draw) -> Problem:
    mean, times = draw.whole(10, 40, 5), draw.between(3.2, 4.4, 0.2)
    claim, rate, u = round(mean * times), draw.between(0.3, 0.8, 0.1), draw.between(0.2, 0.8, 0.1)
    level = 1 - math.exp(-claim / mean)
    low, high = math.exp(-rate), math.exp(-rate) * (1 + rate)
    spot = low + u * (high - low)
    first, second = stats.norm.ppf([level, spot])

    def jittered() -> float:
        """A count plus a uniform number is continuous, and its density is a histogram."""
        smooth = stats.rv_histogram((stats.poisson.pmf(np.arange(30), rate), np.arange(31)), density=False)
        return optimize.brentq(lambda z: stats.norm.cdf(z) - smooth.cdf(1 + u), -6, 6)

    return Problem(
        f"""A fitted model makes a policy's claim count Poisson with mean {rate}, and a claim's size exponential with
        mean {mean} thousand euros. The policy had one claim, of {claim} thousand.""",
        Number(
            "Find the quantile residual of the size.",
            [
                (1, f"$F({claim}) = 1 - e^{{-{claim} / {mean}}} = {fig(level)}$."),
                (1, rf"The residual is $\Phi^{{-1}}({fig(level)}) = {fig(first, 3)}$."),
            ],
            answer=first,
            decimals=2,
            check=lambda: stats.norm.isf(float(cp.Exponential(rate=1 / mean).sf(claim))),
        ),
        Number(
            f"Find the quantile residual of the count, going a fraction {u} of the way up the jump in its CDF.",
            [
                (2, f"At one claim the CDF jumps from {fig(low)} to {fig(high)}, so the level is {fig(spot)}."),
                (1, rf"The residual is $\Phi^{{-1}}({fig(spot)}) = {fig(second, 3)}$."),
            ],
            answer=second,
            decimals=2,
            check=jittered,
        ),
        Written(
            """For the whole portfolio, the sizes' sorted quantile residuals are plotted against normal quantiles. They
            follow the diagonal, but bend above it at the top. What does that show? Why not use Pearson residuals?""",
            [
                (1, "The largest claims are larger than the model expects: its tail is too light."),
                (1, "Pearson residuals keep the exponential's skewness, so they would bend even if the model were right."),
            ],
        ),
    )


@problem("Three scores for one claim", level="standard", section="checking-loo")
def three_scores(draw: Draw) -> Problem:
    logs = [-draw.between(low, low + 0.4, 0.1) for low in (3.6, 3.0, 5.8, 4.1)]
    densities = np.exp(logs)
    inside, left_out = math.log(densities.mean()), -math.log((1 / densities).mean())
    variance = float(np.var(logs, ddof=1))
    share = 1 / densities[2] / (1 / densities).sum()
    return Problem(
        f"""A large claim has these log-likelihoods at four posterior draws. (A real run would have
        thousands.){table(["Draw", 1, 2, 3, 4], ["Log-likelihood", *(f"${x}$" for x in logs)])}""",
        Number(
            "Find its in-sample log score, its term in the lppd.",
            [(2, f"Average the densities, not their logarithms: $\\log {fig(densities.mean(), 5)} = {fig(inside, 5)}$.")],
            answer=inside,
            check=lambda: special.logsumexp(logs, b=1 / 4),
        ),
        Number(
            "Estimate its leave-one-out log score, by importance sampling without smoothing.",
            [
                (1, "Weights of one over the density turn the mean into a harmonic mean."),
                (1, f"The reciprocals average {fig((1 / densities).mean(), 5)}, and minus the log of that is ${fig(left_out)}$."),
            ],
            answer=left_out,
            check=lambda: math.log(np.average(densities, weights=special.softmax(-np.array(logs)))),
        ),
        Number(
            "Find its term in WAIC, on the scale of a log score. Use the sample variance, with divisor 3.",
            [
                (
                    2,
                    f"""Subtract the variance of the log-likelihoods: ${fig(inside, 5)} - {fig(variance)} =
                    {fig(inside - variance)}$.""",
                )
            ],
            answer=inside - variance,
            # A second observation, with a density of one at every draw, adds nothing.
            check=lambda: -cp.criteria.waic(np.column_stack([logs, np.zeros(4)])[None]).value / 2,
        ),
        Written(
            "In the full run this claim has a Pareto $k$ of 1.1. What does that mean, and what should be done?",
            [
                (1, f"A few draws carry the weights, as the third carries {share:.0%} here, so the estimate is unreliable."),
                (1, "Refit without the claim, and score it directly. Then ask whether the tail is too light; do not delete it."),
            ],
        ),
    )


@problem("The ranks of the truth", level="standard", section="checking-calibration")
def ranks(draw: Draw) -> Problem:
    each = draw.whole(40, 80, 10)
    big, small = draw.whole(20, 28), draw.whole(5, 12)
    wobble, fault = draw.whole(-4, 4), draw.choice("high", "low", "narrow")
    if fault == "narrow":
        gaps = [big, -2 * big // 3, wobble - 2 * big // 3, 0, big - wobble]
        gaps[3] = -sum(gaps)
    else:
        gaps = [-big, -small, wobble, small - wobble, big][:: 1 if fault == "low" else -1]
    counts, squares = [each + gap for gap in gaps], sum(gap**2 for gap in gaps)
    reading = {
        "low": "The truth is too often above the draws, so the sampler's index is too low. It would overprice a high layer.",
        "high": "The truth is too often below the draws, so the sampler's index is too high. It would underprice a high layer.",
        "narrow": """The truth is too often outside all the draws, so the sampler's posterior is too narrow. It would
            understate the parameter risk of a high layer.""",
    }[fault]
    return Problem(
        f"""A sampler for a Pareto tail index is tested in {5 * each} simulated worlds. In each, the index is drawn
        from its prior, claims are simulated, and the sampler makes four nearly independent draws. The rank is the
        number of draws below the true index.{table(["Rank", *range(5)], ["Worlds", *counts])}""",
        Written(
            "Why should a correct sampler make every rank equally likely?",
            [
                (
                    2,
                    """Given the simulated claims, the true index is itself a draw from their posterior. So it and the
                four draws are exchangeable, and it is equally likely to take any of the five places.""",
                )
            ],
        ),
        Number(
            "Find the chi-square statistic for equal probabilities.",
            [(2, f"Each rank expects {each} worlds. The squared gaps add up to {squares:,}, which gives {fig(squares / each)}.")],
            answer=squares / each,
            check=lambda: stats.chisquare(counts).statistic,
        ),
        Written(
            "Test the sampler at 5%. What does the pattern say about its draws, and about a high layer?",
            [(1, r"The statistic exceeds 9.488, the 95% point of $\chi^2_4$, so the sampler fails."), (2, reading)],
        ),
    )


@problem("Two models, two prices", level="exam", section="checking-compare")
def two_prices(draw: Draw) -> Problem:
    n, total, sd = draw.whole(80, 140, 20), draw.between(3, 6, 0.5), draw.between(0.4, 0.6, 0.05)
    squares = round(total**2 / n + (n - 1) * sd**2, 1)
    variance = (squares - total**2 / n) / (n - 1)
    error = math.sqrt(n * variance)
    cheap, dear, loss = draw.whole(4, 8), draw.whole(18, 30, 2), draw.between(2.5, 3.5, 0.1)
    rest = total + loss

    def by_differences() -> float:
        """Two groups of claims with the given sum and sum of squares."""
        spread = optimize.brentq(lambda d: np.sum((total / n + d * (-1.0) ** np.arange(n)) ** 2) - squares, 0, 5)
        return stats.ttest_1samp(total / n + spread * (-1.0) ** np.arange(n), 0).statistic

    def by_densities() -> float:
        """Find a light tail that loses this much to a heavy one on three claims, and compare their densities."""
        claims, heavy = [60, 90, 150], stats.lomax(2, scale=20)
        scale = optimize.brentq(lambda s: (heavy.logpdf(claims) - stats.expon.logpdf(claims, scale=s)).sum() - loss, 5, 100)
        return stats.gmean(heavy.pdf(claims) / stats.expon.pdf(claims, scale=scale))

    return Problem(
        f"""Models A and B are fitted to the same {n} claims, and price a high layer at {cheap} and {dear} million.
        For each claim, $d_i$ is its leave-one-out log score under A less that under B. The $d_i$ add up to {total:g},
        and their squares to {squares}. No Pareto $k$ is above 0.7. Only three claims reached the layer, and their
        $d_i$ add up to $-{loss}$. The posterior predictive p-value of the largest claim is 0.01 under A, and 0.4 under B.""",
        Number(
            f"By how many standard errors does A lead? Use the sample variance, with divisor {n - 1}.",
            [
                (2, f"The $d_i$ have the sample variance $({squares} - {total:g}^2 / {n}) / {n - 1} = {fig(variance, 5)}$."),
                (
                    2,
                    rf"""Their sum has the standard error $\sqrt{{{n} \times {fig(variance, 5)}}} = {fig(error, 5)}$, so
                the lead is {fig(total / error)} errors.""",
                ),
            ],
            answer=total / error,
            check=by_differences,
        ),
        Written(
            "Each model's own total score has a standard error of about 15. Why is that of the difference so much smaller?",
            [
                (
                    2,
                    """The scores are paired. A large claim scores badly under both models, and that shared variation
                cancels in the difference.""",
                )
            ],
        ),
        Number(
            "On a typical claim of the three in the layer, B's density is how many times A's? Use the geometric mean.",
            [(2, f"The mean gap in log score is ${loss} / 3$, so the factor is $e^{{{loss} / 3}} = {fig(math.exp(loss / 3))}$.")],
            answer=math.exp(loss / 3),
            check=by_densities,
        ),
        Written(
            "Which price would you quote, and what would you report beside it?",
            [
                (
                    2,
                    f"""B's. A's lead is within two errors, and comes from gaining {fig(rest)} on claims that never
                touch the layer. It loses on those that do, and can seldom produce the largest.""",
                ),
                (1, "Report B's credible interval and A's price, and say that only three claims bear on the layer."),
            ],
        ),
    )


@problem("Stacking two models", level="exam", section="checking-stacking")
def stacking(draw: Draw) -> Problem:
    small, large = draw.whole(36, 48, 4), draw.whole(2, 3)
    better, worse = draw.choice(1.15, 1.2, 1.25), draw.choice(0.05, 0.1)
    cheap, dear = draw.whole(2, 6), draw.whole(20, 36, 4)
    gain, loss = better - 1, 1 - worse
    lead = small * math.log(better) + large * math.log(worse)
    weight = (small * gain - large * loss) / ((small + large) * gain * loss)
    price = weight * cheap + (1 - weight) * dear
    densities = np.array([[better, 1]] * small + [[worse, 1]] * large)

    def by_sharing() -> float:
        """The weight that equals the model's average share of the claims."""

        def surplus(first: float) -> float:
            shares = densities * [first, 1 - first]
            return (shares[:, 0] / shares.sum(axis=1)).mean() - first

        return optimize.brentq(surplus, 0.01, 0.999)

    def by_updating() -> float:
        """From even odds, Bayes' rule on one claim after another leaves the gap in scores as the log odds."""
        chances = np.array([0.5, 0.5])
        for pair in densities:
            chances = chances * pair / (chances @ pair)
        return special.logit(chances[0])

    return Problem(
        f"""A light-tailed model prices a high layer at {cheap} million, and a heavy-tailed one at {dear} million. On
        each of {small} small claims, the light model's leave-one-out density is {better} times the heavy model's. On
        each of {large} large claims it is {worse} times the heavy model's.""",
        Number(
            "Find the light model's total leave-one-out log score, less the heavy model's.",
            [(2, rf"${small} \log {better} + {large} \log {worse} = {fig(lead)}$.")],
            answer=lead,
            check=by_updating,
            decimals=2,  # The two terms can all but cancel.
        ),
        Number(
            "Find the light model's stacking weight.",
            [
                (
                    2,
                    rf"""With the weight $\pi$, the mixture's score is ${small} \log(1 + {fig(gain)}\pi) +
                {large} \log(1 - {fig(loss)}\pi)$, plus a constant.""",
                ),
                (
                    2,
                    rf"""It is concave, and its slope is zero where ${fig(small * gain)}(1 - {fig(loss)}\pi) =
                {fig(large * loss)}(1 + {fig(gain)}\pi)$. So $\pi = {fig(weight, 5)}$.""",
                ),
            ],
            answer=weight,
            check=by_sharing,
        ),
        Number(
            "Find the stacked price, in millions.",
            [(1, rf"${fig(weight, 5)} \times {cheap} + {fig(1 - weight, 5)} \times {dear} = {fig(price)}$.")],
            answer=price,
            check=lambda: float(np.interp(by_sharing(), [0, 1], [dear, cheap])),
            decimals=1,
        ),
        Written(
            "Is the weight the probability that the light model is true? Would you quote the stacked price?",
            [
                (1, "No. It is the share in the mixture that predicts best, and neither model need be true."),
                (
                    2,
                    """Not without more work. The light model earns its weight on small claims, which the layer never
                pays, and is far worse on the large ones. Stack on a score for the tail, or lean to the heavy model,
                and report both prices.""",
                ),
            ],
        ),
    )


@problem("A bad year, seen and unseen", level="exam", section="checking-loo")
def bad_year(draw: Draw) -> Problem:
    quiet, bad = [draw.whole(0, 1), 0, draw.whole(0, 2), draw.whole(0, 1)], draw.whole(5, 7)
    rest = sum(quiet)

    def chance(shape: int, rate: int) -> float:
        return math.comb(shape + bad - 1, bad) * (rate / (rate + 1)) ** shape / (rate + 1) ** bad

    inside, outside = chance(1 + rest + bad, 6), chance(1 + rest, 5)
    grid = np.linspace(1e-4, 12, 4000)
    likelihood = stats.poisson.pmf(bad, grid)
    posterior = stats.expon.pdf(grid) * stats.poisson.pmf(np.array(quiet)[:, None], grid).prod(axis=0) * likelihood
    return Problem(
        f"""A reinsurer had {", ".join(map(str, quiet))} and {bad} claims in five years. The counts are Poisson, and
        the rate has a gamma prior with shape 1 and rate 1. If a Poisson rate is gamma with a whole-number shape $A$
        and rate $B$, the probability of $k$ claims is $\\binom{{A + k - 1}}{{k}} B^A / (B + 1)^{{A + k}}$.""",
        Number(
            "Find the last year's in-sample log score.",
            [
                (1, f"Given all five years, the rate is gamma with shape {1 + rest + bad} and rate 6."),
                (2, f"That gives {bad} claims the probability {fig(inside, 5)}, whose logarithm is ${fig(math.log(inside))}$."),
            ],
            answer=math.log(inside),
            check=lambda: math.log(np.average(likelihood, weights=posterior)),
        ),
        Number(
            "Find its exact leave-one-out log score.",
            [
                (1, f"Given the other four years, the rate is gamma with shape {1 + rest} and rate 5."),
                (2, f"The probability is {fig(outside, 5)}, whose logarithm is ${fig(math.log(outside))}$."),
            ],
            answer=math.log(outside),
            check=lambda: math.log(stats.hmean(likelihood, weights=posterior)),
            within=1e-3,
        ),
        Written(
            """Why would importance sampling from the full posterior find that score hard to estimate, and which way would
            it usually err?""",
            [
                (
                    2,
                    """Without the bad year the rate is much lower, where the full posterior has few draws. Those few
                would carry enormous weights.""",
                ),
                (1, "They are usually missing, and they suit that year least, so the estimate usually flatters the model."),
            ],
        ),
        Written(
            "Interpret the gap between the two scores. Should the year be removed as an outlier?",
            [
                (
                    1,
                    f"""This one year adds {fig(math.log(inside / outside), 2)} to the effective number of parameters of a
                model that has only one, which is a sign of a poor fit.""",
                ),
                (
                    2,
                    """No, unless it is an error: such years are what the reinsurer is paid for. Try a count with more
                variance, such as a negative binomial, and ask whether the risk has changed.""",
                ),
            ],
        ),
    )
