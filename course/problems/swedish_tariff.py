"""Swedish motor: from claim sizes to a tariff."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, stats
from teaching.problems import Draw, Number, Problem, Written, fig, problem, table

import companion as cp

TREND = "Projecting losses by a trend"
INDICATION = "The overall rate change, by the loss cost and loss ratio methods"
DIFFERENTIALS = "Changing class differentials, and balancing back"


def _root(equation: Callable[[float], float], low: float, high: float) -> float:
    return optimize.brentq(equation, low, high, xtol=1e-12)


def _evenly(start: float, length: float, points: int = 240) -> np.ndarray:
    return start + length * (np.arange(points) + 0.5) / points


def _accident_date(first_sale: float, selling: float, term: float) -> float:
    """The average over a grid of dates of sale, and of moments within each policy."""
    return float(np.add.outer(_evenly(first_sale, selling, 24), _evenly(0, term, 24)).mean())


@problem("Auditing a table of severities", level="drill", section="tariff-tables")
def audit(draw: Draw) -> Problem:
    cells = np.array([draw.whole(20, 30, 5), draw.whole(20, 30, 5)])
    claims = cells * [draw.whole(16, 30, 2), draw.whole(4, 8)]
    sizes = np.array([draw.whole(2000, 2600, 100), draw.whole(2800, 3400, 100)])
    paid, years = claims * sizes, claims * [draw.whole(10, 14), draw.whole(20, 25)]
    printed = paid // cells
    overshoot, ratio = float(printed @ claims / paid.sum()), float(paid[0] / years[0] / (paid[1] / years[1]))
    rows = [[zone, *(f"{x[i]:,}" for x in (cells, years, claims, paid, printed))] for i, zone in enumerate(["City", "Country"])]
    return Problem(
        f"""A consultant's report gives the mean cost of a claim in two zones, from a gamma regression of each rating
        cell's total payment. The last column is the report's, and the rest are from the insurer's books.
        {table(["Zone", "Cells", "Policy-years", "Claims", "Paid (euros)", "Reported severity"], *rows)}""",
        Number(
            "Charge every claim at its reported severity. Find the total, as a multiple of what was paid.",
            [(1, f"It comes to {printed @ claims:,} against {paid.sum():,}, a multiple of {fig(overshoot)}.")],
            answer=overshoot,
            check=lambda: float(np.repeat(printed, claims).mean() / np.repeat(sizes, claims).mean()),
        ),
        Written(
            "What has the report really printed, and which zone has the dearer claims?",
            [
                (1, "The payment of an average cell: the offset for the number of claims was left in the predictions."),
                (1, f"The country, at {sizes[1]:,} euros a claim against {sizes[0]:,}. The report has the order reversed."),
            ],
        ),
        Number(
            "Find the city's observed pure premium, as a multiple of the country's.",
            [
                (
                    1,
                    f"""Payments over policy-years are {fig(paid[0] / years[0])} and {fig(paid[1] / years[1])}, a ratio
                    of {fig(ratio)}.""",
                )
            ],
            answer=ratio,
            check=lambda: float(np.divide(*(cp.Poisson(rate=claims / years).mean() * cp.Exponential(rate=1 / sizes).mean()))),
        ),
    )


@problem("Which average is the surprise?", level="drill", section="tariff-weights", topics=["Pearson and deviance residuals"])
def surprise(draw: Draw) -> Problem:
    mean, shape = draw.whole(2000, 5000, 500), draw.between(0.4, 0.6, 0.05)
    counts = [draw.whole(2, 3), draw.whole(600, 900, 50)]
    averages = [round(mean * draw.between(1.6, 2.2, 0.1)), round(mean * draw.between(1.2, 1.3, 0.02))]
    residuals = [(y / mean - 1) * math.sqrt(n * shape) for y, n in zip(averages, counts, strict=True)]

    def part(i: int) -> Number:
        total = stats.gamma(counts[i] * shape, scale=mean / shape)
        return Number(
            f"Find the Pearson residual of cell {'AB'[i]}, dividing by the whole standard deviation of its average.",
            [
                (
                    1,
                    rf"""The average has the standard deviation ${mean:,} / \sqrt{{{counts[i]} \times {shape}}} =
                    {fig(mean / math.sqrt(counts[i] * shape))}$.""",
                ),
                (1, f"Its excess of {averages[i] - mean:,} is {fig(residuals[i])} times that."),
            ],
            answer=residuals[i],
            check=lambda: float((counts[i] * averages[i] - total.mean()) / total.std()),
        )

    return Problem(
        f"""A severity regression says that single claims in two cells are independent and gamma, with shape {shape} and
        mean {mean:,} euros. Cell A has {counts[0]} claims, averaging {averages[0]:,}. Cell B has {counts[1]},
        averaging {averages[1]:,}.""",
        part(0),
        part(1),
        Written(
            """Which cell is evidence against the fitted mean? Which would an unweighted regression of the averages work
            harder to fit?""",
            [
                (
                    1,
                    """Cell B is the evidence. An unweighted fit gives both averages one variance, and so chases the noise
                    of cell A.""",
                )
            ],
        ),
    )


@problem("How long is the trend period?", level="drill", section="tariff-trend", topics=[TREND])
def trend_period(draw: Draw) -> Problem:
    old, month, selling = draw.whole(180, 320, 10), draw.choice(4, 7, 10), draw.choice(6, 18, 24)
    new, name = round(old * draw.between(1.1, 1.3, 0.02)), {4: "April", 7: "July", 10: "October"}[month]
    period = 1.5 + (month - 1) / 12 + selling / 24 + 0.5
    growth = (new / old) ** (1 / 3)

    def by_line() -> float:
        line = np.polyfit([1.5, 4.5], np.log([old, new]), 1)
        return float(np.exp(np.polyval(line, _accident_date(6 + (month - 1) / 12, selling / 12, 1))))

    return Problem(
        f"""A household insurer's developed pure premium was {old} euros in accident year 1 and {new} in accident year 4.
        It grows at a steady compound rate. New rates will apply to annual policies sold evenly over the {selling} months
        from 1 {name} of year 6.""",
        Number(
            "Find the trend period from accident year 4, in years.",
            [
                (
                    1,
                    f"""The old accidents centre on 1 July of year 4, which is {fig(1.5 + (month - 1) / 12)} years before
                    the first sale.""",
                ),
                (
                    1,
                    f"""The average sale is {selling // 2} months after that, and its average accident 6 months later
                    still: {fig(period)} years in all.""",
                ),
            ],
            answer=period,
            check=lambda: _accident_date(6 + (month - 1) / 12, selling / 12, 1) - float(_evenly(4, 1).mean()),
            decimals=2,
        ),
        Number(
            "Project the pure premium for the new policies, in euros.",
            [
                (1, f"The yearly factor is $({new} / {old})^{{1 / 3}} = {fig(growth, 5)}$."),
                (1, rf"The projection is ${new} \times {fig(growth, 5)}^{{{fig(period)}}} = {fig(new * growth**period)}$."),
            ],
            answer=new * growth**period,
            check=by_line,
        ),
    )


@problem(
    "From two regressions to a balanced tariff",
    level="standard",
    section="tariff-balance",
    topics=[DIFFERENTIALS, "Fitting a GLM, and reading its estimates"],
)
def rebalance(draw: Draw) -> Problem:
    years = np.array([draw.whole(5000, 8000, 500), draw.whole(2000, 4000, 500), draw.whole(1000, 2000, 250)])
    frequency = np.array([0, draw.between(0.3, 0.45, 0.05), draw.between(0.8, 0.95, 0.05)])
    severity = np.array([0, -draw.between(0.02, 0.08, 0.02), -draw.between(0.1, 0.16, 0.02)])
    current, base, rise = (
        np.array([1, draw.choice(1.1, 1.15, 1.2), draw.choice(1.25, 1.3, 1.35)]),
        draw.whole(200, 400, 20),
        draw.whole(1, 3),
    )
    proposed = np.exp(frequency + severity)
    balance = float(years @ current / (years @ proposed))
    new_base = base * (1 + rise / 100) * balance
    change = 100 * (new_base * proposed[2] / (base * current[2]) - 1)

    def prices() -> np.ndarray:
        """Solve at once for three prices, from two ratios and the income."""
        costs = cp.Poisson(rate=0.05 * np.exp(frequency)).mean() * cp.Exponential(rate=np.exp(-severity)).mean()
        equations = [[costs[1], -costs[0], 0], [costs[2], 0, -costs[0]], years]
        return np.linalg.solve(equations, [0, 0, (1 + rise / 100) * base * (years @ current)])

    rows = [
        [zone, f"{years[i]:,}", f"{current[i]:.2f}", f"${frequency[i]:.2f}$", f"${severity[i]:.2f}$"]
        for i, zone in enumerate(["Country", "Town", "City"])
    ]
    return Problem(
        f"""A motor tariff has one rating factor, and a base premium of {base} euros. New relativities are to come from
        the coefficients of a frequency and a severity regression, both with the log link. The total premium from the same
        policies must rise by {rise}%.
        {table(["Zone", "Policy-years", "Current relativity", "Frequency coefficient", "Severity coefficient"], *rows)}""",
        Number(
            "Find the city's new relativity.",
            [(1, rf"The two effects multiply: $\exp({frequency[2]} - {-severity[2]}) = {fig(proposed[2])}$.")],
            answer=float(proposed[2]),
            check=lambda: float(prices()[2] / prices()[0]),
        ),
        Number(
            "Find the new base premium, in euros.",
            [
                (1, f"The town's new relativity is {fig(proposed[1])}."),
                (
                    2,
                    f"""Policy-years times relativities come to {fig(years @ current, 5)} before and
                    {fig(years @ proposed, 5)} after, so the off-balance factor is {fig(balance)}.""",
                ),
                (1, rf"The base premium is ${base} \times {fig(1 + rise / 100)} \times {fig(balance)} = {fig(new_base)}$."),
            ],
            answer=new_base,
            check=lambda: float(prices()[0]),
        ),
        Number(
            "By what percentage does a city driver's premium rise?",
            [(1, f"From {fig(base * current[2])} to {fig(new_base * proposed[2])}, a rise of {fig(change, 3)}%.")],
            answer=float(change),
            check=lambda: float(100 * (prices()[2] / (base * current[2]) - 1)),
            decimals=0,
        ),
        Written(
            """Many city drivers then leave. If the regressions are right, what happens to the income, and to the expected
            loss ratio?""",
            [
                (
                    2,
                    """The income falls short of its target. The loss ratio does not change, since every zone now pays the
                    same multiple of its cost.""",
                )
            ],
        ),
    )


@problem("A diagonal and an upright", level="standard", section="tariff-parallelogram", topics=[INDICATION])
def on_level(draw: Draw) -> Problem:
    months = {3: "April", 4: "May", 6: "July", 8: "September", 9: "October"}
    sale, decree = draw.choice(3, 4, 6), draw.choice(8, 9)
    first, second, earned = draw.whole(8, 16, 2), draw.whole(4, 7), draw.whole(40, 90, 5)
    a, b, up, again = sale / 12, decree / 12, 1 + first / 100, 1 + second / 100
    early, both = (b - a) ** 2 / 2, ((1 - a) ** 2 - (b - a) ** 2) / 2
    average = (b - early) + early * up + (1 - b - both) * again + both * up * again

    def policies() -> tuple[np.ndarray, np.ndarray]:
        """For each moment of the year and each age of policy: sold after the rise? earned after the decree?"""
        now, age = _evenly(0, 1, 360)[:, None], _evenly(0, 1, 720)
        return now - age > a, np.broadcast_to(now > b, (360, 720))

    def by_grid() -> float:
        new, late = policies()
        return earned * up * again / float((up**new * again**late).mean())

    return Problem(
        f"""An insurer sells annual policies evenly through time, and earned {earned} million last year. Its rates rose by
        {first}% for policies sold from 1 {months[sale]} of that year. On 1 {months[decree]} a change in benefits raised
        all premiums by a further {second}%, *including the unexpired part of policies already in force*. There have been
        no other changes. Treat the months as equal.""",
        Number(
            "What share of last year's earned exposure bore both increases?",
            [
                (
                    1,
                    """Plot the share of the term expired against time. The first change is a diagonal, and the second an
                    upright line.""",
                ),
                (
                    2,
                    f"""The triangle under the diagonal has sides of {fig(1 - a)}, and its part before the upright has
                    sides of {fig(b - a)}. The area between is $({fig(1 - a)}^2 - {fig(b - a)}^2) / 2 = {fig(both)}$.""",
                ),
            ],
            answer=both,
            check=lambda: float(np.logical_and(*policies()).mean()),
            within=1e-4,
        ),
        Number(
            "Find last year's premium at current rates, in millions.",
            [
                (
                    2,
                    f"""The other areas are {fig(early)} with the first rise alone, {fig(1 - b - both)} with the second
                    alone, and {fig(b - early)} with neither.""",
                ),
                (1, f"The average rate level is {fig(average, 5)}, and the current level is {fig(up * again, 5)}."),
                (
                    1,
                    rf"""The on-level premium is ${earned} \times {fig(up * again, 5)} / {fig(average, 5)} =
                    {fig(earned * up * again / average)}$.""",
                ),
            ],
            answer=earned * up * again / average,
            check=by_grid,
            within=1e-4,
        ),
        Written(
            "In fact most policies renew on 1 January. Is your on-level premium too high or too low?",
            [
                (
                    1,
                    """Too low. Less of the year was earned at the first rise than the diagram supposes, so more of that
                    rise is still to be added.""",
                )
            ],
        ),
    )


@problem(
    "The risk that size cannot remove", level="standard", section="tariff-year", topics=["Conditional expectation and variance"]
)
def own_data(draw: Draw) -> Problem:
    claims, shape, years, shock = draw.whole(20_000, 60_000, 5000), draw.choice(0.4, 0.5, 0.8), draw.whole(2, 4), draw.whole(3, 5)
    process = (1 + 1 / shape) / claims
    error = process * (1 + 1 / years)
    shocked = (1 + error) * (1 + (shock / 100) ** 2) - 1

    def relative_variance(expected: float) -> float:
        """Of a year's total, by conditioning on its count."""
        counts = np.arange(round(0.9 * expected), round(1.1 * expected))
        mean, variance = stats.gamma.stats(counts * shape)
        chances = stats.poisson.pmf(counts, expected)
        return float(chances @ (variance + (mean - chances @ mean) ** 2) / (chances @ mean) ** 2)

    def with_shock() -> float:
        nodes = np.array([-1, 1])
        products = np.outer(
            1 + nodes * shock / 100, 1 + nodes * math.sqrt(relative_variance(claims) + relative_variance(years * claims))
        )
        return 100 * float(products.std())

    return Problem(
        f"""A motor portfolio has a Poisson number of claims, {claims:,} a year on average. Their sizes are gamma with
        shape {shape}. Its expected annual loss is estimated by the average loss of the last {years} years of the
        same portfolio. Give each answer as a percentage of the expected loss.""",
        Number(
            "Find the standard deviation of next year's loss when the parameters are known.",
            [
                (
                    1,
                    rf"""With mean claim $m$, the variance is ${claims:,}\, m^2 (1 + 1 / {shape})$, and the mean is
                    ${claims:,}\, m$.""",
                ),
                (1, rf"The ratio is $\sqrt{{{fig(1 + 1 / shape)} / {claims:,}}}$, or {fig(100 * math.sqrt(process))}%."),
            ],
            answer=100 * math.sqrt(process),
            check=lambda: 100 * math.sqrt(relative_variance(claims)),
        ),
        Number(
            "Find the predictive standard deviation, taking the variance of the estimate as the parameter risk.",
            [
                (
                    2,
                    rf"""The estimate has $1 / {years}$ of a year's variance, so multiply by $\sqrt{{1 + 1 / {years}}}$ to
                    get {fig(100 * math.sqrt(error))}%.""",
                )
            ],
            answer=100 * math.sqrt(error),
            check=lambda: 100 * math.sqrt(relative_variance(claims) + relative_variance(years * claims)),
        ),
        Number(
            f"""Next year's loss is now multiplied by an independent shock, with mean 1 and standard deviation {shock}%.
            Find the new standard deviation.""",
            [
                (
                    2,
                    rf"""Mean squares multiply, so the variance is $(1 + {fig(error)})(1 + {fig((shock / 100) ** 2)}) -
                    1 = {fig(shocked)}$. Its root is {fig(100 * math.sqrt(shocked))}%.""",
                )
            ],
            answer=100 * math.sqrt(shocked),
            check=with_shock,
        ),
        Written(
            """Suppose that the portfolio had always been ten times as large. What would change in the share of parameter
            risk before the shock, and in the last answer?""",
            [
                (1, "The share would be the same: the data and the year to be predicted grow together."),
                (1, f"The last answer would fall only a little, towards {shock}%, since the shock strikes every policy at once."),
            ],
        ),
    )


@problem("A rate indication, and its weakest input", level="exam", section="tariff-methods", topics=[INDICATION, TREND])
def indication(draw: Draw) -> Problem:
    exposure, rate, level = draw.whole(40, 80, 5), draw.whole(380, 520, 20), draw.between(1.04, 1.1, 0.01)
    develop, trend, fixed = draw.between(1.1, 1.3, 0.05), draw.whole(5, 8), draw.whole(30, 50, 5)
    variable, profit = draw.whole(12, 18), draw.whole(4, 6)
    permitted, earned, factor = 1 - (variable + profit) / 100, exposure * rate, (1 + trend / 100) ** 2.5
    reported = 100 * round(
        (rate * level * draw.between(1.06, 1.09, 0.01) * permitted - fixed) * exposure / factor / develop / 100
    )
    losses = reported * develop * factor
    indicated, ratio, fixed_ratio = (losses / exposure + fixed) / permitted, losses / (earned * level), fixed / (rate * level)
    change = 100 * ((ratio + fixed_ratio) / permitted - 1)
    needed = (permitted - fixed_ratio) * earned * level / (reported * develop)
    even = 100 * (needed**0.4 - 1)

    def surplus(premium: float, growth: float) -> float:
        """What is left of the year's premium, in thousands, once everything has been paid."""
        claims = reported * develop * (1 + growth / 100) ** (_accident_date(3, 1, 1) - float(_evenly(1, 1).mean()))
        return premium - claims - fixed * exposure - premium * variable / 100 - premium * profit / 100

    rows = [
        ["Earned exposure", f"{1000 * exposure:,} policy-years"],
        ["Earned premium", f"{earned:,} thousand euros"],
        ["On-level factor", f"{level:.2f}"],
        ["Reported losses", f"{reported:,} thousand euros"],
        ["Development factor to ultimate", f"{develop:.2f}"],
        ["Trend in the pure premium", f"{trend}% a year"],
        ["Fixed expenses, at the new rates' cost level", f"{fixed} euros a policy-year"],
        ["Variable expenses", f"{variable}% of premium"],
        ["Profit and cost of capital", f"{profit}% of premium"],
    ]
    return Problem(
        f"""A van insurer is setting rates for annual policies, to be sold evenly through year 3. Its experience is from
        accident year 1. {table(["Input", "Value"], *rows)}""",
        Number(
            "Find the indicated average rate by the pure premium (loss cost) method, in euros.",
            [
                (1, "The trend runs from the middle of year 1 to the end of year 3, which is 2.5 years."),
                (
                    2,
                    rf"""The losses become ${reported:,} \times {develop} \times {fig(factor, 5)} = {fig(losses, 5)}$
                    thousand, or {fig(losses / exposure, 5)} euros a policy-year.""",
                ),
                (1, f"The rate is $({fig(losses / exposure, 5)} + {fixed}) / {fig(permitted)} = {fig(indicated)}$."),
            ],
            answer=indicated,
            check=lambda: _root(lambda premium: surplus(premium, trend), 0, 1e6) / exposure,
        ),
        Number(
            "Find the indicated change by the loss ratio method, in per cent.",
            [
                (
                    2,
                    f"""The on-level premium is {fig(earned * level, 6)} thousand. The loss ratio is {fig(ratio)}, and the
                    fixed expense ratio {fig(fixed_ratio)}.""",
                ),
                (1, f"The change is $({fig(ratio)} + {fig(fixed_ratio)}) / {fig(permitted)} - 1$, or {fig(change, 3)}%."),
            ],
            answer=change,
            check=lambda: _root(lambda rise: surplus(earned * level * (1 + rise / 100), trend), -50, 50),
            decimals=1,
        ),
        Number(
            "At what yearly trend, in per cent, would the current rates be exactly adequate?",
            [
                (
                    2,
                    f"""The loss ratio could be {fig(permitted - fixed_ratio)}. Before trend it is {fig(ratio / factor)},
                    which allows a factor of {fig(needed, 5)}.""",
                ),
                (1, f"The trend is ${fig(needed, 5)}^{{1 / 2.5}} - 1$, or {even:.2f}%."),
            ],
            answer=even,
            check=lambda: _root(lambda growth: surplus(earned * level, growth), -20, 20),
            decimals=1,
        ),
        Written(
            """The posterior of the year's pure premium puts a 95% interval of 2 points either way on the indication. The
            trend was chosen by judgement, and could be out by 2 points a year. A director says that the agreement of the
            two methods confirms the figure. What do you tell the board?""",
            [
                (1, "The agreement confirms only the arithmetic. On the same data the methods are one equation, rearranged."),
                (
                    1,
                    f"""Two points more of trend add
                    {100 * ratio * (((102 + trend) / (100 + trend)) ** 2.5 - 1) / permitted:.1f} points to the indication,
                    so that assumption matters more than the estimate.""",
                ),
                (
                    1,
                    """Raise the rates, since even the lower trend calls for a rise. Report a range, and seek evidence on
                    the trend.""",
                ),
            ],
        ),
    )


@problem("Who pays the fixed expense?", level="exam", section="tariff-decision", topics=[INDICATION, DIFFERENTIALS])
def fixed_expense(draw: Draw) -> Problem:
    low, high, fixed = draw.whole(100, 140, 10), draw.whole(700, 1000, 50), draw.whole(50, 70, 5)
    share, variable = draw.choice(0.15, 0.2, 0.25, 0.3), draw.whole(12, 18)
    permitted, average = 0.95 - variable / 100, (1 - share) * low + share * high
    ratio, multiple = (high + fixed) / (low + fixed), (average + fixed) / (permitted * average)
    margin = 100 * (1 - variable / 100 - (low + fixed) / (multiple * low))
    costs, mix = np.array([low, high]), np.array([1 - share, share])

    def profit(premium: float, cost: float) -> float:
        return premium - cost - fixed - premium * variable / 100

    def fair(cost: float) -> float:
        return _root(lambda premium: profit(premium, cost) - 0.05 * premium, 0, 1e4)

    def flat() -> float:
        return _root(lambda k: float(mix @ [profit(k * cost, cost) - 0.05 * k * cost for cost in costs]), 1, 5)

    return Problem(
        f"""In a motor market, {share:.0%} of drivers are novices, with a trended pure premium of {high} euros. The rest
        are experienced, at {low}. Each policy has a fixed expense of {fixed} euros, and variable expenses take
        {variable}% of premium. Two insurers know all this, and both aim at a profit of 5% of premium. Insurer A makes
        each class meet its own costs and profit. Insurer B charges both classes one multiple of their pure premiums, set
        to meet its aim on the market's mix.""",
        Number(
            "Find A's premium for a novice, as a multiple of its premium for an experienced driver.",
            [
                (
                    2,
                    f"""Each is $(L + {fixed}) / {fig(permitted)}$ for the pure premium $L$:
                    {fig((high + fixed) / permitted)} and {fig((low + fixed) / permitted)}.""",
                ),
                (1, f"Their ratio is {fig(ratio)}, narrower than the pure premiums' {fig(high / low, 3)}."),
            ],
            answer=ratio,
            check=lambda: fair(high) / fair(low),
        ),
        Number(
            "Find B's multiple.",
            [
                (1, f"The average pure premium is {fig(average)}."),
                (
                    2,
                    f"""The average rate must be $({fig(average)} + {fixed}) / {fig(permitted)} =
                    {fig(multiple * average, 5)}$, which is {fig(multiple, 5)} times that.""",
                ),
            ],
            answer=multiple,
            check=flat,
        ),
        Number(
            """Every driver now goes to the cheaper insurer. Find B's expected profit as a percentage of its premium, with
            a minus sign for a loss.""",
            [
                (
                    2,
                    f"""B charges {fig(multiple * high)} and {fig(multiple * low)}. So it loses the novices to A, and wins
                    the experienced drivers.""",
                ),
                (2, f"Its margin is $1 - {fig(variable / 100)} - {low + fixed} / {fig(multiple * low, 5)}$, or ${margin:.1f}$%."),
            ],
            answer=margin,
            check=lambda: next(
                100 * profit(flat() * cost, cost) / (flat() * cost) for cost in costs if flat() * cost < fair(cost)
            ),
            decimals=0,
        ),
        Written(
            "B's board is pleased by its growth, and proposes to restore the margin by raising its one multiple. Advise it.",
            [
                (
                    1,
                    """It grew by undercharging: a loading in proportion to the pure premium collects too little of the
                    fixed expense from cheap policies.""",
                ),
                (
                    2,
                    """A higher multiple can restore the margin only by matching A's price for experienced drivers, and
                    shuts B out of the novices for good. It should charge the fixed expense by the policy.""",
                ),
            ],
        ),
    )
