"""The PDF, read back page by page."""

import re
import shutil
import sys

import pytest
from lossbook.pages import BOX_KINDS, BookError, labels
from lossbook.pdf import printing
from pypdf import PdfReader
from teaching.bank import chapters

CHAPTERS = chapters()


@pytest.fixture(scope="module")
def book(site):
    if not (site / printing.NAME).is_file():
        pytest.skip("There is no PDF: run `python run.py pdf`.")
    return PdfReader(site / printing.NAME)


def squeezed(text):
    return re.sub(r"[\W_]+", "", text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")).lower()


def text_of(book, number):
    return book.pages[number - 1].extract_text()


@pytest.mark.built
def test_the_pdf_has_true_page_numbers_its_boxes_and_its_solutions_at_the_back(book):
    """One test, as reading the file is what takes the time."""
    places = {name.lstrip("/"): place for name, place in book.named_destinations.items()}

    def page_of(anchor):
        return book.get_destination_page_number(places[anchor]) + 1

    contents = "\n".join(text_of(book, number) for number in range(2, page_of("welcome")))
    listed = {squeezed(title): int(page) for title, page in re.findall(r"^(.+) (\d+)$", contents, re.M)[::-1]}
    for chapter in CHAPTERS:
        title = squeezed(f"{chapter.number} {chapter.title}")
        assert listed[title] == page_of(chapter.name)
        assert title in squeezed(text_of(book, listed[title]))

    ruin = next(chapter for chapter in CHAPTERS if chapter.name == "ruin")
    after = CHAPTERS[CHAPTERS.index(ruin) + 1]
    pages = {number: text_of(book, number) for number in range(page_of("ruin"), page_of(after.name))}
    whole = "\n".join(pages.values())
    for label in labels([ruin]).values():
        if label.kind in (*BOX_KINDS, "Figure", "Exercise"):
            assert squeezed(label.name) in squeezed(whole)
    assert f"Explorer {ruin.number}.1" in whole and "Intended loading" in whole
    assert "Show the code" not in whole and "\\lambda" not in whole
    solved_on = [int(page) for page in re.findall(r"Solution on page\s+(\d+)", whole)]
    assert len(solved_on) == ruin.text.count("{exercise}")
    for count, page in enumerate(solved_on, 1):
        assert page_of(CHAPTERS[-1].name) < page < page_of("subject-index")
        assert f"Exercise {ruin.number}.{count} " in text_of(book, page)

    index = "\n".join(text_of(book, n) for n in range(page_of("subject-index"), len(book.pages) + 1))
    for term in ("Ladder height", "Safety loading", "Tail dependence", "Deviance"):
        page = int(re.search(rf"^{term},\s+(\d+)", index, re.M)[1])
        assert squeezed(term) in squeezed(text_of(book, page))

    links = [note.get_object() for page in book.pages for note in page.get("/Annots", [])]
    assert len(links) > 3000
    assert all(link["/Dest"].lstrip("/") in places for link in links if "/Dest" in link)
    assert not [link for link in links if link.get("/A", {}).get("/URI", "").startswith("file:")]
    assert len(book.outline) > 10


def test_it_says_what_to_install(monkeypatch):
    from playwright.sync_api import BrowserType, Error

    def absent(*args, **options):
        raise Error("no such browser")

    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(BrowserType, "launch", absent)
    with pytest.raises(BookError, match="apt install chromium"), printing.browser():
        pass
    monkeypatch.setitem(sys.modules, "pypdf", None)
    with pytest.raises(BookError, match="needs the package pypdf"), printing.browser():
        pass
