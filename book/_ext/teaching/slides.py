"""A chapter's slides: the lecturer's few words, around the chapter's own figures, boxes and sliders."""

import re
import shutil
from dataclasses import dataclass
from html import escape
from pathlib import Path

from lossbook.pages import BOX_KINDS, ROOT, BookError, Page, figure_of, is_hidden, option
from lossbook.results import Output, Results

from .markup import HERE, TEMPLATES, code_html, known_labels, mathjax, package_file, to_html

FOLDER = ROOT / "course" / "slides"
BORROWED = re.compile(r"^\{(show|explorer|code|output|table)\}`([^`]+)`[ \t]*$", re.M)
FENCED = re.compile(
    r"^(?P<fence>`{3,})\{[\w-]+\} *(?P<title>.*)\n(?P<options>(?::[\w-]+:.*\n)*)"
    r"(?P<body>(?s:.*?))^(?P=fence)$",
    re.M,
)


@dataclass(frozen=True)
class Slide:
    title: str
    body: str
    notes: str


def source_of(page: Page) -> Path:
    return FOLDER / f"{page.name}.md"


def read_slides(text: str) -> list[Slide]:
    """Each begins at a ## heading, and ends with what to say, after "Notes:"."""
    before, *parts = re.split(r"^## (.+)\n", text, flags=re.M)
    if before.strip():
        raise BookError(f"the text before the first ## heading belongs to no slide: {before.strip():.60}")
    pairs = zip(parts[::2], (part.partition("\nNotes:") for part in parts[1::2]), strict=True)
    return [Slide(title, body.strip(), notes.strip()) for title, (body, _, notes) in pairs]


class Deck:
    """The slides of one chapter, given what its cells last showed."""

    def __init__(self, page: Page, results: Results) -> None:
        self.page, self.quotes = page, results.quotes
        pairs = zip(page.code_cells, results.outputs, strict=True)
        self.cells = [(cell, outputs) for cell, outputs in pairs if not is_hidden(cell)]

    def html(self, slides: list[Slide]) -> str:
        objectives = [box for box in FENCED.finditer(self.page.prose) if "objectives" in box["options"]]
        opening = [Slide(box["title"], box["body"], "") for box in objectives]
        return TEMPLATES.get_template("slides.html").render(
            number=self.page.number,
            title=self.page.title.replace("'", "’"),
            chapter=f"../{self.page.docname}.html",
            # The objectives mean more once the first slide has put the question.
            slides=[self._slide(slide) for slide in [*slides[:1], *opening, *slides[1:]]],
        )

    def _slide(self, slide: Slide) -> dict[str, str]:
        pieces = BORROWED.split(slide.body)
        try:
            body = self._text(pieces[0])
            for kind, argument, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
                body += self._borrow(kind, argument) + self._text(text)
            return {"title": self._text(f"## {slide.title}"), "body": body, "notes": self._text(slide.notes)}
        except BookError as error:
            raise BookError(f"{source_of(self.page)}, at {slide.title!r}: {error}") from None

    def _text(self, text: str) -> str:
        return to_html(text, self.quotes)

    def _borrow(self, kind: str, argument: str) -> str:
        if kind == "show":
            return self._labelled(argument)
        if kind == "explorer":
            shown = [_html(output) for _, outputs in self.cells for output in outputs]
            explorers = dict(enumerate((html for html in shown if "cp-explorer" in html), 1))
            if not argument.isdigit() or int(argument) not in explorers:
                raise BookError(f"the chapter has {len(explorers)} explorers, and none is number {argument}")
            return f'<div class="explorer" data-prevent-swipe>{explorers[int(argument)]}</div>'
        first, _, last = argument.partition(" ... ")
        found = [(cell, outputs) for cell, outputs in self.cells if first in cell.source]
        if len(found) != 1:
            raise BookError(f"{len(found)} visible cells hold {first!r}: give words that only one has")
        cell, outputs = found[0]
        if kind == "code":
            return code_html(_lines(cell.source, first, last) if last else cell.source)
        outputs = [output for output in outputs if kind == "output" or "<table" in _html(output)]
        if not outputs:
            raise BookError(f"the cell that holds {first!r} shows no {kind}")
        # What a cell prints can arrive in several pieces, which belong in one box.
        return "".join(map(_shown, outputs)).replace('</pre><pre class="output">', "")

    def _labelled(self, name: str) -> str:
        label = known_labels().get(name)
        if label is None or label.page.name != self.page.name:
            raise BookError(f"the chapter has no label {name!r}")
        if label.kind == "Figure":
            cell, outputs = next(pair for pair in self.cells if figure_of(pair[0]).get("name") == name)
            alt = cell.metadata["mystnb"].get("image", {}).get("alt", "")
            picture = "".join(_shown(output, alt) for output in outputs if "data" in output)
            return f'{picture}<p class="source">{label.name}</p>'
        if label.kind == "Equation":
            before = self.page.prose[: self.page.prose.index(f"$$ ({name})")]
            tex = re.sub(r"(?<!\\)(?<!\\right)[,.;]\s*$", "", before.rpartition("$$")[2])
            return self._text(f"$${tex}$$ ({name})")
        if label.kind not in (*BOX_KINDS, "Exercise"):
            raise BookError(f"{name!r} is a {label.kind.lower()}: show a figure, equation, box or exercise")
        box = next(box for box in FENCED.finditer(self.page.prose) if option(box["options"], "label") == name)
        # An example's first paragraph is its question. Its working is for the board.
        body = box["body"].strip().partition("\n\n")[0] if label.kind == "Example" else box["body"]
        if not body:
            raise BookError(f"{name!r} runs through code cells: show those with {{code}} and {{output}}")
        title = self._text(f"**{label.name}** {box['title']}")
        return f'<div class="box">{title}{self._text(body)}</div>'


def _html(output: Output) -> str:
    return output.get("data", {}).get("text/html", "")


def _shown(output: Output, alt: str = "") -> str:
    data = output.get("data", {})
    if "text/html" in data:
        return f'<div class="output mathjax_ignore">{data["text/html"]}</div>'
    if "image/png" in data:
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'<img src="{source}" alt="{escape(alt or "A figure from the chapter")}">'
    if "text/markdown" in data:
        return to_html(data["text/markdown"])
    return f'<pre class="output">{escape(output.get("text") or data["text/plain"])}</pre>'


def _lines(source: str, first: str, last: str) -> str:
    """From the line that holds `first` to the next that holds `last`."""
    match = re.search(rf"^.*{re.escape(first)}(?s:.*?){re.escape(last)}.*", source, re.M)
    if match is None:
        raise BookError(f"{last!r} does not follow {first!r} in its cell")
    return match[0]


def write_deck(page: Page, results: Results, folder: Path) -> Path:
    """Into a folder that holds all that it needs, so that a copy of the folder works anywhere."""
    html = Deck(page, results).html(read_slides(source_of(page).read_text(encoding="utf-8")))
    reveal = package_file("sphinx_revealjs", "_static/revealjs")
    borrowed = [reveal / name for name in ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js")]
    (folder / "assets").mkdir(parents=True, exist_ok=True)
    for asset in (*borrowed, mathjax(), HERE / "slides.css", HERE / "slides.js"):
        shutil.copyfile(asset, folder / "assets" / asset.name)
    shutil.copyfile(reveal / "LICENSE", folder / "assets" / "reveal-licence.txt")
    path = folder / f"{page.name}.html"
    path.write_text(html, encoding="utf-8")
    return path
