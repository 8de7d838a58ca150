"""The chain ladder and its relatives."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy import optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

METHODS, PLAN = "The chain ladder, IBNR and the Bornhuetter–Ferguson method", "The expected loss ratio method"
MACK = "Mack's model and its standard error"


def _triangle(rows: Sequence[Sequence[int]]) -> str:
    ages = range(1, len(rows) + 1)
    lines = [[i, *(f"{x:,}" for x in row), *[""] * (len(rows) - len(row))] for i, row in enumerate(rows, 1)]
    return table(["Accident year", *(f"Age {age}" for age in ages)], *lines)


def _poisson_fit(increments: Sequence[Sequence[int]]) -> np.ndarray:
    """The square of row times column effects whose past has the observed row and column totals."""
    n = len(increments)
    seen, past = np.array([[*row, *[0] * (n - len(row))] for row in increments]), np.add.outer(range(n), range(n)) < n
    columns = np.ones(n)
    for _ in range(300):
        rows = seen.sum(axis=1) / (past @ columns)
        columns = seen.sum(axis=0) / (rows @ past)
    return np.outer(rows, columns)


def _where_methods_meet(latest: int, premium: int, ratio: float) -> float:
    """What a year has still to come at the one factor for which the chain ladder and Bornhuetter–Ferguson agree.

    The second ultimate is an average of the first and the plan, so there both are the expected loss ratio method's.
    """

    def gap(factor: float) -> float:
        rows = [[100, 100 * factor], [100, 100 * factor], [latest]]
        blend = cp.bornhuetter_ferguson(rows, premium=premium, loss_ratio=ratio)
        return float(cp.chain_ladder(rows).total_reserve - blend.total_reserve) / (1 - 1 / factor)

    return latest * (optimize.brentq(gap, 1.01, 5) - 1)


@problem("Next year's payments", level="drill", section="ladder-chain-ladder", topics=[METHODS])
def cash(draw: Draw) -> Problem:
    ranges = (100, 160), (90, 140), (40, 70), (10, 25)
    increments = [[draw.whole(low, high, 5) for low, high in ranges[: 4 - i]] for i in range(4)]
    rows = [list(accumulate(row)) for row in increments]
    sums = [(sum(row[j + 1] for row in rows[: 3 - j]), sum(row[j] for row in rows[: 3 - j])) for j in range(3)]
    factors = [top / bottom for top, bottom in sums]
    newest, due = rows[3][0] * (math.prod(factors) - 1), [rows[3 - j][j] * (factors[j] - 1) for j in range(3)]
    working = ", ".join(f"${top} / {bottom} = {fig(top / bottom, 5)}$" for top, bottom in sums)
    return Problem(
        f"""These are a motor account's *incremental* payments, in thousands of euros. Nothing is paid after age 4.
        {_triangle(increments)}""",
        Number(
            "Find the chain-ladder reserve of accident year 4, in thousands.",
            [
                (2, f"Accumulate each row first. The age-to-age factors are {working}."),
                (1, rf"The reserve is ${rows[3][0]} \times ({fig(math.prod(factors), 5)} - 1) = {fig(newest)}$."),
            ],
            answer=newest,
            check=lambda: float(_poisson_fit(increments)[3, 1:].sum()),
        ),
        Number(
            "Find the payments expected in the next calendar year, in thousands, for these accident years together.",
            [
                (1, f"Each open year takes one step, from {rows[3][0]}, {rows[2][1]} and {rows[1][2]}."),
                (1, f"They pay ${' + '.join(map(fig, due))} = {fig(sum(due))}$."),
            ],
            answer=sum(due),
            check=lambda: float(np.fliplr(_poisson_fit(increments)).trace(-1)),
        ),
    )


@problem("A plan and a pattern", level="drill", section="ladder-bf", topics=[METHODS, PLAN])
def plan(draw: Draw) -> Problem:
    premium, ratio, factor = draw.whole(800, 1400, 100), draw.between(0.6, 0.8, 0.05), draw.between(1.6, 2.4, 0.1)
    planned = premium * ratio
    reported = 10 * round(planned / factor * draw.between(1.15, 1.35, 0.05) / 10)
    paid, ibnr = 10 * round(reported * draw.between(0.3, 0.6, 0.1) / 10), planned * (1 - 1 / factor)

    def by_library() -> float:
        fit = cp.bornhuetter_ferguson([[100, 100 * factor], [reported]], premium=premium, loss_ratio=ratio)
        return float(fit.ultimate.iloc[-1]) - paid

    return Problem(
        f"""An accident year earned premiums of {premium:,} thousand euros, with an expected loss ratio of {ratio:.0%}. It has
        paid {paid} thousand, and has case reserves of {reported - paid} thousand. The age-to-ultimate factor for *reported*
        claims is {factor}. Give answers in thousands.""",
        Number(
            "Find the IBNR by the expected loss ratio method.",
            [(1, f"The planned ultimate less the reported claims is ${fig(planned)} - {reported} = {fig(planned - reported)}$.")],
            answer=planned - reported,
            check=lambda: _where_methods_meet(reported, premium, ratio),
        ),
        Number(
            "Find the whole reserve by the Bornhuetter–Ferguson method, applied to reported claims.",
            [
                (2, rf"The IBNR is the unreported share of the plan, $(1 - 1 / {factor}) \times {fig(planned)} = {fig(ibnr)}$."),
                (1, f"With the case reserves, that makes {fig(ibnr + reported - paid)}."),
            ],
            answer=ibnr + reported - paid,
            check=by_library,
        ),
        Written(
            "One more claim, of 10 thousand, turns out to have been reported. What happens to the IBNR under each method?",
            [(1, "It falls by 10 under the expected loss ratio method, and does not move under Bornhuetter–Ferguson.")],
        ),
    )


@problem(
    "An inverse power tail", level="drill", section="ladder-selection", topics=["Inflation, discounting and tails in a reserve"]
)
def tail(draw: Draw) -> Problem:
    early, late = draw.between(0.16, 0.24, 0.02), draw.between(0.03, 0.06, 0.005)
    paid, reserve = draw.whole(300, 600, 50), draw.whole(80, 160, 10)
    b = math.log2(early / late)
    growth = [late * (6 / j) ** b for j in (7, 8, 9)]
    factor = math.prod(1 + step for step in growth)

    def by_regression() -> float:
        line = np.polyfit(np.log([3, 6]), np.log([early, late]), 1)
        return float(np.prod(1 + np.exp(np.polyval(line, np.log([7, 8, 9])))))

    return Problem(
        f"""A triangle ends at age 7. Its factors from ages 3 and 6 are $f_3 = {fig(1 + early)}$ and $f_6 = {fig(1 + late)}$. It
        has paid {paid} million euros, and with no tail its chain-ladder reserve is {reserve} million. All claims close
        by age 10.""",
        Number(
            "Pass the curve $f_j - 1 = a j^{-b}$ through those two factors, and find the tail factor.",
            [
                (1, f"Doubling $j$ divides the growth by $2^b = {early} / {late}$, so $b = {fig(b)}$."),
                (
                    2,
                    f"""The factors from ages 7, 8 and 9 are {", ".join(fig(1 + g, 5) for g in growth)}, with product
                    {fig(factor, 5)}.""",
                ),
            ],
            answer=factor,
            check=by_regression,
            decimals=3,
        ),
        Number(
            "By how much does the tail raise the reserve, in millions?",
            [
                (
                    2,
                    rf"""It multiplies the whole ultimate, paid amounts included:
                    ${fig(factor - 1)} \times {paid + reserve} = {fig((factor - 1) * (paid + reserve))}$.""",
                )
            ],
            answer=(factor - 1) * (paid + reserve),
            check=lambda: (
                cp.chain_ladder([[1, 2], [1, 2], [(paid + reserve - 4) / 2]], tail=by_regression()).ultimate.sum()
                - (paid + reserve)
            ),
            decimals=0,
        ),
    )


@problem("Cape Cod after a rise in rates", level="standard", section="ladder-bf", topics=[METHODS])
def cape_cod(draw: Draw) -> Problem:
    rise, factors = draw.between(0.1, 0.25, 0.05), [1.05, draw.between(1.2, 1.4, 0.05), draw.between(2, 3, 0.25)]
    premiums = [draw.whole(700, 800, 20), draw.whole(760, 860, 20), draw.whole(940, 1100, 20)]
    level = [premiums[0] * (1 + rise), premiums[1] * (1 + rise), premiums[2]]
    used = [premium / factor for premium, factor in zip(level, factors, strict=True)]
    paid = [5 * round(amount * draw.between(0.6, 0.76, 0.02) / 5) for amount in used]
    ratio = sum(paid) / sum(used)
    reserve = ratio * (sum(level) - sum(used))

    def by_likelihood() -> float:
        exposure = np.multiply(premiums, [1 + rise, 1 + rise, 1]) / factors
        found = optimize.minimize_scalar(
            lambda r: -stats.poisson.logpmf(paid, r * exposure).sum(), bounds=(0.3, 1), options={"xatol": 1e-8}
        )
        return 100 * float(found.x)

    def by_library() -> float:
        rows = [[100, 200, paid[0]], [100, paid[1]], [paid[2]]]
        chosen = {0: factors[2] / factors[1], 1: factors[1] / factors[0]}
        return float(cp.cape_cod(rows, premium=level, factors=chosen, tail=factors[0]).total_reserve)

    rows = ["Premium", *(f"{p:,}" for p in premiums)], ["Paid so far", *paid], ["Age-to-ultimate factor", *map(fig, factors)]
    return Problem(
        f"""A liability account has this record, in thousands of euros. Its premium rates rose by {rise:.0%} for all of year 3,
        and were otherwise unchanged. Claims have no trend.{table(["Accident year", 1, 2, 3], *rows)}""",
        Number(
            "Find the Cape Cod loss ratio at the rates of year 3, in per cent.",
            [
                (1, f"At those rates the premiums are {fig(level[0])}, {fig(level[1])} and {fig(level[2])}."),
                (
                    2,
                    f"""Divided by their factors, they give a used-up premium of ${" + ".join(map(fig, used))} =
                    {fig(sum(used), 5)}$.""",
                ),
                (1, f"The ratio is ${sum(paid):,} / {fig(sum(used), 5)}$, or {fig(100 * ratio)}%."),
            ],
            answer=100 * ratio,
            check=by_likelihood,
        ),
        Number(
            "Find the total Cape Cod reserve, in thousands.",
            [
                (
                    1,
                    f"""The premium not yet used up is ${fig(sum(level), 5)} - {fig(sum(used), 5)} =
                    {fig(sum(level) - sum(used))}$.""",
                ),
                (1, f"At that loss ratio it will cost {fig(reserve)}."),
            ],
            answer=reserve,
            check=by_library,
        ),
        Written(
            "Had the premiums been used as they stand, would the reserve of year 3 be too high or too low? Why?",
            [(2, "Too high. The loss ratio of the cheap years would be applied to a premium swollen by price, and not by risk.")],
        ),
    )


@problem("An awkward ratio", level="standard", section="ladder-residuals", topics=[MACK])
def awkward(draw: Draw) -> Problem:
    starts = [draw.whole(100, 200, 20) for _ in range(4)]
    ratios = [*(draw.between(1.4, 1.6, 0.05) for _ in range(3)), draw.between(2, 2.4, 0.1)]
    ends, newest = [round(c * r) for c, r in zip(starts, ratios, strict=True)], draw.whole(150, 250, 10)
    f, without = sum(ends) / sum(starts), sum(ends[:3]) / sum(starts[:3])
    misses = [end - f * start for start, end in zip(starts, ends, strict=True)]
    variance = sum(miss**2 / start for miss, start in zip(misses, starts, strict=True)) / 3
    residual = misses[3] / math.sqrt(variance * starts[3])
    rows = [*map(list, zip(starts, ends, strict=True)), [newest]]

    def by_regression() -> float:
        roots = np.sqrt(starts)
        return float(np.linalg.lstsq(roots[:, None], ends / roots)[1][0] / 3)

    shown = table(["Accident year", 1, 2, 3, 4, 5], ["Age 1", *starts, newest], ["Age 2", *ends, ""])
    return Problem(
        rf"""A property account's claims are all paid by age 2. These are its cumulative payments, in thousands of euros. In
        Mack's model, $C_{{i2}}$ given $C_{{i1}}$ has the mean $f C_{{i1}}$ and the variance $\sigma^2 C_{{i1}}$.{shown}""",
        Number(
            r"Find Mack's estimate of $\sigma^2$.",
            [
                (1, rf"$\hat f = {sum(ends)} / {sum(starts)} = {fig(f, 5)}$, which misses by ${', '.join(map(fig, misses))}$."),
                (2, f"Square each, divide by its starting amount, add, and divide by 3: {fig(variance)}."),
            ],
            answer=variance,
            check=by_regression,
        ),
        Number(
            "Find the standardised residual of accident year 4.",
            [(1, rf"${fig(misses[3])} / \sqrt{{{fig(variance)} \times {starts[3]}}} = {fig(residual)}$.")],
            answer=residual,
            check=lambda: float(cp.chain_ladder(rows).residuals["residual"].max()),
        ),
        Number(
            "Find the reserve, in thousands, if year 4 is left out of the factor.",
            [
                (
                    2,
                    rf"""The factor becomes ${sum(ends[:3])} / {sum(starts[:3])} = {fig(without, 5)}$. The reserve falls from
                    {fig(newest * (f - 1))} to ${newest} \times {fig(without - 1)} = {fig(newest * (without - 1))}$.""",
                )
            ],
            answer=newest * (without - 1),
            check=lambda: float(_poisson_fit([[sum(starts[:3]), sum(ends[:3]) - sum(starts[:3])], [newest]])[1, 1]),
        ),
        Written(
            "What would justify leaving it out, and what would that do to the standard error?",
            [
                (
                    1,
                    """Only a reason from outside the numbers, such as an event that cannot recur. Some ratio is always
                    the largest.""",
                ),
                (1, "It would fall, as the reserve does, because the scatter is then measured without the worst year."),
            ],
        ),
    )


@problem(
    "One step of the bootstrap",
    level="standard",
    section="ladder-bootstrap",
    topics=["The Poisson and over-dispersed Poisson models", "The bootstrap"],
)
def bootstrap(draw: Draw) -> Problem:
    a, b, c = draw.whole(140, 170, 10), draw.whole(60, 90, 10), draw.whole(20, 40, 5)
    d, e, newest = draw.whole(100, 130, 10), draw.whole(110, 140, 10), draw.whole(120, 180, 10)
    increments, f = [[a, b, c], [d, e], [newest]], (a + b + d + e) / (a + d)
    fitted = [(a + b) / f, (a + b) * (1 - 1 / f), (d + e) / f, (d + e) * (1 - 1 / f)]
    miss = a - fitted[0]
    residual, phi = miss / fitted[0] ** 0.5, miss**2 * sum(1 / x for x in fitted)
    new = newest + residual * math.sqrt(6 * newest)

    def pearson() -> np.ndarray:
        means = _poisson_fit(increments)[np.add.outer(range(3), range(3)) < 3]
        return (np.concatenate(increments) - means) / np.sqrt(means)

    return Problem(
        f"""The over-dispersed Poisson model, whose fitted values are the chain ladder's, is fitted to these *incremental*
        payments, in thousands of euros.{_triangle(increments)}""",
        Number(
            "Find the Pearson residual of accident year 1 at age 1.",
            [
                (
                    2,
                    f"""The first factor is {fig(f, 5)}. Working back from age 2, the fitted value is ${a + b} / {fig(f, 5)}
                    = {fig(fitted[0], 5)}$.""",
                ),
                (1, rf"The residual is ${fig(miss)} / \sqrt{{{fig(fitted[0], 5)}}} = {fig(residual)}$."),
            ],
            answer=residual,
            check=lambda: float(pearson()[0]),
        ),
        Number(
            r"Estimate the scale parameter $\phi$, in thousands.",
            [
                (
                    2,
                    f"""The two corner cells fit exactly. Row and column totals are matched, so the other four all miss by
                    {fig(miss)}, up or down, from {", ".join(map(fig, fitted))}.""",
                ),
                (
                    1,
                    f"""Six cells less five parameters leave one degree of freedom, so it is the sum of squared residuals,
                    {fig(phi)}.""",
                ),
            ],
            answer=phi,
            check=lambda: float(pearson() @ pearson()),
            figures=2,
        ),
        Number(
            r"""The bootstrap enlarges the residuals by $\sqrt{n / (n - p)}$, for $n$ cells and $p$ parameters. One resample
            gives the residual of the first part to accident year 3. Find that year's new payment, in thousands.""",
            [(2, rf"${newest} + {fig(residual)} \times \sqrt 6 \times \sqrt{{{newest}}} = {fig(new)}$.")],
            answer=new,
            check=lambda: float((mean := _poisson_fit(increments)[2, 0]) + pearson()[0] * np.sqrt(mean * 6 / (6 - 5))),
        ),
        Written(
            "The chain ladder is rerun on each resampled triangle. Which risk does the spread of those reserves leave out?",
            [(1, r"Process risk. Each future payment must still be drawn, with a variance of $\phi$ times its forecast mean.")],
        ),
    )


@problem("The risk in one young year", level="exam", section="ladder-mack", topics=[MACK])
def young_year(draw: Draw) -> Problem:
    paid, f, g = draw.whole(200, 400, 20), draw.between(1.8, 2.6, 0.1), draw.between(1.15, 1.35, 0.05)
    first, second = draw.whole(8, 20, 2), draw.between(1, 3, 0.5)
    base, later = draw.whole(600, 900, 50), draw.whole(900, 1200, 50)
    middle, reserve = paid * f, paid * (f * g - 1)
    process = g**2 * first * paid + second * middle
    parameter = g**2 * first * paid**2 / base + second * middle**2 / later
    spread = math.log1p((process + parameter) / reserve**2)
    capital = reserve * math.expm1(2.576 * spread**0.5 - spread / 2)

    def by_enumeration() -> float:
        """Each step goes one standard deviation up or down, which has Mack's two moments."""
        amounts = np.array([float(paid)])
        for factor, variance in ((f, first), (g, second)):
            amounts = (factor * amounts + np.outer([-1, 1], np.sqrt(variance * amounts))).ravel()
        return float(amounts.std())

    def by_delta_method() -> float:
        slopes = optimize.approx_fprime([f, g], lambda factors: paid * factors.prod())
        return math.sqrt(by_enumeration() ** 2 + slopes**2 @ [first / base, second / later])

    def by_root() -> float:
        shape = optimize.brentq(lambda s: stats.lognorm.std(s) / stats.lognorm.mean(s) - by_delta_method() / reserve, 0.01, 1)
        return reserve * float(stats.lognorm.ppf(0.995, shape) / stats.lognorm.mean(shape) - 1)

    rows = ["1 to 2", f, first, f"{base:,}"], ["2 to 3", g, f"{second:g}", f"{later:,}"]
    header = ["Ages", r"$\hat f_j$", r"$\hat\sigma_j^2$", "$S_j$"]
    return Problem(
        rf"""A reinsurer is asked to take over an accident year that has paid {paid} thousand euros at age 1, and will be finished
        at age 3. In Mack's model a step from $C$ has the mean $f_j C$ and the variance $\sigma_j^2 C$. Each factor was estimated
        from starting amounts that total $S_j$. Give answers in thousands.{table(header, *rows)}""",
        Number(
            "Find the standard deviation of the outstanding amount, if the factors are taken as known.",
            [
                (1, f"At age 2 the mean is {fig(middle)} and the variance {first * paid:,}."),
                (
                    2,
                    rf"""At age 3 the variance is ${g}^2 \times {first * paid:,} + {second:g} \times {fig(middle)} =
                    {fig(process, 5)}$, whose root is {fig(process**0.5)}.""",
                ),
            ],
            answer=process**0.5,
            check=by_enumeration,
        ),
        Number(
            "Find Mack's standard error, which allows for the error in the factors too.",
            [
                (1, rf"The factors have the variances $\hat\sigma_j^2 / S_j = {fig(first / base)}$ and ${fig(second / later)}$."),
                (
                    2,
                    rf"""They add ${g}^2 \times {paid}^2 \times {fig(first / base)} + {fig(middle)}^2 \times {fig(second / later)}
                    = {fig(parameter)}$.""",
                ),
                (1, f"The root of the sum is {fig((process + parameter) ** 0.5)}."),
            ],
            answer=(process + parameter) ** 0.5,
            check=by_delta_method,
        ),
        Number(
            """Take the outstanding amount to be lognormal, with the reserve as its mean and that standard error. Find the capital
            at 99.5%, where the normal quantile is 2.576.""",
            [
                (1, f"The reserve is ${paid}({fig(f * g)} - 1) = {fig(reserve, 5)}$."),
                (
                    1,
                    rf"""The logarithm has the variance $\log(1 + {fig(process + parameter, 5)} / {fig(reserve, 5)}^2) =
                    {fig(spread)}$.""",
                ),
                (
                    1,
                    rf"""The VaR is ${fig(reserve, 5)} \exp(2.576 \times {fig(spread**0.5)} - {fig(spread / 2)})
                    = {fig(reserve + capital, 5)}$, which is {fig(capital)} above the mean.""",
                ),
            ],
            answer=capital,
            check=by_root,
            within=2e-4,
        ),
        Written(
            """The reinsurer may take on nine such years, from nine branches with equal payments, all reserved with these same
            estimated factors. It expects the standard error to triple. Is that prudent?""",
            [
                (
                    1,
                    """No. Process variance grows ninefold, but all share the factors' errors, so parameter variance
                    grows 81-fold.""",
                ),
                (
                    2,
                    f"""The standard error would be {fig((9 * process + 81 * parameter) ** 0.5, 3)}, and not
                    {fig(3 * (process + parameter) ** 0.5, 3)}. Even that ignores shocks, such as inflation, that hit
                    all branches.""",
                ),
            ],
        ),
    )


@problem("A year later", level="exam", section="ladder-one-year", topics=[METHODS, MACK])
def a_year_later(draw: Draw) -> Problem:
    a, d, newest = (draw.whole(200, 300, 20) for _ in range(3))
    b, e = (10 * round(x * draw.between(1.7, 2.1, 0.1) / 10) for x in (a, d))
    c, first, second = 5 * round(b * draw.between(1.1, 1.2, 0.05) / 5), draw.whole(2, 5), draw.between(0.1, 0.3, 0.1)
    f, g = (b + e) / (a + d), c / b
    reserve, total = e * (g - 1) + newest * (f * g - 1), e + newest * f
    terms = g**2 * first * (newest + newest**2 / (a + d)), second * (e + e**2 / b) * ((b + total) / (b + e)) ** 2
    error = math.sqrt(sum(terms))
    old, young = round(e * g) + draw.whole(2, 8), round(newest * f + draw.choice(0.7, 1, 3.3, 3.8) * error / g)
    revised = (c + old) / (b + e)
    payments, left = old - e + young - newest, young * (revised - 1)
    result = reserve - payments - left

    def ultimate(following: Sequence[float]) -> float:
        """Of the three accident years, as estimated in a year, given their next amounts."""
        rows = [[a, b, c], [d, e, following[0]], [newest, following[1]]]
        return float(cp.chain_ladder(np.array([[*row, *[np.nan] * (3 - len(row))] for row in rows])).ultimate.sum())

    def by_slopes() -> float:
        slopes = optimize.approx_fprime([e * g, newest * f], ultimate, 1e-3)
        return math.sqrt(slopes**2 @ [second * e + e**2 * second / b, first * newest + newest**2 * first / (a + d)])

    def today() -> np.ndarray:
        return _poisson_fit([[a, b - a, c - b], [d, e - d], [newest]])

    if -result < 2 * error:
        verdict = "That is ordinary bad luck, and by itself no reason to distrust the method."
    else:
        verdict = "That is beyond a one-in-200 year. Look for a cause that the model lacks, such as faster payment or inflation."
    return Problem(
        f"""These are an account's cumulative payments, in thousands of euros. Nothing is paid after age 3, and the reserve is
        always set by the chain ladder. Give answers in thousands.{_triangle([[a, b, c], [d, e], [newest]])}""",
        Number(
            "Find today's total reserve.",
            [
                (1, f"The factors are ${b + e:,} / {a + d} = {fig(f, 5)}$ and ${c} / {b} = {fig(g, 5)}$."),
                (1, f"The reserves are ${fig(e * (g - 1))} + {fig(newest * (f * g - 1))} = {fig(reserve)}$."),
            ],
            answer=reserve,
            check=lambda: float(today().sum() - (c + e + newest)),
        ),
        Number(
            rf"""A longer study gives $\sigma_1^2 = {first}$ and $\sigma_2^2 = {second}$. Find the one-year standard error, from

            $$
            \mathrm{{MSE}}_1 = \sum_j F_j^2 \sigma_j^2 \Big(D_j + \frac{{D_j^2}}{{S_j}}\Big)
            \Big(\frac{{S_j + T_j}}{{S_j + D_j}}\Big)^2 .
            $$

            At age $j$, $D_j$ is the amount on the latest diagonal, $S_j$ the total from which the factor was estimated, and $T_j$
            the total, known or forecast, to which it is applied. $F_j$ is the product of the later factors.""",
            [
                (2, f"Step 1 has $D = T = {newest}$, $S = {a + d}$ and $F = {fig(g)}$, and adds {fig(terms[0])}."),
                (2, f"Step 2 has $D = {e}$, $S = {b}$, $T = {fig(total, 5)}$ and $F = 1$, and adds {fig(terms[1])}."),
                (1, f"The root of their sum is {fig(error)}."),
            ],
            answer=error,
            check=by_slopes,
        ),
        Number(
            f"""A year later, accident year 2 stands at {old} and accident year 3 at {young}. Find the claims
            development result of these three years, counting a loss as negative.""",
            [
                (1, f"The year's payments were ${old - e} + {young - newest} = {payments}$."),
                (2, f"The last factor is now ${c + old:,} / {b + e:,} = {fig(revised, 5)}$, so the new reserve is {fig(left)}."),
                (1, f"The result is ${fig(reserve)} - {payments} - {fig(left)} = {fig(result)}$."),
            ],
            answer=result,
            check=lambda: float(today().sum()) - ultimate([old, young]),
            decimals=0,
        ),
        Written(
            "The finance director says that the result proves the method wrong. Reply.",
            [(1, f"The loss is {-result / error:.1f} one-year standard errors."), (1, verdict)],
        ),
    )


@problem("One early cheque", level="exam", section="ladder-bf", topics=[METHODS, PLAN])
def early_cheque(draw: Draw) -> Problem:
    a, d, usual = (draw.whole(140, 180, 10) for _ in range(3))
    b, e = (10 * round(x * draw.between(2.4, 2.8, 0.1) / 10) for x in (a, d))
    c, large, ratio = 10 * round(b * draw.between(1.2, 1.3, 0.05) / 10), draw.whole(120, 200, 20), draw.between(0.6, 0.75, 0.05)
    f, g, paid = (b + e) / (a + d), c / b, usual + large
    premium = 20 * round(usual * f * g * draw.choice(0.93, 0.96, 1.04, 1.07) / ratio / 20)
    planned, cases = premium * ratio, draw.whole(100, 150, 10)
    ladder, blend, clean = paid * (f * g - 1), planned * (1 - 1 / (f * g)), usual * (f * g - 1)
    rows = [[a, b, c], [d, e], [paid]]

    def by_fitting(first: int) -> float:
        return float(_poisson_fit([[a, b - a, c - b], [d, e - d], [first]])[2, 1:].sum())

    return Problem(
        f"""These are a hotel account's cumulative payments, in thousands of euros. Nothing is paid after age 3. Accident year 3
        earned premiums of {premium:,} thousand, with an expected loss ratio of {ratio:.0%}, and has case reserves of {cases}
        thousand. Give answers for that year alone, in thousands.{_triangle(rows)}""",
        Number(
            "Find the IBNR by the chain ladder.",
            [
                (2, rf"The age-to-ultimate factor is $({b + e} / {a + d}) \times ({c} / {b}) = {fig(f * g, 5)}$."),
                (1, f"The reserve is {fig(ladder, 5)}, and less the case reserves that leaves {fig(ladder - cases)}."),
            ],
            answer=ladder - cases,
            check=lambda: by_fitting(paid) - cases,
        ),
        Number(
            "Find the reserve by the expected loss ratio method.",
            [(1, f"The plan less the payments is ${fig(planned)} - {paid} = {fig(planned - paid)}$.")],
            answer=planned - paid,
            check=lambda: _where_methods_meet(paid, premium, ratio),
        ),
        Number(
            "Find the reserve by the Bornhuetter–Ferguson method.",
            [(2, rf"$(1 - 1 / {fig(f * g, 5)}) \times {fig(planned)} = {fig(blend)}$.")],
            answer=blend,
            check=lambda: float(cp.bornhuetter_ferguson(rows, premium=premium, loss_ratio=ratio).reserve.iloc[-1]),
        ),
        Number(
            f"""You learn that {large} of the year's payments settled one freak fire in full, and that neither the earlier years
            nor the plan hold anything like it. Find the chain-ladder reserve with that claim set aside.""",
            [(2, rf"${usual} \times {fig(f * g - 1, 5)} = {fig(clean)}$.")],
            answer=clean,
            check=lambda: by_fitting(usual),
        ),
        Written(
            "Say how each of the first three methods treats the fire, and choose a reserve.",
            [
                (1, "The chain ladder takes it for a sign of a bad year, and develops a claim that is closed: far too high."),
                (1, "The expected loss ratio method assumes that it will be made up by fewer payments later: too low."),
                (
                    1,
                    f"""Bornhuetter–Ferguson treats it as bad luck that foretells nothing, as it is. Book about {fig(blend, 2)},
                    which the corrected chain ladder supports.""",
                ),
            ],
        ),
    )
