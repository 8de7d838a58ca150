"""The Sphinx extension that adds the slides, and the list of problems, to the site."""

import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from docutils import nodes
from lossbook.directives import MarkdownDirective
from lossbook.execution import up_to_date
from lossbook.pages import BookError
from sphinx.application import Sphinx
from sphinx.util import logging

from . import bank
from .markup import known_labels
from .slides import source_of, write_deck

logger = logging.getLogger(__name__)


class ProblemBank(MarkdownDirective):
    """What the problems are about, by `chapter` or by `topic`. It shows no question and no answer."""

    required_arguments = 1

    def run(self) -> list[nodes.container]:
        if not bank.FOLDER.is_dir():
            return self.render(["*The copy from which this site was built came without the problems.*"])
        for path in (bank.EXAM_MAP, *bank.FOLDER.glob("*.py")):
            self.env.note_dependency(str(path))
        return self.render(list({"chapter": self.by_chapter, "topic": self.by_topic}[self.arguments[0]]()))

    def by_chapter(self) -> Iterator[str]:
        for page in bank.chapters():
            yield f"\n```{{rubric}} {page.number}. {page.title}\n```\n"
            yield "| Problem | Level | Marks | Read | Exams |\n| --- | --- | ---: | --- | --- |"
            for entry in bank.entries(page):
                recipe = entry.recipe
                section = recipe.section
                if not self.config.book_preview:
                    section = f"[{known_labels()[section].number}]({section})"
                row = [f"{recipe.title}<br>`{entry.name}`", recipe.level, entry.drawn(0).marks, section]
                yield "| " + " | ".join(map(str, [*row, ", ".join(entry.exams)])) + " |"

    def by_topic(self) -> Iterator[str]:
        everything = [entry for page in bank.chapters() for entry in bank.entries(page)]
        yield "| Topic | Exams | Problems |\n| --- | --- | --- |"
        for topic, exams in bank.exam_topics().items():
            if names := [f"`{entry.name}`" for entry in everything if topic in entry.recipe.topics]:
                yield f"| {topic} | {', '.join(exams)} | {', '.join(names)} |"


def write_slides(app: Sphinx, error: Exception | None) -> None:
    if error or app.config.book_preview or app.builder.format != "html":
        return
    pages = [page for page in bank.chapters() if source_of(page).is_file()]
    with redirect_stdout(io.StringIO()):  # The build has already said where each page's results came from.
        results = up_to_date(pages)
    for page in pages:
        try:
            write_deck(page, results[page.name], Path(app.outdir) / "slides")
        except BookError as fault:
            logger.warning(str(fault))


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("problem-bank", ProblemBank)
    app.connect("build-finished", write_slides, priority=400)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
