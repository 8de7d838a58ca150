"""The chapter on one's own claims is a template: with only its settings changed, it prices another file."""

import re
from contextlib import chdir
from html.parser import HTMLParser
from pathlib import Path
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from lossbook.pages import ROOT, Page, is_hidden
from openpyxl import load_workbook
from scipy import stats

import companion as cp

PAGE = Page(ROOT / "book/practice/your-own-claims.md")
VISIBLE = [cell.source for cell in PAGE.code_cells if not is_hidden(cell)]
(SETTINGS,) = [source for source in VISIBLE if source.startswith("# SETTINGS")]
CHAPTER = VISIBLE[: 1 + next(k for k, source in enumerate(VISIBLE) if "offer.save(" in source)]
#: The cells to run again when only the treaty or the maximum has changed.
PRICING = [source for source in CHAPTER if re.search(r"\b(TREATY|MAXIMUM|layers|offer)\b", source)]


def run(folder, changes="", *, cells=CHAPTER, names=()):
    """Run the cells with `changes` added to the settings, and give the names that they define."""
    found = dict(names)
    with (
        chdir(folder),
        matplotlib.rc_context({"backend": "agg"}),
        mock.patch.object(plt, "show", lambda: plt.close("all")),
    ):
        for source in cells:
            exec(f"{source}\n{changes}" if source == SETTINGS else source, found)
    return found


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += "" if self.tags[-1:] == ["style"] else f"{data} "


def failed(found):
    checks = found["offer"].checks
    return set(checks.index[~checks["passed"].fillna(True)])


def yearly(found, *parts, repeats=50):
    """Each part of a claim, summed by year, in years simulated from the forecast's draws by SciPy alone."""
    coming, rng = found["coming"], np.random.default_rng(1)
    rate, xi, scale = (
        np.tile(np.ravel(x), repeats) for x in (coming.count.rate, coming.draws["xi"], coming.draws["scale"])
    )
    year = np.repeat(np.arange(len(rate)), rng.poisson(rate))
    amounts = stats.genpareto(xi[year], coming.threshold, scale[year]).rvs(random_state=rng)
    return [np.bincount(year, part(np.minimum(amounts, found["MAXIMUM"])), len(rate)) for part in parts]


def near_mean(years):
    return pytest.approx(years.mean(), abs=4 * stats.sem(years))


def test_only_the_settings_know_the_sample():
    sample = re.compile(r"sample_workbook|Incurred|Loss date|euros|500_?000|\b(2015|2024|2025|147)\b")
    assert [source for source in VISIBLE if sample.search(source)] == [SETTINGS]


# Settings that cannot be used


@pytest.fixture
def no_fitting(monkeypatch):
    class FittingBegan(Exception):
        pass

    monkeypatch.setattr(cp, "forecast", mock.Mock(side_effect=FittingBegan))
    return FittingBegan


CEILINGS = """
amounts = np.append(np.linspace(0.6, 2, 40), [{0}] * 3)
FILE = cp.Claims(amounts, dates=2015 + np.arange(43) % 8, threshold=0.5, at_most=np.arange(43) >= 40)
SCALE = 1
"""


@pytest.mark.filterwarnings("ignore:Skipped row")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("del READING['threshold']", 'no threshold. Give the "threshold"'),
        ("del READING['date'], READING['period']", 'no dates. Add a "date"'),
        ("XI_MEAN = 0", "XI_MEAN is 0. Give a shape"),
        ("XI_SD = 0", "XI_SD is 0"),
        ("GROWTH = 5", "GROWTH is 5. Give a fraction, such as 0.04 for 4%"),
        ("INFLATION = '4%'", "INFLATION is '4%'"),
        ("LEVEL = 99.5", "LEVEL is 99.5"),
        ("EXPENSES = 10", "EXPENSES is 10"),
        ("MAXIMUM = np.inf", "MAXIMUM is inf"),
        ("MAXIMUM = 2", "attaches at 3, which no claim passes if MAXIMUM is 2"),
        ("YEAR = 2024", "YEAR is 2024. The claims end in 2024"),
        ("TREATY = '5 xs 3'", "TREATY cannot be used"),
        ("THRESHOLD = 4", "Ten are needed. Check THRESHOLD"),
        ("SCALE = 1", "above the attachment of 3 in TREATY.*SCALE"),
        ("FILE, SCALE = cp.datasets.danish().during(1988, 1990), 1", "covers 3.0 years"),
        (CEILINGS.format(5), "with 0 claims above it.*marked at_most set it"),
    ],
)
def test_a_bad_setting_is_named_before_any_fit_and_leaves_no_old_report(
    change, message, tmp_path, no_fitting
):
    (old := tmp_path / "claims-summary.html").write_text("Last week's price")
    with pytest.raises(ValueError, match=message):
        run(tmp_path, change)
    assert not old.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("REPORT = 'missing/quote.html'", "REPORT is 'missing/quote.html'. Create its folder"),
        ("REPORT = 'losses.csv'", "End it in .html or .xlsx"),
        ("FILE, REPORT = 'losses.xlsx', './losses.xlsx'", "same file as FILE"),
    ],
)
def test_a_bad_report_is_refused_before_any_fit_and_deletes_nothing(change, message, tmp_path, no_fitting):
    for name in (kept := ["losses.csv", "losses.xlsx"]):
        (tmp_path / name).touch()
    with pytest.raises(ValueError, match=message):
        run(tmp_path, change)
    assert sorted(path.name for path in tmp_path.iterdir()) == kept


@pytest.mark.parametrize(
    ("change", "threshold", "number"),
    [
        ("FILE, SCALE, YEAR, THRESHOLD = cp.datasets.danish(), 1, 1991, 3", 3, 532),
        ("del READING['threshold']; THRESHOLD = 0.5", 0.5, 147),
        (CEILINGS.format(1), 1, 28),
    ],
)
def test_these_claims_reach_the_forecast(change, threshold, number, tmp_path, no_fitting):
    with pytest.raises(no_fitting):
        run(tmp_path, change)
    (claims,) = cp.forecast.call_args.args
    assert (claims.threshold, len(claims), claims.at_most.any()) == (threshold, number, False)


# Treaties, on the sample's claims


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sample"))


@pytest.fixture
def reprice(sample, tmp_path):
    def again(changes):
        found = run(tmp_path, changes, cells=PRICING, names=sample)
        return found, found["offer"].table.iloc[0], Report(tmp_path / "claims-summary.html").text

    return again


@pytest.mark.slow
def test_a_remote_layer_with_aggregate_terms_has_a_positive_price(reprice):
    found, row, _ = reprice("MAXIMUM, TREATY = 20, cp.Layer(limit=5, attachment=10, aggregate_deductible=5)")
    (layer,) = yearly(found, lambda x: np.clip(x - 10, 0, 5))
    assert row.expected_recovery == near_mean(np.maximum(layer - 5, 0))
    capital = found["offer"].capital["value"]
    assert 0 < row.pure_premium <= min(row.premium, capital.break_even_premium)
    assert capital.net_quantile <= capital.gross_quantile
    # A treaty that misses the bad year still lowers the mean, which is all that it can add to the capital.
    assert capital.net_capital <= capital.gross_capital + row.expected_recovery * (1 + 1e-9)


@pytest.mark.slow
def test_reinstatement_premiums_are_in_the_net_loss_and_are_explained(reprice):
    found, row, text = reprice("TREATY = cp.Layer(limit=2, attachment=1, reinstatements=[1, 1, 1])")
    gross, layer = yearly(found, lambda x: x, lambda x: np.clip(x - 1, 0, 2))
    retained = gross - np.minimum(layer, 8)
    outgo = retained + row.premium * np.minimum(layer, 6) / 2
    value, error = found["offer"].capital.to_dict("series").values()
    before, without, right = (np.quantile(x, 0.995) - x.mean() for x in (gross, retained, outgo))
    assert value.net_mean == near_mean(outgo)
    assert abs(value.relief - (before - right)) < 4 * np.sqrt(2) * error.relief < right - without
    assert row.premium < row.expected_recovery and "Each loss brings a reinstatement premium due" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("treaty", "each", "year"),
    [
        ("attachment=3", lambda x: np.maximum(x - 3, 0), lambda s: s),
        ("aggregate_deductible=20, aggregate_limit=10", lambda x: x, lambda s: np.clip(s - 20, 0, 10)),
    ],
    ids=["unlimited", "stop loss"],
)
def test_an_unlimited_layer_and_a_stop_loss_get_a_price(treaty, each, year, reprice):
    found, row, text = reprice(f"TREATY = cp.Layer({treaty})")
    paid = year(*yearly(found, each))
    assert row.expected_recovery == near_mean(paid)
    assert row.premium == pytest.approx((paid.mean() + 0.15 * paid.std()) / 0.9, rel=0.03)
    assert f"The premium is {row.premium:.3g}" in text and not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.slow
def test_the_report_is_written_for_an_underwriter(sample, tmp_path):
    text = Report(sample["offer"].save(tmp_path / "sample.html")).text
    assert not failed(sample) and "136,867,543.03" in text
    assert not re.search(r"\d\.\d{7}|skip_rows|_percentile|r_hat|\b(nan|inf|None)\b", text)


# Other files


@pytest.mark.slow
def test_a_dataframe_with_pasted_rows_and_claims_above_the_maximum_fails_those_checks(tmp_path):
    rows = pd.read_excel(cp.datasets.sample_workbook("fire"), header=1, engine="calamine")
    changes = """
FILE, YEAR, INFLATION, MAXIMUM, REPORT = pasted, 2027, None, 12, "fire.xlsx"
READING |= {"reported": "Notified", "period": (2015, 2026)}
"""
    found = run(tmp_path, changes, names={"pasted": pd.concat([rows, rows[100:125]], ignore_index=True)})
    alarms = {"No rows are listed twice", "No claim is above the stated maximum"}
    assert alarms <= failed(found)
    front = " ".join(str(row[0]) for row in load_workbook(tmp_path / "fire.xlsx").worksheets[0].values)
    assert all(f"Failed the check “{alarm}”" in front for alarm in alarms) and "25 repeat" in front


@pytest.mark.slow
def test_a_short_censored_text_file_with_bare_years_and_awkward_words(tmp_path):
    title, unit, remark = "<b>Hull</b> & cargo", "<i>US$</i> 000s, or $k_", "<script>draft</script>"
    years = np.random.default_rng(1).integers(1999, 2006, size=25)
    amounts = np.round(100 * (1 - (np.arange(25) + 0.5) / 25) ** -0.6, 1)
    rows = [f"{year}\t{x}\t{'yes' if x > 1000 else 'no'}" for year, x in zip(years, amounts, strict=True)]
    (tmp_path / "hull.txt").write_text("\n".join([remark, "UW year\tPaid\tCapped", *rows]), encoding="utf-8")
    changes = f"""
TITLE, FILE, SCALE, UNIT = {title!r}, "hull.txt", 1, {unit!r}
READING = dict(amount="Paid", date="UW year", at_least="Capped", threshold=100, period=(1998, 2005))
YEAR, INFLATION, GROWTH, MAXIMUM, LEVEL = 2007, 0.02, 0.05, 4000, 0.99
TREATY, REPORT = cp.Layer(limit=600, attachment=400), "hull.html"
"""
    found = run(tmp_path, changes)
    row, report = found["offer"].table.iloc[0], Report(tmp_path / "hull.html")

    # 1998 has no claims, yet its threshold is the highest.
    assert found["complete"] == pytest.approx(100 * 1.02 ** (2007 - 1998))
    burnt = np.clip(amounts * 1.02 ** (2007 - years) - 400, 0, 600).sum()
    assert row.burning_cost == pytest.approx(burnt / np.sum(1.05 ** (np.arange(1998, 2006) - 2007.0)))
    assert row.pure_premium == near_mean(*yearly(found, lambda x: np.clip(x - 400, 0, 600)))
    assert found["offer"].checks.loc["The fitting converged", "passed"]
    assert all(words in report.text for words in (title, unit, remark, "only a bound"))
    assert not {"b", "i", "script"} & {*report.tags}
    assert not re.search(r"euro|motor|2025|\bnan\b", report.text, re.I)


@pytest.mark.slow
def test_the_syllabus_lab_takes_the_danish_fires_to_a_report_and_through_the_solutions(tmp_path):
    syllabus = (ROOT / "book/teaching.md").read_text(encoding="utf-8")
    (lab,) = re.findall(r'```python\n(TITLE = "Danish fires".*?)```', syllabus, re.S)
    found = run(tmp_path, lab, cells=VISIBLE)
    row, fires = found["offer"].table.iloc[0], cp.datasets.danish().amounts
    assert row.burning_cost == pytest.approx(np.clip(fires - 50, 0, 100).sum() / 11)
    assert row.recovery_lower < row.burning_cost < row.recovery_upper
    (gross,) = yearly(found, lambda x: x)
    value, error = found["offer"].capital.loc["gross_capital"]
    assert value == pytest.approx(np.quantile(gross, 0.995) - gross.mean(), abs=6 * error)
    assert "The list has 109 claims" in Report(tmp_path / "claims-summary.html").text
