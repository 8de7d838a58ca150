"""The built book, read from file:// in Chromium, and its downloads."""

import math
import os
import re
import shutil
import subprocess
import sys

import inspection
import nbformat
import pytest
from bs4 import BeautifulSoup
from chapter_rules import CHAPTERS, PAGES, counts, name_of, notebook_faults
from lossbook.pages import BOX_KINDS, book_pages, labels
from lossbook.redirects import recorded
from lossbook.results import cached, stored
from playwright.sync_api import expect

pytestmark = pytest.mark.built

# One from each part that needs no PyMC and no external data; the last writes and reads files.
SAMPLED = ("bayes-and-conjugacy", "gibbs", "reinsurance", "sixteen-claims", "your-own-claims")
SAMPLE = [page for page in CHAPTERS if page.name in SAMPLED]


def download(site, page):
    return site / "_sources" / f"{page.docname}.ipynb"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_page(page, site, browser):
    tab, logged = inspection.visit(browser, site / f"{page.docname}.html")
    assert (site / f"{page.docname}.html").stat().st_size < 2_200_000
    if page in CHAPTERS:
        assert tab.locator("a.btn-download-notebook-button").count() == 1
        assert tab.locator(".solution.toggle-hidden").count() == tab.locator(".exercise").count()
        assert tab.locator(".cp-explorer").count() or not counts(page)["explorers"]
    faults = inspection.page_faults(tab) + inspection.broken_links(tab)
    for explorer in tab.locator(".cp-explorer").all():
        slider, before = explorer.locator("input[type=range]").first, explorer.inner_html()
        slider.press("ArrowRight" if slider.input_value() == "0" else "ArrowLeft")
        assert explorer.inner_html() != before
    assert tab.url.endswith(f"/{page.docname}.html")
    tab.close()
    assert faults + logged == []


def test_front_door_and_sidebar_button(site, browser):
    tab, logged = inspection.visit(browser, site / "book" / "welcome.html")
    assert "book/welcome.html" in (site / "index.html").read_text(encoding="utf-8")
    link = tab.locator("nav.bd-links a[href$='probability.html']")
    expect(link).to_be_in_viewport()
    tab.locator("button.primary-toggle:visible").click()
    expect(link).not_to_be_in_viewport()
    tab.set_viewport_size(inspection.PHONE)
    tab.reload()
    expect(link).not_to_be_in_viewport()
    tab.locator("button.primary-toggle:visible").click()
    link.click()
    expect(tab).to_have_url(re.compile("probability.html"))
    assert logged == []


def test_notebooks_number_things_as_the_pages_do(site):
    known = labels(book_pages())
    selectors = {"Figure": ".caption-number", "Equation": ".eqno"}
    selectors["Exercise"] = ".caption-number, .admonition-title"
    selectors |= dict.fromkeys(BOX_KINDS, ".admonition-title")
    for page in CHAPTERS:
        html = BeautifulSoup((site / f"{page.docname}.html").read_text(encoding="utf-8"), "html.parser")
        by_id = {tag["id"].removeprefix("equation-"): tag for tag in html.find_all(id=True)}
        for name, label in known.items():
            if label.page.name == page.name and label.kind in selectors:
                shown = by_id[name].select_one(selectors[label.kind]).get_text()
                assert re.search(r"\d+\.\d+", shown)[0] == label.number, name
            elif label.page.name == page.name and label.title:
                around = [by_id[name], *by_id[name].parents]
                headings = (x for tag in around for x in tag.find_all(["h1", "h2"], recursive=False))
                numbers = (heading.select_one(".section-number") for heading in headings)
                assert next(filter(None, numbers)).get_text().strip(". ") == label.number, name


@pytest.mark.parametrize("old", recorded())
def test_old_address_leads_to_its_section(old, site, browser):
    known, record = labels(book_pages()), recorded()[old]
    surviving = [(anchor, name) for anchor, name in record["anchors"].items() if name in known]
    anchor, name = surviving[len(surviving) // 2]
    tab = browser.new_page()
    tab.goto(f"{(site / old).as_uri()}.html#{anchor}", wait_until="commit")
    tab.wait_for_url(re.compile(f"{known[name].page.docname}.html#"), timeout=120_000)
    expect(tab.locator(":target")).to_have_count(1)
    tab.close()
    successor = known[record["successor"]].page
    if successor.number:
        assert (site / "_sources" / f"{old}.ipynb").read_bytes() == download(site, successor).read_bytes()


def test_every_score_is_on_the_scorecard(site):
    pages = book_pages()
    scores = sum(len((cached(page) or stored(page)).scores) for page in pages if page.code_cells)
    cards = [site / f"{page.docname}.html" for page in pages if "{scorecard}" in page.text]
    html = BeautifulSoup("".join(card.read_text(encoding="utf-8") for card in cards), "html.parser")
    assert len(html.select(".scorecard tbody tr")) == scores > 0


@pytest.mark.parametrize("page", CHAPTERS, ids=name_of)
def test_download_is_clean(page, site):
    notebook = nbformat.read(download(site, page), as_version=4)
    assert list(notebook_faults(notebook)) == []
    assert ("{cite" in page.text) == notebook.cells[-1].source.startswith("## References")


@pytest.mark.parametrize("page", CHAPTERS, ids=name_of)
def test_stored_answers_accept_what_the_library_now_computes(page, site):
    if (built := cached(page)) is None:
        pytest.skip("this page was built from its stored results")
    for old, new in zip(stored(page).answers, built.answers, strict=True):
        tolerance = old["atol"] + old["rtol"] * abs(old["value"])
        assert math.isclose(new["value"], old["value"], abs_tol=tolerance), (
            f"{old}: run `python run.py store`"
        )


@pytest.mark.parametrize("page", SAMPLE, ids=name_of)
def test_download_runs_outside_the_checkout(page, site, tmp_path):
    path = shutil.copy(download(site, page), tmp_path)
    env = {key: value for key, value in os.environ.items() if not key.startswith(("COMPANION_", "MPL"))}
    command = [sys.executable, "-m", "nbconvert", "--to=notebook", "--execute", "--inplace", path]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr[-3000:]
    outputs = [
        output for cell in nbformat.read(path, as_version=4).cells for output in cell.get("outputs", [])
    ]
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum('type="range"' in html for html in shown) == counts(page)["explorers"]
