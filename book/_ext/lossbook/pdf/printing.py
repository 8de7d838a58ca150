"""Prints the assembled book, and again with the page numbers that the first printing gave."""

import io
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..pages import BookError
from .assembly import Division, assemble

if TYPE_CHECKING:
    from playwright.sync_api import Browser
    from pypdf import PdfReader

NAME = "bayesian-loss-models.pdf"
NO_BROWSER = (
    "The PDF is printed by Chromium, Google Chrome or Microsoft Edge, and none of them would start.\n"
    "Install one and run this command again. On Debian or Ubuntu: sudo apt install chromium"
)
NO_PACKAGE = 'The PDF needs the package {}. Run pip install ".[book]" in the book\'s folder.'


@contextmanager
def browser() -> Iterator["Browser"]:
    try:
        import pypdf  # noqa: F401
        from playwright.sync_api import Error, sync_playwright
    except ImportError as error:
        raise BookError(NO_PACKAGE.format(error.name)) from None
    on_path = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    ways: list[dict[str, Any]] = [{"executable_path": path} for path in on_path]
    with sync_playwright() as playwright:
        chromium = None
        for way in (*ways, {"channel": "chrome"}, {"channel": "msedge"}, {}):
            with suppress(Error):
                chromium = chromium or playwright.chromium.launch(**way)
        if chromium is None:
            raise BookError(NO_BROWSER)
        yield chromium


def write_pdf(chromium: "Browser", site: Path) -> Path:
    from pypdf import PdfReader

    document, divisions = assemble(site)
    tab = chromium.new_page()
    tab.set_default_timeout(0)
    tab.emulate_media(media="print")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "book.html")
        source.write_text(document, encoding="utf-8")
        tab.goto(source.as_uri())
        if faults := tab.evaluate("prepare()"):
            raise BookError("\n".join(["The book cannot be printed whole:", *faults]))
        tab.emulate_media(media="null")
        # The numbers stand in gaps of fixed width, or in the index at the end, so they move nothing.
        numbers: dict[str, int] = {}
        for _ in range(4):
            printed = PdfReader(io.BytesIO(tab.pdf(prefer_css_page_size=True, print_background=True)))
            numbers = _page_numbers(printed)
            if not tab.evaluate("(numbers) => fillIn(numbers)", numbers):
                break
        else:
            raise BookError("The page numbers of the PDF would not settle.")
    tab.close()
    _save(printed, divisions, numbers, site / NAME)
    (site / "_static" / "pdf.js").write_text("window.bookHasPdf = true;\n", encoding="utf-8")
    return site / NAME


def _page_numbers(printed: "PdfReader") -> dict[str, int]:
    """The page of every id to which a link leads."""
    found = printed.named_destinations.items()
    return {name.lstrip("/"): (printed.get_destination_page_number(place) or 0) + 1 for name, place in found}


def _save(printed: "PdfReader", divisions: list[Division], numbers: dict[str, int], path: Path) -> None:
    """With the contents as bookmarks too."""
    from pypdf import PdfWriter

    # pypdf remarks that its copy has more objects than Chromium's file, which does no harm.
    logging.getLogger("pypdf._writer").setLevel(logging.ERROR)
    writer, part = PdfWriter(clone_from=printed), None
    for division in divisions:
        page = numbers[division.anchor] - 1
        if division.part:
            part = writer.add_outline_item(title=division.part, page_number=page, bold=True)
        chapter = writer.add_outline_item(title=division.title, page_number=page, parent=part, is_open=False)
        for anchor, title in division.sections:
            writer.add_outline_item(title=title, page_number=numbers[anchor] - 1, parent=chapter)
    writer.page_mode = "/UseOutlines"
    try:
        writer.write(path)
    except OSError as error:
        raise BookError(
            f"Cannot write {path}: {error.strerror}. Close it, if it is open in a viewer."
        ) from None
