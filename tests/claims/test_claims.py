import pickle
from dataclasses import FrozenInstanceError, fields
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from companion import Claims


@pytest.fixture
def claims():
    dates = ["2020-03-01", "2020-12-31", "2022-01-01", "2023-05-05"]
    return Claims([2, 3, 5, 9], dates=dates, threshold=2, at_least=[0, 0, 0, 1], period=(2019, "2024-06-30"))


def test_empty_and_part_years_count(claims):
    assert claims.counts().to_dict() == {2019: 0, 2020: 2, 2021: 0, 2022: 1, 2023: 1, 2024: 0}
    assert claims.exposure().tolist() == [1, 1, 1, 1, 1, 182 / 366]


def test_bare_years_take_a_period_of_dates():
    claims = Claims([1, 2], dates=[2021, 2022], period=(date(2021, 12, 1), "2022-01-10"))
    assert claims.exposure().tolist() == [31 / 365, 10 / 365]


@pytest.mark.parametrize(
    "dates",
    [
        [date(2020, 12, 31)],
        [datetime(2020, 12, 31, 23, 59)],
        ["2020-12-31T23:30:00-05:00"],
        np.array(["2020-12-31T10"], "datetime64[h]"),
        pd.Series(pd.to_datetime(["2020-12-31 23:30"]).tz_localize("America/New_York")),
    ],
)
def test_a_date_is_the_local_day(dates):
    assert Claims([1], dates=dates).dates.tolist() == [date(2020, 12, 31)]


def test_immutable_and_detached_from_its_input():
    amounts = np.array([1.0, 2.0])
    claims = Claims(amounts)
    amounts[0] = 7
    assert claims.amounts[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        claims.amounts[0] = 7
    with pytest.raises(FrozenInstanceError):
        claims.threshold = 1


def test_rebuilds_from_its_attributes(claims):
    state = {field.name: getattr(claims, field.name) for field in fields(claims)}
    for copy in Claims(**state), pickle.loads(pickle.dumps(claims)):
        np.testing.assert_equal(vars(copy), state)


def test_above_is_strict_and_keeps_the_period(claims):
    large = claims.above(3)
    assert (large.amounts.tolist(), large.threshold, large.at_least.tolist()) == ([5, 9], 3, [False, True])
    assert large.counts().tolist() == [0, 0, 0, 1, 1, 0]
    assert Claims([4, 9], threshold=[1, 8]).above(3).threshold.tolist() == [3, 8]


def test_above_does_not_guess_at_censored_claims():
    with pytest.raises(ValueError, match="upper bound"):
        Claims([5, 9], at_most=[True, False]).above(3)
    with pytest.warns(UserWarning, match="counts may be too low"):
        Claims([2, 9], at_least=[True, False]).above(3)


def test_a_hold_out_splits_claims_and_exposure(claims):
    early, late = claims.during(2019, 2021), claims.during(2022, 2024)
    assert (early.amounts.tolist(), late.amounts.tolist()) == ([2, 3], [5, 9])
    pd.testing.assert_series_equal(pd.concat([early.exposure(), late.exposure()]), claims.exposure())


def test_thresholds_scale_and_trend():
    claims = Claims([100, 200], dates=[1, 3], threshold=100)
    assert claims.scaled(1e-9).threshold == pytest.approx(1e-7, rel=1e-12, abs=0)
    for inflation in 0.1, {1: 100, 3: 121}:
        trended = claims.trended(inflation, to=3)
        np.testing.assert_allclose([trended.amounts, trended.threshold], [[121, 200], [121, 100]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Claims([]), "empty"),
        (lambda: Claims([1, -2]), r"amounts\[1\] is -2: negative"),
        (lambda: Claims([1, np.nan]), r"amounts\[1\] is nan"),
        (lambda: Claims(["a"]), "must be numbers"),
        (lambda: Claims([1, 3], threshold=2), "below the threshold 2"),
        (lambda: Claims([1, 3], threshold=[1]), "one for each"),
        (lambda: Claims([1], at_most=["no"]), "True or False"),
        (lambda: Claims([1], at_most=[True], at_least=[True]), "both"),
        (lambda: Claims([1], threshold=1, at_most=[True]), "nothing smaller"),
        (lambda: Claims([1], dates=[45000]), "no year"),
        (lambda: Claims([1], dates=["03/04/2020"]), "ISO"),
        (lambda: Claims([1], dates=[None]), "missing"),
        (lambda: Claims([1], dates=[2020], period=(2021, 2022)), "outside period"),
        (lambda: Claims([1], dates=[2020], period=(2021, 2020)), "ends before"),
        (lambda: Claims([1]).counts(), "no dates"),
        (lambda: Claims([3], threshold=2).above(1), "2 or more"),
        (lambda: Claims([3]).above(3), "less than 3"),
        (lambda: Claims([3], dates=[2020]).during(2019, 2020), "beyond"),
        (lambda: Claims([3], dates=[2020]).trended(3, to=2021), "0.03 for 3%"),
        (lambda: Claims([3], dates=[2020]).trended({2021: 1}, to=2021), "index for 2020"),
        (lambda: Claims([3]).scaled(0), "factor"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_notes_stay_text_in_html():
    html = Claims([1], notes=["<b>title</b>"])._repr_html_()
    assert "&lt;b&gt;title" in html and "<b>" not in html


def test_columns_in_different_orders_are_not_paired_by_position():
    table = pd.DataFrame({"amount": [5, 1], "open": [True, False]})
    with pytest.raises(ValueError, match="at_least has the labels of amounts in another order"):
        Claims(table["amount"].sort_values(), at_least=table["open"])


def test_claims_keep_their_amounts_when_the_users_table_changes():
    table = pd.DataFrame({"amount": [2.0, 3.0], "threshold": [1.0, 1.5]})
    claims = Claims(table["amount"], threshold=table["threshold"])
    table.iloc[0, :] = 99.0
    assert claims.amounts.tolist() == [2, 3] and claims.threshold.tolist() == [1, 1.5]
