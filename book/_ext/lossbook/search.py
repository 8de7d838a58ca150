"""Lists the book's sections for the search page, each with its words and the terms that it teaches."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import urljoin

from bs4 import BeautifulSoup, Tag

from .indexing import entries, sort_key
from .pages import Page
from .plain_text import readable, words

SECTIONS = "_static/sections.js"
GLOSSARY = "notation"
# How surely a section is the place to learn a term, by the way in which the book says so.
IN_GLOSSARY, IN_BOX, MARKED, UNDER_ANOTHER = 1.0, 0.9, 0.75, 0.3
# These name many subjects and teach none.
LISTS = ("exams", "problems", "bibliography", "scorecard", "using-this-book", "welcome")
HEADING = re.compile(r"^(h\d|dt)$")
ROUNDING_OFF = re.compile(r"[\d. ]*(Exercises|Summary|Further reading)\b")


@dataclass
class Section:
    """One result of a search: a section with none of its subsections, or an entry in the reference."""

    address: str
    title: str
    page: str
    weight: float
    name: str = ""
    boxes: list[str] = field(default_factory=list)
    passages: list[str] = field(default_factory=list)
    terms: dict[str, float] = field(default_factory=dict)

    def teach(self, term: str, strength: float) -> None:
        self.terms[term] = max(strength, self.terms.get(term, 0))


def _is_place(tag: Tag) -> bool:
    if tag.name == "section":
        return tag.find(HEADING, recursive=False) is not None  # An exercise's text is a section with none.
    return tag.name == "dl" and "py" in tag.get_attribute_list("class")


def _section(page: Page, file: str, place: Tag, title: str) -> Section:
    heading = place.find(HEADING, recursive=False)
    assert isinstance(heading, Tag)
    if place.name == "dl":
        name = str(heading["id"])
        short = name.removeprefix("companion.")
        return Section(f"{file}#{name}", short, f"Library: {title}", 0.4, name=short)
    weight = 1.0 if page.number else 0.2 if page.name.startswith(LISTS) else 0.5
    weight *= 0.8 if page.path.parent.name == "case-studies" else 1  # They use what other chapters teach.
    weight *= 0.4 if ROUNDING_OFF.match(words(heading)) else 1
    return Section(f"{file}#{place['id']}", words(heading), title, weight)


def _read(page: Page, file: str, html: BeautifulSoup) -> tuple[list[Section], dict[str, Section]]:
    """The page's sections, and the section around each of its anchors."""
    title = words(html.h1) if html.h1 else page.title
    found, anchors = [], {}
    around: dict[int, Section | None] = {}
    for tag in html.find_all():
        section = around.get(id(tag.parent))
        if _is_place(tag):
            found.append(section := _section(page, file, tag, title))
        around[id(tag)] = section
        if section is None:
            continue
        if tag.get("id"):
            anchors[f"{file}#{tag['id']}"] = section
        classes = tag.get_attribute_list("class")
        if "admonition-title" in classes:
            section.boxes += re.findall(r"^(?:Definition|Result|Example|Exercise) \d.*", words(tag))
        elif tag.name == "tr":
            section.passages.append(" · ".join(filter(None, map(words, tag.find_all(["td", "th"])))))
        elif tag.name == "p" and not any(p.name == "tr" for p in tag.parents) and (text := words(tag)):
            defines = tag.parent is not None and tag.parent.name == "dd" and not section.name
            term = tag.find_previous("dt") if defines else None
            section.passages.append(f"{words(term)}: {text}" if isinstance(term, Tag) else text)
    return found, anchors


def _glossary(html: BeautifulSoup) -> Iterator[tuple[str, str]]:
    """Each term and each of its other names, with the address of the place where it is taught."""
    for link in html.select("dt > a.reference.internal"):
        meaning = link.parent and link.parent.find_next_sibling("dd")
        others = words(meaning).partition("Also called:")[2] if isinstance(meaning, Tag) else ""
        for term in [words(link), *others.partition(". ")[0].split(",")]:
            # "Value at risk (VaR)" is two names.
            yield from ((name, str(link["href"])) for name in re.split(r" \((?=\w+\))", term) if name)


def sections(site: Path, pages: dict[str, Page]) -> list[Section]:
    """Read from the built pages, where numbers, citations and references are already words."""
    found: list[Section] = []
    anchors: dict[str, Section] = {}
    glossary = []
    for docname, page in pages.items():
        file = f"{docname}.html"
        html = readable((site / file).read_text(encoding="utf-8"))
        own, within = _read(page, file, html)
        found += own
        anchors |= within
        if page.name == GLOSSARY:
            glossary += [(term, urljoin(file, link)) for term, link in _glossary(html)]
    for term, address in glossary:
        if section := anchors.get(address):
            section.teach(term.strip(" .)"), IN_GLOSSARY)
    _file_index(pages, anchors)
    return found


def _file_index(pages: dict[str, Page], anchors: dict[str, Section]) -> None:
    marks = [(docname, entry) for docname, page in pages.items() for entry in entries(page)]
    synonyms = defaultdict(list)
    for _, entry in marks:
        if entry.see:
            synonyms[sort_key(entry.see)].append(entry.term)
    for docname, entry in marks:
        section = anchors.get(f"{docname}.html#{entry.anchor}")
        if section is None or entry.see:
            continue
        strength = IN_BOX if entry.boxed else MARKED
        for term in [entry.term, *synonyms[sort_key(entry.term)]]:
            section.teach(f"{term} {entry.sub}".strip(), strength)
            section.teach(term, UNDER_ANOTHER)


def write_sections(site: Path, pages: dict[str, Page]) -> None:
    """As a script, which the search page can load even from a folder."""
    listed = [asdict(section) for section in sections(site, pages)]
    script = f"window.bookSections = {json.dumps(listed, separators=(',', ':'))};\n"
    (site / SECTIONS).write_text(script, encoding="utf-8")
