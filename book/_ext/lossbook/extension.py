"""The Sphinx extension: hands each page to Jupyter Book with its outputs and numbers in place."""

import json
import re
from copy import deepcopy
from dataclasses import asdict
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

from .archive import ARCHIVE, GetTheCode, offer_archive
from .boxes import Box, BoxEnd, fill_boxes
from .buttons import chapter_buttons, write_download_script, write_pdf_flag
from .citations import BIBLIOGRAPHY, register_styles
from .directives import Api, Scorecard, SubjectIndex
from .execution import absent_data, up_to_date
from .indexing import with_anchors
from .notebooks import clean_notebook
from .pages import ROOT, BookError, Label, Page, book_pages, digest, figure_of, labels, with_numbers
from .quoting import insert_numbers
from .redirects import recorded, redirect_anchors, redirect_pages
from .repository import address
from .results import Results
from .search import SECTIONS, write_sections
from .typography import keep_punctuation

logger = logging.getLogger(__name__)

STORED_NOTE = """
```{{note}}
:class: stored-results
This page shows stored results, because the data that it reads ({names}) were not on the machine that built
the book. To compute it afresh, run `python run.py data` and build the book again.
```
"""


class Book:
    """The pages of one build and their results, with the handlers of Sphinx's events."""

    def __init__(self) -> None:
        self.pages: dict[str, Page] = {}
        self.results: dict[str, Results] = {}
        self.changed = False

    def execute(self, app: Sphinx) -> None:
        # As `-W --keep-going` does: report every warning, then fail.
        app.keep_going = True
        if app.config.book_preview:
            self.pages = {page.name: page for page in book_pages(Path(app.srcdir))}
            shown = Results(**json.loads(Path(app.config.book_preview).read_text(encoding="utf-8")))
            self.results = {name: Results("") for name in self.pages} | {list(self.pages)[-1]: shown}
            return
        try:
            self.pages = {page.docname: page for page in book_pages()}
            by_name = up_to_date(list(self.pages.values()))
        except BookError as error:
            # Sphinx would bury the author's message under two tracebacks.
            raise SystemExit(f"\n{error}") from None
        self.results = {docname: by_name[page.name] for docname, page in self.pages.items()}

    def outdated(
        self, app: Sphinx, env: Any, added: set[str], changed: set[str], removed: set[str]
    ) -> set[str]:
        """Pages with new results, and after any change the pages that gather from the others."""
        machinery = [path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
        # A page is read with the numbers of what it refers to, so it is read again when one of them moves.
        shared = digest([machinery, recorded(), {name: label.name for name, label in self.labels.items()}])
        now = {docname: digest([asdict(results), shared]) for docname, results in self.results.items()}
        before, env.book_signatures = getattr(env, "book_signatures", {}), now
        stale = {docname for docname in now if now[docname] != before.get(docname)}
        self.changed = bool(stale or added or changed or removed)
        if self.changed:
            gathers = re.compile(r"\{(scorecard|bibliography|subject-index)\}")
            stale |= {docname for docname, page in self.pages.items() if gathers.search(page.text)}
        return stale - added

    def rewritten(self, app: Sphinx, env: BuildEnvironment) -> list[str]:
        """A change to one page can move a title, a number or a citation's anchor in any other."""
        return list(self.pages) if self.changed else []

    def read(self, app: Sphinx, docname: str, source: list[str]) -> None:
        page, results = self.pages[docname], self.results[docname]
        notebook = deepcopy(page.notebook)
        notebook.metadata.pop("needs", None)
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        outputs, marks = iter(results.outputs), count()

        def numbers(text: str) -> str:
            text = insert_numbers(text, results.quotes, lambda fault: logger.warning(fault, location=docname))
            return with_numbers(text, self.labels)

        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = numbers(with_anchors(cell.source, marks))
                continue
            cell.outputs = nbformat.from_dict(next(outputs))
            if "caption" in figure_of(cell):
                figure_of(cell)["caption"] = numbers(figure_of(cell)["caption"])
            if fault := _figure_fault(cell):
                logger.warning(f"{fault}: {cell.source.splitlines()[0]} ...", location=docname)
        if absent := absent_data(page):
            note = STORED_NOTE.format(names=", ".join(absent))
            first = notebook.cells[0]
            first.source = re.sub(
                r"^# .*\n?", lambda title: title[0] + note, first.source, count=1, flags=re.M
            )
        source[0] = nbformat.writes(notebook)
        scores = [score for results in self.results.values() for score in results.scores]
        app.env.temp_data.update(scores=scores, labels=self.labels, pages=list(self.pages.values()))

    def offer_notebook(self, app: Sphinx, docname: str, template: str, context: Any, doctree: Any) -> None:
        page = self.pages.get(docname)
        if page is None or page.number is None or app.config.book_preview:
            return
        try:
            notebook = clean_notebook(page, self.results[docname], self.labels)
        except BookError as error:
            logger.warning(f"cannot be made into a notebook: {error}", location=docname)
            return
        path = Path(app.outdir) / "_sources" / f"{docname}.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)
        context["ipynb_source"] = f"{docname}.ipynb"

    def offer_buttons(self, app: Sphinx, docname: str, template: str, context: Any, doctree: Any) -> None:
        if (page := self.pages.get(docname)) is None:
            return
        write_download_script(Path(app.outdir), docname, page)
        if page.number and not app.config.book_preview:
            context["header_buttons"][:0] = chapter_buttons(app, page, context)

    def offer_search(self, app: Sphinx, error: Exception | None) -> None:
        # After a build that failed, no page is taken for unchanged.
        outdated = self.changed or not (Path(app.outdir) / SECTIONS).is_file()
        if outdated and not error and app.builder.format == "html":
            write_sections(Path(app.outdir), self.pages)

    @cached_property
    def labels(self) -> dict[str, Label]:
        return labels(list(self.pages.values()))

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error or app._warncount:
            # Otherwise the next build would skip the faulty page as unchanged, and pass.
            (Path(app.doctreedir) / "environment.pickle").unlink(missing_ok=True)


def _figure_fault(cell: nbformat.NotebookNode) -> str:
    shown = [output for output in cell.outputs if "data" in output]
    if figure_of(cell) and len(shown) > 1:
        return "a cell with a caption shows more than one figure or table"
    has_image = any("image/png" in output.data for output in shown)
    if has_image and not cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
        return "a figure has no alt text"
    return ""


def _configure(app: Sphinx, config: Config) -> None:
    config.html_static_path = [str(ROOT / "book" / "_static")]
    config.templates_path.insert(0, str(Path(__file__).parent / "templates"))
    config.book_slides = sorted(path.stem for path in ROOT.glob("course/slides/*.md"))
    try:
        config.book_repository = address()
    except BookError as error:
        raise SystemExit(f"\n{error}") from None
    config.html_context.update(
        book_archive=ARCHIVE, book_preview=config.book_preview, book_repository=config.book_repository
    )
    config.bibtex_bibfiles = config.bibtex_bibfiles or [str(BIBLIOGRAPHY)]


def setup(app: Sphinx) -> dict[str, Any]:
    book = Book()
    register_styles()
    app.add_config_value("book_preview", "", "env")
    # As settings, so that Sphinx redoes the pages when they change.
    app.add_config_value("book_repository", "", "env")
    app.add_config_value("book_slides", [], "html")
    app.add_directive("api", Api)
    app.add_directive("get-the-code", GetTheCode)
    app.add_directive("scorecard", Scorecard)
    app.add_directive("subject-index", SubjectIndex)
    for name in ("definition", "result", "example", "example-start"):
        app.add_directive(name, Box)
    app.add_directive("example-end", BoxEnd)
    app.connect("config-inited", _configure)
    app.connect("builder-inited", book.execute)
    app.connect("env-get-outdated", book.outdated)
    app.connect("source-read", book.read)
    app.connect("doctree-read", fill_boxes, priority=100)
    app.connect("doctree-resolved", keep_punctuation)
    app.connect("env-updated", book.rewritten)
    app.connect("html-page-context", book.offer_notebook, priority=400)
    app.connect("html-page-context", redirect_anchors)
    app.connect("html-page-context", book.offer_buttons, priority=600)
    app.connect("build-finished", redirect_pages)
    app.connect("build-finished", book.offer_search)
    app.connect("build-finished", offer_archive)
    app.connect("build-finished", write_pdf_flag)
    app.connect("build-finished", book.finish)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
