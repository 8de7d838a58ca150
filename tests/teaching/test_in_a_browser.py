"""Every lecture and every problem, as Chromium shows them with no network."""

import shutil

import inspection
import pytest
from lossbook.pages import ROOT
from showing import turn_through
from teaching.bank import chapters, entries
from teaching.papers import Paper

pytestmark = pytest.mark.built
SLIDES = ROOT / "_build" / "html" / "slides"
UNSET = r"""() => [
  ...[...document.querySelectorAll("[data-mjx-error], mtext[mathcolor=red]")]
    .map((e) => e.outerHTML.slice(0, 200)),
  ...(document.body.innerText.match(/.{0,30}(\$|\\[a-zA-Z(\[]+).{0,30}/g) ?? []),
]"""


@pytest.fixture(scope="module")
def browser():
    yield from inspection.launched()


@pytest.mark.parametrize("page", chapters(), ids=lambda page: page.name)
def test_every_slide_fits_and_its_sliders_work(page, browser):
    tab, faults = inspection.visit(browser, SLIDES / f"{page.name}.html")
    faults += [fault for found in turn_through(tab) for fault in found]
    tab.evaluate("document.querySelector('.slide-number').remove()")  # Its link is to a slide, not to an id.
    faults += tab.evaluate(inspection.STILL_SLIDERS) + inspection.broken_links(tab)
    tab.close()
    assert faults == []


def test_a_copy_of_the_folder_works_and_a_dragged_slider_leaves_the_keys_to_the_lecturer(browser, tmp_path):
    shutil.copytree(SLIDES / "assets", tmp_path / "assets")
    tab, faults = inspection.visit(browser, tmp_path / shutil.copy(SLIDES / "ruin.html", tmp_path))
    explorer = tab.locator("section.present .cp-explorer")
    next(_ for _ in turn_through(tab) if explorer.count())
    before, place = explorer.locator(".cp-readout").inner_text(), tab.evaluate("Reveal.getIndices().h")
    explorer.locator("input[type=range]").first.click()
    assert explorer.locator(".cp-readout").inner_text() != before
    tab.keyboard.press("ArrowRight")
    assert tab.evaluate("Reveal.getIndices().h") == place + 1
    with tab.expect_popup() as opened:
        tab.keyboard.press("s")
    opened.value.get_by_text("remains the members’ money").wait_for()
    assert faults == []


def test_every_formula_of_every_problem_is_set(browser, tmp_path):
    bank = [entry for page in chapters() for entry in entries(page)]
    path = tmp_path / "scheme.html"
    path.write_text(Paper("sheet", "All", bank, "1").html(scheme=True), encoding="utf-8")
    tab, faults = inspection.visit(browser, path)
    assert tab.locator(".question").count() == len(bank) >= 240
    assert faults + tab.evaluate(UNSET) == []
