"""What a page's header offers: its downloads, its slides, and places to run it."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from sphinx.application import Sphinx

from .pages import Page

PDF = "bayesian-loss-models.pdf"
# The hosted workflow keeps the chapters there as notebooks, since Colab cannot open MyST.
NOTEBOOK_BRANCH = "notebooks"


def launch_links(address: str, page: Page) -> dict[str, str]:
    """By service. Colab reads from GitHub alone, and Binder from any repository on the web."""
    repository, notebook = urlsplit(address), f"ch{page.number:02}-{page.name}.ipynb"
    if repository.scheme not in ("http", "https"):
        return {}
    links, source = {}, f"git/{quote(address, safe='')}"
    if repository.netloc.lower().removeprefix("www.") == "github.com":
        source = f"gh{repository.path}"
        colab = f"https://colab.research.google.com/github{repository.path}"
        links["Colab"] = f"{colab}/blob/{NOTEBOOK_BRANCH}/{notebook}"
    links["Binder"] = f"https://mybinder.org/v2/{source}/{NOTEBOOK_BRANCH}?urlpath=lab/tree/{notebook}"
    return links


def chapter_buttons(app: Sphinx, page: Page, context: dict[str, Any]) -> list[dict[str, Any]]:
    """In the form that the theme's `header_buttons` take."""
    buttons: list[dict[str, Any]] = []
    if page.name in app.config.book_slides:
        url = context["pathto"](f"slides/{page.name}.html", 1)
        buttons.append(_link("Slides", url, "fas fa-chalkboard", "This chapter's slides"))
    links = launch_links(app.config.book_repository, page)
    if launch := [_link(name, url, "fas fa-play", f"Run on {name}") for name, url in links.items()]:
        look = {"icon": "fas fa-rocket", "tooltip": "Run this chapter online", "label": "launch-buttons"}
        buttons.append({"type": "group", "buttons": launch, **look})
    return buttons


def _link(text: str, url: str, icon: str, tooltip: str) -> dict[str, Any]:
    return {"type": "link", "text": text, "url": url, "icon": icon, "tooltip": tooltip, "label": text.lower()}


def write_download_script(site: Path, docname: str, page: Page) -> None:
    """The page's downloads in a script, the one kind of file that a page opened from a folder may read."""
    texts = {page.path.name: page.text}
    if (notebook := site / "_sources" / f"{docname}.ipynb").is_file():
        texts[notebook.name] = notebook.read_text(encoding="utf-8")
    path = site / "_downloads" / f"{docname}.js"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"window.bookDownloads = {json.dumps(texts)};\n", encoding="utf-8")


def write_pdf_flag(app: Sphinx, error: Exception | None) -> None:
    """Pages ask a script whether the PDF exists, because it may be made after them."""
    if not error and app.builder.format == "html":
        site = Path(app.outdir)
        flag = f"window.bookHasPdf = {json.dumps((site / PDF).is_file())};\n"
        (site / "_static" / "pdf.js").write_text(flag, encoding="utf-8")
