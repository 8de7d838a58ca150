"""The problems of course/problems, each with its chapter and its place on the map to the exams."""

import re
import runpy
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from lossbook.pages import ROOT, Page, book_pages

from .problems import LEVELS, Draw, Problem, Recipe

FOLDER = ROOT / "course" / "problems"
EXAM_MAP = ROOT / "book" / "appendices" / "exams.md"


@dataclass(frozen=True)
class Entry:
    name: str
    page: Page
    recipe: Recipe

    def drawn(self, *seed: object) -> Problem:
        """Its numbers depend on the seed and its name, and not on what else is on the paper."""
        return self.recipe.make(Draw(*seed, self.name))

    @property
    def exams(self) -> list[str]:
        return sorted({exam for topic in self.recipe.topics for exam in exam_topics()[topic]})


@cache
def chapters() -> list[Page]:
    return [page for page in book_pages() if page.number]


def entries(page: Page) -> list[Entry]:
    """A chapter's problems, easiest first. The site's archive of the code comes without them."""
    defined = _run(FOLDER / f"{page.name.replace('-', '_')}.py")
    found = [
        Entry(f"{page.name}/{name.replace('_', '-')}", page, recipe)
        for name, recipe in defined.items()
        if isinstance(recipe, Recipe)
    ]
    return sorted(found, key=lambda entry: LEVELS.index(entry.recipe.level))


@cache
def _run(path: Path) -> dict[str, object]:
    return runpy.run_path(str(path)) if path.is_file() else {}


@cache
def exam_topics() -> dict[str, dict[str, str]]:
    """For each topic of the map: the exams that have it, and whether the book covers it."""
    topics: dict[str, dict[str, str]] = {}
    for exam, text in re.findall(r"^## (\w+)((?s:.*?))(?=^## |\Z)", EXAM_MAP.read_text("utf-8"), re.M):
        for topic, covered in re.findall(r"^\| (.+?) \| (Yes|In part|No)\b", text, re.M):
            topics.setdefault(topic, {})[exam] = covered
    return topics
