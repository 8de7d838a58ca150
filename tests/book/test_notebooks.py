"""The pieces that turn a page into text and notebooks, on the miniature book and with no kernel."""

import math
import re
from pathlib import Path

import pytest
from chapter_rules import notebook_faults
from lossbook import citations, results
from lossbook.directives import side_by_side
from lossbook.indexing import index_lines
from lossbook.notebooks import clean_notebook
from lossbook.pages import BookError, Page, labels
from lossbook.quoting import insert_numbers
from lossbook.results import Results

MINIATURE = Path(__file__).parent / "miniature"
PAGES = [Page(MINIATURE / "book/part/sums.md", 1), Page(MINIATURE / "book/part/external.md", 2)]
ANSWER = {"exercise": "ex-sums-double", "value": 15.0, "ask": "twice the total", "rtol": 0.02, "atol": 0.0}
RESULTS = Results("", quotes={"total": 7.5, "mean": math.inf}, answers=[ANSWER])


@pytest.fixture(autouse=True)
def miniature_bibliography(monkeypatch):
    monkeypatch.setattr(citations, "BIBLIOGRAPHY", MINIATURE / "book/references.bib")
    citations.bib_sources.cache_clear()
    citations._entry.cache_clear()
    yield
    citations.bib_sources.cache_clear()
    citations._entry.cache_clear()


def text_of(notebook):
    assert list(notebook_faults(notebook)) == []
    assert notebook.cells[0].cell_type == "code" and "set_up(" in notebook.cells[0].source
    return "\n".join(cell.source for cell in notebook.cells[1:])


@pytest.mark.parametrize(
    "expected",
    [
        "a total (Bühlmann, 1967). Chapter 2 draws Figure 2.1.",
        "By (1.1) the total is 7.50 million, and the mean is ∞. Try Exercise 1.1.",
        "> **What you will learn**\n>\n> - How to add",
        r"$\mathrm{E}[Y](1-p)$",
        r"y_8 + y_9 + y_{10} + y_{11} + y_{12} \tag{1.1}$$",
        "**Figure 1.1.** The three losses.",
        "### Exercise 1.1: Double it",
        "as Klugman et al. (2012) would",
        "Bühlmann, Hans. Experience Rating and Credibility.",
        "doubled = 2 * losses.sum()",
        "# 1. Adding up losses",
        "## 1.2 Inflation\n\nPrices rise, and **inflation** raises every loss. Definition 1.1 and",
        "Result 1.2 lead to Example 1.3, in Section 1.2 of Chapters 1\nand 2.",
        "> **Definition 1.1 (The total loss)**\n>\n> The total $S$",
        "is the sum of the losses, here 7.5 million.",
        r"> $$\sum_i r y_i = r S. \tag{1.2}$$",
        "**Example 1.3 (A tenth more)**\nApply (1.2).\nprint(1.1 * losses.sum())",
        "That is the new total.\n*End of the example.*",
    ],
)
def test_notebook_resolves(expected):
    assert expected in text_of(clean_notebook(PAGES[0], RESULTS, labels(PAGES)))


def test_student_notebook_has_a_check_in_place_of_the_solution(capsys):
    notebook = clean_notebook(PAGES[0], RESULTS, labels(PAGES), solutions=False)
    text = text_of(notebook)
    assert "What is twice the total?" in text and "That ends the chapter." in text
    assert not any(secret in text for secret in ("doubled", "Multiply", "Klugman", "15"))
    (check,) = [cell.source for cell in notebook.cells if "check_answer" in cell.source]
    for attempt, verdict in {"None": "No answer yet", "15.2": "Right", "15.4": "Not yet"}.items():
        exec(check.replace("None", attempt))
        assert capsys.readouterr().out.startswith(verdict)


def test_notebook_refuses_a_number_or_label_that_is_missing():
    with pytest.raises(BookError, match="total"):
        clean_notebook(PAGES[0], Results(""), labels(PAGES))
    with pytest.raises(BookError, match="ch-external"):
        clean_notebook(PAGES[0], RESULTS, labels(PAGES[:1]))


def test_the_index_files_marks_and_boxes_under_their_sections():
    lines = [re.sub("<[^>]+>", "", line).strip("\n") for line in index_lines(PAGES, lambda page: page.name)]
    assert [line for line in lines if "- " in line] == [
        "- Aggregate loss",
        "  - *see* total loss",
        "- Bar, 2",
        "- Inflation, 1.2",
        "- Loss",
        "  - inflated, 1.2",
        "- Total",
        "  - inflated, 1.2",
        "  - scaling of, 1.2",
        "- Total loss, 1.2",
    ]


def test_only_code_changes_the_hash(tmp_path):
    def hash_after(old, new):
        assert old in PAGES[0].text
        (tmp_path / "page.md").write_text(PAGES[0].text.replace(old, new), encoding="utf-8")
        return Page(tmp_path / "page.md").code_hash

    assert hash_after("A premium", "A price") == hash_after("three losses", "losses") == PAGES[0].code_hash
    assert hash_after("4.5", "4.6") != PAGES[0].code_hash


def test_library_data_and_pins_change_the_environment_hash(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "ROOT", tmp_path)

    def hash_after(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return results.environment_hash.__wrapped__()

    files = (
        "companion/loss/treaties.py",
        "companion/display/explorer.js",
        "data/raa.csv",
        "requirements.txt",
    )
    hashes = [hash_after(name, text) for name in files for text in "ab"]
    assert len(set(hashes)) == len(hashes)
    assert hash_after("companion/__pycache__/x.pyc", "a") == hash_after("README.md", "a") == hashes[-1]


@pytest.mark.parametrize(
    ("text", "value", "expected"),
    [
        ("{num}`x:.0%`", 0.314, "31%"),
        ("{num}`x:,.0f`", 1234567.8, "1,234,568"),
        ("{num}`x:.1f`", -2.54, "−2.5"),
        ("{num}`x:.1f`", -0.004, "0.0"),
        ("{num}`x`", 0.1 + 0.2, "0.3"),
        ("{num}`x`", "lognormal", "lognormal"),
        ("It is\n{num}`x`. So", 1, "It is\n1\\. So"),
    ],
)
def test_numbers(text, value, expected):
    assert insert_numbers(text, {"x": value}, pytest.fail) == expected


def test_a_bad_format_is_reported():
    faults = []
    insert_numbers("{num}`x:d`", {"x": 1.5}, faults.append)
    assert len(faults) == 1 and "x:d" in faults[0]


@pytest.mark.parametrize(
    ("printed", "ours", "expected"),
    [
        (3.076, 3.08123, ("3.076", "3.081")),
        ("0.310", 0.31234, ("0.310", "0.312")),
        (35, 35.034, ("35", "35.0")),
        (2230667, 2230666.9, ("2,230,667", "2,230,667")),
        (0.05, 0.000123456, ("0.05", "0.000123")),
        (16, 16, ("16", "16")),
        (12.5, math.inf, ("12.5", "∞")),
        ("rejects", "accepts", ("rejects", "accepts")),
    ],
)
def test_scorecard_figures(printed, ours, expected):
    assert side_by_side(printed, ours) == expected
