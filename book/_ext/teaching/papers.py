"""Writes a paper: the students' copy, as a page and a notebook, and the lecturer's scheme and tests."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase

import nbformat
from lossbook.notebooks import KERNEL
from lossbook.pages import BookError, digest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .bank import Entry
from .markup import TEMPLATES, known_labels, mathjax, plain, to_html
from .problems import Number, Written

ADVICE = (
    "Show your working. Carry two more figures than the answer needs, and round only at the end. You need a "
    "calculator, and tables of the normal and chi-square distributions."
)


@dataclass(frozen=True)
class Part:
    """One part of a question, with its name on the paper, such as 3b."""

    name: str
    asked: Written

    @property
    def number(self) -> Number | None:
        return self.asked if isinstance(self.asked, Number) else None

    @property
    def demand(self) -> str:
        marks = f"{self.asked.marks} mark{'s' * (self.asked.marks > 1)}"
        return f"{self.number.precision}; {marks}" if self.number else marks


class Question:
    def __init__(self, number: int, entry: Entry, *seed: str) -> None:
        problem = entry.drawn(*seed)
        self.number, self.entry, self.setting, self.marks = number, entry, problem.setting, problem.marks
        self.parts = [
            Part(f"{number}{x}", part) for x, part in zip(ascii_lowercase, problem.parts, strict=False)
        ]
        self.section = known_labels()[entry.recipe.section].name


class Paper:
    """`kind` enters the seed, so that an exam and a sheet draw apart. `pace` is minutes a mark."""

    def __init__(self, kind: str, title: str, chosen: Sequence[Entry], seed: str, pace: float = 0) -> None:
        self.title, self.seed = title, seed
        self.questions = [Question(number, entry, seed, kind) for number, entry in enumerate(chosen, 1)]
        self.parts = [part for question in self.questions for part in question.parts]
        self.marks = sum(question.marks for question in self.questions)
        self.minutes = 5 * math.ceil(round(pace * self.marks) / 5)
        # Made from what the students see, so that it gives nothing away.
        seen = [q.setting for q in self.questions] + [part.asked.question for part in self.parts]
        self.code = digest(seen)[:8]

    @property
    def rubric(self) -> str:
        allowed = f" Time allowed: {self.minutes} minutes." if self.minutes else ""
        return f"Answer every question. There are {self.marks} marks.{allowed} {ADVICE}"

    def write(self, folder: Path) -> None:
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise BookError(f"{folder} is already there, and is left as it is. Name another with --out.")
        files = {
            "students/paper.html": self.html(scheme=False),
            "students/paper.ipynb": nbformat.writes(self.notebook()),
            "lecturer/marking-scheme.html": self.html(scheme=True),
            "lecturer/paper.json": json.dumps(self.record(), indent=1),
            **dict(self.tests()),
        }
        try:
            for name, text in files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise BookError(f"Cannot write in {folder}: {error.strerror}. Name another with --out.") from None

    def html(self, *, scheme: bool) -> str:
        """One file, MathJax and all, so that it can be sent by email."""
        return TEMPLATES.get_template("paper.html").render(
            paper=self, scheme=scheme, markdown=to_html, mathjax=mathjax().read_text(encoding="utf-8")
        )

    def notebook(self) -> nbformat.NotebookNode:
        title = re.sub(r"[^\w ,]", lambda sign: f"&#{ord(sign[0])};", self.title)
        cells = [
            new_markdown_cell(
                f"# {title}\n\nPaper {self.code}. {self.rubric}\n\nPut each numerical answer in place of its "
                "`None`, as a number or a formula, with no unit, per cent sign or comma. Add any cells that "
                "you need. The notebook is run from top to bottom when it is marked, so try that first."
            ),
            new_code_cell('student = ""  # your name or candidate number'),
        ]
        for question in self.questions:
            cells.append(new_markdown_cell(f"## Question {question.number}\n\n{plain(question.setting)}"))
            for part in question.parts:
                asked = f"**({part.name[-1]})** {plain(part.asked.question)}\n\n*[{part.demand}]*"
                cells += [new_markdown_cell(asked), new_markdown_cell("*Double-click to write here.*")]
                cells += [new_code_cell(f"answer_{part.name} = None")] if part.number else []
        for index, cell in enumerate(cells):
            cell.id = f"cell-{index}"
        return new_notebook(cells=cells, metadata={"kernelspec": KERNEL, "language_info": {"name": "python"}})

    def record(self) -> dict[str, object]:
        """What the marking needs, so that a paper is marked alike however the bank changes."""
        return {
            "code": self.code,
            "seed": self.seed,
            "problems": [question.entry.name for question in self.questions],
            "numerical": {part.name: part.asked.marks for part in self.parts if part.number},
            "written": {part.name: part.asked.marks for part in self.parts if not part.number},
        }

    def tests(self) -> Iterator[tuple[str, str]]:
        for part in self.parts:
            if part.number:
                test = TEMPLATES.get_template("otter_test.txt").render(part=part)
                yield f"lecturer/tests/q{part.name}.py", test + "\n"
