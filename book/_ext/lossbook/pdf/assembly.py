"""Joins the built pages into one document, with a table of contents and the solutions at the back."""

import re
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import jinja2
import matplotlib
import yaml
from bs4 import BeautifulSoup, Tag

from ..pages import ROOT, Page, book_pages

HERE = Path(__file__).parent
# What does nothing on paper. The code that draws a figure is folded on the site, and is left out here.
DEAD = "script, .headerlink, .toctree-wrapper, .tag_hide-input :is(details, .cell_input), .screen-only"


@dataclass
class Division:
    """A page of the site, or a chapter's solutions. `anchor` and those of `sections` are ids."""

    anchor: str
    title: str
    body: Tag
    part: str = ""
    sections: list[tuple[str, str]] = field(default_factory=list)
    nested: bool = False


def assemble(site: Path) -> tuple[str, list[Division]]:
    pages = book_pages()
    addresses = {(site / f"{page.docname}.html").as_uri(): page for page in pages}
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    parts = {part["chapters"][0]["file"]: part["caption"] for part in toc["parts"]}
    listed = {toc["root"], *(chapter["file"] for part in toc["parts"] for chapter in part["chapters"])}
    divisions, solutions = [], []
    for address, page in addresses.items():
        html = (site / f"{page.docname}.html").read_text(encoding="utf-8")
        article = _one(BeautifulSoup(html, "html.parser"), "article.bd-article")
        for dead in article.select(DEAD):
            dead.decompose()
        _relink(article, page, address, addresses)
        _caption_explorers(article, page)
        title = _one(article, "h1").get_text()
        headings = article.select("h2") if page.number else []
        sections = [(str(h.parent["id"]), h.get_text()) for h in headings if h.parent]
        part, nested = parts.get(page.docname, ""), page.docname not in listed
        divisions.append(Division(page.name, title, article, part, sections, nested))
        if taken := _take_solutions(article, title):
            solutions.append(Division(f"solutions-{page.name}", f"Solutions: {title}", taken, nested=True))
    if solutions:
        solutions[0].part = "Solutions to the exercises"
    # The works cited and the index close a book.
    closing = ("{bibliography}", "{subject-index}")
    back = [d for d, page in zip(divisions, pages, strict=True) if any(x in page.text for x in closing)]
    if back:
        back[0].part = "References"
    divisions = [d for d in divisions if d.anchor not in {b.anchor for b in back}] + solutions + back
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(HERE), autoescape=True)
    document = environment.get_template("book.html").render(
        config=yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8")),
        divisions=divisions,
        static=(site / "_static").as_uri(),
        # Matplotlib's fonts are on every machine that builds the book, so its pages break alike on all.
        fonts=Path(matplotlib.get_data_path(), "fonts", "ttf").as_uri(),
    )
    return document, divisions


def _relink(article: Tag, page: Page, address: str, addresses: dict[str, Page]) -> None:
    """Ids become unique in the book, links lead within it, and a link to a download becomes its words."""
    for tag in article.find_all(id=True):
        if not tag.find_parent(class_="text_html"):  # A table's own styles go by its ids.
            tag["id"] = f"{page.name}--{tag['id']}"
    for image in article.select("img[src]"):
        image["src"] = urljoin(address, str(image["src"]))
        image.attrs.pop("loading", None)
    for link in article.select("a[href]"):
        target = urlsplit(urljoin(address, str(link["href"])))
        if other := addresses.get(target._replace(fragment="", query="").geturl()):
            link["href"] = f"#{other.name}" + (f"--{unquote(target.fragment)}" if target.fragment else "")
            if re.fullmatch(r"\w+ [\d.]+", link.get_text()):
                link["class"] = "numbered"
        elif target.scheme == "file":
            link.unwrap()
    for link in article.select(".subject-index :is(a.boxed, a.mention)"):
        link["data-page"] = ""


def _caption_explorers(article: Tag, page: Page) -> None:
    for count, explorer in enumerate(article.select(".cp-explorer"), 1):
        name = f"Explorer {page.number}.{count}" if page.number else "Explorer"
        figure = explorer.wrap(_tag('<figure class="explorer"></figure>'))
        words = "At its opening settings. The sliders move on the website, in the slides and in the notebook."
        figure.append(_tag(f'<figcaption><span class="caption-number">{name}</span> {words}</figcaption>'))


def _take_solutions(article: Tag, title: str) -> Tag | None:
    """Each exercise is left with the number of the page on which it is solved."""
    found = article.select("div.solution")
    if not found:
        return None
    taken = _tag('<article class="solutions"><h1></h1></article>')
    _one(taken, "h1").string = f"Solutions: {title}"
    for solution in found:
        exercise = solution.find_previous(class_="exercise")
        assert exercise is not None
        solution["id"] = f"{exercise['id']}--solution"
        link = f'<a data-page href="#{solution["id"]}">000</a>'
        exercise.append(_tag(f'<p class="solved">Solution on page {link}</p>'))
        heading = copy(_one(exercise, ".admonition-title"))
        heading.append(
            _tag(f'<span class="solved">Set on page <a data-page href="#{exercise["id"]}">000</a></span>')
        )
        _one(solution, ".admonition-title").replace_with(heading)
        taken.append(solution.extract())
    return taken


def _tag(html: str) -> Tag:
    return _one(BeautifulSoup(html, "html.parser"), "*")


def _one(parent: Tag, selector: str) -> Tag:
    found = parent.select_one(selector)
    assert found is not None, f"the built page has no {selector}"
    return found
