"""Printing, downloading, the reference and the phone, from a folder and from a server."""

import io
import re
import subprocess
import sys
import zipfile

import inspection
import nbformat
import pytest
from bs4 import BeautifulSoup
from lossbook.pages import ROOT
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.built

CHAPTER = "book/risk/ruin"
REFERENCE = "book/appendices/reference"
# A4 less the margins of print.css, at 96 px to the inch.
PAPER = {"width": 673, "height": 986}
NOT_FOR_PAPER = """() => {
  const article = document.querySelector("article"), edge = document.documentElement.clientWidth + 1;
  return [...article.querySelectorAll(":not(.cp-explorer *, mjx-assistive-mml, mjx-assistive-mml *)")]
    .filter((e) => e.checkVisibility())
    .flatMap((e) => {
      const style = getComputedStyle(e), scrolls = style.overflowX !== "visible";
      const faults = {
        coloured: style.color !== "rgb(0, 0, 0)",
        shaded: !["rgba(0, 0, 0, 0)", "rgb(255, 255, 255)"].includes(style.backgroundColor),
        hidden: style.visibility !== "visible" || style.opacity === "0",
        cut: e.getBoundingClientRect().right > edge || (scrolls && e.scrollWidth > e.clientWidth + 1),
        dead: e.matches("button, summary"),
        splits: e.matches("figure, .cp-explorer") && style.breakInside !== "avoid",
      };
      return Object.keys(faults).filter((f) => faults[f]).map((f) => `${f}: ${e.outerHTML.slice(0, 90)}`);
    });
}"""


@pytest.fixture(scope="module", params=["file", "http"])
def root(site, request):
    with inspection.published(site, request.param) as address:
        yield address


@pytest.fixture
def visit(browser, root):
    """Opens a page, and afterwards checks that it logged no fault."""
    opened = []

    def open_page(docname, anchor="", **options):
        opened.append(inspection.visit(browser, f"{root}/{docname}.html{anchor}", **options))
        return opened[-1][0]

    yield open_page
    for tab, logged in opened:
        # Chromium reports a link that turns into a download as a page that failed to load.
        faults = [fault for fault in logged if not re.fullmatch(r"failed to load \S+\.zip", fault)]
        tab.close()
        assert faults == []


def saved(tab, selector):
    with tab.expect_download() as download:
        tab.locator(selector).click()
    return download.value


@pytest.mark.parametrize("docname", [CHAPTER, f"{REFERENCE}/annual-loss"])
def test_a_page_prints_black_on_white_and_whole(visit, docname):
    tab = visit(docname, color_scheme="dark")
    expect(tab.locator("html")).to_have_attribute("data-theme", "dark")
    assert tab.evaluate(NOT_FOR_PAPER)
    tab.set_viewport_size(PAPER)
    tab.emulate_media(media="print")
    assert tab.evaluate(NOT_FOR_PAPER) == []
    assert Image.open(io.BytesIO(tab.screenshot())).convert("L").getpixel((670, 2)) == 255
    assert tab.locator("h1:visible").count() == 1


def test_downloads_are_saved_as_files(visit):
    tab = visit(CHAPTER)
    tab.locator(".dropdown-download-buttons > button").hover()
    notebook = saved(tab, ".btn-download-notebook-button")
    assert notebook.suggested_filename == "ruin.ipynb"
    assert "Cramér" in str(nbformat.read(notebook.path(), as_version=4).cells)
    tab.locator(".dropdown-download-buttons > button").hover()
    source = saved(tab, ".btn-download-source-button")
    assert source.suggested_filename == "ruin.md"
    assert source.path().read_text(encoding="utf-8") == (ROOT / f"{CHAPTER}.md").read_text(encoding="utf-8")
    with zipfile.ZipFile(saved(tab, ".whole-book a[href$='.zip']").path()) as archive:
        assert archive.read("bayesian-loss-models/run.py") == (ROOT / "run.py").read_bytes()


def test_a_copied_example_runs(visit, tmp_path):
    copied = []
    for page, name in [("annual-loss", "compound"), ("claims-data", "datasets.schedule_p")]:
        tab = visit(f"{REFERENCE}/{page}", permissions=["clipboard-read", "clipboard-write"])
        example = tab.locator(f"[id='companion.{name}'] + dd .highlight-pycon").first
        example.hover()
        example.locator(".copybtn").click()
        copied.append(tab.evaluate("navigator.clipboard.readText()"))
        assert f"cp.{name}(" in copied[-1]
    program = f"for example in {copied!r}: exec(example, {{}})"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_example_defines_the_names_that_it_uses(site, tmp_path):
    for path in (site / REFERENCE).glob("*.html"):
        html = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
        for count, example in enumerate(html.select(".highlight-pycon pre")):
            for prompt_or_output in example.select(".gp, .go"):
                prompt_or_output.extract()
            (tmp_path / f"{path.stem}-{count}.py").write_text(example.get_text(), encoding="utf-8")
    assert len(list(tmp_path.iterdir())) > 100
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821", tmp_path]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout


def test_a_name_is_found_from_the_table_and_the_contents(visit):
    tab = visit(REFERENCE)
    table = tab.locator("article table").first
    assert table.locator("code").count() == table.locator("a code").count() > 20
    table.get_by_role("link", name="compound").click()
    expect(tab.locator(":target")).to_contain_text("companion.compound(")
    tab.wait_for_load_state()
    tab.locator(".bd-sidebar-secondary").get_by_role("link", name="AggregateLoss").click()
    expect(tab.locator("dt#AggregateLoss")).to_be_in_viewport()


def test_old_anchors_of_the_reference_lead_to_their_entries(root, browser):
    moves = {
        "companion.compound": "annual-loss.html#companion.compound",
        "AggregateLoss.quantile": "annual-loss.html#AggregateLoss.quantile",
        "Size.limited_mean": "every-distribution.html#companion.Size.limited_mean",
        "Credibility": "credibility-premiums.html#companion.rating.credibility.Credibility",
        "companion.Layer.gone": "treaties.html#companion.Layer",
        "dic-and-waic": "criteria.html#reference-criteria",
    }
    tab = browser.new_page()
    for old, new in moves.items():
        tab.goto(f"{root}/{REFERENCE}.html#{old}", wait_until="commit")
        tab.wait_for_url(f"{root}/{REFERENCE}/{new}")
        expect(tab.locator(":target")).to_have_count(1)
    tab.close()


def test_figures_are_legible_on_a_phone_and_enlarge_by_keyboard(visit):
    tab = visit(CHAPTER, viewport=inspection.PHONE)
    images = tab.locator(".cell_output img:not(.cp-explorer img)")
    assert tab.locator("button.enlarge").count() == images.count() >= 3
    image, button = images.first, tab.locator("button.enlarge").first
    drawn = image.evaluate("(image) => image.naturalWidth")
    # Tick labels are 9 points, drawn at 140 px to the inch.
    assert 9 / 72 * 140 * image.bounding_box()["width"] / drawn >= 10
    button.press("Enter")
    large = tab.locator(".figure-viewer img")
    expect(large).to_have_attribute("alt", image.get_attribute("alt"))
    large.evaluate("(image) => image.decode()")
    assert large.bounding_box()["width"] >= drawn
    tab.keyboard.press("ArrowRight")
    tab.wait_for_function("document.querySelector('.figure-viewer > div').scrollLeft > 0")
    tab.get_by_role("button", name="Fit to screen").press("Enter")
    expect(large).to_be_in_viewport(ratio=0.99)
    tab.keyboard.press("Escape")
    expect(large).to_be_hidden()
    expect(button).to_be_focused()


def test_the_contents_drawer_closes_behind_a_link(visit):
    tab = visit(CHAPTER, viewport=inspection.PHONE)
    tab.locator("button.secondary-toggle:visible").click()
    drawer = tab.locator("#pst-secondary-sidebar-modal")
    drawer.get_by_role("link", name="Exercises").click()
    expect(drawer).to_be_hidden()
    expect(tab.get_by_role("heading", name=re.compile("Exercises"))).to_be_in_viewport()


def test_verdicts_are_in_view_on_a_phone(visit):
    tab = visit("book/appendices/scorecard", viewport=inspection.PHONE)
    edges = tab.locator(".scorecard td").evaluate_all(
        "all => all.map((c) => c.getBoundingClientRect().right)"
    )
    assert len(edges) > 100
    assert max(edges) <= inspection.PHONE["width"]
