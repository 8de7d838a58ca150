"""The build from end to end, on a miniature book that uses the real configuration and extension."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import inspection
import pytest
import yaml
from bs4 import BeautifulSoup
from lossbook.pages import ROOT
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

SUMS, EXTERNAL = "book/part/sums", "book/part/external"
INDEX = "book/appendices/subject-index"


class Miniature:
    def __init__(self, root):
        self.root = root
        shutil.copytree(Path(__file__).parent / "miniature", root)
        shutil.copy(ROOT / "_config.yml", root)
        for folder in ("book/_ext", "book/_static"):
            shutil.copytree(ROOT / folder, root / folder)
        # The page that needs this file only asks whether it is there.
        self.data_file = root / "external" / "besecura.rda"
        self.data_file.parent.mkdir()
        self.data_file.touch()

    def run(self, *arguments, module="lossbook", succeeds=True):
        env = {key: value for key, value in os.environ.items() if key != "BOOK_CACHE"}
        env.update(COMPANION_DATA=str(self.data_file.parent), XDG_CACHE_HOME=str(self.root / ".cache"))
        command = [shutil.which(module, path=Path(sys.executable).parent), *arguments]
        if module == "lossbook":
            env["PYTHONPATH"] = str(self.root / "book" / "_ext")
            command = [sys.executable, "-m", module, *arguments]
        done = subprocess.run(command, cwd=self.root, env=env, capture_output=True, encoding="utf-8")
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    def build(self):
        """The pages that had to be executed."""
        return sorted(re.findall(r"\d s  (\S+)", self.run("book")))

    def edit(self, docname, old, new):
        path = self.root / f"{docname}.md"
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def html(self, docname):
        return (self.root / "_build" / "html" / f"{docname}.html").resolve()

    def text(self, docname):
        article = BeautifulSoup(self.html(docname).read_text(encoding="utf-8"), "html.parser").article
        return " ".join(article.get_text().split())


@pytest.fixture
def book(tmp_path):
    return Miniature(tmp_path / "miniature")


def test_jupyter_book_alone_builds_a_sound_book(book, browser):
    book.run("build", ".", module="jupyter-book")
    text = book.text(SUMS)
    assert "(Bühlmann, 1967). Chapter 2 draws Figure 2.1." in text
    assert "By (1.1) the total is 7.50 million, and the mean is ∞. Try Exercise 1.1." in text
    assert "Klugman et al. (2012)" in text and "pagetools" not in text
    assert "7.45 7.50 Agrees. To rounding. Section 1.1" in book.text("book/appendices/scorecard")
    assert "companion.check_answer(attempt, *, key)" in book.text("book/appendices/scorecard")
    assert "Count 3 3 Agrees. Counting the losses" in book.text("book/appendices/scorecard")
    assert (
        "1.2. Inflation" in text
        and "Result 1.2 lead to Example 1.3, in Section 1.2 of Chapters 1 and 2" in text
    )
    assert "stored results" not in book.text(EXTERNAL)
    assert (book.root / "_build/html/_sources" / f"{SUMS}.ipynb").is_file()
    for docname in (SUMS, EXTERNAL, INDEX, "book/appendices/scorecard"):
        tab, logged = inspection.visit(browser, book.html(docname))
        assert inspection.page_faults(tab) + inspection.broken_links(tab) + logged == []


def test_links_appear_with_what_they_lead_to(book, browser, monkeypatch):
    def links(selector, docname=SUMS):
        found = []
        for how in ("file", "http"):
            with inspection.published(site, how) as root:
                tab, logged = inspection.visit(browser, f"{root}/{docname}.html")
                hrefs = tab.locator(selector).evaluate_all("links => links.map((link) => link.href)")
                found.append([href.removeprefix(f"{root}/") for href in hrefs])
                assert logged == []
                tab.close()
        assert found[0] == found[1]
        return found[0]

    site, archive, pdf = book.root / "_build" / "html", "bayesian-loss-models.zip", "bayesian-loss-models.pdf"
    offered = ".whole-book a, .whole-pdf, .btn-slides, .dropdown-launch-buttons a"
    monkeypatch.delenv("BOOK_REPOSITORY", raising=False)
    config = yaml.safe_load((book.root / "_config.yml").read_text(encoding="utf-8"))
    config.pop("repository", None)
    (book.root / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    book.edit("book/welcome", "It has one", "```{get-the-code}\n```\n\nIt has one")
    book.build()
    assert links(offered) == links(".get-the-code a", "book/welcome") == [archive]

    # The PDF may be made after the site, by a command that rewrites this script and no page.
    (site / pdf).write_bytes(b"%PDF")
    (site / "_static/pdf.js").write_text("window.bookHasPdf = true;")
    assert links(offered) == [pdf, archive, pdf]

    # A made-up address, which is read from the page and never opened.
    address = "https://github.com/example-owner/example-book"
    config["repository"] = {"url": f"{address}.git", "branch": "main"}
    (book.root / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    (book.root / "course/slides").mkdir(parents=True)
    (book.root / "course/slides/sums.md").write_text("## One idea\n\nLosses add up.\n")
    book.build()
    book.run("lab")
    notebook = min((book.root / "notebooks").glob("ch*.ipynb")).name
    assert links(offered) == [
        *(pdf, archive, address, "slides/sums.html"),
        f"https://colab.research.google.com/github/example-owner/example-book/blob/notebooks/{notebook}",
        f"https://mybinder.org/v2/gh/example-owner/example-book/notebooks?urlpath=lab/tree/{notebook}",
        pdf,
    ]
    assert links(".btn-slides", EXTERNAL) == []
    assert links(".get-the-code a, .dropdown-launch-buttons a", "book/welcome") == [archive, address]


def test_the_index_and_old_addresses_land_on_the_place(book, browser):
    book.build()
    tab, _ = inspection.visit(browser, book.html(INDEX))
    tab.locator(".subject-index a.boxed").last.click()
    tab.wait_for_url(re.compile("sums.html#"))
    expect(tab.locator(":target")).to_contain_text("Definition 1.1 (The total loss)")
    expect(tab.locator("#exm-sums-tenth .cell_output")).to_contain_text("8.25")
    expect(tab.locator("#exm-sums-tenth")).to_contain_text("That is the new total.")
    moves = {
        "old/01-sums.html": "part/sums.html",
        "old/01-sums.html?highlight=total#adding-up": "part/sums.html?highlight=total#sums-total",
        "old/01-sums.html#counting": "appendices/scorecard/sums.html#sums-count",
        "old/01-sums.html#equation-eq-01-sum": "part/sums.html#equation-eq-sums-sum",
        "old/01-sums.html#ex-01-1": "part/sums.html#ex-sums-double",
        "old/01-sums.html#fig-01-bars": "part/external.html#fig-external-bars",
        "old/01-sums.html#dropped": "part/sums.html",
        "welcome.html#a-first-sum": "part/sums.html#sums-total",
    }
    site = book.root / "_build" / "html"
    for old, new in moves.items():
        tab.goto(f"{site.as_uri()}/book/{old}", wait_until="commit")
        # The page takes the highlight out of the address once it has read it.
        place = re.escape(new).replace(r"\?highlight=total", r"(\?highlight=total)?")
        tab.wait_for_url(re.compile(f"/book/{place}$"))
        expect(tab.locator(":target")).to_have_count(int("#" in new))
    downloads = site / "_sources"
    assert (downloads / "book/old/01-sums.ipynb").read_bytes() == (downloads / f"{SUMS}.ipynb").read_bytes()

    book.edit(SUMS, "(sums-total)=", "## A new section\n\n(sums-total)=")
    book.build()
    assert "losses of Section 1.2" in book.text("book/appendices/scorecard/sums")
    assert "Inflation, 1.3" in book.text(INDEX)


def test_a_build_redoes_only_what_changed(book):
    book.edit(EXTERNAL, "41]", f"len(open({str(book.data_file)!r}).read()) + 41]")
    assert book.build() == ["external", "scorecard-sums", "sums"]

    book.edit(EXTERNAL, "The tallest", "The highest")
    book.edit(SUMS, "4.5", "5.5")
    assert book.build() == ["sums"]
    assert "highest bar is 41" in book.text(EXTERNAL)
    assert "7.45 8.50" in book.text("book/appendices/scorecard")

    book.data_file.write_text("x")
    (book.root / "data").mkdir()
    (book.root / "data" / "new.csv").touch()
    assert book.build() == ["external", "scorecard-sums", "sums"]
    assert "bar is 42" in book.text(EXTERNAL)


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux can the user's data cache be set aside")
def test_stored_results_stand_in_for_the_data_and_for_a_build(book):
    assert "sums, external" in book.run("store", succeeds=False)
    book.build()
    book.run("store")
    book.data_file.unlink()
    assert book.build() == []
    assert "shows stored results" in book.text(EXTERNAL) and "bar is 41 high" in book.text(EXTERNAL)
    assert 'alt="A short bar' in book.html(EXTERNAL).read_text(encoding="utf-8")

    shutil.rmtree(book.root / "_build")
    book.edit(SUMS, "A premium", "A price")
    earlier = book.root / "pack/students/01-sums.ipynb"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("last year's work")
    book.run("course", "pack")
    assert earlier.read_text() == "last year's work"
    work = book.root / "pack/students/ch01-sums.ipynb"
    assert "total is 7.50" in work.read_text(encoding="utf-8")
    assert "doubled" in (book.root / "pack/solutions/ch01-sums.ipynb").read_text(encoding="utf-8")
    work.write_text("my work")
    assert "left untouched" in book.run("course", "pack")
    assert work.read_text() == "my work"

    book.edit(EXTERNAL, "41", "42")
    assert "external are out of date" in book.run("book", succeeds=False)


def test_every_faulty_cell_is_reported(book):
    book.edit(SUMS, "losses = np", "import warnings\nwarnings.warn('take care')\nlosses = np")
    book.edit(SUMS, "quote(total", "assert losses.sum() > 100\nquote(total")
    book.edit(SUMS, "plt.show()", "plt.gca()")
    book.edit(SUMS, "print(doubled)", "print(tripled)")
    said = book.run("page", f"{SUMS}.md", succeeds=False)
    for expected in ("take care", "7.5", "raw repr: <Axes", "NameError", "| doubled = 2", "sums.md:16"):
        assert expected in said
    assert not (book.root / "_build/executed/sums.json").exists()


def test_a_page_renders_alone(book):
    assert "Executing" in book.run("page", f"{EXTERNAL}.md")
    book.edit(EXTERNAL, "high.", "high. See {numref}`res-sums-scale` and {numref}`ch-unwritten`.")
    said = book.run("page", f"{EXTERNAL}.md")
    assert "ch-unwritten" in said and "Executing" not in said
    text = book.text("../page/external/html/external")
    assert "See Result 1.2" in text and "Figure 2.1 Two bars, unlike Chapter 1" in text

    assert "scorecard-sums.html" in book.run("page", "book/appendices/scorecard/sums.md")
    shutil.move(book.root / f"{SUMS}.md", book.root / "book/part/draft.md")
    (book.root / f"{SUMS}.md").write_text("# Rewritten\n")
    book.run("page", "book/part/draft.md")
    assert "Definition 3.1 (The total loss)" in book.text("../page/draft/html/draft")
    book.edit("book/part/draft", "```{example-end}\n```", "")
    assert "needs an {example-end}" in book.run("page", "book/part/draft.md", succeeds=False)


def test_a_sphinx_warning_fails_the_next_build_too(book):
    book.edit(EXTERNAL, "{num}`tallest`", "{num}`tallest` {unknown}`role`")
    book.edit(EXTERNAL, '  image: {alt: "A short bar and a tall one."}\n', "")
    for _ in range(2):
        said = book.run("build", ".", module="jupyter-book", succeeds=False)
        assert "unknown" in said and "no alt text" in said


def test_the_inspection_notices_faults(tmp_path, browser):
    (tmp_path / "faulty.html").write_text(
        '<article><p style="width: 600px">$x$ <a href="#nowhere">link</a></p><img src="absent.png">'
        '<div class="cp-explorer"><input type="range" max="2" aria-label="dead">'
        '<div class="cp-figure"></div><div class="cp-readout"></div></div>'
        "<script>undefinedFunction()</script></article>"
    )
    tab, logged = inspection.visit(browser, tmp_path / "faulty.html")
    faults = "\n".join(inspection.page_faults(tab) + inspection.broken_links(tab) + logged)
    for expected in ("$x$", "alt text", "nothing: dead", "scroll at 375", "#nowhere", "undefinedFunction"):
        assert expected in faults
