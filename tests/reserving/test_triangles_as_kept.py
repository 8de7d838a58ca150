"""Triangles as people keep them give the clean triangle's reserve, or a message whose remedy does."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose

import companion as cp


def frame(rows, origins, ages=None):
    table = pd.DataFrame([dict(enumerate(row)) for row in rows], origins, dtype=float)
    return table if ages is None else table.set_axis(ages, axis="columns")


ROWS = [[100, 150, 175, 180], [110, 168, 192], [120, 175], [130]]
YEARS = [2020, 2021, 2022, 2023]
B = frame(ROWS, pd.Index(YEARS, name="origin"), [12, 24, 36, 48])
LONG = {"origin": "origin", "development": "development", "amount": "paid"}
ORIGINS = {
    "years": [2019, 2020, 2021, 2022, 2023],
    "prefixed": ["AY2019", "AY2020", "AY2021", "AY2022", "AY2023"],
    "worded": [f"Accident year {year}" for year in range(2019, 2024)],
    "two digits": ["98", "99", "00", "01", "02"],
    "two digits as numbers": [98, 99, 0, 1, 2],
    "two digits, prefixed": ["UY98", "UY99", "UY00", "UY01", "UY02"],
    "financial years": ["2019/20", "2020/21", "2021/22", "2022/23", "2023/24"],
    "short financial years": ["98/99", "99/00", "00/01", "01/02", "02/03"],
    "halves": ["2021H2", "2022H1", "2022H2", "2023H1", "2023H2"],
    "quarters": ["2021Q3", "2021Q4", "2022Q1", "2022Q2", "2022Q3"],
    "quarters first": ["Q3 2021", "Q4 2021", "Q1 2022", "Q2 2022", "Q3 2022"],
    "months": ["2011-10", "2011-11", "2011-12", "2012-01", "2012-02"],
    "months as numbers": [202110, 202111, 202112, 202201, 202202],
    "month names": ["Oct-21", "Nov-21", "Dec-21", "Jan-22", "Feb-22"],
    "days first": ["01/07/2021", "01/10/2021", "01/01/2022", "01/04/2022", "01/07/2022"],
    "months first": ["9/30/2021", "12/31/2021", "3/31/2022", "6/30/2022", "9/30/2022"],
    "serial dates": [43466, 43831, 44197, 44562, 44927],
    "timestamps": list(pd.date_range("2019", periods=5, freq="YS")),
    "periods": list(pd.period_range("2021Q3", periods=5, freq="Q")),
}
each_kind_of_origin = pytest.mark.parametrize("labels", ORIGINS.values(), ids=ORIGINS)


def increments(triangle):
    return triangle - triangle.shift(axis="columns", fill_value=0)


def long(table):
    return (
        table.rename_axis(index="origin", columns="development").stack().dropna().rename("paid").reset_index()
    )


def csv(table, **options):
    return io.StringIO(table.to_csv(**options))


def workbook(table):
    file = io.BytesIO()
    table.rename(index=lambda label: str(label) if isinstance(label, pd.Period) else label).to_excel(file)
    return io.BytesIO(file.getvalue())


READERS = {
    "frame": cp.read_triangle,
    "csv": lambda table, **options: cp.read_triangle(csv(table), **options),
    "workbook": lambda table, **options: cp.read_triangle(workbook(table), **options),
    "long": lambda table, **options: cp.read_triangle(
        csv(long(table).sample(frac=1, random_state=0), index=False), **LONG, **options
    ),
}
DIRECT = {"direct": lambda table: table, "array": np.asarray, "list": lambda table: table.to_numpy().tolist()}
each_reader = pytest.mark.parametrize("read", READERS.values(), ids=READERS)
each_labelled_way = pytest.mark.parametrize(
    "way", [*READERS.values(), DIRECT["direct"]], ids=[*READERS, "direct"]
)
each_way = pytest.mark.parametrize("way", (READERS | DIRECT).values(), ids=READERS | DIRECT)
each_method = pytest.mark.parametrize(
    "method", [cp.chain_ladder, lambda table: cp.bornhuetter_ferguson(table, premium=300, loss_ratio=0.7)]
)


def by_hand(triangle):
    """The chain ladder's reserve, by filling the square."""
    square = np.asarray(triangle, float).copy()
    latest = pd.DataFrame(square).ffill(axis="columns").iloc[:, -1].sum()
    given = square.copy()
    for age in range(1, square.shape[1]):
        both = ~np.isnan(given[:, age - 1] + given[:, age])
        future = np.isnan(square[:, age])
        square[future, age] = square[future, age - 1] * given[both, age].sum() / given[both, age - 1].sum()
    return square[:, -1].sum() - latest


def assert_reserve(triangle, reserve, error=None):
    result = cp.chain_ladder(triangle)
    assert result.total_reserve == pytest.approx(reserve, abs=0.005)
    assert error is None or result.total_std_error == pytest.approx(error, abs=0.005)
    # With the chain ladder's ultimates as its plan, Bornhuetter–Ferguson agrees with it.
    planned = cp.bornhuetter_ferguson(triangle, premium=result.ultimate, loss_ratio=1)
    assert planned.total_reserve == pytest.approx(reserve, abs=0.005)


def simulated(origins, ages, *, slope=1, newest=1, seed=0):
    """Cumulative amounts, with `slope` ages to an origin and the `newest` ages of the last one known."""
    paid = np.random.default_rng(seed).gamma(20, size=(origins, ages)) * np.geomspace(50, 2, ages)
    known = np.arange(ages) < newest + slope * np.arange(origins)[::-1, None]
    index = pd.Index(range(2000, 2000 + origins), name="origin")
    return pd.DataFrame(paid.round().cumsum(axis=1), index, range(1, ages + 1)).where(known)


def by_valuation(triangle, valuations):
    rows = [np.roll(row, place) for place, row in enumerate(triangle.to_numpy())]
    return pd.DataFrame(rows, triangle.index, valuations)


SHAPES = {
    "B": B,
    "Taylor-Ashe": cp.datasets.taylor_ashe(),
    "RAA": cp.datasets.raa(),
    "more origins": simulated(9, 4),
    "in run-off": simulated(6, 8, newest=3),
    "years by quarter": simulated(4, 16, slope=4, newest=4),
    "large": simulated(20, 20),
}
each_shape = pytest.mark.parametrize("triangle", SHAPES.values(), ids=SHAPES)
PAYMENTS = [(0, 0, 90), (0, 1, 40), (1, 1, 100), (1, 2, 50), (2, 2, 110), (3, 3, 120), (4, 4, 130)]


@each_kind_of_origin
@pytest.mark.parametrize("development", ["calendar", "from 0", "from 1"])
def test_a_ledger_omits_periods_without_a_payment(labels, development):
    rows = [
        (labels[origin], {"calendar": labels[at], "from 0": at - origin, "from 1": at - origin + 1}, paid)
        for origin, at, paid in PAYMENTS
    ]
    ledger = pd.DataFrame([(a, b[development], c) for a, b, c in rows], columns=list(LONG.values()))
    for source in ledger, csv(ledger[::-1], index=False):
        assert_reserve(cp.read_triangle(source, **LONG, cumulative=False), 27.857)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("slope", "months"), [(1, 1), (1, 12), (4, 1), (4, 3)])
def test_a_ledger_is_the_table_with_its_zeros(seed, slope, months):
    paid = increments(simulated(6, 6 * slope, slope=slope, newest=slope, seed=seed))
    nil = np.random.default_rng(seed).random(paid.shape) < 0.35
    nil[:, 0] = nil[0, -1] = False
    paid = paid.mask(nil & paid.notna(), 0).rename(columns=lambda age: months * age)
    triangle = cp.read_triangle(long(paid).query("paid != 0"), **LONG, cumulative=False)
    np.testing.assert_equal(triangle.to_numpy(), paid.cumsum(axis="columns").to_numpy())


@pytest.mark.parametrize("ages", [[1, 2, 3], [12, 24, 36]])
def test_a_ledger_of_quarters_that_develop_by_year_keeps_its_future(ages):
    paid = frame(
        [[9, 4, 1]] * 4 + [[8, 5]] * 4 + [[7]] * 4, pd.period_range("2020", periods=12, freq="Q"), ages
    )
    assert_reserve(READERS["long"](paid, cumulative=False), by_hand(paid.cumsum(axis="columns")))


def test_a_ledger_in_two_digit_years_whose_first_year_is_nil():
    rows = [(19 + origin, 19 + at, paid) for origin, at, paid in PAYMENTS[1:]]
    triangle = cp.read_triangle(pd.DataFrame(rows, columns=list(LONG.values())), **LONG, cumulative=False)
    np.testing.assert_equal(triangle.to_numpy(), [[0, 40], [100, 150], [110, 110], [120, 120], [130, nan]])


def test_a_ledger_that_may_lack_rows_warns():
    paid = long(by_valuation(increments(simulated(6, 6)), range(2000, 2006)))
    with pytest.warns(UserWarning, match="No origin has a row in the first periods"):
        cp.read_triangle(paid.query("development > 2001"), **LONG, cumulative=False)
    with pytest.warns(UserWarning, match="periods before the last"):
        cp.read_triangle(pd.concat([paid, paid[:1].assign(development=2050)]), **LONG, cumulative=False)


def test_a_ledger_whose_origins_tell_no_time_warns_until_it_has_its_zeros():
    rows = [("abcde"[origin], at - origin, paid) for origin, at, paid in PAYMENTS]
    with pytest.warns(UserWarning, match="tell no time.*Add a row with 0"):
        cp.read_triangle(pd.DataFrame(rows, columns=list(LONG.values())), **LONG, cumulative=False)
    cells = {(origin, age): 0 for place, origin in enumerate("abcde") for age in range(5 - place)}
    cells |= {(origin, age): paid for origin, age, paid in rows}
    ledger = pd.Series(cells, name="paid").rename_axis(["origin", "development"])
    assert_reserve(cp.read_triangle(ledger.reset_index(), **LONG, cumulative=False), 27.857)


@each_labelled_way
def test_totals_that_were_left_out_because_they_did_not_move(way):
    totals = frame([[90, 130], [100, 150], [110], [120], [130]], ORIGINS["years"], [1, 2])
    with pytest.warns(UserWarning, match="Origin 2021 is known no further"):
        cp.chain_ladder(way(totals))
    with pytest.raises(ValueError, match="hole at origin 2021, in 2023"):
        cp.chain_ladder(way(by_valuation(totals.reindex(columns=range(1, 6)), ORIGINS["years"])))
    totals.loc[[2021, 2022], 2] = 110, 120
    assert_reserve(way(totals), 27.857)


@each_reader
def test_increments_with_a_future_of_zeros_and_the_newest_first(read):
    paid = frame([[120, 0, 0], [110, 90, 0], [100, 80, 40]], ["AY2022", "AY2021", "AY2020"], [1, 2, 3])
    with pytest.raises(ValueError, match="only zeros below.*Leave the future empty"):
        read(paid, cumulative=False)
    assert_reserve(read(paid.replace(0, nan), cumulative=False), 189.84)


@each_shape
@each_way
def test_a_filled_future_is_refused_or_doubted(triangle, way):
    # Warnings are errors here. A total that stands still may be real, so it is only doubted.
    for filled, objection, cause in (
        (triangle.fillna(0), ValueError, "only zeros"),
        (triangle.ffill(axis="columns"), UserWarning, "carried forward"),
    ):
        with pytest.raises(objection, match=f"{cause} below.*eave (the future|it) empty"):
            cp.chain_ladder(way(filled))
        with pytest.raises(objection, match=cause):
            cp.bornhuetter_ferguson(filled, premium=300, loss_ratio=0.7)


@each_shape
@each_reader
def test_increments_need_an_empty_future(triangle, read):
    with pytest.raises(ValueError, match="only zeros below"):
        read(increments(triangle).fillna(0), cumulative=False)
    assert_reserve(read(increments(triangle), cumulative=False), by_hand(triangle))


@each_kind_of_origin
def test_a_filled_future_is_found_under_any_labels_in_either_order(labels):
    filled = simulated(5, 5).ffill(axis="columns").set_axis(labels)
    for table in filled, filled[::-1]:
        for read in READERS["csv"], cp.chain_ladder:
            with pytest.raises(UserWarning, match="carried forward"):
                read(table)


def test_a_filled_future_is_found_in_unlabelled_rows_with_the_newest_first():
    for filled in B.fillna(0), B.ffill(axis="columns"):
        with pytest.raises((ValueError, UserWarning), match="below its latest diagonal"):
            cp.chain_ladder(filled.to_numpy()[::-1])


def test_one_doubtful_cell_only_warns():
    with pytest.warns(UserWarning, match="carried forward.*If that is the future"):
        cp.chain_ladder([[100, 150], [110, 160], [120, 120]])


@each_way
@each_method
@pytest.mark.parametrize("name", ["B", "Taylor-Ashe", "RAA", "large"])
def test_increments_taken_as_cumulative_warn(name, way, method):
    paid = increments(SHAPES[name])
    with pytest.warns(UserWarning) as caught:
        method(way(paid))
    assert any("cumulative=False" in str(warning.message) for warning in caught)


def test_the_remedies_for_increments():
    paid = increments(cp.datasets.taylor_ashe())
    for triangle in cp.read_triangle(paid, cumulative=False), np.cumsum(paid.to_numpy(), axis=1):
        assert round(cp.chain_ladder(triangle).total_reserve) == 18_680_856


def test_cumulative_amounts_taken_as_increments_warn():
    with pytest.warns(UserWarning, match="leave out cumulative=False"):
        cp.read_triangle(B, cumulative=False)


@each_way
@pytest.mark.parametrize(
    "rows",
    [
        [[100, 150, 150, 150], [110, 168, 168], [120, 175], [130]],
        [[100, 150, 150, 150], [110, 168, 168, 168], [120, 175, 175, 175], [130, 190, 190, 190]],
        [[100, 150, 175, 180], [110, 168, 192, 199], [120, 175, 200, 204], [130, 190, 220, 220]],
        [[100, 100, 100], [110, 110, 110], [120, 120, 120]],
        [[200, 180, 170, 168, 167], [210, 185, 176, 175], [190, 175, 160], [220, 190], [230]],
    ],
    ids=["finished", "finished square", "square", "paid at once", "incurred that falls"],
)
def test_sound_triangles_raise_no_alarm(rows, way):
    triangle = frame(rows, range(2000, 2000 + len(rows)))
    assert_reserve(way(triangle), by_hand(triangle))


@pytest.mark.parametrize(
    "rows",
    [
        [[400, 90, 88, 87], [350, 70, 69], [380, 60], [410]],
        [[40, 30, 0, 0], [35, 0, 0], [20, 0], [30]],
        [[5, 0, 0, 0, 0, 0]] * 8,
        [*simulated(20, 6).to_numpy()[:8].tolist(), [48, 27, 26, 16, 13, 13], [65, 42, 36, 31, 31, 31]],
    ],
    ids=["released early", "released in full", "a square that is released", "two origins settle"],
)
def test_incurred_amounts_that_are_released_or_settle_raise_no_alarm(rows):
    triangle = frame(rows, range(2000, 2000 + len(rows)))
    assert_allclose(cp.read_triangle(triangle), triangle)


@each_way
def test_early_diagonals_that_were_never_recorded(way):
    rows = [[nan, nan, 170, 176, 178], [nan, 150, 175, 180], *ROWS[1:]]
    triangle = frame(rows, ORIGINS["years"], range(1, 6))
    assert_reserve(way(triangle), 149.69, 11.31)
    with pytest.warns(UserWarning, match="first diagonals hold only zeros"):
        cp.bornhuetter_ferguson(
            way(triangle.mask(triangle.bfill(axis=1).notna() & triangle.isna(), 0)), premium=1, loss_ratio=1
        )


@each_labelled_way
@pytest.mark.parametrize("lost", [1, 3, 6])
def test_a_triangle_that_starts_at_a_later_valuation(way, lost):
    triangle = cp.datasets.raa()
    kept = by_valuation(triangle, triangle.index.tolist()).iloc[:, lost:]
    assert_reserve(way(kept), by_hand(triangle.where(np.add.outer(range(10), range(10)) >= lost)))


def test_increments_cannot_start_late():
    with pytest.raises(ValueError, match="cannot be added up"):
        cp.read_triangle(increments(B).replace(100, nan), cumulative=False)


@each_way
def test_two_origins_at_one_age(way):
    assert_reserve(way(frame([*ROWS, [130]], ORIGINS["years"], B.columns)), 239.31, 15.37)
    twice = frame([*ROWS[:2], [115, 160, 190], *ROWS[2:]], ORIGINS["years"], B.columns)
    assert_reserve(way(twice), by_hand(twice))


@each_kind_of_origin
@each_labelled_way
def test_origins_as_people_write_them(labels, way):
    assert_reserve(way(B.set_axis(labels[:4])), 138.76, 10.68)
    assert_reserve(way(B.set_axis(labels[:4])[::-1]), 138.76, 10.68)
    assert_reserve(way(by_valuation(B.set_axis(labels[:4]), map(str, labels[:4]))), 138.76, 10.68)
    without_claims = simulated(5, 5).set_axis(labels).drop(labels[2])
    assert_reserve(way(without_claims), by_hand(without_claims))


@pytest.mark.parametrize("row", range(1, 9))
def test_an_origin_left_out_of_an_array(row):
    triangle = np.delete(cp.datasets.raa().to_numpy(), row, axis=0)
    assert_reserve(triangle, by_hand(triangle))


@each_labelled_way
@pytest.mark.parametrize(
    "form",
    ["{}", "CY{}", "{}-12-31", "31/12/{}", "12/31/{}", "31.03.{}", "Dec {}", "31 Dec {}", "{}Q4", "{}12"],
)
def test_valuation_dates_for_ages(way, form):
    table = by_valuation(B, [form.format(year) for year in YEARS])
    backwards = table.set_axis(["AY20", "AY21", "AY22", "AY23"]).iloc[::-1, ::-1]
    for variant in table, backwards, table.set_axis(ORIGINS["financial years"][:4]).fillna(0):
        assert_reserve(way(variant), 138.76, 10.68)


@each_labelled_way
def test_years_that_are_valued_every_quarter(way):
    triangle = SHAPES["years by quarter"]
    rows = [np.roll(row, 4 * place) for place, row in enumerate(triangle.to_numpy())]
    table = pd.DataFrame(rows, triangle.index, pd.date_range("2000", periods=16, freq="QE"))
    assert_reserve(way(table), by_hand(triangle))


@each_labelled_way
def test_uneven_valuations_are_refused(way):
    with pytest.raises(ValueError, match="evenly spaced"):
        cp.chain_ladder(way(by_valuation(B, ["2020-12-31", "2021-12-31", "2022-12-31", "2023-06-30"])))


def test_origins_in_the_columns():
    with pytest.warns(UserWarning, match="transpose"):
        cp.chain_ladder(B.T.reset_index(drop=True))
    with pytest.raises(ValueError, match="transpose"):
        cp.read_triangle(B.T)


def test_premiums_follow_the_rows_as_given():
    premium = np.array([250, 270, 290, 310])
    forward = cp.bornhuetter_ferguson(B, premium=premium, loss_ratio=0.7)
    backward = cp.bornhuetter_ferguson(B[::-1], premium=premium[::-1], loss_ratio=0.7)
    assert_allclose(backward.reserve[YEARS], forward.reserve)


@pytest.mark.parametrize("loss_ratio", [65, [0.65, 65], pd.Series([65, 65])])
def test_a_loss_ratio_as_a_percentage_warns(loss_ratio):
    with pytest.warns(UserWarning, match="loss_ratio holds 65.*0.65"):
        cp.bornhuetter_ferguson([[50, 100], [70]], premium=200, loss_ratio=loss_ratio)
    assert cp.bornhuetter_ferguson([[50, 100], [70]], premium=200, loss_ratio=0.65).total_reserve == 65
